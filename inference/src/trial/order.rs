//! Checks for a trend, seasons or batches in the order of the rows.
//!
//! Columns that follow such a pattern take it out of the residuals, which then look independent. But each has noise of its
//! own, so the pattern in the model's fit says more of y than the fit itself does. With independent rows it says nothing.

use std::f64::consts::TAU;

use super::score::{Null, Tries};
use crate::model::{Feature, Sample, Term};

/// A wave is part of the pattern if it has this many times the power that noise would give it.
const LOUD: f64 = 5.0;

/// The p-value of the fit's pattern as one more variable.
pub(super) fn of_pattern(sample: &Sample, null: &Null) -> Option<f64> {
    let pattern = pattern(&null.fit.point.fitted).filter(|_| sample.subjects().is_none())?;
    Some(null.test(Tries::of(Term::line(0), vec![Feature::dense(pattern.into())])).p_value)
}

/// The sum of the loud waves in `values`. `None` unless one of them is beyond chance.
fn pattern(values: &[f32]) -> Option<Vec<f32>> {
    let (count, centre) = (values.len(), values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64);
    let mut waves: Vec<[f64; 2]> = values.iter().map(|&value| [f64::from(value) - centre, 0.0]).collect();
    waves.resize(count.next_power_of_two(), [0.0; 2]);
    fourier(&mut waves);

    let power = |wave: &[f64; 2]| wave[0] * wave[0] + wave[1] * wave[1];
    let mut powers: Vec<f64> = waves.iter().map(power).collect();
    // The power of noise is exponential, with a median of ln 2.
    let noise = *powers.select_nth_unstable_by(waves.len() / 2, f64::total_cmp).1 / std::f64::consts::LN_2;
    if powers.iter().all(|&power| power <= (LOUD + libm::log(count as f64)) * noise) {
        return None;
    }
    // The transform of the conjugates is the inverse.
    for wave in &mut waves {
        *wave = if power(wave) > LOUD * noise { [wave[0], -wave[1]] } else { [0.0; 2] };
    }
    fourier(&mut waves);
    Some(waves[..count].iter().map(|value| (value[0] / waves.len() as f64) as f32).collect())
}

/// Cooley and Tukey's transform, of a power of two of complex numbers. A library's would not give the same bits everywhere.
fn fourier(values: &mut [[f64; 2]]) {
    let count = values.len();
    for place in 1..count {
        let other = place.reverse_bits() >> (usize::BITS - count.ilog2());
        if place < other {
            values.swap(place, other);
        }
    }
    let turns: Vec<(f64, f64)> = (0..count / 2).map(|step| libm::sincos(-TAU * step as f64 / count as f64)).collect();
    for half in (0..count.ilog2()).map(|level| 1 << level) {
        for (evens, odds) in values.chunks_mut(2 * half).map(|block| block.split_at_mut(half)) {
            for ((even, odd), (sin, cos)) in evens.iter_mut().zip(odds).zip(turns.iter().step_by(count / 2 / half)) {
                let turned = [cos * odd[0] - sin * odd[1], cos * odd[1] + sin * odd[0]];
                (*even, *odd) =
                    ([even[0] + turned[0], even[1] + turned[1]], [even[0] - turned[0], even[1] - turned[1]]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn noise(count: usize) -> Vec<f32> {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
    }

    #[test]
    fn the_transform_is_the_sum_that_defines_it() {
        let values: Vec<[f64; 2]> = noise(64).chunks(2).map(|pair| [pair[0].into(), pair[1].into()]).collect();
        let mut waves = values.clone();
        fourier(&mut waves);
        for (speed, wave) in waves.iter().enumerate() {
            let part = |(place, [real, imaginary]): (usize, &[f64; 2])| {
                let (sin, cos) = (-TAU * (speed * place) as f64 / 32.0).sin_cos();
                [cos * real - sin * imaginary, cos * imaginary + sin * real]
            };
            let sum = values.iter().enumerate().map(part).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
            assert!((sum[0] - wave[0]).abs() + (sum[1] - wave[1]).abs() < 1e-9);
        }
    }

    #[test]
    fn a_weekly_cycle_is_parted_from_noise() {
        let (noise, weekly) = (noise(700), |day: usize| (TAU * day as f64 / 7.0).sin() as f32);
        assert_eq!(pattern(&noise), None);
        let found = pattern(&Vec::from_iter(noise.iter().enumerate().map(|(day, noise)| weekly(day) + noise))).unwrap();
        let error = found.iter().enumerate().map(|(day, found)| (found - weekly(day)).powi(2)).sum::<f32>() / 700.0;
        assert!(error < 0.03, "{error} is left of the noise's 0.33");
    }
}
