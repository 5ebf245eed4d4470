//! PLINK's `.bed`, `.bim` and `.fam` files, and its customs for files of phenotypes.

use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, Result};

use super::{Columns, Genotypes, Variant};
use crate::error::{refusal, refuse};
use crate::input::header::is_named;
use crate::input::limits::check_genotypes;
use crate::input::records::{cell_text, survey};
use crate::input::{Cells, Source, Table};
use crate::wording::{counted, listed, quoted};

const MAGIC: [u8; 3] = [0x6C, 0x1B, 0x01];
pub(in crate::input) const FAMILY: &str = "FID";
pub(in crate::input) const PERSON: &str = "IID";
const FAMILY_COLUMNS: [&str; 6] = [FAMILY, PERSON, "PAT", "MAT", "SEX", "PHENOTYPE"];
pub(crate) const NO_PHENOTYPE: f64 = -9.0;

/// Shows `visit` the six fields of each line of the file that lies beside `bed`.
fn for_each_line(bed: &Path, extension: &str, mut visit: impl FnMut([&str; 6]) -> Result<()>) -> Result<()> {
    let path = bed.with_extension(extension);
    let mut read = || {
        let file = std::fs::File::open(&path)
            .map_err(|error| refusal!("{error}; a .bed file needs its .bim and .fam beside it"))?;
        let source = Source::File(file);
        survey(&source)?;
        for (number, line) in (1..).zip(BufReader::new(source.stream()?).split(b'\n')) {
            let line = line?;
            match cell_text(&line).split_whitespace().collect::<Vec<_>>()[..] {
                [] => {}
                [a, b, c, d, e, f] => visit([a, b, c, d, e, f])?,
                ref other => refuse!("line {number} has {} and not 6; correct it", counted(other.len(), "field")),
            }
        }
        anyhow::Ok(())
    };
    read().context(path.display().to_string())
}

pub(in crate::input) fn read(source: Source, path: Option<&Path>) -> Result<Table> {
    let Some(path) = path else {
        refuse!("a PLINK .bed file needs its .bim and .fam beside it; copy all three to a folder, and name it there");
    };
    let mut people: Vec<[String; 6]> = Vec::new();
    for_each_line(path, "fam", |fields| {
        people.push(fields.map(String::from));
        Ok(())
    })?;
    let (mut variants, rows) = (Vec::new(), people.len());
    for_each_line(path, "bim", |[chromosome, name, _, position, first, second]| {
        let variant = Variant::new(chromosome, position.parse().unwrap_or(0), first, second);
        variants.push((name.to_owned(), chromosome.to_owned(), variant));
        check_genotypes(rows, variants.len())
    })?;
    let (stride, size) = (rows.div_ceil(4), source.size()?);
    if size != (MAGIC.len() + stride * variants.len()) as u64 {
        refuse!(
            "this has {size} bytes, where {rows} people and {} variants take {}; it is truncated, or its .bim and .fam are of another set",
            variants.len(),
            MAGIC.len() + stride * variants.len()
        );
    }
    let packed = source.bytes()?.slice(MAGIC.len()..);
    // A zero is a missing sex, and a missing phenotype among cases and controls.
    let has_cases = people.iter().all(|person| matches!(&*person[5], "1" | "2" | "0" | "-9" | "NA"))
        && people.iter().any(|person| person[5] == "2");
    let is_missing = |field: usize, cell: &str| {
        (field == 5 && cell == "-9") || (cell == "0" && (field == 4 || field == 5 && has_cases))
    };
    let of_people = |(field, name): (usize, &str)| {
        let cells = people.iter().map(|person| Some(person[field].clone()).filter(|cell| !is_missing(field, cell)));
        (name.to_owned(), Cells::texts(cells))
    };
    let mut columns = Columns::new(FAMILY_COLUMNS.into_iter().enumerate().map(of_people).collect());
    for (place, (name, chromosome, variant)) in variants.into_iter().enumerate() {
        let bytes = packed.slice(place * stride..(place + 1) * stride);
        columns.add(&name, &chromosome, Genotypes { variant: variant.into(), bytes, is_packed: true, rows })?;
    }
    let mut table = Table::new(columns.all)?;
    table.notes.push("each variant counts the copies of the first allele in the .bim file".into());
    Ok(table)
}

/// The same columns lead a `.raw` file. Releases before 0.3.0 took the last two as predictors.
pub(in crate::input) fn set_pedigree_aside(table: &mut Table, is_whole: bool) {
    const REASON: &str = "part of PLINK's pedigree; --include or --adjust keeps it";
    if has_pedigree(table) {
        table.set_aside.extend((0..if is_whole { 6 } else { 4 }).map(|place| (place, REASON)));
        table.key = 1;
    } else if let Some(person) = person_column(table).filter(|_| is_whole) {
        table.set_aside.extend((0..=person).map(|place| (place, REASON)));
        table.key = person;
    }
}

fn has_pedigree(table: &Table) -> bool {
    table.names().take(FAMILY_COLUMNS.len()).eq(FAMILY_COLUMNS)
}

pub(crate) fn is_pedigree_phenotype(table: &Table, column: usize) -> bool {
    column == FAMILY_COLUMNS.len() - 1 && has_pedigree(table)
}

/// The place of `IID`, if the table starts as PLINK's files of phenotypes and covariates do.
fn person_column(table: &Table) -> Option<usize> {
    let place = usize::from(is_named(&table.columns[0].0, FAMILY));
    is_named(&table.columns.get(place)?.0, PERSON).then_some(place)
}

/// In such a file −9 is missing, and so is 0 beside 1 and 2 in a sex. Another such column may be a count.
pub(in crate::input) fn blank_phenotype_codes(table: &mut Table) {
    // Any table may have an `IID`, but PLINK's are separated by white space.
    let is_spaced = matches!(table.separator.as_deref(), Some("tab" | "space"));
    if !person_column(table).is_some_and(|place| place == 1 || is_spaced) {
        return;
    }
    // A `.raw` file goes on with genotypes.
    let width = if has_pedigree(table) { FAMILY_COLUMNS.len() } else { table.columns.len() };
    let mut blanked = Vec::new();
    for (name, cells) in &mut table.columns[..width] {
        let Cells::Numbers(values) = cells else { continue };
        let values = values.values();
        let has_cases = values.contains(&2.0)
            && values.iter().all(|value| value.is_nan() || [NO_PHENOTYPE, 0.0, 1.0, 2.0].contains(value));
        let is_sex = is_named(name, "SEX");
        table.coded_cases.extend((has_cases && !is_sex && values.contains(&0.0)).then(|| name.clone()));
        let is_code = |value: f64| value == NO_PHENOTYPE || (has_cases && is_sex && value == 0.0);
        let count = values.iter().filter(|&&value| is_code(value)).count();
        if count > 0 {
            blanked.push(format!("{count} in {}", quoted(name)));
            *cells =
                Cells::numbers(values.iter().map(|&value| if is_code(value) { f64::NAN } else { value }).collect());
        }
    }
    table.notes.extend((!blanked.is_empty()).then(|| {
        format!(
            "as in PLINK, -9 is a missing value, and so is 0 in a sex of 1 and 2: {}. To keep them, rename IID",
            listed(blanked.into_iter(), 5)
        )
    }));
}

/// The same for 0 in a response of 1 and 2.
pub(in crate::input) fn blank_unknown_cases(table: &mut Table, response: &str) {
    let Ok(place) = table.find(response) else { return };
    let (name, cells) = &mut table.columns[place];
    let (Cells::Numbers(values), true) = (&*cells, table.coded_cases.contains(name)) else { return };
    let count = values.values().iter().filter(|&&value| value == 0.0).count();
    table.notes.push(format!(
        "as in PLINK, 0 is a missing value in a response of 1 and 2: {count} in {}. To keep them, rename IID",
        quoted(name)
    ));
    *cells = Cells::numbers(values.values().iter().map(|&value| if value == 0.0 { f64::NAN } else { value }).collect());
}
