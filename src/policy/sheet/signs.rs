//! Which columns could say that someone is gone, and what each of their cells says.
//!
//! Words such as *terminated* speak for themselves. A yes, a no or a date needs its heading.

use std::sync::LazyLock;

use itertools::Itertools;
use jiff::civil::Date;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Sheet;
use super::dates::{self, DateOrder, Day, Epoch};
use super::headings::Headings;
use super::hints::NAMED;
use super::marks::{Marks, Meaning, is_mark};
use super::notes::Notes;
use super::topic::{End, Topic};
use super::values::{LEFT, SHUT, Status, Words, is_nobody, is_null, status};
use crate::io::rows::is_an_error_value;
use crate::model::{BearsOn, quoted};

/// How a column is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// In words, or with yes and no.
    Status {
        yes_is_active: bool,
    },
    /// As a number, in which one of these bits means disabled.
    Flags(u32),
    End(End),
    Start,
    /// Free text, of which only words such as *terminated* count.
    Text(Vocabulary),
    /// Such as the reason for leaving: any value at all.
    Detail,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Says {
    Nothing,
    Active,
    Gone,
    /// The earliest reading of a date, and the latest.
    Day(Date, Date),
    Unclear,
}

pub(super) struct Sign<'a> {
    pub(super) column: usize,
    pub(super) style: Style,
    /// Otherwise the column may as well be harmless, and what it marks is a doubt.
    pub(super) is_sure: bool,
    pub(super) is_named: bool,
    pub(super) may_be_of_one_role: bool,
    /// Its dates are those on which people really left, and not such as a contract's planned end.
    pub(super) is_the_last_day: bool,
    says: FxHashMap<&'a str, Says>,
}

impl Sign<'_> {
    pub(super) fn says(&self, cell: &str) -> Says {
        self.says.get(cell).copied().unwrap_or(Says::Nothing)
    }
}

/// Which words in free text say that someone is gone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Vocabulary {
    /// Such as *resigned*.
    OfPeople,
    /// Those, and such as *disabled*.
    OfPeopleAndAccounts,
}

/// What an empty cell says.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Blank {
    Nothing,
    /// The column is the status, so everybody should have one.
    Unclear,
}

/// A column that is taken for a sign.
struct Candidate<'a> {
    style: Style,
    is_sure: bool,
    why: &'static str,
    column: Column<'a>,
}

/// Active Directory's flags, and SAP's locks.
const FLAGS: [(Headings, u32); 2] =
    [(Headings("user account control, uac"), 2), (Headings("uflag"), 255)];

const NOT_UNDERSTOOD: &str =
    "yes and no, under a heading that speaks neither of being active nor of an end";

/// A column with more values than this is no status, unless its heading says so.
const MOST_STATUSES: usize = 40;

fn mentions_leaving(text: &str, vocabulary: Vocabulary) -> bool {
    static WORDS: LazyLock<[Vec<&str>; 2]> =
        LazyLock::new(|| [LEFT.iter().collect(), LEFT.iter().chain(SHUT.iter()).collect()]);
    let known = &WORDS[vocabulary as usize];
    let mut words = text
        .split(|character: char| !character.is_ascii_alphabetic())
        .filter(|word| word.len() > 4);
    words.any(|word| known.iter().any(|known| known.eq_ignore_ascii_case(word)))
        || text.get(..5).is_some_and(|start| start.eq_ignore_ascii_case("left "))
}

/// A style, whether it is sure, and the evidence; or why the column is harmless, if there is more to
/// say than that.
type Finding = Result<(Style, bool, &'static str), Option<&'static str>>;

struct Column<'a> {
    sheet: &'a Sheet<'a>,
    number: usize,
    topic: Topic,
}

impl<'a> Column<'a> {
    fn values(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.sheet.values(self.number)
    }

    fn has_dates(&self) -> bool {
        let days = self.values().map(|cell| dates::parse(cell, None));
        days.clone().any(|day| matches!(day, Some(Day::Between(..)))) || { days }
            .all(|day| day.is_some())
    }

    fn has_only_yes_and_no(&self) -> bool {
        let is_one = |cell: &str| is_mark(cell) || matches!(cell, "T" | "F" | "t" | "f");
        self.values().next().is_some() && self.values().all(is_one)
    }

    /// What a yes says, if the column tells who can log in. In a table of rights, *access* is that to one step.
    fn as_access(&self) -> Option<bool> {
        let is_no_other_status = self.topic.yes_is_active().is_none();
        let says_access = self.topic.yes_gives_access();
        says_access.filter(|_| {
            self.sheet.is_about_people && is_no_other_status && self.has_only_yes_and_no()
        })
    }

    fn flags(&self) -> Option<Style> {
        let heading = self.sheet.heading(self.number);
        FLAGS
            .iter()
            .find(|(headings, _)| headings.has(heading))
            .map(|&(_, bits)| Style::Flags(bits))
    }

    fn as_named(&self, purpose: &str) -> Style {
        let is_dated =
            || self.has_dates() && (self.topic.end().is_some() || !self.values().all(is_mark));
        match purpose {
            "start" => Style::Start,
            _ if purpose != "end"
                && let Some(flags) = self.flags() =>
            {
                flags
            }
            _ if purpose == "end" || is_dated() => {
                Style::End(self.topic.end().unwrap_or(End::Validity))
            }
            _ => Style::Status {
                yes_is_active: purpose == "status"
                    && self.topic.yes_is_active().or(self.as_access()) != Some(false),
            },
        }
    }

    fn by_heading_and_values(&self) -> Finding {
        let Self { topic, .. } = self;
        if let Some(flags) = self.flags() {
            return Ok((flags, true, "a directory's flags"));
        } else if topic.is_another_thing() {
            return self
                .as_text(Vocabulary::OfPeople)
                .or(Err(Some("its heading speaks of something else")));
        }
        let is_plain = topic.is_plain();
        let is_empty = self.values().next().is_none();
        let has_only_marks = !is_empty && self.values().all(is_mark);
        if let Some(end) =
            topic.end().filter(|_| !(has_only_marks && topic.yes_is_active().is_some()))
            && (self.has_dates() || is_plain && topic.says_date())
        {
            let is_sure = is_plain || topic.speaks_of_leaving();
            return Ok((Style::End(end), is_sure, "dates, under a heading that speaks of an end"));
        } else if topic.is_start() && !is_empty && self.has_dates() {
            return Ok((Style::Start, true, "dates, under a heading that speaks of a start"));
        }
        let style = Style::Status { yes_is_active: topic.yes_is_active().unwrap_or(true) };
        let distinct = self.values().unique().take(MOST_STATUSES + 1).collect_vec();
        let statuses = distinct.iter().map(|cell| self.status(cell)).collect_vec();
        let [has_active, has_gone] =
            [Status::Active, Status::Gone].map(|status| statuses.contains(&Some(status)));
        let is_code = |cell: &&str| cell.len() <= 2;
        let is_one_of = |codes: Words| move |cell: &&str| codes.has(&cell.to_lowercase());
        if distinct.len() <= MOST_STATUSES
            && (has_active || has_gone && (topic.is_status() || !statuses.contains(&None)))
        {
            Ok((style, true, "its values are words such as active and terminated"))
        } else if topic.yes_is_active().is_some() && has_only_marks {
            let is_sure = is_plain && !topic.is_leave();
            Ok((style, is_sure, "yes and no, under a heading that speaks of being active or gone"))
        } else if let Some(yes_is_active) = self.as_access() {
            let why = "yes and no, under a heading that speaks of access";
            Ok((Style::Status { yes_is_active }, topic.is_only_of_access(), why))
        } else if topic.speaks_of_leaving() && !is_plain {
            Ok((Style::Detail, false, "its heading speaks of leaving"))
        } else if is_plain
            && topic.yes_is_active().is_some()
            && !topic.is_leave()
            && (is_empty || !self.has_dates())
        {
            Ok((style, true, "its heading speaks of a status"))
        } else if !is_empty && topic.is_status() && distinct.iter().all(is_code)
            || distinct.len() > 1
                && distinct.iter().all(is_one_of(Words("a t i l")))
                && distinct.iter().any(is_one_of(Words("a")))
        {
            Ok((style, false, "its values could be the codes of a status"))
        } else if !topic.is_an_event() && self.looks_like_an_end() {
            Ok((Style::End(End::Validity), false, "dates that only some rows have"))
        } else if self.has_only_yes_and_no() {
            Err(Some(NOT_UNDERSTOOD))
        } else {
            self.as_text(Vocabulary::OfPeopleAndAccounts)
        }
    }

    fn status(&self, cell: &str) -> Option<Status> {
        // A hint on a code or a yes is about the status column, not about every column that has it.
        let hinted = self.sheet.hints.status(cell).filter(|_| cell.len() > 2 && !is_mark(cell));
        let hinted = hinted.filter(|_| dates::parse(cell, None).is_none());
        hinted
            .map(|is_active| if is_active { Status::Active } else { Status::Gone })
            .or_else(|| status(cell))
    }

    fn as_text(&self, vocabulary: Vocabulary) -> Finding {
        let is_found = self.values().any(|cell| mentions_leaving(cell, vocabulary));
        let sign = (Style::Text(vocabulary), false, "some cells speak of being gone");
        is_found.then_some(sign).ok_or(None)
    }

    /// Everybody has a day of birth or of hiring, and only some have an end.
    fn looks_like_an_end(&self) -> bool {
        let is_spelt_out = |cell: &&str| {
            cell.len() >= 8 && (cell.contains(['-', '/', '.', ' ']) || cell.len() == 8)
        };
        let is_open = |cell| match dates::parse(cell, None) {
            Some(Day::Between(earliest, _)) => earliest.year() > 2200,
            day => day.is_some(),
        };
        let is_date = |cell: &str| {
            dates::parse(cell, None).is_some_and(|day| day == Day::Never || is_spelt_out(&cell))
        };
        self.values().take(100).all(is_date)
            && self.values().any(|cell| !is_open(cell))
            && self
                .sheet
                .cells(self.number)
                .any(|cell| is_null(cell) || cell.contains("9999") || cell.starts_with("0000"))
    }

    /// What each distinct cell says. Those that say nothing may be left out.
    fn meanings(
        &self,
        style: Style,
        order: Option<DateOrder>,
        blank: Blank,
    ) -> FxHashMap<&'a str, Says> {
        let needs_a_value = blank == Blank::Unclear;
        let hints = self.sheet.hints;
        let epoch = Epoch::of(&self.sheet.source.text);
        let cells = self.sheet.cells(self.number).filter(|cell| match style {
            Style::Text(vocabulary) => mentions_leaving(cell, vocabulary),
            _ => true,
        });
        let cells: FxHashSet<&str> = cells.collect();
        let marks =
            Marks::read(cells.iter().map(|&cell| (0, cell)), Meaning::Granted, &Default::default());
        let is_letter = |cell: &str, letter: &str| cell.eq_ignore_ascii_case(letter);
        // T may be true or terminated, and 1 is inactive in SAP.
        let codes_are_marks =
            cells.iter().all(|cell| is_mark(cell) || is_letter(cell, "t") || is_letter(cell, "f"));
        let t_is_true = !self.topic.is_status() || cells.iter().any(|cell| is_letter(cell, "f"));
        let yes = |cell: &str| match cell {
            _ if cell.len() == 1 && !codes_are_marks => None,
            _ if is_letter(cell, "t") => t_is_true.then_some(true),
            _ if is_letter(cell, "f") => Some(false),
            _ => marks.says(cell),
        };
        let active_if = |is_active| if is_active { Says::Active } else { Says::Gone };
        let yes_is_active = style == Style::Status { yes_is_active: true };
        let in_words = |cell: &str| match (status(cell), yes(cell)) {
            (Some(Status::Terms), _) => Says::Nothing,
            (Some(status), _) => active_if(status == Status::Active),
            // Not being locked out says nothing about being employed.
            (None, Some(false)) if !yes_is_active => Says::Nothing,
            (None, Some(yes)) => active_if(yes == yes_is_active),
            (None, None) => Says::Unclear,
        };
        let says = |cell: &str| match (style, hints.status(cell)) {
            (Style::Start, _) => match dates::parse_from(epoch, cell, order) {
                Some(Day::Between(earliest, latest)) => Says::Day(earliest, latest),
                _ => Says::Nothing,
            },
            (_, Some(is_active)) if !cell.is_empty() || needs_a_value => active_if(is_active),
            _ if is_an_error_value(cell) => Says::Unclear,
            _ if is_nobody(cell) => {
                if needs_a_value {
                    Says::Unclear
                } else {
                    Says::Nothing
                }
            }
            (Style::Status { .. }, _) => in_words(cell),
            (Style::Flags(bits), _) => {
                let flags = cell.strip_suffix(".0").unwrap_or(cell).parse::<u32>();
                flags.map_or(Says::Unclear, |flags| active_if(flags & bits == 0))
            }
            (Style::End(_), _) => match dates::parse_from(epoch, cell, order) {
                Some(Day::Between(earliest, latest)) => Says::Day(earliest, latest),
                Some(Day::Never) => Says::Nothing,
                None => in_words(cell),
            },
            (Style::Detail, _) if yes(cell) == Some(false) => Says::Nothing,
            (Style::Text(_) | Style::Detail, _) => Says::Gone,
        };
        cells.iter().map(|&cell| (cell, says(cell))).collect()
    }
}

/// The signs among the free columns, and among those of `levels`, where only values count.
pub(super) fn find<'a>(
    sheet: &'a Sheet<'a>,
    levels: &[usize],
    notes: &mut Notes<'_>,
) -> Vec<Sign<'a>> {
    let named = |purpose| sheet.hints.columns(&sheet.header, purpose);
    let has_none = |purpose| named(purpose).is_some_and(|columns| columns.is_empty());
    let column = |number| Column { sheet, number, topic: Topic::of(sheet.heading(number)) };
    let mut found = Vec::new();
    for purpose in ["status", "disabled", "end", "start"] {
        let numbers = named(purpose).into_iter().flatten();
        for column in
            numbers.filter(|number| !levels.contains(number) || purpose == "status").map(column)
        {
            found.push(Candidate {
                style: column.as_named(purpose),
                is_sure: true,
                why: NAMED,
                column,
            });
        }
    }
    let mut not_understood = Vec::new();
    let is_status_named = named("status").or(named("disabled")).is_some();
    let passes_over_all = found.is_empty() && is_status_named;
    for number in notes.free_columns().into_iter().chain(levels.iter().copied()) {
        if passes_over_all || found.iter().any(|sign| sign.column.number == number) {
            continue;
        }
        let mut column = column(number);
        if levels.contains(&number) {
            column.topic = Topic::of("level");
        }
        match column.by_heading_and_values() {
            Ok((Style::End(_), ..)) if has_none("end") => {}
            Ok((Style::Start, ..)) if has_none("start") => {}
            Ok((style, is_sure, why)) => found.push(Candidate { style, is_sure, why, column }),
            Err(Some(why)) if !levels.contains(&number) => {
                notes.leave_unused(number, why);
                not_understood.extend((why == NOT_UNDERSTOOD).then_some(number));
            }
            Err(_) => {}
        }
    }
    if let Some(&first) = not_understood.first().filter(|_| sheet.is_about_people) {
        let cause = format!(
            "yes and no under {} are not understood, and keep nobody from a step. If they should, give {}, or else {}",
            not_understood.iter().map(|&number| quoted(sheet.heading(number))).join(", "),
            sheet.option("status", first),
            sheet.option("ignore", first)
        );
        notes.assume(sheet.header.line, BearsOn::Sat, cause);
    }
    // Where one column plainly has the job, a faint likeness in another is chance.
    let has_sure =
        |is_it: fn(Style) -> bool| found.iter().any(|sign| sign.is_sure && is_it(sign.style));
    let has_status = has_sure(|style| matches!(style, Style::Status { .. } | Style::Flags(_)));
    let has_end = has_sure(|style| matches!(style, Style::End(_)));
    found.retain(|Candidate { style, is_sure, column, .. }| match style {
        Style::Status { .. } if !is_sure => !(has_status && column.topic.is_a_setting()),
        Style::End(_) if !is_sure => !(has_end && column.topic.end().is_none()),
        _ => true,
    });
    let dated = found.iter().filter(|sign| matches!(sign.style, Style::End(_) | Style::Start));
    let shown = DateOrder::shown_by(dated.flat_map(|sign| sign.column.values()));
    let order = sheet.hints.date_order.or(shown);
    let sign = |Candidate { style, is_sure, why, column }: Candidate<'a>| {
        let (topic, is_named) = (&column.topic, why == NAMED);
        let is_positive = matches!(style, Style::Status { yes_is_active: true } | Style::Flags(_));
        let is_the_status = is_named
            || topic.is_plain() && topic.yes_is_active().is_some()
            || column.as_access().is_some();
        let blank =
            if is_sure && is_positive && is_the_status { Blank::Unclear } else { Blank::Nothing };
        let mut says = column.meanings(style, order, blank);
        // Whoever names the status has said that another column's odd words do not matter.
        if is_status_named && !is_named && matches!(style, Style::Status { .. }) {
            says.retain(|cell, says| *says != Says::Unclear || is_an_error_value(cell));
        }
        let purpose = match style {
            _ if !is_sure => "doubtful",
            Style::Status { yes_is_active: false } => "disabled",
            Style::End(_) => "end",
            Style::Start => "start",
            _ => "status",
        };
        if !levels.contains(&column.number) {
            notes.assign(column.number, purpose, why);
        }
        if style == Style::Start {
            sheet.note_error_values(column.number, notes);
        }
        let may_be_of_one_role = topic.may_be_of_one_role();
        let is_the_last_day = is_named || topic.is_the_last_day();
        Sign {
            column: column.number,
            style,
            is_sure,
            is_named,
            may_be_of_one_role,
            is_the_last_day,
            says,
        }
    };
    found.into_iter().map(sign).collect()
}
