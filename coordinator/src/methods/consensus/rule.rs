//! Which variables are selected.

use bartsel_inference::{Trial, evidence};
use serde::Serialize;

use super::Consensus;
use super::looks::Pooled;

/// What [`Consensus`] concludes about one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The evidence is enough.
    Selected,
    /// There is signal, and some evidence for the variable.
    Uncertain,
    /// Neither.
    NotSelected,
}

/// The outcome of the test for any signal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SignalTest {
    /// For "no predictor matters".
    pub p_value: f64,
    /// Whether that is within the test's level.
    pub found: bool,
}

impl SignalTest {
    pub(super) fn new(p_value: f64, alpha: f64) -> Self {
        Self { p_value, found: p_value <= alpha }
    }
}

/// A variable of the smooth model is selected from this log Bayes factor, which is odds of 55 to 1.
const STRONG_EVIDENCE: f64 = 4.0;
/// Two classes say less than a number, and strong evidence is rare. There, it is enough that the trees use a variable
/// this often and that its test gives this p-value; but only among so many candidates that the trees seldom use one by luck.
const OFTEN_USED: f64 = 0.4;
const SUPPORTING_P: f64 = 0.02;
const MANY_CANDIDATES: usize = 100;
/// Any variable is uncertain up to this q-value.
const SUGGESTIVE: f64 = 0.2;

pub(super) fn decide(
    method: &Consensus,
    Pooled { trials, members, .. }: &Pooled,
    p_values: &[f64],
    q_values: &[f64],
    inclusion: &[f64],
    trusts_trees: bool,
) -> (SignalTest, Vec<Verdict>) {
    let unrivalled: Vec<f64> = trials.iter().map(|trial| trial.unrivalled_p_value).collect();
    let signal = SignalTest::new(evidence::simes(&unrivalled), method.fdr.unwrap_or(method.alpha));
    let holm = evidence::holm(p_values, method.alpha);
    let verdict = |(place, trial): (usize, &Trial)| {
        let is_member = members[place];
        let beats_rivals = trial.rivals.iter().all(|rival| rival.is_near_copy || rival.deficit >= 0.0);
        let is_supported = trusts_trees
            && trials.len() >= MANY_CANDIDATES
            && inclusion[place] >= OFTEN_USED
            && trial.p_value <= SUPPORTING_P;
        let is_likely =
            signal.found && (is_supported || is_member && beats_rivals && trial.evidence >= STRONG_EVIDENCE);
        if method.fdr.map_or(holm[place] || is_likely, |rate| q_values[place] <= rate) {
            Verdict::Selected
        } else if signal.found && (is_member || q_values[place] <= SUGGESTIVE || inclusion[place] >= method.threshold) {
            Verdict::Uncertain
        } else {
            Verdict::NotSelected
        }
    };
    (signal, trials.iter().enumerate().map(verdict).collect())
}
