//! Bins the copies of an allele without making numbers of them.

use anyhow::Result;
use bartsel_sampler::{Column, CutRule, Cuts, Kind, MAX_CUTS, MISSING, STEPS_PER_COPY};

use super::encoding::{Encoding, bin_counts};
use crate::input::copies_of;

const WIDEST_POSITION: f64 = 2047.0;
/// Most imputed dosages lie this near to a whole number.
const NEAR: f64 = 0.15;
const FEWEST_NEAR: usize = 10;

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
    if !values.iter().all(|value| value.is_nan() || (0.0..=2.0).contains(value)) {
        return false;
    }
    let count = |is: &dyn Fn(f64) -> bool| values.iter().filter(|&&value| is(value)).count();
    // The distance from one copy. Half of a population or more has two copies of one allele.
    let off = |value: f64| (value - 1.0).abs();
    let (mixed, pure) = (count(&|value| off(value) <= NEAR), count(&|value| off(value) >= 1.0 - NEAR));
    let between = count(&|value| !value.is_nan()) - mixed - pure;
    let is_noisy = count(&|value| (1.0 - NEAR..1.0).contains(&off(value))) >= FEWEST_NEAR;
    let has_peak = mixed >= FEWEST_NEAR.max(count(&|value| (NEAR..0.5).contains(&off(value))));
    is_noisy && has_peak && pure >= between.max(mixed / 2) && count(&|value| value > 1.0) > 0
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_numbers_that_cluster_at_whole_copies_are_dosages() {
        let column = |value: fn(f64, u32) -> f64| {
            (0..200).map(|row| value(f64::from(row * 37 % 100) / 100.0, row)).collect::<Vec<_>>()
        };
        assert!(are_dosages(&column(|noise, row| [0.1 * noise, 0.1 * noise, 0.95 + 0.1 * noise][row as usize % 3])));
        assert!(!are_dosages(&column(|noise, _| 0.9 + 0.2 * noise)), "ratios near 1");
        assert!(!are_dosages(&column(|noise, row| f64::from(row % 2) * (0.9 + 0.2 * noise))), "those, or exactly 0");
        assert!(!are_dosages(&column(|noise, _| 2.0 * noise)), "even");
        assert!(!are_dosages(&column(|noise, _| 2.0 * noise.powi(5))), "skewed");
    }
}
