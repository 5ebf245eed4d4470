//! Fits a given set of terms, by solving one working problem after another.

use std::rc::Rc;

use super::features::combine;
use super::sample::Sample;
use super::table::Table;
use super::term::Term;
use super::working::{Point, Working};
use crate::TUNING;

/// Steps stop once the fit moves by less than this, as a mean square in units of the noise.
const SETTLED: f64 = 0.004;
const MAX_STEPS: usize = 12;
/// With more features, or a tall table, one variable hardly changes the weights or the clipped rows, and a fresh fit is dear.
const LARGE_MODEL: usize = 200;

pub(crate) struct Regression<'a> {
    /// Of `working`, with every term inside.
    pub(crate) table: Table<'a>,
    pub(crate) working: Working,
    pub(crate) point: Point,
    /// The working response less the fit, times the weight: each row's pull on the likelihood.
    pub(crate) pulls: Rc<[f32]>,
}

impl<'a> Regression<'a> {
    /// `near` is a fit of much the same terms, which saves steps.
    pub(crate) fn fit(sample: &'a Sample<'a>, terms: &[Term], near: Option<&Regression>) -> Self {
        Self::iterate(sample, terms, near, false)
    }

    /// The same with strong effects hardly shrunk, for testing other variables against.
    pub(crate) fn relaxed(sample: &'a Sample<'a>, terms: &[Term], near: Option<&Regression>) -> Self {
        Self::iterate(sample, terms, near, true)
    }

    /// A relaxed fit of terms that differ from this one's in a variable or two.
    pub(crate) fn changed_to(&self, sample: &'a Sample<'a>, terms: &[Term]) -> Self {
        if self.table.size() <= LARGE_MODEL && sample.rows() <= TUNING.search_rows {
            return Self::iterate(sample, terms, Some(self), true);
        }
        Self::solved(sample, self.table.changed_to(&self.working, terms), self.working.clone())
    }

    fn solved(sample: &Sample, table: Table<'a>, working: Working) -> Self {
        let spent = [sample.rows() as f64 - table.freedom(), table.spent_between_subjects()];
        let point = Point::of(sample, &working, combine(sample, table.coefficients()), spent);
        let pull = |row| working.weight(row) * (working.response[row] - point.mean(sample, row));
        Self { pulls: (0..sample.rows()).map(pull).collect(), table, working, point }
    }

    fn iterate(sample: &'a Sample<'a>, terms: &[Term], near: Option<&Regression>, relax: bool) -> Self {
        let (origin, mut last, mut steps, mut is_last) = (Point::origin(sample), None, 0, false);
        let mut gram = None;
        loop {
            let point = last.as_ref().or(near.map(|near| &near.point)).unwrap_or(&origin);
            let working = Working::near(sample, point, !is_last);
            let mut table = Table::new(sample, &working, terms, &mut gram);
            if relax {
                table.relax(&working);
            }
            let next = Self::solved(sample, table, working);
            let moved = |row| next.working.weight(row) * (next.point.fitted[row] - point.fitted[row]).powi(2);
            let moved = (0..sample.rows()).map(moved).map(f64::from).sum::<f64>() / next.table.misfit();
            steps += 1;
            // Huber's steps need less care: only the few clipped rows depend on the fit.
            let care = if sample.has_unit_noise() { 1.0 } else { 10.0 };
            // A baseline lags one step behind the fit, so a test needs more.
            let care = if relax && sample.events().is_some() { 0.1 } else { care };
            if is_last || moved < care * SETTLED || steps == MAX_STEPS {
                if is_last || !relax || !sample.is_counted() {
                    return next;
                }
                is_last = true;
            }
            last = Some(next.point);
        }
    }
}
