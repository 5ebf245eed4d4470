//! A sparse smooth model of the response, and tests of each variable against it.
//!
//! Trees keep whichever of two correlated variables they meet first, and give no error rate. This model is a sum of a
//! few curves and products, so it can weigh one variable against another exactly. It draws no random numbers.

mod conditional;
mod features;
mod leads;
mod narrow;
mod regression;
mod rivals;
mod sample;
mod search;
mod shapes;
mod table;
mod term;
#[cfg(test)]
mod tests;
mod working;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

pub use leads::Best;
use narrow::Places;
use regression::Regression;
pub use rivals::{Rival, Trial, promise};
use sample::Sample;
use term::distinct;
pub use term::{Term, variables_of};

use crate::{Error, require};
use bartsel_sampler::Kernel;
use bartsel_sampler::{Dataset, Holdout};

/// A search runs on one thread, so it sees no more rows than this. The tests see them all.
const SEARCH_ROWS: usize = 50_000;
/// Bounds on what one step may ask for.
const MAX_TERMS: usize = 1000;
pub const MAX_TILE: usize = 4096;

/// A piece of work on the smooth model. Like a chain, it is a pure function of this value and the data.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// The terms to start from, or to test against.
    pub model: Vec<Term>,
    /// What to do with them.
    pub aim: Aim,
    /// Makes it look only at these variables, the covariates and those that it names, so that its cost does not grow with
    /// the table's width. Each choice is still charged for all of the table.
    pub among: Option<Vec<u32>>,
    /// Confines it to the training rows.
    pub holdout: Option<Holdout>,
}

/// The kinds of [`Step`].
#[derive(Clone, Debug, PartialEq)]
pub enum Aim {
    /// Finds a better model, also trying these terms.
    Search(Vec<Term>),
    /// Finds the joint effects that the model most seems to lack, among the pairs of one tile.
    Scan {
        /// The higher variable of each pair.
        left: Range<u32>,
        /// The lower one.
        right: Range<u32>,
        /// Whether to try a third variable too.
        triples: bool,
    },
    /// Tests each of these variables.
    Test(Range<u32>),
    /// Finds the terms and the stand-ins among these variables that a search should try.
    Sieve(Range<u32>),
    /// Finds the variables that could mimic others.
    Lookalikes {
        /// The others.
        of: Vec<u32>,
        /// Where to look.
        span: Range<u32>,
    },
}

/// A variable that could do another's work.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lookalike {
    /// The other.
    pub of: u32,
    /// The one that could.
    pub variable: u32,
    /// Higher for a closer likeness.
    pub score: f64,
}

/// The result of a [`Step`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Findings {
    /// A search's model, each term with its log Bayes factor; or leads, each with a score among those of its order.
    pub terms: Vec<(Term, f64)>,
    /// One for each tested variable.
    pub trials: Vec<Trial>,
    /// From a sieve, or a look for them.
    pub lookalikes: Vec<Lookalike>,
}

impl Step {
    /// A step that sees the whole table.
    pub fn new(model: &[Term], aim: Aim) -> Self {
        Self { model: model.to_vec(), aim, among: None, holdout: None }
    }

    /// In tree steps, roughly.
    pub fn size(&self) -> f64 {
        match &self.aim {
            Aim::Search(_) => 100_000.0,
            Aim::Scan { left, right, .. } => 0.1 * (left.len() * right.len()) as f64,
            Aim::Test(span) => 10_000.0 + 200.0 * span.len() as f64,
            Aim::Sieve(span) | Aim::Lookalikes { span, .. } => 2000.0 + 30.0 * span.len() as f64,
        }
    }

    pub fn run(&self, data: &Dataset, kernel: Kernel, cancel: &AtomicBool) -> Result<Findings, Error> {
        self.check(data.columns().len(), data.candidates())?;
        let places = self.among.is_some().then(|| Places::of(self, data));
        let narrow = places.as_ref().map(|places| places.data(data)).transpose()?;
        let seen = narrow.as_ref().unwrap_or(data);
        let training = |flags: &[bool]| seen.of_rows(&(0..seen.rows()).filter(|&row| flags[row]).collect::<Vec<_>>());
        let is_training = self.holdout.map(|holdout| holdout.training_rows_of(data)).transpose()?;
        let training = is_training.as_deref().map(training).transpose()?;
        let seen = training.as_ref().unwrap_or(seen);
        let fewer = if matches!(self.aim, Aim::Test(_)) { None } else { thinned(seen)? };
        let mut sample = Sample::new(fewer.as_ref().unwrap_or(seen), kernel, cancel);
        sample.unseen = (data.columns().len() - seen.columns().len()) as u32;
        match places {
            Some(places) => Ok(places.widen(places.narrow(self).run_on(&sample)?)),
            None => self.run_on(&sample),
        }
    }

    fn run_on<'a>(&self, sample: &'a Sample<'a>) -> Result<Findings, Error> {
        let data = sample.data;
        let covariates = (data.candidates() as u32..sample.width()).map(Term::main);
        let (model, mut findings) = (distinct(self.model.iter().copied().chain(covariates)), Findings::default());
        match &self.aim {
            Aim::Search(leads) => {
                let model = rivals::merge_copies(sample, search::search(sample, &model, leads)?)?;
                let table = Regression::fit(sample, &model, None).table;
                findings.terms =
                    (0..table.terms.len()).map(|place| (table.terms[place], -table.gain(&[place]))).collect();
            }
            Aim::Scan { left, right, triples } => {
                let fit = Regression::fit(sample, &model, None);
                findings.terms = leads::joint(sample, &fit, [left.clone(), right.clone()], *triples)?;
            }
            Aim::Test(variables) => findings.trials = rivals::try_all(sample, &model, variables.clone())?,
            Aim::Sieve(_) => {
                let found = leads::near(sample, &Regression::fit(sample, &model, None))?;
                (findings.terms, findings.lookalikes) = (found.terms, found.stand_ins);
            }
            Aim::Lookalikes { of, .. } => findings.lookalikes = rivals::lookalikes(sample, of)?,
        }
        Ok(findings)
    }

    fn check(&self, width: usize, candidates: usize) -> Result<(), Error> {
        let are_terms = |terms: &[Term]| {
            terms.len() <= MAX_TERMS && variables_of(terms).last().is_none_or(|&last| (last as usize) < width)
        };
        let is_tile = |tile: &Range<u32>| (1..=MAX_TILE).contains(&tile.len()) && tile.end as usize <= width;
        let are_variables = |all: &[u32]| all.len() <= MAX_TILE && all.iter().all(|&one| (one as usize) < width);
        let is_work = match &self.aim {
            Aim::Search(leads) => are_terms(leads),
            Aim::Scan { left, right, .. } => is_tile(left) && is_tile(right),
            Aim::Test(variables) => is_tile(variables) && variables.end as usize <= candidates,
            Aim::Sieve(span) => is_tile(span) && self.among.is_some(),
            Aim::Lookalikes { of, span } => is_tile(span) && self.among.is_some() && are_variables(of),
        };
        let fits = are_terms(&self.model) && width - candidates <= MAX_TERMS;
        let has_pool = self.among.as_deref().is_none_or(are_variables);
        require(is_work && fits && has_pool, "a step names too many variables, or one that does not exist")
    }
}

/// Evenly spaced rows of a tall table. Each class is thinned apart, so that a rare one stays whole.
fn thinned(data: &Dataset) -> Result<Option<Dataset>, Error> {
    if data.rows() <= SEARCH_ROWS {
        return Ok(None);
    }
    let strata = data.response().strata();
    let most = SEARCH_ROWS / strata.len();
    let spaced = |rows: &Vec<usize>| {
        let count = rows.len().min(most);
        (0..count).map(|index| rows[index * rows.len() / count]).collect::<Vec<_>>()
    };
    let mut rows: Vec<usize> = strata.iter().flat_map(spaced).collect();
    rows.sort_unstable();
    data.of_rows(&rows).map(Some)
}
