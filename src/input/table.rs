//! A table as read: named Arrow columns, each of numbers or of text.

use std::collections::HashMap;

use anyhow::Result;
use arrow_array::builder::GenericByteDictionaryBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::{LargeUtf8Type, UInt32Type};
use arrow_array::{DictionaryArray, Float64Array};

use super::ReadOptions;
use super::numbers::Evidence;
use crate::error::refuse;
use crate::wording::quoted;

pub(super) type TextBuilder = GenericByteDictionaryBuilder<UInt32Type, LargeUtf8Type>;

/// One column. Cloning shares the values.
#[derive(Clone)]
pub(crate) enum Cells {
    /// NaN is a missing value.
    Numbers(Float64Array),
    /// Trimmed, but otherwise as spelt.
    Text(DictionaryArray<UInt32Type>),
    /// Text that its type declares to be a category.
    Category(DictionaryArray<UInt32Type>, Category),
    /// Of no use as a variable, for this reason.
    Skipped(String),
}

#[derive(Clone)]
pub(crate) struct Category {
    /// Its levels, if they have an order.
    pub(super) order: Option<Vec<String>>,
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
        Self::Skipped("row names".into())
    }

    /// One cell as a CSV file would hold it.
    pub(crate) fn spelling(&self, row: usize) -> String {
        match self {
            Self::Numbers(values) if !values.value(row).is_nan() => values.value(row).to_string(),
            Self::Text(text) | Self::Category(text, _) => {
                text.key(row).map_or("", |key| text.values().as_string::<i64>().value(key)).to_owned()
            }
            _ => String::new(),
        }
    }

    fn rows(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Text(text) | Self::Category(text, _) => text.len(),
            Self::Skipped(_) => 0,
        }
    }
}

/// How a message refers to a file.
pub(super) fn origin(file: &str) -> String {
    if file == "-" { "standard input" } else { file }.into()
}

/// Named columns of numbers or of text, in memory.
pub struct Table {
    pub(crate) file: Option<String>,
    pub(crate) columns: Vec<(String, Cells)>,
    pub(crate) rows: usize,
    /// What the reader assumed or passed over.
    pub(crate) notes: Vec<String>,
    /// Each row's line, if the file has lines.
    pub(super) lines: Vec<u32>,
    /// What the whole table shows about its decimal mark.
    pub(super) evidence: Evidence,
    pub(super) options: ReadOptions,
}

impl Table {
    /// Names the unnamed columns, and refuses duplicate names or a lack of rows.
    pub(crate) fn new(mut columns: Vec<(String, Cells)>) -> Result<Self> {
        let mut notes = Vec::new();
        for (place, (name, cells)) in columns.iter_mut().enumerate() {
            let is_index = name == "__index_level_0__" || (place == 0 && (name.is_empty() || name == "Unnamed: 0"));
            if is_index {
                *cells = Cells::row_names();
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
            notes,
            lines: Vec::new(),
            evidence: Evidence::default(),
            options: ReadOptions::default(),
        })
    }

    /// The names of its columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.0.as_str())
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
        let wanted = name.trim().to_lowercase();
        match names().filter(|column| column.1.to_lowercase() == wanted).collect::<Vec<_>>()[..] {
            [(place, _)] => Ok(place),
            [(_, one), (_, other), ..] => {
                refuse!("{} could be column {} or {}; give its exact case", quoted(name), quoted(one), quoted(other))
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
        format!("row {} of {}", row + 1, quoted(&self.columns[column].0))
    }

    /// Where a cell is in the file, for a refusal.
    pub(crate) fn place(&self, row: usize, column: usize) -> String {
        let line = self.lines.get(row).map(|line| format!(" (line {line})")).unwrap_or_default();
        format!("row {}{line}, column {}", row + 1, quoted(&self.columns[column].0))
    }
}
