//! Agreement with the authors' R package. `tests/reference/README.md` credits the figures.

use crate::support::{Sandbox, fixture, names, variable};

const CHAINS: f64 = 100.0;

/// The root mean square of the z scores of every summary in a case.
fn disagreement(case: &str, data: &str, options: &str) -> f64 {
    let sandbox = Sandbox::with(std::fs::read(fixture(&format!("reference/{data}"))).unwrap());
    let result = sandbox.json(&format!("fit data.csv --response y --classic --chains {CHAINS} {options}"));
    let mut squares = Vec::new();
    for row in csv::Reader::from_path(fixture("reference/chain-summaries.csv")).unwrap().deserialize() {
        let (row_case, statistic, name, mean, sd, chains): (String, String, String, f64, f64, f64) = row.unwrap();
        if row_case != case {
            continue;
        }
        let (ours, our_sd) = if statistic == "sigma" {
            (result["diagnostics"]["sigma"].as_f64().unwrap(), sd)
        } else {
            let of = |field: &str| variable(&result, &name)[field][&statistic].as_f64().unwrap();
            (of("scores"), of("scores_sd"))
        };
        // A variable that is in every draw of every chain has no variance, and says nothing.
        if ours != mean {
            squares.push((ours - mean).powi(2) / (our_sd.powi(2) / CHAINS + sd.powi(2) / chains));
        }
    }
    assert!(squares.len() > 60);
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

#[test]
fn chain_summaries_agree_in_every_case() {
    for (case, data, options) in [
        ("continuous", "continuous.csv", ""),
        ("continuous-dirichlet", "continuous.csv", "--prior dirichlet"),
        ("mixed", "mixed.csv", "--binary-weight 1"),
        ("mixed-binary-weight-2", "mixed.csv", ""),
        ("probit", "probit.csv", "--binary-weight 1"),
    ] {
        let z = disagreement(case, data, &format!("--compat bartmixvs {options}"));
        println!("{case}: {z:.2}");
        assert!(z < 1.5, "{case}: {z}");
    }
}

#[test]
fn the_comparison_notices_when_the_compatibility_rule_is_off() {
    let z = disagreement("probit", "probit.csv", "");
    assert!(z > 3.0, "{z}");
}

#[test]
fn permute_finds_the_true_set_of_the_mixed_example() {
    let sandbox = Sandbox::with(std::fs::read(fixture("reference/mixed.csv")).unwrap());
    let result = sandbox.json("select data.csv --response y --method permute");
    for measure in ["mi", "within_type_vip"] {
        assert_eq!(names(&result["selections"][measure]), ["x1", "x2", "x11", "x12", "x13"], "{measure}");
    }
}
