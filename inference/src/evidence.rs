//! What the tests of all the variables amount to: q-values, and groups that cannot be told apart.

use std::collections::BTreeSet;

use crate::{Rival, Trial};

/// A rival that is within this log Bayes factor of a variable explains the data about as well.
const CLOSE: f64 = 2.0;

/// The places of the p-values up to `most`, the least first. On a wide table, most rules need only a few.
fn rising_order(p_values: &[f64], most: f64) -> Vec<usize> {
    // The bits of numbers that are not negative sort as the numbers do, and faster.
    let key = |(place, p_value): (usize, &f64)| u128::from(p_value.abs().to_bits()) << 64 | place as u128;
    let mut order: Vec<u128> = p_values.iter().enumerate().filter(|entry| *entry.1 <= most).map(key).collect();
    order.sort_unstable();
    order.into_iter().map(|key| key as u64 as usize).collect()
}

/// Which p-values are selected, if the chance of any false selection is to be at most `alpha` (Holm 1979).
pub fn holm(p_values: &[f64], alpha: f64) -> Vec<bool> {
    let mut selected = vec![false; p_values.len()];
    let passes = |&(rank, place): &(usize, usize)| (p_values[place] * (p_values.len() - rank) as f64).min(1.0) <= alpha;
    rising_order(p_values, alpha).into_iter().enumerate().take_while(passes).for_each(|entry| selected[entry.1] = true);
    selected
}

/// The least false discovery rate at which each p-value is selected (Benjamini and Hochberg 1995).
pub fn q_values(p_values: &[f64]) -> Vec<f64> {
    let (mut q_values, mut least) = (vec![1.0; p_values.len()], 1.0_f64);
    for (rank, &place) in rising_order(p_values, 1.0).iter().enumerate().rev() {
        least = least.min(p_values[place] * p_values.len() as f64 / (rank + 1) as f64);
        q_values[place] = least;
    }
    q_values
}

/// Simes's p-value for all the hypotheses at once, which is the least q-value.
pub fn simes(p_values: &[f64]) -> f64 {
    let count = p_values.len() as f64;
    let bonferroni = count * p_values.iter().copied().fold(1.0, f64::min);
    let adjusted = |(rank, place): (usize, usize)| p_values[place] * count / (rank + 1) as f64;
    rising_order(p_values, bonferroni).into_iter().enumerate().map(adjusted).fold(1.0, f64::min)
}

/// Each selected variable with its near copies and close rivals. Groups that share a member are one.
pub fn groups(trials: &[Trial], selected: &[bool]) -> Vec<Vec<usize>> {
    let mut groups: Vec<BTreeSet<usize>> = Vec::new();
    for (place, trial) in trials.iter().enumerate().filter(|entry| selected[entry.0]) {
        // Of two selected variables, each has been shown to add something to the other.
        let is_alike =
            |rival: &&Rival| rival.is_near_copy || (rival.deficit < CLOSE && !selected[rival.variable as usize]);
        let mut group: BTreeSet<usize> =
            trial.rivals.iter().filter(is_alike).map(|rival| rival.variable as usize).collect();
        if !group.is_empty() {
            group.insert(place);
            let overlapping: Vec<_> = groups.extract_if(.., |other| !other.is_disjoint(&group)).flatten().collect();
            group.extend(overlapping);
            groups.push(group);
        }
    }
    groups.sort();
    groups.into_iter().map(Vec::from_iter).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn adjusted_p_values_match_hand_calculation() {
        assert_eq!(q_values(&[0.5, 0.0625, 0.078125, 1.0]), [0.5 * 4.0 / 3.0, 0.15625, 0.15625, 1.0]);
        assert_eq!(simes(&[0.5, 0.0625, 0.078125, 1.0]), 0.15625);
        let selected = [0.24, 0.25, 1.0].map(|alpha| holm(&[0.5, 0.0625, 0.078125, 1.0], alpha));
        assert_eq!(selected, [[false; 4], [false, true, true, false], [true; 4]]);
    }

    #[test]
    fn groups_that_share_a_member_are_merged() {
        let trial = |rivals: &[(u32, f64, bool)]| {
            let rival = |&(variable, deficit, is_near_copy): &_| Rival { variable, deficit, is_near_copy };
            Trial { p_value: 0.0, unrivalled_p_value: 0.0, evidence: 9.0, rivals: rivals.iter().map(rival).collect() }
        };
        let trials = [
            trial(&[(2, 9.0, true), (3, 9.0, false)]),
            trial(&[(2, 1.0, false)]),
            trial(&[(3, 0.0, true)]),
            trial(&[]),
        ];
        assert_eq!(groups(&trials, &[true, true, false, false]), [[0, 1, 2]]);
    }
}
