//! Dates and spans of time, in days.

use chrono::{DateTime, NaiveDate, NaiveTime};

pub(super) use crate::options::DateOrder as Order;

pub(super) const SECONDS_PER_DAY: f64 = 86_400.0;

/// What a column of days counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Time {
    /// From the start of 1970.
    Date,
    /// A duration, or a time of day.
    Span,
}

impl Time {
    pub(crate) fn unit(self) -> &'static str {
        if self == Self::Date { "dates" } else { "days" }
    }
}

const WITH_MONTH_NAMES: [&str; 6] = ["%d %B %Y", "%d-%B-%y", "%d-%B-%Y", "%d%B%Y", "%B %d, %Y", "%B %d %Y"];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

/// `order` matters only when the year comes last.
pub(super) fn read(cell: &str, order: Order) -> Option<f64> {
    if !(6..=40).contains(&cell.len()) {
        return None;
    }
    if let Ok(time) = DateTime::parse_from_rfc3339(cell).or_else(|_| DateTime::parse_from_str(cell, "%F %T%.f%#z")) {
        return Some(time.timestamp_micros() as f64 / 1e6 / SECONDS_PER_DAY);
    }
    let at = |date: NaiveDate, time: &str| {
        let time = if time.is_empty() { "0:00" } else { time.trim_end_matches(" UTC") };
        Some(date.and_time(TIMES.iter().find_map(|format| NaiveTime::parse_from_str(time, format).ok())?))
    };
    let with_month_name = |format: &&str| {
        let (date, rest) = NaiveDate::parse_and_remainder(cell, format).ok()?;
        at(date, if rest.is_empty() { rest } else { rest.strip_prefix([' ', ',', ':'])?.trim_start() })
    };
    let (day, time) = cell.split_once([' ', 'T']).unwrap_or((cell, ""));
    let moment = match numeric_date(day, order) {
        Some(date) => at(date, time)?,
        None => WITH_MONTH_NAMES.iter().find_map(with_month_name)?,
    };
    Some(moment.and_utc().timestamp_micros() as f64 / 1e6 / SECONDS_PER_DAY)
}

/// A span such as `14:30:00`, or `2 days 14:30:00` as pandas writes it.
pub(super) fn read_span(cell: &str) -> Option<f64> {
    let (days, clock) = cell.split_once(" days ").unwrap_or(("0", cell));
    let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>().try_into().ok()?;
    let (days, whole_hours) = (days.parse::<i32>().ok()?, hours.trim_start_matches('-').parse::<u32>().ok()?);
    let part = |text: &str| text.parse::<f64>().ok().filter(|part| text.len() >= 2 && (0.0..60.0).contains(part));
    let seconds = 3600.0 * f64::from(whole_hours) + 60.0 * part(minutes)? + part(seconds)?;
    let seconds = f64::from(days) * SECONDS_PER_DAY + if hours.starts_with('-') { -seconds } else { seconds };
    Some(seconds / SECONDS_PER_DAY)
}

fn numeric_date(text: &str, order: Order) -> Option<NaiveDate> {
    let separator = text.chars().find(|character| "-/.".contains(*character))?;
    let parts: [&str; 3] = text.split(separator).collect::<Vec<_>>().try_into().ok()?;
    let [year, month, day] = match (parts, order) {
        ([year, month, day], _) if year.len() == 4 => [year, month, day],
        ([day, month, year], Order::Dmy) | ([month, day, year], Order::Mdy) => [year, month, day],
    };
    let year = match (year.len(), year.parse::<u16>().ok()?) {
        (4, year) => year,
        // The POSIX rule for two digits.
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year.into(), month.parse().ok()?, day.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_spellings_give_the_same_day() {
        for cell in ["2001-02-03", "2001/2/3", "3.2.2001", "03/02/01", "3 Feb 2001", "03-Feb-01", "February 3, 2001"] {
            assert_eq!(read(cell, Order::Dmy), Some(11_356.0), "{cell}");
        }
        for cell in ["2001-02-03T12:00:00Z", "2001-02-03 14:00:00+02", "2001-02-03T12:00", "2/3/2001 12:00 PM"] {
            assert_eq!(read(cell, Order::Mdy), Some(11_356.5), "{cell}");
        }
        for cell in ["3 Feb 2001 12:00", "03-Feb-2001 12:00:00", "03FEB2001:12:00:00", "Feb 3, 2001, 12:00 PM"] {
            assert_eq!(read(cell, Order::Mdy), Some(11_356.5), "{cell}");
        }
        assert_eq!(["2001-02-30", "1.2.3", "3/2/2001 later"].map(|cell| read(cell, Order::Dmy)), [None; 3]);
    }
}
