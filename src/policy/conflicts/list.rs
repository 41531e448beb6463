//! Conflicts as a list, with a rule on each row.

use itertools::{Itertools, iproduct};

use super::Conflicts;
use super::duties::Evidence;
use crate::error::Result;
use crate::io::rows::Row;
use crate::io::table::{Table, folded, has_date};
use crate::model::quoted;
use crate::policy::sheet::Sheet;
use crate::policy::sheet::body::Key;
use crate::policy::sheet::hints::NAMED;
use crate::policy::sheet::marks::{Marks, Meaning, is_mark};
use crate::policy::sheet::notes::Notes;
use crate::policy::sheet::presence::{Presence, RowCount};
use crate::policy::sheet::reading::Remark;
use crate::policy::sheet::topic::Topic;
use crate::policy::sheet::values::Words;

const SIDES: Words =
    Words("step steps task tasks activity activities duty function permission action");
const ROLES: Words = Words("role roles");
/// The likeliest first.
const RULE_NAMES: [Words; 3] = [
    Words("name title"),
    Words("rule control sod"),
    Words("id ref reference code no nr number risk"),
];
/// A rule that says so is no separation.
const OTHER_RULES: Words = Words("binding bind bod same compatible allowed permitted");

impl<'a> Conflicts<'a, '_> {
    /// `first` is the first row with a step. The header is above it, if there is one.
    fn list_table(&self, mut rows: Vec<Row>, first: usize) -> Table {
        let is_heading = |cell: &str| {
            let topic = Topic::of(cell);
            topic.has(SIDES)
                || topic.has(ROLES)
                || RULE_NAMES.iter().any(|list| topic.has(*list))
                || self.hints.is_heading(cell)
        };
        // The first rules may be about steps of other workflows, or have slips.
        let may_be_header = |row: &Row| {
            row.len() >= rows[first].filled().count().min(2)
                && !has_date(row)
                && !row.cells().any(|cell| {
                    (self.duties.steps.is_near(cell) || self.duties.get(cell).is_some())
                        && !is_heading(cell)
                })
        };
        let candidates = rows[..first].iter().enumerate().filter(|(_, row)| may_be_header(row));
        let rank = |row: &Row| {
            (
                row.cells().filter(|cell| is_heading(cell)).count().min(2),
                row.filled().count().min(rows[first].filled().count()),
            )
        };
        match candidates.rev().max_by_key(|(_, row)| rank(row)).map(|(position, _)| position) {
            Some(index) => {
                Table { header: rows.remove(index), rows: rows.split_off(index), titles: rows }
            }
            None => {
                let width = rows.iter().map(Row::len).max().unwrap_or(0);
                Table { titles: Vec::new(), header: Row::numbering(width), rows }
            }
        }
    }

    /// The columns that hold the duties.
    fn sides(&self, Table { header, rows, .. }: &Table) -> Vec<usize> {
        let count =
            |column: usize| rows.iter().filter(|row| self.names_a_duty(row.cell(column))).count();
        let only_steps = |column: usize| {
            rows.iter().any(|row| {
                let found = self.duties.in_cell(row.cell(column));
                !found.is_empty() && found.iter().all(Result::is_ok)
            })
        };
        self.hints.columns(header, "step").unwrap_or_else(|| {
            let is_hinted = |column| {
                ["ignore", "rule"].iter().any(|purpose| self.hints.names(header, purpose, column))
            };
            let is_side = |column: usize| {
                let topic = Topic::of(header.cell(column));
                topic.has(SIDES) || self.evidence == Evidence::StepsAndRoles && topic.has(ROLES)
            };
            // The role that owns a rule is no side of it.
            let is_an_owner = |column: usize| {
                let has_steps =
                    |row: &Row| self.duties.count(row.cell(column), Evidence::Steps) > 0;
                Topic::of(header.cell(column)).is_someone_else() && !rows.iter().any(has_steps)
            };
            let columns =
                (0..header.len()).filter(|&column| !is_hinted(column) && !is_an_owner(column));
            let (mut sides, others): (Vec<_>, Vec<_>) =
                columns.partition(|&column| count(column) > 0);
            // A rule may be named after its steps, and described with them.
            let is_single = |column: usize| {
                rows.iter().any(|row| self.duties.is_one(row.cell(column), self.evidence))
            };
            if sides.iter().filter(|&&column| is_single(column)).count() >= 2 {
                sides.retain(|&column| is_single(column) || is_side(column) && only_steps(column));
            }
            if sides.len() < 2 && !rows.iter().any(|row| self.is_whole_rule(row)) {
                sides.extend(
                    others.into_iter().find(|&column| is_side(column) || header.len() == 2),
                );
            }
            sides
        })
    }

    fn rule_column(&self, sheet: &Sheet<'_>, notes: &mut Notes<'_>) -> Option<usize> {
        let free = notes.free_columns();
        let tells_apart = |column: usize| {
            sheet.values(column).next().is_some() && !sheet.values(column).all(is_mark)
        };
        let headed = |list: Words| {
            free.iter().copied().find(|&column| {
                let topic = Topic::of(sheet.heading(column));
                topic.has(list)
                    && !topic.has(SIDES)
                    && !topic.has(ROLES)
                    && !topic.is_someone_else()
                    && !topic.has(Words("description level rating type"))
                    && tells_apart(column)
            })
        };
        let by_values = || {
            free.iter().copied().find(|&column| {
                tells_apart(column)
                    && sheet.cells(column).all_unique()
                    && sheet.cells(column).all(|cell| cell.len() < 60)
            })
        };
        let (column, why) = match self.hints.columns(&sheet.header, "rule") {
            Some(named) => (*named.first()?, NAMED),
            None => RULE_NAMES
                .into_iter()
                .find_map(headed)
                .map(|column| (column, "by its heading"))
                .or_else(|| Some((by_values()?, "it tells the rules apart")))?,
        };
        notes.assign(column, "rule", why);
        Some(column)
    }

    pub(super) fn read_list(
        &mut self,
        rows: Vec<Row>,
        first: usize,
        notes: &mut Notes<'a>,
    ) -> Result<Row> {
        let table = self.list_table(rows, first);
        let sides = self.sides(&table);
        let is_known = |cell: &str| self.names_a_duty(cell);
        let key = Key {
            column: sides.first().copied().unwrap_or(0),
            is_known: &is_known,
            adds_people: false,
        };
        let sheet = Sheet::new(table, &key, self.hints, notes)?;
        let key = key.column;
        notes.reading.form = "a rule each".into();
        for &column in &sides {
            let noun = self.noun(&sheet, column);
            notes.assign(column, noun, format!("it names {noun}s"));
            sheet.note_error_values(column, notes);
        }
        let mut presence = Presence::read(&sheet, &[], notes);
        for column in notes.free_columns() {
            let says_conflict = Topic::of(sheet.heading(column))
                .has(Words("conflict conflicting incompatible separate separation"));
            let marks = Marks::read(
                sheet.cells(column).map(|cell| (0, cell)),
                Meaning::Conflict,
                self.hints,
            );
            let is_exempt = |cell: &str| {
                OTHER_RULES.has(folded(cell).split(' ').next().unwrap_or_default())
                    && cell.len() < 20
                    && !self.hints.names(&sheet.header, "rule", column)
                    || says_conflict && !cell.is_empty() && marks.says(cell) == Some(false)
            };
            if let Some(row) = sheet.rows.iter().find(|row| is_exempt(row.cell(column))) {
                let cause = format!(
                    "{} under {} may say that this is no separation: take such rows out, or pass over the column with {}",
                    quoted(row.cell(column)),
                    quoted(sheet.heading(column)),
                    sheet.option("ignore", column)
                );
                notes.doubt(row.line, cause);
            }
        }
        let rule = self.rule_column(&sheet, notes);
        for row in &sheet.rows {
            match presence.of_person(&[row], RowCount::TheOnlyOne) {
                Some((line, text)) => notes.reading.passed_over.push(Remark { line, text }),
                None => self.read_rule(
                    row,
                    &sides,
                    rule.map(|column| row.cell(column)).filter(|name| !name.is_empty()),
                    notes,
                ),
            }
        }
        presence.note_doubts(rule.unwrap_or(key), notes);
        Ok(sheet.header)
    }

    fn read_rule(&mut self, row: &Row, sides: &[usize], name: Option<&str>, notes: &mut Notes<'_>) {
        let mut groups =
            sides.iter().map(|&column| self.duties.in_cell(row.cell(column))).collect_vec();
        groups.retain(|group| !group.is_empty());
        for name in groups.iter().flatten().filter_map(|found| found.as_ref().err()) {
            notes.not_among(row.line, self.duties.steps.steps, name);
        }
        let (left, right) = match &groups[..] {
            [left, right] => (&left[..], &right[..]),
            [both] if both.len() == 2 => both.split_at(1),
            _ if groups.iter().flatten().nth(2).is_some() => {
                let cause = "the row names more than two steps, which may conflict in pairs or only all together: give each pair a row";
                return notes.doubt(row.line, cause.into());
            }
            _ => return notes.mismatch(row.line, "the row does not name two steps".into()),
        };
        for (&left, &right) in iproduct!(left.iter().flatten(), right.iter().flatten()) {
            self.add(row.line, [left, right], name, notes);
        }
    }
}
