//! Brings a numeric response near to the normal errors that trees assume, and fitted values back to its own units.

use anyhow::Result;
use bartsel_sampler::normal_scores;
use serde::{Deserialize, Serialize};

use super::Fences;
use crate::error::refuse;
use crate::options::TransformChoice;

/// A response is near enough to normal within this skewness and excess kurtosis, or within what chance gives.
const SKEWNESS: f64 = 0.5;
const KURTOSIS: f64 = 1.5;
const STANDARD_ERRORS: f64 = 2.0;

/// The way back from normal scores keeps points this far apart.
const KNOT_SPACING: f64 = 0.02;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Transform {
    #[default]
    None,
    /// Of the response plus this.
    Log(f64),
    /// Normal scores in rising order, each with its value.
    Rank(Vec<[f64; 2]>),
}

/// Why `values` is far from normal, if it is.
fn departure(values: &[f64]) -> Option<String> {
    if Fences::of(values).is_some_and(|fences| values.iter().any(|&value| fences.clamp(value) != value)) {
        return Some("it has extreme values".into());
    }
    let (count, low) = (values.len() as f64, values.iter().copied().fold(f64::MAX, f64::min));
    let range = values.iter().fold(f64::MIN_POSITIVE, |range, value| range.max(value - low));
    let mean = values.iter().map(|value| (value - low) / range).sum::<f64>() / count;
    let moment = |power| values.iter().map(|value| ((value - low) / range - mean).powi(power)).sum::<f64>() / count;
    let variance = moment(2);
    let (skewness, kurtosis) = (moment(3) / (variance * variance.sqrt()), moment(4) / (variance * variance) - 3.0);
    if skewness.abs() > SKEWNESS.max(STANDARD_ERRORS * (6.0 / count).sqrt()) {
        Some(format!("it is skewed (skewness {skewness:.1})"))
    } else if kurtosis > KURTOSIS.max(STANDARD_ERRORS * (24.0 / count).sqrt()) {
        Some(format!("it has heavy tails (excess kurtosis {kurtosis:.1})"))
    } else {
        None
    }
}

impl Transform {
    /// Also returns the transformed values, and the reason. `place` says where a value is in the file.
    pub(crate) fn choose(
        values: &[f64],
        choice: TransformChoice,
        place: impl Fn(usize) -> String,
    ) -> Result<(Self, Vec<f64>, String)> {
        let logs = |shift: f64| values.iter().map(|value| libm::log(value + shift)).collect::<Vec<_>>();
        let (choice, reason) = match (choice, departure(values)) {
            (TransformChoice::Auto, None) => (TransformChoice::None, "it is near enough to normal".into()),
            (TransformChoice::Auto, Some(reason)) => {
                let logs_will_do = values.iter().all(|&value| value > 0.0) && departure(&logs(0.0)).is_none();
                (if logs_will_do { TransformChoice::Log } else { TransformChoice::Rank }, reason)
            }
            _ => (choice, "that was asked for".into()),
        };
        let (transform, transformed) = match choice {
            TransformChoice::Log => {
                if let Some(row) = values.iter().position(|&value| value < 0.0) {
                    refuse!("{} is negative, and has no logarithm; use --transform rank", place(row));
                }
                let shift = f64::from(values.contains(&0.0));
                (Self::Log(shift), logs(shift))
            }
            TransformChoice::Rank => {
                let scores = normal_scores(values);
                (Self::Rank(knots(&scores, &Fences::tamed(values))), scores)
            }
            _ => (Self::None, values.to_vec()),
        };
        Ok((transform, transformed, reason))
    }

    /// A warning for a model of `values` as they are.
    pub(crate) fn advice(values: &[f64]) -> Option<String> {
        let reason = departure(values)?;
        Some(format!(
            "the response is fitted with even, normal noise, though {reason}. Intervals for new rows may then be too \
             wide for some and too narrow for others; try --transform auto, or pass --transform none to keep it so"
        ))
    }

    pub(crate) fn is_none(&self) -> bool {
        matches!(self, Self::None)
    }

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Log(_) => "log",
            Self::Rank(_) => "rank",
        }
    }

    /// What the trees were fitted to.
    pub(crate) fn describe(&self) -> &'static str {
        match self {
            Self::None => "the response as it is",
            Self::Log(0.0) => "the logarithm of the response",
            Self::Log(_) => "the logarithm of 1 plus the response",
            Self::Rank(_) => "the normal scores of the response's ranks",
        }
    }

    /// In the response's own units. Ranks never lead beyond the values that were seen.
    pub(crate) fn invert(&self, fitted: f64) -> f64 {
        match self {
            Self::None => fitted,
            Self::Log(shift) => libm::exp(fitted) - shift,
            Self::Rank(knots) => {
                let above = knots.partition_point(|knot| knot[0] < fitted);
                match (knots.get(above.wrapping_sub(1)), knots.get(above)) {
                    (Some(low), Some(high)) => low[1] + (high[1] - low[1]) * (fitted - low[0]) / (high[0] - low[0]),
                    (low, high) => low.or(high).map_or(fitted, |end| end[1]),
                }
            }
        }
    }

    /// The mean response in its own units, where the transformed one is normal with this centre and spread.
    pub(crate) fn mean(&self, centre: f64, sd: f64) -> f64 {
        let Self::Rank(_) = self else {
            return self.invert(if self.is_none() { centre } else { centre + sd * sd / 2.0 });
        };
        let points = (-16..=16).map(|step| f64::from(step) / 4.0).map(|z| (z, libm::exp(-0.5 * z * z)));
        let total: f64 = points.clone().map(|point| point.1).sum();
        points.map(|(z, weight)| weight / total * self.invert(centre + sd * z)).sum()
    }
}

fn knots(scores: &[f64], values: &[f64]) -> Vec<[f64; 2]> {
    let mut knots: Vec<[f64; 2]> = scores.iter().zip(values).map(|(&score, &value)| [score, value]).collect();
    knots.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    knots.dedup_by(|next, kept| next[0] - kept[0] < KNOT_SPACING);
    knots
}

#[cfg(test)]
mod tests {
    use super::*;

    fn normal() -> Vec<f64> {
        normal_scores(&(0..400).map(f64::from).collect::<Vec<_>>())
    }

    fn auto(shape: impl Fn(f64) -> f64) -> (Transform, Vec<f64>, String) {
        Transform::choose(&normal().into_iter().map(shape).collect::<Vec<_>>(), TransformChoice::Auto, |_| "".into())
            .unwrap()
    }

    #[test]
    fn auto_takes_the_mildest_transform_that_will_do() {
        assert_eq!(auto(|z| 1e9 + z).0.name(), "none");
        assert_eq!(auto(|z| 1e-12 * z.exp()).0.name(), "log");
        assert_eq!(auto(|z| z.exp().floor()).0.name(), "rank");
        assert!(auto(|z| z * z * z).2.contains("tails") || auto(|z| z * z * z).2.contains("extreme"));
        assert!(auto(|z| if z > 2.9 { 9999.0 } else { z }).2.contains("extreme"));
    }

    #[test]
    fn both_transforms_lead_back_to_the_values_and_their_mean() {
        let values: Vec<f64> = normal().into_iter().map(f64::exp).collect();
        for choice in [TransformChoice::Log, TransformChoice::Rank] {
            let (transform, fitted, _) = Transform::choose(&values, choice, |_| "".into()).unwrap();
            assert!(
                fitted
                    .iter()
                    .zip(&values)
                    .all(|(&fitted, value)| (transform.invert(fitted) / value - 1.0).abs() < 0.01)
            );
            assert!((transform.mean(0.0, 1.0) / 0.5_f64.exp() - 1.0).abs() < 0.02);
        }
    }
}
