//! Drawing a variable by its split weight.

/// The least odds that a rule tries a covariate. No prior on the candidates changes them.
pub(crate) const COVARIATE_ODDS: f64 = 0.5;

pub(crate) struct SplitWeights {
    variables: u64,
    /// Running totals, or empty while all weights are equal.
    cumulative: Vec<u64>,
}

impl SplitWeights {
    pub(crate) fn new(weights: &[f64]) -> Self {
        let mut table = Self { variables: weights.len() as u64, cumulative: Vec::new() };
        if weights.iter().any(|&weight| weight != weights[0]) {
            let largest = weights.iter().copied().fold(0.0, f64::max);
            table.replace(weights.iter().map(|weight| ((weight / largest * f64::from(u32::MAX)) as u32).max(1)));
        }
        table
    }

    /// Takes one weight for each variable, not all zero.
    #[inline(always)]
    pub(crate) fn replace(&mut self, weights: impl Iterator<Item = u32>) {
        self.cumulative.resize(self.variables as usize, 0);
        let mut total = 0;
        for (slot, weight) in self.cumulative.iter_mut().zip(weights) {
            total += u64::from(weight);
            *slot = total;
        }
    }

    /// Makes the variables from `first` on share `odds` times the weight of those before.
    pub(crate) fn fix_from(&mut self, first: usize, odds: f64) {
        let (before, rest) = self.cumulative.split_at_mut(first);
        let (total, count) = (before[first - 1], rest.len() as f64);
        for (taken, slot) in (1..).zip(rest) {
            *slot = total + (total as f64 * odds * f64::from(taken) / count) as u64;
        }
    }

    /// Maps a random word to a variable.
    #[inline(always)]
    pub(crate) fn choose(&self, word: u32) -> u32 {
        let Some(&total) = self.cumulative.last() else {
            return ((u64::from(word) * self.variables) >> 32) as u32;
        };
        let point = ((u128::from(word) * u128::from(total)) >> 32) as u64;
        self.cumulative.partition_point(|&reached| reached <= point) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_chosen_in_proportion() {
        let weights = SplitWeights::new(&[1.0, 2.0, 5.0]);
        let mut counts = [0; 3];
        (0..1024).for_each(|step| counts[weights.choose((step << 22) + 1000) as usize] += 1);
        assert_eq!(counts, [128, 256, 640]);
    }
}
