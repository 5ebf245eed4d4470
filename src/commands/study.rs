use std::sync::Arc;

use anyhow::Result;
use serde_json::{Value, json};

use super::out_folder;
use crate::args::{Format, StudyArgs};
use crate::output::{FORMAT, Grid, print, print_json, write_folder};
use crate::runtime::{Context, Coordinator, Estimate, Workload};
use crate::study::{Score, Study};

/// Enough replications in flight to keep every local thread busy across a method's barriers.
const IN_FLIGHT_PER_THREAD: usize = 2;

pub(super) fn run(args: &StudyArgs, context: &Arc<Context>) -> Result<()> {
    let study = Study::new(args)?;
    args.parameters.warn_of_unused(&args.methods.iter().map(|choice| choice.name).collect::<Vec<_>>());
    let coordinator = Coordinator::new(context, &args.run)?;
    let threads = args.run.link.threads();
    if args.output.dry_run {
        let mut estimate = Estimate::default();
        for (setting, stages) in study.plan() {
            estimate.add(&stages, &study.data(setting, 0)?.0, args.replications)?;
        }
        return estimate.print(threads, args.output.format);
    }
    let folder = out_folder(args.output.out.as_deref(), context)?;
    let mut planned = Workload::default();
    study.plan().for_each(|(setting, stages)| planned.add(&stages, setting.n, args.replications));

    let in_flight = args.run.listen.is_none().then_some(IN_FLIGHT_PER_THREAD * threads);
    let publish = |scores: Vec<Score>| {
        let result =
            json!({ "format": FORMAT, "version": env!("CARGO_PKG_VERSION"), "study": study, "results": scores });
        if let Some(folder) = &folder {
            write_folder(folder, &result, || {
                folder.join("study.csv").write(|file| full_grid(&scores)?.write_csv(file))
            })?;
        }
        match args.output.format {
            Format::Json => print_json(&result),
            Format::Csv => full_grid(&scores)?.print(Format::Csv),
            Format::Table => print(|out| {
                brief_grid(&scores)?.write_aligned(out)?;
                writeln!(out)?;
                totals_grid(&scores)?.write_aligned(out)
            }),
        }
    };
    coordinator.run(json!(study), planned, |executor| study.run(&executor, in_flight), publish)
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
