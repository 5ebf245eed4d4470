//! `--keep-draws`: each draw's split counts and Metropolis ratios, streamed into a Parquet file.

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use arrow_array::{ArrayRef, Float32Array, RecordBatch, StringArray, UInt32Array};
use bartsel_coordinator::{DrawSink, Error};
use bartsel_sampler::{DrawCount, Fit, Summary};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use crate::design::Design;

/// The covariate that a model of a survival time adds to the table's.
const PERIOD: &str = "(period)";

pub(crate) struct DrawFile {
    names: Vec<String>,
    writer: Mutex<Option<ArrowWriter<Box<dyn Write + Send>>>>,
}

impl DrawFile {
    pub(crate) fn create(to: Box<dyn Write + Send>, design: &Design) -> Result<Arc<Self>> {
        let names = design.predictors().map(|predictor| predictor.0.to_owned()).collect();
        let file = Self { names, writer: Mutex::default() };
        let schema = file.rows("", 0, &Fit::new(0, Default::default()), &[])?.schema();
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let writer = ArrowWriter::try_new(to, schema, Some(properties))?;
        Ok(Arc::new(Self { writer: Mutex::new(Some(writer)), ..file }))
    }

    fn rows(&self, stage: &str, index: usize, fit: &Fit, counts: &[DrawCount]) -> Result<RecordBatch> {
        let column = |place: u32| fit.columns.as_ref().map_or(place, |columns| columns[place as usize]);
        let numbers =
            |value: &dyn Fn(&DrawCount) -> u32| Arc::new(UInt32Array::from_iter_values(counts.iter().map(value)));
        let names =
            counts.iter().map(|count| self.names.get(column(count.variable) as usize).map_or(PERIOD, String::as_str));
        let stage = if fit.permutation.is_some() { "null" } else { stage };
        Ok(RecordBatch::try_from_iter([
            ("stage", Arc::new(StringArray::from_iter_values(counts.iter().map(|_| stage))) as ArrayRef),
            ("fit", numbers(&|_| index as u32)),
            ("draw", numbers(&|count| count.draw)),
            ("variable", Arc::new(StringArray::from_iter_values(names))),
            ("splits", numbers(&|count| count.splits)),
            (
                "metropolis_ratio",
                Arc::new(Float32Array::from_iter_values(counts.iter().map(|count| count.metropolis_ratio))),
            ),
        ])?)
    }

    fn append(&self, stage: &str, index: usize, fit: &Fit, summary: &Summary) -> Result<()> {
        let rows = self.rows(stage, index, fit, &summary.draws)?;
        let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(writer.iter_mut().try_for_each(|writer| writer.write(&rows))?)
    }

    pub(crate) fn sink(self: Arc<Self>) -> DrawSink {
        Box::new(move |stage, index, fit, summary| {
            let failed = |error| Error::Failed(format!("cannot write the draws: {error}"));
            self.append(stage, index, fit, summary).map_err(failed)
        })
    }

    pub(crate) fn finish(&self) -> Result<()> {
        let Some(writer) = self.writer.lock().unwrap_or_else(PoisonError::into_inner).take() else { return Ok(()) };
        let finish = || anyhow::Ok(writer.into_inner()?.flush()?);
        finish().context("cannot write the draws")
    }
}
