//! The posterior, worked out from the model's definition alone. It shares no code with the sampler's priors, regions or
//! ratios.

use std::collections::HashMap;

use super::{BENT, MIN_LEAF, Model, SHARES, SIGMA, SUBJECTS, THETA, WEIGHTS, Y, bounds, classes, events};
use crate::forest::Node;
use crate::rule::Rule;
use crate::{Column, Intervals, Kind, MISSING, normal_cdf};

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
/// Each row's hazard also has its one of `factors`.
fn hazards_likelihood(leaves: &[Vec<usize>], pieces: usize, factors: [f64; 12]) -> f64 {
    let (rows, rate) = (events(pieces), 1.0 / 2.25);
    let volume = |shape: f64, rate: f64| libm::tgamma(shape) / rate.powf(shape);
    let of_leaf = |leaf: &Vec<usize>, hazards: [f64; 2]| {
        let (mut count, mut expected, mut product) = (0.0, 0.0, 1.0);
        for &row in leaf {
            let ([start, stop, own], weight) = (rows[row], f64::from(WEIGHTS[row]));
            let hazards = hazards.map(|hazard| hazard * factors[row]);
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

/// A line's standardised slope is Student's times a normal of sd `widest`. Student's scale is a χ whose mean square is that
/// variance too. Each has its degrees of `freedom`. That is a mixture of normals, whose precision `likelihood` gets.
fn over_slopes(widest: f64, freedom: [f64; 2], likelihood: impl Fn(f64) -> f64) -> f64 {
    let given = |precision: f64| {
        let (tamed, rate) = (precision + widest.powi(-2), freedom[0] * precision + freedom[1] * widest.powi(-2));
        precision.powf(freedom[0] / 2.0)
            * rate.powf(-(freedom[0] + freedom[1]) / 2.0)
            * (precision / tamed).sqrt()
            * likelihood(tamed)
    };
    (-40..80).map(|step| given((f64::from(step) / 4.0).exp())).sum()
}

fn standard_heights(column: &Column, by_bin: &[i16]) -> [f64; 12] {
    let heights: [f64; 12] = std::array::from_fn(|row| by_bin[usize::from(column.bins()[row])].into());
    heights.map(|own| own / (heights.iter().map(|height| height * height).sum::<f64>() / 12.0).sqrt())
}

fn lined_rates_likelihood(leaves: &[Vec<usize>], column: &Column) -> f64 {
    let heights = standard_heights(column, column.positions());
    let at = |slope: f64| hazards_likelihood(leaves, 1, heights.map(|own| (slope * own).exp()));
    let scores = || (-20..=20).map(|step| f64::from(step) / 4.0);
    over_slopes(1.5, [2.0, 1.0], |precision| scores().map(|z| (-0.5 * z * z).exp() * at(z / precision.sqrt())).sum())
}

/// The covariance of two rows.
type Noise<'a> = &'a dyn Fn(usize, usize) -> f64;

/// Each of `lines` has its standardised heights, its `widest` and its `freedom`.
fn over_lines(lines: &[([f64; 12], f64, [f64; 2])], noise: Noise, likelihood: &dyn Fn(Noise) -> f64) -> f64 {
    let [(heights, widest, freedom), rest @ ..] = lines else { return likelihood(noise) };
    over_slopes(*widest, *freedom, |precision| {
        over_lines(rest, &|a, b| noise(a, b) + heights[a] * heights[b] / precision, likelihood)
    })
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

pub(super) fn posterior(columns: &[Column], trees: u32, model: Model) -> HashMap<Vec<Node>, f64> {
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
        Model::Hazards(pieces) => prior * hazards_likelihood(leaves, pieces, [1.0; 12]),
        Model::LinedRates => prior * lined_rates_likelihood(leaves, &columns[0]),
        Model::Bounded => prior * bounded_likelihood(leaves),
        Model::Repeated => {
            let noise =
                |a: usize, b: usize| f64::from(a == b) / f64::from(WEIGHTS[a]) + f64::from(SUBJECTS[a] == SUBJECTS[b]);
            prior * density(&centred, leaves, tau, |a, b| SIGMA * SIGMA * noise(a, b))
        }
        Model::Lined { is_weighted } | Model::Curved { is_weighted } => {
            let (weights, left) = (if is_weighted { WEIGHTS } else { [1.0; 12] }, 1.5 * SIGMA);
            let mut lines = vec![(standard_heights(&columns[0], columns[0].positions()), range / 4.0, [2.0, 1.0])];
            lines.extend(
                matches!(model, Model::Curved { .. }).then(|| (standard_heights(&columns[0], &BENT), left, [8.0; 2])),
            );
            let noise = |a: usize, b: usize| f64::from(a == b) * SIGMA * SIGMA / f64::from(weights[a]);
            prior
                * over_lines(&lines, &noise, &|noise| density(&centred, leaves, left / f64::from(trees).sqrt(), noise))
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
