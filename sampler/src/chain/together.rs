//! Draws all slopes at once. One at a time, those of curves that are much alike would hardly move.

use crate::kernel::{BLOCK, Simd};
use crate::math::dot;
use crate::math::stream::Stream;

/// Entries of a row that stay in registers while all earlier rows are taken from them.
const PIECE: usize = 16;
type Piece = [f64; PIECE];

pub(super) struct Together {
    /// The weighted sums of products of the curves' heights, above the diagonal and on it. Each row has a place to spare.
    products: Vec<Piece>,
    /// The pieces in a row.
    width: usize,
    /// A draw costs the cube of the number of curves, so it is made in one round of this many.
    interval: usize,
    rounds: usize,
}

impl Together {
    /// `heights` is not empty. `weights` is, if the rows have none.
    pub(super) fn new(heights: &[&[[i16; BLOCK]]], weights: &[f32]) -> Self {
        let (count, blocks, width) = (heights.len(), heights[0].len(), heights.len() / PIECE + 1);
        let mut products = vec![[0.0; PIECE]; count * width];
        for block in 0..blocks {
            let values: Vec<[f64; BLOCK]> = heights.iter().map(|own| own[block].map(f64::from)).collect();
            for (curve, row) in products.chunks_mut(width).enumerate() {
                let (mut weighted, weights) = (values[curve], weights.iter().skip(block * BLOCK));
                weighted.iter_mut().zip(weights).for_each(|(value, &weight)| *value *= f64::from(weight));
                let later = row.as_flattened_mut().iter_mut().zip(&values).skip(curve);
                later.for_each(|(sum, other)| *sum += dot(&weighted, other));
            }
        }
        Self { products, width, interval: 1 + count * count / (4 * blocks * BLOCK), rounds: 0 }
    }

    /// Counts a round.
    pub(super) fn when_due(&mut self) -> Option<&Self> {
        self.rounds += 1;
        (self.rounds - 1).is_multiple_of(self.interval).then_some(self)
    }

    /// With the products plus `ridges` as A, turns `pulls` into a normal draw with a mean of A⁻¹ `pulls` and a variance of
    /// `sigma`² A⁻¹.
    #[inline(always)]
    pub(super) fn draw<S: Simd>(&self, ridges: &[f64], pulls: &mut [f64], sigma: f64, stream: &mut Stream<S>) {
        let (count, factor) = (pulls.len(), self.factor(ridges, pulls));
        for (curve, row) in factor.chunks(self.width).enumerate().rev() {
            let row = row.as_flattened();
            let left = row[count] + sigma * stream.normal() - dot(&pulls[curve + 1..], &row[curve + 1..]);
            pulls[curve] = left / row[curve];
        }
    }

    /// Cholesky's upper factor of A. The spare places get `pulls` divided by the lower one.
    #[inline(always)]
    fn factor(&self, ridges: &[f64], pulls: &[f64]) -> Vec<Piece> {
        let mut factor = self.products.clone();
        for curve in 0..pulls.len() {
            let (above, rest) = factor.split_at_mut(curve * self.width);
            let (row, first) = (&mut rest[..self.width], curve / PIECE);
            // Rounding must not take a pivot to 0.
            let least = ridges[curve] + 1e-12 * row[first][curve % PIECE];
            row.as_flattened_mut()[pulls.len()] = pulls[curve];
            for (place, piece) in row.iter_mut().enumerate().skip(first) {
                let mut left = *piece;
                for other in above.chunks_exact(self.width) {
                    let share = other[first][curve % PIECE];
                    left.iter_mut().zip(&other[place]).for_each(|(left, entry)| *left -= share * entry);
                }
                *piece = left;
            }
            row[first][..curve % PIECE].fill(0.0);
            let row = &mut row.as_flattened_mut()[curve..];
            row[0] = row[0].max(0.0) + least;
            let scale = 1.0 / row[0].sqrt();
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
        factor
    }
}
