//! The test of an interaction.

use super::score::{Null, Tries};
use crate::model::{Regression, Sample, Term, with_main_effects};

/// The p-value of all the model's products that hold both variables of `pair`, given its other terms.
pub(crate) fn interaction(sample: &Sample, model: &[Term], pair: [u32; 2]) -> f64 {
    let (own, rest): (Vec<Term>, Vec<Term>) =
        with_main_effects(model).iter().partition(|term| pair.iter().all(|&variable| term.has(variable)));
    let features = own.iter().flat_map(|&term| sample.features(term)).collect();
    Null::new(sample, Regression::relaxed(sample, &rest, None)).test(Tries::of(Term::of(&pair), features)).p_value
}
