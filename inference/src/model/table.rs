//! A ridge regression that terms can enter and leave cheaply, by the sweep operator.

use std::ops::Range;

use super::features::Feature;
use super::sample::Sample;
use super::sweep::sweep;
use super::term::{Term, distinct};
use super::working::Working;
use crate::TUNING;
use crate::algebra::{Matrix, eliminate};
use bartsel_sampler::math::dot;

/// Keeps the table positive definite in spite of single-precision sums, as a share of each diagonal entry.
const JITTER: f64 = 2e-5;

/// Sums of products of the fixed features, each term's features and the response, in that order.
#[derive(Clone)]
pub(crate) struct Table<'a> {
    sample: &'a Sample<'a>,
    pub(crate) terms: Vec<Term>,
    pub(crate) inside: Vec<bool>,
    fixed: usize,
    spans: Vec<Range<usize>>,
    pub(crate) features: Vec<Feature<'a>>,
    ridges: Vec<f64>,
    pub(crate) matrix: Matrix,
    dispersion: f64,
}

impl<'a> Table<'a> {
    /// With all of `terms` in the model. Where rows have no weights, `gram` keeps the features' sums from call to call.
    pub(crate) fn new(sample: &'a Sample<'a>, working: &Working, terms: &[Term], gram: &mut Option<Matrix>) -> Self {
        let (features, matrix) = (sample.fixed(), Matrix::zeros(0, 0));
        let (fixed, mut ridges) = (features.len(), vec![0.0]);
        ridges.extend(features[1..].iter().map(|feature| working.ridge / feature.variance()));
        let ((terms_so_far, inside, spans), dispersion) = (Default::default(), working.dispersion);
        let mut table =
            Self { sample, terms: terms_so_far, inside, fixed, spans, features, ridges, matrix, dispersion };
        table.list(working, terms);
        let all = [&table.features[..], &[Feature::dense(working.response.clone())]].concat();
        let (sums, last) = (sample.sums_under(working), table.features.len());
        table.matrix = match gram.clone() {
            Some(mut matrix) => {
                for (place, sum) in sums.cross(&all, &all[last..]).values.into_iter().enumerate() {
                    (matrix[place][last], matrix[last][place]) = (sum, sum);
                }
                matrix
            }
            None => sums.gram(&all),
        };
        if gram.is_none() && working.weights.is_none() {
            *gram = Some(table.matrix.clone());
        }
        for (place, ridge) in table.ridges.iter_mut().chain([&mut 1e-9]).enumerate() {
            *ridge += JITTER * table.matrix[place][place];
            table.matrix[place][place] += *ridge;
        }
        (0..fixed).for_each(|place| sweep(&mut table.matrix, place..place + 1, 1.0, sample.kernel));
        (0..terms.len()).for_each(|place| table.toggle(place));
        table
    }

    /// Adds terms to every list, but not yet to the matrix.
    fn list(&mut self, working: &Working, terms: &[Term]) {
        for &term in terms {
            let features = self.sample.features(term);
            self.spans.push(self.features.len()..self.features.len() + features.len());
            self.ridges.extend(features.iter().map(|feature| working.ridge / feature.variance()));
            self.features.extend(features);
            self.terms.push(term);
            self.inside.push(false);
        }
    }

    /// A copy that also offers those of `terms` that it lacks. All of its own must be in the model.
    pub(crate) fn offering(&self, working: &Working, terms: impl IntoIterator<Item = Term>) -> Self {
        let (mut table, old) = (self.clone(), self.features.len());
        table.list(working, &distinct(terms.into_iter().filter(|term| !self.terms.contains(term))));
        let (new, size) = (&table.features[old..], table.features.len());
        let sums = self.sample.sums_under(working);
        let known = [&self.features[..], &[Feature::dense(working.response.clone())]].concat();
        let (shared, gram) = (sums.cross(new, &known), sums.gram(new));

        let mut matrix = Matrix::zeros(size + 1, size + 1);
        for (from, to) in (0..old).zip(0..old).chain([(old, size)]) {
            matrix[to][..old].copy_from_slice(&self.matrix[from][..old]);
            matrix[to][size] = self.matrix[from][old];
        }
        self.sample.kernel.vectorize(
            #[inline(always)]
            || {
                for row in 0..size - old {
                    // The swept table holds minus the inverse, and then the coefficients.
                    let mut solved = vec![0.0; old + 1];
                    for (place, &sum) in shared[row][..old].iter().enumerate() {
                        solved.iter_mut().zip(&self.matrix[place]).for_each(|(solved, entry)| *solved -= sum * entry);
                    }
                    let mut set =
                        |column: usize, value| (matrix[old + row][column], matrix[column][old + row]) = (value, value);
                    (0..old).for_each(|column| set(column, solved[column]));
                    set(size, shared[row][old] + solved[old]);
                    table.ridges[old + row] += JITTER * gram[row][row];
                    for column in 0..=row {
                        let ridge = if column == row { table.ridges[old + row] } else { 0.0 };
                        set(old + column, gram[row][column] + ridge - dot(&solved[..old], &shared[column]));
                    }
                }
            },
        );
        Self { matrix, ..table }
    }

    /// The table of just these terms, all in the model. Like `offering`, it needs all of its own to be there.
    pub(crate) fn changed_to(&self, working: &Working, terms: &[Term]) -> Self {
        let mut table = self.offering(working, terms.iter().copied());
        for place in 0..table.terms.len() {
            if table.inside[place] != terms.contains(&table.terms[place]) {
                table.toggle(place);
            }
        }
        let kept: Vec<usize> = table.entered().collect();
        let (mut spans, mut end) = (Vec::new(), self.fixed);
        for (span, _) in table.spans.iter().zip(&table.inside).filter(|entry| *entry.1) {
            spans.push(end..end + span.len());
            end += span.len();
        }
        Self {
            sample: self.sample,
            terms: table.model(),
            inside: vec![true; spans.len()],
            fixed: self.fixed,
            spans,
            features: kept.iter().map(|&place| table.features[place].clone()).collect(),
            ridges: kept.iter().map(|&place| table.ridges[place]).collect(),
            matrix: table.matrix.part(&[&kept[..], &[table.features.len()]].concat()),
            dispersion: self.dispersion,
        }
    }

    /// Takes a term into the model, or out of it.
    pub(crate) fn toggle(&mut self, place: usize) {
        let direction = if self.inside[place] { -1.0 } else { 1.0 };
        sweep(&mut self.matrix, self.spans[place].clone(), direction, self.sample.kernel);
        self.inside[place] ^= true;
    }

    /// Widens the prior of each coefficient that is larger than it expects, as a heavy-tailed prior would. Otherwise the
    /// ridge leaves part of a strong effect unexplained, and any correlated variable gets the credit for it.
    pub(crate) fn relax(&mut self, working: &Working) {
        for place in self.entered().skip(1).collect::<Vec<_>>() {
            let variance = self.features[place].variance();
            let excess = self.matrix[place][self.features.len()].powi(2) / (working.slope_variance * variance);
            if excess > 1.0 {
                let column = self.matrix[place].to_vec();
                let lifted = working.ridge / variance * (1.0 - 1.0 / excess);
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

    /// A term's likeliest feature.
    pub(crate) fn first_feature(&self, place: usize) -> Option<&Feature<'a>> {
        self.features[self.spans[place].clone()].first()
    }

    /// The places of the terms that have `variable`.
    pub(crate) fn places_with(&self, variable: u32) -> Vec<usize> {
        (0..self.terms.len()).filter(|&place| self.inside[place] && self.terms[place].has(variable)).collect()
    }

    /// The features of the model, the constant first.
    fn entered(&self) -> impl Iterator<Item = usize> {
        let spans = self.spans.iter().zip(&self.inside).filter(|entry| *entry.1);
        (0..self.fixed).chain(spans.flat_map(|entry| entry.0.clone()))
    }

    pub(crate) fn size(&self) -> usize {
        self.entered().count()
    }

    /// A model that leaves few rows to spare would go on to learn them by heart.
    pub(crate) fn has_room(&self) -> bool {
        self.size() < TUNING.most_features && self.freedom() > self.sample.rows() as f64 / 3.0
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
        (self.sample.rows() as f64 - self.spent(self.entered())).max(1.0)
    }

    /// The effective number of coefficients that only compare whole subjects. All terms must be in the model.
    pub(crate) fn spent_between_subjects(&self) -> f64 {
        let compares = |term: &Term| term.variables().iter().all(|&variable| self.sample.describes_subjects(variable));
        let covariates = self.sample.covariates().filter(|&variable| self.sample.describes_subjects(variable));
        let lines = 1 + covariates.map(|variable| self.sample.features(Term::line(variable)).len()).sum::<usize>();
        lines as f64
            + self.spent(self.terms.iter().zip(&self.spans).filter(|entry| compares(entry.0)).flat_map(|e| e.1.clone()))
    }

    fn spent(&self, features: impl Iterator<Item = usize>) -> f64 {
        features.map(|place| 1.0 + self.ridges[place] * self.matrix[place][place]).sum()
    }

    /// How much the log marginal likelihood would rise if these terms were toggled.
    pub(crate) fn gain(&self, places: &[usize]) -> f64 {
        self.gain_in_noise(places, 1.0)
    }

    /// The same where the noise along them is `excess` times the usual.
    pub(crate) fn gain_in_noise(&self, places: &[usize], excess: f64) -> f64 {
        let (better, ln_volume) = self.change(places);
        0.5 * (better / excess - ln_volume)
    }

    /// What a term of the model is worth in χ², with no charge for its features.
    pub(crate) fn worth(&self, place: usize) -> f64 {
        -self.change(&[place]).0
    }

    /// The fall in deviance if these terms were toggled, and twice the logarithm of Occam's factor.
    fn change(&self, places: &[usize]) -> (f64, f64) {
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
        let better =
            if self.sample.has_unit_noise() { before - after } else { (rows - 1.0) * libm::log(before / after) };
        (better / self.dispersion, ln_volume)
    }
}
