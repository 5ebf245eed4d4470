//! Gives each analysis a name of its own, and a folder that any system can have.

use std::collections::HashSet;

const MOST_BYTES: usize = 100;
/// The summary's own files, and Windows' devices. Either is taken whatever follows a full stop or whichever digit.
const RESERVED: [&str; 8] = ["summary", "selections", "con", "prn", "aux", "nul", "com", "lpt"];

#[derive(Default)]
pub(super) struct Names {
    names: HashSet<String>,
    /// In lower case.
    folders: HashSet<String>,
}

fn first_free(wanted: &str, take: impl FnMut(&String) -> bool) -> String {
    std::iter::once(wanted.into())
        .chain((2..).map(|number| format!("{wanted}-{number}")))
        .find(take)
        .unwrap_or_default()
}

impl Names {
    /// `wanted` or the nearest name that is free, and its folder.
    pub(super) fn claim(&mut self, wanted: &str) -> (String, String) {
        let name = first_free(wanted, |name| self.names.insert(name.clone()));
        let folder = self.folder(&name);
        (name, folder)
    }

    /// For those that were claimed earlier.
    pub(super) fn keep(&mut self, name: &str, folder: &str) {
        self.names.insert(name.into());
        self.folders.insert(folder.to_lowercase());
    }

    fn folder(&mut self, wanted: &str) -> String {
        let letters = wanted.char_indices().take_while(|letter| letter.0 < MOST_BYTES).map(|letter| letter.1);
        let safe: String =
            letters.map(|own| if own.is_alphanumeric() || "-.+".contains(own) { own } else { '_' }).collect();
        let safe = safe.trim_matches('.');
        let stem = safe.split('.').next().unwrap_or_default().to_lowercase();
        let is_reserved = RESERVED.contains(&stem.strip_suffix(|last: char| last.is_ascii_digit()).unwrap_or(&stem));
        let safe = if is_reserved || safe.is_empty() { format!("_{safe}") } else { safe.into() };
        first_free(&safe, |folder| self.folders.insert(folder.to_lowercase()))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_name_leaves_the_folder_or_meets_another() {
        let mut taken = super::Names::default();
        let names =
            ["IL-6", "il-6", "../x", "a/b", "a:b", "..", "NUL", "summary.csv", "größe"].map(|own| taken.claim(own).1);
        assert_eq!(names, ["IL-6", "il-6-2", "_x", "a_b", "a_b-2", "_", "_NUL", "_summary.csv", "größe"]);
        assert_eq!(["a/b", "a b"].map(|own| taken.claim(own).0), ["a/b-2", "a b"]);
    }
}
