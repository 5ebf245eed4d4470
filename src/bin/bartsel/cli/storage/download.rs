//! An object's bytes, for code that blocks. After a stall or a break it asks for the rest.

use std::io::{self, Read};
use std::pin::Pin;
use std::time::Duration;

use bytes::{Buf, Bytes};
use object_store::{GetOptions, GetRange, ObjectMeta, Result};
use tokio_stream::{Stream, StreamExt};
use tracing::warn;

use super::object::{ATTEMPTS, Object};

pub(super) struct Download<'a> {
    object: &'a Object,
    /// As it was at the start. The rest must be of the same version.
    meta: ObjectMeta,
    pieces: Option<Pin<Box<dyn Stream<Item = Result<Bytes>> + Send>>>,
    piece: Bytes,
    received: u64,
}

impl Object {
    pub(super) fn download(&self) -> Result<Download<'_>> {
        let found = self.insist(Duration::ZERO, || self.store.get_opts(&self.key, GetOptions::default()))?;
        Ok(Download {
            object: self,
            meta: found.meta.clone(),
            pieces: Some(found.into_stream()),
            piece: Bytes::new(),
            received: 0,
        })
    }
}

impl Download<'_> {
    pub(super) fn size(&self) -> u64 {
        self.meta.size
    }

    fn next_piece(&mut self) -> Result<Bytes> {
        let Object { store, key, .. } = self.object;
        let mut pieces = match self.pieces.take() {
            Some(pieces) => pieces,
            None => {
                let rest = GetOptions {
                    range: Some(GetRange::Offset(self.received)),
                    if_match: self.meta.e_tag.clone(),
                    ..GetOptions::default()
                };
                self.object.wait(Duration::ZERO, store.get_opts(key, rest))?.into_stream()
            }
        };
        let ended_early = || object_store::Error::Generic { store: "transfer", source: "the object ends early".into() };
        let piece = self.object.wait(Duration::ZERO, async { pieces.next().await.ok_or_else(ended_early)? })?;
        self.pieces = Some(pieces);
        self.received += piece.len() as u64;
        Ok(piece)
    }
}

impl Read for Download<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut failures = 0;
        while self.piece.is_empty() && self.received < self.meta.size {
            match self.next_piece() {
                Ok(piece) => self.piece = piece,
                Err(object_store::Error::Precondition { .. }) => {
                    return Err(io::Error::new(
                        io::ErrorKind::ConnectionAborted,
                        "the object changed while it was read",
                    ));
                }
                Err(error) if failures == ATTEMPTS => {
                    return Err(io::Error::new(io::ErrorKind::ConnectionAborted, error));
                }
                Err(error) => {
                    warn!(key = %self.object.key, byte = self.received, %error, "resuming the download");
                    failures += 1;
                }
            }
        }
        (&mut self.piece).reader().read(buffer)
    }
}
