//! A random intercept for each subject (Tan, Flannagan and Elliott 2018). Their spread has the prior of σ.

use super::noise::NoisePrior;
use crate::data::Dataset;
use crate::kernel::Simd;
use crate::math::stream::Stream;
use crate::settings::Settings;

/// In grid steps.
pub(crate) struct Intercepts<'a> {
    subjects: &'a [u32],
    values: Vec<f32>,
    prior: NoisePrior,
    pub(crate) sd: f64,
}

impl<'a> Intercepts<'a> {
    pub(crate) fn new(data: &'a Dataset, settings: &Settings, estimate: f64) -> Option<Self> {
        let (subjects, prior) = (data.structure().subjects.as_deref()?, NoisePrior::new(estimate, settings));
        Some(Self { subjects, values: vec![0.0; data.subject_count()], prior, sd: estimate })
    }

    pub(crate) fn add_to(&self, means: &mut [f32]) {
        means.iter_mut().zip(self.subjects).for_each(|(mean, &subject)| *mean += self.values[subject as usize]);
    }

    /// `roots` are those of the rows' weights. What an intercept gains, its rows' `errors` lose.
    pub(crate) fn redraw<S: Simd>(
        &mut self,
        roots: &[f32],
        sigma: f64,
        errors: &mut [f32],
        means: &mut [f32],
        stream: &mut Stream<S>,
    ) {
        let mut totals = vec![(0.0, 0.0); self.values.len()];
        for ((&subject, root), error) in self.subjects.iter().zip(roots).zip(&*errors) {
            let (total, weight) = (&mut totals[subject as usize], f64::from(root * root));
            *total = (total.0 + weight, total.1 + weight * f64::from(*error));
        }
        let (mut squares, mut seen, mut changes) = (0.0, 0, vec![0.0; totals.len()]);
        for ((value, change), (weight, sum)) in self.values.iter_mut().zip(&mut changes).zip(totals) {
            if weight > 0.0 {
                let pooled = weight + (sigma * sigma) / (self.sd * self.sd);
                let drawn = (sum + weight * f64::from(*value) + sigma * pooled.sqrt() * stream.normal()) / pooled;
                (*change, *value) = (drawn as f32 - *value, drawn as f32);
                (squares, seen) = (squares + drawn * drawn, seen + 1);
            }
        }
        for ((&subject, error), mean) in self.subjects.iter().zip(errors).zip(means) {
            (*error, *mean) = (*error - changes[subject as usize], *mean + changes[subject as usize]);
        }
        self.sd = self.prior.draw_sigma(squares, seen, stream);
    }
}
