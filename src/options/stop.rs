//! Ends work that is no [`Run`](crate::Run), such as a prediction, from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Its clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// The work soon ends with [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn ask(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn flag(&self) -> &AtomicBool {
        &self.0
    }

    pub(crate) fn check(&self) -> Result<(), bartsel_sampler::Error> {
        if self.0.load(Ordering::Relaxed) { Err(bartsel_sampler::Error::Cancelled) } else { Ok(()) }
    }
}
