//! Gathers what PSIS-LOO needs, in bounded memory.
//!
//! It needs every draw of every row. When those do not fit, the chain is simply run again for the
//! next batch of rows: it repeats exactly.

use std::sync::atomic::{AtomicBool, Ordering};

use super::Fit;
use crate::chain::{Chain, Problem};
use crate::error::Error;
use crate::kernel::Simd;
use crate::math::special::{LN_SQRT_TAU, ln_normal_cdf};
use crate::psis::{Loo, RowLoo};

/// 128 MB of fits.
const MAX_VALUES: usize = if cfg!(test) { 20_000 } else { 32 << 20 };

pub(super) struct RowBatches<'a> {
    problem: &'a Problem<'a>,
    remaining: std::slice::Chunks<'a, u32>,
    batch: &'a [u32],
    /// Draw by draw, the fit of each row in the batch.
    fits: Vec<i32>,
    /// Each draw's σ and ln σ.
    sigmas: Vec<(f64, f64)>,
    done: Vec<RowLoo>,
}

impl<'a> RowBatches<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, fit: &Fit) -> Self {
        let draws = fit.settings.draws as usize;
        let rows = if fit.outputs.loo { &problem.training_rows[..] } else { &[] };
        let mut remaining = rows.chunks((MAX_VALUES / draws).max(1));
        let batch = remaining.next().unwrap_or_default();
        Self {
            problem,
            remaining,
            batch,
            fits: Vec::with_capacity(batch.len() * draws),
            sigmas: Vec::new(),
            done: Vec::new(),
        }
    }

    pub(super) fn record<S: Simd>(&mut self, chain: &Chain<S>) {
        if !self.batch.is_empty() {
            self.fits.extend(self.batch.iter().map(|&row| chain.fit(row as usize)));
            self.sigmas.push((chain.sigma(), libm::log(chain.sigma())));
        }
    }

    /// Finishes the recorded batch, and says whether another needs a run.
    pub(super) fn advance(&mut self, cancel: &AtomicBool) -> Result<bool, Error> {
        let Problem { y, offset, unit, .. } = self.problem;
        let binary = self.problem.is_binary();
        for (place, &row) in self.batch.iter().enumerate() {
            if cancel.load(Ordering::Relaxed) {
                return Err(Error::Cancelled);
            }
            let y = y[row as usize];
            let log_likelihood = |(&fit, &(sigma, ln_sigma)): (&i32, &(f64, f64))| {
                let fit = unit * f64::from(fit);
                if binary {
                    return ln_normal_cdf((2.0 * y - 1.0) * (offset + fit));
                }
                let z = ((y - offset) - fit) / sigma;
                -0.5 * z * z - ln_sigma - LN_SQRT_TAU
            };
            let fits = self.fits[place..].iter().step_by(self.batch.len());
            self.done.push(RowLoo::from_chain(&fits.zip(&self.sigmas).map(log_likelihood).collect::<Vec<_>>()));
        }
        self.fits.clear();
        self.sigmas.clear();
        self.batch = self.remaining.next().unwrap_or_default();
        Ok(!self.batch.is_empty())
    }

    pub(super) fn finish(self) -> Option<Loo> {
        (!self.done.is_empty()).then(|| Loo::from_rows(&self.done))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{CutRule, Cuts, Dataset, Kernel, Response, Settings};

    #[test]
    fn batches_give_the_loo_of_the_saved_draws() {
        let x: Vec<f64> = (0..250).map(|row| f64::from(row * 37 % 101)).collect();
        let y: Vec<f64> = (0..).zip(&x).map(|(row, x)| x + f64::from(row * row % 47)).collect();
        let column = Cuts::choose(&x, CutRule::Auto, 100).column(&x);
        let data = Dataset::new(vec![column.clone()], Response::Continuous(y.clone())).unwrap();
        let mut fit = Fit::new(1, Settings { burn_in: 100, draws: 200, ..Settings::default() });
        (fit.outputs.loo, fit.outputs.forest) = (true, true);
        assert!(y.len() * 200 > 2 * MAX_VALUES);
        let summary = fit.run(&data, Kernel::best(), &AtomicBool::new(false)).unwrap();

        let forest = summary.forest.unwrap();
        let row_elpd = |(fits, y): (&Vec<f64>, &f64)| {
            let density = |(fit, sigma): (&f64, &f64)| -0.5 * ((y - fit) / sigma).powi(2) - sigma.ln() - LN_SQRT_TAU;
            RowLoo::from_chain(&fits.iter().zip(forest.sigmas()).map(density).collect::<Vec<_>>()).elpd
        };
        let expected: f64 =
            forest.predict(&[column.bins()], Kernel::best()).unwrap().iter().zip(&y).map(row_elpd).sum();
        assert!((summary.loo.unwrap().elpd - expected).abs() < 1e-6);
    }
}
