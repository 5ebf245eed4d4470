//! Drives the real scheduler with imaginary workers, in imaginary time.

use std::collections::{BTreeMap, VecDeque};

use bartsel_proto::{REPORT_INTERVAL, TaskId};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Answer, Command, Limits, Scheduler, WorkerId, wants_a_job};

const TICK: f64 = 0.1;
const SILENCE: f64 = 5.0;

/// A job, a cluster and its faults.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The usual length of each fit of each batch. A batch starts when the one before it has ended.
    pub batches: Vec<Vec<f64>>,
    /// A fit's length varies evenly by this share either way.
    pub spread: f64,
    /// Each worker's slots. A lost worker is replaced by its like.
    pub workers: Vec<usize>,
    /// One way between the coordinator and a worker.
    pub latency: f64,
    /// Crashes, freezes and departures in a second.
    pub fault_rate: f64,
    /// A fit that kills any worker that starts it.
    pub deadly_fit: Option<u64>,
    /// Losses after which a fit is given up.
    pub attempts: u32,
}

/// Many jobs like a scenario's, on its cluster.
#[derive(Clone, Copy, Debug)]
pub struct Crowd {
    /// How many.
    pub jobs: usize,
    /// The seconds that the coordinator takes to prepare one.
    pub preparation: f64,
    /// How many it prepares at once.
    pub preparers: usize,
}

/// How a scenario went.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// When the last fit ended.
    pub seconds: f64,
    /// How often each fit's result was accepted.
    pub counted: BTreeMap<TaskId, u32>,
    /// The fit that ended the job, if any did.
    pub given_up: Option<u64>,
    /// Leases that were retried or duplicated.
    pub repeated: u64,
}

enum Event {
    Join(usize),
    Prepared,
    LeaseArrives(WorkerId, Vec<TaskId>),
    CancelArrives(WorkerId, TaskId),
    FitEnds(WorkerId, TaskId, f64),
    /// Unless there has been one since that at this time.
    ReportIsDue(WorkerId, Option<f64>),
    AnswersArrive(WorkerId, Vec<(TaskId, Option<f64>)>),
    LossNoticed(WorkerId, bool),
    Tick,
}

#[derive(Default)]
struct Imagined {
    slots: usize,
    waiting: VecDeque<TaskId>,
    running: Vec<TaskId>,
    /// Answers that wait for its next report, and the time of its last.
    gathered: Vec<(TaskId, Option<f64>)>,
    reported: Option<f64>,
    frozen_until: f64,
}

struct World<'a> {
    scenario: &'a Scenario,
    random: ChaCha8Rng,
    scheduler: Scheduler,
    now: f64,
    /// By time, whose bits sort as the number does, and then by order of creation.
    events: BTreeMap<(u64, u64), Event>,
    created: u64,
    workers: BTreeMap<WorkerId, Imagined>,
    record: Record,
    /// Each task's usual length, and its job.
    tasks: Vec<(f64, usize)>,
    crowd: Crowd,
    /// For each job that has started, its next batch and its open tasks.
    jobs: Vec<(usize, usize)>,
    preparing: usize,
    ended: usize,
}

impl Scenario {
    /// Runs the job to its end.
    pub fn run(&self, seed: u64) -> Record {
        self.run_in(Crowd { jobs: 1, preparation: 0.0, preparers: 1 }, seed)
    }

    /// Runs many, each as soon as a batch would start it.
    pub fn run_in(&self, crowd: Crowd, seed: u64) -> Record {
        let mut world = World {
            scenario: self,
            random: ChaCha8Rng::seed_from_u64(seed),
            scheduler: Scheduler::new(Limits { silence: SILENCE, attempts: self.attempts }),
            now: 0.0,
            events: BTreeMap::new(),
            created: 0,
            workers: BTreeMap::new(),
            record: Record::default(),
            tasks: Vec::new(),
            crowd,
            jobs: Vec::new(),
            preparing: 0,
            ended: 0,
        };
        self.workers.iter().for_each(|&slots| world.after(0.0, Event::Join(slots)));
        world.after(TICK, Event::Tick);
        world.run();
        Record { seconds: world.now, repeated: world.scheduler.retried + world.scheduler.duplicated, ..world.record }
    }
}

impl World<'_> {
    fn after(&mut self, delay: f64, event: Event) {
        self.created += 1;
        self.events.insert(((self.now + delay).to_bits(), self.created), event);
    }

    /// Submits a job's next batch, or ends it.
    fn advance(&mut self, job: usize) {
        let rest = &self.scenario.batches[self.jobs[job].0..];
        let Some(skipped) = rest.iter().position(|batch| !batch.is_empty()) else { return self.ended += 1 };
        self.jobs[job] = (self.jobs[job].0 + skipped + 1, rest[skipped].len());
        for &seconds in &rest[skipped] {
            self.scheduler.on_submit(TaskId(self.tasks.len() as u64), seconds);
            self.tasks.push((seconds, job));
        }
    }

    fn admit_jobs(&mut self) {
        while self.jobs.len() + self.preparing < self.crowd.jobs && self.preparing < self.crowd.preparers {
            let in_flight = self.jobs.len() + self.preparing - self.ended;
            if in_flight > 0 && !wants_a_job(in_flight, self.scheduler.open.len() as u64, self.scheduler.slots() as u64)
            {
                return;
            }
            self.preparing += 1;
            self.after(self.crowd.preparation, Event::Prepared);
        }
    }

    fn run(&mut self) {
        self.admit_jobs();
        while self.ended < self.crowd.jobs
            && self.record.given_up.is_none()
            && let Some(((time, _), event)) = self.events.pop_first()
        {
            self.now = f64::from_bits(time);
            let at_worker = matches!(
                event,
                Event::LeaseArrives(..) | Event::CancelArrives(..) | Event::FitEnds(..) | Event::ReportIsDue(..)
            );
            self.handle(event);
            if !at_worker {
                self.admit_jobs();
                self.obey_scheduler();
            }
        }
    }

    fn obey_scheduler(&mut self) {
        for command in self.scheduler.on_tick(self.now) {
            match command {
                Command::Lease(id, tasks) => self.after(self.scenario.latency, Event::LeaseArrives(id, tasks)),
                Command::Cancel(id, task) => self.after(self.scenario.latency, Event::CancelArrives(id, task)),
                // It goes on working, and its answers still arrive.
                Command::Evict(id) => self.replace(id),
                Command::GiveUp(task) => self.record.given_up = Some(task.0),
            }
        }
        #[cfg(test)]
        self.scheduler.assert_invariants();
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Join(slots) => {
                self.created += 1;
                self.workers.insert(WorkerId(self.created), Imagined { slots, ..Imagined::default() });
                self.scheduler.on_join(WorkerId(self.created), slots, Some(self.now));
            }
            Event::Prepared => {
                self.preparing -= 1;
                self.jobs.push((0, 0));
                self.advance(self.jobs.len() - 1);
            }
            Event::LeaseArrives(id, tasks) => {
                if let Some(worker) = self.workers.get_mut(&id) {
                    worker.waiting.extend(tasks);
                }
                self.start_fits(id);
            }
            Event::CancelArrives(id, task) => self.answer(id, task, None),
            Event::FitEnds(id, task, seconds) => self.answer(id, task, Some(seconds)),
            Event::ReportIsDue(id, last) => {
                if self.workers.get(&id).is_some_and(|worker| worker.reported == last) {
                    self.report(id);
                }
            }
            Event::AnswersArrive(id, answers) => {
                for (task, seconds) in answers {
                    let answer = match seconds {
                        Some(seconds) => self.scheduler.on_result(id, task, seconds),
                        None => self.scheduler.on_dropped(id, task),
                    };
                    assert_ne!(answer, Answer::Unrequested, "an honest worker was accused");
                    if answer == Answer::First {
                        *self.record.counted.entry(task).or_default() += 1;
                        let job = self.tasks[task.0 as usize].1;
                        self.jobs[job].1 -= 1;
                        if self.jobs[job].1 == 0 {
                            self.advance(job);
                        }
                    }
                }
            }
            Event::LossNoticed(id, crashed) => self.scheduler.on_leave(id, crashed),
            Event::Tick => {
                for (&id, _) in self.workers.iter().filter(|entry| entry.1.frozen_until <= self.now) {
                    self.scheduler.on_heard(id, self.now);
                }
                if self.random.random::<f64>() < self.scenario.fault_rate * TICK {
                    self.inject_fault();
                }
                self.after(TICK, Event::Tick);
            }
        }
    }

    fn start_fits(&mut self, id: WorkerId) {
        while let Some(worker) = self.workers.get_mut(&id)
            && worker.running.len() < worker.slots
            && let Some(task) = worker.waiting.pop_front()
        {
            if self.scenario.deadly_fit == Some(task.0) {
                return self.lose(id, true);
            }
            worker.running.push(task);
            let factor = 1.0 + self.scenario.spread * self.random.random_range(-1.0..1.0);
            let seconds = factor * self.tasks[task.0 as usize].0;
            self.after(seconds, Event::FitEnds(id, task, seconds));
        }
    }

    /// Answers a task unless it has been answered already. Like a real worker, it hurries only if it runs low.
    fn answer(&mut self, id: WorkerId, task: TaskId, seconds: Option<f64>) {
        let Some(worker) = self.workers.get_mut(&id) else { return };
        let held = worker.running.len() + worker.waiting.len();
        worker.running.retain(|&other| other != task);
        worker.waiting.retain(|&other| other != task);
        if worker.running.len() + worker.waiting.len() < held {
            worker.gathered.push((task, seconds));
            let pause = worker.reported.map_or(0.0, |last| last + REPORT_INTERVAL.as_secs_f64() - self.now);
            if worker.waiting.len() <= 1 || pause <= 0.0 {
                self.report(id);
            } else if worker.gathered.len() == 1 {
                let due = Event::ReportIsDue(id, worker.reported);
                self.after(pause, due);
            }
            self.start_fits(id);
        }
    }

    fn report(&mut self, id: WorkerId) {
        let Some(worker) = self.workers.get_mut(&id).filter(|worker| !worker.gathered.is_empty()) else { return };
        let (delay, answers) = ((worker.frozen_until - self.now).max(0.0), std::mem::take(&mut worker.gathered));
        worker.reported = Some(self.now);
        self.after(self.scenario.latency + delay, Event::AnswersArrive(id, answers));
    }

    fn inject_fault(&mut self) {
        let place = self.random.random_range(0..self.workers.len().max(1));
        let Some((&id, worker)) = self.workers.iter_mut().nth(place) else { return };
        match self.random.random_range(0..3) {
            0 => worker.frozen_until = self.now + self.random.random_range(0.0..3.0 * SILENCE),
            kind => self.lose(id, kind == 1),
        }
    }

    fn lose(&mut self, id: WorkerId, crashed: bool) {
        self.replace(id);
        self.workers.remove(&id);
        let delay = self.random.random_range(0.0..0.5);
        self.after(delay, Event::LossNoticed(id, crashed));
    }

    fn replace(&mut self, id: WorkerId) {
        if let Some(slots) =
            self.workers.get_mut(&id).map(|worker| std::mem::take(&mut worker.slots)).filter(|&n| n > 0)
        {
            let delay = self.random.random_range(0.0..2.0);
            self.after(delay, Event::Join(slots));
        }
    }
}
