//! Bounds, weights and subjects, by data augmentation (Tanner and Wong 1987).
//!
//! The model is y = f + intercept + N(0, σ²/w), where y may be known only to lie between bounds. After each sweep this
//! draws y, the intercepts and σ, and then a stand-in for each row: what y less its intercept would have been with the
//! noise of the heaviest row. The trees fit those stand-ins, which are equal and independent, so the kernels are unchanged.
//!
//! Under sampling weights every y is drawn with the noise σ², and then counts w times. For a y that is seen, that is the
//! weighted likelihood. For one that is hidden it is not exact, but has that likelihood's peak and, in large samples, its width.
//!
//! Where tall data has weights and nothing else, a draw lasts a few sweeps, so that the later ones can take their sums
//! from overlaps. To mix as well, each draw then lands on the far side of its mean from the one before (Adler 1981).

use super::TALL_ROWS;
use super::intercepts::Intercepts;
use super::noise::NoisePrior;
use super::problem::Problem;
use super::slopes::Slopes;
use crate::data::Response;
use crate::kernel::{BLOCK, Simd, Values};
use crate::math::lanewise::{at_least, ln, normal_quantile, normal_tails, round, uniform_pair};
use crate::math::special::LN_SQRT_TAU;
use crate::math::stream::{Stream, to_normal};
use crate::settings::Settings;

/// Stands for an infinite bound, in grid steps, so that a product with zero is a number.
const OPEN: f64 = 1e15;
/// The vector code is accurate this many standard deviations out. An interval that lies beyond is drawn apart.
const FAR: f32 = 4.0;
const FARTHEST: f32 = 6.5;
const SWEEPS_PER_LASTING_DRAW: u64 = 3;
/// The correlation of a stand-in's standard score with its last, where draws last.
const OVERSHOOT: f32 = -0.9;

/// All lists are in grid steps, padded to whole vectors. A row that does not train has a weight of zero.
pub(crate) struct Hidden<'a> {
    lower: Vec<f32>,
    /// Empty if every y is seen.
    upper: Vec<f32>,
    /// √w.
    roots: Vec<f32>,
    /// σ over the standard deviation of a row's own noise, and its inverse.
    tightness: Vec<f32>,
    spreads: Vec<f32>,
    heaviest: f32,
    has_weights: bool,
    pub(crate) sweeps_per_draw: u64,
    overshoots: bool,
    /// How many rows inform σ.
    training_rows: u32,
    intercepts: Option<Intercepts<'a>>,
    /// `None` if σ is known.
    prior: Option<NoisePrior>,
    sigma: f64,
    /// f + intercept, and y less that.
    means: Vec<f32>,
    errors: Vec<f32>,
    words: Vec<u32>,
    /// The stand-ins' standard scores, times their standard deviations at σ = 1. Empty unless they overshoot.
    scores: Vec<f32>,
}

#[inline(always)]
fn clamp(x: f32, low: f32, high: f32) -> f32 {
    -at_least(-at_least(x, low), -high)
}

/// Adds `term` of each row, in sixteen lanes and a fixed order.
#[inline(always)]
fn sum(rows: usize, term: impl Fn(usize) -> f32) -> f64 {
    let mut lanes = [0.0; 16];
    for first in (0..rows).step_by(16) {
        for (lane, sum) in lanes.iter_mut().enumerate() {
            *sum += f64::from(term(first + lane));
        }
    }
    lanes.iter().sum()
}

impl<'a> Hidden<'a> {
    /// `sigma` is the rough estimate, or the true value for a binary response.
    pub(crate) fn new(problem: &Problem<'a>, settings: &Settings, sigma: f64) -> Self {
        let (data, rows) = (problem.data, problem.y.len());
        let (weights, padded) = (data.structure().weights.as_deref(), rows.next_multiple_of(16));
        let each = |value: &dyn Fn(usize) -> f32| -> Vec<f32> {
            (0..padded).map(|row| if row < rows && problem.is_training[row] { value(row) } else { 0.0 }).collect()
        };
        let bound = |end: usize| {
            each(&|row| ((problem.bounds(row)[end] - problem.offset) / problem.unit).clamp(-OPEN, OPEN) as f32)
        };
        let roots = each(&|row| weights.map_or(1.0, |weights| weights[row].sqrt()));
        let is_sampled = data.structure().is_sampled;
        let tightness = each(&|row| if is_sampled { 1.0 } else { roots[row] });
        let worth = |&row: &u32| if is_sampled { data.weight(row as usize) } else { 1.0 };
        let (is_seen, intercepts) =
            (matches!(data.response(), Response::Continuous(_)), Intercepts::new(data, settings, sigma));
        let is_lasting = is_seen && intercepts.is_none() && problem.training_rows.len() >= TALL_ROWS;
        Self {
            lower: bound(0),
            upper: if is_seen { Vec::new() } else { bound(1) },
            spreads: each(&|row| 1.0 / tightness[row]),
            heaviest: roots.iter().fold(0.0, |most, root| at_least(root * root, most)),
            roots,
            tightness,
            has_weights: weights.is_some(),
            sweeps_per_draw: if is_lasting { SWEEPS_PER_LASTING_DRAW } else { 1 },
            overshoots: is_lasting,
            training_rows: problem.training_rows.iter().map(worth).sum::<f64>().ceil() as u32,
            intercepts,
            prior: (!problem.is_binary()).then(|| NoisePrior::new(sigma, settings)),
            sigma,
            means: vec![0.0; padded],
            errors: vec![0.0; padded],
            words: vec![0; padded],
            scores: Vec::new(),
        }
    }

    /// Makes it draw after every sweep, and overshoot if it can.
    pub(crate) fn hasten(&mut self) {
        (self.sweeps_per_draw, self.overshoots) = (1, self.upper.is_empty() && self.intercepts.is_none());
    }

    /// The standard deviation of the stand-ins.
    pub(crate) fn stand_in_sigma(&self) -> f64 {
        (self.sigma / f64::from(self.heaviest).sqrt()).max(1.0)
    }

    /// That of a row of weight 1 from a new subject.
    pub(crate) fn total_sigma(&self) -> f64 {
        self.intercepts.as_ref().map_or(self.sigma, |intercepts| libm::hypot(self.sigma, intercepts.sd))
    }

    /// Gives each training row a new target, and returns the new sum of their residuals.
    #[inline(always)]
    pub(crate) fn redraw<S: Simd>(
        &mut self,
        targets: &mut [Values],
        residuals: &mut [Values],
        slopes: Option<&mut Slopes>,
        stream: &mut Stream<S>,
    ) -> i64 {
        for ((means, targets), residuals) in self.means.chunks_mut(BLOCK).zip(&*targets).zip(&*residuals) {
            for ((mean, target), residual) in means.iter_mut().zip(&targets.0).zip(&residuals.0) {
                *mean = target.wrapping_sub(*residual) as f32;
            }
        }
        if let Some(intercepts) = &self.intercepts {
            intercepts.add_to(&mut self.means);
        }
        if self.upper.is_empty() {
            for ((error, y), mean) in self.errors.iter_mut().zip(&self.lower).zip(&self.means) {
                *error = y - mean;
            }
        } else {
            self.draw_errors(stream);
        }
        if let Some(intercepts) = &mut self.intercepts {
            intercepts.redraw(&self.roots, self.sigma, &mut self.errors, &mut self.means, stream);
        }
        if !self.scores.is_empty() {
            self.score(residuals);
        }
        if let Some(slopes) = slopes {
            slopes.refit_hidden([&mut self.errors, &mut self.means], targets, self.sigma, stream);
        }
        if let Some(prior) = &self.prior {
            let (errors, roots) = (&self.errors[..], &self.roots[..self.errors.len()]);
            let squares = sum(errors.len(), |row| (errors[row] * roots[row]) * (errors[row] * roots[row]));
            self.sigma = prior.draw_sigma(squares, self.training_rows, stream);
        }
        if self.has_weights {
            self.even_out(stream);
        }
        self.set_targets(targets, residuals)
    }

    /// From truncated normals, by inverting the distribution function.
    #[inline(always)]
    fn draw_errors<S: Simd>(&mut self, stream: &mut Stream<S>) {
        stream.generators.fill(&mut self.words);
        let (rows, sigma) = (self.errors.len(), self.sigma as f32);
        let [lower, upper, means, roots, spreads] =
            [&self.lower, &self.upper, &self.means, &self.tightness, &self.spreads].map(|list| &list[..rows]);
        let (errors, words, precision) = (&mut self.errors[..rows], &self.words[..rows], 1.0 / sigma);
        let mut far = 0;
        for row in 0..rows {
            let scale = roots[row] * precision;
            let (low, high) = ((lower[row] - means[row]) * scale, (upper[row] - means[row]) * scale);
            far |= u32::from((low < high) & ((low > FAR) | (high < -FAR)));
            let from = normal_tails(clamp(low, -FARTHEST, FARTHEST));
            let to = normal_tails(clamp(high, -FARTHEST, FARTHEST));
            let (uniform, complement) = uniform_pair(words[row]);
            let drawn = normal_quantile(from.0 * complement + to.0 * uniform, from.1 * complement + to.1 * uniform);
            errors[row] = clamp(drawn, low, high) * sigma * spreads[row];
        }
        for row in (0..rows).take_while(|_| far != 0) {
            let [low, high] = [lower, upper].map(|end| (end[row] - means[row]) * (roots[row] * precision));
            if low < high && (low > FAR || high < -FAR) {
                let (side, near, far) = if low > FAR { (1.0, low, high) } else { (-1.0, -high, -low) };
                errors[row] = side * stream.normal_between(near.into(), far.into()) as f32 * sigma * spreads[row];
            }
        }
    }

    /// The scores are independent of the trees and of σ, so they may be kept while σ is drawn.
    #[inline(always)]
    fn score(&mut self, residuals: &[Values]) {
        let (precision, lightness) = (1.0 / self.stand_in_sigma() as f32, 1.0 / self.heaviest);
        let blocks = self.errors.chunks(BLOCK).zip(self.roots.chunks(BLOCK)).zip(residuals);
        for (((errors, roots), residuals), scores) in blocks.zip(self.scores.chunks_mut(BLOCK)) {
            for (((error, root), &residual), score) in errors.iter().zip(roots).zip(&residuals.0).zip(scores) {
                *score = (residual as f32 - root * root * lightness * error) * precision;
            }
        }
    }

    /// A light row's error is the stand-in's and more noise. This draws the first given their sum.
    #[inline(always)]
    fn even_out<S: Simd>(&mut self, stream: &mut Stream<S>) {
        stream.generators.fill(&mut self.words);
        let (sigma, lightness) = (self.stand_in_sigma() as f32, 1.0 / self.heaviest);
        let fresh = if self.scores.is_empty() { sigma } else { sigma * (1.0 - OVERSHOOT * OVERSHOOT).sqrt() };
        for ((error, root), &word) in self.errors.iter_mut().zip(&self.roots).zip(&self.words) {
            let share = root * root * lightness;
            *error = share * *error + fresh * at_least(1.0 - share, 0.0).sqrt() * to_normal(word);
        }
        for (error, score) in self.errors.iter_mut().zip(&self.scores) {
            *error += OVERSHOOT * sigma * score;
        }
        if self.overshoots {
            self.scores.resize(self.errors.len(), 0.0);
        }
    }

    #[inline(always)]
    fn set_targets(&self, targets: &mut [Values], residuals: &mut [Values]) -> i64 {
        // `round` takes less than 2²², so it rounds to sixteen steps. Anything clamped is beyond the kernels' limit.
        const LARGEST: f32 = 4e6;
        let mut total = 0;
        let blocks = self.errors.chunks(BLOCK).zip(self.roots.chunks(BLOCK));
        for (((errors, roots), targets), residuals) in blocks.zip(targets).zip(residuals) {
            let mut block_total = 0;
            for (((error, &root), target), residual) in
                errors.iter().zip(roots).zip(&mut targets.0).zip(&mut residuals.0)
            {
                let coarse = round(clamp(error * 0.0625, -LARGEST, LARGEST));
                let new = if root > 0.0 { 16 * coarse } else { *residual };
                block_total += if root > 0.0 { coarse } else { 0 };
                (*target, *residual) = (target.wrapping_sub(*residual).wrapping_add(new), new);
            }
            total += 16 * i64::from(block_total);
        }
        total
    }

    /// Of the training rows given the intercepts, as of the last `redraw`. A grid step is `unit`.
    #[inline(always)]
    pub(crate) fn log_likelihood(&self, unit: f64) -> f64 {
        let (rows, precision) = (self.means.len(), 1.0 / self.sigma as f32);
        let upper = if self.upper.is_empty() { &self.lower } else { &self.upper };
        let [lower, upper, means, roots] = [&self.lower, upper, &self.means, &self.tightness].map(|list| &list[..rows]);
        let constant = (LN_SQRT_TAU + libm::log(self.sigma * unit)) as f32;
        let mut terms = vec![0.0; rows];
        for (row, term) in terms.iter_mut().enumerate() {
            let scale = roots[row] * precision;
            let (low, high) = ((lower[row] - means[row]) * scale, (upper[row] - means[row]) * scale);
            let from = normal_tails(clamp(low, -FARTHEST, FARTHEST));
            let to = normal_tails(clamp(high, -FARTHEST, FARTHEST));
            let mass = if low > 0.0 { from.1 - to.1 } else { to.0 - from.0 };
            let is_seen = lower[row] == upper[row];
            let logarithm = ln(at_least(if is_seen { roots[row] } else { mass }, 1e-11));
            let value = if is_seen { logarithm - 0.5 * low * low - constant } else { logarithm };
            *term = if roots[row] > 0.0 { at_least(value, -1e6) } else { 0.0 };
        }
        sum(rows, |row| terms[row])
    }
}
