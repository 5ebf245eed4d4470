//! Small summaries that the methods share. Every sum runs in a fixed order.

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample standard deviation; 0 for a single value.
pub(crate) fn sd(values: &[f64]) -> f64 {
    let centre = mean(values);
    (values.iter().map(|x| (x - centre) * (x - centre)).sum::<f64>() / (values.len() as f64 - 1.0).max(1.0)).sqrt()
}

pub(crate) fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// R's default quantile, type 7.
pub(crate) fn quantile(values: &[f64], probability: f64) -> f64 {
    quantile_among_zeros(values, values.len(), probability)
}

/// The same of `count` values, which are the `highest` and zeros.
pub(crate) fn quantile_among_zeros(highest: &[f64], count: usize, probability: f64) -> f64 {
    let (sorted, place) = (sorted(highest), probability * (count - 1) as f64);
    let at = |place: f64| (place as usize).checked_sub(count - highest.len()).map_or(0.0, |place| sorted[place]);
    let (below, above) = (at(place.floor()), at(place.ceil()));
    below + (place - place.floor()) * (above - below)
}

/// Centres `values` and scales them to length 1, so that a dot product is a correlation.
pub(crate) fn unit_vector(values: &[f64]) -> Vec<f64> {
    let (centre, length) = (mean(values), sd(values) * (values.len() as f64 - 1.0).sqrt());
    values.iter().map(|x| if length > 0.0 { (x - centre) / length } else { 0.0 }).collect()
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_r() {
        let values = [7.0, 1.0, 3.0, 10.0, 4.0];
        assert_eq!([0.0, 0.5, 0.875, 1.0].map(|probability| quantile(&values, probability)), [1.0, 4.0, 8.5, 10.0]);
    }
}
