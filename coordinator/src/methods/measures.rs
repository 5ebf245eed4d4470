//! What the methods share: chains on the real response, and measures of importance across them.

use std::sync::Arc;

use bartsel_sampler::{Fit, Importance, Settings, Summary};

use crate::diagnostics::Diagnostics;
use crate::error::{Error, require_within};
use crate::job::Job;

pub(super) type Measure = fn(&Importance) -> &[f32];

pub(super) const SPLITS: Measure = |importance| &importance.splits;
pub(super) const VIP: Measure = |importance| &importance.vip;
pub(super) const WITHIN_TYPE_VIP: Measure = |importance| &importance.within_type_vip;
pub(super) const MI: Measure = |importance| &importance.mi;
pub(super) const MPVIP: Measure = |importance| &importance.mpvip;

/// A chain that reports importance, and enough to diagnose it.
pub(super) fn traced_fit(settings: &Settings) -> Fit {
    let mut fit = Fit::new(0, settings.clone());
    (fit.outputs.importance, fit.outputs.trace) = (true, true);
    fit
}

pub(super) fn require_chains(name: &str, chains: u32, fewest: u32) -> Result<(), Error> {
    require_within(name, chains, fewest.into(), 10_000.0)
}

/// For each variable, `summarise` of its values of `measure` in all the chains.
pub(super) fn across(chains: &[Arc<Summary>], measure: Measure, summarise: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let width = chains.first().map_or(0, |chain| measure(&chain.importance).len());
    // Of a wide table's variables, nearly all are unused.
    let mut is_used = vec![false; width];
    for chain in chains {
        is_used.iter_mut().zip(measure(&chain.importance)).for_each(|(is_used, &value)| *is_used |= value != 0.0);
    }
    let of_unused = if width > 0 { summarise(&vec![0.0; chains.len()]) } else { 0.0 };
    let of_variable = |variable: usize| {
        if is_used[variable] { summarise(&values_of(chains, measure, variable)) } else { of_unused }
    };
    (0..width).map(of_variable).collect()
}

pub(super) fn values_of(chains: &[Arc<Summary>], measure: Measure, variable: usize) -> Vec<f64> {
    chains.iter().map(|chain| measure(&chain.importance)[variable].into()).collect()
}

pub(super) fn diagnose(job: &Job, chains: &[Arc<Summary>]) -> Diagnostics {
    Diagnostics::of(chains, job.data().response().is_binary(), job.is_first_release)
}
