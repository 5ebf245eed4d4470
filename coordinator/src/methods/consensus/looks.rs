//! What the chains and the smooth model find in each view of a job, and all views together.

use std::sync::Arc;

use bartsel_inference::{Findings, Trial, ordering, variables_of};
use bartsel_sampler::Summary;

use super::wide::{Climb, Climbs};
use super::{Consensus, search};
use crate::error::Error;
use crate::job::Job;

/// One of the responses that a job's own is looked at through.
pub(super) struct View {
    pub(super) job: Job,
    /// Its share of any error rate.
    share: f64,
    /// How many like it the data was allowed to choose among.
    choices: f64,
    /// Whether it is part of the model, and not only a means of testing.
    pub(super) is_part: bool,
}

/// The parts and then any ordering of them, or else the job itself.
pub(super) fn views(job: &Job) -> Result<Vec<View>, Error> {
    let ordering = if job.ordering.is_some() { job.ordering.clone() } else { ordering::best(job.data(), &job.parts)? };
    let (parts, orders) = (job.parts.len().max(1), ordering.as_ref().map(|ordering| f64::from(ordering.1)));
    let jobs = job.for_each_of(job.labelled_parts().chain(ordering.iter().map(|own| ("ordered ".into(), &own.0))))?;
    let view = |(place, job)| match orders {
        Some(choices) if place == parts => View { job, share: 0.5, choices, is_part: false },
        _ => View { job, share: if orders.is_some() { 0.5 } else { 1.0 } / parts as f64, choices: 1.0, is_part: true },
    };
    Ok(jobs.into_iter().enumerate().map(view).collect())
}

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
        let (job, first_search, mut chains) = (&view.job, view.job.infer([search::first_search()]), Vec::new());
        job.run("consensus", method.chains(job), |_, summary| chains.push(summary))?;
        let (model, trials) = search::run(job, &search::gather(first_search)?, &chains)?;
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
