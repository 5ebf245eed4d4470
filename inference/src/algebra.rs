//! Linear algebra in a fixed order of operations, so that it gives the same bits everywhere.

/// A table of numbers, row after row.
#[derive(Clone)]
pub(crate) struct Matrix {
    pub(crate) width: usize,
    pub(crate) values: Vec<f64>,
}

impl std::ops::Index<usize> for Matrix {
    type Output = [f64];

    fn index(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }
}

impl std::ops::IndexMut<usize> for Matrix {
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.width..][..self.width]
    }
}

impl Matrix {
    pub(crate) fn zeros(height: usize, width: usize) -> Self {
        Self { width, values: vec![0.0; height * width] }
    }

    /// The square of these rows and columns.
    pub(crate) fn part(&self, places: &[usize]) -> Self {
        let mut values = Vec::with_capacity(places.len() * places.len());
        places.iter().for_each(|&row| values.extend(places.iter().map(|&column| self[row][column])));
        Self { width: places.len(), values }
    }
}

/// One step of Gaussian elimination on the upper triangle of a symmetric matrix. Returns the pivot.
pub(crate) fn eliminate(matrix: &mut Matrix, pivot: usize) -> f64 {
    let width = matrix.width;
    let (above, below) = matrix.values.split_at_mut((pivot + 1) * width);
    let top = &above[pivot * width..];
    for (row, entries) in (pivot + 1..).zip(below.chunks_exact_mut(width)) {
        let factor = top[row] / top[pivot];
        entries[row..].iter_mut().zip(&top[row..]).for_each(|(entry, top)| *entry -= factor * top);
    }
    top[pivot]
}

/// For the equations in all rows of `matrix` but the last, whose right sides are in the last column: the solution. It
/// is 0 for an unknown whose pivot is not above its `floor`. The last entry is left less the solution times the right side.
pub(crate) fn solve(matrix: &mut Matrix, floor: impl Fn(usize) -> f64) -> Vec<f64> {
    let (last, mut pivots) = (matrix.width - 1, Vec::new());
    for pivot in 0..last {
        if matrix[pivot][pivot] > floor(pivot) {
            eliminate(matrix, pivot);
            pivots.push(pivot);
        }
    }
    let mut solution = vec![0.0; last];
    for pivot in pivots.into_iter().rev() {
        let known: f64 = (pivot + 1..last).map(|column| matrix[pivot][column] * solution[column]).sum();
        solution[pivot] = (matrix[pivot][last] - known) / matrix[pivot][pivot];
    }
    solution
}
