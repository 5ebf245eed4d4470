//! The rows of each leaf, one bit a row.

use crate::kernel::{Bins, Bits, Simd};
use crate::rule::Rule;

/// Names a set of rows in [`Masks`]. Names count up from zero, and are used again once released.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Mask(pub(crate) usize);

pub(crate) struct Masks {
    /// Each mask is its rows and then, if any are held out, its training rows alone.
    pub(crate) blocks: Vec<Bits>,
    /// Blocks in a mask.
    stride: usize,
    /// Where in a mask its training rows start.
    training_offset: usize,
    spare: Vec<Mask>,
}

impl Masks {
    /// `count` masks of every row. `training` is `None` when every row trains.
    pub(crate) fn of_all_rows(count: usize, rows: usize, training: Option<&[Bits]>) -> Self {
        let training = training.unwrap_or_default();
        let all = [&Bits::collect(rows, |_| true), training].concat();
        let (stride, training_offset) = (all.len(), training.len());
        Self { blocks: all.repeat(count), stride, training_offset, spare: Vec::with_capacity(64) }
    }

    /// Where a mask's rows start in `blocks`.
    #[inline(always)]
    pub(crate) fn start(&self, mask: Mask) -> usize {
        mask.0 * self.stride
    }

    /// Where a mask's training rows start in `blocks`.
    #[inline(always)]
    pub(crate) fn training_start(&self, mask: Mask) -> usize {
        self.start(mask) + self.training_offset
    }

    /// Training or held out.
    pub(crate) fn rows(&self, mask: Mask) -> &[Bits] {
        &self.blocks[self.start(mask)..][..self.stride - self.training_offset]
    }

    /// A mask with any contents. The pool grows only when the forest is larger than ever before.
    #[inline(always)]
    pub(crate) fn take(&mut self) -> Mask {
        self.spare.pop().unwrap_or_else(|| {
            self.blocks.resize(self.blocks.len() + self.stride, Bits::default());
            Mask(self.blocks.len() / self.stride - 1)
        })
    }

    /// The mask stays intact until the next `take`, so a pending shift may still name it.
    #[inline(always)]
    pub(crate) fn release(&mut self, mask: Mask) {
        self.spare.push(mask);
    }

    #[inline(always)]
    fn pair(&mut self, target: Mask, source: Mask) -> (&mut [Bits], &[Bits]) {
        let (target, source) = (self.start(target), self.start(source));
        let (low, high) = self.blocks.split_at_mut(target.max(source));
        let (low, high) = (&mut low[target.min(source)..][..self.stride], &mut high[..self.stride]);
        if target < source { (low, high) } else { (high, low) }
    }

    /// Writes the rows of `parent` that go left into `left`, and counts the training rows among them.
    #[inline(always)]
    pub(crate) fn split<S: Simd>(&mut self, simd: S, parent: Mask, bins: &[Bins], rule: Rule, left: Mask) -> u32 {
        let (offset, (left, parent)) = (self.training_offset, self.pair(left, parent));
        let mut count = 0;
        for ((left, parent), bins) in left.iter_mut().zip(parent).zip(bins) {
            *left = simd.left_of(bins, rule).and(parent);
            count += left.count();
        }
        if offset == 0 {
            return count;
        }
        let (rows, training) = left.split_at_mut(offset);
        let mut count = 0;
        for ((training, rows), parent) in training.iter_mut().zip(&*rows).zip(&parent[offset..]) {
            *training = rows.and(parent);
            count += training.count();
        }
        count
    }

    /// The same for the rows of two `parents`, which are counted apart. Every row must train.
    #[inline(always)]
    pub(crate) fn split_pair<S: Simd>(
        &mut self,
        simd: S,
        parents: [Mask; 2],
        bins: &[Bins],
        rule: Rule,
        left: Mask,
    ) -> [u32; 2] {
        let ([one, other], left, mut counts) = (parents.map(|mask| self.start(mask)), self.start(left), [0; 2]);
        for (block, bins) in bins.iter().enumerate() {
            let goes_left = simd.left_of(bins, rule);
            let (first, second) =
                (goes_left.and(&self.blocks[one + block]), goes_left.and(&self.blocks[other + block]));
            self.blocks[left + block] = first.xor(&second);
            counts = [counts[0] + first.count(), counts[1] + second.count()];
        }
        counts
    }

    /// Moves the rows of `part` into `whole` if they are outside it, and out if they are inside.
    #[inline(always)]
    pub(crate) fn toggle(&mut self, whole: Mask, part: Mask) {
        let (whole, part) = self.pair(whole, part);
        for (whole, part) in whole.iter_mut().zip(part) {
            *whole = whole.xor(part);
        }
    }

    /// How many training rows two masks share.
    pub(crate) fn overlap<S: Simd>(&self, simd: S, masks: [Mask; 2]) -> i32 {
        let [one, other] = masks.map(|mask| &self.blocks[self.training_start(mask)..self.start(mask) + self.stride]);
        simd.vectorize(
            #[inline(always)]
            || Bits::shared(one, other) as i32,
        )
    }
}
