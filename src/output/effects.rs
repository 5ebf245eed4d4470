//! The selected variables' effects, by name and in the response's own units.

use bartsel_coordinator::Portrait;
use bartsel_sampler::{Kind, MISSING};
use serde::Serialize;
use serde_json::Value;

use crate::design::{Design, Predictor};
use crate::family::{Family, Transform, Unit};
use crate::input::range;
use crate::wording::printable;

/// Intervals leave this share of the draws at each end.
const TAIL: f64 = 0.025;
/// A curve rises or falls if its ends differ by this share of its whole range.
const MONOTONE: f64 = 0.7;
/// A picture of an interaction has a line at each of these quantiles of the second variable, or for its commonest levels.
const LINES: [f64; 3] = [0.1, 0.5, 0.9];
const MAX_LINES: usize = 4;

#[derive(Clone, Copy, Serialize)]
pub(super) struct Interval {
    pub(super) mean: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Interval {
    fn of(draws: impl Iterator<Item = f64>) -> Self {
        let mut draws: Vec<f64> = draws.collect();
        draws.sort_unstable_by(f64::total_cmp);
        let outside = (TAIL * draws.len() as f64) as usize;
        let mean = draws.iter().sum::<f64>() / draws.len() as f64;
        Self { mean, lower: draws[outside], upper: draws[draws.len() - 1 - outside] }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Direction {
    Rises,
    Falls,
    Peaks,
    Dips,
    /// Between levels, or between missing and observed values.
    Differs,
    /// The interval of the change holds zero.
    Unclear,
}

#[derive(Serialize)]
pub(super) struct Point {
    /// A number, or the name of a level.
    pub(super) at: Value,
    #[serde(flatten)]
    pub(super) response: Interval,
}

#[derive(Serialize)]
pub(super) struct Effect {
    pub(super) variable: String,
    pub(super) direction: Direction,
    pub(super) from: Value,
    pub(super) to: Value,
    /// The quantity that changes, in words.
    pub(super) of: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) class: Option<String>,
    pub(super) unit: Unit,
    pub(super) change: Interval,
    /// For a time or a rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) ratio: Option<Interval>,
    pub(super) curve: Vec<Point>,
    /// For a time, the survival curves at `from` and at `to`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) survival: Vec<Vec<[f64; 2]>>,
}

#[derive(Serialize)]
pub(super) struct Line {
    /// The value of the second variable.
    pub(super) given: Value,
    pub(super) means: Vec<f64>,
}

#[derive(Serialize)]
pub(super) struct Interaction {
    pub(super) variables: [String; 2],
    strength: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) class: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) with: Option<String>,
    /// The variable whose values are `at`, and the one that each line holds fixed.
    pub(super) axes: [String; 2],
    pub(super) at: Vec<Value>,
    pub(super) lines: Vec<Line>,
}

pub(super) struct Describer<'a> {
    response: String,
    family: Box<dyn Family>,
    predictors: Vec<(&'a str, &'a Predictor)>,
    /// One for each of the family's parts.
    portraits: &'a [Portrait],
}

impl<'a> Describer<'a> {
    pub(super) fn new(design: &'a Design, portraits: &'a [Portrait]) -> Self {
        let (response, predictors) = (printable(&design.response.name), design.predictors().collect());
        Self { response, family: design.response.family(&Transform::None), predictors, portraits }
    }

    /// The spread about a fit, among rows that vary in all but what `explained` stands for.
    fn spread(&self, part: usize, explained: f64) -> f64 {
        let Portrait { variance, sigma, .. } = self.portraits[part];
        (variance * (1.0 - explained).max(0.0) + sigma * sigma).sqrt()
    }

    fn class(&self, part: usize) -> Option<String> {
        (self.portraits.len() > 1).then(|| self.family.classes()[part].into())
    }

    /// The most important first. With parts, each is told for the class that it moves most.
    pub(super) fn effects(&self) -> Vec<Effect> {
        let size =
            |place: usize| self.portraits.iter().map(|all| all.effects[place].explained * all.variance).sum::<f64>();
        let is_candidate = |&place: &usize| !self.predictors[self.portraits[0].effects[place].variable].1.is_adjusted;
        let mut places: Vec<usize> = (0..self.portraits[0].effects.len()).filter(is_candidate).collect();
        places.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        let largest = |place: usize| {
            let each = (0..self.portraits.len()).map(|part| self.effect(part, &self.portraits[part].effects[place]));
            each.max_by(|a, b| a.change.mean.abs().total_cmp(&b.change.mean.abs()))
        };
        places.into_iter().filter_map(largest).collect()
    }

    fn effect(&self, part: usize, effect: &bartsel_coordinator::Effect) -> Effect {
        let ((name, predictor), sd) = (self.predictors[effect.variable], self.spread(part, effect.explained));
        let convert = |fit| self.family.typical(fit, sd);
        let draws: Vec<Vec<f64>> =
            effect.draws.iter().map(|draw| draw.iter().copied().map(convert).collect()).collect();
        let point = |(place, bin): (usize, &(u8, f64))| Point {
            at: predictor.label(bin.0),
            response: Interval::of(draws.iter().map(|draw| draw[place])),
        };
        let curve: Vec<Point> = effect.grid.iter().enumerate().map(point).collect();
        let ordered = effect.grid.iter().filter(|bin| bin.0 != MISSING && predictor.kind != Kind::Categorical).count();
        let means: Vec<f64> = curve.iter().map(|point| point.response.mean).collect();
        let (direction, from, to) = shape(&means, ordered, |place, sign| {
            let is_beyond =
                |draw: &&Vec<f64>| [0, ordered - 1].iter().all(|&end| sign * (draw[place] - draw[end]) > 0.0);
            draws.iter().filter(is_beyond).count() as f64 >= (1.0 - TAIL / ordered as f64) * draws.len() as f64
        });
        let change = Interval::of(draws.iter().map(|draw| draw[to] - draw[from]));
        let direction = if change.lower <= 0.0 && change.upper >= 0.0 { Direction::Unclear } else { direction };
        let unit = self.family.unit();
        let ratios = || Interval::of(draws.iter().map(|draw| draw[to] / draw[from].max(f64::MIN_POSITIVE)));
        let survival_at = |place: usize| {
            self.family.survival_curve(Interval::of(effect.draws.iter().map(|draw| draw[place])).mean, sd)
        };
        Effect {
            variable: name.into(),
            direction,
            from: curve[from].at.clone(),
            to: curve[to].at.clone(),
            of: self.family.outcome(&self.response, Some(part)),
            class: self.class(part),
            unit,
            change,
            ratio: matches!(unit, Unit::Rate | Unit::Time).then(ratios),
            curve,
            survival: [from, to].map(survival_at).into_iter().filter(|curve| !curve.is_empty()).collect(),
        }
    }

    /// The strongest first, and each pair once.
    pub(super) fn interactions(&self) -> Vec<Interaction> {
        let of_part = |part: usize| self.portraits[part].interactions.iter().map(move |found| (part, found));
        let mut all: Vec<_> = (0..self.portraits.len()).flat_map(of_part).collect();
        all.sort_by(|a, b| b.1.strength.total_cmp(&a.1.strength));
        let mut seen = std::collections::HashSet::new();
        all.retain(|entry| seen.insert(entry.1.variables));
        all.into_iter().filter_map(|(part, found)| self.interaction(part, found)).collect()
    }

    fn interaction(&self, part: usize, found: &bartsel_coordinator::Interaction) -> Option<Interaction> {
        let effect = |variable| self.portraits[part].effects.iter().find(|effect| effect.variable == variable);
        let (first, second) = (effect(found.variables[0])?, effect(found.variables[1])?);
        // The one with more values goes along the axis.
        let is_turned = second.grid.len() > first.grid.len();
        let (along, given) = if is_turned { (second, first) } else { (first, second) };
        let convert = |fit| self.family.typical(fit, self.spread(part, first.explained + second.explained));
        let height = |at: usize, line: usize| if is_turned { found.surface[line][at] } else { found.surface[at][line] };
        let (name, predictor) =
            (|variable: usize| self.predictors[variable].0.to_owned(), self.predictors[given.variable].1);
        let line = |place: usize| Line {
            given: predictor.label(given.grid[place].0),
            means: (0..along.grid.len()).map(|at| convert(height(at, place))).collect(),
        };
        Some(Interaction {
            variables: found.variables.map(name),
            strength: found.strength,
            class: self.class(part),
            with: found.with.map(name),
            axes: [name(along.variable), name(given.variable)],
            at: along.grid.iter().map(|bin| self.predictors[along.variable].1.label(bin.0)).collect(),
            lines: lines(&given.grid, predictor.kind).into_iter().map(line).collect(),
        })
    }
}

/// The places in `grid` that get a line.
fn lines(grid: &[(u8, f64)], kind: Kind) -> Vec<usize> {
    if kind == Kind::Categorical || grid.len() <= MAX_LINES {
        return (0..grid.len().min(MAX_LINES)).collect();
    }
    let last = grid.iter().filter(|bin| bin.0 != MISSING).count() - 1;
    LINES.map(|share| (share * last as f64).round() as usize).into()
}

/// A curve's direction, and the two places that show it best. Its first `ordered` points are in order.
///
/// Every curve has a highest point by chance. So a peak, of sign 1, or a dip counts only if it `stands_out` from both ends.
fn shape(means: &[f64], ordered: usize, stands_out: impl Fn(usize, f64) -> bool) -> (Direction, usize, usize) {
    let extremes = |means: &[f64]| {
        let (low, high) = range(means.iter().copied());
        [low, high].map(|end| means.iter().position(|&mean| mean == end).unwrap_or(0))
    };
    let ([lowest, highest], [low, high]) = (extremes(means), extremes(&means[..ordered]));
    if ordered < 2 || 2.0 * (means[high] - means[low]) < means[highest] - means[lowest] {
        return (Direction::Differs, lowest, highest);
    }
    let (first, last) = (means[0], means[ordered - 1]);
    let peaks = means[high] - first.max(last) > first.min(last) - means[low];
    let turns = if peaks { stands_out(high, 1.0) } else { stands_out(low, -1.0) };
    if !turns || (last - first).abs() >= MONOTONE * (means[high] - means[low]) {
        return (if last > first { Direction::Rises } else { Direction::Falls }, 0, ordered - 1);
    }
    (if peaks { Direction::Peaks } else { Direction::Dips }, low.min(high), low.max(high))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn curves_are_named_by_their_shape() {
        assert!(shape(&[1.0, 3.0, 0.5], 3, |_, _| false) == (Direction::Falls, 0, 2));
        let shape = |means: &[f64], ordered| shape(means, ordered, |_, _| true);
        assert!(shape(&[1.0, 0.9, 2.0, 3.0], 4) == (Direction::Rises, 0, 3));
        assert!(shape(&[3.0, 2.0, 1.0, 2.5], 3) == (Direction::Falls, 0, 2));
        assert!(shape(&[3.0, 1.0, 2.5], 3) == (Direction::Dips, 0, 1));
        assert!(shape(&[1.0, 3.0, 0.5], 3) == (Direction::Peaks, 1, 2));
        assert!(shape(&[1.0, 1.1, 5.0], 2) == (Direction::Differs, 0, 2));
        assert!(shape(&[4.0, 1.0, 2.0], 0) == (Direction::Differs, 1, 0));
    }
}
