//! PLINK's `.bed`, `.bim` and `.fam` files. Genotypes stay packed, four to a byte, until they are binned.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, Result};
use bytes::Bytes;

use super::limits::check_shape;
use super::records::{cell_text, survey};
use super::{Cells, Source, Table};
use crate::error::{refusal, refuse};
use crate::wording::counted;

const MAGIC: [u8; 3] = [0x6C, 0x1B, 0x01];
const FAMILY_COLUMNS: [&str; 6] = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"];

/// Stands for a missing genotype.
pub(crate) const NO_CALL: u8 = 3;
/// For each two bits of the file, the copies of the first allele.
const COPIES: [u8; 4] = [2, NO_CALL, 1, 0];

#[derive(Clone)]
pub(crate) struct Genotypes {
    packed: Bytes,
    pub(super) rows: usize,
}

impl Genotypes {
    fn bits(&self, row: usize) -> u8 {
        self.packed[row / 4] >> (row % 4 * 2) & 3
    }

    /// 0, 1, 2 or `NO_CALL`.
    pub(crate) fn copies(&self, row: usize) -> u8 {
        COPIES[usize::from(self.bits(row))]
    }

    pub(super) fn number(&self, row: usize) -> f64 {
        if self.copies(row) == NO_CALL { f64::NAN } else { self.copies(row).into() }
    }

    pub(super) fn of_rows(&self, rows: &[usize]) -> Self {
        let pack = |four: &[usize]| four.iter().rev().fold(0, |byte, &row| byte << 2 | self.bits(row));
        Self { packed: rows.chunks(4).map(pack).collect(), rows: rows.len() }
    }
}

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

pub(super) fn read(source: Source, path: Option<&Path>) -> Result<Table> {
    let Some(path) = path else {
        refuse!("a PLINK .bed file needs its .bim and .fam beside it; copy all three to a folder, and name it there");
    };
    let mut people: Vec<[String; 6]> = Vec::new();
    for_each_line(path, "fam", |fields| {
        people.push(fields.map(String::from));
        Ok(())
    })?;
    let (mut names, mut seen, rows) = (Vec::new(), HashSet::new(), people.len());
    for_each_line(path, "bim", |[chromosome, name, _, position, first, second]| {
        let is_own = name != "." && seen.insert(name.to_owned());
        names.push(if is_own { name.to_owned() } else { format!("{chromosome}:{position}:{second}:{first}") });
        check_shape(rows, names.len())
    })?;
    let (stride, size) = (rows.div_ceil(4), source.size()?);
    if size != (MAGIC.len() + stride * names.len()) as u64 {
        refuse!(
            "this has {size} bytes, where {rows} people and {} variants take {}; it is truncated, or its .bim and .fam are of another set",
            names.len(),
            MAGIC.len() + stride * names.len()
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
    let genotypes =
        |place: usize| Cells::Genotypes(Genotypes { packed: packed.slice(place * stride..(place + 1) * stride), rows });
    let variants = names.into_iter().enumerate().map(|(place, name)| (name, genotypes(place)));
    let mut table = Table::new(FAMILY_COLUMNS.into_iter().enumerate().map(of_people).chain(variants).collect())?;
    table.notes.push("each variant counts the copies of the first allele in the .bim file".into());
    Ok(table)
}

/// The same columns lead a `.raw` file.
pub(super) fn set_pedigree_aside(table: &mut Table) {
    if table.names().take(FAMILY_COLUMNS.len()).eq(FAMILY_COLUMNS) {
        table.set_aside.extend((0..4).map(|place| (place, "part of PLINK's pedigree; --include keeps it")));
        table.key = 1;
    }
}
