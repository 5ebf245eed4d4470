//! A batch on a thousand cores: whether the scheduler keeps them busy, and whether one coordinator keeps up.
//!
//! `cargo bench --bench crowd -- [ROWS PREDICTORS] [METHOD]`, with GNU time installed.
//!
//! A stand-in worker really runs one analysis, and notes each task's result and time. A coordinator then runs a plan of many
//! copies of it, and gets those results as fast as it can take them. Last, the real scheduler runs ten minutes of such
//! analyses in simulated time.

mod stand_in;

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bartsel::options::MethodName;
use bartsel_coordinator::scheduler::simulation::{Crowd, Scenario};
use bartsel_proto::{Assignment, Finished};
use bartsel_sampler::Kernel;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use stand_in::StandIn;

const CORES: usize = 1000;
const CORES_PER_WORKER: usize = 10;
const LATENCY: f64 = 0.001;
const SECONDS: f64 = 600.0;
const COPIES: usize = 100;
/// A coordinator that has asked for nothing for this long is waiting.
const QUIET: Duration = Duration::from_millis(200);

fn table(rows: usize, predictors: usize) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut text: String = (0..predictors).map(|place| format!("x{place},")).collect::<String>() + "y\n";
    for _ in 0..rows {
        let x: Vec<f64> = (0..predictors).map(|_| random.random()).collect();
        text.extend(x.iter().map(|value| format!("{value:.4},")));
        text += &format!("{:.4}\n", stand_in::friedman([0, 1, 2, 3, 4].map(|place| x[place]), random.random()));
    }
    text
}

/// Runs a real coordinator, with a journal and its outputs, for `worker`. Returns its seconds and its CPU seconds.
fn coordinate(folder: &Path, plan: &str, worker: impl AsyncFnOnce(StandIn) -> Result<()>) -> Result<[f64; 2]> {
    std::fs::write(folder.join("plan.toml"), plan)?;
    let mut coordinator = Command::new("/usr/bin/time")
        .args(["--format=%U %S", env!("CARGO_BIN_EXE_bartsel"), "batch", "plan.toml", "--out=out", "--overwrite"])
        .args([
            "--journal=journal",
            "--discard-journal",
            "--threads=0",
            "--listen=127.0.0.1:0",
            "--worker-timeout=3600",
        ])
        .current_dir(folder)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()?;
    let mut log = BufReader::new(coordinator.stderr.take().context("no log")?).lines().map_while(Result::ok);
    let address = log.find_map(|line| Some(line.split_once("address=")?.1.to_owned())).context("no address")?;
    let (start, log) = (Instant::now(), std::thread::spawn(move || log.last()));
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    runtime.block_on(async { worker(StandIn::join(format!("http://{address}"), CORES as u32).await?).await })?;
    ensure!(coordinator.wait()?.success(), "the coordinator failed");
    let usage = log.join().ok().flatten().context("no log")?;
    Ok([start.elapsed().as_secs_f64(), usage.split(' ').filter_map(|word| word.parse::<f64>().ok()).sum()])
}

fn main() -> Result<()> {
    let numbers: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    let [rows, predictors] = numbers.try_into().unwrap_or([2000, 2000]);
    let method = std::env::args().find(|word| MethodName::named(word).is_some()).unwrap_or("consensus".into());
    let plan =
        |copies| format!("[[analysis]]\ndata = 'data.csv'\nresponse = 'y'\nmethod = '{method}'\n").repeat(copies);
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("data.csv"), table(rows, predictors))?;

    let mut known: HashMap<_, Finished> = HashMap::new();
    let mut answer = |task: Assignment| {
        let key = (task.hash, task.work.identity());
        let result = known.get(&key).cloned().map_or_else(|| task.run(Kernel::best(), &Default::default()), Ok);
        result.map(|mut result| {
            result.id = task.id;
            known.entry(key).insert_entry(result).get().clone()
        })
    };
    let mut rounds = Vec::new();
    coordinate(folder.path(), &plan(1), async |worker| {
        worker.work_in_rounds(QUIET, &mut answer).await.map(|own| rounds = own.0)
    })?;
    let mut replay = |copies| {
        coordinate(folder.path(), &plan(copies), async |worker| {
            worker.work_in_rounds(Duration::ZERO, &mut answer).await.map(drop)
        })
    };
    // The difference leaves out what a batch does once, such as reading and sending the table.
    let (one, many) = (replay(1)?, replay(1 + COPIES)?);
    let [seconds, cpu_seconds] = [0, 1].map(|place| (many[place] - one[place]) / COPIES as f64);
    let (tasks, work) = (rounds.concat().len(), rounds.iter().flatten().sum::<f64>());
    let rate = CORES as f64 / work;
    println!("{method} at n = {rows}, p = {predictors}: {tasks} tasks in {} rounds, and {work:.1} s", rounds.len());
    println!("{CORES} cores finish {rate:.1} analyses a second");
    println!("this coordinator takes {:.1} a second, at {cpu_seconds:.3} CPU s each", 1.0 / seconds);

    let (workers, jobs) = (vec![CORES_PER_WORKER; CORES / CORES_PER_WORKER], (SECONDS * CORES as f64 / work) as usize);
    let scenario = Scenario {
        batches: rounds,
        spread: 0.2,
        workers,
        latency: LATENCY,
        fault_rate: 0.0,
        deadly_fit: None,
        attempts: 5,
    };
    let preparers = (rate * cpu_seconds).ceil() as usize + 1;
    let simulated = scenario.run_in(Crowd { jobs, preparation: cpu_seconds, preparers }, 1).seconds;
    let busy = 100.0 * work * jobs as f64 / simulated / CORES as f64;
    println!(
        "{jobs} analyses, with {preparers} cores for the coordinator: {simulated:.0} simulated seconds, {busy:.1}% busy"
    );
    Ok(())
}
