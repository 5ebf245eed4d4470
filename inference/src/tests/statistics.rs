//! Each statistic against an independent calculation.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use statrs::distribution::{Cauchy, ChiSquared, Continuous, ContinuousCDF, FisherSnedecor};

use super::*;
use crate::algebra::{Matrix, solve};
use crate::model::{Feature, Regression, Sandwich, Table, Variances, combine};
use crate::trial::{Null, Tries};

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

/// Beyond 2,048 rows, the curves of a column are taken bin by bin.
#[test]
fn sums_of_features_are_those_of_their_matrix() {
    for rows in [700, 5000] {
        let data = simulate(1, rows, 3, false, |x, noise| x[0] + noise);
        let (sample, terms) =
            (whole(&data), [Term::main(0), Term::of(&[0, 1]), Term::main(1), Term::line(2), Term::main(2)]);
        let features: Vec<Feature> = terms.iter().flat_map(|&term| sample.features(term)).collect();
        let weights: Vec<f32> = sample.y.iter().map(|y| y.abs()).collect();
        let (sums, x, count) = (sample.sums(Some(&weights)), matrix(&features, rows), features.len());
        let expected =
            x.transpose() * DMatrix::from_fn(rows, count, |row, own| f64::from(weights[row]) * x[(row, own)]);
        for found in [sums.gram(&features), sums.cross(&features, &features)] {
            assert!((DMatrix::from_vec(count, count, found.values) - &expected).amax() < 1e-6 * rows as f64);
        }
        let found = DVector::from_vec(sums.against(&features[1], features.iter()));
        assert!((found - expected.column(1)).amax() < 1e-6 * rows as f64);
        let slopes = DVector::from_fn(count, |place, _| 1.0 / (1 + place) as f64);
        assert!((vector(&combine(&sample, features.iter().zip(slopes.iter().copied()))) - &x * slopes).amax() < 1e-5);
    }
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

#[test]
fn the_ridge_goes_by_the_noise_even_in_a_large_model() {
    let data = simulate(1, 120, 60, false, |x, noise| x.iter().sum::<f64>() / 5.0 + noise);
    let (sample, lines) = (whole(&data), Vec::from_iter((0..60).map(Term::line)));
    let found = Regression::fit(&sample, &lines, None).working.ridge * TUNING.slope_variance;
    // Over all rows, it would be under half of that.
    assert_near(found * sample.scale[1].powi(2), 1.0, 0.25);
}

/// Under a strong line the curves' tries are left out, and under a strong bowl that of the line.
#[test]
fn tries_are_combined_by_cauchys_rule() {
    for [slope, bend] in [[0.15, 0.0], [0.6, 0.0], [0.15, 0.3]] {
        let data = simulate(1, 500, 1, false, |x, noise| slope * x[0] + bend * x[0] * x[0] + noise);
        let sample = whole(&data);
        let (null, features) =
            (Null::new(&sample, Regression::relaxed(&sample, &[], None)), sample.factor(0).features());
        let alone = |count: usize| null.test(Tries::of(Term::main(0), features[..count].to_vec())).p_value;
        let (law, curve) = (Cauchy::new(0.0, 1.0).unwrap(), TUNING.extra_share / 4.0);
        let line = 1.0 - 1.5 * TUNING.extra_share - 2.0 * TUNING.rare_share;
        let tries = [(1, line), (2, curve), (3, curve), (5, curve), (features.len(), curve)];
        let sum: f64 = tries.iter().map(|&(count, weight)| weight / (PI * alone(count)).tan()).sum();
        // The library's tail has no digits left far out, where it is 1/πx.
        let expected = if sum < 1e6 { law.sf(sum) } else { 1.0 / (PI * sum) };
        assert_near(null.test(null.tries(0, &[])).p_value, expected, 0.01);
    }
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
fn variances_are_the_least_squares_line_of_squared_pulls_in_extremity() {
    let table =
        |power| simulate(1, 800, 4, false, move |x, noise| noise * x.iter().map(|x| x * x).sum::<f64>().powf(power));
    let (even, uneven) = (table(0.0), table(0.4));
    let (even, sample) = (whole(&even), whole(&uneven));
    assert!(Variances::of(&even, &Regression::fit(&even, &[], None)).is_none());

    let fit = Regression::fit(&sample, &[], None);
    let lines = matrix(&(0..4).filter_map(|variable| sample.line(variable)).collect::<Vec<_>>(), 800);
    let x = DMatrix::from_columns(&[DVector::repeat(800, 1.0), lines.component_mul(&lines).column_sum()]);
    let squares = vector(&fit.pulls).map(|pull| pull * pull);
    let expected = &x * x.clone().svd(true, true).solve(&squares, 1e-9).unwrap() / squares.mean();
    let found = Variances::of(&sample, &fit).unwrap().0;
    found.iter().zip(&expected).for_each(|(&found, &expected)| assert_near(found, expected, 1e-4));
}

#[test]
fn a_change_of_slope_is_the_ratio_of_two_regressions_coefficients() {
    let data = simulate(1, 2000, 2, false, |x, noise| 0.1 * (x[0] + x[1]) + noise);
    let mut sample = whole(&data);
    sample.is_for_the_mean = true;
    let null = |terms: &[Term]| Null::new(&sample, Regression::relaxed(&sample, terms, None));
    let (x, y) = (matrix(&[sample.line(0).unwrap(), sample.line(1).unwrap()], 2000), vector(&sample.y));
    let (alone, beside) =
        (x.column(1).dot(&y) / x.column(1).norm_squared(), x.svd(true, true).solve(&y, 1e-9).unwrap()[1]);
    assert!(alone > 1.2 * beside);
    assert_near(null(&[]).slope_along(null(&[Term::line(0)]).effect_of(Term::line(1))), alone / beside, 0.02);
}

#[test]
fn a_score_of_subjects_is_the_t_test_of_their_own_slopes() {
    // Twelve subjects are each seen before and after, so the direction is the same in all.
    let subjects = Some((0..24).map(|row| row / 2).collect());
    let data = structured(simulate(1, 24, 1, false, |_, noise| noise), |all| all.subjects = subjects);
    let (sample, direction) = (whole(&data), [-1.0, 1.0].repeat(12));
    let fit = Regression::fit(&sample, &[], None);
    let changes = DVector::from_iterator(12, fit.pulls.chunks(2).map(|two| f64::from(two[1] - two[0])));
    let t_squared = changes.mean().powi(2) * 11.0 / changes.variance();

    let sandwich = Sandwich::along(&sample, &fit, &direction);
    let size: f64 = (0..24).map(|row| f64::from(fit.working.weight(row))).sum();
    assert_near(sandwich.units, 12.0, 1e-6);
    assert_near(sandwich.studentised(changes.sum().powi(2) / size), 12.0 * (t_squared / 12.0).ln_1p(), 1e-4);
    // That has nearly Student's tail, even far out.
    let exact = FisherSnedecor::new(1.0, 11.0).unwrap().sf(30.0);
    assert_near(
        ChiSquared::new(1.0).unwrap().sf(sandwich.studentised(30.0 * sandwich.variance * 12.0 / 11.0)),
        exact,
        0.5,
    );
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
