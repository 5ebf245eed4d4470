//! Safe code, shaped so that the compiler turns it into SSE2 or NEON.

use std::array::from_fn;

use super::{BLOCK, Bins, Bits, LABELS, Simd};
use crate::rule::Rule;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Lanes(pub(super) [i32; 8]);

/// Eight mask bits spread over eight lanes.
pub(super) static SPREAD: [Lanes; 256] = {
    let mut table = [Lanes([0; 8]); 256];
    let mut index = 0;
    while index < 256 * 8 {
        table[index / 8].0[index % 8] = -(((index / 8) >> (index % 8) & 1) as i32);
        index += 1;
    }
    table
};

impl Simd for Portable {
    type Vector = Lanes;
    const LANES: usize = 8;
    const TILE: usize = 4;
    /// The values of the two labels in each byte.
    type Table = [[i32; 2]; 256];
    const MIN_LOOKUP: usize = 4;
    const MAX_LOOKUP: usize = 16;

    #[inline(never)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(self, value: i32) -> Lanes {
        Lanes([value; 8])
    }

    #[inline(always)]
    fn load(self, values: &[i32], vector: usize) -> Lanes {
        Lanes(values.as_chunks().0[vector])
    }

    #[inline(always)]
    fn store(self, values: &mut [i32], vector: usize, value: Lanes) {
        values.as_chunks_mut().0[vector] = value.0;
    }

    #[inline(always)]
    fn add(self, left: Lanes, right: Lanes) -> Lanes {
        Lanes(from_fn(|lane| left.0[lane].wrapping_add(right.0[lane])))
    }

    #[inline(always)]
    fn select(self, value: Lanes, rows: &[u8], vector: usize) -> Lanes {
        let keep = &SPREAD[usize::from(rows[vector])];
        Lanes(from_fn(|lane| value.0[lane] & keep.0[lane]))
    }

    #[inline(always)]
    fn table(self, values: &[i32; LABELS]) -> Self::Table {
        let mut table = [[0; 2]; 256];
        for (pairs, &high) in table.as_chunks_mut::<LABELS>().0.iter_mut().zip(values) {
            for (pair, &low) in pairs.iter_mut().zip(values) {
                *pair = [low, high];
            }
        }
        table
    }

    #[inline(always)]
    fn look_up(self, table: &Self::Table, labels: &[u8], vector: usize) -> Lanes {
        Lanes(from_fn(|lane| table[usize::from(labels[4 * vector + lane / 2])][lane % 2]))
    }

    #[inline(always)]
    fn widening_sum(self, value: Lanes) -> i64 {
        value.0.iter().map(|&lane| i64::from(lane)).sum()
    }

    #[inline(always)]
    fn left_of(self, bins: &Bins, rule: Rule) -> Bits {
        let mut flags = [0_u8; BLOCK];
        for (flag, &bin) in flags.iter_mut().zip(bins) {
            *flag = u8::from(rule.goes_left(bin));
        }
        // The product gathers the low bit of each of eight bytes into the top byte.
        let pack = |bytes: &[u8; 8]| (u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        let mut left = Bits::default();
        for (byte, flags) in left.0.iter_mut().zip(flags.as_chunks().0) {
            *byte = pack(flags);
        }
        left
    }
}
