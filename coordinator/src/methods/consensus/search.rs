//! Finds the smooth model, in steps that each see only a few of the table's columns.
//!
//! Sieves look through all the columns, a span each. One search then weighs the best that they found.

use std::collections::BTreeMap;
use std::ops::Range;

use bartsel_inference::{Aim, Answer, Best, Lookalike, MAX_SPAN, Step, TUNING, Term, stand_ins, variables_of};
use bartsel_sampler::{Dataset, Holdout};

use super::tiles::Tiles;
use crate::error::Error;
use crate::job::Job;
use crate::methods::measures::line_count;
use crate::stage::Stage;

/// A pass over all columns has about this many tasks, so that it can use as many cores.
const SPANS: u32 = 512;
const SHORTEST_SPAN: u32 = 192;
/// A bound that a search hardly ever meets.
const MAX_PASSES: usize = 12;
const USUAL_PASSES: u64 = 3;
const BRIEF_PASSES: usize = 2;
/// All pairs are scanned once, and again if that changed the model.
const SCANS: u64 = 2;

pub(super) fn spans(candidates: usize) -> impl Iterator<Item = Range<u32>> {
    let (width, length) =
        (candidates as u32, (candidates as u32).div_ceil(SPANS).clamp(SHORTEST_SPAN, MAX_SPAN as u32));
    (0..width).step_by(length as usize).map(move |start| start..width.min(start + length))
}

/// The `most` terms that score highest, in falling order. Of equals, the earlier comes first. A term counts once,
/// though every sieve offers those that the model's own variables lack.
pub(super) fn highest(scored: impl IntoIterator<Item = (Term, f64)>, most: usize) -> impl Iterator<Item = Term> {
    let mut best = Best::new(most);
    scored.into_iter().for_each(|(term, score)| best.offer(score, || term));
    best.items()
}

/// Each variable's `most` closest lookalikes, the closest first.
pub(super) fn closest(mut found: Vec<Lookalike>, most: usize) -> Vec<Lookalike> {
    found.sort_by(|a, b| b.likeness.total_cmp(&a.likeness));
    let mut closest: BTreeMap<u32, Vec<Lookalike>> = BTreeMap::new();
    for one in found {
        let own = closest.entry(one.of).or_default();
        own.extend((own.len() < most && own.iter().all(|other| other.variable != one.variable)).then_some(one));
    }
    closest.into_values().flatten().collect()
}

/// A search in progress.
#[derive(Clone, Default)]
pub(super) struct Climb {
    /// Confines it to the training rows.
    holdout: Option<Holdout>,
    /// Each term with its log Bayes factor.
    pub(super) model: Answer,
    /// What the next search should try, whatever the sieves say.
    leads: Vec<Term>,
    /// The variables that the sieves found for this model, the likeliest first. `None` until they have looked.
    pool: Option<Vec<u32>>,
    /// What they found to follow each of its variables.
    neighbours: Vec<Lookalike>,
    /// The best that the last scan found, whether or not the model took them.
    pub(super) pairs: Vec<Term>,
    /// The terms that the first sieves found, before any variable could hide another.
    clear: Option<Vec<Term>>,
    passes_left: usize,
}

impl Climb {
    /// From nothing, on the training rows alone if there is a `holdout`.
    pub(super) fn new(holdout: Option<Holdout>, leads: Vec<Term>) -> Self {
        Self { holdout, leads, passes_left: MAX_PASSES, ..Self::default() }
    }

    /// For one that only gives hints, and need not settle.
    pub(super) fn brief(self) -> Self {
        Self { passes_left: BRIEF_PASSES, ..self }
    }

    /// The variables that the trees should try first: the model's, and the runners-up.
    pub(super) fn hints(&self) -> Vec<u32> {
        let runners_up = self.pool.iter().flatten().copied().take(TUNING.leads / 3);
        variables_of(&self.model.model()).into_iter().chain(runners_up).collect()
    }

    /// The steps that set its variables against blends of their neighbours.
    pub(super) fn blends(&self, job: &Job) -> Vec<Step> {
        let (model, count) = (self.model.model(), job.data().candidates() as u32);
        let members = variables_of(&model);
        let step = |found: &[Lookalike]| {
            let variable = found[0].of;
            let neighbours: Vec<u32> =
                found.iter().map(|own| own.variable).filter(|own| !members.contains(own)).collect();
            let is_open = variable < count && members.contains(&variable) && neighbours.len() > 1;
            is_open.then(|| Step::new(&model, Aim::Blend { variable, neighbours }))
        };
        self.neighbours.chunk_by(|a, b| a.of == b.of).filter_map(step).collect()
    }

    /// The step that asks whether the closest neighbours of its variables add to `model` together, if that lacks several.
    pub(super) fn echo(&self, model: &[Term]) -> Option<Step> {
        let (members, mut closest) = (variables_of(model), Best::new(4 * TUNING.leads));
        let lacked = self.neighbours.iter().filter(|found| !members.contains(&found.variable));
        lacked.for_each(|found| closest.offer(found.likeness, || found.variable));
        let neighbours: Vec<u32> = closest.items().collect();
        (neighbours.len() > 1).then(|| Step::new(model, Aim::Echo(neighbours)))
    }

    /// Its next sieves or its next search, unless it has ended.
    fn next_steps(&self, job: &Job) -> Vec<Step> {
        let (model, leads) = (self.model.model(), self.leads.clone());
        let aims = match &self.pool {
            _ if self.passes_left == 0 => Vec::new(),
            Some(pool) => vec![Aim::Search { pool: pool.clone(), leads }],
            None => spans(job.data().candidates()).map(Aim::Sieve).collect(),
        };
        aims.into_iter().map(|aim| Step::new(&model, aim).within(self.holdout)).collect()
    }

    fn take(&mut self, found: Answer) {
        if self.passes_left == 0 {
            return;
        }
        if self.pool.is_none() {
            let (joints, mains): (Vec<_>, Vec<_>) = found.terms.into_iter().partition(|entry| entry.0.is_joint());
            let is_clear = |entry: &(Term, f64)| entry.1 > TUNING.least_cost;
            self.clear
                .get_or_insert_with(|| highest(mains.iter().copied().filter(is_clear), 4 * TUNING.leads).collect());
            let best: Vec<Term> = highest(mains, 4 * TUNING.leads).chain(highest(joints, 2 * TUNING.leads)).collect();
            self.neighbours = closest(found.lookalikes, TUNING.leads);
            let stand_ins = stand_ins(&self.neighbours).map(|found| found.variable);
            self.pool = Some(best.iter().flat_map(Term::variables).copied().chain(stand_ins).take(MAX_SPAN).collect());
            return;
        }
        self.passes_left = if found.model() == self.model.model() { 0 } else { self.passes_left - 1 };
        self.pool.take_if(|_| self.passes_left > 0);
        self.model = found;
    }

    /// Each climb sieves and searches by turns, beside the others, until its model stays as it is.
    pub(super) fn settle(climbs: &mut [Self], job: &Job) -> Result<(), Error> {
        while climbs.iter().any(|climb| climb.passes_left > 0) {
            let running: Vec<_> = climbs.iter().map(|climb| job.infer(climb.next_steps(job))).collect();
            for (climb, steps) in climbs.iter_mut().zip(running) {
                climb.take(steps.gather()?);
            }
        }
        Ok(())
    }

    /// Goes on from its model, also trying `leads`. Returns whether the model changed.
    pub(super) fn try_leads(&mut self, job: &Job, leads: Vec<Term>) -> Result<bool, Error> {
        let before = self.model.model();
        (self.leads, self.passes_left) = (leads, MAX_PASSES);
        Self::settle(std::slice::from_mut(self), job).map(|()| self.model.model() != before)
    }

    /// Their curves and products come first, as columns that follow the covariates could hide them.
    fn among_covariates(job: &Job) -> Result<Self, Error> {
        let all = job.data().candidates() as u32..job.width() as u32;
        if all.is_empty() {
            return Ok(Self::default());
        }
        let scan = Aim::Scan { left: all.clone(), right: all, triples: false };
        let leads = job.infer([Step::new(&[], scan)]).gather()?.model();
        Ok(Self {
            model: job.infer([Step::new(&[], Aim::Search { pool: Vec::new(), leads })]).gather()?,
            ..Self::default()
        })
    }

    /// Every variable, if a model has room for all their lines. Otherwise those that were clear by themselves, which flatter
    /// each other and so need more rows.
    fn crowd(&self, data: &Dataset) -> Vec<Term> {
        let room = (2 * data.rows() / 3).min(TUNING.most_features / 2);
        if data.columns().iter().map(line_count).sum::<usize>() <= room {
            return (0..data.candidates() as u32).map(Term::main).collect();
        }
        let model = self.model.model();
        let lacked = self.clear.iter().flatten().copied().filter(|term| !model.contains(term));
        lacked.take(data.rows() / TUNING.fewest_rows as usize).collect()
    }

    /// Starts again from its model, the crowd and some `products` all at once. Returns whether the model changed.
    fn try_crowd(&mut self, job: &Job, products: &[Term]) -> Result<bool, Error> {
        let (before, crowd) = (self.model.model(), [products, &self.crowd(job.data())].concat());
        if crowd.iter().all(|term| before.contains(term)) {
            return Ok(false);
        }
        let pruned = job.infer([Step::new(&before, Aim::Prune(crowd))]).gather()?;
        if pruned.model() != before {
            (self.model, self.pool) = (pruned, None);
            self.try_leads(job, Vec::new())?;
        }
        Ok(self.model.model() != before)
    }

    /// The whole search: among the covariates, for variables, and then for the products that a scan of `tiles` suggests.
    pub(super) fn through(job: &Job, tiles: Tiles) -> Result<Self, Error> {
        let mut climb = Self::among_covariates(job)?;
        climb.try_leads(job, Vec::new())?;
        for scan in 0..SCANS {
            let model = climb.model.model();
            let found = job.infer(tiles.scans().map(|aim| Step::new(&model, aim))).gather()?.terms;
            let (pairs, triples): (Vec<_>, Vec<_>) = found.into_iter().partition(|lead| lead.0.variables().len() == 2);
            let [pairs, triples] = [pairs, triples].map(|own| Vec::from_iter(highest(own, TUNING.leads / 2)));
            let mut has_changed = climb.try_leads(job, [&pairs[..], &triples].concat())?;
            has_changed |= scan == 0 && climb.try_crowd(job, &pairs[..pairs.len().min(TUNING.leads / 8)])?;
            climb.pairs = pairs;
            if !has_changed {
                break;
            }
        }
        Ok(climb)
    }
}

/// Each of `folds` has a brief climb too. The first search comes first, as later steps cost more with its model.
pub(super) fn plan(width: usize, tiles: Tiles, folds: u64) -> Vec<Stage> {
    let (count, span) = (spans(width).count() as u64, spans(width).next().unwrap_or_default());
    let search = Aim::Search { pool: span.clone().collect(), leads: Vec::new() };
    let scan = Tiles::new(width as u32, Some(1.0)).scans().take(2).last();
    let stages = [
        (Some(search), 1, USUAL_PASSES + SCANS + folds),
        (Some(Aim::Sieve(span)), count, USUAL_PASSES + folds),
        (scan, tiles.count, SCANS),
    ];
    let stage = |(aim, count, rounds): (Option<Aim>, u64, u64)| {
        Some(Stage::of_steps(count, Step::new(&[], aim?)).in_rounds(rounds))
    };
    stages.into_iter().filter_map(stage).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_that_every_sieve_offers_crowds_out_no_other() {
        let offers = (1..=50).flat_map(|span| [(Term::main(0), 60.0), (Term::main(span), span.into())]);
        assert!(highest(offers, 3).eq([0, 50, 49].map(Term::main)));
    }

    #[test]
    fn nor_do_two_that_tie() {
        let offer = |span: u32| [(Term::main(0), 60.0), (Term::main(99), 60.0), (Term::main(span), span.into())];
        assert!(highest((1..=50).flat_map(offer), 4).eq([0, 99, 50, 49].map(Term::main)));
    }
}
