//! From a fit that is averaged over rows to their average outcome.

use bartsel_coordinator::Others;

use crate::family::Family;
use crate::input::range;

/// A table of this many steps saves working out the outcome of each of a thousand draws.
const STEPS: usize = 32;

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

    /// The same for each of many.
    pub(super) fn outcomes(&self, fits: &[f64]) -> Vec<f64> {
        if self.family.averages_fits() {
            return fits.iter().map(|&fit| self.outcome(fit)).collect();
        }
        let (low, high) = range(fits.iter().copied());
        let step = (high - low) / STEPS as f64;
        let table: Vec<f64> = (0..=STEPS).map(|place| self.outcome(low + step * place as f64)).collect();
        let outcome = |&fit: &f64| {
            let position = (fit - low) / step;
            if !(0.0..STEPS as f64).contains(&position) {
                return self.outcome(fit);
            }
            let below = position as usize;
            table[below] + position.fract() * (table[below + 1] - table[below])
        };
        fits.iter().map(outcome).collect()
    }

    /// The chance that a row is positive at the fit `one`, and a row that is otherwise alike is not at `other`.
    pub(super) fn discordance(&self, one: f64, other: f64) -> f64 {
        let chance = |fit: f64| self.family.typical(fit, self.noise);
        self.others.mean(|amount| chance(one + amount) * (1.0 - chance(other + amount))).max(1e-100)
    }

    /// For a survival time, the share that outlasts `time` in one draw.
    pub(super) fn outlasting(&self, time: f64, draw: usize, fit: f64) -> f64 {
        self.others.mean(|amount| self.family.outlasting(time, draw, fit + amount, self.noise))
    }
}
