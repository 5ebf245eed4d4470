use anyhow::{Context as _, Result};
use serde_json::json;

use super::with_table;
use crate::args::{Format, PredictArgs, kernel};
use crate::failure::{refusal, refuse};
use crate::model::Model;
use crate::output::{FORMAT, Grid, print_json};
use crate::runtime::Context;
use crate::storage::Location;

pub(super) fn run(args: &PredictArgs, context: &Context) -> Result<()> {
    if !(0.01..=0.9999).contains(&args.level) {
        refuse!("--level must be between 0.01 and 0.9999, not {}", args.level);
    }
    let location = Location::parse(&args.model, &context.tokio)?;
    let model = Model::read(location.open()?.raw()?).with_context(|| location.name().to_owned())?;
    let mut warnings = Vec::new();
    let columns = with_table(&args.data, &args.reading, context, |table| model.bin(&table, &mut warnings))?;
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));

    let threads = args.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from);
    let predictions = model.predict(&columns, args.level, kernel()?, threads);
    let predictions = predictions.map_err(|error| refusal!("{}: this model is damaged ({error})", location.name()))?;
    match args.format {
        Format::Json => print_json(
            &json!({ "format": FORMAT, "level": args.level, "predictions": predictions, "warnings": warnings }),
        ),
        format => Grid::of(&predictions)?.print(format),
    }
}
