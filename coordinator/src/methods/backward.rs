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

/// With no more predictors than this, a step drops only one, whatever the share.
const FEW_PREDICTORS: usize = 20;

/// Drops one predictor at a time, and keeps the model that cross-validates best.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Backward {
    /// The share of rows that train.
    pub train_share: f64,
    /// First cuts to this many predictors, by consensus on the training rows.
    pub screen: Option<u32>,
    /// Drops this share of the predictors at each step, and not one alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drop_share: Option<f64>,
}

impl Default for Backward {
    fn default() -> Self {
        Self { train_share: 0.8, screen: None, drop_share: None }
    }
}

/// One model on the way from all predictors to one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathStep {
    /// How many predictors it has.
    pub predictors: usize,
    /// The one that it lacks and the model before it had; of several, the least needed. `None` for the first model.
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

    /// How many of `left` predictors the next step drops.
    fn drops(&self, left: usize) -> usize {
        let share = self.drop_share.unwrap_or(0.0);
        ((share * left as f64) as usize).min(left.saturating_sub(FEW_PREDICTORS)).max(1)
    }

    /// The fit of the step from `model` that is without `dropped`, of which the first gives the seed.
    fn fit_without(&self, job: &Job, model: &[u32], dropped: &[u32]) -> Fit {
        let (seed, split_seed) = (job.seed(&role(model), dropped[0]), job.seed("split", 0_u32));
        self.fit(&job.settings, seed, split_seed, without(model, dropped))
    }

    /// The predictors of `model`, in rising order of the test error of the fits without them.
    fn least_missed(&self, job: &Job, model: &[u32]) -> Result<Vec<u32>, Error> {
        let (fits, mut errors) = (model.iter().map(|&dropped| self.fit_without(job, model, &[dropped])), Vec::new());
        job.run(&role(model), fits, |_, summary| errors.push(summary.loss.unwrap_or(f64::INFINITY)))?;
        let mut places: Vec<usize> = (0..model.len()).collect();
        places.sort_by(|&a, &b| errors[a].total_cmp(&errors[b]));
        Ok(places.into_iter().map(|place| model[place]).collect())
    }

    /// Returns the path, and each variable's rank: it is in every model that has at least that many predictors.
    fn eliminate(&self, job: &Job) -> Result<(Vec<PathStep>, Vec<f64>), Error> {
        let split_seed = job.seed("split", 0_u32);
        let mut model = match self.screened(job.width()) {
            Some(kept) => Consensus::screen(job, Holdout::new(split_seed, self.train_share), kept)?,
            None => (0..job.width() as u32).collect(),
        };
        // A fit repeats exactly, so only winners are run again for LOO, beside the next step.
        let full = self.fit(&job.settings, job.seed("full model", 0_u32), split_seed, model.clone());
        let mut winners = vec![(model.len(), None, job.start([with_loo(full)]))];
        let mut rank = vec![model.len() as f64 + 1.0; job.width()];
        while model.len() > 1 {
            let mut dropped = self.least_missed(job, &model)?;
            dropped.truncate(self.drops(model.len()));
            let winner = job.start([with_loo(self.fit_without(job, &model, &dropped))]);
            dropped
                .iter()
                .zip(0..)
                .for_each(|(&variable, earlier)| rank[variable as usize] = (model.len() - earlier) as f64);
            model = without(&model, &dropped);
            winners.push((model.len(), Some(dropped[0] as usize), winner));
        }
        rank[model[0] as usize] = 1.0;
        let mut path = Vec::new();
        for (predictors, dropped, winner) in winners {
            let summary = &winner.results()?[0];
            let (test_error, loo) = (summary.loss.unwrap_or_default(), summary.loo.unwrap_or_default());
            path.push(PathStep { predictors, dropped, test_error, loo });
        }
        Ok((path, rank))
    }
}

fn without(model: &[u32], dropped: &[u32]) -> Vec<u32> {
    let (mut sorted, mut left) = (dropped.to_vec(), model.to_vec());
    sorted.sort_unstable();
    left.retain(|other| sorted.binary_search(other).is_err());
    left
}

fn role(model: &[u32]) -> String {
    format!("backward {}", model.len() - 1)
}

fn with_loo(mut fit: Fit) -> Fit {
    fit.outputs.loo = true;
    fit
}

impl Procedure for Backward {
    fn validate(&self) -> Result<(), Error> {
        require_within("train-share", self.train_share, 0.01, 0.99)?;
        require_within("drop-share", self.drop_share.unwrap_or(0.0), 0.0, 0.9)?;
        require_within("screen", self.screen.unwrap_or(1), 1.0, 1e6)
    }

    fn plan(&self, settings: &Settings, predictors: usize) -> Vec<Stage> {
        let start = self.screened(predictors).unwrap_or(predictors);
        let sizes = std::iter::successors(Some(start), |&left| (left > 1).then(|| left - self.drops(left)));
        let (steps, fits) = sizes.fold((0_u64, 0), |(steps, fits), left| (steps + 1, fits + left as u64));
        let typical = self.fit(settings, 0, 0, (0..(2 * start).div_ceil(3) as u32).collect());
        let screen = self
            .screened(predictors)
            .map(|_| Consensus::screen_stage(settings, Holdout::new(0, self.train_share), predictors));
        let mut candidates = Stage::new(fits - 1, typical.clone());
        candidates.breadth = start as u64;
        let stages = [candidates, Stage::new(1_u32, with_loo(typical)).in_rounds(steps)];
        screen.into_iter().chain(stages).collect()
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        let (path, rank) = self.eliminate(job)?;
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
