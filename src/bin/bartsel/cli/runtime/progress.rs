//! A progress bar on a terminal, and a log line now and then anywhere else.

use std::io::IsTerminal;
use std::time::Duration;

use bartsel::{Error, Progress, Run};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use tracing::info;

use super::logging::SCREEN;
use super::{Context, lock};
use crate::cli::args::LogFormat;

const BAR_INTERVAL: Duration = Duration::from_millis(200);
const LINE_INTERVAL: Duration = Duration::from_secs(5);
const BAR_STEPS: u64 = 1000;

impl Context {
    /// Shows a run's progress until it ends, and gives its result to `publish`.
    pub(crate) fn follow<T>(&self, mut run: Run<T>, publish: impl FnOnce(T) -> Result<(), Error>) -> Result<(), Error> {
        *lock(&self.run) = Some(run.handle());
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}").ok();
        let bar = style.filter(|_| std::io::stderr().is_terminal() && self.log_format == LogFormat::Text);
        let bar = bar.map(|style| SCREEN.add(ProgressBar::new(BAR_STEPS).with_style(style)));
        while !run.wait_timeout(if bar.is_some() { BAR_INTERVAL } else { LINE_INTERVAL }) {
            show(run.progress(), bar.as_ref());
        }
        bar.iter().for_each(ProgressBar::finish_and_clear);
        let Progress { elapsed, counts, .. } = run.progress();
        run.wait_with(|outcome| {
            let [seconds, fit_seconds] =
                [elapsed.as_secs_f64(), counts.fit_seconds].map(|x| (x * 100.0).round() / 100.0);
            let word = if outcome.is_ok() { "done" } else { "stopped" };
            info!(fits = counts.finished, resumed = counts.resumed, seconds, fit_seconds, "{word}");
            publish(outcome?)
        })
    }
}

fn show(progress: Progress, bar: Option<&ProgressBar>) {
    let Progress { done, planned, share, remaining, counts, analyses, analyses_ended, .. } = progress;
    let analyses = (analyses > 1).then(|| format!("{analyses_ended}/{analyses}"));
    let Some(bar) = bar else {
        let seconds_left = remaining.map(|left| left.as_secs());
        return info!(done, of = planned, analyses, workers = counts.workers, seconds_left, "progress");
    };
    let workers = if counts.workers > 0 { format!(", {} workers", counts.workers) } else { String::new() };
    let left = remaining.map(|left| format!(", {} left", HumanDuration(left))).unwrap_or_default();
    bar.set_position((share * BAR_STEPS as f64) as u64);
    let done = analyses.map_or_else(|| format!("{done} of {planned} fits"), |share| format!("{share} analyses"));
    bar.set_message(format!("{done}{workers}{left}"));
}
