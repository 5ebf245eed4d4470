//! The command line: flags, storage, signals, logs and terminal output.

mod args;
mod commands;
mod print;
mod runtime;
mod storage;

use std::ffi::OsString;

use args::Command;
use bartsel::{Error, printable};
use runtime::Ending;

/// Runs the command that `words` spell, and returns its exit code.
pub(crate) fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let (cli, matches) = match args::read(words) {
        Ok(read) => read,
        Err(usage) => {
            let _ = usage.print();
            if usage.use_stderr() {
                let _ = runtime::run(args::LogFormat::Text, |context| {
                    context.linger(None);
                    Ok(())
                });
            }
            return usage.exit_code() as u8;
        }
    };
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !bartsel::expects_panic() {
            usual(info);
        }
    }));
    let (message, code) = match runtime::run(cli.log_format, move |context| {
        let is_job = matches!(cli.command, Command::Select(_) | Command::Fit { .. } | Command::Study(_));
        let outcome = commands::run(cli.command, &matches, context);
        if is_job {
            context.linger(outcome.as_ref().err());
        }
        outcome
    }) {
        Ok(Ending::Done) => return 0,
        Ok(Ending::Interrupted(signal)) => (format!("interrupted by signal {signal}"), 128 + signal),
        Err(error) => (error.to_string(), if error.is_refusal() { 2 } else { 1 }),
    };
    tracing::error!("{}", printable(&message));
    code
}

/// For something that may not go wrong again.
fn failed(error: impl ToString) -> Error {
    Error::Failed(error.to_string())
}
