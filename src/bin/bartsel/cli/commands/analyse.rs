//! `select` and `fit`.

use std::sync::Arc;

use bartsel::{Analysis, Error, Format, Options, Report, Table};
use tracing::{info, warn};

use super::{Outputs, table};
use crate::cli::args::AnalysisArgs;
use crate::cli::failed;
use crate::cli::print::{print, write_folder};
use crate::cli::runtime::Context;
use crate::cli::storage::Location;

const TABLE_FILE: &str = "variables.csv";
const EFFECTS_FILE: &str = "effects.csv";
const REPORT_FILE: &str = "report.html";
const DRAWS_FILE: &str = "draws.parquet";

/// `save` is where a fit's model goes.
pub(super) fn run(
    args: &AnalysisArgs,
    options: &Options,
    prepare: fn(Table, &Options) -> Result<Analysis, Error>,
    save: Option<&str>,
    context: &Arc<Context>,
) -> Result<(), Error> {
    let checked = |output: Location| {
        if output.is_at(&args.data) || options.joins().any(|path| output.is_at(&path.to_string_lossy())) {
            return Err(Error::Input(format!("cannot write {}: it is the data; name another file", output.name())));
        }
        output.check_writable().map(|()| output)
    };
    context.monitor(&args.monitor)?;
    let mut analysis = prepare(table(&args.data, options, context)?, options)?;
    analysis.warnings().iter().for_each(|warning| warn!("{warning}"));
    analysis.notes().iter().for_each(|note| info!("{note}"));
    if save.is_none() {
        analysis = analysis.without_model();
    }
    if args.output.dry_run {
        return print(&analysis.cost()?.render(args.output.format));
    }
    let outputs = Outputs::new(|| analysis.job_id(), context);
    let save = save.map(|name| checked(outputs.locate(name)?)).transpose()?;
    let has_model = save.as_ref().map_or(Ok(true), Location::exists)?;
    if has_model && outputs.are_finished(&args.output, TABLE_FILE)? {
        return Ok(());
    }
    let folder = outputs.folder(&args.output)?;
    let draws = match (&args.keep_draws, &folder) {
        (None, _) => None,
        (Some(None), Some(folder)) => Some(checked(folder.join(DRAWS_FILE))?),
        (Some(name), _) => Some(checked(outputs.locate(name.as_deref().unwrap_or(DRAWS_FILE))?)?),
    };
    drop(outputs);
    let staged = draws.as_ref().map(Location::stage).transpose()?;
    if let Some(staged) = &staged {
        analysis = analysis.with_draws(staged.reopen().map_err(failed)?);
    }

    context.follow(analysis.start()?, |report: Report| {
        if let (Some(save), Some(model)) = (&save, report.model()) {
            save.write(&model.to_bytes()?)?;
            info!("saved the model to {}", save.name());
        }
        report.warnings().iter().for_each(|warning| warn!("{warning}"));
        let commit_draws = || draws.zip(staged).map_or(Ok(()), |(draws, staged)| draws.commit(staged));
        // Files come first: a closed pipe must not cost them.
        match &folder {
            None => commit_draws()?,
            Some(folder) => write_folder(folder, &report.render(Format::Json), || {
                commit_draws()?;
                folder.join(TABLE_FILE).write(report.render(Format::Csv).as_bytes())?;
                match report.effects_csv() {
                    Some(table) => folder.join(EFFECTS_FILE).write(table.as_bytes())?,
                    None => folder.join(EFFECTS_FILE).remove(),
                }
                // A fault in drawing must not cost the answer.
                match report.to_html() {
                    Ok(page) => folder.join(REPORT_FILE).write(page.as_bytes())?,
                    Err(error) => {
                        warn!("there is no {REPORT_FILE}, as drawing it hit a bug: {error}");
                        folder.join(REPORT_FILE).remove();
                    }
                }
                Ok(())
            })?,
        }
        print(&report.render(args.output.format))
    })
}
