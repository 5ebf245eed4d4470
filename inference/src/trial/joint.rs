//! The test of an interaction.

use super::blanks::without_blanks;
use super::score::{Null, Tries};
use crate::Error;
use crate::model::{Regression, Sample, Term, filled_out};

/// The p-value of all the model's products that hold both variables of `pair`, given its other terms. Rows where one is blank
/// are left out, as a neighbour's slope is steeper there.
pub(crate) fn interaction(sample: &Sample, model: &[Term], pair: [u32; 2]) -> Result<f64, Error> {
    let sample = &sample.on_rows(&without_blanks(sample, &pair).0)?;
    let (own, rest): (Vec<Term>, Vec<Term>) =
        filled_out(model).iter().partition(|term| pair.iter().all(|&variable| term.has(variable)));
    let features = own.iter().flat_map(|&term| sample.features(term)).collect();
    Ok(Null::new(sample, Regression::relaxed(sample, &rest, None)).test(Tries::of(Term::of(&pair), features)).p_value)
}
