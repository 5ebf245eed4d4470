//! How many results a real coordinator takes in, from stand-in workers that wait instead of fitting.
//!
//! `cargo bench --bench coordinator -- [WORKERS THREADS MILLISECONDS_A_FIT]`, with GNU time installed.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bartsel_proto::v1::coordinator_service_client::CoordinatorServiceClient;
use bartsel_proto::v1::{work_request, work_response};
use bartsel_proto::{Finished, REPORT_INTERVAL, TaskId, chunks, encode_results, v1};
use bartsel_sampler::{Importance, Summary};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::wrappers::UnboundedReceiverStream;

const BARTSEL: &str = env!("CARGO_BIN_EXE_bartsel");
const PREDICTORS: usize = 200;
const FITS: usize = 500_000;

/// What a real fit of `permute` returns: to the real response, and to a permuted one.
fn summaries() -> [Arc<Summary>; 2] {
    let (mut real, scores): (_, Vec<f32>) = (Summary::default(), (0..PREDICTORS).map(|place| place as f32).collect());
    let Importance { splits, vip, within_type_vip, mi, mpvip, .. } = &mut real.importance;
    [splits, vip, within_type_vip, mi, mpvip].into_iter().for_each(|list| list.clone_from(&scores));
    let permuted = real.clone();
    (real.trace.sigma, real.trace.log_likelihood) = (vec![1.0; 1000], vec![-1.0; 1000]);
    [real, permuted].map(Arc::new)
}

/// Every `fit_time`, it finishes a task for each of its threads. It reports them when a real worker would.
async fn stand_in(address: String, slots: u32, fit_time: Duration) -> Result<()> {
    let (wire, outbound) = mpsc::unbounded_channel();
    let send = |message| drop(wire.send(v1::WorkRequest { message: Some(message) }));
    send(work_request::Message::Hello(v1::Hello {
        sampler_version: bartsel_sampler::VERSION,
        slots,
        ..Default::default()
    }));
    let mut client = CoordinatorServiceClient::connect(format!("http://{address}")).await?;
    let mut inbound = client.work(UnboundedReceiverStream::new(outbound)).await?.into_inner();
    let (mut tasks, mut clock, summaries) = (VecDeque::new(), tokio::time::interval(fit_time), summaries());
    let (mut results, mut sent) = (Vec::new(), Instant::now());
    clock.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            response = inbound.message() => match response?.and_then(|response| response.message) {
                Some(work_response::Message::Lease(lease)) => tasks.extend(lease.tasks),
                Some(work_response::Message::Finish(_)) | None => return Ok(()),
                Some(_) => {}
            },
            _ = clock.tick(), if !tasks.is_empty() => {
                let finish = |task: v1::Task| {
                    let summary = &summaries[usize::from(task.fit.is_some_and(|fit| fit.permutation.is_some()))];
                    Finished::new(TaskId(task.id), fit_time.as_secs_f64(), summary.clone())
                };
                results.extend(tasks.drain(..tasks.len().min(slots as usize)).map(finish));
                if tasks.len() <= slots as usize || sent.elapsed() >= REPORT_INTERVAL {
                    sent = Instant::now();
                    for chunk in chunks(encode_results(&std::mem::take(&mut results))?) {
                        send(work_request::Message::Results(v1::Results { chunk: Some(chunk) }));
                    }
                }
            }
        }
    }
}

fn main() -> Result<()> {
    let numbers: Vec<u32> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    let [workers, threads, milliseconds] = numbers.try_into().unwrap_or([500, 4, 40]);
    let folder = tempfile::tempdir()?;
    let simulated = Command::new(BARTSEL).args(["simulate", "cc1", &format!("--predictors={PREDICTORS}")]).output()?;
    std::fs::write(folder.path().join("data.csv"), simulated.stdout)?;

    let job = format!("select data.csv --response y --method permute --permutations {FITS}");
    let mut coordinator = Command::new("/usr/bin/time")
        .args(["--format=coordinator: %U s user, %S s system, %M KiB at its peak", BARTSEL])
        .args(job.split(' ').chain(["--threads=0", "--listen=127.0.0.1:0", "--journal=journal", "--wait=10"]))
        .current_dir(&folder)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()?;
    let mut log = BufReader::new(coordinator.stderr.take().context("no log")?).lines().map_while(Result::ok);
    let address = log.find_map(|line| Some(line.split_once("address=")?.1.to_owned())).context("no address")?;
    let log = std::thread::spawn(move || log.collect::<Vec<_>>());

    let start = Instant::now();
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let fit_time = Duration::from_millis(milliseconds.into());
        let all: JoinSet<_> = (0..workers).map(|_| stand_in(address.clone(), threads, fit_time)).collect();
        all.join_all().await.into_iter().collect::<Result<()>>()
    })?;
    ensure!(coordinator.wait()?.success(), "the coordinator failed");
    let (seconds, log) = (start.elapsed().as_secs_f64(), log.join().unwrap_or_default());

    log.iter().filter(|line| line.contains("warning")).for_each(|line| println!("{line}"));
    let count = |phrase| log.iter().filter(|line| line.contains(phrase)).count();
    println!("{} stand-ins of {threads} threads joined, with {} warnings", count("joined"), count("warning"));
    println!("{FITS} results in {seconds:.1} s: {:.0} a second", FITS as f64 / seconds);
    println!("journal: {} MB", folder.path().join("journal").metadata()?.len() / 1_000_000);
    println!("{}", log.last().context("no log")?);
    Ok(())
}
