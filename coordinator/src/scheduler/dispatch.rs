//! Hands out leases: first to idle slots, then ahead of need, and last as duplicates.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use bartsel_proto::TaskId;

use super::{Command, Lease, Open, SUSPICIOUS_LOSSES, Scheduler, Worker, WorkerId};

/// Seconds of work leased to each slot, so that short fits never wait for the network or for `REPORT_INTERVAL`.
const HORIZON: f64 = 0.5;

/// Bounds the leases of a slot, should the measured pace be far too quick.
const MAX_LEASES_PER_SLOT: usize = 512;

/// A lease is overdue after this many times its expected length.
const PATIENCE: f64 = 3.0;

type Grants = BTreeMap<WorkerId, Vec<TaskId>>;

impl Scheduler {
    pub(super) fn dispatch(&mut self, now: f64) {
        let mut grants = Grants::new();
        self.fill_idle_slots(now, &mut grants);
        if let Some(pace) = self.pace {
            if !self.queue.is_empty() {
                self.lease_ahead(now, pace, &mut grants);
            }
            if self.queue.is_empty() {
                self.duplicate_stragglers(now, pace, &mut grants);
            }
        }
        self.commands.extend(grants.into_iter().map(|(id, tasks)| Command::Lease(id, tasks)));
    }

    fn fill_idle_slots(&mut self, now: f64, grants: &mut Grants) {
        if self.queue.is_empty() {
            return;
        }
        for (&id, worker) in &mut self.workers {
            while worker.leases.len() < worker.slots
                && let Some(task) = next_for(worker, &self.queue, &self.open)
            {
                self.queue.remove(&task);
                grant(task, id, worker, &mut self.open, now, grants);
            }
        }
    }

    /// Each fit goes where it would wait least, so short ones avoid long ones.
    fn lease_ahead(&mut self, now: f64, pace: f64, grants: &mut Grants) {
        // Near the end of a batch, no slot may hoard what others could run.
        let horizon = HORIZON.min(self.backlog * pace / self.slots().max(1) as f64);
        let fits = |worker: &Worker| worker.leases.len();
        let seconds = |worker: &Worker| worker.backlog * pace / worker.slots as f64;
        let has_room = |worker: &Worker| fits(worker) < MAX_LEASES_PER_SLOT * worker.slots && seconds(worker) < horizon;
        // Waiting until half is used up makes fewer, larger leases.
        let runs_low = |worker: &Worker| fits(worker) <= worker.slots || seconds(worker) < HORIZON / 2.0;
        // The bits of numbers that are not negative sort as the numbers do.
        let turn = |id: WorkerId, worker: &Worker| Reverse((seconds(worker).to_bits(), id));
        let due = self.workers.iter().filter(|entry| has_room(entry.1) && runs_low(entry.1));
        let mut turns: BinaryHeap<_> = due.map(|(&id, worker)| turn(id, worker)).collect();
        while let Some(Reverse((_, id))) = turns.pop()
            && let Some(worker) = self.workers.get_mut(&id)
        {
            if let Some(task) = next_for(worker, &self.queue, &self.open) {
                self.queue.remove(&task);
                grant(task, id, worker, &mut self.open, now, grants);
                turns.extend(has_room(worker).then(|| turn(id, worker)));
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
