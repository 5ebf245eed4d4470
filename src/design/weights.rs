//! Reads the rows' weights.

use anyhow::Result;
use bartsel_sampler::Response;
use bartsel_sampler::math::dot;

use super::Design;
use crate::Options;
use crate::error::refuse;
use crate::input::{Table, keep, kept_rows};
use crate::options::WeightKind;
use crate::wording::{brief, quoted};

/// A lighter row, beside the mean, counts as this light.
const LIGHTEST: f64 = 1e-6;
/// Chains mix about as much more slowly as the heaviest row is heavier than the mean.
const UNEVEN: f64 = 20.0;
/// Counts may add up to this many rows, and to this many cells.
const MOST_ROWS: f64 = 1e7;
const MOST_CELLS: f64 = 2e9;

pub(super) struct Weights {
    column: usize,
    pub(super) values: Vec<f64>,
    pub(super) kind: WeightKind,
}

impl Table {
    /// How many rows it stands for.
    pub(crate) fn counted_rows(&self, options: &Options) -> usize {
        let name = options.weights.as_deref().filter(|_| options.weights_are == Some(WeightKind::Counts));
        let counts = name.and_then(|name| Weights::read(self, name, options).ok());
        counts.map_or(self.rows, |counts| kept_rows(&counts.copies()).count())
    }
}

impl Weights {
    pub(super) fn read(table: &Table, name: &str, options: &Options) -> Result<Self> {
        let (column, values) = table.numbers_for("--weights", name)?;
        let kind = options.weights_are.unwrap_or(WeightKind::Precision);
        if let Some(row) = values.iter().position(|&weight| weight < 0.0) {
            refuse!("{} is {}, but a weight cannot be negative; correct it", table.place(row, column), values[row]);
        }
        if !values.iter().any(|&weight| weight > 0.0) {
            refuse!("--weights: no row of {} has a weight above zero", quoted(name));
        }
        if kind == WeightKind::Counts {
            if let Some(row) = values.iter().position(|&weight| weight.fract() > 0.0) {
                let (place, value) = (table.place(row, column), values[row]);
                refuse!("{place} is {value}, but a count of rows is whole; correct it, or pass --weights-are sampling");
            }
            let total: f64 = values.iter().map(|count| count.max(0.0)).sum();
            if total > MOST_ROWS.min(MOST_CELLS / table.columns.len() as f64) {
                refuse!(
                    "--weights: {} adds up to {total} rows, which is too many; give each row's events as the response, \
                     with its size as --exposure",
                    quoted(name)
                );
            }
        }
        Ok(Self { column, values: values.to_vec(), kind })
    }

    /// How many times each row counts. One of weight zero is as if it were not there.
    pub(super) fn copies(&self) -> Vec<u32> {
        let copies = |&weight: &f64| {
            if self.kind == WeightKind::Counts && weight > 0.0 { weight as u32 } else { u32::from(weight != 0.0) }
        };
        self.values.iter().map(copies).collect()
    }

    pub(super) fn shares(&self) -> Option<&[f64]> {
        (self.kind == WeightKind::Sampling).then_some(&self.values)
    }

    /// As the trees take them, or `None` if they are equal.
    pub(super) fn relative(
        &self,
        table: &Table,
        kept: &[u32],
        response: Option<&Response>,
        design: &mut Design,
    ) -> Result<Option<Vec<f32>>> {
        if let Some(row) = (0..kept.len()).find(|&row| kept[row] > 0 && self.values[row].is_nan()) {
            refuse!("{} has no weight; give it one, or 0 to leave the row out", table.place(row, self.column));
        }
        let (weights, name) = (keep(&self.values, kept), quoted(&table.columns[self.column].0));
        if self.kind == WeightKind::Counts {
            design.notes.push(format!("each row of the table counts as many times as {name} says"));
            return Ok(None);
        }
        if weights.iter().all(|&weight| weight == weights[0]) {
            return Ok(None);
        }
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        let weights: Vec<f64> = weights.iter().map(|weight| weight / heaviest).collect();
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        // Sampling weights add up to as many equal rows as they are worth. Precisions have a mean of 1.
        let divisor = match (self.kind, response) {
            // Trees would cling to each heavy row if the sample passed for more rows than it has.
            (WeightKind::Sampling, Some(response)) => (1.0 / response.worth_of(&weights)).max(mean),
            (WeightKind::Sampling, None) => dot(&weights, &weights) / weights.iter().sum::<f64>(),
            _ => mean,
        };
        design.notes.push(match self.kind {
            WeightKind::Sampling => format!(
                "results are for the population that {name} weights the rows to; they are worth {:.0} equal rows",
                weights.len() as f64 * mean / divisor
            ),
            _ => format!("rows are weighted by {name}, as precisions; for a survey, pass --weights-are sampling"),
        });
        if 1.0 / mean > UNEVEN {
            design.warnings.push(format!(
                "the heaviest row has {} times the mean weight, which slows the chains and lets a few rows decide; trim \
                 the weights, or raise --burn-in and --thin",
                brief(1.0 / mean)
            ));
        }
        Ok(Some(weights.iter().map(|weight| (weight / divisor).max(LIGHTEST) as f32).collect()))
    }
}
