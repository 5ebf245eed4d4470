//! `select` and `fit`.

use std::sync::Arc;

use anyhow::Result;
use bartsel_coordinator::{Chains, Job, Stage};
use bartsel_sampler::Settings;
use serde::Serialize;
use tracing::info;

use super::{out_folder, with_table};
use crate::args::{AnalysisArgs, FitArgs, SelectArgs};
use crate::design::{Design, Preparation};
use crate::failure::refuse;
use crate::model::Model;
use crate::output::{Document, DrawFile};
use crate::runtime::{Context, Coordinator, Estimate, Release, Workload};
use crate::storage::Location;

const DRAWS_FILE: &str = "draws.parquet";

pub(super) fn select(args: &SelectArgs, recipe: &[String], context: &Arc<Context>) -> Result<()> {
    let release = Release::of(&args.analysis.sampler, &args.analysis.run)?;
    let method = args.parameters.method(args.method, release.is_first())?;
    args.parameters.check_unused(&[args.method], release.is_first())?;
    let analysis = Analysis::new(method.name(), &method, method.default_settings(), &args.analysis, release)?;
    let plan = |predictors| method.plan(&analysis.sampler, predictors);
    analysis
        .run(recipe, context, plan, |job, design, document| Ok(document.with_selection(method.run(job)?, job, design)))
}

pub(super) fn fit(args: &FitArgs, recipe: &[String], context: &Arc<Context>) -> Result<()> {
    let mut chains = Chains::default();
    (chains.chains, chains.keep_forests) = (args.chains, args.save.is_some());
    chains.validate()?;
    let release = Release::of(&args.analysis.sampler, &args.analysis.run)?;
    let analysis = Analysis::new("fit", &chains, Settings::default(), &args.analysis, release)?;
    let save = args.save.as_ref().map(|name| Location::parse(name, &context.tokio)).transpose()?;
    save.iter().try_for_each(|save| analysis.check_output(save))?;
    let plan = |_| vec![chains.plan(&analysis.sampler)];
    analysis.run(recipe, context, plan, |job, design, document| {
        let posterior = chains.run(job)?;
        let document = document.with_posterior(&posterior);
        if let Some(save) = &save {
            save.write(|file| Model::new(design, &args.analysis.data.reading, posterior.forests).write(file))?;
            info!("saved the model to {}", save.name());
        }
        Ok(document)
    })
}

/// Serialises as the result's `settings`.
#[derive(Serialize)]
struct Analysis<'a, P> {
    #[serde(skip)]
    name: &'static str,
    #[serde(skip)]
    args: &'a AnalysisArgs,
    #[serde(flatten)]
    parameters: &'a P,
    #[serde(flatten)]
    sampler: Settings,
    #[serde(flatten)]
    preparation: Preparation,
    #[serde(skip)]
    release: Release,
}

impl<'a, P: Serialize> Analysis<'a, P> {
    fn new(
        name: &'static str,
        parameters: &'a P,
        defaults: Settings,
        args: &'a AnalysisArgs,
        release: Release,
    ) -> Result<Self> {
        let preparation = args.sampler.preparation(name == "consensus", release.is_first())?;
        Ok(Self { name, args, parameters, sampler: args.sampler.settings(defaults)?, preparation, release })
    }

    fn draws_location(&self, folder: Option<&Location>, context: &Context) -> Result<Option<Location>> {
        let location = match (&self.args.keep_draws, folder) {
            (None, _) => return Ok(None),
            (Some(None), Some(folder)) => folder.join(DRAWS_FILE),
            (Some(name), _) => Location::parse(name.as_deref().unwrap_or(DRAWS_FILE), &context.tokio)?,
        };
        self.check_output(&location).map(|()| Some(location))
    }

    fn check_output(&self, output: &Location) -> Result<()> {
        if output.is_at(&self.args.data.data) {
            refuse!("cannot write {}: it is the data; name another file", output.name());
        }
        output.check_writable()
    }

    fn run(
        &self,
        recipe: &[String],
        context: &Arc<Context>,
        plan: impl FnOnce(usize) -> Vec<Stage>,
        compute: impl FnOnce(&Job, &Design, Document) -> Result<Document>,
    ) -> Result<()> {
        let AnalysisArgs { data, sampler, output, run, .. } = self.args;
        let coordinator = Coordinator::new(context, run)?;
        let (design, dataset) = with_table(&data.data, &data.reading, context, |table| {
            Design::build(table, &data.columns, self.preparation)
        })?;
        design.account().iter().for_each(|line| info!("{line}"));
        let stages = plan(dataset.columns().len());
        if output.dry_run {
            let mut estimate = Estimate::default();
            estimate.add(&stages, &dataset, 1)?;
            return estimate.print(run.link.threads(), output.format);
        }
        let folder = out_folder(output.out.as_deref(), context)?;
        let draws =
            self.draws_location(folder.as_ref(), context)?.map(|to| DrawFile::create(to, &design)).transpose()?;
        let mut planned = Workload::default();
        planned.add(&stages, dataset.rows(), 1);

        let document = Document::new(self.name, sampler.seed, serde_json::to_value(self)?, &design, &dataset);
        let identity = self.release.mark(document.identity());
        let mut recipe = recipe.to_vec();
        if self.release.is_first() && !sampler.asks_for_first_release() {
            recipe.extend(["--compat".into(), "0.1".into()]);
        }
        let analyse = |executor| {
            let mut job = Job::new(executor, dataset, self.sampler.clone(), sampler.seed);
            if let Some(response) = design.untransformed() {
                job = job.with_untransformed(response);
            }
            if self.release.is_first() {
                job = job.with_first_release_output();
            }
            if let Some(draws) = &draws {
                job = job.with_draw_sink(draws.clone().sink());
            }
            compute(&job, &design, document)
        };
        coordinator.run(identity, planned, analyse, |document| {
            document.publish(output.format, folder.as_ref(), draws.as_deref(), &design, &recipe)
        })
    }
}
