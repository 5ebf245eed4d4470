//! Counts, as steps of a hidden normal number. That takes any excess of zeros or of spread, and no outlier sways it.

use anyhow::Result;
use bartsel_coordinator::HeldOut;
use bartsel_sampler::{Events, probit};
use serde::{Deserialize, Serialize};

use super::steps::Steps;
use super::{Draws, Family, Kind, Observed, Rates, Reader, Reading, Request, Unit, measures, with_intervals};

/// With more different counts, neighbours share a step until it has this part of the rows.
const MOST_STEPS: usize = 100;
/// A standard deviation, over the mean.
const WIDE_SPREAD: f64 = 0.5;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Counts {
    /// Each step's count, or the mean of those that share it.
    values: Vec<f64>,
    cuts: Steps,
    /// With an exposure there are no steps.
    #[serde(flatten)]
    pub(super) rates: Option<Rates>,
}

impl Counts {
    pub(super) fn of(rates: Rates) -> Self {
        Self { values: Vec::new(), cuts: Steps(Vec::new()), rates: Some(rates) }
    }

    /// Steps end at the largest count, and would flatten the effects on widely spread ones. Those are found as for a
    /// rate, with one exposure for each row.
    pub(super) fn as_events(counts: &[f64]) -> Option<Events> {
        let [mean, square] =
            [1, 2].map(|power| counts.iter().map(|own| own.powi(power)).sum::<f64>() / counts.len() as f64);
        let is_wide = square - mean * mean > (WIDE_SPREAD * mean).powi(2);
        is_wide.then(|| Events::new(counts.iter().map(|&count| [0.0, 1.0, count]).collect()).ok())?
    }

    /// There must be three different ones at least.
    pub(super) fn read(reader: &Reader, values: &[f64]) -> Result<Reading> {
        let counts = reader.checked_counts(values)?;
        let mut sorted = counts.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let ties = || sorted.chunk_by(|a, b| a == b);
        let fewest = if ties().count() > MOST_STEPS { (sorted.len() / MOST_STEPS).min(ties().count() / 4) } else { 0 };
        let (mut values, mut tops, mut sum, mut rows) = (Vec::new(), Vec::new(), 0.0, 0);
        for (place, tied) in (1..).zip(ties()) {
            (sum, rows) = (sum + tied.iter().sum::<f64>(), rows + tied.len());
            if rows >= fewest || tied[0] == sorted[sorted.len() - 1] || place == 1 {
                values.push(sum / rows as f64);
                tops.push(tied[0]);
                (sum, rows) = (0.0, 0);
            }
        }
        let codes: Vec<usize> = counts.iter().map(|count| tops.partition_point(|top| top < count)).collect();
        let (cuts, response) = Steps::of(reader, &codes, values.len())?;
        Ok(Reading::of(Kind::Counts(Self { values, cuts, rates: None }), response, counts))
    }
}

impl Family for Counts {
    fn describe(&self) -> String {
        "a count".into()
    }

    fn outcome(&self, name: &str, _: Option<usize>) -> String {
        format!("the rate of {name}")
    }

    fn unit(&self) -> Unit {
        Unit::Rate
    }

    fn typical(&self, fit: f64, sd: f64) -> f64 {
        self.cuts.chances_at(fit, sd).iter().zip(&self.values).map(|(chance, value)| chance * value).sum()
    }

    fn columns(&self, _: &Request) -> Vec<String> {
        with_intervals("mean")
    }

    fn predict(&self, parts: &mut [Draws], &Request { tail, .. }: &Request) -> (Vec<f64>, Option<usize>) {
        let (centre, ends) = parts[0].summary(tail);
        let (noise, doubt) = parts[0].variances(centre);
        let (sd, [lower, upper]) = ((noise + doubt).sqrt(), ends.map(|end| self.typical(end, noise.sqrt())));
        let [low, high] = [tail, 1.0 - tail].map(|share| self.values[self.cuts.step_at(centre + sd * probit(share))]);
        (vec![self.typical(centre, sd), lower, upper, low.floor(), high.ceil()], None)
    }

    fn measures(&self, observed: &Observed, parts: &[HeldOut]) -> Vec<(&'static str, f64)> {
        let mean = |row: usize| self.typical(parts[0].fits[row], parts[0].sigma).max(1e-9);
        let deviance = |row: usize| Events::deviance(observed.values[row], mean(row));
        vec![("poisson_deviance", measures::mean(parts, deviance))]
    }

    fn is_sound(&self) -> bool {
        self.values.len() == self.cuts.0.len() + 1
    }
}
