//! One reader for every format. It gives each column as numbers or as text, and [`interpret`] then
//! works out what a column means.

mod arrays;
mod columnar;
mod dates;
mod formats;
mod geo;
mod header;
mod interpret;
mod join;
mod layout;
mod levels;
pub(crate) mod limits;
mod numbers;
mod pieces;
mod plink;
mod records;
mod source;
mod statistical;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod transpose;
mod workbook;

use std::cell::Cell;
use std::io::Read;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use arrow_array::RecordBatchReader;
use columnar::Trust;
use formats::Format;
pub(crate) use interpret::{Forced, Levels, Meaning};
pub(crate) use levels::{find_level, keep, kept_rows, levels_in_use};
pub(crate) use numbers::range;
pub(crate) use plink::{Genotypes, NO_CALL};
pub(crate) use source::Source;
pub(crate) use table::Cells;
pub use table::Table;

use crate::error::{Refusal, may_pass, refusal};
use crate::options::Policies;
use crate::{Error, Options};

#[derive(Clone, Default)]
pub(crate) struct ReadOptions {
    separator: Option<u8>,
    decimal: Option<numbers::Mark>,
    date_order: Option<dates::Order>,
    missing: Vec<String>,
    sheet: Option<String>,
    header_row: Option<u32>,
    skip_rows: Option<u32>,
    no_header: bool,
    transpose: bool,
    /// A name that the header should have, which helps to find it.
    wanted: Option<String>,
    /// Whether another file will add columns, so that row names are worth keeping.
    expects_join: bool,
    /// Whether a line such as `,,,` is a row of missing values, and not padding.
    keep_blank_rows: bool,
    policies: Policies,
    threads: usize,
}

impl From<&Options> for ReadOptions {
    fn from(options: &Options) -> Self {
        Self {
            separator: options.separator.map(|separator| separator.0),
            decimal: options.decimal,
            date_order: options.date_order,
            missing: options.missing.clone(),
            sheet: options.sheet.clone(),
            header_row: options.header_row,
            skip_rows: options.skip_rows,
            no_header: options.no_header,
            transpose: options.transpose,
            wanted: options.response.clone(),
            expects_join: options.join.is_some(),
            keep_blank_rows: options.keep_blank_rows,
            policies: options.policies(),
            threads: options.reading_threads(),
        }
    }
}

impl Table {
    /// The size of the largest file that is read, once it is unpacked.
    pub const MAX_BYTES: u64 = limits::MAX_BYTES;

    pub(crate) fn of_file(path: &Path, options: &Options) -> Result<Self, Error> {
        let (source, found) = open(path)?;
        Self::of_source(&path.display().to_string(), Ok(source), Some(&found), options)
    }

    pub(crate) fn of_stream(name: &str, stream: impl Read, options: &Options) -> Result<Self, Error> {
        Self::of_source(name, Source::copy_of(stream), None, options)
    }

    fn of_source(name: &str, source: Result<Source>, path: Option<&Path>, options: &Options) -> Result<Self, Error> {
        let start = Instant::now();
        let table = source.and_then(|source| read(source, path, &options.into())).context(table::origin(name));
        let table = table.map_err(|error| Error::of(error, options.dialect))?;
        Ok(Self { file: Some(name.into()), reading_time: start.elapsed(), ..table })
    }

    pub(crate) fn of_batches(mut batches: impl RecordBatchReader, options: &Options) -> Result<Self, Error> {
        let table = guarded("Arrow stream", || columnar::collect(&mut batches, Trust::Everything));
        table.and_then(|table| table.upright(&options.into())).map_err(|error| Error::of(error, options.dialect))
    }

    fn upright(self, options: &ReadOptions) -> Result<Self> {
        let mut table = if options.transpose && !self.is_turned { self.transposed()? } else { self };
        if options.policies.guesses_meanings {
            plink::set_pedigree_aside(&mut table);
        }
        Ok(Self { options: options.clone(), ..table })
    }
}

/// Also returns the path that was opened: any file of a PLINK set, or its bare name, stands for its genotypes.
fn open(path: &Path) -> Result<(Source, PathBuf), Error> {
    let is_of_set = path.extension().is_some_and(|extension| extension == "bim" || extension == "fam");
    let bed = if is_of_set { path.with_extension("bed") } else { path.with_added_extension("bed") };
    let path = if (is_of_set || !path.exists()) && bed.is_file() { bed } else { path.into() };
    let file = crate::files::open(&path)?;
    let source = if path.is_file() { Ok(Source::File(file)) } else { Source::copy_of(file) };
    let source = source.context(path.display().to_string()).map_err(|error| Error::of(error, Default::default()))?;
    Ok((source, path))
}

/// Reads a table, whatever its format. The name of a file says nothing about that: its first bytes do.
fn read(source: Source, path: Option<&Path>, options: &ReadOptions) -> Result<Table> {
    let trust = if options.policies.guesses_meanings { Trust::Dictionaries } else { Trust::Nothing };
    let format = Format::of(&source)?;
    let binary =
        |read: &dyn Fn(Source) -> Result<Table>| guarded(format.name(), || read(source.try_clone()?.unpacked()?));
    let table = match format {
        Format::Text => text::read(&source, options),
        Format::Geo => geo::read(&source, options),
        Format::Arff => statistical::read_arff(&source),
        Format::Parquet => binary(&|source| columnar::read_parquet(source, trust)),
        Format::Arrow => binary(&|source| columnar::read_arrow(source, trust)),
        Format::Workbook => binary(&|source| workbook::read(source, options)),
        Format::Stata => binary(&statistical::read_stata),
        Format::Spss => binary(&statistical::read_spss),
        Format::Sas => binary(&statistical::read_sas),
        Format::SasTransport => binary(&statistical::read_xpt),
        Format::Plink => binary(&|source| plink::read(source, path)),
    };
    Ok(Table { file_type: format.name(), ..table?.upright(options)? })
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
