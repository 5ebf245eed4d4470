//! Small summaries that the methods share. Every sum runs in a fixed order.

use bartsel_sampler::{Column, Dataset, Kind};

/// Correlations use this many rows at most, evenly spaced.
const CORRELATION_ROWS: usize = 5000;

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample standard deviation; 0 for a single value.
pub(crate) fn sd(values: &[f64]) -> f64 {
    let centre = mean(values);
    (values.iter().map(|x| (x - centre) * (x - centre)).sum::<f64>() / (values.len() as f64 - 1.0).max(1.0)).sqrt()
}

pub(crate) fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// R's default quantile, type 7.
pub(crate) fn quantile(values: &[f64], probability: f64) -> f64 {
    let (sorted, place) = (sorted(values), probability * (values.len() - 1) as f64);
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    below + (place - place.floor()) * (above - below)
}

/// Centres `values` and scales them to length 1, so that a dot product is a correlation.
pub(crate) fn unit_vector(values: &[f64]) -> Vec<f64> {
    let (centre, length) = (mean(values), sd(values) * (values.len() as f64 - 1.0).sqrt());
    values.iter().map(|x| if length > 0.0 { (x - centre) / length } else { 0.0 }).collect()
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// Correlations of some predictors with any other. Each row stands at the mean of its bin, a missing
/// value at the column's mean, and a category correlates with nothing.
pub struct Correlations<'a> {
    data: &'a Dataset,
    chosen: Vec<Vec<f64>>,
}

impl<'a> Correlations<'a> {
    /// Prepares the predictors at the places `chosen`.
    pub fn new(data: &'a Dataset, chosen: &[usize]) -> Self {
        Self { data, chosen: chosen.iter().map(|&place| column_vector(&data.columns()[place])).collect() }
    }

    /// The correlation of each chosen predictor with the one at `place`.
    pub fn with(&self, place: usize) -> Vec<f64> {
        let other = column_vector(&self.data.columns()[place]);
        self.chosen.iter().map(|chosen| dot(chosen, &other).clamp(-1.0, 1.0)).collect()
    }
}

fn column_vector(column: &Column) -> Vec<f64> {
    if column.kind() == Kind::Categorical {
        return Vec::new();
    }
    let bins = column.bins().iter().step_by(column.bins().len().div_ceil(CORRELATION_ROWS));
    let position = |&bin: &u8| column.positions().get(usize::from(bin)).map_or(0.0, |&position| position.into());
    unit_vector(&bins.map(position).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_r() {
        let values = [7.0, 1.0, 3.0, 10.0, 4.0];
        assert_eq!([0.0, 0.5, 0.875, 1.0].map(|probability| quantile(&values, probability)), [1.0, 4.0, 8.5, 10.0]);
    }
}
