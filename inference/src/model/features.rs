//! The columns of a regression.

use std::borrow::Cow;
use std::rc::Rc;

use super::sample::Sample;
use super::shapes::Shape;
use bartsel_sampler::Kernel;
use bartsel_sampler::math::dot;

const FEW_ROWS: usize = 2048;
/// Fewer curves are as quickly summed row by row.
const SHORTEST_RUN: usize = 4;

/// A product of shapes, and perhaps of a number for each row. With no factors it is the constant 1.
#[derive(Clone)]
pub(crate) struct Feature<'a> {
    /// As many as a term has variables. A list on the heap would cost more than a small sum does.
    factors: [Option<(&'a [u8], Rc<Shape>)>; 3],
    dense: Option<Rc<[f32]>>,
    /// Set with its first factor.
    kernel: Option<Kernel>,
    variance: f64,
    mean_square: f64,
}

impl Default for Feature<'_> {
    fn default() -> Self {
        Self { factors: Default::default(), dense: None, kernel: None, variance: 1.0, mean_square: 1.0 }
    }
}

impl<'a> Feature<'a> {
    pub(crate) fn dense(values: Rc<[f32]>) -> Self {
        Self { dense: Some(values), ..Self::default() }
    }

    pub(crate) fn times(&self, bins: &'a [u8], shape: &Rc<Shape>, kernel: Kernel) -> Self {
        let (variance, mean_square) = (self.variance * shape.variance, self.mean_square * shape.mean_square);
        let mut product = Self { kernel: Some(kernel), variance, mean_square, ..self.clone() };
        product.factors[self.factors().count()] = Some((bins, shape.clone()));
        product
    }

    fn factors(&self) -> impl Iterator<Item = &(&'a [u8], Rc<Shape>)> {
        self.factors.iter().map_while(Option::as_ref)
    }

    /// Its column and its shape, if it has no other factor.
    fn curve(&self) -> Option<(&'a [u8], &Shape)> {
        if let ([Some((bins, shape)), None, _], None) = (&self.factors, &self.dense) {
            Some((bins, shape))
        } else {
            None
        }
    }

    /// Those of its factor in this very column.
    pub(super) fn values_by_bin(&self, bins: &[u8]) -> Option<&[f32; 256]> {
        self.factors().find(|factor| std::ptr::eq(factor.0, bins)).map(|factor| &factor.1.values)
    }

    /// Whether it is a function of this very column alone.
    fn is_curve_in(&self, bins: &[u8]) -> bool {
        self.curve().is_some_and(|(own, _)| std::ptr::eq(own, bins))
    }

    /// The prior variance of its coefficient, relative to a straight line's.
    pub(crate) fn variance(&self) -> f64 {
        self.variance
    }

    pub(crate) fn with_variance(self, variance: f64) -> Self {
        Self { variance, ..self }
    }

    /// What its mean square would be if its factors were independent.
    pub(crate) fn mean_square(&self) -> f64 {
        self.mean_square
    }

    /// Its values from row `start` on.
    pub(super) fn fill(&self, start: usize, values: &mut [f32]) {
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
        let Self { variance, mean_square, .. } = *self;
        if rows <= FEW_ROWS {
            Self { variance, mean_square, ..Self::dense(self.values(rows).into()) }
        } else {
            self.clone()
        }
    }

    /// How many rows of equal size it rests on (Kish 1965).
    pub(crate) fn effective_rows(&self, rows: usize) -> f64 {
        let squares: Vec<f64> = self.values(rows).iter().map(|&value| f64::from(value * value)).collect();
        squares.iter().sum::<f64>().powi(2) / dot(&squares, &squares)
    }

    pub(super) fn borrowed(&self, rows: usize) -> Cow<'_, [f32]> {
        let ready = self.dense.as_deref().filter(|_| self.factors().next().is_none());
        ready.map_or_else(|| self.values(rows).into(), Cow::Borrowed)
    }

    pub(crate) fn values(&self, rows: usize) -> Vec<f32> {
        let mut values = vec![0.0; rows];
        self.fill(0, &mut values);
        values
    }
}

/// One feature, or several that follow each other in a list.
pub(super) enum Run<'a> {
    One(&'a Feature<'a>),
    /// Curves in one column of many rows. The rows of a bin are alike to them all, and so are taken together.
    Curves(&'a [u8], Vec<&'a Shape>),
}

pub(super) fn runs<'a>(features: impl IntoIterator<Item = &'a Feature<'a>>, rows: usize) -> Vec<Run<'a>> {
    let (features, mut runs) = (Vec::from_iter(features), Vec::new());
    for run in features.chunk_by(|one, other| one.curve().is_some_and(|(bins, _)| other.is_curve_in(bins))) {
        match run[0].curve().filter(|_| rows > FEW_ROWS && run.len() >= SHORTEST_RUN) {
            Some((bins, _)) => {
                runs.push(Run::Curves(bins, run.iter().filter_map(|own| Some(own.curve()?.1)).collect()))
            }
            None => runs.extend(run.iter().copied().map(Run::One)),
        }
    }
    runs
}

/// Each row's sum of coefficient times feature.
pub(crate) fn combine<'a>(sample: &Sample, parts: impl IntoIterator<Item = (&'a Feature<'a>, f64)>) -> Vec<f32> {
    let (features, coefficients): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
    let (mut sums, mut coefficients) = (vec![0.0; sample.rows()], coefficients.into_iter());
    for run in runs(features, sample.rows()) {
        match run {
            Run::One(feature) => {
                let (values, coefficient) = (feature.borrowed(sums.len()), coefficients.next().unwrap_or(0.0) as f32);
                sample.kernel.vectorize(
                    #[inline(always)]
                    || sums.iter_mut().zip(&*values).for_each(|(sum, value)| *sum += coefficient * value),
                );
            }
            Run::Curves(bins, shapes) => {
                let mut by_bin = [0.0; 256];
                for (shape, coefficient) in shapes.iter().zip(&mut coefficients) {
                    by_bin.iter_mut().zip(shape.values).for_each(|(sum, value)| *sum += coefficient as f32 * value);
                }
                sums.iter_mut().zip(bins).for_each(|(sum, &bin)| *sum += by_bin[usize::from(bin)]);
            }
        }
    }
    sums
}
