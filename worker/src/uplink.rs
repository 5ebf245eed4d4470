//! All that a worker sends: its hello, outcomes in batches, heartbeats and its goodbye.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bartsel_proto::v1::work_request::Message;
use bartsel_proto::{Finished, MAX_RESULTS_BYTES, Outcome, REPORT_INTERVAL, TaskId, chunks, encode_results, v1};
use tokio::sync::{Notify, mpsc};
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;

use crate::activity::Activity;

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
                let _ = tokio::time::timeout(REPORT_INTERVAL.min(heartbeat), need.notified()).await;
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
                    messages.extend(results(&std::mem::take(&mut finished), MAX_RESULTS_BYTES));
                    values = 0;
                }
            }
            Outcome::Dropped(id) => dropped.push(id.0),
            Outcome::Failed(id, reason) => messages.push(failed(id, reason, false)),
            Outcome::Bug(id, reason) => messages.push(failed(id, reason, true)),
            _ => {}
        }
    }
    messages.extend(results(&finished, MAX_RESULTS_BYTES));
    messages.extend((!dropped.is_empty()).then_some(Message::Dropped(v1::Dropped { tasks: dropped })));
    messages
}

/// Only the last result can be large, because a large one closes its batch.
fn results(finished: &[Finished], max_bytes: usize) -> Vec<Message> {
    let Some(last) = finished.last() else { return Vec::new() };
    match encode_results(finished) {
        // The coordinator would hang up, and then lease the same fit again.
        Ok(bytes) if bytes.len() > max_bytes => {
            let reason = format!("a fit's result is over {} GiB; keep fewer --draws or --trees", max_bytes >> 30);
            vec![failed(last.id, reason, false)]
        }
        Ok(bytes) => chunks(bytes).map(|chunk| Message::Results(v1::Results { chunk: Some(chunk) })).collect(),
        Err(error) => vec![failed(last.id, error.to_string(), true)],
    }
}

fn failed(id: TaskId, reason: String, bug: bool) -> Message {
    Message::Failed(v1::Failed { task: id.0, reason, bug })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_too_large_to_send_fails_its_task() {
        let finished = [Finished::new(TaskId(7), 0.1, Arc::default())];
        assert!(matches!(results(&finished, MAX_RESULTS_BYTES)[..], [Message::Results(_)]));
        assert!(matches!(results(&finished, 10)[..], [Message::Failed(v1::Failed { task: 7, bug: false, .. })]));
    }
}
