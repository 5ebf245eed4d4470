//! What the chains and the smooth model find in each view of a job, and all views together.

use std::sync::Arc;

use bartsel_sampler::Summary;
use bartsel_sampler::smooth::{Findings, Trial, variables_of};

use super::wide::Climb;
use super::{Consensus, search};
use crate::error::Error;
use crate::job::View;

pub(super) struct Look<'a> {
    pub(super) view: &'a View,
    pub(super) chains: Vec<Arc<Summary>>,
    pub(super) model: Findings,
    /// Charged for the view's share of the error rate, by Bonferroni's rule.
    trials: Vec<Trial>,
}

impl<'a> Look<'a> {
    pub(super) fn at(view: &'a View, method: &Consensus) -> Result<Self, Error> {
        // The first search runs beside the chains.
        let (job, mut first_search, mut chains) = (&view.job, view.job.batch(), Vec::new());
        first_search.submit(search::first_search());
        job.run("consensus", method.chains(job), |_, summary| chains.push(summary))?;
        let first = first_search.next()?.map(|fitted| fitted.1).unwrap_or_default();
        let (model, trials) = search::run(job, &first.findings, &chains)?;
        Ok(Self::charged(view, chains, model, trials))
    }

    /// The same for a wide table, whose chains start from what the smooth model has found. The climbs of the
    /// `folds` are settled while they run.
    pub(super) fn after(climb: &Climb, view: &'a View, method: &Consensus, folds: &mut [Climb]) -> Result<Self, Error> {
        let (job, hints, mut chains) = (&view.job, climb.hints(), Vec::new());
        let running = job.start(method.chains(job).map(|chain| job.prepared(super::hinted(chain, hints.clone()))));
        // The trees seldom change the model, so its tests run beside them.
        let tests = climb.tests(job);
        Climb::settle(job, folds)?;
        let trials = climb.trials(job, tests)?;
        job.fold("consensus", running, |_, summary| chains.push(summary))?;
        let with_trees = climb.trying(search::leads_of_trees(&chains)).settled(job)?;
        if search::is_a_find(&climb.model, &with_trees.model) {
            let trials = with_trees.trials(job, with_trees.tests(job))?;
            return Ok(Self::charged(view, chains, with_trees.model, trials));
        }
        Ok(Self::charged(view, chains, climb.model.clone(), trials))
    }

    fn charged(view: &'a View, chains: Vec<Arc<Summary>>, model: Findings, mut trials: Vec<Trial>) -> Self {
        for trial in &mut trials {
            trial.p_value *= view.choices / view.share;
            trial.unrivalled_p_value *= view.choices / view.share;
            // All variables share the choice of an order, so a Bayes factor is not charged for it.
            trial.evidence += libm::log(view.share);
        }
        Self { view, chains, model, trials }
    }
}

/// Each candidate as the view that shows it best has it.
pub(super) struct Pooled {
    /// The place of that view.
    pub(super) best: Vec<usize>,
    pub(super) trials: Vec<Trial>,
    /// Whether its smooth model has the candidate.
    pub(super) members: Vec<bool>,
}

impl Pooled {
    pub(super) fn of(looks: &[Look]) -> Self {
        let models: Vec<_> = looks.iter().map(|look| variables_of(&search::terms_of(&look.model))).collect();
        let mut pooled = Self { best: Vec::new(), trials: Vec::new(), members: Vec::new() };
        for place in 0..looks[0].trials.len() {
            let trial = |look: usize| &looks[look].trials[place];
            let best = (0..looks.len()).min_by(|&a, &b| trial(a).p_value.total_cmp(&trial(b).p_value)).unwrap_or(0);
            let unrivalled_p_value = (0..looks.len()).map(|look| trial(look).unrivalled_p_value).fold(1.0, f64::min);
            pooled.trials.push(Trial {
                p_value: trial(best).p_value.min(1.0),
                unrivalled_p_value,
                ..trial(best).clone()
            });
            pooled.members.push(models[best].binary_search(&(place as u32)).is_ok());
            pooled.best.push(best);
        }
        pooled
    }

    /// For each candidate, the value in its best view's list.
    pub(super) fn pick(&self, lists: &[&[f64]]) -> Vec<f64> {
        self.best.iter().enumerate().map(|(place, &best)| lists[best][place]).collect()
    }
}
