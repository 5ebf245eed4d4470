//! The parts that a smooth model is a sum of.

use crate::{Error, require};

const UNUSED: u32 = u32::MAX;

/// One variable's own effect, or the joint effect of two or three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term([u32; 3]);

impl Term {
    /// From one to three different variables, in any order.
    pub fn new(variables: &[u32]) -> Result<Self, Error> {
        let term = (1..=3).contains(&variables.len()).then(|| Self::of(variables));
        let term = term.filter(|term| term.variables().len() == variables.len());
        require(term.is_some(), "a term must have one to three different variables")?;
        Ok(term.unwrap_or(Self::main(0)))
    }

    /// One variable's own effect.
    pub fn main(variable: u32) -> Self {
        Self([variable, UNUSED, UNUSED])
    }

    /// A variable that is named twice counts once.
    pub(crate) fn of(variables: &[u32]) -> Self {
        let mut places = [UNUSED; 3];
        for (place, &variable) in variables.iter().enumerate() {
            places[place] = if variables[..place].contains(&variable) { UNUSED } else { variable };
        }
        places.sort_unstable();
        Self(places)
    }

    /// In rising order.
    pub fn variables(&self) -> &[u32] {
        &self.0[..self.0.partition_point(|&variable| variable != UNUSED)]
    }

    pub(crate) fn has(&self, variable: u32) -> bool {
        self.variables().contains(&variable)
    }

    pub(crate) fn replace(self, old: u32, new: u32) -> Self {
        self.renamed(|variable| if variable == old { new } else { variable })
    }

    pub(crate) fn renamed(self, rename: impl Fn(u32) -> u32) -> Self {
        Self::of(&self.0.map(|variable| if variable == UNUSED { UNUSED } else { rename(variable) }))
    }
}

/// The variables of any of `terms`, in rising order.
pub fn variables_of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<u32> {
    let mut variables: Vec<u32> = terms.into_iter().flat_map(Term::variables).copied().collect();
    variables.sort_unstable();
    variables.dedup();
    variables
}

/// Each term once, in the order of first appearance.
pub(crate) fn distinct(terms: impl IntoIterator<Item = Term>) -> Vec<Term> {
    let mut seen = std::collections::HashSet::new();
    terms.into_iter().filter(|&term| seen.insert(term)).collect()
}
