//! The command line: flags, storage, signals, logs and terminal output.

mod args;
mod commands;
mod print;
mod results;
mod runtime;
mod storage;

use std::ffi::OsString;
use std::sync::Arc;

use args::Command;
use bartsel::Error;
use runtime::{Context, variable};
use storage::Location;

/// Under a lower cap, threads cannot be started, or fail at their first allocation.
const LEAST_ADDRESS_SPACE: u64 = 256 << 20;

/// Runs the command that `words` spell, and returns its exit code.
pub(crate) fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let (cli, matches) = match args::read(words) {
        Ok(read) => read,
        Err(usage) => {
            let _ = usage.print();
            if usage.use_stderr() {
                let text = usage.to_string();
                let dismiss = move |context: &Arc<Context>| {
                    runtime::keep(text.as_bytes());
                    context.linger(None);
                    Ok(())
                };
                runtime::run(args::LogFormat::Text, dismiss, copy_log);
            }
            return usage.exit_code() as u8;
        }
    };
    if let Some(cap) = address_space().filter(|&cap| cap < LEAST_ADDRESS_SPACE) {
        let (cap, least) = (cap >> 20, LEAST_ADDRESS_SPACE >> 20);
        eprintln!("error: memory is capped at {cap} MB, and bartsel needs {least} MB for its threads; raise ulimit -v");
        return 1;
    }
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !bartsel::expects_panic() {
            usual(info);
        }
    }));
    let command = move |context: &Arc<Context>| {
        let is_job =
            matches!(cli.command, Command::Select(_) | Command::Fit { .. } | Command::Batch(_) | Command::Study(_));
        let outcome = commands::run(cli.command, &matches, context);
        if is_job {
            context.linger(outcome.as_ref().err());
        }
        outcome
    };
    runtime::run(cli.log_format, command, copy_log)
}

/// For results in an object store, where no file can be added to.
fn copy_log(context: &Context) {
    let Some((path, copy)) = variable("LOG_FILE").zip(variable("LOG_COPY")) else { return };
    if let Err(error) = std::fs::read(path).map_err(failed).and_then(|log| Location::parse(&copy, context)?.write(&log))
    {
        tracing::warn!("cannot copy the log: {error}");
    }
}

/// The cap on it in bytes, if the system tells of one.
fn address_space() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    limits.lines().find_map(|line| line.strip_prefix("Max address space")?.split_whitespace().next()?.parse().ok())
}

/// For something that may not go wrong again.
fn failed(error: impl ToString) -> Error {
    Error::Failed(error.to_string())
}
