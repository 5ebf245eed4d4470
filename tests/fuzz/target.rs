//! A libFuzzer target for the readers of tables and of models. `run.sh` builds and runs it.

#![no_main]

use std::io::Write;

use bartsel::options::TransformChoice;
use bartsel::{Analysis, Error, Model, Options, Table};
use flate2::write::GzEncoder;

fn read_table(bytes: &[u8]) -> Result<(), Error> {
    let mut options = Options::default();
    options.transpose = bytes.len() % 4 == 3;
    let table = Table::read("table", bytes, &options)?;
    options.response = table.names().last().map(String::from);
    (options.cut_count, options.transform) = (Some(10), Some(TransformChoice::Auto));
    Analysis::select(table, &options).map(drop)
}

/// The input is a `.fam`, a `.bim` and a `.bed` file without its first bytes, with a form feed after each of the first two.
fn read_plink(bytes: &[u8]) -> Result<(), Error> {
    let (folder, mut parts) = (tempfile::tempdir().unwrap(), bytes.splitn(3, |&byte| byte == 0x0C));
    for (name, start) in [("set.fam", &[][..]), ("set.bim", &[]), ("set.bed", &[0x6C, 0x1B, 1])] {
        std::fs::write(folder.path().join(name), [start, parts.next().unwrap_or_default()].concat()).unwrap();
    }
    let options = Options::new("PHENOTYPE");
    Table::open(folder.path().join("set.bed"), &options)?.inspect(&options).map(drop)
}

/// The input is what lies inside the gzip stream, whose checksum would otherwise turn every mutation away.
fn predict_from_model(contents: &[u8]) -> Result<(), Error> {
    let mut file = GzEncoder::new(b"bartsel model 3\n".to_vec(), flate2::Compression::none());
    file.write_all(contents).unwrap();
    let (model, options) = (Model::read("model", &file.finish().unwrap()[..])?, Options::default());
    let rows: String = include_str!("../frozen/data.csv").split_inclusive('\n').take(4).collect();
    model.predict(Table::read("rows", rows.as_bytes(), &options)?, &options).map(drop)
}

libfuzzer_sys::fuzz_target!(init: {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| if !bartsel::expects_panic() { usual(info) }));
}, |bytes: &[u8]| {
    let _ = match bytes {
        [b'{', ..] => predict_from_model(bytes),
        [0x0C, set @ ..] => read_plink(set),
        _ => read_table(bytes),
    };
});
