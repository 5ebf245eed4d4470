//! Backward selection with two filters (Luo and Daniels, algorithm 2): test error picks each step's
//! winner, and leave-one-out cross-validation picks among the winners.

use bartsel_sampler::{Fit, Holdout, Loo, Loss, Settings};
use serde::Serialize;

use super::{Consensus, Procedure, Selection};
use crate::engine::{Flow, Need};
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

    /// Makes the fits of the step from `model`, each from the variable that it drops and the columns that it keeps.
    fn fits_after<'a>(
        &'a self,
        job: &'a Job,
        model: &[u32],
        settings: Settings,
    ) -> impl Fn(u32, Vec<u32>) -> Fit + use<'a> {
        let (role, split_seed) = (role(model), job.seed("split", 0_u32));
        move |dropped, columns| self.fit(&settings, job.seed(&role, dropped), split_seed, columns)
    }

    /// A fit with `settings` without each predictor of `model`.
    fn candidates<'a>(
        &'a self,
        job: &'a Job,
        model: &[u32],
        settings: Settings,
    ) -> impl Iterator<Item = Fit> + use<'a> {
        let (fit, count, model) = (self.fits_after(job, model, settings), model.len(), model.to_vec());
        (0..count).map(move |place| job.prepared(fit(model[place], [&model[..place], &model[place + 1..]].concat())))
    }

    /// How many versions of the step after that of `left` predictors the idle slots can run, each with its scouts.
    fn guesses(&self, job: &Job, left: usize) -> usize {
        if left <= 2 || self.drops(left) > 1 {
            return 0;
        }
        job.slots_for_guesses().saturating_sub(left + 1) / (2 * (left - 1))
    }

    fn start_step<'a>(&'a self, job: &'a Job, model: &[u32], need: Need) -> Step<'a> {
        let fits = job.start_for(need, self.candidates(job, model, job.settings.clone()));
        let guesses = self.guesses(job, model.len());
        let scouts = || self.candidates(job, model, scouting(&job.settings, guesses as f64 / model.len() as f64));
        // The scouts are taken first, which would hold back any fit that is not yet in flight.
        let are_useful = guesses > 0 && fits.is_running() && fits.in_flight() == model.len();
        Step { scouts: are_useful.then(|| job.start_for(Need::Never, scouts())), fits }
    }

    /// Starts the next step once for each of the winners that the `scouts` of `model` find likeliest. If a scout
    /// fails, there is no guess.
    fn guess<'a>(&'a self, job: &'a Job, model: &[u32], scouts: Flow) -> Vec<(u32, Step<'a>)> {
        let start = |winner: u32| (winner, self.start_step(job, &without(model, &[winner]), Need::Later));
        let likeliest = least_missed(job, model, scouts).unwrap_or_default();
        likeliest.into_iter().take(self.guesses(job, model.len())).map(start).collect()
    }

    /// Returns the path, and each variable's rank: it is in every model that has at least that many predictors.
    fn eliminate(&self, job: &Job) -> Result<(Vec<PathStep>, Vec<f64>), Error> {
        let split_seed = job.seed("split", 0_u32);
        let mut model = match self.screened(job.width()) {
            Some(kept) => Consensus::screen(job, Holdout::new(split_seed, self.train_share), kept)?,
            None => (0..job.width() as u32).collect(),
        };
        // A fit repeats exactly, so only winners are run again for LOO, beside the next step.
        let mut winners = job.batch();
        winners.submit([with_loo(self.fit(&job.settings, job.seed("full model", 0_u32), split_seed, model.clone()))]);
        let (mut steps, mut rank) = (vec![(model.len(), None)], vec![model.len() as f64 + 1.0; job.width()]);
        let mut guessed = None;
        while model.len() > 1 {
            let Step { fits, scouts } = guessed.unwrap_or_else(|| self.start_step(job, &model, Need::Now));
            let guesses = scouts.map(|scouts| self.guess(job, &model, scouts)).unwrap_or_default();
            let mut dropped = least_missed(job, &model, fits)?;
            dropped.truncate(self.drops(model.len()));
            guessed = guesses.into_iter().find(|guess| guess.0 == dropped[0]).map(|guess| guess.1);
            let left = without(&model, &dropped);
            let winner = self.fits_after(job, &model, job.settings.clone())(dropped[0], left.clone());
            dropped
                .iter()
                .zip(0..)
                .for_each(|(&variable, earlier)| rank[variable as usize] = (model.len() - earlier) as f64);
            model = left;
            steps.push((model.len(), Some(dropped[0] as usize)));
            winners.submit([with_loo(winner)]);
        }
        rank[model[0] as usize] = 1.0;
        let mut path = Vec::new();
        while let Some((_, summary)) = winners.next()? {
            let ((predictors, dropped), test_error) = (steps[path.len()], summary.loss.unwrap_or_default());
            path.push(PathStep { predictors, dropped, test_error, loo: summary.loo.unwrap_or_default() });
        }
        Ok((path, rank))
    }
}

/// The fits of one step, under way.
struct Step<'a> {
    fits: Flow<'a>,
    /// The same chains cut short, which end early and foretell the winner. They never affect the answer.
    scouts: Option<Flow<'a>>,
}

/// The predictors of `model`, in rising order of the test error of the fits without them.
fn least_missed(job: &Job, model: &[u32], fits: Flow) -> Result<Vec<u32>, Error> {
    let mut errors = Vec::new();
    job.fold(&role(model), fits, |_, summary| errors.push(summary.loss.unwrap_or(f64::INFINITY)))?;
    let mut places: Vec<usize> = (0..model.len()).collect();
    places.sort_by(|&a, &b| errors[a].total_cmp(&errors[b]));
    Ok(places.into_iter().map(|place| model[place]).collect())
}

/// A scout keeps a fifth of its chain's sweeps. It can stop sooner if a larger `share` of the winners will be guessed.
fn scouting(settings: &Settings, share: f64) -> Settings {
    let (mut short, sweeps) = (settings.clone(), settings.sweeps() as f64);
    let end = if share >= 0.15 { 0.5 } else { 0.7 };
    short.draws = ((0.2 * sweeps / f64::from(settings.thin)) as u32).clamp(1, settings.draws);
    let before = end * sweeps - f64::from(short.draws) * f64::from(settings.thin);
    short.burn_in = (before as u32).min(settings.burn_in);
    short
}

fn without(model: &[u32], dropped: &[u32]) -> Vec<u32> {
    let mut sorted = dropped.to_vec();
    sorted.sort_unstable();
    model.iter().copied().filter(|other| sorted.binary_search(other).is_err()).collect()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scout_is_a_valid_chain_that_ends_no_later_than_its_own() {
        let shape = |(burn_in, draws, thin), share| {
            let mut settings = Settings::default();
            (settings.burn_in, settings.draws, settings.thin) = (burn_in, draws, thin);
            let short = scouting(&settings, share);
            assert!(short.validate().is_ok() && short.sweeps() <= settings.sweeps());
            (short.burn_in, short.draws)
        };
        assert_eq!([0.5, 0.01].map(|share| shape((1000, 1000, 1), share)), [(600, 400), (1000, 400)]);
        assert_eq!([(0, 1, 1), (0, 2, 50), (5000, 10, 1)].map(|own| shape(own, 0.5)), [(0, 1), (0, 1), (2495, 10)]);
    }
}
