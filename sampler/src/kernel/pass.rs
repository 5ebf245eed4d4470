//! The hot loop: one trip over the residuals finishes earlier trees' steps and starts the next one's.

use std::array::from_fn;

use super::{BLOCK, Bits, LABELS, Labels, Simd, Values, short_pass};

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
    pub(crate) lookups: Vec<(usize, [i32; LABELS])>,
    /// The same, arranged for a general trip.
    tables: Vec<(usize, S::Table)>,
    sums: Vec<MaskedSum<S>>,
}

struct MaskedSum<S: Simd> {
    lanes: S::Vector,
    mask: usize,
    total: i64,
}

impl<S: Simd> Pass<S> {
    pub(crate) fn new() -> Self {
        let (shifts, sums) = (Vec::with_capacity(64), Vec::with_capacity(64));
        Self { common_shift: 0, shifts, lookups: Vec::new(), tables: Vec::new(), sums }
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
        // Most trips are a few look-ups and a few sums. Loops over so few would cost half as much as their work.
        match (S::HAS_SHORT_PASS && self.shifts.is_empty(), self.lookups.len(), self.sums.len()) {
            (true, 1, 1) => self.short_trip::<1, 1>(simd, residuals, masks, labels),
            (true, 1, 2) => self.short_trip::<1, 2>(simd, residuals, masks, labels),
            (true, 1, 3) => self.short_trip::<1, 3>(simd, residuals, masks, labels),
            (true, 1, 4) => self.short_trip::<1, 4>(simd, residuals, masks, labels),
            (true, 2, 1) => self.short_trip::<2, 1>(simd, residuals, masks, labels),
            (true, 3, 1) => self.short_trip::<3, 1>(simd, residuals, masks, labels),
            (true, 4, 1) => self.short_trip::<4, 1>(simd, residuals, masks, labels),
            _ => self.trip(simd, residuals, masks, labels),
        }
        self.common_shift = 0;
        self.shifts.clear();
        self.lookups.clear();
    }

    /// The first table takes in the common shift.
    #[inline(always)]
    fn short_trip<const LOOKUPS: usize, const SUMS: usize>(
        &mut self,
        simd: S,
        residuals: &mut [Values],
        masks: &[Bits],
        labels: &[Labels],
    ) {
        self.lookups[0].1 = self.lookups[0].1.map(|shift| shift.wrapping_add(self.common_shift));
        let rows = BLOCK * residuals.len();
        let totals = simd.vectorize(
            #[inline(always)]
            || {
                let tables: [_; LOOKUPS] = from_fn(|place| simd.table(&self.lookups[place].1));
                let lookups: [_; LOOKUPS] = from_fn(|place| (&labels[self.lookups[place].0..], &tables[place]));
                short_pass::<S, LOOKUPS, SUMS>(
                    simd,
                    residuals,
                    rows,
                    lookups,
                    from_fn(|place| &masks[self.sums[place].mask..]),
                )
            },
        );
        self.sums.iter_mut().zip(totals).for_each(|(sum, total)| sum.total = total);
    }

    #[inline(always)]
    fn trip(&mut self, simd: S, residuals: &mut [Values], masks: &[Bits], labels: &[Labels]) {
        self.tables.clear();
        for (first, shifts) in &self.lookups {
            self.tables.push((*first, simd.table(shifts)));
        }
        let blocks_per_run = ADDS_PER_LANE * S::LANES / BLOCK;
        let tile_rows = S::LANES * S::TILE;
        let (blocks, common_shift) = (residuals.len(), simd.splat(self.common_shift));
        let (shifts, lookups, sums) = (&self.shifts[..], &self.tables[..], &mut self.sums[..]);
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
