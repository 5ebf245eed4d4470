//! Text as records of trimmed cells, in any encoding.

use std::borrow::Cow;
use std::io::{self, Read};

use anyhow::Result;
use csv::ByteRecord;
use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::limits::{MAX_BYTES, MAX_LINE_BYTES, check_shape, check_size};
use super::source::{Source, head, unreadable};
use crate::error::refuse;

/// Follows the text. If it does not come back as a record of its own, a quotation mark swallowed it.
const END: &[u8] = b"\n\0\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of spaces, as in aligned columns.
    Spaces,
    /// Or of spaces and tabs.
    Blanks,
}

impl Separator {
    pub(super) fn name(self) -> String {
        match self {
            Self::Byte(b'\t') => "tab".into(),
            Self::Byte(b' ') | Self::Spaces | Self::Blanks => "space".into(),
            Self::Byte(byte) => char::from(byte).into(),
        }
    }
}

/// The text without its byte order mark, and no longer in UTF-16.
pub(super) fn decoded(source: &Source) -> Result<impl Read + Send + use<>> {
    let start = source.stream().and_then(|stream| head(stream, 4)).map_err(unreadable)?;
    let unmarked = match start[..] {
        [1..=0x7F, 0, ..] => Some(UTF_16LE),
        [0, 1..=0x7F, ..] => Some(UTF_16BE),
        _ => None,
    };
    Ok(DecodeReaderBytesBuilder::new().encoding(unmarked).utf8_passthru(true).strip_bom(true).build(source.stream()?))
}

/// Bytes that are not UTF-8 are taken as Windows-1252, in which any are valid. An edited file may mix the two.
pub(super) fn cell_text(cell: &[u8]) -> Cow<'_, str> {
    fn bare(text: &str) -> &str {
        // Quotation marks survive parsing when padding comes before them.
        let text = text.trim();
        text.strip_prefix('"')
            .and_then(|text| text.strip_suffix('"'))
            .filter(|inner| !inner.contains('"'))
            .map_or(text, str::trim)
    }
    match std::str::from_utf8(cell) {
        Ok(text) => bare(text).into(),
        Err(_) => {
            let pieces = cell
                .utf8_chunks()
                .flat_map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
            bare(&pieces.collect::<String>()).to_owned().into()
        }
    }
}

/// Counts the lines that are not empty, and refuses text past a limit before any of it is kept.
pub(super) fn survey(source: &Source) -> Result<usize> {
    let (mut text, mut buffer) = (decoded(source)?, vec![0; 1 << 16]);
    let (mut bytes, mut lines, mut line_start) = (0, 0_usize, 0);
    loop {
        let count = text.read(&mut buffer).map_err(unreadable)?;
        if count == 0 {
            return Ok(lines + usize::from(bytes > line_start));
        }
        if memchr::memchr(0, &buffer[..count]).is_some() {
            refuse!("this holds zero bytes, so it is damaged or not a text table; save it as CSV, Parquet or xlsx");
        }
        for end in memchr::memchr2_iter(b'\n', b'\r', &buffer[..count]) {
            lines += usize::from(bytes + end > line_start);
            line_start = bytes + end + 1;
        }
        bytes += count;
        if bytes - line_start > MAX_LINE_BYTES {
            refuse!(
                "line {} is longer than the limit of {} MiB; check its line endings",
                lines + 1,
                MAX_LINE_BYTES >> 20
            );
        }
        check_shape(lines.saturating_sub(1), 1)?;
        check_size(bytes as u64, MAX_BYTES)?;
    }
}

/// Ends a record that runs on, as one does after a stray quotation mark, before it fills the memory.
struct Metered<R> {
    text: R,
    since_record: usize,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.since_record > 2 * MAX_LINE_BYTES { 0 } else { self.text.read(buffer)? };
        self.since_record += count;
        Ok(count)
    }
}

pub(super) struct Records<R> {
    reader: csv::Reader<Metered<io::Chain<R, &'static [u8]>>>,
    separator: Separator,
    record: ByteRecord,
    count: u64,
    /// A blank record of this many cells or more is a row of missing values.
    pub(super) blank_row_width: Option<usize>,
}

impl<R: Read> Records<R> {
    pub(super) fn new(text: R, separator: Separator) -> Self {
        let delimiter = if let Separator::Byte(byte) = separator { byte } else { b' ' };
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(delimiter).buffer_capacity(1 << 16);
        let reader = builder.from_reader(Metered { text: text.chain(END), since_record: 0 });
        Self { reader, separator, record: ByteRecord::new(), count: 0, blank_row_width: None }
    }

    /// The next record that is not blank, and the line that it ends on.
    pub(super) fn next(&mut self) -> Result<Option<(u64, &ByteRecord)>> {
        loop {
            self.reader.get_mut().since_record = 0;
            let start = self.line();
            if !self.reader.read_byte_record(&mut self.record).map_err(|error| unreadable(error.into()))? {
                return Ok(None);
            }
            self.count += 1;
            if self.record.as_slice() == b"\0" {
                return Ok(None);
            }
            if self.record.as_slice().ends_with(END) || self.reader.get_ref().since_record > 2 * MAX_LINE_BYTES {
                refuse!(
                    "a quotation mark opens near line {} and never closes; close it, or copy the file again",
                    start + 1
                );
            }
            if matches!(self.separator, Separator::Spaces | Separator::Blanks) {
                let is_gap = |byte: &u8| *byte == b'\t' && self.separator == Separator::Blanks;
                self.record =
                    self.record.iter().flat_map(|cell| cell.split(is_gap)).filter(|cell| !cell.is_empty()).collect();
            }
            let is_blank_row = self.blank_row_width.is_some_and(|width| self.record.len() >= width);
            if is_blank_row || !self.record.as_slice().trim_ascii().is_empty() {
                return Ok(Some((self.line(), &self.record)));
            }
        }
    }

    /// The reader counts line feeds. It has passed the last one under LF, not yet under CRLF, and
    /// sees none under CR.
    fn line(&self) -> u64 {
        (self.reader.position().line() - 1).max(self.count)
    }
}
