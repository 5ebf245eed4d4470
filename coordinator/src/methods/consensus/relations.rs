//! How the chains use variables together, and instead of each other.

use std::collections::BTreeMap;
use std::sync::Arc;

use bartsel_sampler::{Dataset, Summary};

use crate::correlations::Correlations;
use crate::methods::measures::{SPLITS, values_of};
use crate::statistics::{dot, unit_vector};

/// Trees mix any two strong variables now and then, so a pair must be in most draws to be listed.
const LEAST_JOINT_SHARE: f64 = 0.5;
const LEAST_CORRELATION: f64 = 0.6;
const LEAST_TRADE_OFF: f64 = 0.3;

/// Two variables that split on one path from a root, as an interaction needs them to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct JointUse {
    /// Their places among the columns.
    pub variables: [usize; 2],
    /// The share of all draws in which some tree has both.
    pub share: f64,
}

/// Two correlated variables of which a chain uses more of one when it uses less of the other.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StandIns {
    /// Their places among the columns.
    pub variables: [usize; 2],
    /// Their correlation in the data.
    pub correlation: f64,
}

/// Each pair that any chain lists, with the share of all draws in which some tree has both.
pub(super) fn pair_shares(chains: &[Arc<Summary>]) -> impl Iterator<Item = ([u32; 2], f64)> {
    let mut totals = BTreeMap::new();
    for pair in chains.iter().flat_map(|chain| &chain.pairs) {
        *totals.entry(pair.variables).or_insert(0.0) += f64::from(pair.share);
    }
    totals.into_iter().map(|(variables, total)| (variables, total / chains.len() as f64))
}

/// `candidates` is in rising order.
pub(super) fn joint_uses(chains: &[Arc<Summary>], candidates: &[usize]) -> Vec<JointUse> {
    let mut pairs: Vec<_> = pair_shares(chains)
        .map(|(variables, share)| JointUse { variables: variables.map(|variable| variable as usize), share })
        .filter(|pair| pair.share >= LEAST_JOINT_SHARE)
        .filter(|pair| pair.variables.iter().all(|variable| candidates.binary_search(variable).is_ok()))
        .collect();
    pairs.sort_by(|a, b| b.share.total_cmp(&a.share));
    pairs
}

pub(super) fn stand_ins(data: &Dataset, chains: &[Arc<Summary>], candidates: &[usize]) -> Vec<StandIns> {
    let correlations = Correlations::new(data, candidates);
    let usage: Vec<Vec<f64>> = candidates.iter().map(|&place| unit_vector(&values_of(chains, SPLITS, place))).collect();
    let mut found = Vec::new();
    for (second, &place) in candidates.iter().enumerate() {
        for (first, &correlation) in correlations.with(place)[..second].iter().enumerate() {
            if correlation.abs() >= LEAST_CORRELATION && dot(&usage[first], &usage[second]) <= -LEAST_TRADE_OFF {
                found.push(StandIns { variables: [candidates[first], place], correlation });
            }
        }
    }
    found
}
