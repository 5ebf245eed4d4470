use super::{ConsensusDetails, PathStep};
use crate::diagnostics::Diagnostics;

/// A method's answer. Lists about variables follow the order of the data set's columns.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// The main answer.
    pub selected: Vec<bool>,
    /// Every answer that the method gives, by name. The main one is first.
    pub selections: Vec<(String, Vec<bool>)>,
    /// Each variable's scores, by name. The first is the one that the main answer rests on.
    pub scores: Vec<(String, Vec<f64>)>,
    /// From the chains on the real response, if the method has any that are long enough to judge.
    pub diagnostics: Option<Diagnostics>,
    /// The models that `backward` passed through, largest first.
    pub path: Vec<PathStep>,
    /// What `consensus` adds.
    pub consensus: Option<ConsensusDetails>,
    /// What the user should know before relying on the answer.
    pub warnings: Vec<String>,
}

impl Selection {
    pub(super) fn new(name: &str, selected: Vec<bool>) -> Self {
        Self { selections: vec![(name.into(), selected.clone())], selected, ..Self::default() }
    }

    pub(super) fn with_score(mut self, name: &str, values: Vec<f64>) -> Self {
        self.scores.push((name.into(), values));
        self
    }

    pub(super) fn with_diagnostics(self, diagnostics: Diagnostics) -> Self {
        Self { diagnostics: Some(diagnostics), ..self }
    }
}
