//! Finds a text table's separator and header from its first lines.

use std::collections::BTreeMap;

use anyhow::Result;

use super::ReadOptions;
use super::limits::{MAX_COLUMNS, MAX_LINE_BYTES, check_shape};
use super::numbers::{Evidence, Mark, is_missing};
use super::records::{Records, Separator, cell_text, decoded};
use super::source::{Source, head, unreadable};
use crate::error::refuse;

const SAMPLE_BYTES: usize = 256 << 10;
const SAMPLE_RECORDS: usize = 200;
/// A sample grows until it has this many lines, or two of the longest.
const FEWEST_SAMPLE_LINES: usize = 8;

/// On a tie the earlier wins: commas and spaces also occur inside cells.
const SEPARATORS: [Separator; 6] = {
    use Separator::{Byte, Spaces};
    [Byte(b'\t'), Byte(b';'), Byte(b','), Byte(b'|'), Spaces, Byte(b' ')]
};

pub(super) struct Layout {
    pub(super) separator: Separator,
    /// Records above the header.
    pub(super) titles: usize,
    pub(super) names: Vec<String>,
    /// What the first rows show about the decimal mark.
    pub(super) evidence: Evidence,
    pub(super) keeps_blank_rows: bool,
}

/// The first records, under one guess at the separator.
struct Sample {
    separator: Separator,
    records: Vec<Vec<String>>,
    /// The commonest number of cells, and how many records have it.
    width: usize,
    agreeing: usize,
}

impl Sample {
    fn new(text: &[u8], separator: Separator) -> Self {
        let (mut reader, mut records, mut widths) = (Records::new(text, separator), Vec::new(), BTreeMap::new());
        while records.len() < SAMPLE_RECORDS
            && let Ok(Some((_, record))) = reader.next()
        {
            *widths.entry(record.len()).or_insert(0) += 1;
            records.push(record.iter().take(MAX_COLUMNS + 2).map(|cell| cell_text(cell).into_owned()).collect());
            if record.len() > MAX_COLUMNS + 1 {
                break;
            }
        }
        let (width, agreeing) = widths.into_iter().max_by_key(|entry| entry.1).unwrap_or_default();
        Self { separator, records, width, agreeing }
    }

    /// A header is about as wide as the data, and mostly filled in.
    fn header(&self) -> usize {
        let is_wide = |record: &[String]| record.len() + 1 >= self.width && 2 * filled(record) > self.width - 1;
        let is_names =
            |record: &[String]| !record.iter().any(|cell| is_number(cell) || (is_missing(cell) && !cell.is_empty()));
        let is_title = |place: usize| {
            let (record, below) = (&self.records[place], &self.records[place + 1]);
            let has_numbers_further_down = || self.records[place + 2..].iter().flatten().any(|cell| is_number(cell));
            // `Trial 7,,,`
            let is_lone_cell = filled(record) == 1 && self.width > 2;
            // `# exported on Monday`, but not a header that starts with `#id`.
            let is_comment = record[0].starts_with('#')
                && (below[0].starts_with('#') || record.len() != self.width && is_names(below));
            // `Site A,,Site B,` above `dose,y,dose2,y2`
            let is_poorer = record.len() != self.width || filled(record) < filled(below);
            let has_better_header_below = is_poorer && is_names(below) && has_numbers_further_down();
            // `Trial 7, spring` above more text, and not above the first row of data.
            let has_text_below = !below.iter().any(|cell| is_number(cell)) && self.records.len() > place + 2;
            let is_narrow_preamble = !is_wide(record) && (has_text_below || !is_wide(below));
            is_lone_cell || is_comment || has_better_header_below || is_narrow_preamble
        };
        (0..self.records.len() - 1).find(|&place| !is_title(place)).unwrap_or(0)
    }
}

fn filled(record: &[String]) -> usize {
    record.iter().filter(|cell| !cell.is_empty()).count()
}

fn is_number(cell: &str) -> bool {
    Mark::Point.read(cell).or_else(|| Mark::Comma.read(cell)).is_some()
}

fn first_lines(source: &Source) -> Result<Vec<u8>> {
    let mut size = SAMPLE_BYTES;
    loop {
        let mut text = head(decoded(source)?, size).map_err(unreadable)?;
        let is_end = |byte: &u8| b"\r\n".contains(byte);
        if text.len() < size {
            return Ok(text);
        }
        if size >= MAX_LINE_BYTES || text.split(is_end).filter(|line| !line.is_empty()).count() > FEWEST_SAMPLE_LINES {
            text.truncate(text.iter().rposition(is_end).unwrap_or(size));
            return Ok(text);
        }
        size *= 4;
    }
}

impl Layout {
    pub(super) fn detect(source: &Source, options: &ReadOptions) -> Result<Self> {
        let text = first_lines(source)?;
        let allowed = |separator: &Separator| match options.separator {
            Some(b' ') => SEPARATORS[4..].contains(separator),
            given => given.is_none(),
        };
        let given = options.separator.filter(|&byte| byte != b' ').map(Separator::Byte);
        let samples =
            SEPARATORS.into_iter().filter(allowed).chain(given).map(|separator| Sample::new(&text, separator));
        // With no separator in it, any text is a table of one column.
        let merit = |sample: &Sample| if sample.width > 1 { sample.agreeing } else { 0 };
        let best = samples.reduce(|best, sample| if merit(&sample) > merit(&best) { sample } else { best });
        let Some(mut sample) = best.filter(|sample| !sample.records.is_empty()) else {
            refuse!(
                "there are no rows and no header: the file is empty, or a quotation mark in its first line never closes"
            );
        };
        check_shape(0, sample.width)?;

        let titles = sample.header();
        let rows = sample.records.split_off(titles + 1);
        let mut names = sample.records.swap_remove(titles);
        check_shape(0, names.len())?;
        let is_split_number = |row: &Vec<String>| Mark::Comma.read(&row.join(",")).is_some();
        if (names.len(), sample.width, sample.separator, options.separator) == (1, 2, Separator::Byte(b','), None)
            && rows.iter().all(|row| row.len() == 1 || is_split_number(row))
        {
            refuse!(
                "each line could be one number with a decimal comma, or a row name and a number; \
                 pass --separator ';' for the first, or --separator , for the second"
            );
        }
        // R leaves out the header of its row names. A separator that ends every row looks the same.
        let ends_empty = rows.iter().all(|row| row.last().is_some_and(String::is_empty));
        if names.len() + 1 == sample.width && !ends_empty {
            names.insert(0, String::new());
        }
        if ends_empty && names.len() > 1 {
            names.pop_if(|name| name.is_empty());
        }
        let evidence = Evidence::of(rows.iter().flatten().map(String::as_str));
        Ok(Self { separator: sample.separator, titles, names, evidence, keeps_blank_rows: options.keep_blank_rows })
    }
}
