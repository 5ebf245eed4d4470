//! Looks over each column as it is read, and gathers warnings that say where the trouble is.

use super::Design;
use super::leaks::Leaks;
use super::repeats::{Grouping, Repeats};
use super::roles::Role;
use super::suspects::{likely_code, numbers_the_rows};
use crate::family::{Fences, Observed, Unit};
use crate::input::{Meaning, Table, kept_rows};
use crate::wording::{counted, listed};

const MOST_LISTED: usize = 3;

pub(super) struct Inspection<'a> {
    /// How many times each row of the table counts.
    kept: &'a [u32],
    extremes: Option<String>,
    /// Each likely code, and where it is.
    codes: Vec<(f64, String)>,
    /// `None` if the subjects are known.
    repeats: Option<Repeats>,
    leaks: Leaks,
}

/// What one column gives cause to wonder about.
#[derive(Default)]
pub(super) struct Suspicions {
    grouping: Option<Grouping>,
    code: Option<(f64, String)>,
    is_leak: bool,
}

impl<'a> Inspection<'a> {
    pub(super) fn new(kept: &'a [u32], has_subjects: bool, observed: &Observed) -> Self {
        Self {
            kept,
            extremes: None,
            codes: Vec::new(),
            repeats: (!has_subjects).then(Repeats::default),
            leaks: Leaks::new(observed),
        }
    }

    /// Where a cell of the data set is in the table.
    pub(super) fn place(&self, table: &Table, row: usize, column: usize) -> String {
        table.cell(kept_rows(self.kept).nth(row).unwrap_or(row), column)
    }

    pub(super) fn examine_response(&mut self, table: &Table, column: usize, design: &Design) {
        let values = &design.observed.values;
        self.codes.extend(self.code_in(table, column, values));
        let family = design.family();
        let is_time_or_count =
            family.survival().is_some() || (family.unit() == Unit::Rate && family.exposure().is_none());
        let Some(fences) = Fences::of(values).filter(|_| design.is_continuous() || is_time_or_count) else { return };
        let rows: Vec<usize> = (0..values.len()).filter(|&row| fences.clamp(values[row]) != values[row]).collect();
        let show = |&row: &usize| format!("{} at {}", values[row], self.place(table, row, column));
        let effect = match design.transform.name() {
            _ if is_time_or_count => "It may sway the fit",
            "rank" => "The fit uses ranks, so it is not swayed",
            _ => "It may sway the fit, which --transform rank would prevent",
        };
        self.extremes = (!rows.is_empty()).then(|| {
            let shown: Vec<String> = rows.iter().take(MOST_LISTED).map(show).collect();
            let (count, more) =
                (counted(rows.len(), "extreme value"), if rows.len() > MOST_LISTED { "; …" } else { "" });
            format!("the response has {count}: {}{more}. Check for a slip. {effect}", shown.join("; "))
        });
    }

    /// Returns the column's meaning, or why it is of no use.
    pub(super) fn examine(&self, table: &Table, column: usize, role: Role, meaning: &mut Meaning) -> Suspicions {
        let name = &table.columns[column].0;
        let grouping = self.repeats.as_ref().and_then(|_| Repeats::grouping_of(column, name, meaning));
        let mut found = Suspicions { grouping, ..Suspicions::default() };
        if let Meaning::Numbers(values) = &*meaning {
            // Dropped rows would leave gaps in a count.
            let whole = (values.len() != self.kept.len()).then(|| table.interpret(column));
            let whole = if let Some(Ok(Meaning::Numbers(whole))) = &whole { whole } else { values };
            if !role.is_included && role.forced.is_none() && numbers_the_rows(name, whole) {
                *meaning =
                    Meaning::Unusable("an identifier: it numbers the rows; --include or --continuous keeps it".into());
                return found;
            }
            found.code = self.code_in(table, column, values);
        }
        Suspicions { is_leak: self.leaks.is_copy(meaning), ..found }
    }

    pub(super) fn note(&mut self, name: &str, Suspicions { grouping, code, is_leak }: Suspicions) {
        if let (Some(repeats), Some(grouping)) = (&mut self.repeats, grouping) {
            repeats.note(name, grouping);
        }
        self.codes.extend(code);
        self.leaks.found.extend(is_leak.then(|| name.into()));
    }

    fn code_in(&self, table: &Table, column: usize, values: &[f64]) -> Option<(f64, String)> {
        let code = likely_code(values)?;
        let mut rows = (0..values.len()).filter(|&row| values[row] == code);
        let first = self.place(table, rows.next().unwrap_or(0), column);
        Some((code, format!("{code} in {}, first at {first}", counted(1 + rows.count(), "row"))))
    }

    pub(super) fn warnings(self) -> impl Iterator<Item = String> {
        let codes = self.codes.first().map(|(code, _)| {
            let places = listed(self.codes.iter().map(|entry| entry.1.clone()), MOST_LISTED);
            format!("some values look like codes for missing data: {places}. If so, pass --missing={code}")
        });
        [self.leaks.warning(), self.extremes, codes, self.repeats.and_then(|repeats| repeats.warning())]
            .into_iter()
            .flatten()
    }
}
