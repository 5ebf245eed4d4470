//! This project's own method: pooled Dirichlet chains, behind a permutation test for any signal.
//!
//! One Dirichlet chain is sparse but fickle: it locks some true variables out and some false ones in.
//! Chains agree on the true ones far more often, so their mean inclusion separates the two.

mod relations;
mod signal;

use bartsel_sampler::{Fit, Holdout, Settings, SplitPrior};
pub use relations::{JointUse, StandIns};
use serde::Serialize;
pub use signal::SignalTest;

use super::measures::{MPVIP, SPLITS, across, diagnose, require_chains, traced_fit};
use super::{Procedure, Selection};
use crate::error::{Error, require_within};
use crate::job::{Job, Stage};
use crate::statistics::mean;

/// A variable is uncertain from this share of the threshold upwards.
const UNCERTAIN_SHARE: f64 = 0.5;

/// Selects a variable that many independent sparse chains use, if the data has any signal at all.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Consensus {
    /// How many chains to pool.
    pub chains: u32,
    /// The least pooled inclusion probability that selects.
    pub threshold: f64,
    /// Permutations in the test for any signal.
    pub permutations: u32,
    /// The level of that test.
    pub alpha: f64,
}

impl Default for Consensus {
    fn default() -> Self {
        Self { chains: 12, threshold: 0.25, permutations: 39, alpha: 0.05 }
    }
}

/// What [`Consensus`] concludes about one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// There is signal, and the variable reaches the threshold.
    Selected,
    /// There is signal, and the variable reaches half the threshold.
    Uncertain,
    /// Neither.
    NotSelected,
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
}

fn chain(settings: &Settings) -> Fit {
    let mut fit = traced_fit(settings);
    (fit.scan, fit.outputs.pairs) = (true, true);
    fit
}

impl Consensus {
    /// Sets the chain's shape and split prior, and leaves the other priors as they are.
    pub(super) fn adapt(settings: &mut Settings) {
        (settings.trees, settings.burn_in, settings.draws, settings.thin) = (20, 3000, 1000, 3);
        (settings.prior, settings.dirichlet_interval) = (SplitPrior::Dirichlet, 2);
        // With the usual 1, chains on a narrow table drift to a flat prior and then use every variable.
        settings.dirichlet_b = 100.0;
    }

    pub(super) fn screen_stage(settings: &Settings, holdout: Holdout) -> Stage {
        let mut fit = chain(settings);
        Self::adapt(&mut fit.settings);
        fit.holdout = Some(holdout);
        Stage::new(Self::default().chains, fit)
    }

    /// The `kept` variables that chains on the training rows use most, in column order.
    pub(super) fn screen(job: &Job, holdout: Holdout, kept: usize) -> Result<Vec<u32>, Error> {
        let stage = Self::screen_stage(&job.settings, holdout);
        let chains = job.run_chains("screen", stage.count as u32, &stage.fit)?;
        let (inclusion, splits) = (across(&chains, MPVIP, mean), across(&chains, SPLITS, mean));
        let mut order: Vec<usize> = (0..job.width()).collect();
        order.sort_by(|&a, &b| inclusion[b].total_cmp(&inclusion[a]).then(splits[b].total_cmp(&splits[a])));
        order[..kept].sort_unstable();
        Ok(order[..kept].iter().map(|&variable| variable as u32).collect())
    }

    fn verdict(&self, inclusion: f64, signal: SignalTest) -> Verdict {
        if !signal.found || inclusion < UNCERTAIN_SHARE * self.threshold {
            Verdict::NotSelected
        } else if inclusion < self.threshold {
            Verdict::Uncertain
        } else {
            Verdict::Selected
        }
    }

    /// The share of chains that fall on the same side of the threshold as their mean.
    fn agreement(&self, inclusions: &[f64]) -> f64 {
        let pooled = mean(inclusions) >= self.threshold;
        inclusions.iter().filter(|&&own| (own >= self.threshold) == pooled).count() as f64 / inclusions.len() as f64
    }
}

impl Procedure for Consensus {
    fn validate(&self) -> Result<(), Error> {
        require_chains("chains", self.chains, 1)?;
        require_within("threshold", self.threshold, 0.001, 1.0)?;
        require_within("alpha", self.alpha, 1e-5, 1.0)?;
        // With fewer, no data could ever pass the test.
        require_within("permutations, at this alpha,", self.permutations, (1.0 / self.alpha - 1.0 - 1e-9).ceil(), 1e6)
    }

    fn plan(&self, settings: &Settings, _: usize) -> Vec<Stage> {
        vec![Stage::new(self.chains, chain(settings)), Stage::new(self.permutations + 1, signal::probe(settings))]
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        // The short probes go last, where they fill the cores that the long chains leave idle.
        let pooled = (0..self.chains).map(|index| job.reseed(&chain(&job.settings), "chain", index));
        let (mut chains, mut statistics) = (Vec::new(), Vec::new());
        job.run("consensus", pooled.chain(signal::probes(job, self.permutations)), |fit, summary| {
            if fit.outputs.importance { chains.push(summary) } else { statistics.push(signal::statistic(&summary)) }
        })?;
        let signal = SignalTest::new(&statistics, self.alpha);

        let inclusion = across(&chains, MPVIP, mean);
        let verdicts: Vec<Verdict> = inclusion.iter().map(|&inclusion| self.verdict(inclusion, signal)).collect();
        let having = |wanted| verdicts.iter().map(|&verdict| verdict == wanted).collect();
        let mut selection = Selection::new("consensus", having(Verdict::Selected))
            .with_score("inclusion", inclusion)
            .with_score("agreement", across(&chains, MPVIP, |inclusions| self.agreement(inclusions)))
            .with_score("splits", across(&chains, SPLITS, mean))
            .with_diagnostics(diagnose(job, &chains));
        selection.selections.push(("uncertain".into(), having(Verdict::Uncertain)));

        let candidates: Vec<usize> =
            (0..job.width()).filter(|&place| verdicts[place] != Verdict::NotSelected).collect();
        let pairs = relations::joint_uses(&chains, &candidates);
        let stand_ins = relations::stand_ins(job.data(), &chains, &candidates);
        Ok(Selection { consensus: Some(ConsensusDetails { signal, verdicts, pairs, stand_ins }), ..selection })
    }
}
