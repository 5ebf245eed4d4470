/// Why a job did not finish.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data, the settings or the journal cannot be used. Trying again cannot help.
    #[error("{0}")]
    Invalid(String),
    /// Something went wrong that may not go wrong again.
    #[error("{0}")]
    Failed(String),
    /// The engine was stopped.
    #[error("the job was stopped")]
    Stopped,
}

impl From<bartsel_sampler::Error> for Error {
    fn from(error: bartsel_sampler::Error) -> Self {
        Self::Invalid(error.to_string())
    }
}

pub(crate) fn require_within(name: &str, value: impl Into<f64>, low: f64, high: f64) -> Result<(), Error> {
    let value = value.into();
    if (low..=high).contains(&value) {
        Ok(())
    } else {
        Err(Error::Invalid(format!("{name} must be between {low} and {high}, not {value}")))
    }
}
