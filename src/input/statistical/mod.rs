//! The files of statistics packages: rows of typed cells, with labels for some numbers.

mod arff;
mod sas;
mod spss;
mod stata;

use anyhow::Result;
pub(super) use arff::read as read_arff;
pub(super) use sas::{read_data_set as read_sas, read_transport as read_xpt};
pub(super) use spss::read as read_spss;
pub(super) use stata::read as read_stata;

use super::dates::Time;
use super::limits::{MAX_BYTES, MAX_CELL_BYTES, check_shape, check_size};
use super::table::{Category, TextBuilder};
use super::{Cells, Table};
use crate::error::refuse;
use crate::wording::quoted;

/// From 1960, where Stata and SAS count from, to 1970.
const DAYS_SINCE_1960: f64 = 3653.0;

enum Values {
    /// With what they count, if they are days.
    Numbers(Vec<f64>, Option<Time>),
    Text(Box<TextBuilder>, Option<Category>),
}

/// Gathers a table cell by cell, within the limits.
#[derive(Default)]
struct Gatherer {
    columns: Vec<(String, Values)>,
    rows: usize,
    text_bytes: u64,
}

impl Gatherer {
    fn add_column(&mut self, name: &str, is_text: bool) -> Result<()> {
        let text = || Values::Text(Box::new(TextBuilder::with_capacity(0, 0, 0)), None);
        self.columns.push((name.trim().into(), if is_text { text() } else { Values::Numbers(Vec::new(), None) }));
        check_shape(0, self.columns.len())
    }

    /// Says what the last column counts, if it is days.
    fn mark(&mut self, time: Option<Time>) {
        if let Some((_, Values::Numbers(_, own))) = self.columns.last_mut() {
            *own = time;
        }
    }

    /// NaN is a missing cell of either kind.
    fn number(&mut self, column: usize, value: f64) {
        match &mut self.columns[column].1 {
            Values::Numbers(values, _) => values.push(value),
            Values::Text(text, _) => text.append_option((!value.is_nan()).then(|| value.to_string())),
        }
    }

    fn text(&mut self, column: usize, cell: &str) -> Result<()> {
        self.text_bytes += cell.len() as u64;
        let (name, values) = &mut self.columns[column];
        if cell.len() > MAX_CELL_BYTES {
            let (row, name) = (self.rows + 1, quoted(name));
            refuse!("row {row}, column {name} is longer than the limit of {MAX_CELL_BYTES} bytes; shorten it");
        }
        match values {
            Values::Numbers(values, _) => values.push(f64::NAN),
            Values::Text(text, _) => text.append_value(cell.trim()),
        }
        check_size(self.text_bytes, MAX_BYTES)
    }

    fn end_row(&mut self) -> Result<()> {
        self.rows += 1;
        check_shape(self.rows, self.columns.len())
    }

    fn finish<'a>(self, label: impl Fn(usize, f64) -> Option<&'a str>) -> Result<Table> {
        let cells = |(place, (name, values)): (usize, (String, Values))| {
            let cells = match values {
                Values::Text(mut text, None) => Cells::Text(text.finish()),
                Values::Text(mut text, Some(category)) => Cells::Category(text.finish(), category),
                Values::Numbers(values, Some(time)) => Cells::Days(values.into(), time),
                Values::Numbers(values, None) => labelled(values, |value| label(place, value)),
            };
            (name, cells)
        };
        Table::new(self.columns.into_iter().enumerate().map(cells).collect())
    }
}

fn labelled<'a>(values: Vec<f64>, label: impl Fn(f64) -> Option<&'a str>) -> Cells {
    let observed = || values.iter().copied().filter(|value| !value.is_nan());
    if !observed().any(|value| label(value).is_some()) {
        return Cells::numbers(values);
    }
    let mut bare_codes: Vec<f64> = observed().filter(|&value| label(value).is_none()).collect();
    bare_codes.sort_unstable_by(f64::total_cmp);
    bare_codes.dedup();
    let spelling = |value: f64| label(value).map_or_else(|| value.to_string(), |label| label.trim().into());
    let mut text = TextBuilder::new();
    text.extend(values.iter().map(|&value| (!value.is_nan()).then(|| spelling(value))));
    Cells::Category(text.finish(), Category { codes: Some(values.into()), bare_codes, ..Category::default() })
}
