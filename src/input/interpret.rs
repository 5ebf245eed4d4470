//! What a column means: numbers, or the levels of a category.
//!
//! Only the columns in use are interpreted, so `--exclude` gets round any column that is refused.

use anyhow::{Context, Result};
use arrow_array::DictionaryArray;
use arrow_array::cast::AsArray;
use arrow_array::types::UInt32Type;
use arrow_buffer::ScalarBuffer;

use super::dates::{self, Order, Time};
use super::numbers::{Evidence, Mark, are_lists, is_missing, is_missing_number};
use super::table::Category;
use super::{Cells, Table, copies_of};
use crate::error::refuse;
use crate::wording::quoted;

/// What the user insists that a column is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Forced {
    Categorical,
    Continuous,
}

const UNITS: [char; 5] = ['%', '$', '€', '£', '¥'];
/// So few different numbers beside so few words are levels, as 3, 4, 6, 8 and `rotary` are.
const FEW_NUMBERS: usize = 10;
const FEW_WORDS: usize = 3;
const TRUTH_WORDS: [[&str; 4]; 2] = [["false", "f", "true", "t"], ["no", "n", "yes", "y"]];

pub(crate) enum Meaning {
    /// Finite, or NaN where missing.
    Numbers(ScalarBuffer<f64>),
    Levels(Levels),
    Unusable(String),
}

pub(crate) struct Levels {
    /// In their declared order, or else in alphabetical order, or in numerical order if they were numbers.
    pub(crate) names: Vec<String>,
    /// Whether that order was declared.
    pub(crate) is_ordered: bool,
    pub(crate) codes: Vec<Option<u32>>,
}

impl Levels {
    pub(crate) fn of_numbers(values: &[f64]) -> Self {
        // Adding zero turns −0 into 0.
        let mut distinct: Vec<f64> = values.iter().filter(|value| !value.is_nan()).map(|value| value + 0.0).collect();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        let code = |value: &f64| (!value.is_nan()).then(|| distinct.partition_point(|other| other < value) as u32);
        Self {
            codes: values.iter().map(code).collect(),
            names: distinct.iter().map(f64::to_string).collect(),
            is_ordered: false,
        }
    }

    /// The same, with the names in rising order of `key`.
    pub(crate) fn sorted_by(self, key: impl Fn(&str) -> f64) -> Self {
        let keys: Vec<f64> = self.names.iter().map(|name| key(name)).collect();
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
        let mut recoded = vec![0; keys.len()];
        (0..).zip(&order).for_each(|(new, &old)| recoded[old] = new);
        let codes = self.codes.iter().map(|code| code.map(|code| recoded[code as usize])).collect();
        Self { names: order.iter().map(|&old| self.names[old].clone()).collect(), codes, ..self }
    }
}

fn word_after(number: &str) -> &str {
    number.rsplit(char::is_numeric).next().unwrap_or_default().trim()
}

/// `true`, `false`, `yes` or `no`, for any spelling of one.
pub(crate) fn boolean_word(cell: &str) -> Option<&'static str> {
    let words = TRUTH_WORDS.as_flattened();
    words.iter().position(|word| word.eq_ignore_ascii_case(cell)).map(|place| words[place / 2 * 2])
}

impl Table {
    /// Text that is mostly numbers or dates is refused at its first other cell, so that a typing error
    /// never turns a column into a category.
    pub(crate) fn interpret(&self, column: usize) -> Result<Meaning> {
        let Cells::Text(text) = &self.columns[column].1 else { return self.as_spelt(column) };
        let text = Spellings::new(self, column, text);
        // `420,1` could be a decimal, but not beside `NA,NA`.
        let has_gap = |cell: &&str| {
            cell.split_once(',')
                .is_some_and(|(first, second)| second == "NA" && (first == "NA" || first.parse::<f64>().is_ok()))
        };
        if let Some(cell) = text.candidates().find(has_gap).filter(|_| text.candidates().all(|cell| cell.contains(',')))
        {
            return Ok(Meaning::Unusable(format!("two values in each cell, such as {}", quoted(cell))));
        }
        if text.is_category_of_numbers() {
            return Ok(Meaning::Levels(text.levels()));
        }
        if let Some(values) = text.as_amounts(FEW_NUMBERS)? {
            return self.finite(column, values.into());
        }
        if let Some(values) = text.as_spans() {
            return self.finite(column, values.into());
        }
        match text.as_numbers()?.map_or_else(|| text.as_dates(), |numbers| Ok(Some(numbers)))? {
            Some(values) => self.finite(column, values.into()),
            None => Ok(Meaning::Levels(text.levels())),
        }
    }

    /// What a column that was found to hold numbers measures them in, if it says.
    pub(crate) fn unit(&self, column: usize) -> Option<String> {
        let cell = match &self.columns[column].1 {
            Cells::Days(_, time) => return Some(time.unit().into()),
            Cells::Text(text) => Spellings::new(self, column, text).candidates().next()?,
            _ => return None,
        };
        if [Mark::Point, Mark::Comma].iter().any(|mark| mark.read(cell).is_some()) {
            return None;
        }
        let is_date = [Order::Dmy, Order::Mdy].iter().any(|&order| dates::read(cell, order).is_some());
        let time = is_date.then_some(Time::Date).or(dates::read_span(cell).map(|_| Time::Span));
        let word = Some(word_after(cell)).filter(|word| word.contains(char::is_alphabetic));
        time.map(Time::unit).or(word).or(cell.matches(UNITS).next()).map(String::from)
    }

    /// A column that `option` needs to hold numbers, and its place.
    pub(crate) fn numbers_for(&self, option: &str, name: &str) -> Result<(usize, ScalarBuffer<f64>)> {
        let column = self.find(name).context(option.to_owned())?;
        let Meaning::Numbers(values) = self.unlabelled(column)? else {
            refuse!("{option}: column {} does not hold numbers", quoted(name));
        };
        Ok((column, values))
    }

    /// A `meaning` as levels, for an `option` that needs them of this column.
    pub(crate) fn levels_for(&self, option: &str, column: usize, meaning: Meaning) -> Result<Levels> {
        match meaning {
            Meaning::Numbers(values) => Ok(Levels::of_numbers(&values)),
            Meaning::Levels(levels) => Ok(levels),
            Meaning::Unusable(reason) => refuse!("{option}: column {} holds {reason}", quoted(&self.columns[column].0)),
        }
    }

    /// Like `interpret`, but labelled numbers are numbers.
    pub(crate) fn unlabelled(&self, column: usize) -> Result<Meaning> {
        match &self.columns[column].1 {
            Cells::Category(_, Category { codes: Some(codes), .. }) => self.finite(column, codes.values().clone()),
            _ => self.interpret(column),
        }
    }

    /// Like `unlabelled`, for a column that should hold amounts, however few.
    pub(crate) fn amounts(&self, column: usize) -> Result<Meaning> {
        let Cells::Text(text) = &self.columns[column].1 else { return self.unlabelled(column) };
        match Spellings::new(self, column, text).as_amounts(0)? {
            Some(values) => self.finite(column, values.into()),
            None => self.interpret(column),
        }
    }

    /// Why a column that holds numbers is a category, if it is.
    pub(crate) fn remark_on(&self, column: usize) -> Option<String> {
        if self.has_lost_order(column) {
            let name = quoted(&self.columns[column].0);
            return Some(format!(
                "the file has lost the order of the levels of {name}, so they have none; Feather keeps it"
            ));
        }
        let (name, Cells::Text(text)) = &self.columns[column] else { return None };
        let text = Some(Spellings::new(self, column, text)).filter(Spellings::is_category_of_numbers)?;
        let odd = quoted(text.candidates().find(|cell| cell.parse::<f64>().is_err())?);
        let remedy = if odd.contains(',') {
            "--decimal comma reads them as numbers".into()
        } else {
            format!("--missing {odd} makes that a gap")
        };
        Some(format!("{} has cells such as {odd}, so it is read as a category; {remedy}", quoted(name)))
    }

    /// Like `interpret`, but text stays text.
    pub(crate) fn as_spelt(&self, column: usize) -> Result<Meaning> {
        match &self.columns[column].1 {
            Cells::Numbers(values) | Cells::Days(values, _) => self.finite(column, values.values().clone()),
            Cells::Text(text) => Ok(Meaning::Levels(Spellings::new(self, column, text).levels())),
            Cells::Category(_, category) if self.has_bare_codes(category) => self.unlabelled(column),
            Cells::Category(text, category) => Ok(Meaning::Levels(self.declared(column, text, category))),
            Cells::Genotypes(all) => Ok(Meaning::Numbers(all.steps().into_iter().map(copies_of).collect())),
            Cells::Faulty(reason) => {
                refuse!("column {} {reason}, or pass --exclude {0}", quoted(&self.columns[column].0))
            }
            Cells::Skipped(reason) => Ok(Meaning::Unusable(reason.clone())),
        }
    }

    /// The numbers that `--missing` names.
    pub(super) fn missing_codes(&self) -> Vec<f64> {
        let mark = self.options.decimal.or(self.evidence.mark()).unwrap_or(Mark::Point);
        let read = |code: &String| code.parse().ok().or_else(|| mark.read(code)).or_else(|| mark.other().read(code));
        self.options.missing.iter().filter_map(read).collect()
    }

    fn finite(&self, column: usize, mut values: ScalarBuffer<f64>) -> Result<Meaning> {
        let codes = self.missing_codes();
        if !codes.is_empty() {
            values = values.iter().map(|value| if codes.contains(value) { f64::NAN } else { *value }).collect();
        }
        if let Some(row) = values.iter().position(|value| value.is_infinite()) {
            let signs =
                ["-inf", "inf"].into_iter().filter(|sign| values.iter().any(|value| sign.parse() == Ok(*value)));
            let remedy: Vec<String> = signs.map(|sign| format!("--missing={sign}")).collect();
            refuse!("{} is infinite; correct it, or pass {}", self.place(row, column), remedy.join(" "));
        }
        Ok(Meaning::Numbers(values))
    }
}

/// A text column, as its distinct spellings.
pub(super) struct Spellings<'a> {
    pub(super) table: &'a Table,
    pub(super) column: usize,
    pub(super) text: &'a DictionaryArray<UInt32Type>,
    /// By dictionary key. `None` is missing.
    pub(super) distinct: Vec<Option<&'a str>>,
}

impl<'a> Spellings<'a> {
    fn new(table: &'a Table, column: usize, text: &'a DictionaryArray<UInt32Type>) -> Self {
        let is_present = |cell: &&str| !is_missing(cell) && !table.options.missing.iter().any(|code| code == cell);
        let distinct = text.values().as_string::<i64>().iter().map(|cell| cell.filter(is_present)).collect();
        Self { table, column, text, distinct }
    }

    /// The spellings that a number, a date or a truth value would have to explain.
    fn candidates(&self) -> impl Iterator<Item = &'a str> {
        self.distinct.iter().flatten().copied().filter(|cell| !is_missing_number(cell))
    }

    fn is_category_of_numbers(&self) -> bool {
        let (options, table) = (&self.table.options, self.table);
        if !options.policies.guesses_meanings {
            return false;
        }
        if options.decimal.is_none()
            && table.evidence.mark() != Some(Mark::Comma)
            && are_lists(self.distinct.iter().flatten().copied())
        {
            return true;
        }
        let is_word = |cell: &str| {
            let is_open_ended = cell.strip_suffix('+').is_some_and(|least| least.parse::<u32>().is_ok());
            is_open_ended
                || (cell.contains(char::is_alphabetic)
                    && !cell.contains(char::is_numeric)
                    && cell.parse::<f64>().is_err())
        };
        let few: Vec<&str> = self.candidates().take(FEW_NUMBERS + FEW_WORDS + 1).collect();
        let (numbers, words) = (
            few.iter().filter(|cell| cell.parse::<i32>().is_ok()).count(),
            few.iter().filter(|cell| is_word(cell)).count(),
        );
        let repeat = self.text.len() >= 2 * few.len();
        repeat
            && numbers + words == few.len()
            && (1..=FEW_NUMBERS).contains(&numbers)
            && (1..=FEW_WORDS).contains(&words)
    }

    fn first_row(&self, matches: impl Fn(&str) -> bool) -> (String, String) {
        let cells = self.text.keys_iter().map(|key| self.distinct[key?].filter(|cell| !is_missing_number(cell)));
        let (row, cell) = cells.enumerate().find(|(_, cell)| cell.is_some_and(&matches)).unwrap_or_default();
        (self.table.place(row, self.column), quoted(cell.unwrap_or_default()))
    }

    /// `None` if most cells, and most distinct spellings, are not `what`.
    fn convert(&self, what: &str, read: impl Fn(&str) -> Option<f64>) -> Result<Option<Vec<f64>>> {
        let read_key = |cell: &Option<&str>| cell.filter(|cell| !is_missing_number(cell)).map_or(Some(f64::NAN), &read);
        let by_key: Vec<Option<f64>> = self.distinct.iter().map(read_key).collect();
        let by_row = || self.text.keys_iter().map(|key| key.map_or(Some(f64::NAN), |key| by_key[key]));
        // How far the values that were read outnumber those that were not.
        let vote = |value: Option<f64>| value.map_or(-1, |value| i64::from(!value.is_nan()));
        let any_read = by_key.iter().any(|&value| vote(value) > 0);
        let most_spellings_read = by_key.iter().copied().map(vote).sum::<i64>() > 0;
        let half_the_rows_read = || by_row().map(vote).sum::<i64>() >= 0;
        if !(any_read && (most_spellings_read || half_the_rows_read())) {
            return Ok(None);
        }
        let Some(values) = by_row().collect() else {
            let (place, cell) = self.first_row(|cell| read(cell).is_none());
            refuse!(
                "{place}: {cell} is not {what}, though most of the column is; \
                 correct it, or pass --missing {cell} or --categorical"
            );
        };
        Ok(Some(values))
    }

    fn as_numbers(&self) -> Result<Option<Vec<f64>>> {
        let has = |cell: &str, unit: char| cell.matches(unit).count() == 1;
        let is_usual =
            |&unit: &char| 2 * self.candidates().filter(|cell| has(cell, unit)).count() > self.candidates().count();
        let unit = UNITS.into_iter().find(is_usual);
        let what = unit.map_or("a number".into(), |unit| format!("a number with {unit}"));
        let bare = |cell: &str| unit.map_or(cell.to_owned(), |unit| cell.replace(unit, "").trim().to_owned());
        let evidence =
            self.candidates().map(|cell| Evidence::of([&*bare(cell)])).fold(Evidence::default(), Evidence::and);
        let known = self.table.options.decimal.or(evidence.mark()).or(self.table.evidence.mark());
        let mark = known.unwrap_or(Mark::Point);
        // Beside 12%, a bare 0.5 could be on either scale.
        let read = |mark: Mark, cell: &str| mark.read(&bare(cell)).filter(|_| unit.is_none_or(|unit| has(cell, unit)));
        let values = self.convert(&what, |cell| read(mark, cell));
        if evidence.is_mixed() && self.table.options.decimal.is_none() && matches!(values, Ok(None)) {
            return self.convert(&what, |cell| read(mark.other(), cell));
        }
        if known.is_none() && evidence.ambiguous && matches!(values, Ok(Some(_))) {
            let (place, cell) = self.first_row(|cell| Evidence::of([&*bare(cell)]).ambiguous);
            refuse!(
                "{place}: {cell} could have a decimal mark or a thousands separator; pass --decimal point or --decimal comma"
            );
        }
        values
    }

    /// Many different numbers that all end in one word, such as `71.5 kg`. A few, such as doses, stay levels.
    fn as_amounts(&self, few: usize) -> Result<Option<Vec<f64>>> {
        let unit = word_after(self.candidates().next().unwrap_or_default());
        let bare = |cell: &'a str| Some(cell.strip_suffix(unit)?.trim());
        if !unit.contains(char::is_alphabetic)
            || self.candidates().count() <= few
            || !self.table.options.policies.guesses_meanings
        {
            return Ok(None);
        }
        let evidence = Evidence::of(self.candidates().filter_map(bare));
        let known = self.table.options.decimal.or(evidence.mark()).or(self.table.evidence.mark());
        let read = |cell: &str| known.unwrap_or(Mark::Point).read(cell.strip_suffix(unit)?.trim());
        let is_clear = (known.is_some() || !evidence.ambiguous) && self.candidates().all(|cell| read(cell).is_some());
        if is_clear { self.convert("a number", read) } else { Ok(None) }
    }

    fn as_spans(&self) -> Option<Vec<f64>> {
        let are_spans = self.candidates().all(|cell| dates::read_span(cell).is_some());
        (are_spans && self.table.keeps_meanings()).then(|| self.convert("a time", dates::read_span).ok())??
    }

    fn as_dates(&self) -> Result<Option<Vec<f64>>> {
        let failures = |order| self.candidates().filter(|cell| dates::read(cell, order).is_none()).count();
        let lean = failures(Order::Dmy).cmp(&failures(Order::Mdy));
        let order = self.table.options.date_order.unwrap_or(if lean.is_gt() { Order::Mdy } else { Order::Dmy });
        let values = self.convert("a date", |cell| dates::read(cell, order))?;
        let differs = |cell: &str| dates::read(cell, Order::Dmy) != dates::read(cell, Order::Mdy);
        if values.is_some() && self.table.options.date_order.is_none() && lean.is_eq() && self.candidates().any(differs)
        {
            let (place, cell) = self.first_row(differs);
            refuse!("{place}: {cell} could have its day or its month first; pass --date-order dmy or --date-order mdy");
        }
        Ok(values)
    }

    fn levels(&self) -> Levels {
        let within = |words: &[&str; 4]| {
            self.candidates().all(|cell| boolean_word(cell).is_some_and(|word| words.contains(&word)))
        };
        // "None" beside TRUE and FALSE is Python's missing value, but beside "yes" it may be an answer.
        let (truths, answers) = (within(&TRUTH_WORDS[0]) && self.candidates().count() > 1, within(&TRUTH_WORDS[1]));
        self.levels_by(|cell| match boolean_word(cell) {
            word if truths => word,
            Some(word) if answers => Some(word),
            _ => Some(cell),
        })
    }

    pub(super) fn levels_by(&self, level: impl Fn(&'a str) -> Option<&'a str>) -> Levels {
        let by_key: Vec<Option<&str>> = self.distinct.iter().map(|cell| cell.and_then(&level)).collect();
        let mut names: Vec<(String, &str)> = by_key.iter().flatten().map(|&name| (name.to_lowercase(), name)).collect();
        names.sort_unstable();
        names.dedup();
        let code = |name: &str| names.binary_search(&(name.to_lowercase(), name)).ok().map(|code| code as u32);
        let code_by_key: Vec<Option<u32>> = by_key.iter().map(|name| name.and_then(code)).collect();
        let codes = self.text.keys_iter().map(|key| code_by_key[key?]).collect();
        Levels { names: names.iter().map(|name| name.1.to_owned()).collect(), codes, is_ordered: false }
    }
}
