//! Separations of duty from a sheet: a list with two steps a row, or a grid of step by step.

mod grid;
mod list;

use indexmap::IndexSet;

use super::sheet::hints::Hints;
use super::sheet::notes::Notes;
use super::sheet::steps::StepFinder;
use super::sheet::values::is_nobody;
use crate::error::Result;
use crate::io::rows::Row;
use crate::io::table::Table;
use crate::model::{Constraint, Kind, Names, Step, quoted};

/// Two steps, the lower first, and the name of the rule that parts them.
type Separation = (Step, Step, Option<String>);

struct Conflicts<'a, 'steps> {
    steps: StepFinder<'steps>,
    hints: &'a Hints,
    found: IndexSet<Separation>,
}

/// The header, and the separations.
pub(super) fn read<'a>(
    hints: &'a Hints,
    steps: &Names,
    notes: &mut Notes<'a>,
) -> Result<(Row, Vec<Constraint>)> {
    let mut conflicts = Conflicts { steps: StepFinder::new(steps), hints, found: IndexSet::new() };
    let source = notes.source;
    let mut rows = Table::all_rows(notes.source)?;
    let is_numbered = |line: &str| {
        line.strip_prefix('#')
            .is_some_and(|rest| rest.starts_with(|character: char| character.is_ascii_digit()))
    };
    for (line, _) in source.lines().filter(|(_, line)| is_numbered(line)) {
        notes.doubt(
            line,
            "this may be a comment or a numbered rule: put a space after the #, or take it away"
                .into(),
        );
    }
    let Some(first) = rows.iter().position(|row| {
        row.filled().nth(1).is_some() && conflicts.has_step(row) || conflicts.is_whole_rule(row)
    }) else {
        return Err(Table::missing_header(
            source,
            "expected rows that name two steps, or a grid of step by step",
        ));
    };
    let header = match conflicts.label_column(&rows[first], &rows[first + 1..]) {
        Some(labels) => {
            let (header, rows, titles) = (rows.remove(first), rows.split_off(first), rows);
            conflicts.read_grid(Table { titles, header, rows }, labels, notes)?
        }
        None => conflicts.read_list(rows, first, notes)?,
    };
    if conflicts.found.is_empty() {
        notes.warn(header.line.max(1), "this file gives no separation");
    }
    let separation = |(left, right, name): Separation| {
        let mut constraint = Constraint::new(Kind::Separation, [left, right]);
        constraint.label.name = name.map(Into::into);
        constraint
    };
    Ok((header, conflicts.found.into_iter().map(separation).collect()))
}

impl Conflicts<'_, '_> {
    /// The steps in a cell such as `order vs pay`, and the names that are no step's.
    fn in_cell(&self, cell: &str) -> Vec<Result<Step, String>> {
        let joints = [" vs. ", " vs ", " and ", " & ", " / ", " + "];
        let listed = || joints.iter().fold(cell.to_owned(), |text, joint| text.replace(joint, ";"));
        match self.steps.get(cell) {
            Some(step) => vec![Ok(step)],
            None if is_nobody(cell) => Vec::new(),
            None => self.steps.in_cell(&listed()),
        }
    }

    fn names_step(&self, cell: &str) -> bool {
        self.in_cell(cell).iter().any(Result::is_ok)
    }

    fn has_step(&self, row: &Row) -> bool {
        row.cells().any(|cell| self.names_step(cell))
    }

    fn is_whole_rule(&self, row: &Row) -> bool {
        row.cells().any(|cell| matches!(self.in_cell(cell)[..], [Ok(_), Ok(_)]))
    }

    fn add(
        &mut self,
        line: usize,
        [left, right]: [Step; 2],
        name: Option<&str>,
        notes: &mut Notes<'_>,
    ) {
        if left == right {
            notes.mismatch(
                line,
                format!("the row names {} twice", quoted(&self.steps.steps.name(left))),
            );
        } else {
            self.found.insert((left.min(right), left.max(right), name.map(String::from)));
        }
    }
}
