//! SPSS's `.sav` and `.zsav` files. The crates that read them each bring a second copy of Arrow or all of Polars.

use std::collections::HashMap;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::Encoding;
use flate2::bufread::ZlibDecoder;

use super::Gatherer;
use crate::input::dates::{SECONDS_PER_DAY, Time};
use crate::input::limits::{MAX_BYTES, check_size};
use crate::input::records::cell_text;
use crate::input::{Source, Table};
use crate::wording::quoted;

/// From the start of the Gregorian calendar, where SPSS counts seconds from, to 1970.
const DAYS_SINCE_1582: f64 = 141_428.0;
const DATE_FORMATS: [i32; 9] = [20, 22, 23, 24, 28, 29, 30, 38, 39];
/// Release 0.2.0 left these in seconds.
const YMDHMS: i32 = 41;
const SPAN_FORMATS: [i32; 3] = [21, 25, 40];
/// A string that is too long for one variable goes on in others, this many bytes in each.
const SEGMENT: usize = 252;

/// Every value takes whole slots of eight bytes.
type Slot = [u8; 8];

struct Cursor<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Cursor<'a> {
    fn take(&mut self, bytes: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..bytes).context("it ends too soon")
    }

    fn slot(&mut self) -> Result<Slot> {
        Ok(self.take(8)?.try_into()?)
    }

    fn integer(&mut self) -> Result<i32> {
        let bytes = self.take(4)?.try_into()?;
        Ok(if self.is_big_endian { i32::from_be_bytes(bytes) } else { i32::from_le_bytes(bytes) })
    }

    fn count(&mut self) -> Result<usize> {
        Ok(self.integer()?.try_into()?)
    }

    fn number(&self, slot: Slot) -> f64 {
        if self.is_big_endian { f64::from_be_bytes(slot) } else { f64::from_le_bytes(slot) }
    }
}

#[derive(Default)]
struct Variable<'a> {
    name: &'a [u8],
    /// Zero for a number.
    width: usize,
    first_slot: usize,
    format: i32,
    missing: Vec<Slot>,
    /// Whether the first two of those are the ends of a range.
    has_range: bool,
    labels: Option<usize>,
}

impl Variable<'_> {
    fn time(&self, in_days: bool) -> Option<Time> {
        let is_date = DATE_FORMATS.contains(&self.format) || (in_days && self.format == YMDHMS);
        is_date.then_some(Time::Date).or((in_days && SPAN_FORMATS.contains(&self.format)).then_some(Time::Span))
    }
}

#[derive(Default)]
struct Dictionary<'a> {
    variables: Vec<Variable<'a>>,
    slots: usize,
    label_sets: Vec<Vec<(Slot, &'a [u8])>>,
    long_names: HashMap<&'a [u8], &'a [u8]>,
    long_widths: HashMap<&'a [u8], &'a [u8]>,
    /// The record of the missing values of strings that are wider than a slot.
    long_missing: &'a [u8],
    encoding: Option<&'static Encoding>,
}

impl<'a> Dictionary<'a> {
    fn read(file: &mut Cursor<'a>) -> Result<Self> {
        let mut all = Self::default();
        loop {
            match file.integer()? {
                2 => all.add_variable(file)?,
                3 => all.add_labels(file)?,
                6 => drop(file.count().and_then(|lines| file.take(80 * lines))?),
                7 => {
                    let (kind, size, count) = (file.integer()?, file.count()?, file.count()?);
                    let contents = file.take(size * count)?;
                    let pair = |entry: &'a [u8]| {
                        entry.iter().position(|&byte| byte == b'=').map(|at| (&entry[..at], &entry[at + 1..]))
                    };
                    let pairs = || contents.split(|&byte| byte == b'\t' || byte == 0).filter_map(pair).collect();
                    match kind {
                        13 => all.long_names = pairs(),
                        14 => all.long_widths = pairs(),
                        20 => all.encoding = Encoding::for_label(contents),
                        22 => all.long_missing = contents,
                        _ => {}
                    }
                }
                999 => return file.take(4).map(|_| all),
                other => bail!("it has a record of type {other}"),
            }
        }
    }

    fn add_variable(&mut self, file: &mut Cursor<'a>) -> Result<()> {
        let (width, has_label, missing) = (file.integer()?, file.integer()?, file.integer()?);
        let (format, _, name) = (file.integer()?, file.integer()?, file.take(8)?.trim_ascii_end());
        if has_label == 1 {
            file.count().and_then(|length| file.take(length.next_multiple_of(4)))?;
        }
        let (has_range, format) = (missing < -1, format >> 16 & 0xFF);
        let missing = (0..missing.unsigned_abs()).map(|_| file.slot()).collect::<Result<_>>()?;
        // A negative width marks a further slot of the string before.
        if let Ok(width) = width.try_into() {
            self.variables.push(Variable {
                name,
                width,
                first_slot: self.slots,
                format,
                missing,
                has_range,
                labels: None,
            });
        }
        self.slots += 1;
        Ok(())
    }

    fn add_labels(&mut self, file: &mut Cursor<'a>) -> Result<()> {
        let mut labels = Vec::new();
        for _ in 0..file.count()? {
            let (value, length) = (file.slot()?, usize::from(file.take(1)?[0]));
            labels.push((value, &file.take((length + 1).next_multiple_of(8) - 1)?[..length]));
        }
        ensure!(file.integer()? == 4, "it has labels of no variable");
        for _ in 0..file.count()? {
            if let Ok(place) =
                file.count().map(|slot| self.variables.binary_search_by_key(&slot, |own| own.first_slot + 1))?
            {
                self.variables[place].labels = Some(self.label_sets.len());
            }
        }
        self.label_sets.push(labels);
        Ok(())
    }

    /// Gives those strings their missing values, each of which is one slot and then spaces.
    fn add_long_missing(&mut self, is_big_endian: bool) -> Result<()> {
        let mut record = Cursor { rest: self.long_missing, is_big_endian };
        while !record.rest.is_empty() {
            let (name, count) = (record.count().and_then(|length| record.take(length))?, record.take(1)?[0]);
            let mut missing = Vec::new();
            for _ in 0..count {
                // Some writers give the length once, and others before each value.
                if matches!(record.rest, [8, 0, 0, 0, ..] | [0, 0, 0, 8, ..]) {
                    record.take(4)?;
                }
                missing.push(record.slot()?);
            }
            let is_own =
                |own: &&mut Variable| self.long_names.get(own.name).unwrap_or(&own.name).eq_ignore_ascii_case(name);
            self.variables.iter_mut().find(is_own).into_iter().for_each(|own| own.missing = missing.clone());
        }
        Ok(())
    }

    fn decode(&self, text: &[u8]) -> String {
        self.encoding.map_or_else(|| cell_text(text), |encoding| encoding.decode_without_bom_handling(text).0).into()
    }

    /// Without the further segments of long strings, whose start is enough to tell levels apart.
    fn columns(&self) -> Vec<&Variable<'a>> {
        let (mut columns, mut rest) = (Vec::new(), self.variables.iter());
        while let Some(variable) = rest.next() {
            let width = self.long_widths.get(variable.name).and_then(|width| cell_text(width).parse::<usize>().ok());
            rest.by_ref().take(width.unwrap_or(0).div_ceil(SEGMENT).saturating_sub(1)).for_each(drop);
            columns.push(variable);
        }
        columns
    }
}

/// The slots of the rows. Compressed ones come as blocks of eight codes, each followed by the slots that it spells out.
struct Slots<'a> {
    file: Cursor<'a>,
    /// What a small number's code exceeds it by; `None` without compression.
    bias: Option<f64>,
    codes: &'a [u8],
}

impl Slots<'_> {
    fn next(&mut self) -> Result<Option<Slot>> {
        loop {
            if self.codes.is_empty() && self.file.rest.is_empty() {
                return Ok(None);
            }
            let Some(bias) = self.bias else { return self.file.slot().map(Some) };
            let number = match self.codes.split_off_first() {
                None => {
                    self.codes = self.file.take(8)?;
                    continue;
                }
                Some(0) => continue,
                Some(252) => return Ok(None),
                Some(253) => return self.file.slot().map(Some),
                Some(254) => return Ok(Some([b' '; 8])),
                Some(255) => f64::MIN,
                Some(&code) => f64::from(code) - bias,
            };
            return Ok(Some(if self.file.is_big_endian { number.to_be_bytes() } else { number.to_le_bytes() }));
        }
    }
}

/// Joins the zlib streams that lie between a `.zsav` file's dictionary and its trailer.
fn inflate(file: &mut Cursor) -> Result<Vec<u8>> {
    let mut offset = || file.slot().map(if file.is_big_endian { u64::from_be_bytes } else { u64::from_le_bytes });
    let (start, end, _) = (offset()?, offset()?, offset()?);
    let (mut packed, mut rows) = (file.take(end.saturating_sub(start).saturating_sub(24).try_into()?)?, Vec::new());
    while !packed.is_empty() {
        ZlibDecoder::new(&mut packed).take(MAX_BYTES + 1 - rows.len() as u64).read_to_end(&mut rows)?;
        check_size(rows.len() as u64, MAX_BYTES)?;
    }
    Ok(rows)
}

/// Without `keeps_meanings` it is read as by release 0.2.0.
pub(in crate::input) fn read(source: Source, keeps_meanings: bool) -> Result<Table> {
    let bytes = source.bytes()?;
    let mut file = Cursor { rest: &bytes, is_big_endian: bytes.get(64) == Some(&0) };
    file.take(72)?;
    let (compression, weight_slot, rows) = (file.integer()?, file.integer()?, file.integer()?);
    let bias = file.slot().map(|slot| file.number(slot))?;
    file.take(84)?;
    let mut dictionary = Dictionary::read(&mut file)?;
    if keeps_meanings {
        dictionary.add_long_missing(file.is_big_endian)?;
    }
    let (columns, mut table) = (dictionary.columns(), Gatherer::default());
    ensure!(!columns.is_empty(), "it has no variables");
    for variable in &columns {
        let name = dictionary.long_names.get(variable.name).unwrap_or(&variable.name);
        table.add_column(&dictionary.decode(name), variable.width > 0)?;
        table.mark(variable.time(keeps_meanings));
    }

    let inflated = if compression == 2 { inflate(&mut file)? } else { Vec::new() };
    let rest = if compression == 2 { &inflated } else { file.rest };
    let mut slots = Slots { file: Cursor { rest, ..file }, bias: (compression != 0).then_some(bias), codes: &[] };
    let mut row = vec![Slot::default(); dictionary.slots];
    while table.rows as i64 != i64::from(rows)
        && let Some(first) = slots.next()?
    {
        row[0] = first;
        for slot in &mut row[1..] {
            *slot = slots.next()?.context("it ends within a row")?;
        }
        for (column, variable) in columns.iter().enumerate() {
            let own = &row[variable.first_slot..];
            let text = own.as_flattened().get(..variable.width).context("a string is cut off")?;
            if variable.width == 0 || (variable.missing.contains(&own[0]) && text.trim_ascii_end().len() <= 8) {
                let number = number(&file, variable, own[0]);
                table.number(
                    column,
                    variable.time(keeps_meanings).map_or(number, |time| days(number, time, keeps_meanings)),
                );
            } else {
                table.text(column, &dictionary.decode(text))?;
            }
        }
        table.end_row()?;
    }
    ensure!(table.rows as i64 >= i64::from(rows), "it has fewer rows than it declares");

    let named = |&(value, label): &(Slot, &[u8])| (file.number(value).to_bits(), dictionary.decode(label));
    let sets: Vec<HashMap<_, _>> = dictionary.label_sets.iter().map(|set| set.iter().map(named).collect()).collect();
    let mut table =
        table.finish(|column, value| sets[columns[column].labels?].get(&value.to_bits()).map(String::as_str))?;
    if let Some(place) =
        columns.iter().position(|own| keeps_meanings && own.first_slot as i64 + 1 == i64::from(weight_slot))
    {
        let name = quoted(&table.columns[place].0);
        table.set_aside.push((place, "the file's weights; --weights uses them"));
        table.notes.push(format!(
            "the file declares {name} as its weights, which count only with --weights {name} and --weights-are"
        ));
    }
    Ok(table)
}

/// NaN if the system or the file's author calls it missing.
fn number(file: &Cursor, variable: &Variable, slot: Slot) -> f64 {
    let (value, code) = (file.number(slot), |place: usize| file.number(variable.missing[place]));
    if value == f64::MIN
        || variable.missing.contains(&slot)
        || (variable.has_range && (code(0)..=code(1)).contains(&value))
    {
        return f64::NAN;
    }
    value
}

/// Shifting first gives the very number that other formats give.
fn days(seconds: f64, time: Time, shifts_first: bool) -> f64 {
    match time {
        Time::Span => seconds / SECONDS_PER_DAY,
        Time::Date if shifts_first => (seconds - DAYS_SINCE_1582 * SECONDS_PER_DAY) / SECONDS_PER_DAY,
        Time::Date => seconds / SECONDS_PER_DAY - DAYS_SINCE_1582,
    }
}
