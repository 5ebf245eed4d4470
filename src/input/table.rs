//! A table as read: named Arrow columns, each of numbers or of text.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use arrow_array::builder::GenericByteDictionaryBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::{LargeUtf8Type, UInt32Type};
use arrow_array::{DictionaryArray, Float64Array, LargeStringArray};
use unicode_normalization::UnicodeNormalization;

use super::dates::Time;
use super::header::is_named;
use super::numbers::Evidence;
use super::{Genotypes, ReadOptions};
use crate::error::refuse;
use crate::wording::quoted;

pub(super) const ROW_NAMES: &str = "row names";

pub(super) type TextBuilder = GenericByteDictionaryBuilder<UInt32Type, LargeUtf8Type>;

/// One column. Cloning shares the values.
#[derive(Clone)]
pub(crate) enum Cells {
    /// NaN is a missing value.
    Numbers(Float64Array),
    /// Likewise.
    Days(Float64Array, Time),
    /// Trimmed, but otherwise as spelt.
    Text(DictionaryArray<UInt32Type>),
    /// Text that its type declares to be a category.
    Category(DictionaryArray<UInt32Type>, Category),
    Genotypes(Genotypes),
    /// Of no use as a variable, for this reason.
    Skipped(String),
    /// To be refused for this reason, if it is used.
    Faulty(String),
}

#[derive(Clone, Default)]
pub(crate) struct Category {
    /// Its levels, if they have an order.
    pub(super) order: Option<Vec<String>>,
    /// The numbers that its levels are labels of.
    pub(super) codes: Option<Float64Array>,
    /// Those that have no label, and are their own.
    pub(super) bare_codes: Vec<f64>,
    /// Its levels have an order, which the file did not keep.
    pub(super) has_lost_order: bool,
}

impl Cells {
    pub(crate) fn numbers(values: Vec<f64>) -> Self {
        Self::Numbers(values.into())
    }

    pub(crate) fn texts(values: impl Iterator<Item = Option<String>>) -> Self {
        let mut builder = TextBuilder::new();
        builder.extend(values);
        Self::Text(builder.finish())
    }

    pub(super) fn row_names() -> Self {
        Self::Skipped(ROW_NAMES.into())
    }

    /// One cell as a CSV file would hold it.
    pub(crate) fn spelling(&self, row: usize) -> String {
        match self {
            Self::Numbers(values) | Self::Days(values, _) if !values.value(row).is_nan() => {
                values.value(row).to_string()
            }
            Self::Text(text) | Self::Category(text, _) => {
                text.key(row).map_or("", |key| text.values().as_string::<i64>().value(key)).to_owned()
            }
            _ => String::new(),
        }
    }

    pub(super) fn of_rows(&self, rows: &[usize]) -> Self {
        let numbers = |values: &Float64Array| Float64Array::from_iter_values(rows.iter().map(|&row| values.value(row)));
        let texts = |text: &DictionaryArray<UInt32Type>| {
            let mut builder = TextBuilder::new();
            builder
                .extend(rows.iter().map(|&row| text.key(row).map(|key| text.values().as_string::<i64>().value(key))));
            builder.finish()
        };
        match self {
            Self::Numbers(values) => Self::Numbers(numbers(values)),
            Self::Text(text) => Self::Text(texts(text)),
            Self::Days(values, time) => Self::Days(numbers(values), *time),
            Self::Category(text, category) => Self::Category(
                texts(text),
                Category { codes: category.codes.as_ref().map(numbers), ..category.clone() },
            ),
            Self::Genotypes(genotypes) => Self::Genotypes(genotypes.of_rows(rows)),
            Self::Skipped(_) | Self::Faulty(_) => self.clone(),
        }
    }

    /// Whether every cell is spelt as that of `other`.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Genotypes(own), Self::Genotypes(other)) => own.steps() == other.steps(),
            (Self::Genotypes(_), _) | (_, Self::Genotypes(_)) => false,
            _ => self.rows() == other.rows() && (0..self.rows()).all(|row| self.spelling(row) == other.spelling(row)),
        }
    }

    pub(super) fn compose(&mut self) {
        if let Self::Category(_, Category { order: Some(order), .. }) = self {
            order.iter_mut().for_each(|level| *level = composed(level));
        }
        let (Self::Text(text) | Self::Category(text, _)) = self else { return };
        let spellings = text.values().as_string::<i64>();
        if !spellings.iter().flatten().all(|cell| cell.is_ascii() || composed(cell) == cell) {
            *text = text
                .with_values(Arc::new(LargeStringArray::from_iter(spellings.iter().map(|cell| cell.map(composed)))));
        }
    }

    fn rows(&self) -> usize {
        match self {
            Self::Numbers(values) | Self::Days(values, _) => values.len(),
            Self::Text(text) | Self::Category(text, _) => text.len(),
            Self::Genotypes(genotypes) => genotypes.rows,
            Self::Skipped(_) | Self::Faulty(_) => 0,
        }
    }
}

/// One spelling for text that looks the same: an accent is part of its letter, and a no-break space is a space.
pub(super) fn composed(text: &str) -> String {
    text.nfc().map(|letter| if letter == '\u{A0}' { ' ' } else { letter }).collect()
}

/// How a message refers to a file.
pub(super) fn origin(file: &str) -> String {
    if file == "-" { "standard input" } else { file }.into()
}

/// Named columns of numbers or of text, in memory. A clone shares their values.
#[derive(Clone)]
pub struct Table {
    pub(crate) file: Option<String>,
    pub(crate) columns: Vec<(String, Cells)>,
    pub(crate) rows: usize,
    /// For estimates of a job's time.
    pub(crate) reading_time: Duration,
    /// What the reader assumed or passed over.
    pub(crate) notes: Vec<String>,
    /// Columns that are no predictors unless they are asked for, each with the reason.
    pub(crate) set_aside: Vec<(usize, &'static str)>,
    /// Columns in which 0 is missing if they are the response.
    pub(super) coded_cases: Vec<String>,
    /// The column that identifies the rows, for a join.
    pub(super) key: usize,
    pub(super) is_turned: bool,
    /// How many files have been joined to it.
    pub(super) joins: usize,
    pub(crate) file_type: &'static str,
    pub(crate) sheet: Option<String>,
    pub(crate) header_line: Option<u64>,
    pub(crate) separator: Option<String>,
    /// Each row's line, if the file has lines.
    pub(super) lines: Vec<u32>,
    /// What the whole table shows about its decimal mark.
    pub(super) evidence: Evidence,
    pub(super) options: ReadOptions,
}

impl Table {
    /// Names the unnamed columns, and refuses duplicate names or a lack of rows.
    pub(crate) fn new(mut columns: Vec<(String, Cells)>) -> Result<Self> {
        let (mut notes, mut set_aside) = (Vec::new(), Vec::new());
        for (place, (name, _)) in columns.iter_mut().enumerate() {
            let is_index =
                name.starts_with("__index_level_") || (place == 0 && (name.is_empty() || name == "Unnamed: 0"));
            if is_index {
                set_aside.push((place, ROW_NAMES));
                notes.push(format!("column {} holds row names, and is ignored", place + 1));
            }
            if name.is_empty() {
                *name = if is_index { "(row names)".into() } else { format!("(column {})", place + 1) };
            }
        }
        let mut places = HashMap::new();
        for (place, (name, _)) in (1..).zip(&columns) {
            if let Some(first) = places.insert(name, place) {
                refuse!("columns {first} and {place} are both named {}; rename one of them", quoted(name));
            }
        }
        let rows = columns.iter().map(|column| column.1.rows()).max().unwrap_or(0);
        if rows == 0 {
            refuse!("there are no rows below the header; a table needs a line of names and then its data");
        }
        Ok(Self {
            file: None,
            columns,
            rows,
            reading_time: Duration::ZERO,
            notes,
            key: set_aside.first().map_or(0, |entry| entry.0),
            set_aside,
            coded_cases: Vec::new(),
            is_turned: false,
            joins: 0,
            file_type: "table",
            sheet: None,
            header_line: None,
            separator: None,
            lines: Vec::new(),
            evidence: Evidence::default(),
            options: ReadOptions::default(),
        })
    }

    /// The names of its columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.0.as_str())
    }

    /// Whether it was read by today's rules, and not by those of an earlier release.
    pub(crate) fn keeps_meanings(&self) -> bool {
        self.options.policies.keeps_meanings
    }

    pub(crate) fn origin(&self) -> Option<String> {
        self.file.as_deref().map(origin)
    }

    /// The column of this name, or the only one that has it in another case.
    pub(crate) fn find(&self, name: &str) -> Result<usize> {
        let names = || self.columns.iter().map(|column| column.0.as_str()).enumerate();
        if let Some((place, _)) = names().find(|column| column.1 == name) {
            return Ok(place);
        }
        match names().filter(|column| is_named(column.1, name)).collect::<Vec<_>>()[..] {
            [(place, _)] => Ok(place),
            [(_, one), (_, other), ..] => {
                refuse!("{} could be column {} or {}; give its exact case", quoted(name), quoted(one), quoted(other))
            }
            [] if !self.is_turned && (0..self.rows).any(|row| self.columns[self.key].1.spelling(row) == name) => {
                refuse!(
                    "there is no column {0}, but a row starts with {0}; if the variables are in rows, pass --transpose",
                    quoted(name)
                )
            }
            [] => {
                let start = |name: &str| name.to_lowercase().chars().take(100).collect::<String>();
                let nearest = names().min_by_key(|column| strsim::osa_distance(&start(column.1), &start(name)));
                refuse!(
                    "there is no column {}; did you mean {}?",
                    quoted(name),
                    quoted(nearest.map_or("", |column| column.1))
                )
            }
        }
    }

    /// Where a cell is, in words that are the same for any format of the table.
    pub(crate) fn cell(&self, row: usize, column: usize) -> String {
        format!("row {}{} of {}", row + 1, self.identifier(row), quoted(&self.columns[column].0))
    }

    /// The rows of a turned or a joined table are not those of any file.
    fn identifier(&self, row: usize) -> String {
        let name = Some(self.columns[self.key].1.spelling(row))
            .filter(|name| (self.is_turned || self.joins > 0) && !name.is_empty());
        name.map(|name| format!(" ({})", quoted(&name))).unwrap_or_default()
    }

    /// Where a cell is in the file, for a refusal.
    pub(crate) fn place(&self, row: usize, column: usize) -> String {
        let line = self.lines.get(row).map_or_else(|| self.identifier(row), |line| format!(" (line {line})"));
        format!("row {}{line}, column {}", row + 1, quoted(&self.columns[column].0))
    }
}
