//! How a predictor's values map to bins. A model stores this, to bin new rows the same way.

use std::cmp::Reverse;
use std::collections::HashMap;

use anyhow::Result;
use bartsel_sampler::{Column, CutRule, Cuts, MAX_CUTS, MAX_LEVELS, MISSING};
use serde::{Deserialize, Serialize};

use super::Sense;
use crate::error::refuse;
use crate::input::{Levels, Meaning, Table, find_level};
use crate::options::Binning;
use crate::wording::{counted, listed, quoted};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Encoding {
    #[serde(flatten)]
    values: Values,
    /// The bin of a missing value, if the training rows had any.
    missing_bin: Option<u8>,
    /// The median or commonest bin, which stands in for what the trees have never seen.
    usual_bin: u8,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Values {
    Cuts(Cuts),
    Levels(Vec<(String, u8)>),
}

pub(super) fn bin_counts(bins: &[u8]) -> [usize; 256] {
    let mut counts = [0; 256];
    bins.iter().for_each(|&bin| counts[usize::from(bin)] += 1);
    counts
}

impl Encoding {
    pub(super) fn for_numbers(values: &[f64], binning: Binning) -> (Self, Column) {
        let cuts = Cuts::choose(values, binning.cuts, binning.cut_count);
        let column = cuts.column(values);
        let counts = bin_counts(column.bins());
        let missing = counts[usize::from(MISSING)];
        let mut below = 0;
        let median = counts.iter().position(|count| {
            below += count;
            2 * below >= values.len() - missing
        });
        (Self::of_cuts(cuts, missing > 0, median.unwrap_or(0) as u8), column)
    }

    pub(super) fn of_cuts(cuts: Cuts, has_missing: bool, usual_bin: u8) -> Self {
        Self { values: Values::Cuts(cuts), missing_bin: has_missing.then_some(MISSING), usual_bin }
    }

    pub(crate) fn missing_bin(&self) -> Option<u8> {
        self.missing_bin
    }

    pub(super) fn has_levels(&self) -> bool {
        matches!(self.values, Values::Levels(_))
    }

    /// Also returns how many rare levels had to share a bin.
    pub(super) fn for_levels(levels: &Levels) -> Result<(Self, Column, usize)> {
        let count = levels.names.len();
        if count <= 2 || (levels.is_ordered && count < MAX_CUTS) {
            let values: Vec<f64> = levels.codes.iter().map(|code| code.map_or(f64::NAN, f64::from)).collect();
            let (encoding, column) = Self::for_numbers(&values, Binning { cuts: CutRule::Even, cut_count: MAX_CUTS });
            return Ok((
                Self { values: Values::Levels(levels.names.iter().cloned().zip(0..).collect()), ..encoding },
                column,
                0,
            ));
        }
        let mut rows = vec![0; count];
        levels.codes.iter().flatten().for_each(|&code| rows[code as usize] += 1);
        let mut commonest: Vec<usize> = (0..count).collect();
        commonest.sort_by_key(|&level| Reverse(rows[level]));
        let usual = commonest[0];

        let has_missing = levels.codes.contains(&None);
        let room = MAX_LEVELS - usize::from(has_missing);
        commonest.truncate(if count > room { room - 1 } else { count });
        commonest.sort_unstable();
        let bins: Vec<u8> = (0..count).map(|level| commonest.binary_search(&level).unwrap_or(room - 1) as u8).collect();
        let missing_bin = count.min(room) as u8;
        let codes: Vec<u8> =
            levels.codes.iter().map(|code| code.map_or(missing_bin, |code| bins[code as usize])).collect();
        let column = Column::categorical(&codes, count.min(room) + usize::from(has_missing))?;
        let (usual_bin, values) = (bins[usual], Values::Levels(levels.names.iter().cloned().zip(bins).collect()));
        Ok((
            Self { values, missing_bin: has_missing.then_some(missing_bin), usual_bin },
            column,
            count - commonest.len(),
        ))
    }

    /// The name of a bin that stands for levels, or for missing values.
    pub(super) fn level_name(&self, bin: u8) -> Option<&str> {
        let levels = match &self.values {
            _ if self.missing_bin == Some(bin) => return Some("missing"),
            Values::Levels(levels) => levels,
            Values::Cuts(_) => return None,
        };
        let mut names = levels.iter().filter(|level| level.1 == bin);
        names.next().map(|level| if names.next().is_some() { "other" } else { &level.0 })
    }

    /// The bin of a level, or of a number that `is_seen`.
    pub(super) fn bin(&self, text: &str, is_seen: impl Fn(f64) -> bool) -> Option<u8> {
        match &self.values {
            Values::Cuts(cuts) => text.parse().ok().filter(|&value| is_seen(value)).map(|value| cuts.bin(value)),
            Values::Levels(levels) => {
                Some(levels[find_level(&levels.iter().map(|level| level.0.clone()).collect::<Vec<_>>(), text)?].1)
            }
        }
    }

    /// What a column of new rows means.
    pub(crate) fn read(&self, sense: &Sense, (table, column): (&Table, usize)) -> Result<Meaning> {
        let has_level = |name: &str| self.bin(name, |_| false).is_some();
        sense.read(table, column, self.has_levels().then_some(&has_level))
    }

    /// Bins that, and says where it had to guess.
    pub(crate) fn apply(
        &self,
        meaning: Meaning,
        sense: &Sense,
        (table, column): (&Table, usize),
        warnings: &mut Vec<String>,
    ) -> Result<Vec<u8>> {
        let name = quoted(&table.columns[column].0);
        let bins: Vec<Option<u8>> = match (&self.values, meaning) {
            (Values::Cuts(cuts), Meaning::Numbers(values)) => {
                let bins: Vec<_> = values.iter().map(|&x| (!x.is_nan()).then(|| cuts.bin(x))).collect();
                let is_outside = |end: f64| bins.iter().flatten().all(|&bin| bin == cuts.bin(end));
                if let Some(doubt) = sense.doubt(table, column).filter(|_| is_outside(f64::MIN) || is_outside(f64::MAX))
                {
                    warnings.push(format!("{name} {doubt}, and all its values lie at one end of those in training"));
                }
                bins
            }
            (Values::Cuts(_), Meaning::Levels(levels)) => match levels.codes.iter().position(Option::is_some) {
                Some(row) => refuse!("{} is text, but the model was fitted to numbers there", table.place(row, column)),
                None => vec![None; table.rows],
            },
            (Values::Levels(known), Meaning::Levels(levels)) => self.match_levels(known, &levels, &name, warnings),
            (Values::Levels(known), Meaning::Numbers(values)) => {
                self.match_levels(known, &Levels::of_numbers(&values), &name, warnings)
            }
            (_, Meaning::Unusable(reason)) => refuse!("column {name} holds {reason}, which the model cannot use"),
        };
        let missing = bins.iter().filter(|bin| bin.is_none()).count();
        if missing > 0 && self.missing_bin.is_none() {
            let rows = counted(missing, "row");
            warnings.push(format!("{name} is missing in {rows}, but never was in training; its usual value stands in"));
        }
        Ok(bins.into_iter().map(|bin| bin.or(self.missing_bin).unwrap_or(self.usual_bin)).collect())
    }

    fn match_levels(
        &self,
        known: &[(String, u8)],
        levels: &Levels,
        name: &str,
        warnings: &mut Vec<String>,
    ) -> Vec<Option<u8>> {
        let exact: HashMap<&str, u8> = known.iter().map(|(level, bin)| (level.as_str(), *bin)).collect();
        // Looser matching compares every pair, so it is for short lists only.
        let names: Vec<String> = known.iter().take(4 * MAX_LEVELS).map(|level| level.0.clone()).collect();
        let find =
            |level: &String| exact.get(level.as_str()).copied().or_else(|| Some(known[find_level(&names, level)?].1));
        let bins: Vec<Option<u8>> = levels.names.iter().map(find).collect();
        let unseen =
            listed(levels.names.iter().zip(&bins).filter(|level| level.1.is_none()).map(|level| quoted(level.0)), 5);
        if !unseen.is_empty() {
            warnings.push(format!("{name} has levels unseen in training, {unseen}; its commonest level stands in"));
        }
        levels.codes.iter().map(|&code| Some(bins[code? as usize].unwrap_or(self.usual_bin))).collect()
    }
}
