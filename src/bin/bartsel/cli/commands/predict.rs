use bartsel::{Error, Model, Options};

use crate::cli::args::PredictArgs;
use crate::cli::print::print;
use crate::cli::runtime::Context;
use crate::cli::storage::Location;

pub(super) fn run(args: &PredictArgs, options: &Options, context: &Context) -> Result<(), Error> {
    let location = Location::parse(&args.model, context)?;
    let model = Model::read(location.name(), location.open()?)?;
    let table = super::table(&args.data, &model.reading(options), context)?;
    let predictions = model.predict(table, options)?;
    predictions.notes.iter().for_each(|note| tracing::info!("{note}"));
    predictions.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    print(&predictions.render(args.format))
}
