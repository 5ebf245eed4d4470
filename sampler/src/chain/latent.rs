//! The latent-variable step of a binary response (Albert and Chib 1993).

use crate::kernel::{BLOCK, Simd, Values};
use crate::math::lanewise::{Aligned, at_least, ln, normal_quantiles, normal_tails, round, uniform_pair};
use crate::math::stream::Stream;

/// Grid steps in one latent standard deviation. Residuals may then reach 64 of them.
pub(crate) const STEPS_PER_UNIT: f32 = (1 << 19) as f32;

/// The vector code is accurate down to this margin. Rarer rows are redrawn one at a time.
const WORST_MARGIN: f32 = -4.0;

pub(crate) struct Latent {
    /// 1 for the positive class, −1 for the other, and 0 for a row that does not train.
    sides: Vec<Values>,
    offset: f32,
    rows: usize,
}

impl Latent {
    pub(crate) fn new(sides: &[i32], offset: f64) -> Self {
        Self { sides: Values::collect(sides), offset: offset as f32, rows: sides.len() }
    }

    /// How far the fit is on the right side of zero.
    #[inline(always)]
    fn margin(&self, side: i32, fit: i32) -> f32 {
        side as f32 * (fit as f32 * (1.0 / STEPS_PER_UNIT) + self.offset)
    }

    /// Redraws every training row's target from a truncated normal around its fit, by inverting the
    /// distribution function, and returns the new sum of their residuals.
    #[inline(always)]
    pub(crate) fn redraw<S: Simd>(
        &self,
        targets: &mut [Values],
        residuals: &mut [Values],
        stream: &mut Stream<S>,
    ) -> i64 {
        let (mut total, Aligned(words)) = (0, &mut Aligned([0; BLOCK]));
        let [Aligned(below), Aligned(above), Aligned(quantiles)] = &mut [Aligned([0.0; BLOCK]); 3];
        for (block, sides) in self.sides.iter().enumerate() {
            let rows = (self.rows - block * BLOCK).min(BLOCK).next_multiple_of(16).min(BLOCK);
            let (targets, residuals) = (&mut targets[block].0[..rows], &mut residuals[block].0[..rows]);
            let sides = &sides.0[..rows];
            stream.generators.fill(&mut words[..rows]);

            let mut outliers = 0;
            for row in 0..rows {
                let margin = self.margin(sides[row], targets[row].wrapping_sub(residuals[row]));
                outliers |= u32::from(margin < WORST_MARGIN);
                let (allowed, forbidden) = normal_tails(at_least(margin, WORST_MARGIN));
                let (uniform, complement) = uniform_pair(words[row]);
                (above[row], below[row]) = (uniform * allowed, complement + uniform * forbidden);
            }
            normal_quantiles(below, above, &mut quantiles[..rows]);
            // 256 errors below 8 standard deviations cannot overflow.
            let mut block_total = 0;
            for row in 0..rows {
                let error = round(quantiles[row] * STEPS_PER_UNIT * sides[row] as f32);
                let residual = if sides[row] == 0 { residuals[row] } else { error };
                targets[row] = targets[row].wrapping_sub(residuals[row]).wrapping_add(residual);
                residuals[row] = residual;
                block_total += error;
            }
            total += i64::from(block_total);
            if outliers != 0 {
                total += self.redraw_outliers(sides, targets, residuals, stream);
            }
        }
        total
    }

    /// Returns the change in the sum of residuals.
    #[cold]
    fn redraw_outliers<S: Simd>(
        &self,
        sides: &[i32],
        targets: &mut [i32],
        residuals: &mut [i32],
        stream: &mut Stream<S>,
    ) -> i64 {
        let mut change = 0;
        for ((&side, target), residual) in sides.iter().zip(targets).zip(residuals) {
            let fit = target.wrapping_sub(*residual);
            let margin = self.margin(side, fit);
            if margin < WORST_MARGIN {
                let error = stream.normal_above(f64::from(-margin)) * f64::from(side);
                let error = (error * f64::from(STEPS_PER_UNIT)).round() as i32;
                change += i64::from(error) - i64::from(*residual);
                (*target, *residual) = (fit.wrapping_add(error), error);
            }
        }
        change
    }

    /// The class less its fitted probability, on the grid. It has none of a drawn residual's noise.
    pub(crate) fn expected_residual(&self, row: usize, targets: &[Values], residuals: &[Values]) -> i32 {
        let at = |blocks: &[Values]| blocks[row / BLOCK].0[row % BLOCK];
        let side = at(&self.sides);
        side * round(normal_tails(self.margin(side, at(targets).wrapping_sub(at(residuals)))).1 * STEPS_PER_UNIT)
    }

    /// The log-likelihood of the training classes.
    #[inline(always)]
    pub(crate) fn log_likelihood(&self, targets: &[Values], residuals: &[Values]) -> f64 {
        const STEPS: f32 = 65_536.0;
        let (mut total, Aligned(likelihoods)) = (0_i64, &mut Aligned([0.0; BLOCK]));
        for ((sides, targets), residuals) in self.sides.iter().zip(targets).zip(residuals) {
            for (row, likelihood) in likelihoods.iter_mut().enumerate() {
                let margin = self.margin(sides.0[row], targets.0[row].wrapping_sub(residuals.0[row]));
                *likelihood = normal_tails(margin).0;
            }
            let mut block_total = 0;
            for (&side, &likelihood) in sides.0.iter().zip(&*likelihoods) {
                let term = round(ln(likelihood) * STEPS);
                block_total += if side == 0 { 0 } else { term };
            }
            total += i64::from(block_total);
        }
        total as f64 / f64::from(STEPS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Portable;
    use crate::math::assert_distributed;
    use crate::normal_cdf;

    #[test]
    fn targets_are_truncated_normals_around_the_fit() {
        const ROWS: usize = 50_001;
        let (offset, steps) = (0.25, f64::from(STEPS_PER_UNIT));
        for (seed, mean) in (0..).zip([-9.0, -4.25, -3.75, -1.0, 0.0, 0.5, 3.0, 4.5, 12.0]) {
            for side in [1, -1] {
                let fit = ((mean - offset) * steps) as i32;
                let mut targets = Values::collect(&vec![fit; ROWS]);
                let mut residuals = Values::collect(&vec![0; ROWS]);
                let latent = Latent::new(&vec![side; ROWS], offset);
                let total = latent.redraw(&mut targets, &mut residuals, &mut Stream::new(Portable, seed));
                assert_eq!(total, residuals.iter().flat_map(|block| block.0).map(i64::from).sum::<i64>());

                let side = f64::from(side);
                let targets = targets.iter().flat_map(|block| block.0).take(ROWS);
                let distances: Vec<f64> = targets.map(|target| side * (f64::from(target) / steps + offset)).collect();
                assert!(distances.iter().all(|&distance| distance > -1e-4));
                assert_distributed(distances, |z| 1.0 - normal_cdf(side * mean - z) / normal_cdf(side * mean));
            }
        }
    }
}
