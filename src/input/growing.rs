//! What becomes of a column of each of Arrow's types, as its batches come.

use anyhow::Result;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, Float64Array};
use arrow_schema::{DataType, Field, Fields, TimeUnit};

use super::Cells;
use super::arrays::{for_each_text, numbers, texts};
use super::dates::{SECONDS_PER_DAY, Time};
use super::limits::reserve;
use super::table::{Category, TextBuilder};
use crate::options::Policies;

/// A front end puts this in the metadata of a column that it could not convert, with the reason.
const FAULT: &str = "bartsel:fault";
/// And this in that of plain numbers that are `dates` or `days`.
const UNIT: &str = "bartsel:unit";
/// Polars lists the levels of an ordered category, each as its length, a semicolon and its name.
const POLARS_LEVELS: &str = "_PL_ENUM_VALUES2";

/// Which columns are categories because of their type, whatever their cells look like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    /// None, as in release 0.1.0.
    Nothing,
    /// Dictionaries. The strings in a file may well be numbers that were never converted.
    Dictionaries,
    /// Strings too, as the maker of a data frame has seen its types.
    Everything,
}

/// Which ordered dictionaries come in their order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Orders {
    All,
    OfText,
    Lost,
}

#[derive(Clone, Copy)]
pub(super) struct Typing {
    pub(super) trust: Trust,
    pub(super) orders: Orders,
    pub(super) keeps_meanings: bool,
}

impl Typing {
    pub(super) fn of_file(policies: Policies) -> Self {
        let trust = if policies.guesses_meanings { Trust::Dictionaries } else { Trust::Nothing };
        Self { trust, ..Self::of_frame(policies) }
    }

    pub(super) fn of_frame(policies: Policies) -> Self {
        Self { trust: Trust::Everything, orders: Orders::All, keeps_meanings: policies.keeps_meanings }
    }
}

/// Where the order of a category's levels comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ordering {
    Settled,
    Dictionary,
    /// Numbers and intervals have one of their own.
    Rising,
}

pub(super) enum Growing {
    /// With what they count, and the ticks in a second if they are not yet in days.
    Numbers(Vec<f64>, Option<(Time, Option<f64>)>),
    /// The caller's own doubles, for as long as there is only one batch of them.
    Shared(Float64Array),
    Text(Box<TextBuilder>, Option<Category>, Ordering),
    Done(Cells),
}

fn is_interval(fields: &Fields) -> bool {
    fields.iter().map(|end| end.name()).eq(["left", "right"]) && fields.iter().all(|end| end.data_type().is_numeric())
}

fn listed_levels(field: &Field) -> Option<Vec<String>> {
    let (mut rest, mut levels) = (field.metadata().get(POLARS_LEVELS)?.as_str(), Vec::new());
    while let Some((length, tail)) = rest.split_once(';') {
        let level;
        (level, rest) = tail.split_at_checked(length.parse().ok()?)?;
        levels.push(level.trim().into());
    }
    Some(levels)
}

fn per_second(unit: TimeUnit) -> f64 {
    match unit {
        TimeUnit::Second => 1.0,
        TimeUnit::Millisecond => 1e3,
        TimeUnit::Microsecond => 1e6,
        TimeUnit::Nanosecond => 1e9,
    }
}

impl Growing {
    pub(super) fn new(field: &Field, rows: usize, Typing { trust, orders, keeps_meanings }: Typing) -> Result<Self> {
        use DataType::*;
        if let Some(reason) = field.metadata().get(FAULT) {
            return Ok(Self::Done(Cells::Faulty(reason.clone())));
        }
        let (plain, is_dictionary) = match field.data_type() {
            Dictionary(_, values) => (&**values, true),
            plain => (plain, false),
        };
        let is_category = if is_dictionary { trust != Trust::Nothing } else { trust == Trust::Everything };
        let text = |category, ordering| Self::Text(Box::new(TextBuilder::with_capacity(0, 0, 0)), category, ordering);
        let levels = || {
            let (order, is_ordered) =
                (listed_levels(field).filter(|_| keeps_meanings), field.dict_is_ordered() == Some(true));
            let ordering = match orders {
                _ if order.is_some() || !is_ordered => Ordering::Settled,
                Orders::All => Ordering::Dictionary,
                _ if plain.is_numeric() => Ordering::Rising,
                Orders::OfText => Ordering::Dictionary,
                Orders::Lost => Ordering::Settled,
            };
            let has_lost_order = is_ordered && order.is_none() && ordering == Ordering::Settled;
            text(is_category.then(|| Category { order, has_lost_order, ..Category::default() }), ordering)
        };
        let marked = [Time::Date, Time::Span]
            .into_iter()
            .find(|time| field.metadata().get(UNIT).is_some_and(|own| own == time.unit()));
        Ok(match *plain {
            Boolean | Utf8 | LargeUtf8 | Utf8View => levels(),
            Struct(ref ends) if keeps_meanings && is_interval(ends) => {
                text(Some(Category::default()), Ordering::Rising)
            }
            Date32 | Date64 | Timestamp(..) => Self::Numbers(reserve(rows)?, Some((Time::Date, None))),
            Duration(unit) | Time32(unit) | Time64(unit) if keeps_meanings => {
                Self::Numbers(reserve(rows)?, Some((Time::Span, Some(per_second(unit)))))
            }
            Duration(_) | Null => Self::Numbers(reserve(rows)?, None),
            _ if plain.is_numeric() && is_dictionary && is_category => levels(),
            _ if plain.is_numeric() => Self::Numbers(reserve(rows)?, marked.map(|time| (time, None))),
            _ => Self::Done(Cells::Skipped(format!("values of type {plain}"))),
        })
    }

    /// `check` sees each cell of text.
    pub(super) fn extend(&mut self, array: &dyn Array, check: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
        let whole = array.as_primitive_opt::<Float64Type>().filter(|doubles| doubles.null_count() == 0);
        match (&mut *self, whole) {
            (Self::Numbers(values, None), Some(whole)) if values.capacity() == 0 => *self = Self::Shared(whole.clone()),
            (Self::Numbers(values, _), Some(whole)) => values.extend_from_slice(whole.values()),
            (Self::Numbers(values, _), None) => values.extend(numbers(array)?),
            (Self::Shared(first), _) => *self = Self::Numbers([first.values(), &numbers(array)?[..]].concat(), None),
            (Self::Text(text, category, ordering), _) => {
                if let (Some(category), Ordering::Dictionary, Some(levels)) =
                    (category, *ordering, array.as_any_dictionary_opt())
                {
                    category.take_order(
                        texts(levels.values())?.iter().flatten().map(|level| level.trim().into()).collect(),
                    );
                }
                for_each_text(array, &mut |cell| {
                    check(cell.unwrap_or_default())?;
                    text.append_option(cell.map(str::trim));
                    Ok(())
                })?;
            }
            (Self::Done(_), _) => {}
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Cells {
        match self {
            Self::Numbers(values, None) => Cells::numbers(values),
            Self::Numbers(days, Some((time, None))) => Cells::Days(days.into(), time),
            Self::Numbers(ticks, Some((time, Some(per_second)))) => Cells::Days(
                Float64Array::from_iter_values(ticks.iter().map(|ticks| ticks / per_second / SECONDS_PER_DAY)),
                time,
            ),
            Self::Shared(values) => Cells::Numbers(values),
            Self::Text(mut text, None, _) => Cells::Text(text.finish()),
            Self::Text(mut text, Some(mut category), ordering) => {
                let text = text.finish();
                if ordering == Ordering::Rising {
                    let start = |level: &str| level.trim_start_matches('(').split(',').next()?.parse::<f64>().ok();
                    let mut order: Vec<String> =
                        text.values().as_string::<i64>().iter().flatten().map(String::from).collect();
                    order.sort_by(|a, b| start(a).unwrap_or(0.0).total_cmp(&start(b).unwrap_or(0.0)));
                    category.order = Some(order);
                }
                category.order.take_if(|_| category.has_lost_order);
                Cells::Category(text, category)
            }
            Self::Done(cells) => cells,
        }
    }
}

impl Category {
    /// Each batch's dictionary must agree with the longest, or they say nothing of the order.
    fn take_order(&mut self, mut levels: Vec<String>) {
        let order = self.order.get_or_insert_default();
        if levels.len() > order.len() {
            std::mem::swap(order, &mut levels);
        }
        let mut rest = order.iter();
        self.has_lost_order |= !levels.iter().all(|level| rest.any(|other| other == level));
    }
}
