//! Flags for the selection methods.

use bartsel_coordinator::{Abc, Backward, Consensus, Dart, Error, Method, Permute, Vc};
use clap::{Args, ValueEnum};

use super::sampler::overwrite;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum MethodName {
    /// Tests each variable given the others, with q-values; the most accurate
    Consensus,
    /// Compares importance with that from shuffled responses
    Permute,
    /// Backward elimination; p(p+1)/2 fits
    Backward,
    /// One sparse chain; the quickest
    Dart,
    /// ABC Bayesian forests
    Abc,
    /// Clustering of split counts; never selects nothing
    Vc,
}

const POOLING: &str = "Methods consensus, dart and vc";
const TESTING: &str = "Methods permute and consensus";
const BACKWARD: &str = "Method backward";
const ABC: &str = "Method abc";

#[derive(Args)]
pub(crate) struct MethodArgs {
    /// Select the variables whose q-value is at most Q, so that about that share of them at most is false
    #[arg(long, value_name = "Q", help_heading = "Method consensus")]
    fdr: Option<f64>,
    /// Chains to pool [default: consensus 12, dart 1, vc 10]
    #[arg(long, value_name = "N", help_heading = POOLING)]
    chains: Option<u32>,
    /// The least inclusion probability that selects, or for consensus that makes a variable uncertain; abc too [default: consensus 0.25, dart 0.5, abc 0.25]
    #[arg(long, value_name = "P", help_heading = POOLING)]
    threshold: Option<f64>,
    /// Fits to permuted responses [default: permute 100; consensus 39, under --compat 0.1 only]
    #[arg(long, value_name = "N", help_heading = TESTING)]
    permutations: Option<u32>,
    /// The level of permute's comparisons, or of consensus's tests [default: 0.05]
    #[arg(long, value_name = "P", help_heading = TESTING)]
    alpha: Option<f64>,
    /// permute's fits to the real response [default: 10]
    #[arg(long, value_name = "N", help_heading = TESTING)]
    repetitions: Option<u32>,
    /// The share of rows that train; abc too [default: backward 0.8, abc 0.5]
    #[arg(long, value_name = "P", help_heading = BACKWARD)]
    train_share: Option<f64>,
    /// First cut to K predictors, by consensus on the training rows
    #[arg(long, value_name = "K", help_heading = BACKWARD)]
    screen: Option<u32>,
    /// Random subsets of predictors to fit [default: 1000]
    #[arg(long, value_name = "N", help_heading = ABC)]
    abc_draws: Option<u32>,
    /// The share of those fits to keep, best first [default: 0.1]
    #[arg(long, value_name = "P", help_heading = ABC)]
    keep_share: Option<f64>,
    /// Fix θ, the chance that a subset holds a predictor [default: drawn for each subset]
    #[arg(long, value_name = "P", help_heading = ABC)]
    theta: Option<f64>,
    /// θ is drawn from Beta(A, B) [default: 1]
    #[arg(long, value_name = "A", help_heading = ABC)]
    theta_a: Option<f64>,
    /// See --theta-a [default: 1]
    #[arg(long, value_name = "B", help_heading = ABC)]
    theta_b: Option<f64>,
}

/// The method `$kind` with its defaults, and then those of the listed flags that were given.
macro_rules! configured {
    ($kind:ident from $flags:ident: $($field:ident),+) => {{
        let mut method = $kind::default();
        overwrite!(method from $flags: $($field),+);
        (Method::$kind(method), &[$(stringify!($field)),+][..])
    }};
}

impl MethodArgs {
    /// The method, and the names of the flags that it reads.
    fn configure(&self, name: MethodName, is_first_release: bool) -> (Method, &'static [&'static str]) {
        match name {
            MethodName::Consensus => {
                let mut method = Consensus::default();
                overwrite!(method from self: chains, threshold, permutations, alpha, fdr);
                method.inclusion_only = is_first_release;
                let flags = &["chains", "threshold", "alpha", "permutations"];
                (Method::Consensus(method), &flags[..if is_first_release { 4 } else { 3 }])
            }
            MethodName::Permute => configured!(Permute from self: repetitions, permutations, alpha),
            MethodName::Backward => configured!(Backward from self: train_share, screen),
            MethodName::Dart => configured!(Dart from self: chains, threshold),
            MethodName::Abc => {
                configured!(Abc from self: abc_draws, train_share, keep_share, threshold, theta, theta_a, theta_b)
            }
            MethodName::Vc => configured!(Vc from self: chains),
        }
    }

    pub(crate) fn method(&self, name: MethodName, is_first_release: bool) -> Result<Method, Error> {
        let method = self.configure(name, is_first_release).0;
        method.validate().map(|()| method)
    }

    /// Warns of each flag that was given, but that none of `methods` reads. An error rate is too important to pass over.
    pub(crate) fn check_unused(&self, methods: &[MethodName], is_first_release: bool) -> Result<(), Error> {
        if self.fdr.is_some() && !methods.contains(&MethodName::Consensus) {
            return Err(Error::Invalid("--fdr needs q-values, which only --method consensus gives".into()));
        }
        macro_rules! given {
            ($($field:ident),+) => { [$(self.$field.map(|_| stringify!($field))),+].into_iter().flatten() };
        }
        let shared = given!(chains, threshold, permutations, alpha, repetitions, train_share, screen);
        for flag in shared.chain(given!(abc_draws, keep_share, theta, theta_a, theta_b)) {
            if !methods.iter().any(|&name| self.configure(name, is_first_release).1.contains(&flag)) {
                tracing::warn!("--{} has no effect on this --method", flag.replace('_', "-"));
            }
        }
        Ok(())
    }
}
