//! A right-censored time, whose logarithm is normal about the trees: an accelerated failure time (Henderson et al. 2020).

use anyhow::Result;
use bartsel_coordinator::HeldOut;
use bartsel_sampler::{Intervals, Response, normal_cdf};
use serde::{Deserialize, Serialize};

use super::normal::mixture_quantile;
use super::{Draws, Family, Kind, Observed, Reader, Reading, Request, Unit, events, measures, with_intervals};
use crate::error::refuse;
use crate::input::keep;
use crate::wording::{brief, counted, quoted};

/// An event among this earliest share of the times counts as "by then". Zero has no logarithm, and a first day would be
/// an outlier.
const EARLY: f64 = 0.02;
/// Predictions give the chance of outlasting these shares of the events' times, unless others are asked for.
const USUAL_TIMES: [f64; 5] = [0.1, 0.25, 0.5, 0.75, 0.9];
const CURVE_POINTS: u32 = 20;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Survival {
    /// The column that tells events from censored times, and its value for an event.
    event: String,
    event_value: String,
    events: usize,
    censored: usize,
    times: Vec<f64>,
    longest_time: f64,
}

impl Survival {
    pub(super) fn read(mut reader: Reader, times: &[f64]) -> Result<Reading> {
        let column = reader.table.find(reader.options.event.as_deref().unwrap_or_default())?;
        let (flags, value) = events::read(reader.table, column, reader.options.positive.as_deref(), reader.kept)?;
        reader.narrow(flags.iter().map(Option::is_some));
        let values = reader.checked(times, "a time cannot be negative", |time| time >= 0.0)?;
        let observed = Observed { values, events: keep(&flags, reader.kept).into_iter().flatten().collect() };
        let mut positive = observed.values.iter().filter(|&&time| time > 0.0);
        if positive.next().is_none_or(|first| positive.all(|time| time == first)) {
            refuse!(
                "the times in {} do not vary; to model whether there was an event, make that the response",
                reader.name()
            );
        }
        let (survival, response) = Self::new(&observed, reader.table.columns[column].0.clone(), value)?;
        Ok(Reading { kind: Kind::Survival(survival), response, observed })
    }

    fn new(observed: &Observed, event: String, event_value: String) -> Result<(Self, Response)> {
        let rows = || observed.values.iter().copied().zip(observed.events.iter().copied());
        let sorted = |mut times: Vec<f64>| {
            times.sort_unstable_by(f64::total_cmp);
            times
        };
        let positive = sorted(observed.values.iter().copied().filter(|&time| time > 0.0).collect());
        let (early, longest_time) = (positive[(EARLY * positive.len() as f64) as usize], positive[positive.len() - 1]);
        let early = if early < longest_time { early } else { positive[0] };
        let bounds = |(time, is_event): (f64, bool)| match is_event {
            true if time < early => [f64::NEG_INFINITY, libm::log(early)],
            true => [libm::log(time); 2],
            false => [libm::log(time), f64::INFINITY],
        };
        let response = Response::Intervals(Intervals::new(rows().map(bounds).collect())?);

        let of_events = sorted(rows().filter(|row| row.1).map(|row| row.0.max(early)).collect());
        let round = |time: f64| format!("{time:.1e}").parse().unwrap_or(time);
        let mut times: Vec<f64> =
            USUAL_TIMES.map(|share| round(of_events[(share * of_events.len() as f64) as usize])).into();
        times.dedup();
        let (events, censored) = (of_events.len(), observed.values.len() - of_events.len());
        Ok((Self { event, event_value, events, censored, times, longest_time }, response))
    }

    fn times<'a>(&'a self, request: &'a Request) -> &'a [f64] {
        if request.times.is_empty() { &self.times } else { &request.times }
    }
}

/// Each event's time, with the estimated share that outlasts it.
fn kaplan_meier(observed: &Observed) -> Vec<[f64; 2]> {
    let mut rows: Vec<_> = observed.values.iter().copied().zip(&observed.events).collect();
    rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut at_risk, mut share, mut curve) = (rows.len(), 1.0, Vec::new());
    for tied in rows.chunk_by(|a, b| a.0 == b.0) {
        let events = tied.iter().filter(|row| *row.1).count();
        share *= 1.0 - events as f64 / at_risk as f64;
        curve.extend((events > 0).then_some([tied[0].0, share]));
        at_risk -= tied.len();
    }
    curve
}

impl Family for Survival {
    fn describe(&self) -> String {
        format!(
            "a survival time of up to {}, with {} (where {} is {}) and {} censored",
            brief(self.longest_time),
            counted(self.events, "event"),
            quoted(&self.event),
            quoted(&self.event_value),
            self.censored
        )
    }

    fn outcome(&self, name: &str, _: Option<usize>) -> String {
        format!("median {name}")
    }

    fn unit(&self) -> Unit {
        Unit::Time
    }

    fn typical(&self, fit: f64, _: f64) -> f64 {
        libm::exp(fit.min(700.0))
    }

    fn columns(&self, request: &Request) -> Vec<String> {
        let chances = self.times(request).iter().map(|time| format!("survival_at_{time}"));
        with_intervals("median").into_iter().chain(chances).collect()
    }

    fn predict(&self, parts: &mut [Draws], request: &Request) -> (Vec<f64>, Option<usize>) {
        let (draws, tail) = (&mut parts[0], request.tail);
        let chances: Vec<f64> = self.times(request).iter().map(|&time| draws.chance_above(libm::log(time))).collect();
        let [median, low, high] = [0.5, tail, 1.0 - tail].map(|share| mixture_quantile(draws, share));
        let [lower, upper] = draws.summary(tail).1;
        ([median, lower, upper, low, high].map(|fit| self.typical(fit, 0.0)).into_iter().chain(chances).collect(), None)
    }

    fn measures(&self, observed: &Observed, parts: &[HeldOut]) -> Vec<(&'static str, f64)> {
        vec![("concordance", measures::concordance(observed, &parts[0]))]
    }

    fn takes_times(&self) -> bool {
        true
    }

    fn observed_curve(&self, observed: &Observed) -> Vec<[f64; 2]> {
        kaplan_meier(observed)
    }

    fn survival_curve(&self, fit: f64, sd: f64) -> Vec<[f64; 2]> {
        let times = (0..=CURVE_POINTS).map(|step| self.longest_time * f64::from(step) / f64::from(CURVE_POINTS));
        times.map(|time| [time, normal_cdf((fit - libm::log(time)) / sd)]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kaplan_meier_curve_matches_hand_calculation() {
        let observed = Observed { values: vec![3.0, 1.0, 2.0, 4.0], events: vec![true, true, false, false] };
        assert_eq!(kaplan_meier(&observed), [[1.0, 0.75], [3.0, 0.375]]);
    }
}
