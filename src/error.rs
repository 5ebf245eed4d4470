//! What went wrong, and whether trying again can help.
//!
//! Inside the crate an error is an `anyhow::Error`, which gathers context on its way up. It is sorted at the surface.

use std::io;

use crate::options::{Dialect, Spec};
use crate::wording::{listed, printable};

/// Why something could not be done. The message says what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option has an impossible value, or does not suit the others.
    #[error("{message}")]
    #[non_exhaustive]
    Option {
        /// Its field in [`Options`](crate::Options).
        name: &'static str,
        /// What is wrong with it.
        message: String,
    },
    /// The data, a model or a journal cannot be used. Trying again cannot help.
    #[error("{0}")]
    Input(String),
    /// Something went wrong that may not go wrong again, such as a full disk or a lack of workers.
    #[error("{0}")]
    Failed(String),
    /// The run was cancelled.
    #[error("the run was cancelled")]
    Cancelled,
}

impl Error {
    /// Whether the options or the input are to blame.
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Option { .. } | Self::Input(_))
    }

    /// Sorts an error of a file: a full or failing disk may pass, and anything else needs another path.
    pub fn of_file(path: &str, error: io::Error) -> Self {
        let message = printable(&format!("{path}: {error}"));
        if may_pass(&error.into()) { Self::Failed(message) } else { Self::Input(message + "; check the path") }
    }

    /// The faults of some analyses as one, if there are any. It is a refusal if all of them are.
    #[doc(hidden)]
    pub fn of_analyses(faults: &[(String, Self)]) -> Option<Self> {
        let causes = listed(faults.iter().map(|(name, error)| format!("{name} ({error})")), 3);
        let kind = if faults.iter().all(|fault| fault.1.is_refusal()) { Self::Input } else { Self::Failed };
        (!faults.is_empty()).then(|| kind(format!("{} of the analyses failed: {causes}", faults.len())))
    }

    pub(crate) fn of(error: anyhow::Error, dialect: Dialect) -> Self {
        if matches!(error.downcast_ref(), Some(bartsel_coordinator::Error::Stopped))
            || matches!(error.downcast_ref(), Some(bartsel_sampler::Error::Cancelled))
        {
            return Self::Cancelled;
        }
        let mut message = printable(&format!("{error:#}"));
        if !is_refusal(&error) {
            return Self::Failed(dialect.translate(&message));
        }
        // The crates below know no flags, and start such a message with the bare name.
        let is_from_below = !error.is::<Refusal>();
        if is_from_below && Spec::at_start_of(&message).is_some() {
            message.insert_str(0, "--");
        }
        let spec = message.split(": ").take(2).find_map(|part| Spec::at_start_of(part.strip_prefix("--")?));
        match (spec, dialect.translate(&message)) {
            (Some(spec), message) => Self::Option { name: spec.name, message },
            (None, message) => Self::Input(message),
        }
    }
}

/// Bad usage or input, which no retry can cure. It names options as flags, which a [`Dialect`] can translate.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Refusal(pub(crate) String);

/// Makes a [`Refusal`] from a format string.
macro_rules! refusal {
    ($($format:tt)*) => { anyhow::Error::new($crate::error::Refusal(format!($($format)*))) };
}

/// Returns a [`Refusal`].
macro_rules! refuse {
    ($($format:tt)*) => { return Err($crate::error::refusal!($($format)*)) };
}

pub(crate) use {refusal, refuse};

pub(crate) fn is_refusal(error: &anyhow::Error) -> bool {
    error.is::<Refusal>()
        || error.downcast_ref().is_some_and(Error::is_refusal)
        || error.is::<bartsel_sampler::Error>()
        || matches!(error.downcast_ref(), Some(bartsel_coordinator::Error::Invalid(_)))
}

/// Whether a full or failing disk or a broken download is to blame, so that a retry may help.
pub(crate) fn may_pass(error: &anyhow::Error) -> bool {
    use io::ErrorKind::{ConnectionAborted, FileTooLarge, QuotaExceeded, StaleNetworkFileHandle, StorageFull};
    const EIO: i32 = 5;
    error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>()).any(|cause| {
        matches!(cause.kind(), ConnectionAborted | StorageFull | QuotaExceeded | FileTooLarge | StaleNetworkFileHandle)
            || (cfg!(unix) && cause.raw_os_error() == Some(EIO))
    })
}
