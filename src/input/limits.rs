//! The largest input that is accepted. Each limit is checked before the memory for it is taken.

use anyhow::Result;

use crate::error::{refusal, refuse};

const MAX_ROWS: usize = 10_000_000;
pub(super) const MAX_COLUMNS: usize = 1_000_000;
/// Room beside that many predictors for the response, identifiers and the columns of a joined file.
pub(super) const SPARE_COLUMNS: usize = 1000;
const MAX_CELLS: usize = 2_000_000_000;
/// A genotype takes a byte, where a number takes eight. A worker can be sent this many.
const MAX_GENOTYPES: usize = 4_000_000_000;
pub(super) const MAX_CELL_BYTES: usize = 64 << 10;
pub(super) const MAX_LINE_BYTES: usize = 64 << 20;
pub(crate) const MAX_BYTES: u64 = 4 << 30;
/// The reader of workbooks holds all of their text in memory.
pub(super) const MAX_WORKBOOK_BYTES: u64 = 1 << 30;

pub(crate) fn check_shape(rows: usize, columns: usize) -> Result<()> {
    check_cells(rows, columns, MAX_CELLS)
}

pub(super) fn check_genotypes(people: usize, variants: usize) -> Result<()> {
    check_cells(people, variants, MAX_GENOTYPES)
}

fn check_cells(rows: usize, columns: usize, limit: usize) -> Result<()> {
    if rows > MAX_ROWS {
        refuse!("the table has more than the limit of {MAX_ROWS} rows; use a sample of them");
    }
    if columns > MAX_COLUMNS + SPARE_COLUMNS {
        refuse!("the table has {columns} columns, and the limit is {MAX_COLUMNS}; leave some out");
    }
    if rows * columns.min(MAX_COLUMNS) > limit {
        refuse!("the table has {rows} rows of {columns} columns, and the limit is {limit} cells; use fewer");
    }
    Ok(())
}

pub(crate) fn check_size(bytes: u64, limit: u64) -> Result<()> {
    if bytes > limit {
        refuse!("unpacked, this is larger than the limit of {} GiB; use fewer rows or columns", limit >> 30);
    }
    Ok(())
}

/// Room for a column of numbers.
pub(super) fn reserve(rows: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    let too_large =
        |_| refusal!("there is not enough memory for {rows} rows of every column; use fewer, or allow more memory");
    values.try_reserve_exact(rows).map_err(too_large)?;
    Ok(values)
}
