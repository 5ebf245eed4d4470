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

/// Everything is indexed by mask. A mask that is no leaf's has the value zero, so its stale counts do no harm.
pub(crate) struct Overlaps {
    /// The training rows that two masks share.
    shared: Vec<Vec<i32>>,
    targets: Vec<i64>,
    values: Vec<i32>,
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
    pub(crate) fn split<S: Simd>(&mut self, simd: S, masks: &Masks, right: Mask, left: &Leaf) {
        let (new, counts) = (left.mask.0, masks.overlaps(simd, left.mask));
        self.targets.resize(counts.len(), 0);
        self.values.resize(counts.len(), 0);
        self.shared.resize(counts.len(), Vec::new());
        for (row, &count) in self.shared.iter_mut().zip(&counts) {
            row.resize(counts.len(), 0);
            row[new] = count;
        }
        self.shared[new] = counts;
        self.set_value(left);
        self.set_sum(left);
        self.transfer(left.mask, right, -1);
    }

    /// Follows the rows of `left` into `right`.
    #[inline(never)]
    pub(crate) fn merge(&mut self, right: Mask, left: Mask) {
        self.deaths += 1;
        self.values[left.0] = 0;
        self.transfer(left, right, 1);
    }

    /// Adds the rows of `part` to `whole`, or takes them away.
    fn transfer(&mut self, Mask(part): Mask, Mask(whole): Mask, sign: i32) {
        self.targets[whole] += i64::from(sign) * self.targets[part];
        let own = self.shared[whole][whole] + sign * self.shared[part][part];
        for other in 0..self.values.len() {
            let count = self.shared[whole][other].wrapping_add(sign.wrapping_mul(self.shared[part][other]));
            (self.shared[whole][other], self.shared[other][whole]) = (count, count);
        }
        self.shared[whole][whole] = own;
        (self.shared[whole][part], self.shared[part][whole]) = (0, 0);
    }
}
