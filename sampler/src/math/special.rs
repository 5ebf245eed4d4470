//! Distribution functions in double precision. `statrs` has them, but calls the system's `exp`.

/// The standard normal distribution function Φ.
pub fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * std::f64::consts::FRAC_1_SQRT_2)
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

#[cfg(test)]
mod tests {
    use statrs::distribution::{ChiSquared, ContinuousCDF};

    use super::*;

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
