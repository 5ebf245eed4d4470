//! Bins the copies of an allele without making numbers of them.

use anyhow::Result;
use bartsel_sampler::{Column, CutRule, Cuts, Kind, MAX_CUTS, MISSING, STEPS_PER_COPY};

use super::encoding::{Encoding, bin_counts};
use crate::input::copies_of;

const WIDEST_POSITION: f64 = 2047.0;
/// Imputed dosages lie this near to a whole number in this share of the rows, both of carriers and of all.
const NEAR: f64 = 0.15;
const NEAR_SHARE: f64 = 0.6;
const FEWEST_CARRIERS: usize = 10;

pub(super) struct Copies {
    pub(super) encoding: Encoding,
    pub(super) column: Column,
    /// What each bin stands for.
    pub(super) values: Vec<f64>,
    pub(super) missing: usize,
    pub(super) mean: f64,
}

/// Whether plain numbers are imputed dosages, as in a table that PLINK exported.
pub(super) fn are_dosages(values: &[f64]) -> bool {
    let observed = || values.iter().copied().filter(|value| !value.is_nan());
    let are_mostly_near = |least: f64| {
        let own = || observed().filter(|&value| value >= least);
        let near = own().filter(|value| (value - value.round()).abs() <= NEAR).count();
        near >= FEWEST_CARRIERS && near as f64 >= NEAR_SHARE * own().count() as f64
    };
    observed().all(|value| (0.0..=2.0).contains(&value))
        && observed().any(|value| value.fract() != 0.0)
        && observed().any(|value| value > 1.0 + NEAR / 3.0)
        && are_mostly_near(0.0)
        && are_mostly_near(0.5)
}

impl Copies {
    /// An error is why the column is of no use.
    pub(super) fn of(mut steps: Vec<u8>) -> Result<Result<Self, String>> {
        let (counts, all) = (bin_counts(&steps), 0..=2 * STEPS_PER_COPY);
        let count = |step: u8| counts[usize::from(step)];
        let (missing, seen) = (count(MISSING), Vec::from_iter(all.clone().filter(|&step| count(step) > 0)));
        if seen.len() + usize::from(missing > 0) < 2 {
            return Ok(Err(if seen.is_empty() { "all missing" } else { "constant" }.into()));
        }
        let is_dosage = seen.len() > 2 && seen.iter().any(|step| step % STEPS_PER_COPY != 0);
        let values: Vec<f64> =
            if is_dosage { all.collect() } else { seen.clone() }.into_iter().map(copies_of).collect();
        let cuts = Cuts::choose(&values, CutRule::Even, MAX_CUTS);
        let mut bin_of = [MISSING; 256];
        seen.iter().for_each(|&step| bin_of[usize::from(step)] = cuts.bin(copies_of(step)));
        steps.iter_mut().for_each(|step| *step = bin_of[usize::from(*step)]);

        let (observed, mut below) = (steps.len() - missing, 0);
        let mean = seen.iter().map(|&step| count(step) as f64 * copies_of(step)).sum::<f64>() / observed as f64;
        let widest = values.iter().fold(f64::MIN_POSITIVE, |widest, value| widest.max((value - mean).abs()));
        let positions = values.iter().map(|value| ((value - mean) / widest * WIDEST_POSITION).round() as i16).collect();
        let column =
            Column::from_parts(if values.len() > 2 { Kind::Continuous } else { Kind::Binary }, &steps, positions)?;
        let median = seen.iter().find(|&&step| {
            below += count(step);
            2 * below >= observed
        });
        let encoding = Encoding::of_cuts(cuts, missing > 0, median.map_or(0, |&step| bin_of[usize::from(step)]));
        let column = if is_dosage { column.into_dosage()? } else { column };
        Ok(Ok(Self { encoding, column, values, missing, mean }))
    }
}
