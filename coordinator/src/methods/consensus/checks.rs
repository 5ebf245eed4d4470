//! Warnings that an assumption of the tests seems to fail.

use bartsel_inference::checks::serial_correlation;
use bartsel_inference::{Term, variables_of};
use bartsel_sampler::{Events, Kind, MISSING, normal_cdf};

use super::evidence::Evidence;
use super::views::View;
use super::{HeldOut, Validation};
use crate::job::Job;

/// Held-out predictions are clearly better than chance if R² times the independent rows is this, which is five standard errors.
const CLEAR_FIT: f64 = 25.0;
/// A p-value, which is only worked out where the fit does follow the rows' order.
const CLEAR_PATTERN: f64 = 0.01;
const CLEAR_ECHO: f64 = 0.001;
/// Of a case and its controls.
const LARGEST_SET: usize = 11;

pub(super) fn warnings(views: &[View], evidence: &[Evidence], held_out: &[HeldOut], selected: &[usize]) -> Vec<String> {
    let series = views.iter().zip(held_out).find_map(|(view, held_out)| in_order(&view.job, held_out, selected));
    let series = series.map(|correlation| {
        format!(
            "the rows are not independent: each one's error correlates with the next one's at {correlation:.2}, as in a \
             series in time or in batches. The q-values are then too small. Number the batches, or blocks of neighbouring \
             rows, in a column, and name it in --subject; or analyse the changes from row to row"
        )
    });
    let has_pattern = |own: &Evidence| own.order_p_value.is_some_and(|p_value| p_value < CLEAR_PATTERN);
    let pattern = (!selected.is_empty() && evidence.iter().any(has_pattern)).then(|| {
        "the rows are not independent: the response and some predictors share a pattern in their order, such as a trend, \
         seasons or batches. Those may be selected for that alone. Put what the order stands for in columns, such as the \
         date, the month, the day of the week or the batch, and name them in --adjust"
            .to_owned()
    });
    let order = series.or(pattern).filter(|_| has_telling_order(views));
    let has_echo = |own: &Evidence| own.echo_p_value.is_some_and(|p_value| p_value < CLEAR_ECHO);
    let echo = (!selected.is_empty() && evidence.iter().any(has_echo)).then(|| {
        "columns that follow the selected ones add to them together, though none clearly does alone. So some of the \
         selected may only stand in for something that many columns measure, and others would do as well. If some \
         columns are markers or totals of the rest, --exclude them"
            .to_owned()
    });
    let crowd = evidence.iter().any(|own| own.is_crowded).then(|| {
        "more predictors show promise than one model of these rows can hold, so some real ones are not selected. If \
         many share a cause, such as ancestry or a batch, name it in --adjust"
            .to_owned()
    });
    order.into_iter().chain(echo).chain(crowd).collect()
}

/// For a job that selects nothing. With covariates, a good fit may be theirs.
pub(super) fn spread_thin(job: &Job, fit: &Validation) -> Option<String> {
    let data = job.data();
    let units = if data.structure().subjects.is_some() { data.subject_count() } else { data.rows() };
    (data.candidates() == job.width() && fit.r_squared * units as f64 > CLEAR_FIT).then(|| {
        "together the predictors do explain the response, though none clearly adds to the rest. Many may measure one \
         thing, or each may add a little. Replace each set of like columns by its mean, or raise --fdr"
            .to_owned()
    })
}

/// The numbers among `selected` that the smooth model takes for labels.
pub(super) fn labels(job: &Job, evidence: &[Evidence], selected: &[usize]) -> Vec<usize> {
    let terms = evidence.iter().flat_map(|own| own.model.model()).filter(Term::is_levels);
    let labels = variables_of(&Vec::from_iter(terms));
    selected
        .iter()
        .copied()
        .filter(|&own| labels.contains(&(own as u32)) && job.data().columns()[own].kind() != Kind::Categorical)
        .collect()
}

/// Rows that were arranged by their response are no sign of anything: sorted, matched in sets, or class after class.
fn has_telling_order(views: &[View]) -> bool {
    let is_arranged = |y: Vec<f64>| {
        let (runs, repeats) =
            (y.chunk_by(|a, b| a == b).count(), |period: usize| y.iter().zip(&y[period..]).all(|(a, b)| a == b));
        let is_grouped = views.len() > 1 && runs <= 3;
        runs > 1
            && (is_grouped
                || y.is_sorted()
                || y.iter().rev().is_sorted()
                || (2..=LARGEST_SET.min(y.len() / 2)).any(repeats))
    };
    let (job, response) = (&views[0].job, views[0].job.data().response());
    let is_arranged = match response.events() {
        Some(events) => [1, 2].into_iter().any(|part| is_arranged(events.rows().iter().map(|row| row[part]).collect())),
        None => is_arranged(response.to_numbers()),
    };
    job.has_row_order && job.data().structure().subjects.is_none() && !is_arranged
}

fn in_order(job: &Job, held_out: &HeldOut, selected: &[usize]) -> Option<f64> {
    let data = job.data();
    let residuals: Vec<f64> = match data.response().events() {
        Some(events) => {
            let residual = |(row, mean): (&[f64; 3], f64)| Events::residual(row[2], mean);
            events.rows().iter().zip(held_out.expected(events, data)).map(residual).collect()
        }
        None => {
            let mean = |fit: f64| if data.response().is_binary() { normal_cdf(fit / held_out.sigma) } else { fit };
            data.response().to_numbers().into_iter().zip(&held_out.fits).map(|(y, &fit)| y - mean(fit)).collect()
        }
    };
    let as_numbers = |&variable: &usize| {
        let column = &data.columns()[variable];
        let (bins, is_category) = (column.bins(), column.kind() == Kind::Categorical);
        let number = |&bin: &u8| match bin {
            _ if is_category => f64::from(bin == bins[0]),
            MISSING => f64::NAN,
            _ => bin.into(),
        };
        bins.iter().map(number).collect()
    };
    serial_correlation(&residuals, selected.iter().map(as_numbers))
}
