//! The gRPC shell around the engine.

#[cfg(unix)]
mod descriptors;
mod door;
mod downlink;
mod uplink;

use std::convert::Infallible;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use bartsel_proto::v1::coordinator_service_server::{CoordinatorService, CoordinatorServiceServer};
use bartsel_proto::v1::work_request::Message;
use bartsel_proto::{Credentials, DataHash, v1};
use door::Door;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_stream::wrappers::{ReceiverStream, UnboundedReceiverStream};
use tokio_stream::{Stream, StreamExt};
use tonic::{Request, Response, Status, Streaming};
use tracing::{debug, info, warn};

use crate::engine::Event;
use crate::engine::Executor;
use crate::error::Error;
use crate::scheduler::WorkerId;

const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);
const MAX_SLOTS: u32 = 4096;
const MAX_NAME_CHARACTERS: usize = 100;
/// Heartbeats in the time that a worker may be silent.
const HEARTBEATS: u32 = 5;

/// Lets workers join an engine.
pub struct Server {
    shutdown: oneshot::Sender<()>,
    serving: JoinHandle<Result<(), tonic::transport::Error>>,
}

impl Server {
    /// Serves on the current Tokio runtime. Without `credentials`, anyone who can connect gets the data.
    /// It raises the process's soft limit on open files, as each worker takes one.
    pub fn start(executor: Executor, listener: TcpListener, credentials: Option<&Credentials>) -> Result<Self, Error> {
        // Pings close the socket of a peer that has vanished; its leases go sooner, by silence.
        let mut builder = tonic::transport::Server::builder()
            .http2_keepalive_interval(Some(executor.0.worker_timeout))
            .http2_keepalive_timeout(Some(executor.0.worker_timeout));
        let unusable = |error| Error::Invalid(format!("the TLS credentials cannot be used: {error}"));
        let acceptor = credentials.map(Credentials::acceptor).transpose().map_err(unusable)?;
        let service = Service { executor, joined: AtomicU64::new(0), crew: Mutex::default() };
        let router = builder.add_service(CoordinatorServiceServer::new(service));
        let (door, (shutdown, signal)) = (Door::new(listener), oneshot::channel());
        let signal = async { signal.await.unwrap_or(()) };
        let serving = if let Some(acceptor) = acceptor {
            let (admitted, incoming) = mpsc::unbounded_channel();
            tokio::spawn(door.admit_by(acceptor, admitted));
            tokio::spawn(router.serve_with_incoming_shutdown(connections(incoming), signal))
        } else {
            let (admitted, incoming) = mpsc::unbounded_channel();
            tokio::spawn(door.admit(admitted));
            tokio::spawn(router.serve_with_incoming_shutdown(connections(incoming), signal))
        };
        Ok(Self { shutdown, serving })
    }

    /// Gives the last messages of a finished engine a moment to arrive.
    pub async fn close(self) {
        drop(self.shutdown);
        let _ = timeout(CLOSE_TIMEOUT, self.serving).await;
    }
}

fn connections<T>(incoming: mpsc::UnboundedReceiver<T>) -> impl Stream<Item = Result<T, Infallible>> {
    UnboundedReceiverStream::new(incoming).map(Ok)
}

struct Service {
    executor: Executor,
    joined: AtomicU64,
    /// Each connected worker of the crew holds its name.
    crew: Mutex<Weak<String>>,
}

impl Service {
    /// Two runs may share an address. Each dismisses its workers at its end, so none may take those of both.
    fn enlist(&self, name: &str) -> Result<Option<Arc<String>>, Status> {
        if name.is_empty() {
            return Ok(None);
        }
        let mut present = self.crew.lock().unwrap_or_else(PoisonError::into_inner);
        let crew = present.upgrade().unwrap_or_else(|| Arc::new(name.into()));
        if *crew != name {
            debug!("turned away a worker of another crew");
            return Err(Status::unavailable("this coordinator has another crew of workers"));
        }
        *present = Arc::downgrade(&crew);
        self.executor.0.status(|status| status.progress.has_had_crew = true);
        Ok(Some(crew))
    }
}

#[tonic::async_trait]
impl CoordinatorService for Service {
    type WorkStream = ReceiverStream<Result<v1::WorkResponse, Status>>;

    async fn work(&self, request: Request<Streaming<v1::WorkRequest>>) -> Result<Response<Self::WorkStream>, Status> {
        let address = request.remote_addr().map(|address| address.to_string());
        let mut inbound = request.into_inner();
        let (hello, cached) = read_hello(&mut inbound)
            .await
            .inspect_err(|status| warn!(address, reason = status.message(), "refused a worker"))?;

        let crew = self.enlist(&hello.crew)?;
        let id = WorkerId(self.joined.fetch_add(1, Ordering::Relaxed) + 1);
        let name: String = hello.name.chars().take(MAX_NAME_CHARACTERS).collect();
        info!(worker = id.0, name, address, slots = hello.slots, "a worker joined");
        let engine = self.executor.0.clone();
        let (orders, order_queue) = mpsc::unbounded_channel();
        let (wire, outbound) = mpsc::channel(2);
        engine.send(Event::Join { id, slots: hello.slots as usize, orders });
        tokio::spawn(async move {
            let allowance = uplink::Allowance::default();
            let heartbeat = engine.worker_timeout / HEARTBEATS;
            let departure = tokio::select! {
                biased;
                departure = uplink::listen(inbound, id, &engine, &allowance) => departure,
                departure = downlink::relay(order_queue, &wire, heartbeat, cached, &hello, &allowance) => departure,
            };
            engine.send(Event::Leave { id, crashed: matches!(departure, Departure::Crashed) });
            drop(crew);
            match departure {
                Departure::Orderly => info!(worker = id.0, "a worker left"),
                Departure::Crashed => warn!(worker = id.0, "a worker was lost; its fits will run elsewhere"),
                Departure::Outdated => {
                    let reason = "the worker's release lacks this job's method, or has another version of it; run the same release on both";
                    warn!(worker = id.0, reason, "refused a worker");
                    let _ = timeout(CLOSE_TIMEOUT, wire.send(Err(Status::failed_precondition(reason)))).await;
                }
                Departure::Expelled(reason) => {
                    warn!(worker = id.0, reason, "dropped a worker");
                    let _ = timeout(CLOSE_TIMEOUT, wire.send(Err(Status::aborted(reason)))).await;
                }
            }
        });
        Ok(Response::new(ReceiverStream::new(outbound)))
    }
}

enum Departure {
    Orderly,
    Crashed,
    Outdated,
    Expelled(String),
}

/// Returns the hello, and the data sets that the worker holds.
async fn read_hello(inbound: &mut Streaming<v1::WorkRequest>) -> Result<(v1::Hello, Vec<DataHash>), Status> {
    let first =
        timeout(HELLO_TIMEOUT, inbound.message()).await.map_err(|_| Status::deadline_exceeded("no hello"))??;
    let Some(v1::WorkRequest { message: Some(Message::Hello(hello)) }) = first else {
        return Err(Status::invalid_argument("the first message must be a hello"));
    };
    if hello.sampler_version != bartsel_sampler::VERSION {
        return Err(Status::failed_precondition(format!(
            "the worker has sampler version {} and the coordinator has {}; run the same release on both",
            hello.sampler_version,
            bartsel_sampler::VERSION
        )));
    }
    if !(1..=MAX_SLOTS).contains(&hello.slots) {
        return Err(Status::failed_precondition(format!("a worker must have from 1 to {MAX_SLOTS} threads")));
    }
    let cached: Result<_, _> = hello.cached.iter().map(|hash| DataHash::try_from(&hash[..])).collect();
    let cached = cached.map_err(|error| Status::invalid_argument(error.to_string()))?;
    Ok((hello, cached))
}
