//! The thread that joins the scheduler to methods, workers and the journal.

mod data;
mod events;
mod executor;
mod shared;
mod state;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use bartsel_sampler::Kernel;
use bartsel_worker::Pool;
pub(crate) use data::SharedData;
pub(crate) use events::{Event, Order, Submission};
pub(crate) use executor::Batch;
pub use executor::Executor;
pub(crate) use shared::Shared;

use crate::error::Error;
use crate::journal::Journal;
use crate::scheduler::WorkerId;

const LOCAL: WorkerId = WorkerId(0);

/// How an [`Engine`] runs. Start from [`EngineOptions::new`] and set fields.
#[non_exhaustive]
pub struct EngineOptions {
    /// Fits to run at once in this process.
    pub threads: usize,
    /// The instruction set to run them on.
    pub kernel: Kernel,
    /// Records finished fits, and supplies those of an earlier run.
    pub journal: Option<Journal>,
    /// A worker that is silent for this long is lost.
    pub worker_timeout: Duration,
    /// The job fails once a fit has been lost with this many workers.
    pub max_attempts: u32,
    /// The job fails after this long with nowhere to run fits. `None` is never.
    pub wait: Option<Duration>,
}

impl EngineOptions {
    /// No journal, and the default limits.
    pub fn new(threads: usize) -> Self {
        let worker_timeout = Duration::from_secs(30);
        Self { threads, kernel: Kernel::best(), journal: None, worker_timeout, max_attempts: 5, wait: None }
    }
}

/// Runs fits for any number of jobs. Dropping it stops them. A fit that fails ends its own job. A fault of the journal
/// or a lack of workers ends every job, then and later.
pub struct Engine {
    executor: Executor,
    thread: Option<JoinHandle<()>>,
}

impl Engine {
    /// Starts the engine's threads.
    pub fn start(mut options: EngineOptions) -> Result<Self, Error> {
        let no_thread = |error| Error::Failed(format!("cannot start a thread: {error}"));
        let (events, inbox) = mpsc::channel();
        let journal = options.journal.take().map(Arc::new);
        let shared = Arc::new(Shared {
            events,
            journal,
            worker_timeout: options.worker_timeout,
            status: Mutex::default(),
            catalogue: Mutex::default(),
            submitted: 0.into(),
        });

        let events = shared.events.clone();
        let report = move |outcome| drop(events.send(Event::Heard(LOCAL, vec![outcome])));
        let pool = Pool::start(options.threads, options.kernel, report).map_err(no_thread)?;
        let state = state::State::new(shared.clone(), pool, &options).map_err(no_thread)?;
        let thread = std::thread::Builder::new().name("engine".into()).spawn(move || state.run(inbox));
        Ok(Self { executor: Executor(shared), thread: Some(thread.map_err(no_thread)?) })
    }

    /// A handle for jobs and servers.
    pub fn executor(&self) -> Executor {
        self.executor.clone()
    }

    /// Stops, and waits until the journal holds every finished fit. With `dismiss`, workers are told
    /// that the job is over; without, they wait for a coordinator to come back.
    pub fn finish(mut self, dismiss: bool) -> Result<(), Error> {
        self.stop(dismiss);
        self.executor.failure().map_or(Ok(()), Err)
    }

    fn stop(&mut self, dismiss: bool) {
        self.executor.0.send(Event::Stop { dismiss });
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
        self.executor.0.journal.iter().for_each(|journal| journal.close());
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.stop(false);
    }
}
