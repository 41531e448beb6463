//! Rights as spreadsheets have them: `user,step` pairs, or a user × step grid.

use itertools::Itertools;

use super::grant::Grant;
use super::lists::{check_rows, further_column};
use crate::error::Result;
use crate::format::sheet::headings::{Hints, STEP, USER};
use crate::format::sheet::rows::Row;
use crate::format::sheet::table::{Table, folded, name_in};
use crate::format::{Source, is_comment};
use crate::model::{Names, Step};

/// The step that a grid's heading names, in any case as long as only one step fits.
fn heading_step(steps: &Names, heading: &str) -> Result<Step, String> {
    let loosely =
        || steps.iter().positions(|name| folded(&name) == folded(heading)).exactly_one().ok();
    steps.get(heading).or_else(loosely).map_or_else(|| steps.find(heading), Ok)
}

pub(super) fn find(source: &Source, hints: &Hints, steps: &Names) -> Result<Option<Table>> {
    let is_header = |row: &Row| {
        row.cells.len() > 1
            && (!hints.user_columns(row).is_empty()
                || row.cells[1..].iter().any(|cell| heading_step(steps, cell).is_ok()))
    };
    Table::find(source, is_header, |cell| hints.is_heading(cell) || steps.get(cell).is_some())
}

/// Whether what was taken for a header is a user and that user's steps, as are the other rows.
pub(super) fn has_no_header(table: &Table, hints: &Hints, steps: &Names) -> bool {
    let Table { header, rows } = table;
    let is_step = |cell: &str| steps.get(&name_in(steps, cell)).is_some();
    let mut cells = rows.iter().flat_map(|row| row.filled().filter(|cell| cell.0 > 0));
    // Steps may be numbers, and so look like ticks. Then users are numbers too.
    let is_numeric = header.cell(0).bytes().all(|byte| byte.is_ascii_digit());
    let is_tick = |cell: &str| is_ticked(cell).is_ok() && !(is_numeric && is_step(cell));
    !header.cell(0).is_empty()
        && USER.columns(header).is_empty()
        && header.cells[1..].iter().any(|cell| is_step(cell))
        && (!hints.is_heading(header.cell(0)) && !cells.clone().any(|cell| is_tick(cell.1))
            || header.cells.len() == 2 && cells.all(|cell| is_step(cell.1)))
}

/// The rows of a table that [has no header](has_no_header).
pub(super) fn bare_rows(
    source: &Source,
    table: Table,
    steps: &Names,
) -> Result<Vec<Grant<String>>> {
    // With no header to mark the start, a misspelt first row would pass for a title.
    let above = source.lines().take_while(|&(line, _)| line < table.header.line);
    let mut grants = Vec::new();
    for (line, text) in above.filter(|(_, text)| !is_comment(text)) {
        if text.contains([',', ';', '|', '\t', ' ']) || !source.text.contains('\t') {
            let cause = "this is neither a header \"user,step\" nor a user and a known step";
            return Err(source.error(line, cause));
        }
        grants.push(Grant { line, user: text.into(), permissions: Vec::new() });
    }
    for Row { line, mut cells } in [table.header].into_iter().chain(table.rows) {
        let user = cells.remove(0);
        if user.is_empty() {
            return Err(source.error(line, "the row has no user"));
        }
        cells.retain(|cell| !cell.is_empty());
        grants.push(Grant { line, user, permissions: cells });
    }
    check_rows(source, &grants, |word| steps.get(word).is_some()).map(|()| grants)
}

pub(super) fn read(
    source: &Source,
    table: &Table,
    hints: &Hints,
    steps: &Names,
) -> Result<Vec<Grant<Step>>> {
    let Table { header, rows } = table;
    let is_no_step = |&column: &usize| {
        column == 0 || USER.has(header.cell(column)) || steps.get(header.cell(column)).is_none()
    };
    let user_column = hints.user_columns(header).into_iter().find(is_no_step).unwrap_or(0);
    table.check_shape(source, Some(user_column))?;
    let others = header.filled().filter(|cell| cell.0 != user_column);
    let is_grid = others.clone().nth(1).is_some()
        && others.clone().all(|(_, heading)| heading_step(steps, heading).is_ok());
    let in_header = |cause| source.error(header.line, cause);
    let step_columns = hints.columns(header, "step").unwrap_or_else(|| STEP.columns(header));
    let step_column = step_columns.first().copied().filter(|_| !is_grid);
    let grid: Vec<(usize, Step)> = match step_column {
        Some(step_column) => match others.clone().find(|cell| cell.0 != step_column) {
            Some((_, heading)) => return Err(in_header(further_column(heading))),
            None => Vec::new(),
        },
        None => others
            .map(|(column, heading)| Ok((column, heading_step(steps, heading)?)))
            .try_collect()
            .map_err(|cause: String| {
                in_header(format!("{cause}. Found the headings {}; {WANTED}", header.listed()))
            })?,
    };
    if let Some(twice) = grid.iter().map(|column| column.1).duplicates().next() {
        return Err(in_header(format!("duplicate column {:?}", steps.name(twice))));
    }
    let grant = |row: &Row| -> Result<_, String> {
        if row.cell(user_column).is_empty() {
            return Err("the row has no user".into());
        }
        let permissions = match step_column.map(|column| row.cell(column)) {
            Some("") => Vec::new(),
            Some(cell) => vec![steps.find(&name_in(steps, cell))?],
            None => grid
                .iter()
                .filter_map(|&(column, step)| {
                    is_ticked(row.cell(column)).map(|ticked| ticked.then_some(step)).transpose()
                })
                .try_collect()?,
        };
        Ok(Grant { line: row.line, user: row.cell(user_column).into(), permissions })
    };
    let grants: Vec<_> = rows
        .iter()
        .map(|row| grant(row).map_err(|cause| source.error(row.line, cause)))
        .try_collect()?;
    match grants.iter().filter(|_| step_column.is_none()).duplicates_by(|grant| &grant.user).next()
    {
        Some(grant) => Err(source.error(grant.line, format!("duplicate user {:?}", grant.user))),
        None => Ok(grants),
    }
}

pub(super) const WANTED: &str = "expected \"user\" and \"step\" (or \"task\" or \"permission\"), or \
    \"user\" and one column a step. Name others with --column user=HEADING and --column step=HEADING";

fn is_ticked(cell: &str) -> Result<bool, String> {
    match cell.to_lowercase().as_str() {
        "1" | "1.0" | "x" | "y" | "yes" | "true" | "✓" | "✔" => Ok(true),
        "" | "0" | "0.0" | "-" | "n" | "no" | "false" => Ok(false),
        _ => Err(format!(
            "expected 1, x, yes or true, or else 0, no, false or nothing; found {cell:?}"
        )),
    }
}
