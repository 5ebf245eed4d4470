//! The responses that a job's own is looked at through: itself, or each class against the rest and any order of them.

use bartsel_inference::ordering;

use crate::error::Error;
use crate::job::Job;

pub(super) struct View {
    pub(super) job: Job,
    /// Its p-values are multiplied by this, for its share of the error rate and for any choice of an order.
    pub(super) charge: f64,
    /// Whether it is part of the model, and not only a means of testing.
    pub(super) is_part: bool,
}

pub(super) fn views(job: &Job) -> Result<Vec<View>, Error> {
    let ordering = if job.ordering.is_some() { job.ordering.clone() } else { ordering::best(job.data(), &job.parts)? };
    let (parts, orders) = (job.parts.len().max(1), ordering.as_ref().map(|ordering| f64::from(ordering.1)));
    let jobs = job.for_each_of(job.labelled_parts().chain(ordering.iter().map(|own| ("ordered ".into(), &own.0))))?;
    let view = |(place, job)| match orders {
        Some(orders) if place == parts => View { job, charge: 2.0 * orders, is_part: false },
        _ => View { job, charge: if orders.is_some() { 2.0 } else { 1.0 } * parts as f64, is_part: true },
    };
    Ok(jobs.into_iter().enumerate().map(view).collect())
}
