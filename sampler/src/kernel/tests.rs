//! Every kernel against plain code.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const LARGEST: i32 = RESIDUAL_LIMIT - 1;

#[derive(Clone, Debug)]
struct PassCase {
    /// Each row's residual after the shifts, and its leaf.
    rows: Vec<(i32, usize)>,
    shifts: [i32; 4],
}

impl WithSimd for &PassCase {
    type Output = (Vec<i32>, Vec<i64>);

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let (rows, count) = (&self.rows, self.rows.len());
        let own_shift = |leaf: usize| if leaf == 0 { 0 } else { self.shifts[leaf] };
        let before: Vec<i32> = rows.iter().map(|row| row.0 - self.shifts[0] - own_shift(row.1)).collect();
        let mut residuals = Values::collect(&before);
        let masks: Vec<Bits> = (0..4).flat_map(|leaf| Bits::collect(count, |row| rows[row].1 == leaf)).collect();

        let mut pass = Pass::new();
        pass.common_shift = self.shifts[0];
        pass.shifts.extend((1..4).map(|leaf| (leaf * residuals.len(), self.shifts[leaf])));
        (0..4).for_each(|leaf| pass.request_sum(simd, leaf * residuals.len()));
        simd.vectorize(|| pass.run(simd, &mut residuals, &masks, &[]));
        (residuals.iter().flat_map(|block| block.0).take(count).collect(), pass.sums().collect())
    }
}

/// The same by a short pass, with the last leaf beyond the table.
struct Short<'a>(&'a PassCase);

impl WithSimd for Short<'_> {
    type Output = (Vec<i32>, Vec<i64>);

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let PassCase { rows, shifts } = self.0;
        let mut residuals = Values::collect(&rows.iter().map(|row| row.0 - shifts[row.1]).collect::<Vec<_>>());
        let masks = [0, 1, 2, 3].map(|leaf| Bits::collect(rows.len(), |row| rows[row].1 == leaf));
        let (mut labels, mut table) = (vec![Labels::ZERO; residuals.len()], [0; LABELS]);
        for leaf in 0..3 {
            labels.iter_mut().zip(&masks[leaf]).for_each(|(labels, rows)| simd.set_labels(labels, rows, leaf as u8));
            table[leaf] = shifts[leaf];
        }
        let sums = simd.vectorize(|| {
            shift_rows(simd, &mut residuals, &masks[3], shifts[3] - shifts[0]);
            short_pass(
                simd,
                &mut residuals,
                rows.len(),
                [(&labels, &simd.table(&table))],
                masks.each_ref().map(|mask| &mask[..]),
            )
        });
        (residuals.iter().flat_map(|block| block.0).take(rows.len()).collect(), sums.into())
    }
}

impl PassCase {
    fn check(&self) {
        let sum = |leaf| {
            let counted = self.rows.iter().filter(|row| row.1 == leaf);
            counted.map(|row| i64::from(row.0)).sum()
        };
        let expected = (self.rows.iter().map(|row| row.0).collect(), (0..4).map(sum).collect());
        for kernel in Kernel::available() {
            assert!(kernel.dispatch(self) == expected, "{} differs", kernel.name());
            assert!(kernel.dispatch(Short(self)) == expected, "{} differs in a short pass", kernel.name());
        }
    }
}

/// Each row's label, and a value for each label.
struct Lookup(Vec<u8>, [i32; LABELS]);

impl WithSimd for &Lookup {
    type Output = ();

    fn run<S: Simd>(self, simd: S) {
        let label_of = |row: usize| self.0[row] % S::MAX_LOOKUP as u8;
        let mut labels = vec![Labels([0x5a; BLOCK / 2]); 1 + self.0.len().div_ceil(BLOCK)];
        for label in 0..LABELS as u8 {
            let rows = Bits::collect(self.0.len(), |row| label_of(row) == label);
            labels[1..].iter_mut().zip(&rows).for_each(|(labels, rows)| simd.set_labels(labels, rows, label));
        }
        let (mut residuals, mut pass) = (Values::collect(&vec![7; self.0.len()]), Pass::new());
        pass.lookups.extend([(1, self.1), (1, self.1)]);
        simd.vectorize(|| pass.run(simd, &mut residuals, &[], &labels));
        for (row, residual) in residuals.iter().flat_map(|block| block.0).enumerate().take(self.0.len()) {
            assert_eq!(residual, 7 + 2 * self.1[usize::from(label_of(row))], "row {row}");
        }
    }
}

struct Split(Bins, Rule);

impl WithSimd for &Split {
    type Output = Bits;

    fn run<S: Simd>(self, simd: S) -> Bits {
        simd.vectorize(|| simd.left_of(&self.0, self.1))
    }
}

fn check_split(bins: Vec<u8>, rule: Rule, goes_left: impl Fn(u8) -> bool) {
    let expected = Bits::collect(BLOCK, |row| goes_left(bins[row]))[0];
    let split = Split(bins.try_into().unwrap(), rule);
    for kernel in Kernel::available() {
        assert_eq!(kernel.dispatch(&split), expected, "{}", kernel.name());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn passes_match_plain_code(
        rows in vec((prop_oneof![Just(LARGEST), Just(-LARGEST), -LARGEST..LARGEST], 0..4_usize), 1..2500),
        shifts in prop::array::uniform4(-LARGEST..LARGEST),
    ) {
        PassCase { rows, shifts }.check();
    }

    #[test]
    fn lookups_match_plain_code(labels in vec(0..16_u8, 1..700), values in prop::array::uniform16(-LARGEST..LARGEST)) {
        let lookup = Lookup(labels, values);
        Kernel::available().into_iter().for_each(|kernel| kernel.dispatch(&lookup));
    }

    #[test]
    fn thresholds_match_plain_code(bins in vec(any::<u8>(), BLOCK), cut in 0..255_u8, missing_left: bool) {
        let rule = Rule::Threshold { cut, missing_left };
        check_split(bins, rule, |bin| if bin == 255 { missing_left } else { bin <= cut });
    }

    #[test]
    fn subsets_match_plain_code(bins in vec(any::<u8>(), BLOCK), levels: u128) {
        check_split(bins, Rule::Subset(levels.to_le_bytes()), |bin| bin < 128 && levels >> bin & 1 == 1);
    }
}

#[test]
fn sums_survive_every_residual_at_the_limit() {
    for residual in [LARGEST, -LARGEST] {
        for count in [1, 63, 65, 1023, 1024, 1025, 5003] {
            PassCase { rows: vec![(residual, 1); count], shifts: [7, -9, 0, 1] }.check();
        }
    }
}
