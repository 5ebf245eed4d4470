//! The columns of a regression, and their sums of products.
//!
//! A feature is worked out a block of rows at a time, so memory does not grow with rows times features.

use std::borrow::Cow;
use std::rc::Rc;

use super::sample::Sample;
use super::shapes::Shape;
use crate::algebra::Matrix;
use bartsel_sampler::Kernel;
use bartsel_sampler::math::{NARROW_LANES as LANES, dot, sum_of_narrow_lanes};

/// Sums are single precision within a block, and double between blocks.
const ROWS: usize = 256;
const FEW_ROWS: usize = 2048;
const PANEL: usize = 16;
/// Six rows of a panel's width fill AVX2's registers.
const STRIP: usize = 6;
/// These strips share each trip of a panel into the nearest cache.
const STRIPS: usize = 4;

type Panel = [[f32; PANEL]; ROWS];

/// A product of shapes, and perhaps of a number for each row. With no factors it is the constant 1.
#[derive(Clone, Default)]
pub(crate) struct Feature<'a> {
    /// As many as a term has variables. A list on the heap would cost more than a small sum does.
    factors: [Option<(&'a [u8], Rc<Shape>)>; 3],
    dense: Option<Rc<[f32]>>,
    /// Set with its first factor.
    kernel: Option<Kernel>,
    /// In place of what its factors give.
    variance: Option<f64>,
}

impl<'a> Feature<'a> {
    pub(crate) fn dense(values: Rc<[f32]>) -> Self {
        Self { dense: Some(values), ..Self::default() }
    }

    pub(crate) fn times(&self, bins: &'a [u8], shape: &Rc<Shape>, kernel: Kernel) -> Self {
        let mut product = Self { kernel: Some(kernel), ..self.clone() };
        product.factors[self.factors().count()] = Some((bins, shape.clone()));
        product
    }

    fn factors(&self) -> impl Iterator<Item = &(&'a [u8], Rc<Shape>)> {
        self.factors.iter().map_while(Option::as_ref)
    }

    /// Whether it is a function of this very column alone.
    pub(crate) fn is_curve_in(&self, bins: &[u8]) -> bool {
        matches!(&self.factors, [Some((own, _)), None, _] if std::ptr::eq(*own, bins))
    }

    /// The prior variance of its coefficient, relative to a straight line's.
    pub(crate) fn variance(&self) -> f64 {
        self.variance.unwrap_or_else(|| self.factors().map(|factor| factor.1.variance).product())
    }

    pub(crate) fn with_variance(self, variance: f64) -> Self {
        Self { variance: Some(variance), ..self }
    }

    /// What its mean square would be if its factors were independent.
    pub(crate) fn mean_square(&self) -> f64 {
        self.factors().map(|factor| factor.1.mean_square).product()
    }

    /// Its values from row `start` on.
    fn fill(&self, start: usize, values: &mut [f32]) {
        let Some(kernel) = self.kernel else {
            return match &self.dense {
                Some(dense) => values.copy_from_slice(&dense[start..][..values.len()]),
                None => values.fill(1.0),
            };
        };
        kernel.vectorize(
            #[inline(always)]
            || {
                let mut factors = self.factors();
                if let Some(dense) = &self.dense {
                    values.copy_from_slice(&dense[start..][..values.len()]);
                } else if let Some((bins, shape)) = factors.next() {
                    shape.apply(&bins[start..], values, |_, own| own);
                }
                for (bins, shape) in factors {
                    shape.apply(&bins[start..], values, |value, own| value * own);
                }
            },
        )
    }

    /// One with the same values, for use in several sums. Where rows are few, it holds them ready.
    pub(crate) fn ready(&self, rows: usize) -> Self {
        if rows <= FEW_ROWS { Self::dense(self.values(rows).into()) } else { self.clone() }
    }

    /// How many rows of equal size it rests on (Kish 1965).
    pub(crate) fn effective_rows(&self, rows: usize) -> f64 {
        let squares: Vec<f64> = self.values(rows).iter().map(|&value| f64::from(value * value)).collect();
        squares.iter().sum::<f64>().powi(2) / dot(&squares, &squares)
    }

    fn borrowed(&self, rows: usize) -> Cow<'_, [f32]> {
        let ready = self.dense.as_deref().filter(|_| self.factors().next().is_none());
        ready.map_or_else(|| self.values(rows).into(), Cow::Borrowed)
    }

    pub(crate) fn values(&self, rows: usize) -> Vec<f32> {
        let mut values = vec![0.0; rows];
        self.fill(0, &mut values);
        values
    }
}

/// Each row's sum of coefficient times feature.
pub(crate) fn combine<'a>(sample: &Sample, parts: impl IntoIterator<Item = (&'a Feature<'a>, f64)>) -> Vec<f32> {
    let mut sums = vec![0.0; sample.rows()];
    for (feature, coefficient) in parts {
        let values = feature.borrowed(sums.len());
        sample.kernel.vectorize(
            #[inline(always)]
            || sums.iter_mut().zip(&*values).for_each(|(sum, value)| *sum += coefficient as f32 * value),
        );
    }
    sums
}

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
        let weighted = self.weighted(feature.values(self.rows));
        others.map(|other| self.dot(&weighted, &other.borrowed(self.rows))).collect()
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
        self.kernel.vectorize(
            #[inline(always)]
            || {
                let (left, right, mut lanes) = (left.as_chunks::<LANES>(), right.as_chunks::<LANES>(), [0.0; LANES]);
                for (left, right) in left.0.iter().zip(right.0) {
                    (0..LANES).for_each(|lane| lanes[lane] += left[lane] * right[lane]);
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
        let mut panels: Vec<Panel> = vec![[[0.0; PANEL]; ROWS]; right.len().div_ceil(PANEL)];
        let (mut strips, mut values) = ([[[0.0; ROWS]; STRIP]; STRIPS], [0.0; ROWS]);
        for start in (0..self.rows).step_by(ROWS * self.stride) {
            let count = ROWS.min(self.rows - start);
            for (place, feature) in right.iter().enumerate() {
                feature.fill(start, &mut values[..count]);
                if let Some(weights) = self.weights {
                    values.iter_mut().zip(&weights[start..]).for_each(|(value, weight)| *value *= weight);
                }
                panels[place / PANEL].iter_mut().zip(&values[..count]).for_each(|(row, &x)| row[place % PANEL] = x);
            }
            for (first, features) in (0..).step_by(STRIPS * STRIP).zip(left.chunks(STRIPS * STRIP)) {
                for (feature, values) in features.iter().zip(strips.as_flattened_mut()) {
                    feature.fill(start, &mut values[..count]);
                }
                let end = first + features.len();
                let panels = if lower_only { &panels[..end.div_ceil(PANEL)] } else { &panels[..] };
                self.kernel.vectorize(
                    #[inline(always)]
                    || {
                        for (column, panel) in (0..).step_by(PANEL).zip(panels) {
                            for (first, strip) in (first..end).step_by(STRIP).zip(&strips) {
                                for (row, tile) in (first..end).zip(&multiply(strip, panel, count)) {
                                    add_lanes(&mut sums[row][column..], tile);
                                }
                            }
                        }
                    },
                );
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

    fn pooled_totals(self, feature: &Feature, subjects: &[u32], pooling: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; pooling.len()];
        for (row, (value, &subject)) in feature.values(self.rows).iter().zip(subjects).enumerate() {
            totals[subject as usize] += f64::from(value * self.weights.map_or(1.0, |weights| weights[row]));
        }
        totals.iter().zip(pooling).map(|(total, pooling)| total * pooling.sqrt()).collect()
    }
}

/// A whole panel's width is apart so that it compiles to vector code.
#[inline(always)]
fn add_lanes(sums: &mut [f64], lanes: &[f32; PANEL]) {
    match sums.first_chunk_mut::<PANEL>() {
        Some(sums) => *sums = std::array::from_fn(|lane| sums[lane] + f64::from(lanes[lane])),
        None => sums.iter_mut().zip(lanes).for_each(|(sum, &x)| *sum += f64::from(x)),
    }
}

#[inline(always)]
fn multiply(strip: &[[f32; ROWS]; STRIP], panel: &Panel, count: usize) -> [[f32; PANEL]; STRIP] {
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
