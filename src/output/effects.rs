//! The selected variables' effects, by name and in the response's own units.

use bartsel_coordinator::{Mixing, Portrait};
use bartsel_sampler::{Dataset, Kind, MISSING};
use serde::Serialize;
use serde_json::Value;

use super::averaging::Rows;
use super::comparison::{Comparison, Interval, Level, Profile, TAIL};
use super::curves::Curves;
use crate::design::{Design, Predictor};
use crate::family::{Family, Ratio, Unit};
use crate::input::range;
use crate::wording::printable;

/// A curve rises or falls if its ends differ by this share of its whole range.
const MONOTONE: f64 = 0.7;
/// A picture of an interaction has a line at each of these quantiles of the second variable, or for its commonest levels.
const LINES: [f64; 3] = [0.1, 0.5, 0.9];
const MAX_LINES: usize = 4;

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
    /// For a variant, the change is for each copy of this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) allele: Option<String>,
    /// The quantity that changes, in words.
    pub(super) of: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) class: Option<String>,
    pub(super) unit: Unit,
    pub(super) change: Interval,
    /// How well the chains agree on that.
    #[serde(skip_serializing_if = "Option::is_none")]
    mixing: Option<Mixing>,
    /// For a time or a rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) ratio: Option<Interval>,
    #[serde(skip_serializing_if = "Option::is_none")]
    odds_ratio: Option<Interval>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hazard_ratio: Option<Interval>,
    /// Whichever of those says most.
    #[serde(skip)]
    pub(super) main_ratio: Option<(Ratio, Interval)>,
    pub(super) curve: Vec<Point>,
    #[serde(flatten)]
    pub(super) curves: Option<Curves>,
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
    pub(super) p_value: f64,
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
    pub(super) design: &'a Design,
    data: &'a Dataset,
    pub(super) family: Box<dyn Family>,
    pub(super) predictors: Vec<(&'a str, &'a Predictor)>,
    /// One for each of the family's parts.
    pub(super) portraits: &'a [Portrait],
}

impl<'a> Describer<'a> {
    pub(super) fn new(design: &'a Design, data: &'a Dataset, portraits: &'a [Portrait]) -> Self {
        let (family, predictors) = (design.family_of_effects(&portraits[0].baselines), design.predictors().collect());
        Self { design, data, family, predictors, portraits }
    }

    fn noise(&self, part: usize) -> f64 {
        self.family.noise(self.portraits[part].sigma)
    }

    pub(super) fn class(&self, part: usize) -> Option<String> {
        (self.portraits.len() > 1).then(|| self.family.classes()[part].into())
    }

    pub(super) fn outcome(&self, part: usize) -> String {
        self.family.outcome(&printable(&self.design.response.name), Some(part))
    }

    /// The places of the portraits' effects, the most important first.
    pub(super) fn places(&self) -> Vec<usize> {
        let size =
            |place: usize| self.portraits.iter().map(|all| all.effects[place].explained * all.variance).sum::<f64>();
        let mut places: Vec<usize> = (0..self.portraits[0].effects.len()).collect();
        places.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        places
    }

    /// With parts, each is told for the class that it moves most.
    pub(super) fn effects(&self, selected: &[bool]) -> Vec<Effect> {
        let largest = |place: usize| {
            let each = (0..self.portraits.len()).map(|part| self.effect(part, place));
            each.max_by(|a, b| a.change.mean.abs().total_cmp(&b.change.mean.abs()))
        };
        let is_selected = |&place: &usize| selected[self.portraits[0].effects[place].variable];
        self.places().into_iter().filter(is_selected).filter_map(largest).collect()
    }

    pub(super) fn profile(&self, part: usize, place: usize) -> Profile<'_> {
        let effect = &self.portraits[part].effects[place];
        let contrasts = self.design.contrasts.iter().filter(|own| own.variable == effect.variable);
        Profile::new(effect, self.predictors[effect.variable].1, contrasts, &*self.family, self.noise(part))
    }

    fn effect(&self, part: usize, place: usize) -> Effect {
        let (profile, variable) = (self.profile(part, place), self.portraits[part].effects[place].variable);
        let (direction, [from, to]) = headline(&profile);
        let Comparison { change, ratio: main_ratio } = profile.compare(from, to);
        let of_kind = |kind: Ratio| main_ratio.filter(|own| own.0 == kind).map(|own| own.1);
        let point = |level: &Level| Point { at: level.at.clone(), response: level.interval() };
        let changes: Vec<f64> = from.values.iter().zip(&to.values).map(|(from, to)| to - from).collect();
        let unit = self.family.unit();
        Effect {
            variable: self.predictors[variable].0.into(),
            direction: if change.lower <= 0.0 && change.upper >= 0.0 { Direction::Unclear } else { direction },
            from: from.at.clone(),
            to: to.at.clone(),
            allele: profile.allele.clone(),
            of: self.outcome(part),
            class: self.class(part),
            unit,
            change,
            mixing: Mixing::of(&changes, self.portraits[part].chains),
            ratio: matches!(unit, Unit::Rate | Unit::Time).then(|| to.over(from)),
            odds_ratio: of_kind(Ratio::Odds),
            hazard_ratio: of_kind(Ratio::Hazard),
            main_ratio,
            curve: profile.levels.iter().map(point).collect(),
            curves: Curves::of(&profile, [from, to], &self.data.columns()[variable], &self.design.observed),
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
        let rows = Rows { family: &*self.family, others: &found.others, noise: self.noise(part) };
        let height = |at: usize, line: usize| if is_turned { found.surface[line][at] } else { found.surface[at][line] };
        let (name, predictor) =
            (|variable: usize| self.predictors[variable].0.to_owned(), self.predictors[given.variable].1);
        let line = |place: usize| Line {
            given: predictor.label(given.grid[place].0),
            means: (0..along.grid.len()).map(|at| rows.outcome(height(at, place))).collect(),
        };
        Some(Interaction {
            variables: found.variables.map(name),
            strength: found.strength,
            p_value: (found.p_value * self.portraits.len() as f64).min(1.0),
            class: self.class(part),
            with: found.with.map(name),
            axes: [name(along.variable), name(given.variable)],
            at: along.grid.iter().map(|bin| self.predictors[along.variable].1.label(bin.0)).collect(),
            lines: lines(&given.grid, predictor.kind).into_iter().map(line).collect(),
        })
    }
}

/// The two values that a variable's effect is told between, and its direction.
pub(super) fn headline<'a>(profile: &'a Profile) -> (Direction, [&'a Level<'a>; 2]) {
    let (levels, ordered) = (&profile.levels, profile.ordered);
    let means: Vec<f64> = levels.iter().map(|level| level.interval().mean).collect();
    let between = |[from, to]: [&'a Level; 2]| match to.interval().mean > from.interval().mean {
        _ if ordered == 0 => (Direction::Differs, [from, to]),
        rises => (if rises { Direction::Rises } else { Direction::Falls }, [from, to]),
    };
    if let Some(asked) = profile.asked.first() {
        return between(asked.each_ref());
    }
    if let Some(reference) = profile.reference().filter(|_| ordered <= 2) {
        let gap = |&place: &usize| (means[place] - means[reference]).abs();
        let others = (0..levels.len()).filter(|&place| place != reference);
        return between(
            [reference, others.max_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0)].map(|own| &levels[own]),
        );
    }
    let (direction, from, to) = shape(&means, ordered, |place, sign| {
        let (values, ends) = (&levels[place].values, [0, ordered - 1].map(|end| &levels[end].values));
        let is_beyond = |&draw: &usize| ends.iter().all(|end| sign * (values[draw] - end[draw]) > 0.0);
        (0..values.len()).filter(is_beyond).count() as f64 >= (1.0 - TAIL / ordered as f64) * values.len() as f64
    });
    (direction, [&levels[from], &levels[to]])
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
