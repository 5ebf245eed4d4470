use super::{Events, Intervals};
use crate::math::dot;

/// What the trees predict.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Response {
    /// A number with normal errors.
    Continuous(Vec<f64>),
    /// One of two classes, with a probit link.
    Binary(Vec<bool>),
    /// A number with normal errors, of which only bounds are known.
    Intervals(Intervals),
    /// A count of events in a time at risk, with a log link.
    Events(Events),
}

impl Response {
    pub(super) fn rows(&self) -> usize {
        match self {
            Self::Continuous(values) => values.len(),
            Self::Binary(classes) => classes.len(),
            Self::Intervals(intervals) => intervals.bounds().len(),
            Self::Events(events) => events.rows().len(),
        }
    }

    /// The response as numbers, with 1 for the positive class, the expected value for an interval, and the deviance
    /// residual for events.
    pub fn to_numbers(&self) -> Vec<f64> {
        match self {
            Self::Continuous(values) => values.clone(),
            Self::Binary(classes) => classes.iter().map(|&class| f64::from(class)).collect(),
            Self::Intervals(intervals) => intervals.typical(),
            Self::Events(events) => events.surprises(),
        }
    }

    /// Where a row's number lies. A class tells the sign of one.
    #[doc(hidden)]
    pub fn bounds(&self, row: usize) -> [f64; 2] {
        match self {
            Self::Continuous(values) => [values[row]; 2],
            Self::Binary(classes) if classes[row] => [0.0, f64::INFINITY],
            Self::Binary(_) => [f64::NEG_INFINITY, 0.0],
            Self::Intervals(intervals) => intervals.bounds()[row],
            Self::Events(_) => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// The rows of each class, or all rows if there are no classes.
    #[doc(hidden)]
    pub fn strata(&self) -> Vec<Vec<usize>> {
        match self {
            Self::Binary(classes) => {
                [false, true].map(|class| (0..classes.len()).filter(|&row| classes[row] == class).collect()).into()
            }
            _ => vec![(0..self.rows()).collect()],
        }
    }

    /// What sampling `weights` must be multiplied by to count as rows (Kish 1965). Classes and events are often sampled by
    /// their outcome, and then it is the weights of the surprising rows that matter.
    #[doc(hidden)]
    pub fn worth_of(&self, weights: &[f64]) -> f64 {
        let residuals: Vec<f64> = match self {
            Self::Binary(_) => {
                let classes = self.to_numbers();
                let share = dot(&classes, weights) / weights.iter().sum::<f64>();
                classes.iter().map(|class| class - share).collect()
            }
            Self::Events(events) => {
                let expected = events.expected(weights.iter().map(|_| 0.0), |row| weights[row]);
                events.rows().iter().zip(expected).map(|(row, mean)| row[2] - mean).collect()
            }
            _ => vec![1.0; weights.len()],
        };
        let parts: Vec<f64> =
            residuals.iter().zip(weights).map(|(own, weight)| weight * (own * own).max(1e-30)).collect();
        parts.iter().sum::<f64>() / dot(&parts, weights)
    }

    pub(super) fn of_rows(&self, rows: &[usize]) -> Self {
        match self {
            Self::Continuous(values) => Self::Continuous(rows.iter().map(|&row| values[row]).collect()),
            Self::Binary(classes) => Self::Binary(rows.iter().map(|&row| classes[row]).collect()),
            Self::Intervals(intervals) => Self::Intervals(intervals.of_rows(rows)),
            Self::Events(events) => Self::Events(events.of_rows(rows)),
        }
    }

    /// Whether the probit model applies.
    pub fn is_binary(&self) -> bool {
        matches!(self, Self::Binary(_))
    }

    /// The bounds, if the response is known only by them.
    pub fn intervals(&self) -> Option<&Intervals> {
        if let Self::Intervals(intervals) = self { Some(intervals) } else { None }
    }

    /// The counts and their times at risk, if the response is those.
    pub fn events(&self) -> Option<&Events> {
        if let Self::Events(events) = self { Some(events) } else { None }
    }
}
