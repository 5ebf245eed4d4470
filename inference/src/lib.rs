//! The evidence for each variable in bartsel's default method.
//!
//! A [`Step`] is a pure function of its value and the data, with the same bits on every processor. The crate serves
//! bartsel's own, and is not a stable interface.

#![allow(missing_docs)]

pub mod evidence;
pub mod ordering;
mod smooth;

use bartsel_sampler::Error;
pub use smooth::{Aim, Best, Findings, Lookalike, MAX_TILE, Rival, Step, Term, Trial, promise, variables_of};

/// Changes whenever any step would give other bits. It is part of each step's key in a journal, and a worker must match it.
pub const VERSION: u32 = 1;

fn require(holds: bool, otherwise: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(otherwise.to_owned())) }
}
