//! Files that a release wrote must open whole in every later one. Never regenerate `tests/frozen`.

use serde_json::Value;

use crate::support::{Sandbox, assert_says, fixture};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in fixture("frozen").read_dir().unwrap().map(Result::unwrap) {
        sandbox.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    sandbox
}

/// Fields may be added, but none may go or change.
fn assert_extends(now: &Value, then: &Value) {
    match then {
        Value::Object(fields) => {
            fields
                .iter()
                .filter(|field| field.0 != "version")
                .for_each(|(name, then)| assert_extends(&now[name], then));
        }
        Value::Array(items) => {
            assert_eq!(now.as_array().map(Vec::len), Some(items.len()));
            items.iter().enumerate().for_each(|(place, then)| assert_extends(&now[place], then));
        }
        _ => assert_eq!(now, then),
    }
}

const JOB: &str = "select data.csv --response y --chains 2 --permutations 19 --burn-in 100 --draws 20";

#[test]
fn a_journal_of_format_1_resumes_to_the_result_of_format_1() {
    let sandbox = sandbox();
    let run = sandbox.run(&format!("{JOB} --journal journal-1.sqlite --format json"));
    assert_eq!(run.logged("fits"), 0.0);
    assert_says(&run.log, &["release 0.1.0 wrote this journal"]);
    assert_extends(&run.succeeded().parse().unwrap(), &sandbox.text("result-1.json").parse().unwrap());
}

#[test]
fn fits_give_the_bits_of_sampler_version_1() {
    let sandbox = sandbox();
    assert_extends(&sandbox.json(&format!("{JOB} --compat 0.1")), &sandbox.text("result-1.json").parse().unwrap());
}

#[test]
fn a_journal_keeps_to_the_defaults_that_it_began_with() {
    let sandbox = sandbox();
    sandbox.assert_refused(&format!("{JOB} --journal journal-1.sqlite --fdr 0.1"), &["fdr", "0.1.0"]);
    sandbox.assert_refused(&format!("{JOB} --journal journal-1.sqlite --transform log"), &["--transform", "0.1.0"]);
    sandbox.output(&format!("{JOB} --journal new.sqlite"));
    sandbox.assert_refused(&format!("{JOB} --journal new.sqlite --compat 0.1"), &["another job", "defaults"]);
}

#[test]
fn a_model_of_format_2_predicts_exactly_as_it_did() {
    let sandbox = sandbox();
    assert_eq!(sandbox.output("predict model-2.bart data.csv"), sandbox.text("predictions-2.csv"));
}

#[test]
fn a_model_of_format_1_predicts_exactly_as_it_did() {
    let sandbox = sandbox();
    assert_eq!(sandbox.output("predict model-1.bart data.csv"), sandbox.text("predictions-1.csv"));
}

#[test]
fn models_of_the_other_families_predict_exactly_as_they_did() {
    let sandbox = sandbox();
    for family in ["survival", "ordinal", "classes", "counts"] {
        let expected = sandbox.text(&format!("predictions-2-{family}.csv"));
        assert_eq!(sandbox.output(&format!("predict model-2-{family}.bart new-rows.csv")), expected);
    }
}

#[test]
fn a_journal_of_the_default_of_release_0_2_0_keeps_its_settings_and_its_chains() {
    let sandbox = sandbox();
    let job = "select data.csv --response y --burn-in 100 --draws 20 --format json";
    let resume = || sandbox.run(&format!("{job} --chains 2 --journal journal-1-from-0.2.0.sqlite"));
    let (run, then): (_, Value) = (resume(), sandbox.text("result-1-from-0.2.0.json").parse().unwrap());
    assert!(run.logged("resumed") >= 2.0 && run.logged("fits") > 0.0);
    assert_says(&run.log, &["reuses its chains"]);
    assert_eq!((run.succeeded(), resume().logged("fits")), (sandbox.output(&format!("{job} --chains 2")), 0.0));

    let now: Value = run.succeeded().parse().unwrap();
    ["settings", "data_hash", "response"].into_iter().for_each(|field| assert_extends(&now[field], &then[field]));
    assert!(then.as_object().unwrap().keys().all(|field| now.get(field).is_some()));
    for (now, then) in now["variables"].as_array().unwrap().iter().zip(then["variables"].as_array().unwrap()) {
        assert_eq!(now["scores"]["inclusion"], then["scores"]["inclusion"]);
    }
}

/// That release had more chains and fewer bins by default.
#[test]
fn and_so_does_one_that_took_its_defaults() {
    let sandbox = sandbox();
    sandbox.write("tall.csv", std::fs::read(fixture("cases/one-weak-effect.csv")).unwrap());
    let run = sandbox.run("select tall.csv --response y --burn-in 30 --draws 8 --journal journal-1-tall.sqlite");
    assert!(run.logged("resumed") >= 12.0);
    assert_says(&run.log, &["reuses its chains"]);
}

#[test]
fn and_a_survival_time_stays_log_normal_in_such_a_journal() {
    let job = "select times.csv --response y --event status --burn-in 30 --draws 8 --journal journal-1-survival.sqlite";
    let run = sandbox().run(job);
    assert!(run.logged("resumed") >= 12.0);
    assert_says(&run.log, &["log-normal", "name another journal"]);
}

#[test]
fn models_of_format_3_predict_exactly_as_they_did() {
    let sandbox = sandbox();
    for family in ["survival", "rates"] {
        let expected = sandbox.text(&format!("predictions-3-{family}.csv"));
        assert_eq!(sandbox.output(&format!("predict model-3-{family}.bart new-times.csv")), expected);
    }
}

#[test]
fn a_model_reads_new_rows_by_the_rules_of_its_release() {
    let sandbox = sandbox();
    for (name, data) in
        [("2-stays", "frozen/stays.feather"), ("3-variants", "written/set.bed"), ("3-labels", "written/new.dta")]
    {
        let predicted = sandbox.output(&format!("predict model-{name}.bart {}", fixture(data).display()));
        assert_eq!(predicted, sandbox.text(&format!("predictions-{name}.csv")));
    }
}

#[test]
fn a_journal_of_a_fit_of_release_0_2_0_resumes_to_the_model_that_it_would_have_given() {
    let sandbox = sandbox();
    let job =
        "fit data.csv --response y --chains 2 --burn-in 30 --draws 8 --save model.bart --journal journal-1-fit.sqlite";
    let run = sandbox.run(job);
    assert_eq!((run.logged("resumed"), run.logged("fits")), (2.0, 0.0));
    assert_eq!(sandbox.output("predict model.bart new-rows.csv"), sandbox.text("predictions-1-fit.csv"));
}

#[test]
fn a_model_of_format_4_predicts_exactly_as_it_did() {
    let sandbox = sandbox();
    assert_eq!(sandbox.output("predict model-4.bart new-rows.csv"), sandbox.text("predictions-4.csv"));
}
