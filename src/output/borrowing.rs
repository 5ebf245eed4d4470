//! Where a variable is not known, those that follow it speak for it, and their effects take in part of its own.

use bartsel_coordinator::{Correlations, Effect, Portrait};
use bartsel_sampler::{Column, Dataset, Kind};

/// An effect is in doubt if about this share of it is another's.
const MATERIAL: f64 = 0.1;
/// The square of a correlation's score must be more.
const BEYOND_CHANCE: f64 = 9.0;

/// A value that stands for unknown ones has this many times the rows of any other, in a column of at least so many bins.
const HEAPED: u32 = 4;
const FEWEST_BINS: usize = 20;
/// As a mean or a median, it has more than this share of the other rows on each side.
const BESIDE: f64 = 0.15;

pub(super) fn share_of(column: &Column, bin: u8) -> f64 {
    f64::from(column.counts()[usize::from(bin)]) / column.bins().len() as f64
}

/// The rows in each bin of a number that has enough bins to show a heap.
fn histogram(column: &Column) -> Option<Vec<u32>> {
    let bins = column.positions().len();
    (column.kind() == Kind::Continuous && !column.is_dosage() && bins >= FEWEST_BINS)
        .then(|| column.counts()[..bins].to_vec())
}

/// The share of rows that seem to hold a mean or a median that was written in place of blanks.
pub(super) fn filled_in(column: &Column) -> Option<f64> {
    let counts = histogram(column)?;
    let heap = (0..counts.len()).max_by_key(|&bin| counts[bin])?;
    let sides = [&counts[..heap], &counts[heap + 1..]];
    let [below, above] = sides.map(|side| f64::from(side.iter().sum::<u32>()));
    let stands_out = sides.into_iter().flatten().all(|&rows| HEAPED * rows <= counts[heap]);
    (stands_out && below.min(above) > BESIDE * (below + above)).then(|| share_of(column, heap as u8))
}

/// The share of its variance that lies beyond limits at which it seems to be cut off. For a normal number, that is about the
/// square of the share of rows at a limit. A heap at 0 is mostly real.
pub(super) fn cut_off(column: &Column, (least, greatest): (f64, f64)) -> Option<f64> {
    let counts = histogram(column)?;
    let last = counts.len() - 1;
    let fullest = counts[1..last].iter().max()?;
    let limits =
        [(0, least), (last, greatest)].into_iter().filter(|end| end.1 != 0.0 && counts[end.0] >= HEAPED * fullest);
    Some(limits.map(|end| share_of(column, end.0 as u8).powi(2)).sum())
}

/// The correlation of a number with its mean in each level of a category, less what chance gives.
fn told_by_levels(category: &Column, number: &Column) -> f64 {
    let (counts, mut sums, mut squares) = (category.counts(), [0.0; 256], 0.0);
    for (&level, &bin) in category.bins().iter().zip(number.bins()) {
        // Positions are centred.
        let position = number.positions().get(usize::from(bin)).map_or(0.0, |&own| f64::from(own));
        sums[usize::from(level)] += position;
        squares += position * position;
    }
    let between: f64 = sums.iter().zip(counts).map(|(sum, rows)| sum * sum / f64::from(rows.max(1))).sum();
    (between / squares.max(1.0) - category.positions().len() as f64 / number.bins().len() as f64).max(0.0).sqrt()
}

/// Each `selected` variable whose effect is in doubt, with the one that it owes most to. `hidden` gives the share of a
/// variable that is not known.
pub(super) fn borrowers(
    data: &Dataset,
    portrait: &Portrait,
    selected: &[bool],
    hidden: &dyn Fn(usize) -> Option<f64>,
) -> Vec<[usize; 2]> {
    let lenders = portrait.effects.iter().filter_map(|own| Some((own, hidden(own.variable)?)));
    let lenders: Vec<(&Effect, f64)> = lenders.filter(|lender| lender.1 > 0.0).collect();
    if lenders.is_empty() {
        return Vec::new();
    }
    let correlations = Correlations::new(data, &lenders.iter().map(|lender| lender.0.variable).collect::<Vec<_>>());
    let owing = |own: &Effect| {
        let debt = |(&(lender, share), r): (&(&Effect, f64), f64)| {
            let [theirs, ours] = [lender, own].map(|effect| &data.columns()[effect.variable]);
            let r = if theirs.kind() == Kind::Categorical { told_by_levels(theirs, ours) } else { r };
            let r = if r * r * correlations.rows() as f64 > BEYOND_CHANCE { r } else { 0.0 };
            // Blanks weaken both the correlation and the lender's effect.
            (lender.variable, share / (1.0 - share) * r.abs() * (lender.explained / own.explained).sqrt())
        };
        let debts = lenders.iter().zip(correlations.with(own.variable)).map(debt);
        let largest = debts.filter(|debt| debt.0 != own.variable).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (largest.1 >= MATERIAL).then_some([own.variable, largest.0])
    };
    portrait.effects.iter().filter(|own| selected[own.variable]).filter_map(owing).collect()
}
