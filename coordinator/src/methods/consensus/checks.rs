//! Warnings that an assumption of the tests seems to fail.

use bartsel_inference::checks::serial_correlation;
use bartsel_sampler::{Events, Kind, MISSING, normal_cdf};

use super::evidence::Evidence;
use super::views::View;
use super::{HeldOut, Validation};
use crate::job::Job;

/// Held-out predictions are clearly better than chance if R² times the independent rows is this, which is five standard errors.
const CLEAR_FIT: f64 = 25.0;

pub(super) fn warnings(views: &[View], evidence: &[Evidence], held_out: &[HeldOut], selected: &[usize]) -> Vec<String> {
    let order = views.iter().zip(held_out).find_map(|(view, held_out)| in_order(&view.job, held_out, selected));
    let order = order.map(|correlation| {
        format!(
            "the rows are not independent: each one's error correlates with the next one's at {correlation:.2}, as in a \
             series in time or in batches. The q-values are then too small. Number the batches, or blocks of neighbouring \
             rows, in a column, and name it in --subject; or analyse the changes from row to row"
        )
    });
    let crowd = evidence.iter().any(|own| own.is_crowded).then(|| {
        "more predictors show promise than one model of these rows can hold, so some real ones are not selected. If \
         many share a cause, such as ancestry or a batch, name it in --adjust"
            .to_owned()
    });
    order.into_iter().chain(crowd).collect()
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

fn in_order(job: &Job, held_out: &HeldOut, selected: &[usize]) -> Option<f64> {
    let data = job.data();
    if data.structure().subjects.is_some() || !job.has_row_order {
        return None;
    }
    let (y, residuals): (Vec<f64>, Vec<f64>) = match data.response().events() {
        Some(events) => {
            let residual = |(row, mean): (&[f64; 3], f64)| Events::residual(row[2], mean);
            events
                .rows()
                .iter()
                .map(|row| row[1])
                .zip(events.rows().iter().zip(held_out.expected(events, data)).map(residual))
                .unzip()
        }
        None => {
            let mean = |fit: f64| if data.response().is_binary() { normal_cdf(fit / held_out.sigma) } else { fit };
            data.response().to_numbers().into_iter().zip(&held_out.fits).map(|(y, &fit)| (y, y - mean(fit))).unzip()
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
    serial_correlation(&y, &residuals, selected.iter().map(as_numbers))
}
