//! Speed-ups on a cluster. Each job is really run, with its fits timed, and is then replayed on the real scheduler in
//! simulated time. Reading the data and sending it to the workers are left out.
//!
//! `cargo bench --bench speedup -- [default|backward] [ROWS PREDICTORS]`

use std::collections::HashMap;

use anyhow::{Result, ensure};
use bartsel_coordinator::scheduler::simulation::{Cue, Scenario};
use bartsel_coordinator::{Backward, Consensus, Engine, EngineOptions, Job, Method};
use bartsel_sampler::{CutRule, Cuts, Dataset, Fit, Holdout, Kernel, Loss, Response, Settings};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const RUNS: usize = 5;
const CORES: [usize; 3] = [50, 200, 500];
/// With more predictors, `backward` would take hours. Short fits then choose its winners.
const MOST_FITTED_WHOLE: usize = 300;
const CORES_PER_WORKER: usize = 10;
const LATENCY: f64 = 0.001;

/// Friedman's function of five uniform predictors.
fn data(rows: usize, predictors: usize) -> Result<Dataset> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut draw = || (0..rows).map(|_| random.random()).collect::<Vec<f64>>();
    let (x, noise): (Vec<_>, _) = ((0..5).map(|_| draw()).collect(), draw());
    let y = (0..rows).map(|row| {
        let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|place| x[place][row]);
        10.0 * (std::f64::consts::PI * a * b).sin()
            + 20.0 * (c - 0.5).powi(2)
            + 10.0 * d
            + 5.0 * e
            + 12_f64.sqrt() * noise[row]
    });
    let bin = |values: &[f64]| Cuts::choose(values, CutRule::Quantile, 100).column(values);
    let columns = x.iter().map(|values| bin(values)).chain((5..predictors).map(|_| bin(&draw())));
    Ok(Dataset::new(columns.collect(), Response::Continuous(y.collect()))?)
}

fn rehearse(method: &Method, settings: Settings, data: Dataset, cores: usize) -> Result<Vec<Cue>> {
    let engine = Engine::start(EngineOptions::new(std::thread::available_parallelism()?.into()))?;
    let (job, mut outcome) = (Job::new(engine.executor(), data, settings, 1), Ok(()));
    let cues = engine.executor().rehearse(cores, || outcome = method.run(&job).map(drop));
    Ok(outcome.map(|()| cues)?)
}

/// A fit that was withdrawn before it was timed takes no time.
fn replay(cues: &[Cue], cores: usize) -> f64 {
    let workers = vec![CORES_PER_WORKER.min(cores); cores.div_ceil(CORES_PER_WORKER)];
    let scenario = Scenario {
        batches: Vec::new(),
        fit_seconds: 0.0,
        spread: 0.0,
        workers,
        latency: LATENCY,
        fault_rate: 0.0,
        deadly_fit: None,
        attempts: 5,
    };
    scenario.replay(cues, 1).seconds
}

/// The tasks that a method waited for, and the seconds of those and of its own work.
fn work_of(cues: &[Cue]) -> (usize, f64) {
    let (mut lengths, mut tasks, mut total) = (HashMap::new(), 0, 0.0);
    for cue in cues {
        match *cue {
            Cue::Submit { task, seconds, .. } => drop(lengths.insert(task, seconds.unwrap_or(0.0))),
            Cue::Await(task) => (tasks, total) = (tasks + 1, total + lengths[&task]),
            Cue::Think(seconds) => total += seconds,
            Cue::Withdraw(_) => {}
        }
    }
    (tasks, total)
}

/// A machine's speed drifts, so both sides of each ratio come from one run.
fn default(rows: usize, predictors: usize) -> Result<()> {
    let method = Method::Consensus(Consensus::default());
    let run = |cores| rehearse(&method, method.default_settings(), data(rows, predictors)?, cores);
    let (needed, _) = work_of(&run(1)?);
    println!("the default at n = {rows}, p = {predictors}: {needed} tasks");
    for _ in 0..RUNS {
        let cues = run(CORES[2])?;
        let (tasks, work) = work_of(&cues);
        ensure!(tasks == needed, "{tasks} tasks were waited for, so wrong guesses would count as work");
        let describe = |cores| {
            let seconds = replay(&cues, cores);
            format!("{seconds:.3} s on {cores} ({:.0}% efficient)", 100.0 * work / seconds / cores as f64)
        };
        println!("{work:.0} s on one core, {}", CORES.map(describe).join(", "));
    }
    Ok(())
}

/// Most guesses are withdrawn untimed, so every fit takes its time from a sample of fits, in proportion to its sweeps.
fn backward(rows: usize, predictors: usize) -> Result<()> {
    let (method, sample) = (Method::Backward(Backward::default()), data(rows, predictors)?);
    let time = |seed| {
        let (mut fit, start) = (Fit::new(seed, method.default_settings()), std::time::Instant::now());
        (fit.holdout, fit.outputs.loss) = (Some(Holdout::new(1, 0.8)), Some(Loss::PosteriorMean));
        fit.run(&sample, Kernel::best(), &Default::default()).map(|_| start.elapsed().as_secs_f64())
    };
    let mut times = (0..101).map(time).collect::<Result<Vec<_>, _>>()?;
    times.sort_by(f64::total_cmp);
    let (fit_seconds, spread) = (times[50], (times[95] - times[5]) / times[50] / 2.0);

    let mut settings = method.default_settings();
    if predictors > MOST_FITTED_WHOLE {
        (settings.burn_in, settings.draws, settings.sigma_estimate) = (20, 10, Some(3.0));
    }
    let fits = predictors * (predictors + 3) / 2 - 1;
    println!("backward at p = {predictors}: {fits} fits of {:.0} ms ± {:.0}%", 1e3 * fit_seconds, 100.0 * spread);
    let (mut cues, mut random) = (rehearse(&method, settings, sample, 1000)?, ChaCha8Rng::seed_from_u64(1));
    for (name, fit_seconds) in [("as measured", fit_seconds), ("if fits were 100 times as long", 100.0 * fit_seconds)] {
        let mut whole = None;
        for cue in &mut cues {
            if let Cue::Submit { work, seconds, .. } = cue {
                let share = *work / *whole.get_or_insert(*work);
                *seconds = Some(share * fit_seconds * (1.0 + spread * random.random_range(-1.0..1.0)));
            }
        }
        println!("1000 cores, {name}: {:.0} times as fast", fits as f64 * fit_seconds / replay(&cues, 1000));
    }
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
