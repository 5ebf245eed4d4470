//! BCF, the binary form of VCF. `noodles` reads the header and each site.

use std::io::{BufReader, Read};

use anyhow::{Context, Result, bail, ensure};
use noodles_bcf::Record;
use noodles_bcf::io::Reader;
use noodles_vcf::Header;
use noodles_vcf::variant::record::{AlternateBases, Filters};

use super::vcf::{Site, Sites, called, check_end, dosed};
use crate::input::limits::MAX_LINE_BYTES;
use crate::input::records::cell_text;
use crate::input::source::head;
use crate::input::{Source, Table};

const FLOAT: u8 = 5;

pub(in crate::input) fn read(source: &Source) -> Result<Table> {
    check_end(source)?;
    let mut stream = BufReader::with_capacity(1 << 18, source.stream()?);
    let start = checked_start(&mut stream, 9, 5)?;
    let header = Reader::from(start.chain(&mut stream)).read_header()?;
    let (mut sites, mut record) = (Sites::new(header.sample_names().iter().cloned().collect())?, Record::default());
    for number in 1_u64.. {
        let mut add = || {
            let start = checked_start(&mut stream, 8, 0)?;
            let has_ended = start.is_empty();
            if !has_ended {
                ensure!(Reader::from(start.chain(&mut stream)).read_record(&mut record)? > 0, "it is empty");
                add_record(&mut sites, &header, &record)?;
            }
            Ok(has_ended)
        };
        if add().with_context(|| format!("variant {number}"))? {
            break;
        }
    }
    sites.finish()
}

/// The next `bytes`, which hold lengths from `first` on. The library would take the memory for any length on trust.
fn checked_start(stream: impl Read, bytes: usize, first: usize) -> Result<Vec<u8>> {
    let start = head(stream, bytes)?;
    ensure!(start.is_empty() || start.len() == bytes, "it ends too soon");
    let lengths = start.get(first..).unwrap_or_default().as_chunks().0;
    ensure!(lengths.iter().all(|&length| u32::from_le_bytes(length) as usize <= MAX_LINE_BYTES), "it is too long");
    Ok(start)
}

/// One field of all the people.
#[derive(Clone, Copy)]
struct Series<'a> {
    kind: u8,
    /// The bytes of a value, and of a person.
    size: usize,
    stride: usize,
    bytes: &'a [u8],
}

impl<'a> Series<'a> {
    fn take(rest: &mut &'a [u8], people: usize) -> Result<Self> {
        let descriptor = *rest.split_off_first().context("it ends too soon")?;
        let (kind, mut count) = (descriptor & 15, usize::from(descriptor >> 4));
        if count == 15 {
            ensure!(rest.first().is_some_and(|next| next >> 4 == 1), "a length is not one number");
            count = Self::take_integer(rest)?;
        }
        let size = match kind {
            0 | 1 | 7 => 1,
            2 => 2,
            3 | FLOAT => 4,
            _ => bail!("it has values of type {kind}"),
        };
        let bytes = rest.split_off(..(size * count).saturating_mul(people)).context("it ends too soon")?;
        Ok(Self { kind, size, stride: size * count, bytes })
    }

    fn take_integer(rest: &mut &'a [u8]) -> Result<usize> {
        Ok(Self::take(rest, 1)?.integers(0).next().context("a number is missing")?.try_into()?)
    }

    fn values(self, person: usize) -> impl Iterator<Item = &'a [u8]> {
        self.bytes[person * self.stride..][..self.stride].chunks(self.size)
    }

    fn integers(self, person: usize) -> impl Iterator<Item = i32> {
        self.values(person).map(|bytes| match *bytes {
            [a, b, c, d] => i32::from_le_bytes([a, b, c, d]),
            [a, b] => i16::from_le_bytes([a, b]).into(),
            _ => bytes[0].cast_signed().into(),
        })
    }

    /// Negative codes pad a short call, and the lowest bit is the phase.
    fn copies(self, person: usize) -> impl Iterator<Item = Option<usize>> {
        self.integers(person).take_while(|&code| code >= 0).map(|code| (code as usize >> 1).checked_sub(1))
    }

    /// Both a missing value and padding are NaN.
    fn dosage(self, person: usize, allele: usize) -> Option<f64> {
        let bits = self.integers(person).nth(allele - 1)?.cast_unsigned();
        // A dosage means the decimal that it was written as, which may lie just between two steps.
        Some((f64::from(f32::from_bits(bits)) * 1e6).round() / 1e6).filter(|dosage| !dosage.is_nan())
    }
}

fn add_record(sites: &mut Sites, header: &Header, record: &Record) -> Result<()> {
    let (samples, mut calls, mut dosages) = (record.samples()?, None, None);
    let mut rest = samples.as_ref();
    for _ in 0..samples.format_count() {
        let key = header.string_maps().strings().get_index(Series::take_integer(&mut rest)?);
        match (key, Series::take(&mut rest, header.sample_names().len())?) {
            (Some("GT"), series) if series.kind < FLOAT => calls = Some(series),
            (Some("DS"), series) if series.kind == FLOAT => dosages = Some(series),
            _ => {}
        }
    }
    let (names, reference, alternatives) = (record.ids(), record.reference_bases(), record.alternate_bases());
    let site = Site {
        chromosome: record.reference_sequence_name(header.string_maps())?,
        position: record.variant_start().transpose()?.map_or(0, |place| place.get() as u64),
        names: &cell_text(names.as_ref()),
        reference: &cell_text(reference.as_ref()),
        alternatives: alternatives.iter().collect::<Result<_, _>>()?,
        has_calls: calls.is_some(),
        has_dosages: dosages.is_some(),
        has_failed: record.filters().iter(header).any(|filter| filter.is_ok_and(|filter| filter != "PASS")),
    };
    sites.add(&site, |allele, steps| {
        for (person, step) in steps.iter_mut().enumerate() {
            let copies = || calls.into_iter().flat_map(|calls| calls.copies(person));
            let counted = match dosages.and_then(|dosages| dosages.dosage(person, allele)) {
                Some(dosage) => dosed(dosage, copies().map(|copy| copy.is_some()).eq([true])),
                None => called(copies(), allele, site.alternatives.len() + 1),
            };
            *step = counted.with_context(|| format!("person {}", person + 1))?;
        }
        Ok(())
    })
}
