//! Adds other files' columns to a table.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};

use super::genotypes::blank_unknown_cases;
use super::keys::Matching;
use super::limits::check_genotypes;
use super::{Cells, ReadOptions, Source, Table, paths};
use crate::error::refuse;
use crate::wording::{counted, quoted};
use crate::{Error, Options};

/// This is added to a name that is taken.
const JOINED: &str = " (joined)";

impl Table {
    /// Joins the table in `stream` in place of the next file that the options name. Messages call it `name`.
    pub fn join(self, name: &str, stream: impl Read, options: &Options) -> Result<Self, Error> {
        let join = || {
            let source = Source::copy_of(stream)?;
            self.joined_to(
                name,
                |reading| super::read(source.try_clone()?, None, reading).context(name.to_owned()),
                options,
            )
        };
        join().map_err(|error| Error::of(error, options.dialect))
    }

    /// The same for a file, or for all the files that a `*` stands for.
    pub fn join_file(self, path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let (name, files) = (path.as_ref().display().to_string(), paths::files(path.as_ref())?);
        let joined = self.joined_to(&name, |reading| Self::of_files(&files, reading), options);
        joined.map_err(|error| Error::of(error, options.dialect))
    }

    /// With the columns of any files that the options name.
    pub(crate) fn with_joins(self, options: &Options) -> Result<Self, Error> {
        options.joins().skip(self.joins).try_fold(self, |table, path| table.join_file(path, options))
    }

    /// The same, and with the response read as one.
    pub(crate) fn completed(self, options: &Options) -> Result<Self, Error> {
        let mut table = self.with_joins(options)?;
        options.response.iter().for_each(|response| blank_unknown_cases(&mut table, response));
        Ok(table)
    }

    /// One table of files that have different columns for the same rows.
    pub(super) fn of_files(files: &[std::path::PathBuf], options: &ReadOptions) -> Result<Self> {
        let options = &ReadOptions { expects_join: options.expects_join || files.len() > 1, ..options.clone() };
        let name = |path: &Path| path.display().to_string();
        let read = |path: &Path| super::read(paths::open(path)?, Some(path), options).context(name(path));
        let mut all = Self { file: Some(name(&files[0])), ..read(&files[0])? };
        for path in &files[1..] {
            let mut other = read(path)?;
            let matching = Matching::find([&all, &other], None, &name(path))?;
            if [all.rows, other.rows] != [matching.rows[0].len(); 2] {
                refuse!(
                    "{} has {} and {} has {}, of which {} are in both. A * is for files with the same rows and different \
                     columns; --join keeps the rows that match",
                    name(&files[0]),
                    counted(all.rows, "row"),
                    name(path),
                    other.rows,
                    matching.rows[0].len()
                );
            }
            all.notes.extend(other.notes.extract_if(.., |note| !all.notes.contains(note)).collect::<Vec<_>>());
            let width = all.columns.len();
            all.merge(other, &matching)?;
            let is_rival = |own: &&(String, Cells)| own.0.ends_with(JOINED) && !matches!(own.1, Cells::Genotypes(_));
            if let Some((column, _)) = all.columns[width..].iter().find(is_rival) {
                refuse!(
                    "{} and an earlier file differ in {}. A * is for files with the same rows and different columns; put \
                     further rows in one file",
                    name(path),
                    quoted(column.trim_end_matches(JOINED))
                );
            }
        }
        all.notes.extend((files.len() > 1).then(|| format!("read {} files as one table", files.len())));
        Ok(all)
    }

    fn joined_to(mut self, name: &str, read: impl Fn(&ReadOptions) -> Result<Self>, options: &Options) -> Result<Self> {
        let on = options.on.as_deref();
        let read = |transpose: bool| {
            let (sheet, header_row, skip_rows, no_header, separator) = Default::default();
            let key = on.and_then(|on| on.rsplit([',', '=']).next()).map(String::from);
            let (wanted, policies) = (key.or(self.options.wanted.clone()), self.options.policies);
            let reading = ReadOptions {
                transpose,
                wanted,
                sheet,
                header_row,
                skip_rows,
                no_header,
                separator,
                policies,
                ..options.into()
            };
            let other = read(&reading)?;
            anyhow::Ok((Matching::find([&self, &other], on, name)?, other))
        };
        // Of two files, only one may have its variables in rows.
        let is_near = |found: &(Matching, Self)| found.0.has_matches() || found.0.mangling().is_some();
        let (matching, other) = match read(options.transpose) {
            first if !options.transpose || first.as_ref().is_ok_and(is_near) => first,
            first => read(false).ok().filter(is_near).map_or(first, Ok),
        }?;
        let (hint, matched) = (matching.mangling().unwrap_or_default(), matching.rows[0].len());
        let (own_key, other_key) = (self.key_name(&matching.keys[0]), other.key_name(&matching.keys[1]));
        if matched == 0 {
            let [own, theirs] = matching.samples();
            refuse!(
                "no identifier is in both tables: {own_key} of the data starts with {own}, and {other_key} of {name} with \
                 {theirs}{hint}. --on names the column to match, or --on ONE=OTHER two"
            );
        }
        let file = match options.joins().count() {
            0 | 1 => "the joined file".into(),
            _ => format!("joined file {}", self.joins + 1),
        };
        self.notes.extend(other.notes.iter().map(|note| format!("in {file}, {note}")));
        self.notes.push(format!(
            "matched {} by {own_key}, and left out {} of the data and {} of {file} that have no match{hint}",
            counted(matched, "row"),
            self.rows - matched,
            other.rows - matched
        ));
        self.merge(other, &matching)?;
        Ok(Self { joins: self.joins + 1, ..self })
    }

    fn merge(&mut self, other: Self, Matching { keys, rows, .. }: &Matching) -> Result<()> {
        // Each table was within its own limit.
        check_genotypes(rows[0].len(), self.columns.len() + other.columns.len())?;
        let narrowed = |cells: Cells, side: usize, all: usize| {
            if rows[side].len() == all && rows[side].is_sorted() { cells } else { cells.of_rows(&rows[side]) }
        };
        let own = std::mem::take(&mut self.columns).into_iter();
        self.columns = own.map(|(name, cells)| (name, narrowed(cells, 0, self.rows))).collect();
        (self.rows, self.lines) = (rows[0].len(), Vec::new());
        let mut taken: HashMap<String, usize> = self.names().map(String::from).zip(0..).collect();
        for (place, (mut name, cells)) in other.columns.into_iter().enumerate().filter(|own| !keys[1].contains(&own.0))
        {
            let cells = narrowed(cells, 1, other.rows);
            let is_coded = other.coded_cases.contains(&name);
            let aside = other.set_aside.iter().find(|entry| entry.0 == place).map(|entry| entry.1);
            if let Some(&earlier) = taken.get(&name).filter(|_| self.keeps_meanings()) {
                let is_blank = (0..self.rows).all(|row| self.columns[earlier].1.spelling(row).is_empty());
                let is_aside = self.set_aside.iter().any(|entry| entry.0 == earlier);
                // A file of covariates knows more than a pedigree.
                if is_aside && (aside.is_none() || is_blank) && !keys[0].contains(&earlier) {
                    self.set_aside.retain(|entry| entry.0 != earlier || aside.is_some());
                    self.columns[earlier].1 = cells;
                    self.coded_cases.retain(|own| *own != name);
                    self.coded_cases.extend(is_coded.then_some(name));
                    continue;
                }
                if aside.is_some() || self.columns[earlier].1.is_like(&cells) {
                    continue;
                }
                let is_variant = matches!(cells, Cells::Genotypes(_));
                self.notes.extend((!is_variant).then(|| {
                    format!(
                        "two files differ in {}, so the later one's is called {}",
                        quoted(&name),
                        quoted(&format!("{name}{JOINED}"))
                    )
                }));
            }
            while taken.contains_key(&name) {
                name += JOINED;
            }
            taken.insert(name.clone(), self.columns.len());
            self.set_aside.extend(aside.map(|reason| (self.columns.len(), reason)));
            self.coded_cases.extend(is_coded.then(|| name.clone()));
            self.columns.push((name, cells));
        }
        self.set_aside.extend(keys[0].iter().map(|&key| (key, "the identifier that rows are matched by")));
        self.key = keys[0].last().copied().unwrap_or(self.key);
        Ok(())
    }
}
