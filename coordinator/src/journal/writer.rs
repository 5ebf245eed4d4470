//! Commits finished fits in groups, on a thread of its own so that a slow disk delays no lease.

use std::io;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use bartsel_proto::Finished;

use super::{FitKey, Journal};
use crate::error::Error;

/// A crash loses the fits that finished within about this long.
const GROUP_TIME: Duration = Duration::from_millis(250);
/// A group closes early at this many values, far below SQLite's limit on a blob.
const GROUP_VALUES: usize = 4 << 20;
/// Beyond this many waiting fits, the engine waits for the disk.
const QUEUE: usize = 16_384;

pub(crate) struct Writer {
    sender: mpsc::SyncSender<(FitKey, Finished)>,
    thread: JoinHandle<Result<(), Error>>,
}

impl Writer {
    pub(crate) fn start(journal: Arc<Journal>, on_failure: impl FnOnce(Error) + Send + 'static) -> io::Result<Self> {
        let (sender, receiver) = mpsc::sync_channel(QUEUE);
        let write = move || write_groups(&journal, &receiver).inspect_err(|error| on_failure(error.clone()));
        Ok(Self { sender, thread: std::thread::Builder::new().name("journal".into()).spawn(write)? })
    }

    pub(crate) fn record(&self, key: FitKey, result: Finished) {
        // The thread only goes after it has reported its failure.
        let _ = self.sender.send((key, result));
    }

    pub(crate) fn finish(self) -> Result<(), Error> {
        drop(self.sender);
        self.thread.join().unwrap_or_else(|_| Err(Error::Failed("the journal's thread failed".into())))
    }
}

fn write_groups(journal: &Journal, receiver: &mpsc::Receiver<(FitKey, Finished)>) -> Result<(), Error> {
    while let Ok(first) = receiver.recv() {
        let deadline = Instant::now() + GROUP_TIME;
        let (mut keys, mut results, mut values, mut next) = (Vec::new(), Vec::new(), 0, Some(first));
        while let Some((key, result)) = next.take() {
            values += result.values();
            keys.push(key);
            results.push(result);
            if values < GROUP_VALUES {
                next = receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok();
            }
        }
        journal.append(&keys, &results)?;
    }
    Ok(())
}
