//! What the marks of a grid or of a column say. That depends on which others stand beside them.

use indexmap::IndexMap;
use itertools::Itertools;

use super::hints::{Hints, option};
use super::notes::Notes;
use super::raci;
use super::values::{Words, is_null};
use crate::io::rows::is_an_error_value;

#[derive(Clone, Copy, PartialEq, Eq)]
enum MarkKind {
    Yes,
    No,
    /// `✓`, which allows. In a grid of conflicts that is a no.
    Tick,
    /// `✗`, which forbids, or is merely how someone ticks.
    Cross,
    /// A tick by itself, and a cross beside one.
    LetterX,
    /// `-` and the like, which fill a cell and say nothing.
    Blank,
}

const KINDS: [(MarkKind, Words); 6] = [
    (MarkKind::Yes, Words("1 1.0 y yes true on ja j oui si sí wahr vrai ● • ⬤ ■ +")),
    (MarkKind::No, Words("0 0.0 n no false off nein non falsch faux none ☐ □")),
    (MarkKind::Tick, Words("✓ ✔ ☑ ✅ √ 🗸 allow allowed granted permitted ok compatible")),
    (MarkKind::Cross, Words("✗ ✘ ✕ ✖ ❌ ❎ ☒ ⛔ 🚫 deny denied forbidden")),
    (MarkKind::LetterX, Words("x ×")),
    (MarkKind::Blank, Words("- -- – — . ·")),
];
const CONFLICTS: Words = Words("conflict incompatible sod critical high medium low");

fn kind(cell: &str) -> Option<MarkKind> {
    if cell.len() > 16 {
        return None;
    }
    // Emoji may come with a selector of their style.
    let mark = cell.trim_end_matches(['\u{fe0e}', '\u{fe0f}']).to_lowercase();
    let listed = KINDS.iter().find(|(_, words)| words.has(&mark)).map(|&(kind, _)| kind);
    listed.or(is_null(cell).then_some(MarkKind::Blank))
}

pub(in crate::policy) fn is_mark(cell: &str) -> bool {
    kind(cell).is_some()
}

/// What a yes stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::policy) enum Meaning {
    Granted,
    Conflict,
}

pub(crate) struct Marks<'a> {
    /// By mark: the first line that has it, and whether it says yes, if that can be told.
    readings: IndexMap<&'a str, (usize, Option<bool>)>,
}

impl<'a> Marks<'a> {
    /// The cells come with their lines.
    pub(in crate::policy) fn read(
        cells: impl Iterator<Item = (usize, &'a str)>,
        meaning: Meaning,
        hints: &Hints,
    ) -> Self {
        let mut marks = IndexMap::new();
        cells.for_each(|(line, cell)| _ = marks.entry(cell).or_insert((line, None)));
        let has = |wanted| marks.keys().any(|cell| kind(cell) == Some(wanted));
        let [yes, no, tick, cross, x, blank] = KINDS.map(|(kind, _)| has(kind));
        let unknown =
            marks.keys().filter(|cell| kind(cell).is_none() && hints.mark(cell).is_none());
        let parts = marks.keys().filter_map(|cell| raci::parts_in(cell)).flatten().collect_vec();
        let is_a_chart =
            raci::make_a_chart(&parts) && { unknown }.all(|cell| raci::parts_in(cell).is_some());
        for (cell, (_, says)) in &mut marks {
            let is_word = cell.contains(char::is_alphabetic);
            *says = hints.mark(cell).or_else(|| match (kind(cell), meaning) {
                _ if is_an_error_value(cell) => None,
                (Some(MarkKind::Yes), _) => Some(true),
                (Some(MarkKind::No | MarkKind::Blank), _) => Some(false),
                (Some(MarkKind::Tick), Meaning::Granted) => Some(true),
                (Some(MarkKind::Cross), Meaning::Granted) => {
                    (tick || yes || is_word).then_some(false)
                }
                (Some(MarkKind::LetterX), Meaning::Granted) if tick => {
                    (!no && !cross).then_some(false)
                }
                (Some(MarkKind::LetterX), _) => {
                    (!yes || no || blank).then_some(true).filter(|_| !tick)
                }
                (Some(MarkKind::Tick), Meaning::Conflict) if is_word => Some(false),
                (Some(MarkKind::Tick), Meaning::Conflict) => (!cross && !x).then_some(true),
                (Some(MarkKind::Cross), Meaning::Conflict) => {
                    (!tick && !yes || is_word).then_some(true)
                }
                (None, Meaning::Conflict) => CONFLICTS.has(&cell.to_lowercase()).then_some(true),
                (None, Meaning::Granted) => {
                    let parts = raci::parts_in(cell).filter(|_| is_a_chart)?;
                    Some(parts.iter().any(|part| part.grants(hints)))
                }
            });
        }
        Self { readings: marks }
    }

    pub(in crate::policy) fn says(&self, cell: &str) -> Option<bool> {
        let &(_, says) = self.readings.get(cell)?;
        says
    }

    /// Notes what each mark of a grid says, and those in doubt.
    pub(in crate::policy) fn note(&self, yes_means: &str, notes: &mut Notes<'_>) {
        for (&cell, &(line, says)) in self.readings.iter().filter(|(cell, _)| !cell.is_empty()) {
            match says {
                Some(says) => notes.reading.marks.push((cell.into(), says)),
                None => notes.doubt(
                    line,
                    format!(
                        "cannot tell whether the mark {cell:?} {yes_means}, going by the marks of this grid. \
                         Say so with {} or =no",
                        option("mark", cell, "yes")
                    ),
                ),
            }
        }
    }
}
