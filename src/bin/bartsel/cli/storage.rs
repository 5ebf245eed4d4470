//! Where inputs come from and outputs go: local paths, standard input, and object stores.

use std::fs::{self, File, Permissions};
use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bartsel::{Error, Options, Table};
use bytes::{Buf, Bytes};
use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::path::Path as Key;
use object_store::{ObjectStore, ObjectStoreExt, RetryConfig};
use tempfile::NamedTempFile;
use tokio::runtime::Handle;
use tokio_stream::{Stream, StreamExt};

use super::failed;

/// An unreachable store is reported after about this long. Whatever restarts the job then retries.
const RETRY_TIME: Duration = Duration::from_secs(20);
const RETRIES: usize = 6;
const UPLOAD_PIECE_BYTES: u64 = 8 << 20;

#[derive(Clone)]
pub(super) struct Location {
    /// As the user would write it.
    name: String,
    place: Place,
}

#[derive(Clone)]
enum Place {
    Local(PathBuf),
    Remote { store: Arc<dyn ObjectStore>, key: Key, tokio: Handle },
}

impl Location {
    /// A store's credentials and endpoint come from its usual environment variables.
    pub(super) fn parse(name: &str, tokio: &Handle) -> Result<Self, Error> {
        let Some((scheme, rest)) = name.split_once("://") else {
            return Ok(Self { name: name.into(), place: Place::Local(name.into()) });
        };
        let refusal = |reason: &dyn ToString| Error::Input(format!("{name}: {}", reason.to_string()));
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let retry = RetryConfig { max_retries: RETRIES, retry_timeout: RETRY_TIME, ..RetryConfig::default() };
        let url = format!("{scheme}://{bucket}");
        let store: object_store::Result<Arc<dyn ObjectStore>> = match scheme {
            "s3" => AmazonS3Builder::from_env().with_url(url).with_retry(retry).build().map(|s| Arc::new(s) as _),
            "gs" => {
                GoogleCloudStorageBuilder::from_env().with_url(url).with_retry(retry).build().map(|s| Arc::new(s) as _)
            }
            "az" => MicrosoftAzureBuilder::from_env().with_url(url).with_retry(retry).build().map(|s| Arc::new(s) as _),
            _ => return Err(refusal(&"only s3://, gs:// and az:// URLs are supported")),
        };
        let (store, key) = (store.map_err(|error| refusal(&error))?, Key::parse(key).map_err(|error| refusal(&error))?);
        Ok(Self { name: name.into(), place: Place::Remote { store, key, tokio: tokio.clone() } })
    }

    pub(super) fn name(&self) -> &str {
        if self.name == "-" { "standard input" } else { &self.name }
    }

    /// Whether `name` leads here too.
    pub(super) fn is_at(&self, name: &str) -> bool {
        match (fs::canonicalize(&self.name), fs::canonicalize(name)) {
            (Ok(own), Ok(other)) => own == other,
            _ => self.name == name && name != "-",
        }
    }

    pub(super) fn join(&self, file: &str) -> Self {
        let place = match self.place.clone() {
            Place::Local(folder) => Place::Local(folder.join(file)),
            Place::Remote { store, key, tokio } => Place::Remote { store, key: key.join(file), tokio },
        };
        Self { name: format!("{}/{file}", self.name.trim_end_matches('/')), place }
    }

    pub(super) fn table(&self, options: &Options) -> Result<Table, Error> {
        match &self.place {
            Place::Local(path) if self.name != "-" => Table::open(path, options),
            _ => Table::read(&self.name, self.open()?, options),
        }
    }

    pub(super) fn open(&self) -> Result<Box<dyn Read + '_>, Error> {
        Ok(match &self.place {
            Place::Local(_) if self.name == "-" => Box::new(io::stdin().lock()),
            Place::Local(path) => Box::new(File::open(path).map_err(|error| Error::of_file(&self.name, error))?),
            Place::Remote { store, key, tokio } => {
                let object = tokio.block_on(store.get(key)).map_err(|error| store_error(&self.name, error))?;
                if object.meta.size > Table::MAX_BYTES {
                    let limit = Table::MAX_BYTES >> 30;
                    return Err(Error::Input(format!("{}: this is larger than the limit of {limit} GiB", self.name)));
                }
                Box::new(Download { pieces: object.into_stream(), piece: Bytes::new(), tokio })
            }
        })
    }

    fn cannot_write(&self) -> String {
        format!("cannot write {}", self.name)
    }

    /// Finds a missing permission or an unreachable store before hours of fits, and not after.
    pub(super) fn check_writable(&self) -> Result<(), Error> {
        let refuse = |reason| Err(Error::Input(format!("{}: {reason}", self.cannot_write())));
        match &self.place {
            Place::Local(path) if path.is_dir() => refuse("this is a folder; name a file"),
            // An output takes the place of what is there, which would ruin a device or a pipe.
            Place::Local(path) if self.name == "-" || path.exists() && !path.is_file() => {
                refuse("this is not an ordinary file; name one")
            }
            Place::Local(_) => self.stage().map(drop),
            Place::Remote { store, key, tokio } => {
                let probe = Key::from(format!("{key}.probe"));
                tokio
                    .block_on(store.put(&probe, "".into()))
                    .map_err(|error| store_error(&self.cannot_write(), error))?;
                // A role that may write but not delete is enough for the job.
                let _ = tokio.block_on(store.delete(&probe));
                Ok(())
            }
        }
    }

    /// A temporary file that `commit` puts in place, so that nobody ever sees part of an output.
    pub(super) fn stage(&self) -> Result<NamedTempFile, Error> {
        let stage = || {
            let Place::Local(path) = &self.place else { return NamedTempFile::new() };
            let folder = path.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."));
            fs::create_dir_all(folder)?;
            tempfile::Builder::new().prefix(".bartsel").permissions(Permissions::from_mode(0o666)).tempfile_in(folder)
        };
        stage().map_err(|error| Error::of_file(&self.cannot_write(), error))
    }

    pub(super) fn commit(&self, mut staged: NamedTempFile) -> Result<(), Error> {
        let commit = || match &self.place {
            Place::Local(path) => staged.as_file().sync_all().and_then(|()| Ok(staged.persist(path).map(drop)?)),
            Place::Remote { store, key, tokio } => {
                staged.rewind()?;
                let mut upload = object_store::buffered::BufWriter::new(store.clone(), key.clone());
                loop {
                    let mut piece = Vec::new();
                    if Read::by_ref(&mut staged).take(UPLOAD_PIECE_BYTES).read_to_end(&mut piece)? == 0 {
                        return tokio.block_on(tokio::io::AsyncWriteExt::shutdown(&mut upload));
                    }
                    tokio.block_on(upload.put(piece.into()))?;
                }
            }
        };
        commit().map_err(|error| failed(format!("{}: {error}", self.cannot_write())))
    }

    pub(super) fn write(&self, contents: &[u8]) -> Result<(), Error> {
        let mut staged = self.stage()?;
        staged.write_all(contents).map_err(|error| failed(format!("{}: {error}", self.cannot_write())))?;
        self.commit(staged)
    }

    /// Best effort: the file is about to be replaced in any case.
    pub(super) fn remove(&self) {
        match &self.place {
            Place::Local(path) => drop(fs::remove_file(path)),
            Place::Remote { store, key, tokio } => drop(tokio.block_on(store.delete(key))),
        }
    }
}

/// An object's stream, for code that blocks.
struct Download<'a, S> {
    pieces: S,
    piece: Bytes,
    tokio: &'a Handle,
}

impl<S: Stream<Item = object_store::Result<Bytes>> + Unpin> Read for Download<'_, S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.is_empty() {
            let Some(piece) = self.tokio.block_on(self.pieces.next()) else { return Ok(0) };
            self.piece = piece.map_err(|error| io::Error::new(io::ErrorKind::ConnectionAborted, error))?;
        }
        (&mut self.piece).reader().read(buffer)
    }
}

fn store_error(place: &str, error: object_store::Error) -> Error {
    use object_store::Error::{NotFound, PermissionDenied, Unauthenticated};
    match error {
        NotFound { .. } => Error::Input(format!("{place}: {error}; check the bucket and the name")),
        PermissionDenied { .. } | Unauthenticated { .. } => {
            Error::Input(format!("{place}: {error}; check the credentials and their permissions"))
        }
        _ => failed(format!("{place}: {error}")),
    }
}
