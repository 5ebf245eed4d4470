//! Puts a file in an object store, whole or not at all.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::time::Duration;

use bytes::Bytes;
use object_store::{MultipartId, ObjectStoreExt, Result};
use tracing::warn;

use super::object::Object;

/// The least that S3 allows.
const PART_BYTES: u64 = 5 << 20;
/// S3 allows no more.
const MOST_PARTS: u64 = 10_000;
/// The client does not show how much of a part has gone, so a part that is slower than this counts as stalled.
const SLOWEST_BYTES_PER_SECOND: f64 = 16_384.0;

fn next_part(file: &File, bytes: u64) -> io::Result<Bytes> {
    let mut part = Vec::new();
    file.take(bytes).read_to_end(&mut part)?;
    Ok(part.into())
}

impl Object {
    pub(super) fn upload(&self, mut file: &File) -> io::Result<()> {
        let size = file.metadata()?.len();
        file.rewind()?;
        if size <= PART_BYTES {
            let whole = next_part(file, size)?;
            return Ok(self.send(whole.len(), || self.store.put(&self.key, whole.clone().into())).map(drop)?);
        }
        let id = self.insist(Duration::ZERO, || self.store.create_multipart(&self.key))?;
        self.send_parts(file, size, &id).inspect_err(|_| {
            if let Err(error) = self.wait(Duration::ZERO, self.store.abort_multipart(&self.key, &id)) {
                warn!(key = %self.key, upload = id, %error, "cannot remove the parts of a failed upload");
            }
        })
    }

    fn send_parts(&self, file: &File, size: u64, id: &MultipartId) -> io::Result<()> {
        let (mut parts, part_bytes) = (Vec::new(), PART_BYTES.max(size.div_ceil(MOST_PARTS)));
        for place in 0..size.div_ceil(part_bytes) as usize {
            let part = next_part(file, part_bytes)?;
            parts.push(self.send(part.len(), || self.store.put_part(&self.key, id, place, part.clone().into()))?);
        }
        Ok(self.send(PART_BYTES as usize, || self.store.complete_multipart(&self.key, id, parts.clone())).map(drop)?)
    }

    /// It gives way to a signal, so that there is time to remove the parts.
    fn send<T, F: Future<Output = Result<T>>>(&self, bytes: usize, request: impl Fn() -> F) -> Result<T> {
        let unless_interrupted = || async {
            let mut interruptions = self.interruptions.clone();
            tokio::select! {
                answer = request() => answer,
                _ = interruptions.wait_for(|&interrupted| interrupted) => {
                    Err(object_store::Error::Generic { store: "upload", source: "interrupted".into() })
                }
            }
        };
        self.insist(Duration::from_secs_f64(bytes as f64 / SLOWEST_BYTES_PER_SECOND), unless_interrupted)
    }
}
