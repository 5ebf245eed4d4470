//! How well the trees predict rows that they have not seen, by cross-validation.
//!
//! Each fold starts from all the predictors, so the figure is not flattered by a selection that saw its test rows. Only
//! the number of trees follows the size of that selection.

use bartsel_sampler::{Fit, Holdout, Response, Settings, normal_cdf};
use serde::Serialize;

use super::portrait::trees_for;
use crate::job::Job;
use crate::statistics::{dot, mean};

pub(super) const FOLDS: u32 = 5;

/// The quality of predictions of held-out rows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Validation {
    /// One less the mean squared error over the response's variance, on the scale that was fitted. Classes count as 0
    /// and 1, and are predicted by a probability.
    pub r_squared: f64,
    /// For a binary response, the chance that a positive row is ranked above a negative one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auc: Option<f64>,
    /// How many parts the rows were split into.
    pub folds: u32,
}

/// A mean needs a shorter chain than an inclusion probability does.
pub(super) fn fold(settings: &Settings, selected: usize, split: u64, index: u32) -> Fit {
    let mut fit = Fit::new(0, settings.clone());
    fit.settings.trees = trees_for(settings, selected);
    (fit.settings.burn_in, fit.settings.draws) = (settings.burn_in / 3, settings.draws.div_ceil(4));
    (fit.scan, fit.outputs.predictions) = (true, true);
    fit.holdout.insert(Holdout::new(split, 1.0 - 1.0 / f64::from(FOLDS))).fold = index;
    fit
}

pub(super) fn folds(job: &Job, selected: usize) -> impl Iterator<Item = Fit> {
    (0..FOLDS)
        .map(move |index| job.reseed(&fold(&job.settings, selected, job.seed("folds", 0_u32), index), "fold", index))
}

impl Validation {
    pub(super) fn of(response: &Response, predictions: &[(u32, f64)]) -> Self {
        let (numbers, is_binary) = (response.to_numbers(), response.is_binary());
        let y: Vec<f64> = predictions.iter().map(|entry| numbers[entry.0 as usize]).collect();
        let fits: Vec<f64> =
            predictions.iter().map(|entry| if is_binary { normal_cdf(entry.1) } else { entry.1 }).collect();
        let centre = mean(&y);
        let errors: Vec<f64> = y.iter().zip(&fits).map(|(y, fit)| y - fit).collect();
        let spread: Vec<f64> = y.iter().map(|y| y - centre).collect();
        let r_squared = 1.0 - dot(&errors, &errors) / dot(&spread, &spread);
        let r_squared = if r_squared.is_finite() { r_squared } else { 0.0 };
        Self { r_squared, auc: is_binary.then(|| area_under_curve(&y, &fits)), folds: FOLDS }
    }
}

fn area_under_curve(classes: &[f64], fits: &[f64]) -> f64 {
    let mut rows: Vec<(f64, f64)> = fits.iter().copied().zip(classes.iter().copied()).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut negatives, mut wins) = (0.0, 0.0);
    for tied in rows.chunk_by(|a, b| a.0 == b.0) {
        let positives: f64 = tied.iter().map(|row| row.1).sum();
        wins += positives * (negatives + (tied.len() as f64 - positives) / 2.0);
        negatives += tied.len() as f64 - positives;
    }
    wins / (negatives * (rows.len() as f64 - negatives)).max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn measures_match_hand_calculation() {
        let numbers = Response::Continuous(vec![0.0, 9.0, 4.0]);
        assert_eq!(Validation::of(&numbers, &[(0, 1.0), (2, 3.0)]).r_squared, 0.75);
        assert_eq!(area_under_curve(&[0.0, 1.0, 0.0, 1.0], &[0.1, 0.4, 0.4, 0.9]), 3.5 / 4.0);
    }
}
