//! The hot loop without the bookkeeping of a general [`Pass`](super::Pass), which can cost as much as its work.
//!
//! A trip applies a fixed number of trees by one look-up each, and takes a fixed number of sums. So it has no loop but
//! that over rows.

use super::pass::ADDS_PER_LANE;
use super::{BLOCK, Bits, Labels, Simd, Values};

/// Vectors that share one load of labels.
const TILE: usize = 8;

/// Adds each row's entry of each table, and then sums the rows of each mask. What is beyond `count` rows may be left out.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "constant bounds unroll, which keeps the tile in registers")]
pub(crate) fn short_pass<S: Simd, const LOOKUPS: usize, const SUMS: usize>(
    simd: S,
    residuals: &mut [Values],
    count: usize,
    lookups: [(&[Labels], &S::Table); LOOKUPS],
    masks: [&[Bits]; SUMS],
) -> [i64; SUMS] {
    let blocks = residuals.len();
    let planes = lookups.map(|lookup| &lookup.0[..blocks]);
    let mut totals = [0; SUMS];
    // An addition can take two cycles, so odd and even vectors add up apart.
    let mut lanes = [[simd.splat(0); 2]; SUMS];
    for block in 0..blocks {
        let values = &mut residuals[block].0;
        // A check of bounds amid the work would make the compiler spill its masks.
        let (mut labels, mut rows) = ([&Labels::ZERO; LOOKUPS], [&Bits::ALL; SUMS]);
        for tree in 0..LOOKUPS {
            labels[tree] = &planes[tree][block];
        }
        for sum in 0..SUMS {
            rows[sum] = &masks[sum][block];
        }
        let tiles = (count - block * BLOCK).div_ceil(S::LANES * TILE).min(BLOCK / S::LANES / TILE);
        for first in (0..tiles).map(|tile| TILE * tile) {
            let mut tile = [simd.splat(0); TILE];
            for i in 0..TILE {
                tile[i] = simd.load(values, first + i);
                for tree in 0..LOOKUPS {
                    tile[i] = simd.add(tile[i], simd.look_up(lookups[tree].1, &labels[tree].0, first + i));
                }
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
