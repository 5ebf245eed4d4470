//! Turns "what changes the treatment's effect?" into the usual question, about another response.

use bartsel_inference::treatment::Residuals;
use bartsel_inference::{Aim, Step, Term};
use bartsel_sampler::{Dataset, Response};

use super::Consensus;
use super::evidence::{Leads, Tests};
use crate::error::Error;
use crate::job::Job;
use crate::statistics::dot;

/// The trees' prior expects a response to span about this many standard deviations.
const USUAL_RANGE: f64 = 6.0;

fn with_response(job: &Job, response: Response, weights: Option<Vec<f32>>) -> Result<Dataset, Error> {
    let mut structure = job.data().structure().clone();
    if weights.is_some() {
        (structure.weights, structure.is_sampled) = (weights, false);
    }
    Ok(job.data().with_response(response)?.with_structure(structure)?)
}

/// Whatever predicts either the response or the treatment is taken out of both.
pub(super) fn residuals(job: &Job, method: &Consensus, treated: &[bool]) -> Result<Residuals, Error> {
    let arms = Response::Binary(treated.into());
    let arms = if job.data().structure().subjects.is_some() { Response::Continuous(arms.to_numbers()) } else { arms };
    let mut model = Vec::new();
    for job in [job, &job.on(with_response(job, arms, None)?)] {
        let Tests { extended, suspects, .. } = Tests::of(job, method, &Leads::of(job, method)?)?;
        model.extend(extended.model().into_iter().chain(suspects.into_iter().map(Term::main)));
    }
    let aim = Aim::Unconfound { treated: treated.into(), seed: job.seed("treatment", 0_u32) };
    job.infer([Step::new(&model, aim)]).gather()?.residuals.ok_or(Error::Stopped)
}

/// The job whose response has each row's effect as its mean.
pub(super) fn job_of_effects(job: &Job, residuals: &Residuals, treated: &[bool]) -> Result<Job, Error> {
    let (values, weights) = residuals.response(treated);
    // Light rows lie far out, and must not set the scale of the priors.
    let shares: Vec<f64> = weights.iter().map(|&weight| f64::from(weight) / weights.len() as f64).collect();
    let centre = dot(&shares, &values);
    let sd = dot(&shares, &values.iter().map(|value| (value - centre).powi(2)).collect::<Vec<_>>()).sqrt().max(1e-100);
    let range = values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min);
    let mut own = job.on(with_response(job, Response::Continuous(values), Some(weights))?);
    own.settings.k = (own.settings.k * (range / (USUAL_RANGE * sd)).max(1.0)).min(1000.0);
    own.settings.sigma_estimate = Some(sd);
    own.untransformed = None;
    Ok(own)
}
