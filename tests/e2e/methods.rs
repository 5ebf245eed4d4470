//! What each method selects, and that nothing but the data, the settings and the seed decides it.

use bartsel_sampler::Kernel;
use serde_json::{Value, json};

use crate::support::{EVERY_JOB, Random, Sandbox, Sheet, names, variable};

const FRIEDMAN: [&str; 5] = ["x1", "x2", "x3", "x4", "x5"];

#[test]
fn output_is_the_same_for_any_threads_and_any_kernel() {
    let mixed = Sheet::patients();
    let binary = mixed.clone().respell("y", |_, y| (y.parse::<f64>().unwrap() > 6.0).to_string());
    for sandbox in [mixed, binary].map(|sheet| Sandbox::with(sheet.csv())) {
        for job in EVERY_JOB {
            let expected = sandbox.output(&format!("{job} --format json --threads 1"));
            for (threads, kernel) in (2..).zip(Kernel::available()) {
                let setup = format!("export BARTSEL_SIMD={}", kernel.name());
                let run = sandbox.start_after(&setup, &format!("{job} --format json --threads {threads}"));
                assert_eq!(run.wait().succeeded(), expected, "{job} on {}", kernel.name());
            }
            let scores = |seed: u64| sandbox.output(&format!("{job} --format csv --seed {seed}"));
            // backward's scores are only ranks, so its seed shows in its path.
            let path = |seed: u64| sandbox.json(&format!("{job} --seed {seed}"))["path"].clone();
            assert!(scores(1) != scores(2) || path(1) != path(2), "{job}");
        }
    }
}

#[test]
fn every_method_finds_friedmans_predictors_for_either_response() {
    for scenario in ["cc1", "bc1"] {
        for method in ["consensus --chains 4", "dart", "vc --chains 3", "backward --trees 20 --draws 300"] {
            let sandbox = Sandbox::simulated(&format!("{scenario} --predictors 12"));
            let result = sandbox.json(&format!("select data.csv --response y --method {method}"));
            let selected = names(&result["selected"]);
            assert!(FRIEDMAN.iter().all(|name| selected.contains(name)), "{scenario}, {method}: {selected:?}");
            let most = if method.starts_with("consensus") || method.starts_with("vc") { 7 } else { 11 };
            assert!(selected.len() <= most, "{scenario}, {method}: {selected:?}");
        }
    }
}

/// With 12 predictors, the 20 or so splits of a fit would use any of them more often than the threshold.
#[test]
fn abc_finds_friedmans_predictors_and_little_else() {
    for scenario in ["cc1", "bc1"] {
        let result = Sandbox::simulated(scenario).json("select data.csv --response y --method abc");
        let selected = names(&result["selected"]);
        assert!(FRIEDMAN.iter().all(|name| selected.contains(name)) && selected.len() <= 7, "{scenario}: {selected:?}");
    }
}

#[test]
fn the_test_for_any_signal_sees_pure_interactions_in_a_binary_response() {
    for seed in [1001, 1002] {
        let sandbox = Sandbox::simulated(&format!("bc2 --predictors 200 --seed {seed}"));
        let result = sandbox.json("select data.csv --response y --chains 1 --burn-in 100 --draws 10");
        assert_eq!(result["signal"]["found"], true, "{seed}");
    }
}

#[test]
fn consensus_finds_pure_interactions_among_many_and_names_the_pairs() {
    let result = Sandbox::simulated("cc2 --predictors 200").json("select data.csv --response y --chains 6");
    assert_eq!(names(&result["selected"]), ["x1", "x4", "x7", "x10"]);
    let mut pairs: Vec<_> = (0..2).map(|place| names(&result["pairs"][place]["variables"])).collect();
    pairs.sort();
    assert_eq!(pairs, [["x1", "x4"], ["x7", "x10"]]);
    assert_eq!(variable(&result, "x1")["verdict"], "selected");
    assert_eq!(variable(&result, "x100")["verdict"], "not_selected");
}

#[test]
fn consensus_seldom_selects_from_noise_and_says_so() {
    for scenario in ["noise", "binary-noise"] {
        let is_empty = |seed: &u32| {
            let sandbox = Sandbox::simulated(&format!("{scenario} --rows 200 --predictors 20 --seed {seed}"));
            sandbox.output(EVERY_JOB[0]).starts_with("Nothing is selected")
        };
        // At a true rate of 0.05, more than 6 of 40 runs select something with probability 0.003.
        assert!((1..=40).filter(is_empty).count() >= 34, "{scenario}");
    }
}

#[test]
fn consensus_names_the_copies_that_stand_in_for_each_other() {
    let sheet = Sheet::generate("a,b,other,y", 300, 1, |random| {
        let x = random.noise();
        format!("{x},{x},{},{}", random.noise(), 2.0 * x + random.noise())
    });
    let result = Sandbox::with(sheet.csv()).json("select data.csv --response y");
    assert_eq!(names(&result["stand_ins"][0]["variables"]), ["a", "b"]);
    assert!(result["correlated"][0]["correlation"].as_f64().unwrap() > 0.99);
}

#[test]
fn backward_reports_its_whole_path_and_both_choices() {
    let sandbox = Sandbox::simulated("cc1 --predictors 30 --rows 300");
    let result = sandbox.json("select data.csv --response y --method backward --screen 8 --trees 20 --draws 300");
    let path = result["path"].as_array().unwrap();
    let number = |step: &Value, field: &str| step[field].as_f64().unwrap();
    assert!(path.iter().map(|step| step["predictors"].as_u64().unwrap()).eq((1..=8).rev()));
    assert!(path[1..].iter().all(|step| step["dropped"].is_string() && number(step, "test_error") > 0.0));

    let best = path.iter().max_by(|a, b| number(a, "elpd").total_cmp(&number(b, "elpd"))).unwrap();
    let near = path.iter().rfind(|step| number(step, "elpd") >= number(best, "elpd") - number(best, "elpd_se"));
    assert_eq!(best["predictors"], names(&result["selected"]).len());
    assert_eq!(near.unwrap()["predictors"], names(&result["selections"]["within_one_se"]).len());
    assert!(FRIEDMAN.iter().all(|name| names(&result["selections"]["within_one_se"]).contains(name)));
}

/// How often each of a 30-level category, a half-missing column, and an irrelevant one of each is selected.
fn times_selected(replications: u64, effect: f64) -> [usize; 4] {
    let columns = ["site", "gappy", "other_site", "other_gappy"];
    let mut counts = [0; 4];
    for seed in 0..replications {
        let sheet = Sheet::generate(&format!("{},a,b,c,d,e,f,y", columns.join(",")), 250, seed, |random| {
            let gappy = |random: &mut Random| if random.below(2) == 0 { f64::NAN } else { random.uniform() };
            let (site, x) = (random.below(30), gappy(random));
            let y = effect * (f64::from(site % 2) + f64::from(x > 0.5)) + random.noise();
            let plain: String = (0..6).map(|_| format!("{},", random.uniform())).collect();
            format!("s{site},{x},s{},{},{plain}{y}", random.below(30), gappy(random))
        });
        let job = "select data.csv --response y --method permute --permutations 39 --burn-in 150 --draws 150";
        let result = Sandbox::with(sheet.csv()).json(&format!("{job} --seed {seed}"));
        for (count, name) in counts.iter_mut().zip(columns) {
            *count += usize::from(variable(&result, name)["selected"] == true);
        }
    }
    println!("effect {effect}: {counts:?} of {replications}");
    counts
}

#[test]
fn permute_keeps_its_level_on_categories_and_gappy_columns() {
    // At a true rate of 0.05, 60 runs select more than 8 times with probability 0.003.
    assert!(times_selected(60, 0.0).iter().all(|&count| count <= 8));
}

#[test]
fn the_global_thresholds_keep_their_level_over_all_variables_at_once() {
    let rules = ["mi", "mi_global_max", "mi_global_se", "vip_global_max", "vip_global_se"];
    let mut runs_with_any = [0; 5];
    for seed in 0..100 {
        let sheet = Sheet::generate("a,b,c,d,e,f,g,h,i,j,y", 60, seed, |random| {
            (0..11).map(|_| random.noise().to_string()).collect::<Vec<_>>().join(",")
        });
        let job = "--method permute --alpha 0.1 --repetitions 1 --permutations 300 --trees 10 --burn-in 20 --draws 40";
        let result = Sandbox::with(sheet.csv()).json(&format!("select data.csv --response y {job} --seed {seed}"));
        for (count, rule) in runs_with_any.iter_mut().zip(rules) {
            *count += usize::from(!names(&result["selections"][rule]).is_empty());
        }
    }
    // At a true rate of 0.1, 100 runs give more than 20 with probability 0.001. Ten local tests give about 65.
    assert!(
        runs_with_any[0] > 40 && runs_with_any[1..].iter().all(|count| (2..=20).contains(count)),
        "{runs_with_any:?}"
    );
}

#[test]
fn permute_finds_a_relevant_category_and_a_relevant_gappy_column() {
    let [site, gappy, other_site, other_gappy] = times_selected(20, 2.0);
    assert!(site >= 16 && gappy >= 16 && other_site + other_gappy <= 2);
}

#[test]
fn a_study_puts_its_figures_beside_the_published_ones() {
    let result = Sandbox::new().json("study --scenario cc1 --predictors 50 --method dart --replications 4");
    let row = &result["results"][0];
    assert_eq!((&row["method"], &row["replications"], &row["recall"]), (&json!("dart-20"), &json!(4), &json!(1.0)));
    assert!(row["precision_se"].is_number() && row["published"]["precision"].is_number());
}

#[test]
fn a_study_scores_several_thresholds_from_the_same_fits() {
    let (sandbox, job) = (Sandbox::new(), EVERY_JOB[8]);
    let both = sandbox.json(&format!("{job} --thresholds 0.2,0.9"));
    for (place, threshold) in [0.2, 0.9].into_iter().enumerate() {
        let alone = sandbox.json(&format!("{job} --threshold {threshold}"));
        assert_eq!(both["results"][place]["f1"], alone["results"][0]["f1"]);
    }
    assert_ne!(both["results"][0]["f1"], both["results"][1]["f1"]);
    sandbox.assert_refused(&format!("{job} --thresholds 0.5,5"), &["--thresholds", "not 5"]);
}

#[test]
fn a_dry_run_counts_the_fits_that_the_real_run_makes() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    for job in EVERY_JOB {
        let estimate = sandbox.json(&format!("{job} --dry-run"));
        let (planned, made) = (estimate["fits"].as_f64().unwrap(), sandbox.run(job).logged("fits"));
        // The default has a step for each finding, and cannot know how many it will make.
        let slack = if job.starts_with("select") && !job.contains("--method") { 0.25 * planned } else { 0.0 };
        assert!((planned - made).abs() <= slack, "{job}: {planned} and {made}");
        assert!(estimate["core_hours"].as_f64().unwrap() > 0.0);
    }
}

#[test]
fn impossible_settings_are_refused_by_name() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    for (options, cause) in [
        ("--trees 0", "trees"),
        ("--draws 0", "draws"),
        ("--k nan", "k must"),
        ("--method permute --alpha 1.5", "alpha"),
        ("--permutations 5 --compat 0.1", "permutations"),
        ("--fdr 0", "fdr"),
        ("--fdr 0.1 --method dart", "--method consensus"),
        ("--transform log", "row"),
        ("--method abc --keep-share 0", "keep-share"),
        ("--method backward --train-share 1", "train-share"),
        ("--threads 0", "--listen"),
        ("--method magic", "consensus"),
    ] {
        sandbox.assert_refused(&format!("select data.csv --response y {options}"), &[cause]);
    }
    let run = sandbox.start_after("export BARTSEL_SIMD=mmx", "select data.csv --response y");
    run.wait().assert_failed(2, &["BARTSEL_SIMD", "portable"]);
    sandbox.assert_refused("simulate cc2 --predictors 3", &["at least 10"]);
}
