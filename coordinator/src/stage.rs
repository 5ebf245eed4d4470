//! What fits cost, roughly.

use std::sync::Arc;

use bartsel_inference::Step;
use bartsel_proto::Work;
use bartsel_sampler::{Fit, Settings};

use crate::job::{WIDE, window};

/// A number of fits that cost about the same, for estimates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stage {
    /// How many.
    pub count: u64,
    /// One like them, if they are chains.
    pub fit: Fit,
    pub(crate) step: Option<Arc<Step>>,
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
        Self { count, fit, step: None, breadth: count, kept_bytes: 0, serial_seconds: 0.0 }
    }

    pub(crate) fn of_steps(count: impl Into<u64>, step: Step) -> Self {
        Self { step: Some(Arc::new(step)), ..Self::new(count, Fit::new(0, Settings::default())) }
    }

    /// One like its tasks, of whatever kind.
    #[doc(hidden)]
    pub fn task(&self) -> Work {
        self.step.clone().map_or_else(|| self.fit.clone().into(), Work::Step)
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
        self.breadth = self.breadth.min(window(&self.fit, if self.step.is_some() { 1 } else { width }) as u64);
        self
    }

    /// A figure that is roughly in proportion to the stage's time on `rows` rows.
    pub fn work(&self, rows: usize) -> f64 {
        self.count as f64 * self.task().size(rows)
    }
}
