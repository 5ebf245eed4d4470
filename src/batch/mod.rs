//! Many analyses as one job, with one engine, one journal and one set of workers.

mod cost;
mod flight;
mod members;
mod names;
mod plan;
mod summary;

use std::path::Path;

use bartsel_coordinator::Executor;
pub use members::Member;
use members::Queue;
use names::Names;
use serde_json::json;
pub use summary::Summary;

use crate::options::{Placement, Role, Task};
use crate::run::{Forecast, job_id};
use crate::{Analysis, Error, Options, Run, Table, release};

type Reader = Box<dyn Fn(&str, &Options) -> Result<Table, Error> + Send>;

/// Many analyses. Each gives the bytes that it would give alone, and one that fails spares the rest.
///
/// ```
/// use bartsel::options::Task;
/// use bartsel::{Batch, Format, Options, Table};
///
/// let mut options = Options::default();
/// options.responses = vec!["y,x20".into()];
/// let batch = Batch::of_responses(Task::Select, Table::open("docs/example.csv", &options)?, &options)?;
/// let summary = batch.start(|_, analysis| Ok(analysis.run()?.render(Format::Json)))?.wait()?;
/// assert_eq!(summary.failure(), None);
/// # Ok::<(), bartsel::Error>(())
/// ```
pub struct Batch {
    /// One that has `responses` stands for several.
    entries: Vec<Member>,
    /// These say where the fits run.
    options: Options,
    reader: Reader,
    id: String,
}

impl Batch {
    /// An analysis for each of the `responses` in `options`. It is the one that has that `response`, and excludes the others.
    pub fn of_responses(task: Task, table: Table, options: &Options) -> Result<Self, Error> {
        options.validate(task)?;
        let table = table.with_joins(options)?;
        let entry = Member::new(task, table.file.clone().unwrap_or_default(), options.within_batch());
        let entries = entry.for_each_response(&table, &mut Names::default())?;
        let settings =
            options.given().filter(|given| given.0.role != Role::Placement).map(|(spec, values)| (spec.name, values));
        let names: Vec<&str> = entries.iter().map(|entry| &*entry.name).collect();
        let id = job_id(&json!([task == Task::Fit, place_of(&entry.data), names, Vec::from_iter(settings)]), |_| ());
        Ok(Self { entries, id, options: options.clone(), reader: Box::new(move |_, _| Ok(table.clone())) })
    }

    /// The analyses of a plan in TOML, whose files are named from its own folder. `options` say only where the fits run.
    pub fn open(plan: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let name = plan.as_ref().display().to_string();
        Self::read(&name, crate::files::open(plan.as_ref())?, options)
    }

    /// The same from a stream. `name` is its path or URL.
    pub fn read(name: &str, plan: impl std::io::Read, options: &Options) -> Result<Self, Error> {
        options.validate(Task::Batch)?;
        let read = || {
            let text = plan::text(plan)?;
            let (entries, id) =
                (plan::read(name, &text, &options.within_batch())?, job_id(&json!([place_of(name), text]), |_| ()));
            anyhow::Ok(Self {
                entries,
                id,
                options: options.clone(),
                reader: Box::new(|data, options| Table::open(data, options)),
            })
        };
        read().map_err(|error| Error::of(error.context(name.to_owned()), options.dialect))
    }

    /// Reads a plan's tables by `reader`, in place of [`Table::open`].
    pub fn reading_by(self, reader: impl Fn(&str, &Options) -> Result<Table, Error> + Send + 'static) -> Self {
        Self { reader: Box::new(reader), ..self }
    }

    /// A short name that follows from the plan, or from the table's name and the options, but not from what any table holds.
    pub fn job_id(&self) -> String {
        self.id.clone()
    }

    /// Starts the job. As room for each analysis comes free, `settle` is given it on a thread of its own. That should
    /// [`run`](Analysis::run) it, keep what it wants of the report, and return the report as JSON.
    pub fn start(
        self,
        settle: impl Fn(&Member, Analysis) -> Result<String, Error> + Send + Sync + 'static,
    ) -> Result<Run<Summary>, Error> {
        self.start_then(settle, Ok)
    }

    pub(crate) fn start_then<T: Send + 'static>(
        self,
        settle: impl Fn(&Member, Analysis) -> Result<String, Error> + Send + Sync + 'static,
        finish: impl FnOnce(Summary) -> Result<T, Error> + Send + 'static,
    ) -> Result<Run<T>, Error> {
        let (dialect, forecast) = (self.options.dialect, Forecast::default());
        forecast
            .update(|tally| (tally.analyses, tally.waiting) = (self.entries.len() as u64, self.entries.len() as u64));
        let start = || {
            let placement = Placement::of(&self.options)?.of_job(|| self.job_id());
            // A result's key says all that it answers, so a journal can outlast changes to the plan.
            let description = release::for_journal(json!({ "method": "batch" }), &Options::default());
            let (threads, own) = (self.options.reading_threads(), forecast.clone());
            let compute = move |executor: Executor| {
                let outcomes = flight::run(Queue::new(self.entries, self.reader), &executor, &own, threads, &settle)?;
                Ok(finish(Summary::new(outcomes, dialect))?)
            };
            Run::start(placement, description, forecast, dialect, compute)
        };
        start().map_err(|error| Error::of(error, dialect))
    }
}

/// The same for every way to name a file.
fn place_of(name: &str) -> String {
    std::fs::canonicalize(name).map_or(name.into(), |path| path.display().to_string())
}

impl Options {
    /// For an analysis whose journal and workers are those of its batch.
    fn within_batch(&self) -> Self {
        let threads = self.threads.filter(|&threads| threads > 0);
        Self { threads, journal: None, discard_journal: false, listen: None, tls: None, ..self.clone() }
    }
}
