//! The prior on split rules. Births propose from it, so that it cancels in the Metropolis ratio.

use super::tree::{Split, Tree};
use super::urn::Urn;
use super::usage::Used;
use super::weights::SplitWeights;
use crate::data::Column;
use crate::kernel::{Bins, Simd};
use crate::math::stream::Stream;
use crate::rule::{Region, Rule};
use crate::settings::Settings;

/// No node this deep splits. Under the default prior, trees never come near it.
pub(crate) const MAX_DEPTH: usize = 64;

/// One rule in this many, on a column with missing values, splits on missingness alone.
const MISSINGNESS_ODDS: usize = 4;

/// A cut moves by up to two to the power of a random number below this.
const NUDGE_SCALES: usize = 6;

pub(crate) struct Variable<'a> {
    pub(crate) bins: &'a [Bins],
    region: Region,
}

/// A way to choose variables that needs no weight for each.
pub(crate) enum Bias {
    /// These get half of the proposals.
    Hints(Vec<u32>),
    Urn(Urn),
}

impl Bias {
    #[inline(never)]
    fn choose<S: Simd>(&self, weights: &SplitWeights, used: &[Used], stream: &mut Stream<S>) -> u32 {
        match self {
            Self::Hints(hints) => match hints.get(stream.below(2 * hints.len())) {
                Some(&variable) => variable,
                None => weights.choose(stream.word()),
            },
            Self::Urn(urn) => urn.choose(used, stream),
        }
    }
}

pub(crate) struct RulePrior<'a> {
    pub(crate) variables: Vec<Variable<'a>>,
    pub(crate) weights: SplitWeights,
    pub(crate) bias: Option<Bias>,
    splittable: usize,
    /// At each depth, the odds of splitting and the probability of not splitting.
    by_depth: [(f64, f64); MAX_DEPTH + 1],
}

impl<'a> RulePrior<'a> {
    pub(crate) fn new(columns: &[&'a Column], weights: SplitWeights, settings: &Settings) -> Self {
        let variables: Vec<_> =
            columns.iter().map(|column| Variable { bins: column.blocks(), region: column.region() }).collect();
        let by_depth = std::array::from_fn(|depth| {
            let splits = settings.split_base * libm::pow(1.0 + depth as f64, -settings.split_power);
            if depth < MAX_DEPTH { (splits / (1.0 - splits), 1.0 - splits) } else { (0.0, 1.0) }
        });
        let splittable = variables.iter().filter(|variable| variable.region.can_split()).count();
        Self { variables, weights, bias: None, splittable, by_depth }
    }

    #[inline(always)]
    pub(crate) fn draw_variable<S: Simd>(&self, used: &[Used], stream: &mut Stream<S>) -> u32 {
        match &self.bias {
            None => self.weights.choose(stream.word()),
            Some(bias) => bias.choose(&self.weights, used, stream),
        }
    }

    /// What `draw_rule` would draw, if `variable` is plainly an ordered column that is whole at `node`.
    #[inline(always)]
    pub(crate) fn draw_plain_cut<S: Simd>(
        &self,
        tree: &Tree,
        node: u32,
        variable: u32,
        stream: &mut Stream<S>,
    ) -> Option<u8> {
        match self.variables[variable as usize].region {
            Region::Ordered { low, high, missing: false } if low < high && !tree.may_narrow(node, variable) => {
                Some(draw_cut(low, high, stream))
            }
            _ => None,
        }
    }

    /// A rule for `node`, or `None` if `variable` has no cut left there.
    #[inline(never)]
    pub(crate) fn draw_rule<S: Simd>(
        &self,
        tree: &Tree,
        node: u32,
        variable: u32,
        stream: &mut Stream<S>,
    ) -> Option<Rule> {
        let region = tree.region(node, variable, self.variables[variable as usize].region);
        region.can_split().then(|| draw_within(region, stream))
    }

    /// A rule like `split`'s and as likely, from which that would be drawn as often. `None` if the draw is no such rule.
    #[inline(never)]
    pub(crate) fn draw_nearby<S: Simd>(
        &self,
        tree: &Tree,
        node: u32,
        split: &Split,
        stream: &mut Stream<S>,
    ) -> Option<Rule> {
        match (tree.region(node, split.variable, self.variables[split.variable as usize].region), split.rule) {
            (Region::Ordered { low, high, .. }, Rule::Threshold { cut, missing_left }) if cut < high => {
                let longest = 1 << stream.below(NUDGE_SCALES);
                let step = 1 + stream.below(longest) as u8;
                let cut = if stream.below(2) == 0 { cut.checked_add(step) } else { cut.checked_sub(step) }?;
                (low..high).contains(&cut).then_some(Rule::Threshold { cut, missing_left })
            }
            (Region::Levels(levels), Rule::Subset(subset)) => {
                let others = (0..stream.below(levels.count_ones() as usize)).fold(levels, |left, _| left & (left - 1));
                let subset = u128::from_le_bytes(subset) ^ 1 << others.trailing_zeros();
                (subset != 0 && subset != levels).then_some(Rule::Subset(subset.to_le_bytes()))
            }
            _ => None,
        }
    }

    /// The prior of the tree with `node` split by this rule, over its prior now.
    #[inline(always)]
    pub(crate) fn odds(&self, tree: &Tree, node: u32, variable: u32, rule: Rule) -> f64 {
        let depth = (tree.nodes[node as usize].depth as usize).min(MAX_DEPTH);
        let (odds, child_stops) = (self.by_depth[depth].0, self.by_depth[(depth + 1).min(MAX_DEPTH)].1);
        // Each ancestor can use up one variable at most.
        if self.splittable > depth + 1 {
            return odds * child_stops * child_stops;
        }
        let stops = |left| if self.child_can_split(tree, node, variable, rule, left) { child_stops } else { 1.0 };
        odds * stops(true) * stops(false)
    }

    #[cold]
    fn child_can_split(&self, tree: &Tree, node: u32, split_variable: u32, rule: Rule, left: bool) -> bool {
        (0..).zip(&self.variables).any(|(index, variable)| {
            let region = tree.region(node, index, variable.region);
            if index == split_variable { region.narrow(rule, left) } else { region }.can_split()
        })
    }
}

#[inline(always)]
fn draw_cut<S: Simd>(low: u8, high: u8, stream: &mut Stream<S>) -> u8 {
    low + stream.below(usize::from(high - low)) as u8
}

fn draw_within<S: Simd>(region: Region, stream: &mut Stream<S>) -> Rule {
    match region {
        Region::Ordered { low, high, missing: false } => {
            Rule::Threshold { cut: draw_cut(low, high, stream), missing_left: false }
        }
        Region::Ordered { low, high, .. } if low == high || stream.below(MISSINGNESS_ODDS) == 0 => Rule::OBSERVED,
        Region::Ordered { low, high, .. } => {
            Rule::Threshold { cut: draw_cut(low, high, stream), missing_left: stream.below(2) == 0 }
        }
        Region::Levels(levels) => loop {
            let subset = (0..4).fold(0, |bits, _| bits << 32 | u128::from(stream.word())) & levels;
            if subset != 0 && subset != levels {
                break Rule::Subset(subset.to_le_bytes());
            }
        },
    }
}
