//! `batch`, and `select` or `fit` with `--responses`.

use std::io::read_to_string;
use std::sync::Arc;

use bartsel::options::Task;
use bartsel::{Analysis, Batch, Error, Format, Member, Options, Summary};
use tracing::{debug, info, warn};

use super::{Outputs, table};
use crate::cli::args::{AnalysisArgs, BatchArgs, OutputArgs};
use crate::cli::print::print;
use crate::cli::results::{DRAWS_FILE, Destination, RESULT_FILE, USUAL_FILES, write_last, write_page};
use crate::cli::runtime::Context;
use crate::cli::storage::Location;

/// For each finished analysis, this folder has a file that says which data and options its result is for.
const SEALS: &str = ".finished";
const SUMMARY_FILE: &str = "summary.json";

pub(super) fn run_plan(args: &BatchArgs, options: &Options, context: &Arc<Context>) -> Result<(), Error> {
    context.monitor(&args.monitor)?;
    let (plan, for_reading) = (Location::parse(&args.plan, context)?, context.clone());
    let batch = Batch::read(&args.plan, plan.open()?, options)?;
    let batch = batch.reading_by(move |data, options| table(data, options, &for_reading));
    run(batch, &args.output, Extras::default(), context)
}

pub(super) fn run_responses(
    task: Task,
    args: &AnalysisArgs,
    options: &Options,
    model: Option<String>,
    context: &Arc<Context>,
) -> Result<(), Error> {
    let extras = Extras { model, draws: args.keep_draws.clone().map(|name| name.unwrap_or(DRAWS_FILE.into())) };
    extras.check(args.output.out.is_some())?;
    context.monitor(&args.monitor)?;
    run(Batch::of_responses(task, table(&args.data, options, context)?, options)?, &args.output, extras, context)
}

/// The names of further files in each analysis's folder.
#[derive(Default)]
struct Extras {
    model: Option<String>,
    draws: Option<String>,
}

impl Extras {
    fn check(&self, has_folder: bool) -> Result<(), Error> {
        let is_plain = |name: &String| !name.contains(['/', '\\', ':']) && !name.trim_matches('.').is_empty();
        let mut names = self.model.iter().chain(&self.draws);
        let is_free = |name: &String| !USUAL_FILES.contains(&&*name.to_lowercase()) && self.model != self.draws;
        match names.find(|name| !has_folder || !is_plain(name) || !is_free(name)) {
            Some(name) => Err(Error::Input(format!(
                "cannot write {name}: of many analyses, each keeps its files in its own folder; give --out, and a name such \
                 as model.bart"
            ))),
            None => Ok(()),
        }
    }
}

fn run(batch: Batch, args: &OutputArgs, extras: Extras, context: &Arc<Context>) -> Result<(), Error> {
    if args.dry_run {
        let (cost, faults) = batch.cost();
        faults.iter().for_each(|(name, error)| warn!("{name} cannot start: {error}"));
        print(&cost.render(args.format))?;
        return Error::of_analyses(&faults).map_or(Ok(()), Err);
    }
    let folder = Outputs::new(|| batch.job_id(), context).folder(args)?;
    match &folder {
        Some(folder) => folder.join(SUMMARY_FILE).remove(),
        None => warn!("only the summary is printed; --out keeps each analysis's results"),
    }
    let keeper = Keeper { folder: folder.clone(), extras, overwrites: args.overwrite };
    context.follow(batch.start(move |member, analysis| keeper.settle(member, analysis))?, |summary| {
        folder.iter().try_for_each(|folder| write_summary(folder, &summary))?;
        print(&summary.render(args.format))?;
        summary.failure().map_or(Ok(()), Err)
    })
}

fn write_summary(folder: &Location, summary: &Summary) -> Result<(), Error> {
    for (name, _) in summary.failures() {
        if folder.join(name).join(RESULT_FILE).exists() == Ok(true) {
            warn!("the files in {} are those of an earlier run", folder.join(name).name());
        }
    }
    write_last(&folder.join(SUMMARY_FILE), &summary.render(Format::Json), || {
        folder.join("summary.csv").write(summary.render(Format::Csv).as_bytes())?;
        folder.join("selections.csv").write(summary.selections_csv().as_bytes())?;
        write_page(&folder.join("summary.html"), summary.to_html())
    })?;
    info!("wrote the results to {}", folder.name());
    Ok(())
}

struct Keeper {
    folder: Option<Location>,
    extras: Extras,
    overwrites: bool,
}

impl Keeper {
    fn settle(&self, member: &Member, mut analysis: Analysis) -> Result<String, Error> {
        let name = &member.name;
        analysis.warnings().iter().for_each(|warning| warn!("{name}: {warning}"));
        analysis.notes().iter().for_each(|note| debug!("{name}: {note}"));
        let Extras { model, draws } = &self.extras;
        let draws = draws.clone().or(member.keeps_draws.then(|| DRAWS_FILE.into()));
        let extras = Extras { model: model.clone().or(member.save.clone()), draws };
        extras.check(self.folder.is_some())?;
        if extras.model.is_none() {
            analysis = analysis.without_model();
        }
        let Some(root) = &self.folder else { return Ok(analysis.run()?.render(Format::Json)) };
        let (folder, seal) = (root.join(name), root.join(SEALS).join(name));
        let job = format!("{} {:?} {:?}", analysis.job_id(), extras.model, extras.draws);
        let [model, draws] = [extras.model, extras.draws].map(|file| file.map(|file| folder.join(&file)));
        let is_whole = || model.iter().chain(&draws).all(|file| file.exists() == Ok(true));
        if let Some(result) = self.finished(&folder, &seal, &job).filter(|_| is_whole()) {
            info!("{name} has finished already, and its results are kept; --overwrite runs it again");
            return Ok(result);
        }
        let (analysis, pending) = Destination { folder: Some(folder), model, draws }.ready(analysis)?;
        let report = analysis.run()?;
        report.warnings().iter().for_each(|warning| warn!("{name}: {warning}"));
        let result = pending.write(&report)?;
        seal.write(Member::seal(&job, &result).as_bytes()).map(|()| result)
    }

    /// The stored result, if it is that of `job`.
    fn finished(&self, folder: &Location, seal: &Location, job: &str) -> Option<String> {
        let read = |file: &Location| read_to_string(file.open().ok()?).ok();
        let seal = (!self.overwrites).then(|| read(seal))??;
        read(&folder.join(RESULT_FILE)).filter(|result| Member::seal(job, result) == seal)
    }
}
