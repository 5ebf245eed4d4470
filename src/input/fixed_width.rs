//! Text in aligned columns, whose cells may hold spaces or be blank.

use std::io::{BufRead, BufReader};
use std::ops::Range;

use anyhow::Result;

use super::Source;
use super::records::decoded;

fn lines(source: &Source) -> Result<impl Iterator<Item = Vec<char>> + use<>> {
    let lines = BufReader::new(decoded(source)?).split(b'\n').map_while(Result::ok);
    let letters = |line: Vec<u8>| match String::from_utf8(line) {
        Ok(text) => text.trim_end_matches('\r').chars().collect(),
        Err(error) => encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.trim_end_matches('\r').chars().collect(),
    };
    Ok(lines.map(letters).filter(|line: &Vec<char>| !line.is_empty()))
}

fn runs(is_filled: impl Iterator<Item = bool>) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (place, _) in is_filled.enumerate().filter(|entry| entry.1) {
        match runs.last_mut() {
            Some(run) if run.end == place => run.end += 1,
            _ => runs.push(place..place + 1),
        }
    }
    runs
}

/// The same table as CSV, if all lines have one length, each column has a name above it, and spaces alone would not do.
pub(super) fn as_csv(source: &Source) -> Result<Option<Source>> {
    let words = |line: &[char]| runs(line.iter().map(|&letter| letter != ' ')).len();
    let Some(header) = lines(source)?.next() else { return Ok(None) };
    let (mut is_filled, mut counts) = (vec![false; header.len()], Vec::new());
    for line in lines(source)? {
        if line.len() != header.len() || line.contains(&'"') {
            return Ok(None);
        }
        is_filled.iter_mut().zip(&line).for_each(|(is_filled, &letter)| *is_filled |= letter != ' ');
        counts.push(words(&line));
    }
    let mut columns = runs(is_filled.into_iter());
    // A space that every cell has at one place does not start a column. The first may hold row names.
    columns.dedup_by(|later, earlier| {
        let is_nameless = words(&header[later.clone()]) == 0 && later.start == earlier.end + 1;
        earlier.end = if is_nameless { later.end } else { earlier.end };
        is_nameless
    });
    let is_named = |column: &Range<usize>| words(&header[column.clone()]) == 1;
    if columns.len() < 2
        || !columns[1..].iter().all(is_named)
        || counts[1..].iter().all(|&count| count == columns.len())
    {
        return Ok(None);
    }
    let write = |spool: &mut _| {
        let mut writer = csv::Writer::from_writer(spool);
        for line in lines(source)? {
            writer.write_record(columns.iter().map(|column| String::from_iter(&line[column.clone()])))?;
        }
        Ok(writer.flush()?)
    };
    Source::spool(write).map(Some)
}
