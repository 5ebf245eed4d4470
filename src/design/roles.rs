//! What the user says about columns: which to use, as what, and with what split weight.

use anyhow::{Context, Result};

use super::names::places;
use crate::Options;
use crate::error::{refusal, refuse};
use crate::input::{Forced, Table};
use crate::wording::quoted;

const MOST_COVARIATES: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Role {
    pub(super) left_out: Option<&'static str>,
    pub(super) forced: Option<Forced>,
    pub(super) weight: f64,
    pub(super) is_included: bool,
    pub(super) is_adjusted: bool,
}

impl Options {
    /// One for each of the table's columns.
    pub(super) fn roles(&self, table: &Table) -> Result<Vec<Role>> {
        let left_out = (!self.include.is_empty()).then_some("not in --include");
        let usual = Role { left_out, forced: None, weight: 1.0, is_included: false, is_adjusted: false };
        let mut roles = vec![usual; table.columns.len()];
        for &(place, reason) in &table.set_aside {
            roles[place].left_out.get_or_insert(reason);
        }
        for place in places(table, &self.include).context("--include")? {
            (roles[place].left_out, roles[place].is_included) = (None, true);
        }
        for place in places(table, &self.exclude).context("--exclude")? {
            roles[place].left_out = Some("in --exclude");
        }
        for place in places(table, &self.categorical).context("--categorical")? {
            roles[place].forced = Some(Forced::Categorical);
        }
        for place in places(table, &self.continuous).context("--continuous")? {
            if roles[place].forced.replace(Forced::Continuous) == Some(Forced::Categorical) {
                refuse!(
                    "column {} is both --categorical and --continuous; choose one",
                    quoted(&table.columns[place].0)
                );
            }
        }
        for (name, weight) in self.split_weights()? {
            let role = &mut roles[table.find(name.trim()).context("split weights")?];
            match weight.trim().parse::<f64>() {
                Ok(0.0) => role.left_out = Some("a split weight of 0"),
                Ok(weight @ 1e-6..=1e6) => role.weight = weight,
                _ => refuse!(
                    "the split weight of {} must be 0 or from 1e-6 to 1e6, not {}",
                    quoted(&name),
                    quoted(&weight)
                ),
            }
        }
        self.give_duties(table, &mut roles)?;
        Ok(roles)
    }

    /// A column can have one duty besides being a predictor. Weights, times of entry and exposures may be covariates too.
    fn give_duties(&self, table: &Table, roles: &mut [Role]) -> Result<()> {
        let mut taken = Vec::from_iter(
            self.response.as_ref().map(|name| table.find(name)).transpose()?.map(|place| (place, "--response")),
        );
        let mut take = |place: usize, option| match taken.iter().find(|entry| entry.0 == place && entry.1 != option) {
            Some(&(_, other)) if !matches!((other, option), ("--weights" | "--entry" | "--exposure", "--adjust")) => {
                refuse!("{option}: column {} is the {other} already; choose one", quoted(&table.columns[place].0))
            }
            _ => {
                taken.push((place, option));
                Ok(place)
            }
        };
        let duties = [
            ("--event", &self.event, "the event of the response"),
            ("--entry", &self.entry, "the time of entry"),
            ("--exposure", &self.exposure, "the exposure"),
            ("--treatment", &self.treatment, "the treatment"),
            ("--weights", &self.weights, "the rows' weights"),
            ("--subject", &self.subject, "the rows' subjects"),
        ];
        for (option, name, reason) in duties {
            if let Some(name) = name {
                roles[take(table.find(name).context(option)?, option)?].left_out = Some(reason);
            }
        }
        let covariates = places(table, &self.adjust).context("--adjust")?;
        if covariates.len() > MOST_COVARIATES {
            refuse!("--adjust takes {MOST_COVARIATES} columns at most, not {}", covariates.len());
        }
        for place in covariates {
            let role = &mut roles[take(place, "--adjust")?];
            (role.left_out, role.is_included, role.is_adjusted) = (None, true, true);
        }
        Ok(())
    }

    /// The file's weights come first, so that flags override them.
    fn split_weights(&self) -> Result<Vec<(String, String)>> {
        let mut weights: Vec<(String, String)> = Vec::new();
        if let Some(path) = &self.split_weights_file {
            let rows = csv::ReaderBuilder::new().has_headers(false).from_path(path);
            weights = rows.and_then(|mut rows| rows.deserialize().collect()).map_err(|error| {
                refusal!("{}: {error}; each line must be a name, a comma and a weight", path.display())
            })?;
            if weights.first().is_some_and(|header| header.1.trim().starts_with(char::is_alphabetic)) {
                weights.remove(0);
            }
        }
        for list in &self.split_weight {
            let entries = if list.matches('=').count() > 1 { list.split(',').collect() } else { vec![list.as_str()] };
            for entry in entries {
                let (name, weight) =
                    entry.rsplit_once('=').ok_or_else(|| refusal!("--split-weight takes NAME=W, as in age=2"))?;
                weights.push((name.into(), weight.into()));
            }
        }
        Ok(weights)
    }
}
