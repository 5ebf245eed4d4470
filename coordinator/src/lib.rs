//! BART variable selection methods, and the scheduler that runs their fits.
//!
//! A [`Method`] asks a [`Job`] for fits and folds their results in order. An [`Engine`] runs those
//! fits on its own threads and on any workers that join its [`Server`]. Where they run never changes
//! the answer.
//!
//! ```
//! use bartsel_coordinator::{Dart, Engine, EngineOptions, Job, Method};
//! use bartsel_sampler::{CutRule, Cuts, Dataset, Response};
//!
//! let signal: Vec<f64> = (0..200).map(|row| f64::from(row * 37 % 200)).collect();
//! let noise: Vec<f64> = (0..200).map(|row| f64::from(row * row % 61)).collect();
//! let y = signal.iter().map(|x| (x / 30.0).sin()).collect();
//! let bin = |values: &[f64]| Cuts::choose(values, CutRule::Auto, 100).column(values);
//! let data = Dataset::new(vec![bin(&signal), bin(&noise)], Response::Continuous(y))?;
//!
//! let engine = Engine::start(EngineOptions::new(2))?;
//! let method = Method::Dart(Dart::default());
//! let job = Job::new(engine.executor(), data, method.default_settings(), 1);
//! assert!(method.run(&job)?.selected[0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod correlations;
mod diagnostics;
mod engine;
mod error;
mod job;
mod journal;
mod methods;
mod progress;
#[doc(hidden)]
pub mod scheduler;
mod service;
mod stage;
mod statistics;

pub use correlations::Correlations;
pub use diagnostics::{Diagnostics, Mixing};
pub use engine::{Engine, EngineOptions, Executor};
pub use error::Error;
pub use job::{DrawSink, Job, derive_seed};
pub use journal::Journal;
pub use methods::{
    Abc, Backward, Chains, Consensus, ConsensusDetails, Dart, Effect, HeldOut, Interaction, JointUse, Method, Others,
    PathStep, Permute, Portrait, Posterior, Selection, SignalTest, StandIns, Validation, Vc, Verdict,
};
pub use progress::Progress;
pub use service::Server;
pub use stage::Stage;
