//! Quick, rough looks at every variable, for the few terms that are worth an exact look.

use std::cell::LazyCell;

use bartsel_sampler::LARGEST_BYTES;
use bartsel_sampler::math::{round, spread};
use serde::{Deserialize, Serialize};

use super::details::unevenness;
use super::gauge::Gauge;
use crate::model::{Feature, Regression, Sample, Term, blanks_of, is_coded, variables_of};
use crate::{Best, Error, TUNING};

/// Variables whose features are held at once.
const BATCH: usize = 128;

/// A variable that could do another's work.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lookalike {
    /// The other.
    pub of: u32,
    pub variable: u32,
    /// The correlation of the other's line with the curve of this variable that follows it best.
    pub likeness: f64,
}

/// Shows `visit` each variable's features, and each feature's sums of products with `targets`.
fn survey(
    sample: &Sample,
    targets: &[Feature],
    mut visit: impl FnMut(u32, &[Feature], &[&[f64]]),
) -> Result<(), Error> {
    for variables in sample.variables().collect::<Vec<_>>().chunks(BATCH) {
        sample.go_on()?;
        let (mut all, mut spans) = (Vec::with_capacity(5 * BATCH), Vec::new());
        for &variable in variables {
            let start = all.len();
            all.extend(sample.coarse_factor(variable, 5).features());
            spans.push(start..all.len());
        }
        let sums = sample.sums(None).cross(&all, targets);
        let rows: Vec<_> = sums.values.chunks(targets.len()).collect();
        variables.iter().zip(spans).for_each(|(&variable, span)| visit(variable, &all[span.clone()], &rows[span]));
    }
    Ok(())
}

/// The closest lookalikes of some variables, from a survey whose last targets are their lines.
struct Likenesses<'a> {
    sample: &'a Sample<'a>,
    /// Each with the share of rows that have it.
    lines: Vec<(u32, Feature<'a>, f64, Best<Lookalike>)>,
    least: f64,
}

/// A likeness that none of the table's columns should reach by chance.
fn beyond_chance(sample: &Sample) -> f64 {
    (4.0 * libm::log(sample.choices.into()) / sample.rows() as f64).sqrt()
}

fn share_filled(sample: &Sample, variable: u32) -> f64 {
    let blanks = blanks_of(sample.column(variable)).filter(|_| !sample.is_category(variable));
    blanks.map_or(1.0, |blanks| f64::from(blanks.counts()[0]) / sample.rows() as f64)
}

impl<'a> Likenesses<'a> {
    fn new(sample: &'a Sample, variables: &[u32], most: usize, least: f64) -> Self {
        let lines = variables
            .iter()
            .filter_map(|&of| Some((of, sample.line(of)?, share_filled(sample, of), Best::new(most))))
            .collect();
        Self { sample, lines, least }
    }

    fn targets(&self) -> impl Iterator<Item = Feature<'a>> {
        self.lines.iter().map(|entry| entry.1.clone())
    }

    fn visit(&mut self, variable: u32, features: &[Feature], sums: &[&[f64]]) {
        let (sample, rows, by_chance) = (self.sample, self.sample.rows() as f64, beyond_chance(self.sample));
        // Most variables are like none, and need no pass over their rows.
        let own_share = LazyCell::new(|| share_filled(sample, variable));
        for (back, (of, line, filled, best)) in
            self.lines.iter_mut().rev().enumerate().filter(|entry| entry.1.0 != variable)
        {
            // Any feature matches one row's worth by chance.
            let shared = |(feature, sums): (&Feature, &&[f64])| {
                (sums[sums.len() - 1 - back] / rows).powi(2) / (feature.mean_square() * line.mean_square()) - 1.0 / rows
            };
            let mut likeness = features.iter().zip(sums).map(shared).sum::<f64>().clamp(0.0, 1.0).sqrt();
            if likeness > by_chance {
                // Rows that only one of the two has say nothing against their being alike.
                let ratio = *own_share / *filled;
                likeness = (likeness / ratio.min(1.0 / ratio).max(TUNING.least_kept).sqrt()).min(1.0);
            }
            if likeness >= self.least && !self.sample.is_covariate(variable) {
                best.offer(likeness, || Lookalike { of: *of, variable, likeness });
            }
        }
    }

    fn found(self) -> Vec<Lookalike> {
        self.lines.into_iter().flat_map(|entry| entry.3.items()).collect()
    }
}

/// The variables of the sample that could mimic each of `variables`.
pub(crate) fn lookalikes(sample: &Sample, variables: &[u32]) -> Result<Vec<Lookalike>, Error> {
    let mut alike = Likenesses::new(sample, variables, 4 * TUNING.leads, TUNING.likeness);
    let targets: Vec<_> = alike.targets().collect();
    if !targets.is_empty() {
        survey(sample, &targets, |variable, features, sums| alike.visit(variable, features, sums))?;
    }
    Ok(alike.found())
}

/// What a model might gain by.
pub(crate) struct Leads {
    pub(crate) terms: Vec<(Term, f64)>,
    /// For each variable of the model, the closest of those that follow it beyond chance.
    pub(crate) neighbours: Vec<Lookalike>,
}

/// Those that might do a variable's work better. The `neighbours` of each are together, the closest first.
pub fn stand_ins(neighbours: &[Lookalike]) -> impl Iterator<Item = &Lookalike> {
    let closest = neighbours.chunk_by(|a, b| a.of == b.of).flat_map(|own| own.iter().take(TUNING.leads / 8));
    closest.filter(|found| found.likeness >= TUNING.likeness)
}

/// The `most` likeliest new main effects, some details, the model's terms with one more variable, and the neighbours of its variables.
pub(crate) fn near(sample: &Sample, fit: &Regression, most: usize) -> Result<Leads, Error> {
    let (model, pulls) = (&fit.table.terms, Feature::dense(fit.pulls.clone()));
    let members = variables_of(model);
    let stems = members.iter().map(|&member| Term::main(member));
    let stems = stems.chain(model.iter().copied().filter(Term::is_pair));
    let mut extensions = Vec::new();
    for stem in stems {
        let extend = |features: Vec<_>, &variable| sample.coarse_factor(variable, 2).join(&features, 2);
        extensions.extend(stem.variables().iter().fold(vec![pulls.clone()], extend).into_iter().map(|one| (stem, one)));
    }
    let mut alike = Likenesses::new(sample, &members, TUNING.leads, beyond_chance(sample).min(TUNING.likeness));
    let targets = [pulls].into_iter().chain(extensions.iter().map(|entry| entry.1.clone())).chain(alike.targets());
    let targets: Vec<_> = targets.collect();

    let gauge = Gauge::of(fit);
    // Products of the model's own variables are kept apart from those with a new one.
    let (mut mains, mut joints) = (Best::new(most), [(); 2].map(|()| Best::new(TUNING.leads / 2)));
    let mut uneven = Best::new(TUNING.leads / 12);
    survey(sample, &targets, |variable, features, sums| {
        let parts = || features.iter().zip(sums);
        if !model.contains(&Term::main(variable)) {
            let total = parts().map(|(feature, sums)| gauge.evidence(feature, sums[0]));
            mains.offer(total.sum(), || Term::main(variable));
        }
        let square = |(feature, sums): (&Feature, &&[f64])| sums[0] * sums[0] / (gauge.spread * feature.mean_square());
        let column = sample.column(variable);
        if let Some(score) = unevenness(column, &fit.pulls, &gauge, is_coded(column, &sample.y), parts().map(square)) {
            uneven.offer(score, || variable);
        }
        for (place, (stem, target)) in extensions.iter().enumerate().filter(|entry| !entry.1.0.has(variable)) {
            for (feature, sums) in parts().take(2) {
                let (sum, mean_square) = (sums[1 + place], feature.mean_square() * target.mean_square());
                let score =
                    sum * sum / (gauge.spread * mean_square) + 2.0 * libm::log(feature.variance() * target.variance());
                let best = &mut joints[usize::from(members.contains(&variable))];
                if best.would_take(score) {
                    let term = Term::of(&[stem.variables(), &[variable]].concat());
                    if !model.contains(&term) {
                        best.offer(score, || term);
                    }
                }
            }
        }
        alike.visit(variable, features, sums);
    })?;
    let terms_of = |own: u32| Term::main(own).details().chain([Term::main(own), Term::levels(own)]);
    let details = uneven.scored().flat_map(|(own, score)| terms_of(own).map(move |term| (term, score)));
    let terms = mains.scored().chain(joints.into_iter().flat_map(Best::scored)).chain(details).collect();
    Ok(Leads { terms, neighbours: alike.found() })
}

/// The products of a variable of `left` and a lower one of `right` that best match what `fit` leaves unexplained.
/// With `triples`, also those with a third variable that is lower still.
pub(crate) fn joint(
    sample: &Sample,
    fit: &Regression,
    [left, right]: [&[u32]; 2],
    triples: bool,
) -> Result<Vec<(Term, f64)>, Error> {
    let mut found = [(); 2].map(|()| Best::new(4 * TUNING.leads));
    let pairs = rough_products(sample, &fit.pulls, [left, right]);
    let lined = right.iter().filter(|_| triples).filter_map(|&variable| Some((variable, sample.line(variable)?)));
    let (thirds, lines): (Vec<_>, Vec<_>) = lined.unzip();
    for (&first, sums) in left.iter().zip(pairs.chunks(right.len().max(1))) {
        sample.go_on()?;
        let lower = |all: &[u32]| all.partition_point(|&second| second < first);
        found[0].offer_sizes(&sums[..lower(right)], |second| Term::of(&[first, right[second]]));
        let thirds = &thirds[..lower(&thirds)];
        if let Some(line) = (thirds.len() > 1).then(|| sample.line(first)).flatten() {
            let mut weights = line.values(sample.rows());
            weights.iter_mut().zip(&*fit.pulls).for_each(|(weight, pull)| *weight *= pull);
            let sums = sample.sums(Some(&weights)).spread_over(TUNING.scan_rows);
            let products = sums.lower_triangle(&lines[..thirds.len()]);
            for (inner, &second) in thirds.iter().enumerate() {
                found[1].offer_sizes(&products[inner][..inner], |third| Term::of(&[first, second, thirds[third]]));
            }
        }
    }
    // Products of correlated or rare variables vary more by chance, so each is now set against its own spread.
    let rescore = |found: Best<Term>| {
        let mut best = Best::new(TUNING.leads / 4);
        for term in found.items().filter(|term| !fit.table.terms.contains(term)) {
            let extend = |features: Vec<_>, &variable| sample.coarse_factor(variable, 1).join(&features, 1);
            for product in term.variables().iter().fold(vec![Feature::default()], extend) {
                let score = standardised(&product.values(sample.rows()), &fit.pulls);
                best.offer(score, || (term, score));
            }
        }
        best.items()
    };
    Ok(found.into_iter().flat_map(rescore).collect())
}

/// Σ pull · left's line · right's line in some unit, with a row for each of `left`. Rounding each factor to a few bits adds a few
/// percent to the noise, and makes it four times as quick.
fn rough_products(sample: &Sample, pulls: &[f32], [left, right]: [&[u32]; 2]) -> Vec<i32> {
    let rows: Vec<usize> = spread(sample.rows(), TUNING.scan_rows).collect();
    let size = pulls.iter().map(|&pull| f64::from(pull * pull)).sum::<f64>() / pulls.len() as f64;
    let [for_left, for_right] = LARGEST_BYTES.map(|largest| f32::from(largest) / TUNING.largest_value as f32);
    // A pull of twice the usual size fits beside the largest value.
    let scale = for_left / (2.0 * size.sqrt().max(1e-20)) as f32;
    let left_factors: Vec<f32> = rows.iter().map(|&row| scale * pulls[row]).collect();
    let right_factors = vec![for_right; left_factors.len()];
    let rounded = |variable: u32, factors: &[f32], largest: i8| {
        let mut values = sample.line(variable).map_or_else(Vec::new, |line| line.values(sample.rows()));
        if rows.len() < values.len() {
            values = rows.iter().map(|&row| values[row]).collect();
        }
        let (limit, mut bytes) = (i32::from(largest), vec![0; rows.len()]);
        sample.kernel.vectorize(
            #[inline(always)]
            || {
                for ((byte, value), factor) in bytes.iter_mut().zip(&values).zip(factors) {
                    *byte = round(value * factor).max(-limit).min(limit) as i8;
                }
            },
        );
        bytes
    };
    let mut left = left.iter().map(|&variable| rounded(variable, &left_factors, LARGEST_BYTES[0]));
    let mut right = right.iter().map(|&variable| rounded(variable, &right_factors, LARGEST_BYTES[1]));
    sample.kernel.cross_bytes(&mut left, &mut right, rows.len())
}

/// The square of a sum of products, over what chance would make it.
fn standardised(values: &[f32], pulls: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    dot(values, pulls).powi(2) * values.len() as f64 / (dot(values, values) * dot(pulls, pulls)).max(1e-12)
}
