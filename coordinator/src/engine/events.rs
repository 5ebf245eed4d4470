//! What goes into the engine, and what it sends to remote workers.

use std::sync::{Arc, mpsc};

use bartsel_proto::{DataHash, Outcome, Task, TaskId};
use bartsel_sampler::{Fit, Summary};
use tokio::sync::mpsc::UnboundedSender;

use crate::error::Error;
use crate::executor::SharedData;
use crate::journal::FitKey;
use crate::scheduler::WorkerId;

/// A fit's place in its batch, and its result. `None` means that the engine has stopped.
pub(crate) type Delivery = Option<(usize, Arc<Summary>)>;

pub(crate) struct Submission {
    pub(crate) data: Arc<SharedData>,
    pub(crate) fit: Arc<Fit>,
    pub(crate) key: Option<FitKey>,
    pub(crate) place: usize,
    /// `None` once it is answered.
    pub(crate) reply: Option<mpsc::Sender<Delivery>>,
}

impl Submission {
    pub(super) fn task(&self, id: TaskId) -> Task {
        Task::new(id, self.data.hash, self.data.dataset.clone(), self.fit.clone())
    }

    /// Only the first answer is sent.
    pub(super) fn answer(&mut self, summary: Option<Arc<Summary>>) {
        if let Some(reply) = self.reply.take() {
            let _ = reply.send(summary.map(|summary| (self.place, summary)));
        }
    }
}

impl Drop for Submission {
    /// Wakes the method if its fit is abandoned.
    fn drop(&mut self) {
        self.answer(None);
    }
}

pub(crate) enum Event {
    Submit(Submission),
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
    Lease(Vec<(Task, Arc<SharedData>)>),
    Cancel(TaskId),
    Forget(DataHash),
    Finish,
    /// Ends the stream, with the reason.
    Expel(String),
}
