//! A table that is typed, binned and ready to be fitted.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::Context as _;
use arrow_array::RecordBatchReader;
use bartsel_coordinator::{Chains, Consensus, Executor, Job, Method, Stage};
use bartsel_sampler::{Dataset, Response, Settings};
use serde::Serialize;

use crate::design::{Design, Shelves};
use crate::error::refuse;
use crate::family::{Kind, Transform};
use crate::options::{Placement, Preparation, Task, WeightKind};
use crate::output::{Document, DrawFile};
use crate::run::{Estimate, Forecast, Workload, job_id};
use crate::{Cost, Error, Model, Options, Report, Run, Table, release};

#[derive(Serialize)]
#[serde(untagged)]
enum Goal {
    Select(Method),
    Fit(Chains),
}

/// Serialises as the result's `settings`.
#[derive(Serialize)]
struct Plan {
    #[serde(flatten)]
    goal: Goal,
    #[serde(flatten)]
    sampler: Settings,
    #[serde(flatten)]
    preparation: Preparation,
}

/// A job that has read its data and has not yet started.
pub struct Analysis {
    options: Options,
    plan: Plan,
    design: Design,
    dataset: Dataset,
    /// What is fitted in place of the data set's response, if that is unordered classes.
    parts: Vec<Response>,
    recipe: String,
    warnings: Vec<String>,
    draws: Option<Box<dyn Write + Send>>,
    reading_time: Duration,
    /// The engine and the forecast of the batch that it is part of.
    pub(crate) batch: Option<(Executor, Forecast)>,
}

impl Analysis {
    /// Prepares to select variables from a stream of Arrow batches, whose types are taken at their word.
    pub fn new(batches: impl RecordBatchReader, options: &Options) -> Result<Self, Error> {
        Self::select(Table::from_arrow(batches, options)?, options)
    }

    /// Prepares to select variables.
    pub fn select(table: Table, options: &Options) -> Result<Self, Error> {
        Self::prepare(Task::Select, table, options, None)
    }

    /// Prepares to fit a [`Model`] to all the predictors.
    pub fn fit(table: Table, options: &Options) -> Result<Self, Error> {
        Self::prepare(Task::Fit, table, options, None)
    }

    pub(crate) fn prepare(
        task: Task,
        table: Table,
        options: &Options,
        shelves: Option<&Shelves>,
    ) -> Result<Self, Error> {
        options.validate(task)?;
        let (start, earlier) = (Instant::now(), table.reading_time);
        let table = table.completed(options)?;
        let prepare = || {
            if !options.responses.is_empty() {
                refuse!("--responses makes a batch of analyses, and this takes one --response");
            }
            let mut warnings = Vec::new();
            let mut options = release::resolved(options, &mut warnings)?;
            let name = options.method_name();
            let (defaults, goal) = if task == Task::Fit {
                let mut chains = options.chains()?;
                chains.keep_forests = true;
                (options.defaults_of_fit(), Goal::Fit(chains))
            } else {
                warnings.extend(options.unused(&[name])?);
                let method = options.method(name)?;
                (method.default_settings(), Goal::Select(method))
            };
            let preparation = options.preparation(task, name, table.counted_rows(&options))?;
            let mut plan = Plan { goal, sampler: options.settings(defaults)?, preparation };
            let (recipe, place) = (options.recipe(task, table.file.as_deref()), table.origin());
            if task == Task::Fit {
                options.adjust.extend(options.treatment.take());
                options.contrast.clear();
            }
            let built = Design::build(table, &options, preparation, shelves);
            let (mut design, mut dataset) = if let Some(place) = place { built.context(place)? } else { built? };
            if let (Task::Fit, Kind::Survival(survival)) = (task, &mut design.response.kind) {
                dataset = survival.in_periods(dataset)?;
            }
            if task == Task::Fit && options.transform.is_none() && options.fits_lines() && design.is_continuous() {
                design.warnings.extend(Transform::advice(&design.observed.values));
            }
            let parts = design.family().responses(&design.observed);
            if let (Goal::Select(Method::Consensus(method)), 1.., None) = (&mut plan.goal, parts.len(), options.chains)
            {
                method.share_chains(parts.len());
            }
            if let Goal::Select(method) = &plan.goal {
                method.check_suits(&dataset, !parts.is_empty())?;
            }
            let reading_time = earlier + start.elapsed();
            Ok(Self { options, plan, design, dataset, parts, recipe, warnings, draws: None, reading_time, batch: None })
        };
        prepare().map_err(|error| Error::of(error, options.dialect))
    }

    /// Makes a fit keep only its scores and not its trees, which saves memory.
    pub fn without_model(mut self) -> Self {
        if let Goal::Fit(chains) = &mut self.plan.goal {
            chains.keep_forests = false;
        }
        self
    }

    /// Streams each draw's split counts to `file`, as Parquet. The file is whole once the run has succeeded.
    pub fn with_draws(mut self, file: impl Write + Send + 'static) -> Self {
        self.draws = Some(Box::new(file));
        self
    }

    /// A few lines on what was read, and how it was understood.
    pub fn notes(&self) -> Vec<String> {
        self.design.account().iter().map(|line| self.options.dialect.translate(line)).collect()
    }

    /// Warnings about the options. Those about the data and the answer are in the [`Report`].
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().map(|line| self.options.dialect.translate(line)).collect()
    }

    fn stages(&self) -> Vec<Stage> {
        let (settings, data) = (&self.plan.sampler, &self.dataset);
        let stages = match &self.plan.goal {
            Goal::Select(method) => method.plan(settings, data.columns().len()),
            Goal::Fit(chains) => {
                let stages = [chains.plan(settings)].into_iter().chain(chains.plan_model(settings, data));
                stages.map(|stage| stage.on(data.columns().len())).collect()
            }
        };
        stages.into_iter().filter_map(|stage| stage.of_rows(data.rows())).collect()
    }

    /// How many times the stages run.
    fn views(&self) -> u32 {
        match &self.plan.goal {
            // The searches for what predicts the response and the treatment are most of a run each.
            Goal::Select(_) if self.design.treatment.is_some() => 3,
            Goal::Select(Method::Consensus(_)) => Consensus::views(self.parts.len()),
            _ => self.parts.len().max(1) as u32,
        }
    }

    /// Counts the fits, and estimates their time and memory from short trials.
    pub fn cost(&self) -> Result<Cost, Error> {
        let mut estimate = Estimate::after_reading(self.reading_time);
        let mut add = || {
            let part = self.parts.first().map(|part| self.dataset.with_response(part.clone())).transpose()?;
            estimate.add(&self.stages(), part.as_ref().unwrap_or(&self.dataset), self.views(), &self.options.stop)
        };
        add().map_err(|error| Error::of(error, self.options.dialect))?;
        Ok(estimate.on(self.options.thread_count()))
    }

    /// Analyses of one table cost about the same if this is the same.
    pub(crate) fn shape(&self) -> String {
        let (rows, width) = (self.dataset.rows().ilog2(), self.dataset.columns().len());
        let kind = std::mem::discriminant(&self.design.response.kind);
        format!("{} {kind:?} {} {rows} {width}", serde_json::json!(self.plan), self.views())
    }

    fn workload(&self) -> Workload {
        let mut workload = Workload::default();
        workload.add(&self.stages(), self.dataset.rows(), self.views());
        workload
    }

    fn document(&self) -> Document {
        let name = if let Goal::Select(method) = &self.plan.goal { method.name() } else { "fit" };
        Document::new(name, self.options.seed(), serde_json::json!(self.plan), &self.design, &self.dataset)
    }

    /// A short name that follows from the data and from every option that decides the result, and from nothing else.
    pub fn job_id(&self) -> String {
        job_id(&release::marked(self.document().identity(), &self.options), |hasher| self.design.write_meaning(hasher))
    }

    /// The same, and from what the result says of rows and cells that were left out.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> String {
        job_id(&serde_json::json!([self.job_id(), self.design.warnings, self.design.notes]), |_| ())
    }

    /// Starts the fits on threads of their own.
    pub fn start(self) -> Result<Run, Error> {
        self.start_then(Ok)
    }

    pub(crate) fn start_then<T: Send + 'static>(
        self,
        finish: impl FnOnce(Report) -> Result<T, Error> + Send + 'static,
    ) -> Result<Run<T>, Error> {
        let dialect = self.options.dialect;
        let start = || {
            let (forecast, document) = (self.workload().into(), self.document());
            let (placement, identity) = (
                Placement::of(&self.options)?.of_job(|| self.job_id()),
                release::for_journal(document.identity(), &self.options),
            );
            Run::start(placement, identity, forecast, dialect, move |executor| {
                Ok(finish(self.compute(executor, document)?)?)
            })
        };
        start().map_err(|error| Error::of(error, dialect))
    }

    /// Runs it to its end. One that a [`Batch`](crate::Batch) has handed out runs on that batch's threads and workers.
    pub fn run(mut self) -> Result<Report, Error> {
        let Some((executor, forecast)) = self.batch.take() else { return self.start()?.wait() };
        let (dialect, document) = (self.options.dialect, self.document());
        forecast.update(|tally| tally.start(self.workload()));
        self.compute(executor, document).map_err(|error| Error::of(error, dialect))
    }

    fn compute(self, executor: Executor, document: Document) -> anyhow::Result<Report> {
        let Self { options, plan, design, dataset, parts, recipe, draws, .. } = self;
        let mut job = Job::new(executor, dataset, plan.sampler, options.seed()).with_parts(parts);
        if let Some(response) = design.response.untransformed(&design.transform, &design.observed) {
            job = job.with_untransformed(response);
        }
        if let Some(treatment) = &design.treatment {
            job = job.with_treatment(treatment.treated.clone());
        }
        if options.weights_are == Some(WeightKind::Counts) {
            job = job.without_row_order();
        }
        job = job.with_marks(
            design.contrasts.iter().flat_map(|own| own.ends.iter().map(|end| (own.variable, end.1))).collect(),
        );
        if !options.policies().tests_variables {
            job = job.with_first_release_output();
        }
        let draws = draws.map(|file| DrawFile::create(file, &design)).transpose()?;
        if let Some(draws) = &draws {
            job = job.with_draw_sink(draws.clone().sink());
        }
        let (document, model) = match plan.goal {
            Goal::Select(method) => {
                (document.with_selection(method.run(&job)?, &job, &design, options.reading_threads()), None)
            }
            Goal::Fit(chains) => {
                let posterior = chains.run(&job)?;
                let document = document.with_posterior(&posterior);
                (document, chains.keep_forests.then(|| Model::new(&design, &options, posterior)))
            }
        };
        draws.iter().try_for_each(|draws| draws.finish())?;
        Ok(Report { document, design, model, recipe, dialect: options.dialect })
    }
}
