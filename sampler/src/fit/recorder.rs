//! Folds a chain's draws into a summary.

use std::collections::BTreeMap;

use super::importance::ImportanceSums;
use super::{DrawCount, Fit, Loss, Pair, Summary};
use crate::chain::{Chain, Problem, Tree, Visit};
use crate::forest::Forest;
use crate::kernel::Simd;
use crate::line::Line;
use crate::math::special::ln_normal_cdf;

const TRACE_POINTS: u32 = 1000;
/// Neighbouring draws share nearly all their pairs, so few are worth walking.
const PAIR_POINTS: u32 = 100;
const MAX_PAIRS: usize = 200;

pub(super) struct Recorder<'a> {
    fit: &'a Fit,
    problem: &'a Problem<'a>,
    summary: Summary,
    draw: u32,
    importance: Option<ImportanceSums>,
    /// Each held-out row, and its fit summed over draws.
    held_out: Vec<(usize, i64)>,
    pair_counts: BTreeMap<[u32; 2], u32>,
    lines: Vec<Line>,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(fit: &'a Fit, problem: &'a Problem<'a>, lines: Vec<Line>) -> Self {
        let is_scored = fit.outputs.loss.is_some() || fit.outputs.predictions;
        let scored = |&row: &usize| is_scored && (!problem.is_training[row] || fit.lines.is_some());
        let forest = (fit.outputs.forest || fit.effects.is_some())
            .then(|| Forest::empty(fit.settings.trees, problem.offset, problem.unit));
        Self {
            fit,
            problem,
            summary: Summary { forest, ..Summary::default() },
            draw: 0,
            importance: (fit.outputs.importance || fit.outputs.splits).then(|| ImportanceSums::new(&problem.columns)),
            held_out: (0..problem.y.len()).filter(scored).map(|row| (row, 0)).collect(),
            pair_counts: BTreeMap::new(),
            lines,
        }
    }

    pub(super) fn record<S: Simd>(&mut self, chain: &Chain<S>) {
        let (outputs, draw, level) = (self.fit.outputs, self.draw, chain.level());
        if let Some(importance) = &mut self.importance {
            importance.add_draw(chain.used());
        }
        for (row, sum) in &mut self.held_out {
            *sum += i64::from(chain.fit(*row)) + i64::from(level);
        }
        if outputs.trace && draw.is_multiple_of(self.stride(TRACE_POINTS)) {
            self.summary.trace.sigma.push(chain.sigma());
            self.summary.trace.log_likelihood.push(chain.log_likelihood());
            let Problem { offset, unit, y, .. } = self.problem;
            let fit = |row| offset + unit * (f64::from(chain.fit(row)) + f64::from(level));
            self.summary.trace.fits.extend(self.fit.traced_rows(y.len()).map(fit));
        }
        if outputs.pairs && draw.is_multiple_of(self.stride(PAIR_POINTS)) {
            pairs_in(chain.trees()).into_iter().for_each(|pair| *self.pair_counts.entry(pair).or_default() += 1);
        }
        if outputs.draws {
            let counts =
                chain.used().iter().map(|u| DrawCount::new(draw, u.variable, u.splits, u.mean_acceptance as f32));
            self.summary.draws.extend(counts);
        }
        if let Some(forest) = &mut self.summary.forest {
            forest.push_draw(chain.trees(), level, chain.sigma());
            chain.add_baseline(&mut self.summary.baselines);
            self.lines.iter_mut().zip(chain.slopes()).for_each(|(line, slope)| line.slopes.push(slope));
        }
        self.draw += 1;
    }

    fn stride(&self, points: u32) -> u32 {
        self.fit.settings.draws.div_ceil(points)
    }

    pub(super) fn finish<S: Simd>(mut self, chain: &mut Chain<S>) -> Summary {
        self.summary.moves = chain.moves();
        if let Some(forest) = &mut self.summary.forest {
            forest.add_lines(std::mem::take(&mut self.lines));
        }
        if let Some(importance) = &self.importance {
            self.summary.importance = importance.means(self.draw, self.fit.outputs.importance, self.fit.sparse);
        }
        self.summary.loss = self.fit.outputs.loss.map(|loss| self.test_loss(loss, chain));
        if self.fit.outputs.predictions {
            let mean = |sum: i64| self.problem.offset + self.problem.unit * sum as f64 / f64::from(self.draw);
            self.summary.predictions = self.held_out.iter().map(|&(row, sum)| (row as u32, mean(sum))).collect();
        }

        let walked = self.draw.div_ceil(self.stride(PAIR_POINTS)) as f32;
        let pairs = &mut self.summary.pairs;
        pairs.extend(self.pair_counts.iter().map(|(&variables, &count)| Pair::new(variables, count as f32 / walked)));
        pairs.sort_by(|a, b| b.share.total_cmp(&a.share));
        pairs.truncate(MAX_PAIRS);
        pairs.shrink_to_fit();
        self.summary
    }

    fn test_loss<S: Simd>(&self, loss: Loss, chain: &mut Chain<S>) -> f64 {
        let Problem { y, offset, unit, .. } = self.problem;
        let (binary, simulated) = (self.problem.is_binary(), loss == Loss::Simulated);
        let row_loss = |&(row, sum): &(usize, i64)| {
            let fit = unit * sum as f64 / f64::from(self.draw);
            if binary {
                return -ln_normal_cdf((2.0 * y[row] - 1.0) * (offset + fit));
            }
            let noise = if simulated { chain.sigma() * chain.draw_normal() } else { 0.0 };
            let error = (y[row] - offset) - (fit + noise);
            error * error
        };
        let mean = self.held_out.iter().map(row_loss).sum::<f64>() / self.held_out.len() as f64;
        if simulated && !binary { mean.sqrt() } else { mean }
    }
}

fn pairs_in(trees: &[Tree]) -> Vec<[u32; 2]> {
    let (mut pairs, mut path) = (Vec::new(), Vec::new());
    for tree in trees {
        tree.walk(&mut |depth, node| {
            if let Visit::Split(split) = node {
                path.truncate(depth);
                let others = path.iter().filter(|&&above| above != split.variable);
                pairs.extend(others.map(|&above| [split.variable.min(above), split.variable.max(above)]));
                path.push(split.variable);
            }
        });
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}
