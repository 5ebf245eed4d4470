//! A quick search of the residuals for variables that a chain would be slow to find.
//!
//! Births add one split at a time, so two variables that matter only together are rarely found
//! among hundreds. The scan only steers early burn-in, and so leaves the posterior alone.

use crate::data::{Column, Kind};
use crate::kernel::{BLOCK, Simd};
use crate::math::stream::Stream;

/// Bounds on the work of one scan, which grows with rows times the square of the variables.
const MAX_ROWS: usize = 4096;
const MAX_PAIRED: usize = 8192;

/// The most triples times blocks of rows that are worth trying.
const MAX_TRIPLE_WORK: usize = 400_000;

/// One variable's sums must wait for each other, so those of this many are taken together.
const ABREAST: usize = 4;

const BEST_SINGLES: usize = 4;
const BEST_PAIRS: usize = 3;
const BEST_TRIPLES: usize = 1;

/// A variable worth proposing more often.
pub(crate) struct Lead {
    pub(crate) variable: usize,
    /// It is part of an interaction that chance would seldom give.
    pub(crate) is_clear: bool,
}

pub(crate) struct Scan<'a> {
    columns: Vec<&'a Column>,
    rows: Vec<u32>,
    groups: Vec<Groups>,
    /// For each variable in turn, the words of the rows in its upper half.
    halves: Vec<u64>,
}

/// A variable's bins, in quarters of the rows as nearly as ties allow. A category has no order to group by.
struct Groups {
    of_bin: [u8; 256],
    rows: Vec<u32>,
}

/// The few highest scores seen, each with its variables.
struct Best<const ORDER: usize> {
    entries: Vec<(u64, [usize; ORDER])>,
    floor: u64,
    capacity: usize,
}

impl<const ORDER: usize> Best<ORDER> {
    fn new(capacity: usize) -> Self {
        Self { entries: Vec::new(), floor: 0, capacity }
    }

    #[inline(always)]
    fn offer(&mut self, score: u64, variables: [usize; ORDER]) {
        if score > self.floor {
            self.entries.insert(self.entries.partition_point(|entry| entry.0 >= score), (score, variables));
            self.entries.truncate(self.capacity);
            self.floor = self.entries.get(self.capacity - 1).map_or(0, |last| last.0);
        }
    }

    fn leads(self, clear_score: u64) -> impl Iterator<Item = Lead> {
        self.entries.into_iter().flat_map(move |(score, variables)| {
            variables.map(|variable| Lead { variable, is_clear: score > clear_score })
        })
    }
}

/// A bit for each of `rows`, 64 to a word.
fn words(rows: usize, is_set: impl Fn(usize) -> bool) -> impl Iterator<Item = u64> {
    let word = move |first| (first..rows.min(first + 64)).rev().fold(0, |word, row| word << 1 | u64::from(is_set(row)));
    (0..rows).step_by(64).map(word)
}

/// Residuals rounded to a sign and a magnitude from 0 to 3, so that a correlation is a few popcounts.
struct Coarse {
    negative: Vec<u64>,
    /// The low and the high bit of the magnitudes.
    magnitude: Vec<(u64, u64)>,
    total: u32,
    /// The variance of a score, but for its sign, when there is nothing to find.
    variance: u32,
}

impl Coarse {
    fn new(centred: &[f64]) -> Self {
        let mean_size = centred.iter().map(|x| x.abs()).sum::<f64>() / centred.len() as f64;
        let sizes: Vec<u32> = centred.iter().map(|x| ((x.abs() / mean_size + 0.5) as u32).min(3)).collect();
        let [low, high] = [1, 2].map(|bit| words(sizes.len(), |row| sizes[row] & bit != 0).collect::<Vec<_>>());
        Self {
            negative: words(centred.len(), |row| centred[row] < 0.0).collect(),
            magnitude: low.into_iter().zip(high).collect(),
            total: sizes.iter().sum(),
            variance: sizes.iter().map(|size| size * size).sum(),
        }
    }

    /// By chance alone, the best of this many scores exceeds it a few times in a hundred.
    fn clear_score(&self, tries: usize) -> u64 {
        (2.0 * libm::log(5.0 * tries.max(1) as f64) * f64::from(self.variance)).sqrt() as u64
    }

    /// The size of the correlation with `signs` times each of the first `count` halves. `signs` already includes the
    /// residuals' own. `halves` has every variable's first word, then every second word, and so on.
    #[inline(always)]
    fn scores(&self, signs: &[u64], halves: &[Vec<u64>], count: usize) -> impl Iterator<Item = u64> {
        let mut against = vec![0; count];
        for ((signs, halves), (low, high)) in signs.iter().zip(halves).zip(&self.magnitude) {
            for (against, half) in against.iter_mut().zip(halves) {
                let rows = |plane: u64| u64::from(((signs ^ half) & plane).count_ones());
                *against += rows(*low) + 2 * rows(*high);
            }
        }
        against.into_iter().map(|against| u64::from(self.total).abs_diff(2 * against))
    }
}

impl<'a> Scan<'a> {
    pub(crate) fn new(columns: &[&'a Column], training_rows: &[u32]) -> Self {
        let rows: Vec<u32> = training_rows.iter().copied().step_by(training_rows.len().div_ceil(MAX_ROWS)).collect();
        let (mut groups, mut halves) = (Vec::new(), Vec::new());
        for column in columns {
            let bins = column.bins();
            let bin = |index: usize| usize::from(bins[rows[index] as usize]);
            let mut counts = [0; 256];
            (0..rows.len()).for_each(|index| counts[bin(index)] += 1);
            let mut before = 0;
            let quarter = counts.map(|count| {
                before += count;
                (1..4).filter(|edge| 4 * before - 2 * count >= edge * rows.len()).count() as u8
            });
            halves.extend(words(rows.len(), |index| quarter[bin(index)] >= 2));
            groups.push(if column.kind() == Kind::Categorical {
                Groups { of_bin: std::array::from_fn(|bin| bin as u8), rows: counts.map(|own| own as u32).into() }
            } else {
                let mut rows = vec![0; 4];
                quarter.iter().zip(counts).for_each(|(&own, count)| rows[usize::from(own)] += count as u32);
                Groups { of_bin: quarter, rows }
            });
        }
        Self { columns: columns.to_vec(), rows, groups, halves }
    }

    /// The variables of the strongest main effects, pairs and triples in the residuals.
    #[inline(always)]
    pub(crate) fn promising<S: Simd>(&self, residual: impl Fn(usize) -> i32, stream: &mut Stream<S>) -> Vec<Lead> {
        let mut centred: Vec<f64> = self.rows.iter().map(|&row| residual(row as usize).into()).collect();
        let mean = centred.iter().sum::<f64>() / centred.len() as f64;
        centred.iter_mut().for_each(|value| *value -= mean);
        let coarse = Coarse::new(&centred);

        let (variables, length) = (self.columns.len(), coarse.negative.len());
        let paired: Vec<usize> = (0..variables).filter(|_| stream.below(variables) < MAX_PAIRED).collect();
        let of_all = |word: usize| paired.iter().map(|variable| self.halves[variable * length + word]).collect();
        let halves: Vec<Vec<u64>> = (0..length).map(of_all).collect();
        let times = |signs: &[u64], place: usize| Vec::from_iter(signs.iter().zip(&halves).map(|(a, b)| a ^ b[place]));
        let (pair_count, triple_count) = (paired.len().pow(2) / 2, paired.len().pow(3) / 6);
        let try_triples = triple_count * self.rows.len().div_ceil(BLOCK) <= MAX_TRIPLE_WORK;
        let (mut pairs, mut triples) = (Best::new(BEST_PAIRS), Best::new(BEST_TRIPLES));
        for (place, &first) in paired.iter().enumerate() {
            let signs = times(&coarse.negative, place);
            for (score, &second) in coarse.scores(&signs, &halves, place).zip(&paired) {
                pairs.offer(score, [first, second]);
            }
            for (inner, &second) in paired.iter().enumerate().take(if try_triples { place } else { 0 }) {
                for (score, &third) in coarse.scores(&times(&signs, inner), &halves, inner).zip(&paired) {
                    triples.offer(score, [first, second, third]);
                }
            }
        }
        // One birth finds a main effect, so even a strong one needs no more help than any lead gets.
        let singles = self.singles(&centred).leads(u64::MAX);
        let pairs = pairs.leads(coarse.clear_score(pair_count));
        singles.chain(pairs).chain(triples.leads(coarse.clear_score(triple_count))).collect()
    }

    /// Ranks variables by how far the residuals' between-group variance exceeds chance.
    fn singles(&self, centred: &[f64]) -> Best<1> {
        let variance = centred.iter().map(|x| x * x).sum::<f64>() / centred.len() as f64;
        let mut best = Best::new(BEST_SINGLES);
        let (count, mut sums) = (self.columns.len(), [[0.0; 256]; ABREAST]);
        for first in (0..count).step_by(ABREAST) {
            let variables: [usize; ABREAST] = std::array::from_fn(|place| (first + place).min(count - 1));
            let columns = variables.map(|own| (self.columns[own].bins(), &self.groups[own].of_bin));
            sums.iter_mut().zip(variables).for_each(|(sums, own)| sums[..self.groups[own].rows.len()].fill(0.0));
            for (&row, value) in self.rows.iter().zip(centred) {
                for (sums, (bins, of_bin)) in sums.iter_mut().zip(columns) {
                    sums[usize::from(of_bin[usize::from(bins[row as usize])])] += value;
                }
            }
            for (variable, sums) in (first..count).zip(&sums) {
                let filled = || sums.iter().zip(&self.groups[variable].rows).filter(|group| *group.1 > 0);
                let freedom = filled().count() as f64 - 1.0;
                let chi_squared = filled().map(|(sum, &rows)| sum * sum / f64::from(rows)).sum::<f64>() / variance;
                best.offer((1e6 * (chi_squared.sqrt() - freedom.sqrt())) as u64, [variable]);
            }
        }
        best
    }
}
