//! Tests of whether a variable adds anything to the others.

mod confirm;
mod extend;
mod forests;
mod noise;
mod rivals;
mod score;
mod shadow;
mod tails;

pub use confirm::Case;
pub(crate) use confirm::confirm;
pub(crate) use extend::{extend, screen};
#[cfg(test)]
pub(crate) use score::{Null, Tries};
