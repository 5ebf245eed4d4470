//! How a method's thread hands fits to the engine and gets their results back in order.

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};

use bartsel_sampler::{Dataset, Fit, Summary};

use super::events::{Delivery, Event, SharedData, Submission};
use super::shared::Shared;
use crate::error::Error;
use crate::journal::FitKey;
use crate::progress::Progress;
use crate::stage::work_of;

/// A handle on an [`Engine`](crate::Engine), for any thread.
#[derive(Clone)]
pub struct Executor(pub(crate) Arc<Shared>);

impl Executor {
    /// What the engine has done so far.
    pub fn progress(&self) -> Progress {
        self.0.status(|status| status.progress)
    }

    pub(crate) fn share(&self, dataset: Dataset) -> Arc<SharedData> {
        Arc::new(SharedData::new(dataset, self.0.events.clone()))
    }
}

type Fitted = (Arc<Fit>, Arc<Summary>);

/// Fits whose results come back in the order that they went in.
pub(crate) struct Batch<'a> {
    engine: &'a Shared,
    data: &'a Arc<SharedData>,
    reply: mpsc::Sender<Delivery>,
    deliveries: mpsc::Receiver<Delivery>,
    taken: usize,
    waiting: VecDeque<(Arc<Fit>, Option<Arc<Summary>>)>,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(executor: &'a Executor, data: &'a Arc<SharedData>) -> Self {
        let (reply, deliveries) = mpsc::channel();
        Self { engine: &executor.0, data, reply, deliveries, taken: 0, waiting: VecDeque::new() }
    }

    /// Fits that have gone in and not yet come out.
    pub(crate) fn len(&self) -> usize {
        self.waiting.len()
    }

    pub(crate) fn submit(&mut self, fit: Fit) {
        let journal = self.engine.journal.as_deref();
        let key = journal.map(|_| FitKey::of(self.data.hash, &fit));
        let recorded = journal.zip(key).and_then(|(journal, key)| journal.find(key, &fit, &self.data.dataset));
        let fit = Arc::new(fit);
        if recorded.is_some() {
            self.engine.status(|status| {
                status.progress.resumed += 1;
                status.progress.resumed_work += work_of(&fit, self.data.dataset.rows());
            });
        } else {
            let (data, place, reply) = (self.data.clone(), self.taken + self.waiting.len(), Some(self.reply.clone()));
            self.engine.send(Event::Submit(Submission { data, fit: fit.clone(), key, place, reply }));
        }
        self.waiting.push_back((fit, recorded));
    }

    /// Waits for the oldest fit, if there is any.
    pub(crate) fn next(&mut self) -> Result<Option<Fitted>, Error> {
        while let Some((_, None)) = self.waiting.front() {
            let Ok(Some((place, summary))) = self.deliveries.recv() else {
                return Err(self.engine.status(|status| status.failure.clone()).unwrap_or(Error::Stopped));
            };
            self.waiting[place - self.taken].1 = Some(summary);
        }
        self.taken += usize::from(!self.waiting.is_empty());
        Ok(self.waiting.pop_front().and_then(|(fit, summary)| Some((fit, summary?))))
    }
}
