//! Backward selection with two filters (Luo and Daniels, algorithm 2): test error picks each step's
//! winner, and leave-one-out cross-validation picks among the winners.

use bartsel_sampler::{Fit, Holdout, Loo, Loss, Settings};
use serde::Serialize;

use super::{Consensus, Procedure, Selection};
use crate::error::{Error, require_within};
use crate::job::Job;
use crate::stage::Stage;

/// Above this share of unreliable rows, the chosen model's elpd earns a warning. BART's flexible
/// fits often have a tenth or more, and the comparison of models bears that well.
const MANY_HIGH_K: f64 = 0.5;

/// Drops one predictor at a time, and keeps the model that cross-validates best.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Backward {
    /// The share of rows that train.
    pub train_share: f64,
    /// First cuts to this many predictors, by consensus on the training rows.
    pub screen: Option<u32>,
}

impl Default for Backward {
    fn default() -> Self {
        Self { train_share: 0.8, screen: None }
    }
}

/// One model on the way from all predictors to one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathStep {
    /// How many predictors it has.
    pub predictors: usize,
    /// The one that it lacks and the model before it had. `None` for the first model.
    pub dropped: Option<usize>,
    /// Mean squared error or log loss on the test rows.
    pub test_error: f64,
    /// Cross-validation on the training rows.
    pub loo: Loo,
}

impl Backward {
    fn fit(&self, settings: &Settings, seed: u64, split_seed: u64, columns: Vec<u32>) -> Fit {
        let mut fit = Fit::new(seed, settings.clone());
        (fit.columns, fit.holdout) = (Some(columns), Some(Holdout::new(split_seed, self.train_share)));
        fit.outputs.loss = Some(Loss::PosteriorMean);
        fit
    }

    /// How many predictors the screen leaves, if it cuts any.
    fn screened(&self, predictors: usize) -> Option<usize> {
        self.screen.map(|kept| kept as usize).filter(|&kept| kept < predictors)
    }

    /// Returns the path, and the predictors of its first model.
    fn eliminate(&self, job: &Job) -> Result<(Vec<PathStep>, Vec<u32>), Error> {
        let split_seed = job.seed("split", 0_u32);
        let first = match self.screened(job.width()) {
            Some(kept) => Consensus::screen(job, Holdout::new(split_seed, self.train_share), kept)?,
            None => (0..job.width() as u32).collect(),
        };
        // A fit repeats exactly, so only winners are run again for LOO, beside the next step.
        let mut winners = job.batch();
        winners.submit(with_loo(self.fit(&job.settings, job.seed("full model", 0_u32), split_seed, first.clone())));
        let (mut remaining, mut dropped) = (first.clone(), vec![None]);
        while remaining.len() > 1 {
            let role = format!("backward {}", remaining.len() - 1);
            let without = |variable: u32| {
                let columns = remaining.iter().copied().filter(|&other| other != variable).collect();
                self.fit(&job.settings, job.seed(&role, variable), split_seed, columns)
            };
            let mut errors = Vec::new();
            job.run(&role, remaining.iter().copied().map(without), |_, summary| errors.extend(summary.loss))?;
            let best = (0..errors.len()).min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0);
            winners.submit(with_loo(without(remaining[best])));
            dropped.push(Some(remaining.remove(best) as usize));
        }
        let mut path = Vec::new();
        while let Some((_, summary)) = winners.next()? {
            path.push(PathStep {
                predictors: first.len() - path.len(),
                dropped: dropped[path.len()],
                test_error: summary.loss.unwrap_or_default(),
                loo: summary.loo.unwrap_or_default(),
            });
        }
        Ok((path, first))
    }
}

fn with_loo(mut fit: Fit) -> Fit {
    fit.outputs.loo = true;
    fit
}

impl Procedure for Backward {
    fn validate(&self) -> Result<(), Error> {
        require_within("train-share", self.train_share, 0.01, 0.99)?;
        require_within("screen", self.screen.unwrap_or(1), 1.0, 1e6)
    }

    fn plan(&self, settings: &Settings, predictors: usize) -> Vec<Stage> {
        let start = self.screened(predictors).unwrap_or(predictors) as u64;
        let typical = self.fit(settings, 0, 0, (0..(2 * start).div_ceil(3) as u32).collect());
        let screen =
            self.screened(predictors).map(|_| Consensus::screen_stage(settings, Holdout::new(0, self.train_share)));
        let stages = [Stage::new(start * (start + 1) / 2 - 1, typical.clone()), Stage::new(start, with_loo(typical))];
        screen.into_iter().chain(stages).collect()
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        let (path, first) = self.eliminate(job)?;
        // A variable is in every model that has at least as many predictors as its rank.
        let mut rank = vec![first.len() as f64 + 1.0; job.width()];
        first.iter().for_each(|&variable| rank[variable as usize] = 1.0);
        for step in &path {
            step.dropped.into_iter().for_each(|variable| rank[variable] = step.predictors as f64 + 1.0);
        }
        let members = |step: &PathStep| rank.iter().map(|&rank| rank <= step.predictors as f64).collect();

        let best = path.iter().max_by(|a, b| a.loo.elpd.total_cmp(&b.loo.elpd)).unwrap_or(&path[0]);
        let smallest = path.iter().rfind(|step| step.loo.elpd >= best.loo.elpd - best.loo.elpd_se).unwrap_or(best);
        let mut selection = Selection::new("best_elpd", members(best));
        selection.selections.push(("within_one_se".into(), members(smallest)));
        if best.loo.high_pareto_k_share > MANY_HIGH_K {
            selection.warnings.push(format!(
                "{:.0}% of rows have a Pareto k above 0.7, so the choice of model is rough; check it against the test errors",
                100.0 * best.loo.high_pareto_k_share
            ));
        }
        Ok(Selection { path, ..selection.with_score("rank", rank) })
    }
}
