//! Which rows under a header are data, and which are totals, footers or the header again.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::headings::{USER, key as spelt_plainly};
use super::notes::Notes;
use super::values::{LEFT, SHUT, Words, words};
use crate::io::rows::Row;
use crate::model::quoted;

/// The column that says whom or what a row is about.
pub(in crate::policy) struct Key<'a> {
    pub(in crate::policy) column: usize,
    /// A row with a known name is always data.
    pub(in crate::policy) is_known: &'a dyn Fn(&str) -> bool,
    /// Whether a row with a name and nothing else adds a person who can take steps.
    pub(in crate::policy) adds_people: bool,
}

const TOTALS: Words = Words("total totals subtotal grand sum count summe gesamt");
const COUNTED: Words = Words(
    "of number row rows record records user users employee employees people staff headcount entries \
     results roles tasks rules s selected affected",
);
const OPENINGS: Words = Words(
    "generated exported printed created prepared run copyright confidential end report source note \
     notes legend key page filter filters filtered last as data",
);

fn is_alone(row: &Row) -> bool {
    row.filled().nth(1).is_none()
}

/// Whether a row reads as what people and report writers put around a table.
fn is_a_remark(row: &Row, key: usize) -> bool {
    let Some((column, text)) = row.filled().next() else { return false };
    // Text beside a name is that person's.
    if column != key && row.cell(key).contains(char::is_alphabetic) && !text.ends_with(':') {
        return false;
    }
    let trimmed = |word: &str| {
        word.trim_matches(|character: char| !character.is_alphanumeric()).to_lowercase()
    };
    let words = text.split_whitespace().take(8).map(trimmed).collect_vec();
    let is_number = |word: &str| word.starts_with(|character: char| character.is_ascii_digit());
    let is_total =
        words.iter().all(|word| TOTALS.has(word) || COUNTED.has(word) || is_number(word))
            && words.iter().any(|word| TOTALS.has(word) || words.len() > 1 && COUNTED.has(word));
    let opens_a_remark = words.len() > 1
        && OPENINGS.has(&words[0])
        && words[1..].iter().any(|word| {
            is_number(word) || OPENINGS.has(word) || Words("by on at of from").has(word)
        });
    is_total
        || text.ends_with(':')
        || opens_a_remark && row.filled().nth(2).is_none()
        || is_alone(row)
            && (words.len() > 6
                || words[0] == "confidential"
                || [": ", " = ", "©"].iter().any(|sign| text.contains(sign))
                || text.len() > 2 && text.bytes().all(|byte| byte.is_ascii_punctuation()))
}

/// Whether a row is the header once more, perhaps with labels where that has the names of fields.
fn repeats(header: &Row, row: &Row) -> bool {
    let is_alike = |&(column, cell): &(usize, &str)| {
        !spelt_plainly(cell).is_empty() && spelt_plainly(cell) == spelt_plainly(header.cell(column))
    };
    let alike = row.filled().filter(is_alike).count();
    alike >= 2 && 2 * alike >= row.filled().count()
}

/// What sets names apart from a line of text, and the names of one export from those of another.
#[derive(PartialEq, Eq, Hash)]
struct Shape {
    has_a_space: bool,
    is_an_address: bool,
}

fn shape(name: &str) -> Shape {
    Shape { has_a_space: name.contains(char::is_whitespace), is_an_address: name.contains('@') }
}

pub(super) fn data_rows(
    header: &Row,
    rows: Vec<Row>,
    key: &Key<'_>,
    notes: &mut Notes<'_>,
) -> Vec<Row> {
    let is_known = |row: &Row| (key.is_known)(row.cell(key.column));
    let is_remark =
        rows.iter().map(|row| is_a_remark(row, key.column) && !is_known(row)).collect_vec();
    let gaps = rows.iter().filter(|row| row.follows_a_gap).count();
    let is_set_off = |row: &Row| row.follows_a_gap && (gaps < rows.len() || gaps == 1);
    // The table proper ends with its last row of several cells, or else at its first gap.
    let last_full = (0..rows.len()).rfind(|&index| !is_remark[index] && !is_alone(&rows[index]));
    let end = last_full
        .unwrap_or_else(|| rows.iter().skip(1).take_while(|row| !is_set_off(row)).count())
        + 1;
    let sure = rows.iter().take(end).filter(|row| last_full.is_none() || !is_alone(row));
    let shapes: FxHashSet<_> = sure.map(|row| shape(row.cell(key.column))).collect();
    let has_bare_names =
        (0..end.min(rows.len())).any(|index| !is_remark[index] && is_alone(&rows[index]));
    // A block that is set off below the table, and has a remark in it, is a footer as a whole.
    let first_remark = (end..rows.len()).find(|&index| is_remark[index]);
    let footer =
        first_remark.and_then(|first| (end..=first).rfind(|&index| is_set_off(&rows[index])));
    let first_gap = (end..rows.len()).find(|&index| is_set_off(&rows[index]));
    let is_data = |(index, row): &(usize, Row), notes: &mut Notes<'_>| {
        let name = row.cell(key.column);
        let text = row.filled().next().map_or("", |(_, cell)| cell);
        if *index == 0 && !is_known(row) && repeats(header, row) {
            notes.pass_over(row, "the header again");
            return false;
        }
        if !is_alone(row) && !is_remark[*index] && name != header.cell(key.column) || is_known(row)
        {
            if row.follows_a_gap && USER.has(name) && !is_known(row) {
                notes.doubt(
                    row.line,
                    "a second table starts here: give each a file of its own".into(),
                );
            }
            return true;
        }
        let is_odd = !shapes.contains(&shape(name)) || name.is_empty();
        let is_below = |start: Option<usize>| start.is_some_and(|start| *index >= start);
        let is_bare = header.len() > 1 && !row.has_a_delimiter();
        let says_gone = words(text).iter().any(|word| LEFT.has(word) || SHUT.has(word));
        if row.cells().eq(header.cells()) {
            notes.pass_over(row, "the header again");
        } else if is_alone(row) && says_gone && index + 1 < end {
            let cause =
                "may head a list of people who have left: put that in a column, or take them out";
            notes.doubt(row.line, format!("{} {cause}", quoted(text)));
        } else if is_remark[*index]
            || is_below(footer) && (is_odd || shape(name).has_a_space && !has_bare_names)
        {
            notes.pass_over(row, "a total, a footer or a remark");
        } else if key.adds_people
            && is_alone(row)
            && (is_odd && (is_bare || *index >= end)
                || shape(name).has_a_space && (is_bare || is_below(first_gap) && !has_bare_names))
        {
            let cause = "stands alone in its row, and may be no person: if it is one, list it under \"users\"";
            notes.mismatch(row.line, format!("{} {cause}", quoted(text)));
        } else {
            return true;
        }
        false
    };
    rows.into_iter().enumerate().filter(|entry| is_data(entry, notes)).map(|(_, row)| row).collect()
}
