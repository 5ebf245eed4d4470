//! One stream to one coordinator.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bartsel_proto::v1::coordinator_service_client::CoordinatorServiceClient;
use bartsel_proto::v1::work_response::Message;
use bartsel_proto::{Assembler, Assignment, DataHash, Malformed, TaskId, decode_data, decode_response, v1};
use bartsel_sampler::{Dataset, Kernel};
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::Endpoint;
use tonic::{Code, Status, Streaming};
use tracing::info;

use crate::activity::Activity;
use crate::cache::Cache;
use crate::pool::Pool;
use crate::uplink::Uplink;

const WELCOME_TIMEOUT: Duration = Duration::from_secs(15);
const GOODBYE_TIMEOUT: Duration = Duration::from_secs(1);

/// Far beyond any table that the command line reads, and any lease that a coordinator makes.
const MAX_DATA_BYTES: usize = 4 << 30;
/// One task may list a million columns.
const MAX_MESSAGE_BYTES: usize = 16 << 20;
const MAX_BACKLOG: usize = 1 << 22;

pub(crate) enum End {
    Finished,
    Stopped,
    /// Trying again may help.
    Lost(String),
    /// Trying again cannot help.
    Refused(String),
    NoThreads(std::io::Error),
}

impl From<Malformed> for End {
    fn from(error: Malformed) -> Self {
        Self::Lost(format!("the coordinator broke the protocol: {error}"))
    }
}

impl From<Status> for End {
    fn from(status: Status) -> Self {
        match (status.code(), std::error::Error::source(&status)) {
            (Code::FailedPrecondition, _) => Self::Refused(format!("the coordinator refused: {}", status.message())),
            (_, Some(cause)) => Self::Lost(causes(cause)),
            (_, None) => Self::Lost(status.message().to_owned()),
        }
    }
}

/// What a session needs to know of its worker.
#[derive(Clone, Copy)]
pub(crate) struct Host<'a> {
    pub(crate) name: &'a str,
    pub(crate) crew: &'a str,
    pub(crate) threads: usize,
    pub(crate) kernel: Kernel,
    pub(crate) activity: &'a Arc<Activity>,
}

pub(crate) struct Session<'a> {
    host: Host<'a>,
    cache: &'a mut Cache,
    inbound: Streaming<v1::WorkResponse>,
    uplink: Uplink,
    pool: Pool,
    arriving: Assembler,
}

impl<'a> Session<'a> {
    pub(crate) async fn open(host: Host<'a>, endpoint: &Endpoint, cache: &'a mut Cache) -> Result<Self, End> {
        let (mut uplink, outbound) = Uplink::new(v1::Hello {
            sampler_version: bartsel_sampler::VERSION,
            repertoire: bartsel_sampler::REPERTOIRE,
            inference_version: bartsel_inference::VERSION,
            shares_predictors: true,
            slots: host.threads as u32,
            name: host.name.into(),
            crew: host.crew.into(),
            cached: cache.carry_over(),
        });
        let (inbound, welcome) =
            timeout(WELCOME_TIMEOUT, greet(endpoint, outbound)).await.map_err(|_| End::Lost("no welcome".into()))??;
        let heartbeat = Duration::from_millis(welcome.heartbeat_millis.max(10).into());
        let report = uplink.start(heartbeat, host.activity.clone());
        let pool = Pool::start_with_low_signal(host.threads, host.kernel, report).map_err(End::NoThreads)?;
        Ok(Self { host, cache, inbound, uplink, pool, arriving: Assembler::default() })
    }

    pub(crate) async fn work(mut self, stop: impl Future<Output = ()>) -> End {
        let serve = async {
            loop {
                if let Err(end) = self.handle_next().await {
                    return end;
                }
            }
        };
        tokio::select! {
            end = serve => return end,
            () = stop => {}
        }
        drop(self.pool);
        let leave = async {
            self.uplink.say_goodbye().await;
            while receive(&mut self.inbound).await.is_ok() {}
        };
        // If the goodbye does not get through, the coordinator still notices the loss.
        let _ = timeout(GOODBYE_TIMEOUT, leave).await;
        End::Stopped
    }

    async fn handle_next(&mut self) -> Result<(), End> {
        match receive(&mut self.inbound).await? {
            Message::Data(data) => self.take_data(data).await?,
            Message::Lease(lease) if self.pool.backlog() + lease.tasks.len() <= MAX_BACKLOG => {
                let tasks: Result<Vec<_>, _> = lease.tasks.into_iter().map(|task| self.task(task)).collect();
                self.pool.assign(tasks?);
            }
            Message::Cancel(cancel) => cancel.tasks.into_iter().for_each(|id| self.pool.cancel(TaskId(id))),
            Message::Forget(forget) => self.cache.forget(forget.hash[..].try_into()?),
            Message::Finish(_) => return Err(End::Finished),
            Message::Lease(_) => return Err(Malformed::new("too many leases").into()),
            Message::Welcome(_) => return Err(Malformed::new("a second welcome").into()),
        }
        Ok(())
    }

    async fn take_data(&mut self, message: v1::Data) -> Result<(), Malformed> {
        let hash = DataHash::try_from(&message.hash[..])?;
        let Some(bytes) = self.arriving.push(message.chunk, MAX_DATA_BYTES)? else { return Ok(()) };
        let size = bytes.len() as u64;
        let base = (!message.predictors_of.is_empty()).then(|| self.held(&message.predictors_of)).transpose()?;
        let decode = move || {
            let data = if let Some((_, base)) = base { decode_response(bytes, &base) } else { decode_data(bytes) };
            data.map(|data| (DataHash::of(&data), data))
        };
        let (found, data) = tokio::task::spawn_blocking(decode).await.map_err(Malformed::new)??;
        if found != hash {
            return Err(Malformed::new("a data set does not match its hash"));
        }
        info!(bytes = size, rows = data.rows(), predictors = data.columns().len(), "received a data set");
        self.host.activity.data_bytes.fetch_add(size, Ordering::Relaxed);
        self.cache.insert(hash, data);
        Ok(())
    }

    fn held(&self, hash: &[u8]) -> Result<(DataHash, Arc<Dataset>), Malformed> {
        let hash = DataHash::try_from(hash)?;
        Ok((hash, self.cache.get(hash).ok_or_else(|| Malformed::new("a message names data that was not sent"))?))
    }

    fn task(&self, message: v1::Task) -> Result<Assignment, End> {
        if message.fit.as_ref().is_some_and(|fit| fit.smooth.is_some()) {
            return Err(End::Refused("this job needs workers of release 0.2.0; run the same release on both".into()));
        }
        let (hash, data) = self.held(&message.data_hash)?;
        Ok(Assignment { id: TaskId(message.id), hash, data, work: message.try_into()? })
    }
}

async fn greet(
    endpoint: &Endpoint,
    outbound: ReceiverStream<v1::WorkRequest>,
) -> Result<(Streaming<v1::WorkResponse>, v1::Welcome), End> {
    let channel = endpoint.connect().await.map_err(|error| End::Lost(causes(&error)))?;
    let mut client = CoordinatorServiceClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let mut inbound = client.work(outbound).await?.into_inner();
    match receive(&mut inbound).await? {
        Message::Welcome(welcome) => Ok((inbound, welcome)),
        _ => Err(Malformed::new("its first message was not a welcome").into()),
    }
}

async fn receive(inbound: &mut Streaming<v1::WorkResponse>) -> Result<Message, End> {
    let response = inbound.message().await?.ok_or_else(|| End::Lost("the coordinator closed the stream".into()))?;
    Ok(response.message.ok_or_else(|| Malformed::new("an empty or unknown message"))?)
}

/// The root cause is the useful part of a transport error, and `Display` leaves it out.
pub(crate) fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    let mut chain: Vec<String> =
        std::iter::successors(Some(error), |error| error.source()).map(<_>::to_string).collect();
    chain.dedup();
    chain.join(": ")
}
