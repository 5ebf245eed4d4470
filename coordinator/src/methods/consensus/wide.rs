//! Finds and tests the smooth model of a wide table, in steps that each see only a few of its columns.
//!
//! Sieves look through all the columns, a span each. One search then weighs the best that they found.

use std::collections::BTreeMap;
use std::ops::Range;

use bartsel_sampler::smooth::{Findings, Lookalike, MAX_TILE, Term, Trial, Work, promise, variables_of};
use bartsel_sampler::{Fit, Holdout};

use super::search::{self, spans, terms_of};
use super::tiles::Tiles;
use crate::engine::Flow;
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

fn step(model: &[Term], work: Work, among: Vec<u32>, holdout: Option<Holdout>) -> Fit {
    let mut fit = search::step(model, work);
    fit.holdout = holdout;
    if let Some(step) = &mut fit.smooth {
        step.among = Some(among);
    }
    fit
}

fn all_spans(candidates: usize) -> impl Iterator<Item = Range<u32>> {
    spans(candidates as u32, (candidates as u32).div_ceil(SPANS).clamp(SHORTEST_SPAN, MAX_TILE as u32))
}

/// The findings of all the steps of a flow, in one list.
fn gather(flow: Flow) -> Result<Findings, Error> {
    let mut all = Findings::default();
    flow.for_each(|summary| {
        all.terms.extend(&summary.findings.terms);
        all.trials.extend_from_slice(&summary.findings.trials);
        all.lookalikes.extend(&summary.findings.lookalikes);
    })?;
    Ok(all)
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
}

impl Climb {
    /// From nothing, on the training rows alone.
    pub(super) fn within(holdout: Option<Holdout>, leads: Vec<Term>) -> Self {
        Self { holdout, leads, ..Self::default() }
    }

    pub(super) fn terms(&self) -> Vec<Term> {
        terms_of(&self.model)
    }

    /// The same, about to try `leads`.
    pub(super) fn trying(&self, leads: Vec<Term>) -> Self {
        Self { leads, is_settled: false, ..self.clone() }
    }

    /// The variables that the trees should try first.
    pub(super) fn hints(&self) -> Vec<u32> {
        variables_of(&self.terms()).into_iter().chain(self.pool.iter().flatten().copied().take(RUNNERS_UP)).collect()
    }

    fn sieves<'a>(&self, job: &'a Job) -> Flow<'a> {
        let (terms, holdout) = (self.terms(), self.holdout);
        job.start(
            all_spans(job.data().candidates()).map(move |span| step(&terms, Work::Sieve(span), Vec::new(), holdout)),
        )
    }

    fn take_sieved(&mut self, Findings { mut terms, lookalikes, .. }: Findings) {
        terms.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (mains, mut joints): (Vec<Term>, Vec<Term>) =
            terms.into_iter().map(|entry| entry.0).partition(|term| term.variables().len() == 1);
        // Every span offers the joint effects of the model's own variables.
        joints.dedup();
        let likeliest = mains.iter().take(MAINS).chain(joints.iter().take(JOINTS)).flat_map(Term::variables).copied();
        let stand_ins = closest(lookalikes, STAND_INS_EACH).into_values().flatten();
        self.pool = Some(likeliest.chain(stand_ins).take(MAX_TILE).collect());
    }

    fn search(&self) -> Fit {
        step(&self.terms(), Work::Search(self.leads.clone()), self.pool.clone().unwrap_or_default(), self.holdout)
    }

    /// Sieves and searches by turns, until no model changes. All climbs move in step, so that they share the cores.
    pub(super) fn settle(job: &Job, climbs: &mut [Self]) -> Result<(), Error> {
        for _ in 0..MAX_PASSES {
            let mut open: Vec<&mut Self> = climbs.iter_mut().filter(|climb| !climb.is_settled).collect();
            let sieves: Vec<_> = open.iter().map(|climb| climb.pool.is_none().then(|| climb.sieves(job))).collect();
            let mut searches = Vec::new();
            for (climb, sieves) in open.iter_mut().zip(sieves) {
                if let Some(sieves) = sieves {
                    climb.take_sieved(gather(sieves)?);
                }
                searches.push(job.start([climb.search()]));
            }
            for (climb, search) in open.into_iter().zip(searches) {
                let (before, found) = (climb.terms(), gather(search)?);
                climb.model = found;
                climb.is_settled = climb.terms() == before;
                climb.pool.take_if(|_| !climb.is_settled);
            }
        }
        Ok(())
    }

    pub(super) fn settled(mut self, job: &Job) -> Result<Self, Error> {
        Self::settle(job, std::slice::from_mut(&mut self)).map(|()| self)
    }

    /// The steps that scan pairs for what the model leaves unexplained.
    pub(super) fn scans(&self, tiles: Tiles) -> impl Iterator<Item = Fit> + use<> {
        let terms = self.terms();
        tiles.scans().map(move |work| step(&terms, work, Vec::new(), None))
    }

    pub(super) fn after_scan(&self, job: &Job, [first, rest]: [Flow; 2]) -> Result<Self, Error> {
        self.trying(search::best([gather(first)?.terms, gather(rest)?.terms].concat()).collect()).settled(job)
    }

    /// Starts to test each candidate against the model, and against the rivals in its own span.
    pub(super) fn tests<'a>(&self, job: &'a Job) -> Flow<'a> {
        let terms = self.terms();
        job.start(all_spans(job.data().candidates()).map(move |span| step(&terms, Work::Test(span), Vec::new(), None)))
    }

    /// Takes the `tests`, and repeats any that shows promise against its rivals from the whole table.
    pub(super) fn trials(&self, job: &Job, tests: Flow) -> Result<Vec<Trial>, Error> {
        let (mut trials, terms) = (gather(tests)?.trials, self.terms());
        let members = variables_of(&terms);
        let bar = promise(members.len(), job.width() as u32);
        let promises =
            |&variable: &u32| trials[variable as usize].unrivalled_p_value < bar || members.contains(&variable);
        let promising: Vec<u32> = (0..trials.len() as u32).filter(promises).collect();
        for some in promising.chunks(RIVALLED) {
            let look = |span| step(&[], Work::Lookalikes { of: some.to_vec(), span }, Vec::new(), None);
            let rivals = closest(gather(job.start(all_spans(trials.len()).map(look)))?.lookalikes, RIVALS_EACH);
            let retest = |(&variable, rivals): (&u32, &Vec<u32>)| {
                step(&terms, Work::Test(variable..variable + 1), rivals.clone(), None)
            };
            let rivals: Vec<_> = rivals.iter().filter(|entry| some.contains(entry.0)).collect();
            let again = gather(job.start(rivals.iter().copied().map(retest)))?.trials;
            rivals.iter().zip(again).for_each(|(entry, trial)| trials[*entry.0 as usize] = trial);
        }
        Ok(trials)
    }
}

/// `climbs` counts those of the folds too. The first search comes first, as later steps cost more with its model.
pub(super) fn plan(width: usize, tiles: Tiles, climbs: u64) -> Vec<Stage> {
    let (count, span) = (all_spans(width).count() as u64, all_spans(width).next().unwrap_or_default());
    let typical = |work| step(&[], work, Vec::new(), None);
    let search = step(&[], Work::Search(Vec::new()), (0..(MAINS + JOINTS) as u32).collect(), None);
    let lookalikes = Work::Lookalikes { of: (0..RUNNERS_UP as u32).collect(), span: span.clone() };
    let scan = Tiles::new(width as u32, Some(1.0)).scans().nth(1).map(typical);
    let mut stages = vec![
        Stage::new(climbs, search).in_rounds(USUAL_PASSES),
        Stage::new(count, typical(Work::Sieve(span.clone()))).in_rounds(climbs * USUAL_PASSES),
        Stage::new(count, typical(Work::Test(span))).keeping(200 * width as u64),
        Stage::new(count, typical(lookalikes)),
    ];
    stages.extend(scan.map(|scan| Stage::new(tiles.count, scan).in_rounds(search::ROUNDS.into())));
    stages
}
