//! Work as the scheduler and a pool see it, whether or not a network lies between them.

use std::sync::Arc;

use bartsel_sampler::{Dataset, Fit, Summary};

use crate::DataHash;

/// Names a fit within one coordinator's run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TaskId(pub u64);

impl TaskId {
    const BACKGROUND: u64 = 1 << 63;

    /// The name of a task that starts only when no other is waiting.
    pub fn in_background(self) -> Self {
        Self(self.0 | Self::BACKGROUND)
    }

    /// Whether it is such a task. These sort after all others.
    pub fn is_background(self) -> bool {
        self.0 >= Self::BACKGROUND
    }
}

/// A fit and its data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Task {
    /// Its name.
    pub id: TaskId,
    /// The hash of `data`.
    pub hash: DataHash,
    /// What it fits.
    pub data: Arc<Dataset>,
    /// How it fits it.
    pub fit: Arc<Fit>,
}

impl Task {
    /// A task from its fields.
    pub fn new(id: TaskId, hash: DataHash, data: Arc<Dataset>, fit: Arc<Fit>) -> Self {
        Self { id, hash, data, fit }
    }
}

/// A task's result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finished {
    /// The task.
    pub id: TaskId,
    /// How long it ran.
    pub seconds: f64,
    /// What came of it.
    pub summary: Arc<Summary>,
}

impl Finished {
    /// A result from its fields.
    pub fn new(id: TaskId, seconds: f64, summary: Arc<Summary>) -> Self {
        Self { id, seconds, summary }
    }

    /// Roughly how many numbers it holds, for sizing batches.
    pub fn values(&self) -> usize {
        let Summary { importance, trace, pairs, draws, forest, predictions, effects, findings, .. } = &*self.summary;
        let forest = forest.as_ref().map_or(0, |forest| forest.words().len());
        let scores = importance.splits.len() + importance.used.len() + 4 * importance.vip.len();
        let effects = effects.as_ref().map_or(0, |effects| effects.curves.len() + effects.surfaces.len());
        let others = 3 * predictions.len() + 2 * effects + 6 * findings.trials.len();
        let others = others + 5 * findings.terms.len() + 4 * findings.lookalikes.len();
        64 + scores + 2 * trace.sigma.len() + 3 * pairs.len() + 4 * draws.len() + forest + others
    }
}

/// The one answer that every task gets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// It ran to its end.
    Finished(Finished),
    /// It was cancelled.
    Dropped(TaskId),
    /// It would fail anywhere, for this reason.
    Failed(TaskId, String),
    /// It hit this bug, for which its data and settings are not to blame.
    Bug(TaskId, String),
}
