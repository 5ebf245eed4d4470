//! Every kernel must give the bits of sampler version 1. If a digest has to change, so does `VERSION`.
//!
//! The digests were taken from plain passes over masks, so they also check labels, overlaps and short passes.

use bartsel_sampler::{
    Column, Curve, CutRule, Cuts, Dataset, Factor, Fit, Holdout, Kernel, Loss, Response, Settings, SplitPrior, Summary,
    VERSION,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// An interaction, a curve with missing values, a category, and three columns of noise.
fn data(rows: usize, binary: bool) -> Dataset {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut x: Vec<Vec<f64>> = (0..7).map(|_| (0..rows).map(|_| random.random::<f64>() - 0.5).collect()).collect();
    let levels: Vec<u8> = (0..rows).map(|_| random.random_range(0..6)).collect();
    let noise = x.pop().unwrap();
    let respond = |row: usize| {
        20.0 * x[0][row] * x[1][row] + 8.0 * x[2][row] * x[2][row] + f64::from(levels[row] % 3) - 1.5 + noise[row]
    };
    let y: Vec<f64> = (0..rows).map(respond).collect();
    x[2].iter_mut().step_by(9).for_each(|value| *value = f64::NAN);
    let mut columns: Vec<Column> = x.iter().map(|x| Cuts::choose(x, CutRule::Auto, 100).column(x)).collect();
    columns.push(Column::categorical(&levels, 6).unwrap());
    let response =
        if binary { Response::Binary(y.iter().map(|&y| y > 0.0).collect()) } else { Response::Continuous(y) };
    Dataset::new(columns, response).unwrap()
}

/// FNV-1a, a word at a time, of the trees of every draw and all that is derived from them.
fn digest(summary: &Summary) -> u64 {
    let (forest, importance) = (summary.forest.as_ref().unwrap(), &summary.importance);
    let scores = [&importance.splits, &importance.vip, &importance.within_type_vip, &importance.mi, &importance.mpvip];
    let loo = summary.loo.iter().flat_map(|loo| [&loo.elpd, &loo.elpd_se]);
    let doubles = forest.sigmas().iter().chain(&summary.trace.log_likelihood).chain(&summary.loss).chain(loo);
    let singles = forest.words().iter().copied().chain(scores.into_iter().flatten().map(|score| score.to_bits()));
    let words = singles.map(u64::from).chain(doubles.map(|double| double.to_bits()));
    words.fold(0xcbf2_9ce4_8422_2325, |hash, word| (hash ^ word).wrapping_mul(0x100_0000_01b3))
}

/// Returns the mean number of leaves in a tree.
#[track_caller]
fn check(expected: u64, data: &Dataset, trees: u32, adapt: impl FnOnce(&mut Fit)) -> f32 {
    assert_eq!(VERSION, 1);
    let mut fit = Fit::new(3, Settings::default());
    (fit.settings.trees, fit.settings.burn_in, fit.settings.draws) = (trees, 600, 100);
    (fit.outputs.forest, fit.outputs.importance, fit.outputs.trace) = (true, true, true);
    adapt(&mut fit);
    let run = |kernel: Kernel| {
        let summary = fit.run(data, kernel, &Default::default()).unwrap();
        assert_eq!(digest(&summary), expected, "{}", kernel.name());
        summary.importance.splits.iter().sum::<f32>()
    };
    1.0 + Kernel::available().into_iter().map(run).fold(0.0, f32::max) / trees as f32
}

fn hold_out(fit: &mut Fit) {
    (fit.holdout, fit.outputs.loss) = (Some(Holdout::new(5, 0.8)), Some(Loss::Simulated));
}

fn grow_large_trees(fit: &mut Fit) {
    hold_out(fit);
    (fit.settings.split_power, fit.settings.burn_in) = (0.5, 3000);
}

fn scan_sparsely(fit: &mut Fit) {
    (fit.scan, fit.settings.prior) = (true, SplitPrior::Dirichlet);
}

#[test]
fn a_permuted_response() {
    check(0x1e04_9238_10b2_969a, &data(300, false), 20, |fit| {
        (fit.permutation, fit.settings.bartmixvs_ratio) = (Some(2), true)
    });
}

#[test]
fn scans_and_the_dirichlet_prior() {
    check(0xc9a0_ef68_7dcd_4f0d, &data(300, false), 20, scan_sparsely);
}

#[test]
fn scans_of_a_binary_response() {
    check(0x9a47_6248_1ab6_7413, &data(300, true), 20, scan_sparsely);
}

#[test]
fn leave_one_out_on_some_rows_and_columns() {
    check(0x2508_e383_0ed9_cbf8, &data(300, false), 20, |fit| {
        hold_out(fit);
        (fit.columns, fit.outputs.loo) = (Some(vec![0, 2, 6]), true);
    });
}

#[test]
fn short_data_with_more_leaves_than_labels() {
    let leaves = check(0x41ff_e73d_e3e3_45c9, &data(1500, false), 2, grow_large_trees);
    assert!(leaves > 16.0, "{leaves}");
}

#[test]
fn tall_data_with_more_leaves_than_labels() {
    let leaves = check(0xde2a_5718_7bfe_935f, &data(6001, false), 2, grow_large_trees);
    assert!(leaves > 16.0, "{leaves}");
}

#[test]
fn tall_data_that_outgrows_its_overlaps() {
    let leaves = check(0x569e_a471_ea03_4479, &data(2100, false), 100, |_| {});
    assert!(100.0 * leaves > 2100.0 / 16.0, "{leaves}");
}

#[test]
fn tall_data_with_a_binary_response() {
    let leaves = check(0x07b2_11b7_463d_e8cd, &data(4200, true), 5, hold_out);
    assert!(leaves > 4.0, "{leaves}");
}

#[test]
fn lines_and_changes_of_rule_on_short_and_tall_data() {
    let lined = |fit: &mut Fit| fit.lines = Some((0..7).collect());
    check(0x0fd6_d9bd_583b_6a7d, &data(300, true), 20, lined);
    check(0x76e2_f8db_6480_153e, &data(2500, false), 20, lined);
}

/// A constant, a bowl and a product, beside a line in each column.
fn add_curves(fit: &mut Fit) {
    let factor =
        |column, power| Factor::like(column, &std::array::from_fn(|bin| (bin.min(100) as f32 - 50.0).powi(power)));
    let curves = [vec![], vec![factor(2, 2)], vec![factor(0, 1), factor(1, 1)]];
    (fit.lines, fit.curves) = (Some((0..7).collect()), curves.map(|factors| Curve { factors, variance: 0.5 }).into());
}

#[test]
fn curves_on_short_and_tall_data() {
    check(0xb8f8_ba0e_0187_d48c, &data(200, true), 20, add_curves);
    check(0xc21d_d36b_9413_02af, &data(2500, false), 20, add_curves);
}

/// A change that the residuals missed would leave the chain with another fit than its trees give.
#[test]
fn a_chain_with_lines_and_curves_tracks_what_its_forest_predicts() {
    for rows in [300, 2500] {
        let (data, mut fit) = (data(rows, false), Fit::new(3, Settings::default()));
        (fit.settings.burn_in, fit.settings.draws) = (300, 20);
        add_curves(&mut fit);
        (fit.outputs.forest, fit.outputs.trace) = (true, true);
        let summary = fit.run(&data, Kernel::best(), &Default::default()).unwrap();
        let bins: Vec<&[u8]> = data.columns().iter().map(Column::bins).collect();
        let forest = summary.forest.unwrap();
        let predicted = forest.predict(&bins, Kernel::best()).unwrap();
        let means: Vec<f64> = predicted.iter().map(|draws| draws.iter().sum::<f64>() / 20.0).collect();
        assert_eq!(forest.predict_mean(&bins, Kernel::best()).unwrap(), means);
        let expected =
            (0..20).flat_map(|draw| fit.traced_rows(rows).map(|row| predicted[row][draw]).collect::<Vec<_>>());
        let gaps: Vec<f64> = summary.trace.fits.iter().zip(expected).map(|(own, other)| (own - other).abs()).collect();
        assert!(gaps.len() > 20 && gaps.iter().all(|&gap| gap < 1e-3), "{gaps:?}");
    }
}
