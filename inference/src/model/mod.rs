//! The smooth model: a ridge regression on a few curves and products.
//!
//! Trees keep whichever of two correlated variables they meet first. This model can weigh one against the other exactly.

mod curves;
mod extremity;
mod features;
mod growth;
mod regression;
mod sample;
mod sandwich;
mod shapes;
mod sums;
mod sweep;
mod table;
mod term;
mod working;

pub(crate) use curves::curves;
pub(crate) use extremity::Variances;
pub(crate) use features::{Feature, combine};
pub(crate) use growth::dampers;
pub(crate) use regression::Regression;
pub(crate) use sample::Sample;
pub(crate) use sandwich::Sandwich;
pub(crate) use shapes::{blanks_of, is_coded};
pub(crate) use table::Table;
pub use term::{Term, variables_of};
pub(crate) use term::{detailed, distinct, filled_out};
