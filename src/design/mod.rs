//! Turns a table into a data set: which columns are predictors, of what type, and how each is binned.

mod contrasts;
mod dosages;
mod encoding;
mod hints;
mod inspection;
mod leaks;
mod lookalikes;
mod names;
mod overview;
mod predictor;
mod repeats;
mod roles;
mod rows;
mod sense;
mod shelves;
mod subjects;
mod suspects;
mod treatment;
mod weights;

use std::io::{BufWriter, Write};
use std::sync::Arc;

use anyhow::Result;
use bartsel_sampler::{Dataset, Kind, Response};
use contrasts::Asked;
pub(crate) use contrasts::Contrast;
pub(crate) use encoding::Encoding;
use inspection::Inspection;
pub(crate) use names::places;
pub(crate) use overview::Entry;
pub use overview::Overview;
pub(crate) use predictor::Predictor;
use predictor::{Binned, Binner, Encoded};
use roles::Role;
use rows::Rows;
pub(crate) use sense::{Finder, Sense};
pub(crate) use shelves::Shelves;
use shelves::{Label, Shelf};
pub(crate) use subjects::Subjects;
pub(crate) use treatment::Treatment;

use crate::Options;
use crate::error::refuse;
use crate::family::{self, Family, Observed, ResponseInfo, Transform};
use crate::input::{Cells, Table};
use crate::options::{Preparation, TransformChoice, WeightKind};
use crate::wording::{counted, listed, quoted};

/// Columns are binned, and then freed, in batches of about this many cells.
const CELLS_AT_ONCE: usize = 1 << 21;

/// Any input column but the response.
pub(crate) struct Variable {
    pub(crate) name: String,
    /// An error is the reason that the column is ignored.
    pub(crate) predictor: Result<Arc<Predictor>, String>,
}

/// What the data set's numbers stand for.
pub(crate) struct Design {
    pub(crate) response: ResponseInfo,
    pub(crate) observed: Observed,
    pub(crate) transform: Transform,
    /// Why that transform, if one was considered.
    pub(crate) transform_reason: Option<String>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) rows: usize,
    /// The column of subjects, if each has become one row.
    pub(crate) averaged_within: Option<String>,
    pub(crate) treatment: Option<Treatment>,
    pub(crate) contrasts: Vec<Contrast>,
    /// What follows from the data, whatever its format.
    pub(crate) warnings: Vec<String>,
    /// What the reader assumed about the file.
    pub(crate) notes: Vec<String>,
    /// Keeps its bins for other analyses of the table.
    shelf: Option<Arc<Shelf>>,
}

impl Design {
    /// Frees each column once it is binned, so that memory peaks at about the size of the table.
    pub(crate) fn build(
        mut table: Table,
        options: &Options,
        preparation: Preparation,
        shelves: Option<&Shelves>,
    ) -> Result<(Self, Dataset)> {
        let roles = options.roles(&table)?;
        let target = table.find(options.response()?)?;
        let (is_wary, forced) = (preparation.transform.is_some(), roles[target].forced);
        let may_blank = is_wary && forced.is_none() && options.event.is_none();
        let blanked = may_blank.then(|| suspects::blank_codes(&mut table, target)).flatten();
        let asked = Asked::all(&table, &options.contrast)?;
        let (Rows { kept, averaged, mut response, mut structure }, mut design) =
            Rows::read(&table, (target, forced), options, &asked)?;
        design.warnings.splice(..0, blanked);
        if design.is_continuous() && suspects::ends_with_total(&design.observed.values) {
            design.warnings.push("the last response is the sum of the others; if its row is a total, delete it".into());
        }
        let expects_repeats = options.subject.is_some() || options.weights_are == Some(WeightKind::Counts);
        let mut inspection = is_wary.then(|| Inspection::new(&kept, expects_repeats, &design.observed));
        if let (Some(choice), Some(inspection)) = (preparation.transform, &mut inspection) {
            design.transform_response(&mut response, choice, |row| inspection.place(&table, row, target))?;
            inspection.examine_response(&table, target, &design);
        }
        let predictors: Vec<(usize, Role)> = roles.into_iter().enumerate().filter(|role| role.0 != target).collect();
        let (mut candidates, mut covariates, threads) = (Vec::new(), Vec::new(), options.reading_threads());
        design.shelf = shelves.map(|shelves| {
            let (kept, averaged_within) = (kept.clone(), design.averaged_within.clone());
            shelves.labelled(Label { kept, averaged_within, binning: preparation.binning }, table.columns.len())
        });
        for batch in predictors.chunks((CELLS_AT_ONCE / table.rows).max(4 * threads)) {
            options.stop.check()?;
            let binner = Binner {
                table: &table,
                kept: &kept,
                averaged: averaged.as_ref(),
                rows: design.rows,
                binning: preparation.binning,
                inspection: inspection.as_ref(),
                shelf: design.shelf.as_deref(),
            };
            for (&(place, role), binned) in batch.iter().zip(binner.bin_all(batch, threads)?) {
                let name = table.columns[place].0.clone();
                if role.left_out.is_none() {
                    table.columns[place].1 = Cells::Skipped(String::new());
                }
                let encoded = design.take_remarks(&name, binned, &mut inspection);
                if let (Err(reason), true) = (&encoded, role.is_adjusted) {
                    design
                        .warnings
                        .push(format!("nothing is adjusted for {}, which is ignored ({reason})", quoted(&name)));
                }
                let predictor = encoded.map(|(predictor, column)| {
                    if role.is_adjusted { &mut covariates } else { &mut candidates }.push(column);
                    predictor
                });
                design.variables.push(Variable { name, predictor });
            }
        }
        if candidates.is_empty() {
            let is_alone = design.variables.is_empty();
            let why =
                if is_alone { "the response is the only column; check the --separator" } else { "all are in --adjust" };
            refuse!("no column is left to predict the response from: {}", design.ignored().unwrap_or(why.into()));
        }
        design.warnings.extend(inspection.into_iter().flat_map(Inspection::warnings));
        design.warnings.extend(is_wary.then(|| hints::warnings(&design, options)).into_iter().flatten());
        design.warnings.extend(design.covariates_among_variants());
        let is_treatment =
            |own: &&Asked| design.treatment.as_ref().is_some_and(|it| it.name == table.columns[own.column].0);
        let contrasts = asked.iter().filter(|own| !is_treatment(own)).map(|own| own.resolved(&design));
        design.contrasts = contrasts.collect::<Result<_>>()?;
        structure.covariates = covariates.len();
        candidates.append(&mut covariates);
        Ok((design, Dataset::new(candidates, response)?.with_structure(structure)?))
    }

    fn empty(table: &Table, response: ResponseInfo, observed: Observed) -> Self {
        let (rows, notes) = (observed.values.len(), table.notes.clone());
        let (transform, transform_reason, variables, warnings, averaged_within, treatment, contrasts) =
            Default::default();
        Self {
            response,
            observed,
            transform,
            transform_reason,
            variables,
            rows,
            averaged_within,
            treatment,
            contrasts,
            warnings,
            notes,
            shelf: None,
        }
    }

    fn take_remarks(&mut self, name: &str, binned: Binned, inspection: &mut Option<Inspection>) -> Encoded {
        self.notes.extend(binned.remarks.note);
        self.warnings.extend(binned.remarks.warnings);
        if let Some(inspection) = inspection {
            inspection.note(name, binned.remarks.suspicions);
        }
        binned.encoded
    }

    fn transform_response(
        &mut self,
        response: &mut Response,
        choice: TransformChoice,
        place: impl Fn(usize) -> String,
    ) -> Result<()> {
        if let (Response::Continuous(values), true) = (response, self.is_continuous()) {
            let reason;
            (self.transform, *values, reason) = Transform::choose(values, choice, place)?;
            self.transform_reason = (choice != TransformChoice::None).then_some(reason);
        } else if matches!(choice, TransformChoice::Log | TransformChoice::Rank) {
            self.warnings.push("--transform has an effect only on a continuous response".into());
        }
        Ok(())
    }

    /// Writes what the bins leave out: names, units and levels.
    pub(crate) fn write_meaning(&self, to: impl Write) {
        let mut to = BufWriter::new(to);
        let _ = serde_json::to_writer(&mut to, &(&self.response, &self.observed.values));
        for Variable { name, predictor } in &self.variables {
            let _ = serde_json::to_writer(&mut to, &(name, predictor.as_ref().map(|predictor| &predictor.encoding)));
        }
        for variant in self.predictors().filter_map(|predictor| predictor.1.sense.variant.as_ref()) {
            let _ = write!(to, "{variant}");
        }
        if self.treatment.is_some() || !self.contrasts.is_empty() {
            let treatment = self.treatment.as_ref().map(|own| (&own.name, &own.arms, &own.treated));
            let _ = serde_json::to_writer(&mut to, &(treatment, &self.contrasts));
        }
    }

    pub(crate) fn family(&self) -> Box<dyn Family> {
        self.response.family(&self.transform, &[])
    }

    /// The family of what effects are told on: the response before any transform, or a treatment's effect.
    pub(crate) fn family_of_effects(&self, baselines: &[f32]) -> Box<dyn Family> {
        match &self.treatment {
            Some(treatment) => Box::new(treatment.effect(self)),
            None => self.response.family_of_effects(&self.observed, baselines),
        }
    }

    pub(crate) fn is_continuous(&self) -> bool {
        matches!(self.response.kind, family::Kind::Continuous)
    }

    /// In the order of the data set's columns, which has the covariates last.
    pub(crate) fn predictors(&self) -> impl Iterator<Item = (&str, &Predictor)> {
        self.predictors_that(false).chain(self.predictors_that(true))
    }

    fn predictors_that(&self, are_adjusted: bool) -> impl Iterator<Item = (&str, &Predictor)> {
        let all =
            self.variables.iter().filter_map(|variable| Some((&*variable.name, variable.predictor.as_deref().ok()?)));
        all.filter(move |entry| entry.1.is_adjusted == are_adjusted)
    }

    /// A joined file of covariates is of no use unless they are adjusted for.
    fn covariates_among_variants(&self) -> Option<String> {
        let is_variant = |entry: &(&str, &Predictor)| entry.1.sense.variant.is_some();
        let others = listed(self.predictors_that(false).filter(|own| !is_variant(own)).map(|own| quoted(own.0)), 5);
        (!others.is_empty() && self.predictors_that(false).any(|own| is_variant(&own))).then(|| {
            format!(
                "besides the variants, {others} may be selected; --adjust takes covariates, and --exclude other traits"
            )
        })
    }

    fn ignored(&self) -> Option<String> {
        let reason =
            |variable: &Variable| Some(format!("{} ({})", quoted(&variable.name), variable.predictor.as_ref().err()?));
        Some(listed(self.variables.iter().filter_map(reason), 8))
            .filter(|list| !list.is_empty())
            .map(|list| format!("ignored {list}"))
    }

    /// A few lines on what was read.
    pub(crate) fn account(&self) -> Vec<String> {
        let kinds = [(Kind::Continuous, "continuous"), (Kind::Binary, "binary"), (Kind::Categorical, "categorical")];
        let counts =
            kinds.map(|(kind, name)| (self.predictors_that(false).filter(|entry| entry.1.kind == kind).count(), name));
        let kinds = listed(counts.iter().filter(|entry| entry.0 > 0).map(|(count, name)| format!("{count} {name}")), 3);
        let predictors = counted(self.predictors_that(false).count(), "predictor");
        let mut lines = vec![
            format!("read {} and {predictors}: {kinds}", counted(self.rows, "row")),
            format!("the response {} is {}", quoted(&self.response.name), self.family().describe()),
        ];
        let covariates = listed(self.predictors_that(true).map(|entry| quoted(entry.0)), 8);
        lines.extend((!covariates.is_empty()).then(|| format!("every result is adjusted for {covariates}")));
        lines.extend(self.treatment.iter().map(|own| format!("the treatment is {}", own.in_words())));
        let fitted = |reason| format!("the trees are fitted to {}, because {reason}", self.transform.describe());
        lines.extend(self.transform_reason.as_ref().map(fitted));

        let gaps: Vec<usize> = self.predictors().map(|entry| entry.1.missing).filter(|&missing| missing > 0).collect();
        if !gaps.is_empty() {
            let (values, predictors) = (counted(gaps.iter().sum(), "missing value"), counted(gaps.len(), "predictor"));
            lines.push(format!("the trees model {values} in {predictors}"));
        }
        lines.extend(self.ignored().into_iter().chain(self.notes.iter().cloned()));
        lines
    }
}
