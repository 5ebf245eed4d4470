//! Distribution functions in double precision. `statrs` has them, but calls the system's `exp`.

/// The standard normal distribution function Φ.
pub fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * std::f64::consts::FRAC_1_SQRT_2)
}

/// Φ⁻¹, to about six digits.
pub fn probit(share: f64) -> f64 {
    super::lanewise::normal_quantile(share as f32, (1.0 - share) as f32).into()
}

/// The [`probit`] of each, in less time.
#[inline(always)]
pub fn probits(shares: &[f64]) -> Vec<f64> {
    let length = shares.len().next_multiple_of(16);
    let [mut below, mut above, mut quantiles] = [(); 3].map(|()| vec![0.5; length]);
    for ((share, below), above) in shares.iter().zip(&mut below).zip(&mut above) {
        (*below, *above) = (*share as f32, (1.0 - share) as f32);
    }
    super::lanewise::normal_quantiles(&below, &above, &mut quantiles);
    quantiles[..shares.len()].iter().copied().map(f64::from).collect()
}

/// The mean of a standard normal between two bounds, and the share of its variance that knowing them takes away.
pub fn truncated_normal([low, high]: [f64; 2]) -> (f64, f64) {
    // The lower tail keeps its digits.
    if high > -low {
        let (mean, information) = truncated_normal([-high, -low]);
        return (-mean, information);
    }
    if high - low < 1e-4 {
        return (low.midpoint(high), 1.0);
    }
    if high < -25.0 {
        return ((high + 1.0 / high).max(low), 1.0);
    }
    let mass = normal_cdf(high) - normal_cdf(low);
    let density = |x: f64| libm::exp(-0.5 * x * x - LN_SQRT_TAU) / mass;
    let [(at_low, low_moment), (at_high, high_moment)] =
        [low, high].map(|x| if x.is_finite() { (density(x), x * density(x)) } else { (0.0, 0.0) });
    let mean = at_low - at_high;
    (mean, (mean * mean + high_moment - low_moment).clamp(0.0, 1.0))
}

/// ln Φ(x), finite however far out x is.
pub(crate) fn ln_normal_cdf(x: f64) -> f64 {
    if x > -30.0 { libm::log(normal_cdf(x)) } else { -0.5 * x * x - libm::log(-x) - LN_SQRT_TAU }
}

/// ln √(2π).
pub(crate) const LN_SQRT_TAU: f64 = 0.918_938_533_204_672_8;

/// The value below which a χ² variable falls with the given probability.
pub(crate) fn chi_squared_quantile(probability: f64, df: f64) -> f64 {
    let shape = df / 2.0;
    let ln_gamma = libm::lgamma(shape + 1.0);
    let cdf = |x: f64| {
        let (mut term, mut sum, mut index) = (1.0, 1.0, shape);
        while term > 1e-15 * sum {
            index += 1.0;
            term *= x / index;
            sum += term;
        }
        sum * libm::exp(shape * libm::log(x) - x - ln_gamma)
    };
    let (mut low, mut high) = (-200.0, libm::log(shape + 6.0 * shape.sqrt() + 10.0));
    for _ in 0..44 {
        let middle = 0.5 * (low + high);
        if cdf(libm::exp(middle)) < probability { low = middle } else { high = middle }
    }
    2.0 * libm::exp(high)
}

/// The chance that a Beta(a, b) variable exceeds x, with small relative error however small it is.
pub fn beta_tail(x: f64, a: f64, b: f64) -> f64 {
    if x <= 0.0 || x >= 1.0 {
        return f64::from(x <= 0.0);
    }
    let ln_beta = libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b);
    let front = libm::exp(a * libm::log(x) + b * libm::log1p(-x) - ln_beta);
    // The fraction converges quickly only on its own side of the mean.
    if x < (a + 1.0) / (a + b + 2.0) {
        1.0 - front * beta_fraction(x, a, b) / a
    } else {
        front * beta_fraction(1.0 - x, b, a) / b
    }
}

/// The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method.
fn beta_fraction(x: f64, a: f64, b: f64) -> f64 {
    let (mut value, mut upper, mut lower) = (1.0, 1.0, 0.0);
    for index in 1..2000 {
        let (m, base) = (f64::from(index / 2), a + f64::from(index));
        let part = x * if index % 2 == 0 { m * (b - m) } else { -(a + m) * (a + b + m) } / (base * (base - 1.0));
        (upper, lower) = (1.0 + part / upper, 1.0 / (1.0 + part * lower));
        value *= upper * lower;
        if index % 2 == 1 && (upper * lower - 1.0).abs() < 1e-11 {
            break;
        }
    }
    1.0 / value
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Beta, ChiSquared, ContinuousCDF};

    use super::*;

    #[test]
    fn beta_tails_are_right_far_out_and_near_the_chi_squared_limit() {
        for (x, a, b) in [(0.001, 0.5, 60.0), (0.3, 0.5, 60.0), (0.2, 4.0, 9.5), (0.9, 12.0, 200.0), (0.5, 2.0, 1.0)] {
            let exact = Beta::new(a, b).unwrap().sf(x);
            assert!((beta_tail(x, a, b) / exact - 1.0).abs() < 1e-6, "{x} {a} {b}");
        }
        for (statistic, df) in [(0.5, 1.0), (4.0, 1.0), (30.0, 1.0), (40.0, 8.0)] {
            let exact = ChiSquared::new(df).unwrap().sf(statistic);
            assert!((beta_tail(statistic / 1e6, df / 2.0, (1e6 - df) / 2.0) / exact - 1.0).abs() < 1e-3, "{statistic}");
        }
    }

    #[test]
    fn truncated_moments_match_known_values() {
        let open = f64::INFINITY;
        let half = (2.0 / std::f64::consts::PI).sqrt();
        let cases = [([0.0, open], half, half * half), ([-open, open], 0.0, 0.0), ([3.0, 3.0], 3.0, 1.0)];
        for (bounds, mean, information) in
            cases.into_iter().chain([([-1.0, 1.0], 0.0, 0.708_875), ([40.0, open], 40.025, 1.0)])
        {
            let found = truncated_normal(bounds);
            assert!((found.0 - mean).abs() < 1e-5 && (found.1 - information).abs() < 1e-5, "{bounds:?}: {found:?}");
        }
    }

    #[test]
    fn chi_squared_quantiles_invert_the_distribution() {
        for df in [0.1, 1.0, 3.0, 10.0, 1e4] {
            for probability in [0.1, 0.25, 0.999] {
                let reached = ChiSquared::new(df).unwrap().cdf(chi_squared_quantile(probability, df));
                assert!((reached - probability).abs() < 1e-7, "df {df}: {reached}");
            }
        }
    }
}
