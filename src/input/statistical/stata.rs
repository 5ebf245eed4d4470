//! Stata's `.dta` files.

use anyhow::Result;
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::value::Value;
use dta::stata::dta::variable_type::VariableType;

use super::{DAYS_SINCE_1960, Gatherer};
use crate::input::arrays::as_spelt;
use crate::input::dates::SECONDS_PER_DAY;
use crate::input::records::cell_text;
use crate::input::{Source, Table};

pub(in crate::input) fn read(source: Source) -> Result<Table> {
    let records = || {
        let mut notes = DtaReader::new().from_reader(source.raw()?).read_header()?.read_schema()?;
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
            table.number(column, number.map_or(f64::NAN, |number| in_days_if_dated(number, variable.format())));
        }
        table.end_row()?;
    }
    let own: Vec<_> =
        variables.iter().map(|own| sets.iter().find(|set| set.name() == own.value_label_name())).collect();
    table.finish(|column, value| own[column].filter(|_| value.fract() == 0.0)?.label_for(value as i32))
}

fn in_days_if_dated(number: f64, format: &str) -> f64 {
    match format.trim_start_matches(['%', '-']).as_bytes() {
        [b't', b'd', ..] | [b'd', ..] => number - DAYS_SINCE_1960,
        [b't', b'c' | b'C', ..] => number / 1e3 / SECONDS_PER_DAY - DAYS_SINCE_1960,
        _ => number,
    }
}
