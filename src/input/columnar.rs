//! Reads Parquet and Arrow files and data frames, whose columns have types already.

use std::io;

use anyhow::Result;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, Float64Array, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, Field, FieldRef, Schema};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::reader::ChunkReader;

use super::arrays::{for_each_text, numbers, texts};
use super::limits::{MAX_BYTES, MAX_CELL_BYTES, check_shape, check_size, reserve};
use super::source::head;
use super::table::{Category, TextBuilder};
use super::{Cells, Source, Table};
use crate::error::refuse;
use crate::wording::quoted;

/// Each column of a Parquet file takes far more memory while it is open than its values do, so few are open at once.
const COLUMNS_AT_ONCE: usize = 256;
const MOST_PASSES: usize = 64;

/// Which columns are categories because of their type, whatever their cells look like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    /// None, as in release 0.1.0.
    Nothing,
    /// Dictionaries. The strings in a file may well be numbers that were never converted.
    Dictionaries,
    /// Strings too, as the maker of a data frame has seen its types.
    Everything,
}

pub(super) fn read_parquet(source: Source, trust: Trust) -> Result<Table> {
    fn read<F: ChunkReader + 'static>(file: impl Fn() -> io::Result<F>, trust: Trust) -> Result<Table> {
        let mut found = ArrowReaderMetadata::load(&file()?, ArrowReaderOptions::new())?;
        let schema = found.schema().clone();
        // The reader cannot make a dictionary of Booleans, which have two levels in any case.
        let is_of_truths =
            |field: &FieldRef| matches!(field.data_type(), DataType::Dictionary(_, own) if **own == DataType::Boolean);
        if schema.fields().iter().any(is_of_truths) {
            let plain = |field: &FieldRef| {
                if is_of_truths(field) {
                    Field::new(field.name(), DataType::Boolean, field.is_nullable())
                } else {
                    (**field).clone()
                }
            };
            let fields: Vec<Field> = schema.fields().iter().map(plain).collect();
            found = ArrowReaderMetadata::try_new(
                found.metadata().clone(),
                ArrowReaderOptions::new().with_schema(Schema::new(fields).into()),
            )?;
        }
        let (groups, width) = (found.metadata().row_groups(), schema.fields().len());
        let rows = groups.iter().fold(0_usize, |rows, group| rows.saturating_add(group.num_rows() as usize));
        let chunks = groups.iter().flat_map(|group| group.columns());
        check_shape(rows, width)?;
        check_size(chunks.fold(0, |bytes, chunk| bytes.saturating_add(chunk.uncompressed_size() as u64)), MAX_BYTES)?;
        let (mut columns, mut text_bytes, at_once) = (Vec::new(), 0, COLUMNS_AT_ONCE.max(width / MOST_PASSES));
        for first in (0..width).step_by(at_once) {
            let some = ProjectionMask::roots(found.parquet_schema(), first..width.min(first + at_once));
            let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file()?, found.clone());
            columns.extend(columns_of(&mut builder.with_projection(some).build()?, rows, trust, &mut text_bytes)?);
        }
        Ok(without_index(Table::new(columns)?, &schema, trust))
    }
    match source {
        Source::File(file) => read(|| file.try_clone(), trust),
        Source::Memory(bytes) => read(|| Ok(bytes.clone()), trust),
    }
}

pub(super) fn read_arrow(source: Source, trust: Trust) -> Result<Table> {
    let mut batches: Box<dyn RecordBatchReader> = if head(source.raw()?, 6)? == b"ARROW1" {
        Box::new(FileReader::try_new(source.raw()?, None)?)
    } else {
        Box::new(StreamReader::try_new(source.raw()?, None)?)
    };
    collect(&mut batches, trust).map(|table| without_index(table, &batches.schema(), trust))
}

/// pandas saves its index as columns, and lists them.
fn without_index(mut table: Table, schema: &Schema, trust: Trust) -> Table {
    let noted = schema.metadata().get("pandas").filter(|_| trust != Trust::Nothing);
    let noted: serde_json::Value = noted.and_then(|text| text.parse().ok()).unwrap_or_default();
    let names = noted["index_columns"].as_array().into_iter().flatten().filter_map(serde_json::Value::as_str);
    for (level, place) in names.filter_map(|name| schema.index_of(name).ok()).enumerate() {
        table.set_aside.push((place, "pandas' index; --include keeps it"));
        table.key = if level == 0 { place } else { table.key };
    }
    table
}

pub(super) fn collect(batches: &mut dyn RecordBatchReader, trust: Trust) -> Result<Table> {
    Table::new(columns_of(batches, 0, trust, &mut 0)?)
}

fn columns_of(
    batches: &mut dyn RecordBatchReader,
    expected_rows: usize,
    trust: Trust,
    text_bytes: &mut u64,
) -> Result<Vec<(String, Cells)>> {
    let schema = batches.schema();
    check_shape(0, schema.fields().len())?;
    let columns = schema.fields().iter().map(|field| Growing::new(field, expected_rows, trust));
    let (mut columns, mut rows) = (columns.collect::<Result<Vec<_>>>()?, 0_usize);
    for batch in batches {
        let (batch, rows_before) = (batch?, rows);
        rows = rows.saturating_add(batch.num_rows());
        check_shape(rows, columns.len())?;
        for ((column, array), field) in columns.iter_mut().zip(batch.columns()).zip(schema.fields()) {
            let mut row = rows_before;
            column.extend(array, &mut |cell| {
                (row, *text_bytes) = (row + 1, *text_bytes + cell.len() as u64);
                if cell.len() > MAX_CELL_BYTES {
                    let name = quoted(field.name());
                    refuse!("row {row}, column {name} is longer than the limit of {MAX_CELL_BYTES} bytes; shorten it");
                }
                check_size(*text_bytes, MAX_BYTES)
            })?;
        }
    }
    let names = schema.fields().iter().map(|field| field.name().trim().to_owned());
    Ok(names.zip(columns.into_iter().map(Growing::finish)).collect())
}

enum Growing {
    Numbers(Vec<f64>),
    /// The caller's own doubles, for as long as there is only one batch of them.
    Shared(Float64Array),
    Text(Box<TextBuilder>, Option<Category>),
    Unsupported(String),
}

impl Growing {
    fn new(field: &Field, rows: usize, trust: Trust) -> Result<Self> {
        use DataType::*;
        let (plain, is_dictionary) = match field.data_type() {
            Dictionary(_, values) => (&**values, true),
            plain => (plain, false),
        };
        let is_category = if is_dictionary { trust != Trust::Nothing } else { trust == Trust::Everything };
        let text = || {
            let order = (field.dict_is_ordered() == Some(true)).then(Vec::new);
            Self::Text(
                Box::new(TextBuilder::with_capacity(0, 0, 0)),
                is_category.then_some(Category { order, codes: None }),
            )
        };
        Ok(match plain {
            Boolean | Utf8 | LargeUtf8 | Utf8View => text(),
            Date32 | Date64 | Timestamp(..) | Duration(_) | Null => Self::Numbers(reserve(rows)?),
            number if number.is_numeric() && is_dictionary && is_category => text(),
            number if number.is_numeric() => Self::Numbers(reserve(rows)?),
            other => Self::Unsupported(format!("values of type {other}")),
        })
    }

    /// `check` sees each cell of text.
    fn extend(&mut self, array: &dyn Array, check: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
        let whole = array.as_primitive_opt::<Float64Type>().filter(|doubles| doubles.null_count() == 0);
        match (&mut *self, whole) {
            (Self::Numbers(values), Some(whole)) if values.capacity() == 0 => *self = Self::Shared(whole.clone()),
            (Self::Numbers(values), Some(whole)) => values.extend_from_slice(whole.values()),
            (Self::Numbers(values), None) => values.extend(numbers(array)?),
            (Self::Shared(first), _) => *self = Self::Numbers([first.values(), &numbers(array)?[..]].concat()),
            (Self::Text(text, category), _) => {
                if let (Some(Category { order: Some(order), .. }), Some(dictionary)) =
                    (category, array.as_any_dictionary_opt())
                    && dictionary.values().len() > order.len()
                {
                    *order = texts(dictionary.values())?.iter().flatten().map(|level| level.trim().into()).collect();
                }
                for_each_text(array, &mut |cell| {
                    check(cell.unwrap_or_default())?;
                    text.append_option(cell.map(str::trim));
                    Ok(())
                })?;
            }
            (Self::Unsupported(_), _) => {}
        }
        Ok(())
    }

    fn finish(self) -> Cells {
        match self {
            Self::Numbers(values) => Cells::numbers(values),
            Self::Shared(values) => Cells::Numbers(values),
            Self::Text(mut text, None) => Cells::Text(text.finish()),
            Self::Text(mut text, Some(category)) => Cells::Category(text.finish(), category),
            Self::Unsupported(reason) => Cells::Skipped(reason),
        }
    }
}
