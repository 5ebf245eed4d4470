//! One tree's Metropolis–Hastings step: a birth or a death, then new leaf values.

use serde::Serialize;

use super::masks::Mask;
use super::overlaps::Overlaps;
use super::residuals::Residuals;
use super::rules::RulePrior;
use super::tree::{Leaf, Split, Tree};
use super::usage::{CERTAIN, Usage};
use crate::error::Error;
use crate::kernel::{LABELS, Simd};
use crate::math::lanewise::{at_least, exp, ln, ln_bounds};
use crate::math::stream::Stream;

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

/// The normal model of a leaf, in grid units.
#[derive(Clone, Copy)]
pub(crate) struct LeafModel {
    pub(crate) sigma: f64,
    /// σ²/τ²: how many rows the prior is worth.
    prior_rows: f64,
    /// 1/(2σ²).
    half_precision: f64,
}

/// The log Metropolis ratio of a birth, ready for the two sums that it still needs.
struct BirthRatio {
    /// The square of the factor that does not depend on them.
    squared_factor: f32,
    /// The weights of the squared sums of the left child, the right child and their parent.
    weights: [f64; 3],
}

impl LeafModel {
    pub(crate) fn new(sigma: f64, tau: f64) -> Self {
        Self { sigma, prior_rows: sigma * sigma / (tau * tau), half_precision: 0.5 / (sigma * sigma) }
    }

    /// `odds` is the prior ratio times the proposal ratio.
    #[inline(always)]
    fn birth_ratio(self, left_rows: u32, right_rows: u32, odds: f64) -> BirthRatio {
        let (left, right) = (f64::from(left_rows) + self.prior_rows, f64::from(right_rows) + self.prior_rows);
        let parent = left + f64::from(right_rows);
        let inverse = 1.0 / (left * right * parent);
        let squared_factor = odds * odds * self.prior_rows * parent * parent * inverse;
        let scale = self.half_precision * inverse;
        BirthRatio {
            squared_factor: at_least(squared_factor as f32, f32::MIN_POSITIVE),
            weights: [scale * right * parent, scale * left * parent, scale * left * right],
        }
    }

    #[inline(always)]
    fn draw_value(self, leaf: &Leaf, normal: f64) -> i64 {
        // Adding 1.5 · 2⁵² leaves the nearest integer in the low bits.
        const ROUNDER: f64 = 6_755_399_441_055_744.0;
        let rows = f64::from(leaf.count) + self.prior_rows;
        let value = (partial_sum(leaf) as f64 + self.sigma * normal * rows.sqrt()) * (1.0 / rows);
        (value + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64
    }
}

impl BirthRatio {
    #[inline(always)]
    fn ln(&self, ln_squared_factor: f32, [left_sum, right_sum]: [i64; 2]) -> f64 {
        let (left, right, parent) = (left_sum as f64, right_sum as f64, (left_sum + right_sum) as f64);
        let [a, b, c] = self.weights;
        (a * left * left + b * right * right) + (0.5 * f64::from(ln_squared_factor) - c * parent * parent)
    }

    /// The log ratio, if it exceeds `threshold`. Most moves fail by so much that a bound on the logarithm shows it.
    #[inline(always)]
    fn accepts_birth(&self, threshold: f64, sums: [i64; 2]) -> Option<f64> {
        if threshold >= self.ln(ln_bounds(self.squared_factor)[1], sums) {
            return None;
        }
        Some(self.ln(ln(self.squared_factor), sums)).filter(|&ln_ratio| threshold < ln_ratio)
    }

    #[inline(always)]
    fn accepts_death(&self, threshold: f64, sums: [i64; 2]) -> bool {
        threshold < -self.ln(ln_bounds(self.squared_factor)[0], sums)
            && threshold < -self.ln(ln(self.squared_factor), sums)
    }
}

/// What the other trees leave unexplained in a leaf.
#[inline(always)]
fn partial_sum(leaf: &Leaf) -> i64 {
    leaf.sum + i64::from(leaf.count) * i64::from(leaf.value)
}

enum Proposal {
    Birth { leaf: usize, split: Split, left_rows: u32, ratio: BirthRatio },
    Death { place: usize, ratio: BirthRatio },
    Invalid,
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
    pub(crate) min_leaf: u32,
    pub(crate) bartmixvs_ratio: bool,
}

impl<S: Simd> Stepper<'_, S> {
    #[inline(always)]
    pub(crate) fn step(&mut self, tree: &mut Tree) -> Result<(), Error> {
        // A lone leaf always proposes a birth.
        let wants_birth = (self.stream.word() >> 31 == 0) | tree.prunable.is_empty();
        let proposal = if wants_birth { self.propose_birth(tree) } else { self.propose_death(tree) };
        let threshold = self.stream.ln_uniform();
        self.sum_residuals(tree, matches!(proposal, Proposal::Birth { .. }));

        let mut reach = 0;
        match proposal {
            Proposal::Birth { leaf, split, left_rows, ratio } => {
                let parent = tree.leaves[leaf];
                let sum = self.residuals.pass.sums().next_back().unwrap_or(0);
                let left = Leaf { count: left_rows, sum, mask: self.proposal_mask, ..parent };
                let sums = [partial_sum(&left), partial_sum(&parent) - partial_sum(&left)];
                if let Some(ln_ratio) = ratio.accepts_birth(threshold, sums) {
                    self.give_birth(tree, leaf, split, left, ln_ratio);
                }
            }
            Proposal::Death { place, ratio } => {
                let [left, right] = tree.child_leaves(tree.prunable[place]);
                let (left, right) = (tree.leaves[left], tree.leaves[right]);
                if ratio.accepts_death(threshold, [partial_sum(&left), partial_sum(&right)]) {
                    reach = self.prune(tree, place, left, right);
                }
            }
            Proposal::Invalid => {}
        }
        reach += self.draw_leaves(tree);
        self.residuals.allow_for(reach)
    }

    /// Brings each leaf's sum up to date. The sum for a birth's left child is then the pass's last.
    #[inline(always)]
    fn sum_residuals(&mut self, tree: &mut Tree, for_birth: bool) {
        let (residuals, others) = (&mut self.residuals, &mut tree.leaves[1..]);
        residuals.pass.clear_sums();
        let counted = self.overlaps.as_ref().filter(|overlaps| !overlaps.are_stale);
        if counted.is_none() {
            others.iter().for_each(|leaf| residuals.request_sum(leaf.mask));
        }
        if for_birth {
            residuals.request_sum(self.proposal_mask);
        }
        // With nothing to sum, the shifts can wait and share a later pass.
        if for_birth || counted.is_none() {
            residuals.run_pass();
        }
        match counted {
            Some(overlaps) => others.iter_mut().for_each(|leaf| leaf.sum = overlaps.residual_sum(leaf.mask)),
            None => others.iter_mut().zip(residuals.pass.sums()).for_each(|(leaf, sum)| leaf.sum = sum),
        }
        tree.leaves[0].sum = residuals.total - others.iter().map(|leaf| leaf.sum).sum::<i64>();
        if let Some(overlaps) = self.overlaps.as_mut().filter(|overlaps| overlaps.are_stale) {
            tree.leaves.iter().for_each(|leaf| overlaps.set_sum(leaf));
        }
    }

    /// The chance of proposing the reverse death, over that of proposing a birth at one of `leaves`.
    #[inline(always)]
    fn proposal_ratio(leaves: usize, prunable_after: usize) -> f64 {
        // A lone leaf proposes a birth twice as often as any other tree.
        f64::from(leaves as i32) / f64::from((prunable_after << usize::from(leaves == 1)) as i32)
    }

    #[inline(always)]
    fn propose_birth(&mut self, tree: &Tree) -> Proposal {
        self.moves.births_proposed += 1;
        let leaf = self.stream.below(tree.leaves.len());
        let Leaf { node, count, mask, .. } = tree.leaves[leaf];
        let Some((variable, rule)) = self.rules.draw(tree, node, &self.usage.used, &mut self.stream) else {
            return Proposal::Invalid;
        };
        let bins = self.rules.variables[variable as usize].bins;
        let left_rows = self.residuals.masks.split(self.simd, mask, bins, rule, self.proposal_mask);
        let prior_odds = self.rules.odds(tree, node, variable, rule);
        if left_rows.min(count - left_rows) < self.min_leaf || prior_odds == 0.0 {
            return Proposal::Invalid;
        }
        let miscount = usize::from(self.bartmixvs_ratio && tree.leaves.len() == 2);
        let odds = prior_odds * Self::proposal_ratio(tree.leaves.len(), tree.prunable_after_birth(node) + miscount);
        let ratio = self.model.birth_ratio(left_rows, count - left_rows, odds);
        Proposal::Birth { leaf, split: Split { variable, rule, prior_odds, acceptance: 0 }, left_rows, ratio }
    }

    #[inline(always)]
    fn propose_death(&mut self, tree: &Tree) -> Proposal {
        self.moves.deaths_proposed += 1;
        let place = self.stream.below(tree.prunable.len());
        let node = tree.prunable[place];
        let [left, right] = tree.child_leaves(node);
        let odds = tree.nodes[node as usize].split.prior_odds
            * Self::proposal_ratio(tree.leaves.len() - 1, tree.prunable.len());
        Proposal::Death {
            place,
            ratio: self.model.birth_ratio(tree.leaves[left].count, tree.leaves[right].count, odds),
        }
    }

    #[inline(always)]
    fn give_birth(&mut self, tree: &mut Tree, leaf: usize, mut split: Split, left: Leaf, ln_ratio: f64) {
        self.moves.births_accepted += 1;
        let acceptance = f64::from(exp(-at_least(-ln_ratio as f32, 0.0))).min(1.0);
        split.acceptance = (acceptance * CERTAIN) as i64 as u64;
        self.usage.add(&split);
        let Residuals { masks, labels, .. } = &mut self.residuals;
        masks.toggle(tree.leaves[leaf].mask, left.mask);
        if let Some(overlaps) = &mut self.overlaps {
            overlaps.split(self.simd, masks, tree.leaves[leaf].mask, &left);
        }
        self.proposal_mask = masks.take();
        tree.grow(leaf, split, left);
        labels.update::<S>(masks, tree, tree.leaves.len() - 1);
    }

    /// Returns how far it moves any residual.
    #[inline(always)]
    fn prune(&mut self, tree: &mut Tree, place: usize, left: Leaf, right: Leaf) -> i64 {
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
        let places = tree.child_leaves(tree.prunable[place]);
        tree.prune(place, left.sum + shift * i64::from(left.count));
        places.into_iter().for_each(|place| labels.update::<S>(masks, tree, place));
        shift.abs()
    }

    /// Returns how far it moves any residual. The next pass applies the change.
    #[inline(always)]
    fn draw_leaves(&mut self, tree: &mut Tree) -> i64 {
        let labels = self.residuals.labels.start::<S>(tree);
        let (mut reach, mut common_shift, mut table) = (0, 0, [0; LABELS]);
        for (place, leaf) in tree.leaves.iter_mut().enumerate() {
            // A clamped value exceeds any allowed reach, so the chain stops rather than uses it.
            let value = self.model.draw_value(leaf, self.stream.normal()).clamp(-1 << 30, 1 << 30);
            let shift = i64::from(leaf.value) - value;
            leaf.value = value as i32;
            reach = reach.max(shift.abs()).max(value.abs() >> 30 << 30);
            self.residuals.total += shift * i64::from(leaf.count);
            // Every row takes the first leaf's shift, and the other leaves make up the difference.
            let difference = (shift as i32).wrapping_sub(common_shift);
            if place == 0 {
                common_shift = difference;
            } else if labels.is_some() && place < S::MAX_LOOKUP {
                table[place] = difference;
            } else {
                self.residuals.request_shift(leaf.mask, difference);
            }
        }
        let pass = &mut self.residuals.pass;
        pass.common_shift = pass.common_shift.wrapping_add(common_shift);
        if let Some(labels) = labels {
            pass.lookups.push((labels, self.simd.table(&table)));
        }
        if let Some(overlaps) = &mut self.overlaps {
            tree.leaves.iter().for_each(|leaf| overlaps.set_value(leaf));
        }
        reach
    }
}
