//! Reads Parquet and Arrow files, whose columns have types already.

use anyhow::Result;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, RecordBatchReader};
use arrow_cast::cast;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, TimeUnit};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::reader::ChunkReader;

use super::dates::SECONDS_PER_DAY;
use super::limits::{MAX_BYTES, MAX_CELL_BYTES, check_shape, check_size, reserve};
use super::source::head;
use super::table::TextBuilder;
use super::{Cells, Source, Table};
use crate::failure::refuse;
use crate::wording::quoted;

pub(super) fn read_parquet(source: Source) -> Result<Table> {
    fn read(file: impl ChunkReader + 'static) -> Result<Table> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(file)?;
        let groups = builder.metadata().row_groups();
        let rows = groups.iter().fold(0_usize, |rows, group| rows.saturating_add(group.num_rows() as usize));
        let chunks = groups.iter().flat_map(|group| group.columns());
        check_shape(rows, builder.schema().fields().len())?;
        check_size(chunks.fold(0, |bytes, chunk| bytes.saturating_add(chunk.uncompressed_size() as u64)), MAX_BYTES)?;
        collect(builder.build()?, rows)
    }
    match source {
        Source::File(file) => read(file),
        Source::Memory(bytes) => read(bytes),
    }
}

pub(super) fn read_arrow(source: Source) -> Result<Table> {
    if head(source.raw()?, 6)? == b"ARROW1" {
        collect(FileReader::try_new(source.raw()?, None)?, 0)
    } else {
        collect(StreamReader::try_new(source.raw()?, None)?, 0)
    }
}

fn collect(batches: impl RecordBatchReader, expected_rows: usize) -> Result<Table> {
    let schema = batches.schema();
    check_shape(0, schema.fields().len())?;
    let columns = schema.fields().iter().map(|field| Growing::new(field.data_type(), expected_rows));
    let (mut columns, mut rows, mut text_bytes) = (columns.collect::<Result<Vec<_>>>()?, 0_usize, 0);
    for batch in batches {
        let batch = batch?;
        rows = rows.saturating_add(batch.num_rows());
        check_shape(rows, columns.len())?;
        for ((column, array), field) in columns.iter_mut().zip(batch.columns()).zip(schema.fields()) {
            if let Some(row) = column.extend(array, &mut text_bytes)? {
                let (row, name) = (rows - batch.num_rows() + row + 1, quoted(field.name()));
                refuse!("row {row}, column {name} is longer than the limit of {MAX_CELL_BYTES} bytes; shorten it");
            }
        }
    }
    let names = schema.fields().iter().map(|field| field.name().trim().to_owned());
    Table::new(names.zip(columns.into_iter().map(Growing::finish)).collect())
}

enum Growing {
    Numbers(Vec<f64>),
    Text(Box<TextBuilder>),
    Unsupported(String),
}

/// The type of a dictionary's values, or else the type itself.
fn plain(data_type: &DataType) -> &DataType {
    if let DataType::Dictionary(_, values) = data_type { values } else { data_type }
}

impl Growing {
    fn new(data_type: &DataType, rows: usize) -> Result<Self> {
        use DataType::*;
        Ok(match plain(data_type) {
            Boolean | Utf8 | LargeUtf8 | Utf8View => Self::Text(Box::new(TextBuilder::with_capacity(0, 0, 0))),
            Date32 | Date64 | Timestamp(..) | Duration(_) | Null => Self::Numbers(reserve(rows)?),
            number if number.is_numeric() => Self::Numbers(reserve(rows)?),
            other => Self::Unsupported(format!("values of type {other}")),
        })
    }

    /// Returns the row of any cell that is too long.
    fn extend(&mut self, array: &dyn Array, text_bytes: &mut u64) -> Result<Option<usize>> {
        match self {
            Self::Numbers(values) => values.extend(numbers(&cast(array, plain(array.data_type()))?)?),
            Self::Text(text) => {
                let strings = cast(array, &DataType::Utf8View)?;
                for (row, cell) in strings.as_string_view().iter().enumerate() {
                    if cell.is_some_and(|cell| cell.len() > MAX_CELL_BYTES) {
                        return Ok(Some(row));
                    }
                    *text_bytes += cell.map_or(0, str::len) as u64;
                    check_size(*text_bytes, MAX_BYTES)?;
                    text.append_option(cell.map(str::trim));
                }
            }
            Self::Unsupported(_) => {}
        }
        Ok(None)
    }

    fn finish(self) -> Cells {
        match self {
            Self::Numbers(values) => Cells::numbers(values),
            Self::Text(mut text) => Cells::Text(text.finish()),
            Self::Unsupported(reason) => Cells::Skipped(reason),
        }
    }
}

/// The numbers that the same table would give as text.
fn numbers(array: &dyn Array) -> Result<Vec<f64>> {
    let days = |per_second: f64| -> Result<Vec<f64>> {
        let ticks = cast(array, &DataType::Int64)?;
        let to_days = |ticks: Option<i64>| ticks.map_or(f64::NAN, |ticks| ticks as f64 / per_second / SECONDS_PER_DAY);
        Ok(ticks.as_primitive::<Int64Type>().iter().map(to_days).collect())
    };
    let doubles = match array.data_type() {
        DataType::Timestamp(TimeUnit::Second, _) => return days(1.0),
        DataType::Timestamp(TimeUnit::Millisecond, _) | DataType::Date64 => return days(1e3),
        DataType::Timestamp(TimeUnit::Microsecond, _) => return days(1e6),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => return days(1e9),
        DataType::Date32 | DataType::Duration(_) => cast(&cast(array, &DataType::Int64)?, &DataType::Float64)?,
        exact if exact.is_integer() || matches!(exact, DataType::Float64 | DataType::Null) => {
            cast(array, &DataType::Float64)?
        }
        // A float32 or a decimal of 0.1 means 0.1, and not the double nearest to its bits.
        _ => cast(&cast(array, &DataType::Utf8)?, &DataType::Float64)?,
    };
    Ok(doubles.as_primitive::<Float64Type>().iter().map(|value| value.unwrap_or(f64::NAN)).collect())
}
