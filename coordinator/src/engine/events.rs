//! What goes into the engine, and what it sends to remote workers.

use std::sync::{Arc, OnceLock, mpsc};

use bartsel_proto::{Assignment, DataHash, Finished, Malformed, Outcome, TaskId, Work, encode_data};
use bartsel_sampler::Dataset;
use bytes::Bytes;
use tokio::sync::mpsc::UnboundedSender;

use crate::error::Error;
use crate::journal::FitKey;
use crate::scheduler::WorkerId;

/// A data set in use. Workers forget it when the last handle goes.
pub(crate) struct SharedData {
    pub(crate) dataset: Arc<Dataset>,
    pub(crate) hash: DataHash,
    /// A data set that differs in its response and weights alone.
    pub(crate) base: Option<Arc<SharedData>>,
    encoded: OnceLock<Result<Bytes, Malformed>>,
    events: mpsc::Sender<Event>,
}

impl SharedData {
    pub(super) fn new(dataset: Dataset, base: Option<Arc<Self>>, events: mpsc::Sender<Event>) -> Self {
        Self { hash: DataHash::of(&dataset), dataset: Arc::new(dataset), base, encoded: OnceLock::new(), events }
    }

    /// Encodes it for the first worker that needs it, which may take a while.
    pub(crate) fn encoded(&self) -> Result<Bytes, Malformed> {
        self.encoded.get_or_init(|| encode_data(&self.dataset)).clone()
    }
}

impl Drop for SharedData {
    fn drop(&mut self) {
        let _ = self.events.send(Event::Forget(self.hash));
    }
}

/// A task's place in its batch, and its result. `None` means that the engine has stopped.
pub(crate) type Delivery = Option<(usize, Finished)>;

pub(crate) struct Submission {
    pub(crate) id: TaskId,
    pub(crate) data: Arc<SharedData>,
    pub(crate) work: Work,
    pub(crate) key: Option<FitKey>,
    pub(crate) place: usize,
    /// `None` once it is answered.
    pub(crate) reply: Option<mpsc::Sender<Delivery>>,
}

impl Submission {
    pub(super) fn task(&self) -> Assignment {
        Assignment { id: self.id, hash: self.data.hash, data: self.data.dataset.clone(), work: self.work.clone() }
    }

    /// Only the first answer is sent.
    pub(super) fn answer(&mut self, result: Option<Finished>) {
        if let Some(reply) = self.reply.take() {
            let _ = reply.send(result.map(|result| (self.place, result)));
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
    Submit(Vec<Submission>),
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
