//! Adds another file's columns to a table, by matching identifiers. Rows are never paired by position.

use std::collections::{HashMap, HashSet};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};

use super::limits::check_shape;
use super::numbers::is_missing;
use super::{ReadOptions, Source, Table, open};
use crate::error::refuse;
use crate::wording::{counted, listed, quoted};
use crate::{Error, Options};

const SHOWN: usize = 3;

impl Table {
    /// Joins the table in `stream` in place of the file that the `join` option names. Messages call it `name`.
    pub fn join(self, name: &str, stream: impl Read, options: &Options) -> Result<Self, Error> {
        let join = || self.joined_to(name, &Source::copy_of(stream)?, None, options);
        join().map_err(|error| Error::of(error, options.dialect))
    }

    /// With the columns of any file that the options name.
    pub(crate) fn completed(self, options: &Options) -> Result<Self, Error> {
        let Some(path) = options.join.as_deref().filter(|_| !self.is_joined) else { return Ok(self) };
        let (source, path) = open(path)?;
        let joined = self.joined_to(&path.display().to_string(), &source, Some(&path), options);
        joined.map_err(|error| Error::of(error, options.dialect))
    }

    fn joined_to(mut self, name: &str, source: &Source, path: Option<&Path>, options: &Options) -> Result<Self> {
        let on = options.on.as_deref();
        let [own_key, other_key] =
            match on.and_then(|on| on.split_once('=')).filter(|_| self.find(on.unwrap_or("")).is_err()) {
                Some((own, other)) => [Some(own), Some(other)],
                None => [on; 2],
            };
        // A table that was turned has no name of its own for its samples.
        let key_of = |table: &Table, name: Option<&str>| match name.map(|name| table.find(name)) {
            Some(Err(_)) if table.is_turned => Ok(table.key),
            found => found.unwrap_or(Ok(table.key)).context("--on"),
        };
        self.key = key_of(&self, own_key)?;
        let own = self.identifiers().context(self.origin().unwrap_or("the data".into()))?;
        let known: HashSet<&String> = own.iter().flatten().collect();

        let read = |transpose: bool| {
            let (sheet, header_row, skip_rows, no_header) = Default::default();
            let wanted = other_key.map(String::from).or(self.options.wanted.clone());
            let options = ReadOptions {
                transpose,
                wanted,
                sheet,
                header_row,
                skip_rows,
                no_header,
                separator: None,
                policies: self.options.policies,
                ..options.into()
            };
            let mut other = super::read(source.try_clone()?, path, &options)?;
            other.key = key_of(&other, other_key)?;
            let identifiers = other.identifiers()?;
            anyhow::Ok((identifiers.iter().flatten().filter(|name| known.contains(name)).count(), other, identifiers))
        };
        // Of two files, only one may have its variables in rows.
        let found = match read(options.transpose) {
            first if !options.transpose || first.as_ref().is_ok_and(|found| found.0 > 0) => first,
            first => read(false).ok().filter(|found| found.0 > 0).map_or(first, Ok),
        };
        let (_, other, theirs) = found.context(name.to_owned())?;
        self.merged(&own, other, &theirs, name)
    }

    /// Each row's identifier, if it has one. Two alike are refused.
    fn identifiers(&self) -> Result<Vec<Option<String>>> {
        let (name, cells) = &self.columns[self.key];
        let all: Vec<_> =
            (0..self.rows).map(|row| Some(cells.spelling(row)).filter(|cell| !is_missing(cell))).collect();
        let mut rows = HashMap::new();
        for (row, identifier) in all.iter().enumerate().filter_map(|(row, own)| Some((row, own.as_ref()?))) {
            if let Some(first) = rows.insert(identifier, row) {
                let place = if self.is_turned { "samples" } else { "rows" };
                refuse!(
                    "{place} {} and {} both have {} in {}, so they cannot be matched; keep one, or name the column of \
                     identifiers with --on",
                    first + 1,
                    row + 1,
                    quoted(identifier),
                    quoted(name)
                );
            }
        }
        Ok(all)
    }

    fn merged(mut self, own: &[Option<String>], other: Self, theirs: &[Option<String>], name: &str) -> Result<Self> {
        let places: HashMap<_, _> =
            theirs.iter().enumerate().filter_map(|(row, own)| Some((own.as_ref()?, row))).collect();
        let pair = |(row, identifier): (usize, &Option<String>)| Some((row, *places.get(identifier.as_ref()?)?));
        let (rows, other_rows): (Vec<usize>, Vec<usize>) = own.iter().enumerate().filter_map(pair).unzip();
        let hint = mangling(own, &places).unwrap_or_default();
        let [own_key, other_key] = [&self, &other].map(|table| quoted(&table.columns[table.key].0));
        if rows.is_empty() {
            let some =
                |all: &[Option<String>]| listed(all.iter().flatten().take(SHOWN).map(|name| quoted(name)), SHOWN);
            refuse!(
                "no identifier is in both tables: {own_key} of the data starts with {}, and {other_key} of {name} with {}{hint}. \
                 --on names the column to match, or --on ONE=OTHER two",
                some(own),
                some(theirs)
            );
        }
        check_shape(rows.len(), self.columns.len() + other.columns.len())?;
        self.notes.extend(other.notes.iter().map(|note| format!("in the joined file, {note}")));
        self.notes.push(format!(
            "matched {} by {own_key}, and left out {} of the data and {} of the joined file that have no match{hint}",
            counted(rows.len(), "row"),
            self.rows - rows.len(),
            other.rows - rows.len()
        ));
        if rows.len() < self.rows {
            self.columns.iter_mut().for_each(|column| column.1 = column.1.of_rows(&rows));
        }
        let taken: HashSet<String> = self.names().map(String::from).collect();
        for (place, (name, cells)) in other.columns.into_iter().enumerate().filter(|entry| entry.0 != other.key) {
            let aside = other.set_aside.iter().filter(|entry| entry.0 == place);
            self.set_aside.extend(aside.map(|entry| (self.columns.len(), entry.1)));
            let name = if taken.contains(&name) { format!("{name} (joined)") } else { name };
            self.columns.push((name, cells.of_rows(&other_rows)));
        }
        self.set_aside.push((self.key, "the identifier that rows are matched by"));
        (self.rows, self.lines, self.is_joined) = (rows.len(), Vec::new(), true);
        Ok(self)
    }
}

/// A hint, if an identifier without a match would have one as R spells names.
fn mangling(own: &[Option<String>], theirs: &HashMap<&String, usize>) -> Option<String> {
    let mangled = |name: &str| {
        let start = if name.starts_with(|letter: char| letter.is_ascii_digit()) { "X" } else { "" };
        start.to_owned() + &name.replace(|letter: char| !letter.is_alphanumeric() && letter != '_', ".")
    };
    let mut loose: Vec<(String, &String)> = theirs.keys().map(|name| (mangled(name), *name)).collect();
    loose.sort_unstable();
    own.iter().flatten().filter(|name| !theirs.contains_key(name)).find_map(|name| {
        let other = loose[loose.binary_search_by(|entry| entry.0.cmp(&mangled(name))).ok()?].1;
        Some(format!("; {} and {} differ only as R changes names, so respell one file's", quoted(name), quoted(other)))
    })
}
