//! Properties of the readers.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::error::is_refusal;

fn read_bytes(bytes: Vec<u8>) -> Result<Table> {
    read(Source::Memory(bytes.into()), None, &ReadOptions::default())
}

fn encode(text: &str, encoding: u8) -> Vec<u8> {
    let marked = format!("\u{FEFF}{text}");
    match encoding {
        0 => text.into(),
        1 => marked.into(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => encoding_rs::WINDOWS_1252.encode(text).0.into(),
    }
}

#[test]
fn a_long_table_is_read_alike_whatever_lies_in_its_later_pieces() {
    const ODD: usize = 150_000;
    let read_with = |ending: &str, odd: &str| {
        let line = |row| if row == ODD { format!("{odd}{ending}") } else { format!("{row},0.25{ending}") };
        read_bytes(std::iter::once(format!("a,b{ending}")).chain((0..2 * ODD).map(line)).collect::<String>().into())
    };
    for (ending, odd, skipped) in [
        ("\n", " 150000 ,0.25", 0),
        ("\r\n", "150000,0.25,", 0),
        ("\n", "\"150000\",0.25", 0),
        ("\n", ",\n150000,0.25", 1),
    ] {
        let table = read_with(ending, odd).unwrap();
        let Ok(Meaning::Numbers(values)) = table.interpret(0) else { panic!("{odd}") };
        assert!(values.iter().copied().eq((0..2 * ODD).map(|row| row as f64)), "{odd}");
        let lines = (0..2 * ODD).map(|row| (row + 2 + if row < ODD { 0 } else { skipped }) as u32);
        assert!(table.lines.iter().copied().eq(lines), "{odd}");
    }
    for odd in ["150000", "150000,0.25,7"] {
        assert!(read_with("\n", odd).err().unwrap().to_string().contains("line 150002"), "{odd}");
    }
}

#[test]
fn every_kind_of_call_is_counted_alike_in_vcf_and_bcf() {
    let expected = [
        "plain 0 1 1 2 NaN",
        "deep 1 NaN NaN 2 0",
        "chr1:30:A:C 1 1 0 0 0",
        "chr1:30:A:T 0 1 2 0 1",
        "chr1:40:G:GA 0.05 0.9 2 1 0.55",
        "bare 0 1.25 NaN 2 0.1",
        "sex 2 0.2 1 2 0",
    ];
    let files = [&include_bytes!("../../tests/written/sites.vcf")[..], include_bytes!("../../tests/written/sites.bcf")];
    for file in files {
        let table = read_bytes(file.into()).unwrap();
        let spelt = |column: usize| {
            let Ok(Meaning::Numbers(values)) = table.interpret(column) else { panic!("{column}") };
            values.iter().fold(table.columns[column].0.clone(), |line, value| format!("{line} {value}"))
        };
        assert_eq!((1..table.columns.len()).map(spelt).collect::<Vec<_>>(), expected);
        assert!(table.notes.iter().any(|note| note.contains("failed a FILTER")));
        // Without its last block, or within its last line.
        let cut = if file[0] == b'#' { 9 } else { 28 };
        assert!(read_bytes(file[..file.len() - cut].into()).is_err_and(|error| is_refusal(&error)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_written_table_is_read_back_exactly(
        rows in vec((proptest::option::of(-1e9..1e9_f64), "k[a-zé,;|\t\" \n]{0,6}q", any::<i32>()), 3..30),
        (separator, encoding) in (prop::sample::select(&b",;\t|"[..]), 0..4_u8),
        (comma, crlf, quote_all) in any::<(bool, bool, bool)>(),
    ) {
        let mut builder = csv::WriterBuilder::new();
        builder.delimiter(separator).terminator(if crlf { csv::Terminator::CRLF } else { csv::Terminator::Any(b'\n') });
        builder.quote_style(if quote_all { csv::QuoteStyle::Always } else { csv::QuoteStyle::Necessary });
        let mut writer = builder.from_writer(Vec::new());
        writer.write_record(["x", "label", "count"]).unwrap();
        for (x, label, count) in &rows {
            let x = x.map_or(String::new(), |x| x.to_string()).replace('.', if comma { "," } else { "." });
            writer.write_record([&x, label, &count.to_string()]).unwrap();
        }
        let table = read_bytes(encode(str::from_utf8(&writer.into_inner().unwrap()).unwrap(), encoding)).unwrap();

        let meanings = [0, 1, 2].map(|column| table.interpret(column).unwrap());
        let [Meaning::Numbers(x), Meaning::Levels(labels), Meaning::Numbers(counts)] = meanings else { panic!("types") };
        let row = |row: usize| {
            (Some(x[row]).filter(|x| !x.is_nan()), labels.names[labels.codes[row].unwrap() as usize].clone(), counts[row] as i32)
        };
        prop_assert_eq!((0..table.rows).map(row).collect::<Vec<_>>(), rows);
    }

    #[test]
    fn any_text_is_read_or_refused(text in "([0-9]{1,4}|[a-c]|NA|é|[-,,,;.\t \"#%/:()]|\n|\n|\r|\u{FEFF}){0,60}", encoding in 0..4_u8) {
        let interpret_all = |table: Table| (0..table.columns.len()).try_for_each(|column| table.interpret(column).map(drop));
        prop_assert!(read_bytes(encode(&text, encoding)).and_then(interpret_all).err().is_none_or(|error| is_refusal(&error)));
    }
}
