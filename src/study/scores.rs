//! A study's scores, beside the published ones.

use serde_json::{Value, json};

use super::score::Score;
use crate::output::{self, Grid};
use crate::{FORMAT, Format};

/// How each method did in each setting.
pub struct Scores {
    pub(super) study: Value,
    pub(super) scores: Vec<Score>,
}

impl Scores {
    /// As text.
    pub fn render(&self, format: Format) -> String {
        let Self { study, scores } = self;
        match format {
            Format::Json => output::json(
                &json!({ "format": FORMAT, "version": env!("CARGO_PKG_VERSION"), "study": study, "results": scores }),
            ),
            Format::Csv => full_grid(scores).csv(),
            Format::Table => brief_grid(scores).aligned() + "\n" + &totals_grid(scores).aligned(),
        }
    }
}

/// Every figure, with the published ones as further columns.
fn full_grid(scores: &[Score]) -> Grid {
    let flatten = |score: &Score| {
        let mut row = json!(score);
        let published = row.as_object_mut().and_then(|row| row.shift_remove("published")).unwrap_or_default();
        for name in json!(score.rates).as_object().into_iter().flat_map(|rates| rates.keys()) {
            row[format!("published_{name}")] = published[name].clone();
        }
        row
    };
    Grid::of(&scores.iter().map(flatten).collect::<Vec<_>>())
}

fn brief_grid(scores: &[Score]) -> Grid {
    let brief = |score: &Score| {
        let (mut row, ours, published) = (json!(score.setting), json!(score), json!(score.published));
        row["method"] = json!(score.method);
        for name in ["r_miss", "recall", "precision", "f1"] {
            let figure = |of: &Value, name: &str| of[name].as_f64().map(|figure| format!("{figure:.2}"));
            let (mean, error) = (figure(&ours, name), figure(&ours, &format!("{name}_se")));
            let paper = figure(&published, name).map(|paper| format!(" [{paper}]")).unwrap_or_default();
            row[format!("{name} [paper]")] =
                json!(format!("{} ±{}{paper}", mean.unwrap_or_default(), error.unwrap_or_default()));
        }
        row
    };
    Grid::of(&scores.iter().map(brief).collect::<Vec<_>>())
}

fn totals_grid(scores: &[Score]) -> Grid {
    let mut totals: Vec<Value> = Vec::new();
    for Score { method, .. } in scores {
        if totals.iter().all(|total| total["method"] != *method) {
            let own: Vec<&Score> = scores.iter().filter(|score| score.method == *method).collect();
            let successes = own.iter().filter(|score| score.success).count();
            let f1 = own.iter().map(|score| score.rates.f1).sum::<f64>() / own.len() as f64;
            totals.push(json!({ "method": method, "settings": own.len(), "successes": successes, "mean_f1": f1 }));
        }
    }
    Grid::of(&totals)
}
