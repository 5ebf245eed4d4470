//! One reader for every format. It gives each column as numbers or as text, and [`interpret`] then
//! works out what a column means.

mod arrays;
mod columnar;
mod dates;
mod fixed_width;
mod formats;
mod gct;
mod genotypes;
mod geo;
mod growing;
mod header;
mod interpret;
mod join;
mod keys;
mod labels;
mod layout;
mod levels;
pub(crate) mod limits;
mod numbers;
mod paths;
mod pieces;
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
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use arrow_array::RecordBatchReader;
pub(crate) use dates::Time;
use formats::Format;
pub(crate) use genotypes::{Genotypes, NO_PHENOTYPE, Variant, copies_of, is_pedigree_phenotype, steps_of};
use growing::Typing;
pub(crate) use interpret::{Forced, Levels, Meaning};
pub(crate) use levels::{find_level, keep, kept_rows, levels_in_use};
pub(crate) use numbers::range;
pub(crate) use source::Source;
pub(crate) use table::Cells;
pub use table::Table;

use crate::error::{Refusal, may_pass, refusal};
use crate::options::Policies;
use crate::{Error, Options};

#[derive(Clone, Default, PartialEq)]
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
            wanted: options.response.clone().or_else(|| first_name(&options.responses)),
            expects_join: options.join.is_some(),
            keep_blank_rows: options.keep_blank_rows,
            policies: options.policies(),
            threads: options.reading_threads(),
        }
    }
}

/// The first of a list of names, unless that is a pattern or a file.
fn first_name(list: &[String]) -> Option<String> {
    list.first()?.split(',').next().filter(|name| !name.contains(['*', '?', '@'])).map(String::from)
}

impl Options {
    /// Whether the two make the same table of a file, if that table [serves](Table::serves) both.
    pub(crate) fn read_like(&self, other: &Self) -> bool {
        let reading = |options: &Self| ReadOptions { wanted: None, ..options.into() };
        reading(self) == reading(other) && self.joins().eq(other.joins()) && self.on == other.on
    }
}

impl Table {
    /// Whether reading for the response of `options` would give this table too. That name can choose a header or a sheet.
    pub(crate) fn serves(&self, options: &Options) -> bool {
        let ReadOptions { wanted, sheet, .. } = options.into();
        let is_settled = self.sheet.is_none() || sheet.is_some();
        wanted == self.options.wanted || (is_settled && wanted.is_none_or(|name| self.names().any(|own| own == name)))
    }

    /// The size of the largest file that is read, once it is unpacked.
    pub const MAX_BYTES: u64 = limits::MAX_BYTES;

    pub(crate) fn of_file(path: &Path, options: &Options) -> Result<Self, Error> {
        let (start, files) = (Instant::now(), paths::files(path)?);
        let table = Self::of_files(&files, &options.into()).map_err(|error| Error::of(error, options.dialect))?;
        Ok(Self { file: Some(path.display().to_string()), reading_time: start.elapsed(), ..table })
    }

    pub(crate) fn of_stream(name: &str, stream: impl Read, options: &Options) -> Result<Self, Error> {
        let start = Instant::now();
        let table = Source::copy_of(stream).and_then(|source| read(source, None, &options.into()));
        let table = table.context(table::origin(name)).map_err(|error| Error::of(error, options.dialect))?;
        Ok(Self { file: Some(name.into()), reading_time: start.elapsed(), ..table })
    }

    pub(crate) fn of_batches(mut batches: impl RecordBatchReader, options: &Options) -> Result<Self, Error> {
        let table = guarded("Arrow stream", || columnar::collect(&mut batches, Typing::of_frame(options.policies())));
        table.and_then(|table| table.upright(&options.into())).map_err(|error| Error::of(error, options.dialect))
    }

    fn upright(self, options: &ReadOptions) -> Result<Self> {
        let mut table = if options.transpose && !self.is_turned { self.transposed()? } else { self };
        if options.policies.guesses_meanings {
            genotypes::set_pedigree_aside(&mut table, options.policies.keeps_meanings);
        }
        if options.policies.keeps_meanings {
            genotypes::blank_phenotype_codes(&mut table);
            table.columns.iter_mut().for_each(|column| column.1.compose());
        }
        Ok(Self { options: options.clone(), ..table })
    }
}

/// Reads a table, whatever its format. The name of a file says nothing about that: its first bytes do.
fn read(source: Source, path: Option<&Path>, options: &ReadOptions) -> Result<Table> {
    let (format, typing) = (Format::of(&source)?, Typing::of_file(options.policies));
    let in_days = options.policies.keeps_meanings;
    let binary =
        |read: &dyn Fn(Source) -> Result<Table>| guarded(format.name(), || read(source.try_clone()?.unpacked()?));
    let table = match format {
        Format::Text => text::read(&source, options),
        Format::Geo => geo::read(&source, options),
        Format::Gct => gct::read(&source, options),
        Format::Arff => statistical::read_arff(&source),
        Format::Parquet => binary(&|source| columnar::read_parquet(source, typing)),
        Format::Arrow => binary(&|source| columnar::read_arrow(source, typing)),
        Format::Workbook => binary(&|source| workbook::read(source, options)),
        Format::Stata => binary(&|source| statistical::read_stata(source, in_days)),
        Format::Spss => binary(&|source| statistical::read_spss(source, in_days)),
        Format::Sas => binary(&|source| statistical::read_sas(source, in_days)),
        Format::SasTransport => binary(&|source| statistical::read_xpt(source, in_days)),
        Format::Plink => binary(&|source| genotypes::read_plink(source, path)),
        Format::Vcf => guarded(format.name(), || genotypes::read_vcf(&source)),
        Format::Bcf => guarded(format.name(), || genotypes::read_bcf(&source)),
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
            refusal!("this {format} is damaged, truncated or of an unsupported kind ({error:#}); export it again")
        }
    })
}
