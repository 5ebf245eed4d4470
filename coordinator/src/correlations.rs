//! Correlations between predictors, from their bins.

use bartsel_sampler::{Column, Dataset, Kind};

use crate::statistics::{dot, unit_vector};

/// Correlations use this many rows at most, evenly spaced.
const CORRELATION_ROWS: usize = 5000;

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
    let (bins, positions) = (column.bins(), column.positions());
    let stride = bins.len().div_ceil(CORRELATION_ROWS);
    let position = |row: usize| positions.get(usize::from(bins[row * stride])).map_or(0.0, |&position| position.into());
    unit_vector(&(0..bins.len().div_ceil(stride)).map(position).collect::<Vec<_>>())
}
