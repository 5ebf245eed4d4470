//! How a method's thread hands fits to the engine and gets their results back in order.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};

use bartsel_proto::TaskId;
use bartsel_sampler::{Dataset, Fit, Summary};

use super::events::{Delivery, Event, SharedData, Submission};
use super::rehearsal::Rehearsal;
use super::shared::Shared;
use crate::error::Error;
use crate::journal::FitKey;
use crate::progress::Progress;
use crate::scheduler::simulation::Cue;
use crate::stage::work_of;

/// A handle on an [`Engine`](crate::Engine), for any thread.
#[derive(Clone)]
pub struct Executor(pub(crate) Arc<Shared>);

impl Executor {
    /// What the engine has done so far.
    pub fn progress(&self) -> Progress {
        self.0.status(|status| status.progress)
    }

    /// Runs a method. If a fit that it needs fails, so does the engine.
    pub(crate) fn conduct<T>(&self, method: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let _running = self.0.methods.clone();
        method().inspect_err(|error| {
            if self.0.status(|status| status.refusal.as_ref() == Some(error)) {
                self.0.send(Event::Fail(error.clone()));
            }
        })
    }

    /// The slots that a method may guess with. This may decide what starts early, but never a result.
    ///
    /// There are none beside another method, whose fits would keep the background waiting even when it is needed.
    pub(crate) fn slots_for_guesses(&self) -> usize {
        if Arc::strong_count(&self.0.methods) > 2 {
            return 0;
        }
        self.0.rehearse(|rehearsal| rehearsal.slots).unwrap_or_else(|| self.progress().slots as usize)
    }

    pub(crate) fn share(&self, dataset: Dataset) -> Arc<SharedData> {
        Arc::new(SharedData::new(dataset, self.0.events.clone()))
    }
}

/// Waking the engine costs more than preparing a fit does, so this many share an event.
const FITS_PER_EVENT: usize = 256;

type Fitted = (Arc<Fit>, Arc<Summary>);

/// How soon a method wants some fits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    Now,
    /// Later, if at all. They wait for all other fits.
    Later,
    /// The same, but they only guide guesses, and are no part of the job.
    Never,
}

/// Fits whose results come back in the order that they went in. Dropping it withdraws any that have not.
pub(crate) struct Batch<'a> {
    engine: &'a Shared,
    data: &'a Arc<SharedData>,
    reply: mpsc::Sender<Delivery>,
    deliveries: mpsc::Receiver<Delivery>,
    taken: usize,
    waiting: VecDeque<(TaskId, Arc<Fit>, Option<Arc<Summary>>)>,
    /// How many of those have no result yet.
    running: usize,
    need: Need,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(executor: &'a Executor, data: &'a Arc<SharedData>, need: Need) -> Self {
        let (reply, deliveries) = mpsc::channel();
        Self { engine: &executor.0, data, reply, deliveries, taken: 0, waiting: VecDeque::new(), running: 0, need }
    }

    /// Fits that have gone in and not yet come out.
    pub(crate) fn len(&self) -> usize {
        self.waiting.len()
    }

    fn work_of(&self, fit: &Fit) -> f64 {
        work_of(fit, self.data.dataset.rows())
    }

    pub(crate) fn submit(&mut self, fits: impl IntoIterator<Item = Fit>) {
        let mut fits = fits.into_iter().peekable();
        while fits.peek().is_some() {
            let fresh: Vec<_> = fits.by_ref().take(FITS_PER_EVENT).filter_map(|fit| self.admit(fit)).collect();
            if !fresh.is_empty() {
                let cues =
                    fresh.iter().map(|own| Cue::Submit { task: own.id, work: self.work_of(&own.fit), seconds: None });
                self.engine.rehearse(|rehearsal| rehearsal.cue(cues));
                self.engine.send(Event::Submit(fresh));
            }
        }
    }

    /// Gives a fit its place. There is nothing to submit if the journal has its result.
    fn admit(&mut self, fit: Fit) -> Option<Submission> {
        let journal = self.engine.journal.as_deref();
        let key = journal.map(|_| FitKey::of(self.data.hash, &fit));
        let recorded = journal.zip(key).and_then(|(journal, key)| journal.find(key, &fit, &self.data.dataset));
        let id = TaskId(self.engine.submitted.fetch_add(1, Ordering::Relaxed));
        let id = if self.need == Need::Now { id } else { id.in_background() };
        let (fit, place, is_fresh) = (Arc::new(fit), self.taken + self.waiting.len(), recorded.is_none());
        self.waiting.push_back((id, fit.clone(), recorded));
        if is_fresh {
            self.running += 1;
            return Some(Submission { id, data: self.data.clone(), fit, key, place, reply: Some(self.reply.clone()) });
        }
        let work = self.work_of(&fit);
        self.engine.status(|status| {
            status.progress.resumed += 1;
            status.progress.resumed_work += work;
            status.progress.set_aside(id, work);
        });
        None
    }

    /// Waits for the oldest fit, if there is any.
    pub(crate) fn next(&mut self) -> Result<Option<Fitted>, Error> {
        let Some(&(id, ..)) = self.waiting.front() else { return Ok(None) };
        self.engine.rehearse(|rehearsal| rehearsal.cue([Cue::Await(id)]));
        // On the cluster that a rehearsal stands for, results come too quickly for the method to sleep between them.
        let is_rehearsal = self.engine.rehearsal.get().is_some();
        while self.waiting[0].2.is_none() || is_rehearsal && self.running > 0 {
            let Ok(Some((place, result))) = self.deliveries.recv() else {
                return Err(self.engine.status(|status| status.failure.clone()).unwrap_or(Error::Stopped));
            };
            let summary =
                result.inspect_err(|error| self.engine.status(|status| status.refusal = Some(error.clone())))?;
            self.waiting[place - self.taken].2 = Some(summary);
            self.running -= 1;
            self.engine.rehearse(Rehearsal::wake);
        }
        self.taken += 1;
        if self.need == Need::Later {
            let work = self.work_of(&self.waiting[0].1);
            self.engine.status(|status| status.progress.take_spare(work));
        }
        Ok(self.waiting.pop_front().and_then(|(_, fit, summary)| Some((fit, summary?))))
    }
}

impl Drop for Batch<'_> {
    fn drop(&mut self) {
        if !self.waiting.is_empty() {
            let ids: Vec<TaskId> = self.waiting.iter().map(|entry| entry.0).collect();
            self.engine.rehearse(|rehearsal| rehearsal.cue(ids.iter().copied().map(Cue::Withdraw)));
            self.engine.send(Event::Withdraw(ids));
        }
    }
}

/// Any number of fits, of which only a window is in flight at once, so that memory is bounded.
pub(crate) struct Flow<'a> {
    batch: Batch<'a>,
    fits: Box<dyn Iterator<Item = Fit> + 'a>,
    window: usize,
}

impl<'a> Flow<'a> {
    /// Starts the first window at once.
    pub(crate) fn start(batch: Batch<'a>, fits: impl Iterator<Item = Fit> + 'a, window: usize) -> Self {
        let mut flow = Self { batch, fits: Box::new(fits), window };
        flow.fill();
        flow
    }

    fn fill(&mut self) {
        // Waiting for a little room makes fewer, larger events.
        let room = self.window - self.batch.len();
        if room > self.window / 64 {
            self.batch.submit(self.fits.by_ref().take(room));
        }
    }

    pub(crate) fn in_flight(&self) -> usize {
        self.batch.len()
    }

    /// Whether any fit in flight is not from the journal.
    pub(crate) fn is_running(&self) -> bool {
        self.batch.running > 0
    }

    pub(crate) fn next(&mut self) -> Result<Option<Fitted>, Error> {
        self.fill();
        self.batch.next()
    }

    pub(crate) fn for_each(mut self, mut fold: impl FnMut(Arc<Summary>)) -> Result<(), Error> {
        while let Some((_, summary)) = self.next()? {
            fold(summary);
        }
        Ok(())
    }
}
