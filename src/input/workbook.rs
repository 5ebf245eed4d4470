//! Reads a sheet of an xlsx workbook, by way of CSV, so that it gets all that the text reader knows.

use std::io::{self, Read};

use anyhow::Result;
use calamine::{CellErrorType, DataRef, Reader, Xlsx};

use super::limits::{MAX_WORKBOOK_BYTES, check_shape, check_size};
use super::source::ReadSeek;
use super::{ReadOptions, Source, Table, text};
use crate::error::{refusal, refuse};
use crate::wording::{listed, quoted};

type Workbook = Xlsx<Box<dyn ReadSeek>>;

pub(super) fn read(source: Source, options: &ReadOptions) -> Result<Table> {
    check_unpacked_size(&source)?;
    let mut workbook = Xlsx::new(source.raw()?).map_err(|error| {
        refusal!("this zip file is not an xlsx workbook ({error}); unpack it, or save it as xlsx or CSV")
    })?;
    let sheets = workbook.sheet_names();
    let Some(sheet) = sheets.iter().find(|&name| options.sheet.as_ref().is_none_or(|wanted| wanted == name)) else {
        refuse!("there is no such sheet; --sheet may be {}", listed(sheets.iter().map(|name| quoted(name)), 10));
    };

    let (mut rows, mut first, mut last) = (0, usize::MAX, 0);
    for_each_cell(&mut workbook, sheet, |row, column, _| {
        (rows, first, last) = (rows.max(row + 1), first.min(column), last.max(column));
        check_shape(rows, last - first + 1)
    })?;
    let as_csv = Source::spool(|spool| {
        let mut writer = csv::Writer::from_writer(spool);
        let (mut written, mut record) = (0, vec![String::new(); (last + 1).saturating_sub(first)]);
        let mut write_until = |row: usize, record: &mut Vec<String>| {
            let blank_rows = std::mem::replace(&mut written, row)..row;
            blank_rows.into_iter().try_for_each(|_| writer.write_record(record.iter_mut().map(std::mem::take)))
        };
        for_each_cell(&mut workbook, sheet, |row, column, value| {
            write_until(row, &mut record)?;
            record[column - first] = spelling(value);
            Ok(())
        })?;
        write_until(rows, &mut record)?;
        Ok(writer.flush()?)
    })?;
    // The numbers were written with points, whatever `--decimal` says of the cells that hold text.
    let mut table = text::read(&as_csv, &ReadOptions { separator: Some(b','), decimal: None, ..options.clone() })?;
    if sheets.len() > 1 && options.sheet.is_none() {
        table.notes.push(format!(
            "read sheet {}, the first of {}; --sheet chooses another",
            quoted(sheet),
            sheets.len()
        ));
    }
    Ok(table)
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
