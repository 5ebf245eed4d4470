//! Speed-ups on a cluster, on the real scheduler in simulated time. Sending the data to the workers is left out.
//!
//! `cargo bench --bench speedup -- [default|backward] [ROWS PREDICTORS]`

mod stand_in;

use std::time::{Duration, Instant};

use anyhow::Result;
use bartsel_coordinator::scheduler::simulation::Scenario;
use bartsel_coordinator::{Backward, Consensus, Engine, EngineOptions, Job, Method, Server};
use bartsel_proto::Assignment;
use bartsel_sampler::{CutRule, Cuts, Dataset, Fit, Holdout, Kernel, Loss, Response};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use stand_in::{StandIn, friedman};

/// A method that has asked for nothing for this long is waiting.
const QUIET: Duration = Duration::from_millis(400);
const CORES_PER_WORKER: usize = 10;
const LATENCY: f64 = 0.001;

/// Friedman's function of five uniform predictors.
fn data(rows: usize, predictors: usize) -> Result<Dataset> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut draw = || (0..rows).map(|_| random.random()).collect::<Vec<f64>>();
    let (x, noise): (Vec<_>, _) = ((0..5).map(|_| draw()).collect(), draw());
    let y = (0..rows).map(|row| friedman([0, 1, 2, 3, 4].map(|place| x[place][row]), noise[row]));
    let bin = |values: &[f64]| Cuts::choose(values, CutRule::Quantile, 100).column(values);
    let columns = x.iter().map(|values| bin(values)).chain((5..predictors).map(|_| bin(&draw())));
    Ok(Dataset::new(columns.collect(), Response::Continuous(y.collect()))?)
}

fn seconds_on(cores: usize, batches: Vec<Vec<f64>>, spread: f64) -> f64 {
    let workers = vec![CORES_PER_WORKER; cores / CORES_PER_WORKER];
    Scenario { batches, spread, workers, latency: LATENCY, fault_rate: 0.0, deadly_fit: None, attempts: 5 }
        .run(1)
        .seconds
}

async fn observe(address: String) -> Result<(Vec<Vec<f64>>, f64)> {
    let run = |task: Assignment| task.run(Kernel::best(), &Default::default());
    StandIn::join(address, 4096).await?.work_in_rounds(QUIET, run).await
}

/// The job is really run. In the replay a round waits for all of the one before, which a real cluster need not.
fn default(rows: usize, predictors: usize) -> Result<()> {
    let (method, mut options) = (Method::Consensus(Consensus::default()), EngineOptions::new(0));
    options.worker_timeout = Duration::from_secs(3600);
    let (engine, runtime) = (Engine::start(options)?, tokio::runtime::Runtime::new()?);
    let (_inside, listener) = (runtime.enter(), bartsel::listen("127.0.0.1:0")?);
    let observer = runtime.spawn(observe(format!("http://{}", listener.local_addr()?)));
    let _server = Server::start(engine.executor(), listener.try_into()?, None)?;
    method.run(&Job::new(engine.executor(), data(rows, predictors)?, method.default_settings(), 1))?;
    engine.finish(true)?;
    let (rounds, serial) = runtime.block_on(observer)??;
    let (tasks, count) = (rounds.concat(), rounds.len());
    let work = serial + tasks.iter().sum::<f64>();
    println!("n = {rows}, p = {predictors}: {} tasks in {count} rounds, {work:.0} s on one core", tasks.len());
    for cores in [50, 200, 500] {
        let seconds = serial + seconds_on(cores, rounds.clone(), 0.0);
        println!("{seconds:.2} s on {cores} ({:.0}% efficient)", 100.0 * work / seconds / cores as f64);
    }
    Ok(())
}

/// Every fit takes its time from a sample of real ones.
fn backward(rows: usize, predictors: usize) -> Result<()> {
    let (method, sample) = (Method::Backward(Backward::default()), data(rows, predictors)?);
    let time = |seed| {
        let (mut fit, start) = (Fit::new(seed, method.default_settings()), Instant::now());
        (fit.holdout, fit.outputs.loss) = (Some(Holdout::new(1, 0.8)), Some(Loss::PosteriorMean));
        fit.run(&sample, Kernel::best(), &Default::default()).map(|_| start.elapsed().as_secs_f64())
    };
    let mut times = (0..101).map(time).collect::<Result<Vec<_>, _>>()?;
    times.sort_by(f64::total_cmp);
    let (seconds, spread) = (times[50], (times[95] - times[5]) / times[50] / 2.0);
    // Each step has a fit without each predictor, and the winner of the step before.
    let steps: Vec<_> =
        (2..=predictors).rev().map(|left| left + 1).chain([1]).map(|fits| vec![seconds; fits]).collect();
    let fits = steps.concat().len();
    println!("backward at p = {predictors}: {fits} fits of {:.0} ms ± {:.0}%", 1e3 * seconds, 100.0 * spread);
    println!("1000 cores: {:.0} times as fast", fits as f64 * seconds / seconds_on(1000, steps, spread));
    Ok(())
}

fn main() -> Result<()> {
    let numbers: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    if std::env::args().any(|word| word == "backward") {
        let [rows, predictors] = numbers.try_into().unwrap_or([500, 200]);
        return backward(rows, predictors);
    }
    let [rows, predictors] = numbers.try_into().unwrap_or([500, 100_000]);
    default(rows, predictors)
}
