//! Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari, Gelman and
//! Gabry 2017), with the generalised Pareto fit of Zhang and Stephens (2009).

use serde::Serialize;

use crate::math::mixing::effective_sample_size;

/// Above this Pareto k, a row's estimate is unreliable.
const HIGH_K: f64 = 0.7;

/// PSIS-LOO over a fit's training rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Loo {
    /// The expected log pointwise predictive density, summed over rows.
    pub elpd: f64,
    /// Its standard error.
    pub elpd_se: f64,
    /// The share of rows whose Pareto k is above 0.7.
    pub high_pareto_k_share: f64,
}

impl Loo {
    pub(crate) fn from_rows(rows: &[RowLoo]) -> Self {
        let count = rows.len() as f64;
        let elpd: f64 = rows.iter().map(|row| row.elpd).sum();
        let squares: f64 = rows.iter().map(|row| row.elpd - elpd / count).map(|gap| gap * gap).sum();
        Self {
            elpd,
            elpd_se: (count * squares / (count - 1.0).max(1.0)).sqrt(),
            high_pareto_k_share: rows.iter().filter(|row| row.pareto_k > HIGH_K).count() as f64 / count,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RowLoo {
    pub(crate) elpd: f64,
    pareto_k: f64,
}

/// Importance ratios 1/likelihood, scaled so that the largest is 1.
struct Ratios {
    values: Vec<f64>,
    lowest_log_likelihood: f64,
}

impl Ratios {
    fn new(log_likelihoods: &[f64]) -> Self {
        let lowest = log_likelihoods.iter().copied().fold(f64::INFINITY, f64::min);
        // The floor keeps squared likelihoods finite; such a draw has no weight either way.
        let values = log_likelihoods.iter().map(|value| libm::exp((lowest - value).max(-300.0))).collect();
        Self { values, lowest_log_likelihood: lowest }
    }

    fn relative_efficiency(&self) -> f64 {
        let likelihoods: Vec<f64> = self.values.iter().map(|ratio| 1.0 / ratio).collect();
        effective_sample_size(&[&likelihoods]).map_or(1.0, |size| size / likelihoods.len() as f64)
    }

    fn smooth(mut self, relative_efficiency: f64) -> RowLoo {
        let draws = self.values.len();
        let tail_length = (0.2 * draws as f64).min(3.0 * (draws as f64 / relative_efficiency).sqrt()).ceil() as usize;
        // Each raw ratio times its own likelihood is the same constant, so only the tail needs a sum.
        let (mut weighted, mut total) = (draws as f64, self.values.iter().sum::<f64>());
        let mut pareto_k = f64::INFINITY;
        if tail_length >= 5 {
            let (body, &mut cutoff, tail) = self.values.select_nth_unstable_by(draws - tail_length - 1, f64::total_cmp);
            tail.sort_unstable_by(f64::total_cmp);
            let excesses: Vec<f64> = tail.iter().map(|ratio| ratio - cutoff).collect();
            if let Some((k, scale)) = fit_pareto(&excesses) {
                pareto_k = k;
                (weighted, total) = (body.len() as f64 + 1.0, total - tail.iter().sum::<f64>());
                for (rank, raw) in tail.iter().enumerate() {
                    let above = 1.0 - (rank as f64 + 0.5) / tail_length as f64;
                    let smoothed = (cutoff + scale * libm::expm1(-k * libm::log(above)) / k).min(1.0);
                    weighted += smoothed / raw;
                    total += smoothed;
                }
                total = total.max(cutoff);
            }
        }
        RowLoo { elpd: self.lowest_log_likelihood + libm::log(weighted / total), pareto_k }
    }
}

impl RowLoo {
    /// From one row's log-likelihood in each draw of one chain.
    pub(crate) fn from_chain(log_likelihoods: &[f64]) -> Self {
        let ratios = Ratios::new(log_likelihoods);
        let efficiency = ratios.relative_efficiency();
        ratios.smooth(efficiency)
    }
}

/// The mean of ln(1 − θx), with one logarithm for every eight terms unless their product overflows.
fn mean_ln_term(theta: f64, sorted: &[f64]) -> f64 {
    let chunk_sum = |chunk: &[f64]| {
        let product: f64 = chunk.iter().map(|x| 1.0 - theta * x).product();
        if product.is_normal() { libm::log(product) } else { chunk.iter().map(|x| libm::log1p(-theta * x)).sum() }
    };
    sorted.chunks(8).map(chunk_sum).sum::<f64>() / sorted.len() as f64
}

/// The shape k and the scale of a generalised Pareto distribution, if the sample has any spread.
fn fit_pareto(sorted: &[f64]) -> Option<(f64, f64)> {
    let count = sorted.len() as f64;
    let (largest, quartile) = (*sorted.last()?, sorted[(count / 4.0 + 0.5) as usize - 1]);
    let points = 30 + count.sqrt() as usize;
    let profile = |point: usize| {
        let theta = 1.0 / largest + (1.0 - (points as f64 / (point as f64 + 0.5)).sqrt()) / (3.0 * quartile);
        let k = mean_ln_term(theta, sorted);
        (theta, count * (libm::log(-theta / k) - k - 1.0))
    };
    let grid: Vec<(f64, f64)> = (0..points).map(profile).collect();
    let peak = grid.iter().map(|point| point.1).fold(f64::MIN, f64::max);
    let (sum, total) = grid.iter().fold((0.0, 0.0), |(sum, total), (theta, ln_weight)| {
        let weight = libm::exp(ln_weight - peak);
        (sum + theta * weight, total + weight)
    });
    let theta = sum / total;
    let k = mean_ln_term(theta, sorted);
    // A weak prior, worth ten values, pulls k towards one half.
    let (shape, scale) = ((k * count + 5.0) / (count + 10.0), -k / theta);
    (shape.is_normal() && scale.is_finite()).then_some((shape, scale))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(text: &str, skipped_columns: usize) -> Vec<Vec<f64>> {
        let row = |line: &str| line.split(',').skip(skipped_columns).map(|cell| cell.parse().unwrap()).collect();
        text.lines().skip(1).map(row).collect()
    }

    #[test]
    fn matches_the_r_package_loo() {
        let draws = numbers(include_str!("../../tests/reference/psis-log-likelihood.csv"), 0);
        let expected = numbers(include_str!("../../tests/reference/psis-expected.csv"), 1);
        assert_eq!(expected.len(), 12);
        for (row, expected) in expected.iter().enumerate() {
            let chain: Vec<f64> = draws.iter().map(|draw| draw[row]).collect();
            let efficiency = Ratios::new(&chain).relative_efficiency();
            assert!((efficiency / expected[0] - 1.0).abs() < 0.03, "row {row}: r_eff {efficiency}");
            for (loo, expected) in
                [(RowLoo::from_chain(&chain), &expected[1..3]), (Ratios::new(&chain).smooth(1.0), &expected[3..])]
            {
                assert!((loo.elpd - expected[0]).abs() < 1e-6, "row {row}: {loo:?}");
                assert!((loo.pareto_k - expected[1]).abs() < 1e-6, "row {row}: {loo:?}");
            }
        }
    }

    #[test]
    fn degenerate_chains_give_finite_answers() {
        assert_eq!(RowLoo::from_chain(&[-2.0; 100]).elpd, -2.0);
        assert_eq!(RowLoo::from_chain(&[-3.0]).elpd, -3.0);
        assert!(RowLoo::from_chain(&(0..100).map(|draw| -f64::from(draw * draw)).collect::<Vec<_>>()).elpd.is_finite());
    }
}
