//! The requests to end that each system sends.

use std::io;

const INTERRUPT: u8 = 2;
const TERMINATE: u8 = 15;

/// Listens from now on. The future gives the number of the first signal.
#[cfg(unix)]
pub(super) fn listen() -> io::Result<impl Future<Output = u8>> {
    use tokio::signal::unix::{SignalKind, signal};
    const FILE_TOO_LARGE: i32 = 25;
    // Once it has had a handler, a limit on a file's size is an ordinary error of writing.
    drop(signal(SignalKind::from_raw(FILE_TOO_LARGE))?);
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => INTERRUPT,
            _ = terminate.recv() => TERMINATE,
        }
    })
}

/// The same for a console's events, so that the exit codes are the same too.
#[cfg(windows)]
pub(super) fn listen() -> io::Result<impl Future<Output = u8>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
    let (mut interrupt, mut break_key, mut close) = (ctrl_c()?, ctrl_break()?, ctrl_close()?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => INTERRUPT,
            _ = break_key.recv() => INTERRUPT,
            _ = close.recv() => TERMINATE,
        }
    })
}
