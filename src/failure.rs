//! Which failures are the input's fault, and the exit code of each.

use std::io;
use std::process::ExitCode;

/// Bad usage or input, which no retry can cure.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Refusal(pub(crate) String);

#[derive(Debug, thiserror::Error)]
#[error("interrupted by signal {0}")]
pub(crate) struct Interrupted(pub(crate) u8);

/// Makes a [`Refusal`] from a format string.
macro_rules! refusal {
    ($($format:tt)*) => { anyhow::Error::new($crate::failure::Refusal(format!($($format)*))) };
}

/// Returns a [`Refusal`].
macro_rules! refuse {
    ($($format:tt)*) => { return Err($crate::failure::refusal!($($format)*)) };
}

pub(crate) use {refusal, refuse};

pub(crate) fn is_refusal(error: &anyhow::Error) -> bool {
    error.is::<Refusal>()
        || error.is::<bartsel_sampler::Error>()
        || matches!(error.downcast_ref(), Some(bartsel_coordinator::Error::Invalid(_)))
        || matches!(error.downcast_ref(), Some(bartsel_worker::Error::Unusable(_)))
}

/// Whether a full or failing disk is to blame, so that a retry may help.
pub(crate) fn may_pass(error: &anyhow::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StaleNetworkFileHandle, StorageFull};
    const EIO: i32 = 5;
    error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>()).any(|cause| {
        matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge | StaleNetworkFileHandle)
            || cause.raw_os_error() == Some(EIO)
    })
}

pub(crate) fn exit_code(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    tracing::error!("{}", crate::wording::printable(&format!("{error:#}")));
    match error.downcast_ref() {
        Some(Interrupted(signal)) => ExitCode::from(128 + signal),
        None if is_refusal(&error) => ExitCode::from(2),
        None => ExitCode::FAILURE,
    }
}
