//! Dates as exports spell them. A spelling with several readings gives the span of them all.

use itertools::Itertools;
use jiff::civil::{Date, date};
use jiff::tz::Offset;
use jiff::{Span, Timestamp};

use super::values::{Words, is_nobody};

/// Which comes first in a date such as `03/04/2026`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// The third of April.
    DayFirst,
    /// The fourth of March.
    MonthFirst,
}

impl DateOrder {
    /// `dmy` or `mdy`, as the option `--date-order` has it.
    pub fn name(self) -> &'static str {
        if self == Self::DayFirst { "dmy" } else { "mdy" }
    }

    /// The only order that fits all these cells, if there is just one.
    pub(super) fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let only_fit = |cell: &str| {
            let orders = [Self::DayFirst, Self::MonthFirst].into_iter();
            orders.filter(|&order| parse(cell, Some(order)).is_some()).exactly_one().ok()
        };
        let may_be_either = |cell: &&str| cell.bytes().take(3).any(|byte| b"/-".contains(&byte));
        cells.filter(may_be_either).filter_map(only_fit).all_equal_value().ok()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Day {
    /// A system's way to say that there is no date.
    Never,
    /// The earliest reading, and the latest.
    Between(Date, Date),
}

const NEVER: Words = Words(
    "never (never) <never> nan nat open indefinite unlimited ongoing present -1 9223372036854775807",
);
const NOISE: Words = Words(
    "t z st nd rd th at of mon tue wed thu fri sat sun monday tuesday wednesday thursday friday \
     saturday sunday",
);

/// A workbook's text ends in this comment if it counts days from 1904, as Excel for Mac once did. The
/// text has to say so itself, since a benchmark hands only that to its runs.
pub(super) const COUNTS_FROM_1904: &str = "# Days are counted from 1904.\n";

/// The day from which a spreadsheet counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Epoch {
    Of1900,
    Of1904,
}

impl Epoch {
    pub(super) fn of(text: &str) -> Self {
        if text.ends_with(COUNTS_FROM_1904) { Self::Of1904 } else { Self::Of1900 }
    }

    fn day_zero(self) -> Date {
        if self == Self::Of1904 { date(1904, 1, 1) } else { date(1899, 12, 30) }
    }
}

/// A count of days, seconds or finer units, told by its length.
fn counted(digits: &str, epoch: Epoch) -> Option<Date> {
    /// From 1601, where Windows starts, to 1970.
    const WINDOWS_SECONDS: i64 = 11_644_473_600;
    let number: i64 = digits.parse().ok()?;
    let index =
        |seconds| Some(Offset::UTC.to_datetime(Timestamp::from_second(seconds).ok()?).date());
    match digits.len() {
        // A spreadsheet's own count, for the years 1982 to 2064, and its last day.
        5 | 7 if (30_000..60_000).contains(&number) || number == 2_958_465 => {
            Some(epoch.day_zero().saturating_add(Span::new().days(number)))
        }
        8 | 14 => Date::strptime("%Y%m%d", &digits[..8]).ok(),
        10 => index(number),
        13 => index(number / 1000),
        18 => index(number / 10_000_000 - WINDOWS_SECONDS),
        _ => None,
    }
}

fn month_named(word: &str) -> Option<i8> {
    let word = if word == "sept" { "sep" } else { word };
    let parse = |form| jiff::fmt::strtime::parse(form, word).ok()?.month();
    parse("%b").or_else(|| parse("%B"))
}

/// Each day that numbers and the name of a month can be.
fn spelt(text: &str, order: Option<DateOrder>) -> Option<Vec<Date>> {
    let (before_time, after_hour) = text.split_once(':').map_or((text, ""), |(before, after)| {
        (before.trim_end_matches(|character: char| character.is_ascii_digit()), after)
    });
    let (mut numbers, mut month) = (Vec::new(), None);
    let runs = |is_in: fn(char) -> bool| {
        before_time.split(move |character| !is_in(character)).filter(|run| !run.is_empty())
    };
    numbers.extend(runs(|character| character.is_ascii_digit()));
    for word in runs(char::is_alphabetic).filter(|word| !NOISE.has(word)) {
        month = Some(month_named(word)?);
    }
    // As in `Tue Mar 5 10:00:00 UTC 2024`.
    let late_year = after_hour.rsplit(' ').next().filter(|word| word.len() == 4);
    numbers.extend(late_year.filter(|_| numbers.len() == 1));
    let named = month.map(|month| month.to_string());
    let triples = match (&numbers[..], named.as_deref()) {
        (&[year, day], Some(month)) if year.len() == 4 => vec![[year, month, day]],
        (&[day, year], Some(month)) => vec![[year, month, day]],
        (&[year, month, day], None) if year.len() == 4 => vec![[year, month, day]],
        (&[first, second, year], None) => {
            let day_first = [year, second, first];
            let month_first = [year, first, second];
            match order {
                Some(DateOrder::MonthFirst) if !before_time.contains('.') => vec![month_first],
                None if !before_time.contains('.') => {
                    let year_first = before_time.contains('-').then_some([first, second, year]);
                    [day_first, month_first].into_iter().chain(year_first).collect()
                }
                _ => vec![day_first],
            }
        }
        _ => return None,
    };
    let days = |[year, month, day]: [&str; 3]| {
        let years = match (year.len(), year.parse::<i16>()) {
            (4, Ok(year)) => vec![year],
            (2, Ok(year @ 69..)) => vec![1900 + year, 2000 + year],
            (2, Ok(year)) => vec![2000 + year],
            _ => Vec::new(),
        };
        let day_in = |year| Date::new(year, month.parse().ok()?, day.parse().ok()?).ok();
        years.into_iter().filter_map(day_in).collect_vec()
    };
    Some(triples.into_iter().flat_map(days).collect())
}

pub(super) fn parse(cell: &str, order: Option<DateOrder>) -> Option<Day> {
    parse_from(Epoch::Of1900, cell, order)
}

pub(super) fn parse_from(epoch: Epoch, cell: &str, order: Option<DateOrder>) -> Option<Day> {
    let text = cell.get(..).filter(|text| text.len() < 64)?.to_lowercase();
    let is_zeros = text.contains('0') && text.bytes().all(|byte| b"0-./: tz".contains(&byte));
    if is_zeros || is_nobody(&text) || NEVER.has(&text) || text == "never expires" {
        return Some(Day::Never);
    }
    let count =
        text.strip_prefix("/date(").map_or(&*text, |rest| rest.trim_end_matches([')', '/']));
    let count = count.trim_end_matches('z');
    let (whole, fraction) = count.split_once('.').unwrap_or((count, ""));
    let days = match whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        true => vec![counted(whole, epoch)?],
        false => spelt(&text, order)?,
    };
    match days.into_iter().minmax().into_option()? {
        // Systems write the earliest day that they know for none.
        (_, latest) if latest.year() <= 1900 => Some(Day::Never),
        // The start of Unix time stands for none in some, and shuts an account in others.
        (_, latest) if (date(1969, 12, 31)..=date(1970, 1, 2)).contains(&latest) => None,
        (earliest, latest) => Some(Day::Between(earliest, latest)),
    }
}

/// Whether a cell is a date, and no bare number.
pub(in crate::policy) fn is_date(cell: &str) -> bool {
    cell.contains(['-', '/', '.', ' ']) && matches!(parse(cell, None), Some(Day::Between(..)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_day() {
        let day = date(2024, 3, 15);
        for text in [
            "2024-03-15",
            "2024-03-15T17:00:00.5+01:00",
            "2024/3/15",
            "20240315",
            "20240315120000.0Z",
            "15.03.2024",
            "15.3.24",
            "15/03/2024",
            "3/15/2024 5:00:00 PM",
            "15-MAR-24",
            "15 Mar 2024",
            "March 15th, 2024",
            "Fri Mar 15 10:00:00 UTC 2024",
            "45366",
            "45366.5",
            "1710500000",
            "/Date(1710500000000)/",
            "133549776000000000",
        ] {
            assert_eq!(parse(text, None), Some(Day::Between(day, day)), "{text}");
        }
        for text in ["0", "0000-00-00", "00.00.0000", "1/1/0001 12:00:00 AM", "1900-01-01", "Never"]
        {
            assert_eq!(parse(text, None), Some(Day::Never), "{text}");
        }
        for text in ["2024-14-01", "2023-02-29", "soon", "1970-01-01", "12", "1", "17:00", "é:é"]
        {
            assert_eq!(parse(text, None), None, "{text}");
        }
    }

    #[test]
    fn day_and_month_are_told_apart_only_by_evidence() {
        let (march, april) = (date(2026, 3, 4), date(2026, 4, 3));
        assert_eq!(parse("03/04/2026", None), Some(Day::Between(march, april)));
        let order = DateOrder::shown_by(["03/04/2026", "25/04/2026", "2020-01-01"].into_iter());
        assert_eq!(parse("03/04/2026", order), Some(Day::Between(april, april)));
        assert_eq!(DateOrder::shown_by(["25/04/2026", "04/25/2026"].into_iter()), None);
    }
}
