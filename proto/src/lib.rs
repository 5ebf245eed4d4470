//! The protocol between bartsel's coordinator and its workers.
//!
//! [`v1`] holds the gRPC messages. The rest turns the sampler's values into those messages and into
//! Arrow, and checks everything on the way back.
//!
//! ```
//! use bartsel_proto::{DataHash, decode_data, encode_data};
//! use bartsel_sampler::{Column, Dataset, Response};
//!
//! let colour = Column::categorical(&[0, 1, 2, 1], 3)?;
//! let data = Dataset::new(vec![colour], Response::Binary(vec![true, false, true, false]))?;
//! let received = decode_data(encode_data(&data)?)?;
//! assert_eq!(DataHash::of(&received), DataHash::of(&data));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod check;
mod chunks;
mod data;
mod fit;
mod frames;
mod lists;
mod results;
mod task;
mod tls;

use std::time::Duration;

pub use check::{check_result, check_summary};
pub use chunks::{Assembler, chunks};
pub use data::{DataHash, decode_data, decode_response, encode_data, encode_response};
pub use results::{MAX_RESULTS_BYTES, decode_results, encode_results};
pub use task::{Assignment, Finished, Outcome, Task, TaskId, Work};
pub use tls::Credentials;

/// While tasks are waiting, a worker's outcomes share a message this often, because one costs as much as a short fit.
/// A coordinator should lease further ahead than this, or the worker runs low and reports sooner.
pub const REPORT_INTERVAL: Duration = Duration::from_millis(300);

/// The generated messages, client and server. `bartsel/v1/cluster.proto` documents them.
///
/// Fields and variants will be added: build messages with `..Default::default()`, and match with a wildcard.
#[allow(missing_docs, clippy::all)]
pub mod v1 {
    // Kept in the source, and not made by a build script, because the generator takes a minute to build.
    include!("generated/bartsel.v1.rs");
}

/// Something that a peer or a file held is not what the protocol allows.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(String);

impl Malformed {
    /// Says what was wrong.
    pub fn new(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }
}

impl From<bartsel_sampler::Error> for Malformed {
    fn from(error: bartsel_sampler::Error) -> Self {
        Self::new(error)
    }
}

impl From<arrow_schema::ArrowError> for Malformed {
    fn from(error: arrow_schema::ArrowError) -> Self {
        Self::new(error)
    }
}

fn require(holds: bool, otherwise: &str) -> Result<(), Malformed> {
    if holds { Ok(()) } else { Err(Malformed::new(otherwise)) }
}
