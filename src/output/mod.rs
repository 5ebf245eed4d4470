//! Results as JSON, CSV, a terminal table and a report.

mod document;
mod draws;
mod effects;
mod grid;
mod report;
mod sentences;
pub(crate) mod study;
mod terminal;

use std::io::{self, BufWriter, Write};

use anyhow::Result;
pub(crate) use document::Document;
pub(crate) use draws::DrawFile;
pub(crate) use grid::{Grid, write_records};
use serde::Serialize;

use crate::args::Format;
use crate::design::Design;
use crate::storage::Location;

/// The version of every JSON document's layout. Adding a field does not change it.
pub(crate) const FORMAT: u32 = 1;

pub(crate) const RESULT_FILE: &str = "result.json";

fn write_json(value: &impl Serialize, to: &mut dyn Write) -> Result<()> {
    serde_json::to_writer_pretty(&mut *to, value).map_err(io::Error::from)?;
    Ok(writeln!(to)?)
}

pub(crate) fn print(fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    fill(&mut out).and_then(|()| Ok(out.flush()?)).or_else(|error| {
        // A reader such as `head` has seen all that it wants.
        let is_closed =
            error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
        if is_closed { Ok(()) } else { Err(error) }
    })
}

pub(crate) fn print_json(value: &impl Serialize) -> Result<()> {
    print(|out| write_json(value, out))
}

/// `result.json` goes first and comes back last, so that its presence vouches for the other files.
fn write_folder(folder: &Location, result: &impl Serialize, others: impl FnOnce() -> Result<()>) -> Result<()> {
    folder.join(RESULT_FILE).remove();
    others()?;
    folder.join(RESULT_FILE).write(|file| write_json(result, file))?;
    tracing::info!("wrote the results to {}", folder.name());
    Ok(())
}

impl Document {
    /// Files come first: a closed pipe must not cost them.
    pub(crate) fn publish(
        &self,
        format: Format,
        folder: Option<&Location>,
        draws: Option<&DrawFile>,
        design: &Design,
        recipe: &[String],
    ) -> Result<()> {
        self.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let commit_draws = || draws.map_or(Ok(()), DrawFile::finish);
        match folder {
            None => commit_draws()?,
            Some(folder) => write_folder(folder, self, || {
                commit_draws()?;
                folder.join("variables.csv").write(|file| self.variable_grid().write_csv(file))?;
                folder
                    .join("report.html")
                    .write(|file| Ok(file.write_all(report::render(self, design, recipe)?.as_bytes())?))
            })?,
        }
        match format {
            Format::Json => print_json(self),
            Format::Csv => print(|out| self.variable_grid().write_csv(out)),
            Format::Table => print(|out| terminal::write(self, out)),
        }
    }
}
