//! Simulated tables, and the method's steps put together as a job would.

mod designs;
mod statistics;
mod steps;

use std::sync::atomic::AtomicBool;

use bartsel_sampler::{CutRule, Cuts, Dataset, Kernel, Response, Structure, probit};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::findings::{Candidates, Finding};
use crate::model::Sample;
use crate::*;

static NEVER: AtomicBool = AtomicBool::new(false);

/// Normal columns, each correlated with the one before. `respond` gets some noise and a row, which it may change.
fn simulate(seed: u64, rows: usize, width: usize, binary: bool, respond: impl Fn(&mut [f64], f64) -> f64) -> Dataset {
    let (mut random, mut columns, mut y) = (ChaCha8Rng::seed_from_u64(seed), vec![Vec::new(); width], Vec::new());
    let mut normal = || probit(random.random_range(1e-6..0.999_999));
    for _ in 0..rows {
        let mut row = vec![normal()];
        (1..width).for_each(|column| row.push(0.6 * row[column - 1] + 0.8 * normal()));
        y.push(respond(&mut row, normal()));
        columns.iter_mut().zip(row).for_each(|(column, x)| column.push(x));
    }
    let response =
        if binary { Response::Binary(y.iter().map(|&y| y > 0.0).collect()) } else { Response::Continuous(y) };
    Dataset::new(columns.iter().map(|x| Cuts::choose(x, CutRule::Quantile, 100).column(x)).collect(), response).unwrap()
}

fn structured(data: Dataset, change: impl FnOnce(&mut Structure)) -> Dataset {
    let mut structure = Structure::default();
    change(&mut structure);
    data.with_structure(structure).unwrap()
}

fn run(data: &Dataset, model: &[Term], aim: Aim) -> Answer {
    let step = Step::new(model, aim);
    let answer = step.run(data, Kernel::best(), &NEVER).unwrap();
    assert!(step.could_give(&answer, data));
    answer
}

fn search(data: &Dataset, start: &[Term], leads: Vec<Term>) -> Vec<Term> {
    run(data, start, Aim::Search { pool: (0..data.candidates() as u32).collect(), leads }).model()
}

/// Every candidate is tested against the model that the search finds, once that has been extended.
fn candidates(data: &Dataset, suspects: Vec<u32>) -> Candidates {
    candidates_beside(data, &search(data, &[], Vec::new()), suspects)
}

fn candidates_beside(data: &Dataset, model: &[Term], suspects: Vec<u32>) -> Candidates {
    let (all, mut p_values) = (0..data.candidates() as u32, vec![0.0; data.candidates()]);
    let answer =
        run(data, model, Aim::Extend { shortlist: all.clone().collect(), pairs: Vec::new(), promise: TUNING.promise });
    answer.p_values.iter().for_each(|&(variable, p_value)| p_values[variable as usize] = p_value);
    let mut candidates = Candidates::new(answer.model(), TUNING.promise, p_values, suspects);
    candidates.lookalikes = run(data, &[], Aim::Lookalikes { of: candidates.variables.clone(), span: all }).lookalikes;
    candidates
}

fn confirmed(data: &Dataset, candidates: &Candidates, variable: u32) -> Finding {
    Finding::of(&candidates.step(variable, false, 1).run(data, Kernel::best(), &NEVER).unwrap())
}

fn whole(data: &Dataset) -> Sample<'static> {
    Sample::of(data, 0..data.candidates() as u32, Kernel::best(), &NEVER).unwrap().with_extremities(data)
}
