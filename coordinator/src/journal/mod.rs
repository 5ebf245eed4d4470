//! A SQLite file of finished fits, so that a job can resume.
//!
//! Table `job` holds one JSON description. Table `groups` holds, for each group of fits, their
//! 16-byte keys, their results as the protocol's Arrow table, and a BLAKE3 checksum of both. A key
//! hashes the data, the whole task and any version of inference, so a recorded result can only ever answer its own question.
//! Results that are too large for one value go on in table `pieces`, which is made when it is first needed.

mod identity;
#[cfg(test)]
mod tests;
mod writer;

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bartsel_proto::{DataHash, Finished, Work, decode_results, encode_results};
use bartsel_sampler::Dataset;
use rusqlite::{Connection, ErrorCode};
use serde_json::{Value, json};
use tracing::warn;
pub(crate) use writer::Writer;

use crate::error::Error;

const FORMAT: i32 = 1;
/// "bart", which marks the file as ours.
const APPLICATION_ID: i32 = 0x6261_7274;
/// Long enough for a killed coordinator's lock to go.
const LOCK_WAIT: Duration = Duration::from_secs(2);
/// Fits finish out of order, so on a large cluster neighbours are spread over many groups.
const GROUPS_KEPT: usize = 256;
/// A group closes at this many values. It is copied several times on its way, so it should fit in a cache.
const GROUP_VALUES: usize = 1 << 17;
/// SQLite holds no value of more than 10⁹ bytes.
const PIECE_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FitKey([u8; 16]);

impl FitKey {
    pub(crate) fn of(data: DataHash, work: &Work) -> Self {
        let mut key = [0; 16];
        blake3::Hasher::new().update(data.as_bytes()).update(&work.identity()).finalize_xof().fill(&mut key);
        Self(key)
    }
}

/// An open journal, locked against any other process.
pub struct Journal {
    path: PathBuf,
    /// The group and the row of each fit that an earlier run recorded.
    index: HashMap<FitKey, (i64, usize)>,
    /// `None` once it is closed.
    file: Mutex<Option<File>>,
}

struct File {
    connection: Connection,
    /// Groups read lately. A damaged one is empty.
    recent: VecDeque<(i64, Vec<Finished>)>,
}

impl Journal {
    /// A field of a description that may differ between runs, as the keys keep the results of each version apart.
    #[doc(hidden)]
    pub const INFERENCE: &str = "inference_version";

    /// Opens or creates a journal for the job that `description` identifies. A journal of any other
    /// job is refused, with the fields that differ.
    pub fn open(path: &Path, description: Value) -> Result<Self, Error> {
        let failed = |error| explain(path, error);
        let mut connection = Connection::open(path).map_err(failed)?;
        let wanted = json!({ "sampler_version": bartsel_sampler::VERSION, "job": description });
        let refuse = |reason: &str| Error::Invalid(format!("{}: {reason}", path.display()));
        let stored = prepare(&mut connection, &wanted).map_err(failed)?.map_err(refuse)?;
        let stored =
            serde_json::from_str(&stored).map_err(|_| refuse("the journal is damaged; delete it to start again"))?;
        let differences = identity::differences(&stored, &wanted);
        if !differences.is_empty() {
            let differences = differences.join("; ");
            return Err(refuse(&format!(
                "the journal is of another job: {differences}. Delete it, or name another file"
            )));
        }
        let index = read_index(&connection).map_err(failed)?;
        Ok(Self { path: path.into(), index, file: Mutex::new(Some(File { connection, recent: VecDeque::new() })) })
    }

    /// The description that the journal at `path` was opened with, if there is one.
    pub fn description_at(path: &Path) -> Result<Option<Value>, Error> {
        if !path.is_file() {
            return Ok(None);
        }
        let connection = Connection::open(path).map_err(|error| explain(path, error))?;
        connection.busy_timeout(LOCK_WAIT).map_err(|error| explain(path, error))?;
        match connection.query_row("SELECT description FROM job", [], |row| row.get::<_, String>(0)) {
            Ok(stored) => Ok(stored.parse().ok().and_then(|stored: Value| stored.get("job").cloned())),
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => Err(explain(path, error)),
            // Opening it will say what is wrong, if anything is.
            Err(_) => Ok(None),
        }
    }

    /// How many fits earlier runs recorded.
    pub fn recorded(&self) -> usize {
        self.index.len()
    }

    fn lock(&self) -> MutexGuard<'_, Option<File>> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Frees the file, whatever handles remain. Windows deletes none that is open.
    pub(crate) fn close(&self) {
        self.lock().take();
    }

    /// A result that cannot be read whole is as good as absent: the fit runs again.
    pub(crate) fn find(&self, key: FitKey, work: &Work, data: &Dataset) -> Option<Finished> {
        let &(group, row) = self.index.get(&key)?;
        let mut guard = self.lock();
        let file = guard.as_mut()?;
        if file.recent.iter().all(|recent| recent.0 != group) {
            let results = read_group(&file.connection, group).unwrap_or_else(|| {
                warn!(journal = %self.path.display(), group, "part of the journal is damaged; running those fits again");
                Vec::new()
            });
            file.recent.truncate(GROUPS_KEPT - 1);
            file.recent.push_front((group, results));
        }
        let result = file.recent.iter().find(|recent| recent.0 == group)?.1.get(row)?;
        work.check(result, data).is_ok().then(|| result.clone())
    }

    /// Records all of `fits` or none.
    fn append(&self, fits: impl IntoIterator<Item = (FitKey, Finished)>) -> Result<(), Error> {
        let failed = |error| explain(&self.path, error);
        let mut file = self.lock();
        let transaction = file.as_mut().ok_or(Error::Stopped)?.connection.transaction().map_err(failed)?;
        let mut fits = fits.into_iter().peekable();
        while fits.peek().is_some() {
            let (mut keys, mut results, mut values) = (Vec::new(), Vec::new(), 0);
            while let Some((key, result)) = fits.next_if(|_| values < GROUP_VALUES) {
                values += result.values();
                keys.extend(key.0);
                results.push(result);
            }
            let results = encode_results(&results).map_err(|error| Error::Failed(error.to_string()))?;
            write_group(&transaction, &keys, &results).map_err(failed)?;
        }
        transaction.commit().map_err(failed)
    }
}

/// Locks the file, sets it up if it is new, and returns its description or the reason to refuse it.
fn prepare(connection: &mut Connection, description: &Value) -> rusqlite::Result<Result<String, &'static str>> {
    connection.busy_timeout(LOCK_WAIT)?;
    // A rollback journal writes appended pages once, and unlike WAL it works on network volumes.
    connection.execute_batch("PRAGMA page_size = 32768; PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL")?;
    let transaction = connection.transaction_with_behavior(rusqlite::TransactionBehavior::Exclusive)?;
    let number = |query| transaction.query_row(query, [], |row| row.get::<_, i32>(0));
    match (
        number("PRAGMA application_id")?,
        number("PRAGMA user_version")?,
        number("SELECT count(*) FROM sqlite_schema")?,
    ) {
        (0, 0, 0) => {
            transaction.execute_batch(&format!(
                "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT};
                 CREATE TABLE job (description TEXT NOT NULL);
                 CREATE TABLE groups (id INTEGER PRIMARY KEY, keys BLOB NOT NULL, checksum BLOB NOT NULL, results BLOB NOT NULL)"
            ))?;
            transaction.execute("INSERT INTO job VALUES (?)", [description.to_string()])?;
        }
        (APPLICATION_ID, FORMAT, _) => {}
        (APPLICATION_ID, ..) => return Ok(Err("a later release of bartsel wrote this journal; upgrade to use it")),
        _ => return Ok(Err("this is a database, but not a bartsel journal; name another file")),
    }
    let stored = transaction.query_row("SELECT description FROM job", [], |row| row.get(0))?;
    transaction.commit()?;
    Ok(Ok(stored))
}

fn read_index(connection: &Connection) -> rusqlite::Result<HashMap<FitKey, (i64, usize)>> {
    let mut index = HashMap::new();
    let mut statement = connection.prepare("SELECT id, keys FROM groups ORDER BY id")?;
    for group in statement.query_map([], |row| Ok((row.get(0)?, row.get::<_, Vec<u8>>(1)?)))? {
        let (id, keys) = group?;
        index.extend(keys.as_chunks().0.iter().enumerate().map(|(row, &key)| (FitKey(key), (id, row))));
    }
    Ok(index)
}

fn write_group(connection: &Connection, keys: &[u8], results: &[u8]) -> rusqlite::Result<()> {
    let mut pieces = results.chunks(PIECE_BYTES);
    let row = (keys, checksum(keys, results), pieces.next().unwrap_or_default());
    connection.execute("INSERT INTO groups (keys, checksum, results) VALUES (?, ?, ?)", row)?;
    let id = connection.last_insert_rowid();
    for piece in pieces {
        connection
            .execute_batch("CREATE TABLE IF NOT EXISTS pieces (group_id INTEGER NOT NULL, results BLOB NOT NULL)")?;
        connection.execute("INSERT INTO pieces VALUES (?, ?)", (id, piece))?;
    }
    Ok(())
}

fn read_group(connection: &Connection, id: i64) -> Option<Vec<Finished>> {
    let query = "SELECT keys, checksum, results FROM groups WHERE id = ?";
    let (keys, stored, mut results): (Vec<u8>, [u8; 32], Vec<u8>) =
        connection.query_row(query, [id], |row| row.try_into()).ok()?;
    if results.len() == PIECE_BYTES
        && let Ok(mut query) = connection.prepare("SELECT results FROM pieces WHERE group_id = ? ORDER BY rowid")
    {
        for piece in query.query_map([id], |row| row.get::<_, Vec<u8>>(0)).ok()? {
            results.extend(piece.ok()?);
        }
    }
    (checksum(&keys, &results) == stored).then(|| decode_results(results.into()).ok())?
}

fn checksum(keys: &[u8], results: &[u8]) -> [u8; 32] {
    blake3::Hasher::new().update(keys).update(results).finalize().into()
}

/// SQLite reports a file system without locks as a busy file or a failed disk. Only there does a new file fail so too.
fn lacks_locks(path: &Path) -> bool {
    let folder = path.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."));
    let Ok(probe) = tempfile::Builder::new().prefix(".bartsel").tempfile_in(folder) else { return false };
    let read = Connection::open(probe.path()).and_then(|connection| {
        connection.busy_timeout(Duration::ZERO)?;
        connection.execute_batch("SELECT * FROM sqlite_schema")
    });
    read.is_err_and(|error| {
        matches!(error.sqlite_error_code(), Some(ErrorCode::DatabaseBusy | ErrorCode::SystemIoFailure))
    })
}

fn explain(file: &Path, error: rusqlite::Error) -> Error {
    let path = file.display();
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::SystemIoFailure) if lacks_locks(file) => Error::Invalid(format!(
            "{path}: this file system has no locks, which keep two jobs from writing one journal; put the journal on a \
             local disk, or mount with locks (`flock` on Lustre, and no `nolock` on NFS)"
        )),
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            Error::Failed(format!("{path}: another bartsel process is using this journal"))
        }
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure | ErrorCode::OutOfMemory) => Error::Failed(format!(
            "{path}: cannot write the journal ({error}). If the disk is full, free some space and run again to resume"
        )),
        Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
            Error::Invalid(format!("{path}: cannot open the journal; check that its folder exists and is writable"))
        }
        _ => Error::Invalid(format!(
            "{path}: this is a damaged journal, or none ({error}); delete it, or name another file"
        )),
    }
}
