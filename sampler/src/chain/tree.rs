//! One tree's shape. It knows rows only as the names of masks.

use super::masks::Mask;
use crate::rule::{Region, Rule};

const NONE: u32 = u32::MAX;

/// What an internal node remembers.
#[derive(Clone, Copy)]
pub(crate) struct Split {
    pub(crate) variable: u32,
    pub(crate) rule: Rule,
    /// The prior of the tree with this split, over the prior with a leaf here.
    pub(crate) prior_odds: f64,
    /// min(1, r) of its birth, in units of 2⁻³².
    pub(crate) acceptance: u64,
}

impl Split {
    pub(crate) const NONE: Self = Self { variable: NONE, rule: Rule::OBSERVED, prior_odds: 0.0, acceptance: 0 };
}

#[derive(Clone, Copy)]
pub(crate) struct Node {
    parent: u32,
    /// The right child follows it. `NONE` in a leaf.
    left: u32,
    /// A leaf's place in `Tree::leaves`.
    leaf: u32,
    pub(crate) depth: u32,
    /// Has the `mark` of each variable that an ancestor splits.
    above: u64,
    /// Meaningless in a leaf.
    pub(crate) split: Split,
}

#[derive(Clone, Copy)]
pub(crate) struct Leaf {
    pub(crate) node: u32,
    /// Training rows.
    pub(crate) count: u32,
    pub(crate) value: i32,
    pub(crate) mask: Mask,
    /// The residuals of its training rows, as of this step.
    pub(crate) sum: i64,
}

pub(crate) struct Tree {
    /// Its place in the forest.
    pub(crate) number: usize,
    pub(crate) nodes: Vec<Node>,
    pub(crate) leaves: Vec<Leaf>,
    /// Nodes whose children are both leaves.
    pub(crate) prunable: Vec<u32>,
    /// The first of each unused pair of nodes.
    spare: Vec<u32>,
}

/// A node as a walk from the root meets it.
pub(crate) enum Visit<'a> {
    Split(&'a Split),
    Leaf(i32),
}

#[inline(always)]
fn mark(variable: u32) -> u64 {
    1 << (variable % 64)
}

impl Tree {
    /// A lone leaf, whose mask has the tree's number.
    pub(crate) fn stump(number: usize, count: u32) -> Self {
        let mut tree = Self {
            number,
            nodes: Vec::with_capacity(7),
            leaves: Vec::with_capacity(4),
            prunable: Vec::with_capacity(4),
            spare: Vec::with_capacity(4),
        };
        tree.nodes.push(Node { parent: NONE, left: NONE, leaf: 0, depth: 0, above: 0, split: Split::NONE });
        tree.leaves.push(Leaf { node: 0, count, value: 0, mask: Mask(number), sum: 0 });
        tree
    }

    /// False only if no ancestor of `node` splits `variable`.
    #[inline(always)]
    pub(crate) fn may_narrow(&self, node: u32, variable: u32) -> bool {
        self.nodes[node as usize].above & mark(variable) != 0
    }

    /// Narrows a variable's `region` to what the ancestors of `node` leave.
    #[inline(always)]
    pub(crate) fn region(&self, mut node: u32, variable: u32, mut region: Region) -> Region {
        while node != 0 {
            let parent_index = self.nodes[node as usize].parent;
            let parent = &self.nodes[parent_index as usize];
            if parent.split.variable == variable {
                region = region.narrow(parent.split.rule, parent.left == node);
            }
            node = parent_index;
        }
        region
    }

    /// The place in `prunable` of the parent of a leaf's `node`.
    #[inline(always)]
    fn prunable_parent(&self, node: u32) -> Option<usize> {
        let parent = self.nodes[node as usize].parent;
        self.prunable.iter().position(|&prunable| prunable == parent)
    }

    #[inline(always)]
    fn sibling_is_leaf(&self, node: u32) -> bool {
        // Children are the pairs (1, 2), (3, 4) and so on, and the root has no sibling.
        self.nodes.get((node.wrapping_sub(1) ^ 1).wrapping_add(1) as usize).is_some_and(|sibling| sibling.left == NONE)
    }

    /// How many nodes would be prunable after a birth at `node`.
    #[inline(always)]
    pub(crate) fn prunable_after_birth(&self, node: u32) -> usize {
        self.prunable.len() + 1 - usize::from(self.sibling_is_leaf(node))
    }

    /// The place in `leaves` of a node that is one.
    #[inline(always)]
    pub(crate) fn leaf_of(&self, node: u32) -> usize {
        self.nodes[node as usize].leaf as usize
    }

    /// The places in `leaves` of a prunable node's children.
    #[inline(always)]
    pub(crate) fn child_leaves(&self, node: u32) -> [usize; 2] {
        let left = self.nodes[node as usize].left as usize;
        [self.nodes[left].leaf as usize, self.nodes[left + 1].leaf as usize]
    }

    /// Splits a leaf. It becomes the right child, less the rows of `left`.
    #[inline(always)]
    pub(crate) fn grow(&mut self, leaf: usize, split: Split, left: Leaf) {
        let parent = self.leaves[leaf].node;
        match self.prunable_parent(parent) {
            Some(place) => self.prunable[place] = parent,
            None => self.prunable.push(parent),
        }
        let Node { depth, above, .. } = self.nodes[parent as usize];
        let (depth, above) = (depth + 1, above | mark(split.variable));
        let child = Node { parent, left: NONE, leaf: leaf as u32, depth, above, split };
        let first = self.spare.pop().unwrap_or_else(|| {
            self.nodes.extend([child; 2]);
            self.nodes.len() as u32 - 2
        });
        self.nodes[first as usize] = Node { leaf: self.leaves.len() as u32, ..child };
        self.nodes[first as usize + 1] = child;
        self.nodes[parent as usize].left = first;
        self.nodes[parent as usize].split = split;

        let right = &mut self.leaves[leaf];
        right.node = first + 1;
        right.count -= left.count;
        right.sum -= left.sum;
        self.leaves.push(Leaf { node: first, ..left });
    }

    /// Turns `prunable[place]` into a leaf with the value and the mask of its right child.
    #[inline(always)]
    pub(crate) fn prune(&mut self, place: usize, moved_sum: i64) {
        let node = self.prunable.swap_remove(place);
        let [left, right] = self.child_leaves(node);
        self.leaves[right].node = node;
        self.leaves[right].count += self.leaves[left].count;
        self.leaves[right].sum += moved_sum;

        let pruned = &mut self.nodes[node as usize];
        self.spare.push(pruned.left);
        (pruned.left, pruned.leaf) = (NONE, right as u32);
        let parent = pruned.parent;
        if self.sibling_is_leaf(node) {
            self.prunable.push(parent);
        }
        self.leaves.swap_remove(left);
        if let Some(moved) = self.leaves.get(left) {
            self.nodes[moved.node as usize].leaf = left as u32;
        }
    }

    /// Visits each node with its depth: a node, then its left branch, then its right.
    pub(crate) fn walk(&self, visit: &mut impl FnMut(usize, Visit)) {
        self.walk_from(0, visit);
    }

    fn walk_from(&self, index: u32, visit: &mut impl FnMut(usize, Visit)) {
        let node = &self.nodes[index as usize];
        if node.left == NONE {
            visit(node.depth as usize, Visit::Leaf(self.leaves[node.leaf as usize].value));
        } else {
            visit(node.depth as usize, Visit::Split(&node.split));
            self.walk_from(node.left, visit);
            self.walk_from(node.left + 1, visit);
        }
    }
}
