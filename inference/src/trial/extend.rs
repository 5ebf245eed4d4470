//! Tests every variable against the smooth model, and lets those that show promise join it.

use std::ops::Range;

use super::order;
use super::score::{Null, Tries};
use crate::model::{Regression, Sample, Term, blanks_of, distinct, filled_out, variables_of};
use crate::{Answer, Error, TUNING, multiplicity};

/// The p-value of each variable of `span` that the model lacks, and that of the blanks of any. Also lists those that
/// clearly change the size of the residuals: a variable does so if it acts in a way that the model has missed.
pub(crate) fn screen(sample: &Sample, model: &[Term], span: Range<u32>) -> Result<Answer, Error> {
    let (null, members) =
        (Null::new(sample, Regression::relaxed(sample, &filled_out(model), None)), variables_of(model));
    let sizes = null.fit.pulls.iter().map(|pull| pull.abs().into()).collect();
    let sizes = sample.predicting(sizes, &sample.variables().collect::<Vec<_>>())?;
    let of_sizes = Null::new(
        &sizes,
        Regression::relaxed(&sizes, &members.iter().copied().map(Term::main).collect::<Vec<_>>(), None),
    );
    let mut answer = Answer::default();
    for variable in span {
        sample.go_on()?;
        if !members.contains(&variable) {
            answer.p_values.push((variable, null.first_look(null.tries(variable, &[]))));
            // The size of such a residual only repeats the class or the count.
            let spread =
                || of_sizes.first_look(Tries::of(Term::main(variable), sample.coarse_factor(variable, 2).features()));
            let is_firm =
                |&p_value: &f64| p_value <= multiplicity::bar(TUNING.rare_share, 0, sample.candidates() as usize);
            answer
                .spreads
                .extend((!sample.is_counted()).then(spread).filter(is_firm).map(|p_value| (variable, p_value)));
        }
        if let Some(blanks) = blanks_of(sample.column(variable)) {
            let tries = Tries::of(Term::line(variable), sample.factor_of(&blanks, 1).features());
            answer.blank_p_values.push((variable, null.test(tries).p_value));
        }
    }
    Ok(answer)
}

/// Goes through `shortlist`, and the variables of `pairs`, until no more show promise beside those that have joined. Each
/// joins as a line, and as any curve or product that showed it better. Returns the terms, and each variable's p-value
/// given all the others.
pub(crate) fn extend(
    sample: &Sample,
    model: &[Term],
    shortlist: &[u32],
    pairs: &[Term],
    promise: f64,
) -> Result<Answer, Error> {
    let mut terms = filled_out(model);
    let (mut null, mut answer) = (Null::new(sample, Regression::relaxed(sample, &terms, None)), Answer::default());
    let candidates_of =
        |terms: &[Term]| Vec::from_iter(variables_of(terms).into_iter().filter(|&own| !sample.is_covariate(own)));
    let mut members = candidates_of(model);
    let paired = candidates_of(pairs).into_iter().filter(|own| !shortlist.contains(own));
    let waiting: Vec<u32> = shortlist.iter().copied().chain(paired).collect();
    // Whatever a model of rates lacks passes for dispersion, and hides all else. So it takes whole curves, and starts
    // at a bar that one idle variable is expected to pass.
    let (is_rate, count) = (sample.events().is_some_and(|events| events.pieces() == 1), sample.candidates() as usize);
    let (joining, least): (fn(u32) -> Term, _) =
        if is_rate { (Term::main, 1.0 / count as f64) } else { (Term::line, 0.0) };
    loop {
        let before = members.len();
        for &variable in &waiting {
            sample.go_on()?;
            if members.contains(&variable) {
                continue;
            }
            let own: Vec<Term> = pairs.iter().copied().filter(|pair| pair.has(variable)).collect();
            let outcome = null.test(null.tries(variable, &own));
            if null.fit.table.has_room()
                && outcome.p_value <= multiplicity::bar(promise, members.len(), count).max(least)
            {
                terms = distinct(terms.into_iter().chain([joining(variable)]).chain(outcome.best));
                null = Null::new(sample, null.fit.changed_to(sample, &terms));
                members = candidates_of(&terms);
            }
            answer.p_values.push((variable, outcome.p_value));
        }
        if members.len() == before {
            break;
        }
        answer.p_values.clear();
    }
    for variable in members {
        sample.go_on()?;
        let (own, others): (Vec<Term>, Vec<Term>) = terms.iter().partition(|term| term.has(variable));
        let reduced = Null::new(sample, null.fit.changed_to(sample, &others));
        answer.p_values.push((variable, reduced.test(reduced.tries(variable, &own)).p_value));
    }
    answer.order_p_value = order::of_pattern(sample, &null);
    answer.terms = terms.into_iter().map(|term| (term, 0.0)).collect();
    Ok(answer)
}
