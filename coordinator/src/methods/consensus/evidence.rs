//! What the tests of all the variables amount to: q-values, and groups that cannot be told apart.

use std::collections::BTreeSet;

use bartsel_sampler::smooth::{Rival, Trial};

/// A rival that is within this log Bayes factor of a variable explains the data about as well.
const CLOSE: f64 = 2.0;

fn rising_order(p_values: &[f64]) -> Vec<usize> {
    // The bits of numbers that are not negative sort as the numbers do, and faster.
    let mut order: Vec<(u64, usize)> = p_values.iter().map(|p_value| p_value.abs().to_bits()).zip(0..).collect();
    order.sort_by_key(|entry| entry.0);
    order.into_iter().map(|entry| entry.1).collect()
}

/// The least chance of any false selection at which each p-value is selected (Holm 1979).
pub(super) fn holm_values(p_values: &[f64]) -> Vec<f64> {
    let (mut values, mut greatest) = (vec![1.0; p_values.len()], 0.0_f64);
    for (rank, place) in rising_order(p_values).into_iter().enumerate() {
        greatest = greatest.max(p_values[place] * (p_values.len() - rank) as f64);
        values[place] = greatest.min(1.0);
    }
    values
}

/// The least false discovery rate at which each p-value is selected (Benjamini and Hochberg 1995).
pub(super) fn q_values(p_values: &[f64]) -> Vec<f64> {
    let order = rising_order(p_values);
    let (mut q_values, mut least) = (vec![1.0; order.len()], 1.0_f64);
    for (rank, &place) in order.iter().enumerate().rev() {
        least = least.min(p_values[place] * order.len() as f64 / (rank + 1) as f64);
        q_values[place] = least;
    }
    q_values
}

/// Each selected variable with its near copies and close rivals. Groups that share a member are one.
pub(super) fn groups(trials: &[Trial], selected: &[bool]) -> Vec<Vec<usize>> {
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
        assert_eq!(holm_values(&[0.5, 0.0625, 0.078125, 1.0]), [1.0, 0.25, 0.25, 1.0]);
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
