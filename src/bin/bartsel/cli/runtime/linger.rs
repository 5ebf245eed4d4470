//! Under a scheduler, workers wait for their coordinator. One that ends for good without having met them stays to tell them.

use std::sync::Arc;
use std::time::Duration;

use bartsel::{Error, Options};
use tracing::{info, warn};

use super::{Context, lock, variable};
use crate::cli::args::MonitorArgs;

/// A job that ends this soon may have missed a worker between two of its attempts to connect.
const BRIEF_JOB: Duration = Duration::from_secs(10);
/// Longer than a worker pauses between those attempts.
const WAIT_FOR_MISSED: Duration = Duration::from_secs(3);

/// `BARTSEL_RETRY=2/4` says that this is the second of four retries.
fn is_last_attempt() -> bool {
    let numbers =
        |text: String| text.split_once('/').and_then(|(done, most)| done.parse::<u32>().ok().zip(most.parse().ok()));
    variable("RETRY").and_then(numbers).is_none_or(|(done, most)| done >= most)
}

impl Context {
    pub(crate) fn linger(self: &Arc<Self>, failure: Option<&Error>) {
        let Some(seconds) = variable("LINGER").and_then(|text| text.parse().ok()) else { return };
        let may_pass = failure.is_some_and(|error| !error.is_refusal());
        let progress = lock(&self.run).as_ref().map(|run| run.progress());
        let had_workers = progress.as_ref().is_some_and(|progress| progress.counts.workers > 0);
        // A crew ends together, and whoever knocks now may be of another.
        let is_brief = progress.is_some_and(|progress| progress.elapsed < BRIEF_JOB && !progress.counts.has_had_crew);
        let may_have_missed = had_workers && failure.is_none() && is_brief;
        if *self.interrupted.borrow() || if may_pass { !is_last_attempt() } else { had_workers && !may_have_missed } {
            return;
        }
        failure.iter().for_each(|error| warn!("the job has failed: {}", bartsel::printable(&error.to_string())));
        let mut options = Options::default();
        (options.listen, options.tls, options.threads) = (variable("LISTEN"), variable("TLS").map(Into::into), Some(0));
        options.insecure = variable("INSECURE").is_some_and(|word| !matches!(&*word, "0" | "false" | "no" | "off"));
        // A pod that fails its probe gets no traffic.
        let _ = self.monitor(&MonitorArgs { health: variable("HEALTH"), metrics: None });
        let patience = Duration::from_secs(seconds).min(if may_have_missed { WAIT_FOR_MISSED } else { Duration::MAX });
        match bartsel::dismiss_workers(&options, patience) {
            Ok(0) if may_have_missed => {}
            Ok(workers) => info!(workers, "told the waiting workers that the job is over"),
            Err(error) => warn!("cannot tell the workers that the job is over: {error}"),
        }
    }
}
