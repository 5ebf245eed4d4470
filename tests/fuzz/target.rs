//! A libFuzzer target for the readers of tables and of models. `run.sh` builds and runs it.

#![no_main]
#![allow(dead_code, unused_imports, reason = "it borrows whole modules of the binary, and calls part of each")]

#[path = "../../src/design/mod.rs"]
mod design;
#[path = "../../src/failure.rs"]
mod failure;
#[path = "../../src/input/mod.rs"]
mod input;
#[path = "../../src/model/mod.rs"]
mod model;
#[path = "../../src/wording.rs"]
mod wording;

use std::io::Write;

use anyhow::Result;
use bartsel_sampler::{CutRule, Kernel};
use design::{Binning, ColumnArgs, Design, Preparation, TransformChoice};
use flate2::write::GzEncoder;
use input::{Source, Table};

fn table(bytes: &[u8]) -> Result<Table> {
    input::read(Source::Memory(bytes.to_vec().into()), &Default::default())
}

fn read_table(bytes: &[u8]) -> Result<()> {
    let table = table(bytes)?;
    let columns = ColumnArgs::for_response(&table.columns[table.columns.len() - 1].0);
    (0..table.columns.len()).for_each(|column| drop(table.interpret(column)));
    let binning = Binning { cuts: CutRule::Auto, cut_count: 10 };
    Design::build(table, &columns, Preparation { binning, transform: Some(TransformChoice::Auto) }).map(drop)
}

/// The input is what lies inside the gzip stream, whose checksum would otherwise turn every mutation away.
fn predict_from_model(contents: &[u8]) -> Result<()> {
    let mut file = GzEncoder::new(b"bartsel model 1\n".to_vec(), flate2::Compression::none());
    file.write_all(contents)?;
    let model = model::Model::read(&file.finish()?[..])?;
    let columns = model.bin(&table(include_bytes!("../frozen/data.csv"))?, &mut Vec::new())?;
    let first_rows: Vec<Vec<u8>> = columns.iter().map(|column| column[..3].to_vec()).collect();
    match model.predict(&first_rows, 0.9, Kernel::best(), 1) {
        // A thread's panic comes back as an error of another type.
        Err(error) if !error.is::<bartsel_sampler::Error>() => panic!("{error}"),
        _ => Ok(()),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = if bytes.starts_with(b"{") { predict_from_model(bytes) } else { read_table(bytes) };
});
