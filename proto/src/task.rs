//! Work as the scheduler and a pool see it, whether or not a network lies between them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use bartsel_inference::{Aim, Answer, Step, VERSION};
use bartsel_sampler::{Dataset, Error, Fit, Kernel, Summary};
use prost::Message;

use crate::{DataHash, Malformed, check_result, require, v1};

/// Names a fit within one coordinator's run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TaskId(pub u64);

impl TaskId {
    const BACKGROUND: u64 = 1 << 63;

    /// Another name, which sorts after all plain ones. It has no bearing on when a task runs.
    pub fn in_background(self) -> Self {
        Self(self.0 | Self::BACKGROUND)
    }

    /// Whether it is such a name.
    pub fn is_background(self) -> bool {
        self.0 >= Self::BACKGROUND
    }
}

/// The kinds of task.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Work {
    /// A chain of trees.
    Chain(Arc<Fit>),
    /// A piece of the default method's inference.
    Step(Arc<Step>),
}

impl From<Fit> for Work {
    fn from(fit: Fit) -> Self {
        Self::Chain(Arc::new(fit))
    }
}

impl Work {
    /// A figure that is roughly in proportion to its time on `rows` rows.
    pub fn size(&self, rows: usize) -> f64 {
        let tree_steps = match self {
            Self::Chain(fit) => f64::from(fit.settings.trees) * fit.settings.sweeps() as f64,
            Self::Step(step) => step.size(),
        };
        // Each has a fixed cost that is worth a few hundred rows.
        tree_steps.max(1.0) * (rows as f64 + 400.0)
    }

    /// All that decides its result, besides the data and the sampler's version.
    pub fn identity(&self) -> Vec<u8> {
        match self {
            Self::Chain(fit) => v1::Fit::from(&**fit).encode_to_vec(),
            // No message starts with a zero.
            Self::Step(step) => {
                [&[0], &VERSION.to_le_bytes()[..], &postcard::to_allocvec(&**step).unwrap_or_default()].concat()
            }
        }
    }

    /// Whether a worker that said `hello` can do it, with the same bits.
    pub fn suits(&self, hello: &v1::Hello) -> bool {
        match self {
            Self::Chain(fit) => fit.repertoire() <= hello.repertoire,
            Self::Step(_) => hello.inference_version == VERSION,
        }
    }

    /// Whether its result may grow with the rows or the draws.
    pub fn is_bulky(&self) -> bool {
        match self {
            Self::Chain(fit) => fit.outputs.draws || fit.outputs.forest || fit.outputs.predictions,
            Self::Step(step) => matches!(step.aim, Aim::Weigh | Aim::Draft | Aim::Unconfound { .. }),
        }
    }

    /// Whether `result` could be its answer on `data`.
    pub fn check(&self, result: &Finished, data: &Dataset) -> Result<(), Malformed> {
        match self {
            Self::Chain(fit) => check_result(&result.summary, fit, data),
            Self::Step(step) => require(step.could_give(&result.answer, data), "a step's answer is wrong"),
        }
    }
}

/// Work of any kind, and its data.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Assignment {
    /// Its name.
    pub id: TaskId,
    /// The hash of `data`.
    pub hash: DataHash,
    /// What it works on.
    pub data: Arc<Dataset>,
    /// What it does.
    pub work: Work,
}

impl Assignment {
    /// Does the work. It stops soon after `cancel` is set.
    pub fn run(&self, kernel: Kernel, cancel: &AtomicBool) -> Result<Finished, Error> {
        let (start, mut result) = (Instant::now(), Finished::new(self.id, 0.0, Arc::default()));
        match &self.work {
            Work::Chain(fit) => result.summary = Arc::new(fit.run(&self.data, kernel, cancel)?),
            Work::Step(step) => result.answer = Arc::new(step.run(&self.data, kernel, cancel)?),
        }
        Ok(Finished { seconds: start.elapsed().as_secs_f64(), ..result })
    }
}

impl From<Task> for Assignment {
    fn from(Task { id, hash, data, fit }: Task) -> Self {
        Self { id, hash, data, work: Work::Chain(fit) }
    }
}

/// A chain and its data.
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
    /// What came of a chain.
    pub summary: Arc<Summary>,
    /// What came of a step.
    #[doc(hidden)]
    pub answer: Arc<Answer>,
}

impl Finished {
    /// The result of a chain.
    pub fn new(id: TaskId, seconds: f64, summary: Arc<Summary>) -> Self {
        Self { id, seconds, summary, answer: Arc::default() }
    }

    /// Roughly how many numbers it holds, for sizing batches.
    pub fn values(&self) -> usize {
        let Summary { importance, trace, pairs, draws, forest, predictions, effects, baselines, rests, .. } =
            &*self.summary;
        let forest = forest.as_ref().map_or(0, |forest| forest.words().len());
        let scores = importance.splits.len() + importance.used.len() + 4 * importance.vip.len();
        let effects = effects.as_ref().map_or(0, |effects| effects.curves.len() + effects.surfaces.len());
        let effects = effects + 2 * rests.as_flattened().len();
        let others =
            baselines.len() + 2 * trace.fits.len() + 3 * predictions.len() + 2 * effects + 4 * self.answer.size();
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
