//! The result of `select` or `fit`, by name. It is `result.json`, and every other output is made from it.

use bartsel_coordinator::{Correlations, Diagnostics, Job, Posterior, Selection, SignalTest, Validation, Verdict};
use bartsel_proto::DataHash;
use bartsel_sampler::{Dataset, Loo};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::effects::{Describer, Effect, Interaction};
use super::{FORMAT, Grid};
use crate::design::Design;
use crate::family::ResponseInfo;

const STRONG_CORRELATION: f64 = 0.7;
/// Bounds on the search for correlated predictors, and on what it lists.
const MAX_CORRELATED_WITH: usize = 200;
const MAX_CORRELATED: usize = 100;

/// It holds no times, paths or host names, so that equal runs give equal bytes.
#[derive(Serialize)]
pub(crate) struct Document {
    format: u32,
    version: &'static str,
    pub(super) method: &'static str,
    seed: u64,
    rows: usize,
    data_hash: String,
    pub(super) settings: Value,
    pub(super) response: ResponseInfo,
    #[serde(skip_serializing_if = "Option::is_none")]
    transform: Option<Value>,
    pub(crate) selected: Vec<String>,
    pub(super) selections: Map<String, Value>,
    pub(crate) variables: Vec<Variable>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) signal: Option<SignalTest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) fit: Option<FitQuality>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) groups: Option<Vec<Vec<String>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) effects: Option<Vec<Effect>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) interactions: Option<Vec<Interaction>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) pairs: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) stand_ins: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) path: Vec<Step>,
    correlated: Vec<Correlated>,
    pub(super) diagnostics: Option<Diagnostics>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Serialize)]
pub(crate) struct Variable {
    pub(crate) name: String,
    #[serde(rename = "type")]
    pub(super) kind: Value,
    /// Whether it is neither ignored nor adjusted for.
    #[serde(skip)]
    is_candidate: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    pub(super) selected: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) verdict: Option<Verdict>,
    #[serde(skip_serializing_if = "Option::is_none")]
    missing: Option<usize>,
    pub(super) scores: Map<String, Value>,
    #[serde(skip_serializing_if = "Map::is_empty")]
    scores_sd: Map<String, Value>,
}

#[derive(Serialize)]
pub(super) struct FitQuality {
    #[serde(flatten)]
    pub(super) measures: Validation,
    /// The family's own.
    #[serde(flatten)]
    pub(super) own: Map<String, Value>,
    /// The transform that R² is under, or `hidden` for a response that is known by bounds.
    pub(super) scale: &'static str,
}

#[derive(Serialize)]
pub(super) struct Step {
    pub(super) predictors: usize,
    dropped: Option<String>,
    pub(super) test_error: f64,
    #[serde(flatten)]
    pub(super) loo: Loo,
}

#[derive(Serialize)]
struct Correlated {
    selected: String,
    other: String,
    correlation: f64,
}

impl Variable {
    pub(crate) fn score(&self, name: &str) -> Option<f64> {
        self.scores.get(name)?.as_f64()
    }
}

fn scores_of(scores: &[(String, Vec<f64>)], place: usize) -> Map<String, Value> {
    scores.iter().map(|(name, values)| (name.clone(), values[place].into())).collect()
}

impl Document {
    /// A document with no scores yet.
    pub(crate) fn new(method: &'static str, seed: u64, settings: Value, design: &Design, data: &Dataset) -> Self {
        let variable = |variable: &crate::design::Variable| Variable {
            name: variable.name.clone(),
            kind: match &variable.predictor {
                Ok(predictor) if predictor.is_adjusted => json!("adjusted"),
                Ok(predictor) => json!(predictor.kind),
                Err(_) => json!("ignored"),
            },
            is_candidate: variable.predictor.as_ref().is_ok_and(|predictor| !predictor.is_adjusted),
            reason: variable.predictor.as_ref().err().cloned(),
            selected: false,
            verdict: None,
            missing: variable.predictor.as_ref().ok().map(|predictor| predictor.missing),
            scores: Map::new(),
            scores_sd: Map::new(),
        };
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            method,
            seed,
            rows: design.rows,
            data_hash: DataHash::of(data).to_string(),
            settings,
            response: design.response.clone(),
            transform: (design.transform_reason.as_ref())
                .map(|reason| json!({ "name": design.transform.name(), "reason": reason })),
            selected: Vec::new(),
            selections: Map::new(),
            variables: design.variables.iter().map(variable).collect(),
            signal: None,
            fit: None,
            groups: None,
            effects: None,
            interactions: None,
            pairs: None,
            stand_ins: None,
            path: Vec::new(),
            correlated: Vec::new(),
            diagnostics: None,
            warnings: design.warnings.clone(),
        }
    }

    /// All that decides the result, for the journal.
    pub(crate) fn identity(&self) -> Value {
        json!({ "method": self.method, "seed": self.seed, "data": self.data_hash, "settings": self.settings })
    }

    /// The candidates, each with its place in the data set.
    fn predictors_mut(&mut self) -> impl Iterator<Item = (usize, &mut Variable)> {
        self.variables.iter_mut().filter(|variable| variable.is_candidate).enumerate()
    }

    fn set_diagnostics(&mut self, diagnostics: Option<Diagnostics>) {
        self.warnings
            .extend(diagnostics.iter().filter(|found| found.needs_attention).map(|found| found.advice.clone()));
        self.diagnostics = diagnostics;
    }

    pub(crate) fn with_posterior(mut self, posterior: &Posterior) -> Self {
        for (place, variable) in self.predictors_mut() {
            (variable.scores, variable.scores_sd) =
                (scores_of(&posterior.scores, place), scores_of(&posterior.scores_sd, place));
        }
        self.set_diagnostics(Some(posterior.diagnostics.clone()));
        self
    }

    pub(crate) fn with_selection(mut self, selection: Selection, job: &Job, design: &Design) -> Self {
        let names: Vec<String> = design.predictors().map(|predictor| predictor.0.into()).collect();
        for (place, variable) in self.predictors_mut() {
            (variable.selected, variable.scores) = (selection.selected[place], scores_of(&selection.scores, place));
            variable.verdict = selection.consensus.as_ref().map(|details| details.verdicts[place]);
        }
        let chosen = |flags: &[bool]| {
            names.iter().zip(flags).filter(|entry| *entry.1).map(|entry| entry.0.clone()).collect::<Vec<_>>()
        };
        self.selected = chosen(&selection.selected);
        self.selections =
            selection.selections.iter().map(|(rule, flags)| (rule.clone(), chosen(flags).into())).collect();
        for step in &selection.path {
            let dropped = step.dropped.map(|place| names[place].clone());
            self.path.push(Step { predictors: step.predictors, dropped, test_error: step.test_error, loo: step.loo });
        }
        if let Some(details) = &selection.consensus {
            let pair = |places: [usize; 2], measure: &str, value: f64| json!({ "variables": places.map(|place| &names[place]), measure: value });
            self.signal = Some(details.signal);
            self.pairs = Some(details.pairs.iter().map(|joint| pair(joint.variables, "share", joint.share)).collect());
            self.stand_ins =
                Some(details.stand_ins.iter().map(|two| pair(two.variables, "correlation", two.correlation)).collect());
            if let Some(measures) = details.validation {
                let named = |group: &Vec<usize>| group.iter().map(|&place| names[place].clone()).collect();
                let describer = Describer::new(design, &details.portraits);
                let own = design.family().measures(&design.observed, &details.held_out);
                let own = own.into_iter().map(|(name, value)| (name.into(), value.into())).collect();
                let scale =
                    if job.data().response().intervals().is_some() { "hidden" } else { design.transform.name() };
                self.fit = Some(FitQuality { measures, own, scale });
                self.groups = Some(details.groups.iter().map(named).collect());
                (self.effects, self.interactions) = (Some(describer.effects()), Some(describer.interactions()));
            }
        }
        self.correlated = correlated(job, &selection.selected, &names);
        self.warnings.extend(selection.warnings);
        self.set_diagnostics(selection.diagnostics);
        self
    }

    /// The name of the score that the answer rests on.
    pub(super) fn main_score(&self) -> &str {
        self.variables.iter().find_map(|variable| variable.scores.keys().next()).map_or("", String::as_str)
    }

    /// The predictors: selected ones first, and the most important first within that.
    pub(super) fn ranked(&self) -> Vec<&Variable> {
        let main = self.main_score();
        let key = |variable: &Variable| variable.score(main).unwrap_or(0.0) * if main == "rank" { 1.0 } else { -1.0 };
        let by = |score: &str, a: &Variable, b: &Variable| {
            a.score(score).unwrap_or(0.0).total_cmp(&b.score(score).unwrap_or(0.0))
        };
        let mut ranked: Vec<_> = self.variables.iter().filter(|variable| variable.is_candidate).collect();
        ranked.sort_by(|a, b| {
            let tested = by("explained", b, a).then(by("p_value", a, b));
            b.selected.cmp(&a.selected).then(tested).then(key(a).total_cmp(&key(b)))
        });
        ranked
    }

    /// Every variable in column order, with every score.
    pub(crate) fn variable_grid(&self) -> Grid {
        let cells = |variable: &Variable| {
            let mut cells = vec![
                ("name".into(), json!(variable.name)),
                ("type".into(), variable.kind.clone()),
                ("selected".into(), json!(variable.selected)),
            ];
            cells.extend(variable.verdict.map(|verdict| ("verdict".into(), json!(verdict))));
            cells.extend(variable.scores.clone());
            cells.extend(variable.scores_sd.iter().map(|(name, sd)| (format!("{name}_sd"), sd.clone())));
            cells.push(("reason".into(), json!(variable.reason)));
            Map::from_iter(cells)
        };
        let header: Vec<String> =
            self.ranked().first().map(|first| cells(first).keys().cloned().collect()).unwrap_or_default();
        let row = |mut cells: Map<String, Value>| {
            header.iter().map(|name| cells.swap_remove(name).unwrap_or_default()).collect()
        };
        Grid { rows: self.variables.iter().map(cells).map(row).collect(), header }
    }
}

fn correlated(job: &Job, selected: &[bool], names: &[String]) -> Vec<Correlated> {
    let chosen: Vec<usize> = (0..selected.len()).filter(|&place| selected[place]).take(MAX_CORRELATED_WITH).collect();
    let correlations = Correlations::new(job.data(), &chosen);
    let mut found = Vec::new();
    for other in (0..names.len()).filter(|_| !chosen.is_empty()) {
        for (&place, correlation) in chosen.iter().zip(correlations.with(other)) {
            // A pair of selected variables is listed once.
            if correlation.abs() >= STRONG_CORRELATION && (!selected[other] || place < other) {
                found.push((place, other, correlation));
            }
        }
    }
    found.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let name = |(place, other, correlation): (usize, usize, f64)| Correlated {
        selected: names[place].clone(),
        other: names[other].clone(),
        correlation,
    };
    found.into_iter().take(MAX_CORRELATED).map(name).collect()
}
