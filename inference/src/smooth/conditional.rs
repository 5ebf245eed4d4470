//! Tests whether a variable adds anything to a model that lacks it.
//!
//! It is tried as a line, as ever more flexible curves, and in a product with each variable of the model. Each try is
//! a score test on the part of its features that the model cannot mimic, and their p-values are combined by Cauchy's
//! rule (Liu and Xie 2020), which holds however they depend on each other.

use std::f64::consts::PI;

use super::features::{Feature, Matrix};
use super::leads::Best;
use super::regression::Regression;
use super::sample::Sample;
use super::table::eliminate;
use super::term::{Term, variables_of};
use bartsel_sampler::math::beta_tail;
use bartsel_sampler::math::dot;

/// The tries of a variable's own effect: how many of its shapes each takes, and its weight.
const CURVES: [(usize, f64); 5] = [(1, 0.42), (2, 0.08), (3, 0.08), (5, 0.05), (usize::MAX, 0.02)];
/// The weights that all products share: with a variable of the model, with any other, and with two.
const WITH_PARTNER: f64 = 0.3;
const WITH_STRANGER: f64 = 0.04;
const WITH_TWO: f64 = 0.01;
const MAX_PARTNERS: usize = 16;
const PARTNER_FEATURES: usize = 3;

/// A feature that the model mimics but for this share is no test of anything.
const MIMICKED: f64 = 1e-3;
const LEAST_P: f64 = 1e-300;
/// Rows count as noisier than usual only beyond this many standard errors, or chance would weaken every test.
const SLACK: f64 = 1.5;
const LEAST_DISPERSION: f64 = 0.5;
/// A sum over rows waits for its own last term, so those of several features go together.
const ABREAST: usize = 4;

/// A model, ready to test variables against.
pub(crate) struct Null<'a> {
    sample: &'a Sample<'a>,
    pub(crate) fit: Regression<'a>,
    /// The variables that have earned their place in it, each with its first features.
    partners: Vec<(u32, Vec<Feature<'a>>)>,
    /// The model's features, ready for the sums of every test.
    features: Vec<Feature<'a>>,
    /// Each row's squared pull.
    scatter: Vec<f32>,
}

/// The outcome of all tries.
pub(crate) struct Outcome {
    pub(crate) p_value: f64,
    /// The try that counted most.
    pub(crate) best: Term,
}

/// One try: the features that it takes, and its weight.
struct Try {
    term: Term,
    features: Vec<usize>,
    weight: f64,
}

impl<'a> Null<'a> {
    /// `pulls` are those of the fullest model, whose residuals show best how the variance of a number changes.
    pub(crate) fn new(sample: &'a Sample<'a>, fit: Regression<'a>, pulls: &[f32], excluded: &[u32]) -> Self {
        let mut strongest = Best::new(MAX_PARTNERS);
        for variable in variables_of(&fit.table.terms).into_iter().filter(|variable| !excluded.contains(variable)) {
            // One that only the tested variable brought in was picked from all the columns, and must be charged so.
            let strength = -fit.table.gain(&fit.table.places_with(variable));
            if strength > 0.5 * libm::log(sample.choices().into()) {
                strongest.offer(strength, || variable);
            }
        }
        let first = |variable| {
            let most = if sample.is_category(variable) { 8 } else { 2 };
            (variable, sample.coarse_factor(variable, 2).times(&Feature::default(), most))
        };
        let pulls = if sample.has_unit_noise() { &fit.pulls } else { pulls };
        let scatter = pulls.iter().map(|pull| pull * pull).collect();
        let features = fit.table.features.iter().map(|feature| feature.ready(sample.rows())).collect();
        Self { sample, fit, partners: strongest.items().map(first).collect(), features, scatter }
    }

    /// `found` are the joint effects of the variable that a search has found.
    pub(crate) fn test(&self, variable: u32, found: &[Term]) -> Outcome {
        let (features, tries) = self.tries(variable, found);
        let (mut sum, mut best) = (0.0, (f64::MIN, Term::main(variable)));
        if features.is_empty() {
            return Outcome { p_value: 1.0, best: best.1 };
        }
        let features: Vec<_> = features.iter().map(|feature| feature.ready(self.sample.rows())).collect();
        let (unexplained, inflations) = (self.unexplained(&features), self.inflations(&features));
        let freedom = self.fit.table.freedom();
        let misfit = if self.sample.has_unit_noise() { freedom } else { self.fit.table.misfit() };
        for Try { term, features: chosen, weight } in tries {
            let mut part = unexplained.part(&[&chosen[..], &[features.len()]].concat());
            let (mut count, mut explained) = (0.0, 0.0);
            for (place, &feature) in chosen.iter().enumerate() {
                let (inflation, size) = inflations[feature];
                if part[place][place] > MIMICKED * size {
                    explained += part[place][chosen.len()].powi(2) / eliminate(&mut part, place) / inflation;
                    count += 1.0;
                }
            }
            let is_possible = count > 0.0 && freedom > count;
            let p_value =
                if is_possible { beta_tail(explained / misfit, count / 2.0, (freedom - count) / 2.0) } else { 0.5 };
            let term_of_sum = weight / libm::tan(PI * p_value.clamp(LEAST_P, 0.95));
            sum += term_of_sum;
            best = if term_of_sum > best.0 { (term_of_sum, term) } else { best };
        }
        Outcome { p_value: (libm::atan2(1.0, sum) / PI).max(LEAST_P), best: best.1 }
    }

    fn tries(&self, variable: u32, found: &[Term]) -> (Vec<Feature<'a>>, Vec<Try>) {
        let (factor, is_category) = (self.sample.factor(variable), self.sample.is_category(variable));
        let mut features = factor.times(&Feature::default(), usize::MAX);
        let own = features.len();
        // No level of a category is simpler than another.
        let simplest = |count: usize| (0..if is_category { own } else { count.min(own) }).collect::<Vec<_>>();
        let curve = |(count, weight)| Try { term: Term::main(variable), features: simplest(count), weight };
        let mut tries: Vec<Try> = CURVES.map(curve).into();
        if self.partners.is_empty() {
            tries[0].weight += WITH_PARTNER;
        }

        let partners = self.partners.len() as f64;
        let with_partner = |(partner, theirs): &(u32, Vec<Feature<'a>>)| {
            let most = if is_category || self.sample.is_category(*partner) { 8 } else { PARTNER_FEATURES };
            (Term::of(&[variable, *partner]), factor.join(theirs, most), WITH_PARTNER / partners)
        };
        let mut joints: Vec<_> = self.partners.iter().map(with_partner).collect();
        for &term in found.iter().filter(|term| term.variables().len() > 1) {
            let is_partner = |other: &u32| self.partners.iter().any(|partner| partner.0 == *other);
            let others = term.variables().iter().filter(|&&other| other != variable);
            let choices: f64 =
                others.map(|other| if is_partner(other) { partners } else { self.sample.choices().into() }).product();
            if joints.iter().all(|joint| joint.0 != term) {
                let weight = if term.variables().len() == 2 { WITH_STRANGER } else { WITH_TWO };
                joints.push((term, self.sample.features(term), weight / choices));
            }
        }
        for (term, products, weight) in joints.into_iter().filter(|joint| !joint.1.is_empty()) {
            let all: Vec<usize> = (features.len()..features.len() + products.len()).collect();
            let has_category = term.variables().iter().any(|&variable| self.sample.is_category(variable));
            let first = if has_category { &all[..] } else { &all[..1] };
            let choices = [
                (first.to_vec(), 0.5),
                ([first, &simplest(1)].concat(), 0.3),
                ([&all[..], &simplest(3)].concat(), 0.2),
            ];
            tries.extend(choices.map(|(features, share)| Try { term, features, weight: weight * share }));
            features.extend(products);
        }
        (features, tries)
    }

    /// The sums of products of `features` and the response, once the model is taken out of each.
    fn unexplained(&self, features: &[Feature<'a>]) -> Matrix {
        let (table, working) = (&self.fit.table, &self.fit.working);
        let all = [features, &[Feature::dense(working.response.clone())]].concat();
        let mut shared = self.sample.sums_under(working).cross(&[&self.features[..], &all].concat(), &all);
        let size = self.features.len();
        let mut gram = Matrix { width: all.len(), values: shared.values.split_off(size * all.len()) };
        self.sample.kernel.vectorize(
            #[inline(always)]
            || {
                let mut columns = Matrix::zeros(all.len(), size);
                for place in 0..size {
                    shared[place].iter().enumerate().for_each(|(column, &sum)| columns[column][place] = sum);
                }
                for row in 0..all.len() {
                    // The swept table holds minus the inverse.
                    let solved: Vec<f64> = (0..size).map(|place| dot(&columns[row], &table.matrix[place])).collect();
                    for column in 0..=row {
                        gram[row][column] += dot(&solved, &columns[column]);
                        gram[column][row] = gram[row][column];
                    }
                }
            },
        );
        gram
    }

    /// For each feature, how much noisier than usual the rows are that it rests on (White 1980), and its sum of squares.
    fn inflations(&self, features: &[Feature]) -> Vec<(f64, f64)> {
        if !self.sample.data.has_plain_rows() {
            return features.iter().map(|feature| self.inflation_by_units(feature)).collect();
        }
        let rows = self.sample.rows();
        let ones = vec![1.0; rows];
        let weights = self.fit.working.weights.as_deref().unwrap_or(&ones);
        let total = |values: &[f32]| values.iter().copied().map(f64::from).sum::<f64>();
        let usual = total(&self.scatter) / total(weights);
        // The ridge leaves fitted probabilities too timid, so classes scatter less than their weights say.
        let dispersion = if self.sample.is_binary() {
            (usual * rows as f64 / self.fit.table.freedom()).clamp(LEAST_DISPERSION, 1.0)
        } else {
            1.0
        };
        let inflation = |[size, seen, fourth]: [f32; 3]| {
            let (size, seen) = (f64::from(size).max(1e-12), f64::from(seen));
            let slack = SLACK * (f64::from(fourth).sqrt() / size).min(0.2);
            ((seen / (size * usual) - slack).max(1.0) * dispersion, size)
        };
        features.chunks(ABREAST).flat_map(|some| self.moments(some, weights)).map(inflation).collect()
    }

    /// For each of a few features, the sums of its square times the weight, times the scatter, and of the first squared.
    fn moments(&self, features: &[Feature], weights: &[f32]) -> impl Iterator<Item = [f32; 3]> + use<> {
        let (rows, last) = (self.sample.rows(), features.len() - 1);
        let values: [_; ABREAST] = std::array::from_fn(|lane| features[lane.min(last)].values(rows));
        let values = values.each_ref().map(|values| &values[..rows]);
        let [mut size, mut seen, mut fourth] = [[0.0; ABREAST]; 3];
        for (row, (weight, scatter)) in weights[..rows].iter().zip(&self.scatter[..rows]).enumerate() {
            for lane in 0..ABREAST {
                let square = values[lane][row] * values[lane][row];
                size[lane] += square * weight;
                seen[lane] += square * scatter;
                fourth[lane] += (square * weight).powi(2);
            }
        }
        (0..=last).map(move |lane| [size[lane], seen[lane], fourth[lane]])
    }

    /// The same from whole subjects, if there are any (Liang and Zeger 1986), once the feature's own effect is taken out.
    fn inflation_by_units(&self, feature: &Feature) -> (f64, f64) {
        let (sample, working, pulls) = (self.sample, &self.fit.working, &self.fit.pulls);
        let values = feature.values(sample.rows());
        let by_unit = |value: &dyn Fn(usize) -> f32| match sample.subjects {
            Some(_) => sample.by_subject(value),
            None => (0..sample.rows()).map(|row| value(row).into()).collect(),
        };
        let scores = by_unit(&|row| values[row] * pulls[row]);
        let mut sizes = by_unit(&|row| values[row] * values[row] * working.weight(row));
        let totals = sample.by_subject(|row| values[row] * working.weight(row));
        for ((size, total), pooling) in sizes.iter_mut().zip(totals).zip(working.pooling.as_deref().unwrap_or_default())
        {
            *size -= pooling * total * total;
        }
        let size = sizes.iter().sum::<f64>().max(1e-12);
        let slope = scores.iter().sum::<f64>() / size;
        let seen: f64 = scores.iter().zip(&sizes).map(|(score, size)| (score - slope * size).powi(2)).sum();
        let slack = SLACK * (dot(&sizes, &sizes).sqrt() / size).min(0.2);
        ((seen / size - slack).max(working.dispersion), size)
    }
}
