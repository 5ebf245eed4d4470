//! How much of a job is done.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bartsel_coordinator::Stage;

/// The size of a job.
#[derive(Clone, Copy, Default)]
pub(crate) struct Workload {
    fits: u64,
    work: f64,
}

impl Workload {
    pub(crate) fn add(&mut self, stages: &[Stage], rows: usize, times: u32) {
        self.fits += u64::from(times) * stages.iter().map(|stage| stage.count).sum::<u64>();
        self.work += f64::from(times) * stages.iter().map(|stage| stage.work(rows)).sum::<f64>();
    }
}

/// The size of a job, whose analyses may become known only as they start.
#[derive(Clone, Default)]
pub(crate) struct Forecast(Arc<Mutex<Tally>>);

#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub(crate) analyses: u64,
    pub(crate) ended: u64,
    /// Analyses whose turn has not come.
    pub(crate) waiting: u64,
    started: u64,
    /// Of those that have started.
    workload: Workload,
}

impl Tally {
    pub(crate) fn start(&mut self, workload: Workload) {
        self.started += 1;
        self.workload = Workload { fits: self.workload.fits + workload.fits, work: self.workload.work + workload.work };
    }

    /// Those that wait are taken to be like the others.
    fn planned(&self) -> Workload {
        let factor = 1.0 + self.waiting as f64 / self.started.max(1) as f64;
        Workload { fits: (factor * self.workload.fits as f64) as u64, work: factor * self.workload.work }
    }
}

impl Forecast {
    pub(crate) fn update<T>(&self, change: impl FnOnce(&mut Tally) -> T) -> T {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl From<Workload> for Forecast {
    fn from(workload: Workload) -> Self {
        Self(Arc::new(Mutex::new(Tally { analyses: 1, started: 1, workload, ..Tally::default() })))
    }
}

/// How far a [`Run`](crate::Run) has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Fits of the job that have finished, or that the journal held.
    pub done: u64,
    /// Fits in the whole job. The default method asks for more if it finds much, and this then rises.
    pub planned: u64,
    /// The share of the work that is done, from 0 to 1.
    pub share: f64,
    /// The time since the start.
    pub elapsed: Duration,
    /// A guess at the time left, from the first finished fit until the job outgrows its plan.
    pub remaining: Option<Duration>,
    /// How many analyses the job has.
    pub analyses: u64,
    /// How many of a [`Batch`](crate::Batch)'s have finished or failed.
    pub analyses_ended: u64,
    /// The counts of fits and of workers in detail.
    pub counts: bartsel_coordinator::Progress,
}

impl Progress {
    pub(super) fn new(counts: bartsel_coordinator::Progress, forecast: &Forecast, elapsed: Duration) -> Self {
        let tally = forecast.update(|tally| *tally);
        let (planned, fresh, done) = (tally.planned(), counts.finished_work, counts.finished + counts.resumed);
        let work = fresh + counts.resumed_work;
        // Resumed fits took no time, so they say nothing about the pace.
        let remaining = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (planned.work - work) / fresh).ok();
        Self {
            done,
            planned: planned.fits.max(done + counts.open),
            share: if planned.work > 0.0 { (work / planned.work).min(1.0) } else { 0.0 },
            elapsed,
            remaining,
            analyses: tally.analyses,
            analyses_ended: tally.ended,
            counts,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_that_outgrows_its_plan_never_passes_its_total_or_claims_to_be_over() {
        let mut counts = bartsel_coordinator::Progress::default();
        (counts.finished, counts.finished_work, counts.open) = (298, 298.0, 7);
        let progress = Progress::new(counts, &Workload { fits: 266, work: 266.0 }.into(), Duration::from_secs(9));
        assert_eq!((progress.done, progress.planned, progress.remaining), (298, 305, None));
    }
}
