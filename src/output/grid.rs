//! Rows of cells, as CSV or aligned for a terminal.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::Format;
use crate::wording::{printable, rounded};

pub(crate) struct Grid {
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<Value>>,
}

impl Grid {
    /// A column for each field of the first record.
    pub(crate) fn of(records: &[impl Serialize]) -> Self {
        let mut grid = Self { header: Vec::new(), rows: Vec::new() };
        for record in records {
            let Ok(Value::Object(fields)) = serde_json::to_value(record) else { continue };
            if grid.header.is_empty() {
                grid.header = fields.keys().cloned().collect();
            }
            grid.rows.push(fields.into_values().collect());
        }
        grid
    }

    /// The reverse of [`of`](Self::of).
    pub(crate) fn records(&self) -> Vec<Value> {
        self.rows.iter().map(|row| self.header.iter().cloned().zip(row.iter().cloned()).collect()).collect()
    }

    pub(crate) fn render(&self, format: Format) -> String {
        if format == Format::Csv { self.csv() } else { self.aligned() }
    }

    pub(crate) fn csv(&self) -> String {
        csv(self.header.clone(), self.rows.iter().cloned())
    }

    pub(crate) fn aligned(&self) -> String {
        let has_fractions =
            |column: usize| self.rows.iter().any(|row| row[column].as_f64().is_some_and(|x| x.fract() != 0.0));
        let fractional: Vec<bool> = (0..self.header.len()).map(has_fractions).collect();
        let spelling = |(cell, &fractional): (&Value, &bool)| match (cell, cell.as_f64()) {
            (_, Some(whole @ (0.0 | 1.0))) if fractional => format!("{whole:.3}"),
            (_, Some(number)) => rounded(number),
            (Value::String(text), _) => printable(text),
            (Value::Bool(truth), _) => if *truth { "yes" } else { "no" }.into(),
            _ => String::new(),
        };
        let body = self.rows.iter().map(|row| row.iter().zip(&fractional).map(spelling).collect());
        let lines: Vec<Vec<String>> = [self.header.clone()].into_iter().chain(body).collect();
        let layout = |column: usize| {
            let width = lines.iter().map(|line| line[column].width()).max().unwrap_or(0);
            (width, self.rows.iter().any(|row| row[column].is_number()))
        };
        let layouts: Vec<(usize, bool)> = (0..self.header.len()).map(layout).collect();
        let mut text = String::new();
        for line in &lines {
            let pad = |(cell, &(width, numeric)): (&String, &(usize, bool))| {
                let padding = " ".repeat(width - cell.width());
                if numeric { padding + cell } else { cell.clone() + &padding }
            };
            text = text + line.iter().zip(&layouts).map(pad).collect::<Vec<_>>().join("  ").trim_end() + "\n";
        }
        text
    }
}

pub(super) fn csv(header: Vec<String>, rows: impl Iterator<Item = Vec<Value>>) -> String {
    let spelling = |cell: &Value| match cell {
        Value::Null => String::new(),
        // An apostrophe keeps a spreadsheet from running the text as a formula.
        Value::String(text) if text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() => {
            format!("'{}", printable(text))
        }
        Value::String(text) => printable(text),
        other => other.to_string(),
    };
    let mut text = Vec::new();
    // Writing rows of one length to memory cannot fail.
    let _ = write_records(&mut text, header, rows.map(|row| row.iter().map(spelling).collect()));
    String::from_utf8(text).unwrap_or_default()
}

/// Writes CSV, and keeps an I/O error recognisable as one.
pub(crate) fn write_records(
    to: &mut dyn Write,
    header: Vec<String>,
    rows: impl Iterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(to);
    for record in [header].into_iter().chain(rows) {
        writer.write_record(record).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })?;
    }
    writer.flush()
}
