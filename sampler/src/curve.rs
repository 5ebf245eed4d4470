//! A fixed function of a few columns, which a chain may fit under its trees.

use serde::{Deserialize, Serialize};

use crate::data::{Column, Kind, MAX_POSITION};

/// A smooth model joins no more variables than this.
const MOST_FACTORS: usize = 3;

/// A function of one column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Factor {
    /// Its place.
    pub column: u32,
    /// For each bin. Any later bin has a height of 0.
    pub heights: Vec<i16>,
}

/// A product of factors. With none it is a constant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    /// In rising order of their columns.
    pub factors: Vec<Factor>,
    /// The prior variance of what it adds to the fit, relative to a straight line's.
    pub variance: f32,
}

impl Factor {
    /// One in proportion to `values`, which has one for each bin.
    pub fn like(column: u32, values: &[f32; 256]) -> Self {
        let largest = values.iter().fold(f32::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        Self::new(column, &values.map(|value| (value / largest * f32::from(MAX_POSITION)).round() as i16))
    }

    fn new(column: u32, heights: &[i16; 256]) -> Self {
        let used = heights.iter().rposition(|&height| height != 0).map_or(0, |last| last + 1);
        Self { column, heights: heights[..used].to_vec() }
    }

    #[inline(always)]
    pub(crate) fn at(&self, bin: u8) -> i16 {
        self.heights.get(usize::from(bin)).copied().unwrap_or(0)
    }
}

/// Writes the product of `factors` at each row. `bins_of` gives a column's bins.
#[inline(always)]
pub(crate) fn fill_heights<'a>(factors: &[Factor], bins_of: impl Fn(u32) -> &'a [u8], heights: &mut [i16]) {
    heights.fill(MAX_POSITION);
    for factor in factors {
        for (height, &bin) in heights.iter_mut().zip(bins_of(factor.column)) {
            *height = (i32::from(*height) * i32::from(factor.at(bin)) / i32::from(MAX_POSITION)) as i16;
        }
    }
}

impl Curve {
    /// Whether one that came from a peer suits this many columns.
    pub fn is_sound(&self, width: usize) -> bool {
        let is_sound = |factor: &Factor| {
            let is_low = |height: &i16| (-MAX_POSITION..=MAX_POSITION).contains(height);
            (factor.column as usize) < width && factor.heights.len() <= 256 && factor.heights.iter().all(is_low)
        };
        self.factors.len() <= MOST_FACTORS
            && self.factors.is_sorted_by(|a, b| a.column < b.column)
            && self.factors.iter().all(is_sound)
            && (1e-9..=1e3).contains(&self.variance)
    }

    /// An ordered column has one straight line, unless it is constant. A category has one for each level, which marks its
    /// rows. A missing value has a height of 0.
    pub(crate) fn lines_of(place: u32, column: &Column) -> Vec<Self> {
        let line = |heights| Self { factors: vec![Factor::new(place, &heights)], variance: 1.0 };
        if column.kind() != Kind::Categorical {
            return Vec::from_iter(through_positions(column).map(line));
        }
        let marking = |(level, share): (u8, f64)| {
            let mut heights = [0; 256];
            heights[..column.positions().len()].fill((-share * f64::from(MAX_POSITION)) as i16);
            heights[usize::from(level)] += MAX_POSITION;
            line(heights)
        };
        column.occupied().into_iter().filter(|level| level.1 < 1.0).map(marking).collect()
    }
}

fn through_positions(column: &Column) -> Option<[i16; 256]> {
    let (positions, counts, mut heights) = (column.positions(), column.counts(), [0; 256]);
    let filled: Vec<usize> = (0..positions.len()).filter(|&bin| counts[bin] > 0).collect();
    let (&first, &last) = filled.first().zip(filled.last())?;
    // A new row may fall in a bin that no training row did.
    heights[..first].fill(positions[first]);
    heights[last..positions.len()].fill(positions[last]);
    for pair in filled.windows(2) {
        let (start, rise) = (i32::from(positions[pair[0]]), i32::from(positions[pair[1]] - positions[pair[0]]));
        let between = &mut heights[pair[0]..pair[1]];
        let steps = between.len() as i32;
        (0..).zip(between).for_each(|(step, height)| *height = (start + rise * step / steps) as i16);
    }
    (positions[first] != positions[last]).then_some(heights)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::MISSING;

    #[test]
    fn empty_bins_lie_on_the_line_and_blanks_at_its_middle() {
        let column = Column::from_parts(Kind::Continuous, &[1, 4, MISSING], vec![0, -30, 0, 0, 30, 0]).unwrap();
        let line = &Curve::lines_of(7, &column)[0].factors[0];
        assert_eq!((&line.heights[..], line.at(MISSING)), (&[-30, -30, -10, 10, 30, 30][..], 0));
    }

    #[test]
    fn a_curve_is_unsound_if_any_part_is_out_of_bounds_or_of_order() {
        let is_sound = |columns: &[u32], heights: &[i16], variance| {
            let factors = columns.iter().map(|&column| Factor { column, heights: heights.into() }).collect();
            Curve { factors, variance }.is_sound(5)
        };
        assert!(is_sound(&[], &[], 1.0) && is_sound(&[0, 1, 4], &[-MAX_POSITION; 256], 0.1));
        assert!([&[5][..], &[1, 1], &[2, 1], &[0, 1, 2, 3]].iter().all(|columns| !is_sound(columns, &[1], 1.0)));
        assert!(!is_sound(&[0], &[i16::MIN], 1.0) && !is_sound(&[0], &[1; 257], 1.0));
        assert!([0.0, f32::NAN, f32::INFINITY].into_iter().all(|variance| !is_sound(&[0], &[1], variance)));
    }
}
