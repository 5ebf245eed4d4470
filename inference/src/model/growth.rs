//! A count of mean μ often has a variance in proportion to μ(1 + κμ), as a negative binomial one does. Were it taken as in
//! proportion to μ, the few largest counts would decide every test.

use bartsel_sampler::Events;
use bartsel_sampler::math::spread;

use crate::TUNING;

/// 1/(1 + κμ) for each row of a rate. `None` unless some κ is clearly likelier than 0.
pub(crate) fn dampers(events: &Events, expected: &[f64]) -> Option<Vec<f64>> {
    let growth = (events.pieces() == 1).then(|| growth(events, expected)).filter(|&growth| growth > 0.0)?;
    Some(expected.iter().map(|mean| 1.0 / (1.0 + growth * mean)).collect())
}

fn growth(events: &Events, expected: &[f64]) -> f64 {
    // The normal likelihood is no guide to counts that are mostly 0.
    let means = spread(expected.len(), TUNING.scan_rows).map(|row| (expected[row], events.rows()[row][2]));
    let rows: Vec<[f64; 2]> =
        means.filter(|row| row.0 >= 1.0).map(|(mean, count)| [mean, (count - mean).powi(2) / mean]).collect();
    let cost = |growth: f64| {
        let squares: f64 = rows.iter().map(|[mean, square]| square / (1.0 + growth * mean)).sum();
        let ln_sizes: f64 = rows.iter().map(|[mean, _]| libm::log1p(growth * mean)).sum();
        (rows.len() as f64 * libm::log(squares.max(1e-30)) + ln_sizes) / 2.0
    };
    let largest = rows.iter().fold(0.0, |largest, row| row[0].max(largest));
    let growths = std::iter::successors(Some(1.0), |growth| Some(growth / 4.0)).take_while(|own| own * largest > 1.0);
    let costs = growths.map(|growth| (cost(growth), growth));
    costs.fold((cost(0.0) - TUNING.least_cost, 0.0), |best, own| if own.0 < best.0 { own } else { best }).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_damped_by_as_much_as_their_variance_outgrows_their_mean() {
        let means: Vec<f64> = (0..400).map(|row| f64::from(16 + row / 2)).collect();
        let counts = |variance: fn(f64) -> f64| {
            let row = |(&mean, sign): (&f64, &f64)| [0.0, 1.0, mean + sign * variance(mean).sqrt()];
            Events::new(means.iter().zip([1.0, -1.0].iter().cycle()).map(row).collect()).unwrap()
        };
        assert_eq!(dampers(&counts(|mean| 5.0 * mean), &means), None);
        assert_eq!(dampers(&counts(|mean| 2.0 * mean * (1.0 + mean / 16.0)), &means).unwrap()[0], 0.5);
    }
}
