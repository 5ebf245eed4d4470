//! Where inputs come from and outputs go: local paths, standard input, and object stores.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::path::Path as Key;
use object_store::{ObjectStore, ObjectStoreExt, RetryConfig};
use tempfile::NamedTempFile;
use tokio::runtime::Handle;
use tokio_stream::StreamExt;

use crate::failure::{may_pass, refusal, refuse};
use crate::input::Source;
use crate::input::limits::{MAX_BYTES, check_size};

/// An unreachable store is reported after about this long. Whatever restarts the job then retries.
const RETRY_TIME: Duration = Duration::from_secs(20);
const RETRIES: usize = 6;
const UPLOAD_PIECE_BYTES: u64 = 8 << 20;

#[derive(Clone)]
pub(crate) struct Location {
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
    pub(crate) fn parse(name: &str, tokio: &Handle) -> Result<Self> {
        let Some((scheme, rest)) = name.split_once("://") else {
            return Ok(Self { name: name.into(), place: Place::Local(name.into()) });
        };
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let retry = RetryConfig { max_retries: RETRIES, retry_timeout: RETRY_TIME, ..RetryConfig::default() };
        let url = format!("{scheme}://{bucket}");
        let store: object_store::Result<Arc<dyn ObjectStore>> = match scheme {
            "s3" => AmazonS3Builder::from_env().with_url(url).with_retry(retry).build().map(|s| Arc::new(s) as _),
            "gs" => {
                GoogleCloudStorageBuilder::from_env().with_url(url).with_retry(retry).build().map(|s| Arc::new(s) as _)
            }
            "az" => MicrosoftAzureBuilder::from_env().with_url(url).with_retry(retry).build().map(|s| Arc::new(s) as _),
            _ => refuse!("{name}: only s3://, gs:// and az:// URLs are supported"),
        };
        let store = store.map_err(|error| refusal!("{name}: {error}"))?;
        let key = Key::parse(key).map_err(|error| refusal!("{name}: {error}"))?;
        Ok(Self { name: name.into(), place: Place::Remote { store, key, tokio: tokio.clone() } })
    }

    pub(crate) fn name(&self) -> &str {
        if self.name == "-" { "standard input" } else { &self.name }
    }

    /// Whether `name` leads here too.
    pub(crate) fn is_at(&self, name: &str) -> bool {
        match (fs::canonicalize(&self.name), fs::canonicalize(name)) {
            (Ok(own), Ok(other)) => own == other,
            _ => self.name == name && name != "-",
        }
    }

    pub(crate) fn join(&self, file: &str) -> Self {
        let place = match self.place.clone() {
            Place::Local(folder) => Place::Local(folder.join(file)),
            Place::Remote { store, key, tokio } => Place::Remote { store, key: key.join(file), tokio },
        };
        Self { name: format!("{}/{file}", self.name.trim_end_matches('/')), place }
    }

    pub(crate) fn open(&self) -> Result<Source> {
        let open = || match &self.place {
            Place::Local(_) if self.name == "-" => Source::copy_of(io::stdin().lock()),
            Place::Local(path) => {
                let file = File::open(path).map_err(|error| refusal!("{error}; check the path"))?;
                match file.metadata()? {
                    folder if folder.is_dir() => refuse!("this is a folder; name a file in it"),
                    regular if regular.is_file() => Ok(Source::File(file)),
                    _ => Source::copy_of(file),
                }
            }
            Place::Remote { store, key, tokio } => Source::spool(|spool| {
                let object = tokio.block_on(store.get(key)).map_err(store_error)?;
                check_size(object.meta.size, MAX_BYTES)?;
                let mut pieces = object.into_stream();
                while let Some(piece) = tokio.block_on(pieces.next()) {
                    spool.write_all(&piece.map_err(store_error)?)?;
                }
                Ok(())
            }),
        };
        open().with_context(|| self.name().to_owned())
    }

    /// Finds a missing permission or an unreachable store before hours of fits, and not after.
    pub(crate) fn check_writable(&self) -> Result<()> {
        let check = || match &self.place {
            Place::Local(path) if path.is_dir() => refuse!("this is a folder; name a file"),
            // An output takes the place of what is there, which would ruin a device or a pipe.
            Place::Local(path) if self.name == "-" || path.exists() && !path.is_file() => {
                refuse!("this is not an ordinary file; name one")
            }
            Place::Local(_) => match self.stage().map_err(anyhow::Error::from) {
                Err(error) if !may_pass(&error) => refuse!("{error}; choose another place"),
                staged => staged.map(drop),
            },
            Place::Remote { store, key, tokio } => {
                let probe = Key::from(format!("{key}.probe"));
                tokio.block_on(store.put(&probe, "".into())).map_err(store_error)?;
                // A role that may write but not delete is enough for the job.
                let _ = tokio.block_on(store.delete(&probe));
                Ok(())
            }
        };
        check().with_context(|| format!("cannot write {}", self.name))
    }

    /// A temporary file that `commit` puts in place, so that nobody ever sees part of an output.
    pub(crate) fn stage(&self) -> io::Result<NamedTempFile> {
        let Place::Local(path) = &self.place else { return NamedTempFile::new() };
        let folder = path.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        tempfile::Builder::new().prefix(".bartsel").permissions(Permissions::from_mode(0o666)).tempfile_in(folder)
    }

    pub(crate) fn commit(&self, mut staged: NamedTempFile) -> Result<()> {
        match &self.place {
            Place::Local(path) => {
                staged.as_file().sync_all()?;
                staged.persist(path)?;
            }
            Place::Remote { store, key, tokio } => {
                staged.rewind()?;
                let mut upload = object_store::buffered::BufWriter::new(store.clone(), key.clone());
                loop {
                    let mut piece = Vec::new();
                    if Read::by_ref(&mut staged).take(UPLOAD_PIECE_BYTES).read_to_end(&mut piece)? == 0 {
                        break;
                    }
                    tokio.block_on(upload.put(piece.into()))?;
                }
                tokio.block_on(tokio::io::AsyncWriteExt::shutdown(&mut upload))?;
            }
        }
        Ok(())
    }

    pub(crate) fn write(&self, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let write = || {
            let mut staged = BufWriter::new(self.stage()?);
            fill(&mut staged)?;
            self.commit(staged.into_inner().map_err(io::IntoInnerError::into_error)?)
        };
        write().with_context(|| format!("cannot write {}", self.name))
    }

    /// Best effort: the file is about to be replaced in any case.
    pub(crate) fn remove(&self) {
        match &self.place {
            Place::Local(path) => drop(fs::remove_file(path)),
            Place::Remote { store, key, tokio } => drop(tokio.block_on(store.delete(key))),
        }
    }
}

fn store_error(error: object_store::Error) -> anyhow::Error {
    use object_store::Error::{NotFound, PermissionDenied, Unauthenticated};
    match error {
        NotFound { .. } => refusal!("{error}; check the bucket and the name"),
        PermissionDenied { .. } | Unauthenticated { .. } => {
            refusal!("{error}; check the credentials and their permissions")
        }
        _ => anyhow::anyhow!("{error}"),
    }
}
