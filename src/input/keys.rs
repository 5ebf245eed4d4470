//! Finds the columns by which two tables' rows are matched. Rows are never paired by position.

use std::collections::HashMap;

use anyhow::{Context, Result};

use super::genotypes::{FAMILY, PERSON};
use super::header::is_named;
use super::numbers::is_missing;
use super::table::ROW_NAMES;
use super::{Cells, Table};
use crate::error::refuse;
use crate::wording::{listed, quoted};

const SHOWN: usize = 3;
/// Two tables that share more columns than this are not searched for identifiers among the rest.
const MOST_SHARED: usize = 100;
const IDENTIFIER_ENDS: [&str; 5] = ["id", "sample", "subject", "patient", "participant"];

/// The columns that identify the rows of each table.
type Keys = [Vec<usize>; 2];

pub(super) struct Matching {
    pub(super) keys: Keys,
    /// Each row's identifier, if it has one.
    identifiers: [Vec<Option<String>>; 2],
    /// The rows that match, in the order of the first table.
    pub(super) rows: [Vec<usize>; 2],
}

impl Table {
    fn place_of(&self, name: &str) -> Option<usize> {
        self.names().position(|own| own == name).or_else(|| self.names().position(|own| is_named(own, name)))
    }

    pub(super) fn key_name(&self, key: &[usize]) -> String {
        listed(key.iter().map(|&column| quoted(&self.columns[column].0)), SHOWN)
    }

    /// Several columns are joined as PLINK joins them in a VCF file. Two rows alike are refused.
    fn identifiers(&self, key: &[usize]) -> Result<Vec<Option<String>>> {
        // One file may have been read as text, and the other as numbers.
        let plain = |cell: String| match self.keeps_meanings() && cell.bytes().all(|byte| byte.is_ascii_digit()) {
            true => format!("{:0>1}", cell.trim_start_matches('0')),
            false => cell,
        };
        let of_row = |row: usize| {
            let cell = |&column: &usize| Some(self.columns[column].1.spelling(row)).filter(|cell| !is_missing(cell));
            Some(key.iter().map(|column| cell(column).map(plain)).collect::<Option<Vec<_>>>()?.join("_"))
        };
        let (all, mut rows): (Vec<_>, _) = ((0..self.rows).map(of_row).collect(), HashMap::new());
        for (row, identifier) in all.iter().enumerate().filter_map(|(row, own)| Some((row, own.as_ref()?))) {
            if let Some(first) = rows.insert(identifier, row) {
                let place = if self.is_turned { "samples" } else { "rows" };
                refuse!(
                    "{place} {} and {} both have {} in {}, so they cannot be matched; keep one, or name the column of \
                     identifiers with --on",
                    first + 1,
                    row + 1,
                    quoted(identifier),
                    self.key_name(key)
                );
            }
        }
        Ok(all)
    }

    /// Whether its key counts the rows from 0 or 1, and so may say nothing of who they are.
    fn is_counted(&self) -> bool {
        let cells = &self.columns[self.key].1;
        [0, 1].iter().any(|first| (0..self.rows).all(|row| cells.spelling(row) == (first + row).to_string()))
    }

    fn has_row_names(&self) -> bool {
        self.set_aside.contains(&(self.key, ROW_NAMES)) || matches!(&*self.columns[self.key].0, "X" | "V1" | "index")
    }
}

impl Matching {
    /// `on` is the user's choice, if any. `name` is that of the second table.
    pub(super) fn find(tables: [&Table; 2], on: Option<&str>, name: &str) -> Result<Self> {
        let by = |keys: Keys| Self::by(tables, keys, name);
        let usual = tables.map(|table| vec![table.key]);
        let is_wary = tables[0].keeps_meanings();
        let is_of_plink = tables.iter().any(|table| is_named(&table.columns[table.key].0, PERSON));
        let of_plink = if is_wary && is_of_plink { plink_keys(tables) } else { Vec::new() };
        // A VCF file has no families, so that PLINK's usual key stands for whatever the tables have of it.
        let lacks_families = !of_plink.is_empty() && tables.iter().any(|table| table.place_of(FAMILY).is_none());
        if let Some(on) = on.filter(|on| !(lacks_families && is_named(on, &format!("{FAMILY},{PERSON}")))) {
            return by(asked(tables, on, name)?);
        }
        if !of_plink.is_empty() {
            // On a tie the first wins, and its fault is the one to report.
            let matched = |tried: &Result<Self>| tried.as_ref().map_or(0, |found| found.rows[0].len());
            let tries = of_plink.into_iter().map(by);
            return tries
                .reduce(|best, next| if matched(&next) > matched(&best) { next } else { best })
                .context("a key")?;
        }
        if !is_wary {
            return by(usual);
        }
        let covers = |found: &Self| 2 * found.rows[0].len() >= tables[0].rows.min(tables[1].rows);
        let shared = || shared_identifiers(tables).filter_map(|keys| by(keys).ok()).filter(covers);
        let counting = tables.iter().filter(|table| table.has_row_names() && table.is_counted()).count();
        // R's row names stay with their rows when those are shuffled.
        let are_kept = counting == 1 && tables.iter().all(|table| table.has_row_names());
        let found = by(usual);
        let Some(usual) = found.as_ref().ok().filter(|found| found.has_matches() && counting == 0) else {
            return match shared().next() {
                Some(shared) => Ok(shared),
                None if counting > 0 && !are_kept && found.as_ref().is_ok_and(Self::has_matches) => refuse!(
                    "the first column of the data or of {name} only counts its rows, which says nothing of who they are; \
                     name a column of identifiers with --on, or to match by those numbers, pass --on {}",
                    quoted(&tables.map(|table| &*table.columns[table.key].0).join("="))
                ),
                None => found,
            };
        };
        if let Some(rival) = shared().find(|rival| usual.contradicts(rival)) {
            let [one, other] = [usual, &rival].map(|own| tables[0].key_name(&own.keys[0]));
            refuse!("{one} and {other} match the rows of {name} in different ways; choose one with --on");
        }
        found
    }

    fn by(tables: [&Table; 2], keys: Keys, name: &str) -> Result<Self> {
        let own = tables[0].identifiers(&keys[0]).context(tables[0].origin().unwrap_or("the data".into()))?;
        let theirs = tables[1].identifiers(&keys[1]).context(name.to_owned())?;
        let places: HashMap<_, _> =
            theirs.iter().enumerate().filter_map(|(row, own)| Some((own.as_ref()?, row))).collect();
        let pair = |(row, identifier): (usize, &Option<String>)| Some((row, *places.get(identifier.as_ref()?)?));
        let rows = own.iter().enumerate().filter_map(pair).unzip().into();
        Ok(Self { keys, identifiers: [own, theirs], rows })
    }

    pub(super) fn has_matches(&self) -> bool {
        !self.rows[0].is_empty()
    }

    /// Whether `rival` gives most of its rows another partner.
    fn contradicts(&self, rival: &Self) -> bool {
        let partners: HashMap<_, _> = rival.rows[0].iter().zip(&rival.rows[1]).collect();
        let differs = |(row, partner): &(&usize, &usize)| partners.get(row).is_some_and(|other| other != partner);
        2 * self.rows[0].iter().zip(&self.rows[1]).filter(differs).count() > self.rows[0].len()
    }

    /// The first identifiers of each table.
    pub(super) fn samples(&self) -> [String; 2] {
        self.identifiers.each_ref().map(|all| listed(all.iter().flatten().take(SHOWN).map(|name| quoted(name)), SHOWN))
    }

    /// A hint, if an identifier without a match would have one as R spells names.
    pub(super) fn mangling(&self) -> Option<String> {
        let mangled = |name: &str| {
            let start = if name.starts_with(|letter: char| letter.is_ascii_digit()) { "X" } else { "" };
            start.to_owned() + &name.replace(|letter: char| !letter.is_alphanumeric() && letter != '_', ".")
        };
        let loose: HashMap<String, &String> =
            self.identifiers[1].iter().flatten().map(|name| (mangled(name), name)).collect();
        let unmatched =
            self.identifiers[0].iter().enumerate().filter(|own| self.rows[0].binary_search(&own.0).is_err());
        unmatched.filter_map(|own| own.1.as_ref()).find_map(|name| {
            let (name, other) = (quoted(name), quoted(loose.get(&mangled(name))?));
            Some(format!("; {name} and {other} differ only as R changes names, so respell one file's"))
        })
    }
}

/// `on` is a column's name, or a list in which each is a name or `ONE=OTHER`.
fn asked(tables: [&Table; 2], on: &str, name: &str) -> Result<Keys> {
    let pair = |entry| str::split_once(entry, '=').map_or([entry; 2], Into::into);
    let is_name = |name| tables[0].place_of(name).is_some();
    let entries = if is_name(on) {
        vec![[on; 2]]
    } else if is_name(pair(on)[0]) && tables[1].place_of(pair(on)[1]).is_some() {
        vec![pair(on)]
    } else {
        on.split(',').map(pair).collect()
    };
    // A table that was turned has no name of its own for its samples.
    let key = |side: usize| -> Result<Vec<usize>> {
        let column = |entry: &[&str; 2]| match tables[side].find(entry[side]) {
            Err(_) if tables[side].is_turned => Ok(tables[side].key),
            found => found.context("--on"),
        };
        entries.iter().map(column).collect()
    };
    Ok([key(0)?, key(1).context(name.to_owned())?])
}

/// The ways in which PLINK names people, if the first table is one of its own or both have its columns.
fn plink_keys(tables: [&Table; 2]) -> Vec<Keys> {
    let [own, mut theirs] = tables.map(|table| match (table.place_of(FAMILY), table.place_of(PERSON)) {
        (Some(family), Some(person)) => vec![vec![family, person], vec![person]],
        (None, Some(person)) => vec![vec![person]],
        (_, None) => Vec::new(),
    });
    let has_no_header = tables[1].header_line.is_none() && tables[1].names().take(2).eq(["V1", "V2"]);
    if has_no_header {
        theirs = vec![vec![0, 1], vec![1], vec![0]];
    }
    own.iter().flat_map(|own| theirs.iter().map(move |theirs| [own.clone(), theirs.clone()])).collect()
}

/// The columns that both tables have under one name, but for their keys. Numbers must be named as identifiers.
fn shared_identifiers(tables: [&Table; 2]) -> impl Iterator<Item = Keys> {
    let could_be = |(name, cells): &(String, Cells)| match cells {
        Cells::Numbers(_) => IDENTIFIER_ENDS.iter().any(|end| name.to_lowercase().ends_with(end)),
        other => matches!(other, Cells::Text(_) | Cells::Category(..)),
    };
    let theirs: HashMap<&str, usize> = tables[1].names().zip(0..).collect();
    let pairs = tables[0].names().zip(0..).filter_map(move |(name, own)| Some([own, *theirs.get(name)?]));
    pairs
        .take(MOST_SHARED)
        .filter(move |&pair| pair != tables.map(|table| table.key))
        .filter(move |pair| (0..2).all(|side| could_be(&tables[side].columns[pair[side]])))
        .map(|pair| pair.map(|column| vec![column]))
}
