//! What the chains and the smooth model find in each view of a job, and all views together.

use std::sync::Arc;

use bartsel_sampler::Summary;
use bartsel_sampler::smooth::{Findings, Trial, variables_of};

use super::wide::{Climb, Climbs};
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
        first_search.submit([search::first_search()]);
        job.run("consensus", method.chains(job), |_, summary| chains.push(summary))?;
        let first = first_search.next()?.map(|fitted| fitted.1).unwrap_or_default();
        let (model, trials) = search::run(job, &first.findings, &chains)?;
        Ok(Self::charged(view, chains, model, trials))
    }

    /// The same for a wide table, whose chains start from what the smooth model has found. The climbs of the `folds`, which
    /// must not have advanced, go on meanwhile and are given back.
    pub(super) fn after(
        climb: &Climb,
        view: &'a View,
        method: &Consensus,
        mut folds: Climbs<'a>,
    ) -> Result<(Self, Climbs<'a>), Error> {
        let (job, hints, mut chains) = (&view.job, climb.hints(), Vec::new());
        let running = job.start(method.chains(job).map(|chain| job.prepared(super::hinted(chain, hints.clone()))));
        // The trees seldom change the model, so its tests run beside them.
        let tests = climb.tests(job);
        // No scan is repeated for a fold. It must pay as much for a joint effect as if it had found it.
        folds.offer(&climb.terms().into_iter().filter(|term| term.variables().len() > 1).collect::<Vec<_>>());
        folds.advance()?;
        let tested = search::gather(tests)?.trials;
        folds.advance()?;
        job.fold("consensus", running, |_, summary| chains.push(summary))?;
        let with_trees = Climbs::start(job, [climb.trying(search::leads_of_trees(job, &chains))]);
        let trials = climb.retested(job, tested)?;
        folds.advance()?;
        let with_trees = with_trees.finish()?.remove(0);
        if search::is_a_find(&climb.model, &with_trees.model) {
            let trials = with_trees.retested(job, search::gather(with_trees.tests(job))?.trials)?;
            return Ok((Self::charged(view, chains, with_trees.model, trials), folds));
        }
        Ok((Self::charged(view, chains, climb.model.clone(), trials), folds))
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
    best: Vec<usize>,
    pub(super) trials: Vec<Trial>,
    /// Whether its smooth model has the candidate.
    pub(super) members: Vec<bool>,
}

impl Pooled {
    /// Takes the looks' trials.
    pub(super) fn of(looks: &mut [Look]) -> Self {
        let mut trials = std::mem::take(&mut looks[0].trials);
        let mut best = vec![0; trials.len()];
        for (look, own) in looks.iter_mut().enumerate().skip(1) {
            for (place, other) in std::mem::take(&mut own.trials).into_iter().enumerate() {
                let unrivalled_p_value = other.unrivalled_p_value.min(trials[place].unrivalled_p_value);
                if other.p_value < trials[place].p_value {
                    (trials[place], best[place]) = (other, look);
                }
                trials[place].unrivalled_p_value = unrivalled_p_value;
            }
        }
        for trial in &mut trials {
            (trial.p_value, trial.unrivalled_p_value) = (trial.p_value.min(1.0), trial.unrivalled_p_value.min(1.0));
        }
        let mut members = vec![false; trials.len()];
        for (look, own) in looks.iter().enumerate() {
            let places = variables_of(&search::terms_of(&own.model)).into_iter().map(|variable| variable as usize);
            places.filter(|&place| best.get(place) == Some(&look)).for_each(|place| members[place] = true);
        }
        Self { best, trials, members }
    }

    /// Gives each candidate its value in `own`, if `look` shows it best.
    pub(super) fn pick(&self, look: usize, own: &[f64], values: &mut [f64]) {
        self.best.iter().enumerate().filter(|entry| *entry.1 == look).for_each(|(place, _)| values[place] = own[place]);
    }
}
