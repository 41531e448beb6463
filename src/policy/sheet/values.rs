//! What single cells say, whatever their column.

use itertools::Itertools;

use crate::io::rows::is_an_error_value;
use crate::io::table::spaced;

/// Words of one meaning, in lower case, with spaces between them.
#[derive(Clone, Copy)]
pub(in crate::policy) struct Words(pub(in crate::policy) &'static str);

impl Words {
    pub(in crate::policy) fn iter(self) -> impl Iterator<Item = &'static str> {
        self.0.split_ascii_whitespace()
    }

    pub(in crate::policy) fn has(self, word: &str) -> bool {
        self.iter().any(|known| known == word)
    }
}

/// The runs of letters and digits, in lower case.
pub(in crate::policy) fn words(text: &str) -> Vec<String> {
    let runs = text.split(|character: char| !character.is_alphanumeric());
    runs.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// How databases and spreadsheets write that there is no value. An error value is no value either, but
/// one may be missing there. So whoever uses a column has to look for those first.
pub(in crate::policy) fn is_null(cell: &str) -> bool {
    let nulls = ["", "null", "\\n", "n/a", "(null)", "<null>"];
    nulls.iter().any(|null| cell.eq_ignore_ascii_case(null)) || is_an_error_value(cell)
}

/// What stands where a name is lacking.
pub(in crate::policy) fn is_nobody(cell: &str) -> bool {
    let placeholders =
        ["none", "(none)", "nobody", "vacant", "(vacant)", "unassigned", "tbd", "tbc"];
    is_null(cell)
        || placeholders.iter().any(|word| cell.eq_ignore_ascii_case(word))
        || cell.chars().all(|character| matches!(character, '-' | '–' | '—' | '?'))
}

/// A workbook's cells have the second in place of a line end.
pub(in crate::policy) const LINE_ENDS: [char; 2] = ['\n', '\u{2028}'];

/// The items of a cell that may be a list.
pub(in crate::policy) fn items(cell: &str) -> Vec<String> {
    let parts = cell
        .split(|character| matches!(character, ',' | ';' | '|') || LINE_ENDS.contains(&character));
    parts.map(|part| spaced(part).into_owned()).filter(|part| !part.is_empty()).collect()
}

/// What a word says about a person or an account.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Active,
    /// Such as *full time*, which a leaver's row may still say.
    Terms,
    Gone,
}

const ACTIVE: Words = Words(
    "active enabled employed current allowed unlocked unblocked aktiv actif activo attivo actief ativo",
);
const TERMS: Words = Words("fulltime parttime permanent temporary contractor regular");
/// These speak of a person, in any column.
pub(super) const LEFT: Words = Words(
    "terminated termed termd resigned retired retiree deceased dismissed offboarded deprovisioned \
     leaver leavers former ausgetreten ausgeschieden",
);
/// These speak of an account, unless the heading names something else.
pub(super) const SHUT: Words = Words(
    "inactive disabled deactivated suspended deleted inaktiv deaktiviert gesperrt inactif inactivo \
     inactief inativo",
);
/// These have everyday meanings too, and so count only as the whole cell.
const ENDED: Words = Words(
    "left locked lockedout blocked archived expired withdrawn departed exited ended frozen banned \
     revoked removed closed exemployee leftcompany leftthecompany nolongeremployed",
);

pub(super) fn status(cell: &str) -> Option<Status> {
    // A sign in front may well turn a word into its opposite.
    if cell.len() > 60 || !cell.starts_with(char::is_alphabetic) {
        return None;
    }
    let words = words(cell);
    let is_gone = |word: &str| LEFT.has(word) || SHUT.has(word);
    let whole = words.concat();
    match words.iter().map(String::as_str).collect_vec()[..] {
        _ if ACTIVE.has(&whole) => Some(Status::Active),
        _ if TERMS.has(&whole) => Some(Status::Terms),
        _ if is_gone(&whole) || ENDED.has(&whole) => Some(Status::Gone),
        ["not" | "non" | "nicht", word] if ACTIVE.has(word) => Some(Status::Gone),
        ["not", word] if is_gone(word) || ENDED.has(word) => Some(Status::Terms),
        ["active", word] | [word, "active"] if TERMS.has(word) => Some(Status::Active),
        ["terminated", ..] | ["voluntarily" | "involuntarily", "terminated"] => Some(Status::Gone),
        [word, "employee" | "user" | "account"] if is_gone(word) => Some(Status::Gone),
        _ => None,
    }
}

pub(in crate::policy) fn is_status(cell: &str) -> bool {
    status(cell).is_some()
}

/// Such as *resigned*, and unlike *suspended*, which a leaving that is yet to come does not explain.
pub(super) fn speaks_of_a_leaver(cell: &str) -> bool {
    words(cell).iter().any(|word| LEFT.has(word))
}
