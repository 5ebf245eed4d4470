//! Whether the chains behind a result can be trusted.

use std::sync::Arc;

use bartsel_sampler::{Moves, Summary, effective_sample_size, rank_normalised_mixing, split_r_hat};
use serde::Serialize;

use crate::statistics::{mean, sd, sorted};

/// BART's chains settle in different trees, so R-hat is often well above 1.01 in runs that give good
/// answers. A warning therefore also needs a gap in fit that matters: this much log-likelihood a row
/// is a σ about a third larger.
const MATERIAL_GAP: f64 = 0.3;
const HIGH_R_HAT: f64 = 1.2;
const GOOD_R_HAT: f64 = 1.05;
const GOOD_SIZE: f64 = 200.0;
const LOW_ACCEPTANCE: f64 = 0.002;
/// Shares of the variance are read to the nearest few percent.
const MATERIAL_ERROR: f64 = 0.025;

/// How well chains agree on some quantities. Each figure is that of the worst.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Mixing {
    /// Rank-normalised split R-hat.
    pub r_hat: f64,
    /// The bulk effective sample size, over all chains.
    pub effective_sample_size: f64,
    /// The Monte Carlo standard error of a mean.
    pub standard_error: f64,
}

impl Mixing {
    /// From the draws of equally long chains, one chain after another. `None` if they are too short, or constant.
    #[doc(hidden)]
    pub fn of(draws: &[f64], chains: usize) -> Option<Self> {
        let (r_hat, size) =
            rank_normalised_mixing(&draws.chunks(draws.len().div_ceil(chains).max(1)).collect::<Vec<_>>())?;
        Some(Self { r_hat, effective_sample_size: size, standard_error: sd(draws) / size.sqrt() })
    }

    /// The same for the worst of several quantities.
    pub(crate) fn of_all(quantities: impl Iterator<Item = Vec<f64>>, chains: usize) -> Option<Self> {
        Self::worst_of(quantities.map(|draws| Self::of(&draws, chains)))
    }

    /// Of the fitted function, at the rows that the chains have traced.
    pub(crate) fn of_predictions(chains: &[Arc<Summary>]) -> Option<Self> {
        let rows = chains[0].trace.fits.len() / chains[0].trace.log_likelihood.len();
        let of_row =
            |row| chains.iter().flat_map(|chain| chain.trace.fits.iter().skip(row).step_by(rows)).copied().collect();
        Self::of_all((0..rows).map(of_row), chains.len())
    }

    pub(crate) fn is_good(&self) -> bool {
        self.r_hat <= GOOD_R_HAT && self.is_within_reach(1)
    }

    /// Whether this many times the work could give it a good effective size.
    pub(crate) fn is_within_reach(&self, times: u32) -> bool {
        f64::from(times) * self.effective_sample_size >= GOOD_SIZE
    }

    #[doc(hidden)]
    pub fn worst_of(all: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        all.into_iter().flatten().reduce(Self::worst)
    }

    fn worst(self, other: Self) -> Self {
        Self {
            r_hat: self.r_hat.max(other.r_hat),
            effective_sample_size: self.effective_sample_size.min(other.effective_sample_size),
            standard_error: self.standard_error.max(other.standard_error),
        }
    }
}

/// How well the chains that describe agree on each kind of figure.
#[derive(Clone, Copy, Default)]
pub(crate) struct Agreement {
    pub(crate) explained: Option<Mixing>,
    pub(crate) effects: Option<Mixing>,
    pub(crate) predictions: Option<Mixing>,
}

impl Agreement {
    /// On the figures that a selection reports.
    pub(crate) fn reported(self) -> Option<Mixing> {
        Mixing::worst_of([self.explained, self.effects])
    }

    pub(crate) fn worst(self, other: Self) -> Self {
        Self {
            explained: Mixing::worst_of([self.explained, other.explained]),
            effects: Mixing::worst_of([self.effects, other.effects]),
            predictions: Mixing::worst_of([self.predictions, other.predictions]),
        }
    }
}

/// Convergence figures for the chains that were fitted to the real response.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Diagnostics {
    /// How many chains.
    pub chains: usize,
    /// Rank-normalised split R-hat of the log-likelihood. `None` if the chains are too short.
    pub r_hat: Option<f64>,
    /// The effective sample size of the log-likelihood, over all chains.
    pub effective_sample_size: Option<f64>,
    /// The posterior mean of σ. `None` for a binary response.
    pub sigma: Option<f64>,
    /// The gap in mean log-likelihood a row between the best and the worst half of any chain.
    pub fit_gap: f64,
    /// The share of proposed births that were accepted.
    pub birth_acceptance: f64,
    /// The share of proposed deaths that were accepted.
    pub death_acceptance: f64,
    /// The same checks on the shares of the variance, if the method reports any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explained: Option<Mixing>,
    /// The same on their effects: each point of a curve, and the changes between points.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effects: Option<Mixing>,
    /// The same on the fitted function at up to 32 rows, for chains that describe or predict.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub predictions: Option<Mixing>,
    /// What the figures mean, and what to do.
    pub advice: String,
    /// Whether the advice calls for another run.
    pub needs_attention: bool,
}

impl Diagnostics {
    /// Each chain must have a trace.
    pub(crate) fn of(chains: &[Arc<Summary>], binary: bool, by_ranks: bool) -> Self {
        let traces: Vec<&[f64]> = chains.iter().map(|chain| &chain.trace.log_likelihood[..]).collect();
        let halves = traces.iter().flat_map(|trace| trace.chunks(trace.len().div_ceil(2)));
        let fits = sorted(&halves.map(mean).collect::<Vec<_>>());
        let fit_gap = fits[fits.len() - 1] - fits[0];
        let (r_hat, effective_sample_size) = if !by_ranks {
            (split_r_hat(&traces), effective_sample_size(&traces))
        } else {
            rank_normalised_mixing(&traces).unzip()
        };
        let total = |count: fn(&Moves) -> u64| chains.iter().map(|chain| count(&chain.moves) as f64).sum::<f64>();
        let birth_acceptance = total(|moves| moves.births_accepted) / total(|moves| moves.births_proposed).max(1.0);

        let disagree = r_hat.is_some_and(|r_hat| r_hat > HIGH_R_HAT);
        let (needs_attention, advice) = if disagree && fit_gap > MATERIAL_GAP {
            (true, "Some chains fit much worse than others, or are still improving. Raise --burn-in, or --trees.")
        } else if birth_acceptance < LOW_ACCEPTANCE {
            (true, "The trees hardly ever change. Raise --thin or --trees, and check that another --seed agrees.")
        } else if disagree {
            (false, "The chains settle in different trees but fit about equally well, as is usual for BART.")
        } else {
            (false, "The chains show no sign of trouble.")
        };
        Self {
            chains: chains.len(),
            r_hat,
            effective_sample_size,
            sigma: (!binary).then(|| mean(&chains.iter().map(|chain| mean(&chain.trace.sigma)).collect::<Vec<_>>())),
            fit_gap,
            birth_acceptance,
            death_acceptance: total(|moves| moves.deaths_accepted) / total(|moves| moves.deaths_proposed).max(1.0),
            explained: None,
            effects: None,
            predictions: Mixing::of_predictions(chains),
            advice: advice.into(),
            needs_attention,
        }
    }

    pub(crate) fn or_worse(self, other: Option<Self>) -> Self {
        let predictions = Mixing::worst_of([self.predictions, other.as_ref().and_then(|other| other.predictions)]);
        let worse = other.filter(|other| (other.needs_attention, other.fit_gap) > (self.needs_attention, self.fit_gap));
        Self { predictions, ..worse.unwrap_or(self) }
    }

    /// For a method whose chains only give leads, so that it is the effects that must have settled.
    pub(crate) fn with_reported(self, agreement: Agreement) -> Self {
        let Agreement { explained, effects, predictions } = agreement;
        let (needs_attention, advice) = match agreement.reported() {
            Some(_) if explained.is_some_and(|shares| shares.standard_error > MATERIAL_ERROR) => (
                true,
                "The chains disagree on the sizes of the effects. Raise --thin and --burn-in, or --trees, before you \
                 quote them. The p-values do not rest on these chains.",
            ),
            Some(mixing) if !mixing.is_good() => (
                false,
                "The chains agree on the shares to within a few percent, but not in finer detail. The intervals are \
                 rough; raise --trees and --thin for better ones.",
            ),
            Some(_) => (false, "The chains agree on the effects."),
            None => return self,
        };
        Self { explained, effects, predictions, advice: advice.into(), needs_attention, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn diagnose(levels: [f64; 2]) -> Diagnostics {
        let chain = |level: f64| {
            let mut summary = Summary::default();
            summary.trace.log_likelihood = (0..100).map(|draw| level + f64::from(draw * 37 % 11) / 500.0).collect();
            (summary.moves.births_proposed, summary.moves.births_accepted) = (100, 10);
            Arc::new(summary)
        };
        Diagnostics::of(&levels.map(chain), true, true)
    }

    #[test]
    fn shares_that_differ_between_chains_raise_a_warning() {
        let chain = |level: f64| (0..100).map(|draw| level + f64::from(draw * 37 % 11) / 500.0).collect::<Vec<_>>();
        let judge = |levels: [f64; 2]| {
            diagnose([-1.5; 2]).with_reported(Agreement {
                explained: Mixing::of(&levels.map(chain).concat(), 2),
                ..Agreement::default()
            })
        };
        assert!(!judge([0.3, 0.3]).needs_attention);
        assert!(judge([0.3, 0.5]).needs_attention && judge([0.3, 0.5]).advice.contains("--thin"));
    }

    #[test]
    fn only_a_gap_that_matters_raises_a_warning() {
        let (slight, wide) = (diagnose([-1.5, -1.55]), diagnose([-1.5, -2.0]));
        assert!(slight.r_hat.unwrap() > 1.5 && !slight.needs_attention);
        assert!(wide.needs_attention && wide.advice.contains("--burn-in"));
    }
}
