//! This project's own method: sparse chains of trees and a smooth model look for variables, and each variable is then
//! tested against all that they found.
//!
//! One Dirichlet chain is sparse but fickle: it locks some true variables out and some false ones in. Many chains
//! give good leads. The smooth model weighs each lead against its correlated rivals, which no chain does.

mod legacy;
mod looks;
mod portrait;
mod relations;
mod rule;
mod search;
mod tiles;
mod usage;
mod validation;
mod wide;

use std::sync::Arc;

use bartsel_inference::{evidence, ordering};
use bartsel_sampler::{Fit, Holdout, Settings, SplitPrior, Summary};
use looks::{Look, Pooled, View};
use portrait::Sitting;
pub use portrait::{Effect, Interaction, Portrait};
pub use relations::{JointUse, StandIns};
pub use rule::{SignalTest, Verdict};
use serde::Serialize;
use tiles::Tiles;
use usage::Usage;
pub use validation::{HeldOut, Validation};
use wide::{Climb, Climbs};

use super::measures::{MPVIP, SPLITS, across, require_chains, traced_fit};
use super::{Feature, Procedure, Selection};
use crate::diagnostics::Mixing;
use crate::error::{Error, require_within};
use crate::job::{Job, WIDE};
use crate::stage::Stage;
use crate::statistics::mean;

/// Selects the variables that add something to all the others, and gives each a p-value and a q-value.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Consensus {
    /// How many chains to pool.
    pub chains: u32,
    /// The least pooled inclusion probability that makes a variable uncertain, or selects it if `inclusion_only`.
    pub threshold: f64,
    /// Permutations in the test for any signal, if `inclusion_only`.
    pub permutations: u32,
    /// The level of the test for any signal, and of the test of all variables at once that selects by itself.
    pub alpha: f64,
    /// Selects exactly the variables whose q-value is at most this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fdr: Option<f64>,
    /// The share of all pairs of a wide table to scan for interactions. By default, all up to 100,000 predictors.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pair_share: Option<f64>,
    /// Selects by `threshold` alone and tests no single variable, as release 0.1.0 did.
    #[serde(skip)]
    pub inclusion_only: bool,
}

impl Default for Consensus {
    fn default() -> Self {
        Self {
            chains: 12,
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
    /// Sets of variables that the data cannot tell apart, each with a selected member.
    pub groups: Vec<Vec<usize>>,
    /// What the selected variables do to the response, or to each of its parts.
    pub portraits: Vec<Portrait>,
    /// Cross-validated predictions of the same.
    pub held_out: Vec<HeldOut>,
    /// How good those are. `None` if `inclusion_only`, which also leaves the three fields above empty.
    pub validation: Option<Validation>,
    /// The share of all pairs of variables that were scanned for an interaction, if that was not all.
    pub pairs_scanned: Option<f64>,
}

fn chain(settings: &Settings) -> Fit {
    let mut fit = traced_fit(settings);
    (fit.scan, fit.outputs.pairs) = (true, true);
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
    let (groups, portraits, held_out, validation, pairs_scanned) = Default::default();
    let details =
        ConsensusDetails { signal, verdicts, pairs, stand_ins, groups, portraits, held_out, validation, pairs_scanned };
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
            stage.fit.hints = Climb::within(Some(holdout)).settled(job)?.hints();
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

    /// The verdicts on all views together, with each candidate's scores from the view that shows it best.
    fn judge(&self, looks: &[Look], pooled: &Pooled) -> Selection {
        let (job, chains) = (&looks[0].view.job, &looks[0].chains);
        let mut usage = Usage::of(job, chains, self.threshold);
        for (place, look) in looks.iter().enumerate().skip(1) {
            usage.merge(Usage::of(&look.view.job, &look.chains, self.threshold), |own, all| {
                pooled.pick(place, own, all)
            });
        }
        let p_values: Vec<f64> = pooled.trials.iter().map(|trial| trial.p_value).collect();
        let q_values = evidence::q_values(&p_values);
        // Hints make the trees of a wide table follow the smooth model, so there they are no second opinion.
        let trusts_trees = job.data().response().is_binary() && !job.is_wide();
        let (signal, mut verdicts) = rule::decide(self, pooled, &p_values, &q_values, &usage.inclusion, trusts_trees);
        verdicts.resize(job.width(), Verdict::NotSelected);
        let [p_values, q_values] = [p_values, q_values].map(|mut values| {
            values.resize(job.width(), 1.0);
            values
        });
        selection(job, chains, usage, signal, verdicts).with_score("p_value", p_values).with_score("q_value", q_values)
    }

    /// Each round scans the pairs once, and there is a second only if the first changed a model.
    fn run_wide(&self, job: &Job, views: &[View]) -> Result<Selection, Error> {
        let tiles = Tiles::new(job.width() as u32, self.pair_share);
        let mut climbs: Vec<_> =
            views.iter().map(|view| Climb::default().settled(&view.job)).collect::<Result<_, _>>()?;
        for _ in 0..search::ROUNDS {
            let scans: Vec<_> = views.iter().zip(&climbs).map(|(view, climb)| climb.scan(&view.job, tiles)).collect();
            let mut has_changed = false;
            for ((view, climb), scan) in views.iter().zip(&mut climbs).zip(scans) {
                let next = climb.after_scan(&view.job, scan)?;
                if next.terms() != climb.terms() {
                    (*climb, has_changed) = (next, true);
                }
            }
            if !has_changed {
                break;
            }
        }
        let look = |(view, climb)| Look::after(climb, view, self, validation::climbs(view));
        let (looks, folds) = views.iter().zip(&climbs).map(look).collect::<Result<_, _>>()?;
        let mut selection = self.conclude(job, looks, folds)?;
        if let Some(details) = &mut selection.consensus {
            details.pairs_scanned = Some(tiles.share()).filter(|&share| share < 1.0);
        }
        Ok(selection)
    }

    /// For a wide table, `climbs` has those of each look's folds.
    fn conclude(&self, job: &Job, mut looks: Vec<Look>, climbs: Vec<Climbs>) -> Result<Selection, Error> {
        let pooled = Pooled::of(&mut looks);
        let mut selection = self.judge(&looks, &pooled);

        let mut chosen: Vec<usize> = (0..job.width()).filter(|&place| selection.selected[place]).collect();
        chosen.sort_by(|&a, &b| pooled.trials[a].p_value.total_cmp(&pooled.trials[b].p_value));
        chosen.truncate(portrait::MAX_VARIABLES);
        chosen.sort_unstable();
        let (mut portraits, mut mixings, mut held_out, mut validations) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut climbs = climbs.into_iter();
        for Look { view, model, .. } in looks.iter().take_while(|look| look.view.is_part) {
            // The folds run beside the portrait's chains.
            let sitting = (!chosen.is_empty()).then(|| Sitting::start(&view.job, &chosen, model)).transpose()?;
            let climbs = climbs.next().map(Climbs::finish).transpose()?.unwrap_or_default();
            let folds = validation::folds(&view.job, chosen.len(), &climbs);
            let (portrait, mixing) = sitting.map(Sitting::paint).transpose()?.unwrap_or_default();
            let predicted = HeldOut::gather(folds, job.data().rows())?;
            validations.push(Validation::of(view.job.data(), &predicted));
            portraits.push(portrait);
            mixings.extend(mixing);
            held_out.push(predicted);
        }
        let (explained, mixing) =
            (portrait::explained(&portraits, job.width()), mixings.into_iter().reduce(Mixing::worst));
        selection.diagnostics = selection.diagnostics.map(|diagnostics| diagnostics.with_reported(mixing));
        if let Some(details) = &mut selection.consensus {
            details.groups = evidence::groups(&pooled.trials, &selection.selected);
            (details.portraits, details.held_out) = (portraits, held_out);
            details.validation = Some(Validation::mean(&validations));
        }
        Ok(selection.with_score("explained", explained))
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
        let (fits, steps) = if predictors > WIDE {
            let steps =
                wide::plan(predictors, Tiles::new(predictors as u32, self.pair_share), (1 + validation::FOLDS).into());
            ([chain, fold].map(|fit| hinted(fit, vec![0])), steps)
        } else {
            ([chain, fold], search::plan(predictors as u32))
        };
        let fits = [self.chains, validation::FOLDS].into_iter().zip(fits).map(|(count, fit)| Stage::new(count, fit));
        fits.chain(steps).chain(portrait::plan(settings, predictors)).collect()
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        if self.inclusion_only {
            return legacy::run(self, job);
        }
        let views = looks::views(job)?;
        if job.width() > WIDE {
            return self.run_wide(job, &views);
        }
        self.conclude(job, views.iter().map(|view| Look::at(view, self)).collect::<Result<_, _>>()?, Vec::new())
    }
}
