//! The speed-up of `backward` on a cluster, from the real scheduler in simulated time.
//!
//! `cargo bench --bench speedup`

use bartsel_coordinator::scheduler::simulation::Scenario;

const FIT_SECONDS: f64 = 0.05;
const CORES_PER_WORKER: usize = 10;
const CORES: [usize; 5] = [10, 30, 100, 300, 1000];

fn main() {
    println!("| p | fits | {} |", CORES.map(|cores| format!("{cores} cores")).join(" | "));
    for predictors in [200, 1000] {
        // Each step has a candidate for every predictor left, and the last winner's LOO fit beside them.
        let batches: Vec<usize> = (1..=predictors).rev().map(|left| if left > 1 { left + 1 } else { 1 }).collect();
        let fits: usize = batches.iter().sum();
        let speedup = |cores: usize| {
            let scenario = Scenario {
                batches: batches.clone(),
                fit_seconds: FIT_SECONDS,
                spread: 0.1,
                workers: vec![CORES_PER_WORKER; cores / CORES_PER_WORKER],
                latency: 0.001,
                fault_rate: 0.0,
                deadly_fit: None,
                attempts: 5,
            };
            format!("{:.1}", fits as f64 * FIT_SECONDS / scenario.run(1).seconds)
        };
        println!("| {predictors} | {fits} | {} |", CORES.map(speedup).join(" | "));
    }
}
