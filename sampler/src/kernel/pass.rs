//! The hot loop: one trip over the residuals finishes earlier trees' steps and starts the next one's.

use super::{BLOCK, Bits, Labels, Simd, Values};

/// Residuals that are summed must be smaller than this in magnitude. A lane adds at most
/// `ADDS_PER_LANE` of them before it is widened, and 2⁶ · (2²⁵ − 1) < 2³¹.
pub(crate) const RESIDUAL_LIMIT: i32 = 1 << 25;
pub(super) const ADDS_PER_LANE: usize = 64;

/// What the next trip over the residuals must do. Masks and labels are named by their first block's index.
pub(crate) struct Pass<S: Simd> {
    /// Added to every row.
    pub(crate) common_shift: i32,
    /// Added to the rows of each mask.
    pub(crate) shifts: Vec<(usize, i32)>,
    /// Added to each row by its label.
    pub(crate) lookups: Vec<(usize, S::Table)>,
    sums: Vec<MaskedSum<S>>,
}

struct MaskedSum<S: Simd> {
    lanes: S::Vector,
    mask: usize,
    total: i64,
}

impl<S: Simd> Pass<S> {
    pub(crate) fn new() -> Self {
        Self { common_shift: 0, shifts: Vec::with_capacity(64), lookups: Vec::new(), sums: Vec::with_capacity(64) }
    }

    /// Forgets the last trip's sums.
    #[inline(always)]
    pub(crate) fn clear_sums(&mut self) {
        self.sums.clear();
    }

    /// Asks for the sum of the shifted residuals in `mask`.
    #[inline(always)]
    pub(crate) fn request_sum(&mut self, simd: S, mask: usize) {
        self.sums.push(MaskedSum { lanes: simd.splat(0), mask, total: 0 });
    }

    /// The answers, in the order asked.
    #[inline(always)]
    pub(crate) fn sums(&self) -> impl DoubleEndedIterator<Item = i64> {
        self.sums.iter().map(|sum| sum.total)
    }

    /// Applies and clears the shifts, then adds up the sums.
    #[inline(always)]
    pub(crate) fn run(&mut self, simd: S, residuals: &mut [Values], masks: &[Bits], labels: &[Labels]) {
        let blocks_per_run = ADDS_PER_LANE * S::LANES / BLOCK;
        let tile_rows = S::LANES * S::TILE;
        let (blocks, common_shift) = (residuals.len(), simd.splat(self.common_shift));
        let (shifts, lookups, sums) = (&self.shifts[..], &self.lookups[..], &mut self.sums[..]);
        for (block, values) in residuals.iter_mut().enumerate() {
            for tile in 0..BLOCK / tile_rows {
                let rows = |mask: usize| &masks[mask + block].0[tile * tile_rows / 8..][..tile_rows / 8];
                let labels = |first: usize| &labels[first + block].0[tile * tile_rows / 2..][..tile_rows / 2];
                let lookups = lookups.iter().map(|(first, table)| (labels(*first), table));
                let values = &mut values.0[tile * tile_rows..][..tile_rows];
                run_tile(simd, values, rows, common_shift, shifts, lookups, sums);
            }
            if (block + 1) % blocks_per_run == 0 || block + 1 == blocks {
                for sum in &mut *sums {
                    sum.total += simd.widening_sum(sum.lanes);
                    sum.lanes = simd.splat(0);
                }
            }
        }
        self.common_shift = 0;
        self.shifts.clear();
        self.lookups.clear();
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "constant bounds unroll, which keeps the tile in registers")]
fn run_tile<'a, S: Simd + 'a>(
    simd: S,
    values: &mut [i32],
    rows_of: impl Fn(usize) -> &'a [u8],
    common_shift: S::Vector,
    shifts: &[(usize, i32)],
    lookups: impl Iterator<Item = (&'a [u8], &'a S::Table)>,
    sums: &mut [MaskedSum<S>],
) {
    let mut tile = [common_shift; 16];
    for i in 0..S::TILE {
        tile[i] = simd.add(tile[i], simd.load(values, i));
    }
    for &(mask, shift) in shifts {
        let (rows, shift) = (rows_of(mask), simd.splat(shift));
        for i in 0..S::TILE {
            tile[i] = simd.add_selected(tile[i], shift, rows, i);
        }
    }
    for (labels, table) in lookups {
        for i in 0..S::TILE {
            tile[i] = simd.add(tile[i], simd.look_up(table, labels, i));
        }
    }
    for i in 0..S::TILE {
        simd.store(values, i, tile[i]);
    }
    for sum in sums {
        let rows = rows_of(sum.mask);
        let mut lanes = sum.lanes;
        for i in 0..S::TILE {
            lanes = simd.add_selected(lanes, tile[i], rows, i);
        }
        sum.lanes = lanes;
    }
}
