//! The Markov chain: backfitting over the trees, then σ or the latent variables, then split weights.

mod change;
mod dirichlet;
#[cfg(test)]
mod exactness;
mod hazards;
mod hidden;
mod intercepts;
mod labels;
mod latent;
mod leaves;
mod masks;
mod model;
mod noise;
mod overlaps;
mod problem;
mod residuals;
mod rules;
mod scan;
mod slopes;
mod start;
mod step;
mod together;
mod tree;
mod urn;
mod usage;
mod weights;

pub(crate) use problem::Problem;
pub(crate) use rules::MAX_DEPTH;
pub use step::Moves;
pub(crate) use tree::{Tree, Visit};
pub(crate) use usage::Used;

use std::sync::atomic::{AtomicBool, Ordering};

use dirichlet::Dirichlet;
use hazards::Hazards;
use hidden::Hidden;
use latent::Latent;
use leaves::MAX_SUMS;
use model::LeafModel;
use noise::NoisePrior;
use rules::Bias;
use scan::{Lead, Scan};
use slopes::Slopes;
use step::Stepper;
use urn::Urn;
use weights::{COVARIATE_ODDS, SplitWeights};

use crate::error::Error;
use crate::kernel::{BLOCK, Simd, Values};
use crate::math::special::LN_SQRT_TAU;
use crate::settings::{Settings, SplitPrior};

/// With fewer rows, trees are small and change often, so overlaps cost more to keep than they save. So do labels,
/// unless the kernel has a short pass.
const TALL_ROWS: usize = 2000;

/// Scans in the first half of burn-in. Later ones see what the trees have left unexplained.
const SCANS: u32 = 4;

/// The weight of a clear lead, where any other has 1. An interaction takes two lucky births in a row,
/// so its chance of being found grows with the square of this.
const CLEAR_LEAD: f64 = 8.0;

enum Likelihood<'a> {
    Normal { prior: NoisePrior, sum_of_squares: f64 },
    Probit(Latent),
    Hidden(Box<Hidden<'a>>),
    Hazards(Box<Hazards<'a>>),
}

pub(crate) struct Chain<'a, S: Simd> {
    problem: &'a Problem<'a>,
    settings: &'a Settings,
    stepper: Stepper<'a, S>,
    trees: Vec<Tree>,
    targets: Vec<Values>,
    likelihood: Likelihood<'a>,
    tau: f64,
    /// With these, every other sweep changes rules in place of births and deaths, unless the trees are of hazards.
    slopes: Option<Slopes>,
    base_weights: Vec<f64>,
    dirichlet: Option<Dirichlet>,
    /// In place of that, until the rules take it over.
    urn: Option<Urn>,
    sweeps_done: u64,
}

impl<'a, S: Simd> Chain<'a, S> {
    /// Burns in, and then shows `keep` each draw.
    pub(crate) fn run(
        &mut self,
        scan: bool,
        hints: &[u32],
        cancel: &AtomicBool,
        mut keep: impl FnMut(&mut Self),
    ) -> Result<(), Error> {
        self.redraw_hidden()?;
        let warm_up = self.settings.burn_in / 2;
        if scan && warm_up >= SCANS {
            self.warm_up_with_scans(warm_up / SCANS, cancel)?;
        } else if !hints.is_empty() {
            self.stepper.rules.bias = Some(Bias::Hints(hints.to_vec()));
            self.advance(warm_up.into(), cancel)?;
            self.stepper.rules.bias = None;
        }
        self.advance(u64::from(self.settings.burn_in) - self.sweeps_done, cancel)?;
        self.stepper.moves = Moves::default();
        for _ in 0..self.settings.draws {
            self.advance(self.settings.thin.into(), cancel)?;
            keep(self);
        }
        Ok(())
    }

    /// Gives the variables that the scans find half of the split weight, for a while.
    fn warm_up_with_scans(&mut self, sweeps_per_scan: u32, cancel: &AtomicBool) -> Result<(), Error> {
        let scan = Scan::new(&self.problem.columns, &self.problem.training_rows);
        let mut favour = vec![0.0_f64; self.base_weights.len()];
        for _ in 0..SCANS {
            let Stepper { simd, residuals, stream, .. } = &mut self.stepper;
            let found = simd.vectorize(
                #[inline(always)]
                || match &self.likelihood {
                    Likelihood::Probit(latent) => {
                        scan.promising(|row| latent.expected_residual(row, &self.targets, &residuals.values), stream)
                    }
                    Likelihood::Hazards(hazards) => scan.promising(|row| hazards.coarse_residual(row), stream),
                    _ => scan.promising(|row| residuals.get(row), stream),
                },
            );
            // Earlier leads stay, but only those that are still unexplained count as clear.
            favour.iter_mut().for_each(|favour| *favour = favour.min(1.0));
            for Lead { variable, is_clear } in found {
                favour[variable] = favour[variable].max(if is_clear { CLEAR_LEAD } else { 1.0 });
            }
            let weights = || self.base_weights.iter().zip(&favour);
            let favoured_total: f64 = weights().map(|(weight, favour)| weight * favour).sum();
            let boost = if favoured_total > 0.0 { self.base_weights.iter().sum::<f64>() / favoured_total } else { 0.0 };
            let boosted: Vec<f64> = weights().map(|(weight, favour)| weight * (1.0 + boost * favour)).collect();
            self.stepper.rules.weights = SplitWeights::new(&boosted);
            self.advance(sweeps_per_scan.into(), cancel)?;
        }
        self.stepper.rules.weights = SplitWeights::new(&self.base_weights);
        Ok(())
    }

    fn advance(&mut self, sweeps: u64, cancel: &AtomicBool) -> Result<(), Error> {
        for _ in 0..sweeps {
            if cancel.load(Ordering::Relaxed) {
                return Err(Error::Cancelled);
            }
            self.sweep()?;
        }
        Ok(())
    }

    fn sweep(&mut self) -> Result<(), Error> {
        self.redraw_latent()?;
        let (simd, stepper) = (self.stepper.simd, &mut self.stepper);
        // A short pass takes a small tree in one trip. With overlaps, shifts gain more by waiting to share a pass.
        let are_small =
            || self.trees.iter().map(|tree| tree.leaves.len()).sum::<usize>() <= MAX_SUMS * self.trees.len();
        stepper.residuals.choose_passes(|| stepper.overlaps.is_none() && are_small());
        if let Likelihood::Hazards(hazards) = &mut self.likelihood {
            let mut tallies = Vec::new();
            simd.vectorize(
                #[inline(always)]
                || {
                    for tree in &mut self.trees {
                        stepper.step_hazards(tree, hazards, &mut tallies);
                    }
                },
            );
        } else if self.slopes.is_some() && self.sweeps_done % 2 == 1 {
            self.each_tree(
                #[inline(always)]
                |stepper, tree| stepper.change(tree),
            )?;
        } else {
            self.each_tree(
                #[inline(always)]
                |stepper, tree| stepper.step(tree),
            )?;
        }
        self.redraw_slopes_and_noise()?;
        self.sweeps_done += 1;
        self.redraw_hidden()?;
        let stepper = &mut self.stepper;
        stepper.overlaps.take_if(|overlaps| !overlaps.pay(self.problem.training_rows.len(), self.sweeps_done));
        if self.settings.prior == SplitPrior::Dirichlet
            && self.sweeps_done > u64::from(self.settings.burn_in / 2)
            && self.sweeps_done.is_multiple_of(self.settings.dirichlet_interval.into())
        {
            self.redraw_split_prior();
        }
        Ok(())
    }

    /// Each kind of move gets a loop of its own, which leaves it all the registers.
    #[inline(always)]
    fn each_tree(&mut self, step: impl Fn(&mut Stepper<'a, S>, &mut Tree) -> Result<(), Error>) -> Result<(), Error> {
        let (simd, stepper) = (self.stepper.simd, &mut self.stepper);
        simd.vectorize(
            #[inline(always)]
            || {
                for tree in &mut self.trees {
                    step(stepper, tree)?;
                }
                Ok(())
            },
        )?;
        stepper.residuals.settle();
        Ok(())
    }

    fn redraw_latent(&mut self) -> Result<(), Error> {
        let Likelihood::Probit(latent) = &self.likelihood else { return Ok(()) };
        let Stepper { simd, residuals, stream, .. } = &mut self.stepper;
        residuals.total = simd.vectorize(
            #[inline(always)]
            || latent.redraw(&mut self.targets, &mut residuals.values, stream),
        );
        residuals.measure()
    }

    fn redraw_slopes_and_noise(&mut self) -> Result<(), Error> {
        let Stepper { simd, residuals, model, stream, .. } = &mut self.stepper;
        if let Some(slopes) = self.slopes.as_mut().filter(|_| !matches!(self.likelihood, Likelihood::Hidden(_))) {
            let hazards = if let Likelihood::Hazards(own) = &mut self.likelihood { Some(&mut **own) } else { None };
            simd.vectorize(
                #[inline(always)]
                || slopes.refit(residuals, hazards, model.sigma, stream),
            )?;
        }
        if let Likelihood::Normal { prior, sum_of_squares } = &mut self.likelihood {
            *sum_of_squares = residuals.sum_of_squares();
            let sigma = prior.draw_sigma(*sum_of_squares, self.problem.training_rows.len() as u32, stream);
            *model = LeafModel::new(sigma, self.tau);
        }
        Ok(())
    }

    fn redraw_split_prior(&mut self) {
        let Stepper { simd, usage, rules, stream, .. } = &mut self.stepper;
        if let Some(dirichlet) = &mut self.dirichlet {
            simd.vectorize(
                #[inline(always)]
                || dirichlet.redraw(&usage.used, &mut rules.weights, stream),
            );
            if self.problem.data.structure().covariates > 0 {
                rules.weights.fix_from(self.problem.candidates(), COVARIATE_ODDS);
            }
        }
        if let Some(urn) = self.urn.take() {
            rules.bias = Some(Bias::Urn(urn));
        }
        if let Some(Bias::Urn(urn)) = &mut rules.bias {
            urn.redraw_theta(&usage.used, &self.base_weights, stream);
        }
    }

    fn redraw_hidden(&mut self) -> Result<(), Error> {
        let Stepper { simd, residuals, stream, model, overlaps, .. } = &mut self.stepper;
        if let Likelihood::Hazards(hazards) = &mut self.likelihood {
            let (done, burn_in) = (self.sweeps_done, u64::from(self.settings.burn_in));
            let share = if done < burn_in { 1.0 / (1 + done.saturating_sub(burn_in / 2)) as f64 } else { 0.0 };
            simd.vectorize(
                #[inline(always)]
                || hazards.redraw(&residuals.values, share, stream),
            );
        }
        let Likelihood::Hidden(hidden) = &mut self.likelihood else { return Ok(()) };
        let is_due = self.sweeps_done.is_multiple_of(hidden.sweeps_per_draw);
        if let Some(overlaps) = overlaps {
            overlaps.are_stale = is_due;
        }
        if !is_due {
            return Ok(());
        }
        residuals.total = simd.vectorize(
            #[inline(always)]
            || hidden.redraw(&mut self.targets, &mut residuals.values, self.slopes.as_mut(), stream),
        );
        *model = LeafModel::new(hidden.stand_in_sigma(), self.tau);
        residuals.measure()
    }

    pub(crate) fn trees(&self) -> &[Tree] {
        &self.trees
    }

    /// Those of its lines, in grid steps.
    pub(crate) fn slopes(&self) -> impl Iterator<Item = f32> {
        self.slopes.iter().flat_map(Slopes::values)
    }

    pub(crate) fn used(&self) -> &[Used] {
        &self.stepper.usage.used
    }

    pub(crate) fn moves(&self) -> Moves {
        self.stepper.moves
    }

    /// Of a new row's noise, in the response's units. For a binary response without subjects it is 1, and for events
    /// the root of their dispersion.
    pub(crate) fn sigma(&self) -> f64 {
        match &self.likelihood {
            Likelihood::Hidden(hidden) => hidden.total_sigma() * self.problem.unit,
            Likelihood::Hazards(hazards) => hazards.dispersion.sqrt(),
            _ => self.stepper.model.sigma * self.problem.unit,
        }
    }

    /// What outputs add to the sum of the trees, in grid steps.
    pub(crate) fn level(&self) -> i32 {
        if let Likelihood::Hazards(hazards) = &self.likelihood { hazards.level() } else { 0 }
    }

    /// Adds the hazard of each piece of time where f is 0, if there are several.
    pub(crate) fn add_baseline(&self, all: &mut Vec<f32>) {
        if let Likelihood::Hazards(hazards) = &self.likelihood {
            all.extend(hazards.relative_baseline());
        }
    }

    /// The sum of the trees and the lines at any row, in grid steps.
    #[inline(always)]
    pub(crate) fn fit(&self, row: usize) -> i32 {
        self.targets[row / BLOCK].0[row % BLOCK].wrapping_sub(self.stepper.residuals.get(row))
    }

    /// The mean over training rows.
    pub(crate) fn log_likelihood(&self) -> f64 {
        let rows = self.problem.training_rows.len() as f64;
        match &self.likelihood {
            Likelihood::Normal { sum_of_squares, .. } => {
                let sigma = self.stepper.model.sigma;
                -LN_SQRT_TAU - libm::log(self.sigma()) - sum_of_squares / (2.0 * sigma * sigma * rows)
            }
            Likelihood::Probit(latent) => {
                let residuals = &self.stepper.residuals.values;
                self.stepper.simd.vectorize(
                    #[inline(always)]
                    || latent.log_likelihood(&self.targets, residuals),
                ) / rows
            }
            Likelihood::Hidden(hidden) => {
                self.stepper.simd.vectorize(
                    #[inline(always)]
                    || hidden.log_likelihood(self.problem.unit),
                ) / rows
            }
            Likelihood::Hazards(hazards) => hazards.log_likelihood() / rows,
        }
    }

    pub(crate) fn draw_normal(&mut self) -> f64 {
        self.stepper.stream.normal()
    }
}
