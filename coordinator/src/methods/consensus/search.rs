//! Finds the smooth model, and tests every variable against it.

use std::ops::Range;
use std::sync::Arc;

use bartsel_sampler::smooth::{Findings, Step, Term, Trial, Work, variables_of};
use bartsel_sampler::{Fit, Settings, Summary};

use crate::error::Error;
use crate::job::Job;
use crate::methods::measures::{MPVIP, across};
use crate::stage::Stage;
use crate::statistics::mean;

/// Each round scans what the model leaves unexplained, and searches again. The last also tries triples.
const ROUNDS: u32 = 2;
const TILE: u32 = 1024;
/// This covers every pair of 32,768 predictors. A wider table gets as many tiles, evenly spread.
const MAX_TILES: usize = 528;
const MAX_WIDTH_FOR_TRIPLES: u32 = 256;

/// The most leads of each kind: pairs and triples from a scan, and variables and pairs from the trees.
const LEADS: usize = 12;
/// As a log Bayes factor.
const CLEAR_FIND: f64 = 10.0;

/// Tests come in about this many batches, so that they spread over workers.
const TEST_BATCHES: u32 = 16;
const TEST_BATCH: Range<u32> = 8..512;

/// No seed or setting of the sampler affects a step.
pub(super) fn step(model: &[Term], work: Work) -> Fit {
    let mut fit = Fit::new(0, Settings::default());
    fit.smooth = Some(Step { model: model.to_vec(), work });
    fit
}

pub(super) fn first_search() -> Fit {
    step(&[], Work::Search(Vec::new()))
}

fn spans(width: u32, length: u32) -> impl Iterator<Item = Range<u32>> {
    (0..width).step_by(length as usize).map(move |start| start..width.min(start + length))
}

fn scans(width: u32, round: u32) -> Vec<Work> {
    let triples = round == ROUNDS && width <= MAX_WIDTH_FOR_TRIPLES;
    let row =
        |left: Range<u32>| spans(left.end, TILE).map(move |right| Work::Scan { left: left.clone(), right, triples });
    let all: Vec<Work> = spans(width, TILE).flat_map(row).collect();
    let count = all.len().min(MAX_TILES);
    (0..count).map(|index| all[index * all.len() / count].clone()).collect()
}

fn tests(width: u32) -> Vec<Work> {
    spans(width, width.div_ceil(TEST_BATCHES).clamp(TEST_BATCH.start, TEST_BATCH.end)).map(Work::Test).collect()
}

pub(super) fn plan(width: u32) -> Vec<Stage> {
    let stage = |all: Vec<Work>| Some(Stage::new(all.len() as u32, step(&[], all.get(all.len() / 2)?.clone())));
    let others = (1..=ROUNDS).map(|round| scans(width, round)).chain([tests(width)]).filter_map(stage);
    [Stage::new(2 + ROUNDS, first_search())].into_iter().chain(others).collect()
}

pub(super) fn terms_of(findings: &Findings) -> Vec<Term> {
    findings.terms.iter().map(|entry| entry.0).collect()
}

/// Improves on the `first` search. Returns the model, and each candidate's trial.
pub(super) fn run(job: &Job, first: &Findings, chains: &[Arc<Summary>]) -> Result<(Findings, Vec<Trial>), Error> {
    let (width, mut model) = (job.width() as u32, first.clone());
    let run_all = |model: &Findings, works: Vec<Work>| {
        let (terms, mut all) = (terms_of(model), Findings::default());
        job.run_plain(works.into_iter().map(|work| step(&terms, work)), |summary| {
            all.terms.extend(&summary.findings.terms);
            all.trials.extend_from_slice(&summary.findings.trials);
        })
        .map(|()| all)
    };
    for round in 1..=ROUNDS {
        let (pairs, triples) =
            run_all(&model, scans(width, round))?.terms.into_iter().partition(|lead| lead.0.variables().len() == 2);
        let leads = best(pairs).chain(best(triples)).collect();
        model = run_all(&model, vec![Work::Search(leads)])?;
    }
    let with_trees = run_all(&model, vec![Work::Search(leads_of_trees(chains))])?;
    if is_a_find(&model, &with_trees) {
        model = with_trees;
    }
    let trials = run_all(&model, tests(job.data().candidates() as u32))?.trials;
    Ok((model, trials))
}

/// The trees' leads depend on the seed. They count only if they bring in more than they push out, and on strong
/// evidence, so that a near tie is settled the same way every time.
fn is_a_find(old: &Findings, new: &Findings) -> bool {
    let [before, after] = [old, new].map(|model| variables_of(&terms_of(model)));
    let strong = variables_of(new.terms.iter().filter(|entry| entry.1 >= CLEAR_FIND).map(|entry| &entry.0));
    let beyond = |some: &[u32], others: &[u32]| some.iter().filter(|variable| !others.contains(variable)).count();
    beyond(&strong, &before) > beyond(&before, &after)
}

fn best(mut scored: Vec<(Term, f64)>) -> impl Iterator<Item = Term> {
    scored.sort_by(|a, b| b.1.total_cmp(&a.1));
    scored.into_iter().take(LEADS).map(|entry| entry.0)
}

/// The variables that the trees use most, and the pairs that they use together.
fn leads_of_trees(chains: &[Arc<Summary>]) -> Vec<Term> {
    let mains = (0..).map(Term::main).zip(across(chains, MPVIP, mean)).collect();
    let pair = |(variables, share): ([u32; 2], f64)| Some((Term::new(&variables).ok()?, share));
    best(mains).chain(best(super::relations::pair_shares(chains).filter_map(pair).collect())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_cover_each_pair_once_and_tests_each_variable_once() {
        for width in [1, 9, 1024, 1025, 5000, 32_768] {
            let (mut pairs, mut tested) = (0, Vec::new());
            for work in scans(width, 1).into_iter().chain(tests(width)) {
                match work {
                    Work::Scan { left, right, .. } => {
                        pairs += left.map(|higher| (right.start..right.end.min(higher)).len()).sum::<usize>();
                    }
                    Work::Test(variables) => tested.extend(variables),
                    Work::Search(_) => {}
                }
            }
            assert_eq!(pairs, width as usize * (width as usize - 1) / 2);
            assert!(tested.into_iter().eq(0..width));
        }
    }
}
