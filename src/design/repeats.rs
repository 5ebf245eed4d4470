//! Notices rows that are repeated measurements of a few subjects, and so not independent.

use std::collections::HashMap;

use super::suspects::words;
use crate::input::Meaning;
use crate::wording::{listed, quoted};

/// Only the start of a large table is examined.
const ROWS: usize = 5000;
const COLUMNS: usize = 300;

const FEWEST_SUBJECTS: usize = 8;
/// So many other columns are rarely constant within the groups of one, unless they describe the same subjects.
const FEWEST_TRAITS: usize = 3;
const SUBJECT_WORDS: [&str; 10] =
    ["subject", "subj", "patient", "participant", "person", "individual", "animal", "mouse", "donor", "id"];

/// The columns that group the rows, in order.
#[derive(Default)]
pub(super) struct Repeats {
    groupings: Vec<(String, Grouping)>,
}

pub(super) struct Grouping {
    /// Each row's group, numbered by its first appearance.
    groups: Vec<u32>,
    /// Each group's first row, and its value.
    firsts: Vec<(usize, f64)>,
}

impl Grouping {
    fn new(values: impl Iterator<Item = f64>) -> Self {
        let (mut seen, mut firsts) = (HashMap::new(), Vec::new());
        let number = |(row, value): (usize, f64)| {
            *seen.entry(value.to_bits()).or_insert_with(|| {
                firsts.push((row, value));
                firsts.len() as u32 - 1
            })
        };
        Self { groups: values.take(ROWS).enumerate().map(number).collect(), firsts }
    }

    fn is_label(&self) -> bool {
        self.firsts.iter().all(|first| first.1.is_nan() || first.1.fract() == 0.0)
    }

    fn is_within(&self, coarser: &Self) -> bool {
        let is_same = |(&group, own): (&u32, &u32)| coarser.groups[self.firsts[group as usize].0] == *own;
        self.groups.iter().zip(&coarser.groups).all(is_same)
    }

    /// Whether it and a `coarser` one are measurements that go one to one, as the latitude and longitude of sites do.
    fn pairs_with(&self, coarser: &Self) -> bool {
        !self.is_label() && !coarser.is_label() && self.firsts.len() == coarser.firsts.len()
    }

    /// Whether `other` is a smooth function of it, as a square or a logarithm is.
    fn is_recoded_by(&self, other: &Self) -> bool {
        let mut firsts = self.firsts.clone();
        firsts.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut values: Vec<f64> = firsts.iter().map(|first| other.firsts[other.groups[first.0] as usize].1).collect();
        values.dedup();
        let turns = values.windows(3).filter(|three| (three[0] < three[1]) != (three[1] < three[2])).count();
        5 * turns < values.len()
    }
}

fn names_subjects(name: &str) -> bool {
    let words = words(name);
    let is_label = |word: &String| matches!(&**word, "id" | "no" | "number" | "code");
    words.first().is_some_and(|first| SUBJECT_WORDS.contains(&&**first)) && words[1..].iter().all(is_label)
}

impl Repeats {
    pub(super) fn grouping_of(column: usize, name: &str, meaning: &Meaning) -> Option<Grouping> {
        let grouping = match meaning {
            _ if column > COLUMNS && !names_subjects(name) => return None,
            Meaning::Numbers(values) => Grouping::new(values.iter().copied()),
            Meaning::Levels(levels) => Grouping::new(levels.codes.iter().map(|code| code.map_or(f64::NAN, f64::from))),
            Meaning::Unusable(_) => return None,
        };
        (FEWEST_SUBJECTS..=grouping.groups.len() * 2 / 3).contains(&grouping.firsts.len()).then_some(grouping)
    }

    pub(super) fn note(&mut self, name: &str, grouping: Grouping) {
        self.groupings.push((name.into(), grouping));
    }

    pub(super) fn warning(&self) -> Option<String> {
        let described = self.groupings.iter().rev().map(|(name, grouping)| {
            let is_trait =
                |other: &&(String, Grouping)| grouping.is_within(&other.1) && !grouping.is_recoded_by(&other.1);
            (name, grouping, self.groupings.iter().filter(is_trait).collect::<Vec<_>>())
        });
        let telling = described.filter(|(name, grouping, traits)| {
            traits.len() >= FEWEST_TRAITS
                || names_subjects(name)
                || traits.iter().any(|own| grouping.pairs_with(&own.1))
        });
        let (name, grouping, traits) = telling.max_by_key(|(name, grouping, traits)| {
            (traits.len().min(FEWEST_TRAITS), names_subjects(name), grouping.is_label(), traits.len())
        })?;
        Some(format!(
            "the rows look like repeats of the same subjects: {} of them have only {} different values of {}. Such rows \
             are not independent, so too many variables will be selected; pass --subject {}",
            grouping.groups.len(),
            grouping.firsts.len(),
            listed([name].into_iter().chain(traits.iter().map(|own| &own.0)).map(|name| quoted(name)), 3),
            if grouping.is_label() { quoted(name) } else { "NAME".into() },
        ))
    }
}
