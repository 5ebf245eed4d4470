//! Flags for the chain and its priors.

use anyhow::Result;
use bartsel_sampler::{CutRule, MAX_CUTS, Settings, SplitPrior};
use clap::{Args, ValueEnum};

use crate::design::{Binning, Preparation, TransformChoice};
use crate::failure::refuse;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Compat {
    /// The defaults and numbers of bartsel 0.1.0
    #[value(name = "0.1", alias = "0.1.0")]
    FirstRelease,
    /// The R package BartMixVs: its miscounted birth ratio, binary weight 2 and even cuts
    Bartmixvs,
}

#[derive(Clone, Copy, ValueEnum)]
enum Prior {
    Uniform,
    Dirichlet,
}

#[derive(Clone, Copy, ValueEnum)]
enum CutChoice {
    Auto,
    Even,
    Quantile,
}

#[derive(Args)]
#[command(next_help_heading = "Sampler", allow_negative_numbers = true)]
pub(crate) struct SamplerArgs {
    /// Equal seeds give equal results
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(crate) seed: u64,
    /// Trees in the sum [default: 20; backward 50, abc 10]
    #[arg(long, value_name = "N")]
    trees: Option<u32>,
    /// Sweeps discarded at the start [default: 1000; consensus 3000, vc 5000, abc 200]
    #[arg(long, value_name = "N")]
    burn_in: Option<u32>,
    /// Draws kept from each chain [default: 1000; vc 5000, abc 1]
    #[arg(long, value_name = "N")]
    draws: Option<u32>,
    /// Sweeps for each kept draw [default: 1; consensus 3]
    #[arg(long, value_name = "N")]
    thin: Option<u32>,
    /// What is done to a numeric response before fitting [default: auto for consensus, otherwise none]
    #[arg(long, value_name = "HOW")]
    transform: Option<TransformChoice>,
    /// Reproduce an earlier release, or another package's departures from the exact sampler
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    compat: Vec<Compat>,
    /// The split weight of a binary predictor [default: 1; 2 under --compat bartmixvs]
    #[arg(long, value_name = "W")]
    binary_weight: Option<f64>,
    /// The prior on split variables [default: uniform; dirichlet for consensus, dart and vc]
    #[arg(long)]
    prior: Option<Prior>,
    /// Where to cut a column of many values. auto is quantile for consensus; otherwise even, unless outliers would crowd the rows into a few bins
    #[arg(long, value_name = "RULE", default_value = "auto", help_heading = PRIORS)]
    cuts: CutChoice,
    /// Cut points in such a column
    #[arg(long, value_name = "N", default_value_t = 100, help_heading = PRIORS,
          value_parser = clap::value_parser!(u8).range(1..=MAX_CUTS as i64))]
    cut_count: u8,
    /// A node at depth d splits with probability BASE / (1 + d)^POWER [default: 0.95]
    #[arg(long, value_name = "BASE", help_heading = PRIORS)]
    split_base: Option<f64>,
    /// See --split-base [default: 2]
    #[arg(long, value_name = "POWER", help_heading = PRIORS)]
    split_power: Option<f64>,
    /// A larger K shrinks leaf values more [default: 2]
    #[arg(long, help_heading = PRIORS)]
    k: Option<f64>,
    /// The fewest rows in a leaf [default: 5]
    #[arg(long, value_name = "N", help_heading = PRIORS)]
    min_leaf: Option<u32>,
    /// Degrees of freedom of the prior on σ² [default: 3]
    #[arg(long, value_name = "DF", help_heading = PRIORS)]
    sigma_df: Option<f64>,
    /// The prior probability that σ is below its rough estimate [default: 0.9]
    #[arg(long, value_name = "P", help_heading = PRIORS)]
    sigma_quantile: Option<f64>,
    /// That rough estimate [default: from least squares]
    #[arg(long, value_name = "SIGMA", help_heading = PRIORS)]
    sigma_estimate: Option<f64>,
    /// Under the Dirichlet prior, θ / (θ + RHO) is Beta(A, B) [default: 0.5]
    #[arg(long, value_name = "A", help_heading = PRIORS)]
    dirichlet_a: Option<f64>,
    /// See --dirichlet-a [default: 1; consensus 100]
    #[arg(long, value_name = "B", help_heading = PRIORS)]
    dirichlet_b: Option<f64>,
    /// See --dirichlet-a [default: the number of predictors]
    #[arg(long, value_name = "RHO", help_heading = PRIORS)]
    dirichlet_rho: Option<f64>,
    /// Fix the concentration θ instead of drawing it
    #[arg(long, value_name = "THETA", help_heading = PRIORS)]
    dirichlet_theta: Option<f64>,
    /// Sweeps between draws of the Dirichlet weights [default: 1; consensus 2]
    #[arg(long, value_name = "N", help_heading = PRIORS)]
    dirichlet_interval: Option<u32>,
}

const PRIORS: &str = "Priors";

/// Copies each flag that was given into the field of the same name.
macro_rules! overwrite {
    ($target:ident from $flags:ident: $($field:ident),+) => {
        $(if let Some(value) = $flags.$field { $target.$field = value.into(); })+
    };
}
pub(super) use overwrite;

impl SamplerArgs {
    /// `settings` holds the method's defaults.
    pub(crate) fn settings(&self, mut settings: Settings) -> Result<Settings, bartsel_sampler::Error> {
        if self.compat.contains(&Compat::Bartmixvs) {
            (settings.bartmixvs_ratio, settings.binary_weight) = (true, 2.0);
        }
        match self.prior {
            Some(Prior::Uniform) => settings.prior = SplitPrior::Uniform,
            Some(Prior::Dirichlet) => settings.prior = SplitPrior::Dirichlet,
            None => {}
        }
        overwrite!(settings from self: trees, burn_in, draws, thin, binary_weight, split_base, split_power, k, min_leaf);
        overwrite!(settings from self: sigma_df, sigma_quantile, sigma_estimate);
        overwrite!(settings from self: dirichlet_a, dirichlet_b, dirichlet_rho, dirichlet_theta, dirichlet_interval);
        settings.validate().map(|()| settings)
    }

    pub(crate) fn asks_for_first_release(&self) -> bool {
        self.compat.contains(&Compat::FirstRelease)
    }

    /// The paper's methods keep their published definitions. Only `is_robust` ones depart from those by default.
    pub(crate) fn preparation(&self, is_robust: bool, is_first_release: bool) -> Result<Preparation> {
        let cuts = match self.cuts {
            CutChoice::Auto if self.compat.contains(&Compat::Bartmixvs) => CutRule::Even,
            CutChoice::Auto if is_robust && !is_first_release => CutRule::Quantile,
            CutChoice::Auto => CutRule::Auto,
            CutChoice::Even => CutRule::Even,
            CutChoice::Quantile => CutRule::Quantile,
        };
        if is_first_release && self.transform.is_some_and(|choice| choice != TransformChoice::None) {
            refuse!("release 0.1.0 had no --transform; leave out --compat 0.1, and any journal that it wrote");
        }
        let usual = if is_robust { TransformChoice::Auto } else { TransformChoice::None };
        let transform = (!is_first_release).then(|| self.transform.unwrap_or(usual));
        Ok(Preparation { binning: Binning { cuts, cut_count: self.cut_count.into() }, transform })
    }
}
