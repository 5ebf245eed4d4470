//! The test that a finding rests on, and its credible set.

use serde::{Deserialize, Serialize};

use super::blanks::{can_test, filled};
use super::score::{Null, Outcome};
use super::shadow::Shadow;
use super::{Blend, forests, rivals};
use crate::model::{Regression, Sample, Term, blanks_of, distinct, filled_out};
use crate::multiplicity::discounted;
use crate::{Answer, Error, Lookalike};

/// A shadow that takes this multiple of the effect that it leaves is worth a warning.
const MUCH_TAKEN: f64 = 0.5;

/// A variable that shows promise.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Case {
    pub variable: u32,
    /// Tests its being blank, and not its values.
    pub of_blanks: bool,
    /// The variables that it must add something to, in rising order. The covariates are implied.
    pub others: Vec<u32>,
    /// Those that might be the driver in its place.
    pub rivals: Vec<Lookalike>,
    /// Whether to try it in trees too.
    pub by_trees: bool,
    /// The degrees of freedom that went on choosing the others while it was in the model.
    pub cost: f64,
    pub seed: u64,
}

pub(crate) fn confirm(mut sample: Sample, model: &[Term], case: &Case) -> Result<Answer, Error> {
    let variable = case.variable;
    let (mut own, rest): (Vec<Term>, Vec<Term>) = filled_out(model).iter().partition(|term| term.has(variable));
    if let Some(blanks) = blanks_of(sample.column(variable)).filter(|_| case.of_blanks) {
        (sample, own) = (sample.with_column(variable, blanks), Vec::new());
    }
    let others: Vec<u32> = case.others.iter().copied().chain(sample.covariates()).collect();
    if !others.is_empty() && !can_test(&sample, &filled(&sample, &[variable])) {
        return Ok(Answer { p_values: vec![(variable, 1.0)], ..Answer::default() });
    }
    let plain = Null::new(&sample, Regression::relaxed(&sample, &rest, None));
    let trial = Trial { case, own: &own, others: &others };
    let mut answer = Answer::default();
    let outcome = match Shadow::cast(&sample, &plain.fit, variable, &others, case.seed)? {
        None => trial.test(&sample, &plain, None)?,
        Some(shadow) => {
            let (outcome, taken) = trial.beside(&shadow, &plain)?;
            let sources = Vec::from_iter(shadow.sources.into_iter().filter(|&own| !sample.is_covariate(own)));
            answer.blends.extend((taken >= MUCH_TAKEN).then_some(Blend { of: variable, sources, wins: false }));
            answer.gaps = shadow.gaps;
            outcome
        }
    };
    let shares = match outcome.best {
        Some(best) if own.is_empty() => rivals::by_fit(&sample, &plain.fit, case, &[best])?,
        Some(_) => rivals::by_fit(&sample, &plain.fit, case, &own)?,
        None => rivals::by_likeness(case, outcome.p_value),
    };
    let p_value = discounted(outcome.p_value, case.cost, freedom(&sample, &plain.fit, variable));
    Ok(Answer { p_values: vec![(variable, p_value)], shares, ..answer })
}

struct Trial<'a> {
    case: &'a Case,
    /// The variable's terms in the model.
    own: &'a [Term],
    /// The variables that it must add something to, with the covariates.
    others: &'a [u32],
}

impl Trial<'_> {
    /// `shadow` is the place of the variable's shadow, if `null` has one.
    fn test(&self, sample: &Sample, null: &Null, shadow: Option<u32>) -> Result<Outcome, Error> {
        let (variable, mut tries) = (self.case.variable, null.tries(self.case.variable, self.own));
        if shadow.is_some() {
            tries.keep_only(self.own);
        }
        if self.case.by_trees {
            let (others, pulls) = ([self.others, shadow.as_slice()].concat(), null.fit.pulls.iter().copied());
            let left = sample.predicting(pulls.map(f64::from).collect(), &[&[variable], &others[..]].concat())?;
            tries.add_trees(forests::direction(&left, variable, &others, shadow, self.case.seed)?);
        }
        Ok(null.test(tries))
    }

    /// The shadow gets every term that the variable has, and the trees add whatever y owes to the others that no curve shows.
    /// Also returns what the shadow takes of the effect, as a multiple of what it leaves.
    fn beside(&self, shadow: &Shadow, plain: &Null) -> Result<(Outcome, f64), Error> {
        let (variable, rest) = (self.case.variable, &plain.fit.table.terms);
        let (mut sample, place) = shadow.sample.with_covariate(&shadow.values, variable, self.own)?;
        let curves = shadow.sources.iter().copied().chain([place]).map(Term::main);
        let products = self.own.iter().filter(|term| term.is_elaborate()).map(|term| term.replace(variable, place));
        let terms = distinct(rest.iter().copied().chain(curves).chain(products));
        let y = sample.y.iter().copied().map(f64::from).collect();
        let y = sample.predicting(y, &[self.others, &[place]].concat())?;
        if let Some(trees) = forests::predictions(&y, Some(place), self.case.seed)? {
            sample = sample.with_line(&trees);
        }
        let near = Some(&plain.fit).filter(|fit| fit.pulls.len() == sample.rows());
        let null = Null::new(&sample, Regression::relaxed(&sample, &terms, near)).weighing_as(plain);
        let outcome = self.test(&sample, &null, Some(place))?;
        let Some(best) = outcome.best else { return Ok((outcome, 0.0)) };

        // A driver's effect is the same without its shadow. If the shadow takes part of it, a better one would take more.
        let (effect, bare) = (null.effect_of(best), &shadow.sample);
        let without = match near {
            Some(_) => plain.slope_along(effect),
            None => Null::new(bare, Regression::relaxed(bare, rest, None)).slope_along(effect),
        };
        let taken = (without - 1.0).clamp(0.0, 1.0);
        let beside = libm::pow(outcome.p_value, 1.0 - taken * taken);
        // It must pass without the shadow too, so that the p-value holds if either test is sound.
        Ok((Outcome { p_value: beside.max(plain.test(plain.tries(variable, self.own)).p_value), ..outcome }, taken))
    }
}

/// How many independent units are left to test a variable on.
fn freedom(sample: &Sample, fit: &Regression, variable: u32) -> f64 {
    match sample.describes_subjects(variable) {
        true => (sample.subject_count as f64 - fit.table.spent_between_subjects()).max(1.0),
        false => fit.table.freedom(),
    }
}
