//! Logs, as short lines for people or as JSON for collectors.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{LazyLock, OnceLock};

use indicatif::MultiProgress;
use tracing::{Event, Level, Subscriber, warn};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use super::variable;
use crate::cli::args::LogFormat;

/// Holds the progress bar, so that a log line can be written above it.
pub(super) static SCREEN: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Each attempt at a job adds its log to this file, which outlives the attempt's pod.
static KEPT: OnceLock<File> = OnceLock::new();

pub(super) fn start(format: LogFormat) {
    let level = std::env::var("BARTSEL_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(LevelFilter::INFO);
    let logs = tracing_subscriber::registry().with(Targets::new().with_target("bartsel", level));
    let lines = tracing_subscriber::fmt::layer().with_writer(|| AboveBar).with_ansi(false).log_internal_errors(false);
    match format {
        LogFormat::Text => logs.with(lines.event_format(Plain)).init(),
        LogFormat::Json => logs.with(lines.json().flatten_event(true).with_target(false)).init(),
    }
    let Some(path) = variable("LOG_FILE") else { return };
    let folder = Path::new(&path).parent().map_or(Ok(()), fs::create_dir_all);
    match folder.and_then(|()| File::options().create(true).append(true).open(&path)) {
        Ok(file) => drop(KEPT.set(file)),
        Err(error) => warn!("cannot keep the log in {path}: {error}"),
    }
}

/// Adds to the kept log alone. A full disk is for the job to report.
pub(crate) fn keep(text: &[u8]) {
    let _ = KEPT.get().map(|mut file| file.write_all(text));
}

struct AboveBar;

impl Write for AboveBar {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        keep(line);
        SCREEN.suspend(|| io::stderr().write_all(line)).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Plain;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for Plain {
    fn format_event(&self, context: &FmtContext<S, N>, mut line: Writer, event: &Event) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => line.write_str("error: ")?,
            Level::WARN => line.write_str("warning: ")?,
            _ => {}
        }
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}
