//! The hot loop for few rows, where the bookkeeping of a general [`Pass`](super::Pass) would cost as much as its work.
//!
//! Every trip applies one tree by one look-up, and takes a fixed number of sums. So it has no loop but that over rows.

use super::pass::ADDS_PER_LANE;
use super::{BLOCK, Bits, Labels, Simd, Values};

/// Adds each row's entry of `table`, and then sums the rows of each mask.
#[inline(always)]
pub(crate) fn short_pass<S: Simd, const SUMS: usize>(
    simd: S,
    residuals: &mut [Values],
    (labels, table): (&[Labels], &S::Table),
    masks: [&[Bits]; SUMS],
) -> [i64; SUMS] {
    let blocks = residuals.len();
    let (labels, masks) = (&labels[..blocks], masks.map(|mask| &mask[..blocks]));
    let mut totals = [0; SUMS];
    // An addition can take two cycles, so odd and even vectors add up apart.
    let mut lanes = [[simd.splat(0); 2]; SUMS];
    for block in 0..blocks {
        let values = &mut residuals[block].0;
        for eight in 0..BLOCK / S::LANES / 8 {
            eight_times(
                8 * eight,
                #[inline(always)]
                |vector| {
                    let shifted = simd.add(simd.load(values, vector), simd.look_up(table, &labels[block].0, vector));
                    simd.store(values, vector, shifted);
                    for sum in 0..SUMS {
                        let lanes = &mut lanes[sum][vector % 2];
                        *lanes = simd.add_selected_of_few(*lanes, shifted, &masks[sum][block].0, vector);
                    }
                },
            );
        }
        if (block + 1) % (ADDS_PER_LANE * S::LANES / BLOCK) == 0 || block + 1 == blocks {
            for sum in 0..SUMS {
                totals[sum] += simd.widening_sum(simd.add(lanes[sum][0], lanes[sum][1]));
                lanes[sum] = [simd.splat(0); 2];
            }
        }
    }
    totals
}

/// Adds `shift` to the rows of `mask`.
#[inline(always)]
pub(crate) fn shift_rows<S: Simd>(simd: S, residuals: &mut [Values], mask: &[Bits], shift: i32) {
    for (values, rows) in residuals.iter_mut().zip(mask) {
        for vector in 0..BLOCK / S::LANES {
            let shifted = simd.add_selected_of_few(simd.load(&values.0, vector), simd.splat(shift), &rows.0, vector);
            simd.store(&mut values.0, vector, shifted);
        }
    }
}

/// The compiler does not unroll a loop of this size, and would then keep the sums in memory.
#[inline(always)]
fn eight_times(first: usize, mut visit: impl FnMut(usize)) {
    visit(first);
    visit(first + 1);
    visit(first + 2);
    visit(first + 3);
    visit(first + 4);
    visit(first + 5);
    visit(first + 6);
    visit(first + 7);
}
