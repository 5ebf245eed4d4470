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

use crate::{Malformed, require};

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

/// Arrow trusts the lengths and types in a stream, and panics or allocates without bound if they lie.
fn check_frames(mut rest: &[u8]) -> Result<(), Malformed> {
    let truncated = || Malformed::new("an Arrow stream is truncated");
    loop {
        let (&[0xFF, 0xFF, 0xFF, 0xFF, a, b, c, d], after) = rest.split_first_chunk().ok_or_else(truncated)? else {
            return Err(Malformed::new("not an Arrow stream"));
        };
        let length = u32::from_le_bytes([a, b, c, d]) as usize;
        if length == 0 {
            return Ok(());
        }
        let (header, after) = after.split_at_checked(length).ok_or_else(truncated)?;
        let message = arrow_ipc::root_as_message(header).map_err(Malformed::new)?;
        let body = message.bodyLength();
        rest = usize::try_from(body).ok().and_then(|body| after.get(body..)).ok_or_else(truncated)?;
        let sound = match (message.header_as_schema(), message.header_as_record_batch()) {
            (Some(schema), _) => is_plain(schema),
            (_, Some(batch)) => fits_body(batch, body),
            _ => false,
        };
        require(sound, "an Arrow stream holds more than plain lists of numbers")?;
    }
}

fn is_plain(schema: arrow_ipc::Schema) -> bool {
    let is_number = |field: arrow_ipc::Field| {
        let integer = field.type_as_int().is_some_and(|integer| [8, 16, 32, 64].contains(&integer.bitWidth()));
        let float = field.type_as_floating_point().is_some_and(|float| matches!(float.precision().0, 1 | 2));
        (integer || float) && field.dictionary().is_none() && field.name().is_some()
    };
    let is_list = |field: arrow_ipc::Field| {
        let of_numbers = field.children().is_some_and(|items| items.len() == 1 && items.iter().all(is_number));
        field.type_as_large_list().is_some() && of_numbers && field.dictionary().is_none() && field.name().is_some()
    };
    schema.endianness().equals_to_target_endianness() && schema.fields().is_some_and(|all| all.iter().all(is_list))
}

fn fits_body(batch: arrow_ipc::RecordBatch, body: i64) -> bool {
    let within = |size: i64| (0..=body).contains(&size);
    let (Some(nodes), Some(buffers)) = (batch.nodes(), batch.buffers()) else { return false };
    let is_inside = |buffer: &arrow_ipc::Buffer| {
        within(buffer.offset()) && within(buffer.length()) && within(buffer.offset() + buffer.length())
    };
    // Each list has four buffers, and the second holds its 8-byte offsets.
    let whole_offsets = buffers.iter().skip(1).step_by(4).all(|buffer| buffer.length() % 8 == 0);
    batch.compression().is_none()
        && batch.variadicBufferCounts().is_none_or(|counts| counts.is_empty())
        && within(batch.length())
        && nodes.iter().all(|node| within(node.length()) && node.null_count() == 0)
        && buffers.iter().all(is_inside)
        && whole_offsets
}
