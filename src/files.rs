//! Local files that are read, or written whole.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::Error;

/// Writes a file so that nobody ever sees part of it, and makes its folder if need be.
pub fn save(path: impl AsRef<Path>, contents: &[u8]) -> Result<(), Error> {
    let path = path.as_ref();
    let write = || {
        // The new file takes the place of what is there, which would ruin a device or a pipe.
        if path.exists() && !path.is_file() {
            return Err(io::Error::other("this is not an ordinary file"));
        }
        let folder = path.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut builder = tempfile::Builder::new();
        let mut staged = builder.prefix(".bartsel").permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?;
        staged.write_all(contents)?;
        staged.as_file().sync_all()?;
        staged.persist(path).map(drop).map_err(io::Error::from)
    };
    write().map_err(|error| Error::of_file(&format!("cannot write {}", path.display()), error))
}

pub(crate) fn open(path: &Path) -> Result<File, Error> {
    if path.is_dir() {
        return Err(Error::Input(format!("{}: this is a folder; name a file in it", path.display())));
    }
    File::open(path).map_err(|error| Error::of_file(&path.display().to_string(), error))
}
