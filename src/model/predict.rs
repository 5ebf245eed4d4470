//! Summaries of the posterior at new rows.

use anyhow::{Context, Result};
use bartsel_sampler::Kernel;
use serde_json::{Map, Value, json};

use super::Model;
use crate::error::{is_refusal, refuse};
use crate::family::{Draws, Family, Request};
use crate::options::Task;
use crate::output::{self, Grid};
use crate::wording::{counted, quoted};
use crate::{Error, FORMAT, Format, Options, Table};

/// The trees take a block of this many rows for the price of one.
const ROWS_AT_ONCE: usize = 256;

/// A row's numbers, and the place of its likeliest class.
type Prediction = (Vec<f64>, Option<usize>);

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
            numbers.iter().map(|&number| json!(number)).chain(class.map(|class| json!(self.classes[class]))).collect()
        };
        if format != Format::Json {
            return Grid { rows: self.rows.iter().map(cells).collect(), header }.render(format);
        }
        let rows: Vec<Map<_, _>> =
            self.rows.iter().map(|row| header.iter().cloned().zip(cells(row)).collect()).collect();
        output::json(&json!({ "format": FORMAT, "level": self.level, "predictions": rows, "warnings": self.warnings }))
    }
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
            let (family, request) = (self.family(), Request { tail: (1.0 - level) / 2.0, times: self.times(options)? });
            let notes = [&[format!("read {}", counted(table.rows, "row"))], &table.notes[..]].concat();
            let mut warnings = Vec::new();
            let columns = self.bin(&table, &mut warnings);
            let columns = if let Some(place) = table.origin() { columns.context(place)? } else { columns? };
            drop(table);
            let rows = match self.summarise_all(&columns, &*family, &request, Options::kernel()?, threads) {
                Err(error) if is_refusal(&error) => refuse!("{}: this model is damaged ({error})", self.name),
                rows => rows?,
            };
            Ok(Predictions { columns: family.columns(&request), classes: self.classes(), rows, level, notes, warnings })
        };
        predict().map_err(|error| Error::of(error, options.dialect))
    }

    fn times(&self, options: &Options) -> Result<Vec<f64>> {
        if !options.times.is_empty() && !self.family().takes_times() {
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

    /// Bins the model's predictors, which are found by name.
    fn bin(&self, table: &Table, warnings: &mut Vec<String>) -> Result<Vec<Vec<u8>>> {
        let bin = |input: &super::Input| {
            input.encoding.apply(table, table.find(&input.name).context("the model needs every predictor")?, warnings)
        };
        self.predictors.iter().map(bin).collect()
    }

    fn summarise_all(
        &self,
        columns: &[Vec<u8>],
        family: &dyn Family,
        request: &Request,
        kernel: Kernel,
        threads: usize,
    ) -> Result<Vec<Prediction>> {
        let (rows, chains) = (columns.first().map_or(0, Vec::len), self.forests.len() / family.parts());
        let of_part =
            |part: &[bartsel_sampler::Forest]| part.iter().flat_map(|forest| forest.sigmas()).copied().collect();
        let sigmas: Vec<Vec<f64>> = self.forests.chunks(chains).map(of_part).collect();
        let predict_block = |start: usize| -> Result<Vec<Prediction>> {
            let block: Vec<&[u8]> =
                columns.iter().map(|column| &column[start..rows.min(start + ROWS_AT_ONCE)]).collect();
            let fits: Vec<_> =
                self.forests.iter().map(|forest| forest.predict(&block, kernel)).collect::<Result<_, _>>()?;
            let predict_row = |row: usize| {
                let pooled = |part: &[Vec<Vec<f64>>]| part.iter().flat_map(|chain| &chain[row]).copied().collect();
                let parts = fits.chunks(chains).zip(&sigmas).map(|(part, sigmas)| Draws { fits: pooled(part), sigmas });
                family.predict(&mut parts.collect::<Vec<_>>(), request)
            };
            Ok((0..block[0].len()).map(predict_row).collect())
        };
        let starts: Vec<usize> = (0..rows).step_by(ROWS_AT_ONCE).collect();
        let predict_share = |starts: &[usize]| starts.iter().copied().map(predict_block).collect::<Result<Vec<_>>>();
        std::thread::scope(|scope| {
            let shares = starts.chunks(starts.len().div_ceil(threads).max(1));
            let running: Vec<_> = shares.map(|share| scope.spawn(move || predict_share(share))).collect();
            let mut predictions = Vec::with_capacity(rows);
            for thread in running {
                let blocks = thread.join().map_err(|_| anyhow::anyhow!("prediction hit a bug"))??;
                predictions.extend(blocks.into_iter().flatten());
            }
            Ok(predictions)
        })
    }
}
