//! Levels that are probably one level, typed in two ways.
//!
//! They are reported and not merged, because `AA` and `Aa` may well be different genotypes.

use std::collections::HashMap;

use icu_normalizer::ComposingNormalizerBorrowed;

/// The first two names that differ only in case, spacing, a full stop at the end, or their form in Unicode.
pub(super) fn lookalikes(names: &[String]) -> Option<(&str, &str)> {
    let normaliser = ComposingNormalizerBorrowed::new_nfkc();
    let mut seen = HashMap::new();
    names.iter().find_map(|name| {
        let folded = normaliser.normalize(name).trim_end_matches('.').to_lowercase();
        let first = seen.insert(folded.split_whitespace().collect::<String>(), name.as_str())?;
        Some((first, name.as_str()))
    })
}
