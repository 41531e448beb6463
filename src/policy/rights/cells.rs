//! Reads the grants in a table whose layout is known.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::grant::{DENIALS, Grant};
use super::lists::further_column;
use super::table::{Context, Layout};
use crate::error::Result;
use crate::io::rows::{Row, is_an_error_value};
use crate::io::table::folded;
use crate::model::{Step, quoted};
use crate::policy::sheet::Sheet;
use crate::policy::sheet::dates::is_date;
use crate::policy::sheet::marks::{Marks, Meaning};
use crate::policy::sheet::notes::Notes;
use crate::policy::sheet::raci;
use crate::policy::sheet::topic::Topic;
use crate::policy::sheet::values::{Words, is_nobody, items};

/// Headings of what describes a right or its holder, and does not limit it.
const DESCRIPTIVE: Words = Words(
    "description desc details text comment comments note notes remark remarks name title label id no \
     nr number ref total count department dept division team email mail phone manager owner by role \
     process area category application system module source ticket reason",
);

pub(super) struct GrantReader<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) sheet: &'a Sheet<'a>,
    pub(super) layout: Layout,
}

impl<'a> GrantReader<'a> {
    /// Gives the columns of a grid their purpose, and returns them.
    pub(super) fn grid_columns(&self, notes: &mut Notes<'_>) -> Vec<usize> {
        let Self { context, sheet, .. } = self;
        if matches!(self.layout, Layout::Chart { .. }) {
            return self.granting_columns(notes);
        }
        let is_in_grid = |&column: &usize| {
            let heading = sheet.heading(column);
            let topic = Topic::of(sheet.heading(column));
            let is_known = match self.layout {
                Layout::Pairs { .. } | Layout::Chart { .. } => return false,
                Layout::Grid { .. } => context.steps.get(heading).is_some(),
                Layout::TurnedGrid { .. } => context.is_holder(heading),
            };
            let marks = sheet.values(column).filter(|cell| context.is_a_mark(cell)).count();
            let is_marked = 2 * marks >= sheet.values(column).count();
            let is_descriptive = !heading.contains(char::is_alphanumeric)
                || topic.has(DESCRIPTIVE)
                    && (marks == 0 || topic.has(Words("total count id no nr number")))
                    && !topic.has(Words("manager owner"));
            let says_something_else =
                topic.is_a_state() || is_descriptive || marks == 0 && topic.is_of_a_period();
            is_known
                || context.steps.is_near(heading) && !context.hints.is_heading(heading)
                || is_marked && !says_something_else
        };
        let grid = notes.free_columns().into_iter().filter(is_in_grid).collect_vec();
        let purpose = if matches!(self.layout, Layout::Grid { .. }) { "step" } else { "holder" };
        for &column in &grid {
            notes.assign(column, purpose, "a column of the grid");
        }
        grid
    }

    /// The columns of a RACI chart that grant.
    fn granting_columns(&self, notes: &mut Notes<'_>) -> Vec<usize> {
        let free = notes.free_columns();
        let mut granting = Vec::new();
        for (column, part) in raci::columns(&self.sheet.header) {
            if free.contains(&column) && part.grants(self.sheet.hints) {
                notes.assign(column, "holder", "");
                granting.push(column);
            } else {
                notes.assign(column, "ignore", "in a RACI chart, this part grants nothing");
            }
        }
        granting
    }

    /// In a table of pairs: the column that gives each holder's part in a RACI chart.
    pub(super) fn column_of_parts(&self, notes: &mut Notes<'_>) -> Option<usize> {
        let holds_parts = |&column: &usize| {
            let parts: Option<Vec<_>> = self.sheet.values(column).map(raci::parts_in).collect();
            parts.is_some_and(|parts| raci::make_a_chart(&parts.concat()))
        };
        let is_of_pairs = matches!(self.layout, Layout::Pairs { .. });
        let column = notes.free_columns().into_iter().filter(|_| is_of_pairs).find(holds_parts)?;
        notes.assign(column, "status", "it holds the letters of a RACI chart");
        Some(column)
    }

    /// Raises a doubt for each free column that might deny or limit a right.
    pub(super) fn check_further_columns(&self, notes: &mut Notes<'_>) {
        let sheet = self.sheet;
        for column in notes.free_columns() {
            let topic = Topic::of(sheet.heading(column));
            let values = sheet.values(column);
            let marks = Marks::read(
                sheet.cells(column).map(|cell| (0, cell)),
                Meaning::Granted,
                sheet.hints,
            );
            let only_allows = sheet.cells(column).all(|cell| marks.says(cell) == Some(true))
                && !topic.has(Words("deny denied only"));
            let describes = !matches!(self.layout, Layout::Pairs { .. })
                || topic.has(DESCRIPTIVE) && !topic.has(Words("type level access limit scope"))
                || topic.is_an_event() && values.clone().all(is_date)
                || !sheet.heading(column).contains(char::is_alphanumeric);
            let denies = values.clone().any(|cell| {
                DENIALS.has(cell) || folded(cell).replace('-', " ").starts_with("read only")
            });
            let is_empty =
                values.clone().next().is_none() && !sheet.cells(column).any(is_an_error_value);
            if denies || !(describes || only_allows || is_empty) {
                let cause = further_column(sheet.heading(column));
                notes.assign(column, "doubtful", "it might deny or limit a right");
                notes.doubt(
                    sheet.header.line,
                    format!("{cause}. If it does not, give {}", sheet.option("ignore", column)),
                );
            }
        }
    }

    fn steps_in(&self, line: usize, cell: &str, notes: &mut Notes<'_>) -> Vec<Step> {
        let finder = &self.context.steps;
        let found = if is_nobody(cell) && finder.get(cell).is_none() {
            Vec::new()
        } else {
            finder.in_cell(cell)
        };
        let (steps, others): (Vec<_>, Vec<_>) = found.into_iter().partition_result();
        for name in &others {
            notes.not_among(line, finder.steps, name);
        }
        steps
    }

    /// The names in a cell that may list several. `alone` has the column's cells.
    fn holders_in(
        &self,
        line: usize,
        cell: &str,
        alone: &FxHashSet<&str>,
        notes: &mut Notes<'_>,
    ) -> Vec<String> {
        if self.context.is_holder(cell) {
            return vec![cell.into()];
        } else if is_nobody(cell) {
            return Vec::new();
        }
        let names = items(&cell.replace(" and ", ";").replace(" & ", ";").replace(" / ", ";"));
        let is_known =
            |name: &String| self.context.is_holder(name) || alone.contains(name.as_str());
        let is_everybody = Words("all everyone everybody anyone *").has(&cell.to_lowercase());
        // `Lund, Ana` is one name, where all the others look like that too.
        let is_inverted = |cell: &&str| {
            let names = items(cell);
            let are_capitalized = names.iter().all(|name| name.starts_with(char::is_uppercase));
            names.len() == 2 && cell.contains(',') && are_capitalized
        };
        if !is_everybody && names.len() < 2 {
            vec![cell.into()]
        } else if !is_everybody
            && (names.iter().all(is_known)
                || cell.contains([';', '|', '@']) && !names.iter().any(|name| name.contains(' ')))
            || names.iter().any(|name| self.context.is_holder(name))
        {
            names
        } else if !is_everybody
            && !names.iter().any(is_known)
            && (!cell.contains([',', ';', '|']) || alone.iter().take(1000).all(is_inverted))
            || self.context.declared.users.len() > 0
        {
            vec![cell.into()]
        } else {
            let cause = "may be one name or several: give each its own row, or list the users in the instance or with --staff";
            notes.doubt(line, format!("{} {cause}", quoted(cell)));
            Vec::new()
        }
    }

    /// The grants in one row of a RACI chart, whose cells may each list several holders.
    fn chart_row(&self, row: &Row, columns: &[usize], notes: &mut Notes<'_>) -> Vec<Grant<Step>> {
        let steps = self.steps_in(row.line, row.cell(self.layout.key()), notes);
        let mut grants = Vec::new();
        for cell in columns.iter().map(|&column| row.cell(column)) {
            let names = match self.context.is_holder(cell) {
                true => vec![cell.into()],
                false => items(&cell.replace(" / ", ";")),
            };
            for user in names.into_iter().filter(|name| !is_nobody(name)) {
                grants.push(Grant { line: row.line, user, permissions: steps.clone() });
            }
        }
        grants
    }

    /// The grants in these rows. `parts` is the [`column_of_parts`](Self::column_of_parts).
    pub(super) fn grants(
        &self,
        rows: &[&Row],
        grid: &[usize],
        parts: Option<usize>,
        notes: &mut Notes<'_>,
    ) -> Result<Vec<Grant<Step>>> {
        let Self { sheet, .. } = self;
        let marked = match self.layout {
            Layout::Chart { .. } => &[],
            Layout::Pairs { .. } => parts.as_slice(),
            Layout::Grid { .. } | Layout::TurnedGrid { .. } => grid,
        };
        let cells =
            rows.iter().flat_map(|row| marked.iter().map(|&column| (row.line, row.cell(column))));
        let marks = Marks::read(cells, Meaning::Granted, sheet.hints);
        marks.note("grants the step", notes);
        let is_ticked = |row: &Row, column: usize| marks.says(row.cell(column)) == Some(true);
        let key = self.layout.key();
        let (rows, keyless): (Vec<&Row>, Vec<_>) =
            rows.iter().partition(|row| !row.cell(key).is_empty());
        for row in keyless {
            let noun = if matches!(self.layout, Layout::TurnedGrid { .. } | Layout::Chart { .. }) {
                "step"
            } else {
                "user or role"
            };
            notes.mismatch(row.line, format!("the row has no {noun}"));
        }
        if let Some(row) =
            rows.iter().filter(|_| !grid.is_empty()).duplicates_by(|row| row.cell(key)).next()
        {
            return Err(sheet.error(row, format!("duplicate row for {:?}", row.cell(key))));
        }
        sheet.note_error_values(key, notes);
        let alone = rows.iter().map(|row| row.cell(key)).collect();
        let mut grants = Vec::new();
        let mut grant = |row: &Row, permissions: Vec<Step>, notes: &mut Notes<'_>| {
            let holders = self.holders_in(row.line, row.cell(key), &alone, notes).into_iter();
            grants.extend(holders.map(|user| Grant {
                line: row.line,
                user,
                permissions: permissions.clone(),
            }));
        };
        match self.layout {
            Layout::Pairs { steps, .. } => {
                sheet.note_error_values(steps, notes);
                for row in &rows {
                    let mut steps = self.steps_in(row.line, row.cell(steps), notes);
                    steps.retain(|_| parts.is_none_or(|column| is_ticked(row, column)));
                    grant(row, steps, notes)
                }
            }
            Layout::Chart { .. } => {
                grid.iter().for_each(|&column| sheet.note_error_values(column, notes));
                grants.extend(rows.iter().flat_map(|row| self.chart_row(row, grid, notes)));
            }
            Layout::Grid { .. } => {
                let (finder, line) = (&self.context.steps, sheet.header.line);
                let step_of = |&column: &usize| {
                    let step = finder.get(sheet.heading(column));
                    step.is_none()
                        .then(|| notes.not_among(line, finder.steps, sheet.heading(column)));
                    Some((column, step?))
                };
                let steps = grid.iter().filter_map(step_of).collect_vec();
                if let Some(twice) = steps.iter().map(|&(_, step)| step).duplicates().next() {
                    return Err(sheet.error(
                        &sheet.header,
                        format!("duplicate column {:?}", finder.steps.name(twice)),
                    ));
                }
                for row in rows {
                    grant(
                        row,
                        steps
                            .iter()
                            .filter(|&&(column, _)| is_ticked(row, column))
                            .map(|&(_, step)| step)
                            .collect(),
                        notes,
                    );
                }
            }
            Layout::TurnedGrid { .. } => {
                let steps = rows
                    .iter()
                    .map(|row| self.steps_in(row.line, row.cell(key), notes))
                    .collect_vec();
                for &column in grid {
                    let ticked = rows.iter().zip(&steps).filter(|(row, _)| is_ticked(row, column));
                    let permissions = ticked.flat_map(|(_, steps)| steps).copied().collect();
                    grants.push(Grant {
                        line: sheet.header.line,
                        user: sheet.heading(column).into(),
                        permissions,
                    });
                }
            }
        }
        Ok(grants)
    }
}
