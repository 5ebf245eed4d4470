//! The files and text that a run writes.

use std::fs::File;

use arrow_array::cast::AsArray;
use arrow_array::types::UInt32Type;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use serde_json::Value;

use crate::support::{BRIEF, EVERY_JOB, Sandbox, Sheet, assert_says, variable};

#[test]
fn the_folder_holds_what_is_printed_and_a_report_that_opens_with_the_answer() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    for job in EVERY_JOB.into_iter().filter(|job| !job.starts_with("study")) {
        let table = sandbox.output(&format!("{job} --out results"));
        assert_eq!(sandbox.text("results/result.json"), sandbox.output(&format!("{job} --format json")));
        assert_eq!(sandbox.text("results/variables.csv"), sandbox.output(&format!("{job} --format csv")));
        assert_eq!(sandbox.path("results").read_dir().unwrap().count(), 3 + usize::from(job == EVERY_JOB[0]));

        let (report, result) = (sandbox.text("results/report.html"), sandbox.json(job));
        let heading = format!("<h1>{}</h1>", table.lines().next().unwrap());
        assert_says(&report, &[&heading, result["data_hash"].as_str().unwrap()]);
        assert!(!["<script", "src=", "href="].iter().any(|link| report.contains(link)));
        let command = report.split_once("<pre>bartsel ").unwrap().1.split_once("</pre>").unwrap().0;
        assert_eq!(sandbox.json(command), result, "{command}");
    }
}

#[test]
fn hostile_names_stay_text() {
    let sheet = Sheet::patients().renamed("dose", "<script>").renamed("région", "=1+1").renamed("income", "\x1B[2J");
    let sandbox = Sandbox::with(sheet.csv());
    let run = sandbox.run(&format!("select data.csv --response y {BRIEF} --out ."));
    let (report, spreadsheet) = (sandbox.text("report.html"), sandbox.text("variables.csv"));
    assert!(report.contains("&lt;script&gt;") && !report.contains("<script>"));
    assert!(spreadsheet.contains("\n'=1+1,"));
    assert!(run.succeeded().contains("[2J") && !(run.output + &run.log + &spreadsheet).contains('\x1B'));
}

#[test]
fn kept_draws_add_up_to_the_scores() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    let job = format!("fit data.csv --response y --chains 3 {BRIEF}");
    let result = sandbox.json(&format!("{job} --keep-draws --out results"));
    assert_eq!(result, sandbox.json(&job));
    let mut splits = 0;
    for batch in
        ParquetRecordBatchReader::try_new(File::open(sandbox.path("results/draws.parquet")).unwrap(), 99).unwrap()
    {
        let batch = batch.unwrap();
        let rows = batch["variable"].as_string::<i32>().iter().zip(batch["splits"].as_primitive::<UInt32Type>());
        splits += rows.filter(|row| row.0 == Some("dose")).filter_map(|row| row.1).sum::<u32>();
    }
    let score = variable(&result, "dose")["scores"]["splits"].as_f64().unwrap();
    assert!(splits > 0 && (f64::from(splits) / 180.0 - score).abs() < 1e-4);
}

#[test]
fn a_folder_that_cannot_be_written_is_found_before_any_fit() {
    let run = Sandbox::with(Sheet::patients().csv()).run("select data.csv --response y --out data.csv/results");
    run.assert_failed(2, &["cannot write data.csv/results"]);
    assert!(!run.log.contains("fits="));
}

#[test]
fn an_output_never_replaces_the_data_or_a_pipe() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    for flag in ["--save", "--keep-draws"] {
        let job = |file| format!("fit data.csv --response y {flag} {file}");
        sandbox.assert_refused(&job("./data.csv"), &["it is the data"]);
        sandbox.assert_refused(&job("-"), &["not an ordinary file"]);
        sandbox.start_after("rm -f pipe; mkfifo pipe", &job("pipe")).wait().assert_failed(2, &["not an ordinary file"]);
    }
    assert_eq!(sandbox.text("data.csv"), Sheet::patients().csv());
}

#[test]
fn a_closed_pipe_is_no_failure_and_the_job_still_ends_in_order() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    // Standard output becomes a pipe whose only reader has gone.
    let setup = "mkfifo pipe; exec 3<>pipe >pipe 3<&-";
    sandbox.start_after(setup, &format!("{} --journal journal --discard-journal", EVERY_JOB[0])).wait().succeeded();
    assert!(!sandbox.path("journal").exists());
}

#[test]
fn a_full_disk_leaves_no_result_file_and_no_part_of_another() {
    let (sandbox, job) = (Sandbox::with(Sheet::patients().csv()), format!("{} --out results", EVERY_JOB[0]));
    sandbox.output(&job);
    let report = sandbox.read("results/report.html");
    sandbox.start_after("ulimit -f 2", &format!("{job} --seed 2")).wait().assert_failed(1, &["cannot write"]);
    let mut files: Vec<_> = sandbox.path("results").read_dir().unwrap().map(|file| file.unwrap().file_name()).collect();
    files.sort();
    assert_eq!(files, ["effects.csv", "report.html", "variables.csv"]);
    assert_eq!(sandbox.read("results/report.html"), report);
}

#[test]
fn logs_can_be_json_and_say_what_was_read() {
    let run = Sandbox::with(Sheet::patients().csv()).run(&format!("{} --log-format json", EVERY_JOB[0]));
    let lines: Vec<Value> = run.log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(lines[0]["message"], "read 200 rows and 4 predictors: 2 continuous, 1 binary and 1 categorical");
}

#[test]
fn help_has_examples_and_completions_have_flags() {
    let sandbox = Sandbox::new();
    for command in ["", "select", "fit", "predict", "simulate", "study", "worker"] {
        assert_says(&sandbox.output(&format!("{command} --help")), &["Example"]);
    }
    for shell in ["bash", "zsh", "fish"] {
        assert_says(&sandbox.output(&format!("completions {shell}")), &["permutations"]);
    }
}

#[test]
fn a_job_has_a_folder_of_its_own_if_the_name_asks_for_that() {
    let sandbox = Sandbox::with(
        "x,y\n".to_owned() + &(0..40).map(|row| format!("{},{}\n", row % 7, row % 5)).collect::<String>(),
    );
    let job = "fit data.csv --response y --draws 10 --out out/{job} --journal {job}.journal --format json";
    let folders = || std::fs::read_dir(sandbox.path("out")).unwrap().count();
    let (first, again) = (sandbox.run(job), sandbox.run(job));
    assert_eq!((first.succeeded(), folders()), (again.succeeded(), 1));
    assert!(again.log.contains("finished already") && !first.log.contains("finished already"));
    assert_eq!(sandbox.run(&format!("{job} --overwrite")).logged("resumed"), 8.0);

    sandbox.output(&format!("{job} --seed 2"));
    // Neither change alters a bin.
    for (old, new) in [("x,", "z,"), ("\n6,", "\n6.0001,")] {
        sandbox.write("data.csv", sandbox.text("data.csv").replace(old, new));
        sandbox.output(job);
    }
    assert_eq!(folders(), 4);
}
