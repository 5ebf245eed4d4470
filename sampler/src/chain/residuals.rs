//! The fixed-point residuals, and the changes that wait for the next pass over them.

use super::TALL_ROWS;
use super::labels::LeafLabels;
use super::masks::{Mask, Masks};
use crate::error::Error;
use crate::kernel::{BLOCK, Bits, LABELS, Pass, RESIDUAL_LIMIT, Simd, Values, shift_rows, short_pass};

/// Each row's target less the sum of the trees. A held-out row's target is zero, so its residual
/// tracks its prediction at no extra cost.
pub(crate) struct Residuals<S: Simd> {
    simd: S,
    /// Up to date only after `settle`.
    pub(crate) values: Vec<Values>,
    rows: usize,
    /// `None` when every row trains.
    training: Option<Vec<Bits>>,
    pub(crate) masks: Masks,
    pub(crate) labels: LeafLabels,
    pub(crate) pass: Pass<S>,
    /// All that waits if the residuals are short: a tree's number, and a shift for each of its labels.
    pub(crate) last_tree: (usize, S::Table),
    /// The sum over training rows, pending shifts included.
    pub(crate) total: i64,
    /// No residual is larger in magnitude, pending shifts included.
    bound: u64,
    are_short: bool,
}

impl<S: Simd> Residuals<S> {
    /// Under lone leaves of value zero, which have the first masks.
    pub(crate) fn new(simd: S, targets: Vec<Values>, rows: usize, training: Option<Vec<Bits>>, trees: usize) -> Self {
        let all = || targets.iter().flat_map(|block| &block.0).map(|&target| i64::from(target));
        let (total, bound) = (all().sum(), all().map(i64::unsigned_abs).max().unwrap_or(0));
        let masks = Masks::of_all_rows(trees, rows, training.as_deref());
        let labels = LeafLabels::new(trees, rows, S::HAS_SHORT_PASS || rows >= TALL_ROWS);
        let last_tree = (0, simd.table(&[0; LABELS]));
        Self {
            simd,
            values: targets,
            rows,
            training,
            masks,
            labels,
            pass: Pass::new(),
            last_tree,
            total,
            bound,
            are_short: false,
        }
    }

    /// Whether they take short passes, and never the general one.
    #[inline(always)]
    pub(crate) fn are_short(&self) -> bool {
        S::HAS_SHORT_PASS && self.are_short
    }

    /// Says whether short passes suit the chain however many rows it has. The residuals must be settled.
    pub(crate) fn choose_passes(&mut self, suits_short: impl FnOnce() -> bool) {
        self.are_short = self.rows < TALL_ROWS || suits_short();
    }

    /// Applies the last tree's shifts, and sums each mask's training rows.
    #[inline(always)]
    pub(crate) fn short_pass<const SUMS: usize>(&mut self, masks: [Mask; SUMS]) -> [i64; SUMS] {
        let (tree, table) = (self.last_tree.0, std::mem::replace(&mut self.last_tree.1, self.simd.table(&[0; LABELS])));
        let masks = masks.map(|mask| &self.masks.blocks[self.masks.training_start(mask)..]);
        short_pass(self.simd, &mut self.values, self.rows, [(self.labels.of(tree), &table)], masks)
    }

    /// Asks the next pass for the sum over a mask's training rows.
    #[inline(always)]
    pub(crate) fn request_sum(&mut self, mask: Mask) {
        self.pass.request_sum(self.simd, self.masks.training_start(mask));
    }

    /// Adds `shift` to a mask's rows, by the end of the next pass.
    #[inline(always)]
    pub(crate) fn request_shift(&mut self, mask: Mask, shift: i32) {
        if self.are_short() {
            shift_rows(self.simd, &mut self.values, self.masks.rows(mask), shift);
        } else {
            self.pass.shifts.push((self.masks.start(mask), shift));
        }
    }

    #[inline(always)]
    pub(crate) fn run_pass(&mut self) {
        self.pass.run(self.simd, &mut self.values, &self.masks.blocks, &self.labels.blocks);
    }

    /// Records that the pending shifts move no residual by more than `reach`.
    ///
    /// This is the check that makes overflow impossible: a sum is only taken while the bound is
    /// below the kernels' limit, and a bound that reaches it is replaced by the true maximum.
    #[inline(always)]
    pub(crate) fn allow_for(&mut self, reach: u64) -> Result<(), Error> {
        self.bound = self.bound.saturating_add(reach);
        if self.bound < RESIDUAL_LIMIT as u64 {
            return Ok(());
        }
        if reach >= RESIDUAL_LIMIT as u64 {
            return Err(Error::Diverged);
        }
        self.settle();
        self.measure()
    }

    /// Applies the pending shifts.
    pub(crate) fn settle(&mut self) {
        self.pass.clear_sums();
        self.simd.vectorize(
            #[inline(always)]
            || {
                if self.are_short() {
                    let [] = self.short_pass([]);
                } else {
                    self.run_pass()
                }
            },
        );
        // Padding is in no mask, but the common shift reaches it.
        if let Some(last) = self.values.get_mut(self.rows / BLOCK) {
            last.0[self.rows % BLOCK..].fill(0);
        }
    }

    /// Replaces the bound by the true maximum of the settled residuals.
    pub(crate) fn measure(&mut self) -> Result<(), Error> {
        self.bound = self.simd.vectorize(
            #[inline(always)]
            || {
                let mut largest = 0;
                for block in &self.values {
                    for value in block.0 {
                        largest = largest.max(value.unsigned_abs());
                    }
                }
                u64::from(largest)
            },
        );
        if self.bound < RESIDUAL_LIMIT as u64 { Ok(()) } else { Err(Error::Diverged) }
    }

    /// Over the settled training rows. Each block's sum is exact, and blocks add up in order.
    pub(crate) fn sum_of_squares(&self) -> f64 {
        let simd = self.simd;
        simd.vectorize(
            #[inline(always)]
            || {
                let mut total = 0.0;
                let mut kept = Values::ZERO;
                for (block, mut values) in self.values.iter().enumerate() {
                    if let Some(training) = &self.training {
                        for vector in 0..BLOCK / S::LANES {
                            simd.store(
                                &mut kept.0,
                                vector,
                                simd.select(simd.load(&values.0, vector), &training[block].0, vector),
                            );
                        }
                        values = &kept;
                    }
                    let mut squares = 0;
                    for value in values.0 {
                        squares += u64::from(value.unsigned_abs()) * u64::from(value.unsigned_abs());
                    }
                    total += squares as f64;
                }
                total
            },
        )
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize) -> i32 {
        self.values[row / BLOCK].0[row % BLOCK]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Portable;

    #[test]
    fn a_loose_bound_is_tightened_and_a_true_excess_is_an_error() {
        let step = RESIDUAL_LIMIT / 2;
        let mut residuals = Residuals::new(Portable, Values::collect(&[5, -5]), 2, None, 0);
        let mut shift = |by: i32| {
            residuals.settle();
            residuals.pass.common_shift = by;
            residuals.allow_for(by.unsigned_abs().into())
        };
        assert_eq!([shift(step), shift(-step), shift(step)], [Ok(()), Ok(()), Ok(())]);
        assert_eq!(shift(step), Err(Error::Diverged));
    }
}
