//! The files of a result.

use bartsel::{Analysis, Error, Format, Report};
use tempfile::NamedTempFile;
use tracing::warn;

use super::failed;
use super::storage::Location;

pub(super) const RESULT_FILE: &str = "result.json";
pub(super) const TABLE_FILE: &str = "variables.csv";
pub(super) const DRAWS_FILE: &str = "draws.parquet";
const EFFECTS_FILE: &str = "effects.csv";
const REPORT_FILE: &str = "report.html";
pub(super) const USUAL_FILES: [&str; 4] = [RESULT_FILE, TABLE_FILE, EFFECTS_FILE, REPORT_FILE];

/// The JSON file goes first and comes back last, so that its presence vouches for the others.
pub(super) fn write_last(file: &Location, json: &str, others: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
    file.remove();
    others()?;
    file.write(json.as_bytes())
}

/// A fault in drawing must not cost the answer.
pub(super) fn write_page(file: &Location, page: Result<String, Error>) -> Result<(), Error> {
    match page {
        Ok(page) => file.write(page.as_bytes()),
        Err(error) => {
            warn!("there is no {}, as drawing it hit a bug: {error}", file.name());
            file.remove();
            Ok(())
        }
    }
}

/// Where one analysis's outputs go.
#[derive(Clone)]
pub(super) struct Destination {
    pub(super) folder: Option<Location>,
    pub(super) model: Option<Location>,
    pub(super) draws: Option<Location>,
}

/// The same while the analysis runs.
pub(super) struct Pending {
    pub(super) destination: Destination,
    staged_draws: Option<NamedTempFile>,
}

impl Destination {
    pub(super) fn ready(self, mut analysis: Analysis) -> Result<(Analysis, Pending), Error> {
        let staged_draws = self.draws.as_ref().map(Location::stage).transpose()?;
        if let Some(staged) = &staged_draws {
            analysis = analysis.with_draws(staged.reopen().map_err(failed)?);
        }
        Ok((analysis, Pending { destination: self, staged_draws }))
    }
}

impl Pending {
    /// Returns the report as JSON.
    pub(super) fn write(self, report: &Report) -> Result<String, Error> {
        let (Destination { folder, model, draws }, json) = (self.destination, report.render(Format::Json));
        if let (Some(file), Some(model)) = (model, report.model()) {
            file.write(&model.to_bytes()?)?;
        }
        let commit_draws = || draws.zip(self.staged_draws).map_or(Ok(()), |(draws, staged)| draws.commit(staged));
        let Some(folder) = folder else { return commit_draws().map(|()| json) };
        write_last(&folder.join(RESULT_FILE), &json, || {
            commit_draws()?;
            folder.join(TABLE_FILE).write(report.render(Format::Csv).as_bytes())?;
            match report.effects_csv() {
                Some(table) => folder.join(EFFECTS_FILE).write(table.as_bytes())?,
                None => folder.join(EFFECTS_FILE).remove(),
            }
            write_page(&folder.join(REPORT_FILE), report.to_html())
        })?;
        Ok(json)
    }
}
