//! Records what a method would do on a large cluster, for a benchmark to replay in simulated time.

use std::collections::HashMap;
use std::sync::Mutex;

use bartsel_proto::TaskId;
use rustix::time::{ClockId, clock_gettime};

use super::Executor;
use crate::scheduler::simulation::Cue;

/// A method's own work is recorded in pieces of at least this many seconds.
const SHORTEST_THOUGHT: f64 = 0.000_2;

/// A real coordinator has a core to itself, so the time that fits take from it here must not count.
fn thread_seconds() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

pub(super) struct Rehearsal {
    pub(super) slots: usize,
    cues: Vec<Cue>,
    seconds: HashMap<TaskId, f64>,
    /// When the last cue ended, and the method's own work before that which has no cue yet.
    since: f64,
    thought: f64,
}

impl Rehearsal {
    pub(super) fn cue(&mut self, cues: impl IntoIterator<Item = Cue>) {
        let now = thread_seconds();
        self.thought += now - std::mem::replace(&mut self.since, now);
        if self.thought >= SHORTEST_THOUGHT {
            self.cues.push(Cue::Think(std::mem::take(&mut self.thought)));
        }
        self.cues.extend(cues);
    }

    /// The method was waiting until now.
    pub(super) fn wake(&mut self) {
        self.since = thread_seconds();
    }

    pub(super) fn time(&mut self, task: TaskId, seconds: f64) {
        self.seconds.insert(task, seconds);
    }
}

impl Executor {
    /// Runs one `job` as if the engine had `slots`, and returns all that it did. For benchmarks; not a stable interface.
    #[doc(hidden)]
    pub fn rehearse(&self, slots: usize, job: impl FnOnce()) -> Vec<Cue> {
        let fresh =
            Rehearsal { slots, cues: Vec::new(), seconds: HashMap::new(), since: thread_seconds(), thought: 0.0 };
        self.0.rehearsal.get_or_init(|| Mutex::new(fresh));
        job();
        let finish = |rehearsal: &mut Rehearsal| {
            rehearsal.cue([]);
            rehearsal.cues.push(Cue::Think(rehearsal.thought));
            for cue in &mut rehearsal.cues {
                if let Cue::Submit { task, seconds, .. } = cue {
                    *seconds = rehearsal.seconds.get(task).copied();
                }
            }
            std::mem::take(&mut rehearsal.cues)
        };
        self.0.rehearse(finish).unwrap_or_default()
    }
}
