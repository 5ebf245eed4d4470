//! The Metropolis–Hastings step that changes the rule above two leaves (Chipman, George and McCulloch 1998).
//!
//! A death and a birth could do the same, but the tree between them is often too unlikely to be visited.

use super::model::partial_sum;
use super::step::Stepper;
use super::tree::{Leaf, Split, Tree};
use crate::error::Error;
use crate::kernel::Simd;

impl<S: Simd> Stepper<'_, S> {
    /// Then draws new leaf values. No overlaps may be kept.
    #[inline(always)]
    pub(crate) fn change(&mut self, tree: &mut Tree) -> Result<(), Error> {
        let proposal = self.propose_change(tree);
        let (left_sum, mut reach) = (self.sum_residuals(tree, proposal.is_some()), 0);
        if let Some(Change { place, taken }) = proposal {
            let node = tree.prunable[place];
            let [left, right] = tree.child_leaves(node).map(|leaf| tree.leaves[leaf]);
            let (rows, sum) = (left.count + right.count, partial_sum(&left) + partial_sum(&right));
            let ln_ratio = |count: u32, own: i64, split: &Split| {
                self.model.birth_ratio(count, rows - count, split.prior_odds).exact([own, sum - own])
            };
            let count = taken[0] + taken[1];
            let own =
                left_sum + i64::from(taken[0]) * i64::from(left.value) + i64::from(taken[1]) * i64::from(right.value);
            let new = ln_ratio(count, own, &self.proposed_split);
            if self.stream.ln_uniform()
                < new - ln_ratio(left.count, partial_sum(&left), &tree.nodes[node as usize].split)
            {
                let moves = self.moves;
                reach = self.prune(tree, place);
                // A shift that waits still names the mask that has just been released.
                let released = self.residuals.masks.take();
                let sum = own - i64::from(count) * i64::from(right.value);
                let child = Leaf { count, sum, mask: self.proposal_mask, ..right };
                self.give_birth(tree, tree.leaf_of(node), child, new);
                self.residuals.masks.release(released);
                self.moves = moves;
            }
        }
        let reach = self.draw_leaves(tree).saturating_add(reach);
        self.residuals.allow_for(reach)
    }

    /// The new rule is near the old one or is drawn from the prior, so that either way the proposal cancels.
    #[inline(always)]
    fn propose_change(&mut self, tree: &Tree) -> Option<Change> {
        if tree.prunable.is_empty() {
            return None;
        }
        let place = self.stream.below(tree.prunable.len());
        let node = tree.prunable[place];
        let old = tree.nodes[node as usize].split;
        let (variable, rule) = if self.stream.below(2) == 0 {
            (old.variable, self.rules.draw_nearby(tree, node, &old, &mut self.stream)?)
        } else {
            // An urn must not count the rule that is being replaced.
            self.usage.remove(&old);
            let variable = self.rules.draw_variable(&self.usage.used, &mut self.stream);
            self.usage.add(&old);
            (variable, self.rules.draw_rule(tree, node, variable, &mut self.stream)?)
        };
        let children = tree.child_leaves(node).map(|leaf| tree.leaves[leaf]);
        let bins = self.rules.variables[variable as usize].bins;
        let taken =
            self.residuals.masks.split_pair(self.simd, children.map(|leaf| leaf.mask), bins, rule, self.proposal_mask);
        let (left, rows) = (taken[0] + taken[1], children[0].count + children[1].count);
        let prior_odds = self.rules.odds(tree, node, variable, rule);
        self.proposed_split = Split { variable, rule, prior_odds, acceptance: 0 };
        (left.min(rows - left) >= self.min_leaf).then_some(Change { place, taken })
    }
}

struct Change {
    /// Among the tree's prunable nodes.
    place: usize,
    /// The rows that the new left child takes from each of the old children.
    taken: [u32; 2],
}
