//! Stata's `.dta` files.

use anyhow::Result;
use chrono::{Datelike, Months, NaiveDate};
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::value::Value;
use dta::stata::dta::variable_type::VariableType;

use super::{DAYS_SINCE_1960, Gatherer};
use crate::input::arrays::as_spelt;
use crate::input::dates::{SECONDS_PER_DAY, Time};
use crate::input::records::cell_text;
use crate::input::{Source, Table};

/// From 0001, where `chrono` counts from, to 1970.
const DAYS_SINCE_YEAR_1: i32 = 719_163;

/// Unless all dates are to be `in_days`, weeks, months, quarters and half-years stay as counts.
pub(in crate::input) fn read(source: Source, in_days: bool) -> Result<Table> {
    // Some programs write Windows-1252 where the format asks for UTF-8.
    read_with(&source, DtaReader::new, in_days).or_else(|error| {
        read_with(&source, || DtaReader::new().encoding(encoding_rs::WINDOWS_1252), in_days).map_err(|_| error)
    })
}

fn read_with(source: &Source, reader: impl Fn() -> DtaReader, in_days: bool) -> Result<Table> {
    let records = || {
        let mut notes = reader().from_reader(source.raw()?).read_header()?.read_schema()?;
        notes.skip_to_end()?;
        anyhow::Ok(notes.into_record_reader()?)
    };
    // Long strings and labels follow the rows that use them.
    let (mut tail, mut long_strings, mut sets) = (records()?, LongStringTable::for_reading(), Vec::new());
    tail.skip_to_end()?;
    let mut tail = tail.into_long_string_reader()?;
    tail.read_remaining_into(&mut long_strings)?;
    let mut tail = tail.into_value_label_reader()?;
    while let Some(set) = tail.read_value_label_set()? {
        sets.push(set);
    }
    drop(tail);

    let (mut records, mut table) = (records()?, Gatherer::default());
    let variables = records.schema().variables().to_vec();
    for variable in &variables {
        let is_text = matches!(variable.variable_type(), VariableType::FixedString(_) | VariableType::LongString);
        table.add_column(variable.name(), is_text)?;
        table.mark(days(0.0, variable.format(), in_days).map(|_| Time::Date));
    }
    while let Some(record) = records.read_record()? {
        for (column, (value, variable)) in record.values().iter().zip(&variables).enumerate() {
            let number = match value {
                Value::Byte(value) => value.present().map(f64::from),
                Value::Int(value) => value.present().map(f64::from),
                Value::Long(value) => value.present().map(f64::from),
                Value::Float(value) => value.present().map(as_spelt),
                Value::Double(value) => value.present(),
                Value::String(text) => {
                    table.text(column, text)?;
                    continue;
                }
                Value::LongStringRef(place) => {
                    let text = long_strings.get(place).map(|text| cell_text(text.data()).replace('\0', ""));
                    table.text(column, &text.unwrap_or_default())?;
                    continue;
                }
            };
            table.number(
                column,
                number.map_or(f64::NAN, |number| days(number, variable.format(), in_days).unwrap_or(number)),
            );
        }
        table.end_row()?;
    }
    let own: Vec<_> =
        variables.iter().map(|own| sets.iter().find(|set| set.name() == own.value_label_name())).collect();
    table.finish(|column, value| own[column].filter(|_| value.fract() == 0.0)?.label_for(value as i32))
}

/// `None` if the format is not that of a date. A longer period stands for its first day.
fn days(number: f64, format: &str, has_periods: bool) -> Option<f64> {
    let after_months = |months: f64| {
        let start = NaiveDate::from_ymd_opt(0, 1, 1)?.checked_add_months(Months::new((1960.0 * 12.0 + months) as u32));
        Some(start.map_or(f64::NAN, |start| (start.num_days_from_ce() - DAYS_SINCE_YEAR_1).into()))
    };
    match format.trim_start_matches(['%', '-']).as_bytes() {
        [b't', b'd', ..] | [b'd', ..] => Some(number - DAYS_SINCE_1960),
        [b't', b'c' | b'C', ..] if !has_periods => Some(number / 1e3 / SECONDS_PER_DAY - DAYS_SINCE_1960),
        _ if !has_periods => None,
        [b't', b'c' | b'C', ..] => Some((number / 1e3 - DAYS_SINCE_1960 * SECONDS_PER_DAY) / SECONDS_PER_DAY),
        [b't', b'w', ..] => Some(after_months(12.0 * number.div_euclid(52.0))? + 7.0 * number.rem_euclid(52.0)),
        [b't', b'm', ..] => after_months(number),
        [b't', b'q', ..] => after_months(3.0 * number),
        [b't', b'h', ..] => after_months(6.0 * number),
        _ => None,
    }
}
