//! A search that adds one term at a time can stop short. Columns that follow several drivers enter first, and together hide
//! them. Many drivers each look weak until the rest are in, and a product must pay for two variables at once. With all of
//! them in a model, it is plain which are needless.

use super::details::is_named;
use super::gauge::Gauge;
use super::{MAX_ROUNDS, ln_prior, search};
use crate::model::{Feature, Regression, Sample, Table, Term, distinct, variables_of};
use crate::{Error, TUNING};

/// What a search makes of the model and the `crowd` together, if that is the better. Otherwise the model.
pub(crate) fn prune(sample: &Sample, model: &[Term], crowd: &[Term]) -> Result<Vec<Term>, Error> {
    let (fit, bare) = (Regression::fit(sample, model, None), Regression::fit(sample, &[], None));
    let plain = |&term: &Term| plainest(sample, &bare, term);
    let crowd = crowd.iter().filter(|&&term| !model.contains(&term) && !is_named(sample, term));
    let mut full = fit.table.offering(&fit.working, crowd.map(plain));
    (model.len()..full.terms.len()).for_each(|place| full.toggle(place));
    thin_out(&mut full);
    let left = search(sample, &full.model(), &full.terms, 1)?;
    if variables_of(&left) == variables_of(model) {
        return Ok(model.to_vec());
    }
    let left = search(sample, &left, &[], MAX_ROUNDS)?;

    // As with a blend, each variable has paid its way, and the items of a total need not pay for being many.
    let replaces = variables_of(model).iter().any(|&own| left.iter().all(|term| !term.has(own)));
    let cost = ln_prior(model, sample) - ln_prior(&left, sample);
    let cost = if replaces { cost.min(TUNING.least_cost) } else { cost };
    // Lines cost less than curves, so the model may have them too.
    let rivals = [model.to_vec(), distinct(model.iter().map(plain))];
    let prefers = |judge: &Regression| {
        let table = judge.table.offering(&judge.working, left.iter().chain(&rivals[1]).copied());
        let evidence = |terms: &[Term]| {
            let differs = |&place: &usize| terms.contains(&table.terms[place]) != table.inside[place];
            table.gain(&Vec::from_iter((0..table.terms.len()).filter(differs)))
        };
        rivals.iter().all(|rival| evidence(&left) - evidence(rival) > cost)
    };
    // A fit's noise and clipping favour its own terms, so one that has the new terms and one that lacks them must agree.
    let both = || Regression::fit(sample, &distinct(left.iter().chain(model).copied()), Some(&fit));
    Ok(if prefers(&fit) && prefers(&both()) { left } else { model.to_vec() })
}

/// So many curves would leave no rows to judge them by. So each is a line, unless the response clearly bends with it.
fn plainest(sample: &Sample, bare: &Regression, term: Term) -> Term {
    let (&[variable], false) = (term.variables(), term.is_detail()) else { return term };
    let (gauge, features) = (Gauge::of(bare), sample.coarse_factor(variable, 5).features());
    let sums = sample.sums(None).against(&Feature::dense(bare.pulls.clone()), features.iter());
    let bend: f64 = features.iter().zip(sums).skip(1).map(|(feature, sum)| gauge.evidence(feature, sum)).sum();
    if bend > 0.0 || sample.is_category(variable) { term } else { Term::line(variable) }
}

/// Backward elimination. By Bayes factors, a curve that is still half hidden would go before an idle line.
fn thin_out(table: &mut Table) {
    loop {
        let worths =
            (0..table.terms.len()).filter(|&place| table.inside[place]).map(|place| (table.worth(place), place));
        match worths.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((worth, place)) if worth < 2.0 * TUNING.least_cost => table.toggle(place),
            _ => return,
        }
    }
}
