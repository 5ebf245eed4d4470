//! One measure of importance under permuted responses, folded as the fits arrive.
//!
//! Every threshold is an upper quantile, so it needs only each variable's highest scores.

use crate::statistics::{mean, quantile, quantile_among_zeros, sd, sorted};

/// Up to this many scores in all, every one is kept.
const FEW_SCORES: usize = 1 << 20;

pub(super) struct Null {
    /// Each variable's score under the real response.
    pub(super) real: Vec<f64>,
    variables: Vec<Tally>,
    /// Each permutation's highest score.
    largest: Vec<f64>,
    alpha: f64,
    /// How many scores a variable keeps, at least.
    room: usize,
}

#[derive(Clone, Default)]
struct Tally {
    /// The highest scores above zero, each with its permutation.
    top: Vec<(u32, f32)>,
    /// No score up to this needs to be kept.
    floor: f32,
    /// Scores above zero that reach the real one.
    reached: u32,
    sum: f64,
    sum_of_squares: f64,
}

fn room(width: usize, permutations: usize, alpha: f64) -> usize {
    if width * permutations <= FEW_SCORES { permutations } else { (alpha * permutations as f64) as usize + 3 }
}

impl Null {
    /// With `keeps_all`, even the last digit is that of release 0.1.0, whatever the size.
    pub(super) fn new(real: Vec<f64>, permutations: usize, alpha: f64, keeps_all: bool) -> Self {
        let room = if keeps_all { permutations } else { room(real.len(), permutations, alpha) };
        Self { variables: vec![Tally::default(); real.len()], real, largest: Vec::new(), alpha, room }
    }

    /// The most that it will hold.
    pub(super) fn bytes(width: usize, permutations: usize, alpha: f64) -> usize {
        let kept = (3 * room(width, permutations, alpha) / 2).min(permutations);
        width * (size_of::<Tally>() + 8 * kept) + 24 * permutations
    }

    /// Takes one permutation's scores. If `used` is not empty, they are of those variables alone.
    pub(super) fn push(&mut self, scores: &[f32], used: &[u32]) {
        let (permutation, mut largest) = (self.largest.len() as u32, 0.0_f32);
        for (index, &score) in scores.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            let variable = used.get(index).map_or(index, |&place| place as usize);
            let (tally, exact) = (&mut self.variables[variable], f64::from(score));
            largest = largest.max(score);
            tally.reached += u32::from(exact >= self.real[variable]);
            tally.sum += exact;
            tally.sum_of_squares += exact * exact;
            if score > tally.floor {
                tally.top.push((permutation, score));
            }
            if tally.top.len() > self.room + self.room / 2 {
                tally.floor = tally.top.select_nth_unstable_by(self.room, |a, b| b.1.total_cmp(&a.1)).1.1;
                tally.top.truncate(self.room);
            }
        }
        self.largest.push(largest.into());
    }

    /// A variable's score in each permutation, or zero where that was not kept.
    fn scores(&self, tally: &Tally) -> Vec<f64> {
        let mut scores = vec![0.0; self.largest.len()];
        tally.top.iter().for_each(|&(permutation, score)| scores[permutation as usize] = score.into());
        scores
    }

    pub(super) fn local(&self) -> Vec<f64> {
        let of_one = |tally: &Tally| {
            let top: Vec<f64> = tally.top.iter().map(|entry| entry.1.into()).collect();
            quantile_among_zeros(&top, self.largest.len(), 1.0 - self.alpha)
        };
        self.variables.iter().map(of_one).collect()
    }

    pub(super) fn global_max(&self) -> Vec<f64> {
        vec![quantile(&self.largest, 1.0 - self.alpha); self.variables.len()]
    }

    fn moments(&self, tally: &Tally) -> (f64, f64) {
        let count = self.largest.len() as f64;
        if self.room >= self.largest.len() {
            let scores = self.scores(tally);
            return (mean(&scores), sd(&scores));
        }
        let mean = tally.sum / count;
        (mean, ((tally.sum_of_squares - tally.sum * mean).max(0.0) / (count - 1.0)).sqrt())
    }

    /// Mean + C · sd, with the least C that leaves a share 1 − α of permutations wholly below.
    pub(super) fn global_se(&self) -> Vec<f64> {
        let moments: Vec<(f64, f64)> = self.variables.iter().map(|tally| self.moments(tally)).collect();
        let mut needed = vec![0.0_f64; self.largest.len()];
        for (tally, &(mean, sd)) in self.variables.iter().zip(&moments).filter(|entry| entry.1.1 > 0.0) {
            for &(permutation, score) in &tally.top {
                needed[permutation as usize] = needed[permutation as usize].max((f64::from(score) - mean) / sd);
            }
        }
        let covered = ((1.0 - self.alpha) * needed.len() as f64 - 1e-9).ceil() as usize;
        let factor = sorted(&needed)[covered.max(1) - 1];
        moments.iter().map(|(mean, sd)| mean + factor * sd).collect()
    }

    pub(super) fn p_values(&self) -> Vec<f64> {
        let p_value = |(tally, &real): (&Tally, &f64)| {
            if real > 0.0 { f64::from(1 + tally.reached) / (1 + self.largest.len()) as f64 } else { 1.0 }
        };
        self.variables.iter().zip(&self.real).map(p_value).collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn thresholds_and_p_values_match_hand_calculation() {
        let null = |alpha| {
            let mut null = Null::new(vec![4.0, 7.0, 0.0], 5, alpha, false);
            [[1.0, 6.0, 0.0], [2.0, 0.0, 0.0], [3.0, 0.0, 0.0], [4.0, 0.0, 0.0], [5.0, 0.0, 0.0]]
                .iter()
                .for_each(|scores| null.push(scores, &[]));
            null
        };
        assert_eq!(null(0.25).local(), [4.0, 0.0, 0.0]);
        assert_eq!(null(0.25).global_max(), [5.0; 3]);
        // The permutations need C = 1.79, 0, 0, 0.63 and 1.26, so 1.26 covers four of the five.
        let (found, expected) = (null(0.2).global_se(), [5.0, 1.2 + 2.0 * (7.2_f64 / 2.5).sqrt(), 0.0]);
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12), "{found:?}");
        assert_eq!(null(0.2).p_values(), [0.5, 1.0 / 6.0, 1.0]);
    }

    #[test]
    fn the_highest_scores_give_the_thresholds_that_all_scores_give() {
        let (mut random, permutations) = (ChaCha8Rng::seed_from_u64(1), 2000);
        let [mut all, mut few] =
            [true, false].map(|keeps_all| Null::new(vec![0.5; 600], permutations, 0.05, keeps_all));
        for _ in 0..permutations {
            // Many ties, and many zeros.
            let scores: Vec<f32> =
                (1..=600).map(|most| (random.random_range(-20..most) as f32 / 64.0).max(0.0)).collect();
            [&mut all, &mut few].into_iter().for_each(|null| null.push(&scores, &[]));
        }
        assert!(few.variables.iter().all(|tally| tally.top.len() < permutations / 10));
        assert_eq!((all.local(), all.global_max(), all.p_values()), (few.local(), few.global_max(), few.p_values()));
        assert!(all.global_se().iter().zip(few.global_se()).all(|(all, few)| (all - few).abs() < 1e-9));
    }
}
