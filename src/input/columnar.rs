//! Reads Parquet and Arrow files and data frames, whose columns have types already.

use std::io;

use anyhow::Result;
use arrow_array::{RecordBatchIterator, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Schema};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::reader::ChunkReader;

use super::growing::{Growing, Orders, Trust, Typing};
use super::limits::{MAX_BYTES, MAX_CELL_BYTES, check_shape, check_size};
use super::source::head;
use super::{Cells, Source, Table};
use crate::error::refuse;
use crate::wording::quoted;

/// Each column of a Parquet file takes far more memory while it is open than its values do, so few are open at once.
const COLUMNS_AT_ONCE: usize = 256;
const MOST_PASSES: usize = 64;

pub(super) fn read_parquet(source: Source, typing: Typing) -> Result<Table> {
    fn read<F: ChunkReader + 'static>(file: impl Fn() -> io::Result<F>, typing: Typing) -> Result<Table> {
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
        // Parquet has no ordered type. Only Arrow's C++ writer, which pandas and R use, stores levels in their order.
        let is_faithful = found.metadata().file_metadata().created_by().is_some_and(|by| by.starts_with("parquet-cpp"));
        let orders = if is_faithful { Orders::OfText } else { Orders::Lost };
        let typing = if typing.keeps_meanings { Typing { orders, ..typing } } else { typing };
        let every_group: Vec<usize> = (0..groups.len()).collect();
        let (mut columns, mut text_bytes, at_once) = (Vec::new(), 0, COLUMNS_AT_ONCE.max(width / MOST_PASSES));
        for first in (0..width).step_by(at_once) {
            let some = ProjectionMask::roots(found.parquet_schema(), first..width.min(first + at_once));
            let fields = &schema.fields()[first..width.min(first + at_once)];
            let reader = |groups: &[usize]| {
                let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file()?, found.clone());
                anyhow::Ok(builder.with_projection(some.clone()).with_row_groups(groups.into()).build()?)
            };
            // A batch that spans two row groups loses the order of their dictionaries.
            let is_ordered = typing.keeps_meanings && fields.iter().any(|field| field.dict_is_ordered() == Some(true));
            let runs = every_group.chunks(if is_ordered { 1 } else { usize::MAX });
            let batches = runs.flat_map(|run| match reader(run) {
                Ok(reader) => Box::new(reader) as Box<dyn Iterator<Item = _>>,
                Err(error) => Box::new(std::iter::once(Err(ArrowError::ExternalError(error.into())))),
            });
            let mut batches = RecordBatchIterator::new(batches, Schema::new(fields).into());
            columns.extend(columns_of(&mut batches, rows, typing, &mut text_bytes)?);
        }
        Ok(without_index(Table::new(columns)?, &schema, typing))
    }
    match source {
        Source::File(file) => read(|| file.try_clone(), typing),
        Source::Memory(bytes) => read(|| Ok(bytes.clone()), typing),
    }
}

pub(super) fn read_arrow(source: Source, typing: Typing) -> Result<Table> {
    let mut batches: Box<dyn RecordBatchReader> = if head(source.raw()?, 6)? == b"ARROW1" {
        Box::new(FileReader::try_new(source.raw()?, None)?)
    } else {
        Box::new(StreamReader::try_new(source.raw()?, None)?)
    };
    collect(&mut batches, typing).map(|table| without_index(table, &batches.schema(), typing))
}

/// pandas saves its index as columns, and lists them.
fn without_index(mut table: Table, schema: &Schema, typing: Typing) -> Table {
    let noted = schema.metadata().get("pandas").filter(|_| typing.trust != Trust::Nothing);
    let noted: serde_json::Value = noted.and_then(|text| text.parse().ok()).unwrap_or_default();
    let names = noted["index_columns"].as_array().into_iter().flatten().filter_map(serde_json::Value::as_str);
    for (level, place) in names.filter_map(|name| schema.index_of(name).ok()).enumerate() {
        table.set_aside.push((place, "pandas' index; --include keeps it"));
        table.key = if level == 0 { place } else { table.key };
    }
    table
}

pub(super) fn collect(batches: &mut dyn RecordBatchReader, typing: Typing) -> Result<Table> {
    Table::new(columns_of(batches, 0, typing, &mut 0)?)
}

fn columns_of(
    batches: &mut dyn RecordBatchReader,
    expected_rows: usize,
    typing: Typing,
    text_bytes: &mut u64,
) -> Result<Vec<(String, Cells)>> {
    let schema = batches.schema();
    check_shape(0, schema.fields().len())?;
    let columns = schema.fields().iter().map(|field| Growing::new(field, expected_rows, typing));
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
