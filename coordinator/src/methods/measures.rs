//! What the methods share: chains on the real response, and measures of importance across them.

use std::collections::BTreeSet;
use std::sync::Arc;

use bartsel_sampler::{Column, Fit, Importance, Kind, Settings, Summary};

use crate::diagnostics::Diagnostics;
use crate::error::{Error, require_within};
use crate::job::{Job, WIDE};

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

/// The places among `columns` that get lines. A category takes one for each level, and each line costs about what a tree
/// does. So categories go without if there would be too many, and on a wide table all do.
pub(super) fn lined(columns: &[&Column]) -> Vec<u32> {
    let has_room = columns.iter().map(|column| line_count(column)).sum::<usize>() <= WIDE;
    let has_line = |&place: &u32| has_room || (columns.len() <= WIDE && line_count(columns[place as usize]) == 1);
    (0..columns.len() as u32).filter(has_line).collect()
}

/// A category has one for each level.
pub(super) fn line_count(column: &Column) -> usize {
    if column.kind() == Kind::Categorical { column.positions().len() } else { 1 }
}

pub(super) fn require_chains(name: &str, chains: u32, fewest: u32) -> Result<(), Error> {
    require_within(name, chains, fewest.into(), 10_000.0)
}

/// The places of a fit's scores that are not zero. On a wide table, it lists only the variables that it used.
pub(super) fn scored_places(summary: &Summary, measure: Measure) -> impl Iterator<Item = usize> {
    let (used, values) = (&summary.importance.used, measure(&summary.importance));
    let place = |(index, _)| used.get(index).map_or(index, |&place: &u32| place as usize);
    values.iter().enumerate().filter(|entry| *entry.1 != 0.0).map(place)
}

pub(super) fn score_of(summary: &Summary, measure: Measure, variable: usize) -> f32 {
    let (used, values) = (&summary.importance.used, measure(&summary.importance));
    let index = if used.is_empty() { Some(variable) } else { used.binary_search(&(variable as u32)).ok() };
    index.and_then(|index| values.get(index)).copied().unwrap_or(0.0)
}

pub(super) fn values_of(chains: &[Arc<Summary>], measure: Measure, variable: usize) -> Vec<f64> {
    chains.iter().map(|chain| score_of(chain, measure, variable).into()).collect()
}

/// The variables to which any chain gives a score, in rising order.
pub(super) fn scored(chains: &[Arc<Summary>], measure: Measure) -> BTreeSet<usize> {
    let mut variables = BTreeSet::new();
    chains.iter().for_each(|chain| variables.extend(scored_places(chain, measure)));
    variables
}

/// For each variable, `summarise` of its values of `measure` in all the chains.
pub(super) fn across(
    job: &Job,
    chains: &[Arc<Summary>],
    measure: Measure,
    summarise: impl Fn(&[f64]) -> f64,
) -> Vec<f64> {
    let mut all = vec![summarise(&vec![0.0; chains.len()]); job.width()];
    for variable in scored(chains, measure) {
        all[variable] = summarise(&values_of(chains, measure, variable));
    }
    all
}

pub(super) fn diagnose(job: &Job, chains: &[Arc<Summary>]) -> Diagnostics {
    Diagnostics::of(chains, job.data().response().is_binary(), job.conventions.ranks_r_hat)
}
