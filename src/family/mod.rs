//! The kinds of response. Each reads its own columns, encodes them for the trees, and tells a fit in its own terms.

mod binary;
mod classes;
mod counts;
mod events;
mod fences;
mod levels;
mod measures;
mod normal;
mod ordinal;
mod reading;
mod steps;
mod survival;
mod transform;

use bartsel_coordinator::HeldOut;
use bartsel_sampler::Response;
use binary::Binary;
use classes::Classes;
use counts::Counts;
pub(crate) use fences::Fences;
use normal::Normal;
use ordinal::Ordinal;
pub(crate) use reading::{Reader, Reading};
use serde::{Deserialize, Serialize};
use survival::Survival;
pub(crate) use transform::Transform;

use crate::wording::printable;

/// The response, as `result.json` and a model's file describe it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ResponseInfo {
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) kind: Kind,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(crate) enum Kind {
    Continuous,
    Binary(Binary),
    Counts(Counts),
    Ordinal(Ordinal),
    Classes(Classes),
    Survival(Survival),
}

impl ResponseInfo {
    /// Only a continuous response has a `transform`.
    pub(crate) fn family(&self, transform: &Transform) -> Box<dyn Family> {
        match self.kind.clone() {
            Kind::Continuous => Box::new(Normal(transform.clone())),
            Kind::Binary(family) => Box::new(family),
            Kind::Counts(family) => Box::new(family),
            Kind::Ordinal(family) => Box::new(family),
            Kind::Classes(family) => Box::new(family),
            Kind::Survival(family) => Box::new(family),
        }
    }
}

/// Each row's response as it was read: a number, a time, or the place of its class.
#[derive(Default)]
pub(crate) struct Observed {
    pub(crate) values: Vec<f64>,
    /// Whether each time is that of an event. Empty for any other response.
    pub(crate) events: Vec<bool>,
}

/// How two values of an effect are compared.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unit {
    /// By their difference.
    Amount,
    /// In percentage points.
    Chance,
    /// By their ratio.
    Rate,
    /// By their ratio, and drawn on a log scale.
    Time,
}

/// One row's fitted function in every draw, and each draw's σ.
pub(crate) struct Draws<'a> {
    pub(crate) fits: Vec<f64>,
    pub(crate) sigmas: &'a [f64],
}

/// What a prediction is asked for.
pub(crate) struct Request {
    /// The probability beyond each end of an interval.
    pub(crate) tail: f64,
    /// Empty for the model's own.
    pub(crate) times: Vec<f64>,
}

/// All that differs between kinds of response once the trees are fitted. A `fit` is on the scale of the trees, and `sd` is
/// that of the noise about it.
pub(crate) trait Family: Sync {
    /// Ends "the response is …".
    fn describe(&self) -> String;

    /// The quantity that effects act on, as in "average weight". With parts, `None` speaks of all.
    fn outcome(&self, name: &str, part: Option<usize>) -> String;

    fn unit(&self) -> Unit;

    /// The value of that quantity.
    fn typical(&self, fit: f64, sd: f64) -> f64;

    /// The names of a prediction's numbers.
    fn columns(&self, request: &Request) -> Vec<String>;

    /// Those numbers for one row, and the place of its likeliest class.
    fn predict(&self, parts: &mut [Draws], request: &Request) -> (Vec<f64>, Option<usize>);

    /// How many sums of trees it takes.
    fn parts(&self) -> usize {
        1
    }

    /// What is fitted in place of the data set's response, if it takes several sums.
    fn responses(&self, _observed: &Observed) -> Vec<Response> {
        Vec::new()
    }

    fn classes(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Its own measures of cross-validated predictions.
    fn measures(&self, _observed: &Observed, _parts: &[HeldOut]) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// Times, each with the chance of outlasting it.
    fn survival_curve(&self, _fit: f64, _sd: f64) -> Vec<[f64; 2]> {
        Vec::new()
    }

    /// The same from the rows alone.
    fn observed_curve(&self, _observed: &Observed) -> Vec<[f64; 2]> {
        Vec::new()
    }

    /// Whether its predictions are made at chosen times.
    fn takes_times(&self) -> bool {
        false
    }

    /// Whether what was read from a model's file can be used.
    fn is_sound(&self) -> bool {
        true
    }
}

impl Draws<'_> {
    /// The mean, and the ends of an interval with equal tails. It leaves the fits in another order.
    fn summary(&mut self, tail: f64) -> (f64, [f64; 2]) {
        let (mean, last) = (self.fits.iter().sum::<f64>() / self.fits.len() as f64, self.fits.len() - 1);
        let outside = (tail * last as f64).round() as usize;
        (mean, [outside, last - outside].map(|rank| *self.fits.select_nth_unstable_by(rank, f64::total_cmp).1))
    }

    /// The variance of the noise, and that of the fits about `centre`.
    fn variances(&self, centre: f64) -> (f64, f64) {
        let noise = self.sigmas.iter().map(|sigma| sigma * sigma).sum::<f64>() / self.sigmas.len() as f64;
        (noise, self.fits.iter().map(|fit| (fit - centre) * (fit - centre)).sum::<f64>() / self.fits.len() as f64)
    }

    /// The chance that a new row's hidden number exceeds `bound`.
    fn chance_above(&self, bound: f64) -> f64 {
        let chances =
            self.fits.iter().zip(self.sigmas).map(|(fit, sigma)| bartsel_sampler::normal_cdf((fit - bound) / sigma));
        chances.sum::<f64>() / self.fits.len() as f64
    }
}

const INTERVAL_COLUMNS: [&str; 4] = ["credible_lower", "credible_upper", "prediction_lower", "prediction_upper"];

fn with_intervals(centre: &str) -> Vec<String> {
    [centre].into_iter().chain(INTERVAL_COLUMNS).map(String::from).collect()
}

fn probability_columns(levels: &[String]) -> Vec<String> {
    levels.iter().map(|level| format!("probability_{level}")).collect()
}

fn chance_that(name: &str, level: &str) -> String {
    format!("the chance that {name} is {}", printable(level))
}

/// The place of the first largest.
fn likeliest(chances: &[f64]) -> usize {
    (0..chances.len()).min_by(|&a, &b| chances[b].total_cmp(&chances[a])).unwrap_or(0)
}
