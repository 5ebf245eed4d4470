//! A fitted model that stands alone: the trees of every draw, and how to bin new rows for them.

mod file;
mod predict;
#[cfg(test)]
mod tests;

use bartsel_sampler::Forest;
use serde::{Deserialize, Serialize};

use crate::design::{Design, Encoding, ResponseInfo};

pub(crate) struct Model {
    response: ResponseInfo,
    predictors: Vec<Input>,
    /// One for each chain.
    forests: Vec<Forest>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Input {
    name: String,
    encoding: Encoding,
}

impl Model {
    pub(crate) fn new(design: &Design, forests: Vec<Forest>) -> Self {
        let inputs = design
            .predictors()
            .map(|(name, predictor)| Input { name: name.into(), encoding: predictor.encoding.clone() });
        Self { response: design.response.clone(), predictors: inputs.collect(), forests }
    }
}
