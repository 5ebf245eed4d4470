//! A guess that could reverse or scramble an answer is never silent.

use crate::support::{BRIEF, Sandbox, Sheet, assert_says, names, variable};

fn times() -> Sheet {
    Sheet::generate("x,time,status", 120, 1, |random| {
        let x = random.noise();
        format!("{x:.2},{:.1},{}", 20.0 * (0.5 * (x + random.noise())).exp(), u8::from(random.uniform() < 0.7))
    })
}

const SURVIVAL: &str = "fit data.csv --response time --event status --burn-in 20 --draws 20";

#[test]
fn survival_data_that_may_mean_something_else_is_asked_about() {
    for name in ["CNSR", "alive", "survived"] {
        let sandbox = Sandbox::with(times().renamed("status", name).csv());
        sandbox.assert_refused(&SURVIVAL.replace("status", name), &["--positive \"1\" or --positive \"0\""]);
    }
    let statuses: Vec<String> = times().column("status").map(String::from).collect();
    let untimed =
        times().respell("time", |row, time| if statuses[row - 1] == "0" { String::new() } else { time.into() });
    Sandbox::with(untimed.csv()).assert_refused(SURVIVAL, &["missing in 100% of the censored rows"]);
    let dated = times().respell("time", |row, _| format!("2020-03-{:02}", 1 + row % 28));
    Sandbox::with(dated.csv()).assert_refused(SURVIVAL, &["holds dates"]);
    let coded = times().with_cell("time", 5, "9999999").with_cell("time", 9, "9999999");
    assert_says(&Sandbox::with(coded.csv()).run(SURVIVAL).log, &["2 extreme values"]);
    let rare = times().respell("status", |row, _| u8::from(row == 3).to_string());
    assert_says(&Sandbox::with(rare.csv()).run(SURVIVAL).log, &["120 rows have only 1 event"]);
}

#[test]
fn rows_are_not_matched_by_their_numbers() {
    let sheet = Sheet::generate("x,z", 100, 2, |random| format!("{:.2},{:.2}", random.noise(), random.noise()));
    let xs: Vec<&str> = sheet.column("x").collect();
    let file =
        |header: &str, line: &dyn Fn(usize) -> String| header.to_owned() + &(0..100).map(line).collect::<String>();
    let sandbox = Sandbox::with(file(",sample,x,z\n", &|row| format!("{row},s{row},{}\n", sheet.0[row + 1].join(","))));
    sandbox.write("shared.csv", file(",sample,y\n", &|row| format!("{row},s{},{}\n", 99 - row, xs[99 - row])));
    let result = sandbox.json(&format!("select data.csv --join shared.csv --response y {BRIEF}"));
    assert!(result["fit"]["r_squared"].as_f64().unwrap() > 0.8 && names(&result["selected"]).contains(&"x"));
    sandbox.write("bare.csv", file(",y\n", &|row| format!("{row},{}\n", xs[99 - row])));
    sandbox.assert_refused("inspect data.csv --join bare.csv", &["only counts its rows", "--on"]);

    sandbox.write("ids.csv", file("id,rank\n", &|row| format!("{},{row}\n", 99 - row)));
    sandbox.assert_refused("inspect ids.csv --join bare.csv", &["only counts its rows"]);
    sandbox.write("ranks.csv", file("subject,rank\n", &|row| format!("{row},{row}\n")));
    assert_says(&sandbox.output("inspect ranks.csv --join ids.csv"), &["matched 100 rows by \"subject\""]);
    sandbox.write("ids2.csv", file("id,rank\n", &|row| format!("{row},{row}\n")));
    sandbox.assert_refused("inspect 'ids*.csv'", &["differ in \"rank\""]);

    sandbox.write("one.csv", file("well,sample\n", &|row| format!("w{row},s{row}\n")));
    sandbox.write("other.csv", file("well,sample\n", &|row| format!("w{row},s{}\n", 99 - row)));
    sandbox.assert_refused("inspect one.csv --join other.csv", &["\"well\" and \"sample\" match the rows"]);
    sandbox.write("genes.tsv", "gene\tA.1\tA.2\ng\t1\t2\n");
    sandbox.write("clinic.csv", "sample,y\nA-1,3\nA-2,4\n");
    sandbox.assert_refused("inspect genes.tsv --transpose --join clinic.csv", &["\"A.1\" and \"A-1\" differ only"]);
}

#[test]
fn subjects_are_told_from_numbers_within_them_and_from_recodings() {
    let advice = |line: &dyn Fn(usize) -> String, header: &str| {
        Sandbox::with(header.to_owned() + &(0..240).map(line).collect::<String>()).output("inspect data.csv")
    };
    let of_street = |row: usize| [7, 11, 13].map(|step| ((row / 10 * step % 17) as f64 / 4.0).to_string()).join(",");
    let streets = advice(&|row| format!("{},{},{}\n", row % 10, row / 10, of_street(row)), "person,street,a,b,c\n");
    assert_says(&streets, &["--subject \"street\""]);
    let codings = |age: f64| format!("{age},{},{},{},{}\n", age * age, age - 45.0, age.ln(), (age - 45.0).powi(2));
    assert!(!advice(&|row| codings((20 + row * 7 % 50) as f64), "age,a,b,c,d\n").contains("--subject"));
}

#[test]
fn an_accent_is_one_level_however_it_is_composed() {
    let result = |spell: &dyn Fn(usize) -> &'static str| {
        let sheet = Sheet::patients().with_column("town", |row| ["Zug", spell(row), "Zz"][row % 3].into());
        Sandbox::with(sheet.csv()).json(&format!("fit data.csv --response y {BRIEF}"))
    };
    assert_eq!(
        result(&|row| ["Z\u{FC}rich West", "Zu\u{308}rich\u{A0}West"][row % 2]),
        result(&|_| "Z\u{FC}rich West")
    );
}

#[test]
fn a_model_refuses_another_unit() {
    let weighed = |unit: &str, scale: usize| {
        Sheet::patients().with_column("mass", |row| format!("{}{unit}", scale * (50 + row % 40)))
    };
    let sandbox = Sandbox::with(weighed(" kg", 1).csv());
    sandbox.output(&format!("fit data.csv --response y --save model {BRIEF}"));
    sandbox.write("pounds.csv", weighed(" lb", 2).csv());
    sandbox.assert_refused("predict model pounds.csv", &["is in lb here, but the model was fitted to kg"]);
    sandbox.write("few.csv", Sheet(weighed(" kg", 1).0[..3].into()).csv());
    assert!(
        sandbox
            .output("predict model data.csv --format csv")
            .starts_with(&sandbox.output("predict model few.csv --format csv"))
    );
    sandbox.write("grams.csv", weighed("", 1000).csv());
    assert_says(&sandbox.run("predict model grams.csv").log, &["has no unit here"]);
    sandbox.write("bare.csv", weighed("", 1).csv());
    assert!(!sandbox.run("predict model bare.csv").log.contains("unit"));
}

#[test]
fn layouts_of_other_programs_are_read() {
    let columns = |text: &str| {
        let overview = Sandbox::with(text).json("inspect data.csv");
        let all = overview["columns"].as_array().unwrap().iter().filter(|column| column["role"] == "predictor");
        all.map(|own| format!("{} {} {}", own["name"], own["type"], own["missing"]).replace('"', ""))
            .collect::<Vec<_>>()
    };
    let aligned = "   x     school\n 2.5  16+ years\n     < 12 years\n-0.5  16+ years\n 1.5 < 12 years\n";
    assert_eq!(columns(aligned), ["x continuous 1", "school binary 0"]);
    assert_eq!(columns("x\ty\n1.5 2\n2.5 3\n3.5 2\n"), ["x continuous 0", "y binary 0"]);
    let genes = "#1.2\n2\t3\nName\tDescription\ta\tb\tc\ng1\tfirst gene\t1\t2\t3\ng2\tsecond\t4\t4\t5\n";
    assert_eq!(columns(genes), ["g1 continuous 0", "g2 binary 0"]);
    Sandbox::with(genes.replace("2\t3\nName", "3\t3\nName")).assert_refused("inspect data.csv", &["promises 3 rows"]);
    let channels = "!Sample_characteristics_ch1\tage: 1\tage: 2\tage: 3\n!Sample_characteristics_ch2\tage: 7\tage: 7\tage: 8\n\
                    !series_matrix_table_begin\nID_REF\ta\tb\tc\np\t1\t2\t3\n!series_matrix_table_end\n";
    assert_eq!(columns(channels), ["p continuous 0", "age continuous 0", "age:ch2 binary 0"]);
    for (start, name) in [
        (&b"^DATASET = GDS1\n"[..], "SOFT"),
        (b"\x14\0\0\0\x14\0\0\0\x01\0\0\0\x01\0\0\0bgen", "plink2 --bgen"),
        (b"\x6C\x1B\x10\x01", "plink2 --pfile"),
        (b"0000 ASCII SPSS PORT FILE   ", "portable"),
    ] {
        Sandbox::with(start).assert_refused("inspect data.csv", &[name]);
    }
}

#[test]
fn a_note_or_a_stray_cell_does_not_hide_a_long_sheet() {
    for (row, column) in [(30_003, 4), (999_999, 1996)] {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        let sheet = workbook.add_worksheet();
        sheet.write_row(0, 0, ["x", "y"]).unwrap();
        for row in 1..=30_000 {
            sheet.write_row(row, 0, [row % 7, row % 11]).unwrap();
        }
        sheet.write(row, column, "checked in May").unwrap();
        let result =
            Sandbox::with(workbook.save_to_buffer().unwrap()).json("fit data.csv --response y --burn-in 1 --draws 4");
        assert!(result["rows"] == 30_000 && variable(&result, "x")["missing"] == 0);
    }
}

#[test]
fn extreme_inputs_end_with_a_result_or_their_cause() {
    let wide = Sheet::generate("x,y", 100, 3, |random| {
        let x = 2.0 * random.uniform() - 1.0;
        format!("{:e},{}", 1.7e308 * x, 3.0 * x + random.noise())
    });
    let sandbox = Sandbox::with(wide.csv());
    sandbox.output(&format!("select data.csv --response y --out out {BRIEF}"));
    assert_says(&sandbox.text("out/report.html"), &["The effect of x"]);
    let classes = Sheet::generate("x,y", 200, 4, |random| {
        let x = random.noise();
        format!("{x:.2},{}", u8::from(x + random.noise() > 0.0))
    });
    sandbox.write("heavy.csv", classes.with_column("w", |row| if row == 1 { "1e6" } else { "1" }.into()).csv());
    sandbox.assert_refused("select heavy.csv --response y --weights w", &["a few rows have most of the weight"]);
    // Under a lower cap, a build with debugging information cannot even be loaded.
    if cfg!(target_os = "linux") {
        sandbox.start_after("ulimit -v 250000", "inspect data.csv").wait().assert_failed(1, &["capped at 244 MB"]);
    }
}
