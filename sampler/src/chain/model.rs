//! The arithmetic of a leaf: its value's posterior, and the likelihood ratio of splitting it.

use super::tree::Leaf;
use crate::math::lanewise::{at_least, ln, ln_bounds};

/// The normal model of a leaf, in grid units.
#[derive(Clone, Copy)]
pub(crate) struct LeafModel {
    pub(crate) sigma: f64,
    /// σ²/τ²: how many rows the prior is worth.
    prior_rows: f64,
    /// 1/(2σ²).
    half_precision: f64,
}

/// The log Metropolis ratio of a birth, ready for the two sums that it still needs.
pub(super) struct BirthRatio {
    /// The square of the factor that does not depend on them.
    squared_factor: f32,
    /// The weights of the squared sums of the left child, the right child and their parent.
    weights: [f64; 3],
}

impl LeafModel {
    pub(crate) fn new(sigma: f64, tau: f64) -> Self {
        Self { sigma, prior_rows: sigma * sigma / (tau * tau), half_precision: 0.5 / (sigma * sigma) }
    }

    #[inline(always)]
    pub(super) fn birth_ratio(self, left_rows: u32, right_rows: u32, odds: f64) -> BirthRatio {
        let (left, right) = (f64::from(left_rows) + self.prior_rows, f64::from(right_rows) + self.prior_rows);
        let parent = left + f64::from(right_rows);
        let inverse = 1.0 / (left * right * parent);
        let squared_factor = odds * odds * self.prior_rows * parent * parent * inverse;
        let scale = self.half_precision * inverse;
        BirthRatio {
            squared_factor: at_least(squared_factor as f32, f32::MIN_POSITIVE),
            weights: [scale * right * parent, scale * left * parent, scale * left * right],
        }
    }

    #[inline(always)]
    pub(super) fn draw_value(self, leaf: &Leaf, normal: f64) -> i64 {
        // Adding 1.5 · 2⁵² leaves the nearest integer in the low bits.
        const ROUNDER: f64 = 6_755_399_441_055_744.0;
        let rows = f64::from(leaf.count) + self.prior_rows;
        let value = (partial_sum(leaf) as f64 + self.sigma * normal * rows.sqrt()) * (1.0 / rows);
        (value + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64
    }
}

impl BirthRatio {
    #[inline(always)]
    fn ln(&self, ln_squared_factor: f32, [left_sum, right_sum]: [i64; 2]) -> f64 {
        let (left, right, parent) = (left_sum as f64, right_sum as f64, (left_sum + right_sum) as f64);
        let [a, b, c] = self.weights;
        (a * left * left + b * right * right) + (0.5 * f64::from(ln_squared_factor) - c * parent * parent)
    }

    #[inline(always)]
    pub(super) fn exact(&self, sums: [i64; 2]) -> f64 {
        self.ln(ln(self.squared_factor), sums)
    }

    /// The log ratio, if it exceeds `threshold`. Most moves fail by so much that a bound on the logarithm shows it.
    #[inline(always)]
    pub(super) fn accepts_birth(&self, threshold: f64, sums: [i64; 2]) -> Option<f64> {
        if threshold >= self.ln(ln_bounds(self.squared_factor)[1], sums) {
            return None;
        }
        Some(self.exact(sums)).filter(|&ln_ratio| threshold < ln_ratio)
    }

    #[inline(always)]
    pub(super) fn accepts_death(&self, threshold: f64, sums: [i64; 2]) -> bool {
        threshold < -self.ln(ln_bounds(self.squared_factor)[0], sums) && threshold < -self.exact(sums)
    }
}

/// What the other trees leave unexplained in a leaf.
#[inline(always)]
pub(super) fn partial_sum(leaf: &Leaf) -> i64 {
    leaf.sum + i64::from(leaf.count) * i64::from(leaf.value)
}
