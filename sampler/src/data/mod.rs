//! Binned predictors and the response.

mod column;
mod cuts;
pub(crate) mod least_squares;

pub use column::{Column, Kind, MAX_LEVELS, MISSING};
pub use cuts::{CutRule, Cuts, MAX_CUTS};

use crate::error::{Error, require};

/// What the trees predict.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Response {
    /// A number with normal errors.
    Continuous(Vec<f64>),
    /// One of two classes, with a probit link.
    Binary(Vec<bool>),
}

impl Response {
    fn rows(&self) -> usize {
        match self {
            Self::Continuous(values) => values.len(),
            Self::Binary(classes) => classes.len(),
        }
    }

    /// The response as numbers, with 1 for the positive class.
    pub fn to_numbers(&self) -> Vec<f64> {
        match self {
            Self::Continuous(values) => values.clone(),
            Self::Binary(classes) => classes.iter().map(|&class| f64::from(class)).collect(),
        }
    }

    /// The rows of each class, or all rows if there are no classes.
    pub(crate) fn strata(&self) -> Vec<Vec<usize>> {
        match self {
            Self::Continuous(values) => vec![(0..values.len()).collect()],
            Self::Binary(classes) => {
                [false, true].map(|class| (0..classes.len()).filter(|&row| classes[row] == class).collect()).into()
            }
        }
    }

    /// Whether the probit model applies.
    pub fn is_binary(&self) -> bool {
        matches!(self, Self::Binary(_))
    }
}

/// Everything that fits share.
#[derive(Debug)]
pub struct Dataset {
    columns: Vec<Column>,
    response: Response,
    grams: least_squares::GramCache,
}

impl Dataset {
    /// Checks that the columns and the response belong together.
    pub fn new(columns: Vec<Column>, response: Response) -> Result<Self, Error> {
        let rows = response.rows();
        require(!columns.is_empty(), "there are no predictors")?;
        require((2..1 << 31).contains(&rows), "a data set needs at least two rows, and fewer than 2³¹")?;
        require(columns.iter().all(|column| column.bins().len() == rows), "the columns differ in length")?;
        if let Response::Continuous(values) = &response {
            // Squared errors must stay finite.
            require(values.iter().all(|y| y.abs() <= 1e100), "the response must lie between -1e100 and 1e100")?;
        }
        Ok(Self { columns, response, grams: Default::default() })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.response.rows()
    }

    /// The predictors.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The response.
    pub fn response(&self) -> &Response {
        &self.response
    }
}
