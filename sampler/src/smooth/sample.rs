//! A data set as the smooth model sees it.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::features::{Feature, Sums};
use super::shapes::{Shape, shapes};
use super::term::Term;
use crate::data::{Dataset, Kind};
use crate::error::Error;
use crate::kernel::Kernel;

/// The most features of a joint effect. One of a category may have more, as no level is simpler than another.
const JOINT_FEATURES: usize = 6;
const JOINT_FEATURES_OF_CATEGORY: usize = 16;

pub(crate) struct Sample<'a> {
    pub(crate) data: &'a Dataset,
    pub(crate) kernel: Kernel,
    cancel: &'a AtomicBool,
    /// Zeros and ones, or numbers of mean 0 and variance 1.
    pub(crate) y: Vec<f32>,
    /// Shapes for an ordered column. More rows can show finer detail, which a bystander must not get the credit for.
    detail: usize,
}

impl<'a> Sample<'a> {
    pub(crate) fn new(data: &'a Dataset, kernel: Kernel, cancel: &'a AtomicBool) -> Self {
        let (mut y, rows) = (data.response().to_numbers(), data.rows() as f64);
        if !data.response().is_binary() {
            let low = y.iter().copied().fold(f64::MAX, f64::min);
            let range = y.iter().fold(f64::MIN_POSITIVE, |range, y| range.max(y - low));
            y.iter_mut().for_each(|y| *y = (*y - low) / range);
            let mean = y.iter().sum::<f64>() / rows;
            let sd = (y.iter().map(|y| (y - mean) * (y - mean)).sum::<f64>() / rows).sqrt().max(1e-12);
            y.iter_mut().for_each(|y| *y = (*y - mean) / sd);
        }
        let detail = (libm::cbrt(rows) as usize).clamp(5, 24);
        Self { data, kernel, cancel, y: y.into_iter().map(|y| y as f32).collect(), detail }
    }

    pub(crate) fn rows(&self) -> usize {
        self.y.len()
    }

    pub(crate) fn width(&self) -> u32 {
        self.data.columns().len() as u32
    }

    pub(crate) fn is_binary(&self) -> bool {
        self.data.response().is_binary()
    }

    pub(crate) fn is_category(&self, variable: u32) -> bool {
        self.data.columns()[variable as usize].kind() == Kind::Categorical
    }

    pub(crate) fn go_on(&self) -> Result<(), Error> {
        if self.cancel.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn sums<'w>(&self, weights: Option<&'w [f32]>) -> Sums<'w> {
        Sums { kernel: self.kernel, rows: self.rows(), stride: 1, weights }
    }

    pub(crate) fn factor(&self, variable: u32) -> Factor<'a> {
        self.coarse_factor(variable, self.detail)
    }

    pub(crate) fn coarse_factor(&self, variable: u32, most: usize) -> Factor<'a> {
        let column = &self.data.columns()[variable as usize];
        Factor { bins: column.bins(), shapes: shapes(column, most) }
    }

    /// A term's features, those with the largest prior variance first.
    pub(crate) fn features(&self, term: Term) -> Vec<Feature<'a>> {
        let variables = term.variables();
        if let &[variable] = variables {
            return self.factor(variable).times(&Feature::default(), usize::MAX);
        }
        let has_category = variables.iter().any(|&variable| self.is_category(variable));
        let most = if has_category { JOINT_FEATURES_OF_CATEGORY } else { JOINT_FEATURES };
        let extend = |features: Vec<_>, &variable| self.coarse_factor(variable, 3).join(&features, most);
        variables.iter().fold(vec![Feature::default()], extend)
    }
}

/// One column's shapes.
pub(crate) struct Factor<'a> {
    bins: &'a [u8],
    shapes: Vec<Rc<Shape>>,
}

impl<'a> Factor<'a> {
    /// `feature` times each of the first `most` shapes.
    pub(crate) fn times(&self, feature: &Feature<'a>, most: usize) -> Vec<Feature<'a>> {
        self.shapes.iter().take(most).map(|shape| feature.times(self.bins, shape)).collect()
    }

    /// The `most` likeliest products of a shape and one of `features`.
    pub(crate) fn join(&self, features: &[Feature<'a>], most: usize) -> Vec<Feature<'a>> {
        let mut products: Vec<_> = features.iter().take(most).flat_map(|feature| self.times(feature, most)).collect();
        let expected = |feature: &Feature| feature.variance() * feature.mean_square();
        products.sort_by(|a, b| expected(b).total_cmp(&expected(a)));
        products.truncate(most);
        products
    }
}
