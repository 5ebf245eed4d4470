//! The Dirichlet prior with its weights integrated out, so that a step costs what the used variables cost.
//!
//! A variable's chance is then (θ·share + its splits)/(θ + all splits). Births propose with that chance, so it cancels in
//! the Metropolis ratio as a drawn weight does. A variable with no cut left at the node makes an invalid proposal.

use super::dirichlet::{GRID, Grid};
use super::usage::Used;
use super::weights::{COVARIATE_ODDS, SplitWeights};
use crate::kernel::Simd;
use crate::math::stream::Stream;
use crate::settings::Settings;

/// θ steps by up to two to the power of a random number below this, in points of its grid.
const STEP_SCALES: usize = 9;

pub(crate) struct Urn {
    fresh: SplitWeights,
    total_weight: f64,
    candidates: usize,
    covariates: usize,
    theta: f64,
    /// With θ's place on it, unless θ is fixed.
    grid: Option<(Grid, usize)>,
}

impl Urn {
    /// `weights` are the candidates', and `rho` is the default for ρ.
    pub(crate) fn new(weights: &[f64], covariates: usize, rho: f64, settings: &Settings) -> Self {
        let grid = Grid::new(rho, settings);
        Self {
            fresh: SplitWeights::new(weights),
            total_weight: weights.iter().sum(),
            candidates: weights.len(),
            covariates,
            theta: settings.dirichlet_theta.unwrap_or(grid.theta(0)),
            grid: settings.dirichlet_theta.is_none().then_some((grid, 0)),
        }
    }

    fn inside<'a>(&self, used: &'a [Used]) -> impl Iterator<Item = &'a Used> + use<'a> {
        let candidates = self.candidates;
        used.iter().filter(move |used| (used.variable as usize) < candidates)
    }

    pub(crate) fn choose<S: Simd>(&self, used: &[Used], stream: &mut Stream<S>) -> u32 {
        if self.covariates > 0 && stream.uniform() * (1.0 + COVARIATE_ODDS) < COVARIATE_ODDS {
            return (self.candidates + stream.below(self.covariates)) as u32;
        }
        let splits: u32 = self.inside(used).map(|used| used.splits).sum();
        let mut ball = (stream.uniform() * (self.theta + f64::from(splits))) as i64;
        let is_drawn = |used: &&Used| {
            ball -= i64::from(used.splits);
            ball < 0
        };
        self.inside(used).find(is_drawn).map_or_else(|| self.fresh.choose(stream.word()), |used| used.variable)
    }

    /// A Metropolis step on θ, given the counts alone.
    pub(crate) fn redraw_theta<S: Simd>(&mut self, used: &[Used], weights: &[f64], stream: &mut Stream<S>) {
        let Some((grid, place)) = self.grid else { return };
        let longest = 1 << stream.below(STEP_SCALES);
        let step = (1 + stream.below(longest) as isize) * if stream.below(2) == 0 { 1 } else { -1 };
        let Some(next) = place.checked_add_signed(step).filter(|&next| next < GRID) else { return };
        let (old, new) = (self.theta, grid.theta(next));
        let (mut ln_ratio, mut drawn) = (grid.ln_prior(next) - grid.ln_prior(place), 0.0);
        for used in self.inside(used) {
            let (share, mut ratio) = (weights[used.variable as usize] / self.total_weight, 1.0);
            for before in (0..used.splits).map(f64::from) {
                ratio *= (new * share + before) * (old + drawn) / ((old * share + before) * (new + drawn));
                drawn += 1.0;
            }
            ln_ratio += libm::log(ratio);
        }
        if stream.ln_uniform() < ln_ratio {
            (self.theta, self.grid) = (new, Some((grid, next)));
        }
    }

    #[cfg(test)]
    pub(super) fn theta(&self) -> f64 {
        self.theta
    }
}
