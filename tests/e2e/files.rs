//! Text files as people save them: the same table gives the same result, and a bad one a clear refusal.

use std::io::Write;

use flate2::write::GzEncoder;
use serde_json::Value;

use crate::support::{BRIEF, Sandbox, Sheet, assert_says, variable};

fn job(options: &str) -> String {
    format!("select data.csv --response y --method dart {BRIEF} {options}")
}

pub(crate) fn result_of(contents: impl AsRef<[u8]>, options: &str) -> Value {
    Sandbox::with(contents).json(&job(options))
}

#[track_caller]
pub(crate) fn assert_refused(contents: impl AsRef<[u8]>, phrases: &[&str]) {
    Sandbox::with(contents).assert_refused(&job(""), &[&["data.csv"], phrases].concat());
}

pub(crate) fn gzip(contents: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(contents).unwrap();
    encoder.finish().unwrap()
}

#[track_caller]
fn assert_all_read_as_the_clean_file(variants: impl IntoIterator<Item = (&'static str, impl AsRef<[u8]>)>) {
    let expected = result_of(Sheet::patients().csv(), "");
    for (name, contents) in variants {
        assert!(result_of(contents, "") == expected, "{name}");
    }
}

#[test]
fn separators_gzip_and_standard_input() {
    let sheet = Sheet::patients();
    assert_all_read_as_the_clean_file(["\t", ";", " ", "   ", "|"].map(|with| (with, sheet.joined(with))));
    assert_all_read_as_the_clean_file([("gzip", gzip(sheet.csv().as_bytes()))]);
    let piped = Sandbox::with(sheet.csv()).json(&job("< data.csv").replacen("data.csv", "-", 1));
    assert_eq!(piped, result_of(sheet.csv(), ""));
}

#[test]
fn encodings() {
    let text = Sheet::patients().csv();
    let marked = format!("\u{FEFF}{text}");
    assert_all_read_as_the_clean_file([
        ("BOM", marked.clone().into_bytes()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("unmarked UTF-16", text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&text).0.into()),
    ]);
}

#[test]
fn layouts() {
    let (sheet, text) = (Sheet::patients(), Sheet::patients().csv());
    assert_all_read_as_the_clean_file([
        ("CRLF", text.replace('\n', "\r\n")),
        ("CR", text.replace('\n', "\r")),
        ("no last line end", text.trim_end().into()),
        ("blank rows", text.replace('\n', "\n\n") + ",,,,\n"),
        ("title", format!("Trial 7, spring\n\n{text}")),
        ("spreadsheet title", format!("Trial 7,,,,\n,,,,\n{text}")),
        ("comments", format!("# exported\n# by hand\n{text}")),
        ("padding", sheet.joined("  , ")),
        ("separator at line ends", text.replace('\n', ",\n")),
    ]);
}

#[test]
fn spellings_of_numbers_and_truth() {
    let sheet = Sheet::patients();
    let grouped = |mark: &'static str| {
        sheet.clone().respell("income", move |_, cell| match cell.split_at(cell.len().saturating_sub(3)) {
            ("", _) => cell.into(),
            (thousands, rest) => format!("\"{thousands}{mark}{rest}\""),
        })
    };
    let truths = |yes: &'static str, no: &'static str| {
        let spell = |row: usize, cell: &str| {
            let word = if cell == "true" { yes } else { no };
            if row.is_multiple_of(2) { word.to_uppercase() } else { word.into() }
        };
        sheet.clone().respell("smoker", spell).csv()
    };
    assert_all_read_as_the_clean_file([
        ("decimal commas", sheet.joined(";").replace('.', ",")),
        ("thousands by comma", grouped(",").csv()),
        ("thousands by point", grouped("#").joined(";").replace('.', ",").replace('#', ".")),
        ("thousands by space", grouped(" ").csv()),
        ("quoted", format!("\"{}\"", sheet.joined("\",\"").trim_end().replace('\n', "\"\n\""))),
        ("TRUE and false", truths("true", "false")),
        ("yes and No", truths("yes", "No")),
        ("1 and 0", truths("1", "0")),
    ]);
}

#[test]
fn an_ambiguous_decimal_mark_is_asked_about() {
    let text = Sheet::generate("x,y", 40, 1, |random| format!("1#{:03},{}", random.below(1000), random.below(9)));
    let text = text.joined(";").replace('#', ",");
    assert_refused(&text, &["row 1", "\"x\"", "--decimal"]);
    assert_eq!(result_of(&text, "--decimal comma"), result_of(text.replace(',', "."), "--decimal point"));
}

#[test]
fn spellings_of_missing() {
    let text = Sheet::patients().csv();
    assert_all_read_as_the_clean_file(["NaN", "N/A", "null", ".", ""].map(|word| (word, text.replace("NA", word))));
    assert_eq!(result_of(text.replace("NA", "-999"), "--missing -999"), result_of(&text, ""));
    let with_none = result_of(text.replace("north", "None"), "");
    assert_eq!(variable(&with_none, "région")["missing"], 0);
    assert_eq!(variable(&with_none, "région")["type"], "categorical");
}

#[test]
fn row_names_are_ignored_with_a_note() {
    let expected = result_of(Sheet::patients().csv(), "");
    let pandas = Sheet::patients().with_column("", |row| row.to_string()).csv();
    for text in [&pandas[..], &pandas[1..]] {
        let sandbox = Sandbox::with(text);
        assert_says(&sandbox.run(&job("")).log, &["row names"]);
        assert_eq!(sandbox.json(&job(""))["data_hash"], expected["data_hash"]);
    }
}

#[test]
fn one_bad_cell_is_refused_with_its_place() {
    for cell in ["12..5", "<0.01", "inf", "1e999"] {
        assert_refused(Sheet::patients().with_cell("dose", 17, cell).csv(), &["row 17", "line 18", "\"dose\""]);
    }
}

#[test]
fn a_broken_table_is_refused_with_the_place() {
    let (sheet, text) = (Sheet::patients(), Sheet::patients().csv());
    assert_refused(sheet.clone().with_cell("dose", 5, "1,2").csv(), &["line 6", "6 fields"]);
    assert_refused(sheet.clone().renamed("income", "dose").csv(), &["columns 1 and 2", "\"dose\""]);
    assert_refused(sheet.with_cell("région", 9, "\"east").csv(), &["line 10", "quotation mark"]);
    assert_refused(&text[..text.rfind(',').unwrap()], &["line 201", "truncated"]);
    assert_refused(&gzip(text.as_bytes())[..900], &["truncated"]);
    assert_refused("dose,y\n", &["no rows"]);
    assert_refused("", &["empty"]);
    Sandbox::new().assert_refused(&job(""), &["data.csv", "No such file"]);
}

#[test]
fn dates_are_continuous_and_an_ambiguous_order_is_asked_about() {
    let dated = |days: usize, spell: fn(usize, usize) -> String| {
        Sheet::patients().with_column("seen", |row| spell(1 + row % days, 1 + row % 11)).csv()
    };
    let iso = |day, month| format!("2024-{month:02}-{day:02}");
    let (day_first, month_first) = (|day, month| format!("{day}/{month}/2024"), |d, m| format!("{m}/{d}/2024"));
    let expected = result_of(dated(28, iso), "");
    assert_eq!(variable(&expected, "seen")["type"], "continuous");
    assert_eq!(result_of(dated(28, day_first), ""), expected);
    assert_eq!(result_of(dated(28, month_first), ""), expected);
    assert_refused(dated(12, day_first), &["\"seen\"", "--date-order"]);
    assert_eq!(result_of(dated(12, day_first), "--date-order dmy"), result_of(dated(12, iso), ""));
}

#[test]
fn the_response_is_matched_in_any_case_or_suggested() {
    let sandbox = Sandbox::with(Sheet::patients().renamed("y", "Outcome").csv());
    assert_eq!(sandbox.json(&format!("fit data.csv --response OUTCOME {BRIEF}"))["response"]["name"], "Outcome");
    sandbox.assert_refused("fit data.csv --response outcmoe", &["data.csv", "did you mean \"Outcome\""]);
}

#[test]
fn input_past_a_limit_is_refused() {
    assert_refused(Sheet::patients().with_cell("région", 3, &"x".repeat(70_000)).csv(), &["line 4", "limit"]);
    assert_refused(("a,".repeat(1_001_001) + "y\n").repeat(2), &["columns", "limit"]);
    let megabyte_of = |text: &str| gzip(text.repeat((1 << 20) / text.len()).as_bytes());
    assert_refused(megabyte_of("1\n").repeat(20), &["rows", "limit"]);
    assert_refused(megabyte_of("1").repeat(70), &["line 1", "limit"]);
}

#[test]
fn a_text_of_many_pieces_is_read_as_a_whole() {
    let table = |label: &str, last: &str| {
        let row = |row: usize| format!("{}.25,{label}{}\",{}\n", row % 97, row % 3, row % 11);
        format!("x,note,y\n{}{last}", (0..60_000).map(row).collect::<String>())
    };
    let job = "fit data.csv --response y --chains 1 --burn-in 0 --draws 1";
    // A piece of the second must end inside a cell.
    let [plain, broken] =
        ["\"a ", "\"a\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n"].map(|label| Sandbox::with(table(label, "")).json(job));
    assert_eq!((&plain["rows"], &plain["data_hash"]), (&60_000.into(), &broken["data_hash"]));
    Sandbox::with(table("\"a ", "1,a\n")).assert_refused(job, &["row 60001 (line 60002)"]);
    Sandbox::with(table("\"a ", "1o,a,1\n")).assert_refused(job, &["row 60001 (line 60002)", "1o"]);
}
