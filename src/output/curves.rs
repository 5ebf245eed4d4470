//! Survival curves at two values of a variable: the model's, and those of the rows alone.

use bartsel_sampler::{Column, Kind, MISSING};
use serde::Serialize;

use super::comparison::{Interval, Level, Profile};
use crate::family::Observed;

/// Kaplan and Meier's curve at a number takes in its neighbours until it has this share of the rows.
const NEIGHBOURS: f64 = 0.1;

/// Each has a list for `from` and one for `to`, with an entry for each time.
#[derive(Serialize)]
pub(super) struct Curves {
    /// The time, and the share that outlasts it.
    pub(super) survival: [Vec<[f64; 2]>; 2],
    /// The ends of that share's interval.
    pub(super) survival_bands: [Vec<[f64; 2]>; 2],
    /// Like `survival`, for as long as any such row was followed.
    pub(super) kaplan_meier: [Vec<[f64; 2]>; 2],
}

/// The rows with about this value.
fn rows_near(column: &Column, level: &Level) -> impl Iterator<Item = usize> {
    let (occupied, centre) = (column.occupied(), level.bin);
    let is_within = move |bin: u8, reach: u8| bin.abs_diff(centre) <= reach && (bin == MISSING) == (centre == MISSING);
    let share = |reach: u8| occupied.iter().filter(|bin| is_within(bin.0, reach)).map(|bin| bin.1).sum::<f64>();
    let is_exact = column.kind() != Kind::Continuous || !level.at.is_number();
    let reach = (0..u8::MAX).find(|&reach| is_exact || share(reach) >= NEIGHBOURS).unwrap_or(u8::MAX);
    column.bins().iter().enumerate().filter(move |row| is_within(*row.1, reach)).map(|row| row.0)
}

impl Curves {
    /// `None` unless the outcome is a survival time.
    pub(super) fn of(profile: &Profile, ends: [&Level; 2], column: &Column, observed: &Observed) -> Option<Self> {
        let times: Vec<f64> = profile.family.survival()?.curve_times().collect();
        let at = |level: &Level, time: f64| {
            Interval::of(level.fits.iter().enumerate().map(|(draw, &fit)| level.rows.outlasting(time, draw, fit)))
        };
        let shares = ends.map(|level| times.iter().map(|&time| (time, at(level, time))).collect::<Vec<_>>());
        let seen = |level: &Level| {
            let steps = observed.kaplan_meier(rows_near(column, level));
            let followed = times.iter().filter(|&&time| steps.last().is_some_and(|last| time <= last[0]));
            let share =
                |time: f64| steps[..steps.partition_point(|step| step[0] <= time)].last().map_or(1.0, |step| step[1]);
            followed.map(|&time| [time, share(time)]).collect()
        };
        Some(Self {
            survival: shares.each_ref().map(|all| all.iter().map(|(time, share)| [*time, share.mean]).collect()),
            survival_bands: shares.each_ref().map(|all| all.iter().map(|own| [own.1.lower, own.1.upper]).collect()),
            kaplan_meier: ends.map(seen),
        })
    }
}
