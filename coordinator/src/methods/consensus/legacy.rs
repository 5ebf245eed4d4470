//! The rule of release 0.1.0: inclusion alone, behind a permutation test of whether the predictors explain anything.
//!
//! The real response and each permutation get the same short chain, scan included. Without signal
//! they are exchangeable, so the test's level is exact however poorly a short chain mixes.

use bartsel_sampler::{Fit, Settings};

use super::usage::Usage;
use super::{Consensus, SignalTest, Verdict};
use crate::error::Error;
use crate::job::Job;
use crate::methods::Selection;
use crate::stage::Stage;
use crate::statistics::mean;

const BURN_IN: u32 = 240;
const DRAWS: u32 = 60;
const THIN: u32 = 3;

/// A variable is uncertain from this share of the threshold upwards.
const UNCERTAIN_SHARE: f64 = 0.5;

fn probe(settings: &Settings) -> Fit {
    let mut fit = Fit::new(0, settings.clone());
    (fit.settings.burn_in, fit.settings.draws, fit.settings.thin) = (BURN_IN, DRAWS, THIN);
    (fit.scan, fit.outputs.trace) = (true, true);
    fit
}

pub(super) fn plan(method: &Consensus, settings: &Settings) -> Stage {
    Stage::new(method.permutations + 1, probe(settings))
}

pub(super) fn run(method: &Consensus, job: &Job) -> Result<Selection, Error> {
    // The real response's probe is the first.
    let probes = (0..=method.permutations).map(|index| {
        let mut fit = job.reseed(&probe(&job.settings), "probe", index);
        fit.permutation = (index > 0).then(|| job.seed("permutation", index));
        fit
    });
    // The short probes go last, where they fill the cores that the long chains leave idle.
    let (mut chains, mut fits) = (Vec::new(), Vec::new());
    job.run("consensus", method.chains(job).chain(probes), |fit, summary| {
        if fit.outputs.importance { chains.push(summary) } else { fits.push(mean(&summary.trace.log_likelihood)) }
    })?;
    let as_good = fits.iter().filter(|&&other| other >= fits[0]).count();
    let signal = SignalTest::new(as_good as f64 / fits.len() as f64, method.alpha);

    let verdict = |inclusion: f64| {
        if !signal.found || inclusion < UNCERTAIN_SHARE * method.threshold {
            Verdict::NotSelected
        } else if inclusion < method.threshold {
            Verdict::Uncertain
        } else {
            Verdict::Selected
        }
    };
    let usage = Usage::of(job, &chains, method.threshold);
    let verdicts = usage.inclusion.iter().copied().map(verdict).collect();
    Ok(super::selection(job, &chains, usage, signal, verdicts))
}
