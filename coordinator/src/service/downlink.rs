//! Turns the engine's orders for one worker into messages.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use bartsel_proto::v1::work_response::Message;
use bartsel_proto::{DataHash, Task, chunks, v1};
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
    repertoire: u32,
    allowance: &Allowance,
) -> Departure {
    let mut link = Downlink { wire, held: cached.into_iter().collect(), repertoire, allowance };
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
    repertoire: u32,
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

    async fn lease(&mut self, tasks: Vec<(Task, Arc<SharedData>)>) -> Result<(), Departure> {
        let (mut lease, mut size, count) = (v1::Lease::default(), 0, tasks.len());
        for (index, (task, data)) in tasks.into_iter().enumerate() {
            if task.fit.repertoire().max(task.data.repertoire()) > self.repertoire {
                return Err(Departure::Outdated);
            }
            if self.held.insert(task.hash) {
                self.send_data(data).await?;
            }
            self.allowance.allow_result_of(&task.fit);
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

    async fn send_data(&self, data: Arc<SharedData>) -> Result<(), Departure> {
        let hash = data.hash.as_bytes().to_vec();
        let Ok(Ok(bytes)) = tokio::task::spawn_blocking(move || data.encoded()).await else {
            return Err(Departure::Expelled("the data could not be encoded".into()));
        };
        for chunk in chunks(bytes) {
            self.send(Message::Data(v1::Data { hash: hash.clone(), chunk: Some(chunk) })).await?;
        }
        Ok(())
    }
}
