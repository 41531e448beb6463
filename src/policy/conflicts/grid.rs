//! Conflicts as a grid, with a mark where a row and a column must go to different users.

use itertools::{Itertools, iproduct};

use super::Conflicts;
use super::duties::Evidence;
use crate::error::Result;
use crate::io::rows::Row;
use crate::io::table::Table;
use crate::policy::sheet::Sheet;
use crate::policy::sheet::body::Key;
use crate::policy::sheet::hints::option;
use crate::policy::sheet::marks::{Marks, Meaning, is_mark};
use crate::policy::sheet::notes::Notes;
use crate::policy::sheet::topic::Topic;
use crate::policy::sheet::values::{Words, words};

impl<'a> Conflicts<'a, '_> {
    /// If `header` is that of a grid: the column that has the rows' duties.
    pub(super) fn label_column(
        &self,
        header: &Row,
        below: &[Row],
        evidence: Evidence,
    ) -> Option<usize> {
        let is_a_duty = |cell: &str| self.duties.is_one(cell, evidence);
        let across = header.cells().positions(is_a_duty).collect_vec();
        let is_of_marks = |&column: &usize| {
            below.iter().all(|row| !is_a_duty(row.cell(column)) || is_mark(row.cell(column)))
        };
        let labels = (0..header.len()).find(|&column| {
            !across.contains(&column) && below.iter().any(|row| is_a_duty(row.cell(column)))
        });
        labels.filter(|_| !across.is_empty() && across.iter().all(is_of_marks))
    }

    pub(super) fn read_grid(
        &mut self,
        table: Table,
        labels: usize,
        notes: &mut Notes<'a>,
    ) -> Result<Row> {
        let titles = table.titles.iter().flat_map(Row::cells).chain([table.header.cell(labels)]);
        let may_mark_the_allowed = titles
            .flat_map(words)
            .any(|word| Words("compatible compatibility combinable").has(&word));
        let is_known = |cell: &str| self.duties.get(cell).is_some();
        let sheet = Sheet::new(
            table,
            &Key { column: labels, is_known: &is_known, adds_people: false },
            self.hints,
            notes,
        )?;
        let noun = self.noun(&sheet, labels);
        notes.reading.form = format!("a grid of {noun} by {noun}");
        notes.assign(labels, noun, format!("it names {noun}s"));
        let mut duty_of = |line, cell: &str| {
            let duty = self.duties.get(cell);
            duty.is_none().then(|| notes.not_among(line, self.duties.steps.steps, cell));
            duty
        };
        let is_in_grid = |&(column, heading): &(usize, &str)| {
            let is_ignored = self.hints.names(&sheet.header, "ignore", column);
            let is_marked =
                sheet.values(column).any(is_mark) && !Topic::of(heading).has(Words("total count"));
            column != labels
                && !is_ignored
                && (self.duties.steps.is_near(heading) || is_known(heading) || is_marked)
        };
        let across = sheet.header.filled().filter(is_in_grid);
        let across = across
            .filter_map(|(column, heading)| Some((column, duty_of(sheet.header.line, heading)?)))
            .collect_vec();
        let down = sheet
            .rows
            .iter()
            .filter_map(|row| Some((row, duty_of(row.line, row.cell(labels))?)))
            .collect_vec();
        for &(column, _) in &across {
            notes.assign(column, noun, "a column of the grid");
        }
        // People fill the diagonal with anything.
        let cells = iproduct!(&down, &across).filter(|((_, left), (_, right))| left != right);
        let cells = cells
            .map(|(&(row, left), &(column, right))| (row.line, row.cell(column), [left, right]));
        let marks = Marks::read(
            cells.clone().map(|(line, cell, _)| (line, cell)),
            Meaning::Conflict,
            self.hints,
        );
        marks.note("is a conflict", notes);
        if may_mark_the_allowed && self.hints.marks.is_empty() {
            let cause = "the marks may show what is compatible: say what each means, as in";
            notes.doubt(
                sheet.header.line,
                format!("{cause} {} for a conflict", option("mark", "x", "yes")),
            );
        }
        for (line, _, pair) in cells.filter(|&(_, cell, _)| marks.says(cell) == Some(true)) {
            self.add(line, pair, None, notes);
        }
        Ok(sheet.header)
    }
}
