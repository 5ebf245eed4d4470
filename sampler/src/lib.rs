//! A fast, exact and repeatable sampler for Bayesian additive regression trees (BART).
//!
//! A [`Fit`] describes one chain. Its [`Summary`] is a pure function of that value and the
//! [`Dataset`]: the same bits on every processor and every [`Kernel`].
//!
//! ```
//! use bartsel_sampler::{CutRule, Cuts, Dataset, Fit, Kernel, Response, Settings};
//!
//! let signal: Vec<f64> = (0..200).map(|row| f64::from(row * 37 % 200)).collect();
//! let noise: Vec<f64> = (0..200).map(|row| f64::from(row * row % 61)).collect();
//! let y = signal.iter().map(|x| (x / 30.0).sin()).collect();
//!
//! let bin = |values: &[f64]| Cuts::choose(values, CutRule::Auto, 100).column(values);
//! let data = Dataset::new(vec![bin(&signal), bin(&noise)], Response::Continuous(y))?;
//!
//! let mut fit = Fit::new(1, Settings::default());
//! fit.outputs.importance = true;
//! let summary = fit.run(&data, Kernel::best(), &Default::default())?;
//! assert!(summary.importance.vip[0] > summary.importance.vip[1]);
//! # Ok::<(), bartsel_sampler::Error>(())
//! ```

mod chain;
mod curve;
mod data;
mod error;
mod fit;
mod forest;
mod kernel;
mod line;
#[doc(hidden)]
pub mod math;
mod psis;
mod rule;
mod settings;

#[doc(hidden)]
pub use curve::{Curve, Factor};
pub use data::{
    Column, CutRule, Cuts, Dataset, Events, Intervals, Kind, MAX_CUTS, MAX_LEVELS, MAX_PIECES, MISSING, Response,
    STEPS_PER_COPY, Structure,
};
pub use error::Error;
pub use fit::{DrawCount, Fit, Holdout, Importance, Loss, Moves, Outputs, Pair, Summary, Trace};
#[doc(hidden)]
pub use fit::{Effects, effect_grid};
pub use forest::Forest;
pub use kernel::Kernel;
#[doc(hidden)]
pub use kernel::LARGEST_BYTES;
pub use math::mixing::{effective_sample_size, normal_scores, rank_normalised_mixing, split_r_hat};
pub use math::special::{normal_cdf, probit};
pub use psis::Loo;
pub use settings::{Settings, SplitPrior};

/// Changes whenever any fit would give other bits. Journals and workers must match it.
pub const VERSION: u32 = 1;

/// Rises whenever a fit can ask for something new. A worker must reach the [`Fit::repertoire`] of each of its fits, and the
/// [`Dataset::repertoire`] of their data.
pub const REPERTOIRE: u32 = 5;
