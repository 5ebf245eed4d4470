//! What a job will cost, from short trials of its own fits on its own data.

use std::time::{Duration, Instant};

use anyhow::Result;
use bartsel_coordinator::Stage;
use bartsel_inference::{Aim, Step, Term};
use bartsel_proto::Work;
use bartsel_sampler::{Dataset, Fit, Kernel};
use serde::Serialize;

use super::memory;
use crate::options::Stop;
use crate::output::{Grid, json};
use crate::{Format, Options};

/// A trial doubles in length until it takes this long, or is the whole fit.
const TRIAL_SECONDS: f64 = 0.3;
const FIRST_TRIAL_SWEEPS: f64 = 32.0;

/// Rough bytes: of a process by itself, of a fit that waits for its turn, of a column in a running fit, and of a
/// column's scores on their way to the output.
const PROCESS_BYTES: f64 = 20e6;
const QUEUED_BYTES: f64 = 900.0;
const COLUMN_BYTES: f64 = 100.0;
const OUTPUT_BYTES: f64 = 400.0;
/// A worker holds the data as it arrived while it unpacks it.
const COPIES_ON_WORKER: f64 = 2.2;

#[derive(Default)]
pub(crate) struct Estimate {
    /// Reading, and other work that more threads would not shorten.
    serial_seconds: f64,
    fits: u64,
    /// Each stage's fits, how many can run at once, and the seconds of one.
    stages: Vec<(f64, f64, f64)>,
    data_bytes: f64,
    /// The most that one running fit needs, and that all waiting ones do.
    fit_bytes: f64,
    queue_bytes: f64,
    /// What the results that are kept add up to.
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
    /// How many threads, over all workers, the job can keep at least half busy.
    pub useful_threads: u64,
    /// The peak memory of a worker that has `threads` threads.
    pub worker_memory_mb: f64,
}

impl Cost {
    /// As text.
    pub fn render(&self, format: Format) -> String {
        if format == Format::Json { json(self) } else { Grid::of(&[self]).render(format) }
    }
}

impl Estimate {
    pub(crate) fn after_reading(reading: Duration) -> Self {
        Self { serial_seconds: reading.as_secs_f64(), ..Self::default() }
    }

    pub(crate) fn add(&mut self, stages: &[Stage], data: &Dataset, times: u32, stop: &Stop) -> Result<()> {
        let mut model = Vec::new();
        let width = data.columns().len() as f64;
        self.data_bytes = self.data_bytes.max(width * (data.rows() as f64 + COLUMN_BYTES));
        let mut kept = OUTPUT_BYTES * width;
        for stage @ Stage { count, fit, breadth, kept_bytes, serial_seconds, .. } in stages {
            let (count, breadth) = (count * u64::from(times), *breadth as f64);
            let cost = match stage.task() {
                Work::Step(step) => Trial::of_step(&step, &mut model, data, Options::kernel()?, stop)?,
                _ => Trial::of(fit, data, Options::kernel()?, stop)?,
            };
            self.fits += count;
            self.serial_seconds += serial_seconds * f64::from(times);
            self.stages.push((count as f64, breadth.max(1.0), cost.seconds));
            self.fit_bytes = self.fit_bytes.max(cost.working_bytes);
            let listed = 4.0 * fit.columns.as_ref().map_or(0, Vec::len) as f64;
            self.queue_bytes = self.queue_bytes.max(breadth * (QUEUED_BYTES + listed));
            kept += *kept_bytes as f64 + count as f64 * cost.forest_bytes;
        }
        self.kept_bytes = self.kept_bytes.max(kept);
        Ok(())
    }

    /// The time of the fits alone.
    fn seconds_on(&self, threads: f64) -> f64 {
        self.stages.iter().map(|&(count, breadth, seconds)| seconds * count / breadth.min(threads)).sum()
    }

    pub(crate) fn on(&self, threads: usize) -> Cost {
        let (threads, core_seconds) = (threads.max(1), self.seconds_on(1.0));
        let running = threads as f64 * self.fit_bytes;
        // The peak so far covers reading the data and one trial.
        let bytes = memory::peak() as f64 + running - self.fit_bytes + self.queue_bytes + self.kept_bytes;
        let widest = self.stages.iter().fold(1.0, |widest, stage| stage.1.max(widest));
        let is_half_busy = |threads: &f64| core_seconds >= 0.5 * threads * self.seconds_on(*threads);
        let counts = std::iter::successors(Some(widest), |&threads| (threads > 1.0).then(|| (0.9 * threads).floor()));
        Cost {
            fits: self.fits,
            core_hours: core_seconds / 3600.0,
            threads,
            hours: (self.serial_seconds + self.seconds_on(threads as f64)) / 3600.0,
            memory_mb: (bytes / 1e6).ceil(),
            useful_threads: counts.into_iter().find(is_half_busy).unwrap_or(1.0) as u64,
            worker_memory_mb: ((PROCESS_BYTES + COPIES_ON_WORKER * self.data_bytes + running) / 1e6).ceil(),
        }
    }
}

struct Trial {
    seconds: f64,
    working_bytes: f64,
    forest_bytes: f64,
}

impl Trial {
    /// A step on the smooth model is run whole. It costs more as `model` grows, which the search sets for later steps.
    fn of_step(step: &Step, model: &mut Vec<Term>, data: &Dataset, kernel: Kernel, stop: &Stop) -> Result<Self> {
        let (start, step) = (Instant::now(), step.clone().beside(model, data));
        let answer = step.run(data, kernel, stop.flag())?;
        if matches!(step.aim, Aim::Search { .. }) {
            *model = answer.model();
        }
        Ok(Self { seconds: start.elapsed().as_secs_f64(), working_bytes: 48.0 * data.rows() as f64, forest_bytes: 0.0 })
    }

    /// A trial's, scaled up to the whole of `fit`.
    fn of(fit: &Fit, data: &Dataset, kernel: Kernel, stop: &Stop) -> Result<Self> {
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
            let summary = short.run(data, kernel, stop.flag())?;
            let seconds = start.elapsed().as_secs_f64();
            if share < 1.0 && earlier.is_none_or(|_| seconds < TRIAL_SECONDS) {
                (share, earlier) = (2.0 * share, Some(seconds));
                continue;
            }
            // The last doubling shows the cost of sweeps apart from that of setting up.
            let per_share = earlier.map_or(0.0, |earlier| (2.0 * (seconds - earlier)).max(seconds / 2.0) / share);
            let leaves = f64::from(settings.trees) + f64::from(summary.importance.splits.iter().sum::<f32>());
            let lines = (fit.lines.as_ref().map_or(0, Vec::len) + fit.curves.len()) as f64;
            let loo_bytes = if fit.outputs.loo { (4.0 * rows * f64::from(settings.draws)).min(128e6) } else { 0.0 };
            return Ok(Self {
                seconds: seconds + per_share * (1.0 - share),
                // A row has its response and residual, two bits for each leaf, four for each tree and 16 for each curve.
                working_bytes: rows * (32.0 + leaves / 4.0 + f64::from(settings.trees) / 2.0 + 2.0 * lines)
                    + loo_bytes
                    + COLUMN_BYTES * fit.width(data) as f64,
                forest_bytes: summary.forest.map_or(0.0, |forest| 4.0 * forest.words().len() as f64 / share),
            });
        }
    }
}
