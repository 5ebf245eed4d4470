//! How a method's thread hands tasks to the engine and gets their results back in order.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError, mpsc};

use bartsel_inference::{Answer, Step};
use bartsel_proto::{DataHash, Finished, TaskId, Work};
use bartsel_sampler::{Dataset, Fit, Summary};

use super::SharedData;
use super::events::{Delivery, Event, Submission};
use super::shared::Shared;
use crate::error::Error;
use crate::journal::FitKey;
use crate::progress::Progress;

/// A handle on an [`Engine`](crate::Engine), for any thread.
#[derive(Clone)]
pub struct Executor(pub(crate) Arc<Shared>);

impl Executor {
    /// What the engine has done so far.
    pub fn progress(&self) -> Progress {
        self.0.status(|status| status.progress)
    }

    /// What has ended every job, if anything has.
    #[doc(hidden)]
    pub fn failure(&self) -> Option<Error> {
        self.0.status(|status| status.failure.clone())
    }

    pub(crate) fn share(&self, dataset: Dataset) -> Arc<SharedData> {
        let hash = DataHash::of(&dataset);
        self.0.catalogue.lock().unwrap_or_else(PoisonError::into_inner).enter(dataset, hash, &self.0.events)
    }
}

/// A kind of [`Work`], with the type of its result.
pub(crate) trait Task: Send + Sync {
    type Result;
    const WORK: fn(Arc<Self>) -> Work;
    const RESULT: fn(Finished) -> Arc<Self::Result>;
}

impl Task for Fit {
    type Result = Summary;
    const WORK: fn(Arc<Self>) -> Work = Work::Chain;
    const RESULT: fn(Finished) -> Arc<Summary> = |finished| finished.summary;
}

impl Task for Step {
    type Result = Answer;
    const WORK: fn(Arc<Self>) -> Work = Work::Step;
    const RESULT: fn(Finished) -> Arc<Answer> = |finished| finished.answer;
}

/// Waking the engine costs more than preparing a task does, so this many share an event.
const TASKS_PER_EVENT: usize = 256;

type Done<T> = (Arc<T>, Arc<<T as Task>::Result>);

/// Any number of tasks, whose results come back in order. Only a window of them is in flight at once, so that memory is
/// bounded. Dropping it withdraws the rest.
pub(crate) struct Batch<'a, T> {
    engine: &'a Shared,
    data: &'a Arc<SharedData>,
    tasks: Box<dyn Iterator<Item = T> + Send + 'a>,
    window: usize,
    /// Its tasks give way to others, until a result is asked for.
    is_early: bool,
    reply: mpsc::Sender<Delivery>,
    deliveries: mpsc::Receiver<Delivery>,
    taken: usize,
    waiting: VecDeque<(TaskId, Arc<T>, Option<Finished>)>,
}

impl<'a, T: Task> Batch<'a, T> {
    /// Starts the first window at once.
    pub(crate) fn start(
        Executor(engine): &'a Executor,
        data: &'a Arc<SharedData>,
        tasks: impl Iterator<Item = T> + Send + 'a,
        window: usize,
        is_early: bool,
    ) -> Self {
        let ((reply, deliveries), tasks) = (mpsc::channel(), Box::new(tasks.fuse()));
        let waiting = VecDeque::new();
        let mut batch = Self { engine, data, tasks, window, is_early, reply, deliveries, taken: 0, waiting };
        batch.fill();
        batch
    }

    fn fill(&mut self) {
        // Waiting for a little room makes fewer, larger events.
        if self.window - self.waiting.len() <= self.window / 64 {
            return;
        }
        let mut fresh = Vec::new();
        while self.waiting.len() < self.window
            && let Some(task) = self.tasks.next()
        {
            fresh.extend(self.admit(Arc::new(task)));
            if fresh.len() == TASKS_PER_EVENT {
                self.engine.send(Event::Submit(std::mem::take(&mut fresh)));
            }
        }
        if !fresh.is_empty() {
            self.engine.send(Event::Submit(fresh));
        }
    }

    /// Gives a task its place. There is nothing to submit if the journal has its result.
    fn admit(&mut self, task: Arc<T>) -> Option<Submission> {
        let (journal, work) = (self.engine.journal.as_deref(), T::WORK(task.clone()));
        let key = journal.map(|_| FitKey::of(self.data.hash, &work));
        let recorded = journal.zip(key).and_then(|(journal, key)| journal.find(key, &work, &self.data.dataset));
        let id = TaskId(self.engine.submitted.fetch_add(1, Ordering::Relaxed));
        let (place, is_fresh) = (self.taken + self.waiting.len(), recorded.is_none());
        self.waiting.push_back((id, task, recorded));
        if is_fresh {
            let (data, reply) = (self.data.clone(), Some(self.reply.clone()));
            return Some(Submission { id, data, work, key, place, is_early: self.is_early, reply });
        }
        self.engine.status(|status| {
            status.progress.resumed += 1;
            status.progress.resumed_work += work.size(self.data.dataset.rows());
        });
        None
    }

    /// Waits for the oldest task, if there is any.
    pub(crate) fn next(&mut self) -> Result<Option<Done<T>>, Error> {
        if std::mem::take(&mut self.is_early) {
            self.engine.send(Event::Await(self.ids()));
        }
        self.fill();
        while self.waiting.front().is_some_and(|oldest| oldest.2.is_none()) {
            let delivery = self.deliveries.recv().unwrap_or(Err(Error::Stopped));
            let (place, result) =
                delivery.map_err(|own| self.engine.status(|status| status.failure.clone()).unwrap_or(own))?;
            self.waiting[place - self.taken].2 = Some(result);
        }
        self.taken += 1;
        Ok(self.waiting.pop_front().and_then(|(_, task, result)| Some((task, T::RESULT(result?)))))
    }

    /// Waits for all the results.
    pub(crate) fn results(mut self) -> Result<Vec<Arc<T::Result>>, Error> {
        std::iter::from_fn(|| self.next().transpose()).map(|done| Ok(done?.1)).collect()
    }
}

impl Batch<'_, Step> {
    /// Waits for all the answers, and joins them in one.
    pub(crate) fn gather(mut self) -> Result<Answer, Error> {
        let mut all = Answer::default();
        while let Some((_, answer)) = self.next()? {
            all.append(&answer);
        }
        Ok(all)
    }
}

impl<T> Batch<'_, T> {
    fn ids(&self) -> Vec<TaskId> {
        self.waiting.iter().map(|entry| entry.0).collect()
    }
}

impl<T> Drop for Batch<'_, T> {
    fn drop(&mut self) {
        if !self.waiting.is_empty() {
            self.engine.send(Event::Withdraw(self.ids()));
        }
    }
}
