//! Local files that are read, or written whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::time::Duration;

use tempfile::NamedTempFile;

use crate::Error;

/// Windows replaces no file that is open, and a virus scanner opens each new one for a moment.
const RETRIES: usize = if cfg!(windows) { 20 } else { 0 };
const PAUSE: Duration = Duration::from_millis(100);
const IN_USE: &str = "another program, such as a spreadsheet, may have it open";

/// Writes a file so that nobody ever sees part of it, and makes its folder if need be.
pub fn save(path: impl AsRef<Path>, contents: &[u8]) -> Result<(), Error> {
    let path = path.as_ref();
    let write = || {
        // The new file takes the place of what is there, which would ruin a device or a pipe.
        if path.exists() && !path.is_file() {
            return Err(io::Error::other("this is not an ordinary file"));
        }
        let mut staged = stage(path)?;
        staged.write_all(contents)?;
        commit(staged, path)
    };
    write().map_err(|error| Error::of_file(&format!("cannot write {}", path.display()), error))
}

/// A temporary file beside `path`, which [`commit`] puts in its place.
pub fn stage(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".bartsel").tempfile_in(folder)
}

/// Finds a file that could not be replaced, before the work that is to replace it.
pub fn check_replaceable(path: &Path) -> io::Result<()> {
    if cfg!(windows) && path.is_file() {
        File::options().append(true).open(path).map(drop).map_err(in_use)
    } else {
        Ok(())
    }
}

/// See [`stage`].
pub fn commit(mut staged: NamedTempFile, path: &Path) -> io::Result<()> {
    staged.as_file().sync_all()?;
    for pause in [PAUSE; RETRIES] {
        match staged.persist(path) {
            Ok(_) => return Ok(()),
            Err(refused) => staged = refused.file,
        }
        std::thread::sleep(pause);
    }
    staged.persist(path).map(drop).map_err(|refused| in_use(refused.error))
}

fn in_use(error: io::Error) -> io::Error {
    const SHARING_VIOLATION: i32 = 32;
    let may_be = error.kind() == ErrorKind::PermissionDenied || error.raw_os_error() == Some(SHARING_VIOLATION);
    if cfg!(windows) && may_be { io::Error::other(format!("{error}; {IN_USE}")) } else { error }
}

pub(crate) fn open(path: &Path) -> Result<File, Error> {
    if path.is_dir() {
        return Err(Error::Input(format!("{}: this is a folder; name a file in it", path.display())));
    }
    File::open(path).map_err(|error| Error::of_file(&path.display().to_string(), error))
}
