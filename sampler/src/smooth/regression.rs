//! Fits a given set of terms: by logistic regression to classes, and by Huber's robust regression to numbers.

use std::rc::Rc;

use super::features::combine;
use super::sample::Sample;
use super::table::{Table, Working};
use super::term::Term;

/// The prior variance of a straight line's slope: in variances of the response, or in squared log odds.
const SLOPE_VARIANCE: f64 = 0.08;
const LOG_ODDS_VARIANCE: f64 = 0.4;

/// Residuals count as no larger than this many times their mean size, which is 1.6 σ for normal errors.
const CLIP: f32 = 2.0;
/// The most that least squares may promise for mending one row of classes, as a multiple of its deviance.
const MOST_PROMISED: f32 = 1.5;
const LEAST_WEIGHT: f32 = 1e-4;

/// Steps stop once the fit moves by less than this, as a mean square in units of the noise.
const SETTLED: f64 = 0.004;
const MAX_STEPS: usize = 12;
/// With more features, one variable hardly changes the weights or the clipped rows, and a fresh fit is dear.
const LARGE_MODEL: usize = 200;

pub(crate) struct Regression<'a> {
    /// Of `working`, with every term inside.
    pub(crate) table: Table<'a>,
    pub(crate) working: Working,
    pub(crate) fitted: Vec<f32>,
    /// The working response less the fit, times the weight: each row's pull on the likelihood.
    pub(crate) pulls: Rc<[f32]>,
}

impl<'a> Regression<'a> {
    /// `near` is a fit of much the same terms, which saves steps.
    pub(crate) fn fit(sample: &'a Sample<'a>, terms: &[Term], near: Option<&Regression>) -> Self {
        Self::iterate(sample, terms, near, false)
    }

    /// The same with strong effects hardly shrunk, for testing other variables against.
    pub(crate) fn relaxed(sample: &'a Sample<'a>, terms: &[Term]) -> Self {
        Self::iterate(sample, terms, None, true)
    }

    /// A relaxed fit of terms that differ from this one's in a variable or two.
    pub(crate) fn changed_to(&self, sample: &'a Sample<'a>, terms: &[Term]) -> Self {
        if self.table.size() <= LARGE_MODEL {
            return Self::iterate(sample, terms, Some(self), true);
        }
        Self::solved(sample, self.table.changed_to(&self.working, terms), self.working.clone())
    }

    fn solved(sample: &Sample, table: Table<'a>, working: Working) -> Self {
        let fitted = combine(sample.rows(), table.coefficients());
        let pulls = (0..sample.rows()).map(|row| working.weight(row) * (working.response[row] - fitted[row])).collect();
        Self { table, working, fitted, pulls }
    }

    fn iterate(sample: &'a Sample<'a>, terms: &[Term], near: Option<&Regression>, relax: bool) -> Self {
        let mut fitted = near.map_or_else(|| vec![0.0; sample.rows()], |near| near.fitted.clone());
        let mut steps = 0;
        loop {
            let working = if sample.is_binary() { logistic(&sample.y, &fitted) } else { huber(&sample.y, &fitted) };
            let mut table = Table::new(sample, &working, terms);
            if relax {
                table.relax(&working);
            }
            let next = Self::solved(sample, table, working);
            let moved = |row: usize| f64::from(next.working.weight(row) * (next.fitted[row] - fitted[row]).powi(2));
            let moved = (0..sample.rows()).map(moved).sum::<f64>() / next.table.misfit();
            steps += 1;
            // Huber's steps need less care: only the few clipped rows depend on the fit.
            if moved < if sample.is_binary() { SETTLED } else { 10.0 * SETTLED } || steps == MAX_STEPS {
                return next;
            }
            fitted = next.fitted;
        }
    }
}

fn logistic(y: &[f32], fitted: &[f32]) -> Working {
    let chances: Vec<f32> = fitted.iter().map(|&odds| 1.0 / (1.0 + libm::expf(-odds))).collect();
    // A badly fitted row has almost no curvature, which would make any term that touches it look like a find.
    let weight = |(&y, &chance): (&f32, &f32)| {
        let deviance = -2.0 * libm::logf((1.0 - (y - chance).abs()).clamp(1e-6, 0.5));
        (chance * (1.0 - chance)).max((y - chance) * (y - chance) / (MOST_PROMISED * deviance)).max(LEAST_WEIGHT)
    };
    let weights: Rc<[f32]> = y.iter().zip(&chances).map(weight).collect();
    let response = (0..y.len()).map(|row| fitted[row] + (y[row] - chances[row]) / weights[row]).collect();
    Working { response, weights: Some(weights), ridge: 1.0 / LOG_ODDS_VARIANCE, slope_variance: LOG_ODDS_VARIANCE }
}

/// Least squares on these pseudo-observations has the variance of the robust estimate (Huber 1981).
fn huber(y: &[f32], fitted: &[f32]) -> Working {
    let (rows, residuals) = (y.len() as f64, || y.iter().zip(fitted).map(|(y, fit)| y - fit));
    let limit = CLIP * (residuals().map(|residual| f64::from(residual.abs())).sum::<f64>() / rows) as f32;
    let unclipped = residuals().filter(|residual| residual.abs() <= limit).count().max(1) as f32 / rows as f32;
    let errors = || residuals().map(|residual| residual.clamp(-limit, limit) / unclipped);
    let variance = errors().map(|error| f64::from(error * error)).sum::<f64>() / rows;
    let response = errors().zip(fitted).map(|(error, fit)| fit + error).collect();
    Working { response, weights: None, ridge: variance.max(1e-4) / SLOPE_VARIANCE, slope_variance: SLOPE_VARIANCE }
}
