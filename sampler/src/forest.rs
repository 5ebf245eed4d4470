//! The saved trees of every draw, and prediction from them.

use crate::chain::{MAX_DEPTH, Tree, Visit};
use crate::curve::fill_heights;
use crate::data::MISSING;
use crate::error::{Error, require};
use crate::kernel::{BLOCK, Bins, Bits, Kernel, Simd, Values, WithSimd, shift_rows};
use crate::line::Line;
use crate::rule::Rule;

const LEAF: u32 = 0;
const THRESHOLD: u32 = 1;
const SUBSET: u32 = 2;

/// The trees of every draw of one chain, and any lines under them.
#[derive(Clone, Debug, PartialEq)]
pub struct Forest {
    trees: u32,
    offset: f64,
    unit: f64,
    sigmas: Vec<f64>,
    words: Vec<u32>,
    /// Those that `words` ends with.
    lines: Vec<Line>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Leaf(i32),
    Split(u32, Rule),
}

/// Takes one node off the front of `words`.
#[inline(always)]
pub(crate) fn next_node(words: &mut &[u32]) -> Option<Node> {
    let (&[head, value], mut rest) = words.split_first_chunk()?;
    let node = match head.to_le_bytes() {
        _ if head == LEAF => Node::Leaf(value as i32),
        _ if head == SUBSET => {
            let levels: &[u32; 4];
            (levels, rest) = rest.split_first_chunk()?;
            Node::Split(value, Rule::Subset(levels.map(u32::to_le_bytes).as_flattened().try_into().ok()?))
        }
        [kind, cut, side @ (0 | 1), 0] if u32::from(kind) == THRESHOLD && cut < MISSING => {
            Node::Split(value, Rule::Threshold { cut, missing_left: side == 1 })
        }
        _ => return None,
    };
    *words = rest;
    Some(node)
}

impl Forest {
    pub(crate) fn empty(trees: u32, offset: f64, unit: f64) -> Self {
        Self { trees, offset, unit, sigmas: Vec::new(), words: Vec::new(), lines: Vec::new() }
    }

    /// The first tree takes on the `level`.
    pub(crate) fn push_draw(&mut self, trees: &[Tree], mut level: i32, sigma: f64) {
        self.sigmas.push(sigma);
        for tree in trees {
            tree.walk(&mut |_, node| match node {
                Visit::Leaf(value) => self.words.extend([LEAF, (value + level) as u32]),
                Visit::Split(split) => match split.rule {
                    Rule::Threshold { cut, missing_left } => {
                        self.words
                            .extend([THRESHOLD | u32::from(cut) << 8 | u32::from(missing_left) << 16, split.variable]);
                    }
                    Rule::Subset(levels) => {
                        self.words.extend([SUBSET, split.variable]);
                        self.words.extend(levels.as_chunks().0.iter().copied().map(u32::from_le_bytes));
                    }
                },
            });
            level = 0;
        }
    }

    /// Follows the last draw. Each line has a slope for every draw.
    pub(crate) fn add_lines(&mut self, lines: Vec<Line>) {
        lines.iter().for_each(|line| line.write(&mut self.words));
        self.lines = lines;
    }

    pub(crate) fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// Whether it has lines under its trees.
    pub fn has_lines(&self) -> bool {
        !self.lines.is_empty()
    }

    /// Rebuilds a forest from what its accessors return, checking all of it.
    pub fn from_parts(trees: u32, offset: f64, unit: f64, sigmas: Vec<f64>, words: Vec<u32>) -> Result<Self, Error> {
        let sane = |x: f64| x.abs() <= 1e120;
        let scales = sane(offset) && sigmas.iter().chain([&unit]).all(|&scale| scale > 0.0 && sane(scale));
        require(scales && trees > 0 && !sigmas.is_empty(), "a forest has no draws, or impossible scales")?;
        let mut rest = &words[..];
        for _ in 0..u64::from(trees) * sigmas.len() as u64 {
            let mut unfinished = 1;
            while unfinished > 0 {
                match next_node(&mut rest) {
                    Some(Node::Leaf(_)) => unfinished -= 1,
                    Some(Node::Split(..)) if unfinished <= MAX_DEPTH => unfinished += 1,
                    _ => return Err(Error::Invalid("a forest holds a malformed tree".into())),
                }
            }
        }
        let lines = std::iter::from_fn(|| (!rest.is_empty()).then(|| Line::read(&mut rest, sigmas.len())));
        let lines = lines.collect::<Option<_>>();
        let lines = lines
            .ok_or_else(|| Error::Invalid("a forest holds more trees than it declares, or a malformed line".into()))?;
        Ok(Self { trees, offset, unit, sigmas, words, lines })
    }

    /// Trees in each draw.
    pub fn trees(&self) -> u32 {
        self.trees
    }

    /// What is added to the sum of the trees.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// The size of one step of a leaf's integer value.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    /// Each draw's σ, or for events the root of their dispersion.
    pub fn sigmas(&self) -> &[f64] {
        &self.sigmas
    }

    /// Every tree, each node before its left branch and then its right. A leaf is `[0, value]`, a
    /// threshold is `[1 | cut << 8 | missing_left << 16, column]`, and a subset is `[2, column]`
    /// followed by four words of levels that go left.
    ///
    /// Any lines follow the last tree. Each is `[3, column, bins]`, a signed height for that many bins, and the bits of
    /// each draw's slope as an `f32`. It adds the slope times the height of a row's bin, which is 0 for any later bin.
    /// A product starts with `[4, factors]` instead, and has a column, bins and heights for each factor. Each of those
    /// multiplies 2047 by its height over 2047. No saved model has one.
    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// One more than the last column that any tree or line uses.
    pub fn columns_needed(&self) -> usize {
        let mut words = self.words();
        let needs = |node| if let Node::Split(column, _) = node { column as usize + 1 } else { 0 };
        let of_lines = self.lines.iter().flat_map(|line| &line.factors).map(|own| own.column as usize + 1);
        std::iter::from_fn(|| next_node(&mut words)).map(needs).chain(of_lines).max().unwrap_or(0)
    }

    /// For each row of the binned `columns`, the fitted function in every draw. For a binary
    /// response, that is the probit of the positive class, and for events the logarithm of a hazard.
    pub fn predict(&self, columns: &[&[u8]], kernel: Kernel) -> Result<Vec<Vec<f64>>, Error> {
        let mut predictions = Vec::new();
        self.by_blocks(columns, kernel, |rows, draws| {
            predictions.extend((0..rows).map(|row| draws.iter().map(|draw| self.fit(draw, row)).collect()));
        })?;
        Ok(predictions)
    }

    /// The mean of each row's draws.
    #[doc(hidden)]
    pub fn predict_mean(&self, columns: &[&[u8]], kernel: Kernel) -> Result<Vec<f64>, Error> {
        let mut means = Vec::new();
        self.by_blocks(columns, kernel, |rows, draws| {
            let mut sums = [0.0; BLOCK];
            for draw in draws {
                sums.iter_mut().enumerate().for_each(|(row, sum)| *sum += self.fit(draw, row));
            }
            means.extend(sums[..rows].iter().map(|sum| sum / draws.len() as f64));
        })?;
        Ok(means)
    }

    fn fit(&self, (trees, lines): &Sums, row: usize) -> f64 {
        self.offset + self.unit * (f64::from(trees.0[row]) + f64::from(lines[row]))
    }

    /// Shows `visit` each block's number of rows, and its sums in each draw.
    fn by_blocks(&self, columns: &[&[u8]], kernel: Kernel, mut visit: impl FnMut(usize, &[Sums])) -> Result<(), Error> {
        let rows = columns.first().map_or(0, |column| column.len());
        require(columns.iter().all(|column| column.len() == rows), "the columns differ in length")?;
        for start in (0..rows).step_by(BLOCK) {
            let count = BLOCK.min(rows - start);
            let pad = |column: &&[u8]| {
                let mut bins = [0; BLOCK];
                bins[..count].copy_from_slice(&column[start..][..count]);
                bins
            };
            let sums = kernel.dispatch(SumTrees { forest: self, columns: columns.iter().map(pad).collect() });
            visit(count, &sums.ok_or_else(|| Error::Invalid("a forest uses a column that does not exist".into()))?);
        }
        Ok(())
    }
}

/// A draw's sum of trees and sum of lines, over one block of rows.
type Sums = (Values, [f32; BLOCK]);

/// The work of finding those for every draw.
struct SumTrees<'a> {
    forest: &'a Forest,
    columns: Vec<Bins>,
}

impl WithSimd for SumTrees<'_> {
    type Output = Option<Vec<Sums>>;

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        simd.vectorize(
            #[inline(always)]
            || {
                let mut sums = vec![(Values::ZERO, [0.0; BLOCK]); self.forest.sigmas.len()];
                for line in &self.forest.lines {
                    if line.factors.iter().any(|factor| factor.column as usize >= self.columns.len()) {
                        return None;
                    }
                    let mut heights = [0; BLOCK];
                    fill_heights(&line.factors, |column| &self.columns[column as usize], &mut heights);
                    let heights = heights.map(f32::from);
                    for ((_, sums), slope) in sums.iter_mut().zip(&line.slopes) {
                        sums.iter_mut().zip(&heights).for_each(|(sum, height)| *sum += slope * height);
                    }
                }
                let (mut words, mut waiting) = (self.forest.words(), Vec::new());
                for (sum, _) in &mut sums {
                    // The roots wait at the bottom of the stack, under the branches still to visit.
                    waiting.resize(self.forest.trees as usize, Bits::ALL);
                    while let Some(rows) = waiting.pop() {
                        match next_node(&mut words)? {
                            Node::Split(column, rule) => {
                                let left = simd.left_of(self.columns.get(column as usize)?, rule).and(&rows);
                                waiting.extend([rows.xor(&left), left]);
                            }
                            Node::Leaf(value) => shift_rows(simd, std::slice::from_mut(sum), &[rows], value),
                        }
                    }
                }
                Some(sums)
            },
        )
    }
}
