//! A worker's life: connect, work, and connect again.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use bartsel_proto::Credentials;
use bartsel_sampler::Kernel;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio::time::timeout;
use tonic::transport::Endpoint;
use tracing::{info, warn};

use crate::activity::Activity;
use crate::cache::Cache;
use crate::session::{End, Host, Session, causes};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A worker for one job gives up on its credentials after this long, so that whatever restarts it can bring new ones.
const LONGEST_DISTRUST: Duration = Duration::from_secs(60);
const PING_INTERVAL: Duration = Duration::from_secs(10);
const PING_TIMEOUT: Duration = Duration::from_secs(20);

/// Why a worker gave up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address or the credentials cannot be used, or the coordinator will never accept this worker.
    #[error("{0}")]
    Unusable(String),
    /// The system would not start its threads.
    #[error("cannot start the threads: {0}")]
    NoThreads(std::io::Error),
    /// No coordinator answered in time.
    #[error("no coordinator answered at {address} for {} s; the last attempt ended with: {last}", .waited.as_secs())]
    #[non_exhaustive]
    Unreachable {
        /// Where it looked.
        address: String,
        /// For how long.
        waited: Duration,
        /// What went wrong last.
        last: String,
    },
    /// A coordinator answered, but one end would not accept the other's certificate.
    #[error("{0}")]
    Untrusted(String),
}

/// A worker for a coordinator elsewhere. Start from [`Remote::new`] and set fields.
#[non_exhaustive]
pub struct Remote {
    /// The coordinator's `HOST:PORT`. The name is resolved again for each attempt.
    pub address: String,
    /// Fits to run at once.
    pub threads: usize,
    /// The instruction set to run them on.
    pub kernel: Kernel,
    /// Turns on mutual TLS.
    pub credentials: Option<Credentials>,
    /// The name that the coordinator's certificate must hold.
    pub tls_name: String,
    /// How long to go without a coordinator. `None` is for ever.
    pub wait: Option<Duration>,
    /// Whether to wait for another job when one ends.
    pub stay: bool,
    /// What the coordinator's logs call this worker.
    pub name: String,
    /// Names the workers that were started together. A coordinator serves one such crew at a time.
    pub crew: String,
    /// Updated as it works.
    pub activity: Arc<Activity>,
}

impl Remote {
    /// A worker without TLS that waits for ever for one job.
    pub fn new(address: impl Into<String>, threads: usize) -> Self {
        Self {
            address: address.into(),
            threads,
            kernel: Kernel::best(),
            credentials: None,
            tls_name: Credentials::DEFAULT_NAME.into(),
            wait: None,
            stay: false,
            name: String::new(),
            crew: String::new(),
            activity: Arc::default(),
        }
    }

    /// Works until the job ends. If `stop` completes first, it hands its fits back and returns.
    pub async fn run(&self, stop: impl Future<Output = ()>) -> Result<(), Error> {
        let endpoint = self.endpoint().map_err(|error| Error::Unusable(causes(&error)))?;
        let mut stop = std::pin::pin!(stop);
        let host = Host {
            name: &self.name,
            crew: &self.crew,
            threads: self.threads,
            kernel: self.kernel,
            activity: &self.activity,
        };
        let mut cache = Cache::default();
        let (mut alone_since, mut pause, mut last_reason) = (Instant::now(), FIRST_PAUSE, String::new());
        let mut distrusted_since = None;
        loop {
            let opened = tokio::select! {
                opened = Session::open(host, &endpoint, &mut cache) => opened,
                () = &mut stop => return Ok(()),
            };
            let end = match opened {
                Ok(session) => {
                    info!(coordinator = self.address, threads = self.threads, kernel = self.kernel.name(), "joined");
                    self.activity.connected.store(true, Ordering::Relaxed);
                    let end = session.work(&mut stop).await;
                    self.activity.connected.store(false, Ordering::Relaxed);
                    (alone_since, pause) = (Instant::now(), FIRST_PAUSE);
                    (last_reason, distrusted_since) = (String::new(), None);
                    end
                }
                Err(End::Lost(reason)) => {
                    let fault = timeout(CONNECT_TIMEOUT, self.fault_of_credentials()).await.ok().flatten();
                    distrusted_since = fault.as_ref().map(|_| distrusted_since.unwrap_or_else(Instant::now));
                    let is_hopeless = !self.stay
                        && distrusted_since.is_some_and(|since: Instant| since.elapsed() >= LONGEST_DISTRUST);
                    match fault {
                        Some(fault) if is_hopeless || self.has_waited_since(alone_since) => {
                            return Err(Error::Untrusted(fault));
                        }
                        _ => End::Lost(fault.unwrap_or(reason)),
                    }
                }
                Err(end) => end,
            };
            match end {
                End::Stopped => return Ok(()),
                End::Finished => {
                    info!("the job is over");
                    if !self.stay {
                        return Ok(());
                    }
                    cache = Cache::default();
                }
                End::Refused(reason) => return Err(Error::Unusable(reason)),
                End::NoThreads(error) => return Err(Error::NoThreads(error)),
                End::Lost(reason) if self.has_waited_since(alone_since) => {
                    let waited = alone_since.elapsed();
                    return Err(Error::Unreachable { address: self.address.clone(), waited, last: reason });
                }
                End::Lost(reason) if reason != last_reason => {
                    warn!(coordinator = self.address, reason, "not connected; trying again");
                    last_reason = reason;
                }
                End::Lost(_) => {}
            }
            tokio::select! {
                () = tokio::time::sleep(jittered(pause)) => pause = LONGEST_PAUSE.min(2 * pause),
                () = &mut stop => return Ok(()),
            }
        }
    }

    fn has_waited_since(&self, start: Instant) -> bool {
        self.wait.is_some_and(|wait| start.elapsed() >= wait)
    }

    /// A coordinator refuses a certificate after the handshake seems complete, and HTTP/2 may then report only that the
    /// connection closed. A bare connection gets the reason.
    async fn fault_of_credentials(&self) -> Option<String> {
        let connector = self.credentials.as_ref()?.connector().ok()?;
        let (name, socket) = (self.tls_name.clone().try_into().ok()?, TcpStream::connect(&self.address).await.ok()?);
        let first_byte = async { connector.connect(name, socket).await?.read_u8().await };
        Credentials::explain(&first_byte.await.err()?, "worker", "coordinator")
    }

    fn endpoint(&self) -> Result<Endpoint, tonic::transport::Error> {
        let scheme = if self.credentials.is_some() { "https" } else { "http" };
        let endpoint = Endpoint::from_shared(format!("{scheme}://{}", self.address))?
            .connect_timeout(CONNECT_TIMEOUT)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT);
        match &self.credentials {
            Some(credentials) => endpoint.tls_config(credentials.client(&self.tls_name)),
            None => Ok(endpoint),
        }
    }
}

/// Between half of `pause` and all of it, so that workers do not all return at once.
fn jittered(pause: Duration) -> Duration {
    pause.mul_f64(0.5 + (RandomState::new().hash_one(()) % 512) as f64 / 1024.0)
}
