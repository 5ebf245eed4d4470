//! `fit --save` and `predict`.

use crate::support::{Sandbox, Sheet, assert_says, variable};

fn fitted(sheet: &Sheet) -> Sandbox {
    let sandbox = Sandbox::with(sheet.csv());
    sandbox.output("fit data.csv --response y --chains 2 --burn-in 300 --draws 100 --save model.bart");
    sandbox
}

fn predict(sandbox: &Sandbox, table: &str) -> String {
    sandbox.write("new.csv", table);
    sandbox.output("predict model.bart new.csv")
}

#[test]
fn predictions_of_new_rows_are_close_and_their_intervals_cover() {
    let sandbox = Sandbox::simulated("cc1 --predictors 10");
    sandbox.output("fit data.csv --response y --save model.bart");
    let new = sandbox.output("simulate cc1 --predictors 10 --seed 2");
    sandbox.write("new.csv", &new);
    let predictions = sandbox.json("predict model.bart new.csv");
    let (mut squares, mut covered) = (0.0, 0);
    for (line, row) in new.lines().skip(1).zip(predictions["predictions"].as_array().unwrap()) {
        let y: f64 = line.rsplit(',').next().unwrap().parse().unwrap();
        let ends = ["prediction_lower", "credible_lower", "mean", "credible_upper", "prediction_upper"];
        let ends = ends.map(|name| row[name].as_f64().unwrap());
        assert!(ends.is_sorted());
        squares += (y - ends[2]).powi(2);
        covered += u32::from((ends[0]..ends[4]).contains(&y));
    }
    // The response's variance is 25, of which 1 is noise.
    assert!(squares / 500.0 < 2.5 && (425..=485).contains(&covered), "{squares}, {covered}");
}

#[test]
fn a_transformed_model_predicts_in_the_responses_own_units() {
    let sheet = |seed| {
        Sheet::generate("x,y", 500, seed, |random| {
            let x = random.noise();
            format!("{x},{}", 100.0 * (x + 0.5 * random.noise()).exp())
        })
    };
    let (sandbox, new) = (Sandbox::with(sheet(1).csv()), sheet(2));
    sandbox.write("new.csv", new.csv());
    let y: Vec<f64> = new.column("y").map(|y| y.parse().unwrap()).collect();
    for transform in ["log", "rank"] {
        sandbox.output(&format!("fit data.csv --response y --draws 100 --transform {transform} --save model.bart"));
        let result = sandbox.json("predict model.bart new.csv");
        let field = |row: usize, name: &str| result["predictions"][row][name].as_f64().unwrap();
        let covers = |&row: &usize| (field(row, "prediction_lower")..field(row, "prediction_upper")).contains(&y[row]);
        let truths = new.column("x").map(|x| 100.0 * (x.parse::<f64>().unwrap() + 0.125).exp());
        let ratio = truths.enumerate().map(|(row, truth)| field(row, "mean") / truth).sum::<f64>() / 500.0;
        let covered = (0..500).filter(covers).count();
        assert!((425..=475).contains(&covered) && (0.93..1.07).contains(&ratio), "{transform}: {covered}, {ratio}");
    }
}

#[test]
fn a_binary_model_gives_probabilities_and_classes() {
    let sandbox = fitted(
        &Sheet::patients().respell("y", |_, y| if y.parse::<f64>().unwrap() > 6.0 { "ill" } else { "fit" }.into()),
    );
    sandbox.write("new.csv", "dose,income,région,smoker\n9,5000,north,true\n1,5000,süd,true\n");
    let rows = &sandbox.json("predict model.bart new.csv")["predictions"];
    assert!(rows[0]["probability"].as_f64().unwrap() > 0.9 && rows[0]["class"] == "ill");
    assert!(rows[1]["probability"].as_f64().unwrap() < 0.1 && rows[1]["class"] == "fit");
}

#[test]
fn columns_are_matched_by_name_even_in_a_single_row() {
    let mut sheet = Sheet::patients();
    let sandbox = fitted(&sheet);
    let expected = predict(&sandbox, &sheet.csv());
    sheet.0.iter_mut().for_each(|row| row.reverse());
    assert_eq!(predict(&sandbox, &sheet.csv()), expected);
    for row in 1..=12 {
        let alone = predict(&sandbox, &Sheet(vec![sheet.0[0].clone(), sheet.0[row].clone()]).csv());
        assert_eq!(alone.lines().nth(1), expected.lines().nth(row));
    }
    sandbox.write("new.csv", "dose,income,smoker\n1,2,true\n");
    sandbox.assert_refused("predict model.bart new.csv", &["new.csv", "région"]);
}

#[test]
fn threads_keep_the_rows_in_order() {
    let sheet = Sheet::patients();
    let sandbox = fitted(&sheet);
    let (table, expected) = (sheet.csv(), predict(&sandbox, &sheet.csv()));
    let fourfold = |text: &str| text.to_owned() + &text.split_once('\n').unwrap().1.repeat(3);
    sandbox.write("new.csv", fourfold(&table));
    assert_eq!(sandbox.output("predict model.bart new.csv --threads 3"), fourfold(&expected));
}

#[test]
fn a_row_with_every_value_missing_keeps_its_place() {
    let sandbox = fitted(&Sheet::patients());
    let with = |row| predict(&sandbox, &format!("dose,income,région,smoker\n{row}\n9,5,east,true\n\n{row}\n"));
    assert_eq!((with(",,,"), with(",,,").lines().count()), (with("NA,NA,NA,NA"), 4));
}

#[test]
fn a_model_remembers_the_spellings_of_missing() {
    let sandbox = Sandbox::with(Sheet::patients().csv().replace("NA", "-999"));
    sandbox.output("fit data.csv --response y --chains 1 --split-weight income=50 --missing -999 --save model.bart");
    let with = |income| predict(&sandbox, &format!("dose,income,région,smoker\n9,{income},east,true\n"));
    assert_eq!(with("-999"), with("NA"));
    assert_ne!(with("-998"), with("NA"));
}

#[test]
fn a_question_mark_that_was_a_level_still_is_in_a_row_alone() {
    let sandbox = Sandbox::with(Sheet::patients().csv().replace("north", "?"));
    sandbox.output("fit data.csv --response y --chains 1 --save model.bart");
    let alone = "dose,income,région,smoker\n9,5000,?,true\n";
    assert!(predict(&sandbox, &format!("{alone}9,5000,east,true\n")).starts_with(&predict(&sandbox, alone)));
}

#[test]
fn one_column_of_decimal_commas_is_not_taken_for_row_names() {
    let sandbox = Sandbox::with(Sheet::patients().csv());
    sandbox.output("fit data.csv --response y --chains 1 --include dose --save model.bart");
    let expected = predict(&sandbox, "dose\n1.5\n8.7\n");
    sandbox.write("new.csv", "dose\n1,5\n8,7\n");
    sandbox.assert_refused("predict model.bart new.csv", &["decimal comma", "--separator"]);
    assert_eq!(sandbox.output("predict model.bart new.csv --separator ';'"), expected);
}

#[test]
fn an_unseen_level_warns() {
    let sandbox = fitted(&Sheet::patients());
    sandbox.write("new.csv", "dose,income,région,smoker\n9,5000,west,true\n");
    let run = sandbox.run("predict model.bart new.csv");
    assert_eq!(run.succeeded().lines().count(), 2);
    assert_says(&run.log, &["warning", "unseen", "\"west\""]);
}

#[test]
fn a_number_far_outside_its_range_in_training_warns_and_the_training_rows_do_not() {
    let sandbox = fitted(&Sheet::patients());
    sandbox.write("new.csv", "dose,income,région,smoker\n-999,5000,north,true\n");
    assert_says(&sandbox.run("predict model.bart new.csv").log, &["warning", "\"dose\" lie far outside"]);
    assert!(!sandbox.run("predict model.bart data.csv").log.contains("far outside"));
}

#[test]
fn a_model_of_a_skewed_response_warns_of_its_intervals_unless_a_transform_is_chosen() {
    let sheet = Sheet::generate("x,y", 200, 1, |random| format!("{},{}", random.uniform(), random.noise().exp()));
    let sandbox = Sandbox::with(sheet.csv());
    for flag in ["", "--transform auto", "--transform none"] {
        let result = sandbox.json(&format!("fit data.csv --response y --burn-in 20 --draws 20 {flag}"));
        assert_eq!(result["warnings"].to_string().contains("it is skewed"), flag.is_empty(), "{}", result["warnings"]);
    }
}

#[test]
fn a_damaged_or_foreign_model_is_refused() {
    let sandbox = fitted(&Sheet::patients());
    let model = sandbox.read("model.bart");
    sandbox.write("half.bart", &model[..model.len() / 2]);
    sandbox.assert_refused("predict half.bart data.csv", &["half.bart", "truncated"]);
    sandbox.write("later.bart", "bartsel model 5\n");
    sandbox.assert_refused("predict later.bart data.csv", &["later release"]);
    sandbox.assert_refused("predict data.csv model.bart", &["not a bartsel model"]);
}

#[test]
fn a_straight_truth_is_predicted_about_as_well_as_its_noise_allows_and_the_scores_still_tell() {
    let sheet = |seed| {
        Sheet::generate("a,b,c,site,idle,y", 300, seed, |random| {
            let ([a, b, c, idle], site) = ([(); 4].map(|()| random.uniform()), random.below(4));
            format!(
                "{a:.2},{b:.2},{c:.2},s{site},{idle:.2},{:.3}",
                9.0 * (a - b + c) + f64::from(site) + 0.1 * random.noise()
            )
        })
    };
    let (sandbox, new) = (Sandbox::with(sheet(1).csv()), sheet(2).csv());
    let error = |flags: &str| {
        let result =
            sandbox.json(&format!("fit data.csv --response y --chains 2 --draws 100 --save model.bart {flags}"));
        let last = |line: &str| line.rsplit(',').next().unwrap().parse::<f64>().unwrap();
        let first = |line: &str| line.split(',').next().unwrap().parse::<f64>().unwrap();
        let predicted = predict(&sandbox, &new);
        let squares = new.lines().zip(predicted.lines()).skip(1).map(|(y, row)| (last(y) - first(row)).powi(2));
        ((squares.sum::<f64>() / 300.0).sqrt(), result)
    };
    let ((lined, result), (classic, plain)) = (error(""), error("--classic"));
    assert!(lined < 0.14 && classic > 2.0 * lined, "{lined} {classic}");
    let vip = |name| variable(&result, name)["scores"]["vip"].as_f64().unwrap();
    assert!(vip("a") > 3.0 * vip("idle"));
    assert!(
        result["diagnostics"]["predictions"]["r_hat"].as_f64() < Some(1.1)
            && plain["diagnostics"]["predictions"].is_null()
    );
}
