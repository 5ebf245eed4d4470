//! Sums of products of small integers, of which a vector holds four times as many as it does of floats.

use super::{Kernel, Simd, WithSimd};

/// The largest sizes of a left and of a right factor.
pub const LARGEST_BYTES: [i8; 2] = [31, 7];
/// A 16-bit sum takes two products at each of this many steps, and 2 · 32 · 31 · 14 < 2¹⁵.
const STEPS: usize = 32;
const STRIP: usize = 4;

/// The lists come one at a time, so that a wide table's are never all held twice.
type Lists<'a> = &'a mut dyn ExactSizeIterator<Item = Vec<i8>>;

struct Cross<'a> {
    left: Lists<'a>,
    right: Lists<'a>,
    length: usize,
}

impl Kernel {
    /// Σ left · right for each of `left` and, within that, each of `right`. All lists have this `length`, and are within
    /// [`LARGEST_BYTES`].
    #[doc(hidden)]
    pub fn cross_bytes<'a>(self, left: Lists<'a>, right: Lists<'a>, length: usize) -> Vec<i32> {
        self.dispatch(Cross { left, right, length })
    }
}

/// Puts four of `values` in the `lane` of each of `rows`, each with `offset` added.
#[inline(always)]
fn pack(values: &[i8], offset: i8, rows: &mut [i32], [lane, width]: [usize; 2]) {
    // Adding to seven bits of each byte cannot carry into the next.
    let word = |four: [i8; 4]| {
        let word = u32::from_le_bytes(four.map(|value| value as u8));
        (((word & 0x7f7f_7f7f) + 0x0101_0101 * offset as u32) ^ (word & 0x8080_8080)) as i32
    };
    let ((fours, rest), mut last) = (values.as_chunks::<4>(), [0; 4]);
    last[..rest.len()].copy_from_slice(rest);
    rows.chunks_exact_mut(width).zip(fours).for_each(|(row, &four)| row[lane] = word(four));
    rows[fours.len() * width + lane] = word(last);
}

impl WithSimd for Cross<'_> {
    type Output = Vec<i32>;

    fn run<S: Simd>(self, simd: S) -> Vec<i32> {
        let Self { left, right, length } = self;
        // One factor must be unsigned.
        let (steps, width, offset) = (length / 4 + 1, 2 * S::LANES, LARGEST_BYTES[1]);
        let mut strips = vec![[0; STRIP]; steps * left.len().div_ceil(STRIP)];
        let (mut excesses, count) = (Vec::new(), right.len());
        for (place, values) in left.enumerate() {
            pack(&values, 0, strips[place / STRIP * steps..].as_flattened_mut(), [place % STRIP, STRIP]);
            excesses.push(i32::from(offset) * values.into_iter().map(i32::from).sum::<i32>());
        }
        let (mut sums, mut panel) = (vec![0; excesses.len() * count], vec![0; steps * width]);
        for first in (0..count).step_by(width) {
            for (lane, values) in right.take(width).enumerate() {
                pack(&values, offset, &mut panel, [lane, width]);
            }
            let rows = sums.chunks_mut(STRIP * count).zip(excesses.chunks(STRIP));
            for (strip, (sums, excesses)) in strips.chunks(steps).zip(rows) {
                simd.vectorize(
                    #[inline(always)]
                    || {
                        let tile = multiply(simd, strip, &panel);
                        for ((sums, excess), lanes) in sums.chunks_mut(count).zip(excesses).zip(&tile) {
                            sums[first..][..width.min(count - first)]
                                .iter_mut()
                                .zip(lanes)
                                .for_each(|(sum, lane)| *sum = lane - excess);
                        }
                    },
                );
            }
        }
        sums
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "constant bounds unroll, which keeps the tile in registers")]
fn multiply<S: Simd>(simd: S, strip: &[[i32; STRIP]], panel: &[i32]) -> [[i32; 32]; STRIP] {
    let mut tile = [[0; 32]; STRIP];
    for (strip, panel) in strip.chunks(STEPS).zip(panel.chunks(STEPS * 2 * S::LANES)) {
        let mut halves = [[simd.splat(0); 2]; STRIP];
        for (left, right) in strip.iter().zip(panel.chunks_exact(2 * S::LANES)) {
            for row in 0..STRIP {
                for vector in 0..2 {
                    halves[row][vector] =
                        simd.add_byte_products(halves[row][vector], simd.load(right, vector), left[row]);
                }
            }
        }
        for row in 0..STRIP {
            for vector in 0..2 {
                let mut pairs = [0; 16];
                simd.store(&mut pairs, 0, halves[row][vector]);
                for lane in 0..S::LANES {
                    tile[row][vector * S::LANES + lane] += (pairs[lane] << 16 >> 16) + (pairs[lane] >> 16);
                }
            }
        }
    }
    tile
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_gives_the_plain_sums_even_of_the_largest_factors() {
        let lists = |count: i32, largest: i8| -> Vec<Vec<i8>> {
            let value = |list: i32, row: i32| match list {
                0 => largest,
                1 => -largest,
                _ => ((list * row * row + row) % (2 * i32::from(largest) + 1)) as i8 - largest,
            };
            (0..count).map(|list| (0..301).map(|row| value(list, row)).collect()).collect()
        };
        let (left, right) = (lists(6, LARGEST_BYTES[0]), lists(37, LARGEST_BYTES[1]));
        let dot = |a: &[i8], b: &[i8]| a.iter().zip(b).map(|(&a, &b)| i32::from(a) * i32::from(b)).sum::<i32>();
        let expected: Vec<i32> = left.iter().flat_map(|a| right.iter().map(|b| dot(a, b))).collect();
        for kernel in Kernel::available() {
            assert_eq!(kernel.cross_bytes(&mut left.iter().cloned(), &mut right.iter().cloned(), 301), expected);
        }
    }
}
