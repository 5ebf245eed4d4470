//! Reads a sheet of an xlsx workbook, by way of CSV, so that it gets all that the text reader knows.

use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;

use anyhow::{Context, Result};
use calamine::{CellErrorType, DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::header::is_named;
use super::limits::{MAX_WORKBOOK_BYTES, check_shape, check_size};
use super::source::ReadSeek;
use super::{ReadOptions, Source, Table, text};
use crate::error::refusal;
use crate::wording::{counted, listed, quoted};

/// A sheet with fewer is a cover or a list of variables.
const FEWEST_NUMBERS: usize = 10;
/// The table may still begin after this many rows of titles and notes, and be wider than they are.
const LONGEST_PREAMBLE: usize = 200;

type Workbook = Xlsx<Box<dyn ReadSeek>>;

pub(super) fn read(source: Source, options: &ReadOptions) -> Result<Table> {
    check_unpacked_size(&source)?;
    let mut workbook = Xlsx::new(source.raw()?).map_err(|error| {
        refusal!("this zip file is not an xlsx workbook ({error}); unpack it, or save it as xlsx or CSV")
    })?;
    let sheet = choose_sheet(&mut workbook, options)?;
    // A category is often merged down its rows. A title that is merged across is left as it is.
    let mut merged = workbook.merge_cells_by_sheet_name(&sheet.name)?;
    merged.retain(|area| area.start.0 < area.end.0 && options.policies.guesses_layout);
    let merged: HashMap<_, _> = merged.iter().map(|area| (area.start, area.end.0 as usize)).collect();

    let as_csv = Source::spool(|spool| {
        let mut writer = csv::Writer::from_writer(spool);
        // Each cell, and the last row that it fills.
        let (mut written, mut record) = (0, vec![(String::new(), 0); sheet.columns.len()]);
        let mut write_until = |row: usize, record: &[(String, usize)]| {
            let cells = |row| record.iter().map(move |(text, last)| if row <= *last { text.as_str() } else { "" });
            (std::mem::replace(&mut written, row)..row).try_for_each(|row| writer.write_record(cells(row)))
        };
        for_each_cell(&mut workbook, &sheet.name, |row, column, value| {
            if row >= sheet.rows || !sheet.columns.contains(&column) {
                return Ok(());
            }
            write_until(row, &record)?;
            let last = merged.get(&(row as u32, column as u32)).copied().unwrap_or(row);
            record[column - sheet.columns.start] = (spelling(value), last);
            Ok(())
        })?;
        write_until(sheet.rows, &record)?;
        Ok(writer.flush()?)
    })?;
    // The numbers were written with points, whatever `--decimal` says of the cells that hold text.
    let table = text::read(&as_csv, &ReadOptions { separator: Some(b','), decimal: None, ..options.clone() });
    let count = workbook.sheet_names().len();
    let mut table = if count > 1 { table.context(format!("sheet {}", quoted(&sheet.name)))? } else { table? };
    if count > 1 && options.sheet.is_none() {
        table.notes.push(format!("read sheet {}, one of {count}; --sheet chooses another", quoted(&sheet.name)));
    }
    table.notes.extend(
        (sheet.strays > 0).then(|| format!("passed over {} below and beside the table", counted(sheet.strays, "cell"))),
    );
    (table.sheet, table.separator) = (Some(sheet.name), None);
    Ok(table)
}

#[derive(Default)]
struct Sheet {
    name: String,
    rows: usize,
    columns: Range<usize>,
    /// Lone cells below and beside the table, which are notes or slips.
    strays: usize,
    cells: usize,
    numbers: usize,
    has_wanted: bool,
}

impl Sheet {
    fn survey(workbook: &mut Workbook, name: &str, options: &ReadOptions) -> Result<Self> {
        let (mut sheet, wanted) = (Self { name: name.into(), ..Self::default() }, options.wanted.as_deref());
        for_each_cell(workbook, name, |row, column, value| {
            if options.policies.keeps_meanings
                && row > sheet.rows
                && sheet.rows > LONGEST_PREAMBLE
                && column >= sheet.columns.end
            {
                sheet.strays += 1;
                return Ok(());
            }
            (sheet.rows, sheet.cells) = (sheet.rows.max(row + 1), sheet.cells + 1);
            let Range { start, end } = if sheet.columns.is_empty() { column..column } else { sheet.columns.clone() };
            sheet.columns = start.min(column)..end.max(column + 1);
            match value {
                DataRef::Int(_) | DataRef::Float(_) => sheet.numbers += 1,
                _ => sheet.has_wanted = sheet.has_wanted || wanted.is_some_and(|name| is_named(&spelling(value), name)),
            }
            check_shape(sheet.rows, sheet.columns.len())
        })?;
        Ok(sheet)
    }
}

/// The one that was asked for; or else the first visible one with numbers and the wanted name, or the fullest.
fn choose_sheet(workbook: &mut Workbook, options: &ReadOptions) -> Result<Sheet> {
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let all = listed(sheets.iter().map(|sheet| quoted(&sheet.name)), 10);
    sheets.retain(|sheet| match &options.sheet {
        Some(name) => *name == sheet.name,
        None => sheet.visible == SheetVisible::Visible || !options.policies.guesses_layout,
    });
    let mut best: Option<Sheet> = None;
    for sheet in sheets {
        let sheet = Sheet::survey(workbook, &sheet.name, options)?;
        if !options.policies.guesses_layout || (sheet.has_wanted && sheet.numbers >= FEWEST_NUMBERS) {
            return Ok(sheet);
        }
        best = best.filter(|best| (best.has_wanted, best.cells) >= (sheet.has_wanted, sheet.cells)).or(Some(sheet));
    }
    best.ok_or_else(|| refusal!("there is no such sheet; --sheet may be {all}"))
}

/// Sizes that a zip file declares may be false, so the parts are unpacked and counted.
fn check_unpacked_size(source: &Source) -> Result<()> {
    let (mut archive, mut bytes) = (zip::ZipArchive::new(source.raw()?)?, 0);
    for part in 0..archive.len() {
        bytes += io::copy(&mut archive.by_index(part)?.take(MAX_WORKBOOK_BYTES + 1), &mut io::sink())?;
        check_size(bytes, MAX_WORKBOOK_BYTES)?;
    }
    Ok(())
}

fn for_each_cell(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(usize, usize, &DataRef) -> Result<()>,
) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    while let Some(cell) = cells.next_cell()? {
        if *cell.get_value() != DataRef::Empty {
            visit(cell.get_position().0 as usize, cell.get_position().1 as usize, cell.get_value())?;
        }
    }
    Ok(())
}

fn spelling(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        // With an exponent, 1.234 cannot be taken for a grouped 1234.
        DataRef::Float(number) if number.fract() != 0.0 => format!("{number:e}"),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(moment) => match moment.as_datetime().filter(|_| moment.is_datetime()) {
            Some(moment) => moment.to_string(),
            None => moment.as_f64().to_string(),
        },
        DataRef::Error(CellErrorType::NA) | DataRef::Empty => String::new(),
        DataRef::Error(error) => error.to_string(),
    }
}
