//! `batch`, and `select` or `fit` with `--responses`.

use std::io::read_to_string;
use std::sync::Arc;

use bartsel::options::Task;
use bartsel::{Analysis, Batch, Error, Format, Member, Options, Summary, printable};
use tracing::{debug, info, warn};

use super::{Outputs, table};
use crate::cli::args::{AnalysisArgs, BatchArgs, OutputArgs};
use crate::cli::print::print;
use crate::cli::results::{DRAWS_FILE, Destination, RESULT_FILE, USUAL_FILES, write_last, write_page};
use crate::cli::runtime::Context;
use crate::cli::storage::Location;

/// For each finished analysis, this folder has a file. Its first line says which data and options the result is for, and
/// any others name its model and its draws.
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

fn is_plain(name: &str) -> bool {
    !name.contains(['/', '\\', ':', '\n']) && !name.trim_matches('.').is_empty()
}

impl Extras {
    fn names(&self) -> impl Iterator<Item = &str> {
        self.model.iter().chain(&self.draws).map(String::as_str)
    }

    fn check(&self, has_folder: bool) -> Result<(), Error> {
        let is_free = |name: &str| !USUAL_FILES.contains(&&*name.to_lowercase()) && self.model != self.draws;
        match self.names().find(|name| !has_folder || !is_plain(name) || !is_free(name)) {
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
        faults.iter().for_each(|(name, error)| warn!("{} cannot start: {error}", printable(name)));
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
    for name in summary.failed_folders() {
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
        let name = printable(&member.name);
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
        let (folder, seal_file) = (root.join(&member.folder), root.join(SEALS).join(&member.folder));
        let (fingerprint, earlier) = (analysis.fingerprint(), read(&seal_file).unwrap_or_default());
        let files = extras.names().map(|file| format!("\n{file}")).collect::<String>();
        let seal = |result: &str| Member::seal(&fingerprint, result) + &files;
        let is_whole = || extras.names().all(|file| folder.join(file).exists() == Ok(true));
        let stored = (!self.overwrites && !earlier.is_empty()).then(|| read(&folder.join(RESULT_FILE))).flatten();
        if let Some(result) = stored.filter(|result| seal(result) == earlier && is_whole()) {
            info!("{name} has finished already, and its results are kept; --overwrite runs it again");
            return Ok(result);
        }
        let [model, draws] = [&extras.model, &extras.draws].map(|file| file.as_ref().map(|file| folder.join(file)));
        let (analysis, pending) = Destination { folder: Some(folder.clone()), model, draws }.ready(analysis)?;
        let report = analysis.run()?;
        report.warnings().iter().for_each(|warning| warn!("{name}: {warning}"));
        // An earlier model must not pass for this result's.
        let is_stale = |file: &&str| is_plain(file) && extras.names().all(|own| own != *file);
        earlier.lines().skip(1).filter(is_stale).for_each(|file| folder.join(file).remove());
        let result = pending.write(&report)?;
        seal_file.write(seal(&result).as_bytes()).map(|()| result)
    }
}

fn read(file: &Location) -> Option<String> {
    read_to_string(file.open().ok()?).ok()
}
