//! The variance of a score, from the residuals of the rows that it rests on (White 1980). Subjects count whole (Liang and
//! Zeger 1986).

use bartsel_sampler::math::dot;

use super::{Regression, Sample};

pub(crate) struct Sandwich {
    /// The sum of the squared scores, once the direction's own effect is taken out, over the sum of their weights.
    pub(crate) variance: f64,
    /// The effective number of rows or subjects that tell it.
    pub(crate) units: f64,
}

impl Sandwich {
    pub(crate) fn along(sample: &Sample, fit: &Regression, direction: &[f32]) -> Self {
        let working = &fit.working;
        let by_unit = |value: &dyn Fn(usize) -> f32| match sample.subjects() {
            Some(_) => sample.by_subject(value),
            None => (0..sample.rows()).map(|row| value(row).into()).collect(),
        };
        let scores = by_unit(&|row| direction[row] * fit.pulls[row]);
        let mut sizes = by_unit(&|row| direction[row] * direction[row] * working.weight(row));
        let totals = sample.by_subject(|row| direction[row] * working.weight(row));
        for ((size, total), pooling) in sizes.iter_mut().zip(totals).zip(working.pooling.as_deref().unwrap_or_default())
        {
            *size -= pooling * total * total;
        }
        let size = sizes.iter().sum::<f64>().max(1e-30);
        let slope = scores.iter().sum::<f64>() / size;
        let seen: f64 = scores.iter().zip(&sizes).map(|(score, size)| (score - slope * size).powi(2)).sum();
        Self { variance: seen / size, units: (size * size / dot(&sizes, &sizes).max(1e-60)).max(1.0) }
    }

    /// The normal square with the tail that a score's `square` has over this variance. That tail is Student's, with as many
    /// degrees of freedom as there are units (Bell and McCaffrey 2002).
    pub(crate) fn studentised(&self, square: f64) -> f64 {
        let Self { variance, units } = *self;
        units * libm::log1p(square / variance.max(1e-30) * (units - 1.0) / (units * units))
    }
}
