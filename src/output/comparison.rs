//! The outcome at some values of one variable, and how any two of them compare.

use bartsel_coordinator::Effect;
use bartsel_sampler::{Kind, MISSING};
use serde::Serialize;
use serde_json::Value;

use super::averaging::Rows;
use crate::design::{Contrast, Predictor};
use crate::family::{Family, Ratio};

/// Intervals leave this share of the draws at each end.
pub(super) const TAIL: f64 = 0.025;

#[derive(Clone, Copy, Serialize)]
pub(super) struct Interval {
    pub(super) mean: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Interval {
    pub(super) fn of(draws: impl Iterator<Item = f64>) -> Self {
        let mut draws: Vec<f64> = draws.collect();
        draws.sort_unstable_by(f64::total_cmp);
        let outside = (TAIL * draws.len() as f64) as usize;
        let mean = draws.iter().sum::<f64>() / draws.len() as f64;
        Self { mean, lower: draws[outside], upper: draws[draws.len() - 1 - outside] }
    }

    /// Its mean is geometric, so that turning a ratio over turns its mean over.
    fn of_ratios(draws: impl Iterator<Item = f64>) -> Self {
        let Self { mean, lower, upper } = Self::of(draws.map(|ratio| libm::log(ratio.clamp(1e-100, 1e100))));
        Self { mean: libm::exp(mean), lower: libm::exp(lower), upper: libm::exp(upper) }
    }
}

/// One value of the variable.
pub(super) struct Level<'a> {
    /// A number, or the name of a level.
    pub(super) at: Value,
    pub(super) bin: u8,
    /// Of the rows.
    share: f64,
    /// All of them, if they had it.
    pub(super) rows: Rows<'a>,
    /// In each draw, the fitted function and the outcome.
    pub(super) fits: Vec<f64>,
    pub(super) values: Vec<f64>,
}

impl Level<'_> {
    pub(super) fn interval(&self) -> Interval {
        Interval::of(self.values.iter().copied())
    }

    /// What must be added to the fit of `other` for this one's rows to have its chance.
    fn matching(&self, other: &Level) -> f64 {
        let fit = other.fits.iter().sum::<f64>() / other.fits.len() as f64;
        let (wanted, mut added) = (other.rows.outcome(fit), 0.0);
        for step in std::iter::successors(Some(2.0_f64), |step| Some(step / 2.0)).take(30) {
            added += step.copysign(wanted - self.rows.outcome(fit + added));
        }
        added
    }

    pub(super) fn over(&self, other: &Level) -> Interval {
        Interval::of_ratios(
            self.values.iter().zip(&other.values).map(|(own, other)| own / other.max(f64::MIN_POSITIVE)),
        )
    }
}

pub(super) struct Comparison {
    pub(super) change: Interval,
    pub(super) ratio: Option<(Ratio, Interval)>,
}

pub(super) struct Profile<'a> {
    pub(super) family: &'a dyn Family,
    /// Those of its curve. The first `ordered` are in order.
    pub(super) levels: Vec<Level<'a>>,
    pub(super) ordered: usize,
    /// The ends of each contrast that the user asked for.
    pub(super) asked: Vec<[Level<'a>; 2]>,
    /// A variant's allele, if `asked` stands for one more copy of it.
    pub(super) allele: Option<String>,
}

/// For each draw, the intercept and the slope of the least-squares line through the fits at two or more numbers.
fn line_through(levels: &[Level]) -> Option<Vec<[f64; 2]>> {
    let at: Vec<f64> =
        levels.iter().map(|level| level.at.as_f64()).collect::<Option<_>>().filter(|_| levels.len() > 1)?;
    let total: f64 = levels.iter().map(|level| level.share).sum();
    let mean =
        |of: &dyn Fn(usize) -> f64| (0..levels.len()).map(|place| levels[place].share * of(place)).sum::<f64>() / total;
    let centre = mean(&|place| at[place]);
    let variance = mean(&|place| (at[place] - centre).powi(2));
    let of_draw = |draw: usize| {
        let slope = mean(&|place| (at[place] - centre) * levels[place].fits[draw]) / variance;
        [mean(&|place| levels[place].fits[draw]) - slope * centre, slope]
    };
    Some((0..levels[0].fits.len()).map(of_draw).collect())
}

/// Between rows that are otherwise alike, pooled over all such pairs (Mantel and Haenszel 1959). Where the effect differs
/// from row to row, it is that of an even effect that would change the chance as much.
fn odds_ratios<'a>(from: &'a Level, to: &'a Level) -> impl Iterator<Item = f64> {
    let (up, down) = (from.matching(to), to.matching(from));
    from.fits.iter().zip(&to.fits).map(move |(&low, &high)| {
        let rising = from.rows.discordance(high + up, low) + to.rows.discordance(high, low + down);
        rising / (from.rows.discordance(low, high + up) + to.rows.discordance(low + down, high))
    })
}

impl<'a> Profile<'a> {
    pub(super) fn new<'c>(
        effect: &'a Effect,
        predictor: &Predictor,
        contrasts: impl Iterator<Item = &'c Contrast>,
        family: &'a dyn Family,
        noise: f64,
    ) -> Self {
        let ordered = effect.grid.iter().filter(|bin| bin.0 != MISSING && predictor.kind != Kind::Categorical).count();
        let mut profile = Self { family, levels: Vec::new(), ordered, asked: Vec::new(), allele: None };
        let marks = effect.marks.iter().map(|mark| (mark.0, 0.0));
        let bins: Vec<(u8, f64)> = effect.grid.iter().copied().chain(marks).collect();
        let level = |at: Value, place: usize, fits: Vec<f64>| {
            let ((bin, share), rows) = (bins[place], Rows { family, others: &effect.others[place], noise });
            Level { at, bin, share, rows, values: rows.outcomes(&fits), fits }
        };
        for (place, &bin) in effect.grid.iter().enumerate() {
            profile.levels.push(level(
                predictor.label(bin.0),
                place,
                effect.draws.iter().map(|draw| draw[place]).collect(),
            ));
        }
        let firsts = (effect.grid.len()..).step_by(2);
        for ((contrast, marks), first) in contrasts.zip(effect.marks.as_chunks::<2>().0).zip(firsts) {
            let end = |end: usize| level(contrast.ends[end].0.clone(), first + end, marks[end].1.clone());
            profile.asked.push([end(0), end(1)]);
        }
        if let Some(variant) = predictor.sense.variant.as_ref().filter(|_| profile.asked.is_empty())
            && let Some(line) = line_through(&profile.levels[..ordered])
        {
            // From none to one, unless nearly all have a copy.
            let copies = profile.levels[0].at.as_f64().unwrap_or(0.0).round().min(1.0);
            let end = |end: usize| {
                let copies = copies + end as f64;
                level(copies.into(), end, line.iter().map(|[start, slope]| start + slope * copies).collect())
            };
            (profile.asked, profile.allele) = (vec![[end(0), end(1)]], Some(variant.allele.clone()));
        }
        profile
    }

    /// The place of the commonest level, if the variable has named ones. Blanks are no reference.
    pub(super) fn reference(&self) -> Option<usize> {
        let places = (0..self.levels.len()).filter(|&place| self.levels[place].at != "missing");
        let commonest = places.min_by(|&a, &b| self.levels[b].share.total_cmp(&self.levels[a].share));
        commonest.filter(|_| self.levels.iter().all(|level| level.at.is_string()))
    }

    pub(super) fn compare(&self, from: &Level, to: &Level) -> Comparison {
        let fits = || from.fits.iter().zip(&to.fits).map(|(&from, &to)| [from, to]);
        let ratio = |kind| match kind {
            Ratio::Odds => Interval::of_ratios(odds_ratios(from, to)),
            Ratio::Hazard => Interval::of_ratios(fits().map(|[from, to]| libm::exp(to - from))),
            _ => to.over(from),
        };
        let change = Interval::of(from.values.iter().zip(&to.values).map(|(from, to)| to - from));
        Comparison { change, ratio: self.family.ratio().map(|kind| (kind, ratio(kind))) }
    }
}
