//! Awkward columns and responses in a file that reads cleanly.

use serde_json::{Value, json};

use crate::files::{assert_refused, result_of};
use crate::support::{Sandbox, Sheet, assert_says, names, variable};

fn selection(sheet: &Sheet) -> Value {
    Sandbox::with(sheet.csv()).json("select data.csv --response y --chains 4 --burn-in 500 --draws 200")
}

fn transformed(name: &str, transform: impl Fn(f64) -> f64) -> Sheet {
    Sheet::patients().respell(name, |_, cell| transform(cell.parse().unwrap()).to_string())
}

fn classes(name: impl Fn(usize, f64) -> &'static str) -> String {
    Sheet::patients().respell("y", |row, y| name(row, y.parse().unwrap()).into()).csv()
}

#[test]
fn missing_predictors_cost_no_row() {
    let predictors = ["dose", "income", "région", "smoker"];
    let result = selection(&predictors.iter().fold(Sheet::patients(), |sheet, name| sheet.with_cell(name, 3, "")));
    assert_eq!((&result["rows"], &variable(&result, "dose")["missing"]), (&json!(200), &json!(1)));
    assert_eq!(names(&result["selected"]), ["dose", "région"]);
}

#[test]
fn rows_without_a_response_are_dropped_and_counted() {
    let mut sheet = Sheet::patients();
    let result = result_of(sheet.clone().with_cell("y", 1, "").with_cell("y", 2, "NA").csv(), "");
    assert_says(result["warnings"][0].as_str().unwrap(), &["2 rows", "missing response"]);
    sheet.0.drain(1..3);
    assert_eq!(result["data_hash"], result_of(sheet.csv(), "")["data_hash"]);
}

#[test]
fn useless_columns_are_listed_and_disturb_nothing() {
    let sheet = Sheet::patients().with_column("same", |_| "7".into()).with_column("void", |_| String::new());
    let result = result_of(sheet.with_column("id", |row| format!("P-{row}")).csv(), "");
    let (ignored, kept) = result["variables"].as_array().unwrap().split_at(3);
    for (variable, reason) in ignored.iter().zip(["identifier", "all missing", "constant"]) {
        assert_eq!(variable["type"], "ignored");
        assert_says(variable["reason"].as_str().unwrap(), &[reason]);
    }
    assert_eq!(json!(kept), result_of(Sheet::patients().csv(), "")["variables"]);
}

#[test]
fn levels_that_look_alike_are_kept_apart_with_a_warning() {
    let warnings = |odd: &'static str| {
        let level = move |row: usize| if row == 7 { odd } else { ["Café au lait", "A+", "A-"][row % 3] }.to_owned();
        result_of(Sheet::patients().with_column("drink", level).csv(), "")["warnings"].to_string()
    };
    for odd in ["CAFÉ AU LAIT", "Café au lait.", "Café  au lait", "Ｃafé au lait"] {
        assert_says(&warnings(odd), &["drink", "has both", "Café au lait"]);
    }
    assert!(!warnings("Tea").contains("has both"));
}

#[test]
fn a_row_of_totals_draws_a_warning() {
    let sheet = Sheet::patients();
    let last = sheet.column("y").count();
    let rest: f64 = sheet.column("y").take(last - 1).map(|y| y.parse::<f64>().unwrap()).sum();
    let warnings =
        |y: f64| result_of(sheet.clone().with_cell("y", last, &format!("{y:.1}")).csv(), "")["warnings"].to_string();
    assert_says(&warnings(rest), &["sum of the others", "total"]);
    assert!(!warnings(1.1 * rest).contains("total"));
}

#[test]
fn one_cell_may_mix_utf_8_and_windows_1252() {
    let level = |row: usize| ["déjà", "soon", "never"][row % 3].to_owned();
    let text = Sheet::patients().with_column("when", level).csv();
    let (before, after) = text.split_once("déjà").unwrap();
    let mixed = [before.as_bytes(), b"d\xE9", "jà".as_bytes(), after.as_bytes()].concat();
    assert_eq!(result_of(mixed, "")["data_hash"], result_of(text, "")["data_hash"]);
}

#[test]
fn one_cell_without_its_columns_unit_is_refused() {
    let prices = Sheet::patients().respell("dose", |_, dose| format!("${dose}"));
    for odd in ["free", "12", "€12"] {
        assert_refused(prices.clone().with_cell("dose", 5, odd).csv(), &["row 5", odd, "a number with $"]);
    }
}

#[test]
fn a_spelling_of_missing_may_have_a_decimal_comma() {
    let text = Sheet::patients().joined(";").replace('.', ",");
    assert_eq!(result_of(text.replace("NA", "-99,9"), "--missing -99,9"), result_of(text, ""));
}

#[test]
fn a_category_of_many_levels_is_one_variable_and_its_rarest_are_pooled() {
    let sheet = Sheet::generate("town,y", 2000, 1, |random| format!("t{},{}", random.below(200), random.noise()));
    let result = result_of(sheet.csv(), "");
    assert_eq!(result["variables"].as_array().unwrap().len(), 1);
    assert_says(result["warnings"][0].as_str().unwrap(), &["200 levels", "73 rarest are pooled"]);
}

#[test]
fn flags_set_each_columns_role() {
    let text = Sheet::patients().csv();
    let coded = text.replace("east", "1").replace("north", "2").replace("süd", "3");
    assert_eq!(variable(&result_of(&coded, ""), "région")["type"], "continuous");
    assert_eq!(result_of(&coded, "--categorical région"), result_of(&text, ""));
    let hash = |options| result_of(&text, options)["data_hash"].clone();
    assert_eq!(hash("--include dose,smoker"), hash("--exclude income --exclude région"));
    assert_eq!(hash("--split-weight income=0"), hash("--exclude income"));
    assert_ne!(hash("--exclude income"), hash(""));

    let two_values = classes(|_, y| if y > 6.0 { "1" } else { "0" });
    assert_eq!(result_of(two_values, "--continuous y")["response"]["type"], "continuous");
    let sandbox = Sandbox::with(text);
    sandbox.assert_refused("fit data.csv --response y --continuous région", &["région", "text"]);
    sandbox.assert_refused("fit data.csv --response y --exclude dsoe", &["--exclude", "\"dose\""]);
}

#[test]
fn split_weights_come_from_a_flag_or_a_file() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    sandbox.write("weights.csv", "name,weight\nincome,20\n");
    let fit = |options: &str| sandbox.json(&format!("fit data.csv --response y --chains 1 {options}"));
    let splits = |result: Value| variable(&result, "income")["scores"]["splits"].as_f64().unwrap();
    assert_eq!(fit("--split-weight income=20"), fit("--split-weights-file weights.csv"));
    assert!(splits(fit("--split-weight income=20")) > 2.0 * splits(fit("")));
}

#[test]
fn a_response_of_two_values_is_probit_with_a_stated_positive_class() {
    let text = classes(|_, y| if y > 6.0 { "pos" } else { "neg" });
    let (words, numbers) = (result_of(&text, ""), result_of(classes(|_, y| if y > 6.0 { "2" } else { "1" }), ""));
    assert_eq!(words["response"], json!({ "name": "y", "type": "binary", "positive": "pos", "negative": "neg" }));
    assert_eq!((&numbers["response"]["positive"], &numbers["data_hash"]), (&json!("2"), &words["data_hash"]));
    let flipped = result_of(&text, "--positive neg");
    assert!(flipped["response"]["positive"] == "neg" && flipped["data_hash"] != words["data_hash"]);
}

#[test]
fn a_response_that_cannot_be_fitted_is_refused_with_its_counts() {
    let three = classes(|row, _| ["low", "mid", "high"][row % 3]);
    Sandbox::with(&three).assert_refused("select data.csv --response y --family binary", &["3 classes", "--positive"]);
    assert_eq!(result_of(&three, "--positive mid")["response"]["negative"], "not mid");
    assert_refused(classes(|_, _| "4.5"), &["constant", "200 rows"]);
    assert_refused(classes(|row, _| if row <= 2 { "ill" } else { "well" }), &["too rare", "2 rows", "198 rows"]);
}

#[test]
fn more_predictors_than_rows_one_predictor_copies_and_ties_all_work() {
    let header: String = (1..=150).map(|column| format!("x{column},")).collect();
    let wide = Sheet::generate(&(header + "y"), 60, 1, |random| {
        let x: Vec<f64> = (0..150).map(|_| random.uniform()).collect();
        x.iter().map(|x| format!("{x},")).collect::<String>() + &(20.0 * x[7] + random.noise()).to_string()
    });
    assert!(names(&selection(&wide)["selected"]).contains(&"x8"));

    let tied = Sheet::generate("x,y", 200, 1, |random| {
        let x = if random.below(10) == 0 { random.uniform() } else { 0.0 };
        format!("{x},{}", (10.0 * x + random.noise()).round())
    });
    assert_eq!(names(&selection(&tied)["selected"]), ["x"]);
    let copied = tied.clone().with_column("copy", |row| tied.0[row][0].clone());
    assert!(!names(&selection(&copied)["selected"]).is_empty());
}

#[test]
fn scale_and_shift_do_not_change_the_selection() {
    let transforms: [fn(f64) -> f64; 3] = [|x| x * 1e-12, |x| x * 1e12, |x| x + 1e9];
    for name in ["y", "dose"] {
        for transform in transforms {
            let result = selection(&transformed(name, transform));
            assert_eq!(names(&result["selected"]), ["dose", "région"]);
            // JSON would hold a number that is not finite as null.
            assert!(!format!("{}{}", result["variables"], result["diagnostics"]).contains("null"));
        }
    }
}

#[test]
fn a_predictor_with_a_huge_outlier_is_still_found() {
    assert_eq!(names(&selection(&Sheet::patients().with_cell("dose", 1, "1e15"))["selected"]), ["dose", "région"]);
}

#[test]
fn nothing_and_everything_are_valid_answers() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    let selected = |columns| sandbox.json(&format!("select data.csv --response y --chains 2 --include {columns}"));
    assert_eq!(selected("income,smoker")["selected"], json!([]));
    assert_eq!(selected("dose,région")["selected"], json!(["dose", "région"]));
}
