//! Which release's defaults a job follows. A journal goes on with the settings that it began with, from the reading of its table.

use std::io::Read;
use std::path::Path;

use anyhow::Result;
use arrow_array::RecordBatchReader;
use bartsel_coordinator::Journal;
use serde_json::Value;

use crate::options::Compat;
use crate::{Error, Options, Table};

/// The field of a journal's description that release 0.1.0 did not write.
const FIELD: &str = "defaults";

/// The options, with any earlier defaults that their journal calls for.
pub(crate) fn resolved(options: &Options, warnings: &mut Vec<String>) -> Result<Options> {
    let (mut options, journal) = (options.clone(), options.journal.as_deref());
    let journal = journal.filter(|_| !options.compat.contains(&Compat::FirstRelease));
    let Some(stored) = journal.map(Journal::description_at).transpose()?.flatten() else { return Ok(options) };
    if stored.get(FIELD).is_none() {
        options.compat.push(Compat::FirstRelease);
        warnings.push(
            "release 0.1.0 wrote this journal, so the job goes on as with --compat 0.1 and gives that release's answer; \
             for today's method, name another journal".into()
        );
        return Ok(options);
    }
    options.follows_second_release = stored.get(Journal::INFERENCE).is_none();
    let contestants = stored["methods"].as_array().into_iter().flatten().filter_map(|own| own["label"].as_str());
    let is_default = stored["method"].as_str().into_iter().chain(contestants).any(|name| name.starts_with("consensus"));
    if is_default && stored[Journal::INFERENCE] != bartsel_inference::VERSION {
        warnings.push(
            "an earlier release wrote this journal, and its tests have been corrected since. The job keeps the journal's \
             settings and reuses its chains, but makes every test anew, so the answer may differ from that release's".into()
        );
    }
    if options.follows_second_release && (options.event.is_some() || options.subject.is_some()) {
        warnings.push(
            "this journal keeps the design of release 0.2.0, in which survival times are log-normal and subjects are never \
             averaged. That can select false leads and miss real ones; for today's design, name another journal".into()
        );
    }
    Ok(options)
}

/// A job's description, for its journal.
pub(crate) fn for_journal(description: Value, options: &Options) -> Value {
    let mut description = marked(description, options);
    description[Journal::INFERENCE] = bartsel_inference::VERSION.into();
    description
}

/// A job's description, with the name of its defaults.
pub(crate) fn marked(mut description: Value, options: &Options) -> Value {
    description[FIELD] = options.policies().name.into();
    description
}

/// Any fault of the journal is reported when the job starts.
fn for_reading(options: &Options) -> Options {
    resolved(options, &mut Vec::new()).unwrap_or_else(|_| options.clone())
}

impl Table {
    /// Reads a file of any format that bartsel knows.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        Self::of_file(path.as_ref(), &for_reading(options))
    }

    /// The same from a stream. Messages call it `name`.
    pub fn read(name: &str, stream: impl Read, options: &Options) -> Result<Self, Error> {
        Self::of_stream(name, stream, &for_reading(options))
    }

    /// Takes a data frame, whose types are honoured: strings and dictionaries are categories whatever their cells look
    /// like, and an ordered dictionary keeps its order. One batch of doubles without nulls is not copied.
    pub fn from_arrow(batches: impl RecordBatchReader, options: &Options) -> Result<Self, Error> {
        Self::of_batches(batches, &for_reading(options))
    }
}
