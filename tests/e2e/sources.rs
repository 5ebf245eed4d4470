//! The files that researchers have: other shapes, headers, workbooks and packages' formats.

use serde_json::{Value, json};

use crate::families::survival;
use crate::files::result_of;
use crate::support::{BRIEF, Sandbox, Sheet, assert_says, fixture, names, variable};

/// With the files of `tests/cases` and `tests/written`.
fn files() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in ["cases", "written"].iter().flat_map(|folder| fixture(folder).read_dir().unwrap()).map(Result::unwrap)
    {
        sandbox.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    sandbox
}

fn job(file_and_flags: &str) -> String {
    let response = if file_and_flags.contains("--response") { "" } else { "--response y" };
    format!("select {file_and_flags} {response} --method dart {BRIEF}")
}

fn hash(sandbox: &Sandbox, file_and_flags: &str) -> Value {
    sandbox.json(&job(file_and_flags))["data_hash"].clone()
}

fn column_names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|entry| entry["name"].as_str().unwrap()).collect()
}

fn turned(sheet: &Sheet) -> Sheet {
    Sheet((0..sheet.0[0].len()).map(|column| sheet.0.iter().map(|row| row[column].clone()).collect()).collect())
}

fn part(sheet: &Sheet, columns: &[usize]) -> Sheet {
    Sheet(sheet.0.iter().map(|row| columns.iter().map(|&column| row[column].clone()).collect()).collect())
}

#[test]
fn comments_labels_and_sheets_leave_the_true_header_and_every_row() {
    let sandbox = files();
    let cases = [
        ("comment-rows.txt", "PATIENT_ID x1 x2 x3", 5),
        ("numpy-header.txt", "x1 x2 x3 x4 x5 x6", 1),
        ("label-rows.csv --response Q7", "Q1 Q2 Q3 Q4 Q5 Q6", 3),
        ("no-header.data --response V4", "V1 V2 V3", 0),
        ("no-header.data --no-header --response V4", "V1 V2 V3", 0),
        ("weka.arff", "x1 x2 x3", 7),
    ];
    for (file, columns, lines_above) in cases {
        let (result, lines) = (sandbox.json(&job(file)), sandbox.text(file.split(' ').next().unwrap()).lines().count());
        assert_eq!(
            (column_names(&result["variables"]).join(" "), &result["rows"]),
            (columns.into(), &json!(lines - lines_above))
        );
    }
    sandbox.assert_refused(&job("no-header.data"), &["line 1", "--no-header"]);
    sandbox.assert_refused(&job("no-header.data --response 2.801"), &["--no-header"]);
    for (file, columns, rows) in
        [("notes-above", "x1 x2 x3 x4 x5", 30), ("second-sheet", "x1 x2 x3", 30), ("hidden-sheet", "x", 200)]
    {
        let result = sandbox.json(&job(&format!("{file}.xlsx")));
        assert_eq!((column_names(&result["variables"]).join(" "), &result["rows"]), (columns.into(), &json!(rows)));
    }
    assert_says(&sandbox.run(&job("second-sheet.xlsx")).log, &["read sheet \"Data\""]);
    assert_eq!(variable(&sandbox.json(&job("merged-cells.xlsx")), "c")["missing"], 0);
}

#[test]
fn a_header_can_be_placed_by_hand_and_units_are_passed_over() {
    let (text, clean) = (Sheet::patients().csv(), result_of(Sheet::patients().csv(), ""));
    let (header, rows) = text.split_once('\n').unwrap();
    assert_eq!(result_of(format!("{header}\nmg,USD,,,points\n{rows}"), ""), clean);
    assert_eq!(result_of(Sheet::patients().respell("dose", |_, cell| format!("{cell} mg/kg")).csv(), ""), clean);
    assert_eq!(result_of(format!("{header}\n(mg),,,,\n{rows}"), ""), clean);
    assert_eq!(result_of(format!("1,2,3,4,5\n\n{header}\n9,9,9,9,9\n{rows}"), "--header-row 3 --skip-rows 1"), clean);
    assert_eq!(result_of(format!("{}{text}", "# a, b, c, d, e\n".repeat(300)), ""), clean);
}

#[test]
fn numbers_beside_a_word_and_lists_of_choices_are_categories_with_a_note() {
    let sandbox = files();
    let cylinders = |row: usize| if row == 9 { "rotary" } else { ["3", "4", "6", "8"][row % 4] }.into();
    sandbox.write("cars.csv", Sheet::patients().with_column("multi", cylinders).csv());
    let choices = |row: usize| ["1", "\"1,2\"", "\"2,3\"", "3"][row % 4].into();
    sandbox.write(
        "survey.csv",
        Sheet::patients()
            .respell("dose", |row, _| (row % 7).to_string())
            .respell("y", |row, _| (row % 5).to_string())
            .with_column("multi", choices)
            .csv(),
    );
    for file in ["cars.csv", "multi-select.csv", "survey.csv"] {
        let run = sandbox.run(&format!("{} --format json", job(file)));
        assert_eq!(variable(&run.succeeded().parse().unwrap(), "multi")["type"], "categorical", "{file}");
        assert_says(&run.log, &["\"multi\" has cells such as"]);
    }
    let negative =
        |minus: fn(&str) -> String| result_of(Sheet::patients().respell("dose", |_, cell| minus(cell)).csv(), "");
    assert_eq!(negative(|cell| format!("{cell}-")), negative(|cell| format!("-{cell}")));
}

#[test]
fn the_advice_on_an_infinite_value_works() {
    let sandbox = files();
    sandbox.assert_refused(&job("minus-inf.csv"), &["infinite", "pass --missing=-inf"]);
    assert!(variable(&sandbox.json(&job("minus-inf.csv --missing=-inf")), "x3")["missing"].as_u64() > Some(2));
}

#[test]
fn a_columnar_files_own_types_index_codec_and_checksums_are_honoured() {
    let sandbox = files();
    assert_eq!(variable(&sandbox.json(&job("multi-index.parquet")), "__index_level_0__")["type"], "ignored");
    assert_eq!(variable(&sandbox.json(&job("integer-category.feather")), "c")["type"], "categorical");
    let indexed = sandbox.json(&job("indexed.parquet"));
    assert_eq!(
        ["visit", "site", "old"].map(|name| &variable(&indexed, name)["type"]),
        ["ignored", "categorical", "binary"]
    );
    sandbox.output(&job("brotli.parquet"));
    sandbox.assert_refused(&job("bad-checksum.parquet"), &["damaged", "checksum"]);
}

#[test]
fn packages_files_give_the_result_of_the_csv_file_with_labels_and_missing_codes() {
    let sandbox = files();
    let expected = hash(&sandbox, "clean.csv");
    let all = [
        "plain.sav",
        "packed.sav",
        "zipped.zsav",
        "new.dta",
        "old.dta",
        "long-strings.dta",
        "eight.xpt",
        "five.xpt",
        "set.sas7bdat",
    ];
    for file in all {
        assert_eq!(hash(&sandbox, file), expected, "{file}");
        let whole = sandbox.read(file);
        sandbox.write("cut", &whole[..whole.len() * 2 / 3 + 1]);
        sandbox.assert_refused(&job("cut"), &["truncated"]);
    }
    assert_eq!(
        [hash(&sandbox, "stata.dta"), hash(&sandbox, "spss.sav")],
        [hash(&sandbox, "weka.arff"), hash(&sandbox, "weka.arff")]
    );
    assert_eq!(variable(&sandbox.json(&job("new.dta --continuous arm")), "arm")["type"], "continuous");
    sandbox.output(&format!("fit clean.csv --response y {BRIEF} --save model"));
    for file in ["packed.sav", "new.dta", "eight.xpt"] {
        assert_eq!(
            sandbox.output(&format!("predict model {file}")),
            sandbox.output("predict model clean.csv"),
            "{file}"
        );
    }
}

#[test]
fn arff_has_nominal_attributes_quotes_gaps_and_sparse_rows() {
    let head = "% notes\n@RELATION r\n@attribute 'the dose' real\n@attribute site {1, 2, 'a, b'}\n@attribute y numeric\n@data\n";
    let dense = "?,2,1\n0,1,2\n3,'a, b',4\n".repeat(9);
    let sparse = "{0 ?, 1 2, 2 1}\n{2 2}\n{0 3, 1 'a, b', 2 4}\n".repeat(9);
    let result = result_of(format!("{head}{dense}"), "");
    assert_eq!(
        (&variable(&result, "site")["type"], &variable(&result, "the dose")["missing"]),
        (&json!("categorical"), &json!(9))
    );
    assert_eq!(result_of(format!("{head}{sparse}"), ""), result);
    Sandbox::with(format!("{head}1,2\n")).assert_refused(&job("data.csv"), &["line 7", "2 fields"]);
}

#[test]
fn a_plink_set_gives_the_result_of_its_counts() {
    let sandbox = files();
    let expected = hash(&sandbox, "genotypes.csv --response PHENOTYPE");
    for name in ["set.bed", "set.fam", "set"] {
        assert_eq!(hash(&sandbox, &format!("{name} --response PHENOTYPE")), expected, "{name}");
    }
    let traits: String = (3..61).rev().map(|row| format!("p{row},{}\n", row * row % 17)).collect();
    sandbox.write("traits.csv", format!("person,y\n{traits}"));
    assert_eq!(sandbox.json(&job("set.bed --join traits.csv"))["rows"], 58);
    sandbox.write("set.bim", sandbox.text("set.bim") + "1 rs9 0 9 A C\n");
    sandbox.assert_refused(&job("set.bed"), &["6 variants", "another set"]);
    std::fs::remove_file(sandbox.path("set.fam")).unwrap();
    sandbox.assert_refused(&job("set.bed"), &["set.fam", "beside it"]);
}

#[test]
fn a_sas_data_set_with_a_deleted_row_and_fractions_of_a_second_is_read() {
    let sandbox = files();
    sandbox.output(&format!("fit moments.sas7bdat --response y --save model {BRIEF}"));
    let [own, plain] = ["sas7bdat", "csv"].map(|ending| sandbox.output(&format!("predict model moments.{ending}")));
    assert_eq!(own, plain);
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_way_out() {
    let cases: [(&[u8], [&str; 2]); 3] = [
        (b"X\n\0\0\0\x03", ["RDS", "write.csv"]),
        (b"\x89HDF\r\n\x1A\n", ["HDF5", "Python"]),
        (b"##fileformat=VCFv4.2\n#CHROM\tPOS\n", ["no people", "genotypes"]),
    ];
    for (start, phrases) in cases {
        Sandbox::with(crate::files::gzip(start)).assert_refused(&job("data.csv"), &phrases);
    }
}

#[test]
fn variables_in_rows_are_hinted_at_and_read() {
    let sandbox = files();
    sandbox.assert_refused(&job("features-in-rows.tsv"), &["pass --transpose"]);
    assert_eq!(hash(&sandbox, "features-in-rows.tsv --transpose"), hash(&sandbox, "weka.arff"));
    sandbox.write("upright.csv", Sheet::patients().csv());
    sandbox.write("turned.csv", turned(&Sheet::patients().with_column("", |row| format!("s{row}"))).csv());
    assert_eq!(hash(&sandbox, "turned.csv --transpose"), hash(&sandbox, "upright.csv"));
    sandbox.assert_refused(&job("turned.csv"), &["pass --transpose"]);
    let series = sandbox.json(&job("geo-series.txt --response age"));
    assert_eq!((&series["response"]["type"], column_names(&series["variables"]).len()), (&json!("continuous"), 61));
}

#[test]
fn a_join_matches_by_identifier_in_either_layout_and_counts_what_is_left() {
    let whole = survival().with_column("id", |row| format!("A-{row}"));
    let (mut x, mut y, mut matched) = (part(&whole, &[0, 1, 2, 3, 4]), part(&whole, &[0, 5, 6]), whole.clone());
    x.0.truncate(291);
    y.0.drain(1..21);
    y.0[1..].reverse();
    matched.0.truncate(291);
    matched.0.drain(1..21);
    let sandbox = Sandbox::with(matched.csv());
    let expected = hash(&sandbox, "data.csv --event status");
    for (name, sheet) in
        [("x", &x), ("y", &y), ("xt", &turned(&x)), ("yt", &turned(&y)), ("last", &part(&y, &[1, 2, 0]))]
    {
        sandbox.write(name, sheet.csv());
    }
    for flags in ["x --join y", "xt --transpose --join yt", "xt --transpose --join y", "x --join last --on id"] {
        assert_eq!(hash(&sandbox, &format!("{flags} --event status")), expected, "{flags}");
    }
    assert_says(&sandbox.run(&job("x --join y")).log, &["matched 270 rows", "20 of the data and 10 of the joined"]);

    sandbox.write("y", y.clone().with_cell("id", 7, "A-300").csv());
    sandbox.assert_refused(&job("x --join y"), &["rows 1 and 7", "\"A-300\""]);
    sandbox.write("y", y.respell("id", |_, id| id.replace('-', ".")).csv());
    sandbox.assert_refused(&job("x --join y"), &["no identifier", "\"A-1\"", "\"A.300\"", "as R changes names"]);
}

#[test]
fn a_copy_of_the_response_gets_a_warning_and_a_good_predictor_none() {
    let times: Vec<String> = survival().column("y").map(String::from).collect();
    let events: Vec<String> =
        survival().column("status").map(|event| ["alive", "dead"][usize::from(event == "1")].into()).collect();
    let sheet = survival().with_column("months", |row| format!("{:.4}", times[row - 1].parse::<f64>().unwrap() * 12.0));
    let result = result_of(sheet.with_column("vital", |row| events[row - 1].clone()).csv(), "--event status");
    assert_says(&names(&result["warnings"]).concat(), &["all but repeated", "--exclude \"vital,months\""]);
    let both = |row: usize| if row == 4 { "\"NA,NA\"".into() } else { format!("\"{row},{}\"", row % 2) };
    let result = result_of(survival().with_column("both", both).csv(), "--event status");
    assert_says(variable(&result, "both")["reason"].as_str().unwrap(), &["two values in each cell"]);
    assert!(!names(&result_of(survival().csv(), "--event status")["warnings"]).concat().contains("repeated"));
}

#[test]
fn columns_are_named_by_a_pattern_or_in_a_file() {
    let sandbox = files();
    sandbox.write("names", "x2\r\n\r\nx4\r\n");
    let expected = hash(&sandbox, "numpy-header.txt --include x2,x4");
    assert_eq!(hash(&sandbox, "numpy-header.txt --include @names"), expected);
    assert_eq!(hash(&sandbox, "numpy-header.txt --include 'x*' --exclude 'x1,?3,*5,*x*6'"), expected);
    sandbox.assert_refused(&job("numpy-header.txt --include 'z*'"), &["no column's name matches"]);
}

#[test]
fn inspect_shows_how_a_file_is_understood_even_if_a_column_would_be_refused() {
    let sheet = Sheet::patients().with_column("same", |_| "1".into()).with_cell("dose", 4, "1..2");
    let sandbox = Sandbox::with(format!("Trial 7\n\n{}", sheet.joined(";")));
    let found = sandbox.json("inspect data.csv --response y");
    assert_eq!([&found["header_line"], &found["separator"], &found["rows"]], [&json!(3), &json!(";"), &json!(200)]);
    let roles: Vec<&Value> = found["columns"].as_array().unwrap().iter().map(|column| &column["role"]).collect();
    assert_eq!(roles, ["ignored", "refused", "predictor", "predictor", "predictor", "response"]);
    assert_eq!(found["columns"][2]["missing"], sheet.column("income").filter(|cell| *cell == "NA").count());
    assert_says(
        &sandbox.output("inspect data.csv"),
        &["200 rows and 6 columns", "constant", "\"1..2\" is not a number"],
    );
    assert_says(&files().output("inspect second-sheet.xlsx"), &["sheet: Data"]);
}
