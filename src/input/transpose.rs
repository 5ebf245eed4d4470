//! Tables whose variables are in rows, as those of genes and proteins are.

use std::borrow::Cow;

use anyhow::Result;

use super::layout::Layout;
use super::limits::{check_shape, reserve};
use super::numbers::{Evidence, Mark};
use super::records::cell_text;
use super::text::{Numeric, for_each_row};
use super::{Cells, Source, Table};
use crate::error::refuse;

/// What the column of samples is called if the corner above the variables' names is empty.
const SAMPLES: &str = "sample";

/// Each line of text becomes a column as it is read, so this takes no more memory than a table that is upright.
pub(super) fn read(source: &Source, layout: &Layout, mark: Mark, is_settled: bool) -> Result<Table> {
    let (mut columns, mut evidence, rows) = (Vec::new(), layout.evidence, layout.names.len() - 1);
    for_each_row(source, layout, |_, record| {
        check_shape(rows, columns.len() + 1)?;
        let cells = || record.iter().skip(1).take(rows).map(cell_text);
        let mut numeric = Numeric::new(reserve(rows)?);
        let is_numeric = cells().all(|cell| numeric.push(&cell, mark).is_some()) && numeric.stands(is_settled);
        let cells = if is_numeric {
            evidence = evidence.and(numeric.evidence);
            Cells::numbers(numeric.values)
        } else {
            Cells::texts(cells().map(|cell| Some(Cow::into_owned(cell))))
        };
        columns.push((cell_text(&record[0]).into_owned(), cells));
        Ok(())
    })?;
    let mut table = turned(&layout.names, columns)?;
    table.evidence = if evidence.mark().is_none() && is_settled { Evidence::for_mark(mark) } else { evidence };
    Ok(table)
}

/// `header` is the corner, and then the samples.
fn turned(header: &[String], mut columns: Vec<(String, Cells)>) -> Result<Table> {
    // Genes are often measured twice under one name.
    let (mut seen, mut repeats) = (std::collections::HashMap::new(), 0);
    let corner = if header[0].is_empty() { SAMPLES } else { &header[0] };
    columns.insert(0, (corner.into(), Cells::texts(header[1..].iter().cloned().map(Some))));
    for (name, _) in &mut columns {
        let count = seen.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
        if *count > 1 {
            (*name, repeats) = (format!("{name} ({count})"), repeats + 1);
        }
    }
    let mut table = Table::new(columns)?;
    table.set_aside.push((0, "the samples' names"));
    table.is_turned = true;
    table.notes.push("the variables were read from rows".into());
    table
        .notes
        .extend((repeats > 0).then(|| format!("{repeats} of them repeat a name, and have a number added to it")));
    Ok(table)
}

impl Table {
    /// For a table that had types. Its key names the variables.
    pub(super) fn transposed(self) -> Result<Self> {
        let (corner, names) = &self.columns[self.key];
        if !matches!(names, Cells::Text(_) | Cells::Category(..)) {
            refuse!("--transpose needs the variables' names in the first column");
        }
        let samples = || self.columns.iter().enumerate().filter(|entry| entry.0 != self.key).map(|entry| entry.1);
        check_shape(self.columns.len(), self.rows)?;
        let variable = |row: usize| {
            let number = |(_, cells): &(String, Cells)| {
                if let Cells::Numbers(all) = cells { Some(all.value(row)) } else { None }
            };
            let texts = || Cells::texts(samples().map(|sample| Some(sample.1.spelling(row))));
            (names.spelling(row), samples().map(number).collect::<Option<_>>().map_or_else(texts, Cells::numbers))
        };
        let header: Vec<String> = [corner].into_iter().chain(samples().map(|sample| &sample.0)).cloned().collect();
        turned(&header, (0..self.rows).map(variable).collect())
    }
}
