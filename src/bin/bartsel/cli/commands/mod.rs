//! One file for each command.

mod analyse;
mod credentials;
mod inspect;
mod predict;
mod simulate;
mod study;
mod worker;

use std::sync::Arc;

use bartsel::options::Task;
use bartsel::{Analysis, Error, Options, Table};
use clap::ArgMatches;

use super::args::{self, Command};
use super::print::{RESULT_FILE, print_with};
use super::runtime::Context;
use super::storage::Location;

/// `matches` are those of the subcommand.
pub(super) fn run(command: Command, matches: &ArgMatches, context: &Arc<Context>) -> Result<(), Error> {
    let options = |task| args::options(task, matches);
    match command {
        Command::Select(args) => analyse::run(&args, &options(Task::Select)?, Analysis::select, None, context),
        Command::Fit { analysis, save } => {
            analyse::run(&analysis, &options(Task::Fit)?, Analysis::fit, save.as_deref(), context)
        }
        Command::Predict(args) => predict::run(&args, &options(Task::Predict)?, context),
        Command::Inspect(args) => inspect::run(&args, &options(Task::Inspect)?, context),
        Command::Simulate(args) => simulate::run(&args),
        Command::Study(args) => study::run(&args, &options(Task::Study)?, context),
        Command::Worker(args) => worker::run(args, &options(Task::Work)?, context),
        Command::Credentials { dir, if_absent } => credentials::run(&dir, if_absent),
        Command::Completions { shell } => {
            // The generator panics if a write fails, and a vector never does.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut args::command(), "bartsel", &mut script);
            print_with(|out| out.write_all(&script))
        }
    }
}

/// The library joins a local file by itself, but knows no object store.
fn table(data: &str, options: &Options, context: &Context) -> Result<Table, Error> {
    let table = Location::parse(data, &context.tokio)?.table(options)?;
    match options.join.as_ref().and_then(|path| path.to_str()).filter(|name| name.contains("://")) {
        Some(url) => table.join(url, Location::parse(url, &context.tokio)?.open()?, options),
        None => Ok(table),
    }
}

/// The folder of `--out`, checked before any fit starts.
fn out_folder(out: Option<&str>, context: &Context) -> Result<Option<Location>, Error> {
    let folder = out.map(|out| Location::parse(out, &context.tokio)).transpose()?;
    folder.iter().try_for_each(|folder| folder.join(RESULT_FILE).check_writable())?;
    Ok(folder)
}
