//! Accepts connections, as many as the process may hold, and says why any is turned away.

use std::os::fd::AsRawFd;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use bartsel_proto::Credentials;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tracing::warn;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// Workers try again every second or two, so a complaint is repeated only this often.
const COMPLAINT_INTERVAL: Duration = Duration::from_secs(30);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);
/// Kept for the journal, the results and health checks.
const SPARE_DESCRIPTORS: u64 = 32;
/// Linux allows no more, and macOS no more than the second.
const HIGHEST_LIMITS: [u64; 2] = [1 << 20, 10_240];

/// Raises the soft limit on open files as far as it will go, and returns it.
fn raise_descriptor_limit() -> u64 {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let current = current.unwrap_or(u64::MAX);
    let higher =
        HIGHEST_LIMITS.map(|limit| limit.min(maximum.unwrap_or(limit))).into_iter().filter(|&limit| limit > current);
    let is_allowed = |&limit: &u64| setrlimit(Resource::Nofile, Rlimit { current: Some(limit), maximum }).is_ok();
    higher.into_iter().find(is_allowed).unwrap_or(current)
}

#[derive(Clone, Default)]
struct Complaints(Arc<Mutex<Vec<(String, Instant)>>>);

impl Complaints {
    fn log(&self, address: Option<String>, reason: String) {
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        recent.retain(|entry| entry.1.elapsed() < COMPLAINT_INTERVAL);
        if recent.iter().all(|entry| entry.0 != reason) {
            warn!(address, reason, "refused a worker");
            recent.push((reason, Instant::now()));
        }
    }
}

pub(super) struct Door {
    listener: TcpListener,
    limit: u64,
    complaints: Complaints,
}

impl Door {
    pub(super) fn new(listener: TcpListener) -> Self {
        Self { listener, limit: raise_descriptor_limit(), complaints: Complaints::default() }
    }

    async fn accept(&self) -> TcpStream {
        loop {
            match self.listener.accept().await {
                // A new descriptor has the lowest free number.
                Ok((socket, _)) if socket.as_raw_fd() as u64 + SPARE_DESCRIPTORS < self.limit => {
                    let _ = socket.set_nodelay(true);
                    return socket;
                }
                Ok((_, address)) => {
                    let reason = format!(
                        "this process is at its hard limit of {} open files; the job goes on with the workers that it \
                         has. Raise `ulimit -Hn`, or run fewer workers of more threads",
                        self.limit
                    );
                    self.complaints.log(Some(address.to_string()), reason);
                }
                Err(error) => {
                    self.complaints.log(None, error.to_string());
                    sleep(PAUSE_AFTER_ERROR).await;
                }
            }
        }
    }

    /// Passes on connections for as long as anyone takes them.
    pub(super) async fn admit(self, admitted: mpsc::UnboundedSender<TcpStream>) {
        loop {
            tokio::select! {
                socket = self.accept() => drop(admitted.send(socket)),
                () = admitted.closed() => return,
            }
        }
    }

    /// The same, once they have shown a certificate.
    pub(super) async fn admit_by(self, acceptor: TlsAcceptor, admitted: mpsc::UnboundedSender<TlsStream<TcpStream>>) {
        loop {
            let socket = tokio::select! {
                socket = self.accept() => socket,
                () = admitted.closed() => return,
            };
            let address = socket.peer_addr().ok().map(|address| address.to_string());
            let (handshake, admitted, complaints) =
                (acceptor.accept(socket), admitted.clone(), self.complaints.clone());
            tokio::spawn(timeout(HANDSHAKE_TIMEOUT, async move {
                match handshake.into_fallible().await {
                    Ok(stream) => drop(admitted.send(stream)),
                    Err((error, mut socket)) => {
                        if let Some(reason) = Credentials::explain(&error, "coordinator", "worker") {
                            complaints.log(address, reason);
                        }
                        // To close with bytes unread would reset the connection, and the worker could lose the alert.
                        let _ = socket.shutdown().await;
                        let _ = tokio::io::copy(&mut socket, &mut tokio::io::sink()).await;
                    }
                }
            }));
        }
    }
}
