use serde::{Deserialize, Serialize};

use super::column::{Column, Kind, MAX_POSITION, MISSING};
use crate::error::{Error, require};

/// The most cut points that a column may have.
pub const MAX_CUTS: usize = 254;

/// How to cut a column that has many distinct values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CutRule {
    /// An even grid, unless a twentieth of its bins would hold most rows.
    Auto,
    /// An even grid between the least and the greatest value.
    Even,
    /// Quantiles.
    Quantile,
}

/// A numeric column's cut points, in rising order. A value equal to a cut falls below it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>")]
pub struct Cuts(Vec<f64>);

impl TryFrom<Vec<f64>> for Cuts {
    type Error = Error;

    fn try_from(cuts: Vec<f64>) -> Result<Self, Error> {
        require(cuts.len() <= MAX_CUTS && cuts.is_sorted(), "cut points are too many or out of order")?;
        Ok(Self(cuts))
    }
}

impl Cuts {
    /// Chooses at most `count` cuts. Values that are not finite count as missing.
    pub fn choose(values: &[f64], rule: CutRule, count: usize) -> Self {
        let count = count.clamp(1, MAX_CUTS);
        let observed = || values.iter().copied().filter(|value| value.is_finite());
        if let Some(distinct) = few_distinct(observed(), count.max(3)) {
            return Self(distinct.windows(2).map(|pair| midpoint(pair[0], pair[1])).collect());
        }
        if rule != CutRule::Quantile {
            let even = Self::even(observed(), count);
            if rule == CutRule::Even || !even.crowds(values) {
                return even;
            }
        }
        Self::quantiles(&sorted(observed()), count)
    }

    fn even(values: impl Iterator<Item = f64>, count: usize) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        let parts = (count + 1) as f64;
        let step = high / parts - low / parts;
        Self((1..=count).map(|index| (low + index as f64 * step).min(high)).collect())
    }

    fn quantiles(sorted: &[f64], count: usize) -> Self {
        let mut cuts = Vec::new();
        // Sharing out the remaining rows keeps one heavily tied value from using up the cuts.
        let mut rest = sorted;
        while cuts.len() < count {
            let share = (rest.len() / (count + 1 - cuts.len())).max(1);
            let last = rest[share - 1];
            let mut end = share + rest[share..].iter().take_while(|&&x| x <= last).count();
            if end == rest.len() {
                end = rest.partition_point(|&x| x < last);
            }
            if end == 0 {
                break;
            }
            cuts.push(midpoint(rest[end - 1], rest[end]));
            rest = &rest[end..];
        }
        Self(cuts)
    }

    fn crowds(&self, values: &[f64]) -> bool {
        let mut counts = [0_usize; 256];
        self.bins(values).into_iter().for_each(|bin| counts[usize::from(bin)] += 1);
        let counts = &mut counts[..=self.0.len()];
        counts.sort_unstable();
        let fullest: usize = counts.iter().rev().take(counts.len().div_ceil(20)).sum();
        2 * fullest > counts.iter().sum()
    }

    /// The bin of one value.
    pub fn bin(&self, value: f64) -> u8 {
        if value.is_finite() { self.0.partition_point(|&cut| cut < value) as u8 } else { MISSING }
    }

    /// The same for many. Eight searches go in step, so that none waits for its own last comparison.
    fn bins(&self, values: &[f64]) -> Vec<u8> {
        let mut cuts = [f64::INFINITY; 256];
        cuts[..self.0.len()].copy_from_slice(&self.0);
        let ((groups, rest), mut bins) = (values.as_chunks::<8>(), Vec::with_capacity(values.len()));
        for group in groups {
            let (mut below, mut stride) = ([0_usize; 8], (self.0.len() + 1).next_power_of_two() / 2);
            while stride > 0 {
                for (below, &value) in below.iter_mut().zip(group) {
                    let is_above = cuts[(*below + stride - 1) % 256] < value;
                    *below = std::hint::select_unpredictable(is_above, *below + stride, *below);
                }
                stride /= 2;
            }
            bins.extend(
                below.iter().zip(group).map(|(&bin, value)| if value.is_finite() { bin as u8 } else { MISSING }),
            );
        }
        bins.extend(rest.iter().map(|&value| self.bin(value)));
        bins
    }

    /// Bins a column: binary if it has two values at most, and otherwise continuous.
    pub fn column(&self, values: &[f64]) -> Column {
        let bins = self.bins(values);
        let observed = values.iter().copied().filter(|value| value.is_finite());
        let kind = if few_distinct(observed, 3).is_some() { Kind::Binary } else { Kind::Continuous };
        Column::assemble(kind, &bins, self.positions(values, &bins))
    }

    fn positions(&self, values: &[f64], bins: &[u8]) -> Vec<i16> {
        // Dividing each term first keeps the sums finite for any input.
        let share = 0.25 / values.len() as f64;
        let mut totals = [(0.0, 0.0); 256];
        for (&bin, value) in bins.iter().zip(values) {
            let (sum, count) = &mut totals[usize::from(bin)];
            *sum += value * share;
            *count += 4.0 * share;
        }
        let totals = &totals[..=self.0.len()];
        let centre = totals.iter().map(|t| t.0).sum::<f64>() / totals.iter().map(|t| t.1).sum::<f64>();
        let offsets: Vec<f64> =
            totals.iter().map(|&(sum, count)| if count > 0.0 { sum / count - centre } else { 0.0 }).collect();
        let widest = offsets.iter().fold(f64::MIN_POSITIVE, |widest, offset| widest.max(offset.abs()));
        offsets.iter().map(|offset| (offset / widest * f64::from(MAX_POSITION)).round() as i16).collect()
    }
}

/// In the order of `f64::total_cmp`. Integers sort faster, and flipping a negative number's bits gives them that order.
fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let flip = |bits: i64| if bits < 0 { bits ^ i64::MAX } else { bits };
    let mut keys: Vec<i64> = values.map(|value| flip(value.to_bits() as i64)).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| f64::from_bits(flip(key) as u64)).collect()
}

/// The sorted distinct values, if there are fewer than `limit`.
fn few_distinct(values: impl Iterator<Item = f64> + Clone, limit: usize) -> Option<Vec<f64>> {
    // Values with different hashes differ, so the first rows of most columns settle it without a search.
    let mut is_taken = [false; 1 << 12];
    let hash = |value: f64| ((value + 0.0).to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 52) as usize;
    let first = values.clone().take(2 * limit);
    if first.filter(|&value| !std::mem::replace(&mut is_taken[hash(value)], true)).count() >= limit {
        return None;
    }
    let mut distinct: Vec<f64> = Vec::new();
    for value in values {
        let place = distinct.partition_point(|&known| known < value);
        if distinct.get(place) != Some(&value) {
            distinct.insert(place, value);
            if distinct.len() >= limit {
                return None;
            }
        }
    }
    Some(distinct)
}

/// Strictly below `high` even when the two are neighbouring floats.
fn midpoint(low: f64, high: f64) -> f64 {
    let middle = low.midpoint(high);
    if middle < high { middle } else { low }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_sort_as_numbers_do() {
        let rising = [f64::MIN, -2.5, -1.0, -5e-324, -0.0, 0.0, 5e-324, 1.0, f64::MAX];
        let shuffled = (0..9).map(|place| rising[place * 4 % 9]);
        assert!(sorted(shuffled).into_iter().map(f64::to_bits).eq(rising.map(f64::to_bits)));
    }

    fn ramp(rows: u32) -> Vec<f64> {
        (0..rows).map(f64::from).collect()
    }

    #[test]
    fn few_values_are_cut_at_midpoints() {
        let cuts = Cuts::choose(&[4.0, 1.0, f64::NAN, 2.0, 1.0], CutRule::Auto, 100);
        assert_eq!(cuts.0, [1.5, 3.0]);
        assert_eq!([1.0, 2.0, 4.0, f64::NAN].map(|x| cuts.bin(x)), [0, 1, 2, MISSING]);
    }

    #[test]
    fn many_values_get_an_even_grid_inside_their_range() {
        let cuts = Cuts::choose(&ramp(203), CutRule::Auto, 100);
        assert_eq!(cuts.0, (1..=100).map(|i| f64::from(2 * i)).collect::<Vec<_>>());
    }

    #[test]
    fn an_outlier_brings_quantile_cuts_unless_even_is_forced() {
        let mut values = ramp(1000);
        values[0] = 1e12;
        let fullest = |rule| {
            let column = Cuts::choose(&values, rule, 100).column(&values);
            (0..=100).map(|bin| column.bins().iter().filter(|&&b| b == bin).count()).max()
        };
        assert_eq!(fullest(CutRule::Auto), Some(10));
        assert_eq!(fullest(CutRule::Even), Some(999));
    }

    #[test]
    fn many_values_get_the_bins_that_each_would() {
        let mut values = vec![f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.0];
        values.extend(ramp(601).iter().map(|x| x / 2.0));
        for count in 0..=MAX_CUTS as u32 {
            let cuts = Cuts(ramp(count));
            assert!(cuts.bins(&values).into_iter().eq(values.iter().map(|&value| cuts.bin(value))), "{count}");
        }
    }

    #[test]
    fn a_tied_greatest_value_is_still_cut_off() {
        let mut values = ramp(150);
        values.resize(100_000, 500.0);
        let cuts = Cuts::choose(&values, CutRule::Auto, 100);
        assert!(cuts.bin(149.0) < cuts.bin(500.0));
    }

    #[test]
    fn extreme_values_give_valid_columns() {
        let mut values: Vec<f64> = ramp(200).iter().map(|x| x * 1e300).collect();
        values.extend([f64::MAX, f64::MIN]);
        for rule in [CutRule::Auto, CutRule::Even, CutRule::Quantile] {
            let cuts = Cuts::choose(&values, rule, 100);
            assert!(cuts.0.is_sorted() && cuts.0.iter().all(|cut| cut.is_finite()));
            let column = cuts.column(&values);
            assert_eq!(Column::from_parts(column.kind(), column.bins(), column.positions().to_vec()), Ok(column));
        }
    }
}
