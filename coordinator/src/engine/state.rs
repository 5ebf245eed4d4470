//! The engine's loop: events to the scheduler, and its commands to the workers.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use bartsel_proto::{Finished, Outcome, TaskId};
use bartsel_worker::Pool;
use tokio::sync::mpsc::UnboundedSender;
use tracing::warn;

use super::{EngineOptions, Event, LOCAL, Order, Shared, Submission};
use crate::error::Error;
use crate::journal::Writer;
use crate::scheduler::{Answer, Command, Limits, Scheduler, WorkerId};

const TICK: Duration = Duration::from_millis(100);

/// Events handled between two rounds of leasing, at most.
const EVENTS_PER_ROUND: usize = 4096;

/// A round of leasing visits every worker, so the more there are, the longer events gather for it.
const PAUSE_PER_WORKER: Duration = Duration::from_micros(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(10);

/// How long a coordinator goes without workers before it says so.
const QUIET_WAIT: Duration = Duration::from_secs(1);

pub(super) struct State {
    shared: Arc<Shared>,
    scheduler: Scheduler,
    pool: Pool,
    remotes: HashMap<WorkerId, UnboundedSender<Order>>,
    open: HashMap<TaskId, Submission>,
    writer: Option<Writer>,
    started: Instant,
    wait: Option<Duration>,
    /// Since when there has been work and no worker, and whether that has been logged.
    alone: Option<(Instant, bool)>,
}

impl State {
    pub(super) fn new(shared: Arc<Shared>, pool: Pool, options: &EngineOptions) -> io::Result<Self> {
        let limits = Limits { silence: options.worker_timeout.as_secs_f64(), attempts: options.max_attempts };
        let mut scheduler = Scheduler::new(limits);
        scheduler.on_join(LOCAL, options.threads, None);
        let events = shared.events.clone();
        let on_failure = move |error| drop(events.send(Event::Fail(error)));
        let writer = shared.journal.clone().map(|journal| Writer::start(journal, on_failure)).transpose()?;
        Ok(Self {
            shared,
            scheduler,
            pool,
            remotes: HashMap::new(),
            open: HashMap::new(),
            writer,
            started: Instant::now(),
            wait: options.wait,
            alone: None,
        })
    }

    pub(super) fn run(mut self, inbox: mpsc::Receiver<Event>) {
        let dismiss = 'running: loop {
            let first = inbox.recv_timeout(TICK).ok();
            for event in first.into_iter().chain(inbox.try_iter().take(EVENTS_PER_ROUND)) {
                match event {
                    Event::Stop { dismiss } => break 'running dismiss,
                    event => self.handle(event),
                }
            }
            self.obey_scheduler();
            self.watch_for_workers();
            std::thread::sleep(LONGEST_PAUSE.min(PAUSE_PER_WORKER * self.remotes.len() as u32));
        };
        if let Some(Err(error)) = self.writer.take().map(Writer::finish) {
            self.fail(error);
        }
        if dismiss {
            self.remotes.values().for_each(|orders| drop(orders.send(Order::Finish)));
        }
    }

    fn now(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    fn has_failed(&self) -> bool {
        self.shared.status(|status| status.failure.is_some())
    }

    /// Every method that waits now, or submits later, gets the error.
    fn fail(&mut self, error: Error) {
        self.shared.status(|status| status.failure = status.failure.take().or(Some(error)));
        self.open.clear();
    }

    fn fail_task(&mut self, id: TaskId, error: Error) {
        if let Some(mut submission) = self.open.remove(&id) {
            submission.answer(Err(error));
        }
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Submit(submissions) if !self.has_failed() => {
                for submission in submissions {
                    let submit = if submission.is_early { Scheduler::on_submit_early } else { Scheduler::on_submit };
                    submit(&mut self.scheduler, submission.id, submission.work.size(submission.data.dataset.rows()));
                    self.open.insert(submission.id, submission);
                }
            }
            Event::Await(ids) => ids.into_iter().for_each(|id| self.scheduler.on_await(id)),
            Event::Withdraw(ids) => {
                for id in ids {
                    self.scheduler.on_withdraw(id);
                    self.open.remove(&id);
                }
            }
            Event::Forget(hash) => self.remotes.values().for_each(|orders| drop(orders.send(Order::Forget(hash)))),
            Event::Join { id, slots, orders } => {
                self.remotes.insert(id, orders);
                self.scheduler.on_join(id, slots, Some(self.now()));
            }
            Event::Heard(id, outcomes) => {
                self.scheduler.on_heard(id, self.now());
                if let Err(reason) = outcomes.into_iter().try_for_each(|outcome| self.take_outcome(id, outcome)) {
                    self.expel(id, reason);
                }
            }
            Event::Leave { id, crashed } => {
                self.remotes.remove(&id);
                self.scheduler.on_leave(id, crashed);
            }
            Event::Fail(error) => self.fail(error),
            Event::Submit(_) | Event::Stop { .. } => {}
        }
    }

    /// An error is the worker's breach of the protocol.
    fn take_outcome(&mut self, worker: WorkerId, outcome: Outcome) -> Result<(), String> {
        let answer = match &outcome {
            Outcome::Finished(result @ Finished { id, seconds, .. }) => {
                if let Some(Submission { work, data, .. }) = self.open.get(id) {
                    work.check(result, &data.dataset).map_err(|error| error.to_string())?;
                }
                self.scheduler.on_result(worker, *id, *seconds)
            }
            Outcome::Failed(id, _) | Outcome::Bug(id, _) => self.scheduler.on_result(worker, *id, 0.0),
            Outcome::Dropped(id) => self.scheduler.on_dropped(worker, *id),
            _ => Answer::Unrequested,
        };
        match (answer, outcome) {
            (Answer::Unrequested, _) => return Err("it answered a task that it did not hold".into()),
            (Answer::First, Outcome::Finished(finished)) => self.deliver(finished),
            (Answer::First, Outcome::Failed(id, reason)) => self.fail_task(id, Error::Invalid(reason)),
            (Answer::First, Outcome::Bug(id, reason)) => {
                self.fail_task(id, Error::Failed(format!("a fit hit a bug ({reason}); please report it")))
            }
            _ => {}
        }
        Ok(())
    }

    fn deliver(&mut self, finished: Finished) {
        let Some(mut submission) = self.open.remove(&finished.id) else { return };
        let work = submission.work.size(submission.data.dataset.rows());
        self.shared.status(|status| {
            status.progress.finished += 1;
            status.progress.finished_work += work;
            status.progress.fit_seconds += finished.seconds;
        });
        submission.answer(Ok(finished.clone()));
        if let (Some(writer), Some(key)) = (&self.writer, submission.key) {
            writer.record(key, finished);
        }
    }

    fn expel(&mut self, id: WorkerId, reason: String) {
        if id == LOCAL {
            return self.fail(Error::Failed(format!("a fit went wrong: {reason}")));
        }
        if let Some(orders) = self.remotes.remove(&id) {
            let _ = orders.send(Order::Expel(reason));
        }
        self.scheduler.on_leave(id, false);
    }

    fn obey_scheduler(&mut self) {
        for command in self.scheduler.on_tick(self.now()) {
            match command {
                Command::Lease(worker, ids) => {
                    let open = ids.into_iter().filter_map(|id| self.open.get(&id));
                    let tasks = open.map(|submission| (submission.task(), submission.data.clone()));
                    match self.remotes.get(&worker) {
                        Some(orders) => drop(orders.send(Order::Lease(tasks.collect()))),
                        None => self.pool.assign(tasks.map(|(task, _)| task)),
                    }
                }
                Command::Cancel(LOCAL, id) => self.pool.cancel(id),
                Command::Cancel(worker, id) => {
                    let _ = self.remotes.get(&worker).map(|orders| orders.send(Order::Cancel(id)));
                }
                Command::Evict(worker) => self.expel(worker, "it has been silent for too long".into()),
                Command::GiveUp(id) => self.fail_task(
                    id,
                    Error::Failed(
                        "one fit was lost with too many workers, which may have run out of memory; \
                     give them more memory or fewer threads, or raise --max-attempts"
                            .into(),
                    ),
                ),
            }
        }
        self.shared.status(|status| {
            let progress = &mut status.progress;
            (progress.retried, progress.duplicated) = (self.scheduler.retried, self.scheduler.duplicated);
            (progress.workers, progress.slots) = (self.remotes.len() as u64, self.scheduler.slots() as u64);
            progress.open = self.open.len() as u64;
        });
    }

    fn watch_for_workers(&mut self) {
        if self.open.is_empty() || self.scheduler.slots() > 0 {
            self.alone = None;
            return;
        }
        let (since, said) = self.alone.get_or_insert((Instant::now(), false));
        let waited = since.elapsed();
        if waited > QUIET_WAIT && !std::mem::replace(said, true) {
            warn!("no workers are connected; waiting for `bartsel worker --connect`");
        }
        if self.wait.is_some_and(|wait| waited > wait) {
            self.fail(Error::Failed(format!("no workers were connected for {:.0} s", waited.as_secs_f64())));
        }
    }
}
