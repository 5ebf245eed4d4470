//! Finds the levels of a category, and leaves out rows.

use super::interpret::{Levels, boolean_word};
use super::table::composed;

/// The level that `wanted` spells, if only as the same number, the same truth value or in another case.
pub(crate) fn find_level(levels: &[String], wanted: &str) -> Option<usize> {
    let only = |matches: &dyn Fn(&str) -> bool| {
        let mut found = (0..levels.len()).filter(|&place| matches(&levels[place]));
        found.next().filter(|_| found.next().is_none())
    };
    only(&|level| level == wanted)
        .or_else(|| only(&|level| !wanted.is_ascii() && level == composed(wanted)))
        .or_else(|| only(&|level| level.parse::<f64>().is_ok_and(|number| wanted.parse() == Ok(number))))
        .or_else(|| only(&|level| level.eq_ignore_ascii_case(wanted)))
        .or_else(|| only(&|level| boolean_word(level).is_some_and(|word| boolean_word(wanted) == Some(word))))
}

/// Each row's value, as many times as the row is `kept`.
pub(crate) fn keep<T: Copy>(values: &[T], kept: &[u32]) -> Vec<T> {
    kept_rows(kept).map(|row| values[row]).collect()
}

/// Each row's place, likewise.
pub(crate) fn kept_rows(kept: &[u32]) -> impl Iterator<Item = usize> {
    kept.iter().enumerate().flat_map(|(row, &copies)| std::iter::repeat_n(row, copies as usize))
}

/// Drops the levels that only dropped rows had.
pub(crate) fn levels_in_use(Levels { names, codes, is_ordered }: Levels, kept: &[u32]) -> Levels {
    let codes = keep(&codes, kept);
    let mut used: Vec<u32> = codes.iter().flatten().copied().collect();
    used.sort_unstable();
    used.dedup();
    let recode = |code: Option<u32>| used.binary_search(&code?).ok().map(|code| code as u32);
    Levels {
        is_ordered,
        codes: codes.into_iter().map(recode).collect(),
        names: used.iter().map(|&code| names[code as usize].clone()).collect(),
    }
}
