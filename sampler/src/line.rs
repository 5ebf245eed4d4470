//! A curve with its slope in each draw, as a forest keeps it.

use crate::curve::Factor;

/// The first word of a line among a forest's words, if it has one factor, and if not. No node starts with either.
const SINGLE: u32 = 3;
const PRODUCT: u32 = 4;
const STEEPEST: f32 = 1e12;

/// It adds a draw's slope times the product of its factors.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub(crate) factors: Vec<Factor>,
    /// In grid steps, for each draw.
    pub(crate) slopes: Vec<f32>,
}

impl Line {
    pub(crate) fn write(&self, words: &mut Vec<u32>) {
        match self.factors.len() {
            1 => words.push(SINGLE),
            count => words.extend([PRODUCT, count as u32]),
        }
        for Factor { column, heights } in &self.factors {
            words.extend([*column, heights.len() as u32]);
            words.extend(heights.iter().map(|&height| i32::from(height) as u32));
        }
        words.extend(self.slopes.iter().map(|slope| slope.to_bits()));
    }

    /// Takes one off the front of `words`.
    pub(crate) fn read(words: &mut &[u32], draws: usize) -> Option<Self> {
        let count = match *words.split_off_first()? {
            SINGLE => 1,
            PRODUCT => *words.split_off_first()?,
            _ => return None,
        };
        let factor = |_| {
            let &[column, used @ 0..=256] = words.split_off(..2)? else { return None };
            let heights = words.split_off(..used as usize)?.iter().map(|&word| (word as i32).try_into().ok());
            Some(Factor { column, heights: heights.collect::<Option<_>>()? })
        };
        let factors = (0..count).map(factor).collect::<Option<_>>()?;
        let slopes: Vec<f32> = words.split_off(..draws)?.iter().copied().map(f32::from_bits).collect();
        slopes.iter().all(|slope| slope.abs() <= STEEPEST).then_some(Self { factors, slopes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_any_number_of_factors_is_read_as_it_was_written() {
        for count in 0..3 {
            let factors = (0..count).map(|column| Factor { column, heights: vec![-30, 0, 30] }).collect();
            let (line, mut words) = (Line { factors, slopes: vec![0.5, -2.0] }, Vec::new());
            line.write(&mut words);
            assert_eq!((Line::read(&mut &words[..], 2), Line::read(&mut &words[..], 3)), (Some(line), None));
        }
    }
}
