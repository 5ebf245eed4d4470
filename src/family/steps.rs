//! Ordered values as steps of a hidden normal number (Kowal and Canale 2020).

use anyhow::Result;
use bartsel_sampler::{Intervals, Response, normal_cdf};
use serde::{Deserialize, Serialize};

use super::Reader;

/// Where each step ends and the next begins. They cut a standard normal into the shares that the steps have of the rows.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Steps(pub(super) Vec<f64>);

impl Steps {
    /// `codes` count from 0, and each of the `count` is in use.
    pub(super) fn of(reader: &Reader, codes: &[usize], count: usize) -> Result<(Self, Response)> {
        let shares = reader.kept_shares();
        let (bounds, cuts) = Intervals::of_steps(codes, count, |row| shares.get(row).copied().unwrap_or(1.0))?;
        Ok((Self(cuts), Response::Intervals(bounds)))
    }

    /// Each step's chance, from that of exceeding a bound.
    pub(super) fn chances(&self, above: impl Fn(f64) -> f64) -> Vec<f64> {
        let beyond: Vec<f64> = [1.0].into_iter().chain(self.0.iter().copied().map(above)).chain([0.0]).collect();
        beyond.windows(2).map(|pair| (pair[0] - pair[1]).max(0.0)).collect()
    }

    pub(super) fn chances_at(&self, fit: f64, sd: f64) -> Vec<f64> {
        self.chances(|bound| normal_cdf((fit - bound) / sd))
    }

    pub(super) fn step_at(&self, hidden: f64) -> usize {
        self.0.partition_point(|&cut| cut < hidden)
    }
}
