//! The Broad Institute's GCT files: a version, the sizes, and a table with its variables in rows.

use std::io::{BufRead, BufReader, Write};

use anyhow::Result;

use super::records::{cell_text, decoded, survey};
use super::{ReadOptions, Source, Table, text};
use crate::error::refuse;

pub(super) fn read(source: &Source, options: &ReadOptions) -> Result<Table> {
    survey(source)?;
    let mut lines = BufReader::new(decoded(source)?).split(b'\n').skip(1);
    let sizes = lines.next().transpose()?.unwrap_or_default();
    let sizes: Vec<u32> = cell_text(&sizes).split_whitespace().map_while(|size| size.parse().ok()).collect();
    // Columns that describe a gene are no samples. Rows that describe the samples are variables like any other.
    let (variables, descriptions) = match sizes[..] {
        [genes, _] => (genes as usize, 1),
        [genes, _, of_genes, of_samples] => (genes as usize + of_samples as usize, of_genes as usize),
        _ => refuse!("line 2 of a GCT file must have its numbers of rows and columns; correct it"),
    };
    let table = Source::spool(|spool| {
        // The lines keep their numbers.
        spool.write_all(b"\n\n")?;
        for line in lines {
            let line = line?;
            let mut cells = line.split(|&byte| byte == b'\t');
            let kept: Vec<&[u8]> = cells.next().into_iter().chain(cells.skip(descriptions)).collect();
            spool.write_all(&[kept.join(&b'\t'), vec![b'\n']].concat())?;
        }
        Ok(())
    })?;
    let options = ReadOptions { separator: Some(b'\t'), transpose: true, header_row: Some(1), ..options.clone() };
    let table = text::read(&table, &options)?;
    if table.columns.len() <= variables {
        refuse!("line 2 promises {variables} rows, but there are {}; copy the file again", table.columns.len() - 1);
    }
    Ok(table)
}
