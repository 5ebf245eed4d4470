//! What fits cost, roughly.

use bartsel_sampler::Fit;
use bartsel_sampler::smooth::Work;

use crate::job::{WIDE, window};

/// A number of fits that cost about the same, for estimates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// How many.
    pub count: u64,
    /// One like them.
    pub fit: Fit,
    /// How many of them can run at once.
    pub breadth: u64,
    /// What the coordinator keeps of all their results, apart from any trees.
    pub kept_bytes: u64,
    /// The time of any work that the coordinator then does on one thread.
    pub serial_seconds: f64,
}

impl Stage {
    pub(crate) fn new(count: impl Into<u64>, fit: Fit) -> Self {
        let count = count.into();
        Self { count, fit, breadth: count, kept_bytes: 0, serial_seconds: 0.0 }
    }

    /// For fits that come in this many rounds, one after another.
    pub(crate) fn in_rounds(self, rounds: u64) -> Self {
        Self { count: self.count * rounds, ..self }
    }

    pub(crate) fn keeping(self, kept_bytes: u64) -> Self {
        Self { kept_bytes, ..self }
    }

    /// As a job of `width` columns will run it.
    #[doc(hidden)]
    pub fn on(mut self, width: usize) -> Self {
        let has_scores = self.fit.outputs.importance || self.fit.outputs.splits;
        self.fit.sparse |= width > WIDE && has_scores;
        self.breadth = self.breadth.min(window(&self.fit, width) as u64);
        self
    }

    /// A figure that is roughly in proportion to the stage's time on `rows` rows.
    pub fn work(&self, rows: usize) -> f64 {
        self.count as f64 * work_of(&self.fit, rows)
    }
}

/// In tree steps, of which each has a fixed cost that is worth a few hundred rows.
pub(crate) fn work_of(fit: &Fit, rows: usize) -> f64 {
    let steps = match fit.smooth.as_ref().map(|step| &step.work) {
        None => f64::from(fit.settings.trees) * fit.settings.sweeps() as f64,
        Some(Work::Search(_)) => 100_000.0,
        Some(Work::Scan { left, right, .. }) => 0.1 * (left.len() * right.len()) as f64,
        Some(Work::Test(span)) => 10_000.0 + 200.0 * span.len() as f64,
        Some(Work::Sieve(span) | Work::Lookalikes { span, .. }) => 2000.0 + 30.0 * span.len() as f64,
    };
    steps.max(1.0) * (rows as f64 + 400.0)
}
