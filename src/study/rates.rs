//! The figures that a study reports, and that the paper published.

use serde::Serialize;

/// Means over replications, with their Monte Carlo errors.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Rates {
    /// The share of replications that miss any relevant predictor.
    pub(crate) r_miss: f64,
    pub(crate) recall: f64,
    pub(crate) recall_se: f64,
    pub(crate) precision: f64,
    pub(crate) precision_se: f64,
    pub(crate) f1: f64,
    pub(crate) f1_se: f64,
}

impl Rates {
    /// The paper's criterion.
    pub(super) fn succeeds(self) -> bool {
        self.r_miss <= 0.1 && self.precision >= 0.6
    }
}
