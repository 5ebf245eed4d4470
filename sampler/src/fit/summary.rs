use super::{Effects, Importance, Moves};
use crate::forest::Forest;
use crate::psis::Loo;

/// How to score predictions of the held-out rows. A binary response is scored by mean log loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// The mean squared error of the posterior mean.
    PosteriorMean,
    /// The root mean squared error of the posterior mean plus simulated noise, as ABC uses.
    Simulated,
}

/// Which parts of a [`Summary`] to fill. The rest stay empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outputs {
    /// Fills [`Summary::importance`].
    pub importance: bool,
    /// Fills [`Importance::splits`] alone, which is a fifth as much to send and to store.
    pub splits: bool,
    /// Fills [`Summary::loss`].
    pub loss: Option<Loss>,
    /// Fills [`Summary::loo`].
    pub loo: bool,
    /// Fills [`Summary::trace`].
    pub trace: bool,
    /// Fills [`Summary::pairs`].
    pub pairs: bool,
    /// Fills [`Summary::draws`].
    pub draws: bool,
    /// Fills [`Summary::forest`].
    pub forest: bool,
    /// Fills [`Summary::predictions`].
    pub predictions: bool,
}

/// The course of a chain, at up to 1,000 evenly spaced draws.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The noise's standard deviation; 1 for a binary response.
    pub sigma: Vec<f64>,
    /// The mean log-likelihood of a training row.
    pub log_likelihood: Vec<f64>,
    /// For a chain with [lines](crate::Fit::lines): the fitted function at a few evenly spaced rows, draw after draw.
    #[doc(hidden)]
    pub fits: Vec<f64>,
}

/// Two variables that split on one path from a root.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// Places among the fit's columns, the lower first.
    pub variables: [u32; 2],
    /// The share of draws in which some tree has them.
    pub share: f32,
}

impl Pair {
    /// A pair from its fields.
    pub fn new(variables: [u32; 2], share: f32) -> Self {
        Self { variables, share }
    }
}

/// One variable's use in one draw. Unused variables have no entry.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DrawCount {
    /// Counted from zero, after burn-in.
    pub draw: u32,
    /// A place among the fit's columns.
    pub variable: u32,
    /// Splits on the variable.
    pub splits: u32,
    /// The mean of min(1, r) over the births of those splits.
    pub metropolis_ratio: f32,
}

impl DrawCount {
    /// An entry from its fields.
    pub fn new(draw: u32, variable: u32, splits: u32, metropolis_ratio: f32) -> Self {
        Self { draw, variable, splits, metropolis_ratio }
    }
}

/// The result of a fit.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// Always filled.
    pub moves: Moves,
    /// Each variable's importance.
    pub importance: Importance,
    /// The loss on held-out rows.
    pub loss: Option<f64>,
    /// Leave-one-out cross-validation on the training rows.
    pub loo: Option<Loo>,
    /// The course of the chain.
    pub trace: Trace,
    /// The pairs that the trees use most, up to 200.
    pub pairs: Vec<Pair>,
    /// Draw-by-draw counts.
    pub draws: Vec<DrawCount>,
    /// Every draw's trees, for prediction.
    pub forest: Option<Forest>,
    /// With those trees, if the response is [`Events`](crate::Events) of several pieces: each draw's hazard in each, where f is 0.
    pub baselines: Vec<f32>,
    /// Each held-out row, or every row of a chain with [lines](crate::Fit::lines), and the mean of the fitted function there.
    pub predictions: Vec<(u32, f64)>,
    #[doc(hidden)]
    pub effects: Option<Effects>,
    /// If the fit [has them](crate::Fit::has_rests): how far the rows' fits lie from each point of each curve, and then from each surface. Each
    /// cell has a distance and a count of rows.
    #[doc(hidden)]
    pub rests: Vec<[[f64; 2]; crate::math::CELLS]>,
}
