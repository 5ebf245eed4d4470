//! The features' sums of products.
//!
//! A feature is worked out a block of rows at a time, so memory does not grow with rows times features.

use std::ops::Range;

use bartsel_sampler::Kernel;
use bartsel_sampler::math::{NARROW_LANES, dot, sum_of_narrow_lanes};

use super::features::{Feature, Run, runs};
use crate::algebra::Matrix;

/// Sums are single precision within a block, and double between blocks. A block has as many rows as a column has bins.
const ROWS: usize = 256;
/// The blocks that are summed by bin together.
const STRETCH: usize = 8;
const PANEL: usize = 16;
/// Six rows of a panel's width fill AVX2's registers.
const STRIP: usize = 6;
/// These strips share each trip of a panel into the nearest cache.
const STRIPS: usize = 4;

type Panel = [[f32; PANEL]; ROWS];
type Strip = [[f32; ROWS]; STRIP];

/// Which rows a sum runs over, and with what weights.
#[derive(Clone, Copy)]
pub(crate) struct Sums<'a> {
    pub(crate) kernel: Kernel,
    pub(crate) rows: usize,
    /// Takes one block of rows in this many.
    pub(crate) stride: usize,
    pub(crate) weights: Option<&'a [f32]>,
    /// Each row's subject, and each subject's share in `Working::pooling`.
    pub(crate) pooling: Option<(&'a [u32], &'a [f64])>,
}

impl Sums<'_> {
    /// Over about `most` rows at most, in blocks that are spread through the table.
    pub(crate) fn spread_over(self, most: usize) -> Self {
        Self { stride: self.rows.div_ceil(most), ..self }
    }

    /// Σ weight · left · right, with a row for each of `left`.
    pub(crate) fn cross(self, left: &[Feature], right: &[Feature]) -> Matrix {
        self.products(left, right, false)
    }

    /// Σ weight · feature · other for each of `others`, over all rows and without pooling. For one feature it is quicker
    /// than `cross`.
    pub(crate) fn against<'f>(self, feature: &Feature, others: impl Iterator<Item = &'f Feature<'f>>) -> Vec<f64> {
        let (weighted, mut sums) = (self.weighted(feature.values(self.rows)), Vec::new());
        for run in runs(others, self.rows) {
            match run {
                Run::One(other) => sums.push(self.dot(&weighted, &other.borrowed(self.rows))),
                Run::Curves(bins, shapes) => {
                    let mut by_bin = [0.0; 256];
                    bins.iter().zip(&weighted).for_each(|(&bin, &value)| by_bin[usize::from(bin)] += f64::from(value));
                    sums.extend(shapes.iter().map(|shape| dot(&by_bin, &shape.values.map(f64::from))));
                }
            }
        }
        sums
    }

    /// (Σ pull · feature)² / Σ weight · feature², likewise.
    pub(crate) fn explained(self, feature: &Feature, pulls: &[f32]) -> f64 {
        let values = feature.values(self.rows);
        let size = if self.weights.is_some() {
            self.dot(&self.weighted(values.clone()), &values)
        } else {
            self.dot(&values, &values)
        };
        self.dot(&values, pulls).powi(2) / size.max(1e-30)
    }

    fn weighted(self, mut values: Vec<f32>) -> Vec<f32> {
        values.iter_mut().zip(self.weights.unwrap_or_default()).for_each(|(value, weight)| *value *= weight);
        values
    }

    fn dot(self, left: &[f32], right: &[f32]) -> f64 {
        const LANES: usize = NARROW_LANES;
        self.kernel.vectorize(
            #[inline(always)]
            || {
                let (left, right, mut lanes) = (left.as_chunks::<LANES>(), right.as_chunks::<LANES>(), [0.0; LANES]);
                for (left, right) in left.0.iter().zip(right.0) {
                    for lane in 0..LANES {
                        lanes[lane] += left[lane] * right[lane];
                    }
                }
                let rest: f32 = left.1.iter().zip(right.1).map(|(left, right)| left * right).sum();
                f64::from(rest) + sum_of_narrow_lanes(lanes)
            },
        )
    }

    /// `cross(features, features)` up to the diagonal. What lies above it means nothing.
    pub(crate) fn lower_triangle(self, features: &[Feature]) -> Matrix {
        self.products(features, features, true)
    }

    /// `cross(features, features)`, in half of the time.
    pub(crate) fn gram(self, features: &[Feature]) -> Matrix {
        let mut gram = self.lower_triangle(features);
        for row in 0..gram.width {
            (0..row).for_each(|column| gram[column][row] = gram[row][column]);
        }
        gram
    }

    /// Each lane adds its own products in row order, so every kernel gives the same bits.
    fn products(self, left: &[Feature], right: &[Feature], lower_only: bool) -> Matrix {
        let mut sums = Matrix::zeros(left.len(), right.len());
        let (plain, curves) = Curves::among(left, self.rows);
        let (width, stretch) = (right.len().div_ceil(PANEL), if curves.is_empty() { 1 } else { STRETCH });
        let is_wanted = |last_row: usize, column: usize| !lower_only || column <= last_row;
        let mut blocks: Vec<Vec<Panel>> = (0..stretch).map(|_| vec![[[0.0; PANEL]; ROWS]; width]).collect();
        let mut strips = [[[0.0; ROWS]; STRIP]; STRIPS];
        for starts in Vec::from_iter((0..self.rows).step_by(ROWS * self.stride)).chunks(stretch) {
            for (&start, panels) in starts.iter().zip(&mut blocks) {
                let count = ROWS.min(self.rows - start);
                self.fill_panels(right, start..start + count, panels);
                for places in plain.chunks(STRIPS * STRIP) {
                    for (&place, values) in places.iter().zip(strips.as_flattened_mut()) {
                        left[place].fill(start, &mut values[..count]);
                    }
                    self.kernel.vectorize(
                        #[inline(always)]
                        || {
                            for (column, panel) in (0..).step_by(PANEL).zip(&*panels) {
                                for (places, strip) in places.chunks(STRIP).zip(&strips) {
                                    if is_wanted(places[places.len() - 1], column) {
                                        add_tile(&mut sums, places, column, &multiply(strip, panel, count));
                                    }
                                }
                            }
                        },
                    );
                }
            }
            for (column, panel) in (0..).step_by(PANEL).zip(0..width) {
                for curves in curves.iter().filter(|own| is_wanted(own.places[own.places.len() - 1], column)) {
                    let blocks = starts.iter().zip(&blocks).map(|(&start, panels)| (start, &panels[panel]));
                    self.kernel.vectorize(
                        #[inline(always)]
                        || curves.add_products(blocks, column, &mut sums),
                    );
                }
            }
        }
        if let Some((subjects, pooling)) = self.pooling {
            let totals = |features: &[Feature]| -> Vec<_> {
                features.iter().map(|feature| self.pooled_totals(feature, subjects, pooling)).collect()
            };
            let lefts = totals(left);
            let rights = if lower_only { &lefts } else { &totals(right) };
            for (row, left) in lefts.iter().enumerate() {
                let rights = if lower_only { &rights[..=row] } else { &rights[..] };
                sums[row].iter_mut().zip(rights).for_each(|(sum, right)| *sum -= dot(left, right));
            }
        }
        sums
    }

    /// With the weighted values of `features` in a block of `rows`.
    fn fill_panels(self, features: &[Feature], rows: Range<usize>, panels: &mut [Panel]) {
        let values = &mut [0.0; ROWS][..rows.len()];
        for (place, feature) in features.iter().enumerate() {
            feature.fill(rows.start, values);
            if let Some(weights) = self.weights {
                values.iter_mut().zip(&weights[rows.start..]).for_each(|(value, weight)| *value *= weight);
            }
            panels[place / PANEL].iter_mut().zip(&*values).for_each(|(row, &x)| row[place % PANEL] = x);
        }
    }

    fn pooled_totals(self, feature: &Feature, subjects: &[u32], pooling: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; pooling.len()];
        for (row, (value, &subject)) in feature.values(self.rows).iter().zip(subjects).enumerate() {
            totals[subject as usize] += f64::from(value * self.weights.map_or(1.0, |weights| weights[row]));
        }
        totals.iter().zip(pooling).map(|(total, pooling)| total * pooling.sqrt()).collect()
    }
}

/// A [run](Run::Curves) of curves. Its products are with a panel of sums by bin, in place of many panels of rows.
struct Curves<'a> {
    /// Among the features.
    places: Vec<usize>,
    bins: &'a [u8],
    strips: Vec<Strip>,
}

impl<'a> Curves<'a> {
    /// Also returns the places of the other features.
    fn among(features: &'a [Feature], rows: usize) -> (Vec<usize>, Vec<Self>) {
        let (mut plain, mut curves, mut places) = (Vec::new(), Vec::new(), 0..);
        for run in runs(features, rows) {
            let Run::Curves(bins, shapes) = run else {
                plain.extend(places.next());
                continue;
            };
            let mut strips = vec![[[0.0; ROWS]; STRIP]; shapes.len().div_ceil(STRIP)];
            strips.as_flattened_mut().iter_mut().zip(&shapes).for_each(|(values, shape)| *values = shape.values);
            curves.push(Self { places: places.by_ref().take(shapes.len()).collect(), bins, strips });
        }
        (plain, curves)
    }

    /// Each of `blocks` has its first row, and the panel that starts at `column`.
    #[inline(always)]
    fn add_products<'p>(&self, blocks: impl Iterator<Item = (usize, &'p Panel)>, column: usize, sums: &mut Matrix) {
        let mut by_bin: Panel = [[0.0; PANEL]; ROWS];
        for (start, panel) in blocks {
            for (&bin, row) in self.bins[start..].iter().zip(panel) {
                let sums = &mut by_bin[usize::from(bin)];
                *sums = std::array::from_fn(|lane| sums[lane] + row[lane]);
            }
        }
        for (places, strip) in self.places.chunks(STRIP).zip(&self.strips) {
            add_tile(sums, places, column, &multiply(strip, &by_bin, ROWS));
        }
    }
}

#[inline(always)]
fn add_tile(sums: &mut Matrix, rows: &[usize], column: usize, tile: &[[f32; PANEL]; STRIP]) {
    for (&row, lanes) in rows.iter().zip(tile) {
        // A whole panel's width is apart so that it compiles to vector code.
        match sums[row][column..].first_chunk_mut::<PANEL>() {
            Some(sums) => *sums = std::array::from_fn(|lane| sums[lane] + f64::from(lanes[lane])),
            None => sums[row][column..].iter_mut().zip(lanes).for_each(|(sum, &x)| *sum += f64::from(x)),
        }
    }
}

#[inline(always)]
fn multiply(strip: &Strip, panel: &Panel, count: usize) -> [[f32; PANEL]; STRIP] {
    #[inline(always)]
    fn add(mut sums: [f32; PANEL], factor: f32, lanes: &[f32; PANEL]) -> [f32; PANEL] {
        for lane in 0..PANEL {
            sums[lane] += factor * lanes[lane];
        }
        sums
    }
    let [mut a, mut b, mut c, mut d, mut e, mut f] = [[0.0; PANEL]; STRIP];
    for (row, lanes) in panel.iter().enumerate().take(count) {
        (a, b) = (add(a, strip[0][row], lanes), add(b, strip[1][row], lanes));
        (c, d) = (add(c, strip[2][row], lanes), add(d, strip[3][row], lanes));
        (e, f) = (add(e, strip[4][row], lanes), add(f, strip[5][row], lanes));
    }
    [a, b, c, d, e, f]
}
