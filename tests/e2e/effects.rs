//! Effects where the variables are far from independent and normal.

use serde_json::{Value, json};

use crate::answers::{SELECT, warnings};
use crate::families::{effect, number};
use crate::support::{Random, Sandbox, Sheet, names};

fn select(header: &str, rows: usize, flags: &str, row: impl FnMut(&mut Random) -> String) -> Value {
    Sandbox::with(Sheet::generate(header, rows, 1, row).csv()).json(&format!("{SELECT} {flags}"))
}

#[track_caller]
fn assert_holds(interval: &Value, truth: f64) {
    assert!((number(&interval["lower"])..number(&interval["upper"])).contains(&truth), "{truth} is not in {interval}");
}

#[test]
fn a_change_in_chance_is_averaged_over_two_groups_that_are_far_apart() {
    let chance = |flag: u32, group: u32| 1.0 / (1.0 + (3.0 - f64::from(flag) - 5.0 * f64::from(group)).exp());
    let result = select("flag,group,y", 6000, "", |random| {
        let (flag, group) = (random.below(2), random.below(2));
        format!("{flag},{group},{}", u8::from(random.uniform() < chance(flag, group)))
    });
    let truth = (chance(1, 0) - chance(0, 0)).midpoint(chance(1, 1) - chance(0, 1));
    assert_holds(&effect(&result, "flag")["change"], truth);
}

#[test]
fn and_over_the_rows_that_a_variable_helps_and_those_that_it_harms_and_its_odds_ratio_agrees() {
    // The log odds fall on average, and the chance rises.
    let chance = |flag: u32, group: u32| 1.0 / (1.0 + (2.0 + f64::from(flag) * (3.0 - 5.0 * f64::from(group))).exp());
    let result = select("flag,group,y", 6000, "", |random| {
        let (flag, group) = (random.below(2), random.below(2));
        format!("{flag},{group},{}", u8::from(random.uniform() < chance(flag, group)))
    });
    assert_holds(&effect(&result, "flag")["change"], chance(1, 0).midpoint(chance(1, 1)) - chance(0, 0));
    assert!(number(&effect(&result, "flag")["odds_ratio"]["lower"]) > 1.0);
}

#[test]
fn a_group_without_events_does_not_blur_the_rates_of_the_rest() {
    let result = select("flag,group,years,y", 2000, "--exposure years", |random| {
        let (flag, group) = (random.below(2), random.below(2));
        let events = (0..100).filter(|_| random.below(100) < group * (2 + 2 * flag)).count();
        format!("{flag},{group},1,{events}")
    });
    let level = &effect(&result, "flag")["curve"][1];
    assert_holds(level, 2.0);
    assert!(number(&level["upper"]) < 2.0 * number(&level["lower"]), "{level}");
}

#[test]
fn hazard_ratios_of_variables_that_nearly_cancel_are_not_drawn_to_one() {
    let result = select("a,b,y,status", 2000, "--event status", |random| {
        let a = random.noise();
        let b = 0.95 * a + 0.3 * random.noise();
        let time = -(1.0 - random.uniform()).ln() / (1.5 * (a - b)).exp();
        format!("{a},{b},{},{}", time.min(2.0), u8::from(time < 2.0))
    });
    for (name, slope) in [("a", 1.5), ("b", -1.5)] {
        let own = effect(&result, name);
        assert_holds(&own["hazard_ratio"], (slope * (number(&own["to"]) - number(&own["from"]))).exp());
    }
}

#[test]
fn blanks_make_no_interaction_and_hide_none() {
    for strength in [0.0, 0.3] {
        let result = select("a,b,y", 4000, "", |random| {
            let a = random.noise();
            let b = 0.7 * a + 0.7 * random.noise();
            let known = if random.uniform() < 0.7 { a.to_string() } else { String::new() };
            format!("{known},{b},{}", a + b + strength * a * b + 0.3 * random.noise())
        });
        assert_eq!(names(&result["selected"]).len(), 2);
        assert_eq!(result["interactions"] == json!([]), strength == 0.0, "{}", result["interactions"]);
    }
}

#[test]
fn chains_agree_on_a_smooth_interaction_with_little_noise_and_do_not_flatten_it() {
    let result = select("a,b,y", 500, "", |random| {
        let (a, b) = (random.noise(), random.noise());
        format!("{a:.3},{b:.3},{:.3}", a + b + a * b + 0.3 * random.noise())
    });
    let (found, mixing) = (&result["interactions"][0], &result["diagnostics"]["effects"]);
    let rise =
        |list: &Value, value: &dyn Fn(&Value) -> f64| value(list.as_array().unwrap().last().unwrap()) - value(&list[0]);
    let twist = rise(&found["lines"], &|line| rise(&line["means"], &number));
    let truth = rise(&found["lines"], &|line| number(&line["given"])) * rise(&found["at"], &number);
    assert!((twist / truth - 1.0).abs() < 0.05 && number(&mixing["r_hat"]) < 1.05, "{twist} {truth} {mixing}");
    assert_eq!(warnings(&result), "");
}

#[test]
fn intervals_get_a_warning_where_effects_multiply_and_none_where_only_the_noise_is_skewed() {
    let warns = |respond: fn(f64, f64) -> f64| {
        let result = select("a,b,y", 600, "", |random| {
            let (a, b) = (random.noise(), random.noise());
            format!("{a:.3},{b:.3},{:.3}", respond(0.7 * (a + b), 0.6 * random.noise()))
        });
        warnings(&result).contains("can be too narrow")
    };
    assert!(warns(|sum, noise| (sum + noise).exp()) && !warns(|sum, noise| sum + noise.exp()));
}
