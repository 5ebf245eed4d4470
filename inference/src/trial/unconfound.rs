//! Takes out of the response and of the treatment what the predictors say of each.

use bartsel_sampler::Response;

use super::forests;
use crate::Error;
use crate::model::{Regression, Sample, Term, filled_out};
use crate::treatment::Residuals;

/// The same with one more line, for what cross-fitted trees find in the residuals of `terms`.
fn with_trees<'a>(sample: Sample<'a>, terms: &[Term], seed: u64) -> Result<Sample<'a>, Error> {
    let variables: Vec<u32> = sample.variables().collect();
    if variables.is_empty() {
        return Ok(sample);
    }
    let pulls = Regression::relaxed(&sample, terms, None).pulls.iter().map(|&pull| pull.into()).collect();
    Ok(match forests::predictions(&sample.predicting(pulls, &variables)?, None, seed)? {
        Some(trees) => sample.with_line(&trees),
        None => sample,
    })
}

/// Both regressions have all of `model`, so that neither's residual holds anything that the other's terms could
/// explain (Belloni, Chernozhukov and Hansen 2014).
pub(crate) fn unconfound(sample: Sample, model: &[Term], treated: &[bool], seed: u64) -> Result<Residuals, Error> {
    let (terms, rows) = (filled_out(model), || 0..treated.len());
    let arms: Vec<f64> = treated.iter().map(|&arm| f64::from(arm)).collect();
    let (place, share) = (sample.fixed().len(), arms.iter().sum::<f64>() / arms.len() as f64);
    let of_y = with_trees(sample.with_line(&arms), &terms, seed)?;
    let fit = Regression::relaxed(&of_y, &terms, None);
    let (unit, weights): (f64, Vec<f32>) = match of_y.events() {
        Some(_) => (1.0, rows().map(|row| fit.working.weight(row)).collect()),
        None => (of_y.scale[1], rows().map(|row| of_y.weight(row)).collect()),
    };
    let slope = fit.table.coefficients().nth(place).map_or(0.0, |entry| entry.1);
    let errors = rows().map(|row| (fit.working.response[row] - fit.point.fitted[row]) * unit as f32).collect();

    // Subjects that are treated whole would drive a logistic regression's intercepts without end.
    let is_linear = of_y.subjects().is_some();
    let response = if is_linear { Response::Continuous(arms) } else { Response::Binary(treated.into()) };
    let mean = weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() / weights.len() as f64;
    let weights: Vec<f32> = weights.iter().map(|weight| (weight / mean as f32).clamp(1e-6, 1e6)).collect();
    let of_arm = with_trees(of_y.with_response(response, &weights)?, &terms, seed)?;
    let chance = |&fit: &f32| match is_linear {
        true => (of_arm.scale[0] + of_arm.scale[1] * f64::from(fit)).clamp(0.0, 1.0) as f32,
        false => 1.0 / (1.0 + libm::expf(-fit)),
    };
    let chances = Regression::relaxed(&of_arm, &terms, None).point.fitted.iter().map(chance).collect();
    let spent = if is_linear { fit.table.spent_between_subjects() } else { treated.len() as f64 - fit.table.freedom() };
    Ok(Residuals { slope: slope * unit / (share * (1.0 - share)).sqrt(), errors, chances, weights, spent })
}
