//! A data set as the smooth model sees it.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::features::{Feature, Sums};
use super::shapes::{Shape, Shapes};
use super::term::Term;
use super::working::Working;
use crate::Error;
use bartsel_sampler::Kernel;
use bartsel_sampler::{Dataset, Kind};

/// The most features of a joint effect. One of a category may have more, as no level is simpler than another.
const JOINT_FEATURES: usize = 6;
const JOINT_FEATURES_OF_CATEGORY: usize = 16;
/// A covariate's own effect is hardly shrunk, and has this many times the detail, so that no proxy can improve on it.
const COVARIATE_VARIANCE: f64 = 25.0;
const COVARIATE_DETAIL: usize = 2;

pub(crate) struct Sample<'a> {
    pub(crate) data: &'a Dataset,
    pub(crate) kernel: Kernel,
    cancel: &'a AtomicBool,
    /// Zeros and ones, or numbers of mean 0 and variance 1.
    pub(crate) y: Vec<f32>,
    /// On that scale. Empty for classes, and for plain rows.
    pub(crate) bounds: Vec<[f32; 2]>,
    weights: Option<Vec<f32>>,
    pub(crate) subjects: Option<&'a [u32]>,
    pub(crate) subject_count: usize,
    /// Shapes for an ordered column. More rows can show finer detail, which a bystander must not get the credit for.
    detail: usize,
    /// Candidates of the table that `data` leaves out.
    pub(crate) unseen: u32,
    shapes: RefCell<Shapes>,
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
        let bounds = match data.response().intervals() {
            Some(hidden) => {
                hidden.bounds().iter().map(|ends| ends.map(|end| ((end - hidden.mean) / hidden.sd) as f32)).collect()
            }
            None if data.has_plain_rows() || data.response().is_binary() => Vec::new(),
            None => y.iter().map(|&y| [y as f32; 2]).collect(),
        };
        // Classes have no σ to absorb the weights' scale. Kish's effective size gives one at which the tests hold.
        let weights = data.structure().weights.as_ref().map(|weights| {
            let moment = |power| weights.iter().map(|&weight| f64::from(weight).powi(power)).sum::<f64>();
            let scale = if data.response().is_binary() { moment(1) / moment(2) } else { rows / moment(1) };
            weights.iter().map(|weight| weight * scale as f32).collect()
        });
        let (subjects, subject_count) = (data.structure().subjects.as_deref(), data.subject_count());
        let detail = (libm::cbrt(rows) as usize).clamp(5, 24);
        let y = y.into_iter().map(|y| y as f32).collect();
        Self {
            data,
            kernel,
            cancel,
            y,
            bounds,
            weights,
            subjects,
            subject_count,
            detail,
            unseen: 0,
            shapes: RefCell::default(),
        }
    }

    pub(crate) fn weight(&self, row: usize) -> f32 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    /// Each subject's sum of `value` over its rows. Empty without subjects.
    pub(crate) fn by_subject(&self, value: impl Fn(usize) -> f32) -> Vec<f64> {
        let mut sums = vec![0.0; self.subject_count];
        for (row, &subject) in self.subjects.unwrap_or_default().iter().enumerate() {
            sums[subject as usize] += f64::from(value(row));
        }
        sums
    }

    /// Whether a variable is the same in all rows of each subject.
    pub(crate) fn describes_subjects(&self, variable: u32) -> bool {
        let (mut first, bins) = (vec![None; self.subject_count], self.data.columns()[variable as usize].bins());
        let agrees = |(&subject, &bin): (&u32, &u8)| *first[subject as usize].get_or_insert(bin) == bin;
        self.subjects.is_some_and(|subjects| subjects.iter().zip(bins).all(agrees))
    }

    /// Whether the working weights give each row a variance of 1. Otherwise the misfit tells the variance.
    pub(crate) fn has_unit_noise(&self) -> bool {
        self.is_binary() || !self.data.has_plain_rows()
    }

    pub(crate) fn is_covariate(&self, variable: u32) -> bool {
        variable as usize >= self.data.candidates()
    }

    pub(crate) fn rows(&self) -> usize {
        self.y.len()
    }

    pub(crate) fn width(&self) -> u32 {
        self.data.columns().len() as u32
    }

    /// How many columns a variable was chosen among.
    pub(crate) fn choices(&self) -> u32 {
        self.width() + self.unseen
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
        Sums { kernel: self.kernel, rows: self.rows(), stride: 1, weights, pooling: None }
    }

    /// Weighted, and less what the subjects' intercepts take.
    pub(crate) fn sums_under<'w>(&'w self, working: &'w Working) -> Sums<'w> {
        Sums { pooling: self.subjects.zip(working.pooling.as_deref()), ..self.sums(working.weights.as_deref()) }
    }

    pub(crate) fn factor(&self, variable: u32) -> Factor<'a> {
        if !self.is_covariate(variable) {
            return self.coarse_factor(variable, self.detail);
        }
        let mut factor = self.coarse_factor(variable, COVARIATE_DETAIL * self.detail);
        factor.shapes.iter_mut().map(Rc::make_mut).for_each(|shape| shape.variance *= COVARIATE_VARIANCE);
        factor
    }

    pub(crate) fn coarse_factor(&self, variable: u32, most: usize) -> Factor<'a> {
        let column = &self.data.columns()[variable as usize];
        Factor { bins: column.bins(), shapes: self.shapes.borrow_mut().of(column, most, self.kernel) }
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
