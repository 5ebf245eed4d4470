//! Finds a text table's separator and header from its first lines.

use std::collections::BTreeMap;

use anyhow::Result;

use super::limits::{MAX_COLUMNS, MAX_LINE_BYTES, SPARE_COLUMNS, check_shape};
use super::numbers::{Evidence, Mark};
use super::records::{Records, Separator, cell_text, decoded};
use super::source::{Source, head, unreadable};
use super::{ReadOptions, header};
use crate::error::refuse;
use crate::wording::{counted, quoted};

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
    /// Records above the first row.
    pub(super) first_row: usize,
    pub(super) header_line: Option<u64>,
    pub(super) names: Vec<String>,
    /// What the first rows show about the decimal mark.
    pub(super) evidence: Evidence,
    pub(super) keeps_blank_rows: bool,
}

/// The first records, under one guess at the separator.
struct Sample {
    separator: Separator,
    records: Vec<Vec<String>>,
    lines: Vec<u64>,
    /// The commonest number of cells, and how many records have it.
    width: usize,
    agreeing: usize,
}

impl Sample {
    /// Neither the comments on top nor the lines before `from_line` say anything of the width.
    fn new(text: &[u8], separator: Separator, from_line: u64) -> Self {
        let (mut reader, mut records, mut lines) =
            (Records::new(text, separator), Vec::<Vec<String>>::new(), Vec::new());
        let (mut widths, mut preamble) = (BTreeMap::new(), 0);
        while records.len() < preamble + SAMPLE_RECORDS
            && let Ok(Some((line, record))) = reader.next()
        {
            if line < from_line || (preamble == records.len() && record[0].starts_with(b"#")) {
                preamble += 1;
            } else {
                *widths.entry(record.len()).or_insert(0) += 1;
            }
            records.push(
                record.iter().take(MAX_COLUMNS + SPARE_COLUMNS + 2).map(|cell| cell_text(cell).into_owned()).collect(),
            );
            lines.push(line);
            if record.len() > MAX_COLUMNS + SPARE_COLUMNS + 1 {
                break;
            }
        }
        let (width, agreeing) = widths.into_iter().max_by_key(|entry| entry.1).unwrap_or((1, 0));
        Self { separator, records, lines, width, agreeing }
    }
}

/// NumPy writes `# ` before its header.
fn uncomment(names: &mut Vec<String>, width: usize) {
    if names.len() == width + 1 && names[0] == "#" {
        names.remove(0);
    } else if let Some(name) = names[0].strip_prefix("# ").filter(|name| !name.contains(' ')) {
        names[0] = name.into();
    }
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
        let from_line = options.header_row.map_or(0, u64::from);
        let samples = SEPARATORS
            .into_iter()
            .filter(allowed)
            .chain(given)
            .map(|separator| Sample::new(&text, separator, from_line));
        // With no separator in it, any text is a table of one column.
        let merit = |sample: &Sample| if sample.width > 1 { sample.agreeing } else { 0 };
        let best = samples.reduce(|best, sample| if merit(&sample) > merit(&best) { sample } else { best });
        let Some(mut sample) = best.filter(|sample| !sample.records.is_empty()) else {
            refuse!(
                "there are no rows and no header: the file is empty, or a quotation mark in its first line never closes"
            );
        };
        if sample.separator == Separator::Spaces && options.policies.keeps_meanings {
            sample = Sample::new(&text, Separator::Blanks, from_line);
        }
        check_shape(0, sample.width)?;

        let wanted = options.wanted.as_deref().filter(|_| !options.transpose);
        let titles = match options.header_row {
            Some(line) => match sample.lines.iter().position(|&own| own >= u64::from(line)) {
                Some(place) => place,
                None => refuse!("--header-row {line} is past the file's first lines"),
            },
            None if options.no_header => sample
                .records
                .iter()
                .take_while(|record| record[0].starts_with('#'))
                .count()
                .min(sample.records.len() - 1),
            None => header::find(&sample.records, sample.width, wanted),
        };
        let mut rows = sample.records.split_off(titles + 1);
        let mut names = sample.records.swap_remove(titles);
        check_shape(0, names.len())?;
        let is_guess = options.header_row.is_none() && options.policies.guesses_layout;
        let is_numbered = |name: &str| name.strip_prefix('V').is_some_and(|place| place.parse::<u32>().is_ok());
        let lacks_header =
            options.no_header || (is_guess && !options.transpose && header::is_data(&names, &rows, wanted));
        if lacks_header && !options.no_header && wanted.is_some_and(|name| !is_numbered(name)) {
            refuse!(
                "line {} starts with {} and looks like data, not names; pass --no-header to call the columns V1, V2 and so \
                 on, or --header-row {0} if it is the header",
                sample.lines[titles],
                quoted(&names[0])
            );
        }
        if lacks_header {
            let numbered = (1..=names.len()).map(|place| format!("V{place}")).collect();
            rows.insert(0, std::mem::replace(&mut names, numbered));
        }
        let guessed = || {
            if lacks_header || options.transpose || !options.policies.guesses_layout {
                0
            } else {
                header::label_rows(&rows)
            }
        };
        let labels = options.skip_rows.map_or_else(guessed, |count| count as usize);
        rows.drain(..labels.min(rows.len()));
        if options.policies.guesses_layout {
            uncomment(&mut names, sample.width);
        }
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
        let of_column =
            |column: usize| Evidence::of_column(rows.iter().filter_map(|row| row.get(column)).map(String::as_str));
        let evidence = match options.transpose || !options.policies.guesses_meanings {
            true => Evidence::of(rows.iter().flatten().map(String::as_str)),
            false => (0..sample.width.max(names.len())).map(of_column).fold(Evidence::default(), Evidence::and),
        };
        Ok(Self {
            separator: sample.separator,
            titles,
            first_row: titles + usize::from(!lacks_header) + labels,
            header_line: (!lacks_header).then(|| sample.lines[titles]),
            names,
            evidence,
            keeps_blank_rows: options.keep_blank_rows && !options.transpose,
        })
    }

    /// What was passed over or assumed.
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let labels = self.first_row - self.titles - usize::from(self.header_line.is_some());
        let notes = [
            (self.titles > 0).then(|| format!("passed over {} above the header", counted(self.titles, "line"))),
            self.header_line.is_none().then(|| "there is no header, so the columns are V1, V2 and so on".into()),
            (labels > 0).then(|| {
                format!("passed over {} under the header; --skip-rows sets how many", counted(labels, "line"))
            }),
        ];
        notes.into_iter().flatten()
    }
}
