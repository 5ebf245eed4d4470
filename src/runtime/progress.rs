//! A progress bar on a terminal, and a log line now and then anywhere else.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use bartsel_coordinator::{Executor, Progress, Stage};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use tokio::task::JoinHandle;
use tracing::info;

use super::Context;
use super::logging::SCREEN;
use crate::args::LogFormat;

const BAR_INTERVAL: Duration = Duration::from_millis(200);
const LINE_INTERVAL: Duration = Duration::from_secs(5);
const BAR_STEPS: u64 = 1000;

/// The size of a job.
#[derive(Clone, Copy, Default)]
pub(crate) struct Workload {
    pub(crate) fits: u64,
    pub(crate) work: f64,
}

impl Workload {
    pub(crate) fn add(&mut self, stages: &[Stage], rows: usize, times: u32) {
        self.fits += u64::from(times) * stages.iter().map(|stage| stage.count).sum::<u64>();
        self.work += f64::from(times) * stages.iter().map(|stage| stage.work(rows)).sum::<f64>();
    }
}

pub(super) struct Reporter {
    executor: Executor,
    started: Instant,
    bar: Option<ProgressBar>,
    updating: JoinHandle<()>,
}

impl Reporter {
    pub(super) fn start(context: &Context, executor: Executor, planned: Workload) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {wide_msg}").ok();
        let bar = style.filter(|_| std::io::stderr().is_terminal() && context.log_format == LogFormat::Text);
        let bar = bar.map(|style| SCREEN.add(ProgressBar::new(BAR_STEPS).with_style(style)));
        let (started, shown, watched) = (Instant::now(), bar.clone(), executor.clone());
        let updating = context.tokio.spawn(async move {
            loop {
                tokio::time::sleep(if shown.is_some() { BAR_INTERVAL } else { LINE_INTERVAL }).await;
                show(watched.progress(), planned, started.elapsed(), shown.as_ref());
            }
        });
        Self { executor, started, bar, updating }
    }

    pub(super) fn finish(self, succeeded: bool) {
        self.updating.abort();
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
        let Progress { finished, resumed, fit_seconds, .. } = self.executor.progress();
        let rounded = |seconds: f64| (seconds * 100.0).round() / 100.0;
        let (seconds, fit_seconds) = (rounded(self.started.elapsed().as_secs_f64()), rounded(fit_seconds));
        info!(fits = finished, resumed, seconds, fit_seconds, "{}", if succeeded { "done" } else { "stopped" });
    }
}

fn show(progress: Progress, planned: Workload, elapsed: Duration, bar: Option<&ProgressBar>) {
    let (done, done_work) = (progress.finished + progress.resumed, progress.finished_work + progress.resumed_work);
    // Resumed fits took no time, so they say nothing about the pace.
    let seconds_left = elapsed.as_secs_f64() * (planned.work - done_work).max(0.0) / progress.finished_work;
    let left = Duration::try_from_secs_f64(seconds_left).ok();
    let Some(bar) = bar else {
        let seconds_left = left.map(|left| left.as_secs());
        return info!(done, of = planned.fits, workers = progress.workers, seconds_left, "progress");
    };
    let workers = if progress.workers > 0 { format!(", {} workers", progress.workers) } else { String::new() };
    let left = left.map(|left| format!(", {} left", HumanDuration(left))).unwrap_or_default();
    bar.set_position((done_work / planned.work * BAR_STEPS as f64) as u64);
    bar.set_message(format!("{done} of {} fits{workers}{left}", planned.fits));
}
