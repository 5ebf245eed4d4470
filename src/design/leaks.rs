//! Notices a predictor that all but repeats the response, as a second copy of it in a joined file does.

use std::collections::HashMap;

use crate::family::Observed;
use crate::input::Meaning;
use crate::wording::{listed, quoted};

/// Only the start of a large table is examined.
const ROWS: usize = 2000;
const FEWEST_PAIRS: usize = 20;
/// A copy may differ in this share of what is compared.
const SLIPS: f64 = 0.02;
const FEW_VALUES: usize = 10;

#[derive(Default)]
pub(super) struct Leaks {
    /// Rows whose responses are close but not equal, the lower first. A good predictor does not get these right.
    neighbours: Vec<[usize; 2]>,
    /// Each row's class or event, if the response has few values.
    classes: Vec<u64>,
    pub(super) found: Vec<String>,
}

fn counts(values: impl Iterator<Item = u64>) -> HashMap<u64, usize> {
    let mut counts = HashMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts
}

impl Leaks {
    pub(super) fn new(observed: &Observed) -> Self {
        let values = &observed.values[..observed.values.len().min(ROWS)];
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let pairs = order.iter().zip(&order[values.len().div_ceil(50)..]).map(|(&low, &high)| [low, high]);
        let mut leaks = Self { classes: values.iter().map(|value| value.to_bits()).collect(), ..Self::default() };
        if counts(leaks.classes.iter().copied()).len() > FEW_VALUES {
            leaks.neighbours = pairs.filter(|&[low, high]| values[low] < values[high]).collect();
            leaks.classes = observed.events.iter().take(ROWS).map(|&event| event.into()).collect();
        }
        leaks
    }

    pub(super) fn is_copy(&self, meaning: &Meaning) -> bool {
        match meaning {
            Meaning::Numbers(values) => {
                self.follows(values) || self.tells_the_class(values.iter().map(|x| (!x.is_nan()).then(|| x.to_bits())))
            }
            Meaning::Levels(levels) => self.tells_the_class(levels.codes.iter().map(|code| code.map(u64::from))),
            Meaning::Unusable(_) => false,
        }
    }

    fn follows(&self, values: &[f64]) -> bool {
        let steps = self.neighbours.iter().map(|&[low, high]| values[high] - values[low]).filter(|step| !step.is_nan());
        let (all, up, down) = steps.fold((0, 0, 0), |(all, up, down), step| {
            (all + 1, up + usize::from(step > 0.0), down + usize::from(step < 0.0))
        });
        all >= FEWEST_PAIRS && up.max(down) as f64 >= (1.0 - SLIPS) * all as f64
    }

    /// Whether a column of few values leaves hardly any of the doubt that there is without it.
    fn tells_the_class(&self, values: impl Iterator<Item = Option<u64>>) -> bool {
        let mut groups: Vec<(u64, Vec<u64>)> = Vec::new();
        for (value, &class) in values.zip(&self.classes).filter_map(|(value, class)| Some((value?, class))) {
            match groups.iter().position(|group| group.0 == value) {
                Some(place) => groups[place].1.push(class),
                None if groups.len() == FEW_VALUES => return false,
                None => groups.push((value, vec![class])),
            }
        }
        let misses = |mut classes: Vec<u64>| {
            classes.sort_unstable();
            classes.len() - classes.chunk_by(|a, b| a == b).map(<[u64]>::len).max().unwrap_or(0)
        };
        let without = misses(groups.iter().flat_map(|group| &group.1).copied().collect());
        let with: usize = groups.into_iter().map(|group| misses(group.1)).sum();
        2 * without >= FEWEST_PAIRS && with as f64 <= SLIPS * without as f64
    }

    pub(super) fn warning(&self) -> Option<String> {
        (!self.found.is_empty()).then(|| {
            format!(
                "the response is all but repeated by {}. That is no finding, and hides the other predictors; unless it was \
                 known beforehand, pass --exclude {}",
                listed(self.found.iter().map(|name| quoted(name)), 5),
                quoted(&self.found.join(","))
            )
        })
    }
}
