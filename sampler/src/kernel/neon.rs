use std::arch::aarch64::*;

use super::{Bins, Bits, LABELS, Simd};
use crate::rule::Rule;

/// The module is only built for targets on which every processor has NEON.
#[derive(Clone, Copy, Debug)]
pub(super) struct Neon;

/// Each lane's bit within its byte of a mask.
const BITS: u64 = 0x8040_2010_0804_0201;

impl Neon {
    /// Each of sixteen rows that goes left has its bit of a mask's byte, and any other has zero.
    #[inline(always)]
    fn left_of_16(self, bins: &[u8; 16], rule: Rule) -> uint8x16_t {
        // SAFETY: the target has NEON, and each load reads exactly its array.
        unsafe {
            let (bins, bits) = (vld1q_u8(bins.as_ptr()), vreinterpretq_u8_u64(vdupq_n_u64(BITS)));
            let left = match rule {
                // Adding one wraps the missing bin round to the low end.
                Rule::Threshold { cut, missing_left } => {
                    vcleq_u8(vaddq_u8(bins, vdupq_n_u8(missing_left.into())), vdupq_n_u8(cut + u8::from(missing_left)))
                }
                Rule::Subset(levels) => {
                    let byte = vqtbl1q_u8(vld1q_u8(levels.as_ptr()), vshrq_n_u8::<3>(bins));
                    vtstq_u8(byte, vqtbl1q_u8(bits, vandq_u8(bins, vdupq_n_u8(7))))
                }
            };
            vandq_u8(left, bits)
        }
    }
}

impl Simd for Neon {
    /// Two registers, so that a vector has a whole byte of a mask.
    type Vector = int32x4x2_t;
    const LANES: usize = 8;
    const TILE: usize = 8;
    type Table = uint8x16x4_t;
    const MIN_LOOKUP: usize = 4;
    const MAX_LOOKUP: usize = 16;

    #[inline(never)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn splat(self, value: i32) -> int32x4x2_t {
        // SAFETY: the target has NEON.
        unsafe { int32x4x2_t(vdupq_n_s32(value), vdupq_n_s32(value)) }
    }

    #[inline(always)]
    fn load(self, values: &[i32], vector: usize) -> int32x4x2_t {
        // SAFETY: the target has NEON. The checked index gives exactly one vector of memory.
        unsafe { vld1q_s32_x2(values.as_chunks::<8>().0[vector].as_ptr()) }
    }

    #[inline(always)]
    fn store(self, values: &mut [i32], vector: usize, value: int32x4x2_t) {
        // SAFETY: the target has NEON. The checked index gives exactly one vector of memory.
        unsafe { vst1q_s32_x2(values.as_chunks_mut::<8>().0[vector].as_mut_ptr(), value) }
    }

    #[inline(always)]
    fn add(self, left: int32x4x2_t, right: int32x4x2_t) -> int32x4x2_t {
        // SAFETY: the target has NEON.
        unsafe { int32x4x2_t(vaddq_s32(left.0, right.0), vaddq_s32(left.1, right.1)) }
    }

    #[inline(always)]
    fn select(self, value: int32x4x2_t, rows: &[u8], vector: usize) -> int32x4x2_t {
        // Four vectors share one broadcast word.
        let word = self.splat(i32::from_le_bytes(rows.as_chunks().0[vector / 4]));
        let bits = self.load(&std::array::from_fn::<_, 8, _>(|lane| 1 << (8 * (vector % 4) + lane)), 0);
        // SAFETY: the target has NEON.
        let keep = |value, word, bits| unsafe { vandq_s32(value, vreinterpretq_s32_u32(vtstq_s32(word, bits))) };
        int32x4x2_t(keep(value.0, word.0, bits.0), keep(value.1, word.1, bits.1))
    }

    #[inline(always)]
    fn table(self, values: &[i32; LABELS]) -> uint8x16x4_t {
        // SAFETY: the target has NEON, and the load reads exactly the array's 64 bytes.
        unsafe { vld1q_u8_x4(values.as_ptr().cast()) }
    }

    #[inline(always)]
    fn look_up(self, table: &uint8x16x4_t, labels: &[u8], vector: usize) -> int32x4x2_t {
        let word = u32::from_le_bytes(labels.as_chunks().0[vector]);
        let shifts = self.load(&[0, -4, -8, -12, -16, -20, -24, -28], 0);
        // SAFETY: the target has NEON.
        let half = |shifts| unsafe {
            let labels = vandq_u32(vshlq_u32(vdupq_n_u32(word), shifts), vdupq_n_u32(15));
            // The value of label l is bytes 4l to 4l + 3 of the table.
            let bytes = vmlaq_n_u32(vdupq_n_u32(0x0302_0100), labels, 0x0404_0404);
            vreinterpretq_s32_u8(vqtbl4q_u8(*table, vreinterpretq_u8_u32(bytes)))
        };
        int32x4x2_t(half(shifts.0), half(shifts.1))
    }

    #[inline(always)]
    fn widening_sum(self, value: int32x4x2_t) -> i64 {
        // SAFETY: the target has NEON.
        unsafe { vaddvq_s64(vpadalq_s32(vpaddlq_s32(value.0), value.1)) }
    }

    #[inline(always)]
    fn left_of(self, bins: &Bins, rule: Rule) -> Bits {
        let mut left = Bits::default();
        for (bytes, bins) in left.0.as_chunks_mut::<16>().0.iter_mut().zip(bins.as_chunks::<16>().0.as_chunks::<8>().0)
        {
            let part = |index: usize| self.left_of_16(&bins[index], rule);
            // SAFETY: the target has NEON, and the store writes exactly its array.
            unsafe {
                // Three rounds of adding neighbours gather each eight rows into a byte.
                let four = |first: usize| {
                    vpaddq_u8(vpaddq_u8(part(first), part(first + 1)), vpaddq_u8(part(first + 2), part(first + 3)))
                };
                vst1q_u8(bytes.as_mut_ptr(), vpaddq_u8(four(0), four(4)));
            }
        }
        left
    }
}
