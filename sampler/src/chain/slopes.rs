//! The slopes of the lines and curves under the trees.
//!
//! Trees build a slope from many steps, each of which holds the others in place. A line leaves them only what is not
//! straight. Each standardised slope has Student's prior, so that a few may be large, and a group shares a scale that is
//! learnt. A wide normal tames the tails (Piironen and Vehtari 2017).

use super::hazards::Hazards;
use super::problem::Problem;
use super::residuals::Residuals;
use super::together::Together;
use crate::curve::{Curve, fill_heights};
use crate::data::{Kind, MAX_POSITION};
use crate::error::Error;
use crate::kernel::{BLOCK, Simd, Values};
use crate::math::stream::Stream;
use crate::math::{NARROW_LANES as LANES, sum_of_narrow_lanes};

/// The degrees of freedom of Student's prior for a slope, and of the χ prior for the scale that a group shares.
struct Prior {
    freedom: f64,
    scale_freedom: f64,
}

/// For the first group, most of whose slopes may be 0.
const LOOSE: Prior = Prior { freedom: 2.0, scale_freedom: 1.0 };
/// For any later one, which was chosen for its evidence. Under the loose prior its scales would stick near 0 for long.
const FIRM: Prior = Prior { freedom: 8.0, scale_freedom: 8.0 };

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

/// Slopes that share a scale.
struct Group {
    all: Vec<Slope>,
    /// The variance of the wide normal.
    widest: f64,
    /// The square of the shared scale. Under its prior, all of the group together are about as wide.
    shared: f64,
    /// The sum of their relative variances.
    count: f64,
    prior: Prior,
}

pub(crate) struct Slopes {
    groups: Vec<Group>,
    together: Option<Together>,
    rows: usize,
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
    pub(crate) fn new(problem: &Problem) -> Self {
        let (rows, weights) = (problem.y.len(), problem.data.structure().weights.clone());
        let weights = weights.filter(|_| problem.data.response().events().is_none()).unwrap_or_default();
        Self { groups: Vec::new(), together: None, rows, weights, errors: vec![[0.0; BLOCK]; rows.div_ceil(BLOCK)] }
    }

    /// They start at 0, and get a scale of their own. A later group may be much like an earlier, so all then move together.
    pub(crate) fn add(&mut self, problem: &Problem, curves: &[Curve], widest: f64) {
        if curves.is_empty() {
            return;
        }
        let all = curves.iter().map(|curve| Slope::new(problem, curve, widest)).collect();
        let count: f64 = curves.iter().map(|curve| f64::from(curve.variance)).sum();
        let prior = if self.groups.is_empty() { LOOSE } else { FIRM };
        self.groups.push(Group { all, widest, shared: widest / count, count, prior });
        if self.groups.len() > 1 && problem.data.response().events().is_none() {
            let heights = self.groups.iter().flat_map(|group| &group.all).map(|slope| &slope.heights[..]);
            self.together = Some(Together::new(&Vec::from_iter(heights), &self.weights));
        }
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = f32> {
        self.groups.iter().flat_map(|group| &group.all).map(|slope| slope.value)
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

    /// Draws the slopes, together or each in turn, and then each group's scale.
    #[inline(always)]
    fn redraw<S: Simd>(&mut self, mut hazards: Option<&mut Hazards>, sigma: f64, stream: &mut Stream<S>) {
        let mut drawn = self.drawn_together(sigma, stream).into_iter();
        for group in &mut self.groups {
            for slope in &mut group.all {
                let precision = slope.precision + 1.0 / group.widest;
                let value = if let Some(value) = drawn.next() {
                    value as f32
                } else if let Some(hazards) = &mut hazards {
                    hazards.step_slope(&slope.heights, slope.value, slope.variance * precision, stream)
                } else {
                    let sum = moment::<1>(&slope.heights, &self.errors) + slope.squares * f64::from(slope.value);
                    let size = slope.squares + sigma * sigma * slope.variance * precision;
                    ((sum + sigma * size.sqrt() * stream.normal()) / size) as f32
                };
                slope.move_to(value, &mut self.errors, &self.weights);
                let rate = (group.prior.freedom * group.shared + slope.variance * f64::from(value).powi(2)) / 2.0;
                slope.precision = stream.gamma((group.prior.freedom + 1.0) / 2.0) / rate;
            }
            group.redraw_scale(stream);
        }
    }

    /// A new value for each slope, or for none if this round draws them in turn.
    #[inline(always)]
    fn drawn_together<S: Simd>(&mut self, sigma: f64, stream: &mut Stream<S>) -> Vec<f64> {
        let Some(together) = self.together.as_mut().and_then(Together::when_due) else { return Vec::new() };
        let (mut ridges, mut changes) = (Vec::new(), Vec::new());
        for group in &self.groups {
            for slope in &group.all {
                let ridge = sigma * sigma * slope.variance * (slope.precision + 1.0 / group.widest);
                ridges.push(ridge);
                changes.push(moment::<1>(&slope.heights, &self.errors) - ridge * f64::from(slope.value));
            }
        }
        together.draw(&ridges, &mut changes, sigma, stream);
        self.values().zip(changes).map(|(value, change)| f64::from(value) + change).collect()
    }
}

impl Slope {
    fn new(problem: &Problem, curve: &Curve, widest: f64) -> Self {
        let (rows, column) = (problem.y.len(), |place: u32| problem.columns[place as usize]);
        let mut heights = vec![[0; BLOCK]; rows.div_ceil(BLOCK)];
        fill_heights(&curve.factors, |place| column(place).bins(), &mut heights.as_flattened_mut()[..rows]);
        let square = |row: usize| f64::from(heights[row / BLOCK][row % BLOCK]).powi(2);
        let squares = (0..rows).map(|row| problem.data.weight(row) * square(row)).sum();
        // A rare level is no likelier than a common one to differ by much.
        let is_level = matches!(&curve.factors[..], [own] if column(own.column).kind() == Kind::Categorical);
        let variance = if is_level {
            f64::from(MAX_POSITION).powi(2) / 4.0
        } else {
            (0..rows).map(square).sum::<f64>() / rows as f64
        };
        let variance = variance.max(1.0) / f64::from(curve.variance);
        Self { heights, squares, variance, value: 0.0, precision: 1.0 / widest }
    }

    #[inline(always)]
    fn move_to(&mut self, value: f32, errors: &mut [[f32; BLOCK]], weights: &[f32]) {
        let change = value - std::mem::replace(&mut self.value, value);
        let rows = errors.as_flattened_mut().iter_mut().zip(self.heights.as_flattened());
        if weights.is_empty() {
            rows.for_each(|(error, &height)| *error -= change * f32::from(height));
        } else {
            for ((error, &height), weight) in rows.zip(weights) {
                *error -= change * f32::from(height) * weight;
            }
        }
    }
}

impl Group {
    #[inline(always)]
    fn redraw_scale<S: Simd>(&mut self, stream: &mut Stream<S>) {
        let precisions: f64 = self.all.iter().map(|slope| slope.precision).sum();
        let rate = (self.prior.freedom * precisions + self.prior.scale_freedom * self.count / self.widest) / 2.0;
        // Anything finer than the grid cannot be told from nothing.
        self.shared = (stream.gamma((self.prior.freedom * self.all.len() as f64 + self.prior.scale_freedom) / 2.0)
            / rate)
            .max(1.0);
    }
}
