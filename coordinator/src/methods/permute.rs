//! Permutation tests of importance (Luo and Daniels, algorithm 1; global thresholds by Bleich,
//! Kapelner, George and Jensen 2014).

use bartsel_sampler::{Fit, Settings};
use serde::Serialize;

use super::measures::{MI, Measure, VIP, WITHIN_TYPE_VIP, across, diagnose, require_chains, traced_fit};
use super::nulls::Null;
use super::{Feature, Procedure, Selection};
use crate::error::{Error, require_within};
use crate::job::Job;
use crate::stage::Stage;
use crate::statistics::{mean, quantile};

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
    fn takes(&self) -> &'static [Feature] {
        &[Feature::Bounds]
    }

    fn validate(&self) -> Result<(), Error> {
        require_chains("repetitions", self.repetitions, 1)?;
        require_within("permutations", self.permutations, 1.0, 1e6)?;
        require_within("alpha", self.alpha, 1e-6, 0.999)
    }

    fn plan(&self, settings: &Settings, predictors: usize) -> Vec<Stage> {
        let kept = MEASURES.len() * Null::bytes(predictors, self.permutations as usize, self.alpha);
        vec![
            Stage::new(self.repetitions, traced_fit(settings)),
            Stage::new(self.permutations, null_fit(settings, 0, 0)).keeping(kept as u64),
        ]
    }

    fn run(&self, job: &Job) -> Result<Selection, Error> {
        let real = (0..self.repetitions).map(|index| job.reseed(&traced_fit(&job.settings), "chain", index));
        let permuted = (0..self.permutations)
            .map(|index| null_fit(&job.settings, job.seed("null", index), job.seed("permutation", index)));
        let (mut chains, mut nulls) = (Vec::new(), Vec::new());
        job.run("permute", real.chain(permuted), |fit, summary| {
            if fit.permutation.is_none() {
                return chains.push(summary);
            }
            if nulls.is_empty() {
                let start = |(_, measure, combine)| {
                    Null::new(
                        across(job, &chains, measure, combine),
                        self.permutations as usize,
                        self.alpha,
                        !job.conventions.spares_memory,
                    )
                };
                nulls.extend(MEASURES.map(start));
            }
            nulls
                .iter_mut()
                .zip(MEASURES)
                .for_each(|(null, entry)| null.push(entry.1(&summary.importance), &summary.importance.used));
        })?;

        let mut selection = Selection::default().with_diagnostics(diagnose(job, &chains));
        for ((name, ..), null) in MEASURES.into_iter().zip(nulls) {
            let scores = &null.real;
            selection.scores.push((name.into(), scores.clone()));
            let thresholds = [("", null.local()), ("_global_max", null.global_max()), ("_global_se", null.global_se())];
            for (rule, threshold) in thresholds {
                let selected = scores.iter().zip(&threshold).map(|(&score, &bar)| score > 0.0 && score > bar).collect();
                selection.selections.push((format!("{name}{rule}"), selected));
                selection.scores.push((format!("{name}{rule}_threshold"), threshold));
            }
            selection.scores.push((format!("{name}_p_value"), null.p_values()));
        }
        selection.selected = selection.selections[0].1.clone();
        if f64::from(self.permutations + 1) * self.alpha < 1.0 {
            selection.warnings.push(format!("{} permutations are too few for this --alpha", self.permutations));
        }
        if job.width() < FEW_PREDICTORS && job.conventions.warns_of_few_predictors {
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
