//! Trees for the logarithm of a hazard or a rate (Murray 2021; Linero, Basak, Li and Sinha 2022).
//!
//! A row's count is Poisson, with a mean of e^f times its share of a baseline. With a gamma prior on e^(a leaf's value),
//! a leaf needs only its observed and its expected count. Each piece of the baseline has the prior 1/h.
//!
//! Counts may vary more than Poisson's do, so the likelihood is raised to one over their dispersion. That is estimated
//! over the second half of burn-in, and then stays as it is.

use std::borrow::Cow;

use super::masks::Mask;
use super::problem::Problem;
use super::slopes::moment;
use super::step::{Proposal, Stepper};
use super::tree::{Leaf, Tree};
use crate::data::{Events, MAX_POSITION};
use crate::kernel::{BLOCK, Simd, Values, shift_rows};
use crate::math::lanewise::{at_least, exp};
use crate::math::masked::{Block, scale, sum};
use crate::math::stream::Stream;

/// Grid steps in one unit of f.
pub(crate) const STEPS_PER_LOG: f64 = 65_536.0;
/// No leaf's value or sum of them is taken as larger in size, so that single precision holds every count.
const LARGEST: f64 = 30.0;
/// The logistic law of this scale is much like the standard normal.
const LOGISTIC_SCALE: f64 = 0.58;

pub(crate) struct Hazards<'a> {
    events: Cow<'a, Events>,
    subjects: Option<&'a [u32]>,
    /// Zero for a row that does not train.
    weights: Vec<f64>,
    /// Each row's counts, times its weight.
    observed: Vec<Block>,
    expected: Vec<Block>,
    /// What those would be with a slope that has been proposed.
    proposed: Vec<Block>,
    /// Each piece's events and time at risk, likewise.
    counts: Vec<f64>,
    times: Vec<f64>,
    baseline: Vec<f64>,
    /// Of the leaves' prior, under which a value has about the mean 0 and the variance τ².
    shape: f64,
    rate: f64,
    /// Of the dispersion.
    estimate: f64,
    /// That, or 1 if it is less.
    pub(crate) dispersion: f64,
}

/// A leaf's count, and what it would be expected to be if the leaf's value were 0.
#[derive(Clone, Copy)]
pub(crate) struct Tally([f64; 2]);

fn factor(steps: i32) -> f64 {
    libm::exp(f64::from(steps) / STEPS_PER_LOG)
}

fn ln_logistic(value: f32, [centre, scale]: [f64; 2]) -> f64 {
    let distance = (f64::from(value) - centre).abs() / scale;
    -distance - 2.0 * libm::log1p(libm::exp(-distance)) - libm::log(scale)
}

impl<'a> Hazards<'a> {
    /// `tau` is in grid steps.
    pub(crate) fn new(problem: &Problem<'a>, events: &'a Events, tau: f64) -> Self {
        let (structure, rows) = (problem.data.structure(), problem.y.len());
        let events = problem.origins.as_ref().map_or(Cow::Borrowed(events), |rows| Cow::Owned(events.of_rows(rows)));
        let weights: Vec<f64> =
            (0..rows).map(|row| f64::from(problem.is_training[row]) * problem.data.weight(row)).collect();
        let mut observed = vec![[0.0; BLOCK]; rows.div_ceil(BLOCK)];
        for ((count, row), weight) in observed.as_flattened_mut().iter_mut().zip(events.rows()).zip(&weights) {
            *count = (weight * row[2]) as f32;
        }
        let rate = (STEPS_PER_LOG / tau).powi(2);
        Self {
            subjects: structure.subjects.as_deref(),
            expected: observed.clone(),
            proposed: Vec::new(),
            observed,
            counts: events.counts(|row| weights[row]),
            times: events.times_at_risk(|row| weights[row]),
            baseline: Vec::new(),
            shape: rate + 0.5,
            rate,
            estimate: 1.0,
            dispersion: 1.0,
            events,
            weights,
        }
    }

    /// Draws the baseline, and moves the dispersion this `share` of the way to its estimate. The `residuals` hold minus f.
    #[inline(always)]
    pub(crate) fn redraw<S: Simd>(&mut self, residuals: &[Values], share: f64, stream: &mut Stream<S>) {
        for (risks, residuals) in self.expected.iter_mut().zip(residuals) {
            for (risk, &residual) in risks.iter_mut().zip(&residuals.0) {
                let size = LARGEST as f32;
                *risk = exp(-at_least(-at_least(residual as f32 / -STEPS_PER_LOG as f32, -size), -size));
            }
        }
        let (expected, weights) = (self.expected.as_flattened_mut(), &self.weights);
        let times = self.events.times_at_risk(|row| weights[row] * f64::from(expected[row]));
        let draw = |(count, time): (&f64, f64)| stream.any_gamma(count / self.dispersion) * self.dispersion / time;
        self.baseline = self.counts.iter().zip(times).map(draw).collect();
        let exposure = self.events.exposure(&self.baseline);
        for (row, weight) in weights.iter().enumerate() {
            expected[row] = (f64::from(expected[row]) * exposure(row) * weight) as f32;
        }
        expected[weights.len()..].fill(0.0);
        if share > 0.0 {
            let residuals = (0..weights.len()).map(|row| self.residual(row));
            let estimate = Events::dispersion(residuals, self.total().max(1e-30), self.subjects);
            self.estimate += share * (estimate - self.estimate);
            self.dispersion = self.estimate.clamp(1.0, 1e15);
        }
    }

    /// A Metropolis–Hastings step for the `slope` of a line, whose prior is normal with this `precision`. It proposes about
    /// Newton's step, with tails so heavy that a chain far from the mode could come back, and so may leave.
    #[inline(always)]
    pub(super) fn step_slope<S: Simd>(
        &mut self,
        heights: &[[i16; BLOCK]],
        slope: f32,
        precision: f64,
        stream: &mut Stream<S>,
    ) -> f32 {
        let (seen, scale) = (moment::<1>(heights, &self.observed), STEPS_PER_LOG * self.dispersion);
        let from = |slope: f32, sums: [f64; 2]| {
            let curvature = sums[1] / STEPS_PER_LOG / scale + precision;
            let newton = ((seen - sums[0]) / scale - precision * f64::from(slope)) / curvature;
            // A longer step could overshoot by far.
            let longest = STEPS_PER_LOG / f64::from(MAX_POSITION);
            [f64::from(slope) + newton.clamp(-longest, longest), LOGISTIC_SCALE / curvature.sqrt()]
        };
        let forth = from(slope, [moment::<1>(heights, &self.expected), moment::<2>(heights, &self.expected)]);
        let share = stream.uniform();
        let new = (forth[0] + forth[1] * libm::log(share / (1.0 - share))) as f32;
        let change = (new - slope) / STEPS_PER_LOG as f32;

        // The gains come first, as a difference of two sums would lose them in rounding.
        self.proposed.clone_from(&self.expected);
        for (gain, &height) in self.proposed.as_flattened_mut().iter_mut().zip(heights.as_flattened()) {
            *gain *= exp(-at_least(-change * f32::from(height), -LARGEST as f32)) - exp(0.0);
        }
        let ln_likelihood = (f64::from(change) * seen - moment::<0>(heights, &self.proposed)) / self.dispersion;
        let rows = self.proposed.as_flattened_mut().iter_mut().zip(self.expected.as_flattened());
        rows.for_each(|(proposed, expected)| *proposed += expected);
        let back = from(new, [moment::<1>(heights, &self.proposed), moment::<2>(heights, &self.proposed)]);

        let ln_prior = precision / 2.0 * (f64::from(slope).powi(2) - f64::from(new).powi(2));
        if stream.ln_uniform() < ln_likelihood + ln_prior + ln_logistic(slope, back) - ln_logistic(new, forth) {
            std::mem::swap(&mut self.expected, &mut self.proposed);
            return new;
        }
        slope
    }

    fn total(&self) -> f64 {
        self.counts.iter().sum()
    }

    fn residual(&self, row: usize) -> f64 {
        f64::from(self.observed.as_flattened()[row] - self.expected.as_flattened()[row])
    }

    /// A row's residual for a scan, in thousandths of the mean count.
    pub(crate) fn coarse_residual(&self, row: usize) -> i32 {
        (1000.0 * self.residual(row) * self.weights.len() as f64 / self.total()) as i32
    }

    /// The baseline and f can trade any constant. Outputs give f this one, in grid steps: the logarithm of the
    /// baseline's mean over the time at risk.
    pub(crate) fn level(&self) -> i32 {
        let total: f64 = self.baseline.iter().zip(&self.times).map(|(hazard, time)| hazard * time).sum();
        (libm::log((total / self.times.iter().sum::<f64>()).clamp(1e-30, 1e30)) * STEPS_PER_LOG) as i32
    }

    /// What is then left of the baseline, unless that is nothing.
    pub(crate) fn relative_baseline(&self) -> impl Iterator<Item = f32> {
        let level = factor(self.level());
        self.baseline.iter().filter(|_| self.baseline.len() > 1).map(move |hazard| (hazard / level).min(1e30) as f32)
    }

    /// Of the training rows, less that of a perfect fit.
    pub(crate) fn log_likelihood(&self) -> f64 {
        let rows = self.observed.as_flattened().iter().zip(self.expected.as_flattened());
        -0.5 * rows.map(|(&count, &mean)| Events::deviance(count.into(), mean.into())).sum::<f64>() / self.dispersion
    }

    /// The shape and the rate of e^(a leaf's value), given its rows.
    fn posterior(&self, Tally([observed, expected]): Tally) -> [f64; 2] {
        [self.shape + observed.max(0.0) / self.dispersion, self.rate + expected.max(0.0) / self.dispersion]
    }

    /// The log Metropolis ratio of a birth. `odds` is the prior ratio times the proposal ratio.
    fn ln_ratio(&self, odds: f64, left: Tally, right: Tally) -> f64 {
        let ln_volume = |tally| {
            let [shape, rate] = self.posterior(tally);
            libm::lgamma(shape) - shape * libm::log(rate)
        };
        libm::log(odds) + ln_volume(left) + ln_volume(right)
            - ln_volume(left.plus(1.0, right))
            - ln_volume(Tally([0.0; 2]))
    }
}

impl Tally {
    fn plus(self, times: f64, other: Self) -> Self {
        Self([0, 1].map(|part| self.0[part] + times * other.0[part]))
    }
}

impl<S: Simd> Stepper<'_, S> {
    #[inline(always)]
    fn tally(&self, hazards: &Hazards, mask: Mask, value: i32) -> Tally {
        let rows = self.residuals.masks.rows(mask);
        Tally([sum(&hazards.observed, rows), sum(&hazards.expected, rows) / factor(value)])
    }

    /// One tree's step: a birth or a death, then new leaf values.
    #[inline(always)]
    pub(crate) fn step_hazards(&mut self, tree: &mut Tree, hazards: &mut Hazards, tallies: &mut Vec<Tally>) {
        let (proposal, threshold) = (self.propose::<f64>(tree), self.stream.ln_uniform());
        tallies.clear();
        for leaf in &tree.leaves {
            tallies.push(self.tally(hazards, leaf.mask, leaf.value));
        }
        match proposal {
            Proposal::Birth { leaf, left_rows, ratio: odds } => {
                let left = self.tally(hazards, self.proposal_mask, tree.leaves[leaf].value);
                let right = tallies[leaf].plus(-1.0, left);
                let ln_ratio = hazards.ln_ratio(odds, left, right);
                if threshold < ln_ratio {
                    let child = Leaf { count: left_rows, mask: self.proposal_mask, ..tree.leaves[leaf] };
                    self.give_birth(tree, leaf, child, ln_ratio);
                    tallies[leaf] = right;
                    tallies.push(left);
                }
            }
            Proposal::Death { place, children: [left, right], ratio: odds } => {
                if threshold < -hazards.ln_ratio(odds, tallies[left], tallies[right]) {
                    let value = tree.leaves[right].value;
                    self.set_value(hazards, &mut tree.leaves[left], value);
                    self.prune(tree, place);
                    self.residuals.settle();
                    tallies[right] = tallies[right].plus(1.0, tallies[left]);
                    tallies.swap_remove(left);
                }
            }
            Proposal::Invalid => {}
        }
        for (leaf, &tally) in tree.leaves.iter_mut().zip(&*tallies) {
            let [shape, rate] = hazards.posterior(tally);
            let value = libm::log(self.stream.any_gamma(shape) / rate).clamp(-LARGEST, LARGEST);
            self.set_value(hazards, leaf, (value * STEPS_PER_LOG).round() as i32);
        }
    }

    #[inline(always)]
    fn set_value(&mut self, hazards: &mut Hazards, leaf: &mut Leaf, value: i32) {
        let rows = self.residuals.masks.rows(leaf.mask);
        scale(&mut hazards.expected, rows, factor(value - leaf.value) as f32);
        shift_rows(self.simd, &mut self.residuals.values, rows, leaf.value - value);
        leaf.value = value;
    }
}
