//! ABC Bayesian forests (Liu, Ročková and Wang 2021), as Luo and Daniels use them.

use bartsel_sampler::{Fit, Holdout, Loss, Settings};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha12Rng;
use serde::Serialize;

use super::measures::{SPLITS, scored_places};
use super::{Procedure, Selection};
use crate::error::{Error, require_within};
use crate::job::Job;
use crate::stage::Stage;

/// Fits short chains to random subsets of the predictors, and keeps those that predict best.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Abc {
    /// Subsets to try.
    pub abc_draws: u32,
    /// The share of rows that each fit trains on.
    pub train_share: f64,
    /// The share of subsets to keep.
    pub keep_share: f64,
    /// The least share of the kept fits whose trees must use a variable.
    pub threshold: f64,
    /// Fixes θ, the chance that a subset holds a predictor. By default each subset draws its own.
    pub theta: Option<f64>,
    /// θ has a Beta(`theta_a`, `theta_b`) prior.
    pub theta_a: f64,
    /// See `theta_a`.
    pub theta_b: f64,
}

impl Default for Abc {
    fn default() -> Self {
        Self {
            abc_draws: 1000,
            train_share: 0.5,
            keep_share: 0.1,
            threshold: 0.25,
            theta: None,
            theta_a: 1.0,
            theta_b: 1.0,
        }
    }
}

impl Abc {
    fn draw_subset(&self, predictors: usize, seed: u64) -> Vec<u32> {
        let mut random = ChaCha12Rng::seed_from_u64(seed);
        loop {
            // Pólya's urn gives the subsets of θ ~ Beta(a, b), with θ integrated out.
            let mut subset = Vec::with_capacity(predictors);
            for variable in 0..predictors as u32 {
                let urn = (self.theta_a + subset.len() as f64) / (self.theta_a + self.theta_b + f64::from(variable));
                if random.random::<f64>() < self.theta.unwrap_or(urn) {
                    subset.push(variable);
                }
            }
            if !subset.is_empty() {
                subset.shrink_to_fit();
                return subset;
            }
        }
    }

    /// `seed` gives a seed for each role.
    fn fit(&self, settings: &Settings, columns: Vec<u32>, seed: impl Fn(&str) -> u64) -> Fit {
        let mut fit = Fit::new(seed("abc chain"), settings.clone());
        (fit.columns, fit.holdout) = (Some(columns), Some(Holdout::new(seed("abc split"), self.train_share)));
        (fit.outputs.splits, fit.outputs.loss) = (true, Some(Loss::Simulated));
        fit
    }
}

impl Procedure for Abc {
    fn validate(&self) -> Result<(), Error> {
        require_within("abc-draws", self.abc_draws, 1.0, 1e7)?;
        require_within("train-share", self.train_share, 0.01, 0.99)?;
        require_within("keep-share", self.keep_share, 1e-6, 1.0)?;
        require_within("threshold", self.threshold, 0.001, 1.0)?;
        require_within("theta", self.theta.unwrap_or(0.5), 0.0001, 1.0)?;
        require_within("theta-a", self.theta_a, 0.1, 1e4)?;
        require_within("theta-b", self.theta_b, 0.1, 1e4)
    }

    fn plan(&self, settings: &Settings, predictors: usize) -> Vec<Stage> {
        let theta = self.theta.unwrap_or(self.theta_a / (self.theta_a + self.theta_b));
        let typical = 0..(theta * predictors as f64).ceil() as u32;
        vec![Stage::new(self.abc_draws, self.fit(settings, typical.collect(), |_| 0))]
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        let fits = (0..self.abc_draws).map(|index| {
            let subset = self.draw_subset(job.width(), job.seed("abc subset", index));
            self.fit(&job.settings, subset, |role| job.seed(role, index))
        });
        let keep = ((f64::from(self.abc_draws) * self.keep_share).round() as usize).max(1);
        // Each fit's test error, and the variables that its trees use.
        let mut best: Vec<(f64, Vec<u32>)> = Vec::new();
        let keep_best = |best: &mut Vec<(f64, Vec<u32>)>| {
            best.sort_by(|a, b| a.0.total_cmp(&b.0));
            best.truncate(keep);
        };
        job.run("abc", fits, |fit, summary| {
            let columns = fit.columns.as_deref().unwrap_or_default();
            let used = scored_places(&summary, SPLITS).map(|place| columns[place]).collect();
            best.push((summary.loss.unwrap_or(f64::INFINITY), used));
            if best.len() > 2 * keep {
                keep_best(&mut best);
            }
        })?;
        keep_best(&mut best);

        let mut uses = vec![0; job.width()];
        best.iter().flat_map(|fit| &fit.1).for_each(|&variable| uses[variable as usize] += 1);
        let inclusion: Vec<f64> = uses.into_iter().map(|count| f64::from(count) / best.len() as f64).collect();
        let selected = inclusion.iter().map(|&probability| probability >= self.threshold).collect();
        Ok(Selection::new("abc", selected).with_score("inclusion", inclusion))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uniform_theta_makes_every_size_of_subset_equally_likely() {
        let mut sizes = [0; 5];
        (0..8000).for_each(|seed| sizes[Abc::default().draw_subset(4, seed).len()] += 1);
        assert!(sizes[0] == 0 && sizes[1..].iter().all(|count| (1870..2130).contains(count)), "{sizes:?}");
    }
}
