//! Gathers the evidence about one response. [`Leads::of`], [`Tests::of`] and [`Evidence::of`] follow the steps of
//! `docs/consensus.md`.

use std::sync::Arc;

use bartsel_inference::findings::{Candidates, Finding};
use bartsel_inference::multiplicity::{bar, q_values, rising_order};
use bartsel_inference::{Aim, Answer, Blend, Case, MAX_SPAN, Step, TUNING, Term, variables_of, with_winners};
use bartsel_sampler::Summary;

use super::search::{Climb, closest, highest, spans};
use super::tiles::Tiles;
use super::{Consensus, relations};
use crate::engine::Batch;
use crate::error::Error;
use crate::job::Job;
use crate::methods::measures::{MPVIP, scored, values_of};
use crate::stage::Stage;
use crate::statistics::mean;

/// A variable is tested again, as the model grows, if its p-value is within this factor of showing promise.
const REACH: f64 = 8.0;
const USUAL_FINDINGS: u32 = 12;

pub(super) struct Evidence {
    pub(super) chains: Vec<Arc<Summary>>,
    /// The terms that the search found, each with its log Bayes factor.
    pub(super) model: Answer,
    /// For each candidate, given the findings.
    pub(super) p_values: Vec<f64>,
    /// For each candidate's being blank. NaN if it never is.
    pub(super) blank_p_values: Vec<f64>,
    pub(super) findings: Vec<Finding>,
    /// Those that their variables neither beat nor lost to.
    pub(super) blends: Vec<Blend>,
    /// Whether some variable showed promise but found no room in the model.
    pub(super) is_crowded: bool,
    pub(super) order_p_value: Option<f64>,
    pub(super) echo_p_value: Option<f64>,
}

/// What steps 1 and 2 find.
pub(super) struct Leads {
    chains: Vec<Arc<Summary>>,
    pub(super) climb: Climb,
}

/// What step 3 finds.
pub(super) struct Tests {
    blends: Vec<Blend>,
    screened: Answer,
    pub(super) extended: Answer,
    pub(super) suspects: Vec<u32>,
}

impl Leads {
    pub(super) fn of(job: &Job, method: &Consensus) -> Result<Self, Error> {
        // 1 and 2. On a wide table, the trees start from what the search has found. On any other they grow beside it.
        let early = (!job.is_wide()).then(|| method.start_trees(job, None));
        let mut climb = Climb::through(job, Tiles::new(job.width() as u32, method.pair_share))?;
        let (growing, mut chains) = (early.unwrap_or_else(|| method.start_trees(job, Some(climb.hints()))), Vec::new());
        job.fold("consensus", growing, |_, summary| chains.push(summary))?;
        // What they use most is offered to the search.
        climb.try_leads(job, leads_of_trees(&chains))?;
        Ok(Self { chains, climb })
    }
}

impl Tests {
    pub(super) fn of(job: &Job, method: &Consensus, Leads { chains, climb }: &Leads) -> Result<Self, Error> {
        // 3. A variable that only sums up other columns gives them its place. Then all are tested against the model.
        let blends = job.infer(climb.blends(job)).gather()?.blends;
        let model = with_winners(&climb.model.model(), &blends);
        let screen = |span| Step::new(&model, Aim::Screen(span));
        let screened = job.infer(spans(job.data().candidates()).map(screen)).gather()?;
        // The model takes in those that show promise, alone or in a pair.
        let (promise, pairs) = (method.promise(), climb.pairs.clone());
        let shortlist = shortlist(&spread(&screened.p_values, vec![0.0; job.data().candidates()]), promise);
        let extended = job.infer([Step::new(&model, Aim::Extend { shortlist, pairs, promise })]).gather()?;
        Ok(Self { suspects: suspects(chains, &screened, method.threshold), blends, screened, extended })
    }
}

impl Evidence {
    pub(super) fn of(job: &Job, method: &Consensus, leads: Leads) -> Result<Self, Error> {
        let (promise, count) = (method.promise(), job.data().candidates());
        let Tests { blends, screened, extended, suspects } = Tests::of(job, method, &leads)?;
        let Leads { chains, climb } = leads;
        let p_values = spread(&screened.p_values, vec![0.0; count]);
        let mut candidates = Candidates::new(extended.model(), promise, spread(&extended.p_values, p_values), suspects);
        let (is_crowded, order_p_value) = (candidates.is_crowded(), extended.order_p_value);
        let echo = job.infer(climb.echo(&extended.model()));
        let look = |span| Step::new(&[], Aim::Lookalikes { of: candidates.variables.clone(), span });
        candidates.lookalikes = closest(job.infer(spans(count).map(look)).gather()?.lookalikes, 4 * TUNING.leads);

        // 4. A suspect that the model lacks is tested in trees, and stays if it then shows promise.
        let confirm = |candidates: &Candidates, variables: Vec<u32>, of_blanks: bool| {
            let steps = variables.into_iter().map(|own| candidates.step(own, of_blanks, job.seed("case", own)));
            job.infer(steps.collect::<Vec<_>>())
        };
        let (members, outsiders) = candidates.members_and_outsiders();
        let mut findings = findings_of(confirm(&candidates, outsiders, false))?;
        candidates.keep_promising(&findings);

        // 5 and 6. Each variable of the model is tested beside its shadow, and set against its rivals. So are blanks.
        let of_blanks = confirm(&candidates, promising(&screened.blank_p_values, promise), true);
        findings.extend(findings_of(confirm(&candidates, members, false))?);
        let again = candidates.review(&findings);
        findings.retain(|own| !again.contains(&own.tested));
        findings.extend(findings_of(confirm(&candidates, again, false))?);
        let blank_p_values = spread(&screened.blank_p_values, vec![f64::NAN; count]);
        let blank_p_values = spread(&of_blanks.gather()?.p_values, blank_p_values);
        let p_values = spread(&findings.iter().map(|own| (own.tested, 1.0)).collect::<Vec<_>>(), candidates.p_values);
        let blends = blends.into_iter().filter(|blend| !blend.wins).collect();
        let (model, echo_p_value) = (climb.model, echo.gather()?.echo_p_value);
        Ok(Self { chains, model, p_values, blank_p_values, findings, blends, is_crowded, order_p_value, echo_p_value })
    }
}

fn findings_of(cases: Batch<Step>) -> Result<Vec<Finding>, Error> {
    Ok(cases.results()?.iter().map(|answer| Finding::of(answer)).collect())
}

/// Writes each variable's value in its place.
fn spread(values: &[(u32, f64)], mut all: Vec<f64>) -> Vec<f64> {
    values.iter().for_each(|&(variable, value)| all[variable as usize] = value);
    all
}

/// The model's own variables have p-values of 0 here.
fn shortlist(p_values: &[f64], promise: f64) -> Vec<u32> {
    let found = q_values(p_values).into_iter().filter(|&q_value| q_value <= promise).count();
    let near = rising_order(p_values, REACH * bar(promise, found, p_values.len()));
    near.into_iter().take(MAX_SPAN).map(|variable| variable as u32).collect()
}

fn promising(p_values: &[(u32, f64)], promise: f64) -> Vec<u32> {
    let q_values = q_values(&p_values.iter().map(|entry| entry.1).collect::<Vec<_>>());
    p_values.iter().zip(q_values).filter(|entry| entry.1 <= promise).map(|entry| entry.0.0).collect()
}

/// Each variable that the trees use, with its share of all draws.
fn inclusions(chains: &[Arc<Summary>]) -> impl Iterator<Item = (Term, f64)> {
    scored(chains, MPVIP).into_iter().map(|own| (Term::main(own as u32), mean(&values_of(chains, MPVIP, own))))
}

/// The variables that may act in a way that no curve shows: the trees use them, or they change the spread.
fn suspects(chains: &[Arc<Summary>], screened: &Answer, threshold: f64) -> Vec<u32> {
    let used = highest(inclusions(chains).filter(|own| own.1 >= threshold), TUNING.leads);
    let spreads = screened.spreads.iter().map(|&(variable, p_value)| (Term::main(variable), -p_value));
    variables_of(&used.chain(highest(spreads, TUNING.leads / 3)).collect::<Vec<_>>())
}

/// The variables that the trees use most, and the pairs that they use together.
fn leads_of_trees(chains: &[Arc<Summary>]) -> Vec<Term> {
    let pairs = relations::pair_shares(chains).filter_map(|(pair, share)| Some((Term::new(&pair).ok()?, share)));
    highest(inclusions(chains), TUNING.leads / 2).chain(highest(pairs, TUNING.leads / 2)).collect()
}

/// The steps that follow the search.
pub(super) fn plan(width: usize) -> [Stage; 4] {
    let (count, span) = (spans(width).count() as u64, spans(width).next().unwrap_or_default());
    let some: Vec<u32> = (0..USUAL_FINDINGS.min(width as u32)).collect();
    let stage = |count: u64, aim| Stage::of_steps(count, Step::new(&[], aim));
    [
        stage(count, Aim::Screen(span.clone())).keeping(100 * width as u64),
        stage(1, Aim::Extend { shortlist: some.clone(), pairs: Vec::new(), promise: TUNING.promise }),
        stage(count, Aim::Lookalikes { of: some.clone(), span }),
        stage(some.len() as u64, Aim::Confirm(Case { others: some[1..].to_vec(), ..Case::default() })),
    ]
}
