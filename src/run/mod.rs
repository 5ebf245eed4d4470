//! A job in progress. Each has an engine of its own, so that it can fail or be cancelled alone.

mod cost;
mod dismissal;
mod listener;
pub(crate) mod memory;
mod progress;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use bartsel_coordinator::{Engine, Executor, Journal};
pub use cost::Cost;
pub(crate) use cost::Estimate;
pub use dismissal::dismiss_workers;
use listener::Listener;
pub use listener::listen;
pub use progress::Progress;
pub(crate) use progress::{Forecast, Workload};
use serde_json::Value;
use tracing::{info, warn};

use crate::options::{Dialect, Placement};
use crate::{Error, Report};

/// Twelve hexadecimal digits, from all that decides a result.
pub(crate) fn job_id(description: &Value, rest: impl FnOnce(&mut blake3::Hasher)) -> String {
    let mut hasher = blake3::Hasher::new();
    rest(hasher.update(description.to_string().as_bytes()));
    hasher.finalize().to_hex()[..12].into()
}

/// Watches or cancels a [`Run`] from any thread.
#[derive(Clone)]
pub struct Handle {
    engine: Arc<Mutex<Option<Engine>>>,
    executor: Executor,
    forecast: Forecast,
    started: Instant,
    dialect: Dialect,
}

impl Handle {
    /// How far the run has come.
    pub fn progress(&self) -> Progress {
        Progress::new(self.executor.progress(), &self.forecast, self.started.elapsed())
    }

    /// Stops the fits, and returns once the journal holds all that finished. Workers wait for the job to come back.
    pub fn cancel(&self) -> Result<(), Error> {
        self.finish(false)
    }

    fn finish(&self, dismiss_workers: bool) -> Result<(), Error> {
        // The lock is held throughout, so that no caller goes on before the journal is flushed.
        let mut engine = self.engine.lock().unwrap_or_else(PoisonError::into_inner);
        let finished = engine.take().map_or(Ok(()), |engine| engine.finish(dismiss_workers));
        finished.map_err(|error| Error::of(error.into(), self.dialect))
    }
}

/// A job that has started. Dropping it cancels it.
pub struct Run<T = Report> {
    handle: Handle,
    listener: Option<Listener>,
    outcomes: mpsc::Receiver<Result<T, Error>>,
    outcome: Option<Result<T, Error>>,
    journal_to_discard: Option<PathBuf>,
}

impl<T: Send + 'static> Run<T> {
    /// `description` is all that decides the result, for the journal.
    pub(crate) fn start(
        placement: Placement,
        description: Value,
        forecast: Forecast,
        dialect: Dialect,
        compute: impl FnOnce(Executor) -> anyhow::Result<T> + Send + 'static,
    ) -> anyhow::Result<Self> {
        let Placement { mut engine, journal, discard_journal, listen } = placement;
        engine.journal = journal.as_deref().map(|path| Journal::open(path, description)).transpose()?;
        if let Some(fits) = engine.journal.as_ref().map(Journal::recorded).filter(|&fits| fits > 0) {
            info!(fits, "resuming from the journal");
        }
        let engine = Engine::start(engine)?;
        let executor = engine.executor();
        let listener =
            listen.map(|(address, tls)| Listener::start(&address, executor.clone(), tls.as_ref())).transpose()?;
        let engine = Arc::new(Mutex::new(Some(engine)));
        let handle = Handle { engine, executor: executor.clone(), forecast, started: Instant::now(), dialect };

        let (sender, outcomes) = mpsc::channel();
        let work = move || drop(sender.send(compute(executor).map_err(|error| Error::of(error, dialect))));
        std::thread::Builder::new().name("method".into()).spawn(work)?;
        Ok(Self { handle, listener, outcomes, outcome: None, journal_to_discard: journal.filter(|_| discard_journal) })
    }
}

fn vanished() -> Error {
    Error::Failed("the run hit a bug; please report it".into())
}

impl<T> Run<T> {
    /// For other threads.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// How far it has come.
    pub fn progress(&self) -> Progress {
        self.handle.progress()
    }

    /// See [`Handle::cancel`]. Waiting then gives [`Error::Cancelled`], unless the run had ended.
    pub fn cancel(&self) -> Result<(), Error> {
        self.handle.cancel()
    }

    /// Where workers can join, if they may.
    pub fn address(&self) -> Option<SocketAddr> {
        self.listener.as_ref().map(|listener| listener.address)
    }

    /// Waits this long at most, and says whether the run has ended.
    pub fn wait_timeout(&mut self, timeout: Duration) -> bool {
        if self.outcome.is_none() {
            self.outcome = match self.outcomes.recv_timeout(timeout) {
                Err(mpsc::RecvTimeoutError::Timeout) => None,
                received => Some(received.unwrap_or(Err(vanished()))),
            };
        }
        self.outcome.is_some()
    }

    /// Waits for the end, and tells any workers that the job is over.
    pub fn wait(self) -> Result<T, Error> {
        self.wait_with(|outcome| outcome)
    }

    /// Like [`wait`](Self::wait), but keeps the workers and the journal until `publish` has stored the outcome. If that
    /// fails for a reason that may pass, both are left for another attempt.
    pub fn wait_with<U>(mut self, publish: impl FnOnce(Result<T, Error>) -> Result<U, Error>) -> Result<U, Error> {
        let outcome = self.outcome.take().unwrap_or_else(|| self.outcomes.recv().unwrap_or(Err(vanished())));
        let published = publish(outcome);
        let flushed = self.handle.finish(published.as_ref().err().is_none_or(Error::is_refusal));
        let published = published.and_then(|published| flushed.map(|()| published))?;
        if let Some(path) = &self.journal_to_discard
            && let Err(error) = std::fs::remove_file(path)
        {
            warn!("cannot delete {}: {error}", path.display());
        }
        Ok(published)
    }
}

impl<T> Drop for Run<T> {
    fn drop(&mut self) {
        let _ = self.cancel();
        self.listener.take().into_iter().for_each(Listener::close);
    }
}
