//! A ridge regression that terms can enter and leave cheaply, by the sweep operator (Goodnight 1979).

use std::ops::Range;
use std::rc::Rc;

use super::features::{Feature, Matrix};
use super::sample::Sample;
use super::term::Term;

/// Keeps the table positive definite in spite of single-precision sums, as a share of each diagonal entry.
const JITTER: f64 = 2e-5;

const MOST_WIDENED: f64 = 25.0;

/// A linear problem that stands in for the real one near some fit.
#[derive(Clone)]
pub(crate) struct Working {
    pub(crate) response: Rc<[f32]>,
    pub(crate) weights: Option<Rc<[f32]>>,
    /// The noise's variance over the prior variance of a straight line's slope.
    pub(crate) ridge: f64,
    /// That prior variance.
    pub(crate) slope_variance: f64,
}

/// Sums of products of the constant, each term's features and the response, in that order.
pub(crate) struct Table<'a> {
    sample: &'a Sample<'a>,
    pub(crate) terms: Vec<Term>,
    pub(crate) inside: Vec<bool>,
    spans: Vec<Range<usize>>,
    pub(crate) features: Vec<Feature<'a>>,
    ridges: Vec<f64>,
    pub(crate) matrix: Matrix,
}

impl<'a> Table<'a> {
    /// The first `entered` of `terms` are in the model.
    pub(crate) fn new(sample: &'a Sample<'a>, working: &Working, terms: Vec<Term>, entered: usize) -> Self {
        let (mut features, mut spans) = (vec![Feature::default()], Vec::new());
        for &term in &terms {
            let start = features.len();
            features.extend(sample.features(term));
            spans.push(start..features.len());
        }
        let mut ridges: Vec<f64> = features.iter().map(|feature| working.ridge / feature.variance()).collect();
        ridges[0] = 0.0;
        let all = [&features[..], &[Feature::dense(working.response.clone())]].concat();
        let mut matrix = sample.sums(working.weights.as_deref()).gram(&all);
        for (place, ridge) in ridges.iter_mut().chain([&mut 1e-9]).enumerate() {
            *ridge += JITTER * matrix[place][place];
            matrix[place][place] += *ridge;
        }
        let mut table = Self { sample, inside: vec![false; terms.len()], terms, spans, features, ridges, matrix };
        table.sweep(0, 1.0);
        (0..entered).for_each(|place| table.toggle(place));
        table
    }

    fn sweep(&mut self, pivot: usize, direction: f64) {
        let (old, matrix) = (self.matrix[pivot].to_vec(), &mut self.matrix);
        let inverse = 1.0 / old[pivot];
        self.sample.kernel.vectorize(
            #[inline(always)]
            || {
                for (row, first) in matrix.values.chunks_exact_mut(old.len()).zip(&old) {
                    let factor = first * inverse;
                    row.iter_mut().zip(&old).for_each(|(entry, old)| *entry -= factor * old);
                    row[pivot] = direction * factor;
                }
            },
        );
        matrix[pivot].iter_mut().zip(&old).for_each(|(entry, old)| *entry = direction * old * inverse);
        matrix[pivot][pivot] = -inverse;
    }

    /// Takes a term into the model, or out of it.
    pub(crate) fn toggle(&mut self, place: usize) {
        let direction = if self.inside[place] { -1.0 } else { 1.0 };
        self.spans[place].clone().for_each(|feature| self.sweep(feature, direction));
        self.inside[place] ^= true;
    }

    /// Widens the prior of each coefficient that is larger than it expects, as a heavy-tailed prior would. Otherwise the
    /// ridge leaves part of a strong effect unexplained, and any correlated variable gets the credit for it.
    pub(crate) fn relax(&mut self, working: &Working) {
        for place in self.entered().skip(1).collect::<Vec<_>>() {
            let (column, variance) = (self.matrix[place].to_vec(), self.features[place].variance());
            let excess = column[self.features.len()].powi(2) / (working.slope_variance * variance);
            if excess > 1.0 {
                let lifted = working.ridge / variance * (1.0 - 1.0 / excess.min(MOST_WIDENED));
                let factor = lifted / (1.0 + lifted * column[place]);
                for (row, first) in self.matrix.values.chunks_exact_mut(column.len()).zip(&column) {
                    row.iter_mut().zip(&column).for_each(|(entry, second)| *entry -= factor * first * second);
                }
                self.ridges[place] -= lifted;
            }
        }
    }

    pub(crate) fn model(&self) -> Vec<Term> {
        self.terms.iter().zip(&self.inside).filter(|entry| *entry.1).map(|entry| *entry.0).collect()
    }

    pub(crate) fn place_of(&self, term: Term) -> Option<usize> {
        self.terms.iter().position(|&known| known == term)
    }

    /// The places of the terms that have `variable`.
    pub(crate) fn places_with(&self, variable: u32) -> Vec<usize> {
        (0..self.terms.len()).filter(|&place| self.inside[place] && self.terms[place].has(variable)).collect()
    }

    /// The features of the model, the constant first.
    fn entered(&self) -> impl Iterator<Item = usize> {
        let spans = self.spans.iter().zip(&self.inside).filter(|entry| *entry.1);
        [0].into_iter().chain(spans.flat_map(|entry| entry.0.clone()))
    }

    pub(crate) fn size(&self) -> usize {
        self.entered().count()
    }

    pub(crate) fn coefficients(&self) -> impl Iterator<Item = (&Feature<'a>, f64)> {
        self.entered().map(|place| (&self.features[place], self.matrix[place][self.features.len()]))
    }

    /// The residual sum of squares, with the ridge's penalty.
    pub(crate) fn misfit(&self) -> f64 {
        self.matrix[self.features.len()][self.features.len()].max(1e-12)
    }

    /// The rows less the effective number of coefficients.
    pub(crate) fn freedom(&self) -> f64 {
        let used: f64 = self.entered().map(|place| 1.0 + self.ridges[place] * self.matrix[place][place]).sum();
        (self.sample.rows() as f64 - used).max(1.0)
    }

    /// How much the log marginal likelihood would rise if these terms were toggled.
    pub(crate) fn gain(&self, places: &[usize]) -> f64 {
        let leaving = places.iter().filter(|&&place| self.inside[place]);
        let entering = places.iter().filter(|&&place| !self.inside[place]);
        let mut features: Vec<usize> = leaving.chain(entering).flat_map(|&place| self.spans[place].clone()).collect();
        features.push(self.features.len());
        let (mut part, last) = (self.matrix.part(&features), features.len() - 1);
        let mut ln_volume = 0.0;
        for (pivot, &feature) in features[..last].iter().enumerate() {
            let (value, ridge) = (eliminate(&mut part, pivot), self.ridges[feature]);
            ln_volume += libm::log(if value < 0.0 { -value * ridge } else { value / ridge });
        }
        let (before, after) = (self.misfit(), part[last][last].max(1e-12));
        let rows = self.sample.rows() as f64;
        let better = if self.sample.is_binary() { before - after } else { (rows - 1.0) * libm::log(before / after) };
        0.5 * (better - ln_volume)
    }
}

/// One step of Gaussian elimination on the upper triangle of a symmetric matrix. Returns the pivot.
pub(crate) fn eliminate(matrix: &mut Matrix, pivot: usize) -> f64 {
    let width = matrix.width;
    let (above, below) = matrix.values.split_at_mut((pivot + 1) * width);
    let top = &above[pivot * width..];
    for (row, entries) in (pivot + 1..).zip(below.chunks_exact_mut(width)) {
        let factor = top[row] / top[pivot];
        entries[row..].iter_mut().zip(&top[row..]).for_each(|(entry, top)| *entry -= factor * top);
    }
    top[pivot]
}
