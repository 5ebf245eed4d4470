//! The score test of a variable against a model that lacks it.
//!
//! The variable is tried as a line, as ever more flexible curves, and in products. Each try tests the part of its features
//! that the model cannot mimic. Cauchy's rule combines their p-values however they depend on each other (Liu and Xie 2020).

use std::f64::consts::PI;

use bartsel_sampler::math::{beta_tail, dot};

use super::noise::Noise;
use crate::algebra::{Matrix, solve};
use crate::model::{Feature, Regression, Sample, Term, combine, variables_of};
use crate::{Best, TUNING};

/// How many shapes each try of a curve takes.
const CURVES: [usize; 4] = [2, 3, 5, usize::MAX];
/// A feature that the model mimics but for this share is no test of anything.
const MIMICKED: f64 = 1e-3;
/// A larger p-value selects nothing, and is left as the normal theory gives it.
const WORTH_CARE: f64 = 0.05;
const LEAST_P: f64 = 1e-300;
/// A try is left out if its part in Cauchy's rule is under this share of another's, or if that is so large.
const NEGLIGIBLE: f64 = 0.003;
const BEYOND_DOUBT: f64 = 1e100;
/// A rough test will do only if the model leaves this share of a variable's line.
const LEAST_LEFT: f64 = 0.5;

/// A model, ready to test variables against.
pub(crate) struct Null<'a> {
    sample: &'a Sample<'a>,
    pub(crate) fit: Regression<'a>,
    /// The variables that have earned their place in it, each with its first features.
    partners: Vec<(u32, Vec<Feature<'a>>)>,
    /// The model's features, ready for the sums of every test.
    features: Vec<Feature<'a>>,
    noise: Noise,
    /// The residual degrees of freedom.
    freedom: f64,
    /// What they would add up to if each had the noise's variance.
    misfit: f64,
    /// What the weight of every try but the line is multiplied by. It falls as more variables show themselves as lines.
    curiosity: f64,
}

/// The outcome of all tries.
pub(crate) struct Outcome {
    pub(crate) p_value: f64,
    /// The try that counted most. `None` is that of the trees.
    pub(crate) best: Option<Term>,
}

/// Some features, and the ways to try them.
#[derive(Default)]
pub(crate) struct Tries<'a> {
    features: Vec<Feature<'a>>,
    /// Each has its term, the places of its features and its weight.
    all: Vec<(Option<Term>, Vec<usize>, f64)>,
}

impl<'a> Tries<'a> {
    /// One try of `features` together.
    pub(crate) fn of(term: Term, features: Vec<Feature<'a>>) -> Self {
        Self { all: vec![(Some(term), (0..features.len()).collect(), 1.0)], features }
    }

    /// Adds the direction in which the trees see an effect.
    pub(super) fn add_trees(&mut self, direction: Vec<f32>) {
        self.all.push((None, vec![self.features.len()], TUNING.rare_share));
        self.features.push(Feature::dense(direction.into()));
    }

    /// Leaves only the variable's own effect and these products, at the weights that they had.
    pub(super) fn keep_only(&mut self, products: &[Term]) {
        self.all.retain(|(term, ..)| term.is_none_or(|term| !term.is_joint() || products.contains(&term)));
    }
}

fn partner<'a>(sample: &'a Sample, variable: u32) -> (u32, Vec<Feature<'a>>) {
    (variable, sample.coarse_factor(variable, 2).features().iter().map(|own| own.ready(sample.rows())).collect())
}

impl<'a> Null<'a> {
    pub(crate) fn new(sample: &'a Sample<'a>, fit: Regression<'a>) -> Self {
        let (terms, mut strongest) = (&fit.table.terms, Best::new(TUNING.leads / 2));
        for variable in variables_of(terms.iter().filter(|term| !term.is_line())) {
            // One that only the tested variable brought in was picked from all the columns, and must be charged so.
            let strength = -fit.table.gain(&fit.table.places_with(variable));
            if strength > 0.5 * libm::log(sample.choices.into()) {
                strongest.offer(strength, || variable);
            }
        }
        let partners = strongest.items().map(|variable| partner(sample, variable)).collect();
        let features = fit.table.features.iter().map(|feature| feature.ready(sample.rows())).collect();

        let (left, rows) = (fit.table.freedom(), sample.rows() as f64);
        // The misfit has the ridge's penalty in it, which counts for as many rows as it would take to give it.
        let squares = fit.pulls.iter().map(|&pull| f64::from(pull * pull)).sum::<f64>();
        let (misfit, freedom) = match sample.has_unit_noise() {
            true => (left, left),
            false => (fit.table.misfit(), (left * fit.table.misfit() / squares).min(rows - 1.0)),
        };
        let lines = terms.iter().filter(|term| term.is_line()).count() as f64;
        let curiosity = 1.0 / (1.0 + lines / TUNING.leads as f64);
        Self { sample, partners, features, noise: Noise::of(sample, &fit), freedom, misfit, curiosity, fit }
    }

    /// Weighs its tries as `other` does, whatever terms it has gained.
    pub(super) fn weighing_as(self, other: &Null) -> Self {
        let partners = other.partners.iter().map(|&(own, _)| partner(self.sample, own));
        Self { partners: partners.collect(), ..self }
    }

    /// The usual tries of a variable, and those of any products and details of it that a search has `found`.
    pub(crate) fn tries(&self, variable: u32, found: &[Term]) -> Tries<'a> {
        let (sample, partners) = (self.sample, self.partners.len() as f64);
        let factor = sample.factor(variable);
        let mut tries = Tries { features: factor.features(), all: Vec::new() };
        let own = tries.features.len();
        let simplest =
            |count: usize| (0..if sample.is_category(variable) { own } else { count.min(own) }).collect::<Vec<_>>();
        let for_curves = self.curiosity * TUNING.extra_share;
        let for_pairs = for_curves / 2.0;
        let for_partners = if self.partners.is_empty() { 0.0 } else { for_pairs };
        tries.all.push((
            Some(Term::line(variable)),
            simplest(1),
            1.0 - for_curves - for_pairs - for_partners - 2.0 * TUNING.rare_share,
        ));
        tries.all.extend(
            CURVES.map(|count| (Some(Term::main(variable)), simplest(count), for_curves / CURVES.len() as f64)),
        );

        let has_category = |term: Term| term.variables().iter().any(|&variable| sample.is_category(variable));
        let with_partner = |(partner, theirs): &(u32, Vec<Feature<'a>>)| {
            let term = Term::of(&[variable, *partner]);
            let most = TUNING.joint_features * if has_category(term) { 3 } else { 1 } / 2;
            (term, factor.join(theirs, most), for_partners / partners)
        };
        let mut joints: Vec<_> = self.partners.iter().map(with_partner).collect();
        for &term in found.iter().filter(|term| term.is_elaborate()) {
            let is_partner = |other: u32| self.partners.iter().any(|partner| partner.0 == other);
            let others = term.variables().iter().filter(|&&other| other != variable);
            let choices = others.map(|&other| if is_partner(other) { partners } else { sample.choices.into() });
            // A curve's detail has no partner, and is charged as if it had one.
            let choices = choices.reduce(|one, other| one * other).unwrap_or(sample.choices.into());
            let share = if term.is_pair() { for_pairs } else { TUNING.rare_share };
            if joints.iter().all(|joint| joint.0 != term) {
                joints.push((term, sample.features(term), share / choices));
            }
        }
        for (term, products, weight) in joints.into_iter().filter(|joint| !joint.1.is_empty()) {
            let all: Vec<usize> = (tries.features.len()..tries.features.len() + products.len()).collect();
            let first = if has_category(term) { &all[..] } else { &all[..1] };
            let ways = [first.to_vec(), [first, &simplest(1)].concat(), [&all[..], &simplest(3)].concat()];
            tries.all.extend(ways.map(|places| (Some(term), places, weight / 3.0)));
            tries.features.extend(products);
        }
        tries
    }

    /// The p-value of `test`, unless a rough one is too large to matter. That takes the features as orthogonal, and as
    /// mimicked no more than the first is, which saves setting each against the whole model.
    pub(crate) fn first_look(&self, tries: Tries) -> f64 {
        let (sample, working) = (self.sample, &self.fit.working);
        // A category's levels are not orthogonal, and subjects take a share of every feature.
        let is_plain = |term: Term| term.variables().iter().all(|&variable| !sample.is_category(variable));
        let Some(first) =
            tries.features.first().filter(|_| working.pooling.is_none() && tries.all[0].0.is_some_and(is_plain))
        else {
            return self.test(tries).p_value;
        };
        let line = first.ready(sample.rows());
        let mut shared = sample.sums_under(working).against(&line, self.features.iter().chain([&line]));
        let size = shared.pop().unwrap_or_default();
        let mimicked =
            -(0..shared.len()).map(|place| shared[place] * dot(&shared, &self.fit.table.matrix[place])).sum::<f64>();
        let left = 1.0 - mimicked / size;
        if left >= LEAST_LEFT {
            let scale = self.freedom / self.misfit / working.dispersion / left;
            let square = |feature: &Feature| scale * sample.sums_under(working).explained(feature, &self.fit.pulls);
            let squares: Vec<f64> = tries.features.iter().map(square).collect();
            let of_try =
                |places: &[usize]| self.tail(places.iter().map(|&place| squares[place]).sum(), places.len() as f64);
            let p_value =
                combined(tries.all.iter().map(|(term, places, weight)| (*term, of_try(places), *weight))).p_value;
            if p_value > WORTH_CARE {
                return p_value;
            }
        }
        self.test(tries).p_value
    }

    pub(crate) fn test(&self, Tries { features, all }: Tries) -> Outcome {
        if features.is_empty() {
            return Outcome { p_value: 1.0, best: all[0].0 };
        }
        let features: Vec<_> = features.iter().map(|feature| feature.ready(self.sample.rows())).collect();
        let apart = self.apart_from_model(&features);
        let mut scores: Vec<Score> = all.into_iter().map(|own| self.score(&apart, own)).collect();
        scores.sort_by(|a, b| part(b.p_value, b.weight).total_cmp(&part(a.p_value, a.weight)));
        // A correction takes a trip over all rows and features. A try that would hardly count is left out instead.
        let mut strongest: f64 = 0.0;
        scores.retain_mut(|score| {
            if score.p_value > WORTH_CARE {
                return true;
            }
            let counts = strongest < BEYOND_DOUBT && part(score.p_value, score.weight) > NEGLIGIBLE * strongest;
            if counts {
                score.p_value = self.corrected(&features, &apart, score);
                strongest = strongest.max(part(score.p_value, score.weight));
            }
            counts
        });
        combined(scores.into_iter().map(|score| (score.term, score.p_value, score.weight)))
    }

    /// The effect of `term` that fits the residuals best.
    pub(crate) fn effect_of(&self, term: Term) -> Feature<'static> {
        let features = self.sample.features(term);
        let mut apart = self.apart_from_model(&features);
        let slopes = solve(&mut apart.sums, |place| MIMICKED * apart.sizes[place]);
        Feature::dense(combine(self.sample, features.iter().zip(slopes)).into())
    }

    /// How many times `effect` the residuals hold.
    pub(crate) fn slope_along(&self, effect: Feature) -> f64 {
        let sums = self.apart_from_model(&[effect]).sums;
        sums[0][1] / sums[0][0].max(1e-30)
    }

    /// Of a score of `count` features. Where the noise's variance is estimated from the same rows, it has Fisher's lighter tail.
    fn tail(&self, square: f64, count: f64) -> f64 {
        match self.sample.is_counted() || square >= self.freedom || count >= self.freedom {
            true => beta_tail(square / (square + 1e6), count / 2.0, 5e5),
            false => beta_tail(square / self.freedom, count / 2.0, (self.freedom - count) / 2.0),
        }
    }

    /// Of the features at `places` together, with the p-value of the normal theory.
    fn score(&self, apart: &Apart, (term, places, weight): (Option<Term>, Vec<usize>, f64)) -> Score {
        let last = places.len();
        let mut part = apart.sums.part(&[&places[..], &[apart.sizes.len() - 1]].concat());
        part[last][last] = 0.0;
        let slopes = solve(&mut part, |place| MIMICKED * apart.sizes[places[place]]);
        let count = slopes.iter().filter(|&&slope| slope != 0.0).count() as f64;
        // Each fold's rows shaped the direction that the other folds are tried in, which may double the variance.
        let inflation = if term.is_none() { 2.0 } else { 1.0 };
        let square = -part[last][last] / self.misfit * self.freedom / inflation;
        let can_tell = count > 0.0 && self.freedom > count;
        let p_value = if can_tell { self.tail(square / self.fit.working.dispersion, count) } else { 0.5 };
        Score { term, weight, slopes: places.into_iter().zip(slopes).collect(), count, square, p_value }
    }

    /// A score's p-value under the noise as it is.
    fn corrected(&self, features: &[Feature], apart: &Apart, Score { slopes, square, count, .. }: &Score) -> f64 {
        let in_model = |row: usize| slopes.iter().map(|&(place, slope)| slope * apart.mimics[place][row]).sum();
        let own = slopes.iter().map(|&(place, slope)| (&features[place], slope));
        let direction = combine(self.sample, own.chain(self.features.iter().zip((0..).map(in_model))));
        self.tail(self.noise.corrected(self.sample, &self.fit, &direction, *square), *count)
    }

    fn apart_from_model(&self, features: &[Feature]) -> Apart {
        let (table, working) = (&self.fit.table, &self.fit.working);
        let all = [features, &[Feature::dense(working.response.clone())]].concat();
        let mut shared = self.sample.sums_under(working).cross(&[&self.features[..], &all].concat(), &all);
        let size = self.features.len();
        let mut sums = Matrix { width: all.len(), values: shared.values.split_off(size * all.len()) };
        let (sizes, mut mimics) =
            ((0..all.len()).map(|place| sums[place][place]).collect(), Matrix::zeros(all.len(), size));
        self.sample.kernel.vectorize(
            #[inline(always)]
            || {
                let mut columns = Matrix::zeros(all.len(), size);
                for place in 0..size {
                    shared[place].iter().enumerate().for_each(|(column, &sum)| columns[column][place] = sum);
                }
                for row in 0..all.len() {
                    // The swept table holds minus the inverse.
                    for (place, mimic) in mimics[row].iter_mut().enumerate() {
                        *mimic = dot(&columns[row], &table.matrix[place]);
                    }
                    for column in 0..=row {
                        sums[row][column] += dot(&mimics[row], &columns[column]);
                        sums[column][row] = sums[row][column];
                    }
                }
            },
        );
        Apart { sums, sizes, mimics }
    }
}

/// What a try adds to the sum of Cauchy's rule.
fn part(p_value: f64, weight: f64) -> f64 {
    weight / libm::tan(PI * p_value.clamp(LEAST_P, 0.95))
}

/// Cauchy's rule, for tries that each have a term, a p-value and a weight.
fn combined(tries: impl Iterator<Item = (Option<Term>, f64, f64)>) -> Outcome {
    let (mut sum, mut best) = (0.0, (f64::MIN, None));
    for (term, p_value, weight) in tries {
        let part = part(p_value, weight);
        sum += part;
        best = if part > best.0 { (part, term) } else { best };
    }
    Outcome { p_value: (libm::atan2(1.0, sum) / PI).max(LEAST_P), best: best.1 }
}

/// What one try finds.
struct Score {
    term: Option<Term>,
    weight: f64,
    /// For the place of each of its features.
    slopes: Vec<(usize, f64)>,
    /// Of those that the model does not mimic.
    count: f64,
    square: f64,
    p_value: f64,
}

/// Some features and then the response, once the model is taken out of each.
struct Apart {
    /// Their sums of products.
    sums: Matrix,
    /// Their sums of squares before.
    sizes: Vec<f64>,
    /// For each, the coefficients of the model's features that take the model out.
    mimics: Matrix,
}
