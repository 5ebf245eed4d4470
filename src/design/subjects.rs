//! Reads the rows' subjects, and averages columns within them.

use std::collections::HashMap;

use anyhow::{Context, Result};

use super::Design;
use crate::error::refuse;
use crate::input::{Levels, Meaning, Table, kept_rows};
use crate::wording::{counted, quoted};

const FEW_SUBJECTS: usize = 10;

pub(crate) struct Subjects {
    pub(super) name: String,
    /// For each subject as it first appears, its rows of the table, each as often as it counts.
    rows: Vec<Vec<usize>>,
    /// The subject of each row that counts.
    numbers: Vec<u32>,
}

impl Subjects {
    pub(crate) fn read(table: &Table, name: &str, kept: &[u32]) -> Result<Self> {
        let column = table.find(name).context("--subject")?;
        let levels = table.levels_for("--subject", column, table.as_spelt(column)?)?;
        let mut subjects = Self { name: table.columns[column].0.clone(), rows: Vec::new(), numbers: Vec::new() };
        let mut numbers = HashMap::new();
        for row in kept_rows(kept) {
            let Some(code) = levels.codes[row] else {
                refuse!("{} has no subject; give it one, or delete the row", table.place(row, column));
            };
            let number = *numbers.entry(code).or_insert(subjects.rows.len());
            subjects.rows.resize(numbers.len(), Vec::new());
            subjects.rows[number].push(row);
            subjects.numbers.push(number as u32);
        }
        Ok(subjects)
    }

    /// Whether some subject has several rows, and all rows of each `are_alike`. That gets places among those that count.
    pub(super) fn are_uniform(&self, are_alike: impl Fn(usize, usize) -> bool) -> bool {
        let mut firsts = Vec::new();
        let agrees = |(row, &subject): (usize, &u32)| {
            firsts.extend((subject as usize == firsts.len()).then_some(row));
            are_alike(firsts[subject as usize], row)
        };
        (2..self.numbers.len()).contains(&self.rows.len()) && self.numbers.iter().enumerate().all(agrees)
    }

    /// Leaves each subject's first row alone.
    pub(super) fn keep_one_each(&self, kept: &mut [u32]) {
        kept.fill(0);
        self.rows.iter().for_each(|rows| kept[rows[0]] = 1);
    }

    /// Gives each row its subject's mean.
    pub(super) fn means(&self, values: &[f64]) -> Vec<f64> {
        let mut means = values.to_vec();
        for rows in &self.rows {
            let known = || rows.iter().map(|&row| values[row]).filter(|value| !value.is_nan());
            // Equal values then have themselves as their mean, to the bit.
            let first = known().next().unwrap_or(f64::NAN);
            let mean = first + known().map(|value| value - first).sum::<f64>() / known().count() as f64;
            rows.iter().for_each(|&row| means[row] = mean);
        }
        means
    }

    /// Gives each row its subject's mean, or its commonest level.
    pub(crate) fn averaged(&self, meaning: Meaning) -> Meaning {
        let mut levels: Levels = match meaning {
            Meaning::Numbers(values) => return Meaning::Numbers(self.means(&values).into()),
            Meaning::Levels(levels) => levels,
            other => return other,
        };
        for rows in &self.rows {
            let mut codes: Vec<u32> = rows.iter().filter_map(|&row| levels.codes[row]).collect();
            codes.sort_unstable();
            let commonest = codes.chunk_by(|a, b| a == b).max_by_key(|tied| tied.len()).map(|tied| tied[0]);
            rows.iter().for_each(|&row| levels.codes[row] = commonest);
        }
        Meaning::Levels(levels)
    }

    /// As the trees take them, or `None` if no subject has two rows.
    pub(super) fn into_numbers(self, design: &mut Design) -> Result<Option<Vec<u32>>> {
        let (name, count) = (quoted(&self.name), self.rows.len());
        if count == 1 {
            refuse!(
                "--subject: every row of {name} is of one subject, from row 1 on, so there are none to compare; leave it out"
            );
        }
        if count == self.numbers.len() {
            design.notes.push(format!("no two rows have the same {name}, so they count as independent"));
            return Ok(None);
        }
        design.notes.push(format!("the rows are of {} in {name}", counted(count, "subject")));
        if count < FEW_SUBJECTS {
            design
                .warnings
                .push(format!("{count} subjects are few, so only strong effects can be found. If they are batches, and predictors vary within them, name {name} in --adjust instead"));
        }
        Ok(Some(self.numbers))
    }
}
