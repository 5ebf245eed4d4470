//! Columns that follow several drivers at once enter a model first, and together hide each of them. With all of them in
//! it, it is they that are needless.

use super::details::is_named;
use super::gauge::Gauge;
use super::{MAX_ROUNDS, climb, ln_prior, search};
use crate::model::{Feature, Regression, Sample, Table, Term, distinct, variables_of};
use crate::{Error, TUNING};

/// What a search makes of the model and the `crowd` together, if that replaces some of the model's variables and is the
/// better. Otherwise the model.
pub(crate) fn prune(sample: &Sample, model: &[Term], crowd: &[Term]) -> Result<Vec<Term>, Error> {
    let (fit, bare) = (Regression::fit(sample, model, None), Regression::fit(sample, &[], None));
    let plain = |&term: &Term| plainest(sample, &bare, term);
    let crowd = crowd.iter().filter(|&&term| !model.contains(&term) && !is_named(sample, term));
    let crowd = crowd.take(sample.rows() / TUNING.fewest_rows as usize);
    let mut full = fit.table.offering(&fit.working, crowd.map(plain));
    (model.len()..full.terms.len()).for_each(|place| full.toggle(place));
    thin_out(&mut full);
    let replaces = |other: &[Term]| variables_of(model).iter().any(|&own| other.iter().all(|term| !term.has(own)));
    let left = climb(sample, &fit, full, &[])?;
    if !replaces(&left) {
        return Ok(model.to_vec());
    }
    let left = search(sample, &left, &[], MAX_ROUNDS)?;

    // Lines cost less than curves, so the model may have them too.
    let rivals = [model.to_vec(), distinct(model.iter().map(plain))];
    let both = Regression::fit(sample, &distinct(left.iter().chain(model).copied()), Some(&fit));
    let table = both.table.offering(&both.working, rivals[1].iter().copied());
    let evidence = |terms: &[Term]| {
        let differs = |&place: &usize| terms.contains(&table.terms[place]) != table.inside[place];
        table.gain(&Vec::from_iter((0..table.terms.len()).filter(differs)))
    };
    // As with a blend, each variable has paid its way, and the items of a total need not pay for being many.
    let cost = (ln_prior(model, sample) - ln_prior(&left, sample)).min(TUNING.least_cost);
    let is_better = rivals.iter().all(|rival| evidence(&left) - evidence(rival) > cost);
    Ok(if is_better && replaces(&left) { left } else { model.to_vec() })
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
