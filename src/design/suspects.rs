//! Values and columns that are probably not what they seem: codes for "missing", slips, and row numbers.

use crate::input::{Cells, Meaning, NO_PHENOTYPE, Table, is_pedigree_phenotype, range};

/// Numbers that studies write for a missing value.
const CODES: [f64; 12] =
    [-9.0, -99.0, -999.0, -9999.0, -99_999.0, -88.0, -888.0, -998.0, 99.0, 999.0, 9999.0, 99_999.0];

const FEWEST_COUNTED_ROWS: usize = 20;
const IDENTIFIER_WORDS: [&str; 9] = ["id", "index", "idx", "row", "rownum", "rowid", "key", "record", "seqn"];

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
fn certain_code(table: &Table, column: usize, values: &[f64]) -> Option<f64> {
    if is_pedigree_phenotype(table, column) {
        return values.contains(&NO_PHENOTYPE).then_some(NO_PHENOTYPE);
    }
    let code = likely_code(values).filter(|&code| code < 0.0)?;
    let others = || values.iter().copied().filter(|&value| value != code && !value.is_nan());
    let (low, high) = range(others());
    (matches!((low, high), (0.0, 1.0) | (1.0, 2.0)) && others().all(|value| value == low || value == high))
        .then_some(code)
}

/// Turns a code that cannot be a response into missing values, and says so.
pub(super) fn blank_codes(table: &mut Table, column: usize) -> Option<String> {
    let Ok(Meaning::Numbers(values)) = table.interpret(column) else { return None };
    let code = certain_code(table, column, &values)?;
    let first = table.cell(values.iter().position(|&value| value == code)?, column);
    table.columns[column].1 = Cells::numbers(values.iter().map(|&y| if y == code { f64::NAN } else { y }).collect());
    Some(format!(
        "{code} is taken as the code for a missing response, first at {first}; --continuous keeps it as a value"
    ))
}

/// Whether the last value is the sum of the rest and beyond them all, as in a spreadsheet's row of totals.
pub(super) fn ends_with_total(values: &[f64]) -> bool {
    // Cells are rounded for display, but their total is not the sum of the rounded values.
    const TOLERANCE: f64 = 1e-3;
    values.split_last().is_some_and(|(last, rest)| {
        rest.iter().all(|y| y.abs() < last.abs()) && (rest.iter().sum::<f64>() - last).abs() <= TOLERANCE * last.abs()
    })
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
