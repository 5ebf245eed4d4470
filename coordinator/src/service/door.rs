//! Accepts connections, as many as the process may hold, and says why any is turned away.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use bartsel_proto::Credentials;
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
    #[cfg(unix)]
    descriptors: super::descriptors::Descriptors,
    complaints: Complaints,
}

impl Door {
    pub(super) fn new(listener: TcpListener) -> Self {
        Self {
            listener,
            #[cfg(unix)]
            descriptors: super::descriptors::Descriptors::raised(),
            complaints: Complaints::default(),
        }
    }

    async fn accept(&self) -> TcpStream {
        loop {
            match self.listener.accept().await {
                #[cfg(unix)]
                Ok((socket, address)) if let Some(reason) = self.descriptors.shortage(&socket) => {
                    self.complaints.log(Some(address.to_string()), reason);
                }
                Ok((socket, _)) => {
                    let _ = socket.set_nodelay(true);
                    return socket;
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
