//! The result of `select` or `fit`, by name. It is `result.json`, and every other output is made from it.

use std::collections::HashMap;
use std::sync::Arc;

use bartsel_coordinator::{Correlations, Diagnostics, Job, Posterior, Selection, SignalTest, Validation};
use bartsel_proto::DataHash;
use bartsel_sampler::{Dataset, Loo, Response};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::contrasts::{self, Contrast};
use super::effects::{Describer, Effect, Interaction};
use super::variables::{Scores, Variables};
use super::{doubts, sentences};
use crate::FORMAT;
use crate::design::Design;
use crate::family::{ResponseInfo, Unit};
use crate::parallel::fold_in_order;

/// A treatment may be all but settled by the predictors in this share of the rows.
const MOST_SETTLED: f64 = 0.05;
const STRONG_CORRELATION: f64 = 0.7;
/// Bounds on the search for correlated predictors, and on what it lists.
const MAX_CORRELATED_WITH: usize = 200;
const MAX_CORRELATED: usize = 100;
const COLUMNS_PER_TURN: usize = 256;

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
    /// The default method's version and tuning values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) inference: Option<Value>,
    pub(super) response: ResponseInfo,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) transform: Option<Value>,
    pub(crate) selected: Vec<String>,
    pub(super) selections: Map<String, Value>,
    pub(crate) variables: Variables,
    #[serde(skip_serializing_if = "Option::is_none")]
    variables_omitted: Option<usize>,
    /// The share of pairs that were scanned for an interaction, if that was not all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) pairs_scanned: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) signal: Option<SignalTest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) fit: Option<FitQuality>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) groups: Option<Vec<Vec<String>>>,
    /// The variables whose being blank predicts the response.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) telling_blanks: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) effects: Option<Vec<Effect>>,
    /// With a treatment, its own comes first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) contrasts: Option<Vec<Contrast>>,
    /// What those are in.
    #[serde(skip)]
    pub(super) unit: Unit,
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
pub(super) struct FitQuality {
    #[serde(flatten)]
    pub(super) measures: Validation,
    /// The family's own.
    #[serde(flatten)]
    pub(super) own: Map<String, Value>,
    /// The transform that R² is under; or `hidden` for a response that is known by bounds, `deviance` for events, and
    /// `effect` for a treatment's.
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

impl Document {
    /// A document with no scores yet.
    pub(crate) fn new(method: &'static str, seed: u64, settings: Value, design: &Design, data: &Dataset) -> Self {
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            method,
            seed,
            rows: design.rows,
            data_hash: DataHash::of(data).to_string(),
            settings,
            inference: None,
            response: design.response.clone(),
            transform: (design.transform_reason.as_ref())
                .map(|reason| json!({ "name": design.transform.name(), "reason": reason })),
            selected: Vec::new(),
            selections: Map::new(),
            variables: Variables::new(&design.variables),
            variables_omitted: None,
            pairs_scanned: None,
            signal: None,
            fit: None,
            groups: None,
            telling_blanks: Vec::new(),
            effects: None,
            contrasts: None,
            unit: design.family_of_effects(&[]).unit(),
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

    pub(crate) fn effects_csv(&self) -> Option<String> {
        self.contrasts.as_deref().map(contrasts::csv)
    }

    /// The average effect of a treatment, if the result is about one.
    pub(super) fn treatment(&self) -> Option<&Contrast> {
        self.contrasts.iter().flatten().next().filter(|first| first.role == "treatment")
    }

    fn set_diagnostics(&mut self, diagnostics: Option<Diagnostics>) {
        self.warnings
            .extend(diagnostics.iter().filter(|found| found.needs_attention).map(|found| found.advice.clone()));
        self.diagnostics = diagnostics;
    }

    pub(crate) fn with_posterior(mut self, posterior: &Posterior) -> Self {
        let [means, spreads] = [&posterior.scores, &posterior.scores_sd].map(|lists| Arc::new(lists.clone()));
        self.variables.score(|place, variable| {
            [variable.scores, variable.scores_sd] =
                [&means, &spreads].map(|lists| Scores(Some((lists.clone(), place))));
        });
        self.variables_omitted = self.variables.omitted();
        self.set_diagnostics(Some(posterior.diagnostics.clone()));
        self
    }

    pub(crate) fn with_selection(
        mut self,
        mut selection: Selection,
        job: &Job,
        design: &Design,
        threads: usize,
    ) -> Self {
        let names: Vec<&str> = design.predictors().map(|predictor| predictor.0).collect();
        let lists = Arc::new(std::mem::take(&mut selection.scores));
        let details = selection.consensus.as_ref().filter(|details| details.validation.is_some());
        let mut leaders = HashMap::new();
        for group in details.iter().flat_map(|details| &details.groups) {
            let leader = group.iter().find(|&&place| selection.selected[place]);
            leaders.extend(leader.iter().flat_map(|&&leader| group.iter().map(move |&place| (place, leader))));
        }
        self.variables.score(|place, variable| {
            let leader =
                (details.is_some() && selection.selected[place]).then_some(place).or(leaders.get(&place).copied());
            variable.group = leader.map(|leader| names[leader].to_owned());
            (variable.selected, variable.scores) = (selection.selected[place], Scores(Some((lists.clone(), place))));
            variable.verdict = selection.consensus.as_ref().map(|details| details.verdicts[place]);
        });
        self.variables_omitted = self.variables.omitted();
        let chosen = |flags: &[bool]| {
            names.iter().zip(flags).filter(|entry| *entry.1).map(|entry| entry.0.to_string()).collect::<Vec<_>>()
        };
        self.selected = chosen(&selection.selected);
        self.selections =
            selection.selections.iter().map(|(rule, flags)| (rule.clone(), chosen(flags).into())).collect();
        for step in &selection.path {
            let dropped = step.dropped.map(|place| names[place].to_owned());
            self.path.push(Step { predictors: step.predictors, dropped, test_error: step.test_error, loo: step.loo });
        }
        if let Some(details) = &selection.consensus {
            let pair = |places: [usize; 2], measure: &str, value: f64| json!({ "variables": places.map(|place| &names[place]), measure: value });
            (self.signal, self.pairs_scanned) = (Some(details.signal), details.pairs_scanned);
            self.pairs = Some(details.pairs.iter().map(|joint| pair(joint.variables, "share", joint.share)).collect());
            self.stand_ins =
                Some(details.stand_ins.iter().map(|two| pair(two.variables, "correlation", two.correlation)).collect());
            if let Some(measures) = details.validation {
                let named = |group: &Vec<usize>| group.iter().map(|&place| names[place].to_owned()).collect();
                let describer = Describer::new(design, job.data(), &details.portraits);
                let own =
                    design.treatment.is_none().then(|| design.family().measures(&design.observed, &details.held_out));
                let own = own.into_iter().flatten().map(|(name, value)| (name.into(), value.into())).collect();
                let scale = match job.data().response() {
                    _ if design.treatment.is_some() => "effect",
                    Response::Intervals(_) => "hidden",
                    Response::Events(_) => "deviance",
                    _ => design.transform.name(),
                };
                self.fit = Some(FitQuality { measures, own, scale });
                self.inference =
                    Some(json!({ "version": bartsel_inference::VERSION, "tuning": bartsel_inference::TUNING }));
                self.telling_blanks = named(&details.telling_blanks);
                self.warnings.extend(doubts::warnings(design, job.data(), details, &selection.selected));
                self.groups = Some(details.groups.iter().map(named).collect());
                (self.effects, self.interactions) =
                    (Some(describer.effects(&selection.selected)), Some(describer.interactions()));
                let score =
                    |place: usize, name: &str| lists.iter().find(|list| list.0 == name).map(|list| list.1[place]);
                let contrasts = self.contrasts.insert(describer.contrasts(&selection.selected, score));
                if let (Some(treatment), Some(average)) = (&design.treatment, details.treatment) {
                    contrasts.insert(0, describer.of_treatment(treatment, average));
                    self.warnings.extend(
                        (average.settled > MOST_SETTLED).then(|| sentences::settled(&treatment.name, average.settled)),
                    );
                }
            }
        }
        self.correlated = correlated(job, &selection.selected, &names, threads);
        self.warnings.extend(selection.warnings);
        self.set_diagnostics(selection.diagnostics);
        self
    }
}

fn correlated(job: &Job, selected: &[bool], names: &[&str], threads: usize) -> Vec<Correlated> {
    let chosen: Vec<usize> = (0..selected.len()).filter(|&place| selected[place]).take(MAX_CORRELATED_WITH).collect();
    let correlations = Correlations::new(job.data(), &chosen);
    let strong = |other: usize| {
        // A pair of selected variables is listed once.
        let is_listed = move |&(&place, correlation): &(&usize, f64)| {
            correlation.abs() >= STRONG_CORRELATION && (!selected[other] || place < other)
        };
        chosen
            .iter()
            .zip(correlations.with(other))
            .filter(is_listed)
            .map(move |(&place, correlation)| (place, other, correlation))
    };
    let (mut found, others) = (Vec::new(), if chosen.is_empty() { 0 } else { names.len() });
    let of_some = |first: usize| (first..others.min(first + COLUMNS_PER_TURN)).flat_map(strong).collect::<Vec<_>>();
    let _ = fold_in_order(threads, (0..others).step_by(COLUMNS_PER_TURN), of_some, |some| {
        found.extend(some);
        Ok(())
    });
    found.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
    let name = |(place, other, correlation): (usize, usize, f64)| Correlated {
        selected: names[place].to_owned(),
        other: names[other].to_owned(),
        correlation,
    };
    found.into_iter().take(MAX_CORRELATED).map(name).collect()
}
