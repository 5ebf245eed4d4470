//! This project's own method, which `docs/consensus.md` states. Trees and a smooth model look for variables, and each
//! is then tested against all that they found.

mod checks;
mod evidence;
mod joints;
mod legacy;
mod others;
mod portrait;
mod relations;
mod rule;
mod search;
mod tiles;
mod treatment;
mod usage;
mod validation;
mod views;
mod widths;

use std::collections::BTreeSet;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::thread;

use bartsel_inference::treatment::AverageEffect;
use bartsel_inference::{TUNING, ordering};
use bartsel_sampler::{Fit, Holdout, Settings, SplitPrior, Summary};
use evidence::{Evidence, Leads};
pub use others::Others;
pub use portrait::{Effect, Interaction, Portrait};
pub use relations::{JointUse, StandIns};
use rule::Judgement;
pub use rule::{SignalTest, Verdict};
use search::Climb;
use serde::Serialize;
use tiles::Tiles;
use usage::Usage;
pub use validation::{HeldOut, Validation};
use views::View;

use super::measures::{MPVIP, SPLITS, across, require_chains, traced_fit};
use super::{Feature, Procedure, Selection};
use crate::diagnostics::Agreement;
use crate::engine::Batch;
use crate::error::{Error, require_within};
use crate::job::{Job, WIDE};
use crate::stage::{OnTall, Stage, shortened};
use crate::statistics::mean;

/// Selects the variables that add something to all the others, and gives each a p-value and a q-value.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Consensus {
    /// How many chains to pool.
    pub chains: u32,
    /// The least pooled inclusion probability that has a variable tested in trees too, or selects it if `inclusion_only`.
    pub threshold: f64,
    /// Permutations in the test for any signal, if `inclusion_only`.
    pub permutations: u32,
    /// The false discovery rate, unless `fdr` is set. If `inclusion_only`, the level of the test for any signal.
    pub alpha: f64,
    /// Selects exactly the variables whose q-value is at most this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fdr: Option<f64>,
    /// The share of all pairs to scan for interactions. By default, all up to 100,000 predictors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pair_share: Option<f64>,
    /// Selects by `threshold` alone and tests no single variable, as release 0.1.0 did.
    #[serde(skip)]
    pub inclusion_only: bool,
}

impl Default for Consensus {
    fn default() -> Self {
        Self {
            chains: 4,
            threshold: 0.25,
            permutations: 39,
            alpha: 0.05,
            fdr: None,
            pair_share: None,
            inclusion_only: false,
        }
    }
}

/// What [`Consensus`] finds besides scores.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConsensusDetails {
    /// Whether the predictors explain anything.
    pub signal: SignalTest,
    /// One for each variable.
    pub verdicts: Vec<Verdict>,
    /// Selected or uncertain variables that the trees use together, most often first.
    pub pairs: Vec<JointUse>,
    /// Variables that chains use in place of each other.
    pub stand_ins: Vec<StandIns>,
    /// The 95% credible set of each selected variable, where that has more than one member.
    pub groups: Vec<Vec<usize>>,
    /// The variables whose being blank predicts the response, at the same false discovery rate.
    pub telling_blanks: Vec<usize>,
    /// A selected variable, and a column whose many blanks it may only stand in for.
    pub gaps: Vec<[usize; 2]>,
    /// A selected variable, and the columns that it may only sum up. The strongest is first.
    pub sums: Vec<(usize, Vec<usize>)>,
    /// Selected numbers whose values act as labels.
    pub labels: Vec<usize>,
    /// What the selected variables do to the response, or to each of its parts.
    pub portraits: Vec<Portrait>,
    /// Cross-validated predictions of the same.
    pub held_out: Vec<HeldOut>,
    /// How good those are. `None` if `inclusion_only`, which also leaves the lists above it empty, from `groups` on.
    pub validation: Option<Validation>,
    /// The share of all pairs of variables that were scanned for an interaction, if that was not all.
    pub pairs_scanned: Option<f64>,
    /// With a treatment, its average effect. All else is then about that effect in place of the response.
    #[doc(hidden)]
    pub treatment: Option<AverageEffect>,
}

fn chain(settings: &Settings) -> Fit {
    let mut fit = traced_fit(settings);
    (fit.scan, fit.outputs.pairs) = (true, true);
    fit
}

/// One that only gives leads sees no more rows than a search does.
fn searching(mut fit: Fit) -> Fit {
    fit.most_rows = Some(TUNING.search_rows as u32);
    fit
}

/// A chain on a wide table is told where to look, and makes no scan of its own.
fn hinted(mut fit: Fit, hints: Vec<u32>) -> Fit {
    (fit.scan, fit.sparse, fit.hints) = (false, true, hints);
    // The least θ on the grid is ρ/1000, which is not sparse if ρ is the number of columns.
    fit.settings.dirichlet_rho.get_or_insert(WIDE as f64);
    fit
}

/// The verdicts, with all that the chains alone say.
fn selection(
    job: &Job,
    chains: &[Arc<Summary>],
    usage: Usage,
    signal: SignalTest,
    verdicts: Vec<Verdict>,
) -> Selection {
    let having = |wanted| verdicts.iter().map(|&verdict| verdict == wanted).collect();
    let mut selection = usage.add_to(Selection::new("consensus", having(Verdict::Selected)));
    selection.selections.push(("uncertain".into(), having(Verdict::Uncertain)));

    let candidates: Vec<usize> = (0..job.width()).filter(|&place| verdicts[place] != Verdict::NotSelected).collect();
    let pairs = relations::joint_uses(chains, &candidates);
    let stand_ins = relations::stand_ins(job.data(), chains, &candidates);
    let (groups, telling_blanks, gaps, sums, labels, portraits, held_out, validation, pairs_scanned) =
        Default::default();
    let details = ConsensusDetails {
        signal,
        verdicts,
        pairs,
        stand_ins,
        groups,
        telling_blanks,
        gaps,
        sums,
        labels,
        portraits,
        held_out,
        validation,
        pairs_scanned,
        treatment: None,
    };
    Selection { consensus: Some(details), ..selection }
}

impl Consensus {
    /// Shares its chains among this many classes, of which each has at least three.
    #[doc(hidden)]
    pub fn share_chains(&mut self, classes: usize) {
        self.chains = (self.chains / classes as u32).max(3);
    }

    /// How many responses it looks at, for a job of this many parts.
    #[doc(hidden)]
    pub fn views(parts: usize) -> u32 {
        parts.max(1) as u32 + u32::from(ordering::ORDERED.contains(&parts))
    }

    /// Sets the chain's shape and split prior, and leaves the other priors as they are.
    pub(super) fn adapt(settings: &mut Settings) {
        (settings.trees, settings.burn_in, settings.draws, settings.thin) = (20, 3000, 1000, 3);
        (settings.prior, settings.dirichlet_interval) = (SplitPrior::Dirichlet, 2);
        // With the usual 1, chains on a narrow table drift to a flat prior and then use every variable.
        settings.dirichlet_b = 100.0;
    }

    pub(super) fn screen_stage(settings: &Settings, holdout: Holdout, width: usize) -> Stage {
        let mut fit = chain(settings);
        Self::adapt(&mut fit.settings);
        fit.holdout = Some(holdout);
        Stage::new(Self::default().chains, if width > WIDE { hinted(fit, Vec::new()) } else { fit })
    }

    /// The `kept` variables that chains on the training rows use most, in column order.
    pub(super) fn screen(job: &Job, holdout: Holdout, kept: usize) -> Result<Vec<u32>, Error> {
        let mut stage = Self::screen_stage(&job.settings, holdout, if job.is_wide() { job.width() } else { 0 });
        if job.is_wide() {
            let mut climb = Climb::new(Some(holdout), Vec::new());
            climb.try_leads(job, Vec::new())?;
            stage.fit.hints = climb.hints();
        }
        let chains = job.run_chains("screen", stage.count as u32, &stage.fit)?;
        let (inclusion, splits) = (across(job, &chains, MPVIP, mean), across(job, &chains, SPLITS, mean));
        let mut order: Vec<usize> = (0..job.width()).collect();
        order.sort_by(|&a, &b| inclusion[b].total_cmp(&inclusion[a]).then(splits[b].total_cmp(&splits[a])));
        order[..kept].sort_unstable();
        Ok(order[..kept].iter().map(|&variable| variable as u32).collect())
    }

    fn chains(&self, job: &Job) -> impl Iterator<Item = Fit> {
        (0..self.chains).map(|index| job.reseed(&chain(&job.settings), "chain", index))
    }

    fn start_trees<'a>(&self, job: &'a Job, hints: Option<Vec<u32>>) -> Batch<'a, Fit> {
        let steered = |fit| if let Some(hints) = &hints { hinted(fit, hints.clone()) } else { fit };
        let ready = |fit| job.prepared(steered(shortened(searching(fit), job.data().rows())));
        job.start_early(self.chains(job).map(ready).collect())
    }

    /// Findings with a q-value up to this are selected.
    fn rate(&self) -> f64 {
        self.fdr.unwrap_or(self.alpha)
    }

    /// A variable shows promise if it would be selected at this rate.
    fn promise(&self) -> f64 {
        TUNING.promise.max(self.rate())
    }

    /// The verdicts and the scores. Those of the trees are from the view that shows a variable best.
    fn select(&self, views: &[View], evidence: &[Evidence], judgement: &Judgement) -> Selection {
        let (job, chains) = (&views[0].job, &evidence[0].chains);
        let mut usage = Usage::of(job, chains, self.threshold);
        for (place, (view, own)) in views.iter().zip(evidence).enumerate().skip(1) {
            let is_best = |variable| judgement.views.get(variable) == Some(&place);
            usage.merge(Usage::of(&view.job, &own.chains, self.threshold), is_best);
        }
        let verdicts = judgement.verdicts(self, &usage.inclusion);
        selection(job, chains, usage, judgement.signal, verdicts)
    }

    /// Adds the selected variables' effects. Returns each variable's share.
    fn describe(
        selection: &mut Selection,
        views: &[View],
        evidence: &[Evidence],
        judgement: &Judgement,
    ) -> Result<Vec<f64>, Error> {
        let (job, chosen) = (&views[0].job, judgement.leaders(portrait::MAX_VARIABLES));
        let asked = job.marks.iter().map(|mark| mark.0).chain(job.data().candidates()..job.width());
        let described = Vec::from_iter(BTreeSet::from_iter(asked.chain(chosen.iter().copied())));
        let (mut portraits, mut agreement) = (Vec::new(), Agreement::default());
        for (View { job, .. }, Evidence { model, .. }) in views.iter().zip(evidence).filter(|entry| entry.0.is_part) {
            let paint = || portrait::paint(job, &described, &chosen, model);
            let (portrait, own) = (!described.is_empty()).then(paint).transpose()?.unwrap_or_default();
            portraits.push(portrait);
            agreement = agreement.worst(own);
        }
        selection.diagnostics = selection.diagnostics.take().map(|diagnostics| diagnostics.with_reported(agreement));
        let explained = portrait::explained(&portraits, job.width(), &chosen);
        if let Some(details) = &mut selection.consensus {
            (details.groups, details.portraits) = (judgement.groups(), portraits);
        }
        Ok(explained)
    }

    fn find_drivers(&self, job: &Job) -> Result<Selection, Error> {
        let views = views::views(job)?;
        // The folds owe nothing to the tests, and so keep other cores busy while one screens or extends the model.
        let (evidence, judgement, mut selection, explained, held_out) = thread::scope(|scope| {
            let (mut evidence, mut folds) = (Vec::new(), Vec::new());
            for View { job, is_part, .. } in &views {
                let leads = Leads::of(job, self)?;
                let model = leads.climb.model.model();
                let validate = || thread::Builder::new().spawn_scoped(scope, move || validation::start(job, &model));
                folds.extend(is_part.then(validate).transpose().map_err(|_| Error::Stopped)?.map(|own| (job, own)));
                evidence.push(Evidence::of(job, self, leads)?);
            }
            let judgement = Judgement::of(self, &views, &evidence);
            let mut selection = self.select(&views, &evidence, &judgement);
            let explained = Self::describe(&mut selection, &views, &evidence, &judgement)?;
            let held_out = folds
                .into_iter()
                .map(|(job, own)| HeldOut::of(job, own.join().unwrap_or_else(|panic| resume_unwind(panic))?));
            Ok::<_, Error>((evidence, judgement, selection, explained, held_out.collect::<Result<Vec<_>, _>>()?))
        })?;

        let chosen = judgement.leaders(portrait::MAX_VARIABLES);
        let validations: Vec<_> =
            views.iter().zip(&held_out).map(|(view, own)| Validation::of(view.job.data(), own)).collect();
        let validation = Validation::mean(&validations);
        selection.warnings.extend(checks::warnings(&views, &evidence, &held_out, &chosen));
        selection.warnings.extend(checks::spread_thin(job, &validation).filter(|_| chosen.is_empty()));
        if let Some(details) = &mut selection.consensus {
            (details.validation, details.held_out) = (Some(validation), held_out);
            (details.telling_blanks, details.gaps) = (judgement.telling_blanks(self), judgement.gaps());
            (details.sums, details.labels) = (judgement.sums(&evidence), checks::labels(job, &evidence, &chosen));
            details.pairs_scanned =
                Some(Tiles::new(job.width() as u32, self.pair_share).share()).filter(|&share| share < 1.0);
        }
        let Judgement { p_values, q_values, probabilities, blank_p_values, .. } = judgement;
        let has_blanks = blank_p_values.iter().any(|p_value| !p_value.is_nan());
        let scores =
            [("p_value", p_values), ("q_value", q_values), ("explained", explained), ("probability", probabilities)];
        for (name, mut values) in scores.into_iter().chain(has_blanks.then_some(("missing_p_value", blank_p_values))) {
            values.resize(job.width(), 1.0);
            selection = selection.with_score(name, values);
        }
        Ok(selection)
    }
}

impl Procedure for Consensus {
    fn takes(&self) -> &'static [Feature] {
        &[Feature::Parts, Feature::Covariates, Feature::Subjects, Feature::Weights, Feature::Bounds]
    }

    fn validate(&self) -> Result<(), Error> {
        require_chains("chains", self.chains, 1)?;
        require_within("threshold", self.threshold, 0.001, 1.0)?;
        require_within("alpha", self.alpha, 1e-5, 1.0)?;
        require_within("fdr", self.fdr.unwrap_or(0.1), 1e-6, 0.5)?;
        require_within("pair-share", self.pair_share.unwrap_or(1.0), 0.0, 1.0)?;
        if !self.inclusion_only {
            return Ok(());
        }
        if self.fdr.is_some() {
            return Err(Error::Invalid("fdr needs q-values, which the rule of release 0.1.0 does not give".into()));
        }
        // With fewer, no data could ever pass the test.
        require_within("permutations, at this alpha,", self.permutations, (1.0 / self.alpha - 1.0 - 1e-9).ceil(), 1e6)
    }

    fn plan(&self, settings: &Settings, predictors: usize) -> Vec<Stage> {
        let (chain, fold) = (chain(settings), validation::fold(settings, 0, 0, 0));
        if self.inclusion_only {
            return vec![Stage::new(self.chains, chain), legacy::plan(self, settings)];
        }
        let (is_wide, tiles) = (predictors > WIDE, Tiles::new(predictors as u32, self.pair_share));
        let fits = [(self.chains, searching(chain)), (validation::FOLDS, fold)];
        let fits = fits.map(|(count, fit)| Stage::new(count, if is_wide { hinted(fit, vec![0]) } else { fit }));
        let fits = fits.map(|stage| Stage { on_tall: OnTall::Shortened, ..stage });
        let search = search::plan(predictors, tiles, u64::from(is_wide) * u64::from(validation::FOLDS));
        fits.into_iter()
            .chain(search)
            .chain(evidence::plan(predictors))
            .chain(portrait::plan(settings, predictors))
            .collect()
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        if self.inclusion_only {
            return legacy::run(self, job);
        }
        let Some(treated) = &job.treated else { return self.find_drivers(job) };
        let residuals = treatment::residuals(job, self, treated)?;
        let mut selection = self.find_drivers(&treatment::job_of_effects(job, &residuals, treated)?)?;
        if let Some(details) = &mut selection.consensus {
            details.treatment = Some(residuals.average(treated, &details.held_out[0].fits, job.data()));
        }
        Ok(selection)
    }
}
