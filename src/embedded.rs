//! What the Python and R packages share: a job of one analysis or many, whose outputs stay in memory.

use std::sync::mpsc;

use serde::Serialize;
use serde_json::{Value, json};

use crate::options::Task;
pub use crate::output::chart;
use crate::{Analysis, Batch, Cost, Error, Format, Model, Options, Report, Run, Summary, Table};

/// A job that has not started.
pub enum Job {
    /// Of one analysis.
    One(Box<Analysis>),
    /// Of several.
    Many(Box<Batch>),
}

/// One analysis's outputs.
#[derive(Serialize)]
pub struct Rendered {
    name: String,
    json: String,
    text: String,
    html: String,
    notes: Vec<String>,
    warnings: Vec<String>,
    /// The file of a fit's model.
    #[serde(skip)]
    pub model: Option<Vec<u8>>,
}

/// All of a job's outputs.
#[derive(Serialize)]
pub struct Outcome {
    /// One for each analysis that finished.
    pub results: Vec<Rendered>,
    /// A batch's summary, as `json` and `text`.
    pub summary: Option<Value>,
}

impl Rendered {
    fn of(report: &Report, name: String, notes: Vec<String>) -> Result<Self, Error> {
        let (json, text, html) = (report.render(Format::Json), report.render(Format::Table), report.to_html()?);
        let model = report.model().map(Model::to_bytes).transpose()?;
        Ok(Self { name, json, text, html, notes, warnings: report.warnings(), model })
    }
}

impl Job {
    /// It is a batch if the options have `responses`.
    pub fn new(task: Task, table: Table, options: &Options) -> Result<Self, Error> {
        Ok(match options.responses.is_empty() {
            true => Self::One(Analysis::prepare(task, table, options, None)?.into()),
            false => Self::Many(Batch::of_responses(task, table, options)?.into()),
        })
    }

    /// Those that are known before it starts.
    pub fn warnings(&self) -> Vec<String> {
        if let Self::One(analysis) = self { analysis.warnings() } else { Vec::new() }
    }

    /// It is an error if any analysis cannot start.
    pub fn cost(self) -> Result<Cost, Error> {
        match self {
            Self::One(analysis) => analysis.cost(),
            Self::Many(batch) => {
                let (cost, faults) = batch.cost();
                Error::of_analyses(&faults).map_or(Ok(cost), Err)
            }
        }
    }

    /// Starts the fits on threads of their own.
    pub fn start(self) -> Result<Run<Outcome>, Error> {
        match self {
            Self::One(analysis) => {
                let notes = analysis.notes();
                analysis.start_then(|report| {
                    Ok(Outcome { results: vec![Rendered::of(&report, String::new(), notes)?], summary: None })
                })
            }
            Self::Many(batch) => start_batch(*batch),
        }
    }
}

fn start_batch(batch: Batch) -> Result<Run<Outcome>, Error> {
    let (keep, kept) = mpsc::channel();
    let settle = move |member: &crate::Member, analysis: Analysis| {
        let (notes, mut warnings) = (analysis.notes(), analysis.warnings());
        warnings.extend(member.keeps_draws.then(|| "only the command line keeps draws".into()));
        let mut rendered = Rendered::of(&analysis.run()?, member.name.clone(), notes)?;
        rendered.warnings.splice(..0, warnings);
        let json = rendered.json.clone();
        let _ = keep.send(rendered);
        Ok(json)
    };
    batch.start_then(settle, move |summary: Summary| {
        let summary = Some(json!({ "json": summary.render(Format::Json), "text": summary.render(Format::Table) }));
        Ok(Outcome { results: kept.try_iter().collect(), summary })
    })
}

/// Whether a class that a result has `told` is the level that it was `given`, as "yes" is "Y".
pub fn are_one_level(told: &str, given: &str) -> bool {
    crate::input::find_level(&[told.into()], given.trim()).is_some()
}
