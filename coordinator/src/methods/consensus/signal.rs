//! A permutation test of whether the predictors explain anything.
//!
//! The real response and each permutation get the same short chain, scan included. Without signal
//! they are exchangeable, so the test's level is exact however poorly a short chain mixes.

use bartsel_sampler::{Fit, Settings, Summary};
use serde::Serialize;

use crate::job::Job;
use crate::statistics::mean;

const BURN_IN: u32 = 240;
const DRAWS: u32 = 60;
const THIN: u32 = 3;

/// The outcome of the test for any signal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SignalTest {
    /// The share of responses, the real one among them, that the trees fit at least as well as it.
    pub p_value: f64,
    /// Whether that is within the test's level.
    pub found: bool,
}

impl SignalTest {
    /// The real response's statistic comes first.
    pub(super) fn new(statistics: &[f64], alpha: f64) -> Self {
        let p_value =
            statistics.iter().filter(|&&other| other >= statistics[0]).count() as f64 / statistics.len() as f64;
        Self { p_value, found: p_value <= alpha }
    }
}

pub(super) fn probe(settings: &Settings) -> Fit {
    let mut fit = Fit::new(0, settings.clone());
    (fit.settings.burn_in, fit.settings.draws, fit.settings.thin) = (BURN_IN, DRAWS, THIN);
    (fit.scan, fit.outputs.trace) = (true, true);
    fit
}

/// The real response's probe, and then one for each permutation.
pub(super) fn probes(job: &Job, permutations: u32) -> impl Iterator<Item = Fit> {
    (0..=permutations).map(|index| {
        let mut fit = job.reseed(&probe(&job.settings), "probe", index);
        fit.permutation = (index > 0).then(|| job.seed("permutation", index));
        fit
    })
}

pub(super) fn statistic(summary: &Summary) -> f64 {
    mean(&summary.trace.log_likelihood)
}
