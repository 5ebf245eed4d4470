//! Where inputs come from and outputs go: local paths, standard input, and object stores.

mod download;
mod object;
mod upload;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::PathBuf;

use bartsel::{Error, Options, Table, files};
use object::Object;
use tempfile::NamedTempFile;

use super::failed;
use super::runtime::Context;

#[derive(Clone)]
pub(super) struct Location {
    /// As the user would write it.
    name: String,
    place: Place,
}

#[derive(Clone)]
enum Place {
    Local(PathBuf),
    Remote(Object),
}

impl Location {
    pub(super) fn parse(name: &str, context: &Context) -> Result<Self, Error> {
        let place = match name.split_once("://") {
            Some((scheme, rest)) => Place::Remote(
                Object::at(scheme, rest, context).map_err(|reason| Error::Input(format!("{name}: {reason}")))?,
            ),
            None => Place::Local(name.into()),
        };
        Ok(Self { name: name.into(), place })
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
            Place::Remote(folder) => Place::Remote(folder.join(file)),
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
            Place::Remote(object) => {
                let download = object.download().map_err(|error| object::explain(&self.name, error))?;
                if download.size() > Table::MAX_BYTES {
                    let limit = Table::MAX_BYTES >> 30;
                    return Err(Error::Input(format!("{}: this is larger than the limit of {limit} GiB", self.name)));
                }
                Box::new(download)
            }
        })
    }

    pub(super) fn exists(&self) -> Result<bool, Error> {
        match &self.place {
            Place::Local(path) => path.try_exists().map_err(|error| Error::of_file(&self.name, error)),
            Place::Remote(object) => object.exists().map_err(|error| object::explain(&self.name, error)),
        }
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
            Place::Local(_) => self.check_replaceable().and_then(|()| self.stage().map(drop)),
            Place::Remote(object) => object.probe().map_err(|error| object::explain(&self.cannot_write(), error)),
        }
    }

    pub(super) fn check_replaceable(&self) -> Result<(), Error> {
        let Place::Local(path) = &self.place else { return Ok(()) };
        files::check_replaceable(path).map_err(|error| Error::Input(format!("{}: {error}", self.cannot_write())))
    }

    /// A temporary file that `commit` puts in place, so that nobody ever sees part of an output.
    pub(super) fn stage(&self) -> Result<NamedTempFile, Error> {
        let staged = if let Place::Local(path) = &self.place { files::stage(path) } else { NamedTempFile::new() };
        staged.map_err(|error| Error::of_file(&self.cannot_write(), error))
    }

    pub(super) fn commit(&self, staged: NamedTempFile) -> Result<(), Error> {
        let commit = || match &self.place {
            Place::Local(path) => files::commit(staged, path),
            Place::Remote(object) => object.upload(staged.as_file()),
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
            Place::Remote(object) => object.remove(),
        }
    }
}
