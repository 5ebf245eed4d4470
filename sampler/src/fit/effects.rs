//! What a chain's trees say each variable does: its partial dependence (Friedman 2001), and its share of the variance.
//!
//! Averaging a tree over all variables but one needs no predictions. Each leaf adds its value, times the share of rows
//! that meet its conditions on the others.

use crate::data::STEPS_PER_COPY;
use crate::data::{Column, Dataset, Kind, MISSING};
use crate::forest::{Forest, Node, next_node};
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
        return rows.step_by(data.rows().div_ceil(ROWS)).collect();
    }
    let step = rows.clone().map(|row| data.weight(row)).sum::<f64>() / ROWS as f64;
    let (mut chosen, mut passed) = (Vec::new(), 0.0);
    for row in rows {
        passed += data.weight(row);
        chosen.resize((passed / step).round() as usize, row);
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

/// What a leaf asks of one variable, as ones and zeros.
#[derive(Clone)]
struct Condition {
    variable: usize,
    rows: Vec<f32>,
    grid: Vec<f32>,
}

/// One draw's sums, in the forest's units.
struct Draw<'a> {
    bins: &'a [Vec<u8>],
    grids: &'a [Vec<u8>],
    pairs: &'a [[u32; 2]],
    fitted: Vec<f32>,
    /// For each variable: its partial dependence at the grid and at the rows, less the mean; and at each row, the fit
    /// less its average over that variable.
    curves: Vec<Vec<f32>>,
    own: Vec<Vec<f32>>,
    involved: Vec<Vec<f32>>,
    /// For each pair, the part of its partial dependence that is not additive.
    joint: Vec<Vec<f32>>,
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

fn variance(values: &[f32]) -> f64 {
    let centre = mean(values);
    values.iter().map(|value| f64::from(value - centre).powi(2)).sum::<f64>() / values.len() as f64
}

fn add(sums: &mut [f32], terms: impl Iterator<Item = f32>) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}

impl Draw<'_> {
    fn add_tree(&mut self, words: &mut &[u32], path: &[Condition]) {
        match next_node(words) {
            Some(Node::Leaf(value)) => self.add_leaf(value as f32, path),
            Some(Node::Split(variable, rule)) => {
                for left in [true, false] {
                    self.add_tree(words, &self.narrowed(path, variable as usize, rule, left));
                }
            }
            None => {}
        }
    }

    fn narrowed(&self, path: &[Condition], variable: usize, rule: Rule, left: bool) -> Vec<Condition> {
        let (bins, grid, mut path) = (&self.bins[variable], &self.grids[variable], path.to_vec());
        let place = path.iter().position(|condition| condition.variable == variable).unwrap_or_else(|| {
            path.push(Condition { variable, rows: vec![1.0; bins.len()], grid: vec![1.0; grid.len()] });
            path.len() - 1
        });
        let narrow = |meets: &mut [f32], bins: &[u8]| {
            meets.iter_mut().zip(bins).for_each(|(meets, &bin)| *meets *= f32::from(rule.goes_left(bin) == left));
        };
        narrow(&mut path[place].rows, bins);
        narrow(&mut path[place].grid, grid);
        path
    }

    fn add_leaf(&mut self, value: f32, path: &[Condition]) {
        let rows = self.fitted.len();
        let apart_from = |variables: &[usize]| {
            let mut values = vec![value; rows];
            for condition in path.iter().filter(|condition| !variables.contains(&condition.variable)) {
                values.iter_mut().zip(&condition.rows).for_each(|(value, meets)| *value *= meets);
            }
            values
        };
        add(&mut self.fitted, apart_from(&[]).into_iter());
        for Condition { variable, rows, grid } in path {
            let (others, share) = (apart_from(&[*variable]), mean(rows));
            let height = mean(&others);
            add(&mut self.curves[*variable], grid.iter().map(|meets| height * (meets - share)));
            add(&mut self.own[*variable], rows.iter().map(|meets| height * (meets - share)));
            add(&mut self.involved[*variable], rows.iter().zip(&others).map(|(meets, other)| other * (meets - share)));
        }
        for (pair, joint) in self.pairs.iter().zip(&mut self.joint) {
            let find = |variable: u32| path.iter().find(|condition| condition.variable == variable as usize);
            if let [Some(one), Some(other)] = pair.map(find) {
                let height = mean(&apart_from(&[one.variable, other.variable]));
                let (first, second) = (mean(&one.rows), mean(&other.rows));
                add(
                    joint,
                    one.grid.iter().flat_map(|a| other.grid.iter().map(move |b| height * (a - first) * (b - second))),
                );
            }
        }
    }
}

impl Effects {
    /// `pairs` are places among `columns`. Every curve and surface is centred on the mean of the fit.
    pub(super) fn of(
        forest: &Forest,
        columns: &[&Column],
        rows: &[usize],
        grids: &[Vec<u8>],
        pairs: &[[u32; 2]],
    ) -> Self {
        let bins: Vec<Vec<u8>> = columns.iter().map(|own| rows.iter().map(|&row| own.bins()[row]).collect()).collect();
        let zeros = |lists: &[Vec<u8>]| lists.iter().map(|list| vec![0.0; list.len()]).collect();
        let cells = |pair: &[u32; 2]| grids[pair[0] as usize].len() * grids[pair[1] as usize].len();
        let (unit, draws, mut words) = (forest.unit(), forest.sigmas().len() as f64, forest.words());
        let mut effects = Self { surfaces: vec![0.0; pairs.iter().map(cells).sum()], ..Self::default() };
        for _ in forest.sigmas() {
            let mut draw = Draw {
                bins: &bins,
                grids,
                pairs,
                fitted: vec![0.0; bins[0].len()],
                curves: zeros(grids),
                own: zeros(&bins),
                involved: zeros(&bins),
                joint: pairs.iter().map(|pair| vec![0.0; cells(pair)]).collect(),
            };
            (0..forest.trees()).for_each(|_| draw.add_tree(&mut words, &[]));

            let centre = forest.offset() + unit * f64::from(mean(&draw.fitted));
            effects.curves.extend(draw.curves.iter().flatten().map(|&value| centre + unit * f64::from(value)));
            let shared =
                |(own, involved): (&Vec<f32>, &Vec<f32>)| unit * unit * variance(own).midpoint(variance(involved));
            effects.variances.extend(draw.own.iter().zip(&draw.involved).map(shared));
            effects.total_variance += unit * unit * variance(&draw.fitted) / draws;
            let heights = pairs.iter().zip(&draw.joint).flat_map(|(pair, joint)| {
                let [one, other] = pair.map(|variable| &draw.curves[variable as usize]);
                one.iter()
                    .flat_map(move |a| other.iter().map(move |b| a + b))
                    .zip(joint)
                    .map(|(sum, joint)| sum + joint)
            });
            for (sum, height) in effects.surfaces.iter_mut().zip(heights) {
                *sum += (centre + unit * f64::from(height)) / draws;
            }
        }
        effects
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One tree, which is 8 where both of two independent coins are heads and 0 elsewhere.
    #[test]
    fn effects_match_hand_calculation() {
        let coin = |bins: [u8; 4]| Column::from_parts(Kind::Binary, &bins, vec![0; 2]).unwrap();
        let columns = [coin([0, 0, 1, 1]), coin([0, 1, 0, 1]), coin([0, 1, 1, 0])];
        let words = [[1, 0], [0, 0], [1, 1], [0, 0], [0, 8]].as_flattened().to_vec();
        let forest = Forest::from_parts(1, 10.0, 1.0, vec![1.0], words).unwrap();
        let effects = Effects::of(&forest, &columns.each_ref(), &[0, 1, 2, 3], &vec![vec![0, 1]; 3], &[[0, 1]]);
        assert_eq!(effects.curves, [10.0, 14.0, 10.0, 14.0, 12.0, 12.0]);
        assert_eq!(effects.surfaces, [10.0, 10.0, 10.0, 18.0]);
        assert_eq!((effects.variances, effects.total_variance), (vec![6.0, 6.0, 0.0], 12.0));
    }

    #[test]
    fn a_grid_follows_the_rows_and_ends_with_the_missing_ones() {
        let bins: Vec<u8> = (0..100).chain([0; 100]).chain([MISSING; 50]).collect();
        let grid = effect_grid(&Column::from_parts(Kind::Continuous, &bins, vec![0; 100]).unwrap());
        assert_eq!((grid.len(), grid[0].0, grid[10]), (11, 0, (MISSING, 0.2)));
        assert!((grid[0].1 - 0.4).abs() < 1e-9);
    }
}
