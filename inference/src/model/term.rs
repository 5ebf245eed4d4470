//! The parts that a smooth model is a sum of.

use serde::{Deserialize, Serialize};

use crate::{Error, require};

const UNUSED: u32 = u32::MAX;
pub(super) const BANDS: u8 = 3;

/// One variable's own effect, or the joint effect of two or three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Term {
    places: [u32; 3],
    grain: Grain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
enum Grain {
    Usual,
    Line,
    /// A band of finer features, counted from 0.
    Fine(u8),
    /// One for each value of a number that may be a label, or of a strong category.
    Levels,
}

impl Term {
    /// From one to three different variables, in any order.
    pub fn new(variables: &[u32]) -> Result<Self, Error> {
        let term = (1..=3).contains(&variables.len()).then(|| Self::of(variables));
        let term = term.filter(|term| term.variables().len() == variables.len());
        require(term.is_some(), "a term must have one to three different variables")?;
        Ok(term.unwrap_or(Self::main(0)))
    }

    /// One variable's own effect, as a curve.
    pub fn main(variable: u32) -> Self {
        Self::of(&[variable])
    }

    /// The same as a straight line.
    pub fn line(variable: u32) -> Self {
        Self { grain: Grain::Line, ..Self::main(variable) }
    }

    /// What a curve or a pair is too smooth for, such as the seasons in a date, band by band. No other term has any.
    pub(crate) fn details(self) -> impl Iterator<Item = Self> {
        let bands = if self.grain == Grain::Usual && self.variables().len() < 3 { BANDS } else { 0 };
        (0..bands).map(move |band| Self { grain: Grain::Fine(band), ..self })
    }

    pub(crate) fn levels(variable: u32) -> Self {
        Self { grain: Grain::Levels, ..Self::main(variable) }
    }

    /// A variable that is named twice counts once.
    pub(crate) fn of(variables: &[u32]) -> Self {
        let mut places = [UNUSED; 3];
        for (place, &variable) in variables.iter().enumerate() {
            places[place] = if variables[..place].contains(&variable) { UNUSED } else { variable };
        }
        places.sort_unstable();
        Self { places, grain: Grain::Usual }
    }

    /// In rising order.
    pub fn variables(&self) -> &[u32] {
        &self.places[..self.places.partition_point(|&variable| variable != UNUSED)]
    }

    pub(crate) fn is_line(&self) -> bool {
        self.grain == Grain::Line
    }

    pub(crate) fn is_detail(&self) -> bool {
        self.band().is_some() || self.is_levels()
    }

    /// Whether it has a level of its own for each value.
    pub fn is_levels(&self) -> bool {
        self.grain == Grain::Levels
    }

    /// Whether it is tried only where a search has found it.
    pub(crate) fn is_elaborate(&self) -> bool {
        self.is_joint() || self.is_detail()
    }

    /// Whether it is the product of two variables, and no detail of that.
    pub(crate) fn is_pair(&self) -> bool {
        self.variables().len() == 2 && !self.is_detail()
    }

    pub(crate) fn band(&self) -> Option<u8> {
        if let Grain::Fine(band) = self.grain { Some(band) } else { None }
    }

    pub fn is_joint(&self) -> bool {
        self.variables().len() > 1
    }

    /// Whether one that came from a peer could have been made here, for a table of this width.
    pub(crate) fn is_sound(&self, width: usize) -> bool {
        let exists = self.variables().last().is_some_and(|&last| (last as usize) < width);
        let most = match self.grain {
            Grain::Usual => 3,
            Grain::Line | Grain::Levels => 1,
            Grain::Fine(..BANDS) => 2,
            Grain::Fine(_) => 0,
        };
        exists && Self::of(&self.places).places == self.places && self.variables().len() <= most
    }

    pub(crate) fn has(&self, variable: u32) -> bool {
        self.variables().contains(&variable)
    }

    pub(crate) fn replace(self, old: u32, new: u32) -> Self {
        Self { grain: self.grain, ..Self::of(&self.places.map(|own| if own == old { new } else { own })) }
    }
}

/// The model that tests go by: the terms, and the own effect of each variable of a product. A detail brings its whole
/// curve or pair, as a band that is too faint to earn a place can still lend a proxy credit.
pub(crate) fn filled_out(terms: &[Term]) -> Vec<Term> {
    let mains = variables_of(terms.iter().filter(|term| term.is_elaborate())).into_iter().map(Term::main);
    let details = detailed(terms).into_iter().flat_map(|term| term.details().chain([term]));
    distinct(terms.iter().copied().chain(mains).chain(details))
}

/// The curves and pairs that any of `terms` is a band of.
pub(crate) fn detailed(terms: &[Term]) -> Vec<Term> {
    distinct(terms.iter().filter(|term| term.band().is_some()).map(|term| Term::of(term.variables())))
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
