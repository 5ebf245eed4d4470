//! Reads the rows' weights and subjects.

use std::collections::HashMap;

use anyhow::{Context, Result};

use super::Design;
use crate::error::refuse;
use crate::input::{Levels, Meaning, Table, keep};
use crate::wording::{brief, counted, quoted};

/// A lighter row, beside the mean, counts as this light.
const LIGHTEST: f64 = 1e-6;
/// Chains mix about as much more slowly as the heaviest row is heavier than the mean.
const UNEVEN: f64 = 20.0;
const FEW_SUBJECTS: usize = 10;

pub(super) struct Weights {
    column: usize,
    values: Vec<f64>,
}

impl Weights {
    pub(super) fn read(table: &Table, name: &str) -> Result<Self> {
        let column = table.find(name).context("--weights")?;
        let Meaning::Numbers(values) = table.interpret(column)? else {
            refuse!("--weights: column {} does not hold numbers", quoted(name));
        };
        if let Some(row) = values.iter().position(|&weight| weight < 0.0) {
            refuse!("{} is {}, but a weight cannot be negative; correct it", table.place(row, column), values[row]);
        }
        if !values.iter().any(|&weight| weight > 0.0) {
            refuse!("--weights: no row of {} has a weight above zero", quoted(name));
        }
        Ok(Self { column, values: values.to_vec() })
    }

    /// A row of weight zero is as if it were not there.
    pub(super) fn counted_rows(&self) -> Vec<bool> {
        self.values.iter().map(|&weight| weight != 0.0).collect()
    }

    /// With a mean of 1, or `None` if they are equal.
    pub(super) fn relative(&self, table: &Table, kept: &[bool], design: &mut Design) -> Result<Option<Vec<f32>>> {
        if let Some(row) = (0..kept.len()).find(|&row| kept[row] && self.values[row].is_nan()) {
            refuse!("{} has no weight; give it one, or 0 to leave the row out", table.place(row, self.column));
        }
        let weights = keep(&self.values, kept);
        if weights.iter().all(|&weight| weight == weights[0]) {
            return Ok(None);
        }
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        let mean = weights.iter().map(|weight| weight / heaviest).sum::<f64>() / weights.len() as f64;
        design.notes.push(format!("rows are weighted by {}", quoted(&table.columns[self.column].0)));
        if 1.0 / mean > UNEVEN {
            design.warnings.push(format!(
                "the heaviest row has {} times the mean weight, which slows the chains and lets a few rows decide; trim \
                 the weights, or raise --burn-in and --thin",
                brief(1.0 / mean)
            ));
        }
        Ok(Some(weights.iter().map(|weight| (weight / heaviest / mean).max(LIGHTEST) as f32).collect()))
    }
}

/// Numbered as they first appear, or `None` if no subject has two rows.
pub(super) fn subjects(table: &Table, name: &str, kept: &[bool], design: &mut Design) -> Result<Option<Vec<u32>>> {
    let column = table.find(name).context("--subject")?;
    let name = quoted(&table.columns[column].0);
    let levels = match table.as_spelt(column)? {
        Meaning::Numbers(values) => Levels::of_numbers(&values),
        Meaning::Levels(levels) => levels,
        Meaning::Unusable(reason) => refuse!("--subject: column {name} holds {reason}; give it a name of its own"),
    };
    if let Some(row) = (0..kept.len()).find(|&row| kept[row] && levels.codes[row].is_none()) {
        refuse!("{} has no subject; give it one, or delete the row", table.place(row, column));
    }
    let mut numbers = HashMap::new();
    let number = |code| {
        let next = numbers.len() as u32;
        *numbers.entry(code).or_insert(next)
    };
    let subjects: Vec<u32> = keep(&levels.codes, kept).into_iter().map(number).collect();
    let count = numbers.len();
    if count == 1 {
        refuse!(
            "--subject: every row of {name} is of one subject, from row 1 on, so there are none to compare; leave it out"
        );
    }
    if count == subjects.len() {
        design.notes.push(format!("no two rows have the same {name}, so they count as independent"));
        return Ok(None);
    }
    design.notes.push(format!("the rows are of {} in {name}, each with a level of its own", counted(count, "subject")));
    if count < FEW_SUBJECTS {
        design
            .warnings
            .push(format!("{count} subjects can show little about predictors that differ only between them"));
    }
    Ok(Some(subjects))
}
