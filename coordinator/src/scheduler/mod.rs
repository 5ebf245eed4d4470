//! Decides which worker runs which fit: events in, commands out, and no clock, thread or socket.
//!
//! Times are seconds since any fixed moment. The module is public for the benchmarks alone, and is
//! not a stable interface.

mod dispatch;
pub mod simulation;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use bartsel_proto::TaskId;

/// A fit that has been lost with this many workers no longer shares one with another such fit.
const SUSPICIOUS_LOSSES: u32 = 2;

/// Whether one more job should start beside `jobs` others: so that each slot has a fit that runs and one that waits.
/// A job has a fit for most of its time, so there is never need for more jobs than that.
pub fn wants_a_job(jobs: usize, open_fits: u64, slots: u64) -> bool {
    open_fits.max(jobs as u64) < (2 * slots).max(1)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct WorkerId(pub(crate) u64);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Lease(WorkerId, Vec<TaskId>),
    Cancel(WorkerId, TaskId),
    /// The worker has been silent for too long, and is already forgotten.
    Evict(WorkerId),
    /// The fit has been lost with too many workers.
    GiveUp(TaskId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    /// The result counts.
    First,
    /// Another worker was quicker, or this one is already forgotten.
    Late,
    /// The worker held no such lease.
    Unrequested,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) silence: f64,
    pub(crate) attempts: u32,
}

/// A fit without a result.
struct Open {
    work: f64,
    holders: Vec<WorkerId>,
    losses: u32,
}

struct Lease {
    task: TaskId,
    since: f64,
    work: f64,
}

struct Worker {
    slots: usize,
    /// `None` for a worker in this process, which cannot be lost.
    last_heard: Option<f64>,
    /// The oldest first, so that the first `slots` are running.
    leases: VecDeque<Lease>,
    /// The work of those.
    backlog: f64,
    /// Leases that no longer matter, but that it has yet to answer.
    cancelled: BTreeSet<TaskId>,
}

impl Worker {
    fn end_lease(&mut self, task: TaskId) -> Option<Lease> {
        let lease = self.leases.remove(self.leases.iter().position(|lease| lease.task == task)?)?;
        self.backlog = if self.leases.is_empty() { 0.0 } else { (self.backlog - lease.work).max(0.0) };
        Some(lease)
    }
}

pub(crate) struct Scheduler {
    limits: Limits,
    open: BTreeMap<TaskId, Open>,
    /// Open fits that nobody holds. The oldest goes first, because methods fold results in order.
    queue: BTreeSet<TaskId>,
    /// Fits that nobody waits for yet, and that are not open, each with its work.
    early: BTreeMap<TaskId, f64>,
    /// Open fits that nobody waits for yet.
    unawaited: BTreeSet<TaskId>,
    /// The work of the open fits.
    backlog: f64,
    workers: BTreeMap<WorkerId, Worker>,
    /// A moving average of seconds per unit of work, once any fit has finished.
    pace: Option<f64>,
    commands: Vec<Command>,
    pub(crate) retried: u64,
    pub(crate) duplicated: u64,
}

impl Scheduler {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            limits,
            open: BTreeMap::new(),
            queue: BTreeSet::new(),
            early: BTreeMap::new(),
            unawaited: BTreeSet::new(),
            backlog: 0.0,
            workers: BTreeMap::new(),
            pace: None,
            commands: Vec::new(),
            retried: 0,
            duplicated: 0,
        }
    }

    pub(crate) fn slots(&self) -> usize {
        self.workers.values().map(|worker| worker.slots).sum()
    }

    pub(crate) fn on_submit(&mut self, task: TaskId, work: f64) {
        self.open.insert(task, Open { work, holders: Vec::new(), losses: 0 });
        self.queue.insert(task);
        self.backlog += work;
    }

    /// Until `on_await`, the fit runs only on a slot that would be idle.
    pub(crate) fn on_submit_early(&mut self, task: TaskId, work: f64) {
        self.early.insert(task, work);
    }

    pub(crate) fn on_await(&mut self, task: TaskId) {
        self.unawaited.remove(&task);
        if let Some(work) = self.early.remove(&task) {
            self.on_submit(task, work);
        }
    }

    /// One slot is kept from them, as a method's next step may be about to come.
    fn open_early_fits(&mut self) {
        while let Some((&task, _)) = self.early.first_key_value()
            && self.open.len().max(self.unawaited.len() + 1) < self.slots()
        {
            self.on_await(task);
            self.unawaited.insert(task);
        }
    }

    fn close(&mut self, task: TaskId) -> Option<Open> {
        self.queue.remove(&task);
        self.early.remove(&task);
        self.unawaited.remove(&task);
        let open = self.open.remove(&task)?;
        self.backlog = if self.open.is_empty() { 0.0 } else { (self.backlog - open.work).max(0.0) };
        Some(open)
    }

    /// `now` is `None` for a worker in this process.
    pub(crate) fn on_join(&mut self, id: WorkerId, slots: usize, now: Option<f64>) {
        let (leases, backlog, cancelled) = Default::default();
        self.workers.insert(id, Worker { slots, last_heard: now, leases, backlog, cancelled });
    }

    pub(crate) fn on_heard(&mut self, id: WorkerId, now: f64) {
        if let Some(Worker { last_heard: Some(last_heard), .. }) = self.workers.get_mut(&id) {
            *last_heard = now;
        }
    }

    pub(crate) fn on_result(&mut self, id: WorkerId, task: TaskId, seconds: f64) -> Answer {
        let Some(lease) = self.workers.get_mut(&id).and_then(|worker| worker.end_lease(task)) else {
            return self.on_dropped(id, task);
        };
        let pace = seconds / lease.work;
        self.pace = Some(self.pace.map_or(pace, |earlier| 0.9 * earlier + 0.1 * pace));
        self.on_withdraw(task);
        Answer::First
    }

    /// The fit's result is no longer wanted.
    pub(crate) fn on_withdraw(&mut self, task: TaskId) {
        for other in self.close(task).into_iter().flat_map(|open| open.holders) {
            if let Some(worker) = self.workers.get_mut(&other)
                && worker.end_lease(task).is_some()
            {
                worker.cancelled.insert(task);
                self.commands.push(Command::Cancel(other, task));
            }
        }
    }

    /// Only a cancelled lease may be dropped.
    pub(crate) fn on_dropped(&mut self, id: WorkerId, task: TaskId) -> Answer {
        let expected = self.workers.get_mut(&id).is_none_or(|worker| worker.cancelled.remove(&task));
        if expected { Answer::Late } else { Answer::Unrequested }
    }

    /// `crashed` says that one of its fits may be the cause.
    pub(crate) fn on_leave(&mut self, id: WorkerId, crashed: bool) {
        for lease in self.workers.remove(&id).into_iter().flat_map(|worker| worker.leases) {
            let Some(open) = self.open.get_mut(&lease.task) else { continue };
            open.holders.retain(|&holder| holder != id);
            open.losses += u32::from(crashed);
            if !open.holders.is_empty() {
                continue;
            }
            if open.losses >= self.limits.attempts {
                self.close(lease.task);
                self.commands.push(Command::GiveUp(lease.task));
            } else {
                self.queue.insert(lease.task);
                self.retried += 1;
            }
        }
    }

    /// Call after any run of events, and a few times a second besides.
    pub(crate) fn on_tick(&mut self, now: f64) -> Vec<Command> {
        let is_silent = |worker: &Worker| worker.last_heard.is_some_and(|heard| now - heard > self.limits.silence);
        let silent: Vec<_> = self.workers.iter().filter(|entry| is_silent(entry.1)).map(|entry| *entry.0).collect();
        for id in silent {
            self.commands.push(Command::Evict(id));
            self.on_leave(id, true);
        }
        self.open_early_fits();
        self.dispatch(now);
        std::mem::take(&mut self.commands)
    }

    #[cfg(test)]
    fn assert_invariants(&self) {
        for (task, open) in &self.open {
            assert_eq!(open.holders.is_empty(), self.queue.contains(task), "{task:?} is either held or queued");
            assert!(open.holders.len() <= 2);
            for holder in &open.holders {
                assert_eq!(self.workers[holder].leases.iter().filter(|lease| lease.task == *task).count(), 1);
            }
        }
        assert!(self.queue.iter().chain(&self.unawaited).all(|task| self.open.contains_key(task)));
        assert!(self.early.keys().all(|task| !self.open.contains_key(task)));
        for (id, worker) in &self.workers {
            assert!(worker.leases.iter().all(|lease| self.open[&lease.task].holders.contains(id)));
            assert!(worker.cancelled.iter().all(|task| !self.open.contains_key(task)));
            assert!((worker.backlog - worker.leases.iter().map(|lease| lease.work).sum::<f64>()).abs() < 1e-6);
        }
    }
}
