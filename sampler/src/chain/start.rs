//! A chain before its first sweep: its priors, its likelihood and its lone leaves.

use super::dirichlet::Dirichlet;
use super::hazards::{Hazards, STEPS_PER_LOG};
use super::hidden::Hidden;
use super::latent::{Latent, STEPS_PER_UNIT};
use super::model::LeafModel;
use super::noise::NoisePrior;
use super::overlaps::Overlaps;
use super::problem::{Problem, STEPS_PER_RANGE};
use super::residuals::Residuals;
use super::rules::RulePrior;
use super::slopes::Slopes;
use super::step::{Moves, Stepper};
use super::tree::{Split, Tree};
use super::urn::Urn;
use super::usage::Usage;
use super::weights::{COVARIATE_ODDS, SplitWeights};
use super::{Chain, Likelihood};
use crate::curve::Curve;
use crate::data::{Kind, least_squares};
use crate::error::Error;
use crate::kernel::{Simd, Values};
use crate::math::stream::Stream;
use crate::settings::{Settings, SplitPrior};

/// Lines are drawn this often before the first tree is.
const ROUNDS_OF_LINES: u32 = 50;

impl<'a, S: Simd> Chain<'a, S> {
    /// A `sparse` chain integrates any Dirichlet weights out.
    pub(crate) fn new(simd: S, problem: &'a Problem<'a>, settings: &'a Settings, seed: u64, sparse: bool) -> Self {
        let (rows, training) = (problem.y.len(), problem.training_mask());
        let leaf_scale = settings.k * f64::from(settings.trees).sqrt();
        let (targets, mut likelihood, sigma, tau) = if problem.is_binary() {
            let sides = problem.encode_training(|y| if y > 0.5 { 1 } else { -1 });
            let sigma = f64::from(STEPS_PER_UNIT);
            (vec![0; rows], Likelihood::Probit(Latent::new(&sides, problem.offset)), sigma, 3.0 * sigma / leaf_scale)
        } else if let Some(events) = problem.data.response().events() {
            let tau = 3.0 * STEPS_PER_LOG / leaf_scale;
            (vec![0; rows], Likelihood::Hazards(Box::new(Hazards::new(problem, events, tau))), STEPS_PER_LOG, tau)
        } else {
            let targets = problem.encode_training(|y| ((y - problem.offset) / problem.unit).round() as i32);
            let sigma = match settings.sigma_estimate.or(problem.data.response().intervals().map(|hidden| hidden.sd)) {
                Some(sigma) => sigma / problem.unit,
                None => least_squares::residual_error(simd, problem.data, &training, &problem.column_indices, &targets),
            }
            .clamp(1.0, 1e3 * STEPS_PER_RANGE);
            let likelihood = Likelihood::Normal { prior: NoisePrior::new(sigma, settings), sum_of_squares: 0.0 };
            (targets, likelihood, sigma, STEPS_PER_RANGE / (2.0 * leaf_scale))
        };
        if !problem.data.has_plain_rows() && !matches!(likelihood, Likelihood::Hazards(_)) {
            likelihood = Likelihood::Hidden(Box::new(Hidden::new(problem, settings, sigma)));
        }
        let targets = Values::collect(&targets);

        let count = problem.training_rows.len();
        let trees: Vec<_> = (0..settings.trees as usize).map(|number| Tree::stump(number, count as u32)).collect();
        let training = (count < rows).then_some(training);
        let mut residuals = Residuals::new(simd, targets.clone(), rows, training, trees.len());
        // Sums cannot be kept of targets that change with every sweep.
        let targets_last = match &likelihood {
            Likelihood::Normal { .. } => true,
            Likelihood::Probit(_) | Likelihood::Hazards(_) => false,
            Likelihood::Hidden(hidden) => hidden.sweeps_per_draw > 1,
        };
        let overlaps = if targets_last { Overlaps::of_stumps(trees.len(), count, residuals.total) } else { None };

        let type_weight = |kind| if kind == Kind::Binary { settings.binary_weight } else { 1.0 };
        let mut base_weights: Vec<f64> = problem.columns.iter().map(|c| c.weight() * type_weight(c.kind())).collect();
        let (candidates, covariates) = base_weights.split_at_mut(problem.candidates());
        let least = COVARIATE_ODDS * candidates.iter().sum::<f64>() / covariates.len() as f64;
        covariates.iter_mut().for_each(|weight| *weight = weight.max(least));
        // A binary weight of 2 stands for two indicator columns, and ρ counts columns.
        let rho = (settings.prior == SplitPrior::Dirichlet && candidates.len() > 1)
            .then(|| problem.columns[..candidates.len()].iter().map(|column| type_weight(column.kind())).sum());
        let dirichlet = rho.filter(|_| !sparse).map(|rho| Dirichlet::new(candidates, rho, settings));
        let urn = rho.filter(|_| sparse).map(|rho| Urn::new(candidates, covariates.len(), rho, settings));
        let stepper = Stepper {
            simd,
            stream: Stream::new(simd, seed),
            proposal_mask: residuals.masks.take(),
            proposed_split: Split::NONE,
            residuals,
            overlaps,
            rules: RulePrior::new(&problem.columns, SplitWeights::new(&base_weights), settings),
            usage: Usage::new(base_weights.len()),
            model: LeafModel::new(sigma, tau),
            moves: Moves::default(),
            min_leaf: settings.min_leaf,
            bartmixvs_ratio: settings.bartmixvs_ratio,
        };
        Self {
            problem,
            settings,
            stepper,
            trees,
            targets,
            likelihood,
            tau,
            slopes: None,
            base_weights,
            dirichlet,
            urn,
            sweeps_done: 0,
        }
    }

    /// Puts `lines` under the trees, and fits them alone at first. The trees' prior then follows the noise that is left:
    /// where little is, large leaves would fit each odd row, and never let go of it. Hazards keep their own prior.
    pub(crate) fn start_with(&mut self, lines: &[Curve]) -> Result<(), Error> {
        let leaf_scale = self.settings.k * f64::from(self.settings.trees).sqrt();
        let slopes = self.slopes.get_or_insert_with(|| Slopes::new(self.problem));
        slopes.add(self.problem, lines, (self.tau * leaf_scale / 2.0).powi(2));
        self.stepper.overlaps = None;
        if let Likelihood::Hidden(hidden) = &mut self.likelihood {
            hidden.hasten();
        }
        for _ in 0..ROUNDS_OF_LINES {
            self.redraw_hidden()?;
            self.redraw_latent()?;
            self.redraw_slopes_and_noise()?;
        }
        self.tau = (3.0 * self.sigma() / self.problem.unit / leaf_scale).max(1.0);
        self.stepper.model = LeafModel::new(self.stepper.model.sigma, self.tau);
        Ok(())
    }
}
