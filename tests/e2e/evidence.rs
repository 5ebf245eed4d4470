//! What the default method reports besides its selection: q-values, groups, effects, interactions and fit.

use serde_json::{Value, json};

use crate::answers::{SELECT, score};
use crate::support::{Random, Sandbox, Sheet, assert_says, names};

/// Five normal predictors, `a` to `e`. `respond` gets them and some noise.
fn table(respond: impl Fn([f64; 5], f64) -> String) -> Sandbox {
    let row = |random: &mut Random| {
        let x = [(); 5].map(|()| random.noise());
        x.map(|x| format!("{x:.4},")).concat() + &respond(x, random.noise())
    };
    Sandbox::with(Sheet::generate("a,b,c,d,e,y", 600, 1, row).csv())
}

fn effect<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["effects"].as_array().unwrap().iter().find(|effect| effect["variable"] == name).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn fdr_selects_exactly_the_small_q_values() {
    let sandbox = Sandbox::simulated("cm2 --noise-variance 10");
    let mut sizes = Vec::new();
    for rate in [0.001, 0.5] {
        let result = sandbox.json(&format!("{SELECT} --fdr {rate}"));
        let is_right = |variable: &Value| variable["selected"] == (number(&variable["scores"]["q_value"]) <= rate);
        assert!(result["variables"].as_array().unwrap().iter().all(is_right));
        sizes.push(names(&result["selected"]).len());
    }
    assert!(0 < sizes[0] && sizes[0] < sizes[1], "{sizes:?}");
}

#[test]
fn shares_effects_and_fit_match_the_truth_and_the_headline_leads_with_the_largest() {
    let sandbox = table(|[a, b, c, ..], noise| (100.0 - a + 2.0 * c + 0.5 * b * b + noise).to_string());
    let result = sandbox.json("select data.csv --response y --chains 2");
    // The variances are 1, 0.5 and 4, and the noise's is 1.
    for (name, share, direction) in [("a", 0.18, "falls"), ("b", 0.09, "dips"), ("c", 0.73, "rises")] {
        assert!((score(&result, name, "explained") - share).abs() < 0.05, "{name}");
        assert_eq!(effect(&result, name)["direction"], direction);
    }
    let c = effect(&result, "c");
    let truth = 2.0 * (number(&c["to"]) - number(&c["from"]));
    assert!(number(&c["change"]["lower"]) < truth && truth < number(&c["change"]["upper"]), "{c}");
    assert!((0.76..0.86).contains(&number(&result["fit"]["r_squared"])), "{}", result["fit"]);
    assert!(number(&result["diagnostics"]["explained"]["standard_error"]) < 0.01);
    for mixing in [&c["mixing"], &result["diagnostics"]["effects"]] {
        assert!(number(&mixing["r_hat"]) <= 1.05 && number(&mixing["effective_sample_size"]) >= 200.0, "{mixing}");
    }
    assert!(number(&result["diagnostics"]["predictions"]["r_hat"]) <= 1.05);
    assert_says(&sandbox.output(SELECT), &["predictors of y: c, a and b."]);
}

#[test]
fn the_fit_of_noise_is_not_flattered() {
    assert!(number(&Sandbox::simulated("noise").json(SELECT)["fit"]["r_squared"]) < 0.01);
}

#[test]
fn effects_of_a_transformed_or_binary_response_are_in_its_own_units() {
    let result = table(|[a, ..], noise| (50.0 * (a + 0.5 * noise).exp()).to_string()).json(SELECT);
    let middle = &effect(&result, "a")["curve"][9];
    assert!((number(&middle["mean"]) / (50.0 * (number(&middle["at"]) + 0.125).exp()) - 1.0).abs() < 0.15, "{middle}");

    let result = table(|[a, b, ..], noise| (a + b + noise > 0.0).to_string()).json(SELECT);
    let last = &effect(&result, "a")["curve"][17];
    let truth = bartsel_sampler::normal_cdf(number(&last["at"]) / 2_f64.sqrt());
    assert!((number(&last["mean"]) - truth).abs() < 0.08 && number(&result["fit"]["auc"]) > 0.85, "{last}");
}

#[test]
fn an_interaction_is_listed_and_drawn_but_not_one_that_a_transform_makes_or_unmakes() {
    let sandbox = table(|[a, b, c, ..], noise| (a * b + c + 0.5 * noise).to_string());
    let result = sandbox.json(&format!("{SELECT} --out ."));
    assert_eq!(result["interactions"].as_array().unwrap().len(), 1);
    assert_eq!(result["interactions"][0]["variables"], json!(["a", "b"]));
    assert_says(&sandbox.text("report.html"), &["a × b", "A histogram of the response", "The effect of c"]);

    let multiplied = table(|[a, b, ..], noise| (a + b + 0.3 * noise).exp().to_string());
    let added = table(|[a, b, ..], noise| (a.exp() + b.exp() + 0.3 * noise).to_string());
    for result in [multiplied, added].map(|sandbox| sandbox.json(SELECT)) {
        assert!(
            result["transform"]["name"] != "none" && result["interactions"] == json!([]),
            "{}",
            result["interactions"]
        );
    }
}

#[test]
fn a_category_is_tested_and_a_gap_is_reported_apart_from_values() {
    let sheet = Sheet::generate("site,gappy,other_site,other_gappy,y", 400, 1, |random| {
        let gappy = |random: &mut Random| if random.below(3) == 0 { f64::NAN } else { random.uniform() };
        let (site, x) = (random.below(6), gappy(random));
        let y = f64::from(site == 4) + f64::from(x.is_nan()) + random.noise();
        format!("s{site},{x},s{},{},{y}", random.below(6), gappy(random))
    });
    let sandbox = Sandbox::with(sheet.csv());
    let result = sandbox.json(&format!("{SELECT} --fdr 0.05"));
    assert_eq!((names(&result["selected"]), names(&result["telling_blanks"])), (vec!["site"], vec!["gappy"]));
    assert!(
        score(&result, "gappy", "missing_p_value") < 1e-9 && score(&result, "other_gappy", "missing_p_value") > 0.01
    );
    assert_eq!(effect(&result, "site")["to"], "s4");
    let text = sandbox.output(&format!("{SELECT} --out ."));
    [text, sandbox.text("report.html")]
        .iter()
        .for_each(|text| assert_says(text, &["Being blank in gappy predicts y."]));
}

#[test]
fn of_several_copies_one_is_selected_and_all_are_grouped() {
    let sheet = Sheet::generate("a,near,other,same,y", 300, 1, |random| {
        let x = random.noise();
        format!("{x},{},{},{x},{}", x + 0.01 * random.noise(), random.noise(), x + random.noise())
    });
    let sandbox = Sandbox::with(sheet.csv());
    let result = sandbox.json(&format!("{SELECT} --fdr 0.1"));
    assert_eq!((names(&result["selected"]).len(), &result["groups"]), (1, &json!([["a", "near", "same"]])));
    assert_says(&sandbox.output(SELECT), &["Cannot be told apart", " a (0.", " same (0."]);
    let chances = ["a", "near", "same"].map(|name| score(&result, name, "probability"));
    assert!(chances[0] == chances[2] && (chances.iter().sum::<f64>() - 1.0).abs() < 1e-6, "{chances:?}");
    let csv = sandbox.output(&format!("{SELECT} --format csv"));
    let ends: Vec<&str> = csv.lines().filter_map(|line| line.rsplit(',').next()).collect();
    let leader = names(&result["selected"])[0];
    assert!(
        ends == ["group", leader, leader, "", leader] && csv.contains(",explained,reason,probability,group\n"),
        "{csv}"
    );
}

#[test]
fn a_selected_variable_that_the_chains_pass_over_is_explained() {
    let sandbox = table(|[a, b, ..], noise| (a + b + noise).to_string());
    let output = sandbox.output(&format!("{SELECT} --split-weight b=0.000001 --out ."));
    for text in [output, sandbox.text("report.html")] {
        assert_says(&text, &["Many chains of trees do without b."]);
    }
}

#[test]
fn effects_are_on_the_mean_even_if_the_tests_use_ranks() {
    let result =
        table(|[a, b, ..], noise| (a + (0.5 * b).exp() * (noise.exp() - 0.5_f64.exp())).to_string()).json(SELECT);
    assert_eq!(result["transform"]["name"], "rank");
    for (name, slope) in [("a", 1.0), ("b", 0.0)] {
        let effect = effect(&result, name);
        let truth = slope * (number(&effect["to"]) - number(&effect["from"]));
        assert!((number(&effect["change"]["lower"])..number(&effect["change"]["upper"])).contains(&truth), "{effect}");
    }
}

#[test]
fn effects_that_multiply_are_not_flattened_and_their_intervals_grow_with_the_noise() {
    let sandbox = table(|[a, b, c, ..], noise| (0.6 * (a + b + c) + 0.6 * noise - 0.18).exp().to_string());
    let result = sandbox.json("select data.csv --response y --chains 2");
    for effect in ["a", "b", "c"].map(|name| effect(&result, name)) {
        // Each of the other two multiplies the mean by e^0.18.
        let [from, to] = ["from", "to"].map(|end| (0.6 * number(&effect[end]) + 0.36).exp());
        let change = &effect["change"];
        assert!((number(&change["lower"])..number(&change["upper"])).contains(&(to - from)), "{change} {}", to - from);
        let width = |point: &Value| number(&point["upper"]) - number(&point["lower"]);
        let curve = effect["curve"].as_array().unwrap();
        assert!(width(curve.last().unwrap()) > 1.3 * width(&curve[0]), "{effect}");
    }
}

#[test]
fn an_effect_that_takes_in_a_neighbours_where_that_is_blank_is_said_to() {
    for likeness in [0.0, 0.7] {
        let sheet = Sheet::generate("dose,age,y", 600, 1, |random| {
            let age = random.noise();
            let dose = likeness * age + 0.7 * random.noise();
            let known = if random.uniform() < 0.7 { age.to_string() } else { String::new() };
            format!("{dose},{known},{}", age + 0.5 * dose + random.noise())
        });
        let result = Sandbox::with(sheet.csv()).json(SELECT);
        let warnings = result["warnings"].to_string().replace("\\\"", "");
        assert_eq!(names(&result["selected"]).len(), 2);
        assert_eq!(warnings.contains("effect of dose includes part of that of age"), likeness > 0.0, "{warnings}");
    }
}

#[test]
fn a_few_carriers_of_a_strong_variant_are_enough() {
    let mut row = 0;
    let sheet = Sheet::generate("variant,other,y", 3000, 1, |random| {
        row += 1;
        let is_case = if row <= 10 { row <= 8 } else { random.below(100) < 3 };
        format!("{},{},{}", u8::from(row <= 10), random.below(3), u8::from(is_case))
    });
    // Fisher's exact test gives about 3e-11.
    let p_value = score(&Sandbox::with(sheet.csv()).json(SELECT), "variant", "p_value");
    assert!((1e-12..1e-8).contains(&p_value), "{p_value}");
}

#[test]
fn rows_in_time_order_get_a_warning_and_independent_ones_do_not() {
    for memory in [0.0, 0.8] {
        let mut series = [0.0; 3];
        let sheet = Sheet::generate("a,b,y", 400, 1, |random| {
            series = series.map(|last| memory * last + random.noise());
            format!("{},{},{}", series[0], series[1], series[0] + series[2])
        });
        let warnings = Sandbox::with(sheet.csv()).json(SELECT)["warnings"].to_string();
        assert_eq!(warnings.contains("not independent") && warnings.contains("--subject"), memory > 0.0, "{warnings}");
    }
}

#[test]
fn a_column_that_is_mostly_blank_hides_no_neighbour_but_is_named() {
    let sheet = Sheet::generate("dose,age,other,y", 400, 1, |random| {
        let (age, dose) = (random.noise(), random.noise());
        let known = if random.uniform() < 0.1 { age.to_string() } else { String::new() };
        format!("{},{known},{},{}", age + 0.3 * dose, random.noise(), age + 0.3 * dose + random.noise())
    });
    let result = Sandbox::with(sheet.csv()).json(&format!("{SELECT} --adjust age"));
    assert!(score(&result, "dose", "p_value") < 1e-10, "{result}");
    assert_says(&result["warnings"].to_string(), &["dose", "age", "may only stand in"]);
}

#[test]
fn a_category_and_its_numeric_code_are_one_finding() {
    for seed in 1..5 {
        let sheet = Sheet::generate("name,code,other,y", 500, seed, |random| {
            let level = (30.0 * random.uniform()).floor();
            format!("site{level},{level},{},{}", random.noise(), 3.0 * (level * level).sin() + random.noise())
        });
        let result = Sandbox::with(sheet.csv()).json(&format!("{SELECT} --fdr 0.01"));
        assert_eq!(result["selected"], json!(["name"]), "{seed}");
    }
}

#[test]
fn subjects_and_blanks_go_together() {
    let mut row = 0;
    let sheet = Sheet::generate("x,twin,person,y", 200, 1, |random| {
        row += 1;
        let (x, twin) = (random.noise(), random.noise());
        let known = if random.uniform() < 0.4 { x.to_string() } else { String::new() };
        format!("{known},{twin},{},{}", row / 2, 2.0 * x + 2.0 * twin + random.noise())
    });
    let result = Sandbox::with(sheet.csv()).json(&format!("{SELECT} --subject person"));
    assert_eq!(result["selected"], json!(["x", "twin"]));
}

#[test]
fn chains_too_short_to_agree_are_said_to_be() {
    let sandbox = table(|[a, b, ..], noise| (a * b + 0.1 * noise).to_string());
    let found = &sandbox.json("select data.csv --response y --burn-in 20 --draws 12 --thin 1")["diagnostics"];
    assert!(number(&found["effects"]["effective_sample_size"]) < 200.0);
    assert_says(found["advice"].as_str().unwrap(), &["--thin"]);
}

/// The searches see two rows in three, and the weak effect is five standard errors in all of them.
#[test]
fn a_tall_table_is_tested_on_all_of_its_rows() {
    let sheet = Sheet::generate("strong,weak,idle,y", 30_000, 1, |random| {
        let [strong, weak, idle, noise] = [(); 4].map(|()| random.noise());
        format!("{strong:.3},{weak:.3},{idle:.3},{:.3}", strong + 0.03 * weak + noise)
    });
    let result = Sandbox::with(sheet.csv()).json("select data.csv --response y --chains 2 --burn-in 300 --draws 100");
    assert_eq!(names(&result["selected"]), ["strong", "weak"]);
    let weak = effect(&result, "weak");
    let truth = 0.03 * (number(&weak["to"]) - number(&weak["from"]));
    assert!((number(&weak["change"]["lower"])..number(&weak["change"]["upper"])).contains(&truth), "{weak}");
}

/// Four items, their total with an error of this size, and a response that follows the items faintly.
fn items_and_total(error: f64) -> Value {
    let sheet = Sheet::generate("a,b,c,d,total,y", 1000, 1, |random| {
        let items = [(); 4].map(|()| random.noise());
        let sum = items.iter().sum::<f64>() / 2.0;
        let items = items.map(|item| format!("{item:.4},")).concat();
        format!("{items}{},{}", sum + error * random.noise(), sum + 2.5 * random.noise())
    });
    Sandbox::with(sheet.csv()).json(SELECT)
}

#[test]
fn a_total_yields_to_faint_items_or_is_said_to_stand_in_for_them() {
    let rough = items_and_total(0.45);
    let mut selected = names(&rough["selected"]);
    selected.sort();
    assert_eq!(selected, ["a", "b", "c", "d"]);

    let close = items_and_total(0.02);
    assert_eq!(close["selected"], json!(["total"]));
    assert_says(&close["warnings"].to_string(), &["total", "may only stand in for", "a blend of them"]);
}

#[test]
fn a_good_fit_with_nothing_selected_is_not_passed_off_as_no_signal() {
    let header: String = (0..30).map(|column| format!("x{column},")).collect();
    let warnings = |size: f64| {
        let sheet = Sheet::generate(&format!("{header}y"), 400, 1, |random| {
            let x = [(); 30].map(|()| random.noise());
            let y = size * x.iter().sum::<f64>() + random.noise();
            x.map(|x| format!("{x:.4},")).concat() + &y.to_string()
        });
        let result = Sandbox::with(sheet.csv()).json(&format!("{SELECT} --fdr 0.000001"));
        assert_eq!(result["selected"], json!([]));
        result["warnings"].to_string().contains("together the predictors do explain")
    };
    assert!(warnings(0.14) && !warnings(0.0));
}
