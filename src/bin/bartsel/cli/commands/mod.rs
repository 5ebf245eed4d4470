//! One file for each command.

mod analyse;
mod batch;
mod credentials;
mod inspect;
mod pack;
mod predict;
mod simulate;
mod study;
mod worker;

use std::cell::LazyCell;
use std::sync::Arc;

use bartsel::options::Task;
use bartsel::{Error, Format, JOB, Options, Table};
use clap::ArgMatches;

use super::args::{self, Command, OutputArgs};
use super::print::print_with;
use super::results::{RESULT_FILE, USUAL_FILES};
use super::runtime::Context;
use super::storage::Location;

/// `matches` are those of the subcommand.
pub(super) fn run(command: Command, matches: &ArgMatches, context: &Arc<Context>) -> Result<(), Error> {
    let options = |task| args::options(task, matches);
    match command {
        Command::Select(args) => analyse::run(Task::Select, &args, &options(Task::Select)?, None, context),
        Command::Fit { analysis, save } => analyse::run(Task::Fit, &analysis, &options(Task::Fit)?, save, context),
        Command::Batch(args) => batch::run_plan(&args, &options(Task::Batch)?, context),
        Command::Predict(args) => predict::run(&args, &options(Task::Predict)?, context),
        Command::Inspect(args) => inspect::run(&args, &options(Task::Inspect)?, context),
        Command::Simulate(args) => simulate::run(&args),
        Command::Study(args) => study::run(&args, &options(Task::Study)?, context),
        Command::Worker(args) => worker::run(args, &options(Task::Work)?, context),
        Command::Credentials { dir, if_absent } => credentials::run(&dir, if_absent),
        Command::Pack { dir, hold } => pack::run(&dir, hold, context),
        Command::Completions { shell } => {
            // The generator panics if a write fails, and a vector never does.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut args::command(), "bartsel", &mut script);
            print_with(|out| out.write_all(&script))
        }
    }
}

/// The library knows no object store.
fn table(data: &str, options: &Options, context: &Context) -> Result<Table, Error> {
    let table = Location::parse(data, context)?.table(options)?;
    options.joins().try_fold(table, |table, path| match path.to_str().filter(|name| name.contains("://")) {
        Some(url) => table.join(url, Location::parse(url, context)?.open()?, options),
        None => table.join_file(path, options),
    })
}

/// Locates outputs, whose names may ask for the job's identity.
struct Outputs<'a, F> {
    job_id: LazyCell<String, F>,
    context: &'a Context,
}

impl<'a, F: FnOnce() -> String> Outputs<'a, F> {
    fn new(job_id: F, context: &'a Context) -> Self {
        Self { job_id: LazyCell::new(job_id), context }
    }

    fn locate(&self, name: &str) -> Result<Location, Error> {
        Location::parse(&if name.contains(JOB) { name.replace(JOB, &self.job_id) } else { name.into() }, self.context)
    }

    /// The folder of `--out`, checked before any fit starts.
    fn folder(&self, args: &OutputArgs) -> Result<Option<Location>, Error> {
        let folder = args.out.as_deref().map(|out| self.locate(out)).transpose()?;
        if let Some(folder) = &folder {
            folder.join(RESULT_FILE).check_writable()?;
            USUAL_FILES.iter().try_for_each(|file| folder.join(file).check_replaceable())?;
        }
        Ok(folder)
    }

    /// Whether this job has finished before, in a folder of its own. If so, it prints the stored result or `table`.
    fn are_finished(&self, args: &OutputArgs, table: &str) -> Result<bool, Error> {
        let Some(out) = args.out.as_deref().filter(|out| out.contains(JOB) && !args.overwrite) else {
            return Ok(false);
        };
        let folder = self.locate(out)?;
        if !folder.join(RESULT_FILE).exists()? {
            return Ok(false);
        }
        tracing::info!(
            "this job has finished already, and its results in {} are kept; --overwrite runs it again",
            folder.name()
        );
        if args.format != Format::Table {
            let stored = folder.join(if args.format == Format::Json { RESULT_FILE } else { table });
            let mut stored = stored.open()?;
            print_with(|out| std::io::copy(&mut stored, out).map(drop))?;
        }
        Ok(true)
    }
}
