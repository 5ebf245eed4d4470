//! Finds the columns of a table that drive a response, using Bayesian additive regression trees (BART).
//!
//! An [`Analysis`] reads a table under some [`Options`], and can be costed before it starts. Its [`Run`] can be watched
//! and cancelled, and ends in a [`Report`]. A [`Batch`] runs many analyses as one job. The command line and the Python and
//! R packages are thin layers over these.
//!
//! ```
//! use bartsel::{Analysis, Options, Table};
//!
//! let mut options = Options::new("y");
//! options.fdr = Some(0.01);
//! let analysis = Analysis::select(Table::open("docs/example.csv", &options)?, &options)?;
//! let report = analysis.start()?.wait()?;
//! assert_eq!(report.selected(), ["x1", "x2", "x11", "x12", "x13"]);
//! # Ok::<(), bartsel::Error>(())
//! ```

mod analysis;
mod batch;
mod design;
#[doc(hidden)]
pub mod embedded;
mod error;
mod family;
#[doc(hidden)]
pub mod files;
mod input;
mod model;
pub mod options;
mod output;
mod parallel;
mod release;
mod report;
mod run;
pub mod study;
mod wording;

pub use analysis::Analysis;
pub use batch::{Batch, Member, Summary};
pub use design::Overview;
pub use error::Error;
pub use files::save;
pub use input::Table;
pub use model::{Model, Predictions};
pub use options::Options;
pub use output::Format;
pub use report::Report;
pub use run::{Cost, Handle, Progress, Run};
#[doc(hidden)]
pub use {input::expects_panic, options::JOB, run::dismiss_workers, run::listen, wording::printable};

/// The version of every JSON document's layout. Adding a field does not change it.
const FORMAT: u32 = 1;
