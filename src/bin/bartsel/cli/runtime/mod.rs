//! The process around a command: logs, signals, monitoring and progress.

mod linger;
mod logging;
mod monitoring;
mod progress;
mod signals;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bartsel::{Error, printable};
use bartsel_worker::Activity;
pub(crate) use logging::keep;
use tokio::runtime::Handle;
use tokio::sync::watch;

use super::args::LogFormat;
use super::failed;

/// How long an interrupted command gets to say goodbye and remove its temporary files.
const GRACE: Duration = Duration::from_millis(1500);

/// What a command may use. Commands are plain blocking code, on a thread of their own.
pub(crate) struct Context {
    pub(crate) tokio: Handle,
    pub(crate) activity: Arc<Activity>,
    log_format: LogFormat,
    /// Here, and not with the command, so that a signal can flush the journal at any moment.
    run: Mutex<Option<bartsel::Handle>>,
    interrupted: watch::Sender<bool>,
    is_monitored: AtomicBool,
}

enum Ending {
    Done,
    Interrupted(u8),
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Context {
    /// Completes when a signal arrives.
    pub(crate) async fn interruption(&self) {
        let _ = self.interruptions().wait_for(|&interrupted| interrupted).await;
    }

    pub(crate) fn interruptions(&self) -> watch::Receiver<bool> {
        self.interrupted.subscribe()
    }
}

/// Runs `command` until it ends or SIGINT or SIGTERM arrives, and then `last`. Returns the exit code.
pub(crate) fn run(
    log_format: LogFormat,
    command: impl FnOnce(&Arc<Context>) -> Result<(), Error> + Send + 'static,
    last: fn(&Context),
) -> u8 {
    logging::start(log_format);
    // The only failure is that a provider is installed already.
    #[allow(deprecated, reason = "ring has no post-quantum algorithms, but needs only a C compiler")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(4);
    let runtime = match tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build() {
        Ok(runtime) => runtime,
        Err(error) => return exit_code(Err(failed(error))),
    };
    let context = Arc::new(Context {
        tokio: runtime.handle().clone(),
        activity: Arc::default(),
        log_format,
        run: Mutex::default(),
        interrupted: watch::Sender::new(false),
        is_monitored: AtomicBool::new(false),
    });
    let result = runtime.block_on(async {
        let signal = signals::listen().map_err(failed)?;
        let for_command = context.clone();
        let mut running = tokio::task::spawn_blocking(move || command(&for_command));
        let signal = tokio::select! {
            result = &mut running => return result.map_err(failed)?.map(|()| Ending::Done),
            signal = signal => signal,
        };
        context.interrupted.send_replace(true);
        lock(&context.run).iter().try_for_each(bartsel::Handle::cancel)?;
        let _ = tokio::time::timeout(GRACE, running).await;
        Ok(Ending::Interrupted(signal))
    });
    let code = exit_code(result);
    if !*context.interrupted.borrow() {
        last(&context);
    }
    runtime.shutdown_background();
    code
}

/// Logs any cause too.
fn exit_code(ending: Result<Ending, Error>) -> u8 {
    let (message, code) = match ending {
        Ok(Ending::Done) => return 0,
        Ok(Ending::Interrupted(signal)) => (format!("interrupted by signal {signal}"), 128 + signal),
        Err(error) => (error.to_string(), if error.is_refusal() { 2 } else { 1 }),
    };
    tracing::error!("{}", printable(&message));
    code
}

/// A setting that has no flag, as it must hold even when the flags are what is wrong.
pub(crate) fn variable(name: &str) -> Option<String> {
    std::env::var(format!("BARTSEL_{name}")).ok().filter(|value| !value.is_empty())
}
