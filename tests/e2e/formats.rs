//! Parquet, Arrow and xlsx give the result of the same table as CSV.

use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, StringArray};
use arrow_cast::cast;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::DataType;
use parquet::arrow::ArrowWriter;

use crate::files::{assert_refused, gzip, result_of};
use crate::support::{Sandbox, Sheet};

/// The patients, with a type of its own for each column.
fn typed() -> RecordBatch {
    let sheet = Sheet::patients();
    let dictionary = DataType::Dictionary(DataType::Int8.into(), DataType::Utf8.into());
    let types = [DataType::Float32, DataType::Int32, dictionary, DataType::Boolean, DataType::Decimal128(9, 2)];
    let column = |(name, to): (&String, DataType)| {
        let text: ArrayRef = Arc::new(StringArray::from_iter_values(sheet.column(name)));
        (name.clone(), cast(&text, &to).unwrap())
    };
    RecordBatch::try_from_iter(sheet.0[0].iter().zip(types).map(column)).unwrap()
}

fn parquet(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

fn feather(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

fn arrow_stream(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    [batch.slice(0, 50), batch.slice(50, 150)].iter().for_each(|part| writer.write(part).unwrap());
    writer.into_inner().unwrap()
}

/// With a title, and a margin.
fn workbook() -> Vec<u8> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write(0, 1, "Trial 7").unwrap();
    for (row, cells) in (2..).zip(Sheet::patients().0) {
        for (column, cell) in (1..).zip(cells).filter(|cell| cell.1 != "NA") {
            match (cell.parse::<f64>(), cell.parse::<bool>()) {
                (Ok(number), _) => sheet.write(row, column, number),
                (_, Ok(truth)) => sheet.write(row, column, truth),
                _ => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
    workbook.save_to_buffer().unwrap()
}

fn every_format() -> [(&'static str, Vec<u8>); 4] {
    let batch = typed();
    [("Parquet", parquet(&batch)), ("Feather", feather(&batch)), ("stream", arrow_stream(&batch)), ("xlsx", workbook())]
}

#[test]
fn every_format_gives_the_result_of_the_csv_file() {
    let expected = result_of(Sheet::patients().csv(), "");
    for (name, contents) in every_format() {
        assert!(result_of(gzip(&contents), "") == expected, "{name} in gzip");
        assert!(result_of(contents, "") == expected, "{name}");
    }
}

#[test]
fn a_sheet_is_chosen_by_name() {
    assert!(result_of(workbook(), "--sheet Sheet1") == result_of(workbook(), ""));
    let sandbox = Sandbox::with(workbook());
    sandbox.assert_refused("fit data.csv --response y --sheet Results", &["no such sheet", "Sheet1"]);
}

#[test]
fn a_truncated_file_is_refused() {
    for (_, contents) in every_format() {
        assert_refused(&contents[..contents.len() * 9 / 10], &["truncated"]);
    }
}

#[test]
fn a_length_that_lies_is_refused_without_taking_the_memory() {
    let sound = arrow_stream(&typed());
    let mut lies = 0;
    // Any small 64-bit number may be a length.
    for place in (0..sound.len().min(1200))
        .step_by(8)
        .filter(|&place| sound[place] != 0 && sound[place + 2..place + 8] == [0; 6])
    {
        let mut damaged = sound.clone();
        damaged[place + 5] = 0x7F;
        let run = Sandbox::with(damaged).run("fit data.csv --response y --burn-in 1 --draws 1");
        assert!(matches!(run.code, Some(0 | 2)), "byte {place}: {}", run.log);
        lies += u32::from(run.code == Some(2));
    }
    assert!(lies > 5);
}

#[test]
fn a_format_that_cannot_be_read_is_named() {
    assert_refused(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", &["Excel", "save it as"]);
    assert_refused(b"\x89PNG\r\n\x1A\n\0\0\0", &["not a text table"]);
}
