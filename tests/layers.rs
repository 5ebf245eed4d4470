//! No two folders of a crate import each other, directly or through others.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// Each folder of modules, and its path in the crate.
const ROOTS: [(&str, &str); 7] = [
    ("src", "crate"),
    ("src/bin/bartsel/cli", "crate::cli"),
    ("coordinator/src", "crate"),
    ("inference/src", "crate"),
    ("proto/src", "crate"),
    ("sampler/src", "crate"),
    ("worker/src", "crate"),
];

fn entries(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// The code of a file or a folder, without comments or tests.
fn code_in(path: &Path) -> String {
    if path.is_dir() {
        let is_test = |path: &PathBuf| path.ends_with("tests.rs") || path.ends_with("exactness");
        return entries(path).iter().filter(|path| !is_test(path)).map(|path| code_in(path)).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    code.split_inclusive('\n').filter(|line| !line.trim().starts_with("//")).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The name that follows each `prefix::`, or all those of a list in braces.
fn named_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let names = |rest: &'a str| match rest.strip_prefix('{') {
        Some(list) => words(list.split(';').next().unwrap()).collect(),
        None => words(rest).take(1).collect::<Vec<_>>(),
    };
    code.split(&format!("{prefix}::")).skip(1).flat_map(names).collect()
}

/// The folders that each folder imports, also by names that the root exports for them.
fn imports(root: &Path, prefix: &str) -> BTreeMap<String, BTreeSet<String>> {
    let is_module = |path: &PathBuf| path.join("mod.rs").exists();
    let name = |path: PathBuf| path.file_name().unwrap().to_str().unwrap().to_owned();
    let folders: Vec<String> = entries(root).into_iter().filter(is_module).map(name).collect();
    let top = code_in(&root.join(if root.join("lib.rs").exists() { "lib.rs" } else { "mod.rs" }));
    let of_folder = |own: &String| {
        let (code, head) = (code_in(&root.join(own)), code_in(&root.join(own).join("mod.rs")));
        let used = [named_after(&code, prefix), named_after(&head, "super")].concat();
        let is_used = |other: &&String| {
            used.contains(&other.as_str()) || named_after(&top, other).iter().any(|name| used.contains(name))
        };
        (own.clone(), folders.iter().filter(|other| *other != own).filter(is_used).cloned().collect())
    };
    folders.iter().map(of_folder).collect()
}

#[test]
fn imports_go_one_way() {
    let mut edges = 0;
    for (root, prefix) in ROOTS {
        let mut left = imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root), prefix);
        edges += left.values().flatten().count();
        while let Some(lowest) = left.iter().find(|entry| entry.1.is_empty()).map(|entry| entry.0.clone()) {
            left.remove(&lowest);
            left.values_mut().for_each(|others| _ = others.remove(&lowest));
        }
        assert!(left.is_empty(), "there is a circle in {root}: {left:?}");
    }
    assert!(edges > 20, "only {edges} imports were found");
}
