//! From a fit that is averaged over rows to their average outcome.

use bartsel_coordinator::Others;

use crate::family::Family;
use crate::input::range;

/// A table of this many steps saves working out the outcome of each of many thousand draws.
const STEPS: usize = 256;

/// Rows that differ in what `others` add to their fits.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub(super) family: &'a dyn Family,
    pub(super) others: &'a Others,
    /// The standard deviation of the noise about a fit.
    pub(super) noise: f64,
}

impl Rows<'_> {
    /// Where their mean fit is this.
    pub(super) fn outcome(&self, fit: f64) -> f64 {
        let typical = |amount: f64| self.family.typical(fit + amount, self.noise);
        if self.family.averages_fits() { typical(0.0) } else { self.others.mean(typical) }
    }

    /// The same, quickly, for any fit in the range of `fits`.
    pub(super) fn tabulated(&self, fits: impl Iterator<Item = f64>) -> impl Fn(f64) -> f64 {
        let (low, high) = range(fits);
        let step = (high - low) / STEPS as f64;
        let table: Vec<f64> = (0..=STEPS).map(|place| self.outcome(low + step * place as f64)).collect();
        move |fit| {
            let position = (fit - low) / step;
            if self.family.averages_fits() || !(0.0..STEPS as f64).contains(&position) {
                return self.outcome(fit);
            }
            let below = position as usize;
            table[below] + position.fract() * (table[below + 1] - table[below])
        }
    }

    /// Between rows that are otherwise alike, pooled over all such pairs (Mantel and Haenszel 1959).
    pub(super) fn odds_ratio(&self, [from, to]: [f64; 2]) -> f64 {
        let chance = |fit: f64| self.family.typical(fit, self.noise);
        let only = |one: f64, other: f64| self.others.mean(|rest| chance(one + rest) * (1.0 - chance(other + rest)));
        only(to, from).max(1e-100) / only(from, to).max(1e-100)
    }

    /// For a survival time, the share that outlasts `time` in one draw.
    pub(super) fn outlasting(&self, time: f64, draw: usize, fit: f64) -> f64 {
        self.others.mean(|amount| self.family.outlasting(time, draw, fit + amount, self.noise))
    }
}
