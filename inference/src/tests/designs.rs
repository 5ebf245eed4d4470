//! The level and the power beside censoring, weights, subjects and covariates.

use bartsel_sampler::{Events, Intervals};

use super::*;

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
fn weights_that_undo_a_sampling_by_outcome_keep_both_the_level_and_the_power() {
    let small = small_p_values(0, 1..6, |seed| {
        let data = simulate(seed, 400, 6, true, |x, noise| 0.6 * x[0] + noise);
        let weights =
            Some(data.response().to_numbers().iter().map(|&class| if class > 0.0 { 0.1 } else { 2.0 }).collect());
        structured(data, |all| (all.weights, all.is_sampled) = (weights, true))
    });
    assert!((2..=MOST_OF_300).contains(&small), "{small}");
}

#[test]
fn heavily_tied_times_give_p_values_that_are_not_timid() {
    let small = small_p_values(0, 1..6, |seed| {
        let data = simulate(seed, 300, 6, false, |x, noise| 0.6 * x[0] + noise);
        let times = data.response().to_numbers().into_iter().map(|y| [0.0, (y + 1.0).ceil().clamp(1.0, 3.0), 1.0]);
        data.with_response(Response::Events(Events::new(times.collect()).unwrap())).unwrap()
    });
    assert!((5..=MOST_OF_300).contains(&small), "{small}");
}

#[test]
fn subjects_that_each_have_a_trend_keep_the_level() {
    let small = small_p_values(0, 1..6, |seed| {
        let (mut random, subjects) = (ChaCha8Rng::seed_from_u64(seed), (0..300).map(|row| row / 10));
        let mut normal = || probit(random.random_range(1e-6..0.999_999));
        let mut trending = || -> Vec<f64> {
            let slopes: Vec<f64> = (0..30).map(|_| 0.5 * normal()).collect();
            (0..300).map(|row| slopes[row / 10] * ((row % 10) as f64 - 4.5) + normal()).collect()
        };
        let x: Vec<Vec<f64>> = (0..6).map(|_| trending()).collect();
        let y = Response::Continuous(trending().iter().zip(&x[0]).map(|(own, x)| own + 1.5 * x).collect());
        let data = Dataset::new(x.iter().map(|x| Cuts::choose(x, CutRule::Quantile, 100).column(x)).collect(), y);
        structured(data.unwrap(), |all| all.subjects = Some(subjects.collect()))
    });
    assert!((2..=MOST_OF_300).contains(&small), "{small}");
}

#[test]
fn variables_of_a_few_subjects_keep_the_level_only_if_the_subjects_are_known() {
    let small = |binary: bool, is_told: bool| {
        small_p_values(0, 1..6, |seed| {
            // With five rows each, one variable would be taken for the unknown subjects' label, and shield the rest.
            let each = if is_told { 5 } else { 4 };
            let subjects: Vec<usize> = (0..200).map(|row| row / each).collect();
            let repeated = simulate(seed, 200 / each, 5, false, |_, noise| noise).of_rows(&subjects).unwrap();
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

/// Column 6 is the time. y follows five years of seasons, as columns 1 to 5 do.
#[test]
fn columns_that_follow_the_seasons_keep_the_level() {
    let small = small_p_values(0, 1..6, |seed| {
        simulate(seed, 600, 7, false, |x, noise| {
            x[6] = (1e4 * x[6]).rem_euclid(5.0);
            let season = (std::f64::consts::TAU * x[6]).sin();
            x[1..6].iter_mut().for_each(|own| *own += 1.5 * season);
            0.5 * x[0] + 2.0 * season + noise
        })
    });
    assert!(small <= MOST_OF_300, "{small}");
}

#[test]
fn a_pair_gets_details_only_if_it_is_too_rough_for_a_product() {
    let has_details = |surface: fn(f64, f64) -> f64| {
        let data = simulate(1, 1000, 9, false, |x, noise| surface(x[0], x[8]) + 0.5 * noise);
        search(&data, &[], vec![Term::of(&[0, 8])]).iter().any(|term| term.is_detail() && term.is_joint())
    };
    assert!(has_details(|east, north| (3.0 * (east + north)).cos()) && !has_details(|east, north| east * north));
}

#[test]
fn counts_that_vary_in_proportion_to_their_mean_keep_both_the_level_and_the_power() {
    let small = small_p_values(6, 1..6, |seed| {
        let data = simulate(seed, 400, 7, false, |x, noise| (2.0 + 2.0 * x[0] + 0.3 * x[6] + 0.5 * noise).exp());
        let rows = data.response().to_numbers().iter().map(|count| [0.0, 1.0, count.round()]).collect();
        data.with_response(Response::Events(Events::new(rows).unwrap())).unwrap()
    });
    assert!(small <= MOST_OF_300, "{small}");
}
