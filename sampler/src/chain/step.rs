//! One tree's Metropolis–Hastings step: a birth or a death, then new leaf values.

use serde::Serialize;

use super::masks::Mask;
use super::model::{BirthRatio, LeafModel, partial_sum};
use super::overlaps::Overlaps;
use super::residuals::Residuals;
use super::rules::RulePrior;
use super::tree::{Leaf, Split, Tree};
use super::usage::{CERTAIN, Usage};
use crate::error::Error;
use crate::kernel::Simd;
use crate::math::lanewise::{at_least, exp};
use crate::math::stream::Stream;
use crate::rule::Rule;

/// Tree moves after burn-in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Moves {
    /// Births proposed, including those with no valid rule.
    pub births_proposed: u64,
    /// Births accepted.
    pub births_accepted: u64,
    /// Deaths proposed.
    pub deaths_proposed: u64,
    /// Deaths accepted.
    pub deaths_accepted: u64,
}

pub(super) enum Proposal<R> {
    Birth { leaf: usize, left_rows: u32, ratio: R },
    Death { place: usize, children: [usize; 2], ratio: R },
    Invalid,
}

/// As much of a birth's Metropolis ratio as is known before any rows are summed.
pub(super) trait Ratio {
    /// `odds` is the prior ratio times the proposal ratio.
    fn of(model: LeafModel, left_rows: u32, right_rows: u32, odds: f64) -> Self;
}

impl Ratio for BirthRatio {
    #[inline(always)]
    fn of(model: LeafModel, left_rows: u32, right_rows: u32, odds: f64) -> Self {
        model.birth_ratio(left_rows, right_rows, odds)
    }
}

impl Ratio for f64 {
    fn of(_: LeafModel, _: u32, _: u32, odds: f64) -> Self {
        odds
    }
}

/// All that a step needs besides its tree.
pub(crate) struct Stepper<'a, S: Simd> {
    pub(crate) simd: S,
    pub(crate) stream: Stream<S>,
    pub(crate) residuals: Residuals<S>,
    /// Kept while it is quicker than summing rows.
    pub(crate) overlaps: Option<Overlaps>,
    pub(crate) rules: RulePrior<'a>,
    pub(crate) usage: Usage,
    pub(crate) model: LeafModel,
    pub(crate) moves: Moves,
    /// Holds the left child of the birth under consideration.
    pub(crate) proposal_mask: Mask,
    pub(crate) proposed_split: Split,
    pub(crate) min_leaf: u32,
    pub(crate) bartmixvs_ratio: bool,
}

impl<S: Simd> Stepper<'_, S> {
    #[inline(always)]
    pub(crate) fn step(&mut self, tree: &mut Tree) -> Result<(), Error> {
        let proposal = self.propose::<BirthRatio>(tree);
        let threshold = self.stream.ln_uniform();
        let left_sum = self.sum_residuals(tree, matches!(proposal, Proposal::Birth { .. }));

        // Few moves are accepted, so their code is compiled apart.
        let (simd, mut reach) = (self.simd, 0);
        match proposal {
            Proposal::Birth { leaf, left_rows, ratio } => {
                let parent = &tree.leaves[leaf];
                let left = left_sum + i64::from(left_rows) * i64::from(parent.value);
                if let Some(ln_ratio) = ratio.accepts_birth(threshold, [left, partial_sum(parent) - left]) {
                    let left = Leaf { count: left_rows, sum: left_sum, mask: self.proposal_mask, ..*parent };
                    simd.vectorize(
                        #[inline(always)]
                        || self.give_birth(tree, leaf, left, ln_ratio),
                    );
                }
            }
            Proposal::Death { place, children, ratio } => {
                if ratio.accepts_death(threshold, children.map(|child| partial_sum(&tree.leaves[child]))) {
                    reach = simd.vectorize(
                        #[inline(always)]
                        || self.prune(tree, place),
                    );
                }
            }
            Proposal::Invalid => {}
        }
        let reach = self.draw_leaves(tree).saturating_add(reach);
        self.residuals.allow_for(reach)
    }

    #[inline(always)]
    pub(super) fn propose<R: Ratio>(&mut self, tree: &Tree) -> Proposal<R> {
        // A lone leaf always proposes a birth.
        let wants_birth = (self.stream.word() >> 31 == 0) | tree.prunable.is_empty();
        if wants_birth { self.propose_birth(tree) } else { self.propose_death(tree) }
    }

    /// The chance of proposing the reverse death, over that of proposing a birth at one of `leaves`.
    #[inline(always)]
    fn proposal_ratio(leaves: usize, prunable_after: usize) -> f64 {
        // A lone leaf proposes a birth twice as often as any other tree.
        f64::from(leaves as i32) / f64::from((prunable_after << usize::from(leaves == 1)) as i32)
    }

    #[inline(always)]
    fn propose_birth<R: Ratio>(&mut self, tree: &Tree) -> Proposal<R> {
        self.moves.births_proposed += 1;
        let leaf = self.stream.below(tree.leaves.len());
        let (node, variable) = (tree.leaves[leaf].node, self.rules.draw_variable(&self.usage.used, &mut self.stream));
        // The usual rule is told apart from the rest, so that its code need not allow for them.
        if let Some(cut) = self.rules.draw_plain_cut(tree, node, variable, &mut self.stream) {
            return self.propose_split(tree, leaf, variable, Rule::Threshold { cut, missing_left: false });
        }
        let Some(rule) = self.rules.draw_rule(tree, node, variable, &mut self.stream) else { return Proposal::Invalid };
        self.simd.vectorize(
            #[inline(always)]
            || self.propose_split(tree, leaf, variable, rule),
        )
    }

    #[inline(always)]
    fn propose_split<R: Ratio>(&mut self, tree: &Tree, leaf: usize, variable: u32, rule: Rule) -> Proposal<R> {
        let Leaf { node, count, mask, .. } = tree.leaves[leaf];
        let bins = self.rules.variables[variable as usize].bins;
        let left_rows = self.residuals.masks.split(self.simd, mask, bins, rule, self.proposal_mask);
        let prior_odds = self.rules.odds(tree, node, variable, rule);
        if left_rows.min(count - left_rows) < self.min_leaf || prior_odds == 0.0 {
            return Proposal::Invalid;
        }
        let miscount = usize::from(self.bartmixvs_ratio && tree.leaves.len() == 2);
        let odds = prior_odds * Self::proposal_ratio(tree.leaves.len(), tree.prunable_after_birth(node) + miscount);
        let ratio = R::of(self.model, left_rows, count - left_rows, odds);
        self.proposed_split = Split { variable, rule, prior_odds, acceptance: 0 };
        Proposal::Birth { leaf, left_rows, ratio }
    }

    #[inline(always)]
    fn propose_death<R: Ratio>(&mut self, tree: &Tree) -> Proposal<R> {
        self.moves.deaths_proposed += 1;
        let place = self.stream.below(tree.prunable.len());
        let node = tree.prunable[place];
        let [left, right] = tree.child_leaves(node);
        let odds = tree.nodes[node as usize].split.prior_odds
            * Self::proposal_ratio(tree.leaves.len() - 1, tree.prunable.len());
        Proposal::Death {
            place,
            children: [left, right],
            ratio: R::of(self.model, tree.leaves[left].count, tree.leaves[right].count, odds),
        }
    }

    #[inline(always)]
    pub(super) fn give_birth(&mut self, tree: &mut Tree, leaf: usize, left: Leaf, ln_ratio: f64) {
        self.moves.births_accepted += 1;
        let acceptance = f64::from(exp(-at_least(-ln_ratio as f32, 0.0))).min(1.0);
        let split = Split { acceptance: (acceptance * CERTAIN) as i64 as u64, ..self.proposed_split };
        self.usage.add(&split);
        let Residuals { masks, labels, .. } = &mut self.residuals;
        masks.toggle(tree.leaves[leaf].mask, left.mask);
        if let Some(overlaps) = &mut self.overlaps {
            overlaps.split(self.simd, masks, tree.leaves[leaf].mask, &left);
        }
        self.proposal_mask = masks.take();
        tree.grow(leaf, split, left);
        labels.update(self.simd, masks, tree, tree.leaves.len() - 1);
    }

    /// Returns how far it moves any residual.
    #[inline(always)]
    pub(super) fn prune(&mut self, tree: &mut Tree, place: usize) -> u64 {
        let places = tree.child_leaves(tree.prunable[place]);
        let [left, right] = places.map(|place| tree.leaves[place]);
        self.moves.deaths_accepted += 1;
        self.usage.remove(&tree.nodes[tree.prunable[place] as usize].split);
        // The left rows first take the right value, so that the merged leaf has only one.
        let shift = i64::from(left.value) - i64::from(right.value);
        self.residuals.request_shift(left.mask, shift as i32);
        self.residuals.total += shift * i64::from(left.count);
        let Residuals { masks, labels, .. } = &mut self.residuals;
        masks.toggle(right.mask, left.mask);
        masks.release(left.mask);
        if let Some(overlaps) = &mut self.overlaps {
            overlaps.merge(right.mask, left.mask);
        }
        // The merged leaf is in one of its children's places, and the last leaf may have moved to the other.
        tree.prune(place, left.sum + shift * i64::from(left.count));
        for place in places {
            labels.update(self.simd, masks, tree, place);
        }
        shift.unsigned_abs()
    }
}
