//! `report.html`: one file with no scripts and no links, so that it works offline and in any mail client.

mod manhattan;
mod plots;

use std::collections::HashSet;

use anyhow::Result;
use minijinja::Environment;
use minijinja::value::Serde;
use serde::Serialize;
use serde_json::{Value, json};

use super::Document;
use super::document::Step;
use super::variables::Variable;
use crate::design::Design;
use crate::options::Dialect;
use crate::wording::{printable, rounded};

/// A chart of bars shows the selected variables and this many more, up to a limit.
const RUNNERS_UP: usize = 12;
const MAX_BARS: usize = 60;
const NEAR_MISSES: usize = 6;
/// The table of all predictors, and the overview, show only this many of the leading ones.
const MOST_ROWS: usize = 2000;
/// The overview draws any smaller p-value at this height, in powers of ten.
const STRONGEST_EVIDENCE: f64 = 12.0;

fn environment() -> Result<Environment<'static>> {
    let mut environment = Environment::new();
    // A name that ends in .html turns on escaping.
    environment.add_template("head.html", include_str!("head.html"))?;
    environment
        .add_filter("share", |share: f64| if share < 0.005 { "<1%".into() } else { format!("{:.0}%", 100.0 * share) });
    environment
        .add_filter("chance", |chance: f64| if chance < 0.001 { "<0.001".into() } else { format!("{chance:.3}") });
    environment.add_filter("rounded", |value: Option<f64>| value.map_or("–".into(), rounded));
    environment.add_filter("printable", |text: &str| printable(text));
    Ok(environment)
}

pub(crate) fn batch_page(summary: &impl Serialize) -> Result<String> {
    Ok(environment()?.render_named_str("summary.html", include_str!("batch.html"), Serde(summary))?)
}

pub(crate) fn page(document: &Document, design: &Design, recipe: &str, dialect: Dialect) -> Result<String> {
    let mut environment = environment()?;
    environment.add_template("report.html", include_str!("page.html"))?;
    environment.add_template("findings.html", include_str!("findings.html"))?;
    environment.add_filter("translated", move |text: &str| dialect.translate(text));
    let (ranked, family) = (document.variables.ranked(), design.family_of_effects(&[]));
    let context = json!({
        "result": without_variables(document),
        "answer": document.answer(),
        "promise": document.promise(),
        "predictive_power": document.predictive_power(),
        "average_effect": document.average_effect(),
        "contrasts": document.contrasts.iter().flatten().filter(|row| row.role != "treatment").map(|row| (row, document.cells(row))).collect::<Vec<_>>(),
        "dissent": document.dissent(),
        "unscanned_pairs": document.unscanned_pairs(),
        "has_covariates": document.variables.all.iter().any(|variable| variable.kind == "adjusted"),
        "leaders": leaders(document, &ranked),
        "credible_sets": document.credible_sets(),
        "blanks": document.blanks_in_words(),
        "outcome": family.outcome(&printable(&design.response.name), None),
        "effect_plots": plots::effects(document, family.unit()),
        "survival_plots": plots::survival_curves(document),
        "interaction_plots": plots::interactions(document, family.unit()),
        "distribution": plots::response(design),
        "transformed": !design.transform.is_none(),
        "transform_reason": design.transform_reason,
        "fitted_scale": design.transform.describe(),
        "account": design.account(),
        "charts": charts(document, &ranked),
        "manhattan": manhattan::plot(&ranked),
        "overview": overview(document, &ranked),
        "path_charts": path_charts(document),
        "ranked": ranked[..ranked.len().min(MOST_ROWS)],
        "predictors": ranked.len(),
        "score_names": ranked.first().map(|first| first.scores.names().filter(|name| !name.contains("global")).collect::<Vec<_>>()),
        "command": recipe,
    });
    Ok(environment.get_template("report.html")?.render(Serde(&context))?)
}

fn without_variables(document: &Document) -> Value {
    let mut fields = json!(document);
    fields["variables"].take();
    fields
}

/// A position along an axis from `low` to `high`, as a percentage.
fn percent(value: f64, low: f64, high: f64) -> f64 {
    // Halves cannot overflow.
    let share = (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0);
    if high > low && share.is_finite() { (1000.0 * share).round() / 10.0 } else { 50.0 }
}

/// The selected variables and a few more, for the table of what matters.
fn leaders(document: &Document, ranked: &[&Variable]) -> Vec<Value> {
    let explained = |variable: &Variable| variable.score("explained").unwrap_or(0.0);
    let top = ranked.first().map_or(0.0, |first| explained(first)).max(1e-12);
    let row = |variable: &&Variable| {
        let effect = document.effect_in_words(&variable.name);
        json!({ "variable": variable, "length": percent(explained(variable), 0.0, top), "effect": effect })
    };
    ranked.iter().take(document.selected.len() + NEAR_MISSES).map(row).collect()
}

fn threshold(document: &Document, variable: &Variable, score: &str) -> Option<f64> {
    variable.score(&format!("{score}_threshold")).or_else(|| document.settings["threshold"].as_f64())
}

fn charts(document: &Document, ranked: &[&Variable]) -> Vec<Value> {
    let scores: &[(&str, &str)] = match document.method {
        "permute" => {
            &[("mi", "Metropolis importance"), ("within_type_vip", "Within-type VIP"), ("vip", "Share of splits (VIP)")]
        }
        "fit" => &[("vip", "Share of splits (VIP)"), ("mpvip", "Inclusion probability")],
        "vc" => &[("splits", "Splits in a draw")],
        "backward" => &[],
        _ => &[(document.variables.main_score(), "Inclusion probability")],
    };
    let chart = |&(score, title): &(&str, &str)| {
        let chosen = document.selections.get(score).and_then(Value::as_array);
        let is_selected = |variable: &Variable| {
            chosen.map_or(variable.selected, |chosen| chosen.iter().any(|name| name == &variable.name))
        };
        let mut shown: Vec<_> = ranked.iter().map(|v| (is_selected(v), v.score(score).unwrap_or(0.0), v)).collect();
        shown.sort_by(|a, b| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)));
        shown.truncate(MAX_BARS.min(shown.iter().filter(|bar| bar.0).count() + RUNNERS_UP));
        let top =
            shown.iter().map(|bar| bar.1.max(threshold(document, bar.2, score).unwrap_or(0.0))).fold(1e-12, f64::max);
        let bar = |&(selected, value, variable): &(bool, f64, &&Variable)| {
            let mark = threshold(document, variable, score).map(|threshold| percent(threshold, 0.0, top));
            json!({ "variable": variable, "selected": selected, "value": value, "length": percent(value, 0.0, top), "mark": mark })
        };
        json!({ "title": title, "bars": shown.iter().map(bar).collect::<Vec<_>>(), "hidden": ranked.len() - shown.len() })
    };
    scores.iter().map(chart).collect()
}

/// Every predictor as a dot, when there are too many for bars.
fn overview(document: &Document, ranked: &[&Variable]) -> Option<Value> {
    let score = document.variables.main_score();
    if score == "rank" || ranked.len() <= document.selected.len() + RUNNERS_UP {
        return None;
    }
    let height = |variable: &Variable| match variable.score("p_value") {
        Some(p_value) => Some((-libm::log10(p_value)).min(STRONGEST_EVIDENCE)),
        None => variable.score(score),
    };
    let score = if document.fit.is_some() { "evidence (3 is a p-value of 0.001, and 6 of 0.000001)" } else { score };
    let top = ranked.iter().filter_map(|variable| height(variable)).fold(1e-12, f64::max);
    let dot = |(place, variable): (usize, &Variable)| {
        let (x, y) = (
            percent(place as f64, 0.0, document.variables.all.len() as f64 - 1.0),
            percent(height(variable)?, 0.0, top),
        );
        Some(json!({ "x": x, "y": y, "name": variable.name, "type": variable.kind, "selected": variable.selected }))
    };
    let leading: HashSet<&str> = ranked.iter().take(MOST_ROWS).map(|variable| variable.name.as_str()).collect();
    let shown = document.variables.all.iter().enumerate().filter(|entry| leading.contains(entry.1.name.as_str()));
    Some(json!({ "score": score, "top": top, "dots": shown.filter_map(dot).collect::<Vec<_>>() }))
}

/// The interesting models are the small ones, so the number of predictors is on a log scale.
fn path_charts(document: &Document) -> Vec<Value> {
    let Some(first) = document.path.first() else { return Vec::new() };
    let x = |predictors: usize| percent(libm::log(predictors as f64), 0.0, libm::log(first.predictors as f64));
    let ticks =
        [1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 2000].into_iter().filter(|&tick| tick <= first.predictors);
    let ticks: Vec<Value> = ticks.map(|tick| json!({ "label": tick, "x": x(tick) })).collect();
    let chart = |title: &str, measure: fn(&Step) -> (f64, f64)| {
        let spans = || document.path.iter().map(measure).flat_map(|(value, error)| [value - error, value + error]);
        let (low, high) = (spans().fold(f64::MAX, f64::min), spans().fold(f64::MIN, f64::max));
        let point = |step: &Step| {
            let (value, error) = measure(step);
            let [y, bottom, top] = [value, value - error, value + error].map(|value| percent(value, low, high));
            json!({ "x": x(step.predictors), "y": y, "bottom": bottom, "top": top, "chosen": step.predictors == document.selected.len() })
        };
        json!({ "title": title, "low": low, "high": high, "ticks": ticks, "points": document.path.iter().map(point).collect::<Vec<_>>() })
    };
    vec![
        chart("Cross-validated fit (elpd ± one standard error; higher is better)", |step| {
            (step.loo.elpd, step.loo.elpd_se)
        }),
        chart("Test error (lower is better)", |step| (step.test_error, 0.0)),
    ]
}
