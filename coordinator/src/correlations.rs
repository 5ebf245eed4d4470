//! Correlations between predictors, from their bins.

use bartsel_sampler::{Column, Dataset, Kind};

use crate::statistics::unit_vector;

/// Correlations use this many rows at most, evenly spaced.
const CORRELATION_ROWS: usize = 5000;

/// Correlations of some predictors with any other. Each row stands at the mean of its bin, a missing
/// value at the column's mean, and a category correlates with nothing.
pub struct Correlations<'a> {
    data: &'a Dataset,
    /// Row by row, so that all their sums run side by side.
    chosen: Vec<f64>,
    count: usize,
}

impl<'a> Correlations<'a> {
    /// Prepares the predictors at the places `chosen`.
    pub fn new(data: &'a Dataset, chosen: &[usize]) -> Self {
        let (count, mut by_row) = (chosen.len(), vec![0.0; chosen.len() * rows_read(data.rows()).len()]);
        for (first, &place) in chosen.iter().enumerate() {
            let own = by_row[first..].iter_mut().step_by(count);
            own.zip(column_vector(&data.columns()[place])).for_each(|(own, value)| *own = value);
        }
        Self { data, chosen: by_row, count }
    }

    /// How many rows they are taken on.
    #[doc(hidden)]
    pub fn rows(&self) -> usize {
        rows_read(self.data.rows()).len()
    }

    /// The correlation of each chosen predictor with the one at `place`.
    pub fn with(&self, place: usize) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        for (chosen, other) in self.chosen.chunks(self.count.max(1)).zip(column_vector(&self.data.columns()[place])) {
            sums.iter_mut().zip(chosen).for_each(|(sum, own)| *sum += own * other);
        }
        sums.into_iter().map(|sum| sum.clamp(-1.0, 1.0)).collect()
    }
}

fn rows_read(rows: usize) -> impl ExactSizeIterator<Item = usize> {
    (0..rows).step_by(rows.div_ceil(CORRELATION_ROWS))
}

fn column_vector(column: &Column) -> Vec<f64> {
    if column.kind() == Kind::Categorical {
        return Vec::new();
    }
    let (bins, positions) = (column.bins(), column.positions());
    let position = |row: usize| positions.get(usize::from(bins[row])).map_or(0.0, |&position| position.into());
    unit_vector(&rows_read(bins.len()).map(position).collect::<Vec<_>>())
}
