//! Finds the table in a rights file, and its layout.

use itertools::Itertools;

use super::grant::Grant;
use super::lists::check_rows;
use crate::error::Result;
use crate::format::draft::Declared;
use crate::io::rows::Row;
use crate::io::table::{Table, has_date, name_in};
use crate::io::{Source, is_comment};
use crate::policy::sheet::headings::{MAYBE_ROLE, ROLE, STEP, USER};
use crate::policy::sheet::hints::Hints;
use crate::policy::sheet::marks::is_mark;
use crate::policy::sheet::raci;
use crate::policy::sheet::steps::StepFinder;
use crate::policy::sheet::topic::Topic;
use crate::policy::sheet::values::items;

pub(super) const WANTED: &str = "expected \"user\" or \"role\", and then \"step\" (or \"task\" or \
    \"permission\") or one column a step. Name others with --column user=HEADING and --column step=HEADING";

/// The names that a rights file is read against.
pub(super) struct Context<'a> {
    pub(super) hints: &'a Hints,
    pub(super) steps: StepFinder<'a>,
    /// With the users of the staff file.
    pub(super) declared: Declared<'a>,
}

/// Holders are the users or the roles that a file gives rights to.
#[derive(Clone, Copy)]
pub(super) enum Layout {
    Pairs {
        holders: usize,
        steps: usize,
    },
    /// A row for each holder, and a column for each step.
    Grid {
        holders: usize,
    },
    /// A row for each step, and a column for each holder.
    TurnedGrid {
        steps: usize,
    },
    /// A row for each step, and a column of holders for each part of a RACI chart.
    Chart {
        steps: usize,
    },
}

impl Layout {
    /// The column that says whom or what a row is about.
    pub(super) fn key(self) -> usize {
        match self {
            Self::Pairs { holders, .. } | Self::Grid { holders } => holders,
            Self::TurnedGrid { steps } | Self::Chart { steps } => steps,
        }
    }
}

impl Context<'_> {
    pub(super) fn is_user(&self, cell: &str) -> bool {
        self.declared.users.get(&name_in(self.declared.users, cell)).is_some()
    }

    pub(super) fn is_role(&self, cell: &str) -> bool {
        self.declared.roles.iter().any(|role| role == cell)
    }

    pub(super) fn is_holder(&self, cell: &str) -> bool {
        self.is_user(cell) || self.is_role(cell)
    }

    /// Whether a cell could stand in a grid of rights.
    pub(super) fn is_a_mark(&self, cell: &str) -> bool {
        is_mark(cell) || raci::parts_in(cell).is_some() || self.hints.mark(cell).is_some()
    }

    pub(super) fn find_table(&self, source: &Source) -> Result<Option<Table>> {
        let Self { hints, steps, .. } = self;
        let is_heading = |cell: &str| hints.is_heading(cell) || steps.get(cell).is_some();
        let by_headings = |row: &Row, _: &[Row]| {
            row.len() > 1
                && (!hints.user_columns(row).is_empty()
                    || hints.columns(row, "step").is_some()
                    || row.cells().any(|cell| STEP.has(cell) || ROLE.has(cell))
                    || row.cells().skip(1).any(|cell| steps.get(cell).is_some()))
        };
        // A first row of data with a slip in it must not pass for a header.
        let stands_over_steps = |row: &Row, below: &[Row]| {
            let is_of_marks = |column| {
                below.iter().all(|row| row.filled().count() < 2 || self.is_a_mark(row.cell(column)))
            };
            let is_a_value = |(column, cell): (usize, &str)| {
                (steps.is_near(cell) || self.is_holder(cell)) && !is_of_marks(column)
                    || below
                        .iter()
                        .any(|other| other.cell(column) == cell && other.cells().ne(row.cells()))
            };
            let mut with_steps =
                below.iter().filter(|row| row.cells().any(|cell| steps.is_in(cell))).peekable();
            row.len() > 1
                && !has_date(row)
                && with_steps.peek().is_some()
                && with_steps.all(|other| other.len() <= row.len())
                && !row.filled().any(is_a_value)
        };
        match Table::find(source, by_headings, is_heading)? {
            None => Table::find(source, stands_over_steps, is_heading),
            table => Ok(table),
        }
    }

    /// Whether what was taken for a header is a user and that user's steps, as are the other rows.
    pub(super) fn has_no_header(&self, Table { header, rows, .. }: &Table) -> bool {
        let names = self.steps.steps;
        let is_step = |cell: &str| names.get(&name_in(names, cell)).is_some();
        let mut cells = rows.iter().flat_map(|row| row.filled().filter(|&(column, _)| column > 0));
        // Steps may be numbers, and so look like ticks. Then users are numbers too.
        let is_numeric = header.cell(0).bytes().all(|byte| byte.is_ascii_digit());
        let is_tick = |cell: &str| is_mark(cell) && !(is_numeric && is_step(cell));
        let has_marks = cells.clone().any(|(_, cell)| is_tick(cell))
            || cells.clone().next().is_some()
                && !cells.clone().any(|(_, cell)| is_step(cell))
                && header.len() > 2;
        !header.cell(0).is_empty()
            && USER.columns(header).is_empty()
            && header.cells().skip(1).any(is_step)
            && (!self.hints.is_heading(header.cell(0)) && !has_marks
                || header.len() == 2 && cells.all(|(_, cell)| is_step(cell)))
    }

    /// The rows of a table that [has no header](Self::has_no_header).
    pub(super) fn bare_rows(&self, source: &Source, table: Table) -> Result<Vec<Grant<String>>> {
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
        for row in [table.header].into_iter().chain(table.rows) {
            if row.cell(0).is_empty() {
                return Err(source.error(row.line, "the row has no user"));
            }
            let permissions = row.filled().skip(1).map(|(_, cell)| cell.into()).collect();
            grants.push(Grant { line: row.line, user: row.cell(0).into(), permissions });
        }
        check_rows(source, &grants, |word| self.steps.steps.get(word).is_some()).map(|()| grants)
    }

    /// Of some columns, the likeliest to hold users or roles, and whether anything speaks for it.
    fn holder_column(&self, table: &Table, columns: &[usize]) -> Option<(usize, bool)> {
        let Table { header, rows, .. } = table;
        let named =
            ["user", "role"].into_iter().flat_map(|purpose| self.hints.columns(header, purpose));
        if let Some(column) = named.flatten().find(|column| columns.contains(column)) {
            return Some((column, true));
        }
        let headed = self.hints.user_columns(header);
        let evidence = |column: usize| {
            let heading = header.cell(column);
            let cells = rows.iter().map(|row| row.cell(column));
            let count = |is_known: &dyn Fn(&str) -> bool| {
                let holds =
                    |cell: &&str| is_known(cell) || items(cell).iter().any(|name| is_known(name));
                cells.clone().unique().filter(holds).count()
            };
            let is_about_others = Topic::of(heading).is_someone_else() && columns.len() > 1;
            let users = if is_about_others || columns.len() == 1 && USER.has(heading) {
                0
            } else {
                count(&|name| self.is_user(name))
            };
            let by_heading = [USER, ROLE, MAYBE_ROLE].iter().position(|list| list.has(heading));
            let roles =
                if self.declared.roles.is_empty() { 0 } else { count(&|name| self.is_role(name)) };
            let rank = headed.iter().position(|&other| other == column);
            let descending = |rank: Option<usize>| rank.map(std::cmp::Reverse);
            (
                users,
                descending(by_heading.filter(|&list| list < 2)),
                roles,
                descending(rank),
                by_heading.is_some(),
            )
        };
        let ((users, by_heading, roles, ..), column) = columns
            .iter()
            .rev()
            .map(|&column| (evidence(column), column))
            .max_by_key(|&(evidence, _)| evidence)?;
        Some((column, users > 0 || by_heading.is_some() || roles > 0))
    }

    pub(super) fn layout(&self, table: &Table) -> Option<Layout> {
        const LOOKED_AT: usize = 5000;
        let Table { header, rows, .. } = table;
        let is_kept = |column: &usize| !self.hints.names(header, "ignore", *column);
        let is_step_heading = |column: &usize| {
            *column > 0
                && !USER.has(header.cell(*column))
                && self.steps.get(header.cell(*column)).is_some()
        };
        let (grid, others): (Vec<_>, Vec<_>) =
            (0..header.len()).filter(is_kept).partition(is_step_heading);
        let steps_in = |column: usize| {
            rows.iter().take(LOOKED_AT).filter(|row| self.steps.is_in(row.cell(column))).count()
        };
        let named = self.hints.columns(header, "step");
        let headed = named.clone().unwrap_or_else(|| STEP.columns(header));
        let is_grid = !grid.is_empty() && (headed.is_empty() || named.is_none() && grid.len() > 1);
        if is_grid {
            let (holders, _) = self.holder_column(table, &others)?;
            return Some(Layout::Grid { holders });
        }
        let by_values = others.iter().copied().filter(|&column| {
            named.is_none() && !USER.has(header.cell(column)) && steps_in(column) > 0
        });
        let candidates = headed.iter().copied().chain(by_values).collect_vec();
        let steps = candidates.into_iter().rev().max_by_key(|&column| steps_in(column))?;
        let names_holders = ["user", "role"].iter().any(|purpose| {
            self.hints.columns(header, purpose).is_some_and(|named| !named.is_empty())
        });
        if !raci::columns(header).is_empty() && !names_holders {
            return Some(Layout::Chart { steps });
        }
        let is_of_marks = |column: &usize| {
            let mut cells = rows
                .iter()
                .filter(|row| self.steps.is_in(row.cell(steps)))
                .map(|row| row.cell(*column));
            !self.hints.is_heading(header.cell(*column)) && cells.all(|cell| self.is_a_mark(cell))
        };
        let others =
            (0..header.len()).filter(|column| is_kept(column) && *column != steps).collect_vec();
        let has_holders_across = others.iter().any(|&column| {
            self.is_holder(header.cell(column)) && !self.hints.is_heading(header.cell(column))
        });
        match self.holder_column(table, &others)? {
            (_, false) if has_holders_across || others.iter().any(is_of_marks) => {
                Some(Layout::TurnedGrid { steps })
            }
            (holders, _) => Some(Layout::Pairs { holders, steps }),
        }
    }
}
