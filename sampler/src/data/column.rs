use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, require};
use crate::kernel::{BLOCK, Bins};
pub use crate::rule::MISSING;
use crate::rule::Region;

/// The most levels that a categorical column may have.
pub const MAX_LEVELS: usize = 128;

/// The bins of a [dosage](Column::into_dosage) are this many to a copy.
#[doc(hidden)]
pub const STEPS_PER_COPY: u8 = 20;

/// The largest magnitude of a bin's position.
pub(crate) const MAX_POSITION: i16 = 2047;

/// With no more bins, a vector pass for each is quicker than counts that wait on each other.
const FEW_BINS: usize = 8;

/// A predictor's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Ordered, with more than two values.
    Continuous,
    /// Two values.
    Binary,
    /// Unordered levels.
    Categorical,
}

/// One predictor, binned into a byte for each row.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    kind: Kind,
    /// Shared, as every step on a wide table takes a copy of the columns that it sees.
    blocks: Arc<[Bins]>,
    rows: usize,
    positions: Arc<[i16]>,
    has_missing: bool,
    is_dosage: bool,
    weight: f64,
}

impl Column {
    /// Rebuilds a column from its [`bins`](Self::bins) and [`positions`](Self::positions).
    pub fn from_parts(kind: Kind, bins: &[u8], positions: Vec<i16>) -> Result<Self, Error> {
        let ordered = kind != Kind::Categorical;
        let most_bins = if ordered { usize::from(MISSING) } else { MAX_LEVELS };
        require((1..=most_bins).contains(&positions.len()), "a column has too many bins, or none")?;
        require(
            positions.iter().all(|p| (-MAX_POSITION..=MAX_POSITION).contains(p)),
            "a bin's position is out of range",
        )?;
        // Adding one wraps MISSING round to zero, and keeps the loop free of branches.
        let highest = bins.iter().map(|bin| bin.wrapping_add(u8::from(ordered))).max().unwrap_or(0);
        require(
            usize::from(highest) < positions.len() + usize::from(ordered),
            "a row is in a bin that does not exist",
        )?;
        Ok(Self::assemble(kind, bins, positions))
    }

    /// A categorical column whose rows hold codes below `levels`.
    pub fn categorical(codes: &[u8], levels: usize) -> Result<Self, Error> {
        Self::from_parts(Kind::Categorical, codes, vec![0; levels.min(MAX_LEVELS + 1)])
    }

    pub(super) fn assemble(kind: Kind, bins: &[u8], positions: Vec<i16>) -> Self {
        let mut blocks = vec![[0; BLOCK]; bins.len().div_ceil(BLOCK)];
        blocks.as_flattened_mut()[..bins.len()].copy_from_slice(bins);
        Self {
            kind,
            blocks: blocks.into(),
            rows: bins.len(),
            positions: positions.into(),
            has_missing: bins.contains(&MISSING),
            is_dosage: false,
            weight: 1.0,
        }
    }

    /// Whether it is a clone of `other`, which is quicker to see than whether they are equal.
    pub(super) fn is_copy_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.blocks, &other.blocks)
            && (self.kind, self.is_dosage, self.weight, &self.positions)
                == (other.kind, other.is_dosage, other.weight, &other.positions)
    }

    /// These rows of it.
    #[doc(hidden)]
    pub fn of_rows(&self, rows: &[usize]) -> Self {
        let (bins, mut blocks) = (self.bins(), vec![[0; BLOCK]; rows.len().div_ceil(BLOCK)]);
        blocks.as_flattened_mut().iter_mut().zip(rows).for_each(|(bin, &row)| *bin = bins[row]);
        let has_missing = self.has_missing && blocks.as_flattened().contains(&MISSING);
        let (kind, positions, is_dosage) = (self.kind, self.positions.clone(), self.is_dosage);
        Self { kind, blocks: blocks.into(), rows: rows.len(), positions, has_missing, is_dosage, weight: self.weight }
    }

    /// Says that its bins are even steps from 0 to 2 expected copies of an allele. Most rows lie near a whole number, and
    /// their ranks there are noise.
    #[doc(hidden)]
    pub fn into_dosage(self) -> Result<Self, Error> {
        let has_steps = self.kind == Kind::Continuous && self.positions.len() == usize::from(2 * STEPS_PER_COPY + 1);
        require(has_steps, "a dosage has other bins than its steps")?;
        Ok(Self { is_dosage: true, ..self })
    }

    #[doc(hidden)]
    pub fn is_dosage(&self) -> bool {
        self.is_dosage
    }

    /// Makes rules choose this column `weight` times as often, before seeing the data.
    pub fn with_weight(mut self, weight: f64) -> Result<Self, Error> {
        require((1e-6..=1e6).contains(&weight), "a split weight must be between 1e-6 and 1e6")?;
        self.weight = weight;
        Ok(self)
    }

    /// The predictor's type.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Each row's bin.
    pub fn bins(&self) -> &[u8] {
        &self.blocks.as_flattened()[..self.rows]
    }

    /// Each bin's mean value, centred and scaled to integers. Zeros for a category.
    pub fn positions(&self) -> &[i16] {
        &self.positions
    }

    /// The split weight.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The rows in each bin.
    #[doc(hidden)]
    pub fn counts(&self) -> [u32; 256] {
        let mut counts = [0; 256];
        if self.positions.len() > FEW_BINS {
            self.bins().iter().for_each(|&bin| counts[usize::from(bin)] += 1);
            return counts;
        }
        for bin in (0..self.positions.len() as u8).chain(self.has_missing.then_some(MISSING)) {
            let count = |some: &[u8]| u32::from(some.iter().map(|&own| u8::from(own == bin)).sum::<u8>());
            counts[usize::from(bin)] = self.bins().chunks(192).map(count).sum();
        }
        counts
    }

    /// The bins that have rows, each with its share of them.
    #[doc(hidden)]
    pub fn occupied(&self) -> Vec<(u8, f64)> {
        self.shares_of(&self.counts())
    }

    /// The same, from its `counts`.
    #[doc(hidden)]
    pub fn shares_of(&self, counts: &[u32; 256]) -> Vec<(u8, f64)> {
        let bins = (0..self.positions.len() as u8).chain([MISSING]).filter(|&bin| counts[usize::from(bin)] > 0);
        let mut shares = Vec::with_capacity(self.positions.len() + 1);
        bins.for_each(|bin| shares.push((bin, f64::from(counts[usize::from(bin)]) / self.rows as f64)));
        shares
    }

    pub(crate) fn blocks(&self) -> &[Bins] {
        &self.blocks
    }

    #[doc(hidden)]
    pub fn has_missing(&self) -> bool {
        self.has_missing
    }

    /// All that a root may split.
    pub(crate) fn region(&self) -> Region {
        let bins = self.positions.len();
        match self.kind {
            Kind::Categorical => Region::Levels(u128::MAX >> (MAX_LEVELS - bins)),
            _ => Region::Ordered { low: 0, high: (bins - 1) as u8, missing: self.has_missing },
        }
    }
}
