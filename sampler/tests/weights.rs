//! On tall data, weighted chains take their own path. With one binary column its posterior has a closed form.

use bartsel_sampler::{Column, Dataset, Fit, Forest, Kernel, Kind, Response, Settings, Structure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ROWS: usize = 2000;
const DRAWS: u32 = 200_000;

/// Each row's group, weight and response. The groups differ by so little that a split is in doubt.
fn rows() -> Vec<(u8, f64, f64)> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let draw = |row: usize| {
        let (group, weight) = (u8::from(row.is_multiple_of(3)), [0.25_f64, 1.0, 0.5, 2.0, 1.25][row % 5]);
        (group, weight, 0.05 * f64::from(group) + (random.random::<f64>() - 0.5) * 4.0 / weight.sqrt())
    };
    (0..ROWS).map(draw).collect()
}

fn forest(draws: u32, kernel: Kernel) -> Forest {
    let rows = rows();
    let groups: Vec<u8> = rows.iter().map(|row| row.0).collect();
    let column = Column::from_parts(Kind::Continuous, &groups, vec![0; 2]).unwrap();
    let mut structure = Structure::default();
    structure.weights = Some(rows.iter().map(|row| row.1 as f32).collect());
    let data = Dataset::new(vec![column], Response::Continuous(rows.iter().map(|row| row.2).collect())).unwrap();
    let mut fit = Fit::new(7, Settings::default());
    // This gap keeps both sweeps that have new stand-ins and sweeps that do not.
    (fit.settings.trees, fit.settings.draws, fit.settings.thin, fit.outputs.forest) = (2, draws, 5, true);
    fit.run(&data.with_structure(structure).unwrap(), kernel, &Default::default()).unwrap().forest.unwrap()
}

fn mean_and_sd(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}

#[test]
fn a_tall_weighted_chain_has_the_true_posterior() {
    let rows = rows();
    let total = |group: u8, term: &dyn Fn(f64, f64) -> f64| -> f64 {
        rows.iter().filter(|row| row.0 == group).map(|row| term(row.1, row.2)).sum()
    };
    let weights = [0, 1].map(|group| total(group, &|weight, _| weight));
    let means = [0, 1].map(|group| total(group, &|weight, y| weight * y) / weights[usize::from(group)]);
    let squares = |group: u8| total(group, &|weight, y| weight * (y - means[usize::from(group)]).powi(2));
    let variance = (squares(0) + squares(1)) / ROWS as f64;
    let range = rows.iter().map(|row| row.2).fold(0.0, f64::max) - rows.iter().map(|row| row.2).fold(0.0, f64::min);

    // The gap between the groups is seen with this variance, and each tree that splits adds 2τ² to its prior. It takes
    // τ²/2 from the prior of their midpoint, which is far wider than the data.
    let (gap, noise) = (means[1] - means[0], variance * (1.0 / weights[0] + 1.0 / weights[1]));
    let evidence = |splits: f64| {
        let spread = noise + splits * range * range / 16.0;
        (-0.5 * gap * gap / spread).exp() / (spread * (2.0 - 0.5 * splits)).sqrt()
    };
    let odds = [0.05 * 0.05 * evidence(0.0), 2.0 * 0.95 * 0.05 * evidence(1.0), 0.95 * 0.95 * evidence(2.0)];
    let unsplit = odds[0] / odds.iter().sum::<f64>();

    let forest = forest(DRAWS, Kernel::best());
    let fits = forest.predict(&[&[0, 1]], Kernel::best()).unwrap();
    let gaps: Vec<f64> = fits[1].iter().zip(&fits[0]).map(|(one, zero)| one - zero).filter(|&gap| gap != 0.0).collect();
    let seen_unsplit = 1.0 - gaps.len() as f64 / f64::from(DRAWS);
    assert!(unsplit > 0.02 && (seen_unsplit / unsplit - 1.0).abs() < 0.1, "{seen_unsplit} for {unsplit}");
    let sigma = (variance.sqrt(), (variance / (2 * ROWS) as f64).sqrt());
    for ((mean, sd), (true_mean, true_sd)) in
        [(mean_and_sd(&gaps), (gap, noise.sqrt())), (mean_and_sd(forest.sigmas()), sigma)]
    {
        assert!((mean - true_mean).abs() < 0.1 * true_sd, "{mean} for {true_mean} ± {true_sd}");
        assert!((sd / true_sd - 1.0).abs() < 0.01, "{sd} for {true_sd}");
    }
}

#[test]
fn every_kernel_gives_the_same_weighted_chain() {
    let forests: Vec<Forest> = Kernel::available().into_iter().map(|kernel| forest(200, kernel)).collect();
    assert!(
        forests.iter().all(|forest| forest.words() == forests[0].words() && forest.sigmas() == forests[0].sigmas())
    );
}
