//! Times one chain of 1,000 + 1,000 sweeps on Friedman's data, on each kernel.
//!
//! `cargo bench -p bartsel-sampler -- [KERNEL] [ROWS PREDICTORS TREES uniform|dirichlet|probit]`

use std::time::Instant;

use bartsel_sampler::{CutRule, Cuts, Dataset, Fit, Kernel, Response, Settings, SplitPrior};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const CASES: &str = "500 50 20 uniform  500 50 50 uniform  500 50 20 probit  1000 200 200 uniform
    10000 100 50 uniform  100000 100 50 uniform  500 200 20 uniform  500 200 20 dirichlet  500 5000 20 uniform";

fn friedman(rows: usize, predictors: usize, binary: bool) -> Result<Dataset, bartsel_sampler::Error> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let x: Vec<Vec<f64>> = (0..predictors.max(5)).map(|_| (0..rows).map(|_| random.random()).collect()).collect();
    let respond = |row: usize| {
        let noise = (0..12).map(|_| random.random::<f64>()).sum::<f64>() - 6.0;
        let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|column| x[column][row]);
        10.0 * (std::f64::consts::PI * a * b).sin() + 20.0 * (c - 0.5).powi(2) + 10.0 * d + 5.0 * e + noise
    };
    let y: Vec<f64> = (0..rows).map(respond).collect();
    let response =
        if binary { Response::Binary(y.iter().map(|&y| y > 14.4).collect()) } else { Response::Continuous(y) };
    Dataset::new(x.iter().map(|x| Cuts::choose(x, CutRule::Auto, 100).column(x)).collect(), response)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let kernels = if words.len() % 4 == 1 { vec![words.remove(0).parse()?] } else { Kernel::available() };
    if words.is_empty() {
        words = CASES.split_whitespace().map(String::from).collect();
    }
    println!("rows predictors trees model kernel ms ns/step leaves/tree");
    for [rows, predictors, trees, model] in words.as_chunks().0 {
        let data = friedman(rows.parse()?, predictors.parse()?, model == "probit")?;
        let mut settings = Settings::default();
        settings.trees = trees.parse()?;
        if model == "dirichlet" {
            settings.prior = SplitPrior::Dirichlet;
        }
        for &kernel in &kernels {
            let (mut times, mut splits) = (Vec::new(), 0.0);
            while times.len() < 3 || times.iter().sum::<f64>() < 0.5 {
                let mut fit = Fit::new(times.len() as u64, settings.clone());
                fit.outputs.importance = true;
                let start = Instant::now();
                let summary = fit.run(&data, kernel, &Default::default())?;
                times.push(start.elapsed().as_secs_f64());
                splits += summary.importance.splits.iter().sum::<f32>();
            }
            times.sort_by(f64::total_cmp);
            let median = times[times.len() / 2];
            let step = median * 1e9 / (settings.sweeps() * u64::from(settings.trees)) as f64;
            let leaves = 1.0 + splits / (times.len() as f32 * settings.trees as f32);
            println!("{rows} {predictors} {trees} {model} {} {:.2} {step:.0} {leaves:.2}", kernel.name(), median * 1e3);
        }
    }
    Ok(())
}
