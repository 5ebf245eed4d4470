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

/// Under a lower cap, threads cannot be started, or fail at their first allocation.
const LEAST_ADDRESS_SPACE: u64 = 256 << 20;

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

/// The cap on it in bytes, if the system tells of one.
fn address_space() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    limits.lines().find_map(|line| line.strip_prefix("Max address space")?.split_whitespace().next()?.parse().ok())
}

/// For something that may not go wrong again.
fn failed(error: impl ToString) -> Error {
    Error::Failed(error.to_string())
}
