//! How much the chains use each variable.

use std::sync::Arc;

use bartsel_sampler::Summary;

use crate::diagnostics::Diagnostics;
use crate::job::Job;
use crate::methods::Selection;
use crate::methods::measures::{MPVIP, SPLITS, across, diagnose};
use crate::statistics::mean;

pub(super) struct Usage {
    pub(super) inclusion: Vec<f64>,
    agreement: Vec<f64>,
    splits: Vec<f64>,
    diagnostics: Diagnostics,
}

impl Usage {
    pub(super) fn of(job: &Job, chains: &[Arc<Summary>], threshold: f64) -> Self {
        Self {
            inclusion: across(job, chains, MPVIP, mean),
            agreement: across(job, chains, MPVIP, |inclusions| agreement(inclusions, threshold)),
            splits: across(job, chains, SPLITS, mean),
            diagnostics: diagnose(job, chains),
        }
    }

    /// Keeps the worse diagnostics, and takes the `other`'s scores of each variable for which it `is_best`.
    pub(super) fn merge(&mut self, other: Self, is_best: impl Fn(usize) -> bool) {
        for variable in (0..self.inclusion.len()).filter(|&variable| is_best(variable)) {
            self.inclusion[variable] = other.inclusion[variable];
            self.agreement[variable] = other.agreement[variable];
            self.splits[variable] = other.splits[variable];
        }
        self.diagnostics = self.diagnostics.clone().or_worse(Some(other.diagnostics));
    }

    pub(super) fn add_to(self, selection: Selection) -> Selection {
        selection
            .with_score("inclusion", self.inclusion)
            .with_score("agreement", self.agreement)
            .with_score("splits", self.splits)
            .with_diagnostics(self.diagnostics)
    }
}

/// The share of chains that fall on the same side of the threshold as their mean.
fn agreement(inclusions: &[f64], threshold: f64) -> f64 {
    let pooled = mean(inclusions) >= threshold;
    inclusions.iter().filter(|&&own| (own >= threshold) == pooled).count() as f64 / inclusions.len() as f64
}
