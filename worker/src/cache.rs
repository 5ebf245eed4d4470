//! The data sets that a worker holds.

use std::sync::Arc;

use bartsel_proto::DataHash;
use bartsel_sampler::Dataset;

/// A new stream may lead to a new coordinator, which will never say to forget the old one's data.
const KEPT_BETWEEN_STREAMS: usize = 4;

/// Oldest first.
#[derive(Default)]
pub(crate) struct Cache(Vec<(DataHash, Arc<Dataset>)>);

impl Cache {
    pub(crate) fn get(&self, hash: DataHash) -> Option<Arc<Dataset>> {
        self.0.iter().rev().find(|entry| entry.0 == hash).map(|entry| entry.1.clone())
    }

    pub(crate) fn insert(&mut self, hash: DataHash, data: Dataset) {
        self.forget(hash);
        self.0.push((hash, Arc::new(data)));
    }

    pub(crate) fn forget(&mut self, hash: DataHash) {
        self.0.retain(|entry| entry.0 != hash);
    }

    /// Keeps the newest few, and returns their hashes.
    pub(crate) fn carry_over(&mut self) -> Vec<Vec<u8>> {
        self.0.drain(..self.0.len().saturating_sub(KEPT_BETWEEN_STREAMS));
        self.0.iter().map(|entry| entry.0.as_bytes().to_vec()).collect()
    }
}
