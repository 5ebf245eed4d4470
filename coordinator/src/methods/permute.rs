//! Permutation tests of importance (Luo and Daniels, algorithm 1; global thresholds by Bleich,
//! Kapelner, George and Jensen 2014).

use bartsel_sampler::{Fit, Settings};
use serde::Serialize;

use super::measures::{MI, Measure, VIP, WITHIN_TYPE_VIP, across, diagnose, require_chains, traced_fit};
use super::{Procedure, Selection};
use crate::error::{Error, require_within};
use crate::job::Job;
use crate::stage::Stage;
use crate::statistics::{mean, quantile, sd, sorted};

/// Selects a variable whose importance exceeds what permuted responses give it.
///
/// That tests "nothing matters". It gives no error rate for one variable once others matter.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Permute {
    /// Fits to the real response.
    pub repetitions: u32,
    /// Fits to permuted responses.
    pub permutations: u32,
    /// The level of each test.
    pub alpha: f64,
}

impl Default for Permute {
    fn default() -> Self {
        Self { repetitions: 10, permutations: 100, alpha: 0.05 }
    }
}

/// With fewer, it may well be that most of them matter.
const FEW_PREDICTORS: usize = 20;

type Combine = fn(&[f64]) -> f64;

/// Each measure, and how its repetitions are combined. MI gives the main answer.
const MEASURES: [(&str, Measure, Combine); 3] =
    [("mi", MI, |values| quantile(values, 0.5)), ("vip", VIP, mean), ("within_type_vip", WITHIN_TYPE_VIP, mean)];

fn null_fit(settings: &Settings, seed: u64, permutation: u64) -> Fit {
    let mut fit = Fit::new(seed, settings.clone());
    (fit.outputs.importance, fit.permutation) = (true, Some(permutation));
    fit
}

impl Procedure for Permute {
    fn validate(&self) -> Result<(), Error> {
        require_chains("repetitions", self.repetitions, 1)?;
        require_within("permutations", self.permutations, 1.0, 1e6)?;
        require_within("alpha", self.alpha, 1e-6, 0.999)
    }

    fn plan(&self, settings: &Settings, _: usize) -> Vec<Stage> {
        vec![
            Stage::new(self.repetitions, traced_fit(settings)),
            Stage::new(self.permutations, null_fit(settings, 0, 0)),
        ]
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        let real = (0..self.repetitions).map(|index| job.reseed(&traced_fit(&job.settings), "chain", index));
        let permuted = (0..self.permutations)
            .map(|index| null_fit(&job.settings, job.seed("null", index), job.seed("permutation", index)));
        let mut chains = Vec::new();
        let mut nulls = MEASURES.map(|_| Null(vec![Vec::new(); job.width()]));
        job.run("permute", real.chain(permuted), |fit, summary| match fit.permutation {
            None => chains.push(summary),
            Some(_) => nulls.iter_mut().zip(MEASURES).for_each(|(null, entry)| null.push(entry.1(&summary.importance))),
        })?;

        let mut selection = Selection::default().with_diagnostics(diagnose(job, &chains));
        for ((name, measure, combine), null) in MEASURES.into_iter().zip(&nulls) {
            let scores = across(&chains, measure, combine);
            selection.scores.push((name.into(), scores.clone()));
            let thresholds = [
                ("", null.local(self.alpha)),
                ("_global_max", null.global_max(self.alpha)),
                ("_global_se", null.global_se(self.alpha)),
            ];
            for (rule, threshold) in thresholds {
                let selected = scores.iter().zip(&threshold).map(|(&score, &bar)| score > 0.0 && score > bar).collect();
                selection.selections.push((format!("{name}{rule}"), selected));
                selection.scores.push((format!("{name}{rule}_threshold"), threshold));
            }
            selection.scores.push((format!("{name}_p_value"), null.p_values(&scores)));
        }
        selection.selected = selection.selections[0].1.clone();
        if f64::from(self.permutations + 1) * self.alpha < 1.0 {
            selection.warnings.push(format!("{} permutations are too few for this --alpha", self.permutations));
        }
        if job.width() < FEW_PREDICTORS && !job.is_first_release {
            selection.warnings.push(
                "permute compares each predictor's share of the splits with its share by chance. Shares sum to 1, so \
                 where most predictors matter it cannot select them all, and it never selects a lone one; the default \
                 method can"
                    .into(),
            );
        }
        Ok(selection)
    }
}

/// For each variable, its score under each permutation.
struct Null(Vec<Vec<f64>>);

impl Null {
    fn push(&mut self, scores: &[f32]) {
        self.0.iter_mut().zip(scores).for_each(|(null, &score)| null.push(score.into()));
    }

    /// For each permutation, the largest `transform(variable, score)`.
    fn largest(&self, transform: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let largest = |index: usize| {
            self.0.iter().enumerate().map(|(variable, null)| transform(variable, null[index])).fold(0.0, f64::max)
        };
        (0..self.0[0].len()).map(largest).collect()
    }

    fn local(&self, alpha: f64) -> Vec<f64> {
        self.0.iter().map(|null| quantile(null, 1.0 - alpha)).collect()
    }

    fn global_max(&self, alpha: f64) -> Vec<f64> {
        vec![quantile(&self.largest(|_, score| score), 1.0 - alpha); self.0.len()]
    }

    /// Mean + C · sd, with the least C that leaves a share 1 − α of permutations wholly below.
    fn global_se(&self, alpha: f64) -> Vec<f64> {
        let moments: Vec<(f64, f64)> = self.0.iter().map(|null| (mean(null), sd(null))).collect();
        let needed = sorted(&self.largest(|variable, score| match moments[variable] {
            (mean, sd) if sd > 0.0 => (score - mean) / sd,
            _ => 0.0,
        }));
        let covered = ((1.0 - alpha) * needed.len() as f64 - 1e-9).ceil() as usize;
        moments.iter().map(|(mean, sd)| mean + needed[covered.max(1) - 1] * sd).collect()
    }

    fn p_values(&self, scores: &[f64]) -> Vec<f64> {
        let p_value = |(null, score): (&Vec<f64>, &f64)| {
            (1 + null.iter().filter(|&value| value >= score).count()) as f64 / (1 + null.len()) as f64
        };
        self.0.iter().zip(scores).map(p_value).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thresholds_and_p_values_match_hand_calculation() {
        let null = Null(vec![vec![1.0, 2.0, 3.0, 4.0, 5.0], vec![6.0, 0.0, 0.0, 0.0, 0.0], vec![0.0; 5]]);
        assert_eq!(null.local(0.25), [4.0, 0.0, 0.0]);
        assert_eq!(null.global_max(0.25), [5.0; 3]);
        // The permutations need C = 1.79, 0, 0, 0.63 and 1.26, so 1.26 covers four of the five.
        let (found, expected) = (null.global_se(0.2), [5.0, 1.2 + 2.0 * (7.2_f64 / 2.5).sqrt(), 0.0]);
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12), "{found:?}");
        assert_eq!(null.p_values(&[4.0, 7.0, 0.0]), [0.5, 1.0 / 6.0, 1.0]);
    }
}
