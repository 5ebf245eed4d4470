//! A response that counts events over a time at risk.

use crate::error::{Error, require};

/// A baseline has at most this many pieces.
pub const MAX_PIECES: usize = 32;

/// For each row, how many events it had while it was at risk. Its hazard is e^f times a baseline, which is constant between
/// whole numbers of time and otherwise free. Survival times have several such pieces, and rates have one.
#[derive(Clone, Debug, PartialEq)]
pub struct Events {
    rows: Vec<[f64; 3]>,
    /// The `piece_of` each row's start and stop.
    ends: Vec<[(usize, f64); 2]>,
    pieces: usize,
}

/// The piece that a time ends or lies in, and how much of that has passed.
fn piece_of(time: f64) -> (usize, f64) {
    let whole = time as usize;
    let piece = if whole as f64 == time { whole.saturating_sub(1) } else { whole };
    (piece, time - piece as f64)
}

impl Events {
    /// Each row's start, its stop, and its count. Times lie from 0 to [`MAX_PIECES`], and events happen at the stop.
    pub fn new(rows: Vec<[f64; 3]>) -> Result<Self, Error> {
        let is_possible = |&[start, stop, count]: &[f64; 3]| {
            start >= 0.0 && stop - start >= 1e-13 && stop <= MAX_PIECES as f64 && (0.0..=1e12).contains(&count)
        };
        require(rows.iter().all(is_possible), "a response has an impossible time at risk, or count")?;
        require(rows.iter().any(|row| row[2] > 0.0), "a response has no events")?;
        let ends: Vec<_> = rows.iter().map(|row| [piece_of(row[0]), piece_of(row[1])]).collect();
        Ok(Self { pieces: ends.iter().map(|ends| ends[1].0 + 1).max().unwrap_or(1), rows, ends })
    }

    /// Each row's start, its stop, and its count.
    pub fn rows(&self) -> &[[f64; 3]] {
        &self.rows
    }

    /// How many pieces its baseline has.
    pub fn pieces(&self) -> usize {
        self.pieces
    }

    /// Each piece's events, over rows of this `weight`.
    pub(crate) fn counts(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut counts = vec![0.0; self.pieces];
        self.rows.iter().enumerate().for_each(|(place, row)| counts[self.ends[place][1].0] += weight(place) * row[2]);
        counts
    }

    /// Each piece's time at risk, likewise.
    pub(crate) fn times_at_risk(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        // Starts and stops are summed apart, so that one need not wait for the other.
        let mut sums = [[[0.0; 2]; MAX_PIECES]; 2];
        for (place, ends) in self.ends.iter().enumerate() {
            let weight = weight(place);
            for end in 0..2 {
                let sum = &mut sums[end][ends[end].0];
                *sum = [sum[0] + weight, sum[1] + weight * ends[end].1];
            }
        }
        let (mut times, mut staying) = (vec![0.0; self.pieces], 0.0);
        for piece in (0..self.pieces).rev() {
            let [starts, stops] = [sums[0][piece], sums[1][piece]];
            times[piece] = (staying + stops[1] - starts[1]).max(1e-100);
            staying += stops[0] - starts[0];
        }
        times
    }

    /// A row's expected count where f is 0, from each piece's baseline hazard.
    pub(crate) fn exposure(&self, hazards: &[f64]) -> impl Fn(usize) -> f64 {
        let mut before = [0.0; MAX_PIECES];
        (1..self.pieces).for_each(|piece| before[piece] = before[piece - 1] + hazards[piece - 1]);
        let until = move |(piece, part): (usize, f64)| before[piece] + part * hazards[piece];
        move |row| (until(self.ends[row][1]) - until(self.ends[row][0])).max(0.0)
    }

    /// Each row's expected count, under the baseline that suits these values of f best (Breslow 1974).
    #[doc(hidden)]
    pub fn expected(&self, fits: impl Iterator<Item = f64>, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let risks: Vec<f64> = fits.map(|fit| libm::exp(fit.clamp(-30.0, 30.0))).collect();
        let times = self.times_at_risk(|row| weight(row) * risks[row]);
        let hazards: Vec<f64> = self.counts(weight).iter().zip(times).map(|(count, time)| count / time).collect();
        (0..risks.len()).map(self.exposure(&hazards)).zip(risks).map(|(exposure, risk)| exposure * risk).collect()
    }

    /// Twice the log-likelihood that a row loses by its count's not being the `expected` one.
    #[doc(hidden)]
    pub fn deviance(count: f64, expected: f64) -> f64 {
        let surprise = if count > 0.0 { count * libm::log(count / expected.max(1e-30)) } else { 0.0 };
        (2.0 * (surprise + expected - count)).max(0.0)
    }

    /// The root of that, with the sign of the count's excess.
    #[doc(hidden)]
    pub fn residual(count: f64, expected: f64) -> f64 {
        Self::deviance(count, expected).sqrt().copysign(count - expected)
    }

    /// The variance of the `residuals` over what a Poisson count's would be. A subject's rows count together.
    #[doc(hidden)]
    pub fn dispersion(residuals: impl Iterator<Item = f64>, expected: f64, subjects: Option<&[u32]>) -> f64 {
        let Some(subjects) = subjects else { return residuals.map(|own| own * own).sum::<f64>() / expected };
        let mut totals = vec![0.0; subjects.iter().max().map_or(0, |&last| last as usize + 1)];
        residuals.zip(subjects).for_each(|(residual, &subject)| totals[subject as usize] += residual);
        Self::dispersion(totals.into_iter(), expected, None)
    }

    /// Each row's deviance residual, without predictors.
    pub(crate) fn surprises(&self) -> Vec<f64> {
        let expected = self.expected(self.rows.iter().map(|_| 0.0), |_| 1.0);
        self.rows.iter().zip(expected).map(|(row, mean)| Self::residual(row[2], mean)).collect()
    }

    pub(crate) fn of_rows(&self, rows: &[usize]) -> Self {
        let (rows, ends) = rows.iter().map(|&row| (self.rows[row], self.ends[row])).unzip();
        Self { rows, ends, pieces: self.pieces }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_at_risk_only_from_its_start_to_its_stop() {
        let events = Events::new(vec![[0.0, 1.0, 1.0], [0.5, 2.5, 0.0], [1.5, 2.0, 1.0], [0.0, 3.0, 1.0]]).unwrap();
        assert_eq!((events.counts(|_| 1.0), events.times_at_risk(|_| 1.0)), (vec![1.0; 3], vec![2.5, 2.5, 1.5]));
        assert!((0..4).map(events.exposure(&[1.0, 10.0, 100.0])).eq([1.0, 60.5, 5.0, 111.0]));
        let total: f64 = events.expected([0.3, -1.0, 2.0, 0.0].into_iter(), |_| 1.0).iter().sum();
        assert!((total - 3.0).abs() < 1e-12);
    }

    #[test]
    fn impossible_rows_are_refused() {
        for bad in [[1.0, 1.0, 0.0], [-1.0, 1.0, 0.0], [0.0, 33.0, 0.0], [0.0, f64::NAN, 0.0], [0.0, 1.0, -1.0]] {
            assert!(Events::new(vec![[0.0, 1.0, 1.0], bad]).is_err());
        }
        assert!(Events::new(vec![[0.0, 1.0, 0.0]; 2]).is_err());
    }
}
