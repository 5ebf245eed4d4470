//! Hands out leases: first to idle slots, then ahead of need, and last as duplicates.

use std::collections::{BTreeMap, BTreeSet};

use bartsel_proto::TaskId;

use super::{BACKGROUND, Command, Lease, Open, SUSPICIOUS_LOSSES, Scheduler, Worker, WorkerId};

/// Seconds of work leased to each slot, so that short fits never wait for the network or for `REPORT_INTERVAL`.
const HORIZON: f64 = 0.25;

/// Bounds the leases of a slot, should the measured pace be far too quick.
const MAX_LEASES_PER_SLOT: usize = 512;

/// A lease is overdue after this many times its expected length.
const PATIENCE: f64 = 3.0;

type Grants = BTreeMap<WorkerId, Vec<TaskId>>;

impl Scheduler {
    pub(super) fn dispatch(&mut self, now: f64) {
        let mut grants = Grants::new();
        self.lease_queued(now, &mut grants, |worker, _| worker.leases.len() < worker.slots, |_| true);
        if let Some(pace) = self.pace {
            // Near the end of a batch, no slot may hoard what others could run.
            let urgent = self.open.len() - self.background;
            let fair_share = urgent.div_ceil(self.slots().max(1)).min(MAX_LEASES_PER_SLOT);
            let holds_less = |worker: &Worker, seconds: f64| worker.backlog * pace < seconds * worker.slots as f64;
            let has_room = |worker: &Worker, task: TaskId| {
                task.0 < BACKGROUND && worker.leases.len() < fair_share * worker.slots && holds_less(worker, HORIZON)
            };
            // Waiting until half is used up makes fewer, larger leases.
            let runs_low = |worker: &Worker| worker.leases.len() <= worker.slots || holds_less(worker, HORIZON / 2.0);
            self.lease_queued(now, &mut grants, has_room, runs_low);
            if self.queue.is_empty() {
                self.duplicate_stragglers(now, pace, &mut grants);
            }
        }
        self.commands.extend(grants.into_iter().map(|(id, tasks)| Command::Lease(id, tasks)));
    }

    fn lease_queued(
        &mut self,
        now: f64,
        grants: &mut Grants,
        has_room: impl Fn(&Worker, TaskId) -> bool,
        is_due: impl Fn(&Worker) -> bool,
    ) {
        if self.queue.is_empty() {
            return;
        }
        for (&id, worker) in self.workers.iter_mut().filter(|entry| is_due(entry.1)) {
            while let Some(task) = next_for(worker, &self.queue, &self.open)
                && has_room(worker, task)
            {
                self.queue.remove(&task);
                grant(task, id, worker, &mut self.open, now, grants);
            }
        }
    }

    /// Gives idle slots the fits that wait behind others, or that have taken too long.
    fn duplicate_stragglers(&mut self, now: f64, pace: f64, grants: &mut Grants) {
        if self.workers.values().all(|worker| worker.leases.len() >= worker.slots) {
            return;
        }
        let mut stragglers = Vec::new();
        for (&holder, worker) in &self.workers {
            for (place, lease) in worker.leases.iter().enumerate() {
                let overdue = now - lease.since > PATIENCE * (lease.work * pace + HORIZON);
                // A fit that may have killed a worker is not risked on two at once.
                let is_safe = |open: &Open| open.holders.len() == 1 && open.losses < SUSPICIOUS_LOSSES;
                if (overdue || place >= worker.slots) && self.open.get(&lease.task).is_some_and(is_safe) {
                    stragglers.push((if overdue { usize::MAX } else { place }, holder, lease.task));
                }
            }
        }
        stragglers.sort_unstable();
        for (&id, worker) in &mut self.workers {
            while worker.leases.len() < worker.slots
                && let Some(worst) = stragglers.iter().rposition(|straggler| straggler.1 != id)
            {
                grant(stragglers.remove(worst).2, id, worker, &mut self.open, now, grants);
                self.duplicated += 1;
            }
        }
    }
}

/// Keeping suspects apart stops one deadly fit from using up the attempts of another.
fn next_for(worker: &Worker, queue: &BTreeSet<TaskId>, open: &BTreeMap<TaskId, Open>) -> Option<TaskId> {
    let is_suspect = |task: &TaskId| open.get(task).is_some_and(|open| open.losses >= SUSPICIOUS_LOSSES);
    let first = *queue.first()?;
    if is_suspect(&first) && worker.leases.iter().any(|lease| is_suspect(&lease.task)) {
        return queue.iter().copied().find(|task| !is_suspect(task));
    }
    Some(first)
}

fn grant(
    task: TaskId,
    id: WorkerId,
    worker: &mut Worker,
    open: &mut BTreeMap<TaskId, Open>,
    now: f64,
    grants: &mut Grants,
) {
    if let Some(open) = open.get_mut(&task) {
        open.holders.push(id);
        worker.leases.push_back(Lease { task, since: now, work: open.work });
        worker.backlog += open.work;
        grants.entry(id).or_default().push(task);
    }
}
