//! The rough estimate of σ that scales its prior.
//!
//! Each row stands at the mean of its bin, so raw values need not be kept or sent to workers.
//! Those means are integers, which makes every entry of the Gram matrix exact: it is the same
//! whichever instructions add it up, and whether or not it comes from the cache.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::column::MAX_POSITION;
use super::{Column, Dataset, Kind, MISSING};
use crate::kernel::{BLOCK, Bits, Simd};
use crate::math::dot;

/// Beyond this, least squares would cost more than the chain, and sd(y) stands in.
const MAX_REGRESSORS: usize = 1000;

/// A pivot this small, relative to its column, means that earlier columns explain it. Rounded
/// positions leave about 1e-6 of a collinear column unexplained.
const COLLINEAR: f64 = 1e-5;

/// The latest Gram matrix over all rows, and the latest over a subset.
#[derive(Debug, Default)]
pub(super) struct GramCache([Mutex<Option<Arc<Gram>>>; 2]);

/// Centred cross-products of the regressors of some columns, over some rows.
#[derive(Debug)]
struct Gram {
    rows: Vec<Bits>,
    columns: Vec<u32>,
    /// Each column's regressors.
    spans: Vec<Range<usize>>,
    /// The lower triangle, row by row.
    products: Vec<Vec<f64>>,
}

/// A function of one column's bins: its positions, or an indicator of a level or of missingness.
struct Regressor<'a> {
    column: &'a Column,
    table: [i16; 256],
}

fn regressor_count(column: &Column) -> usize {
    match column.kind() {
        Kind::Categorical => column.positions().len() - 1,
        _ => 1 + usize::from(column.has_missing()),
    }
}

fn regressors(column: &Column) -> impl Iterator<Item = Regressor<'_>> {
    (0..regressor_count(column)).map(move |index| {
        let mut table = [0; 256];
        match (column.kind(), index) {
            (Kind::Categorical, level) => table[level] = MAX_POSITION,
            (_, 0) => table[..column.positions().len()].copy_from_slice(column.positions()),
            _ => table[usize::from(MISSING)] = MAX_POSITION,
        }
        Regressor { column, table }
    })
}

impl Regressor<'_> {
    fn dot(&self, y: &[i32]) -> f64 {
        let term = |(&bin, &y): (&u8, &i32)| i64::from(self.table[usize::from(bin)]) * i64::from(y);
        self.column.bins().iter().zip(y).map(term).sum::<i64>() as f64
    }

    #[inline(always)]
    fn block(&self, block: usize, keep: &[i16; BLOCK]) -> [i16; BLOCK] {
        let bins = &self.column.blocks()[block];
        let mut values = [0; BLOCK];
        for row in 0..BLOCK {
            values[row] = self.table[usize::from(bins[row])];
        }
        for row in 0..BLOCK {
            values[row] &= keep[row];
        }
        values
    }
}

impl Gram {
    #[inline(always)]
    fn new(data: &Dataset, rows: &[Bits], columns: Vec<u32>) -> Self {
        let mut all = Vec::new();
        let mut spans = Vec::new();
        for &column in &columns {
            let start = all.len();
            all.extend(regressors(&data.columns[column as usize]));
            spans.push(start..all.len());
        }
        let mut sums = vec![0_i64; all.len()];
        let mut products: Vec<Vec<i64>> = (1..=all.len()).map(|length| vec![0; length]).collect();
        let mut values = vec![[0; BLOCK]; all.len()];
        for (block, bits) in rows.iter().enumerate() {
            let keep = std::array::from_fn(|row| -i16::from(bits.get(row)));
            for (j, regressor) in all.iter().enumerate() {
                values[j] = regressor.block(block, &keep);
                sums[j] += i64::from(values[j].iter().map(|&x| i32::from(x)).sum::<i32>());
                for (product, other) in products[j].iter_mut().zip(&values) {
                    // 256 products of two positions stay below 2³¹.
                    let mut dot = 0_i32;
                    for row in 0..BLOCK {
                        dot += i32::from(values[j][row]) * i32::from(other[row]);
                    }
                    *product += i64::from(dot);
                }
            }
        }
        let share = 1.0 / f64::from(rows.iter().map(Bits::count).sum::<u32>());
        let centre = |(row, &own): (&Vec<i64>, &i64)| {
            row.iter().zip(&sums).map(|(&product, &other)| product as f64 - own as f64 * other as f64 * share).collect()
        };
        Self { rows: rows.to_vec(), columns, spans, products: products.iter().zip(&sums).map(centre).collect() }
    }

    fn span(&self, column: u32) -> Option<Range<usize>> {
        self.columns.binary_search(&column).ok().map(|index| self.spans[index].clone())
    }
}

fn width(data: &Dataset, columns: &[u32]) -> usize {
    columns.iter().map(|&column| regressor_count(&data.columns[column as usize])).sum()
}

#[inline(always)]
fn gram_for(data: &Dataset, rows: &[Bits], count: usize, columns: &[u32]) -> Arc<Gram> {
    let slot = &data.grams.0[usize::from(count < data.rows())];
    let lock = || slot.lock().unwrap_or_else(PoisonError::into_inner);
    let mut wanted = columns.to_vec();
    let cached = lock().clone();
    if let Some(cached) = cached.filter(|cached| cached.rows == rows) {
        if columns.iter().all(|&column| cached.span(column).is_some()) {
            return cached;
        }
        // Backward candidates each lack another column; their union serves all the rest.
        let mut union = [columns, &cached.columns].concat();
        union.sort_unstable();
        union.dedup();
        if width(data, &union) <= 2 * MAX_REGRESSORS {
            wanted = union;
        }
    }
    let gram = Arc::new(Gram::new(data, rows, wanted));
    *lock() = Some(gram.clone());
    gram
}

/// The residual standard error of `y` on `columns` over `rows`.
///
/// `y` must be centred on those rows and zero elsewhere.
pub(crate) fn residual_error<S: Simd>(simd: S, data: &Dataset, rows: &[Bits], columns: &[u32], y: &[i32]) -> f64 {
    let count = rows.iter().map(Bits::count).sum::<u32>() as usize;
    let total: f64 = y.iter().map(|&y| f64::from(y) * f64::from(y)).sum();
    let width = width(data, columns);
    if width + 1 >= count || width > MAX_REGRESSORS {
        return (total / (count - 1).max(1) as f64).sqrt();
    }
    let (explained, rank) = simd.vectorize(
        #[inline(always)]
        || explain(&gram_for(data, rows, count, columns), data, columns, y),
    );
    ((total - explained).max(0.0) / (count - 1 - rank) as f64).sqrt()
}

/// The explained sum of squares and the rank, by a Cholesky factor that skips collinear columns.
#[inline(always)]
fn explain(gram: &Gram, data: &Dataset, columns: &[u32], y: &[i32]) -> (f64, usize) {
    let mut kept: Vec<usize> = Vec::new();
    let mut factor: Vec<(Vec<f64>, f64)> = Vec::new();
    let mut solved: Vec<f64> = Vec::new();
    for &column in columns {
        let span = gram.span(column).unwrap_or_default();
        for (index, regressor) in span.zip(regressors(&data.columns[column as usize])) {
            let products = &gram.products[index];
            let mut row = Vec::with_capacity(kept.len());
            for (&earlier, (earlier_row, inverse_pivot)) in kept.iter().zip(&factor) {
                row.push((products[earlier] - dot(earlier_row, &row)) * inverse_pivot);
            }
            let pivot = products[index] - dot(&row, &row);
            if pivot > COLLINEAR * products[index] + 0.25 {
                let inverse_pivot = 1.0 / pivot.sqrt();
                solved.push((regressor.dot(y) - dot(&row, &solved)) * inverse_pivot);
                factor.push((row, inverse_pivot));
                kept.push(index);
            }
        }
    }
    (dot(&solved, &solved), kept.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Portable;
    use crate::{CutRule, Cuts, Response};

    const ROWS: usize = 240;

    /// y = 3000 a + 2000 b + e, where a, b and e = ±1000 are orthogonal.
    fn estimate(columns: &[u32], warm_with: &[u32]) -> f64 {
        let a: Vec<f64> = (0..ROWS).map(|row| (row % 3) as f64 - 1.0).collect();
        let b: Vec<f64> = (0..ROWS).map(|row| (row / 3 % 2) as f64 * 2.0 - 1.0).collect();
        let y: Vec<i32> =
            (0..ROWS).map(|row| (3000.0 * a[row] + 2000.0 * b[row]) as i32 + [-1000, 1000][row / 6 % 2]).collect();
        let bin = |x: &[f64]| Cuts::choose(x, CutRule::Auto, 100).column(x);
        let a_as_levels = Column::categorical(bin(&a).bins(), 3).unwrap();
        let data = Dataset::new(vec![bin(&a), bin(&b), bin(&a), a_as_levels], Response::Continuous(a)).unwrap();
        let rows = Bits::collect(ROWS, |_| true);
        residual_error(Portable, &data, &rows, warm_with, &y);
        residual_error(Portable, &data, &rows, columns, &y)
    }

    #[test]
    fn matches_the_known_residual_error_despite_collinear_columns() {
        let exact = (1e6 * ROWS as f64 / (ROWS - 3) as f64).sqrt();
        assert!((estimate(&[0, 1], &[0]) - exact).abs() < 1e-6);
        assert!((estimate(&[0, 1, 2], &[0]) - exact).abs() < 1e-6);
        let with_levels = (1e6 * ROWS as f64 / (ROWS - 4) as f64).sqrt();
        assert!((estimate(&[1, 3], &[0]) - with_levels).abs() < 1e-6);
    }

    #[test]
    fn the_cache_never_changes_a_bit() {
        assert_eq!(estimate(&[1, 2], &[1, 2]).to_bits(), estimate(&[1, 2], &[0, 1, 2, 3]).to_bits());
    }
}
