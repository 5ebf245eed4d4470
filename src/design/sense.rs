//! What a predictor's values mean. A model stores this, and new rows must mean the same.

use std::collections::HashMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::refuse;
use crate::input::{Cells, Levels, Meaning, Table, Variant, copies_of};
use crate::wording::quoted;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Sense {
    /// `dates`, `days`, or whatever the cells had beside their numbers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) unit: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) variant: Option<Box<Variant>>,
    /// Each label, with its number.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    codes: Vec<(String, f64)>,
}

/// Finds a model's predictors in a table: by name, or a variant by its place.
pub(crate) struct Finder<'a> {
    table: &'a Table,
    names: HashMap<&'a str, usize>,
    places: HashMap<(&'a str, u64), Vec<usize>>,
}

fn variant_of(table: &Table, column: usize) -> Option<&Variant> {
    if let Cells::Genotypes(genotypes) = &table.columns[column].1 { Some(&genotypes.variant) } else { None }
}

impl<'a> Finder<'a> {
    pub(crate) fn new(table: &'a Table) -> Self {
        let mut places: HashMap<_, Vec<usize>> = HashMap::new();
        for (column, variant) in (0..table.columns.len()).filter_map(|own| Some((own, variant_of(table, own)?))) {
            places.entry((&*variant.chromosome, variant.position)).or_default().push(column);
        }
        Self { table, names: table.names().zip(0..).collect(), places }
    }

    pub(crate) fn find(&self, name: &str, sense: &Sense) -> Result<usize> {
        let is_reversed = |column: &usize| variant_of(self.table, *column)?.is_reverse_of(sense.variant.as_ref()?);
        // At one place, A to AT is an insertion, and AT to A is a deletion.
        let may_turn = sense.variant.as_ref().is_some_and(|known| known.allele.len() == known.other_allele.len());
        // Position 0 is an unknown one.
        let known = sense.variant.iter().filter(|known| known.position > 0);
        let at_place = known.flat_map(|known| self.places.get(&(&*known.chromosome, known.position))).flatten();
        let named = self.names.get(name).copied();
        let fitting = |turned: bool| at_place.clone().copied().find(|column| is_reversed(column) == Some(turned));
        let fitting_name = named.filter(|column| sense.variant.is_none() || is_reversed(column).is_some());
        let exact_name = fitting_name.filter(|column| is_reversed(column) != Some(true));
        let found = exact_name.or(fitting(false)).or(fitting_name).or(fitting(true).filter(|_| may_turn)).or(named);
        found.map_or_else(|| self.table.find(name), Ok)
    }
}

impl Sense {
    pub(super) fn of(table: &Table, column: usize, has_levels: bool) -> Self {
        let (unit, codes) = (if has_levels { None } else { table.unit(column) }, table.codes(column));
        Self { unit, codes, variant: variant_of(table, column).cloned().map(Box::new) }
    }

    /// A column of new rows in the model's terms. `has_level` is for a model of levels.
    pub(super) fn read(
        &self,
        table: &Table,
        column: usize,
        has_level: Option<&dyn Fn(&str) -> bool>,
    ) -> Result<Meaning> {
        let name = quoted(&table.columns[column].0);
        if let (Cells::Genotypes(new), Some(known)) = (&table.columns[column].1, &self.variant) {
            let Some(is_reversed) = new.variant.is_reverse_of(known) else {
                refuse!(
                    "variant {name} is {} here, but the model was fitted to {known}; put both on one strand and genome build",
                    new.variant
                );
            };
            let copies = |step| if is_reversed { 2.0 - copies_of(step) } else { copies_of(step) };
            return Ok(Meaning::Numbers(new.steps().into_iter().map(copies).collect()));
        }
        let Some(has_level) = has_level else {
            let recoded = |own: &(String, f64)| self.codes.iter().any(|known| known.0 == own.0 && known.1 != own.1);
            if let Some((label, code)) = table.codes(column).into_iter().find(recoded) {
                refuse!(
                    "column {name} has {code} for {} here, but had another number in training; recode it",
                    quoted(&label)
                );
            }
            let meaning = if self.unit.is_some() { table.amounts(column)? } else { table.unlabelled(column)? };
            if let (Meaning::Numbers(_), Some(known), Some(unit)) = (&meaning, &self.unit, table.unit(column))
                && *known != unit
            {
                refuse!("column {name} is in {unit} here, but the model was fitted to {known}; convert it");
            }
            return Ok(meaning);
        };
        if let Some(levels) = table.by_labels(column) {
            // Labels say more than codes, which files may assign as they like. But the model may know only codes.
            let labels = table.codes(column);
            return if !self.codes.is_empty() || labels.is_empty() || labels.iter().any(|own| has_level(&own.0)) {
                Ok(Meaning::Levels(levels))
            } else {
                table.unlabelled(column)
            };
        }
        Ok(self.labelled(table.as_spelt(column)?))
    }

    /// Gives bare numbers the labels that they had in training.
    fn labelled(&self, meaning: Meaning) -> Meaning {
        let Meaning::Numbers(values) = &meaning else { return meaning };
        let mut levels = Levels::of_numbers(values);
        for name in &mut levels.names {
            if let Some((label, _)) = self.codes.iter().find(|entry| name.parse() == Ok(entry.1)) {
                name.clone_from(label);
            }
        }
        Meaning::Levels(levels)
    }

    /// Why the numbers of a new column may mean something else, if only one of the two says what they are.
    pub(super) fn doubt(&self, table: &Table, column: usize) -> Option<String> {
        match (&self.unit, table.unit(column)) {
            (Some(known), None) => Some(format!("has no unit here, where the model was fitted to {known}")),
            (None, Some(unit)) => Some(format!("is in {unit} here, where the model was fitted to plain numbers")),
            _ => None,
        }
    }

    /// Whether a variant's new column does not say which allele it counts.
    pub(crate) fn lacks_alleles(&self, table: &Table, column: usize) -> bool {
        self.variant.is_some() && variant_of(table, column).is_none()
    }
}
