//! A genetic study, from its own files.

use serde_json::Value;

use crate::files::gzip;
use crate::support::{BRIEF, Random, Sandbox, assert_says, names, variable};

const PEOPLE: usize = 300;

/// Three variants on each chromosome. The first on chromosome 2 adds 1 to the trait for each copy of G.
struct Study {
    copies: Vec<Vec<u8>>,
    traits: Vec<f64>,
    components: Vec<f64>,
}

impl Study {
    fn new(chromosomes: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let mut draw = || u8::from(random.uniform() < 0.3) + u8::from(random.uniform() < 0.3);
        let copies: Vec<Vec<u8>> = (0..3 * chromosomes).map(|_| (0..PEOPLE).map(|_| draw()).collect()).collect();
        let components: Vec<f64> = (0..PEOPLE).map(|_| random.noise()).collect();
        let traits = (0..PEOPLE).map(|row| f64::from(copies[3][row]) + 0.5 * components[row] + 0.5 * random.noise());
        Self { traits: traits.collect(), copies, components }
    }

    /// `field` spells the copies of a variant.
    fn vcf(&self, variants: std::ops::Range<usize>, format: &str, mut field: impl FnMut(u8) -> String) -> String {
        let people: String = (0..PEOPLE).map(|row| format!("\t{row}")).collect();
        let mut text = format!("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT{people}\n");
        for place in variants {
            text += &format!("{}\t{}\trs{place}\tA\tG\t.\t.\t.\t{format}", 1 + place / 3, 100 + place);
            self.copies[place].iter().for_each(|&copies| text += &format!("\t{}", field(copies)));
            text += "\n";
        }
        text
    }

    /// Families are numbered as people are, but in another order.
    fn write_bed(&self, sandbox: &Sandbox, name: &str, alleles: &str) {
        let bits = if alleles == "A G" { [0, 2, 3] } else { [3, 2, 0] };
        let pack = |four: &[u8]| four.iter().rev().fold(0, |byte, &copies| byte << 2 | bits[usize::from(copies)]);
        let packed = self.copies.iter().flat_map(|variant| variant.chunks(4).map(pack));
        sandbox.write(&format!("{name}.bed"), [0x6C, 0x1B, 1].into_iter().chain(packed).collect::<Vec<u8>>());
        let site = |place: usize| format!("{} rs{place} 0 {} {alleles}\n", 1 + place / 3, 100 + place);
        sandbox.write(&format!("{name}.bim"), (0..self.copies.len()).map(site).collect::<String>());
        let person = |row: usize| format!("{} {row} 0 0 {} {}\n", PEOPLE - 1 - row, 1 + row % 2, self.traits[row]);
        sandbox.write(&format!("{name}.fam"), (0..PEOPLE).map(person).collect::<String>());
    }

    fn write_people(&self, sandbox: &Sandbox, name: &str, header: &str, rows: usize, cells: impl Fn(usize) -> String) {
        let lines = (0..rows).rev().map(|row| format!("{} {row} {}\n", PEOPLE - 1 - row, cells(row)));
        sandbox.write(name, format!("{header}\n{}", lines.collect::<String>()));
    }

    fn with_phenotypes(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        let spelt = |row: usize| if row < 4 { "-9".into() } else { self.traits[row].to_string() };
        self.write_people(&sandbox, "traits.txt", "FID IID height", PEOPLE, spelt);
        let covariates = |row: usize| format!("{} {}", 1 + row % 2, self.components[row]);
        self.write_people(&sandbox, "covariates.txt", "#FID IID SEX PC1", PEOPLE - 10, covariates);
        sandbox
    }
}

fn call(copies: u8) -> String {
    ["0/0", "0|1", "1/1"][usize::from(copies)].into()
}

fn variants(result: &Value) -> Vec<&Value> {
    result["variables"].as_array().unwrap().iter().filter(|own| own["position"].is_number()).collect()
}

#[test]
fn a_file_for_each_chromosome_runs_with_phenotypes_and_covariates_as_the_same_bed_does() {
    let study = Study::new(22, 1);
    let sandbox = study.with_phenotypes();
    for number in 1..=22 {
        sandbox
            .write(&format!("chr{number}.vcf.gz"), gzip(study.vcf(3 * number - 3..3 * number, "GT", call).as_bytes()));
    }
    sandbox.write("chr1.vcf.gz.tbi", "an index");
    study.write_bed(&sandbox, "set", "G A");
    let job =
        format!("--join traits.txt --join covariates.txt --response height --adjust 'SEX,PC*' --fdr 0.01 {BRIEF}");
    let run = sandbox.run(&format!("select 'chr*' {job} --on FID,IID --out out"));
    assert_says(
        &run.log,
        &["22 files", "4 in \"height\"", "left out 10 of the data and 0 of joined file 2", "286 rows"],
    );
    assert_says(&run.succeeded(), &["for each copy of G"]);
    let (result, of_bed): (Value, _) =
        (sandbox.text("out/result.json").parse().unwrap(), sandbox.json(&format!("select set.bed {job}")));
    assert_eq!((variants(&result).len(), names(&result["selected"])), (66, vec!["rs3"]));
    assert_eq!(variants(&result), variants(&of_bed));
    assert_eq!(
        ["FID", "PHENOTYPE", "SEX"].map(|name| &variable(&of_bed, name)["type"]),
        ["ignored", "ignored", "adjusted"]
    );

    let (found, effect) = (variable(&result, "rs3"), &result["effects"][0]);
    assert_eq!(
        [&found["chromosome"], &found["allele"], &found["other_allele"], &effect["allele"]],
        ["2", "G", "A", "G"]
    );
    let mean = study.copies[3][4..290].iter().map(|&copies| f64::from(copies)).sum::<f64>() / 286.0;
    assert!(found["position"] == 103 && (found["frequency"].as_f64().unwrap() - mean / 2.0).abs() < 1e-9);
    assert!((effect["change"]["mean"].as_f64().unwrap() - 1.0).abs() < 0.2, "{effect}");
    assert_says(
        &sandbox.text("out/variables.csv"),
        &["chromosome,position,allele,other_allele,frequency", ",2,103,G,A,"],
    );
    assert_says(&sandbox.text("out/report.html"), &["Manhattan", "rs3 at 2:103:A:G"]);
    let careless = sandbox.run(&format!("select set.bed --join covariates.txt --response PHENOTYPE {BRIEF}"));
    assert_says(&careless.log, &["besides the variants, \"SEX\" and \"PC1\" may be selected"]);
}

#[test]
fn a_model_knows_which_allele_it_counts() {
    let (study, sandbox) = (Study::new(2, 2), Sandbox::new());
    [("one", "G A"), ("turned", "A G"), ("other", "C T")]
        .iter()
        .for_each(|set| study.write_bed(&sandbox, set.0, set.1));
    sandbox.write("unnamed.vcf", study.vcf(0..6, "GT", call).replace("\trs", "\tsnp"));
    sandbox.output(&format!("fit one.bed --response PHENOTYPE --save model {BRIEF}"));
    for data in ["turned.bed", "unnamed.vcf"] {
        assert_eq!(sandbox.output(&format!("predict model {data}")), sandbox.output("predict model one.bed"));
    }
    sandbox.assert_refused("predict model other.bed", &["\"rs0\" is 1:100:T:C here", "fitted to 1:100:A:G"]);

    let inserted = study.vcf(0..6, "GT", call).replace("\tA\tG\t", "\tA\tAT\t");
    let deleted = study.vcf(0..6, "GT", |_| "0/0".into()).replace("\tA\tG\t", "\tAT\tA\t").replace("\trs", "\tdel");
    sandbox.write("inserted.vcf", &inserted);
    sandbox.write(
        "both.vcf",
        deleted + &inserted.replace("\trs", "\tins").split_inclusive('\n').skip(2).collect::<String>(),
    );
    study.write_people(&sandbox, "y.txt", "FID IID y", PEOPLE, |row| study.traits[row].to_string());
    sandbox.output(&format!("fit inserted.vcf --join y.txt --response y --save model {BRIEF}"));
    assert_eq!(sandbox.output("predict model both.vcf"), sandbox.output("predict model inserted.vcf"));
}

#[test]
fn dosages_have_the_power_of_calls() {
    let (study, mut random) = (Study::new(2, 3), Random::new(4));
    let sandbox = study.with_phenotypes();
    sandbox.write("calls.vcf", study.vcf(0..6, "GT", call));
    let noisy = |copies: u8| format!("{:.3}", 2.0 - (2.0 - (f64::from(copies) + 0.06 * random.noise()).abs()).abs());
    let dosages = study.vcf(0..6, "DS", noisy);
    sandbox.write("dosages.vcf", &dosages);
    let as_rows = dosages.lines().skip(1).map(|line| {
        let fields: Vec<&str> = line.split('\t').collect();
        format!("{}\t{}\n", fields[2], fields[9..].join("\t"))
    });
    sandbox.write("dosages.tsv", as_rows.collect::<String>());
    let job = format!("--join traits.txt --response height {BRIEF}");
    let evidence = |data: &str| {
        let result = sandbox.json(&format!("select {data} {job}"));
        -variable(&result, "rs3")["scores"]["p_value"].as_f64().unwrap().log10()
    };
    let [calls, dosages, table] = ["calls.vcf", "dosages.vcf", "dosages.tsv --transpose --on IID"].map(evidence);
    assert!(dosages > 0.93 * calls && table == dosages, "{calls} {dosages} {table}");
}

#[test]
fn cases_and_controls_of_1_and_2_have_0_for_unknown() {
    let (study, sandbox) = (Study::new(2, 5), Sandbox::new());
    study.write_bed(&sandbox, "set", "G A");
    let status = |row: usize| (if row < 20 { 0 } else { 1 + u8::from(study.traits[row] > 0.6) }).to_string();
    study.write_people(&sandbox, "named.txt", "FID IID ill", PEOPLE, status);
    study.write_people(&sandbox, "bare.txt", "", PEOPLE, |row| study.traits[row].to_string());
    let result = sandbox.json(&format!("select set.bed --join named.txt --response ill --fdr 0.01 {BRIEF}"));
    assert!(result["rows"] == 280 && result["response"]["type"] == "binary" && names(&result["selected"]) == ["rs3"]);
    let result = sandbox.json(&format!("select set.bed --join bare.txt --response V3 --fdr 0.01 {BRIEF}"));
    assert_eq!(names(&result["selected"]), ["rs3"]);
}

#[test]
fn calls_that_fail_more_often_in_cases_select_nothing() {
    let (study, mut random, mut row) = (Study::new(2, 7), Random::new(8), 0);
    let (sandbox, is_case) = (Sandbox::new(), |row: usize| row % 2 == 1);
    let failing = |copies: u8| {
        row += 1;
        if random.uniform() < if is_case(row - 1) { 0.25 } else { 0.005 } { "./.".into() } else { call(copies) }
    };
    sandbox.write("data.vcf", study.vcf(0..6, "GT", failing));
    study.write_people(&sandbox, "ill.txt", "FID IID ill", PEOPLE, |row| (1 + u8::from(is_case(row))).to_string());
    let result = sandbox.json(&format!("select data.vcf --join ill.txt --response ill --fdr 0.01 {BRIEF}"));
    assert!(names(&result["selected"]).is_empty() && !names(&result["telling_blanks"]).is_empty());
}

#[test]
fn a_damaged_vcf_is_refused_with_the_place() {
    let (whole, sandbox) = (Study::new(2, 6).vcf(0..6, "GT", call), Sandbox::new());
    for (text, phrases) in [
        (whole[..whole.len() - 41].into(), ["line 8", "290 genotypes where the header names 300"]),
        (whole.replacen("0|1", "0|2", 1), ["line 3", "an allele that the site does not have"]),
        (whole.replacen("0|1", "0/1/1", 1), ["line 3", "3 copies"]),
        (whole.replacen("GT", "GQ", 1), ["line 3", "neither calls"]),
        (whole.replacen("GT\t", "DS\t7\t", 1), ["line 3: person 1", "not from 0 to 2"]),
        (whole.repeat(2), ["line 10", "second header"]),
    ] {
        sandbox.write("data.vcf", text);
        sandbox.assert_refused("inspect data.vcf", &phrases);
    }
    sandbox.write("a1.vcf", &whole);
    sandbox.write("a2.vcf", whole.replacen("\t299\n", "\tstranger\n", 1));
    sandbox.assert_refused("inspect 'a*.vcf'", &["a2.vcf", "299 are in both"]);
    sandbox.assert_refused("inspect 'b*.vcf'", &["no file's name matches"]);
}
