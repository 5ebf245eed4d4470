//! The sweep operator (Goodnight 1979).

use std::ops::Range;

use bartsel_sampler::Kernel;

use crate::algebra::Matrix;

/// A `direction` of −1 undoes one of 1. The pivots' own rows come first, so that every other row takes all their updates
/// while it is in the cache.
pub(super) fn sweep(matrix: &mut Matrix, pivots: Range<usize>, direction: f64, kernel: Kernel) {
    let mut own: Vec<Vec<f64>> = pivots.clone().map(|pivot| matrix[pivot].to_vec()).collect();
    kernel.vectorize(
        #[inline(always)]
        || {
            let mut updates = Vec::new();
            for (place, pivot) in pivots.clone().enumerate() {
                let (old, inverse) = (own[place].clone(), 1.0 / own[place][pivot]);
                for (row, first) in own.iter_mut().zip(&old[pivots.clone()]) {
                    row.iter_mut().zip(&old).for_each(|(entry, old)| *entry -= first * inverse * old);
                    row[pivot] = direction * first * inverse;
                }
                own[place].iter_mut().zip(&old).for_each(|(entry, old)| *entry = direction * old * inverse);
                own[place][pivot] = -inverse;
                updates.push((old, inverse));
            }
            let (threes, rest) = updates.as_chunks::<3>();
            for (place, row) in matrix.values.chunks_exact_mut(matrix.width).enumerate() {
                for updates in threes {
                    subtract(row, place, updates);
                }
                for update in rest {
                    subtract(row, place, std::array::from_ref(update));
                }
                row[pivots.clone()].iter_mut().zip(&own).for_each(|(entry, own)| *entry = own[place]);
            }
        },
    );
    pivots.zip(own).for_each(|(pivot, row)| matrix[pivot].copy_from_slice(&row));
}

/// Takes a multiple of each pivot's row, which comes with its inverse, from the `row` at `place`.
#[inline(always)]
fn subtract<const PIVOTS: usize>(row: &mut [f64], place: usize, updates: &[(Vec<f64>, f64); PIVOTS]) {
    let updates = updates.each_ref().map(|(old, inverse)| (&old[..row.len()], old[place] * inverse));
    for (column, entry) in row.iter_mut().enumerate() {
        *entry = updates.iter().fold(*entry, |entry, (old, factor)| entry - factor * old[column]);
    }
}
