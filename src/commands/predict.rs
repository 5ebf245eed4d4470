use anyhow::{Context as _, Result};
use serde_json::json;

use super::with_table;
use crate::args::{Format, PredictArgs, cores, kernel};
use crate::failure::{is_refusal, refuse};
use crate::model::Model;
use crate::output::{FORMAT, Grid, print_json};
use crate::runtime::Context;
use crate::storage::Location;
use crate::wording::counted;

pub(super) fn run(args: &PredictArgs, context: &Context) -> Result<()> {
    if !(0.01..=0.9999).contains(&args.level) {
        refuse!("--level must be between 0.01 and 0.9999, not {}", args.level);
    }
    let location = Location::parse(&args.model, &context.tokio)?;
    let model = Model::read(location.open()?.raw()?).with_context(|| location.name().to_owned())?;
    let mut warnings = Vec::new();
    let columns = with_table(&args.data, &model.reading(&args.reading), context, |table| {
        tracing::info!("read {}", counted(table.rows, "row"));
        table.notes.iter().for_each(|note| tracing::info!("{note}"));
        model.bin(&table, &mut warnings)
    })?;
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));

    let threads = args.threads.map_or_else(cores, usize::from);
    let predictions = match model.predict(&columns, args.level, kernel()?, threads) {
        Err(error) if is_refusal(&error) => refuse!("{}: this model is damaged ({error})", location.name()),
        predictions => predictions?,
    };
    match args.format {
        Format::Json => print_json(
            &json!({ "format": FORMAT, "level": args.level, "predictions": predictions, "warnings": warnings }),
        ),
        format => Grid::of(&predictions)?.print(format),
    }
}
