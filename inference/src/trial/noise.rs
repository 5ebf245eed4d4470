//! Corrects a score for noise that is uneven, or far from normal.

use bartsel_sampler::math::{cells_of, dot};
use bartsel_sampler::probit;

use super::tails::Law;
use crate::TUNING;
use crate::model::{Regression, Sample, Sandwich, Variances};

/// What the residuals of a model are like.
pub(super) struct Noise {
    /// For each row, what its standardised residual is multiplied by to give its pull.
    scales: Vec<f64>,
    residuals: Vec<f64>,
    law: Law,
    /// The loads of a normal column.
    normals: Vec<f64>,
    /// Of the residuals that weights alone have standardised.
    variance: f64,
    kurtosis: f64,
}

impl Noise {
    pub(super) fn of(sample: &Sample, fit: &Regression) -> Self {
        let rows = || 0..sample.rows();
        let mut scales: Vec<f64> = rows().map(|row| f64::from(fit.working.weight(row)).sqrt()).collect();
        let standardised =
            |scales: &[f64]| rows().map(|row| f64::from(fit.pulls[row]) / scales[row]).collect::<Vec<_>>();
        let moment =
            |values: &[f64], power| values.iter().map(|value| value.powi(power)).sum::<f64>() / values.len() as f64;
        let mut residuals = standardised(&scales);
        let variance = moment(&residuals, 2).max(1e-30);
        let kurtosis = moment(&residuals, 4) / variance / variance;
        if sample.is_counted() {
            let chance = |row| 1.0 / (1.0 + libm::exp((-fit.point.mean(sample, row)).into()));
            let mean = |row| f64::from(fit.working.weight(row) / sample.weight(row));
            let law = match sample.is_binary() {
                true => Law::Coins(rows().map(chance).collect()),
                false => Law::Counts(rows().map(mean).collect()),
            };
            let scales = rows().map(|row| sample.weight(row).into()).collect();
            return Self { scales, residuals, law, normals: Vec::new(), variance, kurtosis };
        }
        if let Some(Variances(variances)) = Variances::of(sample, fit) {
            scales.iter_mut().zip(variances).for_each(|(scale, variance)| *scale *= variance.sqrt());
            residuals = standardised(&scales);
        }
        let level = moment(&residuals, 2).max(1e-30);
        // The spread often follows the mean, as it does for counts and costs. Each cell starts with one usual row.
        let count = sample.rows().isqrt().div_ceil(2);
        let cells: Vec<usize> = cells_of(fit.point.fitted.iter().copied().map(f64::from), count).collect();
        let mut sums = vec![[1.0, 1.0]; count];
        for (&cell, residual) in cells.iter().zip(&residuals) {
            sums[cell] = [sums[cell][0] + residual * residual / level, sums[cell][1] + 1.0];
        }
        scales.iter_mut().zip(cells).for_each(|(scale, cell)| *scale *= (sums[cell][0] / sums[cell][1]).sqrt());
        residuals = standardised(&scales);
        let normals = rows().map(|row| probit((row as f64 + 0.5) / sample.rows() as f64)).collect();
        Self { law: Law::drawn_from(&residuals), normals, scales, residuals, variance, kurtosis }
    }

    /// The square that even, normal noise would give as seldom as this noise gives `square`, for a score along `direction`.
    pub(super) fn corrected(&self, sample: &Sample, fit: &Regression, direction: &[f32], square: f64) -> f64 {
        let loads: Vec<f64> =
            direction.iter().zip(&self.scales).map(|(&value, scale)| f64::from(value) * scale).collect();
        if sample.is_counted() {
            return self.law.normal_score(&loads, self.deflated(sample, fit, direction, 1.0, square).sqrt()).powi(2);
        }
        let size: f64 =
            direction.iter().enumerate().map(|(row, value)| f64::from(value * value * fit.working.weight(row))).sum();
        let square = self.deflated(sample, fit, direction, (dot(&loads, &loads) / size).max(1.0), square);
        // The rows' own sum is never beyond what their law can give. A tail that is lighter than normal is not trusted, as
        // it would need the residuals to be alike in every row.
        let own = dot(&loads, &self.residuals).powi(2) * loads.len() as f64
            / (dot(&self.residuals, &self.residuals) * dot(&loads, &loads));
        let score = self.law.normal_score(&loads, square.min(own).sqrt());
        if score <= 0.0 {
            return 0.0;
        }
        // For a normal column the usual tail is exact whatever the residuals, so only the departure from that counts.
        square.min((score * score / self.law.normal_score(&self.normals, score).max(score / 2.0)).powi(2))
    }

    /// A score's `square` over the variance that it has along `direction`, which is at least `expected` times the usual.
    fn deflated(&self, sample: &Sample, fit: &Regression, direction: &[f32], expected: f64, square: f64) -> f64 {
        // The variance of a lone class follows from its mean.
        if sample.is_binary() && sample.data.has_plain_rows() {
            return square;
        }
        let (sandwich, dispersion) = (Sandwich::along(sample, fit, direction), fit.working.dispersion);
        if sample.has_uneven_rows() {
            return (square / expected / dispersion).min(sandwich.studentised(square));
        }
        // Where even noise is the rule, only what chance would not explain counts.
        let usual = if sample.has_unit_noise() { dispersion } else { self.variance };
        let doubt = (self.kurtosis - 1.0).max(0.0) / sandwich.units;
        square / (expected * dispersion * (sandwich.variance / usual / expected - TUNING.slack * doubt.sqrt()).max(1.0))
    }
}
