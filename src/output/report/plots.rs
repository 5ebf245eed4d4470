//! The geometry of the report's pictures of the response and of effects. Positions are percentages of an axis.

use serde_json::{Value, json};

use super::percent;
use crate::design::Design;
use crate::family::Unit;
use crate::input::range;
use crate::output::Document;
use crate::output::effects::{Effect, Interaction};
use crate::output::sentences::{label, labels};
use crate::wording::{apart, brief};

const HISTOGRAM_BARS: f64 = 30.0;
/// Room at the right of an ordered axis, for the rows where the variable is missing.
const ROOM_FOR_MISSING: f64 = 0.78;
const MOST_DROPS: usize = 300;
const LABEL_CHARACTERS: usize = 36;

/// Levels often differ only at their ends, so the middle goes.
fn shortened(text: &str, room: usize) -> String {
    let letters: Vec<char> = text.chars().collect();
    if letters.len() <= room {
        return text.into();
    }
    letters[..room / 2].iter().chain(&['…']).chain(&letters[letters.len() - (room - 1) / 2..]).collect()
}

/// Round values from `low` to `high`, about `count` of them.
fn ticks(low: f64, high: f64, count: f64) -> Vec<f64> {
    let rough = (high - low) / count;
    let power = libm::pow(10.0, libm::log10(rough).floor());
    let step = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * power).into_iter().find(|&step| step >= 0.7 * rough);
    let Some(step) = step.filter(|step| step.is_normal()) else { return vec![low] };
    (0..12).map(|index| ((low / step).ceil() + f64::from(index)) * step + 0.0).filter(|&tick| tick <= high).collect()
}

pub(super) fn axis(low: f64, high: f64, count: f64, spell: impl Fn(f64) -> String) -> Vec<Value> {
    ticks(low, high, count)
        .into_iter()
        .map(|tick| json!({ "at": percent(tick, low, high), "label": spell(tick) }))
        .collect()
}

/// The positions of `values` along an axis, and its ticks. Numbers are to scale, and names evenly spaced.
fn along(values: &[&Value]) -> (Vec<f64>, Vec<Value>) {
    let numbers: Vec<f64> = values.iter().filter_map(|value| value.as_f64()).collect();
    if numbers.len() <= 2 {
        let positions: Vec<f64> =
            (0..values.len()).map(|place| percent(place as f64 + 0.5, 0.0, values.len() as f64)).collect();
        let room = (LABEL_CHARACTERS / values.len()).max(if values.len() > 4 { 12 } else { 0 });
        let tick = |(value, at): (&&Value, &f64)| json!({ "at": at, "label": shortened(&label(value), room), "slanted": values.len() > 4 });
        let ticks = values.iter().zip(&positions).map(tick).collect();
        return (positions, ticks);
    }
    let (low, high) = range(numbers.iter().copied());
    let has_missing = numbers.len() < values.len();
    let end = if has_missing { low + (high - low) / ROOM_FOR_MISSING } else { high };
    let tick = |tick: f64| json!({ "at": percent(tick, low, end), "label": apart(tick, high - low) });
    let missing = has_missing.then(|| json!({ "at": 97, "label": "missing" }));
    let positions = values.iter().map(|value| value.as_f64().map_or(97.0, |number| percent(number, low, end)));
    (positions.collect(), ticks(low, high, 3.5).into_iter().map(tick).chain(missing).collect())
}

/// An axis for the quantity that effects act on.
struct Upright {
    unit: Unit,
    ends: (f64, f64),
}

impl Upright {
    fn at(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.unit == Unit::Time { libm::log(value.max(f64::MIN_POSITIVE)) } else { value };
        percent(scaled(value), scaled(self.ends.0), scaled(self.ends.1))
    }

    fn ticks(&self) -> Vec<Value> {
        let (low, high) = self.ends;
        let mut values = ticks(low, high, 4.0);
        if self.unit == Unit::Time && high > 4.0 * low {
            let factors: &[f64] = if high > 40.0 * low { &[1.0] } else { &[1.0, 2.0, 5.0] };
            let powers = (0..12).map(|step| libm::pow(10.0, libm::log10(low).floor() + f64::from(step)));
            values = powers.flat_map(|power| factors.iter().map(move |factor| factor * power)).collect();
            values.retain(|value| (low..=high).contains(value));
        }
        let spell = |value| if self.unit == Unit::Chance { format!("{}%", brief(100.0 * value)) } else { brief(value) };
        values.into_iter().map(|value| json!({ "at": self.at(value), "label": spell(value) })).collect()
    }
}

/// The axes of curves of the share that outlasts each time, from `start` to `end`.
fn survival_axes(start: f64, end: f64) -> Value {
    json!({ "across": axis(start, end, 4.0, brief), "up": Upright { unit: Unit::Chance, ends: (0.0, 1.0) }.ticks() })
}

fn survival_line(curve: impl Iterator<Item = [f64; 2]>, start: f64, end: f64) -> Vec<Value> {
    curve.map(|[time, share]| json!({ "x": percent(time, start, end), "y": percent(share, 0.0, 1.0) })).collect()
}

pub(super) fn survival_curves(document: &Document) -> Vec<Value> {
    let plot = |effect: &Effect| {
        let (curves, given) = (effect.curves.as_ref()?, labels([&effect.from, &effect.to]));
        let (start, end) = (curves.survival[0].first()?[0], curves.survival[0].last()?[0]);
        let one = |place: usize| {
            let times = curves.survival[place].iter().zip(&curves.survival_bands[place]);
            let edge = |side: usize| times.clone().map(move |(point, ends)| [point[0], ends[side]]);
            json!({
                "given": given[place],
                "line": survival_line(curves.survival[place].iter().copied(), start, end),
                "band": survival_line(edge(0).chain(edge(1).rev()), start, end),
                "seen": survival_line(curves.kaplan_meier[place].iter().copied(), start, end),
            })
        };
        let mut plot = survival_axes(start, end);
        (plot["name"], plot["curves"]) = (json!(effect.variable), json!([one(0), one(1)]));
        Some(plot)
    };
    document.effects.iter().flatten().filter_map(plot).collect()
}

/// All on one scale, so that their sizes can be compared.
pub(super) fn effects(document: &Document, unit: Unit) -> Vec<Value> {
    let effects = document.effects.iter().flatten();
    let ends =
        effects.clone().flat_map(|effect| &effect.curve).flat_map(|point| [point.response.lower, point.response.upper]);
    let upright = Upright { unit, ends: range(ends) };
    let plot = |effect: &Effect| {
        let (xs, across) = along(&effect.curve.iter().map(|point| &point.at).collect::<Vec<_>>());
        let is_curve = effect.curve.iter().filter(|point| point.at.is_number()).count() > 2;
        let (mut curve, mut dots) = (Vec::new(), Vec::new());
        for (point, x) in effect.curve.iter().zip(xs) {
            let [y, bottom, top] =
                [point.response.mean, point.response.lower, point.response.upper].map(|y| upright.at(y));
            let list = if is_curve && point.at.is_number() { &mut curve } else { &mut dots };
            list.push(json!({ "x": x, "y": y, "bottom": bottom, "top": top, "label": label(&point.at) }));
        }
        json!({ "name": effect.variable, "class": effect.class, "across": across, "up": upright.ticks(), "curve": curve, "dots": dots })
    };
    effects.map(plot).collect()
}

pub(super) fn interactions(document: &Document, unit: Unit) -> Vec<Value> {
    let plot = |interaction: &Interaction| {
        let upright = Upright { unit, ends: range(interaction.lines.iter().flat_map(|line| &line.means).copied()) };
        let (xs, across) = along(&interaction.at.iter().collect::<Vec<_>>());
        let has_numbers = interaction.at.iter().any(Value::is_number);
        let lines = interaction.lines.iter().map(|line| {
            let point = |((x, &y), at): ((&f64, &f64), &Value)| {
                json!({ "x": x, "y": upright.at(y), "joined": at.is_number() || !has_numbers })
            };
            let points: Vec<Value> = xs.iter().zip(&line.means).zip(&interaction.at).map(point).collect();
            json!({ "given": label(&line.given), "points": points })
        });
        let (lines, up) = (lines.collect::<Vec<_>>(), upright.ticks());
        json!({ "found": interaction, "across": across, "up": up, "lines": lines })
    };
    document.interactions.iter().flatten().map(plot).collect()
}

/// The classes' counts, a survival curve, or a histogram without the extreme values.
pub(super) fn response(design: &Design) -> Value {
    let (all, family) = (&design.observed.values, design.family());
    if !family.classes().is_empty() {
        let class = |(code, name): (usize, &&str)| {
            let count = all.iter().filter(|&&value| value as usize == code).count();
            json!({ "name": name, "count": count, "share": percent(count as f64, 0.0, all.len() as f64) })
        };
        return json!({ "classes": family.classes().iter().enumerate().map(class).collect::<Vec<_>>() });
    }
    if let Some(survival) = family.survival() {
        let (start, end, drops) =
            (survival.origin(), survival.longest_time, design.observed.kaplan_meier(0..all.len()));
        let (mut corners, mut share) = (vec![[start, 1.0]], 1.0);
        for &[time, left] in drops.iter().rev().step_by(drops.len().div_ceil(MOST_DROPS)).rev() {
            corners.extend([[time, share], [time, left]]);
            share = left;
        }
        let mut plot = survival_axes(start, end);
        plot["line"] = survival_line(corners.into_iter(), start, end).into();
        return json!({ "survival": plot });
    }
    let mut values = all.clone();
    values.sort_unstable_by(f64::total_cmp);
    let quartiles = [1, 2, 3].map(|quarter| brief(values[(values.len() - 1) * quarter / 4]));
    // A few far values would squeeze all the others into one bar.
    let outside = values.len().div_ceil(100);
    let (low, high) = (values[outside], values[values.len() - 1 - outside]);
    values.retain(|&y| low >= high || (low - (high - low) / 2.0..=high + (high - low) / 2.0).contains(&y));
    let (least, greatest) = range(values.iter().copied());
    // Whole numbers get bars of whole widths, or some bars would hold more of them than others.
    let (low, width) = match (greatest - least) / HISTOGRAM_BARS {
        width if values.iter().all(|y| y.fract() == 0.0) => (least - 0.5, width.ceil().max(1.0)),
        width => (least, width * 1.0001),
    };
    let mut counts = vec![0_u32; ((greatest - low) / width).min(2.0 * HISTOGRAM_BARS) as usize + 1];
    let last = counts.len() - 1;
    values.iter().for_each(|y| counts[(((y - low) / width) as usize).min(last)] += 1);
    let most = f64::from(counts.iter().copied().max().unwrap_or(0));
    json!({
        "bars": counts.iter().map(|&count| percent(count.into(), 0.0, most)).collect::<Vec<_>>(),
        "across": axis(low, low + width * counts.len() as f64, 7.0, brief),
        "up": axis(0.0, most, 3.0, brief),
        "quartiles": quartiles,
        "hidden": all.len() - values.len(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_within_the_axis() {
        assert_eq!(ticks(18.5, 42.0, 4.0), [20.0, 25.0, 30.0, 35.0, 40.0]);
        assert_eq!(ticks(-3.0, 3.0, 3.0), [-2.0, 0.0, 2.0]);
        assert_eq!(ticks(7.0, 7.0, 4.0), [7.0]);
    }
}
