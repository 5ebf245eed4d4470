//! Which pairs of variables interact.

use bartsel_inference::{Aim, Answer, Step, Term};

use super::Interaction;
use crate::engine::Batch;
use crate::error::Error;
use crate::job::Job;

/// The smooth model must have this log Bayes factor for a pair's product.
const CLEAR_EVIDENCE: f64 = 4.0;
/// And its own test, which leaves blanks out, must give this p-value.
const LEVEL: f64 = 0.01;
const MAX_PAIRS: usize = 20;

/// A pair of places among the chosen variables, and any third without which it does not act.
pub(super) type Joint = ([u32; 2], Option<u32>);

/// A transform makes and unmakes interactions, so a pair counts only if the untransformed response shows it too.
/// The terms are those of the smooth model of that response.
pub(super) fn joint_effects(job: &Job, chosen: &[usize], model: &Answer) -> Result<(Vec<Joint>, Vec<Term>), Error> {
    let among_chosen = |&(term, evidence): &(Term, f64)| {
        let place = |&variable: &u32| chosen.binary_search(&(variable as usize)).ok().map(|place| place as u32);
        Some((Term::new(&term.variables().iter().map(place).collect::<Option<Vec<_>>>()?).ok()?, evidence))
    };
    let mut fitted: Vec<(Term, f64)> = model.terms.iter().filter_map(among_chosen).collect();
    let start: Vec<Term> =
        model.terms.iter().filter(|entry| among_chosen(entry).is_some()).map(|entry| entry.0).collect();
    let search = Aim::Search { pool: chosen.iter().map(|&variable| variable as u32).collect(), leads: Vec::new() };
    let mut found = job.infer([Step::new(&start, search)]).gather()?;
    found.terms.retain(|entry| among_chosen(entry).is_some());
    let plain: Vec<(Term, f64)> = found.terms.iter().filter_map(among_chosen).collect();

    fitted.sort_by(|a, b| a.0.variables().len().cmp(&b.0.variables().len()).then(b.1.total_cmp(&a.1)));
    let (mut joints, confirmed) = (Vec::<Joint>::new(), clear_joints(&plain));
    let is_of_interest = |joint: &Joint| chosen[joint.0[0] as usize] < job.data().candidates();
    for joint in clear_joints(&fitted).into_iter().filter(is_of_interest) {
        if confirmed.iter().any(|other| other.0 == joint.0) && joints.iter().all(|other| other.0 != joint.0) {
            joints.push(joint);
        }
    }
    joints.truncate(MAX_PAIRS);
    Ok((joints, found.model()))
}

fn clear_joints(terms: &[(Term, f64)]) -> Vec<Joint> {
    let joints = |(term, _): &(Term, f64)| match *term.variables() {
        [a, b] => vec![([a, b], None)],
        [a, b, c] => vec![([a, b], Some(c)), ([a, c], Some(b)), ([b, c], Some(a))],
        _ => Vec::new(),
    };
    terms.iter().filter(|entry| entry.1 >= CLEAR_EVIDENCE).flat_map(joints).collect()
}

pub(super) fn tests<'a>(job: &'a Job, model: &Answer, interactions: &[Interaction]) -> Batch<'a, Step> {
    let step = |pair: &Interaction| Step::new(&model.model(), Aim::Interact(pair.variables.map(|own| own as u32)));
    job.infer(interactions.iter().map(step).collect::<Vec<_>>())
}

/// Those that pass their `tests`, each with its p-value as one pair among those of `count` variables.
pub(super) fn passed(interactions: Vec<Interaction>, p_values: &[(u32, f64)], count: usize) -> Vec<Interaction> {
    let passed = interactions.into_iter().zip(p_values).filter(|(_, found)| found.1 <= LEVEL);
    let pairs = (count * count.saturating_sub(1) / 2) as f64;
    passed.map(|(own, found)| Interaction { p_value: (found.1 * pairs).min(1.0), ..own }).collect()
}
