//! The data sets in use. Those with the same predictors share them, so that a worker is sent them once.

use std::sync::{Arc, OnceLock, Weak, mpsc};

use bartsel_proto::{DataHash, Malformed, encode_data};
use bartsel_sampler::Dataset;
use bytes::Bytes;

use super::Event;

/// A data set in use. Workers forget it when the last handle goes.
pub(crate) struct SharedData {
    pub(crate) dataset: Arc<Dataset>,
    pub(crate) hash: DataHash,
    predictors: Arc<Predictors>,
}

/// What data sets have in common that differ in their response and weights alone.
struct Predictors {
    /// The first of those data sets that a remote worker needs.
    base: OnceLock<Base>,
    example: Arc<Dataset>,
    events: mpsc::Sender<Event>,
}

/// The data set that carries the predictors. Workers keep it for as long as those are in use.
pub(crate) struct Base {
    pub(crate) hash: DataHash,
    dataset: Arc<Dataset>,
    encoded: OnceLock<Result<Bytes, Malformed>>,
}

impl Base {
    /// Encodes it for the first worker that needs it, which may take a while.
    pub(crate) fn encoded(&self) -> Result<Bytes, Malformed> {
        self.encoded.get_or_init(|| encode_data(&self.dataset)).clone()
    }
}

impl SharedData {
    pub(crate) fn base(&self) -> &Base {
        let own = || Base { hash: self.hash, dataset: self.dataset.clone(), encoded: OnceLock::new() };
        self.predictors.base.get_or_init(own)
    }
}

impl Drop for SharedData {
    fn drop(&mut self) {
        if self.predictors.base.get().is_none_or(|base| base.hash != self.hash) {
            let _ = self.predictors.events.send(Event::Forget(self.hash));
        }
    }
}

impl Drop for Predictors {
    fn drop(&mut self) {
        if let Some(base) = self.base.get() {
            let _ = self.events.send(Event::Forget(base.hash));
        }
    }
}

#[derive(Default)]
pub(super) struct Catalogue {
    data: Vec<(DataHash, Weak<SharedData>)>,
    predictors: Vec<Weak<Predictors>>,
    /// These outlive their data sets, as the next job may well have them too.
    latest: Option<Arc<Predictors>>,
}

impl Catalogue {
    pub(super) fn enter(&mut self, dataset: Dataset, hash: DataHash, events: &mpsc::Sender<Event>) -> Arc<SharedData> {
        self.data.retain(|entry| entry.1.strong_count() > 0);
        self.predictors.retain(|entry| entry.strong_count() > 0);
        if let Some(known) = self.data.iter().filter(|entry| entry.0 == hash).find_map(|entry| entry.1.upgrade()) {
            return known;
        }
        let dataset = Arc::new(dataset);
        let known =
            self.predictors.iter().filter_map(Weak::upgrade).find(|own| own.example.shares_predictors(&dataset));
        let predictors = known.unwrap_or_else(|| {
            let new = Arc::new(Predictors { base: OnceLock::new(), example: dataset.clone(), events: events.clone() });
            self.predictors.push(Arc::downgrade(&new));
            new
        });
        self.latest = Some(predictors.clone());
        let data = Arc::new(SharedData { dataset, hash, predictors });
        self.data.push((hash, Arc::downgrade(&data)));
        data
    }
}
