//! Tests of whether a variable adds anything to the others.

mod blanks;
mod confirm;
mod echo;
mod extend;
mod forests;
mod joint;
mod noise;
mod order;
mod rivals;
mod score;
mod shadow;
mod sources;
mod tails;
mod unconfound;

pub use confirm::Case;
pub(crate) use confirm::confirm;
pub(crate) use echo::echo;
pub(crate) use extend::{extend, screen};
pub(crate) use joint::interaction;
#[cfg(test)]
pub(crate) use score::{Null, Tries};
pub(crate) use sources::blend;
pub use sources::{Blend, with_winners};
pub(crate) use unconfound::unconfound;
