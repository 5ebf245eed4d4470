//! SAS's data sets and transport files. Neither holds its value labels.

use std::io::BufReader;
use std::ops::ControlFlow;

use anyhow::Result;
use encoding_rs::WINDOWS_1252;
use sas_xport::sas::SasVariableType;
use sas_xport::sas::xport::{XportReader, XportValue};
use sas7bdat::{CellValue, Dataset, LogicalType};

use super::{DAYS_SINCE_1960, Gatherer};
use crate::error::refuse;
use crate::input::dates::{SECONDS_PER_DAY, Time};
use crate::input::limits::{MAX_BYTES, check_size};
use crate::input::records::cell_text;
use crate::input::{Source, Table};

/// Those that release 0.2.0 knew.
const PLAIN_DATE_FORMATS: [&str; 5] = ["DATE", "YYMMDD", "MMDDYY", "DDMMYY", "E8601DA"];
/// The starts of the names of formats, by what their values count. The first list to have a match wins.
const DATETIME_FORMATS: &str = "DATETIME DATEAMPM DT MDYAMPM NLDATM EURDFDT E8601DT E8601DN E8601DZ E8601DX B8601DT B8601DN B8601DZ B8601DX IS8601DT IS8601DN IS8601DZ";
const DATE_FORMATS: &str =
    "DATE DAY DDMMYY DOWNAME JUL MMDDYY MMYY MON QTR WEEK WORDDAT YEAR YY NLDATE EURDF E8601DA B8601DA IS8601DA";
const TIME_FORMATS: &str = "TIME TOD HHMM HOUR MMSS NLTIM E8601T E8601LZ B8601T B8601LZ IS8601T IS8601LZ";
/// A transport file is made of records of this many bytes.
const CARD: u64 = 80;

/// What a column's numbers count.
#[derive(Clone, Copy)]
enum Clock {
    Dates,
    Moments,
    Seconds,
}

impl Clock {
    fn of_format(format: &str) -> Option<Self> {
        let lists = [(DATETIME_FORMATS, Self::Moments), (DATE_FORMATS, Self::Dates), (TIME_FORMATS, Self::Seconds)];
        let format = format.to_uppercase();
        lists.iter().find(|list| list.0.split(' ').any(|start| format.starts_with(start))).map(|list| list.1)
    }

    fn time(self) -> Time {
        if matches!(self, Self::Seconds) { Time::Span } else { Time::Date }
    }

    fn days(self, number: f64) -> f64 {
        match self {
            Self::Dates => number - DAYS_SINCE_1960,
            Self::Moments => (number - DAYS_SINCE_1960 * SECONDS_PER_DAY) / SECONDS_PER_DAY,
            Self::Seconds => number / SECONDS_PER_DAY,
        }
    }
}

/// Unless all times are to be `in_days`, only those are that release 0.2.0 converted.
pub(in crate::input) fn read_data_set(source: Source, in_days: bool) -> Result<Table> {
    check_size(source.size()?, MAX_BYTES)?;
    let (file, mut table) = (Dataset::from_reader(source.raw()?)?, Gatherer::default());
    let mut clocks = Vec::new();
    for column in file.columns() {
        table.add_column(&column.name, matches!(column.logical_type, LogicalType::String | LogicalType::Bytes))?;
        let clock = match column.logical_type {
            _ if !in_days => None,
            LogicalType::Date => Some(Clock::Dates),
            LogicalType::DateTime => Some(Clock::Moments),
            LogicalType::Time => Some(Clock::Seconds),
            _ => column.format.as_deref().and_then(Clock::of_format),
        };
        table.mark(clock.map(Clock::time));
        clocks.push(clock);
    }
    let mut add = |column: usize, cell: &CellValue| {
        let number = match *cell {
            CellValue::Str(text) => return table.text(column, text),
            CellValue::Bytes(text) => return table.text(column, &cell_text(text)),
            CellValue::Null => f64::NAN,
            CellValue::Int32(number) => number.into(),
            CellValue::Int64(number) => number as f64,
            CellValue::Float64(number) => number,
            CellValue::Date(date) if !in_days => Clock::Dates.days(date.days_since_sas_epoch.into()),
            CellValue::DateTime(time) if !in_days => {
                time.seconds_since_sas_epoch as f64 / SECONDS_PER_DAY - DAYS_SINCE_1960
            }
            CellValue::Date(date) => date.days_since_sas_epoch.into(),
            CellValue::DateTime(time) => time.seconds_since_sas_epoch as f64,
            CellValue::Time(time) => time.seconds_since_midnight.into(),
        };
        table.number(column, clocks[column].map_or(number, |clock| clock.days(number)));
        if column + 1 == table.columns.len() { table.end_row() } else { Ok(()) }
    };
    let mut outcome = Ok(());
    file.visit_rows(|row| {
        outcome = row.iter().enumerate().try_for_each(|(column, cell)| add(column, cell));
        Ok(if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    let table = outcome.and_then(|()| table.finish(|_, _| None))?;
    let live_rows = file.metadata().row_count.saturating_sub(file.metadata().deleted_row_count);
    anyhow::ensure!(table.rows as u64 >= live_rows, "it has fewer rows than it declares");
    Ok(table)
}

pub(in crate::input) fn read_transport(source: Source, in_days: bool) -> Result<Table> {
    anyhow::ensure!(source.size()? % CARD == 0, "it ends within a record");
    let file = XportReader::options().add_fallback_encoding(WINDOWS_1252).from_reader(BufReader::new(source.raw()?))?;
    let Some(mut file) = file.next_dataset()? else {
        refuse!("this SAS transport file holds no data set; export it again");
    };
    let (mut table, mut clocks) = (Gatherer::default(), Vec::new());
    for variable in file.schema().variables() {
        table.add_column(variable.full_name(), variable.value_type() == SasVariableType::Character)?;
        let format = variable.full_format().trim_end_matches(|c: char| !c.is_ascii_alphabetic());
        let clock = Clock::of_format(format).filter(|_| in_days || PLAIN_DATE_FORMATS.contains(&format));
        table.mark(clock.map(Clock::time));
        clocks.push(clock);
    }
    anyhow::ensure!(!clocks.is_empty(), "it has no variables");
    while let Some(record) = file.next_record()? {
        for (column, (value, clock)) in record.iter().zip(&clocks).enumerate() {
            match value {
                XportValue::Character(text) => table.text(column, text)?,
                XportValue::Number(number) => table.number(column, clock.map_or(*number, |clock| clock.days(*number))),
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
