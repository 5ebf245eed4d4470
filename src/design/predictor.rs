//! Turns one column into a predictor, or finds why it is of no use. Columns do not depend on each other in this.

use std::sync::Arc;

use anyhow::Result;
use bartsel_sampler::{Column, Kind};
use serde_json::Value;

use super::dosages::{Copies, are_dosages};
use super::inspection::{Inspection, Suspicions};
use super::lookalikes::lookalikes;
use super::roles::Role;
use super::shelves::Shelf;
use super::{Encoding, Sense, Subjects};
use crate::error::refuse;
use crate::input::{Cells, Forced, Levels, Meaning, Table, keep, levels_in_use, range, steps_of};
use crate::options::Binning;
use crate::parallel::fold_in_order;
use crate::wording::quoted;

/// A thread takes columns of about this many cells at a time.
const CELLS_PER_TURN: usize = 1 << 16;

/// Text is an identifier if it has more levels than this, and nearly one for every row.
const FEWEST_IDENTIFIERS: usize = 9;
const IDENTIFIER_SHARE: f64 = 0.9;

pub(crate) struct Predictor {
    pub(crate) kind: Kind,
    pub(crate) missing: usize,
    /// Whether it is a covariate, and no candidate.
    pub(crate) is_adjusted: bool,
    pub(crate) encoding: Encoding,
    pub(crate) sense: Sense,
    /// Of a variant's allele.
    pub(crate) frequency: Option<f64>,
    /// A value from each bin of a numeric column.
    examples: Vec<f64>,
    range: (f64, f64),
}

impl Predictor {
    /// What a bin stands for: a number, or the name of a level.
    pub(crate) fn label(&self, bin: u8) -> Value {
        self.encoding.level_name(bin).map_or_else(|| self.examples.get(usize::from(bin)).copied().into(), Value::from)
    }

    /// Its least and greatest value, if it is a plain number.
    pub(crate) fn range(&self) -> Option<(f64, f64)> {
        Some(self.range).filter(|_| !self.encoding.has_levels() && self.frequency.is_none())
    }

    /// The bin of a level, or of a number within its range.
    pub(super) fn bin(&self, text: &str) -> Option<u8> {
        self.encoding.bin(text, |value| (self.range.0..=self.range.1).contains(&value))
    }
}

/// An error is the reason that the column is ignored.
pub(super) type Encoded = Result<(Arc<Predictor>, Column), String>;
type Fresh = Result<(Predictor, Column), String>;

pub(super) struct Binned {
    pub(super) encoded: Encoded,
    pub(super) remarks: Remarks,
}

#[derive(Default)]
pub(super) struct Remarks {
    pub(super) note: Option<String>,
    pub(super) warnings: Vec<String>,
    pub(super) suspicions: Suspicions,
}

pub(super) struct Binner<'a> {
    pub(super) table: &'a Table,
    pub(super) kept: &'a [u32],
    /// The subjects that columns are averaged within.
    pub(super) averaged: Option<&'a Subjects>,
    /// How many rows are kept.
    pub(super) rows: usize,
    pub(super) binning: Binning,
    pub(super) inspection: Option<&'a Inspection<'a>>,
    pub(super) shelf: Option<&'a Shelf>,
}

impl Binner<'_> {
    pub(super) fn bin_all(&self, columns: &[(usize, Role)], threads: usize) -> Result<Vec<Binned>> {
        let (mut all, turns) = (Vec::new(), columns.chunks(CELLS_PER_TURN.div_ceil(self.table.rows)));
        let bin = |some: &[(usize, Role)]| {
            some.iter().map(|&(place, role)| self.bin(place, role)).collect::<Result<Vec<_>>>()
        };
        fold_in_order(threads.min(turns.len()), turns, bin, |some| some.map(|some| all.extend(some)))?;
        Ok(all)
    }

    pub(super) fn bin(&self, place: usize, role: Role) -> Result<Binned> {
        let ((name, cells), mut remarks) = (&self.table.columns[place], Remarks::default());
        let (encoded, warnings) = if let (Cells::Genotypes(genotypes), None, None, None) =
            (cells, role.left_out, role.forced, self.averaged)
        {
            self.once(place, role, |_| {
                let steps = genotypes.steps();
                encode_copies(if keeps_each_once(self.kept) { steps } else { keep(&steps, self.kept) }, role)
            })?
        } else {
            match self.examined(place, role, &mut remarks)? {
                Meaning::Unusable(reason) => (Err(reason), Vec::new()),
                meaning => self.once(place, role, |warnings| self.encode(name, meaning, role, warnings))?,
            }
        };
        Ok(Binned { encoded, remarks: Remarks { warnings, ..remarks } })
    }

    /// What `encode` gives and warns of, unless the shelf has that already.
    fn once(
        &self,
        place: usize,
        role: Role,
        encode: impl FnOnce(&mut Vec<String>) -> Result<Fresh>,
    ) -> Result<(Encoded, Vec<String>)> {
        let bin = || {
            let mut warnings = Vec::new();
            let encoded = encode(&mut warnings)?.map(|(predictor, column)| {
                let sense = Sense::of(self.table, place, predictor.encoding.has_levels());
                (Arc::new(Predictor { sense, ..predictor }), column)
            });
            Ok((encoded, warnings))
        };
        match self.shelf {
            Some(shelf) => shelf.get_or_bin(place, role, bin),
            None => bin(),
        }
    }

    fn examined(&self, place: usize, role: Role, remarks: &mut Remarks) -> Result<Meaning> {
        let mut meaning = meaning(self, place, role)?;
        if role.left_out.is_none() && role.forced.is_none() {
            remarks.note = self.table.remark_on(place);
        }
        if let Some(inspection) = self.inspection {
            remarks.suspicions = inspection.examine(self.table, place, role, &mut meaning);
        }
        Ok(meaning)
    }

    fn encode(&self, name: &str, meaning: Meaning, role: Role, warnings: &mut Vec<String>) -> Result<Fresh> {
        let (observed, varies) = match &meaning {
            Meaning::Unusable(reason) => return Ok(Err(reason.clone())),
            Meaning::Numbers(values) if role.forced.is_none() && self.table.keeps_meanings() && are_dosages(values) => {
                return encode_copies(values.iter().copied().map(steps_of).collect(), role);
            }
            Meaning::Numbers(values) => variety(values.iter().filter(|value| !value.is_nan())),
            Meaning::Levels(levels) => variety(levels.codes.iter().flatten()),
        };
        // One value and its absence are two states, as in a column of ticks and blanks.
        if observed == 0 || (!varies && observed == self.rows) {
            return Ok(Err(if observed == 0 { "all missing" } else { "constant" }.into()));
        }
        let (mut examples, mut ends) = (Vec::new(), (0.0, 0.0));
        let (encoding, column) = match meaning {
            Meaning::Levels(levels) => {
                let count = levels.names.len();
                let is_guess = role.forced.is_none() && !levels.is_ordered;
                if is_guess && count > FEWEST_IDENTIFIERS && count as f64 > IDENTIFIER_SHARE * observed as f64 {
                    return Ok(Err("an identifier: nearly every row has its own text".into()));
                }
                let numeric = levels
                    .names
                    .iter()
                    .filter(|name| name.starts_with(|c: char| c.is_ascii_digit() || "<>".contains(c)));
                if is_guess && count > FEWEST_IDENTIFIERS && 2 * numeric.count() > count {
                    warnings
                        .push(format!("{} is read as a category, though its levels look like numbers", quoted(name)));
                }
                if let Some((one, other)) = lookalikes(&levels.names) {
                    let (name, one, other) = (quoted(name), quoted(one), quoted(other));
                    warnings.push(format!("{name} has both {one} and {other}; if they are one level, respell one"));
                }
                let (encoding, column, pooled) = Encoding::for_levels(&levels)?;
                if pooled > 0 {
                    let pooling = format!("{} has {count} levels, so its {pooled} rarest are pooled", quoted(name));
                    let advice = ". Columns that differ between those can be selected for that alone. If the levels are \
                                  sites or people, name it in --subject instead";
                    warnings.push(if self.table.keeps_meanings() { pooling + advice } else { pooling });
                }
                (encoding, column)
            }
            Meaning::Numbers(values) => {
                let (encoding, column) = Encoding::for_numbers(&values, self.binning);
                ends = range(values.iter().copied());
                examples.resize(column.positions().len(), f64::NAN);
                for (&bin, &value) in column.bins().iter().zip(&values).filter(|row| !row.1.is_nan()) {
                    examples[usize::from(bin)] = value;
                }
                (encoding, column)
            }
            Meaning::Unusable(reason) => return Ok(Err(reason)),
        };
        let predictor = Predictor {
            kind: column.kind(),
            missing: self.rows - observed,
            is_adjusted: role.is_adjusted,
            encoding,
            sense: Sense::default(),
            frequency: None,
            examples,
            range: ends,
        };
        Ok(Ok((predictor, column.with_weight(role.weight)?)))
    }
}

/// Without an early exit, the loop vectorises.
fn keeps_each_once(kept: &[u32]) -> bool {
    kept.iter().fold(true, |all, &copies| all & (copies == 1))
}

fn encode_copies(steps: Vec<u8>, role: Role) -> Result<Fresh> {
    let Copies { encoding, column, values, missing, mean } = match Copies::of(steps)? {
        Ok(copies) => copies,
        Err(reason) => return Ok(Err(reason)),
    };
    let predictor = Predictor {
        kind: column.kind(),
        missing,
        is_adjusted: role.is_adjusted,
        encoding,
        sense: Sense::default(),
        frequency: Some(mean / 2.0),
        range: range(values.iter().copied()),
        examples: values,
    };
    Ok(Ok((predictor, column.with_weight(role.weight)?)))
}

/// How many values there are, and whether any two differ.
fn variety<T: PartialEq>(values: impl Iterator<Item = T> + Clone) -> (usize, bool) {
    let first = values.clone().next();
    (values.clone().count(), values.map(Some).any(|value| value != first))
}

/// A column's meaning under its role, on the rows that are kept.
fn meaning(&Binner { table, kept, averaged, .. }: &Binner, place: usize, role: Role) -> Result<Meaning> {
    if let Some(reason) = role.left_out {
        return Ok(Meaning::Unusable(reason.into()));
    }
    let whole = match role.forced {
        Some(Forced::Categorical) => table.as_spelt(place)?,
        Some(Forced::Continuous) => table.unlabelled(place)?,
        None => table.interpret(place)?,
    };
    let whole = match (whole, role.forced) {
        (Meaning::Numbers(values), Some(Forced::Categorical)) => Meaning::Levels(Levels::of_numbers(&values)),
        (whole, _) => whole,
    };
    let meaning = match if let Some(subjects) = averaged { subjects.averaged(whole) } else { whole } {
        Meaning::Numbers(values) if !keeps_each_once(kept) => Meaning::Numbers(keep(&values, kept).into()),
        Meaning::Levels(levels) => Meaning::Levels(levels_in_use(levels, kept)),
        other => other,
    };
    Ok(match (meaning, role.forced) {
        (Meaning::Levels(levels), Some(Forced::Continuous)) if !levels.names.is_empty() => {
            let (name, level) = (quoted(&table.columns[place].0), quoted(&levels.names[0]));
            refuse!("--continuous: column {name} holds text such as {level}; recode it as numbers");
        }
        (Meaning::Levels(levels), Some(Forced::Categorical)) => Meaning::Levels(Levels { is_ordered: false, ..levels }),
        (meaning, _) => meaning,
    })
}
