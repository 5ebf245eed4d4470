//! Counts over an exposure: the trees give the logarithm of a row's rate.

use anyhow::Result;
use bartsel_coordinator::HeldOut;
use bartsel_sampler::math::beta_tail;
use bartsel_sampler::{Events, Response};
use serde::{Deserialize, Serialize};

use super::{Counts, Draws, Family, Kind, Observed, Reader, Reading, Request, Unit, measures, with_intervals};
use crate::error::refuse;
use crate::input::keep;
use crate::wording::{counted, printable, quoted};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Rates {
    /// The column's name, unless every row has the same.
    exposure: Option<String>,
    /// The trees' rates are for this much of it.
    largest_exposure: f64,
}

impl Rates {
    pub(super) const PER_ROW: Self = Self { exposure: None, largest_exposure: 1.0 };

    pub(super) fn read(mut reader: Reader, counts: &[f64], name: &str) -> Result<Reading> {
        let (column, exposures) = reader.table.numbers_for("--exposure", name)?;
        let rows = || (0..counts.len()).filter(|&row| reader.kept[row] > 0);
        if let Some(row) = rows().find(|&row| !(exposures[row] > 0.0 || (exposures[row] == 0.0 && counts[row] == 0.0)))
        {
            let place = reader.table.place(row, column);
            refuse!("{place} must be an exposure above 0, such as years or people, and not its logarithm; correct it");
        }
        let unexposed: Vec<usize> = rows().filter(|&row| exposures[row] == 0.0).collect();
        reader.leave_out(&unexposed);
        let values = reader.checked_counts(counts)?;
        if values.iter().all(|&count| count == 0.0) {
            refuse!("every count in {} is 0, so there is nothing to explain; choose another column", reader.name());
        }
        let exposures = keep(&exposures, reader.kept);
        let largest_exposure = exposures.iter().copied().fold(0.0, f64::max);
        let row = |(exposure, &count): (&f64, &f64)| [0.0, (exposure / largest_exposure).max(1e-12), count];
        let response = Response::Events(Events::new(exposures.iter().zip(&values).map(row).collect())?);
        let rates = Self { exposure: Some(reader.table.columns[column].0.clone()), largest_exposure };
        let left_out =
            (!unexposed.is_empty()).then(|| format!("left out {} with no exposure", counted(unexposed.len(), "row")));
        let observed = Observed { values, exposures, ..Observed::default() };
        Ok(Reading {
            kind: Kind::Counts(Counts::of(rates)),
            response,
            observed,
            warnings: left_out.into_iter().collect(),
        })
    }
}

/// The least count that a negative binomial of this mean and variance stays within with the chance `share`.
fn count_at(share: f64, mean: f64, variance: f64) -> f64 {
    let size = (mean * mean / (variance - mean).max(1e-6 * mean)).max(1e-12);
    let (mut low, mut high) = (-1.0, (mean + (variance / (1.0 - share)).sqrt()).min(1e15).ceil());
    while high - low > 1.0 {
        let middle = f64::midpoint(low, high).floor();
        if beta_tail(size / (size + mean), size, middle + 1.0) > 1.0 - share { low = middle } else { high = middle }
    }
    high
}

impl Family for Rates {
    fn describe(&self) -> String {
        let share = self.exposure().map(|exposure| format!(", in proportion to {}", quoted(exposure)));
        format!("a count{}", share.unwrap_or_default())
    }

    fn outcome(&self, name: &str, _: Option<usize>) -> String {
        let unit = self.exposure().map(|exposure| format!(" per unit of {}", printable(exposure)));
        format!("the rate of {name}{}", unit.unwrap_or_default())
    }

    fn unit(&self) -> Unit {
        Unit::Rate
    }

    fn noise(&self, _: f64) -> f64 {
        0.0
    }

    fn typical(&self, fit: f64, sd: f64) -> f64 {
        libm::exp((fit + sd * sd / 2.0).min(100.0)) / self.largest_exposure
    }

    fn exposure(&self) -> Option<&str> {
        self.exposure.as_deref()
    }

    fn columns(&self, _: &Request) -> Vec<String> {
        with_intervals("mean").into_iter().chain(["rate".into()]).collect()
    }

    fn predict(&self, parts: &mut [Draws], &Request { tail, .. }: &Request) -> (Vec<f64>, Option<usize>) {
        let (exposure, draws) = (parts[0].exposure, &mut parts[0]);
        draws.fits.iter_mut().for_each(|fit| *fit = self.typical(*fit, 0.0));
        let (rate, ends) = draws.summary(tail);
        let (mean, [lower, upper], (dispersion, doubt)) =
            (rate * exposure, ends.map(|end| end * exposure), draws.variances(rate));
        let count = |share| {
            if mean > 0.0 { count_at(share, mean, dispersion * mean + doubt * exposure * exposure) } else { mean }
        };
        (vec![mean, lower, upper, count(tail), count(1.0 - tail), rate], None)
    }

    fn draw(&self, parts: &[Draws], draw: usize, _: &Request) -> Vec<f64> {
        vec![self.typical(parts[0].fits[draw], 0.0) * parts[0].exposure]
    }

    fn measures(&self, observed: &Observed, parts: &[HeldOut]) -> Vec<(&'static str, f64)> {
        let mean = |row: usize| self.typical(parts[0].fits[row], 0.0) * observed.exposures[row];
        vec![("poisson_deviance", measures::mean(parts, |row| Events::deviance(observed.values[row], mean(row))))]
    }

    fn is_sound(&self) -> bool {
        self.exposure.is_some() && self.largest_exposure > 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_follow_poisson_and_the_geometric_law() {
        assert_eq!([0.05, 0.5, 0.95].map(|share| count_at(share, 10.0, 10.0)), [5.0, 10.0, 15.0]);
        assert_eq!([0.4, 0.6, 0.9].map(|share| count_at(share, 1.0, 2.0)), [0.0, 1.0, 3.0]);
    }
}
