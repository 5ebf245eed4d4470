//! What a chain's trees say each variable does: its partial dependence (Friedman 2001), and its share of the variance.
//!
//! Averaging a tree over all variables but one needs no predictions. A tree is a sum of boxes, one for each split, and each
//! box adds its value times the share of rows that meet its conditions on the others.

use crate::data::STEPS_PER_COPY;
use crate::data::{Column, Dataset, Kind, MISSING};
use crate::forest::{Forest, Node, next_node};
use crate::kernel::{BLOCK, Bins, Bits, Simd, Values, WithSimd, shift_rows};
use crate::line::Line;
use crate::math::{CELLS, gathered, spread};
use crate::rule::Rule;

/// Averages run over this many rows at most, evenly spaced.
const ROWS: usize = 1024;
/// An ordered column is shown at every twentieth of its rows, unless it has no more bins than this.
const FEW_BINS: usize = 12;
const STEPS: u32 = 20;
/// A value with a smaller share of the rows says too little to be shown.
const RARE: f64 = 0.01;

/// The bins at which a column's effect is shown, each with the share of rows that it stands for.
///
/// Ordered bins rise, with any missing values last. A category has its commonest levels first.
pub fn effect_grid(column: &Column) -> Vec<(u8, f64)> {
    let mut bins = column.occupied();
    if column.is_dosage() {
        let nearest_copy =
            |bin: u8| if bin == MISSING { bin } else { (bin + STEPS_PER_COPY / 2) / STEPS_PER_COPY * STEPS_PER_COPY };
        let groups = bins.chunk_by(|a, b| nearest_copy(a.0) == nearest_copy(b.0));
        let whole: Vec<_> = groups.map(|near| (nearest_copy(near[0].0), near.iter().map(|bin| bin.1).sum())).collect();
        if whole.iter().filter(|bin| bin.0 != MISSING).count() > 1 {
            bins = whole;
        }
    }
    let is_common = |bin: &(u8, f64)| bin.1 >= RARE;
    let has_few = bins.len() <= FEW_BINS || column.kind() == Kind::Categorical;
    if has_few && bins.iter().filter(|bin| is_common(bin)).count() > 1 {
        bins.retain(is_common);
    }
    if column.kind() == Kind::Categorical {
        bins.sort_by(|a, b| b.1.total_cmp(&a.1));
        bins.truncate(FEW_BINS);
    }
    if bins.len() <= FEW_BINS {
        return bins;
    }
    let missing = bins.pop_if(|bin| bin.0 == MISSING);
    let step = bins.iter().map(|bin| bin.1).sum::<f64>() / f64::from(STEPS);
    let (mut below, mut grid) = (0.0, Vec::new());
    for (bin, share) in bins {
        let crossed = (1..STEPS).filter(|&index| (below..below + share).contains(&(f64::from(index) * step))).count();
        grid.extend((crossed > 0).then_some((bin, crossed as f64 * step)));
        below += share;
    }
    grid.into_iter().chain(missing).collect()
}

/// The rows that averages run over. Under sampling weights they are evenly spaced in weight, and so may repeat.
pub(super) fn population(data: &Dataset) -> Vec<usize> {
    let rows = 0..data.rows();
    if !data.structure().is_sampled {
        return spread(data.rows(), ROWS).collect();
    }
    let step = rows.clone().map(|row| data.weight(row)).sum::<f64>() / ROWS as f64;
    let (mut chosen, mut passed) = (Vec::new(), 0.0);
    for row in rows {
        passed += data.weight(row);
        chosen.resize(ROWS.min((passed / step).round() as usize), row);
    }
    chosen
}

/// Lists follow the fit's columns, and each column's [`Fit::effect_bins`](crate::Fit::effect_bins).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Effects {
    /// For each draw, each column's partial dependence at each of its bins.
    pub curves: Vec<f64>,
    /// For each draw, each column's variance: the mean of that of its own effect and that of all it takes part in.
    pub variances: Vec<f64>,
    /// For each pair, the mean over draws of its partial dependence, with a row for each bin of the first.
    pub surfaces: Vec<f64>,
    /// The mean over draws of the fitted function's variance.
    pub total_variance: f64,
}

type Rows = [Bits; ROWS / BLOCK];

/// What a box asks of one variable.
#[derive(Clone, Copy)]
struct Condition {
    variable: usize,
    rows: Rows,
    bins: Bits,
}

/// One variable's part in a draw, in the forest's units.
#[derive(Clone)]
struct Part {
    /// Its partial dependence at each bin, but for a constant.
    own: Values,
    /// At each row, the fit less its average over this variable, but for a constant.
    involved: Vec<Values>,
    /// For each row whose turn it is: at each bin, how far its own curve is from that of all rows, but for a constant.
    twists: Vec<Values>,
}

/// One draw's sums.
struct Draw<'a, S> {
    simd: S,
    measure: &'a Measure<'a>,
    /// For each variable, those of the rows that averages run over.
    bins: &'a [Vec<Bins>],
    everyone: Rows,
    /// The draws take turns at the rows, to sample their rests. These are this one's.
    turn: &'a [usize],
    fitted: Vec<Values>,
    parts: Vec<Part>,
    /// For each pair, the part of its partial dependence that is not additive.
    joint: Vec<Vec<f64>>,
    /// For each pair, as [`Part::involved`].
    jointly_involved: Vec<Vec<Values>>,
}

#[inline(always)]
fn both(mut rows: Rows, others: Rows) -> Rows {
    rows.iter_mut().zip(&others).for_each(|(rows, others)| *rows = rows.and(others));
    rows
}

/// The mean and the variance.
#[inline(always)]
fn moments(values: impl ExactSizeIterator<Item = i32>) -> [f64; 2] {
    let count = values.len() as f64;
    let add = |(sum, squares): (i64, i128), x: i64| (sum + x, squares + i128::from(x * x));
    let (sum, squares) = values.map(i64::from).fold((0, 0), add);
    [sum as f64 / count, (squares * count as i128 - i128::from(sum).pow(2)) as f64 / (count * count)]
}

impl<S: Simd> Draw<'_, S> {
    /// Returns the value of the last leaf. Each split's box is its left branch, which adds the difference of two of those.
    fn add_tree(&mut self, words: &mut &[u32], path: &mut Vec<Condition>) -> i32 {
        let (variable, rule) = match next_node(words) {
            Some(Node::Split(variable, rule)) => (variable as usize, rule),
            Some(Node::Leaf(value)) => return value,
            None => return 0,
        };
        let (depth, simd) = (path.len(), self.simd);
        let place = path.iter().position(|condition| condition.variable == variable).unwrap_or_else(|| {
            path.push(Condition { variable, rows: self.everyone, bins: Bits::ALL });
            depth
        });
        let whole = path[place];
        let left = simd.vectorize(
            #[inline(always)]
            || self.narrowed(whole, rule),
        );
        path[place] = left;
        let first = self.add_tree(words, path);
        let rows = std::array::from_fn(|block| whole.rows[block].xor(&left.rows[block]));
        path[place] = Condition { variable, rows, bins: whole.bins.xor(&left.bins) };
        let last = self.add_tree(words, path);
        path[place] = left;
        simd.vectorize(
            #[inline(always)]
            || self.add_box(first.wrapping_sub(last), path),
        );
        path[place] = whole;
        path.truncate(depth);
        last
    }

    #[inline(always)]
    fn narrowed(&self, mut condition: Condition, rule: Rule) -> Condition {
        for (rows, bins) in condition.rows.iter_mut().zip(&self.bins[condition.variable]) {
            *rows = rows.and(&self.simd.left_of(bins, rule));
        }
        condition.bins = condition.bins.and(&self.simd.left_of(&std::array::from_fn(|bin| bin as u8), rule));
        condition
    }

    #[inline(always)]
    fn share(&self, rows: &Rows) -> f64 {
        f64::from(rows.iter().map(Bits::count).sum::<u32>()) / self.measure.rows.len() as f64
    }

    #[inline(always)]
    fn meeting(&self, path: &[Condition], apart_from: &[usize]) -> Rows {
        let mut rows = self.everyone;
        for condition in path.iter().filter(|condition| !apart_from.contains(&condition.variable)) {
            rows = both(rows, condition.rows);
        }
        rows
    }

    #[inline(always)]
    fn add_box(&mut self, value: i32, path: &[Condition]) {
        let (simd, inside) = (self.simd, self.meeting(path, &[]));
        shift_rows(simd, &mut self.fitted, &inside, value);
        for Condition { variable, rows, bins } in path {
            let others = self.meeting(path, &[*variable]);
            let [height, average] = [&others, rows].map(|rows| (f64::from(value) * self.share(rows)) as i32);
            let part = &mut self.parts[*variable];
            shift_rows(simd, std::slice::from_mut(&mut part.own), &[*bins], height);
            shift_rows(simd, &mut part.involved, &inside, value);
            if path.len() > 1 {
                shift_rows(simd, &mut part.involved, &others, -average);
                for (twist, &row) in part.twists.iter_mut().zip(self.turn) {
                    let own = if others[row / BLOCK].get(row % BLOCK) { value } else { 0 };
                    shift_rows(simd, std::slice::from_mut(twist), &[*bins], own.wrapping_sub(height));
                }
            }
        }
        for (place, pair) in self.measure.pairs.iter().enumerate() {
            let find = |variable: u32| path.iter().find(|condition| condition.variable == variable as usize);
            let Some(own) = pair.map(find).into_iter().flatten().map(|own| own.rows).reduce(both) else { continue };
            let others = self.meeting(path, &pair.map(|variable| variable as usize));
            let average = (f64::from(value) * self.share(&own)) as i32;
            shift_rows(simd, &mut self.jointly_involved[place], &inside, value);
            shift_rows(simd, &mut self.jointly_involved[place], &others, -average);

            let [Some(one), Some(other)] = pair.map(find) else { continue };
            let height = f64::from(value) * self.share(&others);
            let [first, second] = [one, other].map(|own| {
                let (grid, share) = (&self.measure.grids[own.variable], self.share(&own.rows));
                grid.iter().map(|&bin| f64::from(own.bins.get(bin.into())) - share).collect::<Vec<_>>()
            });
            for (row, first) in self.joint[place].chunks_mut(second.len()).zip(first) {
                row.iter_mut().zip(&second).for_each(|(sum, second)| *sum += height * first * second);
            }
        }
    }

    #[inline(always)]
    fn add_line(&mut self, line: &Line, slope: f32) {
        let (values, part) =
            (line.heights.map(|own| (slope * f32::from(own)) as i32), &mut self.parts[line.column as usize]);
        part.own.0.iter_mut().zip(values).for_each(|(own, value)| *own = own.wrapping_add(value));
        let pairs = self.jointly_involved.iter_mut().zip(self.measure.pairs);
        let pairs = pairs.filter(|entry| entry.1.contains(&line.column)).map(|entry| entry.0);
        for sums in [&mut part.involved, &mut self.fitted].into_iter().chain(pairs) {
            for (sums, bins) in sums.iter_mut().zip(&self.bins[line.column as usize]) {
                sums.0.iter_mut().zip(bins).for_each(|(sum, &bin)| *sum = sum.wrapping_add(values[usize::from(bin)]));
            }
        }
    }

    /// `level` is what the boxes leave out of every row's fit. Every curve and surface is centred on the mean of the fit.
    #[inline(always)]
    fn record(&self, level: f64, effects: &mut Effects, rests: &mut [Vec<f32>]) {
        let Measure { forest, rows, grids, pairs, .. } = self.measure;
        let (unit, draws) = (forest.unit(), forest.sigmas().len() as f64);
        let of_rows = |sums: &[Values]| moments((0..rows.len()).map(|row| sums[row / BLOCK].0[row % BLOCK]));
        let [mean, variance] = of_rows(&self.fitted);
        effects.total_variance += unit * unit * variance / draws;
        let (centre, mut curves, mut rests) = (forest.offset() + unit * (level + mean), Vec::new(), rests.iter_mut());
        let at = |sums: &[Values], row: usize| f64::from(sums[row / BLOCK].0[row % BLOCK]);
        let centred = |row: usize| at(&self.fitted, row) - mean;
        for ((part, bins), grid) in self.parts.iter().zip(self.bins).zip(*grids) {
            let own = |&bin: &u8| part.own.0[usize::from(bin)];
            let [mean, variance] = moments(bins.as_flattened()[..rows.len()].iter().map(own));
            curves.push(grid.iter().map(|bin| unit * (f64::from(own(bin)) - mean)).collect::<Vec<_>>());
            effects.variances.push(unit * unit * variance.midpoint(of_rows(&part.involved)[1]));
            for (bin, rests) in grid.iter().zip(&mut rests) {
                rests.extend(self.turn.iter().zip(&part.twists).map(|(&row, twist)| {
                    let real = &bins.as_flattened()[row];
                    let [from, to] = [real, bin].map(|&bin| f64::from(twist.0[usize::from(bin)]));
                    (centred(row) - (f64::from(own(real)) - mean) - from + to) as f32
                }));
            }
        }
        for (involved, rests) in self.jointly_involved.iter().zip(rests) {
            let mean = of_rows(involved)[0];
            rests.extend(self.turn.iter().map(|&row| (centred(row) - (at(involved, row) - mean)) as f32));
        }
        effects.curves.extend(curves.iter().flatten().map(|value| centre + value));
        let heights = pairs.iter().zip(&self.joint).flat_map(|(pair, joint)| {
            let [one, other] = pair.map(|variable| &curves[variable as usize]);
            let additive = one.iter().flat_map(move |a| other.iter().map(move |b| a + b));
            additive.zip(joint).map(|(sum, joint)| centre + sum + unit * joint)
        });
        effects.surfaces.iter_mut().zip(heights).for_each(|(sum, height)| *sum += height / draws);
    }
}

/// The work of finding a forest's [`Effects`], and its [rests](crate::Summary::rests).
pub(super) struct Measure<'a> {
    pub(super) forest: &'a Forest,
    pub(super) columns: &'a [&'a Column],
    /// Those that averages run over.
    pub(super) rows: &'a [usize],
    pub(super) grids: &'a [Vec<u8>],
    /// Places among the columns.
    pub(super) pairs: &'a [[u32; 2]],
}

impl WithSimd for Measure<'_> {
    type Output = (Effects, Vec<[[f64; 2]; CELLS]>);

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { forest, columns, rows, grids, pairs } = self;
        let bins: Vec<Vec<Bins>> = columns.iter().map(|column| column.of_rows(rows).blocks().to_vec()).collect();
        let (zeros, mut everyone) = (vec![Values::ZERO; rows.len().div_ceil(BLOCK)], Rows::default());
        everyone[..zeros.len()].copy_from_slice(&Bits::collect(rows.len(), |_| true));
        let cells = |pair: &[u32; 2]| grids[pair[0] as usize].len() * grids[pair[1] as usize].len();
        let mut effects = Effects { surfaces: vec![0.0; pairs.iter().map(cells).sum()], ..Effects::default() };
        let (mut words, mut path) = (forest.words(), Vec::new());
        let mut rests = vec![Vec::new(); grids.iter().map(Vec::len).sum::<usize>() + pairs.len()];
        for index in 0..forest.sigmas().len() {
            let turn = &Vec::from_iter((index..rows.len()).step_by(forest.sigmas().len()));
            let part = Part { own: Values::ZERO, involved: zeros.clone(), twists: vec![Values::ZERO; turn.len()] };
            let parts = vec![part; columns.len()];
            let joint = pairs.iter().map(|pair| vec![0.0; cells(pair)]).collect();
            let (fitted, jointly_involved) = (zeros.clone(), vec![zeros.clone(); pairs.len()]);
            let mut draw =
                Draw { simd, measure: &self, bins: &bins, everyone, turn, fitted, parts, joint, jointly_involved };
            let level = (0..forest.trees()).map(|_| f64::from(draw.add_tree(&mut words, &mut path))).sum();
            simd.vectorize(
                #[inline(always)]
                || {
                    forest.lines().iter().for_each(|line| draw.add_line(line, line.slopes[index]));
                    draw.record(level, &mut effects, &mut rests);
                },
            );
        }
        let in_cells = |rests: &Vec<f32>| {
            let cells = gathered(rests.iter().map(|&rest| [forest.unit() * f64::from(rest), 1.0]));
            std::array::from_fn(|cell| cells.get(cell).copied().unwrap_or_default())
        };
        (effects, rests.iter().map(in_cells).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Kernel, Portable};

    /// One tree, which is 8 where both of two independent coins are heads and 0 elsewhere.
    #[test]
    fn effects_match_hand_calculation() {
        let coin = |bins: [u8; 4]| Column::from_parts(Kind::Binary, &bins, vec![0; 2]).unwrap();
        let columns = [coin([0, 0, 1, 1]), coin([0, 1, 0, 1]), coin([0, 1, 1, 0])];
        let words = [[1, 0], [0, 0], [1, 1], [0, 0], [0, 8]].as_flattened().to_vec();
        let forest = Forest::from_parts(1, 10.0, 1.0, vec![1.0], words).unwrap();
        let (columns, grids) = (&columns.each_ref(), &vec![vec![0, 1]; 3]);
        let measure = |forest| Measure { forest, columns, rows: &[0, 1, 2, 3], grids, pairs: &[[0, 1]] }.run(Portable);
        let (effects, rests) = measure(&forest);
        // With the first coin at tails every row is 0, and at heads half of them are 8.
        assert_eq!([0, 1].map(|bin| &rests[bin][..2]), [[[0.0, 4.0], [0.0, 0.0]], [[-4.0, 2.0], [4.0, 2.0]]]);
        assert_eq!(effects.curves, [10.0, 14.0, 10.0, 14.0, 12.0, 12.0]);
        assert_eq!(effects.surfaces, [10.0, 10.0, 10.0, 18.0]);
        assert_eq!((effects.variances, effects.total_variance), (vec![6.0, 6.0, 0.0], 12.0));

        // A line adds 2 where the third coin is heads, and takes 2 away elsewhere.
        let words = [forest.words(), &[3, 2, 2, -1_i32 as u32, 1, 2_f32.to_bits()]].concat();
        let lined = Forest::from_parts(1, 10.0, 1.0, vec![1.0], words).unwrap();
        let (effects, rests) = measure(&lined);
        assert_eq!([4, 6].map(|place| &rests[place][..2]), [[[-2.0, 3.0], [6.0, 1.0]], [[-2.0, 2.0], [2.0, 2.0]]]);
        assert_eq!((&effects.curves[4..], effects.variances[2]), (&[10.0, 14.0][..], 4.0));
        assert_eq!(
            lined.predict(&columns.map(Column::bins), Kernel::best()).unwrap().concat(),
            [8.0, 12.0, 12.0, 16.0]
        );
    }

    #[test]
    fn a_grid_follows_the_rows_and_ends_with_the_missing_ones() {
        let bins: Vec<u8> = (0..100).chain([0; 100]).chain([MISSING; 50]).collect();
        let grid = effect_grid(&Column::from_parts(Kind::Continuous, &bins, vec![0; 100]).unwrap());
        assert_eq!((grid.len(), grid[0].0, grid[10]), (11, 0, (MISSING, 0.2)));
        assert!((grid[0].1 - 0.4).abs() < 1e-9);
    }
}
