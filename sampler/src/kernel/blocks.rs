//! Rows are stored in padded blocks, so kernels have no ragged ends.

/// Sixteen AVX-512 vectors, which stay in registers while every mask is applied to them.
pub(crate) const BLOCK: usize = 256;

/// A block of one binned column.
pub(crate) type Bins = [u8; BLOCK];

/// A block of fixed-point numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub(crate) struct Values(pub(crate) [i32; BLOCK]);

impl Values {
    pub(crate) const ZERO: Self = Self([0; BLOCK]);

    /// Pads `values` with zeros.
    pub(crate) fn collect(values: &[i32]) -> Vec<Self> {
        let pad = |chunk: &[i32]| {
            let mut block = Self::ZERO;
            block.0[..chunk.len()].copy_from_slice(chunk);
            block
        };
        values.chunks(BLOCK).map(pad).collect()
    }
}

/// A set of a block's rows. Row `r` is bit `r % 8` of byte `r / 8`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(32))]
pub(crate) struct Bits(pub(crate) [u8; BLOCK / 8]);

impl Bits {
    pub(crate) const ALL: Self = Self([u8::MAX; BLOCK / 8]);

    /// The rows below `rows` that are members.
    pub(crate) fn collect(rows: usize, mut is_member: impl FnMut(usize) -> bool) -> Vec<Self> {
        let mut blocks = vec![Self::default(); rows.div_ceil(BLOCK)];
        for row in 0..rows {
            blocks[row / BLOCK].0[row % BLOCK / 8] |= u8::from(is_member(row)) << (row % 8);
        }
        blocks
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize) -> bool {
        self.0[row / 8] >> (row % 8) & 1 == 1
    }

    #[inline(always)]
    fn word(&self, index: usize) -> u64 {
        u64::from_le_bytes(self.0.as_chunks().0[index])
    }

    #[inline(always)]
    fn combine(&self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        let mut combined = Self::default();
        for (index, bytes) in combined.0.as_chunks_mut().0.iter_mut().enumerate() {
            *bytes = operation(self.word(index), other.word(index)).to_le_bytes();
        }
        combined
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> u32 {
        self.word(0).count_ones() + self.word(1).count_ones() + self.word(2).count_ones() + self.word(3).count_ones()
    }

    /// How many rows are in both sets. Each word of a block has a count of its own, which keeps the work in vectors.
    #[inline(always)]
    pub(crate) fn shared(one: &[Self], other: &[Self]) -> u64 {
        let mut counts = [0; BLOCK / 64];
        for (one, other) in one.iter().zip(other) {
            for (index, count) in counts.iter_mut().enumerate() {
                *count += u64::from((one.word(index) & other.word(index)).count_ones());
            }
        }
        counts.iter().sum()
    }

    #[inline(always)]
    pub(crate) fn and(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a & b)
    }

    #[inline(always)]
    pub(crate) fn xor(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a ^ b)
    }
}

/// How many labels there are.
pub(crate) const LABELS: usize = 16;

/// A label for each of a block's rows. Row `r` has the low half of byte `r / 2` if it is even, and the high half if odd,
/// unless a kernel's `set_labels` keeps an order of its own.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Labels(pub(crate) [u8; BLOCK / 2]);

impl Labels {
    pub(crate) const ZERO: Self = Self([0; BLOCK / 2]);

    #[inline(always)]
    pub(crate) fn set(&mut self, rows: &Bits, label: u8) {
        for (word, &rows) in self.0.as_chunks_mut().0.iter_mut().zip(&rows.0) {
            // Moves bit i to bit 4i.
            let mut ones = u32::from(rows);
            ones = (ones | ones << 12) & 0x000f_000f;
            ones = (ones | ones << 6) & 0x0303_0303;
            ones = (ones | ones << 3) & 0x1111_1111;
            *word = ((u32::from_le_bytes(*word) & !(ones * 15)) | (ones * u32::from(label))).to_le_bytes();
        }
    }
}
