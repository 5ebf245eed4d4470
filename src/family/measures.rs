//! How good cross-validated predictions are. Every row counts alike.

use bartsel_coordinator::HeldOut;
use bartsel_sampler::math::spread;

use super::{Observed, likeliest};

/// Concordance compares every pair of this many rows at most, evenly spaced.
const PAIRED_ROWS: usize = 5000;

/// Over the rows that every part held out.
pub(super) fn mean(parts: &[HeldOut], value: impl Fn(usize) -> f64) -> f64 {
    let rows = (0..parts[0].fits.len()).filter(|&row| parts.iter().all(|part| !part.fits[row].is_nan()));
    rows.clone().map(value).sum::<f64>() / rows.count().max(1) as f64
}

pub(super) fn of_classes(
    observed: &Observed,
    parts: &[HeldOut],
    chances: impl Fn(usize) -> Vec<f64>,
) -> Vec<(&'static str, f64)> {
    let class = |row: usize| observed.values[row] as usize;
    vec![
        ("log_loss", mean(parts, |row| -libm::log(chances(row)[class(row)].max(1e-15)))),
        ("accuracy", mean(parts, |row| f64::from(likeliest(&chances(row)) == class(row)))),
    ]
}

/// Of the pairs of rows whose order is known, the share that the fits put in that order (Harrell et al. 1982).
pub(super) fn concordance(observed: &Observed, fits: &[f64]) -> f64 {
    let values = &observed.values;
    let rows: Vec<usize> = spread(fits.len(), PAIRED_ROWS).filter(|&row| !fits[row].is_nan()).collect();
    let is_seen = |row: usize| observed.events.get(row) != Some(&false);
    let (mut right, mut pairs) = (0.0, 0.0);
    for &first in rows.iter().filter(|&&row| is_seen(row)) {
        let is_later = |&&row: &&usize| values[row] > values[first] || (values[row] == values[first] && !is_seen(row));
        for &later in rows.iter().filter(is_later).filter(|&&row| observed.entry(row) < values[first]) {
            right += if fits[later] == fits[first] { 0.5 } else { f64::from(fits[later] > fits[first]) };
            pairs += 1.0;
        }
    }
    if pairs > 0.0 { right / pairs } else { 0.5 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn concordance_counts_only_the_pairs_whose_order_is_known() {
        let (values, events, fits) = (vec![1.0, 2.0, 3.0, 3.0], vec![true, false, true, false], [1.0, 0.0, 2.0, 2.0]);
        let mut observed = Observed { values, events, ..Observed::default() };
        assert_eq!(concordance(&observed, &fits), 2.5 / 4.0);
        observed.entries = vec![0.0, 1.0, 0.0, 0.0];
        assert_eq!(concordance(&observed, &fits), 2.5 / 3.0);
    }
}
