//! A chance or a rate bends with the fit, so a variable's effect on it depends on what the others add, row by row.

use std::sync::Arc;

use bartsel_sampler::Summary;
use bartsel_sampler::math::gathered;

/// What the other variables add to one point of an effect.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Others {
    /// Each has an amount and its share of the rows.
    cells: Vec<[f64; 2]>,
}

impl Others {
    /// Pools the chains' [rests](Summary::rests) at `place`. A number has none, as its mean is that of its fits.
    pub(super) fn of(chains: &[Arc<Summary>], place: usize) -> Self {
        let cells = chains.iter().filter_map(|chain| chain.rests.get(place)).flatten().filter(|cell| cell[1] > 0.0);
        let total: f64 = cells.clone().map(|cell| cell[1]).sum();
        Self { cells: gathered(cells.map(|&[amount, rows]| [amount, rows / total])) }
    }

    /// The mean over rows of a function of the amount.
    pub fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        if self.cells.is_empty() {
            return of(0.0);
        }
        self.cells.iter().map(|&[amount, share]| share * of(amount)).sum()
    }
}
