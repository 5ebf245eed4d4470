//! Finds the smooth model of a table that is not wide, and tests every variable against it.

use std::ops::Range;
use std::sync::Arc;

use bartsel_inference::{Aim, Best, Findings, Step, Term, Trial, variables_of};
use bartsel_sampler::Summary;

use crate::engine::Batch;
use crate::error::Error;
use crate::job::{Job, WIDE};
use crate::methods::measures::{MPVIP, scored, values_of};
use crate::stage::Stage;
use crate::statistics::mean;

/// Each round scans what the model leaves unexplained, and searches again. The last also tries triples.
pub(super) const ROUNDS: u32 = 2;
const MAX_WIDTH_FOR_TRIPLES: u32 = 256;

/// The most leads of each kind: pairs and triples from a scan, and variables and pairs from the trees.
const LEADS: usize = 12;
/// As a log Bayes factor.
const CLEAR_FIND: f64 = 10.0;

/// Tests come in about this many batches, so that they spread over workers.
const TEST_BATCHES: u32 = 16;
const FEWEST_TESTS: u32 = 8;

pub(super) fn first_search() -> Step {
    Step::new(&[], Aim::Search(Vec::new()))
}

pub(super) fn spans(width: u32, length: u32) -> impl Iterator<Item = Range<u32>> {
    (0..width).step_by(length as usize).map(move |start| start..width.min(start + length))
}

fn scan(width: u32, round: u32) -> Aim {
    Aim::Scan { left: 0..width, right: 0..width, triples: round == ROUNDS && width <= MAX_WIDTH_FOR_TRIPLES }
}

fn tests(width: u32) -> Vec<Aim> {
    spans(width, width.div_ceil(TEST_BATCHES).max(FEWEST_TESTS)).map(Aim::Test).collect()
}

pub(super) fn plan(width: u32) -> Vec<Stage> {
    let stage =
        |all: Vec<Aim>| Some(Stage::of_steps(all.len() as u32, Step::new(&[], all.get(all.len() / 2)?.clone())));
    let others = (1..=ROUNDS).map(|round| vec![scan(width, round)]).chain([tests(width)]).filter_map(stage);
    [Stage::of_steps(1_u32, first_search()).in_rounds((2 + ROUNDS).into())].into_iter().chain(others).collect()
}

pub(super) fn terms_of(findings: &Findings) -> Vec<Term> {
    findings.terms.iter().map(|entry| entry.0).collect()
}

/// The findings of all the steps of a batch, in one list.
pub(super) fn gather(mut steps: Batch<Step>) -> Result<Findings, Error> {
    let mut all = Findings::default();
    while let Some((_, found)) = steps.next()? {
        let Findings { terms, trials, lookalikes } = &mut Arc::unwrap_or_clone(found);
        all.terms.append(terms);
        all.trials.append(trials);
        all.lookalikes.append(lookalikes);
    }
    Ok(all)
}

/// Improves on the `first` search. Returns the model, and each candidate's trial.
pub(super) fn run(job: &Job, first: &Findings, chains: &[Arc<Summary>]) -> Result<(Findings, Vec<Trial>), Error> {
    let (width, mut model) = (job.width() as u32, first.clone());
    let run_all = |model: &Findings, works: Vec<Aim>| {
        let terms = terms_of(model);
        gather(job.infer(works.into_iter().map(move |work| Step::new(&terms, work))))
    };
    for round in 1..=ROUNDS {
        let (pairs, triples) = run_all(&model, vec![scan(width, round)])?
            .terms
            .into_iter()
            .partition(|lead| lead.0.variables().len() == 2);
        let leads = best(pairs).chain(best(triples)).collect();
        model = run_all(&model, vec![Aim::Search(leads)])?;
    }
    let with_trees = run_all(&model, vec![Aim::Search(leads_of_trees(job, chains))])?;
    if is_a_find(&model, &with_trees) {
        model = with_trees;
    }
    let trials = run_all(&model, tests(job.data().candidates() as u32))?.trials;
    Ok((model, trials))
}

/// The trees' leads depend on the seed. They count only if they bring in more than they push out, and on strong
/// evidence, so that a near tie is settled the same way every time.
pub(super) fn is_a_find(old: &Findings, new: &Findings) -> bool {
    let [before, after] = [old, new].map(|model| variables_of(&terms_of(model)));
    let strong = variables_of(new.terms.iter().filter(|entry| entry.1 >= CLEAR_FIND).map(|entry| &entry.0));
    let beyond = |some: &[u32], others: &[u32]| some.iter().filter(|variable| !others.contains(variable)).count();
    beyond(&strong, &before) > beyond(&before, &after)
}

/// The `most` terms that score highest, in falling order. Of equals, the earlier comes first. A term counts once,
/// though every sieve offers those that the model's own variables lack.
pub(super) fn highest(scored: Vec<(Term, f64)>, most: usize) -> impl Iterator<Item = Term> {
    let mut best = Best::new(most);
    scored.into_iter().for_each(|(term, score)| best.offer(score, || term));
    best.items()
}

pub(super) fn best(scored: Vec<(Term, f64)>) -> impl Iterator<Item = Term> {
    highest(scored, LEADS)
}

/// The variables that the trees use most, and the pairs that they use together.
pub(super) fn leads_of_trees(job: &Job, chains: &[Arc<Summary>]) -> Vec<Term> {
    let listed = if job.width() > WIDE { scored(chains, MPVIP) } else { (0..job.width()).collect() };
    let main = |variable| (Term::main(variable as u32), mean(&values_of(chains, MPVIP, variable)));
    let mains = listed.into_iter().map(main).collect();
    let pair = |(variables, share): ([u32; 2], f64)| Some((Term::new(&variables).ok()?, share));
    best(mains).chain(best(super::relations::pair_shares(chains).filter_map(pair).collect())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_that_every_sieve_offers_crowds_out_no_other() {
        let offers = (1..=50).flat_map(|span| [(Term::main(0), 60.0), (Term::main(span), span.into())]).collect();
        assert!(highest(offers, 3).eq([0, 50, 49].map(Term::main)));
    }

    #[test]
    fn nor_do_two_that_tie() {
        let offer = |span: u32| [(Term::main(0), 60.0), (Term::main(99), 60.0), (Term::main(span), span.into())];
        assert!(highest((1..=50).flat_map(offer).collect(), 4).eq([0, 99, 50, 49].map(Term::main)));
    }
}
