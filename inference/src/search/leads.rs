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
/// How many of a variable's features are tried in products.
const IN_PRODUCTS: usize = 2;

/// A variable that could do another's work.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lookalike {
    /// The other.
    pub of: u32,
    pub variable: u32,
    /// The correlation of the other's line with the curve of this variable that follows it best.
    pub likeness: f64,
}

/// Shows `visit` each variable's features, and each feature's sums of products with `targets`. Those that are tried
/// in products go on with `stems`.
fn survey(
    sample: &Sample,
    [targets, stems]: [&[Feature]; 2],
    mut visit: impl FnMut(u32, &[Feature], &[&[f64]]),
) -> Result<(), Error> {
    let both = [targets, stems].concat();
    for variables in sample.variables().collect::<Vec<_>>().chunks(BATCH) {
        sample.go_on()?;
        let all: Vec<_> = variables.iter().map(|&variable| sample.coarse_factor(variable, 5).features()).collect();
        let simple = Vec::from_iter(all.iter().flat_map(|own| own.iter().take(IN_PRODUCTS).cloned()));
        let fine = Vec::from_iter(all.iter().flat_map(|own| own.iter().skip(IN_PRODUCTS).cloned()));
        let (simple, fine) = (sample.sums(None).cross(&simple, &both), sample.sums(None).cross(&fine, targets));
        let (mut simple, mut fine) = (simple.values.chunks(both.len()), fine.values.chunks(targets.len()));
        for (&variable, features) in variables.iter().zip(&all) {
            let mut sums = Vec::from_iter(simple.by_ref().take(features.len().min(IN_PRODUCTS)));
            sums.extend(fine.by_ref().take(features.len() - sums.len()));
            visit(variable, features, &sums);
        }
    }
    Ok(())
}

/// The closest lookalikes of some variables, from a survey whose first targets are their lines.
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
        for (place, (of, line, filled, best)) in self.lines.iter_mut().enumerate().filter(|entry| entry.1.0 != variable)
        {
            // Any feature matches one row's worth by chance.
            let shared = |(feature, sums): (&Feature, &&[f64])| {
                (sums[place] / rows).powi(2) / (feature.mean_square() * line.mean_square()) - 1.0 / rows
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
        survey(sample, [&targets, &[]], |variable, features, sums| alike.visit(variable, features, sums))?;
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
        let extend =
            |features: Vec<_>, &variable| sample.coarse_factor(variable, IN_PRODUCTS).join(&features, IN_PRODUCTS);
        extensions.extend(stem.variables().iter().fold(vec![pulls.clone()], extend).into_iter().map(|one| (stem, one)));
    }
    let mut alike = Likenesses::new(sample, &members, TUNING.leads, beyond_chance(sample).min(TUNING.likeness));
    let targets: Vec<_> = alike.targets().chain([pulls]).collect();
    let (of_pulls, stems) = (targets.len() - 1, Vec::from_iter(extensions.iter().map(|entry| entry.1.clone())));

    let gauge = Gauge::of(fit);
    // Products of the model's own variables are kept apart from those with a new one.
    let (mut mains, mut joints) = (Best::new(most), [(); 2].map(|()| Best::new(TUNING.leads / 2)));
    let mut uneven = Best::new(TUNING.leads / 12);
    survey(sample, [&targets, &stems], |variable, features, sums| {
        let parts = || features.iter().zip(sums);
        if !model.contains(&Term::main(variable)) {
            let total = parts().map(|(feature, sums)| gauge.evidence(feature, sums[of_pulls]));
            mains.offer(total.sum(), || Term::main(variable));
        }
        let square =
            |(feature, sums): (&Feature, &&[f64])| sums[of_pulls].powi(2) / (gauge.spread * feature.mean_square());
        let column = sample.column(variable);
        if let Some(score) = unevenness(column, &fit.pulls, &gauge, is_coded(column, &sample.y), parts().map(square)) {
            uneven.offer(score, || variable);
        }
        let best = &mut joints[usize::from(members.contains(&variable))];
        let simple = Vec::from_iter(parts().take(IN_PRODUCTS).map(|(own, sums)| (own, own.mean_square(), sums)));
        for (place, (stem, target)) in (targets.len()..).zip(&extensions) {
            for (feature, mean_square, sums) in &simple {
                let square = sums[place].powi(2) / (gauge.spread * (mean_square * target.mean_square()));
                // The prior only takes away, and most are out before it does.
                if best.would_take(square) && !stem.has(variable) {
                    let term = Term::of(&[stem.variables(), &[variable]].concat());
                    if !model.contains(&term) {
                        best.offer(square + 2.0 * libm::log(feature.variance() * target.variance()), || term);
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
