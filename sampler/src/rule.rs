//! Split rules, and the part of a column that a node's ancestors leave to split.

/// The bin of a missing value in an ordered column. In a category, missing is one more level.
pub const MISSING: u8 = u8::MAX;

/// Which bins of a column go to the left child.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Rule {
    /// Bins up to and including `cut`.
    Threshold { cut: u8, missing_left: bool },
    /// A little-endian set of category levels. Bytes, because `u128` would widen every node.
    Subset([u8; 16]),
}

impl Rule {
    pub(crate) const OBSERVED: Self = Self::Threshold { cut: MISSING - 1, missing_left: false };

    #[inline(always)]
    pub(crate) fn goes_left(self, bin: u8) -> bool {
        match self {
            Self::Threshold { cut, missing_left } => bin <= cut || (missing_left && bin == MISSING),
            Self::Subset(levels) => levels.get(usize::from(bin / 8)).is_some_and(|byte| byte >> (bin % 8) & 1 == 1),
        }
    }
}

/// The values of one column that can reach a node.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Region {
    /// Bins `low..=high`, which is empty if only missing values are left.
    Ordered {
        low: u8,
        high: u8,
        missing: bool,
    },
    Levels(u128),
}

impl Region {
    /// What is left on one side of `rule`.
    #[inline(always)]
    pub(crate) fn narrow(self, rule: Rule, left: bool) -> Self {
        match (self, rule) {
            (Self::Ordered { low, high, missing }, Rule::Threshold { cut, missing_left }) => Self::Ordered {
                low: if left { low } else { low.max(cut + 1) },
                high: if left { high.min(cut) } else { high },
                missing: missing && missing_left == left,
            },
            (Self::Levels(levels), Rule::Subset(subset)) => {
                let subset = u128::from_le_bytes(subset);
                Self::Levels(levels & if left { subset } else { !subset })
            }
            _ => self,
        }
    }

    #[inline(always)]
    pub(crate) fn can_split(self) -> bool {
        match self {
            Self::Ordered { low, high, missing } => low < high || (missing && low == high),
            Self::Levels(levels) => levels.count_ones() > 1,
        }
    }
}
