//! Names that can be folders on any system, and that differ in more than their case.

use std::collections::HashSet;

const MOST_BYTES: usize = 100;
/// The summary's own files, and Windows' devices. Either is taken whatever follows a full stop or whichever digit.
const RESERVED: [&str; 8] = ["summary", "selections", "con", "prn", "aux", "nul", "com", "lpt"];

#[derive(Default)]
pub(super) struct Folders(HashSet<String>);

impl Folders {
    /// `wanted`, or else the nearest name that is safe and free.
    pub(super) fn claim(&mut self, wanted: &str) -> String {
        let letters = wanted.char_indices().take_while(|letter| letter.0 < MOST_BYTES).map(|letter| letter.1);
        let safe: String =
            letters.map(|own| if own.is_alphanumeric() || "-.+".contains(own) { own } else { '_' }).collect();
        let safe = safe.trim_matches('.');
        let stem = safe.split('.').next().unwrap_or_default().to_lowercase();
        let is_reserved = RESERVED.contains(&stem.strip_suffix(|last: char| last.is_ascii_digit()).unwrap_or(&stem));
        let safe = if is_reserved || safe.is_empty() { format!("_{safe}") } else { safe.into() };
        let mut names = std::iter::once(safe.clone()).chain((2..).map(|number| format!("{safe}-{number}")));
        names.find(|name| self.0.insert(name.to_lowercase())).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_name_leaves_the_folder_or_meets_another() {
        let mut folders = super::Folders::default();
        let names =
            ["IL-6", "il-6", "../x", "a/b", "a:b", "..", "NUL", "summary.csv", "größe"].map(|own| folders.claim(own));
        assert_eq!(names, ["IL-6", "il-6-2", "_x", "a_b", "a_b-2", "_", "_NUL", "_summary.csv", "größe"]);
    }
}
