//! Each row's leaf in each tree, as a small number. One look-up then does the work of a masked add for every leaf.

use super::masks::Masks;
use super::tree::Tree;
use crate::kernel::{BLOCK, Labels, Simd};

/// A row's label is its leaf's place in the tree, or zero if the kernel cannot look that up.
pub(crate) struct LeafLabels {
    /// Tree by tree. Empty if they are not kept.
    pub(crate) blocks: Vec<Labels>,
    /// Blocks in a tree.
    stride: usize,
}

impl LeafLabels {
    pub(crate) fn new(trees: usize, rows: usize, are_kept: bool) -> Self {
        let stride = if are_kept { rows.div_ceil(BLOCK) } else { 0 };
        Self { blocks: vec![Labels::ZERO; trees * stride], stride }
    }

    #[inline(always)]
    pub(crate) fn of(&self, tree: usize) -> &[Labels] {
        &self.blocks[tree * self.stride..]
    }

    /// Where the tree's labels start in `blocks`, if they are kept and are quicker than its masks.
    #[inline(always)]
    pub(crate) fn start<S: Simd>(&self, tree: &Tree) -> Option<usize> {
        (self.stride > 0 && tree.leaves.len() >= S::MIN_LOOKUP).then_some(tree.number * self.stride)
    }

    /// Follows a leaf that has new rows or a new place. There may be none in that place.
    #[inline(always)]
    pub(crate) fn update<S: Simd>(&mut self, simd: S, masks: &Masks, tree: &Tree, place: usize) {
        if self.stride > 0
            && let Some(leaf) = tree.leaves.get(place)
        {
            let label = if place < S::MAX_LOOKUP { place as u8 } else { 0 };
            let blocks = &mut self.blocks[tree.number * self.stride..];
            for (labels, rows) in blocks.iter_mut().zip(masks.rows(leaf.mask)) {
                simd.set_labels(labels, rows, label);
            }
        }
    }
}
