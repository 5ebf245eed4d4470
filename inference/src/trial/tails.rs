//! The tail of a weighted sum of residuals, by the saddlepoint (Lugannani and Rice 1980; Barndorff-Nielsen 1986).
//!
//! A sum that rests on a few rows, or on lopsided residuals, is far from normal. Its tail may be heavier or lighter.

use bartsel_sampler::math::gathered;

/// This share of the variance is taken as normal, so that a sum at the very end of its range has a tail too.
const SMOOTHED: f64 = 0.02;
const NEWTON_STEPS: usize = 60;

/// How the residuals arise if the variable does nothing.
pub(super) enum Law {
    /// Each is a class less its chance, which is this (Dey et al. 2017).
    Coins(Vec<f64>),
    /// Each is a Poisson count less its mean, which is this.
    Counts(Vec<f64>),
    /// Each is drawn from these values, which have these counts (Bi et al. 2020).
    Drawn(Vec<[f64; 2]>),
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

impl Law {
    pub(super) fn drawn_from(residuals: &[f64]) -> Self {
        let mean = residuals.iter().sum::<f64>() / residuals.len() as f64;
        let cells = gathered(residuals.iter().map(|&residual| [residual, 1.0]));
        Self::Drawn(cells.into_iter().map(|[value, count]| [value - mean, count]).collect())
    }

    /// The normal score with the same upper tail as Σ load · residual has at `z` of its standard deviations.
    pub(super) fn normal_score(&self, loads: &[f64], z: f64) -> f64 {
        let add = |sums: [f64; 3], (load, count, [level, slope, bend]): (f64, f64, [f64; 3])| {
            [sums[0] + count * level, sums[1] + count * load * slope, sums[2] + count * load * load * bend]
        };
        match self {
            Self::Coins(chances) => {
                let sum = |tilt: f64| {
                    let coin = |(&load, &chance): (&f64, &f64)| {
                        (load, 1.0, cumulants(&[[-chance, 1.0 - chance], [1.0 - chance, chance]], tilt * load))
                    };
                    loads.iter().zip(chances).map(coin).fold([0.0; 3], add)
                };
                saddlepoint(sum, sum(0.0)[2], z)
            }
            Self::Counts(means) => {
                let sum = |tilt: f64| {
                    let count = |(&load, &mean): (&f64, &f64)| {
                        let rise = libm::expm1((tilt * load).min(50.0));
                        (load, mean, [rise - tilt * load, rise, rise + 1.0])
                    };
                    loads.iter().zip(means).map(count).fold([0.0; 3], add)
                };
                saddlepoint(sum, sum(0.0)[2], z)
            }
            Self::Drawn(values) => {
                let cells = gathered(loads.iter().map(|&load| [load, 1.0]));
                let sum = |tilt: f64| {
                    cells.iter().map(|&[load, count]| (load, count, cumulants(values, tilt * load))).fold([0.0; 3], add)
                };
                saddlepoint(sum, cumulants(values, 0.0)[2] * loads.iter().map(|load| load * load).sum::<f64>(), z)
            }
        }
    }
}

/// Whatever `sum` lacks of the whole `variance` is taken as normal.
fn saddlepoint(sum: impl Fn(f64) -> [f64; 3], variance: f64, z: f64) -> f64 {
    let normal = (variance - sum(0.0)[2]).max(0.0) + SMOOTHED * variance;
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
    fn tails_match_the_binomial_whether_heavier_or_lighter_than_normal() {
        for (carriers, cases, chance) in [(10, 4, 0.03), (10, 8, 0.03), (200, 35, 0.09), (100, 99, 0.9)] {
            let found = ratios(carriers, cases, chance);
            assert!(found.iter().all(|ratio| (0.8..2.5).contains(ratio)), "{cases} of {carriers}: {found:?}");
        }
    }
}
