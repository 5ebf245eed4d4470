//! What a batch found: a row for each analysis, and one for each selection.

use std::collections::HashMap;

use bartsel_inference::multiplicity::q_values_among;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Member;
use crate::options::Dialect;
use crate::output::{self, Grid};
use crate::wording::{counted, listed};
use crate::{Error, FORMAT, Format};

/// Of each analysis, only this many of the least p-values are kept for the q-values over all.
const P_VALUES_KEPT: usize = 1000;
const ANALYSIS_COLUMNS: [&str; 12] = [
    "analysis",
    "folder",
    "data",
    "response",
    "status",
    "method",
    "rows",
    "predictors",
    "selected",
    "variables",
    "warnings",
    "error",
];
const SELECTION_COLUMNS: [&str; 8] =
    ["analysis", "response", "variable", "direction", "explained", "p_value", "q_value", "overall_q_value"];

/// The part of `result.json` that a summary needs. It is taken from there, as an earlier run may have written it.
#[derive(Deserialize)]
struct Stored {
    method: String,
    rows: usize,
    variables: Vec<Variable>,
    #[serde(default)]
    variables_omitted: usize,
    #[serde(default)]
    effects: Vec<Effect>,
    warnings: Vec<String>,
}

#[derive(Deserialize)]
pub(super) struct Variable {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    selected: bool,
    scores: Scores,
}

#[derive(Deserialize)]
struct Scores {
    explained: Option<f64>,
    p_value: Option<f64>,
    q_value: Option<f64>,
}

#[derive(Deserialize)]
struct Effect {
    variable: String,
    direction: Value,
}

pub(super) struct Digest {
    /// Without its variables.
    stored: Stored,
    predictors: usize,
    pub(super) selections: Vec<Variable>,
    p_values: Vec<f64>,
}

impl Digest {
    pub(super) fn of(result: &str) -> Result<Self, Error> {
        let mut stored: Stored =
            serde_json::from_str(result).map_err(|error| Error::Failed(format!("its result is not one: {error}")))?;
        let mut candidates = std::mem::take(&mut stored.variables);
        candidates.retain(|variable| !matches!(&*variable.kind, "ignored" | "adjusted"));
        let p_value = |variable: &Variable| variable.scores.p_value.unwrap_or(1.0);
        candidates.sort_by(|a, b| p_value(a).total_cmp(&p_value(b)));
        let kept = candidates.iter().enumerate().filter(|(rank, variable)| *rank < P_VALUES_KEPT || variable.selected);
        let (p_values, predictors) =
            (kept.filter_map(|own| own.1.scores.p_value).collect(), candidates.len() + stored.variables_omitted);
        candidates.retain(|variable| variable.selected);
        candidates.shrink_to_fit();
        Ok(Self { stored, predictors, selections: candidates, p_values })
    }
}

pub(super) struct Outcome {
    pub(super) name: String,
    pub(super) digest: Result<Digest, Error>,
    folder: String,
    data: String,
    response: Option<String>,
    place: (usize, Option<usize>),
}

impl Outcome {
    pub(super) fn new(
        Member { name, folder, data, options, place, .. }: Member,
        digest: Result<Digest, Error>,
    ) -> Self {
        Self { name, digest, folder, data, response: options.ok().and_then(|options| options.response), place }
    }

    fn row(&self, dialect: Dialect) -> Vec<Value> {
        let mut row = vec![json!(self.name), json!(self.folder), json!(self.data), json!(self.response)];
        match &self.digest {
            Ok(Digest { stored, predictors, selections, .. }) => {
                let names: Vec<&str> = selections.iter().map(|variable| &*variable.name).collect();
                let warnings = dialect.translate(&stored.warnings.join(" | "));
                row.extend([
                    json!("done"),
                    json!(stored.method),
                    json!(stored.rows),
                    json!(predictors),
                    json!(names.len()),
                ]);
                row.extend([json!(names.join("; ")), json!(warnings), Value::Null]);
            }
            Err(error) => {
                row.push(json!("failed"));
                row.resize(ANALYSIS_COLUMNS.len() - 1, Value::Null);
                row.push(json!(error.to_string()));
            }
        }
        row
    }
}

/// The rows of the selections of one entry of a plan. Several responses are one family of tests.
fn selections(entry: &[Outcome]) -> Vec<Vec<Value>> {
    let digests = || entry.iter().filter_map(|outcome| Some((outcome, outcome.digest.as_ref().ok()?)));
    let p_values: Vec<f64> = digests().flat_map(|own| own.1.p_values.iter().copied()).collect();
    let q_values = q_values_among(&p_values, digests().map(|own| own.1.predictors).sum());
    let overall: HashMap<u64, f64> = p_values.iter().map(|p_value| p_value.to_bits()).zip(q_values).collect();
    let mut rows = Vec::new();
    for (outcome, digest) in digests() {
        for Variable { name, scores: Scores { explained, p_value, q_value }, .. } in &digest.selections {
            // Unordered classes have an effect each.
            let effects: Vec<_> = digest.stored.effects.iter().filter(|effect| effect.variable == *name).collect();
            let direction = if let [only] = effects[..] { only.direction.clone() } else { Value::Null };
            let overall = outcome.place.1.and(*p_value).and_then(|p_value| overall.get(&p_value.to_bits()));
            rows.push(vec![
                json!(outcome.name),
                json!(outcome.response),
                json!(name),
                direction,
                json!(explained),
                json!(p_value),
                json!(q_value),
                json!(overall),
            ]);
        }
    }
    rows
}

/// How the analyses of a [`Batch`](crate::Batch) ended, and what they selected.
pub struct Summary {
    analyses: Grid,
    selections: Grid,
    failures: Vec<(String, Error)>,
}

#[derive(Serialize)]
struct Document {
    format: u32,
    version: &'static str,
    answer: String,
    analyses: Vec<Value>,
    selections: Vec<Value>,
}

impl Summary {
    pub(super) fn new(mut outcomes: Vec<Outcome>, dialect: Dialect) -> Self {
        outcomes.sort_by_key(|outcome| outcome.place);
        let grid = |header: &[&str], rows| Grid { header: header.iter().map(|&name| name.into()).collect(), rows };
        Self {
            analyses: grid(&ANALYSIS_COLUMNS, outcomes.iter().map(|outcome| outcome.row(dialect)).collect()),
            selections: grid(
                &SELECTION_COLUMNS,
                outcomes.chunk_by(|a, b| a.place.0 == b.place.0).flat_map(selections).collect(),
            ),
            failures: outcomes.into_iter().filter_map(|outcome| Some((outcome.name, outcome.digest.err()?))).collect(),
        }
    }

    /// The folders of the analyses that failed.
    pub fn failed_folders(&self) -> impl Iterator<Item = &str> {
        self.analyses
            .rows
            .iter()
            .filter(|row| row.last().is_some_and(Value::is_string))
            .filter_map(|row| row[1].as_str())
    }

    /// Their faults as one error, if there are any.
    pub fn failure(&self) -> Option<Error> {
        Error::of_analyses(&self.failures)
    }

    fn document(&self) -> Document {
        let (all, failed) = (self.analyses.rows.len(), self.failures.len());
        let ending = if failed == 0 { String::new() } else { format!(" {failed} failed.") };
        let answer = format!(
            "{} of {all} analyses finished, with {}.{ending}",
            all - failed,
            counted(self.selections.rows.len(), "selection")
        );
        let (analyses, selections) = (self.analyses.records(), self.selections.records());
        Document { format: FORMAT, version: env!("CARGO_PKG_VERSION"), answer, analyses, selections }
    }

    /// As text to read, as `summary.json`, or as a CSV table with a row for each analysis.
    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Json => output::json(&self.document()),
            Format::Csv => self.analyses.csv(),
            Format::Table => {
                let Document { answer, analyses, .. } = self.document();
                let brief = |row: &Value| {
                    let names = row["variables"].as_str().unwrap_or_default().split("; ").map(String::from);
                    let is_warned = row["warnings"].as_str().map(|warnings| !warnings.is_empty());
                    let found =
                        row["error"].as_str().map_or_else(|| listed(names, 6), |error| format!("failed: {error}"));
                    json!({ "analysis": row["analysis"], "warnings": is_warned, "selected": row["selected"], "variables": found })
                };
                format!("{answer}\n\n{}", Grid::of(&analyses.iter().map(brief).collect::<Vec<_>>()).aligned())
            }
        }
    }

    /// A CSV table with a row for each selected variable of each analysis.
    pub fn selections_csv(&self) -> String {
        self.selections.csv()
    }

    /// One page with both tables. It links to each analysis's `report.html`, in that analysis's folder.
    pub fn to_html(&self) -> Result<String, Error> {
        let mut context = json!(self.document());
        context["folders"] =
            self.analyses.rows.iter().filter_map(|row| Some((row[0].as_str()?, row[1].clone()))).collect();
        output::batch_page(&context).map_err(|error| Error::Failed(error.to_string()))
    }
}
