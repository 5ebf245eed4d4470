//! `select` and `fit`.

use std::sync::Arc;

use bartsel::options::Task;
use bartsel::{Analysis, Error, Options};
use tracing::{info, warn};

use super::{Outputs, batch, table};
use crate::cli::args::AnalysisArgs;
use crate::cli::print::print;
use crate::cli::results::{DRAWS_FILE, Destination, TABLE_FILE};
use crate::cli::runtime::Context;
use crate::cli::storage::Location;

/// `save` is where a fit's model goes.
pub(super) fn run(
    task: Task,
    args: &AnalysisArgs,
    options: &Options,
    save: Option<String>,
    context: &Arc<Context>,
) -> Result<(), Error> {
    if !options.responses.is_empty() {
        return batch::run_responses(task, args, options, save, context);
    }
    let checked = |output: Location| {
        if output.is_at(&args.data) || options.joins().any(|path| output.is_at(&path.to_string_lossy())) {
            return Err(Error::Input(format!("cannot write {}: it is the data; name another file", output.name())));
        }
        output.check_writable().map(|()| output)
    };
    context.monitor(&args.monitor)?;
    let prepare = if task == Task::Fit { Analysis::fit } else { Analysis::select };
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
    let save = save.map(|name| checked(outputs.locate(&name)?)).transpose()?;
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
    let (analysis, pending) = Destination { folder, model: save, draws }.ready(analysis)?;
    context.follow(analysis.start()?, |report| {
        report.warnings().iter().for_each(|warning| warn!("{warning}"));
        let Destination { folder, model, .. } = pending.destination.clone();
        // Files come first: a closed pipe must not cost them.
        pending.write(&report)?;
        model.iter().for_each(|model| info!("saved the model to {}", model.name()));
        folder.iter().for_each(|folder| info!("wrote the results to {}", folder.name()));
        print(&report.render(args.output.format))
    })
}
