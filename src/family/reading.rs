//! Decides the response's family, and which rows have a response.

use anyhow::Result;
use bartsel_sampler::Response;

use super::{Counts, Kind, Observed, Rates, Survival, levels};
use crate::Options;
use crate::error::refuse;
use crate::input::{Forced, Levels, Meaning, Table, keep, levels_in_use};
use crate::options::FamilyChoice;
use crate::wording::{counted, quoted};

/// One default leaf's worth: a rarer class could never have a leaf to itself.
pub(super) const FEWEST_IN_CLASS: usize = 5;

fn has_distinct(values: &[f64], count: usize) -> bool {
    let mut seen = Vec::new();
    values.iter().any(|value| {
        seen.extend((!seen.contains(&value)).then_some(value));
        seen.len() == count
    })
}

pub(crate) struct Reading {
    pub(crate) kind: Kind,
    /// For unordered classes it holds their places, and is not fitted itself.
    pub(crate) response: Response,
    pub(crate) observed: Observed,
    pub(crate) warnings: Vec<String>,
}

impl Reading {
    pub(super) fn of(kind: Kind, response: Response, values: Vec<f64>) -> Self {
        Self { kind, response, observed: Observed { values, ..Observed::default() }, warnings: Vec::new() }
    }
}

pub(crate) struct Reader<'a> {
    pub(crate) table: &'a Table,
    pub(crate) column: usize,
    pub(crate) options: &'a Options,
    pub(crate) forced: Option<Forced>,
    /// How many times each row counts. Those without a response are taken out.
    pub(crate) kept: &'a mut [u32],
    /// How many were taken out for that.
    pub(crate) unanswered: &'a mut usize,
    /// Each row's sampling weight, if there are any.
    pub(crate) shares: Option<&'a [f64]>,
}

impl Reader<'_> {
    pub(crate) fn read(mut self) -> Result<Reading> {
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
                if family == Family::Survival {
                    return Survival::read(self, &values);
                }
                self.narrow(values.iter().map(|value| !value.is_nan()));
                if let Some(name) = &self.options.exposure {
                    return Rates::read(self, &values, name);
                }
                let kept = keep(&values, self.kept);
                if !as_classes && has_distinct(&kept, if family == Family::Normal { 2 } else { 3 }) {
                    if family == Family::Counts {
                        return Counts::read(&self, &values);
                    }
                    let values = self.checked(&values, "", |_| true)?;
                    return Ok(Reading::of(Kind::Continuous, Response::Continuous(values.clone()), values));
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
        levels::read(&self, levels, family)
    }

    pub(super) fn name(&self) -> String {
        quoted(&self.table.columns[self.column].0)
    }

    pub(super) fn narrow(&mut self, has_value: impl Iterator<Item = bool>) {
        for (kept, _) in self.kept.iter_mut().zip(has_value).filter(|row| !row.1) {
            *self.unanswered += usize::from(std::mem::take(kept) > 0);
        }
    }

    pub(super) fn leave_out(&mut self, rows: &[usize]) {
        rows.iter().for_each(|&row| self.kept[row] = 0);
    }

    pub(super) fn kept_shares(&self) -> Vec<f64> {
        self.shares.map_or_else(Vec::new, |shares| keep(shares, self.kept).iter().map(|share| share.max(0.0)).collect())
    }

    pub(super) fn checked_counts(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.checked(values, "a count is a whole number from 0 to 1e12", |y| {
            (0.0..=1e12).contains(&y) && y.fract() == 0.0
        })
    }

    /// The rows that count, unless there are too few or one is not `what` it must be.
    pub(super) fn checked(&self, values: &[f64], what: &str, holds: impl Fn(f64) -> bool) -> Result<Vec<f64>> {
        if let Some(row) = (0..values.len()).find(|&row| self.kept[row] > 0 && !holds(values[row])) {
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
}
