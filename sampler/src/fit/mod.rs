//! A fit as a value, and what comes of it.

mod effects;
mod grid;
mod holdout;
mod importance;
mod loo;
mod recorder;
mod summary;
mod terms;

use std::sync::atomic::AtomicBool;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha12Rng;

pub use effects::Effects;
pub use grid::effect_grid;
pub use holdout::Holdout;
pub use importance::Importance;
pub use summary::{DrawCount, Loss, Outputs, Pair, Summary, Trace};

use self::effects::Measure;
pub use crate::chain::Moves;
use crate::chain::{Chain, Problem};
use crate::curve::Curve;
use crate::data::{Column, Dataset, Response};
use crate::error::{Error, require};
use crate::kernel::{Kernel, Simd, WithSimd};
use crate::line::Line;
use crate::math::spread;
use crate::settings::Settings;

const TRACED_ROWS: usize = 32;

/// One chain on one data set. Start from [`Fit::new`] and set fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// Seeds the chain.
    pub seed: u64,
    /// The chain's length and priors.
    pub settings: Settings,
    /// The predictors to use, in rising order; `None` for all. Results follow this order.
    pub columns: Option<Vec<u32>>,
    /// Keeps some rows out of training.
    pub holdout: Option<Holdout>,
    /// Seeds a shuffle of the training responses, which breaks any link to the predictors.
    pub permutation: Option<u64>,
    /// Steers the first half of burn-in towards main effects and interactions found by a scan.
    pub scan: bool,
    /// What the summary should hold.
    pub outputs: Outputs,
    /// Asks for the effect of each of the fit's columns, and of these pairs of places among them.
    #[doc(hidden)]
    pub effects: Option<Vec<[u32; 2]>>,
    /// Each is a place among the fit's columns, and one more bin at which that column's effect is wanted.
    #[doc(hidden)]
    pub marks: Vec<(u32, u8)>,
    /// Makes the cost follow the variables that the trees use: [`Importance`] lists only those, and Dirichlet weights
    /// are integrated out.
    #[doc(hidden)]
    pub sparse: bool,
    /// In place of a `scan`, steers the first half of burn-in towards these places among the fit's columns.
    #[doc(hidden)]
    pub hints: Vec<u32>,
    /// Makes it the chain that describes and predicts: these places among the fit's columns get a line under the trees,
    /// the size of the leaves follows the noise that those leave, and rules can change. All rows must train. Events get the lines alone.
    #[doc(hidden)]
    pub lines: Option<Vec<u32>>,
    /// These go under the trees beside the `lines`. Their columns are places among the fit's.
    #[doc(hidden)]
    pub curves: Vec<Curve>,
    /// Makes it train on no more than this many [rows](Dataset::spaced_rows). Any that are held out are all predicted.
    #[doc(hidden)]
    pub most_rows: Option<u32>,
}

impl Fit {
    /// A fit of all rows and columns that asks for no outputs yet.
    pub fn new(seed: u64, settings: Settings) -> Self {
        Self {
            seed,
            settings,
            columns: None,
            holdout: None,
            permutation: None,
            scan: false,
            outputs: Outputs::default(),
            effects: None,
            marks: Vec::new(),
            sparse: false,
            hints: Vec::new(),
            lines: None,
            curves: Vec::new(),
            most_rows: None,
        }
    }

    /// How many of the data set's predictors it uses.
    pub fn width(&self, data: &Dataset) -> usize {
        self.columns.as_ref().map_or(data.columns().len(), Vec::len)
    }

    /// The first [`REPERTOIRE`](crate::REPERTOIRE) that has all that it asks for.
    pub fn repertoire(&self) -> u32 {
        if !self.curves.is_empty() {
            return 5;
        }
        if self.lines.is_some() {
            return 4;
        }
        if self.most_rows.is_some() {
            return 3;
        }
        if !self.marks.is_empty() {
            return 2;
        }
        let has_fold = self.holdout.is_some_and(|holdout| holdout.fold > 0);
        let is_wide = self.sparse || !self.hints.is_empty();
        u32::from(is_wide || has_fold || self.outputs.predictions || self.effects.is_some())
    }

    /// The bins at which it gives the effect of the `column` at `place`: those of its [`effect_grid`], and then its marks.
    #[doc(hidden)]
    pub fn effect_bins(&self, place: usize, column: &Column) -> Vec<u8> {
        let marks = self.marks.iter().filter(|mark| mark.0 as usize == place).map(|mark| mark.1);
        effect_grid(column).iter().map(|bin| bin.0).chain(marks).collect()
    }

    /// Whether its effects come with [rests](Summary::rests), as the outcome of `data` bends with the fit.
    #[doc(hidden)]
    pub fn has_rests(&self, data: &Dataset) -> bool {
        self.lines.is_some() && !matches!(data.response(), Response::Continuous(_))
    }

    /// The rows, among this many, that [`Trace::fits`] follows.
    #[doc(hidden)]
    pub fn traced_rows(&self, rows: usize) -> impl Iterator<Item = usize> {
        spread(rows, if self.lines.is_some() { TRACED_ROWS } else { 0 })
    }

    /// Runs the chain. It stops within a sweep once `cancel` is set.
    pub fn run(&self, data: &Dataset, kernel: Kernel, cancel: &AtomicBool) -> Result<Summary, Error> {
        self.settings.validate()?;
        let may_thin = |most: u32| most >= 100 && self.lines.is_none();
        require(self.most_rows.is_none_or(may_thin), "a fit of some rows needs 100, and no lines")?;
        let mut is_training =
            self.holdout.map_or_else(|| Ok(vec![true; data.rows()]), |own| own.training_rows_of(data))?;
        let kept = self.most_rows.and_then(|most| match self.holdout {
            Some(_) => holdout::with_fewer_training_rows(data.response(), &is_training, most as usize),
            None => data.spaced_rows(most as usize),
        });
        let thinned = kept.as_ref().map(|rows| data.of_rows(rows)).transpose()?;
        if let Some(rows) = &kept {
            is_training = rows.iter().map(|&row| is_training[row]).collect();
        }
        let data = thinned.as_ref().unwrap_or(data);
        let problem = self.problem(data, is_training)?;
        let mut summary = match kernel.dispatch(Run { fit: self, problem: &problem, cancel }) {
            Err(Error::Diverged) if data.structure().weights.is_some() => Err(Error::Invalid(
                "the fit strayed far outside the response's range, as a few rows have most of the weight; trim the weights".into(),
            )),
            outcome => outcome,
        }?;
        if let (Some(pairs), Some(forest)) = (&self.effects, &summary.forest) {
            let grids: Vec<_> = (0..).zip(&problem.columns).map(|(place, own)| self.effect_bins(place, own)).collect();
            let (columns, rows) = (&problem.columns, &grid::population(data));
            let anchors =
                &if self.has_rests(data) { grid::anchors(forest, columns, rows, kernel)? } else { Vec::new() };
            let (effects, rests) = kernel.dispatch(Measure { forest, columns, rows, anchors, grids: &grids, pairs });
            (summary.effects, summary.rests) = (Some(effects), rests);
        }
        if let Some(rows) = kept {
            summary.predictions.iter_mut().for_each(|(row, _)| *row = rows[*row as usize] as u32);
        }
        summary.forest.take_if(|_| !self.outputs.forest);
        Ok(summary)
    }

    fn problem<'a>(&self, data: &'a Dataset, is_training: Vec<bool>) -> Result<Problem<'a>, Error> {
        let available = data.columns().len() as u32;
        let columns = self.columns.clone().unwrap_or_else(|| (0..available).collect());
        let in_range = columns.last().is_some_and(|&last| last < available);
        require(in_range && columns.is_sorted_by(|a, b| a < b), "a fit's columns must exist and be in rising order")?;
        require(self.outputs.loss.is_none() || self.holdout.is_some(), "a test loss needs held-out rows")?;
        let is_scored = self.outputs.loss.is_some() || self.outputs.loo;
        require(!is_scored || data.has_plain_rows(), "a loss needs rows without bounds, weights or subjects")?;
        let mut named = self.effects.iter().flatten().flatten().chain(&self.hints).chain(self.lines.iter().flatten());
        require(
            named.all(|&place| (place as usize) < columns.len()),
            "pairs, hints and lines must be among the fit's columns",
        )?;
        let are_lines = |places: &Vec<u32>| self.holdout.is_none() && places.is_sorted_by(|a, b| a < b);
        require(
            self.lines.as_ref().is_none_or(are_lines),
            "lines must be in rising order, and need all rows to train",
        )?;
        let suits = |curve: &Curve| self.lines.is_some() && curve.is_sound(columns.len());
        require(self.curves.iter().all(suits), "a curve is malformed, or has no lines beside it")?;

        let origins = self.permutation.map(|seed| {
            let mut origins: Vec<usize> = (0..data.rows()).collect();
            let mut shuffled: Vec<usize> = (0..data.rows()).filter(|&row| is_training[row]).collect();
            shuffled.shuffle(&mut ChaCha12Rng::seed_from_u64(seed));
            (0..data.rows()).filter(|&row| is_training[row]).zip(shuffled).for_each(|(row, from)| origins[row] = from);
            origins
        });
        Ok(Problem::new(data, columns, origins, is_training))
    }
}

struct Run<'a> {
    fit: &'a Fit,
    problem: &'a Problem<'a>,
    cancel: &'a AtomicBool,
}

impl WithSimd for Run<'_> {
    type Output = Result<Summary, Error>;

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { fit, problem, cancel } = self;
        let line = |&place: &u32| Curve::lines_of(place, problem.columns[place as usize]);
        let mut layers: Vec<Vec<Curve>> =
            fit.lines.iter().map(|places| places.iter().flat_map(line).collect()).collect();
        layers.extend((!fit.curves.is_empty()).then(|| fit.curves.clone()));
        let start = || {
            let mut chain = Chain::new(simd, problem, &fit.settings, fit.seed, fit.sparse);
            layers.iter().try_for_each(|layer| chain.start_with(layer)).map(|()| chain)
        };
        let undrawn = |curve: &Curve| Line { factors: curve.factors.clone(), slopes: Vec::new() };
        let mut recorder = recorder::Recorder::new(fit, problem, layers.iter().flatten().map(undrawn).collect());
        let mut batches = loo::RowBatches::new(problem, fit);

        let mut chain = start()?;
        chain.run(fit.scan, &fit.hints, cancel, |chain| {
            recorder.record(chain);
            batches.record(chain);
        })?;
        let mut summary = recorder.finish(&mut chain);
        drop(chain);
        while batches.advance(cancel)? {
            start()?.run(fit.scan, &fit.hints, cancel, |chain| batches.record(chain))?;
        }
        summary.loo = batches.finish();
        Ok(summary)
    }
}
