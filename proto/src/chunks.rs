//! Carries Arrow streams of any size in messages that stay under gRPC's limit of 4 MiB.

use bytes::Bytes;

use crate::v1::Chunk;
use crate::{Malformed, require};

const CHUNK_BYTES: usize = 1 << 20;

/// Cuts `bytes` into pieces, without copying.
pub fn chunks(bytes: Bytes) -> impl Iterator<Item = Chunk> {
    (0..bytes.len()).step_by(CHUNK_BYTES).map(move |start| {
        let end = bytes.len().min(start + CHUNK_BYTES);
        Chunk { bytes: bytes.slice(start..end), last: end == bytes.len() }
    })
}

/// Puts pieces together again.
#[derive(Debug, Default)]
pub struct Assembler(Vec<u8>);

impl Assembler {
    /// Returns the whole once its last piece is in. A whole of more than `limit` bytes is refused.
    pub fn push(&mut self, chunk: Option<Chunk>, limit: usize) -> Result<Option<Bytes>, Malformed> {
        let chunk = chunk.ok_or_else(|| Malformed::new("a message lacks its chunk"))?;
        require(self.0.len() + chunk.bytes.len() <= limit, "a chunked message is larger than anything asked for")?;
        if chunk.last && self.0.is_empty() {
            return Ok(Some(chunk.bytes));
        }
        self.0
            .try_reserve(chunk.bytes.len())
            .map_err(|_| Malformed::new("a chunked message does not fit in memory"))?;
        self.0.extend_from_slice(&chunk.bytes);
        Ok(chunk.last.then(|| std::mem::take(&mut self.0).into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_join_up_to_the_limit_and_no_further() {
        let whole: Bytes = (0..2 * CHUNK_BYTES + 5).map(|index| (index % 251) as u8).collect();
        let join = |limit| {
            let mut assembler = Assembler::default();
            chunks(whole.clone()).map(|chunk| assembler.push(Some(chunk), limit)).collect::<Result<Vec<_>, _>>()
        };
        assert_eq!(join(whole.len()), Ok(vec![None, None, Some(whole.clone())]));
        assert!(join(whole.len() - 1).is_err());
    }
}
