//! Quick, rough looks at every variable, for the few terms that are worth an exact look.

use std::ops::Range;

use super::Lookalike;
use super::features::Feature;
use super::regression::Regression;
use super::sample::Sample;
use super::term::{Term, variables_of};
use crate::Error;

/// Variables whose features are held at once.
const BATCH: usize = 128;

const MAINS: usize = 24;
/// Joint effects of the model's own variables, and as many again with a new one.
const JOINTS: usize = 10;
const STAND_INS_EACH: usize = 3;
const STAND_INS: usize = 32;
const LEAST_CORRELATION: f64 = 0.4;

/// A scan for joint effects looks again at this many, and keeps fewer.
const FIRST_LOOK: usize = 64;
pub(crate) const JOINT_LEADS: usize = 6;
/// It looks at no more rows than this: they show any joint effect of practical size.
const SCAN_ROWS: usize = 4096;

/// The items with the highest scores, each once.
pub struct Best<T> {
    entries: Vec<(f64, T)>,
    capacity: usize,
}

impl<T: PartialEq> Best<T> {
    pub fn new(capacity: usize) -> Self {
        Self { entries: Vec::new(), capacity }
    }

    #[inline]
    fn would_take(&self, score: f64) -> bool {
        self.entries.get(self.capacity - 1).is_none_or(|last| score > last.0)
    }

    #[inline]
    pub fn offer(&mut self, score: f64, item: impl FnOnce() -> T) {
        if self.would_take(score) {
            let item = item();
            if !self.entries.iter().any(|entry| entry.1 == item) {
                self.entries.insert(self.entries.partition_point(|entry| entry.0 >= score), (score, item));
                self.entries.truncate(self.capacity);
            }
        }
    }

    /// Offers the item at each place, scored by the size of its sum. Nearly all runs of sums are passed over whole.
    fn offer_sizes(&mut self, sums: &[f64], item: impl Fn(usize) -> T) {
        const RUN: usize = 64;
        for (first, run) in (0..).step_by(RUN).zip(sums.chunks(RUN)) {
            let bar = self.entries.get(self.capacity - 1).map(|last| last.0);
            if bar.is_none_or(|bar| run.iter().fold(false, |any, sum| any | (sum.abs() > bar))) {
                (first..).zip(run).for_each(|(place, sum)| self.offer(sum.abs(), || item(place)));
            }
        }
    }

    pub fn items(self) -> impl Iterator<Item = T> {
        self.scored().map(|entry| entry.0)
    }

    pub(crate) fn scored(self) -> impl Iterator<Item = (T, f64)> {
        self.entries.into_iter().map(|(score, item)| (item, score))
    }
}

/// Shows `visit` each variable's features, and each feature's sums of products with `targets`.
pub(crate) fn survey(
    sample: &Sample,
    targets: &[Feature],
    mut visit: impl FnMut(u32, &[Feature], &[&[f64]]),
) -> Result<(), Error> {
    for first in (0..sample.width()).step_by(BATCH) {
        sample.go_on()?;
        let variables = first..sample.width().min(first + BATCH as u32);
        let features = |variable| sample.coarse_factor(variable, 5).times(&Feature::default(), usize::MAX);
        let (mut all, mut spans) = (Vec::with_capacity(5 * BATCH), Vec::new());
        for variable in variables.clone() {
            let start = all.len();
            all.extend(features(variable));
            spans.push(start..all.len());
        }
        let sums = sample.sums(None).cross(&all, targets);
        let rows: Vec<_> = sums.values.chunks(targets.len()).collect();
        variables.zip(spans).for_each(|(variable, span)| visit(variable, &all[span.clone()], &rows[span]));
    }
    Ok(())
}

/// What a model might gain by.
pub(crate) struct Leads {
    pub(crate) terms: Vec<(Term, f64)>,
    /// Variables that might do the work of the model's better.
    pub(crate) stand_ins: Vec<Lookalike>,
}

/// New main effects, the model's terms with one more variable, and stand-ins for its variables.
pub(crate) fn near(sample: &Sample, fit: &Regression) -> Result<Leads, Error> {
    let (model, pulls) = (&fit.table.terms, Feature::dense(fit.pulls.clone()));
    let members = variables_of(model);
    let stems = members.iter().map(|&member| Term::main(member));
    let stems = stems.chain(model.iter().copied().filter(|term| term.variables().len() == 2));
    let mut extensions = Vec::new();
    for stem in stems {
        let extend = |features: Vec<_>, &variable| sample.coarse_factor(variable, 2).join(&features, 2);
        extensions.extend(stem.variables().iter().fold(vec![pulls.clone()], extend).into_iter().map(|one| (stem, one)));
    }
    let lines: Vec<_> = members.iter().filter_map(|&member| Some((member, line(sample, member)?))).collect();
    let targets = extensions.iter().map(|entry| &entry.1).chain(lines.iter().map(|entry| &entry.1));
    let targets: Vec<_> = [&pulls].into_iter().chain(targets).cloned().collect();

    let rows = sample.rows() as f64;
    let spread = fit.pulls.iter().map(|&pull| f64::from(pull * pull)).sum::<f64>().max(1e-12);
    let weight = fit.working.weights.as_ref().map_or(rows, |weights| weights.iter().copied().map(f64::from).sum());
    // The log Bayes factor of one feature, were it orthogonal to all others.
    let evidence = |sum: f64, mean_square: f64, variance: f64| {
        let information = weight * mean_square * variance / fit.working.ridge;
        0.5 * (sum * sum / (spread * mean_square) * information / (1.0 + information) - libm::log1p(information))
    };
    let (mut mains, mut joints) = (Best::new(MAINS), [Best::new(JOINTS), Best::new(JOINTS)]);
    let mut alike: Vec<_> = lines.iter().map(|_| Best::new(STAND_INS_EACH)).collect();
    survey(sample, &targets, |variable, features, sums| {
        let parts = || features.iter().zip(sums);
        if !model.contains(&Term::main(variable)) {
            let total = parts().map(|(feature, sums)| evidence(sums[0], feature.mean_square(), feature.variance()));
            mains.offer(total.sum(), || Term::main(variable));
        }
        for (place, (stem, target)) in extensions.iter().enumerate().filter(|entry| !entry.1.0.has(variable)) {
            for (feature, sums) in parts().take(2) {
                let (sum, mean_square) = (sums[1 + place], feature.mean_square() * target.mean_square());
                let score =
                    sum * sum / (spread * mean_square) + 2.0 * libm::log(feature.variance() * target.variance());
                let best = &mut joints[usize::from(members.contains(&variable))];
                if best.would_take(score) {
                    let term = Term::of(&[stem.variables(), &[variable]].concat());
                    if !model.contains(&term) {
                        best.offer(score, || term);
                    }
                }
            }
        }
        for (place, (member, line)) in lines.iter().enumerate().filter(|entry| entry.1.0 != variable) {
            let shared = |(feature, sums): (&Feature, &&[f64])| {
                (sums[1 + extensions.len() + place] / rows).powi(2) / (feature.mean_square() * line.mean_square())
            };
            let correlation = parts().map(shared).sum::<f64>().sqrt();
            if correlation >= LEAST_CORRELATION {
                alike[place].offer(correlation, || Lookalike { of: *member, variable, score: correlation });
            }
        }
    })?;
    let mut stand_ins = Best::new(STAND_INS);
    alike.into_iter().flat_map(Best::items).for_each(|found| stand_ins.offer(found.score, || found));
    let terms = mains.scored().chain(joints.into_iter().flat_map(Best::scored)).collect();
    Ok(Leads { terms, stand_ins: stand_ins.items().collect() })
}

/// A variable's simplest feature. A constant has none.
pub(crate) fn line<'a>(sample: &Sample<'a>, variable: u32) -> Option<Feature<'a>> {
    sample.coarse_factor(variable, 1).times(&Feature::default(), 1).pop()
}

/// The products of a variable of `left` and a lower one of `right` that best match what `fit` leaves unexplained.
/// With `triples`, also those with a third variable that is lower still.
pub(crate) fn joint(
    sample: &Sample,
    fit: &Regression,
    [left, right]: [Range<u32>; 2],
    triples: bool,
) -> Result<Vec<(Term, f64)>, Error> {
    let lines = |range: Range<u32>| range.filter_map(|variable| Some((variable, line(sample, variable)?))).unzip();
    let is_diagonal = left == right;
    let (lefts, left_lines): (Vec<_>, Vec<_>) = lines(left);
    let (rights, right_lines) = if is_diagonal { (lefts.clone(), left_lines.clone()) } else { lines(right) };
    let sums = sample.sums(Some(&fit.pulls)).spread_over(SCAN_ROWS);
    let mut found = [Best::new(FIRST_LOOK), Best::new(FIRST_LOOK)];
    let pairs = if is_diagonal { sums.lower_triangle(&left_lines) } else { sums.cross(&left_lines, &right_lines) };
    for (place, &first) in lefts.iter().enumerate() {
        sample.go_on()?;
        let lower = rights.partition_point(|&second| second < first);
        found[0].offer_sizes(&pairs[place][..lower], |second| Term::of(&[first, rights[second]]));
        if triples && lower > 1 {
            let mut weights = left_lines[place].values(sample.rows());
            weights.iter_mut().zip(&*fit.pulls).for_each(|(weight, pull)| *weight *= pull);
            let products = sample.sums(Some(&weights)).spread_over(SCAN_ROWS).lower_triangle(&right_lines[..lower]);
            for (inner, &second) in rights[..lower].iter().enumerate() {
                found[1].offer_sizes(&products[inner][..inner], |third| Term::of(&[first, second, rights[third]]));
            }
        }
    }
    // Products of correlated or rare variables vary more by chance, so each is now set against its own spread.
    let rescore = |found: Best<Term>| {
        let mut best = Best::new(JOINT_LEADS);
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

/// The square of a sum of products, over what chance would make it.
fn standardised(values: &[f32], pulls: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    dot(values, pulls).powi(2) * values.len() as f64 / (dot(values, values) * dot(pulls, pulls)).max(1e-12)
}
