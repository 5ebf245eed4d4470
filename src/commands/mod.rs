//! One file for each command.

mod analyse;
mod credentials;
mod predict;
mod simulate;
mod study;
mod worker;

use std::sync::Arc;

use anyhow::{Context as _, Result};
use clap::CommandFactory;

use crate::args::{Cli, Command};
use crate::input::{self, ReadOptions, Table};
use crate::output::{RESULT_FILE, print};
use crate::runtime::Context;
use crate::storage::Location;

pub(crate) fn run(cli: Cli, context: &Arc<Context>) -> Result<()> {
    match cli.command {
        Command::Select(args) => analyse::select(&args, &cli.recipe, context),
        Command::Fit(args) => analyse::fit(&args, &cli.recipe, context),
        Command::Predict(args) => predict::run(&args, context),
        Command::Simulate(args) => simulate::run(&args),
        Command::Study(args) => study::run(&args, context),
        Command::Worker(args) => worker::run(args, context),
        Command::Credentials { dir, if_absent } => credentials::run(&dir, if_absent),
        Command::Completions { shell } => {
            // The generator panics if a write fails, and a vector never does.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bartsel", &mut script);
            print(|out| Ok(out.write_all(&script)?))
        }
    }
}

/// Reads a table and passes it to `digest`. An error from either names the file.
fn with_table<T>(
    name: &str,
    options: &ReadOptions,
    context: &Context,
    digest: impl FnOnce(Table) -> Result<T>,
) -> Result<T> {
    let location = Location::parse(name, &context.tokio)?;
    input::read(location.open()?, options).and_then(digest).with_context(|| location.name().to_owned())
}

/// The folder of `--out`, checked before any fit starts.
fn out_folder(out: Option<&str>, context: &Context) -> Result<Option<Location>> {
    let folder = out.map(|out| Location::parse(out, &context.tokio)).transpose()?;
    folder.iter().try_for_each(|folder| folder.join(RESULT_FILE).check_writable())?;
    Ok(folder)
}
