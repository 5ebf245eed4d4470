use serde::Serialize;

use crate::error::{Error, require};

/// The prior on which variable a rule splits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SplitPrior {
    /// Fixed split weights.
    Uniform,
    /// Weights with a sparse Dirichlet prior (DART; Linero 2018).
    Dirichlet,
}

/// A chain's length and priors. Start from `Settings::default()` and set fields.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Settings {
    /// Trees in the sum.
    pub trees: u32,
    /// Sweeps discarded at the start.
    pub burn_in: u32,
    /// Draws kept.
    pub draws: u32,
    /// Sweeps per kept draw.
    pub thin: u32,
    /// A node at depth d splits with probability `split_base / (1 + d)^split_power`.
    pub split_base: f64,
    /// See `split_base`.
    pub split_power: f64,
    /// Prior standard deviations of the sum that span half the response's range.
    pub k: f64,
    /// Degrees of freedom of the prior on σ².
    pub sigma_df: f64,
    /// Prior probability that σ is below its rough estimate.
    pub sigma_quantile: f64,
    /// The rough estimate of σ. Least squares gives it by default.
    pub sigma_estimate: Option<f64>,
    /// The fewest training rows in a leaf.
    pub min_leaf: u32,
    /// The prior on split variables.
    pub prior: SplitPrior,
    /// θ / (θ + ρ) has a Beta(`dirichlet_a`, `dirichlet_b`) prior.
    pub dirichlet_a: f64,
    /// See `dirichlet_a`.
    pub dirichlet_b: f64,
    /// ρ, by default the number of predictors.
    pub dirichlet_rho: Option<f64>,
    /// Fixes the concentration θ instead of drawing it.
    pub dirichlet_theta: Option<f64>,
    /// Sweeps between draws of the Dirichlet weights.
    pub dirichlet_interval: u32,
    /// Reproduces the miscounted birth ratio of the R package BartMixVs.
    pub bartmixvs_ratio: bool,
    /// The split weight of a binary predictor, relative to any other.
    pub binary_weight: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            trees: 20,
            burn_in: 1000,
            draws: 1000,
            thin: 1,
            split_base: 0.95,
            split_power: 2.0,
            k: 2.0,
            sigma_df: 3.0,
            sigma_quantile: 0.9,
            sigma_estimate: None,
            min_leaf: 5,
            prior: SplitPrior::Uniform,
            dirichlet_a: 0.5,
            dirichlet_b: 1.0,
            dirichlet_rho: None,
            dirichlet_theta: None,
            dirichlet_interval: 1,
            bartmixvs_ratio: false,
            binary_weight: 1.0,
        }
    }
}

impl Settings {
    /// Sweeps that a chain makes in all.
    pub fn sweeps(&self) -> u64 {
        u64::from(self.burn_in) + u64::from(self.draws) * u64::from(self.thin)
    }

    /// Names the first setting that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let ranges = [
            ("trees", f64::from(self.trees), 1.0, 1e4),
            ("burn-in", f64::from(self.burn_in), 0.0, 1e8),
            ("draws", f64::from(self.draws), 1.0, 1e6),
            ("thin", f64::from(self.thin), 1.0, 1e5),
            ("split-base", self.split_base, 1e-6, 0.999_999),
            ("split-power", self.split_power, 0.0, 100.0),
            ("k", self.k, 0.01, 1000.0),
            ("sigma-df", self.sigma_df, 0.1, 1e6),
            ("sigma-quantile", self.sigma_quantile, 0.001, 0.999),
            ("min-leaf", f64::from(self.min_leaf), 1.0, 1e9),
            ("dirichlet-a", self.dirichlet_a, 0.001, 1000.0),
            ("dirichlet-b", self.dirichlet_b, 0.001, 1000.0),
            ("dirichlet-rho", self.dirichlet_rho.unwrap_or(1.0), 0.001, 1e6),
            ("dirichlet-theta", self.dirichlet_theta.unwrap_or(1.0), 0.001, 1e6),
            ("dirichlet-interval", f64::from(self.dirichlet_interval), 1.0, 1e6),
            ("binary-weight", self.binary_weight, 0.001, 1000.0),
        ];
        for (name, value, low, high) in ranges {
            if !(low..=high).contains(&value) {
                return Err(Error::Invalid(format!("{name} must be between {low} and {high}, not {value}")));
            }
        }
        let sigma = self.sigma_estimate.unwrap_or(1.0);
        require(sigma > 0.0 && sigma.is_finite(), "sigma-estimate must be a positive number")
    }
}
