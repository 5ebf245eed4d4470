//! A total score can stand in for all of its items, so that none of them shows promise beside it. So each variable of the
//! model is set against the blend of other columns that follows it best.

use bartsel_sampler::{CutRule, Cuts, MAX_CUTS};
use serde::{Deserialize, Serialize};

use super::blanks::{can_test, filled, without_blanks};
use super::rivals::evidence;
use super::shadow::as_number;
use crate::model::{Regression, Sample, Term, distinct, filled_out, variables_of};
use crate::{Error, TUNING, search};

/// A prediction of a variable from other columns, which fits the response about as well as the variable, or better.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Blend {
    /// The variable.
    pub of: u32,
    /// Those of the columns that the model lacks.
    pub sources: Vec<u32>,
    /// Whether they should take its place. If not, the data leave it open which is the driver.
    pub wins: bool,
}

/// The model in which each variable that lost to its blend has given its place to the sources.
pub fn with_winners(model: &[Term], blends: &[Blend]) -> Vec<Term> {
    let winners = || blends.iter().filter(|blend| blend.wins);
    let is_lost = |term: &Term| winners().any(|blend| term.has(blend.of));
    let (lost, kept): (Vec<Term>, Vec<Term>) = model.iter().partition(|term| is_lost(term));
    let partners = variables_of(&lost).into_iter().map(Term::main).filter(|term| !is_lost(term));
    let sources = winners().flat_map(|blend| &blend.sources).copied().map(Term::main);
    distinct(kept.into_iter().chain(partners).chain(sources))
}

/// From the sample's other variables. `None` unless the model lacks several of its sources, as one alone is only a rival.
pub(crate) fn blend(sample: &Sample, model: &[Term], variable: u32) -> Result<Option<Blend>, Error> {
    // Where the variable is blank, any blend would beat it.
    let rows = filled(sample, &[variable]);
    if !can_test(sample, &rows) {
        return Ok(None);
    }
    let (sample, members) = (sample.on_rows(&rows)?, variables_of(model));
    let (own, rest): (Vec<Term>, Vec<Term>) = filled_out(model).iter().partition(|term| term.has(variable));
    let (mut sources, values) = prediction(&sample, &rest, variable)?;
    let rows = without_blanks(&sample, &sources).0;
    let unused = members.iter().copied().filter(|own| *own != variable && !sources.contains(own));
    let twins = twins(&sample, variable, unused);
    sources.retain(|&source| !members.contains(&source) && !sample.is_covariate(source));
    let [place, _, ..] = sources[..] else { return Ok(None) };

    // The blend borrows the place of a column that the model lacks.
    let column = Cuts::choose(&values, CutRule::Quantile, MAX_CUTS).column(&values);
    let sample = sample.with_column(place, column).on_rows(&rows)?;
    let theirs = own.iter().map(|term| term.replace(variable, place)).collect();
    let versions = [own, theirs];
    let factors = evidence(&sample, &Regression::fit(&sample, &rest, None), &versions)?;
    let apart: Vec<Term> = rest.into_iter().filter(|term| twins.iter().all(|&twin| !term.has(twin))).collect();
    let earned = match twins.is_empty() {
        true => factors[1],
        false => evidence(&sample, &Regression::fit(&sample, &apart, None), &versions[1..])?[0],
    };
    // As in a search, each source must pay its way. A weak variable is matched by almost anything.
    let cost = sources.len() as f64 * libm::log(sample.choices.into()).max(TUNING.least_cost);
    let advantage = factors[1] - factors[0];
    let is_a_match = advantage > -TUNING.least_cost && earned > cost;
    Ok(is_a_match.then_some(Blend { of: variable, sources, wins: advantage > TUNING.least_cost }))
}

/// Those of `others` whose lines are like the variable's. Each may be another total of the same items, and hold their evidence.
fn twins(sample: &Sample, variable: u32, others: impl Iterator<Item = u32>) -> Vec<u32> {
    let likeness = |other: u32| {
        let (one, other) = sample.line(variable).zip(sample.line(other))?;
        let shared = sample.sums(None).against(&one, [&other].into_iter())[0] / sample.rows() as f64;
        Some(shared.abs() / (one.mean_square() * other.mean_square()).sqrt())
    };
    others.filter(|&other| !sample.is_covariate(other) && likeness(other) >= Some(TUNING.likeness)).collect()
}

/// The variables whose lines predict `variable`, and what their curves predict. `rest` is the model of y without it.
fn prediction(sample: &Sample, rest: &[Term], variable: u32) -> Result<(Vec<u32>, Vec<f64>), Error> {
    // Only a category needs a fit to become a number.
    let fit = Regression::fit(sample, if sample.is_category(variable) { rest } else { &[] }, None);
    let number = as_number(sample, &fit, variable).into_iter().map(f64::from).collect();
    // No item follows from its total.
    let items = sample.variables().filter(|&other| other != variable && !sample.fixes(variable, other));
    let own = sample.predicting(number, &Vec::from_iter(items))?;
    let sources = search::among_lines(&own)?;
    let curves: Vec<Term> = sources.iter().copied().map(Term::main).collect();
    Ok((sources, Regression::relaxed(&own, &curves, None).point.fitted.into_iter().map(f64::from).collect()))
}
