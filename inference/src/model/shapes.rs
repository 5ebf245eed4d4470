//! The curves that one column's effect is a weighted sum of.
//!
//! They are functions of a row's rank, so neither skew nor outliers in the column matter; only a dosage is taken as it is.
//! A blank has the value 0 in each, so that they speak of the column's values alone.

use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::rc::Rc;

use bartsel_sampler::Kernel;
use bartsel_sampler::math::{probits, sum_of_lanes};
use bartsel_sampler::{Column, Kind, MISSING, STEPS_PER_COPY};

use crate::TUNING;

const REMEMBERED: usize = 32;
/// From more values than any curve can follow, to as many as a category may have.
const CODES: RangeInclusive<usize> = 8..=128;
/// How many times the usual prior variance the levels of a strong category have.
const STRONG: f64 = 10.0;

/// A value for each bin, with mean zero over the rows.
#[derive(Clone)]
pub(crate) struct Shape {
    pub(super) values: [f32; 256],
    pub(crate) mean_square: f64,
    pub(crate) variance: f64,
    /// Whether only the first three bins have a value, as with genotypes.
    is_short: bool,
}

impl Shape {
    /// Gives `change` each of `targets` with the value of its bin.
    #[inline(always)]
    pub(crate) fn apply(&self, bins: &[u8], targets: &mut [f32], change: impl Fn(f32, f32) -> f32) {
        let (rows, &[first, second, third, ..]) = (targets.iter_mut().zip(bins), &self.values);
        if !self.is_short {
            return rows.for_each(|(target, &bin)| *target = change(*target, self.values[usize::from(bin)]));
        }
        // Comparisons vectorise, and a look-up does not.
        let only = |is_so: bool, value: f32| value.to_bits() & u32::from(is_so).wrapping_neg();
        for (target, &bin) in rows {
            *target =
                change(*target, f32::from_bits(only(bin == 0, first) | only(bin == 1, second) | only(bin == 2, third)));
        }
    }
}

/// The rows in each bin.
type Counts = [u32; 256];

/// In a column of ticks and blanks, a blank is a value.
fn has_blanks(bins: &[(u8, f64)]) -> bool {
    matches!(bins, [_, _, .., (MISSING, _)])
}

/// A column that marks the blank rows of this one, if it has any.
pub(crate) fn blanks_of(column: &Column) -> Option<Column> {
    let marks = || column.bins().iter().map(|&bin| u8::from(bin == MISSING)).collect::<Vec<_>>();
    let is_gappy = column.has_missing() && has_blanks(&column.occupied());
    is_gappy.then(|| Column::from_parts(Kind::Binary, &marks(), vec![0; 2]).ok())?
}

/// Whether its numbers may be labels, as those of sites are: it has too many values for a curve, and most of them fill several
/// rows. If those were copies of one row, with one `y`, any column would be a label for it.
pub(crate) fn is_coded(column: &Column, y: &[f32]) -> bool {
    let values = column.positions().len();
    if column.kind() != Kind::Continuous || column.is_dosage() || !CODES.contains(&values) {
        return false;
    }
    let (counts, mut ranges) = (column.counts(), [(f32::MAX, f32::MIN); 256]);
    for (&bin, &y) in column.bins().iter().zip(y) {
        let range = &mut ranges[usize::from(bin)];
        *range = (range.0.min(y), range.1.max(y));
    }
    let is_group = |&bin: &usize| f64::from(counts[bin]) >= TUNING.fewest_rows && ranges[bin].0 < ranges[bin].1;
    2 * (0..values).filter(is_group).count() > values
}

/// A level for each value of a number that `is_coded`. A category has those already, and gets them with a wider prior: what
/// the usual one leaves of a strong effect would go to any number that is fixed within its levels.
pub(super) fn codes(column: &Column, y: &[f32]) -> Vec<Rc<Shape>> {
    let mut bins = column.occupied();
    bins.retain(|bin| bin.0 != MISSING);
    match column.kind() {
        Kind::Categorical => levels(bins, STRONG * TUNING.curve_variance),
        _ if is_coded(column, y) => levels(bins, TUNING.curve_variance),
        _ => Vec::new(),
    }
}

/// The middle of each bin, from 0 to 1.
fn mid_ranks(bins: &[(u8, f64)]) -> Vec<f64> {
    let (total, mut below) = (bins.iter().map(|bin| bin.1).sum::<f64>(), 0.0);
    let rank = |&(_, share): &(u8, f64)| {
        below += share;
        (below - share / 2.0) / total
    };
    bins.iter().map(rank).collect()
}

/// How many curves were asked for, and on which bins.
type Key = (usize, Box<Counts>);

/// The curves that were used last, the latest first. Columns without ties fill their bins alike, and so share them.
#[derive(Default)]
pub(crate) struct Shapes(Vec<(Key, Vec<Rc<Shape>>)>);

impl Shapes {
    /// The simplest first. An ordered column has at most `most`, and a category one for each level but the rarest.
    pub(crate) fn of(&mut self, column: &Column, most: usize, kernel: Kernel) -> Vec<Rc<Shape>> {
        if column.kind() == Kind::Categorical {
            return levels(column.occupied(), TUNING.curve_variance);
        }
        if column.is_dosage() {
            return copies(column.occupied(), most);
        }
        let counts = column.counts();
        // Unlike columns differ early, and a short comparison needs no call.
        let is_same = |key: &Key| key.0 == most && key.1[..8] == counts[..8] && *key.1 == counts;
        let (key, shapes) = match self.0.iter().position(|entry| is_same(&entry.0)) {
            Some(place) => self.0.remove(place),
            None => {
                let mut bins = column.shares_of(&counts);
                if has_blanks(&bins) {
                    bins.pop();
                }
                let shapes = kernel.vectorize(
                    #[inline(always)]
                    || curves(&bins, most),
                );
                ((most, Box::new(counts)), shapes)
            }
        };
        self.0.truncate(REMEMBERED);
        self.0.insert(0, (key, shapes.clone()));
        shapes
    }
}

fn shape(bins: &[(u8, f64)], values: &[f64], variance: f64) -> Rc<Shape> {
    let (mut by_bin, mut mean_square) = ([0.0; 256], 0.0);
    for (&(bin, share), &value) in bins.iter().zip(values) {
        by_bin[usize::from(bin)] = value as f32;
        mean_square += share * value * value;
    }
    Rc::new(Shape { values: by_bin, mean_square, variance, is_short: bins.iter().all(|bin| bin.0 < 3) })
}

fn levels(mut bins: Vec<(u8, f64)>, variance: f64) -> Vec<Rc<Shape>> {
    bins.sort_by(|a, b| b.1.total_cmp(&a.1));
    let observed: f64 = bins.iter().map(|bin| bin.1).sum();
    let indicator = |&(level, share): &(u8, f64)| {
        let value = |bin: &(u8, f64)| 2.0 * (f64::from(bin.0 == level) - share / observed);
        shape(&bins, &bins.iter().map(value).collect::<Vec<_>>(), variance)
    };
    bins[..bins.len() - 1].iter().map(indicator).collect()
}

/// A line and a bowl in the number of copies, as whole calls have.
fn copies(mut bins: Vec<(u8, f64)>, most: usize) -> Vec<Rc<Shape>> {
    if has_blanks(&bins) {
        bins.pop();
    }
    let mut basis = Basis::new(&bins, most);
    for (power, variance) in [(1, 1.0), (2, TUNING.curve_variance)].into_iter().take(most.min(bins.len() - 1)) {
        let value = |&(bin, _): &(u8, f64)| (f64::from(bin) / f64::from(STEPS_PER_COPY)).powi(power);
        basis.add(&bins.iter().map(value).collect::<Vec<_>>(), variance);
    }
    basis.shapes
}

/// The shapes so far, each made orthogonal to those before.
struct Basis<'a> {
    bins: &'a [(u8, f64)],
    shares: Vec<f64>,
    /// The constant and then each shape, at length 1.
    units: Vec<f64>,
    scratch: Vec<f64>,
    shapes: Vec<Rc<Shape>>,
}

impl<'a> Basis<'a> {
    fn new(bins: &'a [(u8, f64)], most: usize) -> Self {
        let mut units = Vec::with_capacity((most + 2) * bins.len());
        units.resize(bins.len(), 1.0);
        let observed: f64 = bins.iter().map(|bin| bin.1).sum();
        let (shares, scratch) = (bins.iter().map(|bin| bin.1 / observed).collect(), vec![0.0; bins.len()]);
        Self { bins, shares, units, scratch, shapes: Vec::with_capacity(most) }
    }

    /// Makes a shape of what is new in `values`, if anything is.
    #[inline(always)]
    fn add(&mut self, values: &[f64], variance: f64) {
        let Self { bins, shares, units, scratch, shapes } = self;
        let start = units.len();
        units.extend_from_slice(values);
        let (earlier, values) = units.split_at_mut(start);
        for earlier in earlier.chunks(bins.len()) {
            let overlap = mean_product(shares, values, earlier);
            values.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= overlap * earlier);
        }
        let length = mean_product(shares, values, values).sqrt();
        if length > 1e-4 {
            values.iter_mut().for_each(|value| *value /= length);
            // A shape that rests on a few rows is scaled down, so that the prior expects little of it.
            // Positive numbers are in the order of their bits, and a maximum of integers vectorises.
            let largest =
                values.iter().fold(TUNING.largest_value.to_bits(), |most, value| most.max(value.abs().to_bits()));
            let scale = TUNING.largest_value / f64::from_bits(largest);
            scratch.iter_mut().zip(&*values).for_each(|(scaled, value)| *scaled = scale * value);
            shapes.push(shape(bins, scratch, variance));
        } else {
            units.truncate(start);
        }
    }
}

/// The `dot` of `shares` times `left` with `right`, to the bit.
#[inline(always)]
fn mean_product(shares: &[f64], left: &[f64], right: &[f64]) -> f64 {
    let [shares, left, right] = [shares, left, right].map(<[f64]>::as_chunks::<8>);
    let mut lanes = [0.0; 8];
    for ((shares, left), right) in shares.0.iter().zip(left.0).zip(right.0) {
        for lane in 0..8 {
            lanes[lane] += shares[lane] * left[lane] * right[lane];
        }
    }
    let rest: f64 = shares.1.iter().zip(left.1).zip(right.1).map(|((share, left), right)| share * left * right).sum();
    rest + sum_of_lanes(lanes)
}

/// A line and a bowl in the normal score, then ever faster waves in the rank.
#[inline(always)]
fn curves(bins: &[(u8, f64)], most: usize) -> Vec<Rc<Shape>> {
    let (ranks, wanted, mut basis) = (mid_ranks(bins), most.min(bins.len() - 1), Basis::new(bins, most));
    let mut scores = probits(&ranks);
    basis.add(&scores, 1.0);
    if basis.shapes.len() < wanted {
        scores.iter_mut().for_each(|score| *score *= *score);
        basis.add(&scores, TUNING.curve_variance);
    }
    if basis.shapes.len() < wanted {
        // Each wave is cos(π · turns · rank), and follows from the two before, as Chebyshev's polynomials do.
        let first: Vec<f64> = ranks.iter().map(|rank| libm::cos(PI * rank)).collect();
        let (mut before, mut wave) = (vec![1.0; bins.len()], first.clone());
        for turns in 1..=most as i32 {
            basis.add(&wave, TUNING.curve_variance / f64::from(turns * (turns + 1)));
            if basis.shapes.len() == wanted {
                break;
            }
            for ((before, wave), first) in before.iter_mut().zip(&mut wave).zip(&first) {
                (*before, *wave) = (*wave, 2.0 * first * *wave - *before);
            }
        }
    }
    basis.shapes
}
