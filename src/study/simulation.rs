//! One simulated table.

use std::io::{self, Write};

use super::scenario::{Scenario, Setting, Size};
use crate::error::refusal;
use crate::options::Dialect;
use crate::output::write_records;
use crate::wording::listed;
use crate::{Error, Table};

/// Predictors `x1`, `x2` and so on, and a response `y` that depends on some of them.
pub struct Simulation {
    table: Table,
    relevant: Vec<usize>,
}

impl Simulation {
    /// Draws from the [`Scenario`] of this name. Equal seeds give equal tables.
    pub fn new(scenario: &str, size: Size, seed: u64) -> Result<Self, Error> {
        let draw = || {
            let scenario = Scenario::named(scenario).ok_or_else(|| refusal!("there is no scenario {scenario:?}"))?;
            let setting = Setting::all_of(scenario, size)?[0];
            Ok(Self { table: setting.generate(seed)?, relevant: setting.relevant() })
        };
        draw().map_err(|error| Error::of(error, Dialect::CommandLine))
    }

    /// What the response depends on, in words.
    pub fn truth(&self) -> String {
        let names = self.relevant.iter().map(|&column| self.table.columns[column].0.clone());
        if self.relevant.is_empty() { "nothing".into() } else { listed(names, 20) }
    }

    /// Writes the table.
    pub fn write_csv(&self, to: &mut dyn Write) -> io::Result<()> {
        let columns = &self.table.columns;
        let rows = (0..self.table.rows).map(|row| columns.iter().map(|column| column.1.spelling(row)).collect());
        write_records(to, columns.iter().map(|column| column.0.clone()).collect(), rows)
    }
}
