//! How much of a job is done.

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

/// How far a [`Run`](crate::Run) has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Fits of the job that have finished, or that the journal held.
    pub done: u64,
    /// Fits in the whole job, at most.
    pub planned: u64,
    /// The share of the work that is done, from 0 to 1.
    pub share: f64,
    /// The time since the start.
    pub elapsed: Duration,
    /// A guess at the time left, once a fit has finished.
    pub remaining: Option<Duration>,
    /// The counts of fits and of workers in detail.
    pub counts: bartsel_coordinator::Progress,
}

impl Progress {
    pub(super) fn new(counts: bartsel_coordinator::Progress, planned: Workload, elapsed: Duration) -> Self {
        let fresh = counts.finished_work;
        let work = (fresh + counts.resumed_work).clamp(0.0, planned.work);
        // Resumed fits took no time, so they say nothing about the pace.
        let remaining = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (planned.work - work) / fresh).ok();
        let done = counts.finished + counts.resumed;
        Self { done, planned: planned.fits, share: work / planned.work, elapsed, remaining, counts }
    }
}
