//! The steps from data to findings.

use super::*;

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

#[test]
fn rows_that_are_noisy_in_every_column_bring_in_no_bystanders() {
    let respond = |x: &mut [f64], noise: f64| {
        let spread = (0.4 * probit((1e4 * noise).rem_euclid(1.0).clamp(1e-4, 0.9999))).exp();
        x.iter_mut().for_each(|x| *x *= spread);
        0.4 * (x[0] + x[3] + x[6]) + spread * noise
    };
    let mut small = 0;
    for seed in 0..30 {
        let p_values = candidates(&simulate(seed, 500, 60, false, respond), Vec::new()).p_values;
        assert!([0, 3, 6].iter().all(|&place| p_values[place] < 0.01), "{seed}");
        small += p_values[10..].iter().filter(|&&p_value| p_value < 0.005).count();
    }
    // Of 1,500 exact p-values, more than 15 are below 0.005 with probability 0.005.
    assert!(small <= 15, "{small}");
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
fn a_pair_that_the_model_lacks_joins_it_and_the_best_of_idle_ones_seldom_does() {
    let extended = |seed: u64, size: f64| {
        let data = simulate(seed, 200, 40, false, |x, noise| size * x[3] * x[30] + noise);
        let pairs = run(&data, &[], Aim::Scan { left: 0..40, right: 0..40, triples: false }).model();
        run(&data, &[], Aim::Extend { shortlist: Vec::new(), pairs, promise: TUNING.promise })
    };
    let answer = extended(1, 0.6);
    assert!(answer.model().contains(&Term::of(&[3, 30])));
    let clear = answer.p_values.iter().filter(|entry| entry.1 < 1e-4).map(|entry| entry.0);
    assert!(clear.eq([3, 30]), "{:?}", answer.p_values);
    // At its share of the rate, some pair joins in 1.25% of tables, and in more than 7 of 200 with probability 0.004.
    let joined = (0..200).filter(|&seed| extended(seed, 0.0).model().iter().any(Term::is_joint)).count();
    assert!(joined <= 7, "{joined}");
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
fn a_reading_of_a_maximum_that_its_shadow_only_roughly_follows_is_refuted_or_doubted_and_a_driver_is_not() {
    let mut refuted = 0;
    for (seed, drives) in (0..10).flat_map(|seed| [(seed, false), (seed, true)]) {
        let data = simulate(seed, 1000, 13, false, |x, noise| {
            let most = x[0].max(x[3]).max(x[6]).max(x[9]);
            x[12] = most + 0.3 * x[12];
            0.35 * noise + if drives { x[12] } else { most }
        });
        let Finding { p_value, sources, .. } = confirmed(&data, &candidates(&data, Vec::new()), 12);
        assert!(if drives { p_value < 1e-9 && sources.is_empty() } else { sources.contains(&3) }, "{seed} {drives}");
        refuted += u32::from(p_value > 0.05);
    }
    assert!(refuted >= 4, "{refuted}");
}

/// Column 8 is a noisy total of four items, and is the whole model. With `holes`, the items have blanks.
fn blend_of_total(seed: u64, holes: bool, respond: impl Fn(f64, f64) -> f64) -> Vec<Blend> {
    let data = simulate(seed, 1000, 9, false, |x, noise| {
        let sum = (x[0] + x[2] + x[4] + x[6]) / 2.5;
        x[8] = sum + 0.4 * (x[8] - 0.6 * x[7]);
        let y = respond(sum, x[8]) + 2.0 * noise;
        let item = (1e4 * noise).rem_euclid(12.0) as usize;
        if holes && item < 4 {
            x[2 * item] = f64::NAN;
        }
        y
    });
    run(&data, &[Term::main(8)], Aim::Blend { variable: 8, neighbours: (0..8).collect() }).blends
}

#[test]
fn a_total_gives_its_place_to_its_items_only_if_they_are_the_drivers() {
    let replaced = |holes, respond: fn(f64, f64) -> f64| {
        let model = |seed| variables_of(&with_winners(&[Term::main(8)], &blend_of_total(seed, holes, respond)));
        (0..20).map(model).filter(|own| !own.contains(&8) && [0, 2, 4, 6].iter().all(|item| own.contains(item))).count()
    };
    let counts = [replaced(false, |sum, _| sum), replaced(true, |sum, _| sum), replaced(false, |_, total| total)];
    assert!(counts[0] >= 16 && counts[1] >= 10 && counts[2] == 0, "{counts:?}");
}

#[test]
fn two_totals_of_the_same_items_do_not_shield_each_other() {
    let is_replaced = |&seed: &u64| {
        let data = simulate(seed, 400, 16, false, |x, noise| {
            let sum = x[..12].iter().step_by(2).sum::<f64>() / 3.3;
            (x[14], x[15]) = (sum + 0.4 * (x[14] - 0.6 * x[13]), sum + 0.4 * (x[15] - 0.6 * x[14]));
            sum + noise
        });
        let blend = |variable| Aim::Blend { variable, neighbours: (0..14).collect() };
        [14, 15]
            .into_iter()
            .flat_map(|own| run(&data, &[14, 15].map(Term::main), blend(own)).blends)
            .any(|own| own.wins)
    };
    let count = (0..20).filter(is_replaced).count();
    assert!(count >= 16, "{count}");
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
fn a_driver_with_blanks_is_not_outshone_by_a_whole_lookalike() {
    // The test may start from either of the two.
    for tested in [0, 1] {
        let holds = |&seed: &u64| {
            let data = simulate(seed, 400, 2, false, |x, noise| {
                x[1] = x[0] + 0.2 * x[1];
                let y = x[0] + noise;
                x[0] = if (1e4 * noise).rem_euclid(1.0) < 0.4 { f64::NAN } else { x[0] };
                y
            });
            let mut candidates = Candidates::new(vec![Term::main(tested)], TUNING.promise, vec![0.0; 2], Vec::new());
            candidates.lookalikes = run(&data, &[], Aim::Lookalikes { of: vec![tested], span: 0..2 }).lookalikes;
            confirmed(&data, &candidates, tested).credible_set().any(|column| column == 0)
        };
        assert!((0..20).filter(holds).count() >= 18, "from {tested}");
    }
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
fn a_draft_has_curves_for_a_bowl_and_a_product_and_none_for_what_a_line_gives() {
    let data = simulate(1, 1000, 4, false, |x, noise| x[0] + x[1] * x[1] + x[2] * x[3] + noise);
    let model = [Term::main(0), Term::main(1), Term::of(&[2, 3])];
    let answer = run(&data, &model, Aim::Draft);
    let columns = |curve: &bartsel_sampler::Curve| Vec::from_iter(curve.factors.iter().map(|factor| factor.column));
    let mut runs: Vec<Vec<u32>> = answer.curves.iter().map(columns).collect();
    runs.dedup();
    assert_eq!(runs, [vec![], vec![1], vec![2, 3]]);
    let could_give = |model: &[Term]| Step::new(model, Aim::Draft).could_give(&answer, &data);
    assert!(could_give(&model) && !could_give(&model[..2]));
}

#[test]
fn every_kernel_gives_the_same_bits() {
    [300, 2500].into_iter().for_each(assert_kernels_agree);
}

fn assert_kernels_agree(rows: usize) {
    let data = simulate(1, rows, 8, true, |x, noise| x[0] * x[4] + x[5] + x[6] + noise);
    let rivals = vec![Lookalike { of: 5, variable: 4, likeness: 0.6 }];
    let aims = [
        Aim::Search { pool: (0..8).collect(), leads: vec![Term::of(&[0, 4])] },
        Aim::Scan { left: 0..8, right: 0..8, triples: true },
        Aim::Prune((0..8).map(Term::main).collect()),
        Aim::Draft,
        Aim::Echo(vec![4, 5, 7]),
        Aim::Screen(0..8),
        Aim::Confirm(Case { variable: 5, others: vec![0, 6], rivals, by_trees: true, ..Case::default() }),
    ];
    let on = |kernel| aims.clone().map(|aim| Step::new(&[Term::main(6)], aim).run(&data, kernel, &NEVER).unwrap());
    assert!(Kernel::available().into_iter().all(|kernel| on(kernel) == on(Kernel::best())));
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
    assert!(is_refused(&[], Aim::Prune(vec![Term::main(2)])));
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
