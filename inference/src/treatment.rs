//! From a treatment to a response whose mean is its effect (Robinson 1988; Nie and Wager 2021).
//!
//! Let T be 1 for a treated row, e its chance of being treated, and r its residual in a model with a constant effect b.
//! Then b + r / (T − e), with the weight (T − e)², has the row's own effect as its mean. It errs only by the product of
//! the errors of r's model and of e.

use bartsel_sampler::{Dataset, normal_cdf};
use serde::{Deserialize, Serialize};

/// No chance is taken as nearer to 0 or 1, and no weight as less beside the mean.
const LEAST: f64 = 0.02;

/// Each list has a value for each row.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Residuals {
    /// b. For events, this and the errors are on the scale of the log hazard.
    pub(crate) slope: f64,
    /// r and e.
    pub(crate) errors: Vec<f32>,
    pub(crate) chances: Vec<f32>,
    /// What a row counts for besides: its own weight, or for events its expected count.
    pub(crate) weights: Vec<f32>,
    /// The degrees of freedom that r's model took.
    pub(crate) spent: f64,
}

/// The mean of all rows' effects.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AverageEffect {
    pub estimate: f64,
    /// The ends of its 95% interval.
    pub interval: [f64; 2],
    pub p_value: f64,
    /// The share of rows whose treatment the predictors all but settle.
    pub settled: f64,
}

impl Residuals {
    pub(crate) fn could_be_of(&self, rows: usize) -> bool {
        let lists = [(&self.errors, f32::MIN..=f32::MAX), (&self.chances, 0.0..=1.0), (&self.weights, 1e-6..=1e6)];
        lists.iter().all(|(list, range)| list.len() == rows && list.iter().all(|value| range.contains(value)))
            && self.slope.is_finite()
            && self.spent.is_finite()
    }

    /// The response, and its weights. Raising a light weight keeps a row's pull, and tames its response.
    pub fn response(&self, treated: &[bool]) -> (Vec<f64>, Vec<f32>) {
        let (rows, surprise) = (0..treated.len(), |row: usize| f64::from(treated[row]) - f64::from(self.chances[row]));
        let weight = |row: usize| f64::from(self.weights[row]) * surprise(row).powi(2);
        let mean = (rows.clone().map(weight).sum::<f64>() / treated.len() as f64).max(1e-12);
        let row = |row: usize| {
            let weight = weight(row).max(LEAST * mean);
            let pull = f64::from(self.weights[row]) * f64::from(self.errors[row]) * surprise(row);
            (self.slope + pull / weight, (weight / mean) as f32)
        };
        rows.map(row).unzip()
    }

    /// By augmented inverse probability weighting (Robins, Rotnitzky and Zhao 1994). `effects` predict each row's own
    /// from other rows. Subjects count whole in the interval.
    pub fn average(&self, treated: &[bool], effects: &[f64], data: &Dataset) -> AverageEffect {
        let (rows, weight) = (|| 0..treated.len(), |row: usize| f64::from(self.weights[row]));
        let total: f64 = rows().map(weight).sum();
        let average = |value: &dyn Fn(usize) -> f64| rows().map(|row| weight(row) * value(row)).sum::<f64>() / total;
        // Where a treatment is rare, so are its chances.
        let share = average(&|row| treated[row].into());
        let limits = [2.0 * LEAST * share, 1.0 - 2.0 * LEAST * (1.0 - share)];
        let score = |row: usize| {
            let chance = f64::from(self.chances[row]).clamp(limits[0], limits[1]);
            let (surprise, effect) = (f64::from(treated[row]) - chance, effects[row]);
            let effect = if effect.is_nan() { self.slope } else { effect };
            let error = f64::from(self.errors[row]) + (self.slope - effect) * surprise;
            effect + error * surprise / (chance * (1.0 - chance))
        };
        let (estimate, subjects) = (average(&score), data.structure().subjects.as_deref());
        let mut influences = vec![0.0; subjects.map_or(treated.len(), |_| data.subject_count())];
        for row in rows() {
            influences[subjects.map_or(row, |all| all[row] as usize)] += weight(row) * (score(row) - estimate) / total;
        }
        let units = influences.len() as f64;
        let freedom = (units - self.spent).max(units / 4.0);
        let error = (influences.iter().map(|own| own * own).sum::<f64>() * units / freedom).sqrt();
        // Student's t, by Fisher's expansion.
        let error = error * (1.0 + 1.21 / freedom + 1.44 / (freedom * freedom));
        AverageEffect {
            estimate,
            interval: [estimate - 1.96 * error, estimate + 1.96 * error],
            p_value: 2.0 * normal_cdf(-estimate.abs() / error.max(f64::MIN_POSITIVE)),
            settled: average(&|row| (!(limits[0]..=limits[1]).contains(&self.chances[row].into())).into()),
        }
    }
}
