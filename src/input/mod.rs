//! One reader for every format. It gives each column as numbers or as text, and [`interpret`] then
//! works out what a column means.

mod arrays;
mod columnar;
mod dates;
mod interpret;
mod layout;
pub(crate) mod limits;
mod numbers;
mod records;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod workbook;

use std::cell::Cell;
use std::io::Read;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use anyhow::{Context, Result};
use arrow_array::RecordBatchReader;
use columnar::Trust;
pub(crate) use interpret::{Levels, Meaning, boolean_word};
use source::FileKind;
pub(crate) use source::Source;
pub(crate) use table::Cells;
pub use table::Table;

use crate::error::{Refusal, may_pass, refusal, refuse};
use crate::run::Release;
use crate::{Error, Options};

#[derive(Clone, Default)]
pub(crate) struct ReadOptions {
    separator: Option<u8>,
    decimal: Option<numbers::Mark>,
    date_order: Option<dates::Order>,
    missing: Vec<String>,
    sheet: Option<String>,
    /// Whether a line such as `,,,` is a row of missing values, and not padding.
    keep_blank_rows: bool,
    is_first_release: bool,
}

impl From<&Options> for ReadOptions {
    fn from(options: &Options) -> Self {
        let is_first_release = Release::of(options, &mut Vec::new()).is_ok_and(Release::is_first);
        let Options { decimal, date_order, missing, sheet, keep_blank_rows, .. } = options.clone();
        let separator = options.separator.map(|separator| separator.0);
        Self { separator, decimal, date_order, missing, sheet, keep_blank_rows, is_first_release }
    }
}

impl Table {
    /// The size of the largest file that is read, once it is unpacked.
    pub const MAX_BYTES: u64 = limits::MAX_BYTES;

    /// Reads a text, Parquet, Arrow or xlsx file.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let (path, file) = (path.as_ref(), crate::files::open(path.as_ref())?);
        let source = if path.is_file() { Ok(Source::File(file)) } else { Source::copy_of(file) };
        Self::of_source(&path.display().to_string(), source, options)
    }

    /// The same from a stream. Messages call it `name`.
    pub fn read(name: &str, stream: impl Read, options: &Options) -> Result<Self, Error> {
        Self::of_source(name, Source::copy_of(stream), options)
    }

    fn of_source(name: &str, source: Result<Source>, options: &Options) -> Result<Self, Error> {
        let table = source.and_then(|source| read(source, &options.into())).context(table::origin(name));
        Ok(Self { file: Some(name.into()), ..table.map_err(|error| Error::of(error, options.dialect))? })
    }

    /// Takes a data frame, whose types are honoured: strings and dictionaries are categories whatever their cells look
    /// like, and an ordered dictionary keeps its order. One batch of doubles without nulls is not copied.
    pub fn from_arrow(mut batches: impl RecordBatchReader, options: &Options) -> Result<Self, Error> {
        let table = guarded("Arrow stream", || columnar::collect(&mut batches, 0, Trust::Everything));
        Ok(Self { options: options.into(), ..table.map_err(|error| Error::of(error, options.dialect))? })
    }
}

/// Reads a table, whatever its format. The name of a file says nothing about that: its first bytes do.
pub(crate) fn read(source: Source, options: &ReadOptions) -> Result<Table> {
    let trust = if options.is_first_release { Trust::Nothing } else { Trust::Dictionaries };
    let mut table = match source.kind()? {
        FileKind::Text => text::read(&source, options)?,
        FileKind::Parquet => guarded("Parquet file", || columnar::read_parquet(source.unpacked()?, trust))?,
        FileKind::Arrow => guarded("Arrow file", || columnar::read_arrow(source.unpacked()?, trust))?,
        FileKind::Workbook => guarded("xlsx file", || workbook::read(source.unpacked()?, options))?,
        FileKind::Unsupported(name) => {
            refuse!("this is {name}, which bartsel cannot read; save it as CSV, Parquet or xlsx")
        }
    };
    table.options = options.clone();
    Ok(table)
}

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread would be caught and become an error, so that a panic hook may stay quiet.
pub fn expects_panic() -> bool {
    GUARDED.get()
}

/// The readers of binary formats assert on some kinds of damage, where they should return an error.
fn guarded(format: &str, read: impl FnOnce() -> Result<Table>) -> Result<Table> {
    GUARDED.set(true);
    let result =
        panic::catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(anyhow::anyhow!("inconsistent sizes")));
    GUARDED.set(false);
    result.map_err(|error| match error.is::<Refusal>() || may_pass(&error) {
        true => error,
        false => {
            refusal!("this {format} is damaged, truncated or of an unsupported kind ({error}); export it again")
        }
    })
}
