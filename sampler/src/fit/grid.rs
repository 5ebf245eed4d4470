//! Where an effect is shown, and which rows it is averaged over.

use crate::data::{Column, Dataset, Kind, MISSING, STEPS_PER_COPY};
use crate::error::Error;
use crate::forest::Forest;
use crate::kernel::{BLOCK, Kernel};
use crate::math::masked::Block;
use crate::math::spread;

/// Averages run over this many rows at most, evenly spaced.
pub(super) const ROWS: usize = 1024;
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

/// Each row's share in an effect on the fit, which is larger the less its fit varies from draw to draw.
///
/// Where a chance or a rate is all but 0, a fit wanders far and means nothing by it. A plain mean would wander with it.
pub(super) fn anchors(
    forest: &Forest,
    columns: &[&Column],
    rows: &[usize],
    kernel: Kernel,
) -> Result<Vec<Block>, Error> {
    let columns: Vec<Column> = columns.iter().map(|column| column.of_rows(rows)).collect();
    let precision = |draws: &Vec<f64>| {
        let mean = draws.iter().sum::<f64>() / draws.len() as f64;
        1.0 / draws.iter().map(|fit| (fit - mean) * (fit - mean)).sum::<f64>().max(1e-100)
    };
    let fits = forest.predict(&columns.iter().map(Column::bins).collect::<Vec<_>>(), kernel)?;
    let precisions: Vec<f64> = fits.iter().map(precision).collect();
    let total: f64 = precisions.iter().sum();
    let block = |own: &[f64]| std::array::from_fn(|row| own.get(row).map_or(0.0, |own| (own / total) as f32));
    Ok(precisions.chunks(BLOCK).map(block).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_follows_the_rows_and_ends_with_the_missing_ones() {
        let bins: Vec<u8> = (0..100).chain([0; 100]).chain([MISSING; 50]).collect();
        let grid = effect_grid(&Column::from_parts(Kind::Continuous, &bins, vec![0; 100]).unwrap());
        assert_eq!((grid.len(), grid[0].0, grid[10]), (11, 0, (MISSING, 0.2)));
        assert!((grid[0].1 - 0.4).abs() < 1e-9);
    }
}
