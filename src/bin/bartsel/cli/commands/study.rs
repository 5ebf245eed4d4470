use std::sync::Arc;

use bartsel::study::{Brief, Study};
use bartsel::{Error, Format, Options};

use super::Outputs;
use crate::cli::args::StudyArgs;
use crate::cli::print::print;
use crate::cli::results::{RESULT_FILE, write_last};
use crate::cli::runtime::Context;

const TABLE_FILE: &str = "study.csv";

pub(super) fn run(args: &StudyArgs, options: &Options, context: &Arc<Context>) -> Result<(), Error> {
    let mut brief = Brief::default();
    (brief.scenarios, brief.methods) = (args.scenarios.clone(), args.methods.clone());
    (brief.replications, brief.thresholds, brief.size) = (args.replications, args.thresholds.clone(), args.size.into());
    let study = Study::new(&brief, options)?;
    study.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    context.monitor(&args.monitor)?;
    if args.output.dry_run {
        return print(&study.cost()?.render(args.output.format));
    }
    let outputs = Outputs::new(|| study.job_id(), context);
    if outputs.are_finished(&args.output, TABLE_FILE)? {
        return Ok(());
    }
    let folder = outputs.folder(&args.output)?;
    drop(outputs);
    context.follow(study.start()?, |scores| {
        if let Some(folder) = &folder {
            let table = || folder.join(TABLE_FILE).write(scores.render(Format::Csv).as_bytes());
            write_last(&folder.join(RESULT_FILE), &scores.render(Format::Json), table)?;
            tracing::info!("wrote the results to {}", folder.name());
        }
        print(&scores.render(args.output.format))
    })
}
