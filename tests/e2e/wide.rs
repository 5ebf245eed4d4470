//! Tables of more than 1,024 predictors, and `backward` by shares.

use std::fmt::Write;

use serde_json::json;

use crate::cluster::ANY_PORT;
use crate::support::{BRIEF, Random, Sandbox, assert_says, names, variable};

const WIDTH: usize = 2100;
const JOB: &str = "select data.csv --response y --burn-in 300 --draws 100";

/// x5 and x1500 act alone, x700 and x2050 only together, and x2000 follows x5.
fn planted(seed: u64, strength: f64) -> Sandbox {
    let (mut random, mut text) = (Random::new(seed), String::new());
    (0..WIDTH).for_each(|place| write!(text, "x{place},").unwrap());
    text += "y\n";
    for _ in 0..250 {
        let mut x: Vec<f64> = (0..WIDTH).map(|_| random.noise()).collect();
        x[2000] = 0.8 * x[5] + 0.6 * x[2000];
        x.iter().for_each(|value| write!(text, "{value:.2},").unwrap());
        writeln!(text, "{:.4}", strength * (x[5] - x[1500] + x[700] * x[2050]) + 0.5 * random.noise()).unwrap();
    }
    Sandbox::with(text)
}

#[test]
fn main_effects_and_a_pure_interaction_are_found_and_a_distant_bystander_is_not() {
    let result = planted(1, 1.0).json(JOB);
    assert_eq!(names(&result["selected"]), ["x5", "x700", "x1500", "x2050"]);
    assert_eq!(result["interactions"][0]["variables"], json!(["x700", "x2050"]));
    assert!(variable(&result, "x700")["scores"]["inclusion"].as_f64() > Some(0.5));
    assert!(result["fit"]["r_squared"].as_f64() > Some(0.5) && result["pairs_scanned"].is_null());
}

#[test]
fn noise_selects_nothing_and_its_fit_is_not_flattered() {
    let result = planted(2, 0.0).json(JOB);
    assert!(names(&result["selected"]).is_empty() && result["fit"]["r_squared"].as_f64() < Some(0.02));
}

#[test]
fn a_partial_scan_of_pairs_is_stated() {
    let sandbox = planted(1, 1.0);
    let printed = sandbox.output(&format!("{JOB} --pair-share 0.1 --out out"));
    assert_says(&printed, &["23.8% of all other pairs", "--pair-share"]);
    assert_says(&sandbox.text("out/report.html"), &["23.8% of all other pairs", "leading 2000 of 2100"]);
    assert_says(&sandbox.text("out/result.json"), &["\"pairs_scanned\": 0.237"]);
}

#[test]
fn many_slots_and_a_killed_worker_change_no_byte() {
    let sandbox = planted(1, 1.0);
    let expected = sandbox.output(&format!("{JOB} --format json --threads 1"));
    let coordinator = sandbox.coordinator(JOB, ANY_PORT);
    let address = coordinator.address("listen");
    let victim = sandbox.start(&format!("worker --connect {address} --threads 40"));
    coordinator.wait_for_metric("fits_finished_total", 30.0);
    drop(victim);
    let _survivor = sandbox.start(&format!("worker --connect {address} --threads 40"));
    assert_eq!(coordinator.wait().succeeded(), expected);
}

#[test]
fn the_other_methods_find_the_main_effects_from_sparse_results() {
    let sandbox = planted(1, 1.0);
    let backward = format!("backward --screen 6 {BRIEF}");
    for method in ["permute --permutations 20 --repetitions 4", "dart --burn-in 20000 --chains 2", &backward] {
        let result = sandbox.json(&format!("select data.csv --response y --method {method}"));
        assert!(names(&result["selected"]).contains(&"x1500"), "{method}: {}", result["selected"]);
    }
}

#[test]
fn only_the_leaders_of_a_very_wide_table_are_in_the_json_and_all_are_in_the_csv() {
    let (sandbox, mut random, width) = (Sandbox::new(), Random::new(1), 100_001);
    sandbox.write("set.fam", (0..16).map(|row| format!("f p{row} 0 0 1 {row}.5\n")).collect::<String>());
    sandbox.write("set.bim", (0..width).map(|place| format!("1 rs{place} 0 {place} A C\n")).collect::<String>());
    let genotypes = (0..4 * width).map(|_| (256.0 * random.uniform()) as u8);
    sandbox.write("set.bed", Vec::from_iter([0x6C, 0x1B, 0x01].into_iter().chain(genotypes)));
    let result = sandbox.json(&format!("fit set.bed --response PHENOTYPE --chains 1 {BRIEF} --out out"));
    let listed = result["variables"].as_array().unwrap();
    assert_eq!((listed.len(), result["variables_omitted"].as_u64()), (1000, Some(width + 5 - 1000)));
    assert!(listed.iter().all(|variable| variable["name"] == format!("rs{}", variable["place"].as_u64().unwrap() - 5)));
    assert_eq!(sandbox.text("out/variables.csv").lines().count() as u64, 1 + width + 5);
    assert!(sandbox.read("out/report.html").len() < 2 << 20);
}

#[test]
fn backward_can_drop_a_share_at_each_step() {
    let job = "select data.csv --response y --method backward --drop-share 0.5 --burn-in 200 --draws 100";
    let result = Sandbox::simulated("cc1 --rows 300 --predictors 100").json(job);
    let sizes = result["path"].as_array().unwrap().iter().map(|step| step["predictors"].as_u64().unwrap());
    assert!(sizes.eq([100, 50, 25].into_iter().chain((1..=20).rev())));
    let rank = |place: usize| variable(&result, &format!("x{place}"))["scores"]["rank"].as_f64().unwrap() as usize;
    let mut ranks: Vec<usize> = (1..=100).map(rank).collect();
    assert!(ranks[3] <= 5);
    ranks.sort_unstable();
    assert!(ranks.into_iter().eq(1..=100));
}
