//! On problems small enough to list every tree, visits must match the true posterior.

mod posterior;

use posterior::posterior;

use crate::forest::{Node, next_node};
use crate::{
    Column, Curve, Dataset, Events, Factor, Fit, Intervals, Kernel, Kind, MISSING, Response, Settings, SplitPrior,
    Structure,
};

const MIN_LEAF: usize = 2;
const SIGMA: f64 = 1.0;
const THETA: f64 = 0.5;
const Y: [f64; 12] = [0.3, -1.1, 1.9, 0.2, 2.4, -0.6, 1.2, 3.0, 0.1, 1.5, -0.4, 2.2];
const WEIGHTS: [f32; 12] = [0.5, 2.0, 0.5, 2.0, 0.5, 0.5, 1.0, 0.5, 2.0, 0.5, 1.0, 1.0];
/// Sampling weights, which add up to the rows that they are worth.
const SHARES: [f32; 12] = [0.4, 1.6, 0.4, 1.6, 0.4, 0.4, 0.8, 0.4, 1.6, 0.4, 0.8, 0.8];
/// A height for each of three bins.
const BENT: [i16; 3] = [-900, 900, 300];
const SUBJECTS: [u32; 12] = [0, 0, 1, 0, 1, 2, 1, 3, 2, 3, 2, 3];

/// Which steps the chain takes besides those of the trees.
#[derive(Clone, Copy, PartialEq)]
enum Model {
    KnownNoise,
    MiscountedRatio,
    UnknownNoise,
    /// Of whether `Y` is above 1.3, with one tree.
    Probit,
    /// Over columns of equal weight.
    Dirichlet,
    /// The same, with the last column outside it.
    Covariate,
    /// With `WEIGHTS`, and intercepts of `SUBJECTS` that are as large as the noise.
    Repeated,
    /// Of `bounds`, with `WEIGHTS`, an unknown σ and one tree.
    Bounded,
    WeightedProbit,
    /// With `SHARES`.
    SampledProbit,
    /// Of `events` with a baseline of this many pieces, with `WEIGHTS` and one tree.
    Hazards(usize),
    /// The same with one piece, and a line in the first column.
    LinedRates,
    /// With a line in the first column and changes of rule, and perhaps with `WEIGHTS`.
    Lined {
        is_weighted: bool,
    },
    /// The same, and with a curve of `BENT` in that column.
    Curved {
        is_weighted: bool,
    },
}

impl Model {
    fn has_weights(self) -> bool {
        matches!(self, Self::Lined { is_weighted: true } | Self::Curved { is_weighted: true } | Self::LinedRates)
            || matches!(
                self,
                Self::Repeated | Self::Bounded | Self::WeightedProbit | Self::SampledProbit | Self::Hazards(_)
            )
    }
}

/// Some rows enter late. A higher `Y` is more events, and sooner.
fn events(pieces: usize) -> Vec<[f64; 3]> {
    let row = |(row, y): (usize, f64)| [0.1 * (row % 3) as f64, 0.9 - 0.2 * y.max(0.0), y.max(0.0).round()];
    Y.into_iter()
        .enumerate()
        .map(row)
        .map(|[start, stop, count]| [start * pieces as f64, stop * pieces as f64, count])
        .collect()
}

/// Some of `Y` is seen, some censored on either side, and some rounded down.
fn bounds() -> Vec<[f64; 2]> {
    let bound = |(row, y): (usize, f64)| match row % 4 {
        0 => [y, y],
        1 => [y.floor(), y.floor() + 1.0],
        2 => [y - 0.5, f64::INFINITY],
        _ => [f64::NEG_INFINITY, y + 0.5],
    };
    Y.into_iter().enumerate().map(bound).collect()
}

fn classes() -> Vec<bool> {
    Y.map(|y| y > 1.3).into()
}

fn dataset(columns: Vec<Column>, model: Model) -> Dataset {
    let response = match model {
        Model::Probit | Model::WeightedProbit | Model::SampledProbit => Response::Binary(classes()),
        Model::Hazards(pieces) => Response::Events(Events::new(events(pieces)).unwrap()),
        Model::LinedRates => Response::Events(Events::new(events(1)).unwrap()),
        Model::Bounded => Response::Intervals(Intervals::new(bounds()).unwrap()),
        _ => Response::Continuous(Y.into()),
    };
    let structure = Structure {
        weights: model.has_weights().then(|| if model == Model::SampledProbit { SHARES } else { WEIGHTS }.into()),
        is_sampled: model == Model::SampledProbit,
        subjects: (model == Model::Repeated).then(|| SUBJECTS.into()),
        covariates: usize::from(model == Model::Covariate),
    };
    Dataset::new(columns, response).unwrap().with_structure(structure).unwrap()
}

/// How far the chain's visits are from the posterior, as a multiple of what independent draws would give.
fn distance_from(expected: Model, model: Model, columns: Vec<Column>, trees: u32) -> f64 {
    distance_after(|_| (), expected, model, columns, trees)
}

fn distance_after(adapt: fn(&mut Fit), expected: Model, model: Model, columns: Vec<Column>, trees: u32) -> f64 {
    const DRAWS: u32 = 200_000;
    let mut gaps = posterior(&columns, trees, expected);
    let mean_error = |p: &f64| (2.0 * p * (1.0 - p) / (std::f64::consts::PI * f64::from(DRAWS))).sqrt();
    let by_chance: f64 = gaps.values().map(mean_error).sum();
    let mut settings = Settings { trees, draws: DRAWS, thin: 10, min_leaf: MIN_LEAF as u32, ..Settings::default() };
    (settings.sigma_estimate, settings.bartmixvs_ratio) = (Some(SIGMA), model == Model::MiscountedRatio);
    if !matches!(model, Model::UnknownNoise | Model::Bounded) {
        // So many degrees of freedom pin σ to its estimate.
        (settings.sigma_df, settings.sigma_quantile) = (1e6, 0.5);
    }
    if model.has_weights() {
        // Hidden numbers and trees hold each other back.
        settings.thin = 20;
    }
    if let Model::Hazards(_) | Model::LinedRates = model {
        // That leaves the dispersion at 1. The baseline and the leaves hold each other back.
        (settings.burn_in, settings.thin) = (0, 30);
    }
    if matches!(model, Model::Dirichlet | Model::Covariate) {
        // Weights and trees hold each other back, so draws must be further apart.
        (settings.prior, settings.dirichlet_theta, settings.thin) = (SplitPrior::Dirichlet, Some(THETA), 30);
    }
    let mut fit = Fit::new(7, settings);
    fit.outputs.forest = true;
    fit.lines = matches!(model, Model::Lined { .. } | Model::Curved { .. } | Model::LinedRates).then(|| vec![0]);
    if let Model::Curved { .. } = model {
        fit.curves = vec![Curve { factors: vec![Factor { column: 0, heights: BENT.into() }], variance: 1.0 }];
    }
    adapt(&mut fit);
    let forest = fit.run(&dataset(columns, model), Kernel::best(), &Default::default()).unwrap().forest.unwrap();

    let mut words = forest.words();
    for _ in 0..DRAWS {
        let (mut nodes, mut unfinished) = (Vec::new(), trees);
        while unfinished > 0 {
            let node = next_node(&mut words).unwrap();
            let is_leaf = matches!(node, Node::Leaf(_));
            unfinished = if is_leaf { unfinished - 1 } else { unfinished + 1 };
            nodes.push(if is_leaf { Node::Leaf(0) } else { node });
        }
        *gaps.get_mut(&nodes).expect("the chain visited an impossible forest") -= 1.0 / f64::from(DRAWS);
    }
    gaps.values().map(|gap| gap.abs()).sum::<f64>() / by_chance
}

fn distance(columns: Vec<Column>, trees: u32, model: Model) -> f64 {
    distance_from(model, model, columns, trees)
}

fn ordered(bins: [u8; 12], count: usize) -> Column {
    Column::from_parts(Kind::Continuous, &bins, vec![0; count]).unwrap()
}

fn binary() -> Column {
    ordered([0, 0, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1], 2)
}

fn ordinary() -> Vec<Column> {
    vec![ordered([0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 0], 3), binary().with_weight(2.0).unwrap()]
}

/// Leaves room for the correlation between draws.
const CLOSE: f64 = 2.5;

#[test]
fn one_tree_visits_the_posterior() {
    let distance = distance(ordinary(), 1, Model::KnownNoise);
    assert!(distance < CLOSE, "{distance}");
}

#[test]
fn the_same_test_detects_the_bias_of_the_compatibility_rule() {
    let distance = distance(ordinary(), 1, Model::MiscountedRatio);
    assert!(distance > 4.0 * CLOSE, "{distance}");
}

#[test]
fn two_trees_visit_the_posterior() {
    let distance = distance(vec![ordered([0, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1, 0], 2), binary()], 2, Model::KnownNoise);
    assert!(distance < CLOSE, "{distance}");
}

#[test]
fn categorical_rules_visit_the_posterior() {
    let category = Column::categorical(&[0, 1, 2, 3, 1, 2, 0, 3, 2, 0, 1, 3], 4).unwrap();
    let distance = distance(vec![category], 1, Model::KnownNoise);
    assert!(distance < CLOSE, "{distance}");
}

#[test]
fn missing_value_rules_visit_the_posterior() {
    let gappy = ordered([0, MISSING, 2, 0, 1, 2, MISSING, 1, 2, MISSING, 1, 0], 3);
    let distance = distance(vec![gappy], 1, Model::KnownNoise);
    assert!(distance < CLOSE, "{distance}");
}

#[test]
fn the_noise_probit_and_dirichlet_steps_each_keep_the_posterior_and_the_test_would_notice_their_absence() {
    let columns = || vec![ordinary().remove(0), binary()];
    for model in [Model::UnknownNoise, Model::Probit, Model::Dirichlet] {
        let (with, without) = (distance(columns(), 1, model), distance_from(model, Model::KnownNoise, columns(), 1));
        assert!(with < CLOSE && without > 4.0 * CLOSE, "{with} {without}");
    }
}

#[test]
fn bounds_weights_and_subjects_each_keep_the_posterior_and_the_test_would_notice_their_absence() {
    let columns = || vec![ordinary().remove(0), binary()];
    let cases = [
        (Model::Repeated, Model::KnownNoise),
        (Model::Bounded, Model::UnknownNoise),
        (Model::WeightedProbit, Model::Probit),
    ];
    for (model, plainer) in cases {
        let (with, without) = (distance(columns(), 1, model), distance_from(model, plainer, columns(), 1));
        assert!(with < CLOSE && without > 4.0 * CLOSE, "{with} {without}");
    }
}

#[test]
fn rates_and_hazards_keep_the_posterior_and_the_test_would_notice_a_baseline_that_is_not_free() {
    let columns = || vec![ordinary().remove(0), binary()];
    let [rates, hazards] = [1, 2].map(|pieces| distance(columns(), 1, Model::Hazards(pieces)));
    let constant = distance_from(Model::Hazards(2), Model::Hazards(1), columns(), 1);
    assert!(rates < CLOSE && hazards < CLOSE && constant > 4.0 * CLOSE, "{rates} {hazards} {constant}");
}

/// This step is exact only in large samples, and twelve rows are few.
#[test]
fn sampling_weights_of_classes_come_far_nearer_to_the_weighted_likelihood_than_precisions_or_no_weights_do() {
    let columns = || vec![ordinary().remove(0), binary()];
    let [sampled, precise, plain] = [Model::SampledProbit, Model::WeightedProbit, Model::Probit]
        .map(|model| distance_from(Model::SampledProbit, model, columns(), 1));
    assert!(sampled < 3.0 * CLOSE && 3.0 * sampled < precise.min(plain), "{sampled} {precise} {plain}");
}

#[test]
fn a_covariate_stands_outside_the_dirichlet_prior() {
    let columns = || vec![ordinary().remove(0), binary(), ordered([0, 1, 1, 0, 0, 1, 0, 1, 0, 1, 0, 1], 2)];
    let [with, without] =
        [Model::Covariate, Model::Dirichlet].map(|run| distance_from(Model::Covariate, run, columns(), 1));
    assert!(with < CLOSE && without > 2.0 * CLOSE, "{with} {without}");
}

#[test]
fn the_urn_has_the_posterior_of_drawn_weights_whatever_the_hints_and_where_a_variable_cannot_split() {
    let sparse = |fit: &mut Fit| (fit.sparse, fit.hints) = (true, vec![1]);
    let columns = [ordinary().remove(0), binary(), ordered([0, 1, 1, 0, 0, 1, 0, 1, 0, 1, 0, 1], 2)];
    for (model, width) in [(Model::Dirichlet, 2), (Model::Covariate, 3)] {
        let distance = distance_after(sparse, model, model, columns[..width].to_vec(), 1);
        assert!(distance < CLOSE, "{distance}");
    }
    let shared = distance_after(sparse, Model::Dirichlet, Model::Dirichlet, columns[1..].to_vec(), 2);
    assert!(shared < CLOSE, "{shared}");
}

fn sloped() -> Column {
    Column::from_parts(Kind::Continuous, &[0, 0, 1, 0, 2, 0, 1, 2, 1, 2, 1, 2], vec![-900, 0, 900]).unwrap()
}

#[test]
fn a_line_and_a_curve_that_move_together_keep_the_posterior_and_the_test_would_notice_the_curves_absence() {
    for is_weighted in [false, true] {
        let [with, without] = [Model::Curved { is_weighted }, Model::Lined { is_weighted }]
            .map(|run| distance_from(Model::Curved { is_weighted }, run, vec![sloped(), binary()], 1));
        assert!(with < CLOSE && without > 2.0 * CLOSE, "{with} {without}");
    }
}

#[test]
fn a_line_keeps_the_posterior_and_the_test_would_notice_its_absence() {
    let columns = || vec![sloped(), binary()];
    let bare = |fit: &mut Fit| fit.lines = Some(Vec::new());
    for model in [Model::Lined { is_weighted: false }, Model::Lined { is_weighted: true }, Model::LinedRates] {
        let [with, without] = [|_: &mut Fit| (), bare].map(|own| distance_after(own, model, model, columns(), 1));
        assert!(with < CLOSE && without > 4.0 * CLOSE, "{with} {without}");
    }
}

#[test]
fn changes_of_rule_keep_the_posterior_of_cuts_levels_blanks_two_trees_classes_weights_and_the_urn() {
    fn changing(fit: &mut Fit) {
        // This k gives the leaves the prior that they have without lines, where σ is known.
        (fit.lines, fit.settings.k, fit.sparse) = (Some(Vec::new()), 3.0 * SIGMA / (4.1 / 4.0), true);
    }
    let category = Column::categorical(&[0, 1, 2, 3, 1, 2, 0, 3, 2, 0, 1, 3], 4).unwrap();
    let gappy = ordered([0, MISSING, 2, 0, 1, 2, MISSING, 1, 2, MISSING, 1, 0], 3);
    let coins = vec![ordered([0, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1, 0], 2), binary()];
    let cases = [(ordinary(), 1), (vec![category], 1), (vec![gappy], 1), (coins.clone(), 2)];
    for (columns, trees) in cases {
        let distance = distance_after(changing, Model::KnownNoise, Model::KnownNoise, columns, trees);
        assert!(distance < CLOSE, "{distance}");
    }
    let urn = distance_after(changing, Model::Dirichlet, Model::Dirichlet, coins, 2);
    let of_classes = |model| distance_after(|fit| fit.lines = Some(Vec::new()), model, model, ordinary(), 1);
    let [plain, weighted] = [Model::Probit, Model::WeightedProbit].map(of_classes);
    assert!(urn < CLOSE && plain < CLOSE && weighted < CLOSE, "{urn} {plain} {weighted}");
}
