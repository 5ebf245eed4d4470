//! The values between which the user wants an effect told.

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::Value;

use super::Design;
use crate::error::{refusal, refuse};
use crate::input::Table;
use crate::wording::quoted;

/// One `NAME=FROM:TO`, before any column is binned.
pub(super) struct Asked {
    pub(super) column: usize,
    name: String,
    span: String,
}

#[derive(Serialize)]
pub(crate) struct Contrast {
    /// Its place among the data set's columns.
    pub(crate) variable: usize,
    /// From and to, each with its bin.
    pub(crate) ends: [(Value, u8); 2],
}

impl Asked {
    pub(super) fn all(table: &Table, lists: &[String]) -> Result<Vec<Self>> {
        let is_list = |list: &str| list.split(',').all(|entry| entry.contains('=') && entry.contains(':'));
        let entries =
            lists.iter().flat_map(|list| if is_list(list) { list.split(',').collect() } else { vec![&**list] });
        let one = |entry: &str| {
            let (name, span) = entry
                .split_once('=')
                .filter(|parts| parts.1.contains(':'))
                .ok_or_else(|| refusal!("--contrast takes NAME=FROM:TO, as in age=40:60, and not {}", quoted(entry)))?;
            let column = table.find(name.trim()).context("--contrast")?;
            Ok(Self { column, name: table.columns[column].0.clone(), span: span.into() })
        };
        entries.map(one).collect()
    }

    /// Each end with its `bin`. A level's own name may hold a colon.
    pub(super) fn ends(&self, bin: impl Fn(&str) -> Option<u8>) -> Result<[(&str, u8); 2]> {
        let (name, span) = (quoted(&self.name), quoted(&self.span));
        let end = |text| Some((str::trim(text), bin(str::trim(text))?));
        let split = |(place, _)| Some([end(&self.span[..place])?, end(&self.span[place + 1..])?]);
        match self.span.match_indices(':').find_map(split) {
            None => refuse!("--contrast: {span} is not two levels of {name}, or two numbers within its range"),
            Some([from, to]) if from.1 == to.1 => {
                refuse!("--contrast: the two ends of {span} are too close to tell apart in {name}; move them apart")
            }
            Some(ends) => Ok(ends),
        }
    }

    pub(super) fn resolved(&self, design: &Design) -> Result<Contrast> {
        let Some((variable, (_, predictor))) = design.predictors().enumerate().find(|own| own.1.0 == self.name) else {
            refuse!("--contrast: column {} is no predictor, so it has no effect", quoted(&self.name));
        };
        let label = |(text, bin): (&str, u8)| match (predictor.label(bin), text.parse::<f64>()) {
            (Value::Number(_) | Value::Null, Ok(number)) => (number.into(), bin),
            (level, _) => (level, bin),
        };
        Ok(Contrast { variable, ends: self.ends(|text| predictor.bin(text))?.map(label) })
    }
}
