//! Times one chain of 1,000 + 1,000 sweeps on Friedman's data, on each kernel.
//!
//! `cargo bench -p bartsel-sampler -- [KERNEL] [ROWS PREDICTORS TREES MODEL]...`, where a model is `uniform`, `dirichlet`, `probit`,
//! `survival`, `ordinal` or `weighted`.
//!
//! A shared machine's speed drifts. So the fits that are compared take turns, and each ratio is a median over rounds.

use std::time::Instant;

use bartsel_sampler::{CutRule, Cuts, Dataset, Fit, Intervals, Kernel, Response, Settings, SplitPrior, Structure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Each is run on every kernel.
const KERNEL_CASES: [&str; 6] = [
    "500 50 20 uniform",
    "500 50 50 uniform",
    "500 50 20 probit",
    "1000 200 200 uniform",
    "10000 100 50 uniform",
    "100000 100 50 uniform",
];
/// These are compared with each other, on the best kernel.
const MODEL_CASES: &str = "500 200 20 uniform  500 200 20 dirichlet  500 50 20 uniform  500 5000 20 uniform";

const MIN_ROUNDS: usize = 5;
const MIN_SECONDS: f64 = 10.0;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

struct Case {
    name: String,
    data: Dataset,
    settings: Settings,
}

fn friedman(rows: usize, predictors: usize, model: &str) -> Result<Dataset, bartsel_sampler::Error> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let x: Vec<Vec<f64>> = (0..predictors.max(5)).map(|_| (0..rows).map(|_| random.random()).collect()).collect();
    let respond = |row: usize| {
        let noise = (0..12).map(|_| random.random::<f64>()).sum::<f64>() - 6.0;
        let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|column| x[column][row]);
        10.0 * (std::f64::consts::PI * a * b).sin() + 20.0 * (c - 0.5).powi(2) + 10.0 * d + 5.0 * e + noise
    };
    let y: Vec<f64> = (0..rows).map(respond).collect();
    let bounded = |bounds: &dyn Fn(f64) -> [f64; 2]| Intervals::new(y.iter().copied().map(bounds).collect());
    let edges = [f64::NEG_INFINITY, 10.0, 14.4, 19.0, f64::INFINITY];
    let step = |y: f64| edges.partition_point(|&edge| edge < y);
    let response = match model {
        "probit" => Response::Binary(y.iter().map(|&y| y > 14.4).collect()),
        "survival" => Response::Intervals(bounded(&|y| if y < 16.0 { [y, y] } else { [16.0, f64::INFINITY] })?),
        "ordinal" => Response::Intervals(bounded(&|y| [edges[step(y) - 1], edges[step(y)]])?),
        _ => Response::Continuous(y),
    };
    let mut structure = Structure::default();
    structure.weights = (model == "weighted").then(|| (0..rows).map(|row| [0.5, 1.0, 1.5][row % 3]).collect());
    let columns = x.iter().map(|x| Cuts::choose(x, CutRule::Auto, 100).column(x)).collect();
    Dataset::new(columns, response)?.with_structure(structure)
}

fn case(words: &[&str; 4]) -> Outcome<Case> {
    let [rows, predictors, trees, model] = *words;
    let mut settings = Settings::default();
    settings.trees = trees.parse()?;
    if model == "dirichlet" {
        settings.prior = SplitPrior::Dirichlet;
    }
    let data = friedman(rows.parse()?, predictors.parse()?, model)?;
    Ok(Case { name: words.join(" "), data, settings })
}

/// A fit's seconds, and its mean leaves a tree.
fn time(case: &Case, kernel: Kernel, seed: u64) -> Outcome<(f64, f64)> {
    let mut fit = Fit::new(seed, case.settings.clone());
    fit.outputs.importance = true;
    let start = Instant::now();
    let splits: f32 = fit.run(&case.data, kernel, &Default::default())?.importance.splits.iter().sum();
    Ok((start.elapsed().as_secs_f64(), 1.0 + f64::from(splits) / f64::from(case.settings.trees)))
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Prints a line for each case on each kernel, with its time over that of the first.
fn compare(cases: &str, kernels: &[Kernel]) -> Outcome<()> {
    let words: Vec<&str> = cases.split_whitespace().collect();
    let cases = words.as_chunks().0.iter().map(case).collect::<Outcome<Vec<_>>>()?;
    let entrants = || cases.iter().flat_map(|case| kernels.iter().map(move |&kernel| (case, kernel)));
    let (start, mut rounds) = (Instant::now(), Vec::new());
    while rounds.len() < MIN_ROUNDS || start.elapsed().as_secs_f64() < MIN_SECONDS {
        let seed = rounds.len() as u64;
        rounds.push(entrants().map(|(case, kernel)| time(case, kernel, seed)).collect::<Outcome<Vec<_>>>()?);
    }
    for (place, (case, kernel)) in entrants().enumerate() {
        let seconds = median(rounds.iter().map(|round| round[place].0));
        let ratio = median(rounds.iter().map(|round| round[place].0 / round[0].0));
        let leaves = median(rounds.iter().map(|round| round[place].1));
        let step = seconds * 1e9 / (case.settings.sweeps() * u64::from(case.settings.trees)) as f64;
        println!("{} {} {:.1} {ratio:.2} {step:.0} {leaves:.1}", case.name, kernel.name(), seconds * 1e3);
    }
    Ok(())
}

fn main() -> Outcome<()> {
    let mut words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let mut kernels = if words.len() % 4 == 1 { vec![words.remove(0).parse()?] } else { Kernel::available() };
    kernels.reverse();
    println!("rows predictors trees model kernel ms ratio ns/step leaves/tree");
    if !words.is_empty() {
        return compare(&words.join(" "), &kernels);
    }
    KERNEL_CASES.iter().try_for_each(|case| compare(case, &kernels))?;
    compare(MODEL_CASES, &kernels[..1])
}
