//! The paper's measures of a selection, and their means over replications.

use serde::Serialize;

use super::published;
use super::rates::Rates;
use super::scenario::Setting;

/// How one selection did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Trial {
    recall: f64,
    precision: f64,
    f1: f64,
    size: usize,
}

impl Trial {
    /// `truth` counts the relevant predictors, including any that were constant and so left out.
    pub(super) fn of(selected: &[bool], relevant: &[bool], truth: usize) -> Self {
        let size = selected.iter().filter(|&&selected| selected).count();
        let found =
            selected.iter().zip(relevant).filter(|(selected, relevant)| **selected && **relevant).count() as f64;
        if truth == 0 {
            // With nothing to find, only the empty selection is right.
            let right = f64::from(size == 0);
            return Self { recall: 1.0, precision: right, f1: right, size };
        }
        let (recall, precision) = (found / truth as f64, found / size.max(1) as f64);
        Self { recall, precision, f1: 2.0 * found / (size + truth) as f64, size }
    }
}

/// One method in one setting.
#[derive(Serialize)]
pub(crate) struct Score {
    #[serde(flatten)]
    pub(crate) setting: Setting,
    pub(crate) method: String,
    replications: usize,
    #[serde(flatten)]
    pub(crate) rates: Rates,
    r_miss_se: f64,
    mean_selected: f64,
    pub(crate) success: bool,
    pub(crate) published: Option<Rates>,
}

impl Score {
    pub(super) fn of(setting: Setting, method: &str, trials: &[Trial]) -> Self {
        let count = trials.len() as f64;
        let estimate = |measure: fn(&Trial) -> f64| {
            let mean = trials.iter().map(measure).sum::<f64>() / count;
            let squares: f64 = trials.iter().map(|trial| measure(trial) - mean).map(|gap| gap * gap).sum();
            (mean, (squares / (count * (count - 1.0).max(1.0))).sqrt())
        };
        let (r_miss, r_miss_se) = estimate(|trial| f64::from(trial.recall < 1.0));
        let ((recall, recall_se), (precision, precision_se)) = (estimate(|t| t.recall), estimate(|t| t.precision));
        let (f1, f1_se) = estimate(|trial| trial.f1);
        let rates = Rates { r_miss, recall, recall_se, precision, precision_se, f1, f1_se };
        Self {
            setting,
            method: method.into(),
            replications: trials.len(),
            rates,
            r_miss_se,
            mean_selected: estimate(|trial| trial.size as f64).0,
            success: rates.succeeds(),
            published: published::find(setting, method),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_selection_is_scored_as_the_paper_defines() {
        let relevant = [true, true, false, false, false];
        let score = |selected: [bool; 5]| Trial::of(&selected, &relevant, 2);
        assert_eq!(
            score([true, false, true, true, true]),
            Trial { recall: 0.5, precision: 0.25, f1: 1.0 / 3.0, size: 4 }
        );
        assert_eq!(score([false; 5]), Trial { recall: 0.0, precision: 0.0, f1: 0.0, size: 0 });
    }
}
