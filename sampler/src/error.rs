/// Why a fit did not finish.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data or the settings cannot be fitted.
    #[error("{0}")]
    Invalid(String),
    /// The fitted function left the range that fixed-point residuals can hold.
    #[error("the fit strayed far outside the response's range; use a tighter leaf prior (a larger k)")]
    Diverged,
    /// The caller asked the fit to stop.
    #[error("the fit was cancelled")]
    Cancelled,
}

pub(crate) fn require(holds: bool, otherwise: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(otherwise.to_owned())) }
}
