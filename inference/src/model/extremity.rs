//! Some rows are noisy in every column, as a poor specimen is. Curves and products rest on just those rows, so if y is
//! noisy there too, they fit it by chance.

use bartsel_sampler::Column;
use bartsel_sampler::math::{dot, spread};

use super::{Regression, Sample};
use crate::TUNING;

/// This many columns tell a row's extremity well enough.
const COLUMNS: usize = 64;
/// No row is taken to have less than this share of the usual variance.
const LEAST_VARIANCE: f64 = 0.25;

/// Each row's sum of squared lines, over evenly spaced `columns`.
pub(super) fn extremities(sample: &Sample, columns: &[Column]) -> Vec<f32> {
    let mut sums = vec![0.0; sample.rows()];
    for column in spread(columns.len(), COLUMNS).map(|place| &columns[place]) {
        if let Some(line) = sample.factor_of(column, 1).shapes.first() {
            line.apply(column.bins(), &mut sums, |sum, value| sum + value * value);
        }
    }
    sums
}

/// Each row's variance over the usual, as a line in its extremity.
pub(crate) struct Variances(pub(crate) Vec<f64>);

impl Variances {
    /// `None` unless that line clearly rises.
    pub(crate) fn of(sample: &Sample, fit: &Regression) -> Option<Self> {
        let extremities = relative(sample.extremities.as_ref()?.iter().copied());
        let squares = relative(fit.pulls.iter().enumerate().map(|(row, pull)| pull * pull / fit.working.weight(row)));
        let (shared, size) = (dot(&extremities, &squares), dot(&extremities, &extremities));
        let score = shared * (sample.rows() as f64 / size / dot(&squares, &squares)).sqrt();
        let variance = |extremity: &f64| (1.0 + shared / size * extremity).max(LEAST_VARIANCE);
        (score > TUNING.least_cost).then(|| Self(extremities.iter().map(variance).collect()))
    }

    /// The variance of a score along `direction`, over what even noise would give.
    pub(crate) fn along(&self, fit: &Regression, direction: &[f32]) -> f64 {
        let size = |(row, value): (usize, &f32)| f64::from(value * value * fit.working.weight(row));
        let sizes: Vec<f64> = direction.iter().enumerate().map(size).collect();
        dot(&sizes, &self.0) / sizes.iter().sum::<f64>().max(1e-30)
    }
}

/// How far each value is above their mean, as a share of it.
fn relative(values: impl ExactSizeIterator<Item = f32> + Clone) -> Vec<f64> {
    let mean = values.clone().map(f64::from).sum::<f64>() / values.len() as f64;
    values.map(|value| f64::from(value) / mean - 1.0).collect()
}
