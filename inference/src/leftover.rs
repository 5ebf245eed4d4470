//! The prior flattens what trees fit. Where they have flattened a confounder's curve, the line of a variable that follows it
//! takes up the rest (Hahn and others 2018). The smooth model finds both in what the trees leave over, and so gives it back.

use bartsel_sampler::Response;
use bartsel_sampler::math::truncated_normal;

use crate::Error;
use crate::algebra::solve;
use crate::model::{Feature, Regression, Sample, Term, combine, filled_out, variables_of};

/// A row's information counts as this share of the mean at least, or its residual would have no bound.
const LEAST_INFORMATION: f64 = 0.01;
/// The usual priors would flatten the confounder once more.
const WIDER: f32 = 4.0;

/// What to add to a variable's effect, at each of its bins.
pub type Correction = (u32, Vec<f64>);

/// One Newton step from the trees' `fits`, for each variable of `model`. `sigma` is that of their noise.
pub(crate) fn corrections(sample: &Sample, model: &[Term], fits: &[f64], sigma: f64) -> Result<Vec<Correction>, Error> {
    let scores = scores(sample.data.response(), fits, sigma, |row| sample.weight(row).into());
    let usual = scores.iter().map(|row| row.1).sum::<f64>() / scores.len() as f64;
    let information = |row: usize| scores[row].1.max(LEAST_INFORMATION * usual);
    let residuals = (0..scores.len()).map(|row| scores[row].0 / information(row)).collect();
    let weights =
        (0..scores.len()).map(|row| ((information(row) / usual) as f32 * sample.weight(row)).clamp(1e-6, 1e6));
    let mut left =
        sample.with_response(Response::Continuous(residuals), &Vec::from_iter(weights))?.with_wider_priors(WIDER);
    left.is_for_the_mean = true;

    let fit = Regression::relaxed(&left, &filled_out(model), None);
    let correction = |variable| (variable, taken_from_others(&left, &fit, variable));
    Ok(variables_of(model).into_iter().map(correction).collect())
}

/// By bin, minus the part of the other variables' fit that the variable's line or levels follow. Its own shrinkage is left
/// as it is, as its intervals would not allow for the noise in undoing that.
fn taken_from_others(sample: &Sample, fit: &Regression, variable: u32) -> Vec<f64> {
    let (bins, rows) = (sample.column(variable).bins(), || 0..sample.rows());
    let others = combine(sample, fit.table.coefficients().filter(|entry| !entry.0.is_curve_in(bins)));
    let line = [vec![Feature::default()], sample.features(Term::line(variable))].concat();
    let mut sums = sample.sums_under(&fit.working).gram(&[&line[..], &[Feature::dense(others.into())]].concat());
    let sizes: Vec<f64> = (0..line.len()).map(|place| sums[place][place]).collect();
    let followed = combine(sample, line.iter().zip(solve(&mut sums, |place| 1e-3 * sizes[place])));

    let weight = |row: usize| f64::from(sample.weight(row));
    let centre =
        rows().map(|row| weight(row) * f64::from(followed[row])).sum::<f64>() / rows().map(weight).sum::<f64>();
    let mut by_bin = vec![0.0; 256];
    rows().for_each(|row| by_bin[usize::from(bins[row])] = (centre - f64::from(followed[row])) * sample.scale[1]);
    by_bin
}

/// Each row's score and information at its fit, in some unit. Their ratio is a residual on the scale of the fits.
fn scores(response: &Response, fits: &[f64], sigma: f64, weight: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
    if let Some(events) = response.events() {
        let expected = events.expected(fits.iter().copied(), weight);
        return events.rows().iter().zip(expected).map(|(row, mean)| (row[2] - mean, mean)).collect();
    }
    let of_row = |(row, fit): (usize, &f64)| {
        let (score, information) = truncated_normal(response.bounds(row).map(|bound| (bound - fit) / sigma));
        (sigma * score, information)
    };
    fits.iter().enumerate().map(of_row).collect()
}
