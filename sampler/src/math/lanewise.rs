//! Single-precision functions with no branches, so that loops over them vectorise.
//!
//! The coefficients are least-squares fits on Chebyshev nodes. The tests bound their errors, which
//! are about one step of the fixed-point grid.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::kernel::BLOCK;

/// Working space, of which no vector straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Aligned<T>(pub(crate) [T; BLOCK]);

/// Even and odd terms run as two chains, which halves the latency of Horner's rule.
#[inline(always)]
fn polynomial<const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
    let square = x * x;
    let (mut even, mut odd) = (coefficients[N - 2], coefficients[N - 1]);
    let mut index = N - 2;
    while index > 0 {
        index -= 2;
        even = even * square + coefficients[index];
        odd = odd * square + coefficients[index + 1];
    }
    even + odd * x
}

/// `f32::max` without its care for NaN, which costs two more instructions.
#[inline(always)]
pub(crate) fn at_least(x: f32, floor: f32) -> f32 {
    if x > floor { x } else { floor }
}

/// The natural logarithm of a positive, normal number.
#[inline(always)]
pub(crate) fn ln(x: f32) -> f32 {
    const SERIES: [f32; 8] =
        [1.0, -0.500_003_76, 0.333_345_5, -0.249_687_8, 0.199_150_03, -0.172_816_53, 0.161_141_68, -0.098_687_86];
    let exponent = (x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32) >> 23;
    let fraction = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32)) - 1.0;
    exponent as f32 * LN_2 + fraction * polynomial(fraction, SERIES)
}

/// A little under and over `ln(x)`, from the bits of `x` alone. Read as an integer, they are a logarithm to within 0.06.
#[inline(always)]
pub(crate) fn ln_bounds(x: f32) -> [f32; 2] {
    let rough = x.to_bits().wrapping_sub(1_f32.to_bits()) as i32 as f32 * (LN_2 / 8_388_608.0);
    [rough - 0.01, rough + 0.07]
}

/// Adding this to a number below 2²² leaves its nearest integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// The nearest integer to a number of magnitude below 2²².
#[inline(always)]
pub fn round(x: f32) -> i32 {
    (x + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
}

/// eˣ for x ≤ 80. It stops falling at e⁻⁸⁰.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    const SERIES: [f32; 6] = [1.000_000_1, 0.693_146_94, 0.240_221_22, 0.055_507_425, 0.009_675_46, 0.001_326_697_1];
    let power = at_least(x, -80.0) * LOG2_E;
    let whole = power + ROUNDER;
    let scaled = polynomial(power - (whole - ROUNDER), SERIES);
    f32::from_bits(scaled.to_bits().wrapping_add(whole.to_bits() << 23))
}

/// Φ(t) and Φ(−t), both with small relative error for |t| ≤ 6.5.
#[inline(always)]
pub(crate) fn normal_tails(t: f32) -> (f32, f32) {
    const SERIES: [f32; 8] = [
        0.000_307_32,
        0.094_879_31,
        0.132_723_78,
        -0.032_027_99,
        0.372_061_25,
        -0.351_428_93,
        0.383_976_58,
        -0.100_491_37,
    ];
    // The floor keeps later products away from subnormal numbers, which are very slow.
    let small = exp(at_least(-0.5 * t * t, -50.0)) * polynomial(4.0 / (4.0 + t.abs()), SERIES);
    if t < 0.0 { (small, 1.0 - small) } else { (1.0 - small, small) }
}

/// A quantile comes from the series for the tails from this depth, which one in 300 reaches.
const TAIL_DEPTH: f32 = 5.0;

#[inline(always)]
fn depth(below: f32, above: f32) -> f32 {
    -ln(4.0 * below * above)
}

#[inline(always)]
fn central_slope(depth: f32) -> f32 {
    const SERIES: [f32; 8] = [
        2.123_313_2,
        0.348_803_25,
        -0.005_905_767,
        -0.001_773_759_6,
        0.000_307_204_96,
        -5.978_737e-6,
        -4.488_817_5e-6,
        4.642_628_5e-7,
    ];
    polynomial(depth - 2.5, SERIES)
}

/// A quantile over `below − above`.
#[inline(always)]
fn slope(depth: f32) -> f32 {
    const TAIL: [f32; 10] = [
        5.430_272_6,
        1.427_650_1,
        0.001_803_552,
        -0.001_287_050_8,
        0.000_409_411_32,
        -7.949_506e-5,
        0.000_101_774_654,
        -9.776_593e-5,
        2.959_588_5e-5,
        -1.668_314_6e-6,
    ];
    let (centre, tail) = (central_slope(depth), polynomial(depth.abs().sqrt() - 4.0, TAIL));
    if depth < TAIL_DEPTH { centre } else { tail }
}

/// Φ⁻¹(`below`), given also `above` = 1 − `below` so that both tails keep their precision.
/// Accurate while both exceed 4e-16.
#[inline(always)]
pub(crate) fn normal_quantile(below: f32, above: f32) -> f32 {
    (below - above) * slope(depth(below, above))
}

/// The same bits for many pairs, in less time. The length of `quantiles` must be a multiple of 16.
#[inline(always)]
pub(crate) fn normal_quantiles(below: &[f32], above: &[f32], quantiles: &mut [f32]) {
    // Short loops overlap their iterations better than a long one does.
    for ((quantile, &below), &above) in quantiles.iter_mut().zip(below).zip(above) {
        *quantile = depth(below, above);
    }
    let pairs = below.as_chunks::<16>().0.iter().zip(above.as_chunks::<16>().0);
    for (run, (below, above)) in quantiles.as_chunks_mut::<16>().0.iter_mut().zip(pairs) {
        let mut is_central = true;
        for &depth in &*run {
            is_central &= depth < TAIL_DEPTH;
        }
        if is_central {
            for lane in 0..16 {
                run[lane] = (below[lane] - above[lane]) * central_slope(run[lane]);
            }
        } else {
            for lane in 0..16 {
                run[lane] = (below[lane] - above[lane]) * slope(run[lane]);
            }
        }
    }
}

/// A uniform number in (0, 1) and its complement, each precise when it is small.
#[inline(always)]
pub(crate) fn uniform_pair(word: u32) -> (f32, f32) {
    let scale = |word: u32| ((word >> 1) as i32 as f32 + 0.5) * (1.0 / 2_147_483_648.0);
    (scale(word), scale(!word))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::normal_cdf;

    #[test]
    fn the_logarithm_lies_within_its_bounds() {
        for x in (f32::MIN_POSITIVE.to_bits()..=f32::INFINITY.to_bits()).step_by(4096).map(f32::from_bits) {
            let [low, high] = ln_bounds(x);
            assert!(low < ln(x) && ln(x) < high, "{x}");
        }
    }

    fn grid(low: f32, high: f32) -> impl Iterator<Item = f32> {
        (0..=20_000).map(move |step| low + (high - low) * step as f32 / 20_000.0)
    }

    #[test]
    fn exp_and_ln_are_accurate() {
        for x in grid(-25.0, 25.0) {
            let exact = f64::from(x).exp();
            assert!((f64::from(exp(x)) / exact - 1.0).abs() < 3e-6, "exp {x}");
            assert!((f64::from(ln(exact as f32)) - f64::from(x)).abs() < 3e-6, "ln {x}");
        }
    }

    #[test]
    fn many_quantiles_have_the_bits_of_each_alone() {
        let (below, above): (Vec<f32>, Vec<f32>) = grid(-6.5, 6.5).skip(1).map(normal_tails).unzip();
        let mut quantiles = vec![0.0; below.len()];
        normal_quantiles(&below, &above, &mut quantiles);
        for ((below, above), quantile) in below.into_iter().zip(above).zip(quantiles) {
            assert_eq!(quantile.to_bits(), normal_quantile(below, above).to_bits(), "{below}");
        }
    }

    #[test]
    fn normal_tails_and_quantiles_are_accurate() {
        for t in grid(-6.5, 6.5) {
            let (below, above) = normal_tails(t);
            assert!((f64::from(below) / normal_cdf(t.into()) - 1.0).abs() < 5e-6, "below {t}");
            assert!((f64::from(above) / normal_cdf((-t).into()) - 1.0).abs() < 5e-6, "above {t}");
        }
        for t in grid(-8.0, 8.0) {
            let quantile = normal_quantile(normal_cdf(t.into()) as f32, normal_cdf((-t).into()) as f32);
            assert!((quantile - t).abs() < 1e-6 * (1.0 + 2.0 * t.abs()), "quantile {t}: {quantile}");
        }
    }
}
