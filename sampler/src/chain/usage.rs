//! How the forest uses each variable, kept up to date so that a draw costs nothing per unused one.

use super::tree::Split;

/// The scale of `Split::acceptance`. Integers, so that births and deaths cancel exactly.
pub(crate) const CERTAIN: f64 = 4_294_967_296.0;

/// A variable with at least one split.
pub(crate) struct Used {
    pub(crate) variable: u32,
    pub(crate) splits: u32,
    acceptance: u64,
    /// The mean of min(1, r) over its splits.
    pub(crate) mean_acceptance: f64,
}

impl Used {
    #[inline(always)]
    fn refresh(&mut self) {
        self.mean_acceptance = self.acceptance as i64 as f64 / (CERTAIN * f64::from(self.splits));
    }
}

pub(crate) struct Usage {
    pub(crate) used: Vec<Used>,
    places: Vec<Option<u32>>,
}

impl Usage {
    pub(crate) fn new(variables: usize) -> Self {
        Self { used: Vec::with_capacity(variables.min(256)), places: vec![None; variables] }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, split: &Split) {
        let place = *self.places[split.variable as usize].get_or_insert_with(|| {
            self.used.push(Used { variable: split.variable, splits: 0, acceptance: 0, mean_acceptance: 0.0 });
            self.used.len() as u32 - 1
        });
        let used = &mut self.used[place as usize];
        used.splits += 1;
        used.acceptance += split.acceptance;
        used.refresh();
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, split: &Split) {
        let Some(place) = self.places[split.variable as usize] else { return };
        let used = &mut self.used[place as usize];
        used.splits -= 1;
        used.acceptance -= split.acceptance;
        if used.splits > 0 {
            return used.refresh();
        }
        self.places[split.variable as usize] = None;
        self.used.swap_remove(place as usize);
        if let Some(moved) = self.used.get(place as usize) {
            self.places[moved.variable as usize] = Some(place);
        }
    }
}
