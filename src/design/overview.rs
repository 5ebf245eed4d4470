//! How a table is understood, without fitting anything.

use anyhow::Result;
use bartsel_sampler::CutRule;
use serde::Serialize;
use serde_json::{Value, json};

use super::Design;
use super::inspection::Inspection;
use super::predictor::Binner;
use super::roles::Role;
use crate::error::is_refusal;
use crate::family::{Kind, Observed, ResponseInfo};
use crate::options::{Binning, Dialect, Task};
use crate::{Error, FORMAT, Options, Table};

#[derive(Serialize)]
pub(crate) struct Entry {
    name: String,
    #[serde(rename = "type")]
    kind: Value,
    pub(crate) role: &'static str,
    missing: Option<usize>,
    reason: Option<String>,
}

/// What [`Table::inspect`] found.
#[derive(Serialize)]
pub struct Overview {
    format: u32,
    pub(crate) file_type: &'static str,
    pub(crate) sheet: Option<String>,
    pub(crate) header_line: Option<u64>,
    pub(crate) separator: Option<String>,
    pub(crate) rows: usize,
    pub(crate) columns: Vec<Entry>,
    pub(crate) notes: Vec<String>,
    #[serde(skip)]
    pub(crate) dialect: Dialect,
}

impl Table {
    /// Each column's type, role and missing count under these options, which need no response. A column that an analysis
    /// would refuse is listed with the reason.
    pub fn inspect(self, options: &Options) -> Result<Overview, Error> {
        options.validate(Task::Inspect)?;
        Overview::of(&self.completed(options)?, options).map_err(|error| Error::of(error, options.dialect))
    }
}

impl Overview {
    fn of(table: &Table, options: &Options) -> Result<Self> {
        let (roles, kept) = (options.roles(table)?, vec![1; table.rows]);
        let response = ResponseInfo { name: String::new(), kind: Kind::Continuous };
        let mut design =
            Design::empty(table, response, Observed { values: vec![0.0; table.rows], ..Observed::default() });
        let mut inspection = Some(Inspection::new(&kept, options.subject.is_some(), &design.observed));
        let duties = [
            ("response", &options.response),
            ("event", &options.event),
            ("entry", &options.entry),
            ("exposure", &options.exposure),
            ("treatment", &options.treatment),
            ("weights", &options.weights),
            ("subject", &options.subject),
        ];
        let duties: Vec<_> =
            duties.iter().filter_map(|(duty, name)| Some((*duty, table.find(name.as_ref()?).ok()?))).collect();
        let mut columns = Vec::new();
        for (place, role) in roles.into_iter().enumerate() {
            let duty = duties.iter().find(|duty| duty.1 == place).map(|duty| duty.0);
            let role = if duty.is_some() { Role { left_out: None, is_included: true, ..role } } else { role };
            let binning = Binning { cuts: CutRule::Even, cut_count: 3 };
            let mut entry = Entry {
                name: table.columns[place].0.clone(),
                kind: Value::Null,
                role: "ignored",
                missing: None,
                reason: None,
            };
            let binned = Binner {
                table,
                kept: &kept,
                averaged: None,
                rows: table.rows,
                binning,
                inspection: inspection.as_ref(),
                shelf: None,
            }
            .bin(place, role);
            match binned.map(|binned| design.take_remarks(&entry.name, binned, &mut inspection)) {
                Ok(Ok((predictor, _))) => {
                    (entry.kind, entry.missing) = (json!(predictor.kind), Some(predictor.missing));
                    entry.role = duty.unwrap_or(if role.is_adjusted { "adjusted" } else { "predictor" });
                }
                Ok(Err(reason)) => (entry.role, entry.reason) = (duty.unwrap_or("ignored"), Some(reason)),
                Err(error) if is_refusal(&error) => {
                    (entry.role, entry.reason) = ("refused", Some(format!("{error:#}")))
                }
                Err(error) => return Err(error),
            }
            columns.push(entry);
        }
        let warnings = design.warnings.into_iter().chain(inspection.into_iter().flat_map(Inspection::warnings));
        let notes = design.notes.into_iter().chain(warnings).map(|note| options.dialect.translate(&note)).collect();
        let (sheet, separator) = (table.sheet.clone(), table.separator.clone());
        let (file_type, header_line, dialect) = (table.file_type, table.header_line, options.dialect);
        Ok(Self { format: FORMAT, file_type, sheet, header_line, separator, rows: table.rows, columns, notes, dialect })
    }
}
