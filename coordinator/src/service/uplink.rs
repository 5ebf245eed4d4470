//! Turns one worker's messages into events.

use std::sync::atomic::{AtomicBool, Ordering};

use bartsel_proto::v1::work_request::Message;
use bartsel_proto::{Assembler, MAX_RESULTS_BYTES, Malformed, Outcome, TaskId, Work, decode_results, v1};
use tonic::{Code, Streaming};

use super::Departure;
use crate::engine::{Event, Shared};
use crate::scheduler::WorkerId;

/// For results without draws, forests or predictions.
const MAX_PLAIN_RESULTS_BYTES: usize = 32 << 20;
const MAX_REASON_CHARACTERS: usize = 300;

/// How large a table of results may be, given what the worker was asked for.
#[derive(Default)]
pub(super) struct Allowance {
    bulky: AtomicBool,
}

impl Allowance {
    pub(super) fn allow_result_of(&self, work: &Work) {
        self.bulky.fetch_or(work.is_bulky(), Ordering::Relaxed);
    }

    fn bytes(&self) -> usize {
        if self.bulky.load(Ordering::Relaxed) { MAX_RESULTS_BYTES } else { MAX_PLAIN_RESULTS_BYTES }
    }
}

pub(super) async fn listen(
    mut inbound: Streaming<v1::WorkRequest>,
    id: WorkerId,
    engine: &Shared,
    allowance: &Allowance,
) -> Departure {
    let mut arriving = Assembler::default();
    loop {
        let message = match inbound.message().await {
            Ok(Some(v1::WorkRequest { message: Some(Message::Goodbye(_)) })) => return Departure::Orderly,
            Ok(Some(request)) => request.message,
            // tonic gives a message that it cannot decode the same code as a broken connection.
            Err(status) if status.code() == Code::OutOfRange || status.message().contains("failed to decode") => {
                return Departure::Expelled(status.message().to_owned());
            }
            Ok(None) | Err(_) => return Departure::Crashed,
        };
        match outcomes(message, &mut arriving, allowance) {
            Ok(outcomes) => engine.send(Event::Heard(id, outcomes)),
            Err(error) => return Departure::Expelled(error.to_string()),
        }
    }
}

fn outcomes(
    message: Option<Message>,
    arriving: &mut Assembler,
    allowance: &Allowance,
) -> Result<Vec<Outcome>, Malformed> {
    Ok(match message {
        Some(Message::Results(results)) => match arriving.push(results.chunk, allowance.bytes())? {
            Some(table) => decode_results(table)?.into_iter().map(Outcome::Finished).collect(),
            None => Vec::new(),
        },
        Some(Message::Dropped(dropped)) => dropped.tasks.into_iter().map(|id| Outcome::Dropped(TaskId(id))).collect(),
        Some(Message::Failed(failed)) => {
            let printable = failed.reason.chars().filter(|character| !character.is_control());
            let outcome = if failed.bug { Outcome::Bug } else { Outcome::Failed };
            vec![outcome(TaskId(failed.task), printable.take(MAX_REASON_CHARACTERS).collect())]
        }
        Some(Message::Heartbeat(_)) => Vec::new(),
        _ => return Err(Malformed::new("an empty, unknown or repeated message")),
    })
}
