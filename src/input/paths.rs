//! The files that a path stands for.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::Source;
use crate::Error;
use crate::wording::matches_pattern;

/// Indexes and logs lie beside files of genotypes.
const COMPANIONS: [&str; 4] = ["tbi", "csi", "log", "nosex"];

/// Any file of a PLINK set, or its bare name, stands for its genotypes.
fn of_set(path: &Path) -> PathBuf {
    let is_of_set = path.extension().is_some_and(|extension| extension == "bim" || extension == "fam");
    let bed = if is_of_set { path.with_extension("bed") } else { path.with_added_extension("bed") };
    if (is_of_set || !path.exists()) && bed.is_file() { bed } else { path.into() }
}

/// One or more. A `*` in the last part of `path` stands for any text, and `chr2` then comes before `chr10`.
pub(super) fn files(path: &Path) -> Result<Vec<PathBuf>, Error> {
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let pattern: Vec<char> = name(path).chars().collect();
    if path.exists() || !pattern.contains(&'*') {
        let path = of_set(path);
        // A pipe can be opened only once.
        return if path.exists() && !path.is_dir() {
            Ok(vec![path])
        } else {
            crate::files::open(&path).map(|_| vec![path])
        };
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = folder.read_dir().map_err(|error| Error::of_file(&folder.display().to_string(), error))?;
    let is_table = |file: &PathBuf| {
        let is_companion = file.extension().is_some_and(|end| COMPANIONS.iter().any(|own| end == *own));
        file.is_file() && !is_companion && !name(file).starts_with('.') && matches_pattern(&pattern, &name(file))
    };
    let found = entries.flatten().map(|entry| path.with_file_name(entry.file_name())).filter(is_table);
    let mut found: Vec<PathBuf> = found.map(|file| of_set(&file)).collect();
    found.sort_by_cached_key(|file| (crate::wording::natural_order(&name(file)), file.clone()));
    found.dedup();
    if found.is_empty() {
        return Err(Error::Input(format!("{}: no file's name matches this; check the path", path.display())));
    }
    Ok(found)
}

pub(super) fn open(path: &Path) -> Result<Source> {
    let file = crate::files::open(path)?;
    if path.is_file() { Ok(Source::File(file)) } else { Source::copy_of(file) }
}
