//! Each statistic against an independent calculation, and the steps from data to p-values.

use std::sync::atomic::AtomicBool;

use bartsel_sampler::{CutRule, Cuts, Dataset, Intervals, Kernel, Response, Structure, probit};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use statrs::distribution::{ChiSquared, Continuous, ContinuousCDF, FisherSnedecor};

use super::*;
use crate::algebra::{Matrix, solve};
use crate::findings::{Candidates, Finding};
use crate::model::{Feature, Regression, Sample, Table};
use crate::trial::{Null, Tries};

static NEVER: AtomicBool = AtomicBool::new(false);

/// Normal columns, each correlated with the one before. `respond` gets some noise and a row, which it may change.
fn simulate(seed: u64, rows: usize, width: usize, binary: bool, respond: impl Fn(&mut [f64], f64) -> f64) -> Dataset {
    let (mut random, mut columns, mut y) = (ChaCha8Rng::seed_from_u64(seed), vec![Vec::new(); width], Vec::new());
    let mut normal = || probit(random.random_range(1e-6..0.999_999));
    for _ in 0..rows {
        let mut row = vec![normal()];
        (1..width).for_each(|column| row.push(0.6 * row[column - 1] + 0.8 * normal()));
        y.push(respond(&mut row, normal()));
        columns.iter_mut().zip(row).for_each(|(column, x)| column.push(x));
    }
    let response =
        if binary { Response::Binary(y.iter().map(|&y| y > 0.0).collect()) } else { Response::Continuous(y) };
    Dataset::new(columns.iter().map(|x| Cuts::choose(x, CutRule::Quantile, 100).column(x)).collect(), response).unwrap()
}

fn structured(data: Dataset, change: impl FnOnce(&mut Structure)) -> Dataset {
    let mut structure = Structure::default();
    change(&mut structure);
    data.with_structure(structure).unwrap()
}

fn run(data: &Dataset, model: &[Term], aim: Aim) -> Answer {
    let step = Step::new(model, aim);
    let answer = step.run(data, Kernel::best(), &NEVER).unwrap();
    assert!(step.could_give(&answer, data));
    answer
}

fn search(data: &Dataset, start: &[Term], leads: Vec<Term>) -> Vec<Term> {
    run(data, start, Aim::Search { pool: (0..data.candidates() as u32).collect(), leads }).model()
}

/// Every candidate is tested against the model that the search finds, once that has been extended.
fn candidates(data: &Dataset, suspects: Vec<u32>) -> Candidates {
    candidates_beside(data, &search(data, &[], Vec::new()), suspects)
}

fn candidates_beside(data: &Dataset, model: &[Term], suspects: Vec<u32>) -> Candidates {
    let (all, mut p_values) = (0..data.candidates() as u32, vec![0.0; data.candidates()]);
    let answer = run(data, model, Aim::Extend { shortlist: all.clone().collect(), promise: TUNING.promise });
    answer.p_values.iter().for_each(|&(variable, p_value)| p_values[variable as usize] = p_value);
    let mut candidates = Candidates::new(answer.model(), TUNING.promise, p_values, suspects);
    candidates.lookalikes = run(data, &[], Aim::Lookalikes { of: candidates.variables.clone(), span: all }).lookalikes;
    candidates
}

fn confirmed(data: &Dataset, candidates: &Candidates, variable: u32) -> Finding {
    Finding::of(&candidates.step(variable, false, 1).run(data, Kernel::best(), &NEVER).unwrap())
}

fn whole(data: &Dataset) -> Sample<'static> {
    Sample::of(data, 0..data.candidates() as u32, Kernel::best(), &NEVER).unwrap()
}

fn matrix(features: &[Feature], rows: usize) -> DMatrix<f64> {
    DMatrix::from_iterator(rows, features.len(), features.iter().flat_map(|own| own.values(rows)).map(f64::from))
}

fn vector(values: &[f32]) -> DVector<f64> {
    DVector::from_iterator(values.len(), values.iter().copied().map(f64::from))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found} is not {expected}");
}

#[test]
fn a_solution_matches_that_of_a_library() {
    let sums = DMatrix::from_fn(5, 5, |row, column| 1.0 / (1 + row + column) as f64 + f64::from(row == column));
    let found = solve(&mut Matrix { width: 5, values: sums.as_slice().to_vec() }, |_| 0.0);
    let expected = sums.view((0, 0), (4, 4)).lu().solve(&sums.view((0, 4), (4, 1))).unwrap();
    found.iter().zip(&expected).for_each(|(&found, &expected)| assert_near(found, expected, 1e-12));
}

#[test]
fn a_bayes_factor_is_the_ratio_of_two_normal_densities() {
    let data = simulate(1, 150, 3, false, |x, noise| x[0] + x[2].abs() + noise);
    let (sample, terms) = (whole(&data), [Term::main(0), Term::main(2)]);
    let fit = Regression::fit(&sample, &terms[..1], None);
    // With the constant and the noise's scale integrated out.
    let ln_density = |terms: &[Term]| {
        let features: Vec<Feature> = terms.iter().flat_map(|&term| sample.features(term)).collect();
        let priors =
            DVector::from_iterator(features.len(), features.iter().map(|own| own.variance() / fit.working.ridge));
        let (x, y) = (matrix(&features, 150), vector(&fit.working.response));
        let (spread, y) = (
            DMatrix::identity(150, 150) + &x * DMatrix::from_diagonal(&priors) * x.transpose(),
            y.add_scalar(-y.mean()),
        );
        -0.5 * spread.determinant().ln() - 149.0 / 2.0 * y.dot(&spread.lu().solve(&y).unwrap()).ln()
    };
    let found = fit.table.offering(&fit.working, [terms[1]]).gain(&[1]);
    assert_near(found, ln_density(&terms) - ln_density(&terms[..1]), 0.002);
}

/// With p-values above 0.05, no correction for the noise applies.
#[test]
fn a_try_of_numbers_is_an_f_test_and_one_of_classes_is_raos() {
    let mut compared = 0;
    for (seed, binary) in (0..8).zip([false, true].into_iter().cycle()) {
        let data = simulate(seed, 2000, 3, binary, |x, noise| x[0] + noise);
        let sample = whole(&data);
        let null = Null::new(&sample, Regression::relaxed(&sample, &[Term::line(0)], None));
        let (base, tried) = (null.fit.table.features.clone(), sample.coarse_factor(1, 3).features());
        let (small, large) = (matrix(&base, 2000), matrix(&[&base[..], &tried].concat(), 2000));
        let expected = if binary {
            let (y, mut odds) = (vector(&sample.y), DVector::zeros(2000));
            let score = |x: &DMatrix<f64>, odds: &DVector<f64>| {
                let chances = odds.map(|odds| 1.0 / (1.0 + (-odds).exp()));
                let weighted = DMatrix::from_fn(2000, x.ncols(), |row, column| {
                    x[(row, column)] * chances[row] * (1.0 - chances[row])
                });
                let score = x.transpose() * (&y - chances);
                ((x.transpose() * weighted).lu().solve(&score).unwrap(), score)
            };
            (0..10).for_each(|_| odds += &small * score(&small, &odds).0);
            let (step, score) = score(&large, &odds);
            ChiSquared::new(3.0).unwrap().sf(step.dot(&score))
        } else {
            let y = vector(&null.fit.working.response);
            let misfit = |x: &DMatrix<f64>| {
                (&y - x * (x.transpose() * x).lu().solve(&(x.transpose() * &y)).unwrap()).norm_squared()
            };
            FisherSnedecor::new(3.0, 1995.0).unwrap().sf((misfit(&small) / misfit(&large) - 1.0) * 1995.0 / 3.0)
        };
        if (0.05..0.9).contains(&expected) {
            assert_near(null.test(Tries::of(Term::main(1), tried)).p_value, expected, 0.05);
            compared += 1;
        }
    }
    assert!(compared >= 6);
}

#[test]
fn a_score_of_uneven_noise_is_near_whites() {
    let data = simulate(1, 5000, 2, false, |x, noise| 0.1 * x[1] + noise * x[1].abs());
    let sample = whole(&data);
    let null = Null::new(&sample, Regression::relaxed(&sample, &[], None));
    let (x, pulls) = (vector(&sample.line(1).unwrap().values(5000)), vector(&null.fit.pulls));
    let (plain, white) = (
        x.dot(&pulls).powi(2) * 5000.0 / x.norm_squared() / pulls.norm_squared(),
        x.dot(&pulls).powi(2) / x.component_mul(&pulls).norm_squared(),
    );
    let p_value = null.test(Tries::of(Term::line(1), sample.features(Term::line(1)))).p_value;
    assert!(plain > 1.5 * white && white > 9.0, "{plain} {white}");
    assert_near(ChiSquared::new(1.0).unwrap().inverse_cdf(1.0 - p_value), white, 0.08);
}

#[test]
fn a_table_that_is_changed_matches_one_made_afresh() {
    let data = simulate(1, 300, 5, true, |x, noise| x[0] * x[1] + x[3] + noise);
    let sample = whole(&data);
    let fit = Regression::fit(&sample, &[Term::main(2), Term::main(3)], None);
    let terms = [Term::main(3), Term::of(&[0, 1]), Term::main(4)];
    let (changed, fresh) =
        (fit.table.changed_to(&fit.working, &terms), Table::new(&sample, &fit.working, &terms, &mut None));
    assert_eq!((&changed.terms, changed.matrix.width), (&fresh.terms, fresh.matrix.width));
    assert!(
        changed.matrix.values.iter().zip(&fresh.matrix.values).all(|(a, b)| (a - b).abs() < 1e-5 * (1.0 + b.abs()))
    );
}

#[test]
fn bystanders_have_honest_p_values_beside_curves_and_products_and_uneven_noise() {
    for binary in [false, true] {
        let mut bystanders = Vec::new();
        for seed in 0..60 {
            let respond =
                |x: &mut [f64], noise: f64| (2.0 * x[2]).sin() + x[5] * x[8] + x[5] + noise * (0.3 * x[2]).exp();
            let p_values = candidates(&simulate(seed, 400, 12, binary, respond), Vec::new()).p_values;
            assert!([2, 5, 8].iter().all(|&place| p_values[place] < 0.01), "{seed}");
            bystanders.extend((0..12).filter(|place| ![2, 5, 8].contains(place)).map(|place| p_values[place]));
        }
        // Of 540 exact p-values, more than 42 are below 0.05 with probability 0.002.
        let small = bystanders.iter().filter(|&&p_value| p_value < 0.05).count();
        assert!((3..=42).contains(&small), "binary {binary}: {small}");
    }
}

/// For m statistics of density f and a threshold t, those are 2 m t f(t), as in Tibshirani (2015).
#[test]
fn the_cost_of_choosing_is_the_search_degrees_of_freedom() {
    for (found, count) in [(3, 10_000), (5, 200), (30, 1000)] {
        let law = ChiSquared::new(2.0).unwrap();
        let threshold = law.inverse_cdf(1.0 - 0.2 * found as f64 / count as f64);
        let expected = 2.0 * (count - found) as f64 * threshold * law.pdf(threshold);
        assert_near(multiplicity::cost_of_choosing(0.2, found, count), expected, 1e-3);
    }
}

#[test]
fn bystanders_that_join_a_large_model_do_not_lend_each_other_weight() {
    let (mut raw, mut charged, is_true) = (0, 0, |variable: &u32| variable.is_multiple_of(15));
    for seed in 0..20 {
        let data = simulate(seed, 300, 300, false, |x, noise| 0.7 * x.iter().step_by(15).sum::<f64>() + noise);
        let model: Vec<Term> = (0..300).filter(is_true).map(Term::main).collect();
        let candidates = candidates_beside(&data, &model, Vec::new());
        for &variable in candidates.variables.iter().filter(|&own| !is_true(own)) {
            if candidates.p_values[variable as usize] < 0.002 {
                raw += 1;
                charged += u32::from(confirmed(&data, &candidates, variable).p_value < 0.002);
            }
        }
    }
    // Of 5,600 exact p-values, 11 are expected below 0.002, and more than 18 with probability 0.02.
    assert!(charged <= 18 && raw > 18, "{charged} and {raw}");
}

#[test]
fn a_scan_finds_a_pair_and_a_triple_that_have_no_effects_of_their_own() {
    let data = simulate(1, 600, 40, false, |x, noise| x[3] * x[30] + x[10] * x[20] * x[38] + noise);
    let leads = run(&data, &[], Aim::Scan { left: 0..40, right: 0..40, triples: true }).model();
    assert!([Term::of(&[3, 30]), Term::of(&[10, 20, 38])].iter().all(|term| leads.contains(term)));
    assert_eq!(variables_of(&search(&data, &[], leads)), [3, 10, 20, 30, 38]);
}

#[test]
fn a_search_trades_a_correlated_variable_for_the_true_one() {
    let data = simulate(1, 300, 6, false, |x, noise| x[3] + noise);
    assert_eq!(search(&data, &[Term::main(2)], Vec::new()), [Term::main(3)]);
}

#[test]
fn classes_that_one_variable_separates_bring_in_no_others() {
    let p_values = candidates(&simulate(1, 500, 30, true, |x, _| x[4]), Vec::new()).p_values;
    assert!(p_values.iter().enumerate().all(|(place, &p_value)| (p_value < 0.001) == (place == 4)));
}

/// The last variable fools the smooth model in every table. Beside its shadow, it should seldom seem to matter.
#[track_caller]
fn assert_refuted(width: usize, respond: impl Fn(&mut [f64], f64) -> f64) {
    let (proxy, mut fooled, mut passed) = (width as u32 - 1, 0, 0);
    for seed in 0..10 {
        let data = simulate(seed, 1000, width, false, &respond);
        let candidates = candidates(&data, Vec::new());
        fooled += u32::from(candidates.p_values[proxy as usize] < 0.001);
        passed += u32::from(confirmed(&data, &candidates, proxy).p_value < 0.05);
        assert!(confirmed(&data, &candidates, 0).p_value < 0.001, "seed {seed}");
    }
    assert!(fooled >= 8 && passed <= 2, "{fooled} and {passed} of 10");
}

#[test]
fn a_total_score_gets_no_credit_for_what_the_model_misses() {
    assert_refuted(13, |x, noise| {
        let total = (x[0] + x[3] + x[6] + x[9]) / 2.0;
        x[12] = total + 0.5 * x[12];
        (2.0 * total).tanh() + 0.3 * noise
    });
}

#[test]
fn nor_does_a_neighbour_for_the_rows_where_a_variable_is_blank() {
    assert_refuted(2, |x, noise| {
        let y = x[0] + noise;
        x[0] = if (1e4 * noise).rem_euclid(1.0) < 0.4 { f64::NAN } else { x[0] };
        y
    });
}

#[test]
fn trees_test_an_effect_that_no_curve_shows() {
    let data = simulate(1, 1500, 20, false, |x, noise| {
        [0, 5, 10, 15].map(|own| x[own].tanh()).iter().product::<f64>() + 0.05 * noise
    });
    let suspects: Vec<u32> = run(&data, &[], Aim::Screen(0..20)).spreads.iter().map(|entry| entry.0).collect();
    assert!([0, 5, 10, 15].iter().all(|own| suspects.contains(own)), "{suspects:?}");
    let candidates = Candidates::new(Vec::new(), TUNING.promise, vec![0.5; 20], vec![0, 5, 10, 15, 16]);
    assert!(confirmed(&data, &candidates, 5).p_value < 1e-6 && confirmed(&data, &candidates, 16).p_value > 0.01);
}

#[test]
fn credible_sets_hold_the_driver_and_only_what_could_replace_it() {
    let mut covered = 0;
    for seed in 0..40 {
        let data = simulate(seed, 300, 12, false, |x, noise| {
            (9..12).for_each(|own| x[own] = x[0] + 0.2 * x[own]);
            0.5 * x[0] + noise
        });
        let candidates = candidates(&data, Vec::new());
        let findings = candidates.variables.iter().map(|&variable| confirmed(&data, &candidates, variable));
        let best = findings.min_by(|a, b| a.p_value.total_cmp(&b.p_value)).unwrap();
        assert!(best.p_value < 1e-6 && best.credible_set().all(|own| own == 0 || own >= 9), "seed {seed}: {best:?}");
        covered += u32::from(best.credible_set().any(|own| own == 0));
    }
    assert!(covered >= 36, "{covered}");
}

#[test]
fn a_driver_keeps_its_finding_beside_stronger_lookalikes_that_hide_each_other() {
    let data = simulate(1, 400, 4, false, |x, noise| {
        x[2] = x[1] + 0.01 * x[3];
        0.6 * x[0] + x[1] + x[2] + noise
    });
    let candidates = candidates_beside(&data, &[0, 1, 2].map(Term::main), Vec::new());
    let of_copies = confirmed(&data, &candidates, if candidates.p_values[1] < candidates.p_values[2] { 1 } else { 2 });
    let own = confirmed(&data, &candidates, 0);
    assert!(own.p_value < 1e-6 && own.credible_set().eq([0]), "{own:?}");
    assert!(of_copies.p_value < 1e-6 && of_copies.credible_set().all(|column| column != 0), "{of_copies:?}");
}

#[test]
fn every_kernel_gives_the_same_bits() {
    let data = simulate(1, 300, 8, true, |x, noise| x[0] * x[4] + x[5] + x[6] + noise);
    let rivals = vec![Lookalike { of: 5, variable: 4, likeness: 0.6 }];
    let aims = [
        Aim::Search { pool: (0..8).collect(), leads: vec![Term::of(&[0, 4])] },
        Aim::Scan { left: 0..8, right: 0..8, triples: true },
        Aim::Screen(0..8),
        Aim::Confirm(Case { variable: 5, others: vec![0, 6], rivals, by_trees: true, ..Case::default() }),
    ];
    let on = |kernel| aims.clone().map(|aim| Step::new(&[Term::main(6)], aim).run(&data, kernel, &NEVER).unwrap());
    assert!(Kernel::available().into_iter().all(|kernel| on(kernel) == on(Kernel::best())));
}

#[test]
fn a_first_look_is_exact_wherever_a_p_value_matters_and_near_it_elsewhere() {
    for binary in [false, true] {
        let data = simulate(1, 500, 300, binary, |x, noise| x[0] + x[9] * x[9] + 0.3 * (x[1] + x[20] * x[0]) + noise);
        let sample = whole(&data);
        let null = Null::new(&sample, Regression::relaxed(&sample, &[Term::main(0), Term::main(9)], None));
        let both = |own| [null.first_look(null.tries(own, &[])), null.test(null.tries(own, &[])).p_value];
        let all: Vec<[f64; 2]> = (1..300).filter(|&own| own != 9).map(both).collect();
        assert!(all.iter().all(|[rough, exact]| rough == exact || rough.min(*exact) > 0.01), "{all:?}");
        let gap = all.iter().map(|[rough, exact]| (rough - exact).abs()).sum::<f64>() / all.len() as f64;
        assert!(all.iter().any(|own| own[1] < 0.01) && gap > 0.0 && gap < 0.06, "{gap}");
    }
}

#[test]
fn many_curves_share_the_room_that_few_have_to_themselves() {
    let data = simulate(1, 1000, 1, false, |_, noise| noise);
    let sample = whole(&data);
    let features = |curves: u32| {
        sample.make_room_for(&(0..curves).map(Term::main).chain([Term::line(500)]).collect::<Vec<_>>());
        sample.features(Term::main(0)).len()
    };
    assert_eq!([5, 45, 200].map(features), [10, 5, 3]);
}

#[test]
fn thinning_keeps_a_rare_class_whole() {
    let data = simulate(1, 60_000, 1, true, |x, _| x[0] - 3.0);
    let positives = |data: &Dataset| data.response().strata()[1].len();
    let fewer = whole(&data).thinned().unwrap().unwrap().data;
    assert_eq!((positives(&fewer), fewer.rows()), (positives(&data), TUNING.search_rows / 2 + positives(&data)));
}

#[test]
fn a_step_beyond_the_data_is_refused_and_so_is_an_answer() {
    let data = simulate(1, 20, 2, false, |_, noise| noise);
    let is_refused = |model: &[Term], aim| Step::new(model, aim).run(&data, Kernel::best(), &NEVER).is_err();
    assert!(is_refused(&[Term::main(2)], Aim::Screen(0..2)) && is_refused(&[], Aim::Screen(0..3)));
    assert!(is_refused(&[], Aim::Confirm(Case { others: vec![0], ..Case::default() })));
    assert!(Term::new(&[1, 1]).is_err() && Term::new(&[]).is_err() && Term::new(&[u32::MAX]).is_err());
    let could_give =
        |p_values| Step::new(&[], Aim::Screen(0..1)).could_give(&Answer { p_values, ..Answer::default() }, &data);
    assert!(
        could_give(vec![(0, 0.5)])
            && !could_give(vec![])
            && !could_give(vec![(2, 0.5)])
            && !could_give(vec![(0, f64::NAN)])
    );
}

#[test]
fn the_docs_have_every_tuning_value() {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/consensus.md")).unwrap();
    let row = |line: &str| {
        let (name, rest) = line.strip_prefix("| `")?.split_once("` | ")?;
        Some((name.to_owned(), rest.split(" |").next()?.replace(',', "").parse().ok()?))
    };
    let stated: Vec<(String, f64)> = page.split("## Tuning values").nth(1).unwrap().lines().filter_map(row).collect();
    let values = serde_json::json!(TUNING);
    let values = values.as_object().unwrap().iter().map(|(name, value)| (name.clone(), value.as_f64().unwrap()));
    assert_eq!(stated, values.collect::<Vec<_>>());
    assert!(stated.len() <= 25);
}

/// How many of the p-values of `nulls` are below 0.05 in 60 tables, each of which must show `real`.
fn small_p_values(real: usize, nulls: std::ops::Range<usize>, table: impl Fn(u64) -> Dataset) -> usize {
    let count = |seed| {
        let p_values = candidates(&table(seed), Vec::new()).p_values;
        assert!(p_values[real] < 0.01, "seed {seed}: {}", p_values[real]);
        p_values[nulls.clone()].iter().filter(|&&p_value| p_value < 0.05).count()
    };
    (0..60).map(count).sum()
}

/// Of 300 exact p-values, more than 27 are below 0.05 with probability 0.001.
const MOST_OF_300: usize = 27;

#[test]
fn censoring_that_follows_a_predictor_does_not_make_it_look_real() {
    let small = small_p_values(0, 1..6, |seed| {
        let data = simulate(seed, 300, 6, false, |x, noise| x[0] + noise);
        let limits = data.columns()[4].bins().iter().map(|&bin| f64::from(bin) / 25.0 - 2.0);
        let censor = |(y, limit): (f64, f64)| if y < limit { [y, y] } else { [limit, f64::INFINITY] };
        let bounds = data.response().to_numbers().into_iter().zip(limits).map(censor).collect();
        data.with_response(Response::Intervals(Intervals::new(bounds).unwrap())).unwrap()
    });
    assert!((2..=MOST_OF_300).contains(&small), "{small}");
}

#[test]
fn weights_that_are_not_precisions_keep_the_level() {
    for binary in [false, true] {
        let small = small_p_values(0, 1..6, |seed| {
            let weights = Some((0..400).map(|row| if row % 5 == 0 { 4.0 } else { 0.25 }).collect());
            let data = simulate(seed, 400, 6, binary, |x, noise| 1.5 * x[0] + noise);
            structured(data, |all| all.weights = weights)
        });
        assert!((2..=MOST_OF_300).contains(&small), "binary {binary}: {small}");
    }
}

#[test]
fn variables_of_a_few_subjects_keep_the_level_only_if_the_subjects_are_known() {
    let small = |binary: bool, is_told: bool| {
        small_p_values(0, 1..6, |seed| {
            let subjects: Vec<usize> = (0..200).map(|row| row / 5).collect();
            let repeated = simulate(seed, 40, 5, false, |_, noise| noise).of_rows(&subjects).unwrap();
            let visits = simulate(100 + seed, 200, 1, false, |x, noise| 1.5 * x[0] + noise);
            let y = visits.response().to_numbers().into_iter().zip(repeated.response().to_numbers());
            let y = y.map(|(own, shared)| own + 1.5 * shared);
            let response =
                if binary { Response::Binary(y.map(|y| y > 0.0).collect()) } else { Response::Continuous(y.collect()) };
            let subjects = is_told.then(|| subjects.iter().map(|&subject| subject as u32).collect());
            let data = Dataset::new([visits.columns(), repeated.columns()].concat(), response).unwrap();
            structured(data, |all| all.subjects = subjects)
        })
    };
    let counts = [small(false, true), small(true, true), small(false, false)];
    assert!(counts[0].max(counts[1]) <= MOST_OF_300 && counts[2] > 3 * MOST_OF_300, "{counts:?}");
}

#[test]
fn a_covariate_is_always_in_the_model_and_its_proxies_keep_the_level() {
    let adjusted = |data: Dataset| structured(data, |all| all.covariates = 1);
    let table = |seed| adjusted(simulate(seed, 300, 7, false, |x, noise| x[0] + 2.0 * x[6].abs() + noise));
    assert!(small_p_values(0, 1..6, table) <= MOST_OF_300);
    assert!(Step::new(&[], Aim::Screen(0..7)).run(&table(1), Kernel::best(), &NEVER).is_err());
}
