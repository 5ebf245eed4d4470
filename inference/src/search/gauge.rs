//! Rough Bayes factors, for choosing which terms get an exact one.

use crate::model::{Feature, Regression};

/// Weighs features against what a fit leaves unexplained, as if each were orthogonal to all others.
pub(super) struct Gauge {
    /// The pulls' sum of squares.
    pub(super) spread: f64,
    /// The rows' weights in all, over the ridge.
    pub(super) precision: f64,
}

impl Gauge {
    pub(super) fn of(fit: &Regression) -> Self {
        let spread = fit.pulls.iter().map(|&pull| f64::from(pull * pull)).sum::<f64>().max(1e-12);
        let weight: f64 = (0..fit.pulls.len()).map(|row| f64::from(fit.working.weight(row))).sum();
        Self { spread, precision: weight / fit.working.ridge }
    }

    /// The log Bayes factor of a feature that has this `sum` of products with the pulls.
    pub(super) fn evidence(&self, feature: &Feature, sum: f64) -> f64 {
        let (size, information) =
            (self.spread * feature.mean_square(), self.precision * feature.mean_square() * feature.variance());
        0.5 * (sum * sum / size * information / (1.0 + information) - libm::log1p(information))
    }
}
