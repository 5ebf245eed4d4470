//! Trees take the noise as even, so their intervals are too narrow where it is large.
//!
//! Weighing the rows would mend that, but flatten the effects on a number: where the noise grows with the mean, so do the
//! slopes. Those of a rate's logarithm do not.

use bartsel_inference::{Aim, Step, Term};
use bartsel_sampler::{Column, Dataset, Kind, MISSING, Response};

use super::portrait::Effect;
use crate::engine::Batch;
use crate::error::Error;
use crate::job::Job;
use crate::statistics::mean;

/// The rows about a number are those within this share of its column's bins.
const NEAR: f64 = 0.05;
/// Stretching falls short where the noise is as uneven as if one row in this many had all of it.
const LOPSIDED: f64 = 2.0;

fn weighing(described: &[usize], terms: &[Term]) -> Step {
    let curves = described.iter().map(|&own| Term::main(own as u32));
    Step::new(&Vec::from_iter(curves.chain(terms.iter().copied())), Aim::Weigh)
}

/// The job with its rows weighed, if they are counts whose variance outgrows their mean, and have no weights of their own.
pub(super) fn weighed(job: &Job, described: &[usize]) -> Result<Option<Job>, Error> {
    let (data, mut structure) = (job.data(), job.data().structure().clone());
    if data.response().events().is_none_or(|events| events.pieces() > 1) || structure.weights.is_some() {
        return Ok(None);
    }
    if structure.weights.insert(job.infer([weighing(described, &[])]).gather()?.weights).is_empty() {
        return Ok(None);
    }
    Ok(Some(job.on(data.with_response(data.response().clone())?.with_structure(structure)?)))
}

/// Starts to find the rows' weights about the curves of the `described` and any further `terms`, if the rows are numbers that
/// have none of their own.
pub(super) fn noise<'a>(job: &'a Job, described: &[usize], terms: &[Term]) -> Batch<'a, Step> {
    let is_plain = matches!(job.data().response(), Response::Continuous(_)) && job.data().structure().weights.is_none();
    job.infer(is_plain.then(|| weighing(described, terms)))
}

pub(super) fn is_lopsided(weights: &[f32]) -> bool {
    let moment = |power| mean(&Vec::from_iter(weights.iter().map(|&weight| f64::from(weight).powi(power))));
    !weights.is_empty() && moment(-2) > LOPSIDED * moment(-1).powi(2)
}

/// Stretches the draws at each value of a variable by the noise's size in the rows about it, where that is above the usual.
pub(super) fn allow_for_uneven_noise(data: &Dataset, weights: &[f32], effects: &mut [Effect]) {
    let variances: Vec<f64> = weights.iter().map(|&weight| 1.0 / f64::from(weight)).collect();
    for effect in effects.iter_mut().filter(|_| !variances.is_empty()) {
        let factor = stretches(&data.columns()[effect.variable], &variances);
        for (place, &(bin, _)) in effect.grid.iter().enumerate() {
            stretch(effect.draws.iter_mut().map(|draw| &mut draw[place]).collect(), factor(bin));
        }
        effect.marks.iter_mut().for_each(|(bin, draws)| stretch(draws.iter_mut().collect(), factor(*bin)));
    }
}

/// For a bin, the standard deviation of the rows about it over that of all rows, and 1 at least.
fn stretches(column: &Column, variances: &[f64]) -> impl Fn(u8) -> f64 + use<> {
    let (counts, mut sums, usual) = (column.counts(), [0.0; 256], mean(variances));
    column.bins().iter().zip(variances).for_each(|(&bin, variance)| sums[usize::from(bin)] += variance);
    let reach = if column.kind() == Kind::Categorical { 0 } else { (NEAR * column.positions().len() as f64) as u8 };
    move |bin| {
        let is_near = |&other: &u8| other.abs_diff(bin) <= reach && (other == MISSING) == (bin == MISSING);
        let near = || (0..=u8::MAX).filter(is_near).map(usize::from);
        let (sum, count) = (near().map(|bin| sums[bin]).sum::<f64>(), near().map(|bin| counts[bin]).sum::<u32>());
        (sum / f64::from(count.max(1)) / usual).max(1.0).sqrt()
    }
}

fn stretch(draws: Vec<&mut f64>, factor: f64) {
    let centre = draws.iter().map(|draw| **draw).sum::<f64>() / draws.len() as f64;
    draws.into_iter().for_each(|draw| *draw = centre + factor * (*draw - centre));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_values_in_noisy_rows_are_stretched() {
        let bins: Vec<u8> = (0..40).chain([MISSING; 10]).collect();
        let variances: Vec<f64> = bins.iter().map(|&bin| if bin >= 30 { 6.0 } else { 1.0 }).collect();
        let column = Column::from_parts(Kind::Continuous, &bins, vec![0; 40]).unwrap();
        let factor = stretches(&column, &variances);
        // The mean variance is 3. About bin 30 are two quiet rows and three noisy ones.
        assert_eq!([5, 30, 39, MISSING].map(factor), [1.0, 4.0 / 3.0, 2.0, 2.0].map(f64::sqrt));
    }
}
