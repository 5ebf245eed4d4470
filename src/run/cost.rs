//! What a job will cost, from short trials of its own fits on its own data.

use std::time::Instant;

use anyhow::Result;
use bartsel_coordinator::Stage;
use bartsel_sampler::smooth::{Term, Work};
use bartsel_sampler::{Dataset, Fit, Kernel};
use serde::Serialize;

use crate::output::{Grid, json};
use crate::{Format, Options};

/// A trial doubles in length until it takes this long, or is the whole fit.
const TRIAL_SECONDS: f64 = 0.3;
const FIRST_TRIAL_SWEEPS: f64 = 32.0;

#[derive(Default)]
pub(crate) struct Estimate {
    fits: u64,
    core_seconds: f64,
    /// The most that one running fit needs, and what the results that are kept add up to.
    fit_bytes: f64,
    kept_bytes: f64,
}

/// What a job will take, on this machine.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// The number of fits, at most.
    pub fits: u64,
    /// Their time, added up.
    pub core_hours: f64,
    /// The threads that the next two figures are for.
    pub threads: usize,
    /// The time on the clock.
    pub hours: f64,
    /// The peak memory of the process.
    pub memory_mb: f64,
}

impl Cost {
    /// As text.
    pub fn render(&self, format: Format) -> String {
        if format == Format::Json { json(self) } else { Grid::of(&[self]).render(format) }
    }
}

impl Estimate {
    pub(crate) fn add(&mut self, stages: &[Stage], data: &Dataset, times: u32) -> Result<()> {
        let mut model = Vec::new();
        for Stage { count, fit, .. } in stages {
            let count = count * u64::from(times);
            let cost = match fit.smooth {
                Some(_) => Trial::of_step(fit, &mut model, data, Options::kernel()?)?,
                None => Trial::of(fit, data, Options::kernel()?)?,
            };
            self.fits += count;
            self.core_seconds += count as f64 * cost.seconds;
            self.fit_bytes = self.fit_bytes.max(cost.working_bytes);
            self.kept_bytes += count as f64 * cost.forest_bytes;
        }
        Ok(())
    }

    pub(crate) fn on(&self, threads: usize) -> Cost {
        let (threads, core_hours) = (threads.max(1), self.core_seconds / 3600.0);
        // The peak so far covers reading the data and one trial.
        let bytes = peak_resident_bytes() + threads as f64 * self.fit_bytes + self.kept_bytes;
        let hours = core_hours / (threads as f64).min(self.fits as f64);
        Cost { fits: self.fits, core_hours, threads, hours, memory_mb: (bytes / 1e6).ceil() }
    }
}

struct Trial {
    seconds: f64,
    working_bytes: f64,
    forest_bytes: f64,
}

impl Trial {
    /// A step on the smooth model is run whole. It costs more as `model` grows, which the search sets for later steps.
    fn of_step(fit: &Fit, model: &mut Vec<Term>, data: &Dataset, kernel: Kernel) -> Result<Self> {
        let mut fit = fit.clone();
        fit.smooth.iter_mut().for_each(|step| step.model.clone_from(model));
        let start = Instant::now();
        let findings = fit.run(data, kernel, &Default::default())?.findings;
        if fit.smooth.is_some_and(|step| matches!(step.work, Work::Search(_))) {
            *model = findings.terms.iter().map(|entry| entry.0).collect();
        }
        Ok(Self { seconds: start.elapsed().as_secs_f64(), working_bytes: 48.0 * data.rows() as f64, forest_bytes: 0.0 })
    }

    /// A trial's, scaled up to the whole of `fit`.
    fn of(fit: &Fit, data: &Dataset, kernel: Kernel) -> Result<Self> {
        let (settings, rows) = (&fit.settings, data.rows() as f64);
        let mut share = FIRST_TRIAL_SWEEPS / settings.sweeps() as f64;
        let mut earlier: Option<f64> = None;
        loop {
            share = share.min(1.0);
            let mut short = fit.clone();
            short.settings.burn_in = (f64::from(settings.burn_in) * share) as u32;
            short.settings.draws = (f64::from(settings.draws) * share).ceil() as u32;
            short.outputs.importance = true;
            let start = Instant::now();
            let summary = short.run(data, kernel, &Default::default())?;
            let seconds = start.elapsed().as_secs_f64();
            if share < 1.0 && earlier.is_none_or(|_| seconds < TRIAL_SECONDS) {
                (share, earlier) = (2.0 * share, Some(seconds));
                continue;
            }
            // The last doubling shows the cost of sweeps apart from that of setting up.
            let per_share = earlier.map_or(0.0, |earlier| (2.0 * (seconds - earlier)).max(seconds / 2.0) / share);
            let leaves = f64::from(settings.trees) + f64::from(summary.importance.splits.iter().sum::<f32>());
            let loo_bytes = if fit.outputs.loo { (4.0 * rows * f64::from(settings.draws)).min(128e6) } else { 0.0 };
            return Ok(Self {
                seconds: seconds + per_share * (1.0 - share),
                // A row has its response and residual, two bits for each leaf and four for each tree.
                working_bytes: rows * (32.0 + leaves / 4.0 + f64::from(settings.trees) / 2.0) + loo_bytes,
                forest_bytes: summary.forest.map_or(0.0, |forest| 4.0 * forest.words().len() as f64 / share),
            });
        }
    }
}

/// Zero where the system does not say.
fn peak_resident_bytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    1024.0 * kibibytes.unwrap_or(0.0)
}
