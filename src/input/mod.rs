//! One reader for every format. It gives each column as numbers or as text, and [`interpret`] then
//! works out what a column means.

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
use std::panic::{self, AssertUnwindSafe};

use anyhow::Result;
use clap::Args;
pub(crate) use interpret::{Levels, Meaning, boolean_word};
use source::FileKind;
pub(crate) use source::Source;
pub(crate) use table::{Cells, Table};

use crate::failure::{Refusal, may_pass, refusal, refuse};

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Reading")]
pub(crate) struct ReadOptions {
    /// The field separator of a text table, or `tab` or `space` [default: detected]
    #[arg(long, value_name = "CHAR", value_parser = parse_separator)]
    separator: Option<u8>,
    /// The decimal mark [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<numbers::Mark>,
    /// The order of day and month in dates such as 03/04/2025 [default: detected]
    #[arg(long, value_name = "ORDER")]
    date_order: Option<dates::Order>,
    /// Another spelling of a missing value, such as -999
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub(crate) missing: Vec<String>,
    /// The sheet of a workbook [default: the first]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Whether a line such as `,,,` is a row of missing values, and not padding.
    #[arg(skip)]
    pub(crate) keep_blank_rows: bool,
}

fn parse_separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("give one ASCII character, `tab` or `space`"),
    }
}

/// Reads a table, whatever its format. The name of a file says nothing about that: its first bytes do.
pub(crate) fn read(source: Source, options: &ReadOptions) -> Result<Table> {
    let mut table = match source.kind()? {
        FileKind::Text => text::read(&source, options)?,
        FileKind::Parquet => guarded("Parquet", || columnar::read_parquet(source.unpacked()?))?,
        FileKind::Arrow => guarded("Arrow", || columnar::read_arrow(source.unpacked()?))?,
        FileKind::Workbook => guarded("xlsx", || workbook::read(source.unpacked()?, options))?,
        FileKind::Unsupported(name) => {
            refuse!("this is {name}, which bartsel cannot read; save it as CSV, Parquet or xlsx")
        }
    };
    table.options = options.clone();
    Ok(table)
}

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

/// The readers of binary formats assert on some kinds of damage, where they should return an error.
fn guarded(format: &str, read: impl FnOnce() -> Result<Table>) -> Result<Table> {
    static QUIET_HOOK: std::sync::Once = std::sync::Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                usual(info);
            }
        }));
    });
    GUARDED.set(true);
    let result =
        panic::catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(anyhow::anyhow!("inconsistent sizes")));
    GUARDED.set(false);
    result.map_err(|error| match error.is::<Refusal>() || may_pass(&error) {
        true => error,
        false => {
            refusal!("this {format} file is damaged, truncated or of an unsupported kind ({error}); export it again")
        }
    })
}
