//! The test that a finding rests on, and its credible set.

use serde::{Deserialize, Serialize};

use super::score::{Null, Outcome};
use super::shadow::Shadow;
use super::{forests, rivals};
use crate::model::{Regression, Sample, Term, blanks_of, distinct, with_main_effects};
use crate::multiplicity::discounted;
use crate::{Answer, Error, Lookalike};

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
    let (mut own, mut rest): (Vec<Term>, Vec<Term>) =
        with_main_effects(model).iter().partition(|term| term.has(variable));
    if let Some(blanks) = blanks_of(sample.column(variable)).filter(|_| case.of_blanks) {
        (sample, own) = (sample.with_column(variable, blanks), Vec::new());
    }
    let plain = Null::new(&sample, Regression::relaxed(&sample, &rest, None));
    let mut others: Vec<u32> = case.others.iter().copied().chain(sample.covariates()).collect();
    let test = |sample: &Sample, null: &Null, others: &[u32], shadow: Option<u32>| {
        let mut tries = null.tries(variable, &own);
        if shadow.is_some() {
            tries.keep_only(&own);
        }
        if case.by_trees {
            let left = sample
                .predicting(null.fit.pulls.iter().copied().map(f64::from).collect(), &[&[variable], others].concat())?;
            tries.add_trees(forests::direction(&left, variable, others, shadow, case.seed)?);
        }
        Ok::<_, Error>(null.test(tries))
    };
    let shadow = Shadow::cast(&sample, &plain.fit, variable, &own, &others, case.seed)?;
    let gaps = shadow.as_ref().map_or_else(Vec::new, |shadow| shadow.gaps.clone());
    let outcome = match shadow {
        None => test(&sample, &plain, &others, None)?,
        Some(Shadow { sample: None, .. }) => {
            return Ok(Answer { p_values: vec![(variable, 1.0)], ..Answer::default() });
        }
        Some(Shadow { sample: Some(mut sample), variable: shadow, sources, .. }) => {
            // The shadow gets every term that the variable has, and the trees add whatever y owes to the others that no curve shows.
            let products = own.iter().filter(|term| term.is_joint()).map(|term| term.replace(variable, shadow));
            rest =
                distinct(rest.into_iter().chain(sources.into_iter().chain([shadow]).map(Term::main)).chain(products));
            others.push(shadow);
            let near = Some(&plain.fit).filter(|fit| fit.pulls.len() == sample.rows());
            let y = sample.predicting(sample.y.iter().copied().map(f64::from).collect(), &others)?;
            if let Some(trees) = forests::predictions(&y, Some(shadow), case.seed)? {
                sample = sample.with_line(&trees);
            }
            let null = Null::new(&sample, Regression::relaxed(&sample, &rest, near)).weighing_as(&plain);
            let outcome = test(&sample, &null, &others, Some(shadow))?;
            // It must pass without the shadow too, so that the p-value holds if either test is sound.
            let alone = outcome.best.map_or(0.0, |_| plain.test(plain.tries(variable, &own)).p_value);
            Outcome { p_value: outcome.p_value.max(alone), ..outcome }
        }
    };
    let shares = match outcome.best {
        Some(best) if own.is_empty() => rivals::by_fit(&sample, &plain.fit, case, &[best])?,
        Some(_) => rivals::by_fit(&sample, &plain.fit, case, &own)?,
        None => rivals::by_likeness(case, outcome.p_value),
    };
    let p_value = discounted(outcome.p_value, case.cost, freedom(&sample, &plain.fit, variable));
    Ok(Answer { p_values: vec![(variable, p_value)], shares, gaps, ..Answer::default() })
}

/// How many independent units are left to test a variable on.
fn freedom(sample: &Sample, fit: &Regression, variable: u32) -> f64 {
    match sample.describes_subjects(variable) {
        true => (sample.subject_count as f64 - fit.table.spent_between_subjects()).max(1.0),
        false => fit.table.freedom(),
    }
}
