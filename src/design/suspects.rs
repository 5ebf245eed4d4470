//! Values and columns that are probably not what they seem: codes for "missing", slips, and row numbers.

use crate::input::Table;

/// Numbers that studies write for a missing value.
const CODES: [f64; 12] =
    [-9.0, -99.0, -999.0, -9999.0, -99_999.0, -88.0, -888.0, -998.0, 99.0, 999.0, 9999.0, 99_999.0];
const PLINK_COLUMNS: [&str; 6] = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"];
const PLINK_CODE: f64 = -9.0;

/// The bulk of the values leaves out this share at each end. An extreme one lies this many of its widths beyond it.
const TAIL: f64 = 0.02;
const WIDTHS: f64 = 2.0;

const FEWEST_COUNTED_ROWS: usize = 20;
const IDENTIFIER_WORDS: [&str; 9] = ["id", "index", "idx", "row", "rownum", "rowid", "key", "record", "seqn"];

/// The limits of what is ordinary for a response.
pub(crate) struct Fences {
    low: f64,
    high: f64,
}

impl Fences {
    /// `None` if nearly all values are equal.
    pub(crate) fn of(values: &[f64]) -> Option<Self> {
        let (mut copy, outside) = (values.to_vec(), (TAIL * values.len() as f64).ceil() as usize);
        let ranks = [outside, values.len().checked_sub(1 + outside)?];
        let [low, high] = ranks.map(|rank| *copy.select_nth_unstable_by(rank, f64::total_cmp).1);
        let mut fences = Self { low: low - WIDTHS * (high - low), high: high + WIDTHS * (high - low) };
        // An amount that cannot be negative often has a long tail, which is ordinary if it is so as a ratio.
        if let Some(least) = values.iter().copied().filter(|&value| value > 0.0).reduce(f64::min).filter(|_| low >= 0.0)
        {
            fences.high = fences.high.max(high * (high / low.max(least)));
        }
        (high > low).then_some(fences)
    }

    pub(crate) fn clamp(&self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// `values`, with each extreme one replaced by the nearest that is ordinary.
    pub(crate) fn tamed(values: &[f64]) -> Vec<f64> {
        let Some(fences) = Self::of(values) else { return values.to_vec() };
        let (low, high) = range(values.iter().copied().filter(|&value| fences.clamp(value) == value));
        values.iter().map(|value| value.max(low).min(high)).collect()
    }
}

/// The least and the greatest, passing over NaN.
pub(crate) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

/// A customary code that stands apart from all the other values.
pub(super) fn likely_code(values: &[f64]) -> Option<f64> {
    let (least, greatest) = range(values.iter().copied());
    [least, greatest].into_iter().filter(|end| CODES.contains(end)).find(|&code| {
        let (low, high) = range(values.iter().copied().filter(|&value| value != code));
        let gap = if code == least { low - code } else { code - high };
        low <= high && (gap > high - low || (code < 0.0 && low >= 0.0))
    })
}

/// A code that cannot be a response: PLINK's own, or a negative one beside two classes.
pub(super) fn certain_code(table: &Table, column: usize, values: &[f64]) -> Option<f64> {
    if column == PLINK_COLUMNS.len() - 1
        && table.columns.iter().zip(PLINK_COLUMNS).all(|(column, name)| column.0 == name)
    {
        return values.contains(&PLINK_CODE).then_some(PLINK_CODE);
    }
    let code = likely_code(values).filter(|&code| code < 0.0)?;
    let others = || values.iter().copied().filter(|&value| value != code && !value.is_nan());
    let (low, high) = range(others());
    (matches!((low, high), (0.0, 1.0) | (1.0, 2.0)) && others().all(|value| value == low || value == high))
        .then_some(code)
}

/// A column's name in lower case, split at punctuation and where a capital follows a small letter.
pub(super) fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for letter in name.chars() {
        spaced.extend((previous.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.push(if letter.is_alphanumeric() { letter } else { ' ' });
        previous = letter;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether a column counts the rows from 0 or 1, or is named as an identifier and numbers each row differently.
/// Consecutive years or days are neither.
pub(super) fn numbers_the_rows(name: &str, values: &[f64]) -> bool {
    if values.len() < FEWEST_COUNTED_ROWS {
        return false;
    }
    if matches!(values[0], 0.0 | 1.0) && values.windows(2).all(|pair| pair[1] == pair[0] + 1.0) {
        return true;
    }
    let words = words(name);
    // A body mass index is no identifier.
    let is_named =
        words.last().is_some_and(|last| last == "id" || (words.len() == 1 && IDENTIFIER_WORDS.contains(&&**last)));
    is_named && values.iter().all(|value| value.fract() == 0.0) && {
        let mut sorted = values.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        sorted.windows(2).all(|pair| pair[0] < pair[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_must_stand_apart() {
        assert_eq!(likely_code(&[30.0, -9.0, f64::NAN, 85.0]), Some(-9.0));
        assert_eq!(likely_code(&[-3.0, 2.5, -999.0]), Some(-999.0));
        assert_eq!(likely_code(&[1.0, 5.0, 99.0]), Some(99.0));
        assert_eq!(likely_code(&[-9.0, -7.0, 20.0]), None);
        assert_eq!(likely_code(&[18.0, 80.0, 99.0]), None);
        assert_eq!(likely_code(&[99.0, 99.0]), None);
    }

    #[test]
    fn years_and_measurements_are_not_row_numbers() {
        let from = |start: u32, step: u32| (0..30).map(|row| f64::from(start + row * step)).collect::<Vec<_>>();
        assert!(numbers_the_rows("n", &from(1, 1)) && numbers_the_rows("PatientID", &from(1000, 7)));
        assert!(!numbers_the_rows("year", &from(1990, 1)) && !numbers_the_rows("price index", &from(100, 3)));
        assert!(!numbers_the_rows("lipid", &from(100, 3)) && !numbers_the_rows("site_id", &from(4, 0)));
    }
}
