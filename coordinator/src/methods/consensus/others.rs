//! A chance or a rate bends with the fit, so a variable's effect on it depends on what the others add, row by row.

/// So many lose under a hundredth of a normal law's variance.
const CELLS: usize = 24;

/// What the other variables add to the fitted function, beyond its mean.
#[derive(Clone, Debug, PartialEq)]
#[doc(hidden)]
pub struct Others {
    /// Each has an amount and its share of the rows.
    cells: Vec<[f64; 2]>,
}

impl Others {
    /// Sorts a sample of amounts into cells of equal width, which keeps a rare and large one apart.
    pub(super) fn of(sample: &[f64]) -> Self {
        let [low, high] = [f64::min, f64::max].map(|end| sample.iter().copied().reduce(end).unwrap_or(0.0));
        let (count, mut sums) = (sample.len() as f64, [[0.0; 2]; CELLS]);
        for amount in sample {
            let [sum, rows] = &mut sums[(((amount - low) / (high - low) * CELLS as f64) as usize).min(CELLS - 1)];
            (*sum, *rows) = (*sum + amount, *rows + 1.0);
        }
        let (centre, filled) = (sample.iter().sum::<f64>() / count, sums.into_iter().filter(|cell| cell[1] > 0.0));
        Self { cells: filled.map(|[sum, rows]| [sum / rows - centre, rows / count]).collect() }
    }

    /// The mean over rows of a function of the amount.
    pub fn mean(&self, of: impl Fn(f64) -> f64) -> f64 {
        self.cells.iter().map(|&[amount, share]| share * of(amount)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rare_large_amount_keeps_its_weight_in_a_rate() {
        let sample: Vec<f64> = (0..400).map(|row| if row == 0 { 7.98 } else { -0.02 }).collect();
        let exact = sample.iter().map(|amount| amount.exp()).sum::<f64>() / 400.0;
        assert!((Others::of(&sample).mean(f64::exp) - exact).abs() < 1e-9);
        assert_eq!(Others::of(&[3.0; 5]).mean(f64::exp), 1.0);
    }
}
