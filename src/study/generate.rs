//! Draws a scenario's data. All of it uses `libm`, so that every machine draws the same bits.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use bartsel_sampler::normal_cdf;
use libm::{cos, exp, log, sin};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha12Rng;

use super::Scenario::*;
use super::Setting;
use crate::input::{Cells, Table};

const LEVELS: [usize; 4] = [3, 6, 12, 30];
const MISSING_SHARE: f64 = 0.2;
/// Subtracted from the centred function, whose standard deviation is 4.9.
const RARE_SHIFT: f64 = 8.2;

struct Random(ChaCha12Rng);

impl Random {
    fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    fn bernoulli(&mut self, probability: f64) -> f64 {
        f64::from(self.uniform() < probability)
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * log(1.0 - self.uniform())).sqrt() * cos(TAU * self.uniform())
    }

    /// A standard normal that has this correlation with `other`.
    fn normal_near(&mut self, other: f64, correlation: f64) -> f64 {
        correlation * other + (1.0 - correlation * correlation).sqrt() * self.normal()
    }
}

fn square(x: f64) -> f64 {
    x * x
}

fn friedman(a: f64, b: f64, c: f64, d: f64, e: f64) -> f64 {
    10.0 * sin(PI * a * b) + 20.0 * square(c - 0.5) + 10.0 * d + 5.0 * e
}

impl Setting {
    fn levels(self, column: usize) -> Option<usize> {
        (self.scenario == Categories && column < self.p.div_ceil(2)).then_some(LEVELS[column % LEVELS.len()])
    }

    fn draw_row(self, random: &mut Random) -> Vec<f64> {
        // An autoregression's previous value, or the factor that equally correlated columns share.
        let mut latent = random.normal();
        let draw = |column: usize| match (self.scenario, self.levels(column)) {
            (_, Some(levels)) => (random.uniform() * levels as f64).floor(),
            (Cc2 | Bc2 | Correlated, _) => {
                latent = random.normal_near(latent, if self.scenario == Correlated { 0.8 } else { 0.3 });
                latent
            }
            (Cm1 | Bm1, _) if column < self.p.div_ceil(2) => random.bernoulli(0.5),
            (Cm2 | Bm2, _) if column < 40 => random.bernoulli(if column < 20 { 0.2 } else { 0.5 }),
            (Cm2 | Bm2, _) => random.normal_near(latent, 0.3_f64.sqrt()),
            _ => random.uniform(),
        };
        (0..self.p).map(draw).collect()
    }

    /// `x` holds the relevant predictors alone, in column order.
    fn signal(self, x: &[f64]) -> f64 {
        match self.scenario {
            Cc1 | Bc1 | Rare | Missing | Wide => friedman(x[0], x[1], x[2], x[3], x[4]),
            Cc2 | Bc2 => 2.0 * x[0] * x[1] + 2.0 * x[2] * x[3],
            Cm1 | Bm1 => friedman(x[2], x[3], x[4], x[0], x[1]),
            Cm2 | Bm2 => {
                let binary_part = -4.0 + x[0] + sin(PI * x[0] * x[5]) - x[1];
                binary_part + 0.6 * x[2] * x[3] - exp(-2.0 * square(x[3] + 1.0)) - square(x[4]) + 0.5 * x[5]
            }
            Noise | BinaryNoise => 0.0,
            Correlated => x[0] + 1.5 * sin(2.0 * x[1]) + 0.7 * square(x[2]) + x[3] * x[4],
            Many => {
                let terms = |x: &[f64; 4]| {
                    3.0 * x[0] + sin(TAU * x[1]) + 12.0 * square(x[2] - 0.5) + 1.5 * f64::from(x[3] > 0.5)
                };
                x.as_chunks().0.iter().map(terms).sum()
            }
            ThreeWay => 60.0 * (x[0] - 0.5) * (x[1] - 0.5) * (x[2] - 0.5) + 3.0 * x[3],
            OffCentre => 3.0 * f64::from(x[0] > 0.75 && x[1] > 0.75) + 3.0 * f64::from(x[2] < 0.2 && x[3] > 0.6),
            Categories => 2.0 * (x[0] % 2.0) * x[2] + 0.6 * (x[1] % 3.0) + sin(TAU * x[3]),
        }
    }

    /// Predictors `x1`, `x2` and so on, and then the response `y`.
    pub(crate) fn generate(self, seed: u64) -> Result<Table> {
        let mut random = Random(ChaCha12Rng::seed_from_u64(seed));
        let relevant = self.relevant();
        let mut columns: Vec<Vec<f64>> = (0..self.p).map(|_| Vec::with_capacity(self.n)).collect();
        let mut signals = Vec::with_capacity(self.n);
        for _ in 0..self.n {
            let row = self.draw_row(&mut random);
            signals.push(self.signal(&relevant.iter().map(|&column| row[column]).collect::<Vec<_>>()));
            for (column, value) in columns.iter_mut().zip(row) {
                column.push(if self.scenario == Missing && random.uniform() < MISSING_SHARE {
                    f64::NAN
                } else {
                    value
                });
            }
        }
        // The paper does not mention centring, but without it bc1 and bm1 have almost only ones.
        let centre = signals.iter().sum::<f64>() / self.n as f64 + if self.scenario == Rare { RARE_SHIFT } else { 0.0 };
        let respond = |signal: f64| match self.sigma2 {
            Some(variance) => signal + variance.sqrt() * random.normal(),
            None => random.bernoulli(normal_cdf(signal - centre)),
        };
        let response = ("y".to_owned(), Cells::numbers(signals.into_iter().map(respond).collect()));

        let predictor = |(column, values): (usize, Vec<f64>)| {
            let cells = match self.levels(column) {
                Some(_) => Cells::texts(values.iter().map(|level| Some(format!("level{level}")))),
                None => Cells::numbers(values),
            };
            (format!("x{}", column + 1), cells)
        };
        Table::new(columns.into_iter().enumerate().map(predictor).chain([response]).collect())
    }
}
