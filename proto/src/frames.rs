//! Arrow trusts the lengths and types in a stream, and panics or allocates without bound if they lie.

use crate::{Malformed, require};

/// Accepts only a whole stream of plain lists of numbers.
pub(crate) fn check_frames(mut rest: &[u8]) -> Result<(), Malformed> {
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
