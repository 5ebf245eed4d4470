//! Notices rows that are repeated measurements of a few subjects, and so not independent.

use std::collections::{BTreeMap, HashMap};

use super::suspects::words;
use crate::input::Meaning;
use crate::wording::{listed, quoted};

/// Only the start of a large table is examined.
const ROWS: usize = 5000;
const COLUMNS: usize = 300;

const FEWEST_SUBJECTS: u32 = 8;
/// So many columns rarely group the rows in just the same way, unless they describe the same subjects.
const FEWEST_COLUMNS: usize = 4;
const SUBJECT_WORDS: [&str; 10] =
    ["subject", "subj", "patient", "participant", "person", "individual", "animal", "mouse", "donor", "id"];

/// Each way that a column groups the rows, with the columns that do.
#[derive(Default)]
pub(super) struct Repeats {
    groupings: BTreeMap<Vec<u32>, Vec<String>>,
}

/// Numbers each value by its first appearance, so that equal groupings are equal lists.
fn grouping(values: impl Iterator<Item = u64>) -> Vec<u32> {
    let mut seen = HashMap::new();
    let number = |value| {
        let next = seen.len() as u32;
        *seen.entry(value).or_insert(next)
    };
    values.take(ROWS).map(number).collect()
}

fn subjects(grouping: &[u32]) -> u32 {
    grouping.iter().max().map_or(0, |last| last + 1)
}

fn names_subjects(name: &str) -> bool {
    let words = words(name);
    let is_label = |word: &String| matches!(&**word, "id" | "no" | "number" | "code");
    words.first().is_some_and(|first| SUBJECT_WORDS.contains(&&**first)) && words[1..].iter().all(is_label)
}

impl Repeats {
    pub(super) fn grouping_of(column: usize, name: &str, meaning: &Meaning) -> Option<Vec<u32>> {
        let grouping = match meaning {
            _ if column > COLUMNS && !names_subjects(name) => return None,
            Meaning::Numbers(values) => grouping(values.iter().map(|value| value.to_bits())),
            Meaning::Levels(levels) => grouping(levels.codes.iter().map(|code| code.map_or(u64::MAX, u64::from))),
            Meaning::Unusable(_) => return None,
        };
        (FEWEST_SUBJECTS..=grouping.len() as u32 * 2 / 3).contains(&subjects(&grouping)).then_some(grouping)
    }

    pub(super) fn note(&mut self, name: &str, grouping: Vec<u32>) {
        self.groupings.entry(grouping).or_default().push(name.into());
    }

    pub(super) fn warning(&self) -> Option<String> {
        let is_telling =
            |names: &[String]| names.len() >= FEWEST_COLUMNS || names.iter().any(|name| names_subjects(name));
        let (grouping, names) =
            self.groupings.iter().filter(|entry| is_telling(entry.1)).max_by_key(|entry| entry.1.len())?;
        Some(format!(
            "the rows look like repeats of the same subjects: {} of them have only {} different values of {}. Such rows \
             are not independent, so too many variables will be selected; pass --subject {}",
            grouping.len(),
            subjects(grouping),
            listed(names.iter().map(|name| quoted(name)), 3),
            names.iter().find(|name| names_subjects(name)).map_or("NAME".into(), |name| quoted(name)),
        ))
    }
}
