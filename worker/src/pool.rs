//! Threads that run tasks in the order given.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use bartsel_proto::{Assignment, Outcome, Task, TaskId};
use bartsel_sampler::{Error, Kernel};

/// A thread pool for fits. Dropping it cancels them all, without waiting.
pub struct Pool(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    wake: Condvar,
    report: Box<dyn Fn(Outcome, bool) + Send + Sync>,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<(Assignment, Arc<AtomicBool>)>,
    /// The cancel flag of every task that has no answer yet.
    unanswered: HashMap<TaskId, Arc<AtomicBool>>,
    closed: bool,
}

impl Pool {
    /// Starts `threads` threads, which call `report` with each task's outcome.
    pub fn start(threads: usize, kernel: Kernel, report: impl Fn(Outcome) + Send + Sync + 'static) -> io::Result<Self> {
        Self::start_with_low_signal(threads, kernel, move |outcome, _| report(outcome))
    }

    /// Like `start`, but `report` also learns whether the pool is about to run out of tasks.
    pub(crate) fn start_with_low_signal(
        threads: usize,
        kernel: Kernel,
        report: impl Fn(Outcome, bool) + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let pool = Self(Arc::new(Shared { state: Mutex::default(), wake: Condvar::new(), report: Box::new(report) }));
        for _ in 0..threads {
            let shared = pool.0.clone();
            std::thread::Builder::new().name("fit".into()).spawn(move || shared.work(kernel))?;
        }
        Ok(pool)
    }

    /// Queues tasks behind those already given.
    pub fn submit(&self, tasks: impl IntoIterator<Item = Task>) {
        self.assign(tasks.into_iter().map(Assignment::from));
    }

    /// The same for work of any kind.
    #[doc(hidden)]
    pub fn assign(&self, tasks: impl IntoIterator<Item = Assignment>) {
        let mut state = self.0.lock();
        for task in tasks {
            let cancel = state.unanswered.entry(task.id).or_default().clone();
            state.waiting.push_back((task, cancel));
            self.0.wake.notify_one();
        }
    }

    /// Stops a task within a sweep. It is answered all the same.
    pub fn cancel(&self, id: TaskId) {
        if let Some(cancel) = self.0.lock().unanswered.get(&id) {
            cancel.store(true, Ordering::Relaxed);
        }
    }

    /// Tasks that are waiting or running.
    pub(crate) fn backlog(&self) -> usize {
        self.0.lock().unanswered.len()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.closed = true;
        state.unanswered.values().for_each(|cancel| cancel.store(true, Ordering::Relaxed));
        self.0.wake.notify_all();
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next(&self) -> Option<(Assignment, Arc<AtomicBool>)> {
        let idle = |state: &mut State| state.waiting.is_empty() && !state.closed;
        let mut state = self.wake.wait_while(self.lock(), idle).unwrap_or_else(PoisonError::into_inner);
        if state.closed { None } else { state.waiting.pop_front() }
    }

    fn work(&self, kernel: Kernel) {
        while let Some((task, cancel)) = self.next() {
            let outcome = run(&task, kernel, &cancel);
            let mut state = self.lock();
            state.unanswered.remove(&task.id);
            // This thread is about to take one more.
            let runs_low = state.waiting.len() <= 1;
            drop(state);
            (self.report)(outcome, runs_low);
        }
    }
}

fn run(task: &Assignment, kernel: Kernel, cancel: &AtomicBool) -> Outcome {
    if cancel.load(Ordering::Relaxed) {
        return Outcome::Dropped(task.id);
    }
    // A bug in one fit must fail the job, not leave it waiting for ever.
    match catch_unwind(AssertUnwindSafe(|| task.run(kernel, cancel))) {
        Ok(Ok(finished)) => Outcome::Finished(finished),
        Ok(Err(Error::Cancelled)) => Outcome::Dropped(task.id),
        Ok(Err(error)) => Outcome::Failed(task.id, error.to_string()),
        Err(_) => Outcome::Bug(task.id, "the sampler panicked".into()),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use bartsel_proto::{DataHash, Finished};
    use bartsel_sampler::{Column, Dataset, Fit, Response, Settings};

    use super::*;

    fn task((id, (burn_in, trees)): (TaskId, (u32, u32))) -> Task {
        let column = Column::categorical(&[0, 1, 0, 1], 2).unwrap();
        let data = Arc::new(Dataset::new(vec![column], Response::Continuous(vec![1.0, 2.0, 3.0, 5.0])).unwrap());
        let mut fit = Fit::new(id.0, Settings::default());
        (fit.settings.burn_in, fit.settings.trees) = (burn_in, trees);
        Task::new(id, DataHash::of(&data), data, Arc::new(fit))
    }

    fn one_thread() -> (Pool, mpsc::Receiver<Outcome>) {
        let (sender, outcomes) = mpsc::channel();
        (Pool::start(1, Kernel::best(), move |outcome| sender.send(outcome).unwrap()).unwrap(), outcomes)
    }

    #[test]
    fn every_task_is_answered_once_whether_cancelled_failed_or_finished() {
        let (pool, outcomes) = one_thread();
        pool.submit((0..).map(TaskId).zip([(100_000_000, 10_000), (10, 0), (10, 1)]).map(task));
        pool.cancel(TaskId(0));
        assert_eq!(outcomes.recv(), Ok(Outcome::Dropped(TaskId(0))));
        assert!(matches!(outcomes.recv(), Ok(Outcome::Failed(TaskId(1), _))));
        assert!(matches!(outcomes.recv(), Ok(Outcome::Finished(Finished { id: TaskId(2), .. }))));
        drop(pool);
        assert!(outcomes.recv().is_err());
    }
}
