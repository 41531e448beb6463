//! Weighs all the signs in someone's rows: is that person there on the day in question?
//!
//! The signs count together, and none switches another off. A doubt is raised only where it decides.

use indexmap::IndexMap;
use itertools::Itertools;
use jiff::civil::Date;

use super::Sheet;
use super::hints::{option, today};
use super::notes::Notes;
use super::signs::{self, Says, Sign, Style};
use super::topic::{End, Topic};
use super::values::speaks_of_a_leaver;
use crate::io::rows::Row;
use crate::model::{quoted, shown};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Doubt<'a> {
    /// A value that says neither.
    Unclear(&'a str),
    /// A date that has passed in one reading, and not in another.
    AmbiguousDate(&'a str),
    /// The column marks someone, and may be about something else.
    MayBeHarmless,
    /// An end date has passed, and a status says active.
    Contradicted,
    /// A status says gone, and a date that may be only the planned end is yet to come.
    MayHaveLeftEarlier,
    /// Someone's rows disagree.
    TwoValues,
}

pub(in crate::policy) struct Presence<'a> {
    sheet: &'a Sheet<'a>,
    signs: Vec<Sign<'a>>,
    /// The day in question.
    day: Date,
    today: Date,
    /// By column and doubt: whose rows raise it.
    doubts: IndexMap<(usize, Doubt<'a>), Vec<&'a Row>>,
}

/// How many rows the file has about someone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowCount {
    TheOnlyOne,
    /// There may be one for each role or right.
    MaybeSeveral,
    /// The file says when each role begins and ends, and not when the person does.
    OneForEachRole,
}

/// A date in a cell. One such as `03/04/2026` has two readings.
struct Dated<'s, 'a> {
    sign: &'s Sign<'a>,
    row: &'a Row,
    earliest: Date,
    latest: Date,
}

/// Why someone is gone, and the line that says so.
pub(in crate::policy) type Absence = (usize, String);

impl<'a> Presence<'a> {
    /// Gives the free columns that hold signs their purpose.
    pub(in crate::policy) fn read(
        sheet: &'a Sheet<'a>,
        levels: &[usize],
        notes: &mut Notes<'_>,
    ) -> Self {
        let signs = signs::find(sheet, levels, notes);
        // Today takes a look at the time zones, which most files have no need of.
        let has_dates = signs.iter().any(|sign| matches!(sign.style, Style::End(_) | Style::Start));
        let today = if has_dates { today() } else { Date::ZERO };
        Self {
            sheet,
            signs,
            day: sheet.hints.as_of.unwrap_or(today),
            today,
            doubts: IndexMap::new(),
        }
    }

    /// Whether a row can have a period or a status of its own.
    pub(in crate::policy) fn tells_rows_apart(&self) -> bool {
        self.signs.iter().any(|sign| sign.may_be_of_one_role)
    }

    /// Whether the periods of rows are such as `Valid To`, and none such as `End Date`, which may be the
    /// end of somebody's job.
    pub(in crate::policy) fn dates_assignments(&self) -> bool {
        let may_end_a_job = |sign: &Sign<'_>| {
            sign.may_be_of_one_role
                && sign.style == Style::End(End::Employment)
                && !Topic::of(self.sheet.heading(sign.column)).speaks_of_a_role()
        };
        !self.signs.iter().any(may_end_a_job)
    }

    /// Goes by the signs that speak of the person. If the person has only one row, all signs do.
    pub(in crate::policy) fn of_person(
        &mut self,
        rows: &[&'a Row],
        count: RowCount,
    ) -> Option<Absence> {
        self.weigh(rows, |sign| match count {
            RowCount::TheOnlyOne => true,
            RowCount::MaybeSeveral => !sign.may_be_of_one_role || sign.style == Style::Start,
            RowCount::OneForEachRole => !sign.may_be_of_one_role,
        })
    }

    /// By the signs that may speak of one role or right.
    pub(in crate::policy) fn of_row(&mut self, row: &'a Row) -> Option<Absence> {
        self.weigh(&[row], |sign| sign.may_be_of_one_role || sign.style == Style::Start)
    }

    /// Whether a last day lies on or after a day that the caller has asked about.
    fn is_a_later_leaving(&self, end: &Dated<'_, '_>) -> bool {
        /// Later years stand for no end.
        const LAST_YEAR: i16 = 2098;
        self.sheet.hints.as_of.is_some()
            && end.sign.is_sure
            && end.latest >= self.day
            && end.latest.year() <= LAST_YEAR
    }

    fn weigh(&mut self, rows: &[&'a Row], counts: impl Fn(&Sign<'_>) -> bool) -> Option<Absence> {
        let signs = self.signs.iter().filter(|sign| counts(sign));
        let said = signs.flat_map(|sign| {
            rows.iter().map(move |&row| (sign, row, sign.says(row.cell(sign.column))))
        });
        let said = said.filter(|&(_, _, says)| says != Says::Nothing).collect_vec();
        let days = |style: Style| {
            said.iter().filter_map(move |&(sign, row, says)| match says {
                Says::Day(earliest, latest) if sign.style == style => {
                    Some(Dated { sign, row, earliest, latest })
                }
                _ => None,
            })
        };
        let absence = |sign: &Sign<'_>, row: &Row, more: &str| {
            let heading = self.sheet.heading(sign.column);
            let cell = row.cell(sign.column);
            (row.line, format!("{} is {}{more}", quoted(heading), quoted(cell)))
        };
        let is_active = said.iter().any(|&(sign, _, says)| sign.is_sure && says == Says::Active);
        let last_days = days(Style::End(End::Employment));
        // Columns in which some row plainly says otherwise.
        let is_denied = |column| {
            said.iter().any(|&(sign, _, says)| {
                sign.column == column
                    && (says == Says::Active
                        || matches!(says, Says::Day(earliest, _) if earliest >= self.day))
            })
        };
        let later_leaving = last_days.clone().find(|end| self.is_a_later_leaving(end));
        let mut doubts = Vec::new();
        for &(sign, row, says) in said.iter().filter(|(sign, _, _)| sign.style != Style::Start) {
            let cell = row.cell(sign.column);
            let is_employment = sign.style == Style::End(End::Employment);
            let has_passed =
                |day| day < self.day || day == self.day && sign.style == Style::End(End::Closure);
            let is_rehired = |end| {
                days(Style::Start).any(|start| start.earliest > end && start.latest <= self.day)
            };
            let doubt = match says {
                Says::Nothing | Says::Active => continue,
                Says::Day(earliest, _) if !has_passed(earliest) => continue,
                Says::Day(_, latest) if is_employment && is_rehired(latest) => continue,
                // A reason for leaving counts only where there is no last day to go by.
                Says::Gone if sign.style == Style::Detail && last_days.clone().next().is_some() => {
                    continue;
                }
                // The status is that of the day of the export, and another day is in question.
                Says::Gone
                    if let Some(end) = &later_leaving
                        && (speaks_of_a_leaver(cell) || end.latest < self.today) =>
                {
                    if !end.sign.is_the_last_day {
                        doubts.push(((end.sign.column, Doubt::MayHaveLeftEarlier), end.row));
                    }
                    continue;
                }
                // Of several rows, often only the first is filled in.
                Says::Unclear
                    if cell.is_empty()
                        && rows.iter().any(|row| !row.cell(sign.column).is_empty()) =>
                {
                    continue;
                }
                _ if !sign.is_sure && self.sheet.hints.status(cell).is_none() => {
                    Doubt::MayBeHarmless
                }
                Says::Unclear => Doubt::Unclear(cell),
                Says::Day(_, latest) if !has_passed(latest) => Doubt::AmbiguousDate(cell),
                _ if rows.len() > 1 && is_denied(sign.column) => Doubt::TwoValues,
                Says::Day(..) if is_employment && is_active && !sign.is_named => {
                    Doubt::Contradicted
                }
                Says::Day(..) => return Some(absence(sign, row, ", which has passed")),
                Says::Gone => return Some(absence(sign, row, "")),
            };
            doubts.push(((sign.column, doubt), row));
        }
        // Someone whose last day comes before their start was there before.
        let first_start = days(Style::Start).min_by_key(|start| start.earliest);
        let role_start =
            days(Style::Start).find(|start| rows.len() == 1 && start.sign.may_be_of_one_role);
        if let Some(Dated { sign, row, earliest: first_day, .. }) = role_start.or(first_start)
            && first_day > self.day
            && last_days.clone().all(|end| end.earliest > first_day)
        {
            return Some(absence(sign, row, ", which is yet to come"));
        }
        for (doubt, row) in doubts.into_iter().unique_by(|&(doubt, _)| doubt) {
            let rows = self.doubts.entry(doubt).or_default();
            if rows.last().is_none_or(|last| last.line != row.line) {
                rows.push(row);
            }
        }
        None
    }

    /// Notes the doubts that were met. `key` is the column that says whose a row is.
    pub(in crate::policy) fn note_doubts(self, key: usize, notes: &mut Notes<'_>) {
        const MOST_NAMES: usize = 10;
        for ((column, doubt), rows) in self.doubts {
            let heading = quoted(self.sheet.heading(column));
            let cell = quoted(rows[0].cell(column));
            let mut who = rows.iter().take(MOST_NAMES).map(|row| shown(row.cell(key))).join(", ");
            if rows.len() > MOST_NAMES {
                who += &format!(" and {} more", rows.len() - MOST_NAMES);
            }
            let counts_as = |purpose| self.sheet.option(purpose, column);
            let settle_value =
                |value| format!("{} or =inactive", option("status", value, "active"));
            let style = self.signs.iter().find(|sign| sign.column == column).map(|sign| sign.style);
            let cause = match doubt {
                Doubt::Unclear(value) => format!(
                    "cannot tell from the status {cell} under {heading} whether the account is active ({who}). Say so with {}",
                    settle_value(value)
                ),
                Doubt::AmbiguousDate(value) => format!(
                    "whether {cell} under {heading} has passed on {} depends on how it is read ({who}). Say so with --date-order dmy or mdy, or with {}",
                    self.day,
                    settle_value(value)
                ),
                Doubt::MayBeHarmless => format!(
                    "{cell} under {heading} may say that someone is gone ({who}). If so, give {}",
                    match style {
                        Some(Style::End(_)) => counts_as("end"),
                        Some(Style::Status { yes_is_active: true }) => counts_as("status"),
                        Some(Style::Status { yes_is_active: false }) => counts_as("disabled"),
                        _ => option("status", rows[0].cell(column), "inactive"),
                    }
                ),
                Doubt::Contradicted => format!(
                    "{who}: the status is active, but {cell} under {heading} has passed, and no later hire date explains that. Let the date count with {}",
                    counts_as("end")
                ),
                Doubt::MayHaveLeftEarlier => format!(
                    "{who}: the status says gone, but {cell} under {heading} has not passed on {}. If that is the day on which they really left, give {}",
                    self.day,
                    counts_as("end")
                ),
                Doubt::TwoValues => format!(
                    "{who} has two values for {heading}, of which {cell} says gone. Keep the row that holds today"
                ),
            };
            notes.doubt(
                rows[0].line,
                format!("{cause}, or pass over the column with {}", counts_as("ignore")),
            );
        }
    }
}
