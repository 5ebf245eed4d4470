//! The spellings of numbers and of missing values.

pub(super) use crate::options::DecimalMark as Mark;

impl Mark {
    pub(super) fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    /// The value of a trimmed cell. It may be infinite, but is never NaN.
    pub(super) fn read(self, cell: &str) -> Option<f64> {
        let plain = (self == Self::Point || !cell.contains('.')).then(|| cell.parse::<f64>().ok()).flatten();
        plain.or_else(|| self.plain_spelling(cell)?.parse().ok()).filter(|value| !value.is_nan())
    }

    /// Undoes grouping, accountants' brackets and trailing minus, the typographic minus and Fortran's exponent.
    fn plain_spelling(self, cell: &str) -> Option<String> {
        let negative = cell.strip_prefix(['-', '−']).or_else(|| cell.strip_prefix('(')?.strip_suffix(')'));
        let negative = negative.or_else(|| cell.strip_suffix(['-', '−']));
        let unsigned = negative.unwrap_or_else(|| cell.strip_prefix('+').unwrap_or(cell));
        let (whole, fraction) = unsigned.split_once(self.symbol()).unwrap_or((unsigned, ""));
        let groups: Vec<&str> =
            whole.split([self.other().symbol(), ' ', '\u{A0}', '\u{202F}', '\u{2009}', '\'', '’']).collect();
        let is_grouped = match &groups[..] {
            [_] => true,
            // Indian numbers group by two above the thousands.
            [first, middle @ .., last] => {
                let even = middle.iter().all(|group| group.len() == 3) || middle.iter().all(|group| group.len() == 2);
                (1..=3).contains(&first.len()) && !first.starts_with('0') && even && last.len() == 3
            }
            [] => false,
        };
        let digits = groups.concat();
        let fraction = fraction.replace(['D', 'd'], "e").replace('−', "-");
        let sign = if negative.is_some() { "-" } else { "" };
        (is_grouped && digits.bytes().all(|byte| byte.is_ascii_digit())).then(|| format!("{sign}{digits}.{fraction}"))
    }
}

/// What some cells show about their decimal mark. `1,234` shows nothing, and is ambiguous.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Evidence {
    point: bool,
    comma: bool,
    pub(super) ambiguous: bool,
}

impl Evidence {
    pub(super) fn for_mark(mark: Mark) -> Self {
        Self { point: mark == Mark::Point, comma: mark == Mark::Comma, ambiguous: false }
    }

    pub(super) fn of<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        let of_cell = |cell| match (Mark::Point.read(cell), Mark::Comma.read(cell)) {
            (Some(_), None) => Self::for_mark(Mark::Point),
            (None, Some(_)) => Self::for_mark(Mark::Comma),
            (point, comma) => Self { ambiguous: point != comma, ..Self::default() },
        };
        cells.into_iter().filter(|cell| cell.contains(['.', ','])).map(of_cell).fold(Self::default(), Self::and)
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self {
            point: self.point | other.point,
            comma: self.comma | other.comma,
            ambiguous: self.ambiguous | other.ambiguous,
        }
    }

    /// The mark, if the cells show one and not the other.
    pub(super) fn mark(self) -> Option<Mark> {
        (self.point != self.comma).then_some(if self.point { Mark::Point } else { Mark::Comma })
    }

    /// What the cells of one column show. Lists of choices show nothing.
    pub(super) fn of_column<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Self {
        if are_lists(cells.clone()) { Self::default() } else { Self::of(cells) }
    }

    pub(super) fn is_mixed(self) -> bool {
        self.point && self.comma
    }
}

/// Whether cells such as `1,3` list a survey's choices, which rise. Decimals soon have one such as `3,1`, or all end alike.
pub(super) fn are_lists<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let (mut first, mut differs) = (None, [false; 2]);
    for cell in cells.filter(|cell| !is_missing_number(cell)) {
        let choice = |text: &str| text.trim().parse::<u8>().ok().filter(|_| !text.trim().starts_with('0'));
        match cell.split(',').map(choice).collect::<Option<Vec<u8>>>().as_deref() {
            Some([_]) => {}
            Some(all @ &[start, .., end]) if all.is_sorted_by(|a, b| a < b) && end < 30 => {
                let seen: &mut [u8; 2] = first.get_or_insert([start, end]);
                differs = [differs[0] || seen[0] != start, differs[1] || seen[1] != end];
            }
            _ => return false,
        }
    }
    differs[1] || (differs[0] && first.is_some_and(|seen| seen[1] != 5))
}

/// Missing in any column. `Na` is not here: it is sodium.
pub(super) fn is_missing(cell: &str) -> bool {
    matches!(cell, "" | "." | "NA" | "na" | "NaN" | "nan" | "NAN" | "N/A" | "n/a" | "#N/A" | "<NA>" | "NaT" | "\\N")
        || cell.eq_ignore_ascii_case("null")
}

/// Missing among numbers, dates and truth values, but a level among other text.
pub(super) fn is_missing_number(cell: &str) -> bool {
    is_missing(cell) || matches!(cell, "None" | "?" | "-nan" | "Nan")
}

/// The least and the greatest, passing over NaN.
pub(crate) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_are_read_by_their_mark() {
        let cases = [
            ("1,234.5", Some(1234.5), None),
            ("1.234,5", None, Some(1234.5)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,123", None, Some(0.123)),
            ("−1 234 567", Some(-1_234_567.0), Some(-1_234_567.0)),
            ("(12,34,567.5)", Some(-1_234_567.5), None),
            ("-1,5E-3", None, Some(-0.0015)),
            ("2.5D+02", Some(250.0), None),
            ("12.5-", Some(-12.5), None),
            ("12..5", None, None),
            ("1,2,3", None, None),
            ("1 2", None, None),
            ("<0.01", None, None),
            ("-", None, None),
            ("--1", None, None),
        ];
        for (cell, point, comma) in cases {
            assert_eq!((Mark::Point.read(cell), Mark::Comma.read(cell)), (point, comma), "{cell}");
        }
    }
}
