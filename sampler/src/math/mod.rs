//! Numerical building blocks that give the same bits on every platform.
//!
//! They use IEEE arithmetic and the `libm` crate only: never the system's `exp` or `ln`, and never
//! a fused multiply-add.

pub(crate) mod lanewise;
pub(crate) mod mixing;
pub(crate) mod special;
pub(crate) mod stream;

pub use lanewise::{normal_quantile, round};
pub use special::{beta_tail, truncated_normal};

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

#[inline(always)]
pub fn sum_of_lanes(lanes: [f64; 8]) -> f64 {
    ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) + ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]))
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
