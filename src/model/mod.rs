//! A fitted model that stands alone: the trees of every draw, and how to bin new rows for them.

mod file;
mod predict;
#[cfg(test)]
mod tests;

use bartsel_sampler::Forest;
use serde::{Deserialize, Serialize};

use crate::design::{Design, Encoding, ResponseInfo, Transform};
use crate::input::ReadOptions;

pub(crate) struct Model {
    response: ResponseInfo,
    transform: Transform,
    predictors: Vec<Input>,
    /// The spellings that `--missing` added in training.
    missing: Vec<String>,
    /// One for each chain.
    forests: Vec<Forest>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Input {
    name: String,
    encoding: Encoding,
}

impl Model {
    pub(crate) fn new(design: &Design, reading: &ReadOptions, forests: Vec<Forest>) -> Self {
        let inputs = design
            .predictors()
            .map(|(name, predictor)| Input { name: name.into(), encoding: predictor.encoding.clone() });
        Self {
            response: design.response.clone(),
            transform: design.transform.clone(),
            predictors: inputs.collect(),
            missing: reading.missing.clone(),
            forests,
        }
    }

    /// How to read rows to predict. Predictions are matched to rows by their order, so none may be passed over.
    pub(crate) fn reading(&self, given: &ReadOptions) -> ReadOptions {
        let mut reading = given.clone();
        reading.missing.extend_from_slice(&self.missing);
        reading.keep_blank_rows = true;
        reading
    }
}
