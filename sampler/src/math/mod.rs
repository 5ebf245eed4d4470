//! Numerical building blocks that give the same bits on every platform.
//!
//! They use IEEE arithmetic and the `libm` crate only: never the system's `exp` or `ln`, and never
//! a fused multiply-add.

mod cells;
pub(crate) mod lanewise;
pub(crate) mod masked;
pub(crate) mod mixing;
pub(crate) mod special;
pub(crate) mod stream;

use std::hint::black_box;

pub use cells::{CELLS, cells_of, gathered};
pub use lanewise::round;
pub use special::{beta_tail, probits, truncated_normal};

/// Running sums of single precision: enough to keep a processor's adders busy.
pub const NARROW_LANES: usize = 32;

/// Eight running sums in a fixed order, which vectorises without changing the result.
/// `right` may be the longer.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left_chunks, left_rest) = left.as_chunks::<8>();
    let (right_chunks, right_rest) = right[..left.len()].as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for (a, b) in left_chunks.iter().zip(right_chunks) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum();
    rest + sum_of_lanes(lanes)
}

/// The lanes are hidden from the compiler, which would shape the caller's loop to suit this sum, two lanes to a vector.
#[inline(always)]
pub fn sum_of_lanes(lanes: [f64; 8]) -> f64 {
    let lanes = black_box(lanes);
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
}

/// The same for single precision.
#[inline(always)]
pub fn sum_of_narrow_lanes(lanes: [f32; NARROW_LANES]) -> f64 {
    let lanes = black_box(lanes);
    sum_of_lanes(std::array::from_fn(|i| f64::from((lanes[i] + lanes[i + 16]) + (lanes[i + 8] + lanes[i + 24]))))
}

/// At most `most` rising places below `count`, one from each of equal stretches. Where in its stretch varies, as rows often
/// come in cycles, such as each subject's visits.
pub fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> {
    let (count, taken) = (count as u64, most.min(count) as u64);
    (0..taken).map(move |index| {
        let (start, end) = (index * count / taken, (index + 1) * count / taken);
        (start + (index.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % (end - start)) as usize
    })
}

/// The Kolmogorov–Smirnov distance times √n, which exceeds 1.95 once in a thousand correct samples.
#[cfg(test)]
pub(crate) fn assert_distributed(mut sample: Vec<f64>, cdf: impl Fn(f64) -> f64) {
    sample.sort_by(f64::total_cmp);
    let n = sample.len() as f64;
    let gap = |(rank, &x): (usize, &f64)| (cdf(x) - (rank as f64 + 0.5) / n).abs();
    let statistic = sample.iter().enumerate().map(gap).fold(0.0, f64::max) * n.sqrt();
    assert!(statistic < 1.95, "Kolmogorov–Smirnov statistic {statistic}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spread_places_rise_and_meet_every_turn_of_a_cycle() {
        let places: Vec<usize> = spread(5000, 1000).collect();
        assert!(places.len() == 1000 && places.is_sorted_by(|a, b| a < b) && places[999] < 5000);
        assert!((0..5).all(|turn| places.iter().filter(|&place| place % 5 == turn).count() > 150));
        assert!(spread(7, 10).eq(0..7));
    }
}
