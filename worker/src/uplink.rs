//! All that a worker sends: its hello, outcomes in batches, heartbeats and its goodbye.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bartsel_proto::v1::work_request::Message;
use bartsel_proto::{Finished, Outcome, chunks, encode_results, v1};
use tokio::sync::{Notify, mpsc};
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;

use crate::remote::Activity;

/// While tasks are waiting, outcomes share a message this often, because one costs as much as a short fit.
/// The coordinator leases further ahead than this.
const GATHER: Duration = Duration::from_millis(150);

/// A batch stops growing at this many values, so that it stays within the coordinator's limit.
const BATCH_VALUES: usize = 1 << 20;

pub(crate) struct Uplink {
    wire: mpsc::Sender<v1::WorkRequest>,
    /// Dropping this stops the sending, and so closes the stream.
    sending: JoinSet<()>,
}

impl Uplink {
    pub(crate) fn new(hello: v1::Hello) -> (Self, ReceiverStream<v1::WorkRequest>) {
        let (wire, outbound) = mpsc::channel(4);
        // The channel is new, so it has room.
        let _ = wire.try_send(v1::WorkRequest { message: Some(Message::Hello(hello)) });
        (Self { wire, sending: JoinSet::new() }, ReceiverStream::new(outbound))
    }

    /// Starts the heartbeats, and returns the function that a pool reports to.
    pub(crate) fn start(&mut self, heartbeat: Duration, activity: Arc<Activity>) -> impl Fn(Outcome, bool) + use<> {
        let (report, mut outcomes) = mpsc::unbounded_channel();
        let (wire, need) = (self.wire.clone(), Arc::new(Notify::new()));
        let hurry = need.clone();
        self.sending.spawn(async move {
            loop {
                let mut batch = Vec::new();
                let messages = match tokio::time::timeout(heartbeat, outcomes.recv_many(&mut batch, 4096)).await {
                    Ok(0) => return,
                    Ok(_) => messages_for(batch, &activity),
                    Err(_) => vec![Message::Heartbeat(v1::Heartbeat {})],
                };
                for message in messages {
                    if wire.send(v1::WorkRequest { message: Some(message) }).await.is_err() {
                        return;
                    }
                }
                let _ = tokio::time::timeout(GATHER, need.notified()).await;
            }
        });
        move |outcome, runs_low| {
            let _ = report.send(outcome);
            if runs_low {
                hurry.notify_one();
            }
        }
    }

    pub(crate) async fn say_goodbye(&mut self) {
        self.sending.shutdown().await;
        let _ = self.wire.send(v1::WorkRequest { message: Some(Message::Goodbye(v1::Goodbye {})) }).await;
    }
}

fn messages_for(outcomes: Vec<Outcome>, activity: &Activity) -> Vec<Message> {
    let (mut messages, mut finished, mut dropped, mut values) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for outcome in outcomes {
        match outcome {
            Outcome::Finished(result) => {
                values += result.values();
                activity.fits.fetch_add(1, Ordering::Relaxed);
                finished.push(result);
                if values >= BATCH_VALUES {
                    messages.extend(results(&std::mem::take(&mut finished)));
                    values = 0;
                }
            }
            Outcome::Dropped(id) => dropped.push(id.0),
            Outcome::Failed(id, reason) => messages.push(Message::Failed(v1::Failed { task: id.0, reason })),
            _ => {}
        }
    }
    messages.extend(results(&finished));
    messages.extend((!dropped.is_empty()).then_some(Message::Dropped(v1::Dropped { tasks: dropped })));
    messages
}

fn results(finished: &[Finished]) -> Vec<Message> {
    let Some(first) = finished.first() else { return Vec::new() };
    match encode_results(finished) {
        Ok(bytes) => chunks(bytes).map(|chunk| Message::Results(v1::Results { chunk: Some(chunk) })).collect(),
        Err(error) => vec![Message::Failed(v1::Failed { task: first.id.0, reason: error.to_string() })],
    }
}
