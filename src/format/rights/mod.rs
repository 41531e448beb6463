//! Rights from a CSV file: `user,step` pairs, or a user × step grid.

use itertools::Itertools;

use super::Source;
use super::draft::Draft;
use super::headings::{Hints, STEP, USER};
use super::rows::Row;
use super::table::{Table, folded, name_in};
use crate::error::Result;
use crate::model::{Names, Rights, Step, unknown};

pub(super) struct RightsFile<'a> {
    source: &'a Source,
    pub(super) header: Row,
    /// A line, a user's name and the steps that the line grants.
    grants: Vec<(usize, String, Vec<Step>)>,
}

/// The step that a grid's heading names, in any case as long as only one step fits.
fn heading_step(steps: &Names, heading: &str) -> Result<Step, String> {
    let loosely =
        || steps.iter().positions(|name| folded(&name) == folded(heading)).exactly_one().ok();
    steps.get(heading).or_else(loosely).map_or_else(|| steps.find(heading), Ok)
}

impl<'a> RightsFile<'a> {
    pub(super) fn read(
        source: &'a Source,
        hints: &Hints,
        steps: &Names,
        users: &Names,
    ) -> Result<Self> {
        let is_bare_pair = |row: &Row| {
            row.cells.len() == 2
                && !row.cells[0].is_empty()
                && USER.columns(row).is_empty()
                && steps.get(&row.cells[1]).is_some()
        };
        let is_header = |row: &Row| {
            row.cells.len() > 1
                && (!hints.user_columns(row).is_empty()
                    || row.cells[1..].iter().any(|cell| heading_step(steps, cell).is_ok()))
        };
        let is_heading = |cell: &str| hints.is_heading(cell) || steps.get(cell).is_some();
        let Some(mut table) = Table::find(source, is_header, is_heading)? else {
            let wanted = "expected \"user\" and \"step\", or \"user\" and one column a step";
            return Err(Table::missing_header(source, wanted));
        };
        if is_bare_pair(&table.header) {
            // With no header to mark the start, a misspelt first row would pass for a title.
            if let Some((line, _)) = source
                .lines()
                .find(|(line, text)| *line < table.header.line && !super::text::is_comment(text))
            {
                return Err(source.error(
                    line,
                    "this is neither a header \"user,step\" nor a user and a known step",
                ));
            }
            let header = Row { line: table.header.line, cells: vec!["user".into(), "step".into()] };
            table.rows.insert(0, std::mem::replace(&mut table.header, header));
        }
        let user_column = hints
            .user_columns(&table.header)
            .into_iter()
            .find(|&column| {
                column == 0
                    || USER.has(table.header.cell(column))
                    || steps.get(table.header.cell(column)).is_none()
            })
            .unwrap_or(0);
        table.check_shape(source, Some(user_column))?;
        let Table { header, rows, .. } = &table;
        let others = (0..header.cells.len())
            .filter(|&column| column != user_column && !header.cell(column).is_empty());
        let is_grid = others.clone().nth(1).is_some()
            && others.clone().all(|column| heading_step(steps, header.cell(column)).is_ok());
        let in_header = |cause| source.error(header.line, cause);
        let step_column = hints
            .columns(header, "step")
            .unwrap_or_else(|| STEP.columns(header))
            .first()
            .copied()
            .filter(|_| !is_grid);
        let grid: Vec<(usize, Step)> = match step_column {
            Some(step_column) => match others.clone().find(|&column| column != step_column) {
                Some(extra) => {
                    return Err(in_header(unknown("column", header.cell(extra), ["user", "step"])));
                }
                None => Vec::new(),
            },
            None => others
                .map(|column| Ok((column, heading_step(steps, header.cell(column))?)))
                .try_collect()
                .map_err(in_header)?,
        };
        if let Some(twice) = grid.iter().map(|column| column.1).duplicates().next() {
            return Err(in_header(format!("duplicate column {:?}", steps.name(twice))));
        }
        let grant = |row: &Row| -> Result<_, String> {
            if row.cell(user_column).is_empty() {
                return Err("the row has no user".into());
            }
            let granted = match step_column.map(|column| row.cell(column)) {
                Some("") => Vec::new(),
                Some(cell) => vec![steps.find(&name_in(steps, cell))?],
                None => grid
                    .iter()
                    .filter_map(|&(column, step)| {
                        is_ticked(row.cell(column)).map(|ticked| ticked.then_some(step)).transpose()
                    })
                    .try_collect()?,
            };
            Ok((row.line, name_in(users, row.cell(user_column)).into_owned(), granted))
        };
        let grants: Vec<_> = rows
            .iter()
            .map(|row| grant(row).map_err(|cause| source.error(row.line, cause)))
            .try_collect()?;
        if let Some((line, name, _)) =
            grants.iter().filter(|_| step_column.is_none()).duplicates_by(|grant| &grant.1).next()
        {
            return Err(source.error(*line, format!("duplicate user {name:?}")));
        }
        Ok(Self { source, header: table.header, grants })
    }

    pub(super) fn users(&self) -> Vec<String> {
        self.grants.iter().map(|grant| grant.1.clone()).collect()
    }

    /// Replaces the draft's direct rights. Its roles stay.
    pub(super) fn apply(&self, draft: &mut Draft) -> Result<()> {
        let mut lists = vec![Vec::new(); draft.users.len()];
        for (line, name, steps) in &self.grants {
            lists[draft.users.find(name).map_err(|cause| self.source.error(*line, cause))?]
                .extend_from_slice(steps);
        }
        if draft
            .organization
            .direct_rights
            .replace(Rights::from_lists(lists))
            .is_some_and(|old| old.pairs() > 0)
        {
            draft.warnings.push(format!(
                "{}: these rights replace the instance's own authorizations",
                self.source.name
            ));
        }
        Ok(())
    }
}

fn is_ticked(cell: &str) -> Result<bool, String> {
    match cell.to_lowercase().as_str() {
        "1" | "1.0" | "x" | "y" | "yes" | "true" | "✓" | "✔" => Ok(true),
        "" | "0" | "0.0" | "-" | "n" | "no" | "false" => Ok(false),
        _ => Err(format!(
            "expected 1, x, yes or true, or else 0, no, false or nothing; found {cell:?}"
        )),
    }
}
