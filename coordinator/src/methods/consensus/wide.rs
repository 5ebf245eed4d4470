//! Finds and tests the smooth model of a wide table, in steps that each see only a few of its columns.
//!
//! Sieves look through all the columns, a span each. One search then weighs the best that they found.

use std::collections::BTreeMap;
use std::ops::Range;

use bartsel_inference::{Aim, Findings, Lookalike, MAX_TILE, Step, Term, Trial, promise, variables_of};
use bartsel_sampler::Holdout;

use super::search::{self, gather, highest, spans, terms_of};
use super::tiles::Tiles;
use crate::engine::Batch;
use crate::error::Error;
use crate::job::Job;
use crate::stage::Stage;

/// A pass over all columns has about this many tasks, so that it can use as many cores.
const SPANS: u32 = 512;
const SHORTEST_SPAN: u32 = 192;
const MAX_PASSES: usize = 12;
const USUAL_PASSES: u64 = 3;

/// What a search gets from the sieves.
const MAINS: usize = 96;
const JOINTS: usize = 40;
const STAND_INS_EACH: usize = 3;
/// Variables outside the model that the trees are told of too.
const RUNNERS_UP: usize = 8;
const RIVALS_EACH: usize = 16;
/// One pass looks for the rivals of this many variables.
const RIVALLED: usize = 256;

fn step(model: &[Term], aim: Aim, among: Vec<u32>, holdout: Option<Holdout>) -> Step {
    Step { among: Some(among), holdout, ..Step::new(model, aim) }
}

fn all_spans(candidates: usize) -> impl Iterator<Item = Range<u32>> {
    spans(candidates as u32, (candidates as u32).div_ceil(SPANS).clamp(SHORTEST_SPAN, MAX_TILE as u32))
}

/// For each variable that has any, its closest lookalikes.
fn closest(mut found: Vec<Lookalike>, most: usize) -> BTreeMap<u32, Vec<u32>> {
    found.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut closest: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for Lookalike { of, variable, .. } in found {
        let own = closest.entry(of).or_default();
        own.extend((own.len() < most && !own.contains(&variable)).then_some(variable));
    }
    closest
}

/// A search in progress.
#[derive(Clone, Default)]
pub(super) struct Climb {
    /// Confines it to the training rows.
    holdout: Option<Holdout>,
    pub(super) model: Findings,
    /// What the next search should try, whatever the sieves say.
    leads: Vec<Term>,
    /// The variables that the sieves found for this model, the likeliest first. `None` until they have looked.
    pool: Option<Vec<u32>>,
    is_settled: bool,
    passes: usize,
}

impl Climb {
    /// From nothing, on the training rows alone.
    pub(super) fn within(holdout: Option<Holdout>) -> Self {
        Self { holdout, ..Self::default() }
    }

    pub(super) fn terms(&self) -> Vec<Term> {
        terms_of(&self.model)
    }

    /// The same, about to try `leads`.
    pub(super) fn trying(&self, leads: Vec<Term>) -> Self {
        Self { leads, is_settled: false, passes: 0, ..self.clone() }
    }

    /// The variables that the trees should try first.
    pub(super) fn hints(&self) -> Vec<u32> {
        variables_of(&self.terms()).into_iter().chain(self.pool.iter().flatten().copied().take(RUNNERS_UP)).collect()
    }

    /// Starts its next sieves or its next search, unless it has ended.
    fn next_steps<'a>(&self, job: &'a Job) -> Option<Batch<'a, Step>> {
        let (terms, holdout) = (self.terms(), self.holdout);
        if self.is_settled || self.passes == MAX_PASSES {
            None
        } else if let Some(pool) = &self.pool {
            Some(job.infer([step(&terms, Aim::Search(self.leads.clone()), pool.clone(), holdout)]))
        } else {
            let sieve = move |span| step(&terms, Aim::Sieve(span), Vec::new(), holdout);
            Some(job.infer(all_spans(job.data().candidates()).map(sieve)))
        }
    }

    fn take(&mut self, found: Findings) {
        if self.pool.is_none() {
            return self.take_sieved(found);
        }
        self.is_settled = terms_of(&found) == self.terms();
        self.pool.take_if(|_| !self.is_settled);
        (self.model, self.passes) = (found, self.passes + 1);
    }

    fn take_sieved(&mut self, Findings { terms, lookalikes, .. }: Findings) {
        let (mains, joints) = terms.into_iter().partition(|entry| entry.0.variables().len() == 1);
        let best: Vec<Term> = highest(mains, MAINS).chain(highest(joints, JOINTS)).collect();
        let likeliest = best.iter().flat_map(Term::variables).copied();
        let stand_ins = closest(lookalikes, STAND_INS_EACH).into_values().flatten();
        self.pool = Some(likeliest.chain(stand_ins).take(MAX_TILE).collect());
    }

    /// Sieves and searches by turns, until the model stays as it is.
    pub(super) fn settled(self, job: &Job) -> Result<Self, Error> {
        Ok(Climbs::start(job, [self]).finish()?.remove(0))
    }

    /// Starts to scan pairs for what the model leaves unexplained.
    pub(super) fn scan<'a>(&self, job: &'a Job, tiles: Tiles) -> Batch<'a, Step> {
        let terms = self.terms();
        job.infer(tiles.scans().map(move |aim| step(&terms, aim, Vec::new(), None)))
    }

    pub(super) fn after_scan(&self, job: &Job, scans: Batch<Step>) -> Result<Self, Error> {
        self.trying(search::best(gather(scans)?.terms).collect()).settled(job)
    }

    /// Starts to test each candidate against the model, and against the rivals in its own span.
    pub(super) fn tests<'a>(&self, job: &'a Job) -> Batch<'a, Step> {
        let terms = self.terms();
        job.infer(all_spans(job.data().candidates()).map(move |span| step(&terms, Aim::Test(span), Vec::new(), None)))
    }

    /// Repeats any of those tests that shows promise, against its rivals from the whole table.
    pub(super) fn retested(&self, job: &Job, mut trials: Vec<Trial>) -> Result<Vec<Trial>, Error> {
        let terms = self.terms();
        let members = variables_of(&terms);
        let bar = promise(members.len(), job.width() as u32);
        let promises =
            |&variable: &u32| trials[variable as usize].unrivalled_p_value < bar || members.contains(&variable);
        let promising: Vec<u32> = (0..trials.len() as u32).filter(promises).collect();
        for some in promising.chunks(RIVALLED) {
            let look = |span| step(&[], Aim::Lookalikes { of: some.to_vec(), span }, Vec::new(), None);
            let rivals = closest(gather(job.infer(all_spans(trials.len()).map(look)))?.lookalikes, RIVALS_EACH);
            let retest = |(&variable, rivals): (&u32, &Vec<u32>)| {
                step(&terms, Aim::Test(variable..variable + 1), rivals.clone(), None)
            };
            let rivals: Vec<_> = rivals.iter().filter(|entry| some.contains(entry.0)).collect();
            let again = gather(job.infer(rivals.iter().copied().map(retest)))?.trials;
            rivals.iter().zip(again).for_each(|(entry, trial)| trials[*entry.0 as usize] = trial);
        }
        Ok(trials)
    }
}

/// Climbs whose next steps are always running, so that other work can go on between their rounds.
pub(super) struct Climbs<'a> {
    job: &'a Job,
    members: Vec<(Climb, Option<Batch<'a, Step>>)>,
}

impl<'a> Climbs<'a> {
    pub(super) fn start(job: &'a Job, climbs: impl IntoIterator<Item = Climb>) -> Self {
        let member = |climb: Climb| {
            let steps = climb.next_steps(job);
            (climb, steps)
        };
        Self { job, members: climbs.into_iter().map(member).collect() }
    }

    /// Takes each climb's running steps, and starts its next.
    pub(super) fn advance(&mut self) -> Result<(), Error> {
        for (climb, steps) in &mut self.members {
            if let Some(running) = steps.take() {
                climb.take(gather(running)?);
                *steps = climb.next_steps(self.job);
            }
        }
        Ok(())
    }

    /// Makes every later search try `leads`.
    pub(super) fn offer(&mut self, leads: &[Term]) {
        self.members.iter_mut().for_each(|member| member.0.leads = leads.to_vec());
    }

    pub(super) fn finish(mut self) -> Result<Vec<Climb>, Error> {
        while self.members.iter().any(|member| member.1.is_some()) {
            self.advance()?;
        }
        Ok(self.members.into_iter().map(|member| member.0).collect())
    }
}

/// `climbs` counts those of the folds too. The first search comes first, as later steps cost more with its model.
pub(super) fn plan(width: usize, tiles: Tiles, climbs: u64) -> Vec<Stage> {
    let (count, span) = (all_spans(width).count() as u64, all_spans(width).next().unwrap_or_default());
    let typical = |work| step(&[], work, Vec::new(), None);
    let search = step(&[], Aim::Search(Vec::new()), (0..(MAINS + JOINTS) as u32).collect(), None);
    let lookalikes = Aim::Lookalikes { of: (0..RUNNERS_UP as u32).collect(), span: span.clone() };
    let scan = Tiles::new(width as u32, Some(1.0)).scans().nth(1).map(typical);
    let mut stages = vec![
        Stage::of_steps(climbs, search).in_rounds(USUAL_PASSES),
        Stage::of_steps(count, typical(Aim::Sieve(span.clone()))).in_rounds(climbs * USUAL_PASSES),
        Stage::of_steps(count, typical(Aim::Test(span))).keeping(200 * width as u64),
        Stage::of_steps(count, typical(lookalikes)),
    ];
    stages.extend(scan.map(|scan| Stage::of_steps(tiles.count, scan).in_rounds(search::ROUNDS.into())));
    stages
}
