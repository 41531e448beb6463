//! What the caller has said about the sheets. Each doubt has a hint that settles it.

use itertools::Itertools;
use jiff::civil::Date;

use super::dates::DateOrder;
use super::headings::{self, key};
use crate::io::rows::Row;
use crate::io::table::folded;

/// What a hint can name a column for. Any other word is the name of a level.
pub(crate) const PURPOSES: [&str; 14] = [
    "user",
    "step",
    "role",
    "manager",
    "manager-key",
    "approver",
    "deputy",
    "status",
    "disabled",
    "end",
    "start",
    "person",
    "rule",
    "ignore",
];

/// The purposes whose names a level may have too, and then keeps.
pub(crate) const YIELD_TO_LEVELS: &[&str] =
    &["end", "start", "person", "rule", "ignore", "approver", "deputy"];

/// Why a column that a hint names has its purpose.
pub(crate) const NAMED: &str = "named with --column";

#[derive(Clone, Debug, Default)]
pub(crate) struct Hints {
    /// A purpose or a level's name, and its heading. An empty heading says that there is none.
    pub(crate) columns: Vec<(String, String)>,
    /// A status, and whether an account that has it is active.
    pub(crate) statuses: Vec<(String, bool)>,
    /// A mark in a grid, and whether it says yes.
    pub(crate) marks: Vec<(String, bool)>,
    /// A kind of file, and the name of its sheet in a workbook.
    pub(crate) sheets: Vec<(String, String)>,
    pub(crate) as_of: Option<Date>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) skips_mismatches: bool,
    pub(crate) unlisted_are_inactive: bool,
}

/// `--name key=value`, ready for a shell.
pub(crate) fn option(name: &str, key: &str, value: &str) -> String {
    let pair = format!("{key}={value}");
    let is_plain = pair
        .chars()
        .all(|character| character.is_ascii_alphanumeric() || "=_-./".contains(character));
    let quoted = shlex::try_quote(&pair).ok().filter(|_| !is_plain);
    format!("--{name} {}", quoted.as_deref().unwrap_or(&pair))
}

pub(super) fn today() -> Date {
    jiff::ZonedDateTime::now().date()
}

fn meaning(hints: &[(String, bool)], cell: &str) -> Option<bool> {
    hints.iter().rfind(|(value, _)| folded(value) == folded(cell)).map(|&(_, is_yes)| is_yes)
}

impl Hints {
    pub(crate) fn column_headed(header: &Row, heading: &str) -> Option<usize> {
        let find = |is_it: &dyn Fn(&str) -> bool| header.filled().find(|&(_, cell)| is_it(cell));
        let loosely = || find(&|cell| !key(cell).is_empty() && key(cell) == key(heading));
        find(&|cell| cell == heading).or_else(loosely).map(|(column, _)| column)
    }

    /// The columns named for a purpose, or `None` if that is left to the reading of this file.
    pub(crate) fn columns(&self, header: &Row, purpose: &str) -> Option<Vec<usize>> {
        let named = self
            .columns
            .iter()
            .filter(|(named_for, _)| named_for == purpose)
            .map(|(_, heading)| heading);
        let columns =
            named.clone().filter_map(|name| Self::column_headed(header, name)).collect_vec();
        (!columns.is_empty() || named.clone().any(String::is_empty)).then_some(columns)
    }

    pub(crate) fn names(&self, header: &Row, purpose: &str, column: usize) -> bool {
        self.columns(header, purpose).is_some_and(|columns| columns.contains(&column))
    }

    /// The columns whose heading says that they hold the user, the surest first.
    pub(crate) fn user_columns(&self, header: &Row) -> Vec<usize> {
        self.columns(header, "user").unwrap_or_else(|| {
            let mut plain = headings::USER.columns(header);
            plain.sort_unstable();
            let all = plain.into_iter().chain(headings::IDENTITY.columns(header));
            all.filter(|&column| !self.names(header, "ignore", column)).collect()
        })
    }

    pub(crate) fn is_heading(&self, cell: &str) -> bool {
        headings::is_known(cell)
            || self.columns.iter().any(|(_, heading)| key(heading) == key(cell))
    }

    pub(super) fn status(&self, cell: &str) -> Option<bool> {
        meaning(&self.statuses, cell)
    }

    pub(in crate::policy) fn mark(&self, cell: &str) -> Option<bool> {
        meaning(&self.marks, cell)
    }

    pub(crate) fn day(&self) -> Date {
        self.as_of.unwrap_or_else(today)
    }

    /// The options of the command line that stand for these hints, but for the sheets of workbooks.
    pub(crate) fn arguments(&self) -> Vec<String> {
        let pairs = |name: &str, pairs: &[(String, bool)], [no, yes]: [&str; 2]| {
            let word = |is_yes| if is_yes { yes } else { no };
            pairs
                .iter()
                .map(|(value, is_yes)| format!("--{name}={}={}", value, word(*is_yes)))
                .collect_vec()
        };
        let columns = self.columns.iter();
        (columns.map(|(purpose, heading)| format!("--column={purpose}={heading}")))
            .chain(pairs("status", &self.statuses, ["inactive", "active"]))
            .chain(pairs("mark", &self.marks, ["no", "yes"]))
            .chain(self.as_of.map(|day| format!("--as-of={day}")))
            .chain(self.date_order.map(|order| format!("--date-order={}", order.name())))
            .chain(self.skips_mismatches.then(|| "--skip-mismatches".into()))
            .chain(self.unlisted_are_inactive.then(|| "--unlisted-inactive".into()))
            .collect()
    }
}
