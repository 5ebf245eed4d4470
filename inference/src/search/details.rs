//! Rough looks for detail that the usual curves and products are too smooth for.
//!
//! If y follows the seasons and the model cannot, every column that follows them too looks like a driver.

use bartsel_sampler::{Column, Kind};

use super::gauge::Gauge;
use crate::model::{Feature, Regression, Sample, Term};
use crate::{Best, TUNING};

/// The standard deviations by which a column's bins must differ more than chance would make them.
const CLEARLY: f64 = 5.0;

/// Half of the χ² by which the `pulls` differ between a column's bins, beyond chance and the `smooth` part, if that is clear.
pub(super) fn unevenness(
    column: &Column,
    pulls: &[f32],
    gauge: &Gauge,
    may_be_labels: bool,
    smooth: impl ExactSizeIterator<Item = f64>,
) -> Option<f64> {
    if column.kind() != Kind::Continuous || column.positions().len() <= TUNING.joint_features + 1 {
        return None;
    }
    let mut cells = [[0.0_f32; 2]; 256];
    for (&bin, pull) in column.bins().iter().zip(pulls) {
        let cell = &mut cells[usize::from(bin)];
        *cell = [cell[0] + pull, cell[1] + 1.0];
    }
    let unit = pulls.len() as f64 / gauge.spread;
    let means = cells.iter().filter(|cell| cell[1] > 0.0).map(|&[sum, rows]| [sum / rows, rows].map(f64::from));
    let means: Vec<[f64; 2]> = means.collect();
    let freedom = means.len().checked_sub(2 + smooth.len())? as f64 + 1.0;
    let squares = unit * means.iter().map(|[mean, rows]| rows * mean * mean).sum::<f64>() - smooth.sum::<f64>();
    // Repeated rows set each bin apart from the next, where a cycle would carry on. Labels do so too, and rightly.
    let kink = |[a, b, c]: &[[f64; 2]; 3]| (a[0] - 2.0 * b[0] + c[0]).powi(2) / (1.0 / a[1] + 4.0 / b[1] + 1.0 / c[1]);
    let noise = if may_be_labels { 1.0 } else { unit * means.array_windows().map(kink).sum::<f64>() / freedom };
    let excess = squares / noise.max(1.0) - freedom;
    (excess > CLEARLY * (2.0 * freedom).sqrt()).then_some(excess / 2.0)
}

/// Those details of `pairs` that one of `fits` seems to lack.
pub(super) fn lacked(sample: &Sample, pairs: &[Term], fits: [&Regression; 2]) -> Vec<Term> {
    let (gauges, mut best) = (fits.map(Gauge::of), Best::new(TUNING.leads / 4));
    let pulls = fits.map(|fit| Feature::dense(fit.pulls.clone()));
    for term in pairs.iter().flat_map(|term| term.details()).filter(|term| !fits[0].table.terms.contains(term)) {
        let mut totals = [0.0; 2];
        for feature in sample.features(term) {
            let sums = sample.sums(None).against(&feature, pulls.iter());
            (0..2).for_each(|place| totals[place] += gauges[place].evidence(&feature, sums[place]));
        }
        if totals[0].max(totals[1]) > 0.0 {
            best.offer(totals[0].max(totals[1]), || term);
        }
    }
    best.items().collect()
}

/// Whether `term` is a detail of a number that a category fixes, as a site does its altitude. It would only be a label for that.
pub(super) fn is_named(sample: &Sample, term: Term) -> bool {
    let is_of_number = term.is_detail() && !term.is_joint() && !sample.is_category(term.variables()[0]);
    is_of_number && sample.variables().any(|other| sample.fixes(other, term.variables()[0]))
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use bartsel_sampler::{Dataset, Kernel, Response};

    use super::*;
    use crate::model::is_coded;

    #[test]
    fn bins_that_differ_by_turns_are_uneven_only_if_they_may_be_labels() {
        let with_rows = |each: usize| {
            let bins: Vec<u8> = (0..100 * each).map(|row| (row / each) as u8).collect();
            // Half of the variance lies between the bins.
            let y = (0..bins.len()).map(|row| (row / each % 2 + row % 2) as f64).collect();
            let column = Column::from_parts(Kind::Continuous, &bins, vec![0; 100]).unwrap();
            let (data, never) = (Dataset::new(vec![column], Response::Continuous(y)).unwrap(), AtomicBool::new(false));
            let sample = Sample::of(&data, [0], Kernel::best(), &never).unwrap();
            let fit = Regression::fit(&sample, &[], None);
            let gauge = Gauge { spread: bins.len() as f64, ..Gauge::of(&fit) };
            unevenness(sample.column(0), &sample.y, &gauge, is_coded(sample.column(0), &sample.y), [].into_iter())
        };
        assert!(with_rows(6).is_some_and(|half| (2.0 * half - (600.0 / 2.0 - 99.0)).abs() < 0.01));
        assert_eq!(with_rows(4), None);
    }

    #[test]
    fn a_number_is_no_label_for_copies_of_a_row() {
        let bins: Vec<u8> = (0..600).map(|row| (row / 6) as u8).collect();
        let column = Column::from_parts(Kind::Continuous, &bins, vec![0; 100]).unwrap();
        let with_runs = |length: u16| is_coded(&column, &Vec::from_iter((0..600).map(|row| f32::from(row / length))));
        assert_eq!([3, 6].map(with_runs), [true, false]);
    }
}
