//! Row-level work, in portable, AVX2, AVX-512 and NEON forms.
//!
//! All of it is integer arithmetic, so every form gives the same bits.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx512;
mod blocks;
mod bytes;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
#[allow(unsafe_code)]
mod neon;
mod pass;
mod portable;
mod short;
#[cfg(test)]
mod tests;

use std::str::FromStr;

pub(crate) use blocks::{BLOCK, Bins, Bits, LABELS, Labels, Values};
pub use bytes::LARGEST_BYTES;
pub(crate) use pass::{Pass, RESIDUAL_LIMIT};
pub(crate) use portable::Portable;
pub(crate) use short::{shift_rows, short_pass};

use crate::error::Error;
use crate::rule::Rule;

/// An instruction set. Holding a value proves that the processor has it.
pub(crate) trait Simd: Copy {
    type Vector: Copy;
    /// Rows in a vector.
    const LANES: usize;
    /// Vectors that fit in registers at once; at most 16.
    const TILE: usize;
    /// A value for each label, arranged for `look_up`.
    type Table;
    /// From this many leaves, one look-up is quicker than a masked add for each.
    const MIN_LOOKUP: usize;
    /// How many labels a table holds; at most `LABELS`.
    const MAX_LOOKUP: usize;
    /// Whether a look-up is so quick that short data should apply every tree by one.
    const HAS_SHORT_PASS: bool = false;

    /// Runs `work` with this instruction set enabled for everything inlined into it.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;
    fn splat(self, value: i32) -> Self::Vector;
    fn load(self, values: &[i32], vector: usize) -> Self::Vector;
    fn store(self, values: &mut [i32], vector: usize, value: Self::Vector);
    fn add(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    /// `value` in the lanes whose bits are set in `rows`, and zero elsewhere.
    fn select(self, value: Self::Vector, rows: &[u8], vector: usize) -> Self::Vector;
    fn table(self, values: &[i32; LABELS]) -> Self::Table;
    /// The value of each lane's label.
    fn look_up(self, table: &Self::Table, labels: &[u8], vector: usize) -> Self::Vector;
    fn widening_sum(self, value: Self::Vector) -> i64;
    /// The rows that `rule` sends left.
    fn left_of(self, bins: &Bins, rule: Rule) -> Bits;

    /// Labels `rows`, in the order that `look_up` reads.
    #[inline(always)]
    fn set_labels(self, labels: &mut Labels, rows: &Bits, label: u8) {
        labels.set(rows, label);
    }

    #[inline(always)]
    fn add_selected(self, sum: Self::Vector, value: Self::Vector, rows: &[u8], vector: usize) -> Self::Vector {
        self.add(sum, self.select(value, rows, vector))
    }

    /// Each half of a lane of `sums` gains the products of two unsigned bytes of that lane of `words` and two signed
    /// bytes of `word`. No sum may pass 16 bits.
    #[inline(always)]
    fn add_byte_products(self, sums: Self::Vector, words: Self::Vector, word: i32) -> Self::Vector {
        let (mut lanes, mut factors, signed) = ([0; 16], [0; 16], word.to_le_bytes().map(|byte| i16::from(byte as i8)));
        self.store(&mut lanes, 0, sums);
        self.store(&mut factors, 0, words);
        for (lane, &factors) in lanes.iter_mut().zip(&factors).take(Self::LANES) {
            let half = |shift: usize| {
                let (sum, two) = ((*lane >> shift) as i16, (factors >> shift) as i16);
                i32::from((sum + (two & 255) * signed[shift / 8] + (two >> 8) * signed[shift / 8 + 1]) as u16) << shift
            };
            *lane = half(0) | half(16);
        }
        self.load(&lanes, 0)
    }

    /// `add_selected`, in the way that is quickest when the rows are few.
    #[inline(always)]
    fn add_selected_of_few(self, sum: Self::Vector, value: Self::Vector, rows: &[u8], vector: usize) -> Self::Vector {
        self.add_selected(sum, value, rows, vector)
    }
}

/// Work that can run on any instruction set.
pub(crate) trait WithSimd {
    type Output;
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// An instruction set that this processor supports. The choice changes speed and nothing else.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(Choice);

#[derive(Clone, Copy, Debug)]
enum Choice {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    Neon,
}

impl Kernel {
    /// Every kernel that runs here, slowest first.
    pub fn available() -> Vec<Self> {
        let choices = [
            Some(Choice::Portable),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Choice::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Choice::Avx512),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Some(Choice::Neon),
        ];
        choices.into_iter().flatten().map(Self).collect()
    }

    /// The fastest kernel that runs here.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self(Choice::Portable))
    }

    /// `portable`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Choice::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Choice::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Choice::Avx512(_) => "avx512",
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Choice::Neon => "neon",
        }
    }

    /// Runs `work` with this instruction set enabled for everything inlined into it.
    #[inline(always)]
    #[doc(hidden)]
    pub fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        match self.0 {
            Choice::Portable => work(),
            #[cfg(target_arch = "x86_64")]
            Choice::Avx2(simd) => simd.vectorize(work),
            #[cfg(target_arch = "x86_64")]
            Choice::Avx512(simd) => simd.vectorize(work),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Choice::Neon => work(),
        }
    }

    pub(crate) fn dispatch<W: WithSimd>(self, work: W) -> W::Output {
        match self.0 {
            Choice::Portable => work.run(Portable),
            #[cfg(target_arch = "x86_64")]
            Choice::Avx2(simd) => work.run(simd),
            #[cfg(target_arch = "x86_64")]
            Choice::Avx512(simd) => work.run(simd),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Choice::Neon => work.run(neon::Neon),
        }
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let available = Self::available();
        available.iter().copied().find(|kernel| kernel.name() == name).ok_or_else(|| {
            let names: Vec<_> = available.iter().map(|kernel| kernel.name()).collect();
            Error::Invalid(format!("no kernel {name:?} runs on this processor; choose from {}", names.join(", ")))
        })
    }
}
