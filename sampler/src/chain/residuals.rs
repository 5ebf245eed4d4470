//! The fixed-point residuals, and the masks that say which rows each leaf holds.

use crate::error::Error;
use crate::kernel::{BLOCK, Bins, Bits, Pass, RESIDUAL_LIMIT, Simd, Values};
use crate::rule::Rule;

/// Each row's target less the sum of the trees. A held-out row's target is zero, so its residual
/// tracks its prediction at no extra cost.
pub(crate) struct Residuals<S: Simd> {
    simd: S,
    /// Up to date only after `settle`.
    pub(crate) values: Vec<Values>,
    rows: usize,
    /// `None` when every row trains.
    training: Option<Vec<Bits>>,
    /// Each mask is its rows and then, if any are held out, its training rows alone.
    masks: Vec<Bits>,
    spare_masks: Vec<usize>,
    pub(crate) pass: Pass<S>,
    /// The sum over training rows, pending shifts included.
    pub(crate) total: i64,
    /// No residual is larger in magnitude, pending shifts included.
    bound: i64,
}

impl<S: Simd> Residuals<S> {
    pub(crate) fn new(simd: S, targets: Vec<Values>, rows: usize, training: Option<Vec<Bits>>) -> Self {
        let all = || targets.iter().flat_map(|block| &block.0).map(|&target| i64::from(target));
        let (total, bound) = (all().sum(), all().map(i64::abs).max().unwrap_or(0));
        let (masks, spare_masks) = (Vec::new(), Vec::with_capacity(64));
        Self { simd, values: targets, rows, training, masks, spare_masks, pass: Pass::new(), total, bound }
    }

    /// A mask with any contents. The pool grows only when the forest is larger than ever before.
    #[inline(always)]
    pub(crate) fn take_mask(&mut self) -> usize {
        self.spare_masks.pop().unwrap_or_else(|| {
            let mask = self.masks.len();
            self.masks.resize(mask + self.values.len() + self.training_offset(), Bits::default());
            mask
        })
    }

    #[inline(always)]
    fn training_offset(&self) -> usize {
        self.training.as_ref().map_or(0, Vec::len)
    }

    /// A mask of every row.
    pub(crate) fn full_mask(&mut self, all_rows: &[Bits]) -> usize {
        let mask = self.take_mask();
        let parts = all_rows.iter().chain(self.training.iter().flatten());
        self.masks[mask..].iter_mut().zip(parts).for_each(|(slot, rows)| *slot = *rows);
        mask
    }

    /// Asks the next pass for the sum over a mask's training rows.
    #[inline(always)]
    pub(crate) fn request_sum(&mut self, mask: usize) {
        self.pass.request_sum(self.simd, mask + self.training_offset());
    }

    /// The mask stays intact until the next `take_mask`, so a pending shift may still name it.
    #[inline(always)]
    pub(crate) fn release_mask(&mut self, mask: usize) {
        self.spare_masks.push(mask);
    }

    #[inline(always)]
    fn mask_pair(masks: &mut [Bits], blocks: usize, target: usize, source: usize) -> (&mut [Bits], &[Bits]) {
        let (low, high) = masks.split_at_mut(target.max(source));
        let (low, high) = (&mut low[target.min(source)..][..blocks], &mut high[..blocks]);
        if target < source { (low, high) } else { (high, low) }
    }

    /// Writes the rows of `parent` that go left into `left`, and counts the training rows among them.
    #[inline(always)]
    pub(crate) fn split(&mut self, parent: usize, bins: &[Bins], rule: Rule, left: usize) -> u32 {
        let offset = self.training_offset();
        let (left, parent) = Self::mask_pair(&mut self.masks, bins.len() + offset, left, parent);
        let mut count = 0;
        for (block, bins) in bins.iter().enumerate() {
            let goes_left = self.simd.left_of(bins, rule);
            if offset > 0 {
                left[block] = goes_left.and(&parent[block]);
            }
            let training = goes_left.and(&parent[block + offset]);
            left[block + offset] = training;
            count += training.count();
        }
        count
    }

    /// Moves the rows of `part` into `whole` if they are outside it, and out if they are inside.
    #[inline(always)]
    pub(crate) fn toggle(&mut self, whole: usize, part: usize) {
        let blocks = self.values.len() + self.training_offset();
        let (whole, part) = Self::mask_pair(&mut self.masks, blocks, whole, part);
        for (whole, part) in whole.iter_mut().zip(part) {
            *whole = whole.xor(part);
        }
    }

    #[inline(always)]
    pub(crate) fn run_pass(&mut self) {
        self.pass.run(self.simd, &mut self.values, &self.masks);
    }

    /// Records that the pending shifts move no residual by more than `reach`.
    ///
    /// This is the check that makes overflow impossible: a sum is only taken while the bound is
    /// below the kernels' limit, and a bound that reaches it is replaced by the true maximum.
    #[inline(always)]
    pub(crate) fn allow_for(&mut self, reach: i64) -> Result<(), Error> {
        self.bound += reach;
        if self.bound < i64::from(RESIDUAL_LIMIT) {
            return Ok(());
        }
        if reach >= i64::from(RESIDUAL_LIMIT) {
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
            || self.run_pass(),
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
                i64::from(largest)
            },
        );
        if self.bound < i64::from(RESIDUAL_LIMIT) { Ok(()) } else { Err(Error::Diverged) }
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
        let mut residuals = Residuals::new(Portable, Values::collect(&[5, -5]), 2, None);
        let mut shift = |by: i32| {
            residuals.settle();
            residuals.pass.common_shift = by;
            residuals.allow_for(by.abs().into())
        };
        assert_eq!([shift(step), shift(-step), shift(step)], [Ok(()), Ok(()), Ok(())]);
        assert_eq!(shift(step), Err(Error::Diverged));
    }
}
