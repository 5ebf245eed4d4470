//! SAS's data sets and transport files. Neither holds its value labels.

use std::io::BufReader;
use std::ops::ControlFlow;

use anyhow::Result;
use sas_xport::sas::SasVariableType;
use sas_xport::sas::xport::{XportReader, XportValue};
use sas7bdat::{CellValue, Dataset, LogicalType};

use super::{DAYS_SINCE_1960, Gatherer};
use crate::error::refuse;
use crate::input::dates::SECONDS_PER_DAY;
use crate::input::limits::{MAX_BYTES, check_size};
use crate::input::records::cell_text;
use crate::input::{Source, Table};

const DATE_FORMATS: [&str; 5] = ["DATE", "YYMMDD", "MMDDYY", "DDMMYY", "E8601DA"];
/// A transport file is made of records of this many bytes.
const CARD: u64 = 80;

pub(in crate::input) fn read_data_set(source: Source) -> Result<Table> {
    check_size(source.size()?, MAX_BYTES)?;
    let (file, mut table) = (Dataset::from_reader(source.raw()?)?, Gatherer::default());
    for column in file.columns() {
        table.add_column(&column.name, matches!(column.logical_type, LogicalType::String | LogicalType::Bytes))?;
    }
    let mut add = |column: usize, cell: &CellValue| {
        let number = match *cell {
            CellValue::Str(text) => return table.text(column, text),
            CellValue::Bytes(text) => return table.text(column, &cell_text(text)),
            CellValue::Null => f64::NAN,
            CellValue::Int32(number) => number.into(),
            CellValue::Int64(number) => number as f64,
            CellValue::Float64(number) => number,
            CellValue::Date(date) => f64::from(date.days_since_sas_epoch) - DAYS_SINCE_1960,
            CellValue::DateTime(time) => time.seconds_since_sas_epoch as f64 / SECONDS_PER_DAY - DAYS_SINCE_1960,
            CellValue::Time(time) => time.seconds_since_midnight.into(),
        };
        table.number(column, number);
        if column + 1 == table.columns.len() { table.end_row() } else { Ok(()) }
    };
    let mut outcome = Ok(());
    file.visit_rows(|row| {
        outcome = row.iter().enumerate().try_for_each(|(column, cell)| add(column, cell));
        Ok(if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    let table = outcome.and_then(|()| table.finish(|_, _| None))?;
    anyhow::ensure!(table.rows as u64 == file.metadata().row_count, "it has fewer rows than it declares");
    Ok(table)
}

pub(in crate::input) fn read_transport(source: Source) -> Result<Table> {
    anyhow::ensure!(source.size()? % CARD == 0, "it ends within a record");
    let Some(mut file) = XportReader::from_reader(BufReader::new(source.raw()?))?.next_dataset()? else {
        refuse!("this SAS transport file holds no data set; export it again");
    };
    let (mut table, mut shifts) = (Gatherer::default(), Vec::new());
    for variable in file.schema().variables() {
        table.add_column(variable.full_name(), variable.value_type() == SasVariableType::Character)?;
        let is_date =
            DATE_FORMATS.contains(&variable.full_format().trim_end_matches(|c: char| !c.is_ascii_alphabetic()));
        shifts.push(if is_date { DAYS_SINCE_1960 } else { 0.0 });
    }
    anyhow::ensure!(!shifts.is_empty(), "it has no variables");
    while let Some(record) = file.next_record()? {
        for (column, (value, shift)) in record.iter().zip(&shifts).enumerate() {
            match value {
                XportValue::Character(text) => table.text(column, text)?,
                XportValue::Number(number) => table.number(column, number - shift),
            }
        }
        table.end_row()?;
    }
    let mut table = table.finish(|_, _| None)?;
    if file.next_dataset()?.is_some() {
        table.notes.push("read the first of the file's data sets".into());
    }
    Ok(table)
}
