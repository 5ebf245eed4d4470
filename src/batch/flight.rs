//! Keeps as many analyses in flight as the workers need and memory allows. Each has a thread, which mostly waits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::Result;
use bartsel_coordinator::Executor;
use bartsel_coordinator::scheduler::wants_a_job;
use tracing::{info, warn};

use super::members::{Member, Queue};
use super::summary::{Digest, Outcome};
use crate::run::{Forecast, memory};
use crate::{Analysis, Error, printable};

/// How often it looks whether the workers need more.
const GLANCE: Duration = Duration::from_millis(20);
pub(super) const MOST_IN_FLIGHT: usize = 2048;

type Settle<'a> = dyn Fn(&Member, Analysis) -> Result<String, Error> + Sync + 'a;

enum News {
    Prepared,
    /// With the bytes that it was allowed.
    Ended(Box<Outcome>, u64),
}

struct Flight<'a> {
    executor: &'a Executor,
    forecast: &'a Forecast,
    news: mpsc::Receiver<News>,
    analyses: usize,
    preparing: usize,
    bytes: u64,
    outcomes: Vec<Outcome>,
}

/// Half of the memory that this process may have, which leaves the rest for tables and for error in the estimates.
pub(super) fn memory_for_analyses() -> u64 {
    const IF_UNKNOWN: u64 = 2 << 30;
    memory::limit().unwrap_or(IF_UNKNOWN) / 2
}

/// Up to `threads` analyses are prepared at once.
pub(super) fn run(
    mut queue: Queue,
    executor: &Executor,
    forecast: &Forecast,
    threads: usize,
    settle: &Settle,
) -> Result<Vec<Outcome>> {
    let ((tell, news), memory) = (mpsc::channel(), memory_for_analyses());
    let mut flight = Flight { executor, forecast, news, analyses: 0, preparing: 0, bytes: 0, outcomes: Vec::new() };
    std::thread::scope(|scope| {
        while let Some((member, source)) = queue.next() {
            let bytes = source.as_ref().map_or(0, |source| source.bytes_of_analysis());
            flight.wait_until(|own| {
                own.analyses == 0 || (own.preparing < threads && own.bytes + bytes <= memory && own.is_short_of_work())
            })?;
            (flight.analyses, flight.preparing, flight.bytes) =
                (flight.analyses + 1, flight.preparing + 1, flight.bytes + bytes);
            let (begun, waiting) = ((flight.outcomes.len() + flight.analyses) as u64, queue.waiting() as u64);
            forecast.update(|tally| (tally.analyses, tally.waiting) = (begun + waiting, waiting));
            let tell = tell.clone();
            std::thread::Builder::new().name("analysis".into()).spawn_scoped(scope, move || {
                let analysis = guarded(|| member.prepare(&*source?));
                let _ = tell.send(News::Prepared);
                let digest = guarded(|| {
                    let mut analysis = analysis?;
                    analysis.batch = Some((executor.clone(), forecast.clone()));
                    Digest::of(&settle(&member, analysis)?)
                });
                let _ = tell.send(News::Ended(Outcome::new(member, digest).into(), bytes));
            })?;
        }
        flight.wait_until(|own| own.analyses == 0)
    })?;
    Ok(flight.outcomes)
}

/// A bug in one analysis must not cost the others.
fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::Failed("it hit a bug; please report it".into())))
}

impl Flight<'_> {
    fn is_short_of_work(&self) -> bool {
        let progress = self.executor.progress();
        self.analyses < MOST_IN_FLIGHT && wants_a_job(self.analyses, progress.open, progress.slots)
    }

    /// An error is one that ends every analysis.
    fn wait_until(&mut self, holds: impl Fn(&Self) -> bool) -> Result<()> {
        while !holds(self) {
            match self.news.recv_timeout(GLANCE) {
                Ok(News::Prepared) => self.preparing -= 1,
                Ok(News::Ended(outcome, bytes)) => self.end(*outcome, bytes)?,
                Err(_) => {}
            }
        }
        Ok(())
    }

    fn end(&mut self, outcome: Outcome, bytes: u64) -> Result<()> {
        if let Some(failure) = self.executor.failure() {
            return Err(failure.into());
        }
        match &outcome.digest {
            Ok(digest) => info!(analysis = outcome.name, selected = digest.selections.len(), "finished"),
            Err(Error::Cancelled) => return Err(bartsel_coordinator::Error::Stopped.into()),
            Err(error) => warn!("{} has failed: {error}", printable(&outcome.name)),
        }
        (self.analyses, self.bytes) = (self.analyses - 1, self.bytes - bytes);
        self.forecast.update(|tally| tally.ended += 1);
        self.outcomes.push(outcome);
        Ok(())
    }
}
