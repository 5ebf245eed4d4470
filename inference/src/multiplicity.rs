//! What many p-values amount to.

/// The places of the p-values up to `most`, the least first.
pub fn rising_order(p_values: &[f64], most: f64) -> Vec<usize> {
    // The bits of numbers that are not negative sort as the numbers do, and faster.
    let key = |(place, p_value): (usize, &f64)| u128::from(p_value.abs().to_bits()) << 64 | place as u128;
    let mut order: Vec<u128> = p_values.iter().enumerate().filter(|entry| *entry.1 <= most).map(key).collect();
    order.sort_unstable();
    order.into_iter().map(|key| key as u64 as usize).collect()
}

/// The least false discovery rate at which each p-value is selected (Benjamini and Hochberg 1995).
pub fn q_values(p_values: &[f64]) -> Vec<f64> {
    let (mut q_values, mut least) = (vec![1.0; p_values.len()], 1.0_f64);
    for (rank, &place) in rising_order(p_values, 1.0).iter().enumerate().rev() {
        least = least.min(p_values[place] * p_values.len() as f64 / (rank + 1) as f64);
        q_values[place] = least;
    }
    q_values
}

/// The same for the least of `count` p-values. Leaving out the rest can only raise a q-value.
pub fn q_values_among(p_values: &[f64], count: usize) -> Vec<f64> {
    q_values(p_values).iter().map(|q_value| (q_value * count as f64 / p_values.len() as f64).min(1.0)).collect()
}

/// The p-value that one more of `count` variables needs, beside `found` that are selected at this `rate`.
pub fn bar(rate: f64, found: usize, count: usize) -> f64 {
    rate * (found + 1) as f64 / count as f64
}

/// The degrees of freedom that go on choosing `found` of `count` variables at this `rate`, beyond their own. Each that
/// passes by chance costs about its χ² at the bar (Tibshirani 2015). That is taken for two features, as some join as curves.
pub(crate) fn cost_of_choosing(rate: f64, found: usize, count: usize) -> f64 {
    let bar = rate * found as f64 / count as f64;
    if found == 0 { 0.0 } else { (count - found) as f64 * bar * -2.0 * libm::log(bar) }
}

/// Variables that were chosen beside the tested one tend to be those that flatter it. They stretch its z-score by the
/// share of the degrees of `freedom` that the choice has `cost`.
pub(crate) fn discounted(p_value: f64, cost: f64, freedom: f64) -> f64 {
    libm::pow(p_value, (freedom / (freedom + cost)).powi(2))
}

/// The chance that a finding is real, if `found` of `count` variables seem to be. Its Bayes factor is taken as half of
/// the most that its p-value allows (Sellke, Bayarri and Berger 2001). That bound is for small p-values, so (1 − p)² takes
/// it down to nothing for large ones.
pub fn chance(p_value: f64, found: usize, count: usize) -> f64 {
    let p_value = p_value.clamp(f64::MIN_POSITIVE, 1.0_f64.next_down());
    let factor = (1.0 - p_value).powi(2) / (-2.0 * std::f64::consts::E * p_value * libm::log(p_value));
    let odds = factor * (found as f64 + 0.5) / ((count - found) as f64 + 0.5);
    1.0 - 1.0 / (1.0 + odds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q_values_match_hand_calculation() {
        assert_eq!(q_values(&[0.5, 0.0625, 0.078125, 1.0]), [0.5 * 4.0 / 3.0, 0.15625, 0.15625, 1.0]);
        assert_eq!(q_values_among(&[0.0625, 0.078125], 4), [0.15625, 0.15625]);
    }

    #[test]
    fn a_chance_falls_to_nothing_even_where_most_variables_matter() {
        let chances = [0.0, 1e-6, 0.01, 0.2, 0.4, 0.6, 0.9, 1.0].map(|p_value| chance(p_value, 7, 10));
        assert!(chances.is_sorted_by(|a, b| a > b), "{chances:?}");
        assert!(chances[0] == 1.0 && chances[6] < 0.05 && chances[7] < 1e-9, "{chances:?}");
        // Odds of 7.5 / 3.5, times 0.9801 / 0.25036.
        assert!((chances[2] - 0.8935).abs() < 1e-4, "{chances:?}");
    }
}
