//! Commits finished fits many at a time, on a thread of its own so that a slow disk delays no lease.

use std::io;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use bartsel_proto::Finished;

use super::{FitKey, Journal};
use crate::error::Error;

/// A crash loses the fits that finished within about this long.
const COMMIT_INTERVAL: Duration = Duration::from_millis(250);
/// Beyond this many waiting fits, the engine waits for the disk.
const QUEUE: usize = 16_384;

pub(crate) struct Writer {
    sender: mpsc::SyncSender<(FitKey, Finished)>,
    /// Dropping this ends the pause between commits.
    stop: mpsc::Sender<()>,
    thread: JoinHandle<Result<(), Error>>,
}

impl Writer {
    pub(crate) fn start(journal: Arc<Journal>, on_failure: impl FnOnce(Error) + Send + 'static) -> io::Result<Self> {
        let (sender, receiver) = mpsc::sync_channel(QUEUE);
        let (stop, stopped) = mpsc::channel();
        let write = move || write_all(&journal, &receiver, &stopped).inspect_err(|error| on_failure(error.clone()));
        Ok(Self { sender, stop, thread: std::thread::Builder::new().name("journal".into()).spawn(write)? })
    }

    pub(crate) fn record(&self, key: FitKey, result: Finished) {
        // The thread only goes after it has reported its failure.
        let _ = self.sender.send((key, result));
    }

    pub(crate) fn finish(self) -> Result<(), Error> {
        drop((self.sender, self.stop));
        self.thread.join().unwrap_or_else(|_| Err(Error::Failed("the journal's thread failed".into())))
    }
}

fn write_all(
    journal: &Journal,
    receiver: &mpsc::Receiver<(FitKey, Finished)>,
    stopped: &mpsc::Receiver<()>,
) -> Result<(), Error> {
    let mut last_commit = Instant::now();
    while let Ok(first) = receiver.recv() {
        // Pausing saves being woken for every fit.
        let _ = stopped.recv_timeout(COMMIT_INTERVAL.saturating_sub(last_commit.elapsed()));
        last_commit = Instant::now();
        journal.append(std::iter::once(first).chain(receiver.try_iter().take(QUEUE)))?;
    }
    Ok(())
}
