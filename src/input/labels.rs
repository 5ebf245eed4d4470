//! Columns whose type declares their levels, and numbers that have labels.

use std::collections::HashMap;

use arrow_array::DictionaryArray;
use arrow_array::cast::AsArray;
use arrow_array::types::UInt32Type;

use super::interpret::{Spellings, boolean_word};
use super::table::Category;
use super::{Cells, Levels, Table};

impl Table {
    /// The codes that `--missing` takes out of labelled numbers.
    fn blanked_codes(&self) -> Vec<f64> {
        if self.keeps_meanings() { self.missing_codes() } else { Vec::new() }
    }

    /// Labels on only some numbers, such as the ends of a scale, do not make a category.
    pub(super) fn has_bare_codes(&self, category: &Category) -> bool {
        let blanked = self.blanked_codes();
        category.bare_codes.iter().any(|code| !blanked.contains(code))
    }

    /// Labelled numbers as levels, in which a number without a label is its own.
    pub(crate) fn by_labels(&self, column: usize) -> Option<Levels> {
        let Cells::Category(text, category) = &self.columns[column].1 else { return None };
        self.keeps_meanings().then(|| self.declared(column, text, category))
    }

    /// Each label, with the first number that it stands for.
    pub(crate) fn codes(&self, column: usize) -> Vec<(String, f64)> {
        let Cells::Category(text, Category { codes: Some(codes), .. }) = &self.columns[column].1 else {
            return Vec::new();
        };
        let labels = text.values().as_string::<i64>().iter().flatten().map(String::from);
        let is_label = |(label, code): &(String, f64)| code.is_finite() && label.parse() != Ok(*code);
        labels.zip(code_of_each_key(text, codes.values())).filter(is_label).collect()
    }

    pub(crate) fn has_lost_order(&self, column: usize) -> bool {
        matches!(self.columns[column].1, Cells::Category(_, Category { has_lost_order: true, .. }))
    }

    /// No spelling of a declared category means "missing", but for an empty one and those that the user names.
    pub(super) fn declared(&self, column: usize, text: &DictionaryArray<UInt32Type>, category: &Category) -> Levels {
        let is_present = |cell: &&str| !cell.is_empty() && !self.options.missing.iter().any(|code| code == cell);
        let mut distinct: Vec<_> =
            text.values().as_string::<i64>().iter().map(|cell| cell.filter(is_present)).collect();
        let mut order: Option<Vec<&str>> = category.order.as_ref().map(|all| all.iter().map(String::as_str).collect());
        if let Some(codes) = &category.codes {
            let (codes, blanked) = (code_of_each_key(text, codes.values()), self.blanked_codes());
            distinct
                .iter_mut()
                .zip(&codes)
                .for_each(|(label, code)| *label = label.filter(|_| !blanked.contains(code)));
            // Of two classes, the higher code is the positive one. More codes need not be in any order.
            let mut left: Vec<_> =
                distinct.iter().zip(codes).filter_map(|(label, code)| Some(((*label)?, code))).collect();
            left.sort_by(|a, b| a.1.total_cmp(&b.1));
            order = (left.len() <= 2).then(|| left.iter().map(|entry| entry.0).collect());
        }
        // Two truth words are spelt as they would be from a file, so that both give one result.
        let mut words: Vec<_> = distinct.iter().flatten().map(|cell| boolean_word(cell)).collect();
        words.sort_unstable();
        let spellings = Spellings { table: self, column, text, distinct };
        let is_truth = matches!(words[..], [Some("false"), Some("true")] | [Some("no"), Some("yes")]);
        let levels = spellings.levels_by(|cell| if is_truth { boolean_word(cell) } else { Some(cell) });
        match order {
            Some(order) if !is_truth => {
                let places: HashMap<&str, f64> = order.into_iter().zip((0..).map(f64::from)).collect();
                Levels { is_ordered: true, ..levels.sorted_by(|name| places.get(name).copied().unwrap_or(f64::MAX)) }
            }
            _ if levels.names.iter().all(|name| name.parse::<f64>().is_ok()) => {
                levels.sorted_by(|name| name.parse().unwrap_or_default())
            }
            _ => levels,
        }
    }
}

fn code_of_each_key(text: &DictionaryArray<UInt32Type>, codes: &[f64]) -> Vec<f64> {
    let mut by_key = vec![f64::NAN; text.values().len()];
    for (key, &code) in text.keys_iter().zip(codes).filter_map(|(key, code)| Some((key?, code))) {
        by_key[key] = if by_key[key].is_nan() { code } else { by_key[key] };
    }
    by_key
}
