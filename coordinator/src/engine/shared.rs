//! The state that the engine's thread shares with methods and the server.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};
use std::time::Duration;

use super::events::Event;
use super::rehearsal::Rehearsal;
use crate::error::Error;
use crate::journal::Journal;
use crate::progress::Progress;

/// What every handle on an engine shares.
pub(crate) struct Shared {
    pub(crate) events: mpsc::Sender<Event>,
    pub(crate) journal: Option<Arc<Journal>>,
    pub(crate) worker_timeout: Duration,
    pub(super) status: Mutex<Status>,
    pub(super) submitted: AtomicU64,
    /// Each running method holds a clone.
    pub(super) methods: Arc<()>,
    pub(super) rehearsal: OnceLock<Mutex<Rehearsal>>,
}

#[derive(Default)]
pub(crate) struct Status {
    pub(crate) progress: Progress,
    /// The first thing that went wrong.
    pub(crate) failure: Option<Error>,
    /// The last failure of a fit that a method was told of. It stops the engine only if it stops the method.
    pub(super) refusal: Option<Error>,
}

impl Shared {
    pub(crate) fn status<R>(&self, visit: impl FnOnce(&mut Status) -> R) -> R {
        visit(&mut self.status.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn rehearse<R>(&self, visit: impl FnOnce(&mut Rehearsal) -> R) -> Option<R> {
        self.rehearsal.get().map(|rehearsal| visit(&mut rehearsal.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    /// An engine that has stopped ignores events.
    pub(crate) fn send(&self, event: Event) {
        let _ = self.events.send(event);
    }
}
