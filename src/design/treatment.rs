//! Reads a treatment, and says what its effect is.

use anyhow::{Context, Result};

use super::Design;
use super::contrasts::Asked;
use crate::error::refuse;
use crate::family::{Kind, Treated, Unit};
use crate::input::{Levels, Table, find_level, kept_rows, levels_in_use};
use crate::wording::{counted, listed, printable, quoted};

const CONTROLS: [&str; 13] = [
    "control",
    "ctrl",
    "placebo",
    "untreated",
    "none",
    "sham",
    "standard",
    "usual care",
    "vehicle",
    "saline",
    "waitlist",
    "waiting list",
    "no treatment",
];
const FEWEST_IN_ARM: usize = 10;

pub(crate) struct Treatment {
    pub(crate) name: String,
    /// The control, and then the treatment.
    pub(crate) arms: [String; 2],
    /// For each row that counts.
    pub(crate) treated: Vec<bool>,
}

impl Treatment {
    /// The treatment is the later of two levels, unless that names a control or a contrast is `asked` for.
    pub(super) fn read(table: &Table, name: &str, kept: &[u32], asked: &[Asked]) -> Result<Self> {
        let column = table.find(name).context("--treatment")?;
        let levels = table.levels_for("--treatment", column, table.interpret(column)?)?;
        if let Some(row) = kept_rows(kept).find(|&row| levels.codes[row].is_none()) {
            refuse!("{} has no treatment; give it one, or delete the row", table.place(row, column));
        }
        let (Levels { names, codes, .. }, name) = (levels_in_use(levels, kept), table.columns[column].0.clone());
        if names.len() != 2 {
            let values = listed(names.iter().map(|level| quoted(level)), 5);
            refuse!("--treatment needs two values, but {} has {values}; compare two at a time", quoted(&name));
        }
        let control = match asked.iter().find(|asked| asked.column == column) {
            Some(asked) => asked.ends(|text| find_level(&names, text).map(|level| level as u8))?[0].1.into(),
            None => usize::from(
                CONTROLS.contains(&&*names[1].to_lowercase()) && !CONTROLS.contains(&&*names[0].to_lowercase()),
            ),
        };
        let treated: Vec<bool> = codes.iter().map(|&code| code != Some(control as u32)).collect();
        let count = treated.iter().filter(|&&is_treated| is_treated).count();
        if count.min(treated.len() - count) < FEWEST_IN_ARM {
            let rows = counted(count.min(treated.len() - count), "row");
            refuse!("--treatment: one value of {} has only {rows}, and each needs {FEWEST_IN_ARM}", quoted(&name));
        }
        Ok(Self { name, arms: [control, 1 - control].map(|level| names[level].clone()), treated })
    }

    /// "dose (high against low)".
    pub(crate) fn in_words(&self) -> String {
        printable(&format!("{} ({} against {})", self.name, self.arms[1], self.arms[0]))
    }

    pub(crate) fn effect(&self, design: &Design) -> Treated {
        let (family, response, name) = (design.family(), printable(&design.response.name), printable(&self.name));
        let (effect, unit) = match &design.response.kind {
            Kind::Survival(_) => (format!("the hazard ratio of {name}"), Unit::Rate),
            _ if family.exposure().is_some() => (format!("the rate ratio of {name}"), Unit::Rate),
            Kind::Binary(_) => (format!("the effect of {name} on {}", family.outcome(&response, None)), Unit::Chance),
            _ if design.transform.is_none() => (format!("the effect of {name} on average {response}"), Unit::Amount),
            _ => (format!("the effect of {name} on {}", design.transform.describe()), Unit::Amount),
        };
        Treated { effect, unit }
    }
}
