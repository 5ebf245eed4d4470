//! Reads a time to an event, which may be censored and may be observed only from a time of entry.

use anyhow::Result;
use bartsel_sampler::{Dataset, Events, MAX_PIECES, Response};
use serde::{Deserialize, Serialize};

use super::{Kind, Observed, Reader, Reading, Request, events, lognormal, periods};
use crate::error::refuse;
use crate::input::{Time, keep};
use crate::wording::{brief, counted, listed, quoted};

/// Predictions give the chance of outlasting these shares of the events' times, unless others are asked for.
const USUAL_TIMES: [f64; 5] = [0.1, 0.25, 0.5, 0.75, 0.9];
const CURVE_POINTS: u32 = 40;
/// With fewer events than this, hardly anything can be found.
const FEW_EVENTS: usize = 10;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Survival {
    /// The column that tells events from censored times, and its value for an event.
    event: String,
    event_value: String,
    /// Its other values, if there are several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    censored_values: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    entry: Option<String>,
    events: usize,
    censored: usize,
    pub(super) times: Vec<f64>,
    pub(crate) longest_time: f64,
    /// The baseline hazard is constant between these. They run from the earliest entry to the longest time, and are
    /// empty for log-normal times.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) knots: Vec<f64>,
    /// In a model, the place of each knot from which the predictors may act otherwise.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) periods: Vec<u8>,
}

fn sorted(times: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut times: Vec<f64> = times.collect();
    times.sort_unstable_by(f64::total_cmp);
    times
}

/// Each row's time of entry. A row that leaves as it enters was never at risk, and is left out with a warning.
fn entries(reader: &mut Reader, name: &str, times: &[f64], warnings: &mut Vec<String>) -> Result<Vec<f64>> {
    let (column, entries) = reader.table.numbers_for("--entry", name)?;
    let rows = || (0..times.len()).filter(|&row| reader.kept[row] > 0);
    if let Some(row) = rows().find(|&row| !(0.0..=times[row]).contains(&entries[row])) {
        let (place, time) = (reader.table.place(row, column), times[row]);
        refuse!("{place} must be a time of entry from 0 to the row's own time, {time}, on the same clock; correct it");
    }
    let empty: Vec<usize> = rows().filter(|&row| entries[row] == times[row]).collect();
    if let Some(&row) = empty.first() {
        let (count, place) = (counted(empty.len(), "row"), reader.table.cell(row, column));
        warnings.push(format!("left out {count} with no time between entry and exit, first at {place}"));
    }
    reader.leave_out(&empty);
    Ok(keep(&entries, reader.kept))
}

/// Refuses dates, and times that only the events have.
fn check_times(reader: &Reader, times: &[f64], flags: &[Option<bool>]) -> Result<()> {
    let name = reader.name();
    if reader.options.entry.is_none() && reader.table.unit(reader.column).as_deref() == Some(Time::Date.unit()) {
        refuse!(
            "the response {name} holds dates, and a survival time is a span; subtract the date on which each row's \
             follow-up began"
        );
    }
    let blank_share = |is_event: bool| {
        let rows = || (0..times.len()).filter(|&row| reader.kept[row] > 0 && flags[row] == Some(is_event));
        rows().filter(|&row| times[row].is_nan()).count() as f64 / rows().count().max(1) as f64
    };
    if blank_share(false) > blank_share(true) + 0.5 {
        refuse!(
            "{name} is missing in {:.0}% of the censored rows, and leaving them out would make survival look far too short; \
             give each the time at which it was last seen",
            100.0 * blank_share(false)
        );
    }
    Ok(())
}

/// Pieces have fewer events towards either end, where a hazard changes most between them.
fn knots(origin: f64, of_events: &[f64], longest_time: f64) -> Vec<f64> {
    let share = |piece: usize| 0.5 - 0.5 * libm::cos(std::f64::consts::PI * piece as f64 / (MAX_PIECES - 1) as f64);
    let quantile = |piece: usize| of_events[(share(piece) * (of_events.len() - 1) as f64).round() as usize];
    let mut knots: Vec<f64> = [origin].into_iter().chain((1..MAX_PIECES).map(quantile)).chain([longest_time]).collect();
    knots.dedup();
    knots
}

impl Survival {
    pub(super) fn read(mut reader: Reader, times: &[f64]) -> Result<Reading> {
        let (options, mut warnings) = (reader.options, Vec::new());
        let column = reader.table.find(options.event.as_deref().unwrap_or_default())?;
        let coding = events::read(reader.table, column, options.positive.as_deref(), reader.kept)?;
        if reader.table.keeps_meanings() {
            check_times(&reader, times, &coding.flags)?;
        }
        reader.narrow(times.iter().map(|time| !time.is_nan()));
        reader.narrow(coding.flags.iter().map(Option::is_some));
        let entries = options.entry.as_deref().map(|name| entries(&mut reader, name, times, &mut warnings));
        let entries = entries.transpose()?.unwrap_or_default();
        let values = reader.checked(times, "a time cannot be negative", |time| time >= 0.0)?;
        let events: Vec<bool> = keep(&coding.flags, reader.kept).into_iter().flatten().collect();
        let positive = sorted(values.iter().copied().filter(|&time| time > 0.0));
        if positive.first() == positive.last() || !events.contains(&true) {
            refuse!(
                "the times in {} do not vary, or end in no event; to model whether there was one, make that the response",
                reader.name()
            );
        }
        let observed = Observed { values, events, entries, ..Observed::default() };
        let old =
            (!options.policies().frees_baseline).then(|| lognormal::response(&observed, &positive)).transpose()?;

        // An event at time 0 needs some time at risk.
        let earliest = old.as_ref().map_or(positive[0] / 2.0, |old| old.1);
        let rows = || observed.values.iter().map(|time| time.max(earliest)).zip(&observed.events);
        let (of_events, longest_time) =
            (sorted(rows().filter(|row| *row.1).map(|row| row.0)), positive[positive.len() - 1]);
        let round =
            |time: f64| format!("{time:.1e}").parse().ok().filter(|&round| round <= longest_time).unwrap_or(time);
        let mut times: Vec<f64> =
            USUAL_TIMES.map(|share| round(of_events[(share * of_events.len() as f64) as usize])).into();
        times.dedup();
        let origin = observed.entries.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let survival = Self {
            event: reader.table.columns[column].0.clone(),
            event_value: coding.value,
            censored_values: coding.others,
            entry: options.entry.clone(),
            events: of_events.len(),
            censored: observed.values.len() - of_events.len(),
            times,
            longest_time,
            periods: Vec::new(),
            knots: if old.is_some() { Vec::new() } else { knots(origin, &of_events, longest_time) },
        };
        let span = |(row, (time, &is_event)): (usize, (f64, &bool))| {
            let (start, stop) = (survival.position(observed.entry(row)), survival.position(time).max(1e-9));
            [start.min(stop - 1e-9), stop, is_event.into()]
        };
        let response = match old {
            Some((response, _)) => response,
            None => Response::Events(Events::new(rows().enumerate().map(span).collect())?),
        };
        warnings.extend(survival.competition());
        warnings.extend((survival.events < FEW_EVENTS).then(|| {
            let (events, rows) = (counted(survival.events, "event"), observed.values.len());
            format!(
                "{rows} rows have only {events}, so little can be found or estimated; check which value is an event"
            )
        }));
        Ok(Reading { kind: Kind::Survival(survival), response, observed, warnings })
    }

    /// The data that a model for prediction is fitted to.
    pub(crate) fn in_periods(&mut self, data: Dataset) -> Result<Dataset> {
        let Some(events) = data.response().events() else { return Ok(data) };
        let split;
        (split, self.periods) = periods::split(&data, events)?;
        Ok(if self.periods.is_empty() { data } else { split })
    }

    /// A time in pieces of the baseline.
    pub(super) fn position(&self, time: f64) -> f64 {
        let piece = self.knots.partition_point(|&knot| knot < time).clamp(1, self.knots.len() - 1) - 1;
        piece as f64 + ((time - self.knots[piece]) / (self.knots[piece + 1] - self.knots[piece])).clamp(0.0, 1.0)
    }

    /// The earliest entry. Every chance is that of a row which has come so far.
    pub(crate) fn origin(&self) -> f64 {
        self.knots.first().copied().unwrap_or(0.0)
    }

    /// The times at which curves are drawn.
    pub(crate) fn curve_times(&self) -> impl Iterator<Item = f64> {
        let length = self.longest_time - self.origin();
        (0..=CURVE_POINTS).map(move |step| {
            (self.origin() + length * f64::from(step) / f64::from(CURVE_POINTS)).min(self.longest_time)
        })
    }

    pub(super) fn times<'a>(&'a self, request: &'a Request) -> &'a [f64] {
        if request.times.is_empty() { &self.times } else { &request.times }
    }

    pub(super) fn named_times<'a>(&'a self, name: &'a str, request: &'a Request) -> impl Iterator<Item = String> {
        self.times(request).iter().map(move |time| format!("{name}_at_{time}"))
    }

    pub(super) fn competition(&self) -> Option<String> {
        let others = listed(self.censored_values.iter().map(|value| quoted(value)), 5);
        (!others.is_empty()).then(|| {
            format!(
                "{others} in {} all count as censored. If some are competing events, hazard ratios are specific to the \
                 cause {}, and curves show what would happen without the other causes, so they overstate its real risk",
                quoted(&self.event),
                quoted(&self.event_value)
            )
        })
    }

    pub(super) fn describe(&self) -> String {
        let entry = self.entry.as_ref().map(|name| format!(", at risk from {} on", quoted(name)));
        format!(
            "a survival time of up to {}{}, with {} (where {} is {}) and {} censored",
            brief(self.longest_time),
            entry.unwrap_or_default(),
            counted(self.events, "event"),
            quoted(&self.event),
            quoted(&self.event_value),
            self.censored
        )
    }
}

impl Observed {
    pub(super) fn entry(&self, row: usize) -> f64 {
        self.entries.get(row).copied().unwrap_or(f64::MIN)
    }

    /// For these rows, each time at which some leave, with the share that outlasts it (Kaplan and Meier 1958).
    pub(crate) fn kaplan_meier(&self, rows: impl Iterator<Item = usize>) -> Vec<[f64; 2]> {
        let weight = |row: usize| self.shares.get(row).copied().unwrap_or(1.0);
        let mut leaving: Vec<usize> = rows.collect();
        leaving.sort_by(|&a, &b| self.values[a].total_cmp(&self.values[b]));
        let mut entering = leaving.clone();
        entering.sort_by(|&a, &b| self.entry(b).total_cmp(&self.entry(a)));
        let (mut at_risk, mut share, mut curve) = (0.0, 1.0, Vec::new());
        for tied in leaving.chunk_by(|&a, &b| self.values[a] == self.values[b]) {
            let time = self.values[tied[0]];
            while let Some(row) = entering.pop_if(|row| self.entry(*row) < time) {
                at_risk += weight(row);
            }
            let events: f64 = tied.iter().filter(|&&row| self.events[row]).map(|&row| weight(row)).sum();
            share *= 1.0 - (events / f64::max(at_risk, f64::MIN_POSITIVE)).min(1.0);
            curve.push([time, share]);
            at_risk -= tied.iter().map(|&row| weight(row)).sum::<f64>();
        }
        curve
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kaplan_meier_curve_matches_hand_calculation() {
        let (values, events) = (vec![3.0, 1.0, 2.0, 4.0], vec![true, true, false, false]);
        let mut observed = Observed { values, events, ..Observed::default() };
        assert_eq!(observed.kaplan_meier(0..4), [[1.0, 0.75], [2.0, 0.75], [3.0, 0.375], [4.0, 0.375]]);
        (observed.entries, observed.shares) = (vec![1.0, 0.0, 0.0, 2.5], vec![1.0, 1.0, 1.0, 3.0]);
        assert_eq!(observed.kaplan_meier(0..4), [[1.0, 0.5], [2.0, 0.5], [3.0, 0.375], [4.0, 0.375]]);
    }
}
