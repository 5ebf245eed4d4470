//! Many numbers as a few. Cells of equal width keep a rare and large one apart.

/// So many lose under a hundredth of a normal law's variance.
pub const CELLS: usize = 32;

/// Each value's cell, among `count`.
pub fn cells_of(values: impl Iterator<Item = f64> + Clone, count: usize) -> impl Iterator<Item = usize> {
    let (low, high) = values.clone().fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let scale = count as f64 / (high - low).max(1e-30);
    values.map(move |value| (((value - low) * scale) as usize).min(count - 1))
}

/// From values that each have a weight, the mean and the weight of each of the [`CELLS`] that has any.
pub fn gathered(values: impl Iterator<Item = [f64; 2]> + Clone) -> Vec<[f64; 2]> {
    let mut cells = [[0.0; 2]; CELLS];
    for ([value, weight], cell) in values.clone().zip(cells_of(values.map(|own| own[0]), CELLS)) {
        cells[cell] = [cells[cell][0] + weight * value, cells[cell][1] + weight];
    }
    cells.into_iter().filter(|cell| cell[1] > 0.0).map(|[sum, weight]| [sum / weight, weight]).collect()
}
