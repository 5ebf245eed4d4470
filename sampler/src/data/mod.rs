//! Binned predictors and the response.

mod column;
mod cuts;
mod events;
mod intervals;
pub(crate) mod least_squares;
mod response;

use std::sync::Arc;

pub(crate) use column::MAX_POSITION;
pub use column::{Column, Kind, MAX_LEVELS, MISSING, STEPS_PER_COPY};
pub use cuts::{CutRule, Cuts, MAX_CUTS};
pub use events::{Events, MAX_PIECES};
pub use intervals::Intervals;
pub use response::Response;

use crate::error::{Error, require};
use crate::math::spread;

/// How a study departs from equal, independent rows of candidate predictors.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Structure {
    /// A row's noise has variance σ² over its weight. Weights should average 1.
    pub weights: Option<Vec<f32>>,
    /// Makes them sampling weights: a row counts as that many, all with the same noise. They should add up to the
    /// effective number of rows.
    pub is_sampled: bool,
    /// Each row's subject, numbered from 0. Each subject has a random intercept.
    pub subjects: Option<Vec<u32>>,
    /// This many of the last columns are always in the model.
    pub covariates: usize,
}

impl Structure {
    #[doc(hidden)]
    pub fn of_rows(&self, rows: &[usize]) -> Self {
        fn pick<T: Copy>(values: &Option<Vec<T>>, rows: &[usize]) -> Option<Vec<T>> {
            values.as_ref().map(|values| rows.iter().map(|&row| values[row]).collect())
        }
        Self { weights: pick(&self.weights, rows), subjects: pick(&self.subjects, rows), ..*self }
    }
}

/// Everything that fits share.
#[derive(Debug)]
pub struct Dataset {
    columns: Arc<[Column]>,
    response: Response,
    structure: Structure,
    grams: least_squares::GramCache,
}

impl Dataset {
    /// Checks that the columns and the response belong together.
    pub fn new(columns: Vec<Column>, response: Response) -> Result<Self, Error> {
        Self::checked(columns.into(), response, Structure::default())
    }

    /// The same data with weights, subjects or covariates.
    pub fn with_structure(self, structure: Structure) -> Result<Self, Error> {
        Self::checked(self.columns, self.response, structure)
    }

    /// Another response to the same predictors, which are shared and not copied.
    pub fn with_response(&self, response: Response) -> Result<Self, Error> {
        Self::checked(self.columns.clone(), response, self.structure.clone())
    }

    /// Whether `other` differs in no more than its response and its weights.
    #[doc(hidden)]
    pub fn shares_predictors(&self, other: &Self) -> bool {
        let (own, theirs) = (&self.structure, &other.structure);
        let are_alike = || self.columns.iter().zip(&*other.columns).all(|(own, theirs)| own.is_copy_of(theirs));
        (own.covariates, &own.subjects, self.columns.len())
            == (theirs.covariates, &theirs.subjects, other.columns.len())
            && are_alike()
    }

    /// Some candidates, in rising order, and all the covariates.
    pub fn of_candidates(&self, places: &[usize]) -> Result<Self, Error> {
        require(places.iter().all(|&place| place < self.candidates()), "there is no such candidate")?;
        let columns = places.iter().map(|&place| &self.columns[place]).chain(&self.columns[self.candidates()..]);
        Self::checked(columns.cloned().collect(), self.response.clone(), self.structure.clone())
    }

    #[doc(hidden)]
    pub fn of_rows(&self, rows: &[usize]) -> Result<Self, Error> {
        let structure = self.structure.of_rows(rows);
        let columns = self.columns.iter().map(|column| column.of_rows(rows)).collect();
        Ok(Self { columns, response: self.response.of_rows(rows), structure, grams: Default::default() })
    }

    /// At most `most` evenly spaced rows, if it has more. Each class is thinned apart, so that a rare one stays whole.
    #[doc(hidden)]
    pub fn spaced_rows(&self, most: usize) -> Option<Vec<usize>> {
        let strata = (self.rows() > most).then(|| self.response.strata())?;
        let spaced =
            |rows: &Vec<usize>| spread(rows.len(), most / strata.len()).map(|place| rows[place]).collect::<Vec<_>>();
        let mut rows: Vec<usize> = strata.iter().flat_map(spaced).collect();
        rows.sort_unstable();
        Some(rows)
    }

    fn checked(columns: Arc<[Column]>, response: Response, structure: Structure) -> Result<Self, Error> {
        let rows = response.rows();
        require(columns.len() > structure.covariates, "there are no predictors")?;
        require((2..1 << 31).contains(&rows), "a data set needs at least two rows, and fewer than 2³¹")?;
        require(columns.iter().all(|column| column.bins().len() == rows), "the columns differ in length")?;
        if let Response::Continuous(values) = &response {
            // Squared errors must stay finite.
            require(values.iter().all(|y| y.abs() <= 1e100), "the response must lie between -1e100 and 1e100")?;
        }
        if let Some(weights) = &structure.weights {
            let are_weights = weights.len() == rows && weights.iter().all(|weight| (1e-9..=1e9).contains(weight));
            require(are_weights, "each row needs a weight between 1e-9 and 1e9")?;
        }
        if let Some(subjects) = &structure.subjects {
            let are_subjects = subjects.len() == rows && subjects.iter().all(|&subject| (subject as usize) < rows);
            require(are_subjects && subjects.iter().any(|&other| other != subjects[0]), "the subjects are impossible")?;
        }
        Ok(Self { columns, response, structure, grams: Default::default() })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.response.rows()
    }

    /// The predictors: the candidates for selection, and then any covariates.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// How many of the columns are candidates for selection.
    pub fn candidates(&self) -> usize {
        self.columns.len() - self.structure.covariates
    }

    /// The response.
    pub fn response(&self) -> &Response {
        &self.response
    }

    /// Its weights, subjects and covariates.
    pub fn structure(&self) -> &Structure {
        &self.structure
    }

    /// Whether its rows are equal, independent and seen whole.
    #[doc(hidden)]
    pub fn has_plain_rows(&self) -> bool {
        let is_seen = matches!(self.response, Response::Continuous(_) | Response::Binary(_));
        self.structure.weights.is_none() && self.structure.subjects.is_none() && is_seen
    }

    /// A row's weight, which is 1 if there are none.
    #[doc(hidden)]
    pub fn weight(&self, row: usize) -> f64 {
        self.structure.weights.as_ref().map_or(1.0, |weights| weights[row].into())
    }

    /// One more than the highest subject.
    #[doc(hidden)]
    pub fn subject_count(&self) -> usize {
        self.structure.subjects.iter().flatten().max().map_or(0, |&last| last as usize + 1)
    }

    /// The first [`REPERTOIRE`](crate::REPERTOIRE) that can fit it.
    pub fn repertoire(&self) -> u32 {
        if self.response.events().is_some() || self.structure.is_sampled || self.columns.iter().any(Column::is_dosage) {
            return 2;
        }
        u32::from(!self.has_plain_rows() || self.structure.covariates > 0)
    }
}
