use std::arch::x86_64::*;

use super::portable::SPREAD;
use super::{Bins, Bits, LABELS, Labels, Simd};
use crate::rule::Rule;

/// Proof that the processor has AVX2 and the scalar extensions that came with it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }

    #[inline(always)]
    fn left_of_32(self, bins: &[u8; 32], rule: Rule) -> u32 {
        // SAFETY: `self` proves AVX2, and each unaligned load reads exactly its array.
        unsafe {
            let bins = _mm256_loadu_si256(bins.as_ptr().cast());
            let left = match rule {
                Rule::Threshold { cut, missing_left } => {
                    // Adding one wraps the missing bin round to the low end.
                    let bins = _mm256_add_epi8(bins, _mm256_set1_epi8(i8::from(missing_left)));
                    let cut = _mm256_set1_epi8((cut + u8::from(missing_left)) as i8);
                    _mm256_cmpeq_epi8(_mm256_min_epu8(bins, cut), bins)
                }
                Rule::Subset(levels) => {
                    let levels = _mm256_broadcastsi128_si256(_mm_loadu_si128(levels.as_ptr().cast()));
                    let index = _mm256_and_si256(_mm256_srli_epi16::<3>(bins), _mm256_set1_epi8(15));
                    let bit = _mm256_shuffle_epi8(_mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64), bins);
                    let member = _mm256_and_si256(_mm256_shuffle_epi8(levels, index), bit);
                    _mm256_xor_si256(_mm256_cmpeq_epi8(member, _mm256_setzero_si256()), _mm256_set1_epi8(-1))
                }
            };
            _mm256_movemask_epi8(left) as u32
        }
    }
}

/// Hides that a word came from a comparison. LLVM would otherwise rebuild it one bit at a time.
#[inline(always)]
pub(super) fn opaque(mut word: u64) -> u64 {
    // SAFETY: the assembly is a comment, and touches nothing.
    unsafe { std::arch::asm!("/* {0} */", inout(reg) word, options(pure, nomem, nostack, preserves_flags)) };
    word
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn enable<R>(work: impl FnOnce() -> R) -> R {
    work()
}

impl Simd for Avx2 {
    type Vector = __m256i;
    const LANES: usize = 8;
    const TILE: usize = 8;
    type Table = __m256i;
    const MIN_LOOKUP: usize = 2;
    const MAX_LOOKUP: usize = 8;
    const HAS_SHORT_PASS: bool = true;

    #[inline(never)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves every feature that `enable` names.
        unsafe { enable(work) }
    }

    #[inline(always)]
    fn splat(self, value: i32) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_set1_epi32(value) }
    }

    #[inline(always)]
    fn load(self, values: &[i32], vector: usize) -> __m256i {
        // SAFETY: `self` proves AVX2. The checked index gives exactly one vector of memory.
        unsafe { _mm256_loadu_si256(values.as_chunks::<8>().0[vector].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, values: &mut [i32], vector: usize, value: __m256i) {
        // SAFETY: `self` proves AVX2. The checked index gives exactly one vector of memory.
        unsafe { _mm256_storeu_si256(values.as_chunks_mut::<8>().0[vector].as_mut_ptr().cast(), value) }
    }

    #[inline(always)]
    fn add(self, left: __m256i, right: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_add_epi32(left, right) }
    }

    #[inline(always)]
    fn select(self, value: __m256i, rows: &[u8], vector: usize) -> __m256i {
        // Four vectors share one broadcast word. A lane keeps its value where its bit leaves a positive number.
        let word = i32::from_le_bytes(rows.as_chunks().0[vector / 4]);
        let bit = |lane: usize| 1 << (8 * (vector % 2) + lane);
        // SAFETY: `self` proves AVX2.
        unsafe {
            let word = _mm256_set1_epi32(word);
            let half = if vector % 4 < 2 { word } else { _mm256_srli_epi32::<16>(word) };
            let bits = _mm256_setr_epi32(bit(0), bit(1), bit(2), bit(3), bit(4), bit(5), bit(6), bit(7));
            _mm256_sign_epi32(value, _mm256_and_si256(half, bits))
        }
    }

    #[inline(always)]
    fn table(self, values: &[i32; LABELS]) -> __m256i {
        self.load(values, 0)
    }

    /// Takes its lanes from a table, which saves vector work but slows the general pass.
    #[inline(always)]
    fn add_selected_of_few(self, sum: __m256i, value: __m256i, rows: &[u8], vector: usize) -> __m256i {
        let keep = self.load(&SPREAD[usize::from(rows[vector])].0, 0);
        // SAFETY: `self` proves AVX2.
        self.add(sum, unsafe { _mm256_and_si256(value, keep) })
    }

    /// Eight vectors share one vector of labels. In each lane the first four have the low halves of its bytes.
    #[inline(always)]
    fn set_labels(self, labels: &mut Labels, rows: &Bits, label: u8) {
        for (words, rows) in labels.0.as_chunks_mut::<32>().0.iter_mut().zip(rows.0.as_chunks::<8>().0) {
            let [low, high] = [0, 1].map(|half| i32::from_le_bytes(rows.as_chunks().0[half]));
            let new = self.splat((0x1111_1111 * u32::from(label)) as i32);
            // SAFETY: `self` proves AVX2. The load and the store each cover exactly their array.
            unsafe {
                let (lanes, bytes) = (_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi8(1));
                let low = _mm256_and_si256(_mm256_srlv_epi32(self.splat(low), lanes), bytes);
                let high = _mm256_and_si256(_mm256_srlv_epi32(self.splat(high), lanes), bytes);
                let ones = _mm256_or_si256(low, _mm256_slli_epi32::<4>(high));
                let chosen = _mm256_sub_epi32(_mm256_slli_epi32::<4>(ones), ones);
                let kept = _mm256_andnot_si256(chosen, _mm256_loadu_si256(words.as_ptr().cast()));
                _mm256_storeu_si256(words.as_mut_ptr().cast(), _mm256_or_si256(kept, _mm256_and_si256(chosen, new)));
            }
        }
    }

    #[inline(always)]
    fn look_up(self, table: &__m256i, labels: &[u8], vector: usize) -> __m256i {
        let place = 8 * (vector % 4) + 4 * (vector % 8 / 4);
        // SAFETY: `self` proves AVX2. The checked index gives exactly one vector of memory.
        unsafe {
            let words = _mm256_loadu_si256(labels.as_chunks::<32>().0[vector / 8].as_ptr().cast());
            // The permutation reads only the low three bits of a lane.
            _mm256_permutevar8x32_epi32(*table, _mm256_srlv_epi32(words, self.splat(place as i32)))
        }
    }

    #[inline(always)]
    fn add_byte_products(self, sums: __m256i, words: __m256i, word: i32) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_add_epi16(sums, _mm256_maddubs_epi16(words, self.splat(word))) }
    }

    #[inline(always)]
    fn widening_sum(self, value: __m256i) -> i64 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let low = _mm256_cvtepi32_epi64(_mm256_castsi256_si128(value));
            let four = _mm256_add_epi64(low, _mm256_cvtepi32_epi64(_mm256_extracti128_si256::<1>(value)));
            let two = _mm_add_epi64(_mm256_castsi256_si128(four), _mm256_extracti128_si256::<1>(four));
            _mm_cvtsi128_si64(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two)))
        }
    }

    #[inline(always)]
    fn left_of(self, bins: &Bins, rule: Rule) -> Bits {
        let mut left = Bits::default();
        for (words, halves) in left.0.as_chunks_mut().0.iter_mut().zip(bins.as_chunks::<32>().0.as_chunks::<2>().0) {
            let word =
                u64::from(self.left_of_32(&halves[0], rule)) | u64::from(self.left_of_32(&halves[1], rule)) << 32;
            *words = opaque(word).to_le_bytes();
        }
        left
    }
}
