use anyhow::Result;

use crate::args::SimulateArgs;
use crate::output::{print, write_records};
use crate::study::Setting;
use crate::wording::listed;

pub(super) fn run(args: &SimulateArgs) -> Result<()> {
    let setting = Setting::all_of(args.scenario, args.size)?[0];
    let table = setting.generate(args.seed)?;
    let relevant = listed(setting.relevant().into_iter().map(|column| table.columns[column].0.clone()), 20);
    tracing::info!("y depends on {}", if relevant.is_empty() { "nothing" } else { &relevant });
    let header = table.columns.iter().map(|column| column.0.clone()).collect();
    let rows = (0..table.rows).map(|row| table.columns.iter().map(|column| column.1.spelling(row)).collect());
    print(|out| write_records(out, header, rows))
}
