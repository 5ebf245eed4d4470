//! Hazards, rates, kinds of weights, treatments, and the table of effects.

use serde_json::{Value, json};

use crate::answers::{SELECT, score};
use crate::families::{effect, grades, number, survival, trial};
use crate::support::{BRIEF, Random, Sandbox, Sheet, assert_says, names};

const FIT: &str = "fit data.csv --response y --chains 2 --burn-in 400 --draws 200 --save model";

fn exponential(random: &mut Random) -> f64 {
    -(1.0 - random.uniform()).ln()
}

fn poisson(random: &mut Random, mean: f64) -> usize {
    let arrivals = std::iter::successors(Some(exponential(random)), |time| Some(time + exponential(random)));
    arrivals.take_while(|&time| time < mean).count()
}

#[track_caller]
fn assert_holds(row: &Value, size: &str, truth: f64) {
    let [lower, upper] = ["lower", "upper"].map(|end| number(&row[format!("{size}_{end}")]));
    assert!(lower < truth && truth < upper, "{truth} is not in {row}");
}

fn contrasts<'a>(result: &'a Value, name: &str) -> Vec<&'a Value> {
    result["contrasts"].as_array().unwrap().iter().filter(|row| row["variable"] == name).collect()
}

/// The hazard is high at first, and twice as high if `exposed`. `year` shortens the follow-up, and `delay` delays entry.
fn registry() -> Sheet {
    let mut sheet = Sheet::generate("exposed,year,delay,start,y,status", 1500, 1, |random| {
        let (exposed, year, delay) = (random.below(2), 10.0 * random.uniform(), random.below(2));
        let used = exponential(random) / f64::from(1 + exposed);
        let (time, end) = (if used < 0.15 { used } else { 0.15 + 12.0 * (used - 0.15) }, 12.0 - year);
        let start = 2.0 * f64::from(delay) * random.uniform();
        format!("{exposed},{year:.2},{delay},{start:.4},{:.4},{}", time.min(end), u8::from(time < end))
    });
    sheet.0.retain(|row| row[3].parse::<f64>().map_or(true, |start| start < row[4].parse().unwrap()));
    sheet
}

#[test]
fn neither_a_shorter_follow_up_nor_a_later_entry_is_a_finding() {
    let sandbox = Sandbox::with(registry().csv());
    let result = sandbox.json(&format!("{SELECT} --event status --entry start"));
    assert_eq!(
        (&result["selected"], &contrasts(&result, "exposed")[0]["ratio_type"]),
        (&json!(["exposed"]), &json!("hazard ratio"))
    );
    assert_holds(contrasts(&result, "exposed")[0], "ratio", 2.0);
    let (exposed, middle) = (effect(&result, "exposed"), 20);
    let (seen, band) = (number(&exposed["kaplan_meier"][1][middle][1]), &exposed["survival_bands"][1][middle]);
    assert!(number(&band[0]) < seen && seen < number(&band[1]), "{seen} {band}");
    assert!(score(&sandbox.json(&format!("{SELECT} --event status --exclude start")), "delay", "q_value") < 1e-3);
}

#[test]
fn predictions_follow_any_baseline_and_stop_where_the_follow_up_does() {
    let sandbox = Sandbox::with(registry().csv());
    sandbox.output(&format!("{FIT} --event status --entry start --include exposed"));
    sandbox.write("new.csv", "exposed\n0\n1\n");
    let found = sandbox.json("predict model new.csv --times 0.15,4.95,50 --level 0.99");
    for (row, risk) in [(&found["predictions"][0], 1.0_f64), (&found["predictions"][1], 2.0)] {
        for (time, used) in [(0.15, 0.15), (4.95, 0.55)] {
            let [lower, upper] = ["lower", "upper"].map(|end| number(&row[format!("survival_{end}_at_{time}")]));
            assert!((lower..upper).contains(&(-risk * used).exp()) && upper - lower < 0.2, "{row}");
        }
        assert!(row["survival_at_50"].is_null() && row["median"].is_number());
    }
    assert_says(&found["warnings"].to_string(), &["nothing is known beyond"]);

    sandbox.write(
        "data.csv",
        registry().respell("status", |row, cell| if row % 4 == 0 { cell } else { "0" }.into()).csv(),
    );
    sandbox.output(&format!("{FIT} --event status --include exposed"));
    let run = sandbox.run("predict model new.csv --format table");
    assert_says(&run.log, &["the median is not reached"]);
    assert_says(&run.succeeded(), &["not reached"]);
}

#[test]
fn a_model_lets_hazards_cross() {
    let sheet = Sheet::generate("surgery,y,status", 1200, 1, |random| {
        let surgery = random.below(2);
        let time = exponential(random).powf(if surgery == 1 { 2.0 } else { 0.7 });
        format!("{surgery},{:.5},{}", time.min(3.0), time < 3.0)
    });
    let sandbox = Sandbox::with(sheet.csv());
    sandbox.output(&format!("{FIT} --event status"));
    sandbox.write("new.csv", "surgery\n0\n1\n");
    let rows = &sandbox.json("predict model new.csv --times 0.2,2.5")["predictions"];
    let gain = |time: &str| number(&rows[1][time]) - number(&rows[0][time]);
    assert!(gain("survival_at_0.2") < -0.15 && gain("survival_at_2.5") > 0.08, "{rows}");
}

#[test]
fn a_predictor_may_change_with_time() {
    // Those who live long enough get a transplant, which does nothing.
    let mut subject = 0;
    let sheet = Sheet::generate("id,frail,transplant,start,y,status", 400, 1, |random| {
        let (frail, wait) = (random.below(2), 0.01 + random.uniform());
        let time = 0.01 + exponential(random) / f64::from(1 + 2 * frail);
        subject += 1;
        match time > wait + 0.001 {
            true => format!("{subject},{frail},0,0,{wait:.4},0\n{subject},{frail},1,{wait:.4},{time:.4},1"),
            false => format!("{subject},{frail},0,0,{time:.4},1"),
        }
    });
    let result = Sandbox::with(sheet.csv()).json(&format!("{SELECT} --event status --entry start --subject id"));
    assert_eq!(names(&result["selected"]), ["frail"]);
    assert_holds(contrasts(&result, "frail")[0], "ratio", 3.0);
}

#[test]
fn other_causes_count_as_censored_and_the_output_says_so() {
    let job = format!("select data.csv --response y --event status --positive 1 --method dart {BRIEF}");
    let causes = survival().respell("status", |row, cell| if cell == "0" && row % 2 == 0 { "2" } else { cell }.into());
    let [plain, competing] = [survival(), causes].map(|sheet| Sandbox::with(sheet.csv()).json(&job));
    assert_eq!((&plain["data_hash"], &plain["warnings"]), (&competing["data_hash"], &json!([])));
    assert_says(competing["warnings"][0].as_str().unwrap(), &["\"0\" and \"2\"", "competing"]);
}

/// `old` triples the rate, and `big` only the years.
fn person_years() -> Sheet {
    Sheet::generate("old,big,years,y", 200, 1, |random| {
        let (old, big) = (random.below(2), random.below(2));
        let years = f64::from(1 + 2 * big) * (1.0 + 9.0 * random.uniform());
        format!("{old},{big},{years:.2},{}", poisson(random, 0.2 * f64::from(1 + 2 * old) * years))
    })
}

#[test]
fn counts_over_an_exposure_are_rates() {
    let sandbox = Sandbox::with(person_years().with_cell("years", 3, "0").with_cell("y", 3, "0").csv());
    let result = sandbox.json(&format!("{SELECT} --exposure years"));
    assert_eq!(
        (&result["selected"], &result["response"]["type"], &result["rows"]),
        (&json!(["old"]), &json!("counts"), &json!(199))
    );
    assert_holds(contrasts(&result, "old")[0], "ratio", 3.0);
    assert_holds(contrasts(&result, "old")[0], "change", 0.4);

    sandbox.output(&format!("{FIT} --exposure years"));
    sandbox.write("new.csv", "old,big,years\n1,0,100\n");
    let row = &sandbox.json("predict model new.csv")["predictions"][0];
    assert!((52.0..68.0).contains(&number(&row["mean"])) && (0.52..0.68).contains(&number(&row["rate"])), "{row}");
    assert!((11.0..22.0).contains(&(number(&row["prediction_upper"]) - number(&row["mean"]))), "{row}");
    sandbox.write("new.csv", "old,big\n1,0\n");
    assert_says(&sandbox.run("predict model new.csv").log, &["for an exposure of 1"]);
}

#[test]
fn overdispersed_counts_do_not_make_findings() {
    let sheet = Sheet::generate("a,b,c,d,e,years,y", 120, 1, |random| {
        let (x, mean) = ([(); 5].map(|()| format!("{:.2}", random.noise())), 200.0 * exponential(random));
        format!("{},10,{}", x.join(","), poisson(random, mean))
    });
    assert_eq!(Sandbox::with(sheet.csv()).json(&format!("{SELECT} --exposure years"))["selected"], json!([]));
}

#[test]
fn counts_of_rows_give_the_result_of_the_rows() {
    let counted = grades().with_column("n", |row| (row % 4).to_string());
    let mut expanded = counted.clone();
    let copies = |row: &Vec<String>| vec![row.clone(); row[0].parse().unwrap_or(1)];
    expanded.0 = counted.0.iter().flat_map(copies).collect();
    let job = format!("select data.csv --response y --levels low,mid,high {BRIEF}");
    let once = Sandbox::with(counted.csv()).json(&format!("{job} --weights n --weights-are counts"));
    let often = Sandbox::with(expanded.csv()).json(&format!("{job} --exclude n"));
    for field in ["rows", "data_hash", "selected", "contrasts"] {
        assert_eq!(once[field], often[field]);
    }
    assert!(!once["warnings"].to_string().contains("independent"));
}

#[test]
fn sampling_weights_give_the_population() {
    // The population has risks of 5% and 20%. Five times too many of its cases were sampled.
    let sheet = Sheet::generate("old,w,y", 3000, 1, |random| {
        let old = random.below(2);
        let is_case = random.uniform() < [0.25 / 1.2, 1.0 / 1.8][old as usize];
        format!("{old},{},{is_case}", if is_case { 20 } else { 100 })
    });
    let sandbox = Sandbox::with(sheet.csv());
    let result = sandbox.json(&format!("{SELECT} --weights w --weights-are sampling"));
    assert_holds(contrasts(&result, "old")[0], "change", 0.15);
    assert_holds(contrasts(&result, "old")[0], "ratio", 4.75);
    sandbox.output(&format!("{FIT} --weights w --weights-are sampling"));
    sandbox.write("new.csv", "old\n0\n");
    let risk = number(&sandbox.json("predict model new.csv")["predictions"][0]["probability"]);
    assert!((0.042..0.06).contains(&risk), "{risk}");
}

#[test]
fn a_response_of_whole_subjects_is_set_against_their_means() {
    let mut random = Random::new(2);
    let (donors, mut row): (Vec<[f64; 2]>, _) = ((0..40).map(|_| [random.noise(), random.noise()]).collect(), 0);
    let sheet = Sheet::generate("donor,gene,idle,y", 800, 1, |random| {
        let (donor, [gene, idle]) = (row / 20, donors[row / 20]);
        row += 1;
        format!("d{donor},{:.2},{:.2},{gene:.3}", gene + 2.0 * random.noise(), idle + 2.0 * random.noise())
    });
    let sandbox = Sandbox::with(sheet.csv());
    let result = sandbox.json(&format!("{SELECT} --subject donor"));
    assert_eq!((&result["selected"], &result["rows"]), (&json!(["gene"]), &json!(40)));
    sandbox.output(&format!("{FIT} --subject donor"));
    sandbox.write("new.csv", "donor,gene,idle\na,-3,0\na,5,0\nb,1,0\nc,-1,0\n");
    let rows = &sandbox.json("predict model new.csv")["predictions"];
    assert!(rows[0] == rows[1] && rows[0] == rows[2] && number(&rows[0]["mean"]) > number(&rows[3]["mean"]) + 1.0);
}

/// The sick get the drug more often. It adds 1 to y, and 2 more for a carrier.
fn cohort() -> Sheet {
    Sheet::generate("sick,carrier,age,arm,y", 800, 1, |random| {
        let (sick, carrier, age) = (random.noise(), random.below(2), random.noise());
        let is_treated = sick + 1.5 * random.noise() > 0.0;
        let y = age * age - 2.0 * sick + f64::from(is_treated) * f64::from(1 + 2 * carrier) + random.noise();
        format!("{sick:.2},{carrier},{age:.2},{},{y:.2}", if is_treated { "drug" } else { "placebo" })
    })
}

#[test]
fn a_treatment_gets_its_modifiers_and_its_average_effect_despite_confounding_and_on_a_worker() {
    let (sandbox, job) = (Sandbox::with(cohort().csv()), format!("{SELECT} --treatment arm"));
    let result = sandbox.json(&format!("{job} --out out"));
    let (average, modifier) = (contrasts(&result, "arm")[0], contrasts(&result, "carrier")[0]);
    assert_eq!(
        (&result["selected"], &average["from"], &average["to"]),
        (&json!(["carrier"]), &json!("placebo"), &json!("drug"))
    );
    assert_holds(average, "change", 2.0);
    assert_holds(modifier, "change", 2.0);
    assert!((number(&modifier["at_from"]) - 1.0).abs() < 0.35 && number(&average["change_upper"]) < 2.4, "{modifier}");
    assert_says(
        &sandbox.text("out/report.html"),
        &["as changing the effect of arm on average y", "for drug against placebo"],
    );
    assert_holds(contrasts(&sandbox.json(&format!("{job} --contrast arm=drug:placebo")), "arm")[0], "change", -2.0);

    let coordinator = sandbox.start(&format!("{job} --listen 127.0.0.1:0 --threads 0 --format json"));
    let _worker = sandbox.start(&format!("worker --connect {}", coordinator.address("listen")));
    assert_eq!(coordinator.wait().succeeded(), sandbox.text("out/result.json"));
}

#[test]
fn a_treatment_that_a_column_gives_away_is_warned_of() {
    let sheet = cohort();
    let arms: Vec<String> = sheet.column("arm").map(|arm| arm.len().to_string()).collect();
    let run = Sandbox::with(sheet.with_column("pills", |row| arms[row - 1].clone()).csv())
        .run(&format!("{SELECT} --treatment arm"));
    assert_says(&run.log, &["all but settle \"arm\""]);
}

#[test]
fn the_table_has_the_contrasts_that_are_asked_for_and_otherwise_the_commonest_level() {
    let sheet = Sheet::generate("site,dose,latitude,age,idle,y", 600, 1, |random| {
        let (site, [dose, north, age, idle]) =
            ([0, 1, 1, 2][random.below(4) as usize], [(); 4].map(|()| random.noise()));
        let y = f64::from(site) + dose + north + dose * north + age + 0.5 * random.noise();
        format!("s{site},{dose:.2},{:.4},{age:.2},{idle:.2},{y:.2}", 42.0 + north / 100.0)
    });
    let sandbox = Sandbox::with(sheet.csv());
    let text =
        sandbox.output(&format!("{SELECT} --adjust age --contrast dose=1:-0.5,idle=0:1 --contrast age=-1:1 --out out"));
    assert_says(
        &text,
        &["as dose goes from 1 to -0.5", "as latitude goes from 41.98", "dose × latitude (p = ", "covariate"],
    );
    let result: Value = sandbox.text("out/result.json").parse().unwrap();
    for (name, role, truth) in [("dose", "selected", -1.5), ("age", "covariate", 2.0), ("idle", "not selected", 0.0)] {
        assert_eq!(contrasts(&result, name)[0]["role"], role);
        assert!((number(&contrasts(&result, name)[0]["change"]) - truth).abs() < 0.4, "{name}");
    }
    let sites: Vec<_> = contrasts(&result, "site")
        .iter()
        .map(|row| (row["from"].clone(), number(&row["change"]).round().abs()))
        .collect();
    assert_eq!(sites, vec![(json!("s1"), 1.0); 2]);
    assert!(number(&result["interactions"][0]["p_value"]) < 1e-10 && score(&result, "idle", "explained") == 0.0);
    assert!(number(&result["interactions"][0]["strength"]) > 0.05, "{}", result["interactions"][0]);
    assert_eq!(sandbox.text("out/effects.csv").lines().count(), 1 + result["contrasts"].as_array().unwrap().len());
}

#[test]
fn draws_of_predictions_are_joint_over_rows() {
    let sandbox = Sandbox::with(trial("y", |hidden, _| format!("{hidden:.2}")).csv());
    sandbox.output(FIT);
    sandbox.write("new.csv", "treated,dose,age,noise\n0,0,0,0\n1,0,0,0\n0,0,0,0\n");
    let rows = &sandbox.json("predict model new.csv --posterior 400")["predictions"];
    let draws = |row: usize| (1..=400).map(|draw| number(&rows[row][format!("draw_{draw}")])).collect::<Vec<_>>();
    assert!(draws(0) == draws(2) && draws(0)[0] != draws(0)[1]);
    assert!((draws(1).iter().sum::<f64>() / 400.0 - number(&rows[1]["mean"])).abs() < 1e-9);
    sandbox.assert_refused("predict model new.csv --posterior 401", &["400 at most"]);

    for (sheet, flags, name) in [(grades(), "", "draw_2_mid"), (survival(), "--event status", "draw_2_at_3")] {
        sandbox.write("data.csv", sheet.csv());
        sandbox.output(&format!("{FIT} {flags}"));
        let times = if flags.is_empty() { "" } else { "--times 3" };
        let drawn =
            number(&sandbox.json(&format!("predict model new.csv --posterior 2 {times}"))["predictions"][1][name]);
        assert!((0.1..1.0).contains(&drawn), "{name} {drawn}");
    }
}

#[test]
fn what_makes_no_sense_is_refused_with_the_reason() {
    let cases: [(Sheet, &str, &[&str]); 14] = [
        (registry(), "--entry start", &["--event"]),
        (registry().with_cell("start", 4, "99"), "--event status --entry start", &["row 4", "same clock"]),
        (registry(), "--event status --exposure year", &["--exposure does not suit --family survival"]),
        (person_years().with_cell("years", 5, "-1.2"), "--exposure years", &["row 5", "not its logarithm"]),
        (person_years(), "--weights-are counts", &["--weights"]),
        (person_years(), "--weights years --weights-are counts", &["row 1", "whole"]),
        (person_years().with_cell("big", 1, "1e9"), "--weights big --weights-are counts", &["too many"]),
        (cohort(), "--treatment age", &["two values"]),
        (cohort().with_cell("arm", 6, ""), "--treatment arm", &["row 6", "no treatment"]),
        (cohort(), "--treatment arm --method dart", &["--method consensus"]),
        (grades(), "--treatment treated", &["--positive CLASS"]),
        (cohort(), "--contrast age=0:50", &["within its range"]),
        (cohort(), "--contrast age", &["NAME=FROM:TO"]),
        (cohort(), "--contrast y=0:1", &["no predictor"]),
    ];
    for (sheet, flags, phrases) in cases {
        Sandbox::with(sheet.csv()).assert_refused(&format!("select data.csv --response y {flags}"), phrases);
    }
}
