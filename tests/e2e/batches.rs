//! Many analyses in one job.

use std::collections::BTreeMap;

use crate::support::{BRIEF, Random, Sandbox, Sheet, assert_says};

const ROWS: usize = 120;

/// Response `yK` follows `xK`, up to the number of predictors. `flat` is constant, and `gaps` has blanks.
fn study(predictors: usize, responses: usize) -> Sandbox {
    let names = |letter: char, count: usize| (1..=count).map(|number| format!("{letter}{number},")).collect::<String>();
    let header = format!("{}{}flat,gaps", names('x', predictors), names('y', responses));
    let sheet = Sheet::generate(&header, ROWS, 1, |random| {
        let x: Vec<f64> = (0..predictors).map(|_| random.noise()).collect();
        let y: Vec<f64> = (0..responses).map(|place| 2.0 * x.get(place).unwrap_or(&0.0) + random.noise()).collect();
        x.iter().chain(&y).map(|value| format!("{value:.3},")).collect::<String>()
            + &format!("1,{:.3}", x[0] + random.noise())
    });
    Sandbox::with(sheet.respell("gaps", |row, cell| if row % 9 == 0 { "" } else { cell }.into()).csv())
}

fn files(sandbox: &Sandbox, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let entries = std::fs::read_dir(sandbox.path(folder)).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())).collect()
}

fn table(sandbox: &Sandbox, name: &str) -> Vec<BTreeMap<String, String>> {
    csv::Reader::from_path(sandbox.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

#[test]
fn each_response_gets_the_files_that_it_would_get_alone() {
    let sandbox = study(4, 3);
    for (command, own) in [("select", "--adjust x4"), ("select", "--method dart"), ("fit", "--keep-draws")] {
        let job = format!("{command} data.csv {own} {BRIEF}");
        sandbox.output(&format!("{job} --responses 'y*,gaps' --out all --threads 3"));
        for response in ["y1", "y3", "gaps"] {
            sandbox.output(&format!("{job} --response {response} --exclude 'y*,gaps' --out {response}"));
            assert!(files(&sandbox, response) == files(&sandbox, &format!("all/{response}")), "{job}: {response}");
        }
    }
}

#[test]
fn the_summary_has_every_selection_with_its_q_value_over_all_responses() {
    let sandbox = study(4, 8);
    let printed = sandbox.output(&format!("select data.csv --responses 'y*' --include 'x*' --out all {BRIEF}"));
    assert_says(&printed, &["8 of 8 analyses finished"]);
    let (analyses, selections) = (table(&sandbox, "all/summary.csv"), table(&sandbox, "all/selections.csv"));
    assert!(analyses.iter().map(|row| row["analysis"].clone()).eq((1..=8).map(|number| format!("y{number}"))));
    assert_eq!(selections.len(), analyses.iter().map(|row| row["selected"].parse::<usize>().unwrap()).sum::<usize>());
    let p_values = |row: &BTreeMap<String, String>| {
        let variables = table(&sandbox, &format!("all/{}/variables.csv", row["analysis"]));
        variables.into_iter().filter_map(|variable| variable["p_value"].parse::<f64>().ok())
    };
    let mut all: Vec<f64> = analyses.iter().flat_map(p_values).collect();
    all.sort_by(f64::total_cmp);
    assert_eq!(all.len(), 32);
    for row in &selections {
        let own: f64 = row["p_value"].parse().unwrap();
        let wanted = (1..)
            .zip(&all)
            .filter(|entry| *entry.1 >= own)
            .map(|(rank, p)| p * 32.0 / f64::from(rank))
            .fold(1.0, f64::min);
        assert!((row["overall_q_value"].parse::<f64>().unwrap() / wanted - 1.0).abs() < 1e-12, "{row:?}");
    }
    assert!((1..=4).all(|k| {
        selections.iter().any(|row| row["response"] == format!("y{k}") && row["variable"] == format!("x{k}"))
    }));
    assert_says(&sandbox.text("all/summary.html"), &["href=\"./y2/report.html\"", "overall q-value"]);
}

#[test]
fn in_a_plan_of_twenty_two_fail_by_themselves_and_only_they_run_again() {
    let sandbox = study(4, 18);
    std::fs::create_dir(sandbox.path("plans")).unwrap();
    let mut plan =
        String::from("[defaults]\ndata = '../data.csv'\ninclude = ['x*']\nburn-in = 60\ndraws = 60\nfdr = 0.1\n");
    plan += "[[analysis]]\nname = 'lost'\ndata = 'absent.csv'\nresponse = 'y1'\n[[analysis]]\nresponse = 'flat'\n";
    plan += "[[analysis]]\nname = 'model'\ncommand = 'fit'\nresponse = 'y1'\nsave = 'model.bart'\n";
    plan.extend((2..=18).map(|number| format!("[[analysis]]\nresponse = 'y{number}'\nseed = {number}\n")));
    sandbox.write("plans/night.toml", &plan);

    let dry = sandbox.run("batch plans/night.toml --dry-run --format csv");
    assert!(dry.code == Some(2) && dry.output.starts_with("fits,"));
    assert_says(&dry.log, &["lost cannot start", "flat cannot start"]);
    let ended = sandbox.run("batch plans/night.toml --out out");
    assert_eq!(ended.code, Some(2), "{}", ended.log);
    let rows = table(&sandbox, "out/summary.csv");
    assert_eq!(rows.iter().filter(|row| row["status"] == "done").count(), 18);
    for (row, cause) in rows.iter().zip(["absent.csv", "is constant"]) {
        assert_says(&row["error"], &[cause]);
        assert_says(&sandbox.text("out/summary.html"), &[cause]);
    }
    let alone = format!("select data.csv --response y7 --include 'x*' --fdr 0.1 --seed 7 {BRIEF} --format json");
    assert_eq!(sandbox.text("out/y7/result.json"), sandbox.output(&alone));
    sandbox.output(&format!("fit data.csv --response y1 --include 'x*' --save alone.bart {BRIEF}"));
    assert!(sandbox.read("alone.bart") == sandbox.read("out/model/model.bart"));

    // A result that is gone, changed or for other options is not taken for finished.
    std::fs::remove_file(sandbox.path("out/model/model.bart")).unwrap();
    sandbox.write("out/y2/result.json", sandbox.read("out/y3/result.json"));
    sandbox.write(
        "plans/night.toml",
        plan.replace("absent", "../data").replace("'flat'", "'gaps'").replace("seed = 4", "seed = 44"),
    );
    let again = sandbox.run("batch plans/night.toml --out out");
    again.succeeded();
    assert_eq!(again.log.matches("has finished already").count(), 15, "{}", again.log);
    assert!(!sandbox.run("batch plans/night.toml --out out --overwrite").log.contains("already"));
}

#[test]
fn a_folder_holds_nothing_of_an_earlier_analysis_of_its_name() {
    let sandbox = study(3, 2);
    let run = |own: &str| {
        let shared = "[defaults]\ndata = 'data.csv'\nburn_in = 60\ndraws = 60\ncommand = 'fit'\n";
        sandbox.write("plan.toml", format!("{shared}[[analysis]]\nresponse = 'y1'\n[[analysis]]\nname = 'y1'\n{own}"));
        sandbox.output("batch plan.toml --out out");
        files(&sandbox, "out/y1").into_keys().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        run("response = 'gaps'\nsave = 'm'\nkeep_draws = true"),
        "draws.parquet m report.html result.json variables.csv"
    );
    assert_eq!(run("response = 'y2'"), "report.html result.json variables.csv");
    assert_says(&sandbox.text("out/y1/result.json"), &["\"name\": \"y2\",\n    \"type\": \"continuous\"\n  }"]);
    sandbox.write("data.csv", sandbox.text("data.csv") + "1,1,1,1,,1,1\n");
    run("response = 'y2'");
    assert_says(&sandbox.text("out/y1/result.json"), &["dropped 1 row"]);
}

#[test]
fn a_plan_expands_responses_and_says_what_is_wrong_with_it() {
    let sandbox = study(3, 2);
    let run = |plan: &str| {
        sandbox.write("plan.toml", format!("[defaults]\ndata = 'data.csv'\nburn_in = 60\ndraws = 60\n{plan}"));
        sandbox.run("batch plan.toml --format csv")
    };
    let plan =
        "[[analysis]]\nname = 'a'\nresponses = ['y*']\ncontrast = { x3 = [-1, 1] }\n[[analysis]]\nresponse = 'y1'";
    let printed = run(plan).succeeded();
    assert!(
        printed.lines().skip(1).map(|line| line.split(',').next().unwrap()).eq(["a-y1", "a-y2", "y1"]),
        "{printed}"
    );
    run("[[analyses]]\nresponse = 'y1'").assert_failed(2, &["plan.toml: line 5", "[[analysis]]"]);
    run("[[analysis]]\nname = 'a'\n[[analysis]]\nname = 'a'").assert_failed(2, &["two analyses are named \"a\""]);
    for (line, cause) in [("fdrr = 0.1", "did you mean --fdr"), ("threads = 2", "whole batch"), ("save = 'm'", "fit")] {
        let ended = run(&format!("[[analysis]]\nresponse = 'y1'\n{line}\n[[analysis]]\nresponse = 'y2'"));
        assert_eq!(ended.code, Some(2));
        assert_says(&ended.output, &[cause, "y2,done"]);
    }
    sandbox.assert_refused("select data.csv --responses y1,yy", &["--responses", "\"yy\""]);
    sandbox.assert_refused("select data.csv --responses y1,y2 --adjust y2", &["\"y2\" is a covariate"]);
    assert_says(
        &sandbox.output(&format!("select data.csv --responses 'y*' --adjust y2 {BRIEF}")),
        &["1 of 1 analyses"],
    );
    sandbox.assert_refused("select data.csv --responses y1 --response y2", &["leave one out"]);
    sandbox.assert_refused("fit data.csv --responses 'y*' --out o --save ../m.bart", &["own folder"]);
    sandbox
        .assert_refused("select data.csv --response y1 --journal s3://bucket/j", &["--journal must be a local file"]);
}

#[test]
fn plinks_code_for_an_unknown_case_is_blanked_in_each_response() {
    let mut random = Random::new(2);
    let row = |row: usize| format!("f{row} p{row} {} {} {:.3}\n", row % 3, (row / 2) % 3, random.noise());
    let sandbox = Sandbox::with(format!("FID IID a b x\n{}", (0..ROWS).map(row).collect::<String>()));
    sandbox.output(&format!("select data.csv --responses a,b --out all {BRIEF}"));
    assert!(table(&sandbox, "all/summary.csv").iter().all(|row| row["rows"] == "80"));
}

#[test]
fn a_worker_gets_the_predictors_once_and_a_killed_coordinator_repeats_nothing() {
    let sandbox = study(300, 12);
    let job = format!("select data.csv --responses 'y*' --method dart --chains 3 {BRIEF}");
    sandbox.output(&format!("{job} --out alone"));
    let cluster = format!("{job} --out out --journal journal --threads 0 --metrics 127.0.0.1:0");
    let coordinator = sandbox.start(&format!("{cluster} --listen 127.0.0.1:0"));
    let address = coordinator.address("listen");
    let worker = sandbox.start(&format!("worker --connect {address} --threads 1 --stay --metrics 127.0.0.1:0"));
    coordinator.wait().succeeded();
    let bytes = worker.metric("worker_data_bytes_total");
    assert!(worker.log().matches("received a data set").count() == 12 && bytes < 4.0 * 300.0 * ROWS as f64, "{bytes}");
    drop(worker);

    let slow =
        cluster.replace("--chains 3", "--chains 40").replace("out --journal journal", "slow --journal slow.journal");
    let coordinator = sandbox.start(&format!("{slow} --listen 127.0.0.1:0"));
    let address = coordinator.address("listen");
    let worker = sandbox.start(&format!("worker --connect {address} --threads 1"));
    coordinator.wait_for_metric("analyses_ended_total", 2.0);
    worker.signal("STOP");
    let ended = coordinator.metric("analyses_ended_total");
    drop((coordinator, worker));
    let resumed = sandbox.run(&slow.replace("--threads 0", ""));
    resumed.succeeded();
    assert!(resumed.logged("fits") <= 40.0 * (12.0 - ended));
    sandbox.output(&format!("{} --out calm", job.replace("--chains 3", "--chains 40")));
    for (found, wanted) in [("out", "alone"), ("slow", "calm")] {
        assert_eq!(sandbox.text(&format!("{found}/summary.json")), sandbox.text(&format!("{wanted}/summary.json")));
        assert!(
            (1..=12).all(|k| files(&sandbox, &format!("{found}/y{k}")) == files(&sandbox, &format!("{wanted}/y{k}")))
        );
    }
}

#[test]
fn a_coordinator_serves_one_crew_at_a_time() {
    let sandbox = study(3, 1);
    let job = "select data.csv --response y1 --method permute --permutations 100000 --threads 0 --listen 127.0.0.1:0";
    let coordinator = sandbox.start(job);
    let join =
        |crew: &str| sandbox.start(&format!("worker --connect {} --threads 1 {crew}", coordinator.address("listen")));
    let first = join("--crew a");
    first.wait_for("joined");
    let (other, nameless) = (join("--crew b"), join(""));
    other.wait_for("another crew");
    nameless.wait_for("joined");
    assert!(!other.log().contains("joined"));
    drop(first);
    other.wait_for("joined");
}
