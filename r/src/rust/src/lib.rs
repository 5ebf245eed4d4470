//! The library, as R sees it. `../../init.c` registers these functions.

#![allow(missing_docs, reason = "savvy generates a public wrapper for each function")]

mod convert;

use std::time::Duration;

use bartsel::options::{Dialect, Task};
use bartsel::{Analysis, Format, Model, Options, Run};
use convert::{json_to_r, list, table, texts};
use savvy::{Error, OwnedRawSexp, OwnedRealSexp, RawSexp, Result, Sexp, StringSexp, savvy};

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

/// An analysis, from reading to its report.
#[savvy]
struct Job {
    analysis: Option<Analysis>,
    run: Option<Run>,
}

fn out_of_turn() -> Error {
    Error::new("the job is not at that stage")
}

#[savvy]
impl Job {
    fn new(is_fit: bool, data: Sexp, names: StringSexp, values: StringSexp) -> Result<Self> {
        let options = options(if is_fit { Task::Fit } else { Task::Select }, &names, &values)?;
        let prepare = if is_fit { Analysis::fit } else { Analysis::select };
        Ok(Self { analysis: Some(prepare(table(data, &options)?, &options)?), run: None })
    }

    fn cost(&self) -> Result<Sexp> {
        json_to_r(&serde_json::to_value(self.analysis.as_ref().ok_or_else(out_of_turn)?.cost()?)?)
    }

    fn start(&mut self) -> Result<Sexp> {
        let analysis = self.analysis.take().ok_or_else(out_of_turn)?;
        let (notes, warnings) = (analysis.notes(), analysis.warnings());
        let address = self.run.insert(analysis.start()?).address().map(|address| address.to_string());
        json_to_r(&serde_json::json!({ "notes": notes, "warnings": warnings, "address": address }))
    }

    /// Waits briefly. Returns the share of the work that is done, or NULL once the run has ended.
    fn poll(&mut self) -> Result<Sexp> {
        let run = self.run.as_mut().ok_or_else(out_of_turn)?;
        json_to_r(&(!run.wait_timeout(POLL)).then(|| run.progress().share).into())
    }

    fn cancel(&mut self) -> Result<()> {
        (self.analysis, self.run) = (None, None);
        Ok(())
    }

    fn finish(&mut self) -> Result<Sexp> {
        let report = self.run.take().ok_or_else(out_of_turn)?.wait()?;
        let json = report.render(Format::Json);
        let model = report.model().map(Model::to_bytes).transpose()?.unwrap_or_default();
        list(&["fields", "texts", "warnings", "model"], |place| match place {
            0 => json_to_r(&json.parse()?),
            1 => texts(&[&json, &report.render(Format::Table), &report.to_html()?]),
            2 => texts(&report.warnings()),
            _ => OwnedRawSexp::try_from_slice(&model)?.into(),
        })
    }
}

#[savvy]
fn describe_model(name: &str, contents: RawSexp) -> Result<Sexp> {
    let model = Model::read(name, contents.as_slice())?;
    json_to_r(
        &serde_json::json!({ "response": model.response(), "predictors": model.predictors(), "classes": model.classes(), "takes_days": model.takes_days() }),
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
fn save(path: &str, contents: RawSexp) -> Result<()> {
    Ok(bartsel::save(path, contents.as_slice())?)
}
