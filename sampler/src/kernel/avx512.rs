use std::arch::x86_64::*;

use super::avx2::{Avx2, opaque};
use super::{Bins, Bits, LABELS, Labels, Simd};
use crate::rule::Rule;

/// Proof that the processor has AVX-512 F, BW, DQ and VL, and all that `Avx2` proves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let present = Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        present.then_some(Self(()))
    }

    #[inline(always)]
    fn left_of_64(self, bins: &[u8; 64], rule: Rule) -> u64 {
        // SAFETY: `self` proves AVX-512, and each unaligned load reads exactly its array.
        unsafe {
            let bins = _mm512_loadu_si512(bins.as_ptr().cast());
            match rule {
                Rule::Threshold { cut, missing_left } => {
                    // Adding one wraps the missing bin round to the low end.
                    let bins = _mm512_add_epi8(bins, _mm512_set1_epi8(i8::from(missing_left)));
                    _mm512_cmple_epu8_mask(bins, _mm512_set1_epi8((cut + u8::from(missing_left)) as i8))
                }
                Rule::Subset(levels) => {
                    let levels = _mm512_broadcast_i32x4(_mm_loadu_si128(levels.as_ptr().cast()));
                    let index = _mm512_and_si512(_mm512_srli_epi16::<3>(bins), _mm512_set1_epi8(15));
                    let bit = _mm512_shuffle_epi8(_mm512_set1_epi64(0x8040_2010_0804_0201_u64 as i64), bins);
                    _mm512_test_epi8_mask(_mm512_shuffle_epi8(levels, index), bit)
                }
            }
        }
    }
}

/// One vector's rows, read straight from memory into a mask register.
#[inline(always)]
fn mask(rows: &[u8], vector: usize) -> __mmask16 {
    u16::from_le_bytes(rows.as_chunks().0[vector])
}

#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi1,bmi2,popcnt")]
fn enable<R>(work: impl FnOnce() -> R) -> R {
    work()
}

impl Simd for Avx512 {
    type Vector = __m512i;
    const LANES: usize = 16;
    const TILE: usize = 16;
    type Table = __m512i;
    const MIN_LOOKUP: usize = 4;
    const MAX_LOOKUP: usize = 16;
    const HAS_SHORT_PASS: bool = true;

    #[inline(never)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves every feature that `enable` names.
        unsafe { enable(work) }
    }

    #[inline(always)]
    fn splat(self, value: i32) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_set1_epi32(value) }
    }

    #[inline(always)]
    fn load(self, values: &[i32], vector: usize) -> __m512i {
        // SAFETY: `self` proves AVX-512. The checked index gives exactly one vector of memory.
        unsafe { _mm512_loadu_si512(values.as_chunks::<16>().0[vector].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, values: &mut [i32], vector: usize, value: __m512i) {
        // SAFETY: `self` proves AVX-512. The checked index gives exactly one vector of memory.
        unsafe { _mm512_storeu_si512(values.as_chunks_mut::<16>().0[vector].as_mut_ptr().cast(), value) }
    }

    #[inline(always)]
    fn add(self, left: __m512i, right: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_add_epi32(left, right) }
    }

    #[inline(always)]
    fn select(self, value: __m512i, rows: &[u8], vector: usize) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_maskz_mov_epi32(mask(rows, vector), value) }
    }

    #[inline(always)]
    fn add_selected(self, sum: __m512i, value: __m512i, rows: &[u8], vector: usize) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_mask_add_epi32(sum, mask(rows, vector), sum, value) }
    }

    #[inline(always)]
    fn table(self, values: &[i32; LABELS]) -> __m512i {
        self.load(values, 0)
    }

    /// Eight vectors share one vector of labels, and each has four bits of every lane.
    #[inline(always)]
    fn set_labels(self, labels: &mut Labels, rows: &Bits, label: u8) {
        for (half, words) in labels.0.as_chunks_mut::<64>().0.iter_mut().enumerate() {
            let mut chosen = self.splat(0);
            for place in 0..8 {
                chosen = self.add_selected(chosen, self.splat(15 << (4 * place)), &rows.0, 8 * half + place);
            }
            let new = self.splat((0x1111_1111 * u32::from(label)) as i32);
            // SAFETY: `self` proves AVX-512. The load and the store each cover exactly their array.
            unsafe {
                let kept = _mm512_andnot_si512(chosen, _mm512_loadu_si512(words.as_ptr().cast()));
                _mm512_storeu_si512(words.as_mut_ptr().cast(), _mm512_or_si512(kept, _mm512_and_si512(chosen, new)));
            }
        }
    }

    #[inline(always)]
    fn look_up(self, table: &__m512i, labels: &[u8], vector: usize) -> __m512i {
        // SAFETY: `self` proves AVX-512. The checked index gives exactly one vector of memory.
        unsafe {
            let words = _mm512_loadu_si512(labels.as_chunks::<64>().0[vector / 8].as_ptr().cast());
            // The permutation reads only the low four bits of a lane.
            _mm512_permutexvar_epi32(_mm512_srlv_epi32(words, self.splat(4 * (vector % 8) as i32)), *table)
        }
    }

    #[inline(always)]
    fn add_byte_products(self, sums: __m512i, words: __m512i, word: i32) -> __m512i {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_add_epi16(sums, _mm512_maddubs_epi16(words, self.splat(word))) }
    }

    #[inline(always)]
    fn widening_sum(self, value: __m512i) -> i64 {
        // SAFETY: `self` proves AVX-512.
        unsafe {
            let even = _mm512_srai_epi64::<32>(_mm512_slli_epi64::<32>(value));
            _mm512_reduce_add_epi64(_mm512_add_epi64(even, _mm512_srai_epi64::<32>(value)))
        }
    }

    #[inline(always)]
    fn left_of(self, bins: &Bins, rule: Rule) -> Bits {
        let mut left = Bits::default();
        for (word, bins) in left.0.as_chunks_mut().0.iter_mut().zip(bins.as_chunks::<64>().0) {
            *word = opaque(self.left_of_64(bins, rule)).to_le_bytes();
        }
        left
    }
}
