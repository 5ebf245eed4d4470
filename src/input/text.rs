//! Reads a text table. Columns are first read as numbers; any that are not are then read again as
//! text, so that a large numeric file never has its spellings in memory.

use std::io::Read;

use anyhow::Result;
use arrow_array::cast::AsArray;
use csv::ByteRecord;

use super::layout::Layout;
use super::limits::{MAX_CELL_BYTES, check_shape, reserve};
use super::numbers::{Evidence, Mark, is_missing, is_missing_number};
use super::records::{Records, Separator, cell_text, decoded, survey};
use super::table::TextBuilder;
use super::{Cells, ReadOptions, Source, Table, fixed_width, pieces, transpose};
use crate::error::refuse;
use crate::wording::{counted, quoted};

/// A column that has held only numbers so far.
pub(super) struct Numeric {
    pub(super) values: Vec<f64>,
    pub(super) evidence: Evidence,
    /// Whether any cell was a word such as `None`, which is a level if no cell is a number.
    has_words: bool,
}

impl Numeric {
    pub(super) fn new(room: Vec<f64>) -> Self {
        Self { values: room, evidence: Evidence::default(), has_words: false }
    }

    /// 1.234 stands as it was read only if the mark `is_settled`, or the column shows that it was right.
    pub(super) fn stands(&self, is_settled: bool) -> bool {
        let is_doubtful = !is_settled && self.evidence.ambiguous && self.evidence.mark().is_none();
        let has_only_words = self.has_words && self.values.iter().all(|x| x.is_nan());
        !is_doubtful && !has_only_words
    }

    /// `None` if the cell is no number.
    pub(super) fn push(&mut self, cell: &str, mark: Mark) -> Option<()> {
        let value = mark.read(cell).or_else(|| is_missing_number(cell).then_some(f64::NAN))?;
        self.has_words |= value.is_nan() && !is_missing(cell);
        if self.evidence.mark().is_none() {
            self.evidence = self.evidence.and(Evidence::of([cell]));
        }
        self.values.push(value);
        Some(())
    }

    /// The same for a cell as it stands in the file, and quick for a plain number.
    fn push_raw(&mut self, cell: &str, mark: Mark) -> Option<()> {
        let shows_nothing_new = || self.evidence.mark().is_some() || !cell.contains('.');
        // Genotypes and flags are mostly single digits.
        let parsed =
            if let &[digit @ b'0'..=b'9'] = cell.as_bytes() { Ok(f64::from(digit - b'0')) } else { cell.parse() };
        match parsed {
            Ok(value) if mark == Mark::Point && !value.is_nan() && shows_nothing_new() => self.values.push(value),
            _ => self.push(&cell_text(cell.as_bytes()), mark)?,
        }
        Some(())
    }
}

/// Some rows of a table. A column is `None` if it is not all numbers.
pub(super) struct Rows {
    columns: Vec<Option<Numeric>>,
    lines: Vec<u32>,
}

impl Rows {
    pub(super) fn with_room(rows: usize, width: usize) -> Result<Self> {
        let columns = (0..width).map(|_| Ok(Some(Numeric::new(reserve(rows)?)))).collect::<Result<_>>()?;
        Ok(Self { columns, lines: Vec::with_capacity(rows) })
    }

    pub(super) fn push(&mut self, line: u64, record: &ByteRecord, mark: Mark) {
        self.lines.push(line as u32);
        let (text, mut start) = (std::str::from_utf8(record.as_slice()).unwrap_or_default(), 0);
        for (column, cell) in self.columns.iter_mut().zip(record) {
            column.take_if(|column| match text.get(start..start + cell.len()) {
                Some(cell) => column.push_raw(cell, mark).is_none(),
                None => column.push(&cell_text(cell), mark).is_none(),
            });
            start += cell.len();
        }
    }

    /// The same for a line that has no quotation marks. `None` if it is blank, ragged or has too long a cell.
    pub(super) fn push_plain(&mut self, line: &str, separator: u8, mark: Mark) -> Option<()> {
        self.lines.push(self.lines.len() as u32 + 1);
        let (mut ends, mut start) = (memchr::memchr_iter(separator, line.as_bytes()).chain([line.len()]), 0);
        for column in &mut self.columns {
            let cell = line.get(start..ends.next()?).filter(|cell| cell.len() <= MAX_CELL_BYTES)?;
            column.take_if(|column| column.push_raw(cell, mark).is_none());
            start += cell.len() + 1;
        }
        let is_blank = line.bytes().all(|byte| byte == separator || byte.is_ascii_whitespace());
        (ends.next().is_none() && !is_blank).then_some(())
    }

    pub(super) fn append(&mut self, later: Self, lines_before: u32) {
        self.lines.extend(later.lines.iter().map(|line| lines_before + line));
        for (column, later) in self.columns.iter_mut().zip(later.columns) {
            if let (Some(column), Some(later)) = (&mut *column, later) {
                column.values.extend_from_slice(&later.values);
                (column.evidence, column.has_words) =
                    (column.evidence.and(later.evidence), column.has_words | later.has_words);
            } else {
                *column = None;
            }
        }
    }
}

pub(super) fn read(source: &Source, options: &ReadOptions) -> Result<Table> {
    let lines = survey(source)?;
    let layout = Layout::detect(source, options)?;
    if layout.separator == Separator::Blanks
        && let Some(table) = fixed_width::as_csv(source)?
    {
        let mut table = read(&table, &ReadOptions { separator: Some(b','), ..options.clone() })?;
        table.separator = Some("fixed width".into());
        return Ok(table);
    }
    let mark = options.decimal.or(layout.evidence.mark()).unwrap_or(Mark::Point);
    let most_rows = lines.saturating_sub(layout.first_row);
    let mut table = if options.transpose {
        check_shape(layout.names.len() - 1, most_rows)?;
        let is_settled =
            options.decimal.or(layout.evidence.mark()).is_some() || layout.separator == Separator::Byte(b',');
        transpose::read(source, &layout, mark, is_settled)?
    } else {
        check_shape(most_rows, layout.names.len())?;
        read_upright(source, &layout, mark, most_rows, options)?
    };
    table.notes.extend(layout.notes().chain((mark == Mark::Comma).then(|| "read commas as decimal marks".into())));
    (table.header_line, table.separator) = (layout.header_line, Some(layout.separator.name()));
    Ok(table)
}

fn read_upright(
    source: &Source,
    layout: &Layout,
    mark: Mark,
    most_rows: usize,
    options: &ReadOptions,
) -> Result<Table> {
    let in_one_pass = |_| {
        let mut rows = Rows::with_room(most_rows, layout.names.len())?;
        for_each_row(source, layout, |line, record| {
            rows.push(line, record, mark);
            Ok(())
        })
        .map(|()| rows)
    };
    let Rows { columns: mut numeric, lines } =
        pieces::read(source, layout, mark, most_rows, options.threads).or_else(in_one_pass)?;

    let mut evidence = numeric.iter().flatten().fold(layout.evidence, |all, column| all.and(column.evidence));
    let is_settled = options.decimal.is_some() || evidence.mark() == Some(mark);
    for column in &mut numeric {
        column.take_if(|column| !column.stands(is_settled));
    }
    // Row names are all different, and are kept only if they may be needed or may be the names of variables.
    let lacks_wanted = options.wanted.as_ref().is_some_and(|name| !layout.names.contains(name));
    let cells = with_text(source, layout, numeric, options.expects_join || lacks_wanted)?;
    for cells in &cells {
        if let Cells::Text(text) = cells {
            let spellings = text.values().as_string::<i64>().iter().flatten();
            evidence = evidence.and(if !options.policies.guesses_meanings {
                Evidence::of(spellings)
            } else {
                Evidence::of_column(spellings)
            });
        }
    }

    let mut table = Table::new(layout.names.iter().cloned().zip(cells).collect())?;
    table.lines = lines;
    let is_comma_separated = layout.separator == Separator::Byte(b',');
    table.evidence =
        if is_comma_separated && evidence.mark().is_none() { Evidence::for_mark(Mark::Point) } else { evidence };
    Ok(table)
}

/// Reads the columns that are `None` again, as text.
fn with_text(
    source: &Source,
    layout: &Layout,
    numeric: Vec<Option<Numeric>>,
    keeps_row_names: bool,
) -> Result<Vec<Cells>> {
    let mut texts: Vec<_> =
        numeric.iter().map(|column| column.is_none().then(|| TextBuilder::with_capacity(0, 0, 0))).collect();
    texts[0].take_if(|_| layout.names[0].is_empty() && !keeps_row_names);
    if texts.iter().any(Option::is_some) {
        for_each_row(source, layout, |_, record| {
            for (text, cell) in texts.iter_mut().zip(record) {
                text.iter_mut().for_each(|text| text.append_value(cell_text(cell)));
            }
            Ok(())
        })?;
    }
    let finish = |column: (Option<Numeric>, Option<TextBuilder>)| match column {
        (Some(numeric), _) => Cells::numbers(numeric.values),
        (_, Some(mut text)) => Cells::Text(text.finish()),
        _ => Cells::row_names(),
    };
    Ok(numeric.into_iter().zip(texts).map(finish).collect())
}

/// Visits each row below the header, which has a cell for every name.
pub(super) fn for_each_row(
    source: &Source,
    layout: &Layout,
    visit: impl FnMut(u64, &ByteRecord) -> Result<()>,
) -> Result<()> {
    for_each_row_of(decoded(source)?, layout, layout.first_row, visit)
}

/// The same for any text, whose rows start after `first_row` other records.
pub(super) fn for_each_row_of(
    text: impl Read,
    layout: &Layout,
    first_row: usize,
    mut visit: impl FnMut(u64, &ByteRecord) -> Result<()>,
) -> Result<()> {
    let mut records = Records::new(text, layout.separator);
    let width = layout.names.len();
    records.blank_row_width = (first_row == 0 && layout.keeps_blank_rows).then_some(width);
    for place in 0.. {
        let Some((line, record)) = records.next()? else { break };
        if record.as_slice().len() > MAX_CELL_BYTES
            && let Some(column) = record.iter().position(|cell| cell.len() > MAX_CELL_BYTES)
        {
            refuse!("line {line}, cell {} is longer than the limit of {MAX_CELL_BYTES} bytes; shorten it", column + 1);
        }
        if place < first_row {
            records.blank_row_width = (place + 1 == first_row && layout.keeps_blank_rows).then_some(width);
            continue;
        }
        let has_extra = record.iter().skip(width).any(|cell| !cell.trim_ascii().is_empty());
        if record.len() < width || has_extra {
            refuse!(
                "row {} (line {line}), which starts with {}, has {} where the header has {width}; \
                 look there for a stray separator or quotation mark, or for the end of a truncated file",
                place + 1 - first_row,
                quoted(&cell_text(&record[0])),
                counted(record.len(), "field"),
            );
        }
        visit(line, record)?;
    }
    Ok(())
}
