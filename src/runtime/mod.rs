//! The process around a command: logs, signals, monitoring, and the engine that runs its fits.

mod coordinate;
mod estimate;
mod logging;
mod monitoring;
mod progress;
mod release;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context as _, Result};
use bartsel_coordinator::{Engine, Progress};
use bartsel_worker::Activity;
pub(crate) use coordinate::Coordinator;
pub(crate) use estimate::Estimate;
pub(crate) use progress::Workload;
pub(crate) use release::Release;
use tokio::net::TcpListener;
use tokio::runtime::Handle;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

use crate::args::{LogFormat, cores};
use crate::failure::{Interrupted, refuse};

/// How long an interrupted command gets to say goodbye and remove its temporary files.
const GRACE: Duration = Duration::from_millis(1500);

/// What a command may use. Commands are plain blocking code, on a thread of their own.
pub(crate) struct Context {
    pub(crate) tokio: Handle,
    pub(crate) activity: Arc<Activity>,
    log_format: LogFormat,
    /// Here, and not with the command, so that a signal can flush the journal at any moment.
    engine: Mutex<Option<Engine>>,
    planned: Mutex<Workload>,
    interrupted: watch::Sender<bool>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Context {
    /// Completes when a signal arrives.
    pub(crate) async fn interruption(&self) {
        let _ = self.interrupted.subscribe().wait_for(|&interrupted| interrupted).await;
    }

    fn progress(&self) -> Option<Progress> {
        lock(&self.engine).as_ref().map(|engine| engine.executor().progress())
    }

    fn finish_engine(&self, dismiss_workers: bool) -> Result<(), bartsel_coordinator::Error> {
        // The lock is held throughout, so that no caller goes on before the journal is flushed.
        let mut engine = lock(&self.engine);
        engine.take().map_or(Ok(()), |engine| engine.finish(dismiss_workers))
    }

    fn bind(&self, flag: &str, address: &str) -> Result<TcpListener> {
        let listener = match self.tokio.block_on(TcpListener::bind(address)) {
            Err(error) if error.kind() == std::io::ErrorKind::InvalidInput => refuse!("--{flag} {address}: {error}"),
            bound => bound.with_context(|| format!("--{flag} {address}: cannot listen there"))?,
        };
        tracing::info!(address = %listener.local_addr()?, "--{flag} is open");
        Ok(listener)
    }
}

/// Runs `command` until it ends or SIGINT or SIGTERM arrives.
pub(crate) fn run(
    log_format: LogFormat,
    command: impl FnOnce(&Arc<Context>) -> Result<()> + Send + 'static,
) -> Result<()> {
    logging::start(log_format);
    // The only failure is that a provider is installed already.
    #[allow(deprecated, reason = "ring has no post-quantum algorithms, but needs only a C compiler")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let threads = cores().min(4);
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build()?;
    let context = Arc::new(Context {
        tokio: runtime.handle().clone(),
        activity: Arc::default(),
        log_format,
        engine: Mutex::default(),
        planned: Mutex::default(),
        interrupted: watch::Sender::new(false),
    });
    let result = runtime.block_on(async {
        let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        // Handling SIGXFSZ turns a file size limit into an ordinary write error.
        let _too_large = signal(SignalKind::from_raw(25))?;
        let for_command = context.clone();
        let mut running = tokio::task::spawn_blocking(move || command(&for_command));
        let signal = tokio::select! {
            result = &mut running => return result?,
            _ = interrupt.recv() => 2,
            _ = terminate.recv() => 15,
        };
        context.interrupted.send_replace(true);
        context.finish_engine(false)?;
        let _ = tokio::time::timeout(GRACE, running).await;
        Err(Interrupted(signal).into())
    });
    runtime.shutdown_background();
    result
}
