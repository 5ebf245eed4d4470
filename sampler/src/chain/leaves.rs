//! How a step meets the residuals: it takes its leaves' sums from them, and gives back the shifts of their new values.

use super::step::Stepper;
use super::tree::{Leaf, Tree};
use crate::kernel::{LABELS, Simd};

/// A short pass takes this many sums at most, which then stay in registers.
pub(super) const MAX_SUMS: usize = 4;

impl<S: Simd> Stepper<'_, S> {
    /// Brings each leaf's sum up to date. With `for_birth`, returns that of the proposed left child.
    #[inline(always)]
    pub(super) fn sum_residuals(&mut self, tree: &mut Tree, for_birth: bool) -> i64 {
        // What is rare or slow anyway is compiled apart, which leaves the registers to the rest.
        if !self.residuals.are_short() {
            return self.simd.vectorize(
                #[inline(always)]
                || self.sum_by_general_pass(tree, for_birth),
            );
        }
        let Some((first, mut rest)) = tree.leaves.split_first_mut() else { return 0 };
        first.sum = self.residuals.total;
        loop {
            match rest.len() + usize::from(for_birth) {
                ..=1 => return self.sum_few::<1>(first, rest),
                2 => return self.sum_few::<2>(first, rest),
                3 => return self.sum_few::<3>(first, rest),
                count => {
                    let last = self.sum_few::<MAX_SUMS>(first, rest);
                    if count == MAX_SUMS {
                        return last;
                    }
                    rest = &mut rest[MAX_SUMS..];
                }
            }
        }
    }

    /// Sums `leaves`, and takes those sums from that of `first`. Any places left over go to the proposed child.
    #[inline(always)]
    fn sum_few<const SUMS: usize>(&mut self, first: &mut Leaf, leaves: &mut [Leaf]) -> i64 {
        let masks = std::array::from_fn(|place| leaves.get(place).map_or(self.proposal_mask, |leaf| leaf.mask));
        let sums = self.residuals.short_pass::<SUMS>(masks);
        for (place, sum) in sums.into_iter().enumerate() {
            if let Some(leaf) = leaves.get_mut(place) {
                leaf.sum = sum;
                first.sum -= sum;
            }
        }
        sums[SUMS - 1]
    }

    #[inline(always)]
    fn sum_by_general_pass(&mut self, tree: &mut Tree, for_birth: bool) -> i64 {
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
        residuals.pass.sums().next_back().unwrap_or(0)
    }

    /// Returns a bound on how far it moves any residual. The next pass applies the change.
    #[inline(always)]
    pub(super) fn draw_leaves(&mut self, tree: &mut Tree) -> u64 {
        let simd = self.simd;
        if !self.residuals.are_short() {
            return simd.vectorize(
                #[inline(always)]
                || self.draw_for_general_pass(tree),
            );
        }
        // The table is built in a register, as a load would have to wait for every store to it.
        let (mut reach, mut shifts, mut table) = (0, simd.splat(0), [0; LABELS]);
        let labelled = tree.leaves.len().min(S::MAX_LOOKUP);
        let (labelled, rest) = tree.leaves.split_at_mut(labelled);
        for (place, leaf) in labelled.iter_mut().enumerate() {
            let shift = self.redraw(leaf, &mut reach);
            shifts = simd.add_selected_of_few(shifts, simd.splat(shift), &(1_u32 << place).to_le_bytes(), 0);
        }
        simd.store(&mut table, 0, shifts);
        // Leaves beyond the table have the first one's label.
        for leaf in rest {
            let difference = self.redraw(leaf, &mut reach).wrapping_sub(table[0]);
            self.residuals.request_shift(leaf.mask, difference);
        }
        self.residuals.last_tree = (tree.number, simd.table(&table));
        reach
    }

    /// Gives a leaf a new value, widens `reach` to cover the shift of its residuals, and returns that.
    #[inline(always)]
    fn redraw(&mut self, leaf: &mut Leaf, reach: &mut u64) -> i32 {
        let value = self.model.draw_value(leaf, self.stream.normal());
        let shift = i64::from(leaf.value).wrapping_sub(value);
        leaf.value = value as i32;
        // An OR is no less than a maximum. A value of 2³⁰ exceeds any allowed reach, so the chain stops there.
        *reach |= shift.unsigned_abs() | value.unsigned_abs() >> 5;
        self.residuals.total = self.residuals.total.wrapping_add(shift.wrapping_mul(leaf.count.into()));
        shift as i32
    }

    #[inline(always)]
    fn draw_for_general_pass(&mut self, tree: &mut Tree) -> u64 {
        let labels = self.residuals.labels.start::<S>(tree);
        let (mut reach, mut common_shift, mut table) = (0, 0, [0; LABELS]);
        for (place, leaf) in tree.leaves.iter_mut().enumerate() {
            let shift = self.redraw(leaf, &mut reach);
            // Every row takes the first leaf's shift, and the other leaves make up the difference.
            let difference = shift.wrapping_sub(common_shift);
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
            pass.lookups.push((labels, table));
        }
        if let Some(overlaps) = &mut self.overlaps {
            tree.leaves.iter().for_each(|leaf| overlaps.set_value(leaf));
        }
        reach
    }
}
