//! A response that is seen only in part.

use crate::error::{Error, require};
use crate::math::special::{probit, truncated_normal};

/// The mean and the spread are estimated from this many rows at most, evenly spaced.
const ROWS: usize = 5000;
const STEPS: usize = 60;

/// For each row, the bounds of a hidden number with normal errors. Censored times, ordered classes and counts are all of
/// this kind. A bound may be infinite, and equal bounds are the number itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Intervals {
    bounds: Vec<[f64; 2]>,
    /// Of the normal distribution that fits best without predictors.
    #[doc(hidden)]
    pub mean: f64,
    #[doc(hidden)]
    pub sd: f64,
}

impl Intervals {
    /// Each row's lower and upper bound. A finite one must lie within ±10⁶.
    pub fn new(bounds: Vec<[f64; 2]>) -> Result<Self, Error> {
        let is_bound = |bound: f64, open: f64| bound == open || bound.abs() <= 1e6;
        let is_interval =
            |&[low, high]: &[f64; 2]| low <= high && is_bound(low, f64::NEG_INFINITY) && is_bound(high, f64::INFINITY);
        require(bounds.iter().all(is_interval), "a response has impossible bounds")?;
        let finite = || bounds.as_flattened().iter().copied().filter(|bound| bound.is_finite());
        let (low, high) = (finite().fold(f64::MAX, f64::min), finite().fold(f64::MIN, f64::max));
        require(high - low >= 1e-6, "the response hardly varies")?;

        // Fisher scoring, held near the bounds for data that says almost nothing.
        let (width, some) = (high - low, bounds.iter().step_by(bounds.len().div_ceil(ROWS)));
        let (mut mean, mut sd) = (low.midpoint(high), width / 2.0);
        for _ in 0..STEPS {
            let [sum, squares, information] = some.clone().fold([0.0, 0.0, 1e-9], |[sum, squares, total], bounds| {
                let (score, information) = truncated_normal(bounds.map(|bound| (bound - mean) / sd));
                [sum + score, squares + score * score, total + information]
            });
            mean = (mean + sd * (sum / information).clamp(-1.0, 1.0)).clamp(low - 2.0 * width, high + 2.0 * width);
            sd = (sd * (squares / information).sqrt().clamp(0.5, 2.0)).clamp(0.01 * width, 1e3 * width);
        }
        Ok(Self { bounds, mean, sd })
    }

    /// Ordered `codes` as steps that cut a standard normal into their shares of the rows (Kowal and Canale 2020). Also
    /// returns where each step ends. The codes count from 0, and each of the `count` is in use.
    #[doc(hidden)]
    pub fn of_steps(codes: &[usize], count: usize, weight: impl Fn(usize) -> f64) -> Result<(Self, Vec<f64>), Error> {
        let mut rows = vec![0.0; count];
        codes.iter().enumerate().for_each(|(row, &code)| rows[code] += weight(row));
        let (mut edges, mut below, total) = (vec![f64::NEG_INFINITY], 0.0, rows.iter().sum::<f64>());
        for own in &rows[..count - 1] {
            below += own;
            edges.push(probit(below / total).max(edges[edges.len() - 1]));
        }
        edges.push(f64::INFINITY);
        Ok((Self::new(codes.iter().map(|&code| [edges[code], edges[code + 1]]).collect())?, edges[1..count].to_vec()))
    }

    /// Each row's lower and upper bound.
    pub fn bounds(&self) -> &[[f64; 2]] {
        &self.bounds
    }

    /// Each row's expected value, knowing only its bounds.
    pub(crate) fn typical(&self) -> Vec<f64> {
        let standard = |bounds: &[f64; 2]| truncated_normal(bounds.map(|bound| (bound - self.mean) / self.sd)).0;
        self.bounds.iter().map(|bounds| self.mean + self.sd * standard(bounds)).collect()
    }

    pub(super) fn of_rows(&self, rows: &[usize]) -> Self {
        Self { bounds: rows.iter().map(|&row| self.bounds[row]).collect(), ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::normal_scores;

    #[test]
    fn heavy_censoring_leaves_the_mean_and_the_spread_recoverable() {
        let values = normal_scores(&(0..2000).map(f64::from).collect::<Vec<_>>());
        let censor = |z: f64| if z < -0.8 { [5.0 + 2.0 * z; 2] } else { [3.4, f64::INFINITY] };
        let found = Intervals::new(values.into_iter().map(censor).collect()).unwrap();
        assert!((found.mean - 5.0).abs() < 0.05 && (found.sd - 2.0).abs() < 0.05, "{} {}", found.mean, found.sd);
    }

    #[test]
    fn impossible_bounds_are_refused() {
        for bad in [[2.0, 1.0], [f64::NAN, 1.0], [f64::INFINITY; 2], [0.0, 1e300]] {
            assert!(Intervals::new(vec![[0.0, 1.0], bad]).is_err());
        }
        assert!(Intervals::new(vec![[f64::NEG_INFINITY, f64::INFINITY]; 2]).is_err());
    }
}
