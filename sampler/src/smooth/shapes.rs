//! The curves that one column's effect is a weighted sum of.
//!
//! They are functions of a row's rank, so neither skew nor outliers in the column matter.

use std::f64::consts::PI;
use std::rc::Rc;

use crate::data::{Column, Kind, MISSING};
use crate::math::dot;
use crate::math::lanewise::normal_quantile;

/// Prior variances, relative to the straight line's. Each wave after these has less again.
const LINE: f64 = 1.0;
const BOWL: f64 = 0.3;
const FIRST_WAVE: f64 = 0.2;
const ABSENCE: f64 = 0.25;
const LEVEL: f64 = 0.35;

/// A shape that rests on a few rows is scaled down to this, so that the prior expects little of it.
const LARGEST_VALUE: f64 = 5.0;

const REMEMBERED: usize = 32;

/// A value for each bin, with mean zero over the rows.
#[derive(Clone)]
pub(crate) struct Shape {
    pub(crate) values: [f32; 256],
    pub(crate) mean_square: f64,
    pub(crate) variance: f64,
}

/// The bins that have rows, each with its share of them.
type Occupied = Vec<(u8, f64)>;

pub(crate) fn occupied(column: &Column) -> Occupied {
    let mut counts = [0_u32; 256];
    column.bins().iter().for_each(|&bin| counts[usize::from(bin)] += 1);
    let rows = column.bins().len() as f64;
    (0..=u8::MAX).zip(counts).filter(|bin| bin.1 > 0).map(|(bin, count)| (bin, f64::from(count) / rows)).collect()
}

/// The middle of each bin among the observed rows, from 0 to 1. Missing rows are in the very middle.
pub(crate) fn mid_ranks(bins: &[(u8, f64)]) -> Vec<f64> {
    let observed: f64 = bins.iter().filter(|bin| bin.0 != MISSING).map(|bin| bin.1).sum();
    let mut below = 0.0;
    let rank = |&(bin, share): &(u8, f64)| {
        below += share;
        if bin == MISSING { 0.5 } else { (below - share / 2.0) / observed }
    };
    bins.iter().map(rank).collect()
}

/// How many curves were asked for, and on which bins.
type Key = (usize, Occupied);

/// The curves that were used last, the latest first. Columns without ties fill their bins alike, and so share them.
#[derive(Default)]
pub(crate) struct Shapes(Vec<(Key, Vec<Rc<Shape>>)>);

impl Shapes {
    /// The simplest first. An ordered column has at most `most`, and a category one for each level but the rarest.
    pub(crate) fn of(&mut self, column: &Column, most: usize) -> Vec<Rc<Shape>> {
        let bins = occupied(column);
        if column.kind() == Kind::Categorical {
            return levels(bins);
        }
        let key = (most, bins);
        let shapes = match self.0.iter().position(|entry| entry.0 == key) {
            Some(place) => self.0.remove(place).1,
            None => curves(&key.1, most),
        };
        self.0.truncate(REMEMBERED);
        self.0.insert(0, (key, shapes.clone()));
        shapes
    }
}

fn shape(bins: &[(u8, f64)], values: &[f64], variance: f64) -> Rc<Shape> {
    let mut shape = Shape { values: [0.0; 256], mean_square: 0.0, variance };
    for (&(bin, share), &value) in bins.iter().zip(values) {
        shape.values[usize::from(bin)] = value as f32;
        shape.mean_square += share * value * value;
    }
    Rc::new(shape)
}

fn levels(mut bins: Vec<(u8, f64)>) -> Vec<Rc<Shape>> {
    bins.sort_by(|a, b| b.1.total_cmp(&a.1));
    let indicator = |&(level, share): &(u8, f64)| {
        shape(&bins, &bins.iter().map(|bin| 2.0 * (f64::from(bin.0 == level) - share)).collect::<Vec<_>>(), LEVEL)
    };
    bins[..bins.len() - 1].iter().map(indicator).collect()
}

/// cos(π · turns · rank) from one turn up, with its prior variance. Each follows from the two before, as Chebyshev's do.
fn waves(ranks: &[f64], most: usize) -> impl Iterator<Item = (Vec<f64>, f64)> {
    let (mut first, mut last) = (Vec::new(), Vec::new());
    (1..=most as i32).map(move |turns| {
        if turns == 1 {
            first = ranks.iter().map(|rank| libm::cos(PI * rank)).collect();
            last = first.iter().map(|&first| [1.0, first]).collect();
        } else {
            last.iter_mut().zip(&first).for_each(|(two, first)| *two = [two[1], 2.0 * first * two[1] - two[0]]);
        }
        (last.iter().map(|two| two[1]).collect(), FIRST_WAVE / f64::from(turns * turns).min(f64::from(5 * turns)))
    })
}

/// A line and a bowl in the normal score, then ever faster waves in the rank, each made orthogonal to those before.
fn curves(bins: &[(u8, f64)], most: usize) -> Vec<Rc<Shape>> {
    let ranks = mid_ranks(bins);
    let scores: Vec<f64> = ranks.iter().map(|&rank| normal_quantile(rank as f32, (1.0 - rank) as f32).into()).collect();
    let absent: Vec<f64> = bins.iter().map(|bin| f64::from(bin.0 == MISSING)).collect();
    let absent = absent.contains(&1.0).then_some((absent, ABSENCE));
    let bowl = scores.iter().map(|score| score * score).collect();
    let candidates = [(scores, LINE)].into_iter().chain(absent).chain([(bowl, BOWL)]).chain(waves(&ranks, most));

    let (shares, mut weighted): (Vec<f64>, _) = (bins.iter().map(|bin| bin.1).collect(), vec![0.0; bins.len()]);
    let mut product = |a: &[f64], b: &[f64]| {
        weighted.iter_mut().zip(&shares).zip(a).for_each(|((weighted, share), a)| *weighted = share * a);
        dot(&weighted, b)
    };
    let (mut basis, mut shapes) = (vec![vec![1.0; bins.len()]], Vec::new());
    for (mut values, variance) in candidates {
        for earlier in &basis {
            let overlap = product(&values, earlier);
            values.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= overlap * earlier);
        }
        let length = product(&values, &values).sqrt();
        if length > 1e-4 {
            values.iter_mut().for_each(|value| *value /= length);
            let scale = LARGEST_VALUE / values.iter().fold(LARGEST_VALUE, |largest, value| largest.max(value.abs()));
            shapes.push(shape(bins, &values.iter().map(|value| scale * value).collect::<Vec<_>>(), variance));
            basis.push(values);
        }
        if shapes.len() == most.min(bins.len() - 1) {
            break;
        }
    }
    shapes
}
