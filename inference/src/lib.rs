//! The evidence for each variable in bartsel's default method, which `docs/consensus.md` states.
//!
//! A [`Step`] is a pure function of its value and the data, with the same bits on every processor. The crate serves
//! bartsel's own, and is not a stable interface.

#![allow(missing_docs)]

mod algebra;
mod best;
pub mod checks;
pub mod findings;
mod model;
pub mod multiplicity;
pub mod ordering;
mod precision;
mod search;
mod step;
#[cfg(test)]
mod tests;
pub mod treatment;
mod trial;
mod tuning;

use bartsel_sampler::Error;
pub use best::Best;
pub use model::{Term, variables_of};
pub use search::{Lookalike, stand_ins};
pub use step::{Aim, Answer, MAX_SPAN, Step};
pub use trial::{Blend, Case, with_winners};
pub use tuning::{TUNING, Tuning};

/// Changes whenever any step would give other bits. It is part of each step's key in a journal, and a worker must match it.
pub const VERSION: u32 = 15;

fn require(holds: bool, otherwise: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(otherwise.to_owned())) }
}
