//! Decides the response's family, and which rows have a response.

use anyhow::Result;
use bartsel_sampler::Response;

use super::encoding::find_level;
use super::roles::Forced;
use super::suspects::certain_code;
use super::{events, keep, levels_in_use};
use crate::Options;
use crate::error::refuse;
use crate::family::{Binary, Classes, Counts, Kind, Observed, Ordinal, Survival};
use crate::input::{Cells, Levels, Meaning, Table};
use crate::options::FamilyChoice;
use crate::wording::{counted, listed, quoted};

/// One default leaf's worth: a rarer class could never have a leaf to itself.
const FEWEST_IN_CLASS: usize = 5;
const MOST_CLASSES: usize = 100;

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

fn has_distinct(values: &[f64], count: usize) -> bool {
    let mut seen = Vec::new();
    values.iter().any(|value| {
        seen.extend((!seen.contains(&value)).then_some(value));
        seen.len() == count
    })
}

pub(super) struct Reading {
    pub(super) kind: Kind,
    /// For unordered classes it holds their places, and is not fitted itself.
    pub(super) response: Response,
    pub(super) observed: Observed,
}

pub(super) struct Reader<'a> {
    pub(super) table: &'a Table,
    pub(super) column: usize,
    pub(super) options: &'a Options,
    pub(super) forced: Option<Forced>,
    /// Release 0.1.0 had only numbers and two classes.
    pub(super) is_first_release: bool,
    /// The rows that count. Those without a response are taken out.
    pub(super) kept: &'a mut [bool],
}

impl Reader<'_> {
    pub(super) fn read(mut self) -> Result<Reading> {
        use FamilyChoice as Family;
        let family = match self.options.family() {
            Family::Auto if self.forced == Some(Forced::Continuous) && self.options.positive.is_none() => {
                Family::Normal
            }
            family => family,
        };
        let names_classes = self.options.positive.is_some() || self.forced == Some(Forced::Categorical);
        let as_classes = match family {
            Family::Auto => names_classes,
            other => matches!(other, Family::Binary | Family::Classes | Family::Ordinal),
        };
        let meaning = if !as_classes && family != Family::Auto {
            self.table.unlabelled(self.column)?
        } else if as_classes {
            self.table.as_spelt(self.column)?
        } else {
            self.table.interpret(self.column)?
        };
        let levels = match meaning {
            Meaning::Numbers(values) => {
                self.narrow(values.iter().map(|value| !value.is_nan()));
                if family == Family::Survival {
                    return self.survival(&values);
                }
                let kept = keep(&values, self.kept);
                if !as_classes && has_distinct(&kept, if family == Family::Normal { 2 } else { 3 }) {
                    return self.numbers(&values, family == Family::Counts);
                }
                Levels { is_ordered: family == Family::Ordinal, ..Levels::of_numbers(&kept) }
            }
            Meaning::Levels(_) if !as_classes && family != Family::Auto => {
                let option = if self.forced == Some(Forced::Continuous) { "--continuous" } else { "--family" };
                refuse!("{option}: the response {} is text, where numbers are needed", self.name())
            }
            Meaning::Levels(levels) => {
                self.narrow(levels.codes.iter().map(Option::is_some));
                levels_in_use(levels, self.kept)
            }
            Meaning::Unusable(reason) => refuse!("the response {} holds {reason}; choose another column", self.name()),
        };
        self.classes(levels, family)
    }

    fn name(&self) -> String {
        quoted(&self.table.columns[self.column].0)
    }

    fn narrow(&mut self, has_value: impl Iterator<Item = bool>) {
        self.kept.iter_mut().zip(has_value).for_each(|(kept, has_value)| *kept &= has_value);
    }

    /// The rows that count, unless there are too few or one is not `what` it must be.
    fn checked(&self, values: &[f64], what: &str, holds: impl Fn(f64) -> bool) -> Result<Vec<f64>> {
        if let Some(row) = (0..values.len()).find(|&row| self.kept[row] && !holds(values[row])) {
            let (place, value) = (self.table.place(row, self.column), values[row]);
            refuse!("{place} is {value}, but {what}; correct it, or pass --missing={value}");
        }
        let values = keep(values, self.kept);
        if values.len() < 2 * FEWEST_IN_CLASS {
            let rows = counted(values.len(), "row");
            refuse!("only {rows} have a response, and a tree needs {} to split", 2 * FEWEST_IN_CLASS);
        }
        Ok(values)
    }

    fn numbers(&self, values: &[f64], are_counts: bool) -> Result<Reading> {
        let is_possible = |value: f64| !are_counts || (value >= 0.0 && value.fract() == 0.0);
        let values = self.checked(values, "a count is a whole number from 0 up", is_possible)?;
        let (kind, response) = match are_counts {
            true => Counts::new(&values).map(|(counts, response)| (Kind::Counts(counts), response))?,
            false => (Kind::Continuous, Response::Continuous(values.clone())),
        };
        Ok(Reading { kind, response, observed: Observed { values, events: Vec::new() } })
    }

    fn survival(mut self, times: &[f64]) -> Result<Reading> {
        let column = self.table.find(self.options.event.as_deref().unwrap_or_default())?;
        let (flags, value) = events::read(self.table, column, self.options.positive.as_deref(), self.kept)?;
        self.narrow(flags.iter().map(Option::is_some));
        let values = self.checked(times, "a time cannot be negative", |time| time >= 0.0)?;
        let observed = Observed { values, events: keep(&flags, self.kept).into_iter().flatten().collect() };
        let mut positive = observed.values.iter().filter(|&&time| time > 0.0);
        if positive.next().is_none_or(|first| positive.all(|time| time == first)) {
            refuse!(
                "the times in {} do not vary; to model whether there was an event, make that the response",
                self.name()
            );
        }
        let (survival, response) = Survival::new(&observed, self.table.columns[column].0.clone(), value)?;
        Ok(Reading { kind: Kind::Survival(survival), response, observed })
    }

    fn classes(&self, levels: Levels, family: FamilyChoice) -> Result<Reading> {
        let (name, levels) = (self.name(), self.in_given_order(levels)?);
        let codes: Vec<usize> = levels.codes.iter().flatten().map(|&code| code as usize).collect();
        let mut counts = vec![0; levels.names.len()];
        codes.iter().for_each(|&code| counts[code] += 1);
        let each = levels.names.iter().zip(&counts);
        let tally = listed(each.map(|(class, &count)| format!("{} in {}", quoted(class), counted(count, "row"))), 6);
        let positive = match (counts.len(), &self.options.positive) {
            (0, _) => {
                refuse!(
                    "the response {name} is missing in all {}; choose another column",
                    counted(self.table.rows, "row")
                )
            }
            (1, _) => {
                refuse!("the response {name} is constant: {tally}. There is nothing to explain; choose another column")
            }
            (_, Some(class)) => match find_level(&levels.names, class) {
                None => refuse!("--positive {} is not a class of {name}, which has {tally}", quoted(class)),
                found => found,
            },
            (2, None) => Some(1),
            (classes, None) if self.is_first_release || family == FamilyChoice::Binary => refuse!(
                "the response {name} has {classes} classes: {tally}. Pass --positive CLASS for one against the rest"
            ),
            (classes, None) if classes > MOST_CLASSES => {
                refuse!("the response {name} has {classes} classes, and the limit is {MOST_CLASSES}; merge some")
            }
            _ => None,
        };
        let is_ordinal = family == FamilyChoice::Ordinal || (family == FamilyChoice::Auto && levels.is_ordered);
        if is_ordinal && positive.is_none() && !levels.is_ordered {
            let all = quoted(&levels.names.join(","));
            refuse!("the order of the classes of {name} is not known; list them from the lowest, as in --levels {all}");
        }

        let smaller_side = |class: usize| counts[class].min(codes.len() - counts[class]);
        let rare = match positive {
            Some(class) => Some(class).filter(|&class| smaller_side(class) < FEWEST_IN_CLASS),
            None if is_ordinal && (0..counts.len()).any(|class| smaller_side(class) >= FEWEST_IN_CLASS) => None,
            None => (0..counts.len()).find(|&class| smaller_side(class) < FEWEST_IN_CLASS),
        };
        if let Some(class) = rare {
            let is_rare = |&code: &usize| (code == class) == (counts[class] < FEWEST_IN_CLASS);
            let mut rows = (0..self.kept.len()).filter(|&row| self.kept[row]);
            let first = rows.nth(codes.iter().position(is_rare).unwrap_or(0)).unwrap_or(0);
            refuse!(
                "a class of the response {name} is too rare to split, first at {}: it has {tally}, and each side needs \
                 {FEWEST_IN_CLASS} rows; merge it with another, or leave its rows out",
                self.table.place(first, self.column)
            );
        }

        let mut values: Vec<f64> = codes.iter().map(|&code| code as f64).collect();
        let (kind, response) = match positive {
            Some(class) => {
                let positive = levels.names[class].clone();
                let negative =
                    if counts.len() == 2 { levels.names[1 - class].clone() } else { format!("not {positive}") };
                let response = Response::Binary(codes.iter().map(|&code| code == class).collect());
                values = response.to_numbers();
                (Kind::Binary(Binary { positive, negative }), response)
            }
            None if is_ordinal => {
                Ordinal::new(levels.names, &codes).map(|(own, response)| (Kind::Ordinal(own), response))?
            }
            None => (Kind::Classes(Classes { levels: levels.names }), Response::Continuous(values.clone())),
        };
        Ok(Reading { kind, response, observed: Observed { values, events: Vec::new() } })
    }

    fn in_given_order(&self, levels: Levels) -> Result<Levels> {
        let given: Vec<String> = match &self.options.levels[..] {
            [] => return Ok(levels),
            [list] => list.split(',').map(|level| level.trim().into()).collect(),
            several => several.to_vec(),
        };
        if let Some(lost) = levels.names.iter().find(|name| find_level(&given, name).is_none()) {
            refuse!("--levels lacks {}, which is a class of {}", quoted(lost), self.name());
        }
        Ok(Levels { is_ordered: true, ..levels.sorted_by(|name| find_level(&given, name).unwrap_or(0) as f64) })
    }
}
