//! The hot loop for few rows, where the bookkeeping of a general [`Pass`](super::Pass) would cost as much as its work.
//!
//! Every trip applies one tree by one look-up, and takes a fixed number of sums. So it has no loop but that over rows.

use super::pass::ADDS_PER_LANE;
use super::{BLOCK, Bits, Labels, Simd, Values};

/// Vectors that share one load of labels.
const TILE: usize = 8;

/// Adds each row's entry of `table`, and then sums the rows of each mask.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "constant bounds unroll, which keeps the tile in registers")]
pub(crate) fn short_pass<S: Simd, const SUMS: usize>(
    simd: S,
    residuals: &mut [Values],
    (labels, table): (&[Labels], &S::Table),
    masks: [&[Bits]; SUMS],
) -> [i64; SUMS] {
    let blocks = residuals.len();
    let labels = &labels[..blocks];
    let mut totals = [0; SUMS];
    // An addition can take two cycles, so odd and even vectors add up apart.
    let mut lanes = [[simd.splat(0); 2]; SUMS];
    for block in 0..blocks {
        let (values, labels) = (&mut residuals[block].0, &labels[block].0);
        // A check of bounds amid the work would make the compiler spill its masks.
        let mut rows = [&Bits::ALL; SUMS];
        for sum in 0..SUMS {
            rows[sum] = &masks[sum][block];
        }
        for first in (0..BLOCK / S::LANES / TILE).map(|tile| TILE * tile) {
            let mut tile = [simd.splat(0); TILE];
            for i in 0..TILE {
                tile[i] = simd.add(simd.load(values, first + i), simd.look_up(table, labels, first + i));
            }
            for i in 0..TILE {
                simd.store(values, first + i, tile[i]);
            }
            for sum in 0..SUMS {
                for i in 0..TILE {
                    lanes[sum][i % 2] = simd.add_selected_of_few(lanes[sum][i % 2], tile[i], &rows[sum].0, first + i);
                }
            }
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
