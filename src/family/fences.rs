//! What is ordinary for a numeric response, and what is extreme.

use crate::input::range;

/// The bulk of the values leaves out this share at each end. An extreme one lies this many of its widths beyond it.
const TAIL: f64 = 0.02;
const WIDTHS: f64 = 2.0;

/// The limits of what is ordinary for a response.
pub(crate) struct Fences {
    low: f64,
    high: f64,
}

impl Fences {
    /// `None` if nearly all values are equal.
    pub(crate) fn of(values: &[f64]) -> Option<Self> {
        let (mut copy, outside) = (values.to_vec(), (TAIL * values.len() as f64).ceil() as usize);
        let ranks = [outside, values.len().checked_sub(1 + outside)?];
        let [low, high] = ranks.map(|rank| *copy.select_nth_unstable_by(rank, f64::total_cmp).1);
        let mut fences = Self { low: low - WIDTHS * (high - low), high: high + WIDTHS * (high - low) };
        // An amount that cannot be negative often has a long tail, which is ordinary if it is so as a ratio.
        if let Some(least) = values.iter().copied().filter(|&value| value > 0.0).reduce(f64::min).filter(|_| low >= 0.0)
        {
            fences.high = fences.high.max(high * (high / low.max(least)));
        }
        (high > low).then_some(fences)
    }

    pub(crate) fn clamp(&self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// `values`, with each extreme one replaced by the nearest that is ordinary.
    pub(crate) fn tamed(values: &[f64]) -> Vec<f64> {
        let Some(fences) = Self::of(values) else { return values.to_vec() };
        let (low, high) = range(values.iter().copied().filter(|&value| fences.clamp(value) == value));
        values.iter().map(|value| value.max(low).min(high)).collect()
    }
}
