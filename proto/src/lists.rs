//! Arrow tables whose every column is a list of numbers, as IPC streams.
//!
//! A column of empty lists is left out. In a small table, each column costs more than its values do.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, ArrowPrimitiveType, LargeListArray, PrimitiveArray, RecordBatch};
use arrow_buffer::{Buffer, OffsetBuffer};
use arrow_ipc::reader::StreamDecoder;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::Field;
use bytes::Bytes;

use crate::Malformed;
use crate::frames::check_frames;

/// Builds a table with a row for each item.
pub(crate) struct TableWriter<'a, T> {
    items: &'a [T],
    columns: Vec<(&'static str, ArrayRef)>,
}

impl<'a, T> TableWriter<'a, T> {
    pub(crate) fn new(items: &'a [T]) -> Self {
        Self { items, columns: Vec::new() }
    }

    pub(crate) fn column<P: ArrowPrimitiveType>(
        mut self,
        name: &'static str,
        list: impl Fn(&'a T) -> Cow<'a, [P::Native]>,
    ) -> Self {
        let lists: Vec<_> = self.items.iter().map(list).collect();
        if !self.columns.is_empty() && lists.iter().all(|list| list.is_empty()) {
            return self;
        }
        let offsets = OffsetBuffer::from_lengths(lists.iter().map(|list| list.len()));
        let values = Arc::new(PrimitiveArray::<P>::new(lists.concat().into(), None));
        let field = Arc::new(Field::new_list_field(P::DATA_TYPE, false));
        self.columns.push((name, Arc::new(LargeListArray::new(field, offsets, values, None))));
        self
    }

    pub(crate) fn finish(self) -> Result<Bytes, Malformed> {
        let batch = RecordBatch::try_from_iter(self.columns)?;
        let bytes = Vec::with_capacity(batch.get_array_memory_size() + 8192);
        let mut writer = StreamWriter::try_new(bytes, &batch.schema())?;
        writer.write(&batch)?;
        Ok(writer.into_inner()?.into())
    }
}

pub(crate) struct TableReader(RecordBatch);

impl TableReader {
    pub(crate) fn new(bytes: Bytes) -> Result<Self, Malformed> {
        check_frames(&bytes)?;
        let batch = StreamDecoder::new().decode(&mut Buffer::from(bytes))?;
        batch.map(Self).ok_or_else(|| Malformed::new("an Arrow stream holds no table"))
    }

    pub(crate) fn rows(&self) -> usize {
        self.0.num_rows()
    }

    /// A function from a row to its list.
    pub(crate) fn column<'a, P: ArrowPrimitiveType>(
        &'a self,
        name: &str,
    ) -> Result<impl Fn(usize) -> &'a [P::Native] + use<'a, P>, Malformed> {
        let parts = |column: &'a ArrayRef| {
            let lists = column.as_list_opt::<i64>()?;
            Some((lists.value_offsets(), lists.values().as_primitive_opt::<P>()?.values()))
        };
        let mistyped = || Malformed::new(format!("column {name} is mistyped"));
        let parts = self.0.column_by_name(name).map(|column| parts(column).ok_or_else(mistyped)).transpose()?;
        Ok(move |row: usize| {
            parts.map_or(&[][..], |(offsets, values)| &values[offsets[row] as usize..offsets[row + 1] as usize])
        })
    }
}
