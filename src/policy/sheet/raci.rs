//! RACI charts, which say of each task who is Responsible, Accountable, Consulted and Informed. Those
//! who are responsible do the work, so they alone get the right, unless a hint says otherwise.

use itertools::Itertools;

use super::hints::Hints;
use super::values::words;
use crate::io::rows::Row;

/// The part that somebody has in a task.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::policy) struct Part {
    letter: &'static str,
    word: &'static str,
}

const RESPONSIBLE: Part = Part { letter: "r", word: "responsible" };
const ACCOUNTABLE: Part = Part { letter: "a", word: "accountable" };
const INFORMED: Part = Part { letter: "i", word: "informed" };
const PARTS: [Part; 5] = [
    RESPONSIBLE,
    ACCOUNTABLE,
    Part { letter: "c", word: "consulted" },
    INFORMED,
    // A RASCI chart has this one too.
    Part { letter: "s", word: "support" },
];

impl Part {
    pub(in crate::policy) fn grants(self, hints: &Hints) -> bool {
        hints.mark(self.letter).or(hints.mark(self.word)).unwrap_or(self == RESPONSIBLE)
    }
}

/// The parts in a cell such as `R`, `A/R`, `RA` or `Responsible`. `None` if it holds anything else.
pub(in crate::policy) fn parts_in(cell: &str) -> Option<Vec<Part>> {
    let named =
        |text: &str| PARTS.into_iter().find(|part| text == part.letter || text == part.word);
    if cell.len() > 50 {
        return None;
    }
    let mut parts = Vec::new();
    for word in words(cell) {
        match named(&word) {
            Some(part) => parts.push(part),
            None if word.len() == 2 && word.is_ascii() && !cell.contains(char::is_lowercase) => {
                parts.extend([named(&word[..1])?, named(&word[1..])?]);
            }
            None => return None,
        }
    }
    (!parts.is_empty()).then_some(parts)
}

/// An R with no A and no I beside it may as well stand for *read*.
pub(in crate::policy) fn make_a_chart(parts: &[Part]) -> bool {
    parts.contains(&RESPONSIBLE) && (parts.contains(&ACCOUNTABLE) || parts.contains(&INFORMED))
}

/// The columns of a chart that has one for each part, or none.
pub(in crate::policy) fn columns(header: &Row) -> Vec<(usize, Part)> {
    let part_of = |heading| parts_in(heading)?.into_iter().all_equal_value().ok();
    let headed = header.filled().filter_map(|(column, heading)| Some((column, part_of(heading)?)));
    let columns = headed.collect_vec();
    let parts = columns.iter().map(|&(_, part)| part).collect_vec();
    if make_a_chart(&parts) { columns } else { Vec::new() }
}
