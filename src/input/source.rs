//! Bytes that can be read more than once, and what format they are in.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};

use anyhow::Result;
use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use tempfile::{SpooledData, SpooledTempFile};

use super::limits::{MAX_BYTES, check_size};
use crate::error::refusal;

/// A stream longer than this goes to a temporary file.
const IN_MEMORY_BYTES: usize = 64 << 20;

pub(crate) enum Source {
    File(File),
    Memory(Bytes),
}

pub(crate) trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

impl Source {
    /// Keeps what `fill` writes.
    pub(crate) fn spool(fill: impl FnOnce(&mut SpooledTempFile) -> Result<()>) -> Result<Self> {
        let mut spool = SpooledTempFile::new(IN_MEMORY_BYTES);
        fill(&mut spool)?;
        Ok(match spool.into_inner() {
            SpooledData::InMemory(cursor) => Self::Memory(cursor.into_inner().into()),
            SpooledData::OnDisk(file) => Self::File(file),
        })
    }

    /// Keeps a stream that can be read only once.
    pub(crate) fn copy_of(stream: impl Read) -> Result<Self> {
        Self::spool(|spool| check_size(io::copy(&mut stream.take(MAX_BYTES + 1), spool)?, MAX_BYTES))
    }

    /// From the start, as stored. Readers share a file's position, so use one at a time.
    pub(crate) fn raw(&self) -> io::Result<Box<dyn ReadSeek>> {
        Ok(match self {
            Self::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
            Self::File(file) => {
                let mut file = file.try_clone()?;
                file.rewind()?;
                Box::new(BufReader::new(file))
            }
        })
    }

    fn is_gzip(&self) -> io::Result<bool> {
        Ok(head(self.raw()?, 2)? == [0x1F, 0x8B])
    }

    /// From the start, through gzip if need be.
    pub(super) fn stream(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(if self.is_gzip()? { Box::new(MultiGzDecoder::new(self.raw()?)) } else { self.raw()? })
    }

    /// For formats that need to seek.
    pub(super) fn unpacked(self) -> Result<Self> {
        if self.is_gzip()? { Self::copy_of(self.stream()?) } else { Ok(self) }
    }

    /// As stored.
    pub(super) fn size(&self) -> io::Result<u64> {
        self.raw()?.seek(io::SeekFrom::End(0))
    }

    /// All of it, as stored.
    pub(super) fn bytes(&self) -> Result<Bytes> {
        let size = self.size()?;
        check_size(size, MAX_BYTES)?;
        let mut bytes = Vec::with_capacity(size as usize);
        self.raw()?.read_to_end(&mut bytes)?;
        Ok(bytes.into())
    }

    pub(super) fn try_clone(&self) -> io::Result<Self> {
        Ok(match self {
            Self::File(file) => Self::File(file.try_clone()?),
            Self::Memory(bytes) => Self::Memory(bytes.clone()),
        })
    }
}

pub(super) fn head(stream: impl Read, bytes: usize) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    stream.take(bytes as u64).read_to_end(&mut head)?;
    Ok(head)
}

/// A fault of the disk may pass, but damaged contents will not.
pub(super) fn unreadable(error: io::Error) -> anyhow::Error {
    match error.raw_os_error() {
        Some(_) => error.into(),
        None => refusal!("the file is truncated or damaged ({error}); copy or export it again"),
    }
}
