//! How a table is understood, as text.

use super::{Format, Grid, json};
use crate::design::{Entry, Overview};
use crate::wording::{counted, printable};

/// A terminal gets this many columns, and then only those that are not ordinary predictors.
const LISTED: usize = 100;

impl Overview {
    /// As text to read, as JSON, or as a CSV table of the columns.
    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Json => return json(self),
            Format::Csv => return Grid::of(&self.columns).csv(),
            Format::Table => {}
        }
        let facts = [
            Some(format!(
                "{}: {} and {}",
                self.file_type,
                counted(self.rows, "row"),
                counted(self.columns.len(), "column")
            )),
            self.sheet.as_ref().map(|sheet| format!("sheet: {}", printable(sheet))),
            self.header_line.map(|line| format!("header: line {line}")),
            self.separator.as_ref().map(|separator| format!("separator: {separator}")),
        ];
        let is_shown = |&(place, entry): &(usize, &Entry)| place < LISTED || entry.role != "predictor";
        let shown: Vec<&Entry> =
            self.columns.iter().enumerate().filter(is_shown).map(|entry| entry.1).take(2 * LISTED).collect();
        let hidden = self.columns.len() - shown.len();
        let more = (hidden > 0).then(|| format!("… and {hidden} more; the CSV format lists them all"));
        let lines = facts.into_iter().flatten().chain(self.notes.iter().cloned());
        let table = self.dialect.translate(&Grid::of(&shown).aligned());
        format!(
            "{}\n\n{table}{}",
            lines.collect::<Vec<_>>().join("\n"),
            more.map(|more| more + "\n").unwrap_or_default()
        )
    }
}
