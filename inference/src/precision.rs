//! How the size of the noise differs from row to row.

use crate::model::{Regression, Sample, Term, with_main_effects};
use crate::{Error, search};

/// This share of the mean size is added to each, so that a residual near 0 has no extreme logarithm.
const FLOOR: f64 = 0.1;

/// One over each row's variance about `model`, with a mean of about 1. A search finds how the logarithm of the residuals'
/// size depends on the variables. There are no weights if it finds nothing.
pub(crate) fn weights(sample: &Sample, model: &[Term]) -> Result<Vec<f32>, Error> {
    let fitted = Regression::relaxed(sample, &with_main_effects(model), None).point.fitted;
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
    let weights: Vec<f64> = fitted.iter().map(|&fit| libm::exp(-2.0 * scale * f64::from(fit))).collect();
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    Ok(weights.iter().map(|weight| (weight / mean).clamp(1e-3, 1e3) as f32).collect())
}
