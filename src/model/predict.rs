//! Summaries of the posterior at new rows.

use anyhow::{Context, Result};
use bartsel_sampler::Kernel;
use serde_json::{Map, Value, json};

use super::Model;
use crate::design::{Finder, Subjects};
use crate::error::{is_refusal, refuse};
use crate::family::{Draws, Family, Request};
use crate::input::Meaning;
use crate::options::{Stop, Task};
use crate::output::{self, Grid};
use crate::parallel::fold_in_order;
use crate::wording::{counted, listed, quoted};
use crate::{Error, FORMAT, Format, Options, Table};

/// The trees take a block of this many rows for the price of one.
const ROWS_AT_ONCE: usize = 256;

/// A row's numbers, and the place of its likeliest class.
type Prediction = (Vec<f64>, Option<usize>);

/// New rows, as the trees and the family take them.
struct Rows {
    columns: Vec<Vec<u8>>,
    /// Empty unless the response has an exposure.
    exposures: Vec<f64>,
}

/// A prediction for each row, in order.
#[non_exhaustive]
pub struct Predictions {
    columns: Vec<String>,
    classes: Vec<String>,
    rows: Vec<Prediction>,
    level: f64,
    /// What was read.
    pub notes: Vec<String>,
    /// Where the model had to guess, as at a level that it has never seen.
    pub warnings: Vec<String>,
}

impl Predictions {
    /// The columns of numbers, by name: a `mean`, `median` or `probability` with its intervals, or each class's probability.
    /// A number is NaN where it would lie beyond the follow-up of a survival time.
    pub fn numbers(&self) -> Vec<(&str, Vec<f64>)> {
        let column = |place: usize| self.rows.iter().map(|row| row.0[place]).collect();
        self.columns.iter().enumerate().map(|(place, name)| (name.as_str(), column(place))).collect()
    }

    /// Each row's likeliest class. It is empty unless the response has classes.
    pub fn classes(&self) -> Vec<&str> {
        self.rows.iter().filter_map(|row| Some(self.classes[row.1?].as_str())).collect()
    }

    /// As text.
    pub fn render(&self, format: Format) -> String {
        let class = (!self.classes.is_empty()).then(|| "class".to_owned());
        let header: Vec<String> = self.columns.iter().cloned().chain(class).collect();
        let cells = |(numbers, class): &Prediction| -> Vec<Value> {
            let is_worded = |number: f64| number.is_nan() && format == Format::Table;
            numbers
                .iter()
                .map(|&number| if is_worded(number) { json!("not reached") } else { json!(number) })
                .chain(class.map(|class| json!(self.classes[class])))
                .collect()
        };
        if format != Format::Json {
            return Grid { rows: self.rows.iter().map(cells).collect(), header }.render(format);
        }
        let rows: Vec<Map<_, _>> =
            self.rows.iter().map(|row| header.iter().cloned().zip(cells(row)).collect()).collect();
        output::json(&json!({ "format": FORMAT, "level": self.level, "predictions": rows, "warnings": self.warnings }))
    }
}

/// Whether some number is beyond a range by more than half of its width.
fn strays_from((low, high): (f64, f64), meaning: &Meaning) -> bool {
    let is_far = |value: &f64| (value - low.midpoint(high)).abs() > high - low;
    matches!(meaning, Meaning::Numbers(values) if values.iter().any(is_far))
}

impl Model {
    /// Predicts each row of a table that was read with [`Model::reading`]. Its columns are matched by name.
    pub fn predict(&self, table: Table, options: &Options) -> Result<Predictions, Error> {
        options.validate(Task::Predict)?;
        let table = table.completed(options)?;
        let predict = || {
            let (level, threads) = (Options::or_declared(options.level, "level"), options.thread_count());
            if !(0.01..=0.9999).contains(&level) {
                refuse!("--level must be between 0.01 and 0.9999, not {level}");
            }
            if threads == 0 {
                refuse!("--threads 0 leaves nothing to predict with");
            }
            let (tail, times, draws) = ((1.0 - level) / 2.0, self.times(options)?, self.draws(options)?);
            let (family, request) = (self.family(), Request { tail, times, draws });
            let notes = [&[format!("read {}", counted(table.rows, "row"))], &table.notes[..]].concat();
            let mut warnings = Vec::new();
            let rows = self.rows_of(&table, &*family, &mut warnings);
            let rows = if let Some(place) = table.origin() { rows.context(place)? } else { rows? };
            drop(table);
            let rows = self.summarise_all(&rows, &*family, &request, Options::kernel()?, threads, &options.stop);
            options.stop.check()?;
            let rows = match rows {
                Err(error) if is_refusal(&error) => refuse!("{}: this model is damaged ({error})", self.name),
                rows => rows?,
            };
            warnings.extend(family.caveats(&request, &rows.iter().map(|row| row.0[0]).collect::<Vec<_>>()));
            let mut columns = family.columns(&request);
            columns.extend(
                (1..=request.draws.len()).flat_map(|draw| family.drawn_columns(&format!("draw_{draw}"), &request)),
            );
            Ok(Predictions { columns, classes: self.classes(), rows, level, notes, warnings })
        };
        predict().map_err(|error| Error::of(error, options.dialect))
    }

    fn times(&self, options: &Options) -> Result<Vec<f64>> {
        if !options.times.is_empty() && self.family().survival().is_none() {
            refuse!("--times is for a model of a survival time");
        }
        let mut times = Vec::new();
        for text in options.times.iter().flat_map(|list| list.split(',')) {
            let Ok(time @ 0.0..=f64::MAX) = text.trim().parse() else {
                refuse!("--times must be numbers from 0 up, not {}", quoted(text));
            };
            times.extend((!times.contains(&time)).then_some(time));
        }
        Ok(times)
    }

    /// The places of the draws that are asked for, evenly spaced through all the chains.
    fn draws(&self, options: &Options) -> Result<Vec<usize>> {
        let all = self.forests.iter().map(|forest| forest.sigmas().len()).sum::<usize>() / self.family().parts();
        let wanted = options.posterior.unwrap_or(0) as usize;
        if wanted > all {
            refuse!("--posterior can be {all} at most, as the model has no more draws");
        }
        Ok((0..wanted).map(|place| place * all / wanted).collect())
    }

    /// The model's columns are found by name.
    fn rows_of(&self, table: &Table, family: &dyn Family, warnings: &mut Vec<String>) -> Result<Rows> {
        let mut present = |name: Option<&str>, otherwise: &str| {
            let found = name.filter(|name| table.find(name).is_ok());
            warnings.extend(
                name.filter(|_| found.is_none())
                    .map(|name| format!("there is no column {}, so {otherwise}", quoted(name))),
            );
            found.map(String::from)
        };
        let subjects = present(self.averaged_within.as_deref(), "each row is taken as the means of a whole subject");
        let subjects = subjects.map(|name| Subjects::read(table, &name, &vec![1; table.rows])).transpose()?;
        let mut exposures = Vec::new();
        if let Some(name) = present(family.exposure(), "each count is for an exposure of 1") {
            let (column, values) = table.numbers_for("the exposure", &name)?;
            if let Some(row) = values.iter().position(|exposure| exposure.is_nan() || *exposure < 0.0) {
                refuse!("{} must be an exposure from 0 up; correct it", table.place(row, column));
            }
            exposures = values.to_vec();
        }
        let (finder, mut without_alleles, mut strays) = (Finder::new(table), 0, Vec::new());
        let bin = |super::Input { name, encoding, range, sense }: &super::Input| {
            let column = finder.find(name, sense).context("the model needs every predictor")?;
            without_alleles += usize::from(sense.lacks_alleles(table, column));
            let meaning = encoding.read(sense, (table, column))?;
            let meaning = if let Some(subjects) = &subjects { subjects.averaged(meaning) } else { meaning };
            strays.extend(range.is_some_and(|range| strays_from(range, &meaning)).then(|| quoted(name)));
            encoding.apply(meaning, sense, (table, column), warnings)
        };
        let columns = self.predictors.iter().map(bin).collect::<Result<_>>()?;
        warnings.extend((without_alleles > 0).then(|| {
            let variants = counted(without_alleles, "variant");
            format!(
                "this table does not name the alleles of {variants}; check that it counts those that the model does"
            )
        }));
        warnings.extend((!strays.is_empty()).then(|| {
            format!(
                "some values of {} lie far outside those in training, and are predicted as if at their end; check the \
                 units, and any codes for missing values",
                listed(strays.into_iter(), 6)
            )
        }));
        Ok(Rows { columns, exposures })
    }

    fn summarise_all(
        &self,
        Rows { columns, exposures }: &Rows,
        family: &dyn Family,
        request: &Request,
        kernel: Kernel,
        threads: usize,
        stop: &Stop,
    ) -> Result<Vec<Prediction>> {
        let (rows, chains) = (columns.first().map_or(0, Vec::len), self.forests.len() / family.parts());
        let of_part =
            |part: &[bartsel_sampler::Forest]| part.iter().flat_map(|forest| forest.sigmas()).copied().collect();
        let sigmas: Vec<Vec<f64>> = self.forests.chunks(chains).map(of_part).collect();
        let periods = family.survival().map_or(0, |survival| survival.periods.len());
        let predict_block = |start: usize| -> Result<Vec<Prediction>> {
            let (count, mut fits) = (ROWS_AT_ONCE.min(rows - start), Vec::new());
            for period in 0..=periods {
                let period = vec![period as u8; count];
                let block: Vec<&[u8]> = columns.iter().map(|column| &column[start..][..count]).collect();
                let block = if periods > 0 { [&block[..], &[&period[..]]].concat() } else { block };
                for forest in &self.forests {
                    stop.check()?;
                    fits.push(forest.predict(&block, kernel)?);
                }
            }
            let predict_row = |row: usize| {
                let pooled = |part: &[Vec<Vec<f64>>]| part.iter().flat_map(|chain| &chain[row]).copied().collect();
                let exposure = exposures.get(start + row).copied().unwrap_or(1.0);
                let part = |(part, sigmas): (_, _)| Draws { fits: pooled(part), sigmas, exposure };
                let mut parts: Vec<_> =
                    fits.chunks(chains).zip(sigmas.iter().map(Vec::as_slice).cycle()).map(part).collect();
                // A summary leaves the draws in another order.
                let drawn: Vec<f64> =
                    request.draws.iter().flat_map(|&draw| family.draw(&parts, draw, request)).collect();
                let (numbers, class) = family.predict(&mut parts, request);
                ([numbers, drawn].concat(), class)
            };
            Ok((0..count).map(predict_row).collect())
        };
        let mut predictions = Vec::with_capacity(rows);
        let starts = (0..rows).step_by(ROWS_AT_ONCE);
        fold_in_order(threads.min(starts.len()), starts, predict_block, |block| {
            block.map(|block| predictions.extend(block))
        })?;
        Ok(predictions)
    }
}
