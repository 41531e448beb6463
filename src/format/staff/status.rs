//! Which accounts are disabled, inactive or terminated.

use std::time::{SystemTime, UNIX_EPOCH};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::sheet::{Sheet, is_null};
use crate::error::Result;
use crate::format::sheet::headings::{Headings, Hints, key};
use crate::format::sheet::table::folded;
use crate::model::{Names, User};

/// How a column says it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    /// In words, or with yes for active.
    Active,
    /// With yes for inactive.
    Inactive,
    /// Active Directory's flags, of which 2 is "disabled".
    Flags,
    /// As the last day, if there is one.
    LastDay,
}

const ACTIVE: Headings = Headings(
    "enabled, is enabled, account enabled, user enabled, active, is active, account active, \
     user active, active flag, active status, employed, is employed, currently active, status, \
     account status, user status, employee status, employment status, emp status, worker status, \
     position status, assignment status, hr status, sign in status, sign in allowed, account state",
);
const INACTIVE: Headings = Headings(
    "disabled, is disabled, account disabled, user disabled, inactive, is inactive, terminated, \
     is terminated, termd, deactivated, suspended, is suspended, locked, is locked, locked out, \
     account locked, ns account lock, blocked, is blocked, block credential, block sign in, \
     sign in blocked, deleted, is deleted, archived",
);
const FLAGS: Headings = Headings("user account control");
const LAST_DAY: Headings = Headings(
    "termination date, date of termination, term date, terminated on, terminated at, \
     employment end date, leaving date, exit date, employee leave date time, deleted date time",
);
/// Mostly a part of the address.
const MAYBE_STATUS: Headings = Headings("state, user state");

const YES: Headings = Headings("true, yes, y, t, x, on, 1");
const NO: Headings = Headings("false, no, n, f, off, 0");
const AT_WORK: Headings = Headings(
    "active, enabled, employed, current, allowed, full time, part time, permanent, temporary, contractor",
);
const GONE: Headings = Headings(
    "inactive, not active, disabled, terminated, deactivated, deprovisioned, suspended, locked, \
     locked out, blocked, deleted, archived, expired, retired, resigned, left, leaver, former, \
     withdrawn, deceased, offboarded, voluntarily terminated, terminated for cause",
);

/// The columns that say whether an account is active. `is_taken` marks those that mean something else.
pub(super) fn columns(
    sheet: &Sheet<'_>,
    hints: &Hints,
    is_taken: impl Fn(usize) -> bool,
) -> Vec<(usize, Style)> {
    let styles = [
        (ACTIVE, Style::Active),
        (INACTIVE, Style::Inactive),
        (FLAGS, Style::Flags),
        (LAST_DAY, Style::LastDay),
    ];
    let style = |column| {
        styles.iter().find(|entry| entry.0.has(sheet.header.cell(column))).map(|entry| entry.1)
    };
    let named = ["status", "disabled"].map(|purpose| hints.columns(sheet.header, purpose));
    if named.iter().any(Option::is_some) {
        let [active, inactive] = named.map(|columns| columns.into_iter().flatten());
        let active = active.map(|column| (column, style(column).unwrap_or(Style::Active)));
        return active.chain(inactive.map(|column| (column, Style::Inactive))).collect();
    }
    let says_gone = |column| sheet.rows.iter().any(|(_, row)| GONE.has(row.cell(column)));
    let found = sheet.header.filled().filter_map(|(column, heading)| match style(column) {
        Some(style) if !is_taken(column) || says_gone(column) => Some((column, style)),
        None if MAYBE_STATUS.has(heading) && says_gone(column) => Some((column, Style::Active)),
        _ => None,
    });
    let (dates, plain): (Vec<_>, Vec<_>) = found.partition(|column| column.1 == Style::LastDay);
    // Someone who was hired again has a last day in the past.
    if plain.is_empty() { dates } else { plain }
}

/// Whether a date is past, if its spelling leaves no doubt. `today` counts days from 1970.
fn is_past(date: &str, today: i64) -> Option<bool> {
    let first_day_of = |year: i64| 365 * (year - 1970) + (year - 1969) / 4;
    let parts = date.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty());
    let parts = parts.take(3).collect_vec();
    let year: i64 = parts.iter().find(|part| part.len() == 4)?.parse().ok()?;
    let (first, next) = (first_day_of(year), first_day_of(year + 1));
    match parts[..] {
        // Systems write the earliest day that they know for none.
        _ if year <= 1970 => None,
        _ if !(first..next).contains(&today) => Some(first < today),
        [year, month, day] if year.len() == 4 => {
            let months = [31, next - first - 337, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
            let earlier = months.get(..month.parse::<usize>().ok()?.checked_sub(1)?)?;
            Some(first + earlier.iter().sum::<i64>() + i64::from(day.parse::<u8>().ok()?) <= today)
        }
        _ => None,
    }
}

fn is_active(cell: &str, style: Style, hints: &Hints) -> Option<bool> {
    if let Some(hint) = hints.statuses.iter().rfind(|hint| folded(&hint.0) == folded(cell)) {
        return Some(hint.1);
    }
    let word = cell.strip_suffix(".0").unwrap_or(cell);
    match style {
        Style::Inactive | Style::LastDay if is_null(cell) => Some(true),
        Style::Flags => word.parse::<u32>().ok().map(|flags| flags & 2 == 0),
        Style::LastDay => {
            let now = SystemTime::now().duration_since(UNIX_EPOCH).ok()?;
            is_past(cell, (now.as_secs() / 86_400) as i64).map(|is_past| !is_past)
        }
        // Signs are not part of a key, and may well turn a word into its opposite.
        _ if word.starts_with(['-', '!']) || key(word).is_empty() => None,
        _ if AT_WORK.has(word) || GONE.has(word) => Some(AT_WORK.has(word)),
        _ if YES.has(word) || NO.has(word) => Some(YES.has(word) == (style == Style::Active)),
        _ => None,
    }
}

/// The users whom any of the columns marks, ascending.
pub(super) fn inactive_users(
    sheet: &Sheet<'_>,
    columns: &[(usize, Style)],
    hints: &Hints,
) -> Result<Vec<User>> {
    let mut inactive = Vec::new();
    for &(column, style) in columns {
        let heading = sheet.header.cell(column);
        let filled = sheet.values(column, &format!("has two values for {heading:?}"))?;
        for &(user, row) in &sheet.rows {
            let row = filled[user].unwrap_or(row);
            let cell = row.cell(column);
            let is_active = is_active(cell, style, hints).ok_or_else(|| {
                let option = shlex::try_quote(cell).unwrap_or_default();
                sheet.error(row, format!(
                    "cannot tell from the status {cell:?} under {heading:?} whether the account is active. \
                     Say so with --status {option}=active or =inactive, or pass over all statuses with --column status="
                ))
            })?;
            inactive.extend((!is_active).then_some(user));
        }
    }
    Ok(crate::model::as_set(inactive))
}

/// Directories ignore case. Fails if a user with no row would stay active for that reason alone.
pub(super) fn check_spelling(sheet: &Sheet<'_>, inactive: &[User], users: &Names) -> Result<()> {
    let mut has_row = vec![false; users.len()];
    sheet.rows.iter().for_each(|&(user, _)| has_row[user] = true);
    let rows = sheet.rows.iter().filter(|(user, _)| inactive.binary_search(user).is_ok());
    let rows: FxHashMap<_, _> = rows.map(|&(user, row)| (folded(&users.name(user)), row)).collect();
    for name in has_row.iter().positions(|has_row| !has_row).map(|user| users.name(user)) {
        if let Some(row) = rows.get(&folded(&name)) {
            let own = row.cell(sheet.user_column);
            return Err(sheet.error(
                row,
                format!("the inactive account {own:?} may be the user {name:?}: spell them alike"),
            ));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_date_counts_only_where_it_is_beyond_doubt() {
        const MARCH_1_2028: i64 = 21_244;
        for (date, expected) in [
            ("2028-02-29", Some(true)),
            ("2028-03-01T17:00:00Z", Some(false)),
            ("31/12/2027", Some(true)),
            ("1 Jan 2029", Some(false)),
            ("9999-12-31", Some(false)),
            ("02/03/2028", None),
            ("1900-01-01", None),
            ("2028-14-01", None),
            ("soon", None),
        ] {
            assert_eq!(super::is_past(date, MARCH_1_2028), expected, "{date}");
        }
    }
}
