//! Unix limits a process's open files, and each worker takes one.

use std::os::fd::AsRawFd;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::TcpStream;

/// Kept for the journal, the results and health checks.
const SPARE: u64 = 32;
/// Linux allows no more, and macOS no more than the second.
const HIGHEST_LIMITS: [u64; 2] = [1 << 20, 10_240];

pub(super) struct Descriptors {
    limit: u64,
}

impl Descriptors {
    /// Raises the soft limit as far as it will go.
    pub(super) fn raised() -> Self {
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        let current = current.unwrap_or(u64::MAX);
        let higher = HIGHEST_LIMITS
            .map(|limit| limit.min(maximum.unwrap_or(limit)))
            .into_iter()
            .filter(|&limit| limit > current);
        let is_allowed = |&limit: &u64| setrlimit(Resource::Nofile, Rlimit { current: Some(limit), maximum }).is_ok();
        Self { limit: higher.into_iter().find(is_allowed).unwrap_or(current) }
    }

    /// Why there is no room for `socket`, if so. A new descriptor has the lowest free number.
    pub(super) fn shortage(&self, socket: &TcpStream) -> Option<String> {
        (socket.as_raw_fd() as u64 + SPARE >= self.limit).then(|| {
            format!(
                "this process is at its hard limit of {} open files; the job goes on with the workers that it has. Raise \
                 `ulimit -Hn`, or run fewer workers of more threads",
                self.limit
            )
        })
    }
}
