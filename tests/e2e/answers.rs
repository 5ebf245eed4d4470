//! Awkward data that the default method must get right with no flags. The tables are in `tests/cases`.

use serde_json::{Value, json};

use crate::support::{Sandbox, Sheet, assert_says, fixture, names, variable};

/// Fewer chains give the same answers here, in a third of the time.
pub(crate) const SELECT: &str = "select data.csv --response y --chains 3 --burn-in 600 --draws 200";

fn case(name: &str) -> Sandbox {
    Sandbox::with(std::fs::read(fixture("cases").join(name)).unwrap())
}

pub(crate) fn score(result: &Value, name: &str, score: &str) -> f64 {
    variable(result, name)["scores"][score].as_f64().unwrap()
}

pub(crate) fn warnings(result: &Value) -> String {
    names(&result["warnings"]).join("\n")
}

#[test]
fn a_skewed_response_is_transformed_and_the_output_says_why() {
    let run = case("skewed-response.csv").run(&format!("{SELECT} --format json"));
    let result: Value = run.succeeded().parse().unwrap();
    assert_eq!(names(&result["selected"]), ["x1", "x2"]);
    assert_eq!(result["transform"]["name"], "log");
    assert_says(&run.log, &["fitted to the logarithm of the response, because it"]);
}

#[test]
fn one_outlying_response_is_named_and_changes_nothing() {
    let sandbox = case("one-outlier.csv");
    let row = sandbox.text("data.csv").lines().position(|line| line.contains(",9999")).unwrap();
    let result = sandbox.json(SELECT);
    assert_eq!(names(&result["selected"]), ["x1", "x2"]);
    assert_says(&warnings(&result), &[&format!("9999 at row {row} ")]);
    assert!(result["effects"][0]["change"]["upper"].as_f64().unwrap().abs() < 15.0);
}

#[test]
fn plinks_missing_code_is_no_response() {
    let run = case("plink.raw").run("select data.csv --response PHENOTYPE --fdr 0.005 --format json");
    assert_says(&run.log, &["-9 is a missing value", "37 in \"PHENOTYPE\"", "dropped 37 rows"]);
    let result: Value = run.succeeded().parse().unwrap();
    assert_eq!((&result["response"]["type"], &result["selected"]), (&json!("binary"), &json!(["rs1_A", "rs2_A"])));
}

#[test]
fn a_likely_code_in_any_column_gets_a_warning_whose_remedy_works() {
    let sandbox = Sandbox::with(Sheet::patients().with_cell("dose", 7, "-999").csv());
    assert_says(&warnings(&sandbox.json(SELECT)), &["-999 in 1 row, first at row 7", "\"dose\"", "--missing=-999"]);
    let mended = sandbox.json(&format!("{SELECT} --missing=-999"));
    assert_eq!((warnings(&mended), &variable(&mended, "dose")["missing"]), (String::new(), &json!(1)));
}

#[test]
fn one_weak_effect_is_found_in_most_tables() {
    assert_eq!(names(&case("one-weak-effect.csv").json(SELECT)["selected"]), ["x1"]);
    let header = (1..=50).map(|column| format!("x{column},")).collect::<String>() + "y";
    let is_found = |&seed: &u64| {
        let sheet = Sheet::generate(&header, 500, seed, |random| {
            let x: Vec<f64> = (0..50).map(|_| random.noise()).collect();
            x.iter().map(|x| format!("{x:.3},")).collect::<String>() + &(0.2 * x[0] + random.noise()).to_string()
        });
        variable(&Sandbox::with(sheet.csv()).json(SELECT), "x1")["selected"] == true
    };
    assert!((0..20).filter(is_found).count() >= 15);
}

#[test]
fn a_bystander_has_a_large_q_value_and_permute_says_that_it_may_select_one() {
    let sandbox = case("correlated-bystander.csv");
    let result = sandbox.json(SELECT);
    assert!(score(&result, "x1", "q_value") < 1e-6 && score(&result, "x2", "q_value") > 0.2);
    assert_says(&sandbox.output("select data.csv --response y --method permute"), &["tests whether nothing matters"]);
}

#[test]
fn every_predictor_can_be_selected_and_permute_warns_that_it_cannot_do_so() {
    for (name, count) in [("all-matter.csv", 6), ("one-predictor.csv", 1)] {
        let sandbox = case(name);
        for flags in ["", "--fdr 0.05"] {
            assert_eq!(names(&sandbox.json(&format!("{SELECT} {flags}"))["selected"]).len(), count, "{name} {flags}");
        }
        assert_says(&warnings(&sandbox.json("select data.csv --response y --method permute")), &["Shares sum to 1"]);
    }
}

#[test]
fn additive_effects_are_no_interaction() {
    let result = case("additive.csv").json(SELECT);
    assert_eq!((&result["selected"], &result["interactions"]), (&json!(["x1", "x2"]), &json!([])));
}

#[test]
fn a_row_counter_is_ignored_unless_it_is_asked_for() {
    let sandbox = case("row-counter.csv");
    let run = sandbox.run(&format!("{SELECT} --format json"));
    assert_says(&run.log, &["ignored \"record_id\" (an identifier"]);
    assert_eq!(names(&run.succeeded().parse::<Value>().unwrap()["selected"]), ["x1", "x2"]);
    for flags in ["--include record_id,x1", "--continuous record_id", "--compat 0.1"] {
        assert_eq!(variable(&sandbox.json(&format!("{SELECT} {flags}")), "record_id")["selected"], true, "{flags}");
    }
}

#[test]
fn repeats_of_a_few_subjects_get_a_warning_with_or_without_their_names() {
    for flags in ["", "--exclude subject"] {
        let result = case("repeated-measures.csv").json(&format!("{SELECT} {flags}"));
        assert_says(&warnings(&result), &["repeats of the same subjects"]);
    }
    assert_eq!(warnings(&case("additive.csv").json(SELECT)), "");
}

#[test]
fn so_do_the_coordinates_of_sites_but_not_a_dose_and_its_logarithm() {
    for (second, are_sites) in [(f64::sin as fn(f64) -> f64, true), (f64::ln, false)] {
        let sheet = Sheet::generate("first,second,y", 200, 1, |random| {
            let first = 0.5 + 2.25 * f64::from(random.below(20));
            format!("{first},{},{}", second(first), random.noise())
        });
        assert_eq!(warnings(&Sandbox::with(sheet.csv()).json(SELECT)).contains("repeats of the same"), are_sites);
    }
}
