//! The smooth model, from data to p-values.

use super::*;
use bartsel_sampler::{CutRule, Cuts, Intervals, Response, Structure};
use rand::{RngExt, SeedableRng};

/// Normal columns, each correlated with the one before. `respond` gets a row and some noise.
fn simulate(seed: u64, rows: usize, width: usize, binary: bool, respond: impl Fn(&[f64], f64) -> f64) -> Dataset {
    let (mut stream, mut columns, mut y) =
        (rand_chacha::ChaCha8Rng::seed_from_u64(seed), vec![Vec::new(); width], Vec::new());
    for _ in 0..rows {
        let mut row = vec![bartsel_sampler::probit(stream.random_range(1e-6..0.999_999))];
        (1..width).for_each(|column| {
            row.push(0.6 * row[column - 1] + 0.8 * bartsel_sampler::probit(stream.random_range(1e-6..0.999_999)))
        });
        y.push(respond(&row, bartsel_sampler::probit(stream.random_range(1e-6..0.999_999))));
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

fn run(data: &Dataset, model: &[Term], work: Aim) -> Result<Findings, Error> {
    Step::new(model, work).run(data, Kernel::best(), &AtomicBool::new(false))
}

fn terms(findings: Result<Findings, Error>) -> Vec<Term> {
    findings.unwrap().terms.iter().map(|entry| entry.0).collect()
}

fn trials(data: &Dataset) -> Vec<Trial> {
    let model = terms(run(data, &[], Aim::Search(Vec::new())));
    run(data, &model, Aim::Test(0..data.columns().len() as u32)).unwrap().trials
}

#[test]
fn bystanders_have_honest_p_values_beside_curves_and_products_and_uneven_noise() {
    for binary in [false, true] {
        let mut bystanders = Vec::new();
        for seed in 0..60 {
            let respond = |x: &[f64], noise: f64| (2.0 * x[2]).sin() + x[5] * x[8] + x[5] + noise * (0.3 * x[2]).exp();
            let trials = trials(&simulate(seed, 400, 12, binary, respond));
            assert!([2, 5, 8].iter().all(|&place| trials[place].p_value < 0.01), "{seed}");
            bystanders.extend((0..12).filter(|place| ![2, 5, 8].contains(place)).map(|place| trials[place].p_value));
        }
        // Of 540 exact p-values, more than 42 are below 0.05 with probability 0.002.
        let small = bystanders.iter().filter(|&&p_value| p_value < 0.05).count();
        assert!((3..=42).contains(&small), "binary {binary}: {small}");
    }
}

#[test]
fn a_scan_finds_a_pair_and_a_triple_that_have_no_effects_of_their_own() {
    let data = simulate(1, 600, 40, false, |x, noise| x[3] * x[30] + x[10] * x[20] * x[38] + noise);
    let leads = terms(run(&data, &[], Aim::Scan { left: 0..40, right: 0..40, triples: true }));
    let wanted = [Term::of(&[3, 30]), Term::of(&[10, 20, 38])];
    assert!(wanted.iter().all(|term| leads.contains(term)));
    assert_eq!(variables_of(&terms(run(&data, &[], Aim::Search(leads)))), [3, 10, 20, 30, 38]);
}

#[test]
fn a_search_trades_a_correlated_variable_for_the_true_one() {
    let data = simulate(1, 300, 6, false, |x, noise| x[3] + noise);
    assert_eq!(terms(run(&data, &[Term::main(2)], Aim::Search(Vec::new()))), [Term::main(3)]);
}

#[test]
fn classes_that_one_variable_separates_bring_in_no_others() {
    let data = simulate(1, 500, 30, true, |x, _| x[4]);
    assert!(trials(&data).iter().enumerate().all(|(place, trial)| (trial.p_value < 0.001) == (place == 4)));
}

#[test]
fn a_table_that_is_changed_matches_one_made_afresh() {
    let (data, cancel) = (simulate(1, 300, 5, true, |x, noise| x[0] * x[1] + x[3] + noise), AtomicBool::new(false));
    let sample = Sample::new(&data, Kernel::best(), &cancel);
    let fit = Regression::fit(&sample, &[Term::main(2), Term::main(3)], None);
    let terms = [Term::main(3), Term::of(&[0, 1]), Term::main(4)];
    let (changed, fresh) =
        (fit.table.changed_to(&fit.working, &terms), table::Table::new(&sample, &fit.working, &terms));
    assert_eq!((&changed.terms, changed.matrix.width), (&fresh.terms, fresh.matrix.width));
    assert!(
        changed.matrix.values.iter().zip(&fresh.matrix.values).all(|(a, b)| (a - b).abs() < 1e-5 * (1.0 + b.abs()))
    );
}

#[test]
fn every_kernel_gives_the_same_bits() {
    let data = simulate(1, 300, 8, true, |x, noise| x[0] * x[4] + x[6] + noise);
    let on = |kernel| {
        [Aim::Search(vec![Term::of(&[0, 4])]), Aim::Scan { left: 0..8, right: 0..8, triples: true }, Aim::Test(0..8)]
            .map(|work| Step::new(&[Term::main(6)], work).run(&data, kernel, &AtomicBool::new(false)).unwrap())
    };
    assert!(Kernel::available().into_iter().all(|kernel| on(kernel) == on(Kernel::best())));
}

#[test]
fn a_step_among_a_few_columns_finds_what_it_would_among_all() {
    let data = simulate(1, 300, 60, false, |x, noise| x[20] * x[41] + x[50] + noise);
    let among = |pool: &[u32], model: &[Term], work| {
        let step = Step { among: Some(pool.to_vec()), ..Step::new(model, work) };
        step.run(&data, Kernel::best(), &AtomicBool::new(false))
    };
    let (main, pair) = (Term::main(50), Term::of(&[20, 41]));
    assert_eq!(terms(among(&[], &[], Aim::Sieve(40..60)))[0], main);
    let scan = || Aim::Scan { left: 30..60, right: 10..30, triples: false };
    assert_eq!(among(&[], &[main], scan()), run(&data, &[main], scan()));
    assert_eq!(terms(among(&[3, 49, 50], &[], Aim::Search(vec![pair]))), [pair, main]);

    let found = among(&[], &[], Aim::Lookalikes { of: vec![50], span: 0..60 }).unwrap().lookalikes;
    let rivals: Vec<u32> = found.iter().map(|found| found.variable).collect();
    assert!(rivals.contains(&49) && rivals.len() < 6, "{rivals:?}");
    assert_eq!(among(&rivals, &[main, pair], Aim::Test(50..51)), run(&data, &[main, pair], Aim::Test(50..51)));
    assert!(among(&[60], &[], Aim::Sieve(0..1)).is_err() && run(&data, &[], Aim::Sieve(0..1)).is_err());
}

#[test]
fn thinning_keeps_a_rare_class_whole() {
    let data = simulate(1, 60_000, 1, true, |x, _| x[0] - 3.0);
    let positives = |data: &Dataset| data.response().strata()[1].len();
    let fewer = thinned(&data).unwrap().unwrap();
    assert_eq!((positives(&fewer), fewer.rows()), (positives(&data), SEARCH_ROWS / 2 + positives(&data)));
}

#[test]
fn a_step_beyond_the_data_is_refused() {
    let data = simulate(1, 20, 2, false, |_, noise| noise);
    assert!(run(&data, &[Term::main(2)], Aim::Test(0..2)).is_err());
    assert!(run(&data, &[], Aim::Test(0..3)).is_err());
    assert!(run(&data, &[], Aim::Scan { left: 0..2, right: 1..1, triples: false }).is_err());
    assert!(Term::new(&[1, 1]).is_err() && Term::new(&[]).is_err() && Term::new(&[u32::MAX]).is_err());
}

/// How many of the p-values of `nulls` are below 0.05 in 60 tables, each of which must show `real`.
fn small_p_values(real: usize, nulls: std::ops::Range<usize>, table: impl Fn(u64) -> Dataset) -> usize {
    let count = |seed| {
        let data = table(seed);
        let model = terms(run(&data, &[], Aim::Search(Vec::new())));
        let trials = run(&data, &model, Aim::Test(0..data.candidates() as u32)).unwrap().trials;
        assert!(trials[real].p_value < 0.01, "seed {seed}: {}", trials[real].p_value);
        trials[nulls.clone()].iter().filter(|trial| trial.p_value < 0.05).count()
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
    let noise = adjusted(simulate(1, 300, 7, false, |_, noise| noise));
    assert_eq!(terms(run(&noise, &[], Aim::Search(Vec::new()))), [Term::main(6)]);
    assert!(run(&noise, &[], Aim::Test(0..7)).is_err());
}
