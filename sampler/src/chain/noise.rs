//! The σ step of a continuous response.

use crate::kernel::Simd;
use crate::math::special::chi_squared_quantile;
use crate::math::stream::Stream;
use crate::settings::Settings;

/// The prior σ² ~ νλ/χ²_ν, in grid units.
pub(crate) struct NoisePrior {
    df: f64,
    /// νλ.
    scale: f64,
}

impl NoisePrior {
    pub(crate) fn new(estimate: f64, settings: &Settings) -> Self {
        let quantile = chi_squared_quantile(1.0 - settings.sigma_quantile, settings.sigma_df);
        Self { df: settings.sigma_df, scale: estimate * estimate * quantile }
    }

    pub(crate) fn draw_sigma<S: Simd>(&self, sum_of_squares: f64, rows: u32, stream: &mut Stream<S>) -> f64 {
        let chi_squared = 2.0 * stream.gamma((self.df + f64::from(rows)) / 2.0);
        // Noise finer than the grid cannot be told from none.
        ((self.scale + sum_of_squares) / chi_squared).sqrt().max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, InverseGamma};

    use super::*;
    use crate::kernel::Portable;
    use crate::math::assert_distributed;

    fn sigmas(sum_of_squares: f64, rows: u32) -> impl Iterator<Item = f64> {
        let (prior, mut stream) = (NoisePrior::new(1000.0, &Settings::default()), Stream::new(Portable, 1));
        (0..50_000).map(move |_| prior.draw_sigma(sum_of_squares, rows, &mut stream))
    }

    #[test]
    fn the_prior_puts_nine_tenths_below_the_estimate() {
        let share = sigmas(0.0, 0).filter(|&sigma| sigma < 1000.0).count() as f64 / 50_000.0;
        assert!((share - 0.9).abs() < 0.005, "{share}");
    }

    #[test]
    fn the_variance_follows_its_inverse_gamma_posterior() {
        let posterior = InverseGamma::new((3.0 + 12.0) / 2.0, (0.584_374_4e6 + 5e6) / 2.0).unwrap();
        assert_distributed(sigmas(5e6, 12).map(|sigma| sigma * sigma).collect(), |x| posterior.cdf(x));
    }
}
