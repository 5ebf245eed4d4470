//! Each leaf's sum of residuals, without visiting its rows.
//!
//! A residual is its row's target less one leaf value from each tree. So the residuals of leaf `a` add up to
//!
//! ```text
//! targets(a) − Σ over every leaf b of rows(a ∩ b) · value(b)
//! ```
//!
//! The counts change only when a tree does, which is seldom when rows are many. All of it is integer arithmetic, so a
//! sum has the bits that a pass over the rows would give. Terms may wrap, as the total cannot.

use super::TALL_ROWS;
use super::masks::{Mask, Masks};
use super::tree::Leaf;
use crate::kernel::Simd;

/// With fewer rows for each leaf, summing the rows is quicker. It also keeps the counts near the masks in size.
const MIN_ROWS_PER_LEAF: usize = 16;
/// A birth is counted against every leaf. This many in a sweep cost about as much as the sweep saves.
const MAX_BIRTHS_PER_SWEEP: u64 = 5;
/// Trees change most at the start, so the births of this many sweeps are allowed in advance.
const GRACE_SWEEPS: u64 = 200;

/// Everything is indexed by mask. A mask that is no leaf's shares no rows.
pub(crate) struct Overlaps {
    /// The training rows that two masks share.
    shared: Vec<Vec<i32>>,
    targets: Vec<i64>,
    values: Vec<i32>,
    /// The number of the leaf's tree.
    owners: Vec<usize>,
    trees: usize,
    deaths: u64,
    /// The rows have new targets, which this sweep must add up.
    pub(crate) are_stale: bool,
}

impl Overlaps {
    /// For lone leaves of value zero, which have the first masks.
    pub(crate) fn of_stumps(trees: usize, rows: usize, total: i64) -> Option<Self> {
        (rows >= TALL_ROWS.max(trees * MIN_ROWS_PER_LEAF)).then(|| Self {
            shared: vec![vec![rows as i32; trees]; trees],
            targets: vec![total; trees],
            values: vec![0; trees],
            owners: (0..trees).collect(),
            trees,
            deaths: 0,
            are_stale: false,
        })
    }

    /// Whether the counts still save more than they cost.
    pub(crate) fn pay(&self, rows: usize, sweeps: u64) -> bool {
        // Deaths match the births that recur, and leave out those that grow the forest once.
        self.values.len() * MIN_ROWS_PER_LEAF <= rows && self.deaths <= MAX_BIRTHS_PER_SWEEP * (sweeps + GRACE_SWEEPS)
    }

    #[inline(always)]
    pub(crate) fn residual_sum(&self, mask: Mask) -> i64 {
        self.targets[mask.0].wrapping_sub(self.fitted_sum(mask))
    }

    #[inline(always)]
    fn fitted_sum(&self, mask: Mask) -> i64 {
        let mut sum = 0_i64;
        for (&rows, &value) in self.shared[mask.0].iter().zip(&self.values) {
            sum = sum.wrapping_add(i64::from(rows) * i64::from(value));
        }
        sum
    }

    /// Takes the sum of a leaf's targets from that of its residuals.
    #[inline(always)]
    pub(crate) fn set_sum(&mut self, leaf: &Leaf) {
        self.targets[leaf.mask.0] = leaf.sum.wrapping_add(self.fitted_sum(leaf.mask));
    }

    #[inline(always)]
    pub(crate) fn set_value(&mut self, leaf: &Leaf) {
        self.values[leaf.mask.0] = leaf.value;
    }

    /// Follows `masks`, in which the rows of `left` have just been taken out of `right`.
    #[inline(never)]
    pub(crate) fn split<S: Simd>(&mut self, simd: S, masks: &Masks, Mask(right): Mask, left: &Leaf) {
        let (new, count) = (left.mask.0, self.values.len().max(left.mask.0 + 1));
        self.targets.resize(count, 0);
        self.values.resize(count, 0);
        self.owners.resize(count, 0);
        self.shared.resize(count, Vec::new());
        self.shared.iter_mut().for_each(|row| row.resize(count, 0));

        // A tree's leaves share out the rows of the parent, and of its left child. What is left often leaves no choice.
        let mut unplaced = vec![[self.shared[right][right], left.count as i32]; self.trees];
        for other in (0..count).filter(|&other| other != new) {
            let (most, [of_parent, of_left]) = (self.shared[right][other], &mut unplaced[self.owners[other]]);
            let (least, most_left) = ((most - (*of_parent - *of_left)).max(0), most.min(*of_left));
            let own = if least == most_left { least } else { masks.overlap(simd, [left.mask, Mask(other)]) };
            (*of_parent, *of_left) = (*of_parent - most, *of_left - own);
            self.set(new, other, own);
            self.set(right, other, most - own);
        }
        self.set(new, right, 0);
        self.set(new, new, left.count as i32);
        self.owners[new] = self.owners[right];
        self.set_value(left);
        self.set_sum(left);
        self.targets[right] -= self.targets[new];
    }

    /// Follows the rows of `left` into `right`.
    #[inline(never)]
    pub(crate) fn merge(&mut self, Mask(right): Mask, Mask(left): Mask) {
        self.deaths += 1;
        self.values[left] = 0;
        self.targets[right] += self.targets[left];
        let rows = self.shared[right][right] + self.shared[left][left];
        for other in 0..self.values.len() {
            self.set(right, other, self.shared[right][other] + self.shared[left][other]);
            self.set(left, other, 0);
        }
        self.set(right, right, rows);
        self.set(right, left, 0);
    }

    #[inline(always)]
    fn set(&mut self, one: usize, other: usize, rows: i32) {
        (self.shared[one][other], self.shared[other][one]) = (rows, rows);
    }
}
