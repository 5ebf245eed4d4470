use std::sync::atomic::{AtomicBool, AtomicU64};

/// Live counts, for metrics.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Activity {
    /// Whether a coordinator has welcomed this worker.
    pub connected: AtomicBool,
    /// Fits finished.
    pub fits: AtomicU64,
    /// Bytes of data sets received.
    pub data_bytes: AtomicU64,
}
