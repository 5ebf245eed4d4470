//! Columns that only follow the drivers, a covariate or the order of the rows, and the warnings about them.

use serde_json::Value;

use crate::answers::{self, SELECT};
use crate::families::{effect, number};
use crate::support::{Random, Sandbox, Sheet, assert_says, names};

/// `row` gives the predictors `x0`, `x1` and so on, and then the response.
fn select(width: usize, rows: usize, flags: &str, mut row: impl FnMut(&mut Random) -> (Vec<f64>, f64)) -> Value {
    let header = (0..width).map(|place| format!("x{place},")).collect::<String>() + "y";
    let line = |random: &mut Random| {
        let (x, y) = row(random);
        x.iter()
            .chain([&y])
            .map(|value| if value.is_nan() { String::new() } else { format!("{value:.4}") })
            .collect::<Vec<_>>()
            .join(",")
    };
    Sandbox::with(Sheet::generate(&header, rows, 1, line).csv()).json(&format!("{SELECT} --fdr 0.01 {flags}"))
}

fn noises(random: &mut Random, count: usize) -> Vec<f64> {
    (0..count).map(|_| random.noise()).collect()
}

fn warnings(result: &Value) -> String {
    answers::warnings(result).replace('"', "")
}

#[test]
fn many_markers_of_a_state_do_not_hide_its_causes() {
    let result = select(80, 600, "", |random| {
        let mut x = noises(random, 80);
        let state = x[..5].iter().sum::<f64>() / 5_f64.sqrt();
        x[5..].iter_mut().for_each(|marker| *marker += 0.6 * state);
        (x, state + 0.7 * random.noise())
    });
    assert_eq!(names(&result["selected"]), ["x0", "x1", "x2", "x3", "x4"]);
}

#[test]
fn many_drivers_in_few_rows_do_not_hide_each_other() {
    let result = select(70, 120, "", |random| {
        let x = noises(random, 70);
        let y = x[..30].iter().sum::<f64>() + random.noise();
        (x, y)
    });
    let selected = names(&result["selected"]);
    let found = (0..30).filter(|place| selected.iter().any(|own| *own == format!("x{place}"))).count();
    assert!(found >= 27 && found == selected.len(), "{selected:?}");
}

/// The check is weak: about half of such tables are warned of.
#[test]
fn markers_of_a_state_that_the_table_lacks_can_get_a_warning() {
    let warns = |width: usize, has_state: bool| {
        let result = select(width, 1000, "", |random| {
            let state = random.noise();
            let mut x: Vec<f64> = noises(random, width).into_iter().map(|noise| 0.4 * state + noise).collect();
            x[0] = if has_state { state } else { x[0] };
            (x, state + 0.7 * random.noise())
        });
        warnings(&result).contains("add to them together")
    };
    let warned = |has_state| (100..105).filter(|&width| warns(width, has_state)).count();
    assert!(warned(false) >= 2);
    assert_eq!(warned(true), 0);
}

#[test]
fn markers_do_not_hide_the_curves_and_products_of_covariates() {
    let result = select(100, 1000, "--adjust x1,x2,x3,x4", |random| {
        let mut x = noises(random, 100);
        let state = (2.0 * x[1]).sin() + x[2].abs() + 0.7 * x[3] * x[4];
        x[5..].iter_mut().for_each(|marker| *marker += 0.8 * state);
        let y = state + 0.3 * x[0] + random.noise();
        (x, y)
    });
    assert_eq!(names(&result["selected"]), ["x0"]);
}

#[test]
fn sites_that_are_coded_as_numbers_are_adjusted_for_in_findings_and_effects() {
    let sites: Vec<Vec<f64>> = (0..40).map(|site| noises(&mut Random::new(100 + site), 20)).collect();
    let result = select(21, 1000, "--adjust x20", |random| {
        let site = random.below(40);
        let mut x: Vec<f64> = sites[site as usize].iter().map(|level| level + random.noise()).collect();
        let y = sites[site as usize][0] + 0.3 * x[0] + random.noise();
        x.push(site.into());
        (x, y)
    });
    assert_eq!(names(&result["selected"]), ["x0"]);
    let own = effect(&result, "x0");
    let slope = |end: &str| number(&own["change"][end]) / (number(&own["to"]) - number(&own["from"]));
    assert!(slope("lower") < 0.3 && 0.3 < slope("upper"), "{} to {}", slope("lower"), slope("upper"));
}

#[test]
fn a_strong_category_keeps_its_finding_from_the_numbers_that_it_fixes() {
    for seed in 1..4 {
        let sites: Vec<Vec<f64>> = (0..30).map(|site| noises(&mut Random::new(100 * seed + site), 4)).collect();
        let sheet = Sheet::generate("site,height,rain,size,y", 800, seed, |random| {
            let site = random.below(30) as usize;
            let [level, height, rain, size] = sites[site][..] else { unreachable!() };
            format!("site{site},{height},{rain},{size},{}", level + random.noise())
        });
        assert_eq!(names(&Sandbox::with(sheet.csv()).json(SELECT)["selected"]), ["site"], "{seed}");
    }
}

#[test]
fn a_number_that_is_selected_as_a_label_is_said_to_be() {
    for is_label in [false, true] {
        let result = select(2, 600, "", |random| {
            let site = f64::from(random.below(30));
            (vec![site, random.noise()], if is_label { (site * site).sin() } else { site / 15.0 } + random.noise())
        });
        assert_eq!(names(&result["selected"]), ["x0"]);
        assert_eq!(warnings(&result).contains("values of x0 act as labels"), is_label);
    }
}

#[test]
fn a_weekly_cycle_gets_a_warning_unless_the_response_only_has_it_from_a_driver() {
    for own_cycle in [0.0, 1.5] {
        let mut day = 0.0;
        let result = select(15, 700, "", |random| {
            day += 1.0;
            let cycle = (std::f64::consts::TAU * day / 7.0).sin();
            let x: Vec<f64> = noises(random, 15).into_iter().map(|noise| noise + 1.5 * cycle).collect();
            let y = own_cycle * cycle + 0.4 * x[0] + random.noise();
            (x, y)
        });
        assert_eq!(warnings(&result).contains("not independent"), own_cycle > 0.0, "{}", warnings(&result));
    }
}

#[test]
fn rows_that_are_grouped_by_their_class_or_matched_in_sets_get_none() {
    for class_of in [|row: u32| (row / 100 + 2) % 3, |row: u32| u32::from(row.is_multiple_of(3))] {
        let mut rows = 0..;
        let sheet = Sheet::generate("a,b,y", 300, 1, |random| {
            let class = class_of(rows.next().unwrap());
            format!("{},{},class{class}", random.noise() + f64::from(class == 1), random.noise() + f64::from(class))
        });
        assert_eq!(warnings(&Sandbox::with(sheet.csv()).json(SELECT)), "");
    }
}

#[test]
fn a_number_that_could_be_a_label_may_still_have_a_cycle() {
    let cyclic = select(2, 800, "", |random| {
        let week = f64::from(random.below(120));
        (vec![week, (week / 2.0).sin() + random.noise()], (week / 2.0).sin() + random.noise())
    });
    assert_eq!(names(&cyclic["selected"]), ["x0"]);
}

#[test]
fn a_mean_that_was_written_in_for_blanks_is_pointed_out() {
    for share in [0.0, 0.3] {
        let result = select(2, 1000, "", |random| {
            let (driver, noise) = (random.noise(), random.noise());
            let written = if random.uniform() < share { 0.0 } else { driver };
            (vec![written, driver + noise], driver + 0.2 * noise + random.noise())
        });
        let is_told = warnings(&result).contains("middle of x0") && warnings(&result).contains("x1 may only stand in");
        assert_eq!(is_told, share > 0.0, "{}", warnings(&result));
    }
}

#[test]
fn so_is_a_limit_of_detection_unless_it_is_a_true_zero() {
    for limit in [0.0, 5.0] {
        let result = select(2, 1000, "", |random| {
            let (driver, noise) = (random.noise(), random.noise());
            (vec![limit + driver.max(0.0), driver + noise], driver + random.noise())
        });
        assert_eq!(names(&result["selected"]), ["x0", "x1"]);
        assert_eq!(warnings(&result).contains("x1 may only stand in for what lies beyond"), limit > 0.0);
    }
}

#[test]
fn so_are_the_blanks_of_a_category() {
    let sheet = Sheet::generate("stage,marker,y", 1000, 1, |random| {
        let stage = random.below(4);
        let known = if random.uniform() < 0.25 { "" } else { ["a", "b", "c", "d"][stage as usize] };
        format!("{known},{},{}", f64::from(stage) + random.noise(), f64::from(stage) + random.noise())
    });
    assert_says(&warnings(&Sandbox::with(sheet.csv()).json(SELECT)), &["blanks of stage", "marker may only stand in"]);
}

#[test]
fn and_a_finding_whose_rows_the_response_chose() {
    let result = select(2, 1500, "", |random| {
        let [driver, idle, noise] = [(); 3].map(|()| random.noise());
        (vec![driver, if driver + noise + idle > 0.5 { f64::NAN } else { idle }], driver + noise)
    });
    assert_says(&warnings(&result), &["rows that have x1 differ"]);
}

#[test]
fn names_that_suggest_another_reading_of_the_response_get_a_hint() {
    let hints = |sheet: Sheet, words: &str| {
        warnings(
            &Sandbox::with(sheet.csv()).json(&format!("select data.csv --method dart --draws 20 --response {words}")),
        )
    };
    let classes = |all: [&'static str; 3]| Sheet::patients().respell("y", |row, _| all[row % 3].into());
    assert_says(&hints(classes(["case", "control", "control"]), "y"), &["chance of control", "--positive case"]);
    assert_eq!(hints(classes(["case", "control", "control"]), "y --positive control"), "");
    assert_eq!(hints(classes(["tumour", "normal", "normal"]), "y"), "");
    let unknown = Sandbox::with(classes(["yes", "no", "Unknown"]).csv()).json(SELECT);
    assert_says(&warnings(&unknown), &["--missing Unknown"]);

    let times = |event: &str| Sheet::patients().renamed("y", "os_months").renamed("smoker", event);
    assert_says(&hints(times("os_status"), "os_months"), &["--event os_status"]);
    assert_eq!(hints(times("marital_status"), "os_months"), "");
}
