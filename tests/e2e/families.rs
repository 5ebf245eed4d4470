//! Survival times, classes, counts, weights, covariates and subjects, from a table to its predictions.

use serde_json::{Value, json};

use crate::answers::{SELECT, score};
use crate::support::{BRIEF, Random, Sandbox, Sheet, assert_says, fixture, names, variable};

/// `respond` gets a hidden number that is 2 higher where `treated` is 1, and rises with `dose`.
pub(crate) fn trial(responses: &str, respond: impl Fn(f64, &mut Random) -> String) -> Sheet {
    Sheet::generate(&format!("treated,dose,age,noise,{responses}"), 300, 1, |random| {
        let (treated, [dose, age, noise]) = (random.below(2), [(); 3].map(|()| random.noise()));
        let hidden = 2.0 * f64::from(treated) + 0.8 * dose + 0.7 * random.noise();
        format!("{treated},{dose:.2},{age:.2},{noise:.2},{}", respond(hidden, random))
    })
}

pub(crate) fn survival() -> Sheet {
    trial("y,status", |hidden, random| {
        let (time, last_seen) = (hidden.exp(), 25.0 * random.uniform());
        format!("{:.3},{}", time.min(last_seen), u8::from(time < last_seen))
    })
}

pub(crate) fn grades() -> Sheet {
    trial("y", |hidden, _| {
        if hidden < 0.0 {
            "low"
        } else if hidden < 2.0 {
            "mid"
        } else {
            "high"
        }
        .into()
    })
}

fn counts() -> Sheet {
    trial("y", |hidden, _| (0.5 * hidden).exp().floor().to_string())
}

pub(crate) fn effect<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["effects"].as_array().unwrap().iter().find(|effect| effect["variable"] == name).unwrap()
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// For an untreated and a treated patient of the usual dose.
fn predictions(sandbox: &Sandbox, fit: &str, predict: &str) -> [Value; 2] {
    sandbox.output(&format!("fit data.csv --response y {fit} --chains 2 --burn-in 300 --draws 200 --save model"));
    sandbox.write("new.csv", "treated,dose,age,noise\n0,0,0,0\n1,0,0,0\n");
    let rows = sandbox.json(&format!("predict model new.csv {predict}"));
    [0, 1].map(|row| rows["predictions"][row].clone())
}

#[test]
fn a_survival_time_is_told_in_hazard_ratios_curves_and_concordance() {
    let sandbox = Sandbox::with(survival().with_cell("y", 3, "0").with_cell("y", 4, "0").csv());
    let result = sandbox.json(&format!("{SELECT} --event status --fdr 0.005 --out out"));
    assert_eq!((&result["response"]["type"], &result["selected"]), (&json!("survival"), &json!(["treated", "dose"])));
    let treated = effect(&result, "treated");
    assert!(number(&treated["hazard_ratio"]["upper"]) < 0.2 && number(&treated["ratio"]["lower"]) > 2.0, "{treated}");
    assert!(number(&result["fit"]["concordance"]) > 0.78 && result["rows"] == 300);
    assert_says(
        &sandbox.text("out/report.html"),
        &["Survival at two values", "Kaplan", "hazard ratio", "for 1 against 0"],
    );

    let [untreated, treated] = predictions(&sandbox, "--event status", "--times 1,7.4");
    assert!((0.35..0.65).contains(&number(&untreated["survival_at_1"])), "{untreated}");
    assert!(
        (0.3..0.7).contains(&number(&treated["survival_at_7.4"])) && number(&treated["survival_at_1"]) > 0.95,
        "{treated}"
    );
    assert!((5.0..11.0).contains(&number(&treated["median"])), "{treated}");
}

#[test]
fn the_coding_of_events_is_stated_or_asked_about() {
    let job = format!("select data.csv --response y --event status --method dart {BRIEF}");
    let coded = |codes: [&str; 2]| {
        Sandbox::with(survival().respell("status", |_, cell| codes[usize::from(cell == "1")].into()).csv())
    };
    let hash = |sandbox: &Sandbox, flags: &str| sandbox.json(&format!("{job} {flags}"))["data_hash"].clone();
    let (plain, words, numbered) = (coded(["0", "1"]), coded(["Alive", "Dead"]), coded(["1", "2"]));
    assert_says(&words.run(&job).log, &["where \"status\" is \"Dead\""]);
    numbered.assert_refused(&job, &["which value is an event", "--positive \"2\""]);
    assert_eq!([hash(&words, ""), hash(&numbered, "--positive 2")], [hash(&plain, ""), hash(&plain, "")]);
    let named_for_censoring = Sandbox::with(survival().renamed("status", "censored").csv());
    named_for_censoring.assert_refused(&job.replace("status", "censored"), &["which value is an event"]);
}

#[test]
fn bad_input_is_refused_with_its_row() {
    let weighted = || survival().with_column("w", |_| "1".into()).with_column("id", |row| (row / 3).to_string());
    let cases: [(Sheet, &str, &[&str]); 12] = [
        (survival().with_cell("y", 7, "-2"), "--event status", &["row 7", "cannot be negative"]),
        (survival().with_cell("status", 9, "2"), "--event status", &["two values", "row 9"]),
        (survival().respell("status", |_, _| "0".into()), "--event status", &["no events"]),
        (survival(), "--family survival", &["--event must name"]),
        (weighted().with_cell("w", 5, "-1"), "--weights w", &["row 5", "cannot be negative"]),
        (weighted().with_cell("w", 6, ""), "--weights w", &["row 6", "no weight"]),
        (weighted().with_cell("id", 8, ""), "--subject id", &["row 8", "no subject"]),
        (weighted(), "--subject w", &["one subject"]),
        (grades().with_cell("y", 12, "odd"), "", &["too rare", "row 12", "\"odd\" in 1 row"]),
        (grades(), "--family ordinal", &["--levels \"high,low,mid\""]),
        (counts().with_cell("y", 2, "1.5"), "--family counts", &["row 2", "whole number"]),
        (counts().with_cell("y", 2, "9999999999999"), "--family counts", &["row 2", "to 1e12"]),
    ];
    for (sheet, flags, phrases) in cases {
        Sandbox::with(sheet.csv()).assert_refused(&format!("{SELECT} {flags}"), phrases);
    }
}

#[test]
fn text_of_three_levels_is_classes_and_can_be_given_an_order() {
    let sandbox = Sandbox::with(grades().csv());
    for (flags, kind, levels) in
        [("", "classes", ["high", "low", "mid"]), ("--levels low,mid,high", "ordinal", ["low", "mid", "high"])]
    {
        let result = sandbox.json(&format!("{SELECT} {flags} --out out"));
        assert_eq!((&result["response"]["type"], &result["response"]["levels"]), (&json!(kind), &json!(levels)));
        assert_eq!(names(&result["selected"]), ["treated", "dose"]);
        assert!(number(&result["fit"]["log_loss"]) < 0.75 && number(&result["fit"]["accuracy"]) > 0.65);
        assert_says(&sandbox.text("out/report.html"), &["give the right class", "points"]);

        let [untreated, treated] = predictions(&sandbox, flags, "");
        assert!(
            number(&untreated["probability_high"]) < 0.1 && (0.3..0.7).contains(&number(&treated["probability_high"]))
        );
        let total: f64 = levels.iter().map(|level| number(&treated[format!("probability_{level}")])).sum();
        assert!((total - 1.0).abs() < 1e-9 && treated["class"] != "low");
    }
}

#[test]
fn a_variable_that_marks_one_class_alone_is_found() {
    let sheet = Sheet::generate("first,second,noise,y", 400, 1, |random| {
        let x = [(); 3].map(|()| random.noise());
        let class = if x[0] + random.noise() > 1.0 {
            0
        } else if x[1] + random.noise() > 0.8 {
            1
        } else {
            2 + random.below(4)
        };
        format!("{:.2},{:.2},{:.2},type {class}", x[0], x[1], x[2])
    });
    let result = Sandbox::with(sheet.csv()).json(SELECT);
    assert_eq!(names(&result["selected"]), ["first", "second"]);
    assert_eq!([&effect(&result, "first")["class"], &effect(&result, "second")["class"]], ["type 0", "type 1"]);
}

#[test]
fn counts_are_told_as_rates_only_when_asked_for() {
    let sandbox = Sandbox::with(counts().csv());
    assert_eq!(sandbox.json(&format!("fit data.csv --response y {BRIEF}"))["response"]["type"], "continuous");
    let result = sandbox.json(&format!("{SELECT} --family counts"));
    assert_eq!((&result["response"]["type"], &result["selected"]), (&json!("counts"), &json!(["treated", "dose"])));
    assert!((3.0..5.5).contains(&number(&effect(&result, "treated")["ratio"]["mean"])));
    let [untreated, treated] = predictions(&sandbox, "--family counts", "");
    assert!((0.3..0.8).contains(&number(&untreated["mean"])) && (1.8..3.0).contains(&number(&treated["mean"])));
    assert!(untreated["prediction_lower"] == 0.0 && number(&treated["prediction_upper"]).fract() == 0.0);
}

#[test]
fn an_effect_on_widely_spread_counts_is_not_flattened() {
    let sheet = Sheet::generate("flag,other,y", 600, 1, |random| {
        let flag = random.uniform() < 0.03;
        let count =
            if random.uniform() < 0.3 { 0.0 } else { (2.0 + 4.0 * random.uniform()) * if flag { 50.0 } else { 1.0 } };
        format!("{},{},{}", u8::from(flag), random.noise(), count.round())
    });
    let result = Sandbox::with(sheet.csv()).json(&format!("{SELECT} --family counts"));
    let ratio = &effect(&result, "flag")["ratio"];
    assert!(
        number(&ratio["lower"]) > 20.0 && (number(&ratio["lower"])..number(&ratio["upper"])).contains(&50.0),
        "{ratio}"
    );
}

#[test]
fn weights_of_zero_are_dropped_rows_and_equal_weights_are_none() {
    let result = |sheet: Sheet, flags: &str| {
        let mut result = Sandbox::with(sheet.csv()).json(&format!("{SELECT} {flags}"));
        result["variables"].as_array_mut().unwrap().retain(|variable| variable["name"] != "w");
        result
    };
    let mut fewer = Sheet::patients();
    fewer.0.truncate(151);
    let weighted =
        Sheet::patients().with_cell("y", 180, "1e6").with_column("w", |row| if row > 150 { "0" } else { "2.5" }.into());
    assert_eq!(result(weighted, "--weights w"), result(fewer, ""));
}

#[test]
fn heavy_rows_decide() {
    let sheet = Sheet::generate("w,heavy,light,y", 400, 1, |random| {
        let (is_heavy, [heavy, light]) = (random.below(2) == 0, [(); 2].map(|()| random.noise()));
        let y = if is_heavy { heavy } else { light } + 0.5 * random.noise();
        format!("{},{heavy:.2},{light:.2},{y:.2}", if is_heavy { 1000 } else { 1 })
    });
    let result = Sandbox::with(sheet.csv()).json(&format!("{SELECT} --weights w"));
    assert_eq!(names(&result["selected"]), ["heavy"]);
    assert!((2.8..3.8).contains(&number(&effect(&result, "heavy")["change"]["mean"])));
}

#[test]
fn a_proxy_of_a_confounder_is_selected_only_without_adjustment() {
    let sheet = Sheet::generate("age,proxy,real,y", 300, 1, |random| {
        let [age, real] = [(); 2].map(|()| random.noise());
        format!("{age:.2},{:.2},{real:.2},{:.2}", age + 0.6 * random.noise(), age + 0.5 * real + random.noise())
    });
    let sandbox = Sandbox::with(sheet.csv());
    assert_eq!(names(&sandbox.json(&format!("{SELECT} --exclude age"))["selected"]), ["proxy", "real"]);
    let adjusted = sandbox.json(&format!("{SELECT} --adjust age --out out"));
    assert_eq!((&adjusted["selected"], &variable(&adjusted, "age")["type"]), (&json!(["real"]), &json!("adjusted")));
    assert!(
        score(&adjusted, "proxy", "q_value") > 0.05 && adjusted["effects"].as_array().unwrap().len() == 1,
        "{}",
        adjusted["variables"]
    );
    assert!(
        !names(&sandbox.json("select data.csv --response y --adjust age --method dart")["selected"]).contains(&"age")
    );
    sandbox.assert_refused(&format!("{SELECT} --adjust y"), &["is the --response already"]);
}

#[test]
fn repeated_measures_select_nothing_once_the_subjects_are_named() {
    let sandbox = Sandbox::with(std::fs::read(fixture("cases/repeated-measures.csv")).unwrap());
    assert_says(&sandbox.run(SELECT).log, &["pass --subject \"subject\""]);
    let result = sandbox.json(&format!("{SELECT} --subject subject"));
    assert_eq!((&result["selected"], &result["warnings"]), (&json!([]), &json!([])));
}

#[test]
fn a_method_either_suits_the_data_or_names_one_that_does() {
    let sandbox = Sandbox::with(survival().with_column("id", |row| (row / 3).to_string()).csv());
    let job =
        |flags: &str| format!("select data.csv --response y --event status --burn-in 200 --draws 200 --method {flags}");
    for method in ["permute --permutations 20 --exclude id", "dart --subject id --adjust age", "vc --subject id"] {
        assert!(names(&sandbox.json(&job(method))["selected"]).contains(&"dose"), "{method}");
    }
    for method in ["backward", "abc", "permute --subject id", "vc --adjust age"] {
        sandbox.assert_refused(&job(method), &["cannot take", "--method consensus"]);
    }
    Sandbox::with(grades().csv())
        .assert_refused("select data.csv --response y --method dart", &["more than two classes"]);
}

#[test]
fn everything_combines_and_gives_the_same_bytes_on_every_kernel_on_a_worker_and_from_a_journal() {
    for (sheet, family) in [(survival(), "--event status"), (grades(), "--weights-are sampling --contrast dose=0:1")] {
        let sheet =
            sheet.with_column("id", |row| (row / 3).to_string()).with_column("w", |row| (1 + row % 3).to_string());
        let sandbox = Sandbox::with(sheet.csv());
        let job = format!(
            "select data.csv --response y {family} --weights w --subject id --adjust age --chains 2 {BRIEF} --format json"
        );
        let expected = sandbox.output(&job);
        assert_eq!(names(&expected.parse::<Value>().unwrap()["selected"]), ["treated", "dose"]);
        assert_eq!(sandbox.start_after("export BARTSEL_SIMD=portable", &job).wait().succeeded(), expected);

        let coordinator = sandbox.start(&format!("{job} --listen 127.0.0.1:0 --threads 0 --journal journal"));
        let _worker = sandbox.start(&format!("worker --connect {}", coordinator.address("listen")));
        assert_eq!(coordinator.wait().succeeded(), expected);
        let resumed = sandbox.run(&format!("{job} --journal journal"));
        assert_eq!((resumed.logged("fits"), resumed.succeeded()), (0.0, expected));
    }
}
