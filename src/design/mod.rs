//! Turns a table into a data set: which columns are predictors, of what type, and how each is binned.

mod encoding;
mod lookalikes;
mod response;
mod roles;

use anyhow::Result;
use bartsel_sampler::{Column, CutRule, Dataset, Kind};
pub(crate) use encoding::Encoding;
use lookalikes::lookalikes;
pub(crate) use response::ResponseInfo;
pub(crate) use roles::ColumnArgs;
use roles::{Forced, Role};
use serde::Serialize;

use crate::failure::refuse;
use crate::input::{Cells, Levels, Meaning, Table};
use crate::wording::{counted, listed, quoted};

/// Text is an identifier if it has more levels than this, and nearly one for every row.
const FEWEST_IDENTIFIERS: usize = 9;
const IDENTIFIER_SHARE: f64 = 0.9;

/// How numeric columns are cut into bins.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Binning {
    pub(crate) cuts: CutRule,
    pub(crate) cut_count: usize,
}

pub(crate) struct Predictor {
    pub(crate) kind: Kind,
    pub(crate) missing: usize,
    pub(crate) encoding: Encoding,
}

/// Any input column but the response.
pub(crate) struct Variable {
    pub(crate) name: String,
    /// An error is the reason that the column is ignored.
    pub(crate) predictor: Result<Predictor, String>,
}

/// What the data set's numbers stand for.
pub(crate) struct Design {
    pub(crate) response: ResponseInfo,
    pub(crate) variables: Vec<Variable>,
    pub(crate) rows: usize,
    /// What follows from the data, whatever its format.
    pub(crate) warnings: Vec<String>,
    /// What the reader assumed about the file.
    pub(crate) notes: Vec<String>,
}

impl Design {
    /// Frees each column once it is binned, so that memory peaks at about the size of the table.
    pub(crate) fn build(mut table: Table, args: &ColumnArgs, binning: Binning) -> Result<(Self, Dataset)> {
        let roles = args.roles(&table)?;
        let target = table.find(&args.response)?;
        let (info, response, kept) = response::read(&table, target, args.positive.as_deref(), roles[target].forced)?;
        let rows = kept.iter().filter(|&&kept| kept).count();
        let mut design =
            Self { response: info, variables: Vec::new(), rows, warnings: Vec::new(), notes: table.notes.clone() };
        if rows < table.rows {
            design.warnings.push(format!("dropped {} with a missing response", counted(table.rows - rows, "row")));
        }
        if response::ends_with_total(&response) {
            design.warnings.push("the last response is the sum of the others; if its row is a total, delete it".into());
        }
        let mut columns = Vec::new();
        for (place, role) in roles.into_iter().enumerate().filter(|role| role.0 != target) {
            let name = table.columns[place].0.clone();
            let encoded = design.encode(&name, meaning(&table, place, role, &kept)?, role, binning)?;
            table.columns[place].1 = Cells::Skipped(String::new());
            let predictor = encoded.map(|(predictor, column)| {
                columns.push(column);
                predictor
            });
            design.variables.push(Variable { name, predictor });
        }
        if columns.is_empty() {
            let ignored = design.ignored().unwrap_or("the response is the only column; check the --separator".into());
            refuse!("no column is left to predict the response from: {ignored}");
        }
        Ok((design, Dataset::new(columns, response)?))
    }

    fn encode(
        &mut self,
        name: &str,
        meaning: Meaning,
        role: Role,
        binning: Binning,
    ) -> Result<Result<(Predictor, Column), String>> {
        let (observed, varies) = match &meaning {
            Meaning::Unusable(reason) => return Ok(Err(reason.clone())),
            Meaning::Numbers(values) => variety(values.iter().filter(|value| !value.is_nan())),
            Meaning::Levels(levels) => variety(levels.codes.iter().flatten()),
        };
        // One value and its absence are two states, as in a column of ticks and blanks.
        if observed == 0 || (!varies && observed == self.rows) {
            return Ok(Err(if observed == 0 { "all missing" } else { "constant" }.into()));
        }
        let (encoding, column) = match meaning {
            Meaning::Levels(levels) => {
                let count = levels.names.len();
                if role.forced.is_none()
                    && count > FEWEST_IDENTIFIERS
                    && count as f64 > IDENTIFIER_SHARE * observed as f64
                {
                    return Ok(Err("an identifier: nearly every row has its own text".into()));
                }
                let numeric = levels
                    .names
                    .iter()
                    .filter(|name| name.starts_with(|c: char| c.is_ascii_digit() || "<>".contains(c)));
                if role.forced.is_none() && count > FEWEST_IDENTIFIERS && 2 * numeric.count() > count {
                    self.warnings
                        .push(format!("{} is read as a category, though its levels look like numbers", quoted(name)));
                }
                if let Some((one, other)) = lookalikes(&levels.names) {
                    let (name, one, other) = (quoted(name), quoted(one), quoted(other));
                    self.warnings
                        .push(format!("{name} has both {one} and {other}; if they are one level, respell one"));
                }
                let (encoding, column, pooled) = Encoding::for_levels(&levels)?;
                if pooled > 0 {
                    self.warnings
                        .push(format!("{} has {count} levels, so its {pooled} rarest are pooled", quoted(name)));
                }
                (encoding, column)
            }
            Meaning::Numbers(values) => Encoding::for_numbers(&values, binning),
            Meaning::Unusable(reason) => return Ok(Err(reason)),
        };
        let predictor = Predictor { kind: column.kind(), missing: self.rows - observed, encoding };
        Ok(Ok((predictor, column.with_weight(role.weight)?)))
    }

    /// In the order of the data set's columns.
    pub(crate) fn predictors(&self) -> impl Iterator<Item = (&str, &Predictor)> {
        self.variables.iter().filter_map(|variable| Some((variable.name.as_str(), variable.predictor.as_ref().ok()?)))
    }

    fn ignored(&self) -> Option<String> {
        let reason =
            |variable: &Variable| Some(format!("{} ({})", quoted(&variable.name), variable.predictor.as_ref().err()?));
        Some(listed(self.variables.iter().filter_map(reason), 8))
            .filter(|list| !list.is_empty())
            .map(|list| format!("ignored {list}"))
    }

    /// A few lines on what was read.
    pub(crate) fn account(&self) -> Vec<String> {
        let kinds = [(Kind::Continuous, "continuous"), (Kind::Binary, "binary"), (Kind::Categorical, "categorical")];
        let counts = kinds.map(|(kind, name)| (self.predictors().filter(|entry| entry.1.kind == kind).count(), name));
        let kinds = listed(counts.iter().filter(|entry| entry.0 > 0).map(|(count, name)| format!("{count} {name}")), 3);
        let predictors = counted(self.predictors().count(), "predictor");
        let mut lines =
            vec![format!("read {} and {predictors}: {kinds}", counted(self.rows, "row")), self.response.describe()];

        let gaps: Vec<usize> = self.predictors().map(|entry| entry.1.missing).filter(|&missing| missing > 0).collect();
        if !gaps.is_empty() {
            let (values, predictors) = (counted(gaps.iter().sum(), "missing value"), counted(gaps.len(), "predictor"));
            lines.push(format!("the trees model {values} in {predictors}"));
        }
        lines.extend(self.ignored().into_iter().chain(self.notes.iter().cloned()));
        lines
    }
}

/// How many values there are, and whether any two differ.
fn variety<T: PartialEq>(values: impl Iterator<Item = T> + Clone) -> (usize, bool) {
    let first = values.clone().next();
    (values.clone().count(), values.map(Some).any(|value| value != first))
}

/// A column's meaning under its role, on the rows that are kept.
fn meaning(table: &Table, place: usize, role: Role, kept: &[bool]) -> Result<Meaning> {
    if let Some(reason) = role.left_out {
        return Ok(Meaning::Unusable(reason.into()));
    }
    let whole =
        if role.forced == Some(Forced::Categorical) { table.as_spelt(place)? } else { table.interpret(place)? };
    let meaning = match whole {
        Meaning::Numbers(values) if kept.contains(&false) => Meaning::Numbers(keep(&values, kept).into()),
        Meaning::Levels(levels) => Meaning::Levels(levels_in_use(levels.names, keep(&levels.codes, kept))),
        other => other,
    };
    Ok(match (meaning, role.forced) {
        (Meaning::Numbers(values), Some(Forced::Categorical)) => Meaning::Levels(Levels::of_numbers(&values)),
        (Meaning::Levels(levels), Some(Forced::Continuous)) if !levels.names.is_empty() => {
            let (name, level) = (quoted(&table.columns[place].0), quoted(&levels.names[0]));
            refuse!("--continuous: column {name} holds text such as {level}; recode it as numbers");
        }
        (meaning, _) => meaning,
    })
}

fn keep<T: Copy>(values: &[T], kept: &[bool]) -> Vec<T> {
    values.iter().zip(kept).filter(|row| *row.1).map(|row| *row.0).collect()
}

/// Drops the levels that only dropped rows had.
fn levels_in_use(names: Vec<String>, codes: Vec<Option<u32>>) -> Levels {
    let mut used: Vec<u32> = codes.iter().flatten().copied().collect();
    used.sort_unstable();
    used.dedup();
    let recode = |code: Option<u32>| used.binary_search(&code?).ok().map(|code| code as u32);
    Levels {
        codes: codes.into_iter().map(recode).collect(),
        names: used.iter().map(|&code| names[code as usize].clone()).collect(),
    }
}
