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

pub(crate) fn exit_code(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    // A reader such as `head` has seen all that it wants.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    tracing::error!("{}", crate::wording::printable(&format!("{error:#}")));
    match error.downcast_ref() {
        Some(Interrupted(signal)) => ExitCode::from(128 + signal),
        None if is_refusal(&error) => ExitCode::from(2),
        None => ExitCode::FAILURE,
    }
}
