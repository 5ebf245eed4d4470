//! Decides which rows count and how, and reads all that belongs to them but their predictors.

use anyhow::Result;
use bartsel_sampler::{Response, Structure};

use super::contrasts::Asked;
use super::weights::Weights;
use super::{Design, Subjects, Treatment};
use crate::Options;
use crate::error::refuse;
use crate::family::{Kind, Reader, Reading, ResponseInfo};
use crate::input::{Forced, Table, keep};
use crate::wording::{counted, quoted};

pub(super) struct Rows {
    /// How many times each row of the table counts.
    pub(super) kept: Vec<u32>,
    /// The subjects, if each has become one row.
    pub(super) averaged: Option<Subjects>,
    pub(super) response: Response,
    pub(super) structure: Structure,
}

impl Rows {
    /// `column` is the response. The design has no variables yet.
    pub(super) fn read(
        table: &Table,
        (column, forced): (usize, Option<Forced>),
        options: &Options,
        asked: &[Asked],
    ) -> Result<(Self, Design)> {
        let mut weights = options.weights.as_deref().map(|name| Weights::read(table, name, options)).transpose()?;
        let mut kept = weights.as_ref().map_or_else(|| vec![1; table.rows], Weights::copies);
        let (weightless, mut unanswered) = (kept.iter().filter(|&&copies| copies == 0).count(), 0);
        let mut read = |kept: &mut [u32], weights: &Option<Weights>| {
            let shares = weights.as_ref().and_then(Weights::shares);
            let mut reading =
                Reader { table, column, options, forced, kept, unanswered: &mut unanswered, shares }.read()?;
            reading.observed.shares = shares.map_or_else(Vec::new, |shares| keep(shares, kept));
            let treatment = options.treatment.as_deref().map(|name| Treatment::read(table, name, kept, asked));
            anyhow::Ok((reading, treatment.transpose()?))
        };
        let (mut reading, mut treatment) = read(&mut kept, &weights)?;

        // A subject's own level would take all of a response that is the same in its rows.
        let mut subjects = options.subject.as_deref().map(|name| Subjects::read(table, name, &kept)).transpose()?;
        let are_alike = |one: usize, other: usize| {
            reading.observed.are_alike(one, other) && treatment.iter().all(|own| own.treated[one] == own.treated[other])
        };
        let averaged = subjects.take_if(|own| options.policies().averages_subjects && own.are_uniform(are_alike));
        if let Some(subjects) = &averaged {
            subjects.keep_one_each(&mut kept);
            weights.iter_mut().for_each(|weights| weights.values = subjects.means(&weights.values));
            (reading, treatment) = read(&mut kept, &weights)?;
        }

        let Reading { kind, mut response, observed, warnings } = reading;
        if treatment.is_some() && response.events().is_none() {
            if !matches!(kind, Kind::Continuous | Kind::Binary(_) | Kind::Counts(_)) {
                refuse!(
                    "--treatment needs one number to have an effect on; pass --positive CLASS for the chance of a class"
                );
            }
            response = Response::Continuous(observed.values.clone());
        }
        let mut design = Design::empty(table, ResponseInfo { name: table.columns[column].0.clone(), kind }, observed);
        design.notes.extend((weightless > 0).then(|| format!("left out {} of weight 0", counted(weightless, "row"))));
        design.warnings.extend(
            (unanswered > 0).then(|| format!("dropped {} with a missing response", counted(unanswered, "row"))),
        );
        design.warnings.extend(warnings);
        design.averaged_within = averaged.as_ref().map(|subjects| subjects.name.clone());
        design.notes.extend(design.averaged_within.iter().map(|name| {
            format!(
                "the response is the same within each {}, so each is one row, with the means of its predictors",
                quoted(name)
            )
        }));
        design.treatment = treatment;

        let mut structure = Structure::default();
        if let Some(weights) = weights {
            // Several classes share one set of weights, which must not suit the first alone.
            let whole = Some(&response).filter(|_| !matches!(design.response.kind, Kind::Classes(_)));
            structure.weights = weights.relative(table, &kept, whole, &mut design)?;
            structure.is_sampled = structure.weights.is_some() && weights.shares().is_some();
        }
        structure.subjects = subjects.map(|subjects| subjects.into_numbers(&mut design)).transpose()?.flatten();
        Ok((Self { kept, averaged, response, structure }, design))
    }
}
