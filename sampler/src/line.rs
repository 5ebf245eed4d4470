//! A straight line in one column, which a chain may fit under its trees.

use crate::data::{Column, Kind, MAX_POSITION};

/// The first word of a line among a forest's words. No node starts with it.
const TAG: u32 = 3;
const STEEPEST: f32 = 1e12;

/// It adds a draw's slope times the height of a row's bin. A missing value has a height of 0.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub(crate) column: u32,
    pub(crate) heights: [i16; 256],
    /// In grid steps, for each draw.
    pub(crate) slopes: Vec<f32>,
}

impl Line {
    /// An ordered column has one, unless it is constant. A category has one for each level, which marks its rows.
    pub(crate) fn all_of(place: u32, column: &Column) -> Vec<Self> {
        if column.kind() != Kind::Categorical {
            return Vec::from_iter(Self::through_positions(place, column));
        }
        let marking = |(level, share): (u8, f64)| {
            let mut heights = [0; 256];
            heights[..column.positions().len()].fill((-share * f64::from(MAX_POSITION)) as i16);
            heights[usize::from(level)] += MAX_POSITION;
            Self { column: place, heights, slopes: Vec::new() }
        };
        column.occupied().into_iter().filter(|level| level.1 < 1.0).map(marking).collect()
    }

    fn through_positions(place: u32, column: &Column) -> Option<Self> {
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
        (positions[first] != positions[last]).then_some(Self { column: place, heights, slopes: Vec::new() })
    }

    pub(crate) fn write(&self, words: &mut Vec<u32>) {
        let used = self.heights.iter().rposition(|&height| height != 0).map_or(0, |last| last + 1);
        words.extend([TAG, self.column, used as u32]);
        words.extend(self.heights[..used].iter().map(|&height| i32::from(height) as u32));
        words.extend(self.slopes.iter().map(|slope| slope.to_bits()));
    }

    /// Takes one off the front of `words`.
    pub(crate) fn read(words: &mut &[u32], draws: usize) -> Option<Self> {
        let &[TAG, column, used] = words.split_off(..3)? else { return None };
        let mut heights = [0; 256];
        for (height, &word) in heights.get_mut(..used as usize)?.iter_mut().zip(words.split_off(..used as usize)?) {
            *height = (word as i32).try_into().ok()?;
        }
        let slopes: Vec<f32> = words.split_off(..draws)?.iter().copied().map(f32::from_bits).collect();
        slopes.iter().all(|slope| slope.abs() <= STEEPEST).then_some(Self { column, heights, slopes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::MISSING;

    #[test]
    fn empty_bins_lie_on_the_line_and_blanks_at_its_middle() {
        let column = Column::from_parts(Kind::Continuous, &[1, 4, MISSING], vec![0, -30, 0, 0, 30, 0]).unwrap();
        let mut line = Line::all_of(7, &column).remove(0);
        assert_eq!((&line.heights[..6], line.heights[255]), (&[-30, -30, -10, 10, 30, 30][..], 0));

        let mut words = Vec::new();
        line.slopes = vec![0.5, -2.0];
        line.write(&mut words);
        assert_eq!((Line::read(&mut &words[..], 2), Line::read(&mut &words[..], 3)), (Some(line), None));
    }
}
