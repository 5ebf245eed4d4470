//! Tells a text table's header from the titles above it, the labels under it, and its data.

use unicode_normalization::UnicodeNormalization;

use super::numbers::{Mark, is_missing, is_missing_number};

const MOST_LABEL_ROWS: usize = 5;

fn filled(record: &[String]) -> usize {
    record.iter().filter(|cell| !cell.is_empty()).count()
}

fn number(cell: &str) -> Option<f64> {
    Mark::Point.read(cell).or_else(|| Mark::Comma.read(cell))
}

fn is_number(cell: &str) -> bool {
    number(cell).is_some()
}

/// Whether a cell of a header is the name `wanted`.
pub(super) fn is_named(cell: &str, wanted: &str) -> bool {
    let [cell, wanted] = [cell, wanted.trim()].map(|name| name.trim_start_matches(['#', ' ']));
    if cell.is_ascii() && wanted.is_ascii() {
        return cell.eq_ignore_ascii_case(wanted);
    }
    cell.to_lowercase().nfc().eq(wanted.to_lowercase().nfc())
}

/// The header's place among `records`, most of which have `width` cells. One that has the name `wanted` wins.
pub(super) fn find(records: &[Vec<String>], width: usize, wanted: Option<&str>) -> usize {
    // A header is about as wide as the data, and mostly filled in.
    let is_wide = |record: &[String]| record.len() + 1 >= width && 2 * filled(record) > width - 1;
    let is_names =
        |record: &[String]| !record.iter().any(|cell| is_number(cell) || (is_missing(cell) && !cell.is_empty()));
    let is_title = |place: usize| {
        let (record, below) = (&records[place], &records[place + 1]);
        let has_numbers_further_down = || records[place + 2..].iter().flatten().any(|cell| is_number(cell));
        // `Trial 7,,,`
        let is_lone_cell = filled(record) == 1 && width > 2;
        // `# exported on Monday`, but not a header that starts with `#id`.
        let is_comment = record[0].starts_with('#')
            && (below[0].starts_with('#') || is_names(below) && (record.len() != width || has_numbers_further_down()));
        // `Site A,,Site B,` above `dose,y,dose2,y2`
        let is_poorer = record.len() != width || filled(record) < filled(below);
        let has_better_header_below = is_poorer && is_names(below) && has_numbers_further_down();
        // `Trial 7, spring` above more text, and not above the first row of data.
        let has_text_below = !below.iter().any(|cell| is_number(cell)) && records.len() > place + 2;
        let is_narrow_preamble = !is_wide(record) && (has_text_below || !is_wide(below));
        is_lone_cell || is_comment || has_better_header_below || is_narrow_preamble
    };
    let likely = (0..records.len() - 1).find(|&place| !is_title(place)).unwrap_or(0);
    let has_wanted = |&place: &usize| {
        let record = &records[place];
        let is_mostly_text = || 2 * record.iter().filter(|cell| is_number(cell)).count() < record.len();
        wanted.is_some_and(|name| record.iter().any(|cell| is_named(cell, name))) && is_wide(record) && is_mostly_text()
    };
    let is_among_data =
        |&place: &usize| place > likely && records[place - 1].iter().filter(|cell| is_number(cell)).count() > 1;
    let others = (0..records.len() - 1).filter(|place| !is_among_data(place));
    [likely].into_iter().chain(others).find(has_wanted).unwrap_or(likely)
}

/// The columns in which the later of `rows` hold numbers.
fn numeric_columns(rows: &[Vec<String>]) -> Vec<usize> {
    let later = &rows[MOST_LABEL_ROWS.min(rows.len() / 2)..];
    let is_numeric = |&column: &usize| {
        let mut cells =
            later.iter().filter_map(|row| row.get(column)).filter(|cell| !is_missing_number(cell)).peekable();
        cells.peek().is_some() && cells.all(|cell| is_number(cell))
    };
    (0..later.first().map_or(0, Vec::len)).filter(is_numeric).collect()
}

/// How many of the `rows` under a header hold labels or units: words, and no number, where the others have numbers.
pub(super) fn label_rows(rows: &[Vec<String>]) -> usize {
    let is_unit =
        |cell: &&String| cell.starts_with(['(', '[']) || !cell.contains(|letter: char| letter.is_ascii_digit());
    if rows.first().is_none_or(|first| first.iter().all(|cell| is_number(cell))) {
        return 0;
    }
    let columns = numeric_columns(rows);
    let is_labels = |row: &&Vec<String>| {
        let cells: Vec<_> =
            columns.iter().filter_map(|&column| row.get(column)).filter(|cell| !is_missing_number(cell)).collect();
        let is_plain = match cells[..] {
            [] => false,
            [only] => is_unit(&only) && (filled(row) == 1 || only.starts_with(['(', '['])),
            _ => cells.iter().any(|cell| !cell.starts_with(['<', '>'])),
        };
        is_plain && !cells.iter().any(|cell| is_number(cell))
    };
    rows.iter().take(MOST_LABEL_ROWS).take_while(is_labels).count()
}

/// Whether the supposed header is a row like the others. Years, wavelengths and the like are names, as they only rise.
pub(super) fn is_data(header: &[String], rows: &[Vec<String>], wanted: Option<&str>) -> bool {
    if header.iter().any(|cell| !is_number(cell) && wanted.is_some_and(|name| is_named(cell, name))) {
        return false;
    }
    let columns = numeric_columns(rows);
    let cells = || columns.iter().filter_map(|&column| header.get(column)).filter(|cell| !is_missing_number(cell));
    let Some(numbers) = cells().map(|cell| number(cell)).collect::<Option<Vec<f64>>>() else { return false };
    let has_fractions = numbers.iter().any(|value| value.fract() != 0.0);
    let recurs = |column: usize| rows.iter().any(|row| row.get(column) == header.get(column));
    let text_recurs = (0..header.len()).all(|column| columns.binary_search(&column).is_ok() || recurs(column));
    let are_labels =
        numbers.is_sorted_by(|a, b| a < b) && (numbers.len() > 7 || !has_fractions && !(0..header.len()).all(recurs));
    !numbers.is_empty() && !are_labels && (has_fractions || text_recurs)
}
