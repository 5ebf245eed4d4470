//! Lets a predictor's effect on a hazard change with time, for predictions (Sparapani, Logan, McCulloch and Laud 2016).
//!
//! Each row is split at the start of each period of the follow-up, and the trees get the period as a last covariate.

use anyhow::Result;
use bartsel_sampler::{CutRule, Cuts, Dataset, Events, MAX_CUTS, Response};

/// A period starts once these shares of the events have happened.
const STARTS: [f64; 2] = [1.0 / 6.0, 0.5];

/// Also returns the first piece of each period but the first.
pub(super) fn split(data: &Dataset, events: &Events) -> Result<(Dataset, Vec<u8>)> {
    let mut times: Vec<f64> = events.rows().iter().filter(|row| row[2] > 0.0).map(|row| row[1].ceil()).collect();
    times.sort_unstable_by(f64::total_cmp);
    let mut starts: Vec<u8> = STARTS.map(|share| times[(share * times.len() as f64) as usize] as u8).into();
    starts.dedup();
    starts.retain(|&start| f64::from(start) < times[times.len() - 1]);

    let edges: Vec<f64> = [0.0].into_iter().chain(starts.iter().map(|&start| start.into())).chain([f64::MAX]).collect();
    let (mut rows, mut spans, mut periods) = (Vec::new(), Vec::new(), Vec::new());
    for (row, &[start, stop, count]) in events.rows().iter().enumerate() {
        for (period, ends) in (0_u8..).zip(edges.windows(2)).filter(|(_, ends)| start < ends[1] && stop > ends[0]) {
            let until = stop.min(ends[1]);
            spans.push([start.max(ends[0]).min(until - 1e-12), until, if stop <= ends[1] { count } else { 0.0 }]);
            rows.push(row);
            periods.push(f64::from(period));
        }
    }
    let mut columns: Vec<_> = data.columns().iter().map(|column| column.of_rows(&rows)).collect();
    columns.push(Cuts::choose(&periods, CutRule::Even, MAX_CUTS).column(&periods));
    let mut structure = data.structure().of_rows(&rows);
    structure.covariates += 1;
    Ok((Dataset::new(columns, Response::Events(Events::new(spans)?))?.with_structure(structure)?, starts))
}
