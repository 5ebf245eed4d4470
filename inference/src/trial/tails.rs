//! The tail of a weighted sum of residuals, by the saddlepoint (Lugannani and Rice 1980; Barndorff-Nielsen 1986).
//!
//! A sum that rests on a few rows, or on lopsided residuals, is far from normal. Its tail may be heavier or lighter.

use bartsel_sampler::math::{dot, gathered};

/// This share of the variance is taken as normal, so that a sum at the very end of its range has a tail too.
const SMOOTHED: f64 = 0.02;
const NEWTON_STEPS: usize = 60;
/// So many terms of the series of eˣ give it and two derivatives to six digits, for x of up to this size.
const TERMS: usize = 16;
const SERIES_REACH: f64 = 2.0;

/// How the residuals arise if the variable does nothing.
pub(super) enum Law {
    /// Each is a class less its chance, which is this (Dey et al. 2017).
    Coins(Vec<f64>),
    /// Each is a Poisson count less its mean, which is this.
    Counts(Vec<f64>),
    /// Each is drawn from all of them (Bi et al. 2020).
    Drawn(Draw),
}

pub(super) struct Draw {
    /// Each with its count.
    values: Vec<[f64; 2]>,
    /// Of the generating function's power series, the highest first.
    coefficients: [f64; TERMS],
    largest: f64,
}

impl Draw {
    fn of(values: Vec<[f64; 2]>) -> Self {
        let (all, mut coefficients) = (values.iter().map(|value| value[1]).sum::<f64>(), [0.0; TERMS]);
        for &[value, count] in &values {
            let mut term = count / all;
            for (power, coefficient) in (1..).zip(coefficients.iter_mut().rev()) {
                *coefficient += term;
                term *= value / f64::from(power);
            }
        }
        Self { largest: values.iter().fold(0.0, |largest, value| value[0].abs().max(largest)), values, coefficients }
    }

    /// [`cumulants`], without an exponential for each value where the tilt is as slight as it mostly is.
    fn cumulants(&self, tilt: f64) -> [f64; 3] {
        if tilt.abs() * self.largest > SERIES_REACH {
            return cumulants(&self.values, tilt);
        }
        let [mass, first, second] = self.coefficients.iter().fold([0.0; 3], |[mass, first, second], coefficient| {
            [mass * tilt + coefficient, first * tilt + mass, second * tilt + 2.0 * first]
        });
        [libm::log(mass), first / mass, second / mass - (first / mass).powi(2)]
    }
}

/// The cumulant generating function of one draw of `values` at `tilt`, and its first two derivatives.
fn cumulants(values: &[[f64; 2]], tilt: f64) -> [f64; 3] {
    let top = values.iter().fold(f64::MIN, |top, [value, _]| top.max(tilt * value));
    let [all, mass, first, second] = values.iter().fold([0.0; 4], |[all, mass, first, second], [value, count]| {
        let weight = count * libm::exp(tilt * value - top);
        [all + count, mass + weight, first + weight * value, second + weight * value * value]
    });
    [top + libm::log(mass / all), first / mass, second / mass - (first / mass).powi(2)]
}

/// The same for a class less its `chance`.
fn coin(chance: f64, tilt: f64) -> [f64; 3] {
    let (chance, size) = (if tilt < 0.0 { 1.0 - chance } else { chance }, tilt.abs());
    let mass = (chance + (1.0 - chance) * libm::exp(-size)).max(f64::MIN_POSITIVE);
    let tilted = chance / mass;
    [size * (1.0 - chance) + libm::log(mass), (tilted - chance).copysign(tilt), tilted * (1.0 - tilted)]
}

impl Law {
    pub(super) fn drawn_from(residuals: &[f64]) -> Self {
        let mean = residuals.iter().sum::<f64>() / residuals.len() as f64;
        let cells = gathered(residuals.iter().map(|&residual| [residual, 1.0]));
        Self::Drawn(Draw::of(cells.into_iter().map(|[value, count]| [value - mean, count]).collect()))
    }

    /// The normal score with the same upper tail as Σ load · residual has at `z` of its standard deviations.
    pub(super) fn normal_score(&self, loads: &[f64], z: f64) -> f64 {
        let add = |sums: [f64; 3], (load, count, [level, slope, bend]): (f64, f64, [f64; 3])| {
            [sums[0] + count * level, sums[1] + count * load * slope, sums[2] + count * load * load * bend]
        };
        match self {
            Self::Coins(chances) => {
                let rows = || loads.iter().copied().zip(chances.iter().copied());
                let sum =
                    |tilt: f64| rows().map(|(load, chance)| (load, 1.0, coin(chance, tilt * load))).fold([0.0; 3], add);
                saddlepoint(sum, rows().map(|(load, chance)| load * load * chance * (1.0 - chance)).sum(), 0.0, z)
            }
            Self::Counts(means) => {
                let sum = |tilt: f64| {
                    let count = |(&load, &mean): (&f64, &f64)| {
                        let rise = libm::expm1((tilt * load).min(50.0));
                        (load, mean, [rise - tilt * load, rise, rise + 1.0])
                    };
                    loads.iter().zip(means).map(count).fold([0.0; 3], add)
                };
                saddlepoint(sum, loads.iter().zip(means).map(|(load, mean)| load * load * mean).sum(), 0.0, z)
            }
            Self::Drawn(draw) => {
                let cells = gathered(loads.iter().map(|&load| [load, 1.0]));
                let sum = |tilt: f64| {
                    cells.iter().map(|&[load, count]| (load, count, draw.cumulants(tilt * load))).fold([0.0; 3], add)
                };
                let (each, all) = (draw.cumulants(0.0)[2], dot(loads, loads));
                let kept: f64 = cells.iter().map(|[load, count]| count * load * load).sum();
                saddlepoint(sum, each * all, each * (all - kept).max(0.0), z)
            }
        }
    }
}

/// What `sum` lacks of the whole `variance` is taken as normal.
fn saddlepoint(sum: impl Fn(f64) -> [f64; 3], variance: f64, lacking: f64, z: f64) -> f64 {
    let normal = lacking + SMOOTHED * variance;
    let target = z * variance.sqrt();
    let (mut low, mut high, mut tilt) = (0.0, target / normal, target / variance);
    for _ in 0..NEWTON_STEPS {
        let [level, slope, bend] = sum(tilt);
        let (level, excess, bend) = (level + 0.5 * normal * tilt * tilt, slope + normal * tilt - target, bend + normal);
        if excess.abs() < 1e-3 * bend.sqrt() {
            let root = (2.0 * (tilt * target - level)).sqrt();
            // The second-order term counts only where it makes the tail heavier, as it is unsteady near a lattice's end.
            return (root + libm::log(tilt * bend.sqrt() / root).min(0.0) / root).max(0.0);
        }
        *(if excess > 0.0 { &mut high } else { &mut low }) = tilt;
        let next = tilt - excess / bend;
        tilt = if next > low && next < high { next } else { low.midpoint(high) };
    }
    0.0
}

#[cfg(test)]
mod tests {
    use bartsel_sampler::normal_cdf;
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    /// The tail that each law gives for `cases` among the first `carriers` of 3,000 rows, over the binomial's. A tail
    /// without a continuity correction is the exact one times (1 − e⁻ᵗ)/t, at a tilt of t (Daniels 1987).
    fn ratios(carriers: u64, cases: u64, chance: f64) -> [f64; 2] {
        let loads: Vec<f64> = (0..3000).map(|row| f64::from(row < carriers)).collect();
        let z = (cases as f64 - carriers as f64 * chance) / (carriers as f64 * chance * (1.0 - chance)).sqrt();
        let binomial = Binomial::new(chance, carriers).unwrap();
        let tilt = (cases as f64 / (carriers - cases) as f64 * (1.0 - chance) / chance).ln();
        let exact = binomial.sf(cases - 1) * (1.0 - (-tilt).exp()) / tilt;
        let residuals: Vec<f64> = (0..3000).map(|row| f64::from(f64::from(row) < 3000.0 * chance)).collect();
        [Law::Coins(vec![chance; 3000]), Law::drawn_from(&residuals)]
            .map(|law| normal_cdf(-law.normal_score(&loads, z)) / exact)
    }

    #[test]
    fn the_series_gives_the_cumulants_as_far_as_it_is_used() {
        let draw = Draw::of(vec![[-0.5, 70.0], [0.25, 20.0], [3.0, 10.0]]);
        for tilt in [-0.66, 0.0, 0.01, 0.66] {
            let mut both = draw.cumulants(tilt).into_iter().zip(cumulants(&draw.values, tilt));
            assert!(both.all(|(series, exact)| (series - exact).abs() < 1e-6), "{tilt}");
        }
    }

    #[test]
    fn tails_match_the_binomial_whether_heavier_or_lighter_than_normal() {
        for (carriers, cases, chance) in [(10, 4, 0.03), (10, 8, 0.03), (200, 35, 0.09), (100, 99, 0.9)] {
            let found = ratios(carriers, cases, chance);
            assert!(found.iter().all(|ratio| (0.8..2.5).contains(ratio)), "{cases} of {carriers}: {found:?}");
        }
    }
}
