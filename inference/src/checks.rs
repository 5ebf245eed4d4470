//! Checks of the assumptions that the tests rest on.

/// Neighbouring residuals must correlate by this many standard errors, and raise a score's variance by this factor.
const CLEAR: f64 = 3.0;
const MATERIAL: f64 = 1.15;

/// The correlation of each value with the next, passing over NaN.
fn with_next(values: &[f64]) -> f64 {
    let known = || values.iter().filter(|value| !value.is_nan());
    let mean = known().sum::<f64>() / known().count() as f64;
    let products =
        values.windows(2).map(|pair| (pair[0] - mean) * (pair[1] - mean)).filter(|product| !product.is_nan());
    products.sum::<f64>() / known().map(|value| (value - mean) * (value - mean)).sum::<f64>()
}

/// The correlation of neighbouring residuals, if that makes the test of any of `columns` too bold. It takes a column that
/// follows the order of the rows too.
pub fn serial_correlation(residuals: &[f64], mut columns: impl Iterator<Item = Vec<f64>>) -> Option<f64> {
    let correlation = with_next(residuals);
    let is_clear = correlation * (residuals.len() as f64).sqrt() > CLEAR;
    let is_inflated = |column: Vec<f64>| {
        let both = correlation * with_next(&column);
        1.0 + both > MATERIAL * (1.0 - both)
    };
    (is_clear && columns.any(is_inflated)).then_some(correlation)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_both_a_residual_and_a_column_that_follow_the_rows() {
        let wave = |speed: f64| (0..200).map(|row| libm::sin(speed * f64::from(row))).collect::<Vec<_>>();
        let (slow, quick) = (wave(0.5), wave(1.57));
        let found = serial_correlation(&slow, [slow.clone()].into_iter());
        assert!(found.is_some_and(|found| (found - libm::cos(0.5)).abs() < 0.01));
        for [residuals, column] in [[&quick, &slow], [&slow, &quick]] {
            assert_eq!(serial_correlation(residuals, [column.clone()].into_iter()), None);
        }
    }
}
