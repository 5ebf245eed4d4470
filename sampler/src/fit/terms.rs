//! What the curves under the trees add to the sums behind a draw's effects, for slopes of 1.

use super::effects::Measure;
use crate::curve::Factor;
use crate::data::MAX_POSITION;
use crate::line::Line;

/// Lines that follow each other, and whose factors are in the same columns. Those of one factor need no more than `lines`.
#[derive(Default)]
pub(super) struct Term<'a> {
    pub(super) lines: &'a [Line],
    /// For each line, at each row.
    pub(super) fitted: Vec<Vec<f32>>,
    /// For each factor, its column, and its share of each line.
    pub(super) parts: Vec<(usize, Vec<Share>)>,
    /// For each pair that has one of those columns, its place, and its share of each line.
    pub(super) pairs: Vec<(usize, Vec<Share>)>,
}

/// A product as some of its factors see it.
pub(super) struct Share {
    /// At each row, the product less its average over those factors.
    pub(super) involved: Vec<f32>,
    /// At each row, how far the product of the other factors is from its mean.
    pub(super) others: Vec<f32>,
    pub(super) mean_of_others: f32,
    /// The anchors' mean of `others`.
    pub(super) anchored: f32,
    /// For a pair that has two factors, the part of its partial dependence that is not additive.
    pub(super) joint: Vec<f64>,
}

fn columns(line: &Line) -> Vec<u32> {
    line.factors.iter().map(|factor| factor.column).collect()
}

impl<'a> Term<'a> {
    pub(super) fn all_of(measure: &Measure<'a>) -> Vec<Self> {
        let runs = measure.forest.lines().chunk_by(|one, other| columns(one) == columns(other));
        runs.map(|lines| Self::new(lines, measure)).collect()
    }

    fn new(lines: &'a [Line], measure: &Measure) -> Self {
        let own = columns(&lines[0]);
        if own.len() == 1 {
            return Self { lines, ..Self::default() };
        }
        let shares = |columns: &[u32]| lines.iter().map(|line| Share::new(&line.factors, columns, measure)).collect();
        let pairs = measure.pairs.iter().enumerate().filter(|(_, pair)| pair.iter().any(|column| own.contains(column)));
        Self {
            lines,
            fitted: lines.iter().map(|line| at_rows(line.factors.iter(), f32::from(MAX_POSITION), measure)).collect(),
            parts: own.iter().map(|&column| (column as usize, shares(&[column]))).collect(),
            pairs: pairs.map(|(place, pair)| (place, shares(pair))).collect(),
        }
    }
}

impl Share {
    fn new(factors: &[Factor], columns: &[u32], measure: &Measure) -> Self {
        let own = || columns.iter().filter_map(|&column| factors.iter().find(|factor| factor.column == column));
        let rest = factors.iter().filter(|factor| !columns.contains(&factor.column));
        let (inside, outside) = (at_rows(own(), f32::from(MAX_POSITION), measure), at_rows(rest, 1.0, measure));
        let (average, mean_of_others) = (mean(&inside), mean(&outside));
        let involved = inside.iter().zip(&outside).map(|(own, other)| (own - average) * other).collect();
        let others: Vec<f32> = outside.iter().map(|other| other - mean_of_others).collect();
        let anchored = measure.anchors.as_flattened().iter().zip(&others).map(|(share, other)| share * other).sum();

        let centred = |factor: &Factor| {
            let average = mean(&at_rows([factor].into_iter(), f32::from(MAX_POSITION), measure));
            let grid = &measure.grids[factor.column as usize];
            grid.iter().map(|&bin| f64::from(f32::from(factor.at(bin)) - average)).collect::<Vec<_>>()
        };
        let scale = f64::from(mean_of_others) / f64::from(MAX_POSITION);
        let joint = match &own().map(centred).collect::<Vec<_>>()[..] {
            [one, other] => one.iter().flat_map(|a| other.iter().map(move |b| scale * a * b)).collect(),
            _ => Vec::new(),
        };
        Self { involved, others, mean_of_others, anchored, joint }
    }
}

/// `start` times each factor, as a share of the greatest height.
fn at_rows<'a>(factors: impl Iterator<Item = &'a Factor>, start: f32, measure: &Measure) -> Vec<f32> {
    let mut values = vec![start; measure.rows.len()];
    for factor in factors {
        let bins = measure.columns[factor.column as usize].bins();
        for (value, &row) in values.iter_mut().zip(measure.rows) {
            *value *= f32::from(factor.at(bins[row])) / f32::from(MAX_POSITION);
        }
    }
    values
}

fn mean(values: &[f32]) -> f32 {
    (values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64) as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Column, Kind};
    use crate::forest::Forest;
    use crate::kernel::{Kernel, Portable, WithSimd};

    /// Both are 4000 times the greatest height where the first coins are all heads, and 0 elsewhere.
    #[test]
    fn a_product_has_the_effects_and_predictions_of_the_tree_that_equals_it() {
        let coin = |bins: [u8; 7]| Column::from_parts(Kind::Binary, &bins, vec![0; 2]).unwrap();
        let columns = [coin([0, 0, 1, 1, 1, 1, 0]), coin([0, 1, 0, 1, 1, 1, 1]), coin([0, 1, 1, 0, 1, 1, 0])];
        let (columns, grids, rows) = (&columns.each_ref(), &vec![vec![0, 1]; 3], &Vec::from_iter(0..7));
        let anchors = &[std::array::from_fn(|row| f32::from(row == 1 || row == 4) / 2.0)];
        let described = |words: Vec<u32>| {
            let forest = &Forest::from_parts(1, 0.0, 1.0 / 8e6, vec![1.0], words).unwrap();
            let (effects, rests) =
                Measure { forest, columns, rows, anchors, grids, pairs: &[[0, 1], [1, 2]] }.run(Portable);
            let predicted = forest.predict(&columns.map(Column::bins), Kernel::best()).unwrap().concat();
            let spread = |cells: &[[f64; 2]]| cells.iter().map(|cell| cell[0] * cell[0] * cell[1]).sum();
            let spreads = rests.iter().map(|cells| spread(cells)).collect();
            [effects.curves, effects.surfaces, effects.variances, vec![effects.total_variance], spreads, predicted]
                .concat()
        };
        for count in [0, 2, 3] {
            let splits = (0..count).flat_map(|column| [1, column, 0, 0]);
            let tree = described(splits.chain([0, 4000 * MAX_POSITION as u32]).collect());
            let factors = (0..count).map(|column| Factor { column, heights: vec![0, MAX_POSITION] }).collect();
            let mut words = vec![0, 0];
            Line { factors, slopes: vec![4000.0] }.write(&mut words);
            let product = described(words);
            assert!(tree.iter().zip(&product).all(|(one, other)| (one - other).abs() < 1e-4), "{tree:?} {product:?}");
        }
    }
}
