//! The linear problem that stands in for the real one near some fit, for each kind of response.

use std::rc::Rc;

use super::growth::dampers;
use super::sample::Sample;
use crate::TUNING;
use bartsel_sampler::Events;
use bartsel_sampler::math::truncated_normal;

const LEAST_WEIGHT: f32 = 1e-4;
const LEAST_DISPERSION: f64 = 0.1;

/// σ and the intercepts depend on each other, so they take turns this often.
const TURNS: usize = 3;
const LEAST_SIGMA: f64 = 0.05;
/// An intercept takes at most this share of its subject's mean, so that the rest survives single precision.
const MOST_POOLED: f64 = 0.9995;

#[derive(Clone)]
pub(crate) struct Working {
    pub(crate) response: Rc<[f32]>,
    pub(crate) weights: Option<Rc<[f32]>>,
    /// For each subject, the intercept that one unit of its rows' weighted residuals gives.
    pub(crate) pooling: Option<Rc<[f64]>>,
    /// The noise's variance over the prior variance of a straight line's slope.
    pub(crate) ridge: f64,
    /// That prior variance.
    pub(crate) slope_variance: f64,
    /// How much noisier heavy rows are than their weights claim, as sampling weights make them.
    pub(crate) dispersion: f64,
    sigma: f64,
}

/// The fit that a working problem is near.
pub(crate) struct Point {
    /// The sum of the terms.
    pub(crate) fitted: Vec<f32>,
    sigma: f64,
    intercepts: Vec<f32>,
    /// The effective number of its coefficients, and of those that only compare subjects.
    spent: [f64; 2],
}

impl Point {
    pub(crate) fn origin(sample: &Sample) -> Self {
        Self {
            fitted: vec![0.0; sample.rows()],
            sigma: 1.0,
            intercepts: vec![0.0; sample.subject_count],
            spent: [1.0; 2],
        }
    }

    /// Where a solution of `working` leads.
    pub(crate) fn of(sample: &Sample, working: &Working, fitted: Vec<f32>, spent: [f64; 2]) -> Self {
        let pooling = working.pooling.as_deref().unwrap_or_default();
        let residuals = sample.by_subject(|row| working.weight(row) * (working.response[row] - fitted[row]));
        let intercepts = residuals.iter().zip(pooling).map(|(sum, pooling)| (sum * pooling) as f32).collect();
        Self { fitted, sigma: working.sigma, intercepts, spent }
    }

    /// With the subject's intercept, which events do not have.
    pub(crate) fn mean(&self, sample: &Sample, row: usize) -> f32 {
        let intercept = sample.subjects().and_then(|subjects| self.intercepts.get(subjects[row] as usize));
        intercept.map_or(self.fitted[row], |intercept| self.fitted[row] + intercept)
    }
}

impl Working {
    /// A test needs the curvature of the likelihood itself, and a search one that is `damped`.
    pub(crate) fn near(sample: &Sample, point: &Point, damped: bool) -> Self {
        if let Some(events) = sample.events() {
            return poisson(sample, events, point, damped);
        }
        if sample.data.has_plain_rows() {
            return if sample.is_binary() { logistic(sample, point, damped) } else { huber(sample, point) };
        }
        let (mut working, mut pooled) = (turn(sample, point, 0.0, damped), 0.0);
        for _ in 1..TURNS {
            if let Some(pooling) = &working.pooling {
                pooled = sample.by_subject(|row| working.weight(row)).iter().zip(&**pooling).map(|(a, b)| a * b).sum();
            }
            working = turn(sample, &Point::of(sample, &working, point.fitted.clone(), point.spent), pooled, damped);
        }
        working
    }

    pub(crate) fn weight(&self, row: usize) -> f32 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    fn new(response: Rc<[f32]>, weights: Option<Rc<[f32]>>, ridge: f64, slope_variance: f64) -> Self {
        Self { response, weights, pooling: None, ridge, slope_variance, dispersion: 1.0, sigma: 1.0 }
    }
}

/// `pooled` is the effective number of intercepts.
fn turn(sample: &Sample, point: &Point, pooled: f64, damped: bool) -> Working {
    let mut working = if sample.is_binary() { logistic(sample, point, damped) } else { bounded(sample, point, pooled) };
    working.pooling = sample.subjects().map(|_| pooling(sample, &working, point));
    working
}

fn logistic(sample: &Sample, point: &Point, damped: bool) -> Working {
    let (mut response, mut weights, mut seen, mut claimed) = (Vec::new(), Vec::new(), 0.0, 1e-30);
    for (row, &y) in sample.y.iter().enumerate() {
        let odds = point.mean(sample, row);
        let chance = 1.0 / (1.0 + libm::expf(-odds));
        // A badly fitted row has almost no curvature, which would make any term that touches it look like a find.
        let deviance = -2.0 * libm::logf((1.0 - (y - chance).abs()).clamp(1e-6, 0.5));
        let least = if damped { (y - chance) * (y - chance) / (TUNING.damping as f32 * deviance) } else { 0.0 };
        let weight = (chance * (1.0 - chance)).max(least).max(LEAST_WEIGHT);
        response.push(odds + (y - chance) / weight);
        weights.push(weight * sample.weight(row));
        seen += f64::from((y - chance) * sample.weight(row)).powi(2);
        claimed += f64::from(weight * sample.weight(row));
    }
    // The weights were scaled without predictors. Those make more of the heavy rows surprising.
    let dispersion = if sample.data.structure().weights.is_some() { (seen / claimed).max(1.0) } else { 1.0 };
    let prior = TUNING.log_odds_variance;
    Working { dispersion, ..Working::new(response.into(), Some(weights.into()), 1.0 / prior, prior) }
}

/// The baseline is that which suits the point best. The weights are divided by the counts' dispersion, which is found
/// from whole subjects if there are any (Wedderburn 1974).
fn poisson(sample: &Sample, events: &Events, point: &Point, damped: bool) -> Working {
    let (rows, fits) = (|| 0..sample.rows(), || point.fitted.iter().map(|&fit| fit.into()));
    let mut weights: Vec<f64> = rows().map(|row| sample.weight(row).into()).collect();
    let mut expected = events.expected(fits(), |row| weights[row]);
    if let Some(dampers) = dampers(events, &expected) {
        weights.iter_mut().zip(dampers).for_each(|(weight, damper)| *weight *= damper);
        expected = events.expected(fits(), |row| weights[row]);
    }
    let weight = |row: usize| weights[row];
    let residual = |row: usize| events.rows()[row][2] - expected[row];
    let total = rows().map(|row| weight(row) * expected[row]).sum::<f64>().max(1e-9);
    let (units, spent) = match sample.subjects() {
        Some(_) => (sample.subject_count as f64, point.spent[1]),
        None => (sample.rows() as f64, point.spent[0]),
    };
    let seen = Events::dispersion(rows().map(|row| weight(row) * residual(row)), total, sample.subjects());
    // Where many times are tied, a row's one event varies less than a Poisson count.
    let least = if events.pieces() > 1 { LEAST_DISPERSION } else { 1.0 };
    let dispersion = (seen * units / (units - spent).max(units / 4.0)).max(least);

    let (mut response, mut weights) = (Vec::new(), Vec::new());
    for (row, &mean) in expected.iter().enumerate() {
        let mean = mean.max(f64::from(LEAST_WEIGHT) * total / sample.rows() as f64);
        // Newton's step overshoots a count that is above its mean. This one leads to it.
        let excess = residual(row) / mean;
        let curvature = if damped && excess > 1e-6 { mean * excess / libm::log1p(excess) } else { mean };
        response.push(point.fitted[row] + (residual(row) / curvature) as f32);
        weights.push((curvature * weight(row) / dispersion) as f32);
    }
    let prior = TUNING.log_odds_variance;
    Working::new(response.into(), Some(weights.into()), 1.0 / prior, prior)
}

/// Least squares on these pseudo-observations has the variance of the robust estimate (Huber 1981).
fn huber(sample: &Sample, Point { fitted, spent, .. }: &Point) -> Working {
    let (y, clip) = (&sample.y, if sample.is_for_the_mean { f64::MAX } else { TUNING.clip });
    let (rows, residuals) = (y.len() as f64, || y.iter().zip(fitted).map(|(y, fit)| y - fit));
    let limit = (clip * residuals().map(|residual| f64::from(residual.abs())).sum::<f64>() / rows) as f32;
    let unclipped = residuals().filter(|residual| residual.abs() <= limit).count().max(1) as f32 / rows as f32;
    let errors = || residuals().map(|residual| residual.clamp(-limit, limit) / unclipped);
    // Over all rows, a large model would find less noise, and so a weaker ridge, and then grow larger still.
    let variance = errors().map(|error| f64::from(error * error)).sum::<f64>() / (rows - spent[0]).max(1.0);
    let response = errors().zip(fitted).map(|(error, fit)| fit + error).collect();
    Working::new(response, None, variance.max(1e-4) / TUNING.slope_variance, TUNING.slope_variance)
}

/// A Newton step for a normal number between bounds, which may be equal. The weights give each row a variance of 1.
fn bounded(sample: &Sample, point: &Point, pooled: f64) -> Working {
    let (mut response, mut weights) = (Vec::new(), Vec::new());
    let (mut plain, mut heavy) = ([0.0; 2], [0.0; 2]);
    let clip = if sample.is_for_the_mean { f64::MAX } else { TUNING.bounded_clip };
    for (row, bounds) in sample.bounds.iter().enumerate() {
        let (mean, weight) = (f64::from(point.mean(sample, row)), f64::from(sample.weight(row)));
        // A sampling weight makes a row count for more, and leaves its noise as it is.
        let (precision, copies) = if sample.data.structure().is_sampled { (1.0, weight) } else { (weight, 1.0) };
        let sd = point.sigma / precision.sqrt();
        let (score, information) = truncated_normal(bounds.map(|bound| (f64::from(bound) - mean) / sd));
        let (score, information) = (score.clamp(-clip, clip), information.max(LEAST_WEIGHT.into()));
        response.push((mean + sd * score / information) as f32);
        weights.push(weight * information);
        plain = [plain[0] + copies * score * score, plain[1] + copies * information];
        heavy = [heavy[0] + copies * weight * score * score, heavy[1] + weight * information];
    }
    // At the likeliest σ, the squared scores add up to the information that the coefficients have left.
    let left = (plain[1] - point.spent[0] - (pooled - point.spent[1]).max(0.0)).max(plain[1] / 4.0);
    let sigma = (point.sigma * (plain[0] / left).sqrt()).clamp(LEAST_SIGMA, 10.0);
    let weights = weights.iter().map(|weight| (weight / (sigma * sigma)) as f32).collect();
    let dispersion = ((heavy[0] / heavy[1]) / (plain[0] / plain[1])).max(1.0);
    Working {
        dispersion,
        sigma,
        ..Working::new(response.into(), Some(weights), 1.0 / TUNING.slope_variance, TUNING.slope_variance)
    }
}

/// The intercepts' variance is that at which the subjects' mean residuals scatter as they should (Fay and Herriot 1979).
fn pooling(sample: &Sample, working: &Working, point: &Point) -> Rc<[f64]> {
    let weights = sample.by_subject(|row| working.weight(row));
    let sums = sample.by_subject(|row| working.weight(row) * (working.response[row] - point.fitted[row]));
    let seen = || weights.iter().zip(&sums).filter(|subject| *subject.0 > 0.0);
    let freedom = (seen().count() as f64 - point.spent[1]).max(seen().count() as f64 / 4.0);
    let scatter =
        |variance: f64| seen().map(|(weight, sum)| sum * sum / (weight * (1.0 + weight * variance))).sum::<f64>();
    let (mut low, mut high) = (-14.0, 6.0);
    for _ in 0..14 {
        let middle = f64::midpoint(low, high);
        if scatter(libm::exp(middle)) > freedom { low = middle } else { high = middle }
    }
    let precision = libm::exp(-high);
    weights.iter().map(|weight| (1.0 / (weight + precision)).min(MOST_POOLED / weight)).collect()
}
