//! The slopes of the lines under the trees.
//!
//! Trees build a slope from many steps, each of which holds the others in place. A line leaves them only what is not
//! straight. Each standardised slope has Student's prior, so that a few may be large, and all share a scale that is
//! learnt. A wide normal tames the tails (Piironen and Vehtari 2017).

use super::hazards::Hazards;
use super::problem::Problem;
use super::residuals::Residuals;
use crate::data::{Kind, MAX_POSITION};
use crate::error::Error;
use crate::kernel::{BLOCK, Simd, Values};
use crate::line::Line;
use crate::math::stream::Stream;
use crate::math::{NARROW_LANES as LANES, sum_of_narrow_lanes};

/// Of Student's prior.
const FREEDOM: f64 = 2.0;

struct Slope {
    /// The line's height at each row.
    heights: Vec<[i16; BLOCK]>,
    /// Their weighted sum of squares.
    squares: f64,
    /// The square of the rise in height that standardises it.
    variance: f64,
    /// In grid steps.
    value: f32,
    /// Of the normal that Student's prior is a mixture of, for the standardised slope.
    precision: f64,
}

pub(crate) struct Slopes {
    all: Vec<Slope>,
    rows: usize,
    /// The variance of the wide normal.
    widest: f64,
    /// The square of the shared scale. That has a half-normal prior, under which all lines together are as wide.
    shared: f64,
    /// Empty if the rows have none, or count events.
    weights: Vec<f32>,
    /// Each row's y less its fit, times its weight.
    errors: Vec<[f32; BLOCK]>,
}

/// Σ value · heightᴾᴼᵂᴱᴿ. Each lane adds its own rows in order, so every kernel gives the same bits.
#[inline(always)]
pub(super) fn moment<const POWER: u32>(heights: &[[i16; BLOCK]], values: &[[f32; BLOCK]]) -> f64 {
    let mut total = 0.0;
    for (heights, values) in heights.chunks(16).zip(values.chunks(16)) {
        let mut lanes = [0.0; LANES];
        let (heights, values) = (heights.as_flattened(), values.as_flattened());
        for (heights, values) in heights.as_chunks::<LANES>().0.iter().zip(values.as_chunks::<LANES>().0) {
            for lane in 0..LANES {
                lanes[lane] += i32::from(heights[lane]).pow(POWER) as f32 * values[lane];
            }
        }
        total += sum_of_narrow_lanes(lanes);
    }
    total
}

impl Slopes {
    /// All rows must train.
    pub(crate) fn new(problem: &Problem, lines: &[Line], widest: f64) -> Self {
        let rows = problem.y.len();
        let slope = |line: &Line| {
            let mut heights = vec![[0; BLOCK]; rows.div_ceil(BLOCK)];
            for (height, &bin) in
                heights.as_flattened_mut().iter_mut().zip(problem.columns[line.column as usize].bins())
            {
                *height = line.heights[usize::from(bin)];
            }
            let square = |row: usize| f64::from(heights[row / BLOCK][row % BLOCK]).powi(2);
            let squares = (0..rows).map(|row| problem.data.weight(row) * square(row)).sum();
            // A rare level is no likelier than a common one to differ by much.
            let is_level = problem.columns[line.column as usize].kind() == Kind::Categorical;
            let variance = if is_level {
                f64::from(MAX_POSITION).powi(2) / 4.0
            } else {
                (0..rows).map(square).sum::<f64>() / rows as f64
            };
            Slope { heights, squares, variance, value: 0.0, precision: 1.0 / widest }
        };
        let (all, errors) = (lines.iter().map(slope).collect(), vec![[0.0; BLOCK]; rows.div_ceil(BLOCK)]);
        let weights = problem.data.structure().weights.clone();
        let weights = weights.filter(|_| problem.data.response().events().is_none()).unwrap_or_default();
        Self { all, rows, widest, shared: widest / lines.len() as f64, weights, errors }
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = f32> {
        self.all.iter().map(|slope| slope.value)
    }

    /// For rows without weights, whose errors are the settled `residuals`, and for `hazards`.
    #[inline(always)]
    pub(crate) fn refit<S: Simd>(
        &mut self,
        residuals: &mut Residuals<S>,
        hazards: Option<&mut Hazards>,
        sigma: f64,
        stream: &mut Stream<S>,
    ) -> Result<(), Error> {
        for (errors, values) in self.errors.iter_mut().zip(&residuals.values) {
            errors.iter_mut().zip(&values.0).for_each(|(error, &value)| *error = value as f32);
        }
        self.redraw(hazards, sigma, stream);
        residuals.total = 0;
        for (values, errors) in residuals.values.iter_mut().zip(&self.errors) {
            values.0.iter_mut().zip(errors).for_each(|(value, error)| *value = error.round_ties_even() as i32);
            residuals.total += values.0.iter().copied().map(i64::from).sum::<i64>();
        }
        residuals.measure()
    }

    /// For rows whose `errors` are kept apart. What their fit gains, those lose, and their `targets` and `means` gain.
    /// Stand-ins would hold the slopes of light rows in place, so this takes the weights themselves.
    #[inline(always)]
    pub(crate) fn refit_hidden<S: Simd>(
        &mut self,
        [errors, means]: [&mut [f32]; 2],
        targets: &mut [Values],
        sigma: f64,
        stream: &mut Stream<S>,
    ) {
        let own = self.errors.as_flattened_mut();
        own[..self.rows].copy_from_slice(&errors[..self.rows]);
        own.iter_mut().zip(&self.weights).for_each(|(error, weight)| *error *= weight);
        self.redraw(None, sigma, stream);
        self.errors.as_flattened_mut().iter_mut().zip(&self.weights).for_each(|(error, weight)| *error /= weight);
        let blocks = errors[..self.rows].chunks_mut(BLOCK).zip(means.chunks_mut(BLOCK));
        for ((errors, means), (new, targets)) in blocks.zip(self.errors.iter().zip(targets)) {
            for (((error, mean), new), target) in errors.iter_mut().zip(means).zip(new).zip(&mut targets.0) {
                let gain = (*error - new).round_ties_even();
                (*error, *mean, *target) = (*error - gain, *mean + gain, target.wrapping_add(gain as i32));
            }
        }
    }

    /// Draws each slope in turn, and then their shared scale.
    #[inline(always)]
    fn redraw<S: Simd>(&mut self, mut hazards: Option<&mut Hazards>, sigma: f64, stream: &mut Stream<S>) {
        if self.all.is_empty() {
            return;
        }
        let mut precisions = 0.0;
        for slope in &mut self.all {
            let precision = slope.precision + 1.0 / self.widest;
            let value = if let Some(hazards) = &mut hazards {
                hazards.step_slope(&slope.heights, slope.value, slope.variance * precision, stream)
            } else {
                let sum = moment::<1>(&slope.heights, &self.errors) + slope.squares * f64::from(slope.value);
                let size = slope.squares + sigma * sigma * slope.variance * precision;
                ((sum + sigma * size.sqrt() * stream.normal()) / size) as f32
            };
            let change = value - std::mem::replace(&mut slope.value, value);
            let rows = self.errors.as_flattened_mut().iter_mut().zip(slope.heights.as_flattened());
            if self.weights.is_empty() {
                rows.for_each(|(error, &height)| *error -= change * f32::from(height));
            } else {
                for ((error, &height), weight) in rows.zip(&self.weights) {
                    *error -= change * f32::from(height) * weight;
                }
            }
            let rate = (FREEDOM * self.shared + slope.variance * f64::from(value).powi(2)) / 2.0;
            slope.precision = stream.gamma((FREEDOM + 1.0) / 2.0) / rate;
            precisions += slope.precision;
        }
        let count = self.all.len() as f64;
        let rate = (FREEDOM * precisions + count / self.widest) / 2.0;
        // Anything finer than the grid cannot be told from nothing.
        self.shared = (stream.gamma((FREEDOM * count + 1.0) / 2.0) / rate).max(1.0);
    }
}
