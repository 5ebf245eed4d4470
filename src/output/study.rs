//! A study's scores, beside the published ones.

use anyhow::Result;
use serde_json::{Value, json};

use super::{FORMAT, Grid, print, print_json, write_folder};
use crate::args::Format;
use crate::storage::Location;
use crate::study::{Score, Study};

pub(crate) fn publish(study: &Study, scores: &[Score], format: Format, folder: Option<&Location>) -> Result<()> {
    let result = json!({ "format": FORMAT, "version": env!("CARGO_PKG_VERSION"), "study": study, "results": scores });
    if let Some(folder) = folder {
        write_folder(folder, &result, || folder.join("study.csv").write(|file| full_grid(scores)?.write_csv(file)))?;
    }
    match format {
        Format::Json => print_json(&result),
        Format::Csv => full_grid(scores)?.print(Format::Csv),
        Format::Table => print(|out| {
            brief_grid(scores)?.write_aligned(out)?;
            writeln!(out)?;
            totals_grid(scores)?.write_aligned(out)
        }),
    }
}

/// Every figure, with the published ones as further columns.
fn full_grid(scores: &[Score]) -> Result<Grid> {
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

fn brief_grid(scores: &[Score]) -> Result<Grid> {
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

fn totals_grid(scores: &[Score]) -> Result<Grid> {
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
