//! How well the trees predict rows that they have not seen, by cross-validation.
//!
//! Each fold starts from all the predictors, so the figure is not flattered by a selection that saw its test rows. Only
//! the number of trees follows the size of the smooth model.

use bartsel_inference::{Term, variables_of};
use bartsel_sampler::{Dataset, Events, Fit, Holdout, Settings, normal_cdf};
use serde::Serialize;

use super::search::Climb;
use crate::engine::Batch;
use crate::error::Error;
use crate::job::Job;
use crate::stage::shortened;
use crate::statistics::{dot, mean};

pub(super) const FOLDS: u32 = 5;
const TREES_PER_VARIABLE: u32 = 3;
/// Trees on more rows hardly predict better, and grow so large that they would take most of the job's time.
const MOST_ROWS: u32 = 100_000;

/// The quality of predictions of held-out rows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Validation {
    /// One less the mean squared error over the response's variance, on the scale that was fitted. Classes count as 0
    /// and 1, and are predicted by a probability. For events it is the share of the deviance that is explained.
    pub r_squared: f64,
    /// For a binary response, the chance that a positive row is ranked above a negative one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auc: Option<f64>,
    /// How many parts the rows were split into.
    pub folds: u32,
}

/// What the trees predict for rows that they have not seen.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// For each row, the mean of the fitted function. NaN for the odd row that no fold held out.
    pub fits: Vec<f64>,
    /// The standard deviation of the noise about it.
    pub sigma: f64,
}

/// Returns once the folds' trees have started.
pub(super) fn start<'a>(job: &'a Job, model: &[Term]) -> Result<Batch<'a, Fit>, Error> {
    let (split, variables) = (job.seed("folds", 0_u32), variables_of(model).len());
    let fit = |index| shortened(fold(&job.settings, variables, split, index), job.data().rows());
    let mut folds: Vec<Fit> = (0..FOLDS).map(|index| job.reseed(&fit(index), "fold", index)).collect();
    if job.is_wide() {
        // No scan is repeated for a fold. It must pay as much for a product as if it had found it.
        let products: Vec<Term> = model.iter().copied().filter(Term::is_joint).collect();
        let mut climbs: Vec<Climb> =
            folds.iter().map(|fit| Climb::new(fit.holdout, products.clone()).brief()).collect();
        Climb::settle(&mut climbs, job)?;
        folds = folds.into_iter().zip(climbs).map(|(fit, climb)| super::hinted(fit, climb.hints())).collect();
    }
    Ok(job.start_early(folds))
}

impl HeldOut {
    pub(super) fn of(job: &Job, mut folds: Batch<Fit>) -> Result<Self, Error> {
        let (mut fits, mut sigmas) = (vec![f64::NAN; job.data().rows()], Vec::new());
        while let Some((_, fold)) = folds.next()? {
            fold.predictions.iter().for_each(|&(row, fit)| fits[row as usize] = fit);
            sigmas.push(mean(&fold.trace.sigma));
        }
        Ok(Self { fits, sigma: mean(&sigmas) })
    }

    /// Each row's expected count. One that was never held out has the usual fit.
    pub(super) fn expected(&self, events: &Events, data: &Dataset) -> Vec<f64> {
        let usual = mean(&self.fits.iter().copied().filter(|fit| !fit.is_nan()).collect::<Vec<_>>());
        events.expected(self.fits.iter().map(|&fit| if fit.is_nan() { usual } else { fit }), |row| data.weight(row))
    }
}

/// A mean needs a shorter chain than an inclusion probability does, and more trees.
pub(super) fn fold(settings: &Settings, variables: usize, split: u64, index: u32) -> Fit {
    let mut fit = Fit::new(0, settings.clone());
    fit.settings.trees = (2 * settings.trees).max(TREES_PER_VARIABLE * variables as u32).min(10_000);
    (fit.settings.burn_in, fit.settings.draws) = (settings.burn_in / 3, settings.draws.div_ceil(4));
    (fit.scan, fit.outputs.predictions, fit.outputs.trace) = (true, true, true);
    fit.holdout.insert(Holdout::new(split, 1.0 - 1.0 / f64::from(FOLDS))).fold = index;
    fit.most_rows = Some(MOST_ROWS);
    fit
}

impl Validation {
    pub(super) fn of(data: &Dataset, held_out: &HeldOut) -> Self {
        if let Some(events) = data.response().events() {
            let deviance = |expected: Vec<f64>| {
                let each = |(row, mean)| data.weight(row) * Events::deviance(events.rows()[row][2], mean);
                expected.into_iter().enumerate().map(each).sum::<f64>()
            };
            let plain = deviance(events.expected(held_out.fits.iter().map(|_| 0.0), |row| data.weight(row)));
            let r_squared = 1.0 - deviance(held_out.expected(events, data)) / plain.max(f64::MIN_POSITIVE);
            return Self { r_squared, auc: None, folds: FOLDS };
        }
        let (numbers, is_binary) = (data.response().to_numbers(), data.response().is_binary());
        let rows = || (0..data.rows()).filter(|&row| !held_out.fits[row].is_nan());
        let y: Vec<f64> = rows().map(|row| numbers[row]).collect();
        let predict = |fit: f64| if is_binary { normal_cdf(fit / held_out.sigma) } else { fit };
        let fits: Vec<f64> = rows().map(|row| predict(held_out.fits[row])).collect();
        let weights: Vec<f64> = rows().map(|row| data.weight(row)).collect();
        let centre = dot(&weights, &y) / weights.iter().sum::<f64>();
        let errors: Vec<f64> = y.iter().zip(&fits).map(|(y, fit)| (y - fit) * (y - fit)).collect();
        let spread: Vec<f64> = y.iter().map(|y| (y - centre) * (y - centre)).collect();
        let r_squared = 1.0 - dot(&weights, &errors) / dot(&weights, &spread);
        let r_squared = if r_squared.is_finite() { r_squared } else { 0.0 };
        Self { r_squared, auc: is_binary.then(|| area_under_curve(&y, &fits)), folds: FOLDS }
    }

    /// Over a job's parts.
    pub(super) fn mean(parts: &[Self]) -> Self {
        let r_squared = mean(&parts.iter().map(|part| part.r_squared).collect::<Vec<_>>());
        let areas: Option<Vec<f64>> = parts.iter().map(|part| part.auc).collect();
        Self { r_squared, auc: areas.map(|areas| mean(&areas)), folds: FOLDS }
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
    use bartsel_sampler::{Column, Response};

    use super::*;

    #[test]
    fn measures_match_hand_calculation() {
        let column = Column::categorical(&[0, 1, 2], 3).unwrap();
        let data = Dataset::new(vec![column], Response::Continuous(vec![0.0, 9.0, 4.0])).unwrap();
        assert_eq!(Validation::of(&data, &HeldOut { fits: vec![1.0, f64::NAN, 3.0], sigma: 1.0 }).r_squared, 0.75);
        assert_eq!(area_under_curve(&[0.0, 1.0, 0.0, 1.0], &[0.1, 0.4, 0.4, 0.9]), 3.5 / 4.0);
    }
}
