//! The library, as R sees it. `../../init.c` registers these functions.

#![allow(missing_docs, reason = "savvy generates a public wrapper for each function")]

mod convert;

use std::time::Duration;

use bartsel::embedded::{self, Outcome};
use bartsel::options::{Dialect, Task};
use bartsel::{Batch, Model, Options, Run};
use convert::{json_to_r, list, table, texts};
use savvy::{Error, OwnedRawSexp, OwnedRealSexp, RawSexp, Result, Sexp, StringSexp, savvy};
use serde_json::{Value, json};

/// How often R gets to handle an interrupt.
const POLL: Duration = Duration::from_millis(50);

/// `values` has one element for each of `names`. A list repeats its name.
fn options(task: Task, names: &StringSexp, values: &StringSexp) -> Result<Options> {
    let mut options = Options::default();
    options.dialect = Dialect::R;
    names.iter().zip(values.iter()).try_for_each(|(name, text)| options.set(task, name, text))?;
    options.validate(task)?;
    Ok(options)
}

/// An analysis or a batch, from reading to its outputs.
#[savvy]
struct Job {
    ready: Option<embedded::Job>,
    run: Option<Run<Outcome>>,
}

fn out_of_turn() -> Error {
    Error::new("the job is not at that stage")
}

#[savvy]
impl Job {
    fn new(is_fit: bool, data: Sexp, names: StringSexp, values: StringSexp) -> Result<Self> {
        let task = if is_fit { Task::Fit } else { Task::Select };
        let options = options(task, &names, &values)?;
        Ok(Self { ready: Some(embedded::Job::new(task, table(data, &options)?, &options)?), run: None })
    }

    fn of_plan(path: &str, names: StringSexp, values: StringSexp) -> Result<Self> {
        let batch = Batch::open(path, &options(Task::Batch, &names, &values)?)?;
        Ok(Self { ready: Some(embedded::Job::Many(batch.into())), run: None })
    }

    fn cost(&mut self) -> Result<Sexp> {
        json_to_r(&json!(self.ready.take().ok_or_else(out_of_turn)?.cost()?))
    }

    fn start(&mut self) -> Result<Sexp> {
        let job = self.ready.take().ok_or_else(out_of_turn)?;
        let warnings = job.warnings();
        let address = self.run.insert(job.start()?).address().map(|address| address.to_string());
        json_to_r(&json!({ "warnings": warnings, "address": address }))
    }

    /// Waits briefly. Returns the share of the work that is done, or NULL once the run has ended.
    fn poll(&mut self) -> Result<Sexp> {
        let run = self.run.as_mut().ok_or_else(out_of_turn)?;
        json_to_r(&(!run.wait_timeout(POLL)).then(|| run.progress().share).into())
    }

    fn cancel(&mut self) -> Result<()> {
        (self.ready, self.run) = (None, None);
        Ok(())
    }

    fn finish(&mut self) -> Result<Sexp> {
        let outcome = self.run.take().ok_or_else(out_of_turn)?.wait()?;
        let with_fields = |mut texts: Value| {
            texts["fields"] = texts["json"].as_str().and_then(|json| json.parse().ok()).unwrap_or_default();
            json_to_r(&texts)
        };
        let (results, names) = (&outcome.results, vec![""; outcome.results.len()]);
        list(&["results", "models", "summary"], |place| match place {
            0 => list(&names, |own| with_fields(json!(results[own]))),
            1 => list(&names, |own| {
                OwnedRawSexp::try_from_slice(results[own].model.as_deref().unwrap_or_default())?.into()
            }),
            _ => outcome.summary.clone().map_or_else(|| json_to_r(&Value::Null), with_fields),
        })
    }
}

#[savvy]
fn describe_model(name: &str, contents: RawSexp) -> Result<Sexp> {
    let model = Model::read(name, contents.as_slice())?;
    json_to_r(
        &json!({ "response": model.response(), "predictors": model.predictors(), "classes": model.classes(), "takes_days": model.takes_days() }),
    )
}

#[savvy]
fn predict(contents: RawSexp, data: Sexp, names: StringSexp, values: StringSexp) -> Result<Sexp> {
    let (model, options) = (Model::read("the model", contents.as_slice())?, options(Task::Predict, &names, &values)?);
    let predictions = model.predict(table(data, &model.reading(&options))?, &options)?;
    let (names, numbers): (Vec<_>, Vec<_>) = predictions.numbers().into_iter().unzip();
    list(&["numbers", "classes", "warnings"], |place| match place {
        0 => list(&names, |column| OwnedRealSexp::try_from_slice(&numbers[column])?.into()),
        1 => texts(&predictions.classes()),
        _ => texts(&predictions.warnings),
    })
}

#[savvy]
fn inspect(data: Sexp, names: StringSexp, values: StringSexp) -> Result<Sexp> {
    let options = options(Task::Inspect, &names, &values)?;
    json_to_r(&serde_json::to_value(table(data, &options)?.inspect(&options)?)?)
}

#[savvy]
fn chart(result: &str, top: f64) -> Result<Sexp> {
    json_to_r(&embedded::chart(result, top as usize)?)
}

#[savvy]
fn are_one_level(told: &str, given: &str) -> Result<Sexp> {
    embedded::are_one_level(told, given).try_into()
}

#[savvy]
fn save(path: &str, contents: RawSexp) -> Result<()> {
    Ok(bartsel::save(path, contents.as_slice())?)
}
