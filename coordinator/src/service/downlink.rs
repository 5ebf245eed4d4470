//! Turns the engine's orders for one worker into messages.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use bartsel_proto::v1::work_response::Message;
use bartsel_proto::{Assignment, DataHash, Malformed, chunks, encode_data, encode_response, v1};
use bytes::Bytes;
use prost::Message as _;
use tokio::sync::mpsc;
use tonic::Status;

use super::Departure;
use super::uplink::Allowance;
use crate::engine::Order;
use crate::engine::SharedData;

/// A lease is cut into messages of about this size. One task is at most a few megabytes.
const LEASE_BYTES: usize = 1 << 20;

type Wire = mpsc::Sender<Result<v1::WorkResponse, Status>>;

pub(super) async fn relay(
    mut orders: mpsc::UnboundedReceiver<Order>,
    wire: &Wire,
    heartbeat: Duration,
    cached: Vec<DataHash>,
    hello: &v1::Hello,
    allowance: &Allowance,
) -> Departure {
    let mut link = Downlink { wire, held: cached.into_iter().collect(), hello, allowance };
    let relay_all = async {
        let heartbeat_millis = heartbeat.as_millis().try_into().unwrap_or(u32::MAX);
        link.send(Message::Welcome(v1::Welcome { heartbeat_millis })).await?;
        while let Some(order) = orders.recv().await {
            link.obey(order).await?;
        }
        Ok(())
    };
    relay_all.await.err().unwrap_or(Departure::Orderly)
}

struct Downlink<'a> {
    wire: &'a Wire,
    /// The data sets that the worker has.
    held: HashSet<DataHash>,
    hello: &'a v1::Hello,
    allowance: &'a Allowance,
}

impl Downlink<'_> {
    async fn send(&self, message: Message) -> Result<(), Departure> {
        self.wire.send(Ok(v1::WorkResponse { message: Some(message) })).await.map_err(|_| Departure::Crashed)
    }

    async fn obey(&mut self, order: Order) -> Result<(), Departure> {
        match order {
            Order::Lease(tasks) => self.lease(tasks).await,
            Order::Cancel(id) => self.send(Message::Cancel(v1::Cancel { tasks: vec![id.0] })).await,
            Order::Forget(hash) if self.held.remove(&hash) => {
                self.send(Message::Forget(v1::Forget { hash: hash.as_bytes().to_vec() })).await
            }
            Order::Forget(_) => Ok(()),
            // Ending here keeps a worker that hangs up at once from being logged as lost.
            Order::Finish => self.send(Message::Finish(v1::Finish {})).await.and(Err(Departure::Orderly)),
            Order::Expel(reason) => Err(Departure::Expelled(reason)),
        }
    }

    async fn lease(&mut self, tasks: Vec<(Assignment, Arc<SharedData>)>) -> Result<(), Departure> {
        let (mut lease, mut size, count) = (v1::Lease::default(), 0, tasks.len());
        for (index, (task, data)) in tasks.into_iter().enumerate() {
            if !task.work.suits(self.hello) || task.data.repertoire() > self.hello.repertoire {
                return Err(Departure::Outdated);
            }
            if !self.held.contains(&task.hash) {
                self.supply(data).await?;
            }
            self.allowance.allow_result_of(&task.work);
            let task = v1::Task::from(&task);
            size += task.encoded_len();
            lease.tasks.push(task);
            if size >= LEASE_BYTES || index + 1 == count {
                size = 0;
                self.send(Message::Lease(std::mem::take(&mut lease))).await?;
            }
        }
        Ok(())
    }

    /// Sends a data set, and its predictors unless the worker holds them.
    async fn supply(&mut self, data: Arc<SharedData>) -> Result<(), Departure> {
        let (own, base, dataset) = (data.hash, data.base().hash, data.dataset.clone());
        if own != base && !self.hello.shares_predictors {
            return self.send_data(own, None, move || encode_data(&dataset)).await;
        }
        self.send_data(base, None, move || data.base().encoded()).await?;
        self.send_data(own, Some(base), move || encode_response(&dataset)).await
    }

    async fn send_data(
        &mut self,
        hash: DataHash,
        base: Option<DataHash>,
        encode: impl FnOnce() -> Result<Bytes, Malformed> + Send + 'static,
    ) -> Result<(), Departure> {
        if !self.held.insert(hash) {
            return Ok(());
        }
        let hash = hash.as_bytes().to_vec();
        let predictors_of = base.map_or(Vec::new(), |base| base.as_bytes().to_vec());
        let Ok(Ok(bytes)) = tokio::task::spawn_blocking(encode).await else {
            return Err(Departure::Expelled("the data could not be encoded".into()));
        };
        for chunk in chunks(bytes) {
            let piece = v1::Data { hash: hash.clone(), chunk: Some(chunk), predictors_of: predictors_of.clone() };
            self.send(Message::Data(piece)).await?;
        }
        Ok(())
    }
}
