//! A fit's own view of the data: its rows, its columns and its response on the fixed-point grid.

use super::latent::STEPS_PER_UNIT;
use crate::data::{Column, Dataset};
use crate::kernel::Bits;
use crate::math::lanewise::normal_quantile;

/// Grid steps in the range of a continuous response. Residuals may then reach eight ranges.
pub(crate) const STEPS_PER_RANGE: f64 = (1 << 22) as f64;

pub(crate) struct Problem<'a> {
    pub(crate) data: &'a Dataset,
    pub(crate) column_indices: Vec<u32>,
    pub(crate) columns: Vec<&'a Column>,
    /// The response, permuted if the fit says so.
    pub(crate) y: Vec<f64>,
    pub(crate) is_training: Vec<bool>,
    pub(crate) training_rows: Vec<u32>,
    /// The sum of the trees stands for `offset + unit · steps`.
    pub(crate) offset: f64,
    pub(crate) unit: f64,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(data: &'a Dataset, column_indices: Vec<u32>, y: Vec<f64>, is_training: Vec<bool>) -> Self {
        let training_rows: Vec<u32> = (0..).zip(&is_training).filter(|row| *row.1).map(|row| row.0).collect();
        let trained = || training_rows.iter().map(|&row| y[row as usize]);
        let count = training_rows.len() as f64;
        let (offset, unit) = if data.response().is_binary() {
            let share = (trained().sum::<f64>() / count).clamp(0.5 / count, 1.0 - 0.5 / count);
            (normal_quantile(share as f32, (1.0 - share) as f32).into(), 1.0 / f64::from(STEPS_PER_UNIT))
        } else {
            let (low, high) = (trained().fold(f64::MAX, f64::min), trained().fold(f64::MIN, f64::max));
            // Averaging above the minimum keeps the digits of a response that is far from zero.
            let mean = low + trained().map(|y| y - low).sum::<f64>() / count;
            let unit = (high - low) / STEPS_PER_RANGE;
            // A random part of a heavily tied response can be constant.
            (mean, if unit.is_normal() { unit } else { 1.0 / STEPS_PER_RANGE })
        };
        let columns = column_indices.iter().map(|&index| &data.columns()[index as usize]).collect();
        Self { data, column_indices, columns, y, is_training, training_rows, offset, unit }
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
