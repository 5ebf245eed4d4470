//! The `bartsel` command.

mod args;
mod commands;
mod design;
mod failure;
mod input;
mod model;
mod output;
mod runtime;
mod storage;
mod study;
mod wording;

use std::process::ExitCode;

fn main() -> ExitCode {
    let cli = args::Cli::read();
    failure::exit_code(runtime::run(cli.log_format, move |context| commands::run(cli, context)))
}
