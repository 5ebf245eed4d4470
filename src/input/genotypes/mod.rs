//! Genetic variants. Each is a column of the copies of one allele, which stays packed until it is binned.

mod bcf;
mod plink;
mod vcf;

use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use anyhow::Result;
use bartsel_sampler::{MISSING, STEPS_PER_COPY};
pub(super) use bcf::read as read_bcf;
use bytes::Bytes;
pub(super) use plink::{
    FAMILY, PERSON, blank_phenotype_codes, blank_unknown_cases, read as read_plink, set_pedigree_aside,
};
pub(crate) use plink::{NO_PHENOTYPE, is_pedigree_phenotype};
use serde::{Deserialize, Serialize};
pub(super) use vcf::read as read_vcf;

use super::Cells;
use super::limits::check_genotypes;

/// The steps that each two bits of a `.bed` file stand for.
const STEPS: [u8; 4] = [2 * STEPS_PER_COPY, MISSING, STEPS_PER_COPY, 0];

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Variant {
    /// Without any `chr`.
    pub(crate) chromosome: String,
    pub(crate) position: u64,
    /// The one that is counted.
    pub(crate) allele: String,
    pub(crate) other_allele: String,
}

impl Variant {
    fn new(chromosome: &str, position: u64, allele: &str, other_allele: &str) -> Self {
        let chromosome = chromosome.strip_prefix("chr").unwrap_or(chromosome).into();
        Self { chromosome, position, allele: allele.into(), other_allele: other_allele.into() }
    }

    /// Whether it counts the allele that `other` does not. `None` if their alleles are not the same two.
    pub(crate) fn is_reverse_of(&self, other: &Self) -> Option<bool> {
        // PLINK has no name for an allele that nobody carries.
        let agree = |a: &str, b: &str| a.eq_ignore_ascii_case(b) || [a, b].iter().any(|own| matches!(*own, "0" | "."));
        let is = |allele, other_allele| agree(&self.allele, allele) && agree(&self.other_allele, other_allele);
        is(&other.allele, &other.other_allele)
            .then_some(false)
            .or(is(&other.other_allele, &other.allele).then_some(true))
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        write!(to, "{}:{}:{}:{}", self.chromosome, self.position, self.other_allele, self.allele)
    }
}

#[derive(Clone)]
pub(crate) struct Genotypes {
    pub(crate) variant: Arc<Variant>,
    /// Whole copies go four to a byte, as in a `.bed` file. Dosages take a byte each.
    bytes: Bytes,
    is_packed: bool,
    pub(super) rows: usize,
}

/// The nearest step to a dosage from 0 to 2.
pub(crate) fn steps_of(copies: f64) -> u8 {
    if copies.is_nan() { MISSING } else { (copies * f64::from(STEPS_PER_COPY) + 0.5) as u8 }
}

pub(crate) fn copies_of(steps: u8) -> f64 {
    if steps == MISSING { f64::NAN } else { f64::from(steps) / f64::from(STEPS_PER_COPY) }
}

impl Genotypes {
    fn new(variant: Arc<Variant>, steps: &[u8]) -> Self {
        let is_whole = |step: u8| STEPS.iter().fold(false, |is_any, &whole| is_any | (step == whole));
        let is_packed = steps.iter().fold(true, |all, &step| all & is_whole(step));
        let bits = |step: u8| u8::from(step == STEPS[1]) + 2 * u8::from(step == STEPS[2]) + 3 * u8::from(step == 0);
        let pack = |four: &[u8]| four.iter().rev().fold(0, |byte, &step| byte << 2 | bits(step));
        let (fours, rest) = steps.as_chunks::<4>();
        let bytes = if is_packed {
            fours.iter().map(|four| pack(four)).chain((!rest.is_empty()).then(|| pack(rest))).collect()
        } else {
            Bytes::copy_from_slice(steps)
        };
        Self { variant, bytes, is_packed, rows: steps.len() }
    }

    /// Each row's copies of the allele, in steps of which [`STEPS_PER_COPY`] make one; or [`MISSING`].
    pub(crate) fn steps(&self) -> Vec<u8> {
        static UNPACKED: std::sync::LazyLock<[[u8; 4]; 256]> =
            std::sync::LazyLock::new(|| std::array::from_fn(|byte| [0, 2, 4, 6].map(|shift| STEPS[byte >> shift & 3])));
        if !self.is_packed {
            return self.bytes.to_vec();
        }
        let unpacked = &*UNPACKED;
        let mut steps = self.bytes.iter().map(|&byte| unpacked[usize::from(byte)]).collect::<Vec<_>>().into_flattened();
        steps.truncate(self.rows);
        steps
    }

    pub(super) fn of_rows(&self, rows: &[usize]) -> Self {
        let steps = self.steps();
        Self::new(self.variant.clone(), &rows.iter().map(|&row| steps[row]).collect::<Vec<_>>())
    }
}

/// The columns of a file of variants, each with a name of its own.
struct Columns {
    all: Vec<(String, Cells)>,
    names: HashSet<String>,
}

impl Columns {
    fn new(of_people: Vec<(String, Cells)>) -> Self {
        Self { names: of_people.iter().map(|column| column.0.clone()).collect(), all: of_people }
    }

    /// A variant without a `name`, or with that of another, is called by its place and its alleles.
    fn add(&mut self, name: &str, chromosome: &str, genotypes: Genotypes) -> Result<()> {
        let Variant { position, allele, other_allele, .. } = &*genotypes.variant;
        let spelt = || format!("{chromosome}:{position}:{other_allele}:{allele}");
        let mut name = if matches!(name, "" | ".") || self.names.contains(name) { spelt() } else { name.into() };
        if self.names.contains(&name) {
            name = format!("{name} ({})", self.all.len());
        }
        check_genotypes(genotypes.rows, self.all.len() + 1)?;
        self.names.insert(name.clone());
        self.all.push((name, Cells::Genotypes(genotypes)));
        Ok(())
    }
}
