//! A fitted model that stands alone: the trees of every draw, and how to bin new rows for them.

mod file;
mod predict;
#[cfg(test)]
mod tests;

use bartsel_coordinator::Posterior;
use bartsel_sampler::Forest;
pub use predict::Predictions;
use serde::{Deserialize, Serialize};

use crate::Options;
use crate::design::{Design, Encoding, Sense};
use crate::family::{Family, ResponseInfo, Transform};

/// The trees of every draw, and how to bin new rows for them. Every front end reads the same file.
pub struct Model {
    /// What messages call it.
    name: String,
    response: ResponseInfo,
    transform: Transform,
    predictors: Vec<Input>,
    /// The spellings that `--missing` added in training.
    missing: Vec<String>,
    /// One for each chain, part by part.
    forests: Vec<Forest>,
    /// For a survival time, each draw's hazard in each piece of time.
    baselines: Vec<f32>,
    /// The column of subjects, if it was fitted to their means.
    averaged_within: Option<String>,
    /// Whether its table was read by today's rules, as its new rows must then be.
    keeps_meanings: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Input {
    name: String,
    encoding: Encoding,
    /// Of a number, in training. Models of releases before 0.3.0 have none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    range: Option<(f64, f64)>,
    #[serde(flatten)]
    sense: Sense,
}

impl Model {
    pub(crate) fn new(design: &Design, options: &Options, posterior: Posterior) -> Self {
        let inputs = design.predictors().map(|(name, predictor)| Input {
            name: name.into(),
            encoding: predictor.encoding.clone(),
            range: predictor.range(),
            sense: predictor.sense.clone(),
        });
        Self {
            name: "the model".into(),
            response: design.response.clone(),
            transform: design.transform.clone(),
            predictors: inputs.collect(),
            missing: options.missing.clone(),
            forests: posterior.forests,
            baselines: posterior.baselines,
            averaged_within: design.averaged_within.clone(),
            keeps_meanings: options.policies().keeps_meanings,
        }
    }

    /// The name of the response.
    pub fn response(&self) -> &str {
        &self.response.name
    }

    /// The response's classes, if it has any: the negative one first, or the lowest.
    pub fn classes(&self) -> Vec<String> {
        self.family().classes().into_iter().map(String::from).collect()
    }

    fn family(&self) -> Box<dyn Family> {
        self.response.family(&self.transform, &self.baselines)
    }

    /// The columns that new rows must have.
    pub fn predictors(&self) -> Vec<&str> {
        self.predictors.iter().map(|input| input.name.as_str()).collect()
    }

    /// Whether it takes spans of time in days. One that release 0.2.0 saved takes them in the unit that they are stored in.
    #[doc(hidden)]
    pub fn takes_days(&self) -> bool {
        self.keeps_meanings
    }

    /// The options to read new rows with: `given`, and the spellings of missing values that held in training.
    /// Predictions are matched to rows by their order, so no blank row is passed over.
    pub fn reading(&self, given: &Options) -> Options {
        let mut reading = given.clone();
        reading.missing.extend_from_slice(&self.missing);
        reading.keep_blank_rows = true;
        reading.follows_second_release = !self.keeps_meanings;
        // It tells the header and the sheet.
        reading.response = self.predictors.first().map(|input| input.name.clone());
        reading
    }
}
