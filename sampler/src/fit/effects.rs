//! What a chain's trees say each variable does: its partial dependence (Friedman 2001), and its share of the variance.
//!
//! Averaging a tree over all variables but one needs no predictions. A tree is a sum of boxes, one for each split, and each
//! box adds its value times the share of rows that meet its conditions on the others.

use std::slice::from_mut;

use super::grid::ROWS;
use super::terms::{Share, Term};
use crate::curve::Factor;
use crate::data::Column;
use crate::forest::{Forest, Node, next_node};
use crate::kernel::{BLOCK, Bins, Bits, Simd, Values, WithSimd, shift_rows};
use crate::math::masked::{self, Block};
use crate::math::{CELLS, gathered};
use crate::rule::Rule;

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
    /// What its line, and the boxes that have no other variable, give at each bin. The other sums get it last, all at once.
    alone: Values,
    /// The average of those boxes.
    average_alone: i32,
    /// At each row, the fit less its average over this variable, but for a constant.
    involved: Vec<Values>,
    /// For each row whose turn it is: at each bin, how far its own curve is from that of all rows, but for a constant.
    twists: Vec<Values>,
    /// The same for the anchors together.
    anchored: Values,
}

/// One draw's sums.
struct Draw<'a, S> {
    simd: S,
    measure: &'a Measure<'a>,
    /// For each variable, those of the rows that averages run over.
    bins: &'a [Vec<Bins>],
    /// How many of them are in each bin.
    counts: &'a [[u32; BLOCK]],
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

#[inline(always)]
fn add(sums: &mut Values, values: &Values, less: i32) {
    sums.0.iter_mut().zip(&values.0).for_each(|(sum, value)| *sum = sum.wrapping_add(value.wrapping_sub(less)));
}

/// Adds each list times its weight. The lists are summed first, as to round is slow.
#[inline(always)]
fn add_weighted<'a, T: Copy + Into<f32> + 'a>(
    sums: &mut [Values],
    lists: impl Iterator<Item = (&'a [T], f32)> + Clone,
) {
    for (block, sums) in sums.iter_mut().enumerate() {
        let mut totals = [0.0; BLOCK];
        for (values, weight) in lists.clone() {
            totals.iter_mut().zip(&values[block * BLOCK..]).for_each(|(total, &value)| *total += weight * value.into());
        }
        sums.0.iter_mut().zip(totals).for_each(|(sum, total)| *sum = sum.wrapping_add(total as i32));
    }
}

/// Values less their mean over the rows.
struct Centred<'a> {
    values: &'a [Values],
    mean: f64,
    variance: f64,
}

impl<'a> Centred<'a> {
    /// `counts` has how many rows have each value. The two halves of the squares add up apart, and so cannot overflow.
    #[inline(always)]
    fn over(values: &'a [Values], counts: &[u32]) -> Self {
        let (mut rows, mut sum, mut low, mut high) = (0, 0, 0, 0);
        for (values, counts) in values.iter().zip(counts.chunks(BLOCK)) {
            for (&value, &count) in values.0.iter().zip(counts) {
                let square = u64::from(value.unsigned_abs()).pow(2);
                (rows, sum) = (rows + count, sum + i64::from(value) * i64::from(count as i32));
                low += u64::from(square as u32) * u64::from(count);
                high += (square >> 32) * u64::from(count);
            }
        }
        let (squares, count) = ((i128::from(high) << 32) + i128::from(low), f64::from(rows));
        let variance = (squares * i128::from(rows) - i128::from(sum).pow(2)) as f64 / (count * count);
        Self { values, mean: sum as f64 / count, variance }
    }

    #[inline(always)]
    fn at(&self, place: usize) -> f64 {
        f64::from(self.values[place / BLOCK].0[place % BLOCK]) - self.mean
    }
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
        if let [Condition { variable, rows, bins }] = path {
            let average = (f64::from(value) * self.share(rows)) as i32;
            let part = &mut self.parts[*variable];
            part.average_alone = part.average_alone.wrapping_add(average);
            return shift_rows(self.simd, from_mut(&mut part.alone), &[*bins], value);
        }
        let (simd, anchors, inside) = (self.simd, self.measure.anchors, self.meeting(path, &[]));
        shift_rows(simd, &mut self.fitted, &inside, value);
        for Condition { variable, rows, bins } in path {
            let others = self.meeting(path, &[*variable]);
            let [height, average] = [&others, rows].map(|rows| (f64::from(value) * self.share(rows)) as i32);
            let part = &mut self.parts[*variable];
            shift_rows(simd, from_mut(&mut part.own), &[*bins], height);
            shift_rows(simd, &mut part.involved, &inside, value);
            shift_rows(simd, &mut part.involved, &others, -average);
            if !anchors.is_empty() {
                let own = (f64::from(value) * masked::sum(anchors, &others)) as i32;
                shift_rows(simd, from_mut(&mut part.anchored), &[*bins], own.wrapping_sub(height));
            }
            for (twist, &row) in part.twists.iter_mut().zip(self.turn) {
                let own = if others[row / BLOCK].get(row % BLOCK) { value } else { 0 };
                shift_rows(simd, from_mut(twist), &[*bins], own.wrapping_sub(height));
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
    fn add_term(&mut self, term: &Term, draw: usize) {
        let slopes = || term.lines.iter().map(|line| line.slopes[draw]);
        let heights = |place: usize| term.lines.iter().map(move |line| &line.factors[place].heights[..]);
        if let [Factor { column, .. }] = term.lines[0].factors[..] {
            return add_weighted(from_mut(&mut self.parts[column as usize].alone), heights(0).zip(slopes()));
        }
        add_weighted(&mut self.fitted, term.fitted.iter().map(Vec::as_slice).zip(slopes()));
        for (place, (column, shares)) in term.parts.iter().enumerate() {
            let part = &mut self.parts[*column];
            let lift = |sums: &mut Values, others: &dyn Fn(&Share) -> f32| {
                let slopes = shares.iter().zip(slopes()).map(|(share, slope)| slope * others(share));
                add_weighted(from_mut(sums), heights(place).zip(slopes));
            };
            lift(&mut part.own, &|share| share.mean_of_others);
            lift(&mut part.anchored, &|share| share.anchored);
            part.twists.iter_mut().zip(self.turn).for_each(|(twist, &row)| lift(twist, &|share| share.others[row]));
            add_weighted(&mut part.involved, shares.iter().map(|share| &share.involved[..]).zip(slopes()));
        }
        for (place, shares) in &term.pairs {
            let involved = shares.iter().map(|share| &share.involved[..]);
            add_weighted(&mut self.jointly_involved[*place], involved.zip(slopes()));
            for (share, slope) in shares.iter().zip(slopes()) {
                self.joint[*place].iter_mut().zip(&share.joint).for_each(|(sum, own)| *sum += f64::from(slope) * own);
            }
        }
    }

    #[inline(always)]
    fn add_what_is_alone(&mut self) {
        for ((part, bins), variable) in self.parts.iter_mut().zip(self.bins).zip(0..) {
            add(&mut part.own, &part.alone, 0);
            for (block, bins) in bins.iter().enumerate() {
                let values = Values(bins.map(|bin| part.alone.0[usize::from(bin)]));
                add(&mut part.involved[block], &values, 0);
                add(&mut self.fitted[block], &values, 0);
                for (sums, pair) in self.jointly_involved.iter_mut().zip(self.measure.pairs) {
                    if pair.contains(&variable) {
                        add(&mut sums[block], &values, part.average_alone);
                    }
                }
            }
        }
    }

    /// `level` is what the boxes leave out of every row's fit. Every curve and surface is centred on the mean of the fit, and
    /// then lifted to that of any anchors.
    #[inline(always)]
    fn record(&self, level: f64, effects: &mut Effects, rests: &mut [Vec<f32>]) {
        let Measure { forest, grids, pairs, .. } = self.measure;
        let (unit, draws, fitted) = (forest.unit(), forest.sigmas().len() as f64, self.centred(&self.fitted));
        effects.total_variance += unit * unit * fitted.variance / draws;
        let centre = forest.offset() + unit * (level + fitted.mean);
        let (mut curves, mut rests) = (Vec::new(), rests.iter_mut());
        for (((part, bins), counts), grid) in self.parts.iter().zip(self.bins).zip(self.counts).zip(*grids) {
            let bins = &bins.as_flattened()[..self.measure.rows.len()];
            let own = Centred::over(std::slice::from_ref(&part.own), counts);
            let anchored = Centred::over(std::slice::from_ref(&part.anchored), counts);
            let involved = self.centred(&part.involved);
            let level = self.lift(&fitted, &involved) - anchored.mean;
            let lift = |bin: u8| level + f64::from(part.anchored.0[usize::from(bin)]);
            let curve: Vec<f64> = grid.iter().map(|&bin| unit * own.at(bin.into())).collect();
            effects.curves.extend(curve.iter().zip(grid).map(|(value, &bin)| centre + value + unit * lift(bin)));
            effects.variances.push(unit * unit * own.variance.midpoint(involved.variance));
            curves.push(curve);
            for (&bin, rests) in grid.iter().zip(&mut rests) {
                rests.extend(self.turn.iter().zip(&part.twists).map(|(&row, twist)| {
                    let [from, to] = [bins[row], bin].map(|bin| f64::from(twist.0[usize::from(bin)]));
                    (fitted.at(row) - own.at(bins[row].into()) - from + to - lift(bin)) as f32
                }));
            }
        }
        let mut surfaces = effects.surfaces.iter_mut();
        for ((pair, joint), involved) in pairs.iter().zip(&self.joint).zip(&self.jointly_involved) {
            let ([one, other], involved) = (pair.map(|variable| &curves[variable as usize]), self.centred(involved));
            let lift = self.lift(&fitted, &involved);
            let additive = one.iter().flat_map(|a| other.iter().map(move |b| a + b));
            for ((sum, joint), surface) in additive.zip(joint).zip(&mut surfaces) {
                *surface += (centre + sum + unit * (joint + lift)) / draws;
            }
            if let Some(rests) = rests.next() {
                rests.extend(self.turn.iter().map(|&row| (fitted.at(row) - involved.at(row) - lift) as f32));
            }
        }
    }

    #[inline(always)]
    fn centred<'v>(&self, by_row: &'v [Values]) -> Centred<'v> {
        Centred::over(by_row, &[1; ROWS][..self.measure.rows.len()])
    }

    /// The anchors' mean of the fit that is not `involved`.
    #[inline(always)]
    fn lift(&self, fitted: &Centred, involved: &Centred) -> f64 {
        let shares = self.measure.anchors.as_flattened().iter().enumerate();
        shares.map(|(row, &share)| f64::from(share) * (fitted.at(row) - involved.at(row))).sum()
    }
}

/// The work of finding a forest's [`Effects`], and its [rests](crate::Summary::rests).
pub(super) struct Measure<'a> {
    pub(super) forest: &'a Forest,
    pub(super) columns: &'a [&'a Column],
    /// Those that averages run over.
    pub(super) rows: &'a [usize],
    /// Their [anchors](super::grid::anchors). Empty if no rests are wanted.
    pub(super) anchors: &'a [Block],
    pub(super) grids: &'a [Vec<u8>],
    /// Places among the columns.
    pub(super) pairs: &'a [[u32; 2]],
}

impl WithSimd for Measure<'_> {
    type Output = (Effects, Vec<[[f64; 2]; CELLS]>);

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { forest, columns, rows, grids, pairs, .. } = self;
        let seen = columns.iter().map(|column| column.of_rows(rows));
        let (bins, counts): &(Vec<_>, Vec<_>) = &seen.map(|own| (own.blocks().to_vec(), own.counts())).unzip();
        let (zeros, mut everyone) = (vec![Values::ZERO; rows.len().div_ceil(BLOCK)], Rows::default());
        everyone[..zeros.len()].copy_from_slice(&Bits::collect(rows.len(), |_| true));
        let cells = |pair: &[u32; 2]| grids[pair[0] as usize].len() * grids[pair[1] as usize].len();
        let mut effects = Effects { surfaces: vec![0.0; pairs.iter().map(cells).sum()], ..Effects::default() };
        let terms = Term::all_of(&self);
        let (mut words, mut path) = (forest.words(), Vec::new());
        let points = grids.iter().map(Vec::len).sum::<usize>() + pairs.len();
        let (points, sampled) = if self.anchors.is_empty() { (0, 0) } else { (points, rows.len()) };
        let mut rests = vec![Vec::new(); points];
        for index in 0..forest.sigmas().len() {
            let turn = &Vec::from_iter((index..sampled).step_by(forest.sigmas().len()));
            let part = Part {
                own: Values::ZERO,
                alone: Values::ZERO,
                average_alone: 0,
                involved: zeros.clone(),
                twists: vec![Values::ZERO; turn.len()],
                anchored: Values::ZERO,
            };
            let parts = vec![part; columns.len()];
            let joint = pairs.iter().map(|pair| vec![0.0; cells(pair)]).collect();
            let (fitted, jointly_involved) = (zeros.clone(), vec![zeros.clone(); pairs.len()]);
            let mut draw =
                Draw { simd, measure: &self, bins, counts, everyone, turn, fitted, parts, joint, jointly_involved };
            let level = (0..forest.trees()).map(|_| f64::from(draw.add_tree(&mut words, &mut path))).sum();
            simd.vectorize(
                #[inline(always)]
                || {
                    for term in &terms {
                        draw.add_term(term, index);
                    }
                    draw.add_what_is_alone();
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
    use crate::data::Kind;
    use crate::kernel::{Kernel, Portable};

    /// One tree, which is 8 where both of two independent coins are heads and 0 elsewhere.
    #[test]
    fn effects_match_hand_calculation() {
        let coin = |bins: [u8; 4]| Column::from_parts(Kind::Binary, &bins, vec![0; 2]).unwrap();
        let columns = [coin([0, 0, 1, 1]), coin([0, 1, 0, 1]), coin([0, 1, 1, 0])];
        let words = [[1, 0], [0, 0], [1, 1], [0, 0], [0, 8]].as_flattened().to_vec();
        let forest = Forest::from_parts(1, 10.0, 1.0, vec![1.0], words).unwrap();
        let (columns, grids) = (&columns.each_ref(), &vec![vec![0, 1]; 3]);
        let anchors = &[std::array::from_fn(|row| f32::from(row < 4) / 4.0)];
        let measure =
            |forest| Measure { forest, columns, rows: &[0, 1, 2, 3], anchors, grids, pairs: &[[0, 1]] }.run(Portable);
        let (effects, rests) = measure(&forest);
        // With the first coin at tails every row is 0, and at heads half of them are 8.
        assert_eq!([0, 1].map(|bin| &rests[bin][..2]), [[[0.0, 4.0], [0.0, 0.0]], [[-4.0, 2.0], [4.0, 2.0]]]);
        assert_eq!(effects.curves, [10.0, 14.0, 10.0, 14.0, 12.0, 12.0]);
        assert_eq!(effects.surfaces, [10.0, 10.0, 10.0, 18.0]);
        assert_eq!((effects.variances, effects.total_variance), (vec![6.0, 6.0, 0.0], 12.0));

        // The last row alone anchors these. Its second coin is heads.
        let anchors = &[std::array::from_fn(|row| f32::from(row == 3))];
        let (anchored, rests) =
            Measure { forest: &forest, columns, rows: &[0, 1, 2, 3], anchors, grids, pairs: &[] }.run(Portable);
        assert_eq!((&anchored.curves[..2], &rests[1][..2]), (&[10.0, 18.0][..], &[[-8.0, 2.0], [0.0, 2.0]][..]));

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
}
