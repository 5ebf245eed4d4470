//! VCF files, a line at a time. `noodles` reads each site, and the people's fields are read here, which is far quicker.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use anyhow::{Context, Result};
use bartsel_sampler::{MISSING, STEPS_PER_COPY};
use noodles_vcf::Record;

use super::{Columns, Genotypes, PERSON, Variant, steps_of};
use crate::error::{refusal, refuse};
use crate::input::limits::{MAX_LINE_BYTES, check_genotypes};
use crate::input::records::cell_text;
use crate::input::source::{head, unreadable};
use crate::input::{Cells, Source, Table};
use crate::wording::{counted, quoted};

/// These come before the people's, and the last is `FORMAT`.
const SITE_FIELDS: usize = 9;
/// A dosage may be rounded to just over 2.
const MOST_COPIES: f64 = 2.02;

/// What a line says of a place, before it speaks of people.
pub(super) struct Site<'a> {
    pub(super) chromosome: &'a str,
    pub(super) position: u64,
    pub(super) names: &'a str,
    pub(super) reference: &'a str,
    pub(super) alternatives: Vec<&'a str>,
    pub(super) has_calls: bool,
    pub(super) has_dosages: bool,
    pub(super) has_failed: bool,
}

/// The table of a VCF or a BCF file, as it grows.
pub(super) struct Sites {
    columns: Columns,
    steps: Vec<u8>,
    has_dosages: bool,
    has_several_alleles: bool,
    has_failed: bool,
}

impl Sites {
    pub(super) fn new(people: Vec<String>) -> Result<Self> {
        if people.is_empty() {
            refuse!("this file lists variants but no people; name the file that has their genotypes");
        }
        check_genotypes(people.len(), 1)?;
        let steps = vec![0; people.len()];
        let columns = Columns::new(vec![(PERSON.into(), Cells::texts(people.into_iter().map(Some)))]);
        Ok(Self { columns, steps, has_dosages: false, has_several_alleles: false, has_failed: false })
    }

    /// Adds a column for each alternative allele. `count` writes each person's steps of one, numbered from 1.
    pub(super) fn add(&mut self, site: &Site, count: impl Fn(usize, &mut [u8]) -> Result<()>) -> Result<()> {
        if !site.has_calls && !site.has_dosages {
            refuse!("this site has neither calls (GT) nor dosages (DS); add one, as with bcftools +tag2tag");
        }
        self.has_dosages |= site.has_dosages;
        self.has_several_alleles |= site.alternatives.len() > 1;
        self.has_failed |= site.has_failed;
        let name = if site.alternatives.len() > 1 { "" } else { site.names };
        let alternatives = if site.alternatives.is_empty() { &["."] } else { &site.alternatives[..] };
        for (number, allele) in (1..).zip(alternatives) {
            count(number, &mut self.steps)?;
            let variant = Variant::new(site.chromosome, site.position, allele, site.reference);
            self.columns.add(name, site.chromosome, Genotypes::new(variant.into(), &self.steps))?;
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Table> {
        let mut table = Table::new(self.columns.all)?;
        let source = if self.has_dosages { "DS where there is one, and otherwise from GT" } else { "GT" };
        table.notes.push(format!("each variant counts the copies of the ALT allele, from {source}"));
        if self.has_several_alleles {
            table.notes.push("a site with several ALT alleles has a column for each, named by its place".into());
        }
        if self.has_failed {
            table.notes.push("sites that failed a FILTER are kept; bcftools view -f PASS,. leaves them out".into());
        }
        Ok(table)
    }
}

/// The steps of `allele` in a call. One copy alone, as on a man's X chromosome, counts as two. `None` is an unknown copy.
pub(super) fn called(copies: impl Iterator<Item = Option<usize>>, allele: usize, alleles: usize) -> Result<u8> {
    let (mut all, mut own, mut is_known) = (0, 0, true);
    for copy in copies {
        if copy.is_some_and(|copy| copy >= alleles) {
            refuse!("the call names an allele that the site does not have");
        }
        (all, own, is_known) = (all + 1, own + usize::from(copy == Some(allele)), is_known && copy.is_some());
    }
    match all {
        _ if !is_known || all == 0 => Ok(MISSING),
        1 | 2 => Ok((2 * own / all) as u8 * STEPS_PER_COPY),
        _ => refuse!("the call has {all} copies, and bartsel reads two at most; save the counts as a table"),
    }
}

/// The steps of a dosage, which counts twice if the call has one copy alone.
pub(super) fn dosed(dosage: f64, is_haploid: bool) -> Result<u8> {
    // PLINK writes a haploid dosage from 0 to 1, but some programs double it themselves.
    let dosage = if is_haploid && dosage <= 1.0 { 2.0 * dosage } else { dosage };
    if !(0.0..=MOST_COPIES).contains(&dosage) {
        refuse!("the dosage {dosage} is not from 0 to 2");
    }
    Ok(steps_of(dosage))
}

/// A file that `bgzip` packed ends in an empty block. Without it, the file may have been cut between two blocks.
pub(super) fn check_end(source: &Source) -> Result<()> {
    const EMPTY_BLOCK_END: [u8; 12] = [0x1B, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    if matches!(head(source.raw()?, 14)?[..], [0x1F, 0x8B, 8, 4, .., b'B', b'C']) {
        let mut file = source.raw()?;
        file.seek(SeekFrom::End(-12))?;
        if head(file, 12)? != EMPTY_BLOCK_END {
            refuse!("this file lacks the block that ends a bgzip file, so it is truncated; copy it again");
        }
    }
    Ok(())
}

pub(in crate::input) fn read(source: &Source) -> Result<Table> {
    check_end(source)?;
    let (mut text, mut line, mut sites) = (BufReader::with_capacity(1 << 18, source.stream()?), Vec::new(), None);
    for number in 1_u64.. {
        line.clear();
        let read = text.by_ref().take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut line).map_err(unreadable);
        let add = |length: usize| match (line.trim_ascii_end(), &mut sites) {
            _ if length == MAX_LINE_BYTES => refuse!("this is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20),
            ([] | [b'#', b'#', ..], _) => Ok(()),
            (header @ [b'#', ..], sites @ None) => {
                let people = header.split(|&byte| byte == b'\t').skip(SITE_FIELDS);
                Sites::new(people.map(|name| cell_text(name).into()).collect()).map(|new| *sites = Some(new))
            }
            ([b'#', ..], Some(_)) => refuse!("this is a second header; join VCF files with bcftools concat"),
            (line, Some(sites)) => add_line(sites, line),
            (_, None) => refuse!("a variant comes before the line #CHROM that names the people"),
        };
        read.and_then(add).with_context(|| format!("line {number}"))?;
        if line.is_empty() {
            break;
        }
    }
    sites.ok_or_else(|| refusal!("this VCF file has no line #CHROM, so it is truncated; copy it again"))?.finish()
}

fn add_line(sites: &mut Sites, line: &[u8]) -> Result<()> {
    let damaged = |error| refusal!("this is no line of a VCF file ({error}); correct it, or copy the file again");
    let Some(end) = memchr::memchr_iter(b'\t', line).nth(SITE_FIELDS - 1) else {
        refuse!("this line ends before its genotypes; correct it, or copy the file again");
    };
    // One blank person stands in for them all.
    let (record, people) =
        (Record::try_from(&[&line[..=end], b".\n"].concat()[..]).map_err(damaged)?, &line[end + 1..]);
    let (names, alternatives, filters) = (record.ids(), record.alternate_bases(), record.filters());
    let keys = record.samples().keys();
    let places = ["GT", "DS"].map(|wanted| keys.iter().position(|key| key == wanted));
    let site = Site {
        chromosome: record.reference_sequence_name(),
        position: record.variant_start().transpose().map_err(damaged)?.map_or(0, |place| place.get() as u64),
        names: names.as_ref(),
        reference: record.reference_bases(),
        alternatives: alternatives.as_ref().split(',').filter(|allele| !allele.is_empty()).collect(),
        has_calls: places[0].is_some(),
        has_dosages: places[1].is_some(),
        has_failed: !matches!(filters.as_ref(), "" | "PASS"),
    };
    let alleles = site.alternatives.len() + 1;
    sites.add(&site, |allele, steps| {
        if alleles == 2 && places == [Some(0), None] && count_plain(people, steps) {
            return Ok(());
        }
        let (mut start, mut count) = (0, 0);
        for end in memchr::memchr_iter(b'\t', people).chain([people.len()]) {
            let field = &people[start..end];
            if let Some(step) = steps.get_mut(count) {
                let place = || format!("person {} has {}", count + 1, quoted(&cell_text(field)));
                *step = steps_in(field, places, allele, alleles).with_context(place)?;
            }
            (start, count) = (end + 1, count + 1);
        }
        if count != steps.len() {
            let (found, people) = (counted(count, "genotype"), steps.len());
            refuse!("this has {found} where the header names {people}; correct it, or copy the file again");
        }
        Ok(())
    })
}

/// Reads a line whose calls are all like `0|1` or `./.`, without a branch. Returns whether they were.
fn count_plain(people: &[u8], steps: &mut [u8]) -> bool {
    let (fours, &[first, mark, second]) = people.as_chunks::<4>() else { return false };
    let count = |(step, &[first, mark, second, end]): (&mut u8, &[u8; 4])| {
        let (is_called, is_blank) = ((first | 1 == b'1') & (second | 1 == b'1'), (first == b'.') & (second == b'.'));
        *step = if is_called { ((first & 1) + (second & 1)) * STEPS_PER_COPY } else { MISSING };
        (is_called | is_blank) & ((mark == b'/') | (mark == b'|')) & (end == b'\t')
    };
    fours.len() + 1 == steps.len()
        && count((&mut steps[fours.len()], &[first, mark, second, b'\t']))
        && steps.iter_mut().zip(fours).map(count).fold(true, |all, own| all & own)
}

/// `places` are those of `GT` and `DS` in one person's `field`. A call stands in for a missing dosage.
fn steps_in(field: &[u8], places: [Option<usize>; 2], allele: usize, alleles: usize) -> Result<u8> {
    let [call, dosages] = places.map(|place| field.split(|&byte| byte == b':').nth(place?));
    // Since VCF 4.4, a call may start with the mark of its phase.
    let call = call.map_or(&b"."[..], |call| call.strip_prefix(b"|").or(call.strip_prefix(b"/")).unwrap_or(call));
    let copies = || call.split(|&byte| byte == b'/' || byte == b'|');
    let dosage = dosages.and_then(|all| all.split(|&byte| byte == b',').nth(allele - 1));
    if let Some(dosage) = dosage.filter(|dosage| *dosage != b".") {
        let dosage = str::from_utf8(dosage).ok().and_then(|text| text.parse().ok());
        let is_haploid = matches!(call, [b'0'..=b'9']);
        return dosed(dosage.ok_or_else(|| refusal!("the dosage is no number"))?, is_haploid);
    }
    let number = |copy: &[u8]| match copy {
        b"." => None,
        [digit @ b'0'..=b'9'] => Some(usize::from(digit - b'0')),
        _ => Some(str::from_utf8(copy).ok().and_then(|text| text.parse().ok()).unwrap_or(usize::MAX)),
    };
    called(copies().map(number), allele, alleles)
}
