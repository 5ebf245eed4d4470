//! A fit's own view of the data: its rows, its columns and its response on the fixed-point grid.

use super::hazards::STEPS_PER_LOG;
use super::latent::STEPS_PER_UNIT;
use crate::data::{Column, Dataset};
use crate::kernel::Bits;
use crate::math::lanewise::normal_quantile;

/// Grid steps in the range of a continuous response. Residuals may then reach eight ranges.
pub(crate) const STEPS_PER_RANGE: f64 = (1 << 22) as f64;
/// The range of a hidden number is taken as at least this many of its standard deviations.
const SDS_PER_RANGE: f64 = 5.0;

pub(crate) struct Problem<'a> {
    pub(crate) data: &'a Dataset,
    pub(crate) column_indices: Vec<u32>,
    pub(crate) columns: Vec<&'a Column>,
    /// The response, permuted if the fit says so.
    pub(crate) y: Vec<f64>,
    /// If so, the row that each response came from.
    pub(crate) origins: Option<Vec<usize>>,
    pub(crate) is_training: Vec<bool>,
    pub(crate) training_rows: Vec<u32>,
    /// The sum of the trees stands for `offset + unit · steps`.
    pub(crate) offset: f64,
    pub(crate) unit: f64,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(
        data: &'a Dataset,
        column_indices: Vec<u32>,
        origins: Option<Vec<usize>>,
        is_training: Vec<bool>,
    ) -> Self {
        let mut y = data.response().to_numbers();
        if let Some(origins) = &origins {
            y = origins.iter().map(|&row| y[row]).collect();
        }
        let training_rows: Vec<u32> = (0..).zip(&is_training).filter(|row| *row.1).map(|row| row.0).collect();
        let trained = || training_rows.iter().map(|&row| y[row as usize]);
        let count = training_rows.len() as f64;
        let (offset, unit) = if data.response().is_binary() {
            let share = (trained().sum::<f64>() / count).clamp(0.5 / count, 1.0 - 0.5 / count);
            (normal_quantile(share as f32, (1.0 - share) as f32).into(), 1.0 / f64::from(STEPS_PER_UNIT))
        } else if data.response().events().is_some() {
            (0.0, 1.0 / STEPS_PER_LOG)
        } else {
            let (low, high) = (trained().fold(f64::MAX, f64::min), trained().fold(f64::MIN, f64::max));
            // Averaging above the minimum keeps the digits of a response that is far from zero.
            let mean = low + trained().map(|y| y - low).sum::<f64>() / count;
            let hidden_range = data.response().intervals().map_or(0.0, |intervals| SDS_PER_RANGE * intervals.sd);
            let unit = (high - low).max(hidden_range) / STEPS_PER_RANGE;
            // A random part of a heavily tied response can be constant.
            (mean, if unit.is_normal() { unit } else { 1.0 / STEPS_PER_RANGE })
        };
        let columns = column_indices.iter().map(|&index| &data.columns()[index as usize]).collect();
        Self { data, column_indices, columns, y, origins, is_training, training_rows, offset, unit }
    }

    pub(crate) fn bounds(&self, row: usize) -> [f64; 2] {
        self.data.response().bounds(self.origins.as_ref().map_or(row, |origins| origins[row]))
    }

    /// How many of its columns are not covariates. They come first.
    pub(crate) fn candidates(&self) -> usize {
        self.column_indices.partition_point(|&index| (index as usize) < self.data.candidates())
    }

    pub(crate) fn is_binary(&self) -> bool {
        self.data.response().is_binary()
    }

    pub(crate) fn training_mask(&self) -> Vec<Bits> {
        Bits::collect(self.y.len(), |row| self.is_training[row])
    }

    /// `encode(y)` for a training row, and zero for any other.
    pub(crate) fn encode_training(&self, encode: impl Fn(f64) -> i32) -> Vec<i32> {
        self.y.iter().zip(&self.is_training).map(|(&y, &trains)| if trains { encode(y) } else { 0 }).collect()
    }
}
