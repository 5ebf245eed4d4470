//! The values of Arrow arrays, as numbers or as text.

use std::fmt::Display;

use anyhow::{Result, bail};
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType, downcast_integer_array};
use arrow_buffer::ArrowNativeType;
use arrow_schema::{DataType, TimeUnit};

use super::dates::SECONDS_PER_DAY;

fn each<T: ArrowPrimitiveType>(array: &dyn Array, convert: impl Fn(T::Native) -> f64) -> Vec<f64> {
    array.as_primitive::<T>().iter().map(|value| value.map_or(f64::NAN, &convert)).collect()
}

/// A float32 or a decimal of 0.1 means 0.1, and not the double nearest to its bits.
pub(super) fn as_spelt(value: impl Display) -> f64 {
    value.to_string().parse().unwrap_or(f64::NAN)
}

fn decimals<T: DecimalType<Native: Display>>(array: &dyn Array, scale: i8) -> Vec<f64> {
    each::<T>(array, |digits| as_spelt(format_args!("{digits}e{}", -i32::from(scale))))
}

fn ticks<T: ArrowPrimitiveType<Native = i64>>(array: &dyn Array, per_second: f64) -> Vec<f64> {
    each::<T>(array, |ticks| ticks as f64 / per_second / SECONDS_PER_DAY)
}

/// For each row of a dictionary array, the place of its value.
fn keys(array: &dyn Array) -> impl Iterator<Item = Option<usize>> {
    let keys = array.as_any_dictionary().keys();
    let places: Vec<_> = downcast_integer_array!(
        keys => keys.iter().map(|key| key.map(ArrowNativeType::as_usize)).collect(),
        _ => Vec::new()
    );
    places.into_iter()
}

/// The numbers that the same table would give as text. NaN is a missing value, a date is in days, and a span
/// of time in its own ticks.
pub(super) fn numbers(array: &dyn Array) -> Result<Vec<f64>> {
    use {DataType::*, TimeUnit::*};
    Ok(match *array.data_type() {
        Null => vec![f64::NAN; array.len()],
        Float64 => each::<Float64Type>(array, |value| value),
        Float32 => each::<Float32Type>(array, as_spelt),
        Float16 => each::<Float16Type>(array, as_spelt),
        Int8 => each::<Int8Type>(array, f64::from),
        Int16 => each::<Int16Type>(array, f64::from),
        Int32 => each::<Int32Type>(array, f64::from),
        Int64 => each::<Int64Type>(array, |value| value as f64),
        UInt8 => each::<UInt8Type>(array, f64::from),
        UInt16 => each::<UInt16Type>(array, f64::from),
        UInt32 => each::<UInt32Type>(array, f64::from),
        UInt64 => each::<UInt64Type>(array, |value| value as f64),
        Decimal32(_, scale) => decimals::<Decimal32Type>(array, scale),
        Decimal64(_, scale) => decimals::<Decimal64Type>(array, scale),
        Decimal128(_, scale) => decimals::<Decimal128Type>(array, scale),
        Decimal256(_, scale) => decimals::<Decimal256Type>(array, scale),
        Date32 => each::<Date32Type>(array, f64::from),
        Date64 => ticks::<Date64Type>(array, 1e3),
        Timestamp(Second, _) => ticks::<TimestampSecondType>(array, 1.0),
        Timestamp(Millisecond, _) => ticks::<TimestampMillisecondType>(array, 1e3),
        Timestamp(Microsecond, _) => ticks::<TimestampMicrosecondType>(array, 1e6),
        Timestamp(Nanosecond, _) => ticks::<TimestampNanosecondType>(array, 1e9),
        Duration(Second) => each::<DurationSecondType>(array, |value| value as f64),
        Duration(Millisecond) => each::<DurationMillisecondType>(array, |value| value as f64),
        Duration(Microsecond) => each::<DurationMicrosecondType>(array, |value| value as f64),
        Duration(Nanosecond) => each::<DurationNanosecondType>(array, |value| value as f64),
        Time32(Second) => each::<Time32SecondType>(array, f64::from),
        Time32(Millisecond) => each::<Time32MillisecondType>(array, f64::from),
        Time64(Microsecond) => each::<Time64MicrosecondType>(array, |value| value as f64),
        Time64(Nanosecond) => each::<Time64NanosecondType>(array, |value| value as f64),
        Dictionary(..) => {
            let values = numbers(array.as_any_dictionary().values())?;
            keys(array).map(|key| key.and_then(|key| values.get(key).copied()).unwrap_or(f64::NAN)).collect()
        }
        ref other => bail!("values of type {other} are not numbers"),
    })
}

/// Shows `visit` each cell as text, which is `None` where it is missing. A struct is the two ends of an interval.
pub(super) fn for_each_text(array: &dyn Array, visit: &mut dyn FnMut(Option<&str>) -> Result<()>) -> Result<()> {
    match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().iter().try_for_each(visit),
        DataType::LargeUtf8 => array.as_string::<i64>().iter().try_for_each(visit),
        DataType::Utf8View => array.as_string_view().iter().try_for_each(visit),
        DataType::Boolean => array
            .as_boolean()
            .iter()
            .try_for_each(|truth| visit(truth.map(|truth| if truth { "true" } else { "false" }))),
        DataType::Dictionary(..) => {
            let values = texts(array.as_any_dictionary().values())?;
            keys(array).try_for_each(|key| visit(key.and_then(|key| values.get(key)?.as_deref())))
        }
        DataType::Struct(_) => {
            let ends = array.as_struct().columns().iter().map(|end| numbers(end)).collect::<Result<Vec<_>>>()?;
            let is_whole = array.as_struct().columns().iter().all(|end| end.data_type().is_integer());
            let spell = |end: f64| if is_whole { end.to_string() } else { format!("{end:?}") };
            let interval = |row: usize| format!("({}, {}]", spell(ends[0][row]), spell(ends[1][row]));
            (0..array.len()).try_for_each(|row| visit(array.is_valid(row).then(|| interval(row)).as_deref()))
        }
        _ => numbers(array)?.iter().try_for_each(|x| visit((!x.is_nan()).then(|| (x + 0.0).to_string()).as_deref())),
    }
}

pub(super) fn texts(array: &dyn Array) -> Result<Vec<Option<String>>> {
    let mut texts = Vec::new();
    for_each_text(array, &mut |cell| {
        texts.push(cell.map(String::from));
        Ok(())
    })?;
    Ok(texts)
}
