//! How the size of the noise differs from row to row.

use crate::model::{Regression, Sample, Term, dampers, filled_out};
use crate::{Error, search};

/// This share of the mean size is added to each, so that a residual near 0 has no extreme logarithm.
const FLOOR: f64 = 0.1;

/// One over each row's variance about `model`, or for a rate over its dispersion, with a mean of about 1. There are no
/// weights if the rows are alike in that.
pub(crate) fn weights(sample: &Sample, model: &[Term]) -> Result<Vec<f32>, Error> {
    let fitted = Regression::relaxed(sample, &filled_out(model), None).point.fitted;
    let weights = match sample.events() {
        Some(events) => {
            dampers(events, &events.expected(fitted.into_iter().map(f64::from), |_| 1.0)).unwrap_or_default()
        }
        None => of_numbers(sample, fitted)?,
    };
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    Ok(weights.iter().map(|weight| (weight / mean).clamp(1e-3, 1e3) as f32).collect())
}

/// A search finds how the logarithm of the residuals' size depends on the variables.
fn of_numbers(sample: &Sample, fitted: Vec<f32>) -> Result<Vec<f64>, Error> {
    let sizes: Vec<f64> = sample.y.iter().zip(fitted).map(|(y, fit)| (y - fit).abs().into()).collect();
    let floor = (sizes.iter().sum::<f64>() / sizes.len() as f64 * FLOOR).max(1e-30);
    let logs: Vec<f64> = sizes.iter().map(|size| libm::log(size + floor)).collect();
    let of_logs = sample.predicting(logs.clone(), &sample.variables().collect::<Vec<_>>())?;
    let terms = search::search(of_logs.thinned()?.as_ref().unwrap_or(&of_logs), &[], &[], 1)?;
    if terms.is_empty() {
        return Ok(Vec::new());
    }
    let scale =
        logs.iter().zip(&of_logs.y).map(|(log, &standard)| log * f64::from(standard)).sum::<f64>() / logs.len() as f64;
    let fitted = Regression::relaxed(&of_logs, &terms, None).point.fitted;
    Ok(fitted.iter().map(|&fit| libm::exp(-2.0 * scale * f64::from(fit))).collect())
}
