//! The state that the engine's thread shares with methods and the server.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use super::data::Catalogue;
use super::events::Event;
use crate::error::Error;
use crate::journal::Journal;
use crate::progress::Progress;

/// What every handle on an engine shares.
pub(crate) struct Shared {
    pub(crate) events: mpsc::Sender<Event>,
    pub(crate) journal: Option<Arc<Journal>>,
    pub(crate) worker_timeout: Duration,
    pub(super) status: Mutex<Status>,
    pub(super) catalogue: Mutex<Catalogue>,
    pub(super) submitted: AtomicU64,
}

#[derive(Default)]
pub(crate) struct Status {
    pub(crate) progress: Progress,
    /// The first thing that went wrong for all jobs.
    pub(crate) failure: Option<Error>,
}

impl Shared {
    pub(crate) fn status<R>(&self, visit: impl FnOnce(&mut Status) -> R) -> R {
        visit(&mut self.status.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// An engine that has stopped ignores events.
    pub(crate) fn send(&self, event: Event) {
        let _ = self.events.send(event);
    }
}
