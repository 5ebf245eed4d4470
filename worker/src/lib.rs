//! Runs BART fits on a thread pool, in-process or for a remote coordinator.
//!
//! A [`Pool`] answers every task exactly once. [`Remote`] feeds one from a coordinator over gRPC.
//!
//! ```
//! use std::sync::{Arc, mpsc};
//!
//! use bartsel_proto::{DataHash, Outcome, Task, TaskId};
//! use bartsel_sampler::{Column, Dataset, Fit, Kernel, Response, Settings};
//! use bartsel_worker::Pool;
//!
//! let colour = Column::categorical(&[0, 1, 2, 1], 3)?;
//! let data = Arc::new(Dataset::new(vec![colour], Response::Continuous(vec![1.0, 2.0, 4.0, 2.5]))?);
//! let fit = Arc::new(Fit::new(1, Settings::default()));
//!
//! let (sender, outcomes) = mpsc::channel();
//! let pool = Pool::start(2, Kernel::best(), move |outcome| drop(sender.send(outcome)))?;
//! pool.submit([Task::new(TaskId(0), DataHash::of(&data), data, fit)]);
//! assert!(matches!(outcomes.recv()?, Outcome::Finished(_)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod activity;
mod cache;
mod pool;
mod remote;
mod session;
mod uplink;

pub use activity::Activity;
pub use pool::Pool;
pub use remote::{Error, Remote};
