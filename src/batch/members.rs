//! A batch's analyses, in an order that reads each table once.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use anyhow::Context;

use super::{Names, Reader};
use crate::design::{Shelves, places};
use crate::error::refuse;
use crate::options::Task;
use crate::wording::quoted;
use crate::{Analysis, Error, Options, Table};

/// One analysis of a [`Batch`](crate::Batch).
#[derive(Clone)]
pub struct Member {
    /// Its own in the batch.
    pub name: String,
    /// The nearest name to that which a folder can have.
    pub folder: String,
    /// The name that a plan gives the file of a fit's model.
    pub save: Option<String>,
    /// Whether a plan asks for its draws.
    pub keeps_draws: bool,
    pub(super) task: Task,
    pub(super) data: String,
    pub(super) options: Result<Options, Error>,
    /// Its place in the plan, and among that entry's responses if it is one of several.
    pub(super) place: (usize, Option<usize>),
}

impl Member {
    pub(super) fn new(task: Task, data: String, options: Options) -> Self {
        let (name, folder) = Default::default();
        Self { name, folder, save: None, keeps_draws: false, task, data, options: Ok(options), place: (0, None) }
    }

    /// Vouches that `result` is this release's for the analysis of this [`fingerprint`](Analysis::fingerprint).
    #[doc(hidden)]
    pub fn seal(fingerprint: &str, result: &str) -> String {
        let versions = (env!("CARGO_PKG_VERSION"), bartsel_sampler::VERSION, bartsel_inference::VERSION);
        format!("{fingerprint} {versions:?} {}", blake3::hash(result.as_bytes()))
    }

    pub(super) fn for_each_response(&self, table: &Table, names: &mut Names) -> Result<Vec<Self>, Error> {
        let mut options = self.options.clone()?;
        let columns = response_columns(table, &options).map_err(|error| Error::of(error, options.dialect))?;
        options.exclude.append(&mut options.responses);
        let member = |(index, column): (usize, usize)| {
            let response = &table.columns[column].0;
            let (name, folder) =
                names.claim(&if self.name.is_empty() { response.clone() } else { format!("{}-{response}", self.name) });
            let options = Ok(Options { response: Some(response.clone()), ..options.clone() });
            Self { name, folder, options, place: (self.place.0, Some(index)), ..self.clone() }
        };
        Ok(columns.into_iter().enumerate().map(member).collect())
    }

    pub(super) fn prepare(&self, source: &Source) -> Result<Analysis, Error> {
        Analysis::prepare(self.task, source.table.clone(), &self.options.clone()?, Some(&source.shelves))
    }

    fn reads_like(&self, other: &Self) -> bool {
        let both = self.options.as_ref().ok().zip(other.options.as_ref().ok());
        self.data == other.data && both.is_some_and(|(own, theirs)| own.read_like(theirs))
    }
}

/// A pattern passes over the covariates and the columns that have another duty.
fn response_columns(table: &Table, options: &Options) -> anyhow::Result<Vec<usize>> {
    let Options { event, entry, exposure, treatment, weights, subject, adjust, responses, .. } = options;
    let duties = [event, entry, exposure, treatment, weights, subject]
        .into_iter()
        .flatten()
        .filter_map(|name| table.find(name).ok());
    let mut taken: HashSet<usize> = duties.chain(places(table, adjust).context("--adjust")?).collect();
    let mut named = responses.iter().flat_map(|list| list.split(','));
    if let Some(name) = named.find(|name| table.find(name).is_ok_and(|column| taken.contains(&column))) {
        refuse!("--responses: column {} is a covariate or has another duty already; choose one", quoted(name));
    }
    let mut columns = places(table, responses).context("--responses")?;
    columns.retain(|&column| taken.insert(column));
    if columns.is_empty() {
        refuse!("--responses names no column that is free to be one");
    }
    Ok(columns)
}

/// A table, and what has been binned of it.
pub(super) struct Source {
    table: Table,
    shelves: Shelves,
}

impl Source {
    /// Roughly what one analysis of it needs at most: bins, which it may not be able to share, and its scores and fits.
    pub(super) fn bytes_of_analysis(&self) -> u64 {
        const FOR_COLUMN: u64 = 3000;
        const FOR_ROW: u64 = 300;
        const FOR_FITS: u64 = 1 << 20;
        let (rows, columns) = (self.table.rows as u64, self.table.columns.len() as u64);
        rows * columns + FOR_COLUMN * columns + FOR_ROW * rows + FOR_FITS
    }
}

pub(super) type Turn = (Member, Result<Arc<Source>, Error>);

pub(super) struct Queue {
    members: VecDeque<Member>,
    names: Names,
    reader: Reader,
    /// The last table to be read, and whom that was for.
    latest: Option<Turn>,
}

impl Queue {
    pub(super) fn new(entries: Vec<Member>, reader: Reader) -> Self {
        let (mut groups, mut names) = (Vec::<Vec<Member>>::new(), Names::default());
        for entry in entries {
            names.keep(&entry.name, &entry.folder);
            match groups.iter_mut().find(|group| group[0].reads_like(&entry)) {
                Some(group) => group.push(entry),
                None => groups.push(vec![entry]),
            }
        }
        Self { members: groups.into_iter().flatten().collect(), names, reader, latest: None }
    }

    /// It may rise, as a list of responses is known only with its table.
    pub(super) fn waiting(&self) -> usize {
        self.members.len()
    }

    fn source_of(&mut self, member: &Member) -> Result<Arc<Source>, Error> {
        let options = member.options.as_ref().map_err(Error::clone)?;
        let suits = |(earlier, source): &Turn| {
            let are_siblings = member.place.1.is_some() && earlier.place.0 == member.place.0;
            // A refusal may be about the response, but a store that is down is so for all.
            let serves = source.as_ref().map_or_else(|error| !error.is_refusal(), |own| own.table.serves(options));
            earlier.reads_like(member) && (serves || (are_siblings && source.is_ok()))
        };
        self.latest.take_if(|latest| !suits(latest));
        let read = || {
            let table = (self.reader)(&member.data, options).and_then(|table| table.with_joins(options));
            (member.clone(), table.map(|table| Arc::new(Source { table, shelves: Shelves::default() })))
        };
        self.latest.get_or_insert_with(read).1.clone()
    }
}

impl Iterator for Queue {
    type Item = Turn;

    fn next(&mut self) -> Option<Turn> {
        let member = self.members.pop_front()?;
        let source = match self.source_of(&member) {
            Ok(source) if member.options.as_ref().is_ok_and(|options| !options.responses.is_empty()) => source,
            source => return Some((member, source)),
        };
        match member.for_each_response(&source.table, &mut self.names) {
            Ok(several) => several.into_iter().rev().for_each(|one| self.members.push_front(one)),
            Err(error) => return Some((member, Err(error))),
        }
        self.latest = Some((member, Ok(source)));
        self.next()
    }
}
