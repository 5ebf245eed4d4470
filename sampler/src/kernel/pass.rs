//! The hot loop: one trip over the residuals finishes earlier trees' steps and starts the next one's.

use std::array::from_fn;
use std::mem::replace;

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
        // Most trips are a few look-ups and one sum. Loops over so few would cost half as much as their work.
        match (self.lookups.len(), self.sums.len()) {
            (0, _) | (_, 0) => self.trip::<0, 0>(simd, residuals, masks, labels),
            (1, _) => self.trip::<1, 1>(simd, residuals, masks, labels),
            (2, _) => self.trip::<2, 1>(simd, residuals, masks, labels),
            _ => self.trip::<3, 1>(simd, residuals, masks, labels),
        }
        self.common_shift = 0;
        self.shifts.clear();
        self.lookups.clear();
    }

    /// The first `LOOKUPS` and `SUMS` are compiled in, and any others are looped over.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "constant bounds unroll, which keeps the tile in registers")]
    fn trip<const LOOKUPS: usize, const SUMS: usize>(
        &mut self,
        simd: S,
        residuals: &mut [Values],
        masks: &[Bits],
        labels: &[Labels],
    ) {
        let (blocks, tile_rows, shifts) = (residuals.len(), S::LANES * S::TILE, &self.shifts[..]);
        let ((lookups, more_lookups), (sums, more_sums)) =
            (self.lookups.split_at(LOOKUPS), self.sums.split_at_mut(SUMS));
        let planes: [_; LOOKUPS] = from_fn(|place| &labels[lookups[place].0..][..blocks]);
        let summed: [_; SUMS] = from_fn(|place| &masks[sums[place].mask..][..blocks]);
        let (common_shift, has_more) = (simd.splat(self.common_shift), !shifts.is_empty() || !more_lookups.is_empty());
        let mut lanes = [simd.splat(0); SUMS];
        for block in 0..blocks {
            let values = &mut residuals[block].0;
            let (mut own_labels, mut own_rows) = ([&Labels::ZERO; LOOKUPS], [&Bits::ALL; SUMS]);
            (0..LOOKUPS).for_each(|place| own_labels[place] = &planes[place][block]);
            (0..SUMS).for_each(|place| own_rows[place] = &summed[place][block]);
            for first in (0..BLOCK / tile_rows).map(|tile| tile * tile_rows) {
                let (values, mut tile) = (&mut values[first..][..tile_rows], [common_shift; 16]);
                let rows = |mask: usize| &masks[mask + block].0[first / 8..][..tile_rows / 8];
                for i in 0..S::TILE {
                    tile[i] = simd.add(tile[i], simd.load(values, i));
                }
                for place in 0..LOOKUPS {
                    look_up(simd, &mut tile, &lookups[place].1, &own_labels[place].0[first / 2..][..tile_rows / 2]);
                }
                if has_more {
                    for (plane, table) in more_lookups {
                        look_up(simd, &mut tile, table, &labels[plane + block].0[first / 2..][..tile_rows / 2]);
                    }
                    for &(mask, shift) in shifts {
                        let (rows, shift) = (rows(mask), simd.splat(shift));
                        for i in 0..S::TILE {
                            tile[i] = simd.add_selected(tile[i], shift, rows, i);
                        }
                    }
                }
                for i in 0..S::TILE {
                    simd.store(values, i, tile[i]);
                }
                for place in 0..SUMS {
                    lanes[place] = add_up(simd, lanes[place], &tile, &own_rows[place].0[first / 8..][..tile_rows / 8]);
                }
                for sum in &mut *more_sums {
                    sum.lanes = add_up(simd, sum.lanes, &tile, rows(sum.mask));
                }
            }
            if (block + 1) % (ADDS_PER_LANE * S::LANES / BLOCK) == 0 || block + 1 == blocks {
                for place in 0..SUMS {
                    sums[place].total += simd.widening_sum(replace(&mut lanes[place], simd.splat(0)));
                }
                for sum in &mut *more_sums {
                    sum.total += simd.widening_sum(replace(&mut sum.lanes, simd.splat(0)));
                }
            }
        }
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "constant bounds unroll, which keeps the tile in registers")]
fn look_up<S: Simd>(simd: S, tile: &mut [S::Vector; 16], table: &S::Table, labels: &[u8]) {
    for i in 0..S::TILE {
        tile[i] = simd.add(tile[i], simd.look_up(table, labels, i));
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "constant bounds unroll, which keeps the tile in registers")]
fn add_up<S: Simd>(simd: S, mut lanes: S::Vector, tile: &[S::Vector; 16], rows: &[u8]) -> S::Vector {
    for i in 0..S::TILE {
        lanes = simd.add_selected(lanes, tile[i], rows, i);
    }
    lanes
}
