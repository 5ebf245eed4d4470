//! Weka's ARFF files, dense or sparse.

use std::io::{BufRead, BufReader};

use anyhow::Result;

use super::{Gatherer, Values};
use crate::error::refuse;
use crate::input::records::{cell_text, decoded, survey};
use crate::input::table::Category;
use crate::input::{Source, Table};
use crate::wording::{counted, quoted};

/// Splits at each `separator` outside quotation marks, drops those marks, and stops at a comment.
fn fields(text: &str, is_separator: impl Fn(char) -> bool) -> Vec<String> {
    let (mut fields, mut quote, mut letters) = (vec![String::new()], None, text.trim().chars());
    while let Some(letter) = letters.next() {
        let last = fields.len() - 1;
        match (quote, letter) {
            (Some(_), '\\') => fields[last].extend(letters.next()),
            (Some(open), _) if letter == open => quote = None,
            (None, '\'' | '"') if fields[last].is_empty() || fields[last].ends_with(' ') => quote = Some(letter),
            (None, '%') if fields[last].is_empty() || fields[last].ends_with(' ') => break,
            (None, _) if is_separator(letter) => fields.push(String::new()),
            _ => fields[last].push(letter),
        }
    }
    fields.iter().map(|field| field.trim().into()).collect()
}

pub(in crate::input) fn read(source: &Source) -> Result<Table> {
    survey(source)?;
    let (mut table, mut is_data) = (Gatherer::default(), false);
    // What a sparse row leaves out: a number's zero, or the first of a list of levels.
    let mut usual: Vec<String> = Vec::new();
    for (number, line) in (1..).zip(BufReader::new(decoded(source)?).split(b'\n')) {
        let line = line?;
        let line = std::str::from_utf8(&line).map_or_else(|_| cell_text(&line), |line| line.trim().into());
        if line.is_empty() || line.starts_with('%') {
            continue;
        }
        if is_data {
            add_row(&mut table, &cells(&line, &usual, number)?, number)?;
            continue;
        }
        let (declaration, levels) = line.split_once('{').map_or((&*line, None), |(start, rest)| (start, Some(rest)));
        let words: Vec<String> =
            fields(declaration, char::is_whitespace).into_iter().filter(|word| !word.is_empty()).collect();
        match (words.first().map(|word| word.to_lowercase()).as_deref(), words.get(1)) {
            (Some("@relation"), _) => {}
            (Some("@data"), _) => is_data = true,
            (Some("@attribute"), Some(name)) => {
                let kind = words.get(2).map(|word| word.to_lowercase()).unwrap_or_default();
                if kind == "relational" {
                    refuse!("line {number}: {} holds tables within cells; flatten it in Weka first", quoted(name));
                }
                table.add_column(name, !matches!(&*kind, "numeric" | "real" | "integer"))?;
                if let (Some((_, Values::Text(_, category))), Some(_)) = (table.columns.last_mut(), levels) {
                    *category = Some(Category::default());
                }
                usual.push(levels.map_or("0".into(), |levels| fields(levels, |c| c == ',' || c == '}').swap_remove(0)));
            }
            _ => refuse!("line {number}, which starts with {}, is no declaration of ARFF; correct it", quoted(&line)),
        }
    }
    table.finish(|_, _| None)
}

fn cells(line: &str, usual: &[String], number: usize) -> Result<Vec<String>> {
    let Some(sparse) = line.strip_prefix('{') else {
        let cells = fields(line, |letter| letter == ',' || letter == '\t');
        if cells.len() != usual.len() {
            let found = counted(cells.len(), "field");
            refuse!("line {number} has {found} for {} attributes; correct it, or copy the file again", usual.len());
        }
        return Ok(cells);
    };
    let mut cells = usual.to_vec();
    for entry in fields(sparse, |letter| letter == ',' || letter == '}').iter().filter(|entry| !entry.is_empty()) {
        let parts = entry.split_once(char::is_whitespace);
        match parts.and_then(|(place, value)| Some((cells.get_mut(place.parse::<usize>().ok()?)?, value))) {
            Some((cell, value)) => *cell = value.trim().into(),
            None => refuse!("line {number}: {} is not an attribute's number and a value; correct it", quoted(entry)),
        }
    }
    Ok(cells)
}

fn add_row(table: &mut Gatherer, cells: &[String], number: usize) -> Result<()> {
    for (column, cell) in cells.iter().enumerate() {
        match (&table.columns[column], cell.parse()) {
            _ if cell == "?" => table.number(column, f64::NAN),
            ((_, Values::Text(..)), _) => table.text(column, cell)?,
            (_, Ok(value)) => table.number(column, value),
            ((name, _), _) => {
                refuse!("line {number}: {} is not a number, as {} must be; correct it", quoted(cell), quoted(name))
            }
        }
    }
    table.end_row()
}
