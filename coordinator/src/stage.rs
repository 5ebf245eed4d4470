//! What fits cost, roughly.

use bartsel_sampler::Fit;

/// A number of fits that cost about the same, for estimates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// How many.
    pub count: u64,
    /// One like them.
    pub fit: Fit,
}

impl Stage {
    pub(crate) fn new(count: impl Into<u64>, fit: Fit) -> Self {
        Self { count: count.into(), fit }
    }

    /// A figure that is roughly in proportion to the stage's time on `rows` rows.
    pub fn work(&self, rows: usize) -> f64 {
        self.count as f64 * work_of(&self.fit, rows)
    }
}

/// A tree's step has a fixed cost that is worth a few hundred rows.
pub(crate) fn work_of(fit: &Fit, rows: usize) -> f64 {
    f64::from(fit.settings.trees) * fit.settings.sweeps() as f64 * (rows as f64 + 400.0)
}
