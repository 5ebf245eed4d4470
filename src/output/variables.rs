//! Each variable's row of the result. Scores stay in the lists that the method gave, so a row takes little memory.

use std::sync::Arc;

use bartsel_coordinator::Verdict;
use bartsel_sampler::Kind;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::grid::csv;
use crate::design;
use crate::input::Variant;

/// Beyond this many variables, the JSON lists only the leading ones.
const MOST_LISTED: usize = 100_000;
const LEADERS: usize = 1000;
/// These come at the end of the CSV, so that the columns of earlier releases keep their places.
const LATE_SCORES: [&str; 2] = ["missing_p_value", "probability"];
const VARIANT_COLUMNS: [&str; 5] = ["chromosome", "position", "allele", "other_allele", "frequency"];

pub(super) type ScoreLists = Arc<Vec<(String, Vec<f64>)>>;

/// One place in all the lists.
#[derive(Clone, Default)]
pub(super) struct Scores(pub(super) Option<(ScoreLists, usize)>);

impl Scores {
    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0.iter().flat_map(|(lists, place)| lists.iter().map(|(name, values)| (name.as_str(), values[*place])))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.iter().map(|entry| entry.0)
    }

    fn is_empty(&self) -> bool {
        self.0.is_none()
    }
}

impl Serialize for Scores {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter().filter(|entry| !(LATE_SCORES.contains(&entry.0) && entry.1.is_nan())))
    }
}

#[derive(Serialize)]
pub(crate) struct Variable {
    pub(crate) name: String,
    /// Its place among all the variables, if the JSON does not list them all.
    #[serde(skip_serializing_if = "Option::is_none")]
    place: Option<u32>,
    #[serde(rename = "type")]
    pub(super) kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    pub(super) selected: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) verdict: Option<Verdict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    missing: Option<usize>,
    /// The selected variable whose credible set it is in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) group: Option<String>,
    #[serde(flatten)]
    pub(super) variant: Option<Box<Variant>>,
    /// Of that variant's allele.
    #[serde(skip_serializing_if = "Option::is_none")]
    frequency: Option<f64>,
    pub(super) scores: Scores,
    #[serde(skip_serializing_if = "Scores::is_empty")]
    pub(super) scores_sd: Scores,
}

impl Variable {
    fn new(variable: &design::Variable) -> Self {
        let of_variant = variable.predictor.as_ref().ok().filter(|predictor| predictor.sense.variant.is_some());
        Self {
            variant: of_variant.and_then(|predictor| predictor.sense.variant.clone()),
            frequency: of_variant.and_then(|predictor| predictor.frequency),
            name: variable.name.clone(),
            place: None,
            kind: match &variable.predictor {
                Ok(predictor) if predictor.is_adjusted => "adjusted",
                Ok(predictor) if predictor.kind == Kind::Binary => "binary",
                Ok(predictor) if predictor.kind == Kind::Categorical => "categorical",
                Ok(_) => "continuous",
                Err(_) => "ignored",
            },
            reason: variable.predictor.as_ref().err().cloned(),
            selected: false,
            verdict: None,
            missing: variable.predictor.as_ref().ok().map(|predictor| predictor.missing),
            group: None,
            scores: Scores::default(),
            scores_sd: Scores::default(),
        }
    }

    fn is_candidate(&self) -> bool {
        !matches!(self.kind, "adjusted" | "ignored")
    }

    pub(crate) fn score(&self, name: &str) -> Option<f64> {
        self.scores.iter().find(|entry| entry.0 == name && entry.1.is_finite()).map(|entry| entry.1)
    }
}

/// The key that variables are ranked by, the least first. `main` is the score that the answer rests on.
pub(super) fn ranking(main: &str, is_selected: bool, score: impl Fn(&str) -> Option<f64>) -> [f64; 4] {
    let score = |name| score(name).unwrap_or(0.0);
    [
        f64::from(!is_selected),
        -score("explained"),
        score("p_value"),
        if main == "rank" { score(main) } else { -score(main) },
    ]
}

/// Every column but the response, in order.
pub(crate) struct Variables {
    pub(crate) all: Vec<Variable>,
    /// The places of the candidates: selected ones first, and the most important first within that.
    order: Vec<usize>,
}

impl Variables {
    pub(super) fn new(variables: &[design::Variable]) -> Self {
        Self { all: variables.iter().map(Variable::new).collect(), order: Vec::new() }
    }

    /// Gives `fill` each candidate with its place in the data set, and then ranks them.
    pub(super) fn score(&mut self, mut fill: impl FnMut(usize, &mut Variable)) {
        let candidates = self.all.iter_mut().filter(|variable| variable.is_candidate());
        candidates.enumerate().for_each(|(place, variable)| fill(place, variable));
        let main = self.main_score();
        let keys = |(place, own): (usize, &Variable)| (ranking(main, own.selected, |name| own.score(name)), place);
        let mut keyed: Vec<_> = self.all.iter().enumerate().filter(|entry| entry.1.is_candidate()).map(keys).collect();
        keyed.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        self.order = keyed.into_iter().map(|entry| entry.1).collect();
        if self.all.len() > MOST_LISTED {
            self.order.iter().take(LEADERS).for_each(|&place| self.all[place].place = Some(place as u32));
            for (place, variable) in (0..).zip(&mut self.all) {
                if variable.selected
                    || variable.group.is_some()
                    || variable.kind == "adjusted"
                    || variable.verdict == Some(Verdict::Uncertain)
                {
                    variable.place = Some(place);
                }
            }
        }
    }

    /// The name of the score that the answer rests on.
    pub(super) fn main_score(&self) -> &str {
        self.all.iter().find_map(|variable| variable.scores.names().next()).unwrap_or_default()
    }

    pub(super) fn ranked(&self) -> Vec<&Variable> {
        self.order.iter().map(|&place| &self.all[place]).collect()
    }

    fn listed(&self) -> impl Iterator<Item = &Variable> {
        self.all.iter().filter(|variable| self.all.len() <= MOST_LISTED || variable.place.is_some())
    }

    /// How many the JSON leaves out, if any.
    pub(super) fn omitted(&self) -> Option<usize> {
        Some(self.all.len() - self.listed().count()).filter(|&count| count > 0)
    }

    /// Every variable in column order, with every score.
    pub(crate) fn csv(&self) -> String {
        let Some(first) = self.order.first().map(|&place| &self.all[place]) else { return String::new() };
        let mut header: Vec<String> = ["name", "type", "selected"].map(String::from).into();
        header.extend(first.verdict.map(|_| "verdict".into()));
        let (late, early): (Vec<&str>, Vec<&str>) = first.scores.names().partition(|name| LATE_SCORES.contains(name));
        header.extend(
            early.iter().map(|&name| name.into()).chain(first.scores_sd.names().map(|name| format!("{name}_sd"))),
        );
        let width = header.len();
        let late: Vec<&str> = LATE_SCORES.into_iter().filter(|name| late.contains(name)).collect();
        let has_groups = !late.is_empty();
        header.extend(["reason"].iter().chain(&late).chain(has_groups.then_some(&"group")).map(|&name| name.into()));
        let has_variants = self.all.iter().any(|variable| variable.variant.is_some());
        header.extend(VARIANT_COLUMNS.iter().filter(|_| has_variants).map(|&name| name.into()));
        let row = |variable: &Variable| {
            let mut cells = vec![json!(variable.name), json!(variable.kind), json!(variable.selected)];
            cells.extend(variable.verdict.map(|verdict| json!(verdict)));
            let scores = variable.scores.iter().filter(|entry| !late.contains(&entry.0));
            cells.extend(scores.chain(variable.scores_sd.iter()).map(|entry| entry.1.into()));
            cells.resize(width, json!(null));
            cells.push(json!(variable.reason));
            cells.extend(
                late.iter().map(|name| json!(variable.score(name))).chain(has_groups.then(|| json!(variable.group))),
            );
            if has_variants {
                let of = |own: &Variant| {
                    [json!(own.chromosome), json!(own.position), json!(own.allele), json!(own.other_allele)]
                };
                cells.extend(
                    variable
                        .variant
                        .as_deref()
                        .map(of)
                        .unwrap_or_default()
                        .into_iter()
                        .chain([json!(variable.frequency)]),
                );
            }
            cells
        };
        csv(header, self.all.iter().map(row))
    }
}

impl Serialize for Variables {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.listed())
    }
}
