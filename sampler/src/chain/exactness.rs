//! On problems small enough to list every tree, visits must match the true posterior.
//!
//! The posterior here is worked out from the model's definition alone: it shares no code with the
//! sampler's priors, regions or ratios.

use std::collections::HashMap;

use crate::forest::{Node, next_node};
use crate::rule::Rule;
use crate::{
    Column, Dataset, Events, Fit, Intervals, Kernel, Kind, MISSING, Response, Settings, SplitPrior, Structure,
    normal_cdf,
};

const MIN_LEAF: usize = 2;
const SIGMA: f64 = 1.0;
const THETA: f64 = 0.5;
const Y: [f64; 12] = [0.3, -1.1, 1.9, 0.2, 2.4, -0.6, 1.2, 3.0, 0.1, 1.5, -0.4, 2.2];
const WEIGHTS: [f32; 12] = [0.5, 2.0, 0.5, 2.0, 0.5, 0.5, 1.0, 0.5, 2.0, 0.5, 1.0, 1.0];
/// Sampling weights, which add up to the rows that they are worth.
const SHARES: [f32; 12] = [0.4, 1.6, 0.4, 1.6, 0.4, 0.4, 0.8, 0.4, 1.6, 0.4, 0.8, 0.8];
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
    /// With a line in the first column and changes of rule, and perhaps with `WEIGHTS`.
    Lined {
        is_weighted: bool,
    },
}

impl Model {
    fn has_weights(self) -> bool {
        self == Self::Lined { is_weighted: true }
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

fn dataset(columns: Vec<Column>, model: Model) -> Dataset {
    let response = match model {
        Model::Probit | Model::WeightedProbit | Model::SampledProbit => Response::Binary(classes()),
        Model::Hazards(pieces) => Response::Events(Events::new(events(pieces)).unwrap()),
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

/// A tree's nodes in walking order with zero leaf values, its prior, and its leaves' rows.
#[derive(Clone)]
struct Shape {
    nodes: Vec<Node>,
    prior: f64,
    leaves: Vec<Vec<usize>>,
}

/// Every rule on the values that can reach a node, with its prior probability.
fn rules(column: &Column, values: &[u8]) -> Vec<(Rule, f64)> {
    if column.kind() == Kind::Categorical {
        let subsets = 1..(1 << values.len()) - 1;
        let levels = |choice: usize| {
            (0..values.len()).filter(|i| choice >> i & 1 == 1).map(|i| 1_u128 << values[i]).sum::<u128>()
        };
        return subsets
            .clone()
            .map(|choice| (Rule::Subset(levels(choice).to_le_bytes()), 1.0 / subsets.len() as f64))
            .collect();
    }
    let observed: Vec<u8> = values.iter().copied().filter(|&value| value != MISSING).collect();
    let cuts = &observed[..observed.len().saturating_sub(1)];
    let threshold = |missing_left, share: f64| {
        cuts.iter().map(move |&cut| (Rule::Threshold { cut, missing_left }, share / cuts.len() as f64))
    };
    match (values.contains(&MISSING), observed.len()) {
        (false, _) => threshold(false, 1.0).collect(),
        (true, 0) => Vec::new(),
        (true, 1) => vec![(Rule::OBSERVED, 1.0)],
        (true, _) => threshold(false, 0.375).chain(threshold(true, 0.375)).chain([(Rule::OBSERVED, 0.25)]).collect(),
    }
}

fn shapes(columns: &[Column], values: &[Vec<u8>], rows: &[usize], depth: f64) -> Vec<Shape> {
    let options: Vec<_> = columns.iter().zip(values).map(|(column, values)| rules(column, values)).collect();
    let splits = if options.iter().all(Vec::is_empty) { 0.0 } else { 0.95 / (1.0 + depth).powi(2) };
    let total_weight: f64 = columns.iter().map(Column::weight).sum();
    let mut found = vec![Shape { nodes: vec![Node::Leaf(0)], prior: 1.0 - splits, leaves: vec![rows.to_vec()] }];
    for (variable, options) in options.into_iter().enumerate() {
        for (rule, chance) in options {
            let branch = |left: bool| {
                let rows: Vec<usize> =
                    rows.iter().copied().filter(|&row| rule.goes_left(columns[variable].bins()[row]) == left).collect();
                let mut values = values.to_vec();
                values[variable].retain(|&value| rule.goes_left(value) == left);
                if rows.len() < MIN_LEAF { Vec::new() } else { shapes(columns, &values, &rows, depth + 1.0) }
            };
            let rights = branch(false);
            for left in branch(true) {
                found.extend(rights.iter().map(|right| Shape {
                    nodes: [&[Node::Split(variable as u32, rule)], &left.nodes[..], &right.nodes].concat(),
                    prior: splits * columns[variable].weight() / total_weight * chance * left.prior * right.prior,
                    leaves: [&left.leaves[..], &right.leaves].concat(),
                }));
            }
        }
    }
    found
}

fn marginal_likelihood(y: &[f64], leaves: &[Vec<usize>], tau: f64, sigma: f64) -> f64 {
    density(y, leaves, tau, |a, b| if a == b { sigma * sigma } else { 0.0 })
}

/// The density of centred y under N(0, noise + τ² Σ 1_leaf 1_leafᵀ), up to a constant.
fn density(y: &[f64], leaves: &[Vec<usize>], tau: f64, noise: impl Fn(usize, usize) -> f64) -> f64 {
    let mut covariance: Vec<Vec<f64>> = (0..y.len()).map(|a| (0..y.len()).map(|b| noise(a, b)).collect()).collect();
    for leaf in leaves {
        leaf.iter().for_each(|&a| leaf.iter().for_each(|&b| covariance[a][b] += tau * tau));
    }
    let (mut y, mut ln_density) = (y.to_vec(), 0.0);
    for pivot in 0..y.len() {
        let top = covariance[pivot].clone();
        ln_density -= 0.5 * (top[pivot].ln() + y[pivot] * y[pivot] / top[pivot]);
        for row in pivot + 1..y.len() {
            let factor = covariance[row][pivot] / top[pivot];
            covariance[row].iter_mut().zip(&top).for_each(|(entry, above)| *entry -= factor * above);
            y[row] -= factor * y[pivot];
        }
    }
    ln_density.exp()
}

/// With σ² integrated over its prior, 0.584/χ²₃, which puts nine tenths of σ below 1.
fn over_noise(likelihood: impl Fn(f64) -> f64) -> f64 {
    let prior_of_ln = |sigma: f64| sigma.powi(-3) * (-0.584_374_4 / (2.0 * sigma * sigma)).exp();
    let sigmas = (-60..60).map(|step| (f64::from(step) / 20.0).exp());
    sigmas.map(|sigma| prior_of_ln(sigma) * likelihood(sigma)).sum()
}

fn classes() -> Vec<bool> {
    Y.map(|y| y > 1.3).into()
}

/// Integrates each leaf's rows over its value, whose standard score `chance` gets.
fn over_leaves(leaves: &[Vec<usize>], chance: impl Fn(usize, f64) -> f64) -> f64 {
    let at = |rows: &[usize], z: f64| {
        (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt() * rows.iter().map(|&row| chance(row, z)).product::<f64>()
    };
    leaves.iter().map(|rows| (-120..=120).map(|step| at(rows, f64::from(step) / 20.0) / 20.0).sum::<f64>()).product()
}

/// Each leaf's value is N(0, 1.5²), and is added to the probit of the positive share, 5/12.
fn probit_likelihood(leaves: &[Vec<usize>], precisions: [f32; 12], powers: [f32; 12]) -> f64 {
    let (classes, offset) = (classes(), -0.210_428_4);
    let side = |row: usize| if classes[row] { 1.0 } else { -1.0 } * f64::from(precisions[row]).sqrt();
    over_leaves(leaves, |row, z| normal_cdf(side(row) * (offset + 1.5 * z)).powf(powers[row].into()))
}

/// The leaves' prior is centred on the mean that fits without predictors, and spans five of that fit's deviations.
fn bounded_likelihood(leaves: &[Vec<usize>]) -> f64 {
    let (bounds, plain) = (bounds(), Intervals::new(bounds()).unwrap());
    over_noise(|sigma| {
        over_leaves(leaves, |row, z| {
            let sd = sigma / f64::from(WEIGHTS[row]).sqrt();
            let [low, high] = bounds[row].map(|bound| (bound - plain.mean - 1.25 * plain.sd * z) / sd);
            if low == high { (-0.5 * low * low).exp() / sd } else { normal_cdf(high) - normal_cdf(low) }
        })
    })
}

/// e^(a leaf's value) is Gamma(1/1.5² + ½, 1/1.5²), and the logarithm of each of one or two hazards is uniform.
fn hazards_likelihood(leaves: &[Vec<usize>], pieces: usize) -> f64 {
    let (rows, rate) = (events(pieces), 1.0 / 2.25);
    let volume = |shape: f64, rate: f64| libm::tgamma(shape) / rate.powf(shape);
    let of_leaf = |leaf: &Vec<usize>, hazards: [f64; 2]| {
        let (mut count, mut expected, mut product) = (0.0, 0.0, 1.0);
        for (&[start, stop, own], weight) in leaf.iter().map(|&row| (&rows[row], f64::from(WEIGHTS[row]))) {
            count += weight * own;
            expected += weight * (hazards[0] * (stop.min(1.0) - start) + hazards[1] * (stop - 1.0).max(0.0));
            product *= hazards[usize::from(stop > 1.0)].powf(weight * own);
        }
        product * volume(rate + 0.5 + count, rate + expected) / volume(rate + 0.5, rate)
    };
    let grid = |steps: i32| (-steps..=2 * steps).map(|step| (f64::from(step) / 5.0).exp());
    let hazards = grid(40).flat_map(|first| grid(40 * (pieces as i32 - 1)).map(move |second| [first, second]));
    hazards.map(|hazards| leaves.iter().map(|leaf| of_leaf(leaf, hazards)).product::<f64>()).sum()
}

/// The line's standardised slope is Student's with 2 degrees of freedom times a normal of sd `widest`. Student's scale is
/// half-normal with that sd too. All is integrated over the precision ω of the normal that Student's is a mixture of.
fn lined_likelihood(
    y: &[f64],
    leaves: &[Vec<usize>],
    tau: f64,
    column: &Column,
    widest: f64,
    weights: [f32; 12],
) -> f64 {
    let heights: Vec<f64> = column.bins().iter().map(|&bin| column.positions()[usize::from(bin)].into()).collect();
    let mean_square = heights.iter().map(|height| height * height).sum::<f64>() / y.len() as f64;
    let given = |precision: f64| {
        let (tamed, rate) = (precision + widest.powi(-2), precision + 0.5 * widest.powi(-2));
        let line = |a: usize, b: usize| heights[a] * heights[b] / mean_square / tamed;
        let prior_of_ln = precision * rate.powf(-1.5) * (precision / tamed).sqrt();
        prior_of_ln
            * density(y, leaves, tau, |a, b| f64::from(a == b) * SIGMA * SIGMA / f64::from(weights[a]) + line(a, b))
    };
    (-40..80).map(|step| given((f64::from(step) / 4.0).exp())).sum()
}

/// With its weights integrated out the Dirichlet prior is an urn. This is its chance of these variables, over that of
/// equal weights.
fn urn_ratio(nodes: &[Node], columns: usize) -> f64 {
    let (mut counts, mut ratio) = (vec![0.0; columns], 1.0);
    for node in nodes {
        if let &Node::Split(variable, _) = node
            && (variable as usize) < columns
        {
            ratio *= (THETA + columns as f64 * counts[variable as usize]) / (THETA + counts.iter().sum::<f64>());
            counts[variable as usize] += 1.0;
        }
    }
    ratio
}

fn posterior(columns: &[Column], trees: u32, model: Model) -> HashMap<Vec<Node>, f64> {
    let y = &Y;
    let all_values = |column: &Column| {
        (0..column.positions().len() as u8).chain(column.bins().contains(&MISSING).then_some(MISSING)).collect()
    };
    let values: Vec<Vec<u8>> = columns.iter().map(all_values).collect();
    let single = shapes(columns, &values, &(0..y.len()).collect::<Vec<_>>(), 0.0);
    let mut forests = single.clone();
    for _ in 1..trees {
        let join = |a: &Shape, b: &Shape| Shape {
            nodes: [&a.nodes[..], &b.nodes].concat(),
            prior: a.prior * b.prior,
            leaves: [&a.leaves[..], &b.leaves].concat(),
        };
        forests = forests.iter().flat_map(|a| single.iter().map(|b| join(a, b))).collect();
    }
    let range = y.iter().copied().fold(f64::MIN, f64::max) - y.iter().copied().fold(f64::MAX, f64::min);
    let centred: Vec<f64> = y.iter().map(|value| value - y.iter().sum::<f64>() / y.len() as f64).collect();
    let tau = range / (4.0 * f64::from(trees).sqrt());
    let weight = |Shape { nodes, prior, leaves }: &Shape| match model {
        Model::UnknownNoise => prior * over_noise(|sigma| marginal_likelihood(&centred, leaves, tau, sigma)),
        Model::Probit => prior * probit_likelihood(leaves, [1.0; 12], [1.0; 12]),
        Model::WeightedProbit => prior * probit_likelihood(leaves, WEIGHTS, [1.0; 12]),
        Model::SampledProbit => prior * probit_likelihood(leaves, [1.0; 12], SHARES),
        Model::Hazards(pieces) => prior * hazards_likelihood(leaves, pieces),
        Model::Bounded => prior * bounded_likelihood(leaves),
        Model::Repeated => {
            let noise =
                |a: usize, b: usize| f64::from(a == b) / f64::from(WEIGHTS[a]) + f64::from(SUBJECTS[a] == SUBJECTS[b]);
            prior * density(&centred, leaves, tau, |a, b| SIGMA * SIGMA * noise(a, b))
        }
        Model::Lined { is_weighted } => {
            let weights = if is_weighted { WEIGHTS } else { [1.0; 12] };
            prior
                * lined_likelihood(
                    &centred,
                    leaves,
                    1.5 * SIGMA / f64::from(trees).sqrt(),
                    &columns[0],
                    range / 4.0,
                    weights,
                )
        }
        Model::Dirichlet | Model::Covariate => {
            let within = columns.len() - usize::from(model == Model::Covariate);
            prior * urn_ratio(nodes, within) * marginal_likelihood(&centred, leaves, tau, SIGMA)
        }
        _ => prior * marginal_likelihood(&centred, leaves, tau, SIGMA),
    };
    let weights: Vec<f64> = forests.iter().map(weight).collect();
    let total: f64 = weights.iter().sum();
    forests.into_iter().zip(weights).map(|(forest, weight)| (forest.nodes, weight / total)).collect()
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
    if let Model::Hazards(_) = model {
        // That leaves the dispersion at 1. The baseline and the leaves hold each other back.
        (settings.burn_in, settings.thin) = (0, 30);
    }
    if matches!(model, Model::Dirichlet | Model::Covariate) {
        // Weights and trees hold each other back, so draws must be further apart.
        (settings.prior, settings.dirichlet_theta, settings.thin) = (SplitPrior::Dirichlet, Some(THETA), 30);
    }
    let mut fit = Fit::new(7, settings);
    (fit.outputs.forest, fit.lines) = (true, matches!(model, Model::Lined { .. }).then(|| vec![0]));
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

#[test]
fn a_line_keeps_the_posterior_and_the_test_would_notice_its_absence() {
    let sloped =
        Column::from_parts(Kind::Continuous, &[0, 0, 1, 0, 2, 0, 1, 2, 1, 2, 1, 2], vec![-900, 0, 900]).unwrap();
    let columns = || vec![sloped.clone(), binary()];
    let bare = |fit: &mut Fit| fit.lines = Some(Vec::new());
    for model in [false, true].map(|is_weighted| Model::Lined { is_weighted }) {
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
