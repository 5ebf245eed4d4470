//! Turns a table into a data set: which columns are predictors, of what type, and how each is binned.

mod encoding;
mod events;
mod inspection;
mod leaks;
mod lookalikes;
mod names;
mod overview;
mod repeats;
mod response;
mod roles;
mod structure;
mod suspects;
mod transform;

use anyhow::Result;
use bartsel_sampler::{Column, CutRule, Dataset, Kind, Response, Structure};
pub(crate) use encoding::Encoding;
use inspection::Inspection;
use lookalikes::lookalikes;
pub use overview::Overview;
use response::{Reader, Reading};
use roles::{Forced, Role};
use serde::Serialize;
use serde_json::Value;
use structure::Weights;
use suspects::Fences;
pub(crate) use suspects::range;
pub(crate) use transform::Transform;

use crate::Options;
use crate::error::refuse;
use crate::family::{self, Family, Observed, ResponseInfo};
use crate::input::{Cells, Levels, Meaning, Table};
use crate::options::TransformChoice;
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

/// How a table is made ready for the trees.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Preparation {
    #[serde(flatten)]
    pub(crate) binning: Binning,
    /// `None` takes the table at its word as well, as release 0.1.0 did: no codes, slips or row numbers are looked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) transform: Option<TransformChoice>,
}

pub(crate) struct Predictor {
    pub(crate) kind: Kind,
    pub(crate) missing: usize,
    /// Whether it is a covariate, and no candidate.
    pub(crate) is_adjusted: bool,
    pub(crate) encoding: Encoding,
    /// A value from each bin of a numeric column.
    examples: Vec<f64>,
}

impl Predictor {
    /// What a bin stands for: a number, or the name of a level.
    pub(crate) fn label(&self, bin: u8) -> Value {
        self.encoding.level_name(bin).map_or_else(|| self.examples.get(usize::from(bin)).copied().into(), Value::from)
    }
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
    pub(crate) observed: Observed,
    pub(crate) transform: Transform,
    /// Why that transform, if one was considered.
    pub(crate) transform_reason: Option<String>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) rows: usize,
    /// What follows from the data, whatever its format.
    pub(crate) warnings: Vec<String>,
    /// What the reader assumed about the file.
    pub(crate) notes: Vec<String>,
}

impl Design {
    /// Frees each column once it is binned, so that memory peaks at about the size of the table.
    pub(crate) fn build(mut table: Table, options: &Options, preparation: Preparation) -> Result<(Self, Dataset)> {
        let roles = options.roles(&table)?;
        let target = table.find(options.response()?)?;
        let (is_wary, forced) = (preparation.transform.is_some(), roles[target].forced);
        let may_blank = is_wary && forced.is_none() && options.event.is_none();
        let blanked = may_blank.then(|| response::blank_codes(&mut table, target)).flatten();
        let weights = options.weights.as_deref().map(|name| Weights::read(&table, name)).transpose()?;
        let mut kept = weights.as_ref().map_or_else(|| vec![true; table.rows], Weights::counted_rows);
        let weighty = kept.iter().filter(|&&kept| kept).count();
        let reader =
            Reader { table: &table, column: target, options, forced, is_first_release: !is_wary, kept: &mut kept };
        let Reading { kind, mut response, observed } = reader.read()?;
        let mut design = Self::empty(&table, ResponseInfo { name: table.columns[target].0.clone(), kind }, observed);
        design.warnings.extend(blanked);
        design.remark_on_rows(table.rows, weighty);
        let mut structure = Structure::default();
        if let Some(weights) = weights {
            structure.weights = weights.relative(&table, &kept, &mut design)?;
        }
        if let Some(name) = &options.subject {
            structure.subjects = structure::subjects(&table, name, &kept, &mut design)?;
        }
        let mut inspection = is_wary.then(|| Inspection::new(&kept, options.subject.is_some(), &design.observed));
        if let (Some(choice), Some(inspection)) = (preparation.transform, &mut inspection) {
            design.transform_response(&mut response, choice, |row| inspection.place(&table, row, target))?;
            inspection.examine_response(&table, target, &design);
        }
        let (mut candidates, mut covariates) = (Vec::new(), Vec::new());
        for (place, role) in roles.into_iter().enumerate().filter(|role| role.0 != target) {
            let name = table.columns[place].0.clone();
            let encoded = design.predictor(&table, place, role, &kept, preparation.binning, &mut inspection)?;
            if role.left_out.is_none() {
                table.columns[place].1 = Cells::Skipped(String::new());
            }
            if let (Err(reason), true) = (&encoded, role.is_adjusted) {
                design.warnings.push(format!("nothing is adjusted for {}, which is ignored ({reason})", quoted(&name)));
            }
            let predictor = encoded.map(|(predictor, column)| {
                if role.is_adjusted { &mut covariates } else { &mut candidates }.push(column);
                predictor
            });
            design.variables.push(Variable { name, predictor });
        }
        if candidates.is_empty() {
            let is_alone = design.variables.is_empty();
            let why =
                if is_alone { "the response is the only column; check the --separator" } else { "all are in --adjust" };
            refuse!("no column is left to predict the response from: {}", design.ignored().unwrap_or(why.into()));
        }
        design.warnings.extend(inspection.into_iter().flat_map(Inspection::warnings));
        structure.covariates = covariates.len();
        candidates.append(&mut covariates);
        Ok((design, Dataset::new(candidates, response)?.with_structure(structure)?))
    }

    fn empty(table: &Table, response: ResponseInfo, observed: Observed) -> Self {
        let (rows, notes) = (observed.values.len(), table.notes.clone());
        let (transform, transform_reason, variables, warnings) = Default::default();
        Self { response, observed, transform, transform_reason, variables, rows, warnings, notes }
    }

    /// A column, binned; or the reason that it is ignored.
    fn predictor(
        &mut self,
        table: &Table,
        place: usize,
        role: Role,
        kept: &[bool],
        binning: Binning,
        inspection: &mut Option<Inspection>,
    ) -> Result<Result<(Predictor, Column), String>> {
        let (name, cells) = &table.columns[place];
        if let (Cells::Genotypes(genotypes), None, None) = (cells, role.left_out, role.forced) {
            return Ok(match Encoding::for_genotypes(genotypes, kept)? {
                Ok((encoding, column, examples, missing)) => {
                    let predictor =
                        Predictor { kind: column.kind(), missing, is_adjusted: role.is_adjusted, encoding, examples };
                    Ok((predictor, column.with_weight(role.weight)?))
                }
                Err(reason) => Err(reason),
            });
        }
        let mut meaning = meaning(table, place, role, kept)?;
        if role.left_out.is_none() && role.forced.is_none() {
            self.notes.extend(table.remark_on(place));
        }
        if let Some(inspection) = inspection {
            meaning = inspection.examine(table, place, role, meaning);
        }
        self.encode(name, meaning, role, binning)
    }

    /// Of `all` rows, `weighty` have no weight of zero.
    fn remark_on_rows(&mut self, all: usize, weighty: usize) {
        if weighty < all {
            self.notes.push(format!("left out {} of weight 0", counted(all - weighty, "row")));
        }
        if self.rows < weighty {
            self.warnings.push(format!("dropped {} with a missing response", counted(weighty - self.rows, "row")));
        }
        if self.is_continuous() && response::ends_with_total(&self.observed.values) {
            self.warnings.push("the last response is the sum of the others; if its row is a total, delete it".into());
        }
    }

    fn transform_response(
        &mut self,
        response: &mut Response,
        choice: TransformChoice,
        place: impl Fn(usize) -> String,
    ) -> Result<()> {
        if let (Response::Continuous(values), true) = (response, self.is_continuous()) {
            let reason;
            (self.transform, *values, reason) = Transform::choose(values, choice, place)?;
            self.transform_reason = (choice != TransformChoice::None).then_some(reason);
        } else if matches!(choice, TransformChoice::Log | TransformChoice::Rank) {
            self.warnings.push("--transform has an effect only on a continuous response".into());
        }
        Ok(())
    }

    /// The response before its transform, with extreme values pulled in.
    pub(crate) fn untransformed(&self) -> Option<Response> {
        (!self.transform.is_none()).then(|| Response::Continuous(Fences::tamed(&self.observed.values)))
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
        let mut examples = Vec::new();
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
            Meaning::Numbers(values) => {
                let (encoding, column) = Encoding::for_numbers(&values, binning);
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
            examples,
        };
        Ok(Ok((predictor, column.with_weight(role.weight)?)))
    }

    pub(crate) fn family(&self) -> Box<dyn Family> {
        self.response.family(&self.transform)
    }

    pub(crate) fn is_continuous(&self) -> bool {
        matches!(self.response.kind, family::Kind::Continuous)
    }

    /// In the order of the data set's columns, which has the covariates last.
    pub(crate) fn predictors(&self) -> impl Iterator<Item = (&str, &Predictor)> {
        self.predictors_that(false).chain(self.predictors_that(true))
    }

    fn predictors_that(&self, are_adjusted: bool) -> impl Iterator<Item = (&str, &Predictor)> {
        let all =
            self.variables.iter().filter_map(|variable| Some((&*variable.name, variable.predictor.as_ref().ok()?)));
        all.filter(move |entry| entry.1.is_adjusted == are_adjusted)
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
        let counts =
            kinds.map(|(kind, name)| (self.predictors_that(false).filter(|entry| entry.1.kind == kind).count(), name));
        let kinds = listed(counts.iter().filter(|entry| entry.0 > 0).map(|(count, name)| format!("{count} {name}")), 3);
        let predictors = counted(self.predictors_that(false).count(), "predictor");
        let mut lines = vec![
            format!("read {} and {predictors}: {kinds}", counted(self.rows, "row")),
            format!("the response {} is {}", quoted(&self.response.name), self.family().describe()),
        ];
        let covariates = listed(self.predictors_that(true).map(|entry| quoted(entry.0)), 8);
        lines.extend((!covariates.is_empty()).then(|| format!("every result is adjusted for {covariates}")));
        let fitted = |reason| format!("the trees are fitted to {}, because {reason}", self.transform.describe());
        lines.extend(self.transform_reason.as_ref().map(fitted));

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
    let whole = match role.forced {
        Some(Forced::Categorical) => table.as_spelt(place)?,
        Some(Forced::Continuous) => table.unlabelled(place)?,
        None => table.interpret(place)?,
    };
    let meaning = match whole {
        Meaning::Numbers(values) if kept.contains(&false) => Meaning::Numbers(keep(&values, kept).into()),
        Meaning::Levels(levels) => Meaning::Levels(levels_in_use(levels, kept)),
        other => other,
    };
    Ok(match (meaning, role.forced) {
        (Meaning::Numbers(values), Some(Forced::Categorical)) => Meaning::Levels(Levels::of_numbers(&values)),
        (Meaning::Levels(levels), Some(Forced::Continuous)) if !levels.names.is_empty() => {
            let (name, level) = (quoted(&table.columns[place].0), quoted(&levels.names[0]));
            refuse!("--continuous: column {name} holds text such as {level}; recode it as numbers");
        }
        (Meaning::Levels(levels), Some(Forced::Categorical)) => Meaning::Levels(Levels { is_ordered: false, ..levels }),
        (meaning, _) => meaning,
    })
}

fn keep<T: Copy>(values: &[T], kept: &[bool]) -> Vec<T> {
    values.iter().zip(kept).filter(|row| *row.1).map(|row| *row.0).collect()
}

/// Drops the levels that only dropped rows had.
fn levels_in_use(Levels { names, codes, is_ordered }: Levels, kept: &[bool]) -> Levels {
    let codes = keep(&codes, kept);
    let mut used: Vec<u32> = codes.iter().flatten().copied().collect();
    used.sort_unstable();
    used.dedup();
    let recode = |code: Option<u32>| used.binary_search(&code?).ok().map(|code| code as u32);
    Levels {
        is_ordered,
        codes: codes.into_iter().map(recode).collect(),
        names: used.iter().map(|&code| names[code as usize].clone()).collect(),
    }
}
