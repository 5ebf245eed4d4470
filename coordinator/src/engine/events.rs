//! What goes into the engine, and what it sends to remote workers.

use std::sync::{Arc, mpsc};

use bartsel_proto::{Assignment, DataHash, Finished, Outcome, TaskId, Work};
use tokio::sync::mpsc::UnboundedSender;

use super::SharedData;
use crate::error::Error;
use crate::journal::FitKey;
use crate::scheduler::WorkerId;

/// A task's place in its batch, and its result.
pub(crate) type Delivery = Result<(usize, Finished), Error>;

pub(crate) struct Submission {
    pub(crate) id: TaskId,
    pub(crate) data: Arc<SharedData>,
    pub(crate) work: Work,
    pub(crate) key: Option<FitKey>,
    pub(crate) place: usize,
    /// Nobody waits for it until an [`Event::Await`].
    pub(crate) is_early: bool,
    /// `None` once it is answered.
    pub(crate) reply: Option<mpsc::Sender<Delivery>>,
}

impl Submission {
    pub(super) fn task(&self) -> Assignment {
        Assignment { id: self.id, hash: self.data.hash, data: self.data.dataset.clone(), work: self.work.clone() }
    }

    /// Only the first answer is sent.
    pub(super) fn answer(&mut self, result: Result<Finished, Error>) {
        if let Some(reply) = self.reply.take() {
            let _ = reply.send(result.map(|result| (self.place, result)));
        }
    }
}

impl Drop for Submission {
    /// Wakes the method if its fit is abandoned.
    fn drop(&mut self) {
        self.answer(Err(Error::Stopped));
    }
}

pub(crate) enum Event {
    Submit(Vec<Submission>),
    Await(Vec<TaskId>),
    Withdraw(Vec<TaskId>),
    /// No job uses this data set any more.
    Forget(DataHash),
    Join {
        id: WorkerId,
        slots: usize,
        orders: UnboundedSender<Order>,
    },
    /// Any message from a worker, with the answers that it held.
    Heard(WorkerId, Vec<Outcome>),
    Leave {
        id: WorkerId,
        crashed: bool,
    },
    Fail(Error),
    Stop {
        dismiss: bool,
    },
}

pub(crate) enum Order {
    Lease(Vec<(Assignment, Arc<SharedData>)>),
    Cancel(TaskId),
    Forget(DataHash),
    Finish,
    /// Ends the stream, with the reason.
    Expel(String),
}
