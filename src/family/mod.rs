//! The kinds of response. Each reads its own columns, encodes them for the trees, and tells a fit in its own terms.

mod binary;
mod classes;
mod counts;
mod events;
mod fences;
mod hazards;
mod levels;
mod lognormal;
mod measures;
mod normal;
mod ordinal;
mod periods;
mod rates;
mod reading;
mod steps;
mod survival;
mod transform;
mod treated;

use bartsel_coordinator::HeldOut;
use bartsel_sampler::{Events, Response};
use binary::Binary;
use classes::Classes;
use counts::Counts;
pub(crate) use fences::Fences;
use hazards::Hazards;
use lognormal::LogNormal;
use normal::Normal;
use ordinal::Ordinal;
use rates::Rates;
pub(crate) use reading::{Reader, Reading};
use serde::{Deserialize, Serialize};
pub(crate) use survival::Survival;
pub(crate) use transform::Transform;
pub(crate) use treated::Treated;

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
    /// Only a continuous response has a `transform`, and only a fitted survival time has `baselines`.
    pub(crate) fn family(&self, transform: &Transform, baselines: &[f32]) -> Box<dyn Family> {
        match self.kind.clone() {
            Kind::Continuous => Box::new(Normal(transform.clone())),
            Kind::Binary(family) => Box::new(family),
            Kind::Counts(Counts { rates: Some(family), .. }) => Box::new(family),
            Kind::Counts(family) => Box::new(family),
            Kind::Ordinal(family) => Box::new(family),
            Kind::Classes(family) => Box::new(family),
            Kind::Survival(survival) if survival.knots.len() < 2 => Box::new(LogNormal(survival)),
            Kind::Survival(survival) => Box::new(Hazards::new(survival, baselines)),
        }
    }

    fn as_events(&self, observed: &Observed) -> Option<Events> {
        matches!(self.kind, Kind::Counts(Counts { rates: None, .. })).then(|| Counts::as_events(&observed.values))?
    }

    /// What effects are fitted to, if the tests have another form of it. A number has its extreme values pulled in.
    pub(crate) fn untransformed(&self, transform: &Transform, observed: &Observed) -> Option<Response> {
        let numbers = (!transform.is_none()).then(|| Response::Continuous(Fences::tamed(&observed.values)));
        self.as_events(observed).map(Response::Events).or(numbers)
    }

    pub(crate) fn family_of_effects(&self, observed: &Observed, baselines: &[f32]) -> Box<dyn Family> {
        match self.as_events(observed) {
            Some(_) => Box::new(Rates::PER_ROW),
            None => self.family(&Transform::None, baselines),
        }
    }
}

/// Each row's response as it was read: a number, a time, or the place of its class.
#[derive(Default)]
pub(crate) struct Observed {
    pub(crate) values: Vec<f64>,
    /// Whether each time is that of an event. Empty for any other response.
    pub(crate) events: Vec<bool>,
    /// Each of these is empty unless the rows have them: times of entry, exposures, and sampling weights.
    pub(crate) entries: Vec<f64>,
    pub(crate) exposures: Vec<f64>,
    pub(crate) shares: Vec<f64>,
}

impl Observed {
    /// Whether two rows have the same response.
    pub(crate) fn are_alike(&self, one: usize, other: usize) -> bool {
        let lists = [&self.values, &self.entries, &self.exposures];
        lists.iter().all(|list| list.get(one) == list.get(other)) && self.events.get(one) == self.events.get(other)
    }
}

/// What an effect is told by, beside a difference.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub(crate) enum Ratio {
    Odds,
    Rate,
    Time,
    Hazard,
    /// Of a treatment's own ratios.
    Ratios,
}

impl From<Ratio> for &str {
    fn from(ratio: Ratio) -> Self {
        match ratio {
            Ratio::Odds => "odds ratio",
            Ratio::Rate => "rate ratio",
            Ratio::Time => "time ratio",
            Ratio::Hazard => "hazard ratio",
            Ratio::Ratios => "ratio of ratios",
        }
    }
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

/// One row's fitted function in every draw, and each draw's σ. A family gets one for each part, or each period.
pub(crate) struct Draws<'a> {
    pub(crate) fits: Vec<f64>,
    pub(crate) sigmas: &'a [f64],
    /// The row's own, or 1.
    pub(crate) exposure: f64,
}

/// What a prediction is asked for.
pub(crate) struct Request {
    /// The probability beyond each end of an interval.
    pub(crate) tail: f64,
    /// Empty for the model's own.
    pub(crate) times: Vec<f64>,
    /// The places of the draws that are wanted whole.
    pub(crate) draws: Vec<usize>,
}

/// All that differs between kinds of response once the trees are fitted. A `fit` is on the scale of the trees, and `sd` is
/// that of the noise about it.
pub(crate) trait Family: Sync {
    /// Ends "the response is …".
    fn describe(&self) -> String;

    /// The quantity that effects act on, as in "average weight". With parts, `None` speaks of all.
    fn outcome(&self, name: &str, part: Option<usize>) -> String;

    fn unit(&self) -> Unit;

    fn ratio(&self) -> Option<Ratio> {
        match self.unit() {
            Unit::Amount => None,
            Unit::Chance => Some(Ratio::Odds),
            Unit::Rate => Some(Ratio::Rate),
            Unit::Time => Some(Ratio::Time),
        }
    }

    /// The standard deviation of the noise about a fit, where the trees' σ is this.
    fn noise(&self, sigma: f64) -> f64 {
        sigma
    }

    /// The value of the outcome.
    fn typical(&self, fit: f64, sd: f64) -> f64;

    /// Whether the outcome of many rows is that of their mean fit, and not the mean of their own.
    fn averages_fits(&self) -> bool {
        false
    }

    /// The names of a prediction's numbers.
    fn columns(&self, request: &Request) -> Vec<String>;

    /// Those numbers for one row, and the place of its likeliest class.
    fn predict(&self, parts: &mut [Draws], request: &Request) -> (Vec<f64>, Option<usize>);

    /// The names of one draw's numbers, which start with `name`.
    fn drawn_columns(&self, name: &str, _: &Request) -> Vec<String> {
        vec![name.into()]
    }

    /// Those numbers for one row.
    fn draw(&self, parts: &[Draws], draw: usize, _: &Request) -> Vec<f64> {
        vec![self.typical(parts[0].fits[draw], parts[0].sigmas[draw])]
    }

    /// What a reader should know of predictions whose first numbers are these.
    fn caveats(&self, _: &Request, _firsts: &[f64]) -> Vec<String> {
        Vec::new()
    }

    /// The column that its predictions are in proportion to.
    fn exposure(&self) -> Option<&str> {
        None
    }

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

    fn survival(&self) -> Option<&Survival> {
        None
    }

    /// For a survival time, the chance of outlasting `time` in one draw.
    fn outlasting(&self, _time: f64, _draw: usize, _fit: f64, _sd: f64) -> f64 {
        f64::NAN
    }

    /// Whether what was read from a model's file can be used.
    fn is_sound(&self) -> bool {
        true
    }
}

/// The mean, and the ends of an interval with equal tails. It leaves the values in another order.
fn summary(values: &mut [f64], tail: f64) -> (f64, [f64; 2]) {
    let (mean, last) = (values.iter().sum::<f64>() / values.len() as f64, values.len() - 1);
    let outside = (tail * last as f64).round() as usize;
    (mean, [outside, last - outside].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1))
}

impl Draws<'_> {
    fn summary(&mut self, tail: f64) -> (f64, [f64; 2]) {
        summary(&mut self.fits, tail)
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

fn class_columns(name: &str, levels: &[String]) -> Vec<String> {
    levels.iter().map(|level| format!("{name}_{level}")).collect()
}

fn chance_that(name: &str, level: &str) -> String {
    format!("the chance that {name} is {}", printable(level))
}

/// The place of the first largest.
fn likeliest(chances: &[f64]) -> usize {
    (0..chances.len()).min_by(|&a, &b| chances[b].total_cmp(&chances[a])).unwrap_or(0)
}
