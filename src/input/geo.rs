//! A GEO series matrix: a table with its variables in rows, among lines of notes that start with `!`.

use std::io::{BufRead, BufReader, Write};

use anyhow::Result;

use super::limits::check_shape;
use super::numbers::Mark;
use super::records::{cell_text, decoded, survey};
use super::{ReadOptions, Source, Table, text};
use crate::error::refuse;

pub(super) fn read(source: &Source, options: &ReadOptions) -> Result<Table> {
    survey(source)?;
    // Samples need not list their characteristics in one order, so each is filed under its own name.
    let mut characteristics: Vec<(String, Vec<String>)> = Vec::new();
    let (mut is_inside, mut has_ended, mut samples) = (false, false, 0);
    let table = Source::spool(|spool| {
        for line in BufReader::new(decoded(source)?).split(b'\n') {
            let line = line?;
            let mut cells = line.split(|&byte| byte == b'\t').map(cell_text);
            match &*cells.next().unwrap_or_default() {
                "!series_matrix_table_begin" => is_inside = true,
                "!series_matrix_table_end" => (is_inside, has_ended) = (false, true),
                _ if is_inside => spool.write_all(&[&line[..], b"\n"].concat())?,
                label if label.starts_with("!Sample_characteristics") => {
                    let channel = label.rsplit_once("_ch").map(|parts| parts.1);
                    let channel = channel
                        .filter(|&number| number.parse().is_ok_and(|n: u8| n > 1) && options.policies.keeps_meanings);
                    for (sample, cell) in cells.enumerate() {
                        samples = samples.max(sample + 1);
                        let Some((name, value)) = cell.split_once(':') else { continue };
                        let name = channel.map_or(name.into(), |number| format!("{}:ch{number}", name.trim()));
                        let place =
                            characteristics.iter().position(|known| known.0 == name.trim()).unwrap_or_else(|| {
                                characteristics.push((name.trim().into(), Vec::new()));
                                characteristics.len() - 1
                            });
                        check_shape(samples, characteristics.len())?;
                        characteristics[place].1.resize(samples, String::new());
                        characteristics[place].1[sample] = value.trim().into();
                    }
                }
                _ => {}
            }
        }
        if !has_ended {
            refuse!(
                "this GEO series matrix has no line !series_matrix_table_end, so it is truncated; download it again"
            );
        }
        let mut writer = csv::WriterBuilder::new().delimiter(b'\t').from_writer(spool);
        for (name, values) in &mut characteristics {
            values.resize(samples, String::new());
            writer.write_record([&*name].into_iter().chain(&*values))?;
        }
        Ok(writer.flush()?)
    })?;
    let options = ReadOptions { separator: Some(b'\t'), transpose: true, header_row: Some(1), ..options.clone() };
    let mut table = text::read(&table, &ReadOptions { decimal: options.decimal.or(Some(Mark::Point)), ..options })?;
    table.header_line = None;
    Ok(table)
}
