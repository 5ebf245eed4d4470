//! A worker for the benchmarks, which sees all that a job asks for.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use bartsel_proto::v1::coordinator_service_client::CoordinatorServiceClient;
use bartsel_proto::v1::{work_request::Message as Up, work_response::Message as Down};
use bartsel_proto::{
    Assembler, Assignment, DataHash, Finished, TaskId, chunks, decode_data, decode_response, encode_results, v1,
};
use bartsel_sampler::{Dataset, Error};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;

const RESULTS_PER_MESSAGE: usize = 32;

/// Of five uniform predictors, and uniform noise.
pub(crate) fn friedman([a, b, c, d, e]: [f64; 5], noise: f64) -> f64 {
    10.0 * (std::f64::consts::PI * a * b).sin() + 20.0 * (c - 0.5).powi(2) + 10.0 * d + 5.0 * e + 12_f64.sqrt() * noise
}

pub(crate) struct StandIn {
    wire: UnboundedSender<v1::WorkRequest>,
    inbound: tonic::Streaming<v1::WorkResponse>,
}

impl StandIn {
    pub(crate) async fn join(address: String, slots: u32) -> Result<Self> {
        let (wire, outbound) = unbounded_channel();
        let hello = v1::Hello {
            sampler_version: bartsel_sampler::VERSION,
            repertoire: bartsel_sampler::REPERTOIRE,
            inference_version: bartsel_inference::VERSION,
            shares_predictors: true,
            slots,
            ..Default::default()
        };
        wire.send(v1::WorkRequest { message: Some(Up::Hello(hello)) })?;
        let mut client = CoordinatorServiceClient::connect(address).await?;
        Ok(Self { wire, inbound: client.work(UnboundedReceiverStream::new(outbound)).await?.into_inner() })
    }

    /// Takes tasks until none has come for `quiet`, and then answers them all. Returns the length of each task of each such
    /// round, and the time that the coordinator took between rounds.
    pub(crate) async fn work_in_rounds(
        mut self,
        quiet: Duration,
        mut run: impl FnMut(Assignment) -> Result<Finished, Error>,
    ) -> Result<(Vec<Vec<f64>>, f64)> {
        let (mut rounds, mut tasks, mut arriving) = (Vec::new(), Vec::new(), Assembler::default());
        let (mut held, mut serial, mut since) = (HashMap::<Vec<u8>, Arc<Dataset>>::new(), 0.0, None::<Instant>);
        loop {
            let patience = if tasks.is_empty() { Duration::MAX } else { quiet };
            let Ok(response) = tokio::time::timeout(patience, self.inbound.message()).await else {
                let results = tasks.drain(..).map(&mut run).collect::<Result<Vec<_>, _>>()?;
                for some in results.chunks(RESULTS_PER_MESSAGE) {
                    for chunk in chunks(encode_results(some)?) {
                        self.wire
                            .send(v1::WorkRequest { message: Some(Up::Results(v1::Results { chunk: Some(chunk) })) })?;
                    }
                }
                rounds.push(results.iter().map(|result| result.seconds).collect());
                since = Some(Instant::now());
                continue;
            };
            serial += since.take().map_or(0.0, |since| since.elapsed().as_secs_f64());
            match response?.and_then(|response| response.message) {
                Some(Down::Data(piece)) => {
                    let Some(bytes) = arriving.push(piece.chunk, usize::MAX)? else { continue };
                    let data = match held.get(&piece.predictors_of) {
                        Some(base) => decode_response(bytes, base)?,
                        None => decode_data(bytes)?,
                    };
                    held.insert(piece.hash, data.into());
                }
                Some(Down::Lease(lease)) => {
                    for task in lease.tasks {
                        let (hash, data) =
                            (DataHash::try_from(&task.data_hash[..])?, held.get(&task.data_hash).context("no data")?);
                        tasks.push(Assignment {
                            id: TaskId(task.id),
                            hash,
                            data: data.clone(),
                            work: task.try_into()?,
                        });
                    }
                }
                Some(Down::Finish(_)) | None => return Ok((rounds, serial)),
                Some(_) => {}
            }
        }
    }
}
