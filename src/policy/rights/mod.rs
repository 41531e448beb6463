//! Rights from a file of their own: a spreadsheet, a role-mining set or a Casbin policy.

mod apply;
mod casbin;
mod cells;
mod grant;
mod lists;
mod table;

use itertools::Itertools;
use rustc_hash::FxHashMap;

pub(super) use self::apply::apply;
use self::cells::GrantReader;
pub(crate) use self::grant::Grant;
use self::table::{Context, Layout, WANTED};
use super::sheet::Sheet;
use super::sheet::body::Key;
use super::sheet::continued::fill_down;
use super::sheet::headings::{MAYBE_ROLE, ROLE};
use super::sheet::hints::{Hints, NAMED};
use super::sheet::notes::Notes;
use super::sheet::presence::{Presence, RowCount};
use super::sheet::reading::Remark;
use super::sheet::steps::StepFinder;
use super::sheet::topic::Topic;
use super::sheet::values::Words;
use crate::error::Result;
use crate::format::draft::Declared;
use crate::io::rows::Row;
use crate::io::table::{Table, name_in};
use crate::io::{Source, is_comment};
use crate::model::Step;

/// The grants in a file that is read with no workflow at hand, and so is no grid.
pub(crate) fn permissions(
    source: &Source,
    warnings: &mut Vec<String>,
) -> Result<Vec<Grant<String>>> {
    if casbin::is_policy(source) {
        casbin::read(
            source,
            None,
            |_, object, action| Ok(Some(format!("{object}\n{action}"))),
            warnings,
        )
    } else {
        lists::read(source, |_| false)
    }
}

#[derive(Default)]
pub(super) struct RightsFile {
    pub(super) header: Option<Row>,
    pub(super) grants: Vec<Grant<Step>>,
    /// Whether the grants go to roles, and not to users.
    pub(super) defines_roles: bool,
    /// The users whom the file marks as gone, and why.
    inactive: Vec<(String, String)>,
}

/// Reads a Casbin policy. A step that is named after only the object or the action must always come
/// with the same other, or reading would pass for writing.
fn read_policy(context: &Context<'_>, notes: &mut Notes<'_>) -> Result<Vec<Grant<Step>>> {
    let (steps, source) = (context.steps.steps, notes.source);
    let mut companions = FxHashMap::<Step, String>::default();
    let mut warnings = Vec::new();
    let step_of = |line: usize, object: &str, action: &str| {
        let joined = [":", ".", "_", "-", "/", " "]
            .into_iter()
            .flat_map(|joint| [[object, action].join(joint), [action, object].join(joint)]);
        if let Some(step) = joined.into_iter().find_map(|name| steps.get(&name)) {
            return Ok(Some(step));
        }
        let by_action = || Some((steps.get(action)?, object));
        let Some((step, companion)) =
            steps.get(object).map(|step| (step, action)).or_else(by_action)
        else {
            notes.not_among(line, steps, object);
            return Ok(None);
        };
        match companions.entry(step).or_insert_with(|| companion.into()) {
            first if first == companion => Ok(Some(step)),
            first => Err(format!(
                "{:?} comes with both {first:?} and {companion:?}, and which of them performs the step \
                 cannot be told: name the steps as in \"{object}:{action}\"",
                steps.name(step)
            )),
        }
    };
    let is_user = |name: &str| context.is_user(name);
    let is_user = (context.declared.users.len() > 0).then_some(&is_user as _);
    let grants = casbin::read(source, is_user, step_of, &mut warnings);
    notes.warnings.extend(warnings);
    grants
}

/// Whether the holders in a table are roles, and the evidence. `column` is theirs, or the corner
/// of a grid that has them across.
fn are_roles(
    context: &Context<'_>,
    sheet: &Sheet<'_>,
    column: usize,
    holders: &[&str],
) -> Option<(bool, &'static str)> {
    let (heading, hints) = (sheet.heading(column), sheet.hints);
    let count = |is_it: &dyn Fn(&str) -> bool| holders.iter().filter(|name| is_it(name)).count();
    let users = count(&|name| context.is_user(name));
    let roles = count(&|name| context.is_role(name));
    let topic = Topic::of(heading);
    let says_users =
        hints.user_columns(&sheet.header).contains(&column) || topic.has(Words("user users"));
    let says_roles = ROLE.has(heading) || topic.has(Words("role roles rolle profile function"));
    let evidence = [
        (hints.names(&sheet.header, "user", column), false, NAMED),
        (hints.names(&sheet.header, "role", column), true, NAMED),
        (says_roles, true, "by its heading"),
        (users > roles, false, "it holds users that the other files name"),
        (says_users, false, "by its heading"),
        (roles > 0, true, "it holds roles of the instance"),
        (MAYBE_ROLE.has(heading), true, "by its heading"),
        (context.declared.users.len() > 0, true, "it holds none of the users"),
    ];
    evidence
        .into_iter()
        .find(|&(applies, _, _)| applies)
        .map(|(_, are_roles, why)| (are_roles, why))
}

impl RightsFile {
    pub(super) fn read<'a>(
        hints: &'a Hints,
        declared: Declared<'_>,
        notes: &mut Notes<'a>,
    ) -> Result<Self> {
        let (source, steps) = (notes.source, declared.steps);
        let context = &Context { hints, steps: StepFinder::new(steps), declared };
        let mut lines = source.lines().filter(|(_, line)| !is_comment(line)).peekable();
        let is_list =
            lines.peek().is_some() && !lines.any(|(_, line)| line.contains([',', ';', '|']));
        let (grants, form) = if casbin::is_policy(source) {
            (read_policy(context, notes)?, "a Casbin policy")
        } else {
            let by_name = match context.find_table(source)? {
                Some(table) if context.has_no_header(&table) => context.bare_rows(source, table)?,
                Some(table) => return Self::read_table(context, hints, table, notes),
                None if is_list => lists::read(source, |word| steps.get(word).is_some())?,
                None => Vec::new(),
            };
            let with_steps = |Grant { line, user, permissions }: Grant<String>| {
                let found =
                    permissions.iter().map(|name| steps.get(&name_in(steps, name)).ok_or(name));
                let (permissions, others): (Vec<_>, Vec<_>) = found.partition_result();
                for name in others {
                    notes.not_among(line, steps, name);
                }
                Grant { line, user, permissions }
            };
            (by_name.into_iter().map(with_steps).collect(), "a user and permissions each")
        };
        if grants.iter().all(|grant| grant.permissions.is_empty())
            && notes.reading.mismatches.is_empty()
        {
            return Err(Table::missing_header(source, WANTED));
        }
        (notes.reading.form, notes.reading.rows) = (form.into(), grants.len());
        let are_roles =
            |grant: &Grant<Step>| context.is_role(&grant.user) && !context.is_user(&grant.user);
        let defines_roles = !casbin::is_policy(source) && grants.iter().all(are_roles);
        Ok(Self { grants, defines_roles, ..Self::default() })
    }

    fn read_table<'a>(
        context: &Context<'_>,
        hints: &'a Hints,
        mut table: Table,
        notes: &mut Notes<'a>,
    ) -> Result<Self> {
        let Some(layout) = context.layout(&table) else {
            let lists_members = !hints.user_columns(&table.header).is_empty()
                && !ROLE.columns(&table.header).is_empty();
            let advice =
                if lists_members { "a table of users' roles goes with --staff" } else { WANTED };
            let cause =
                format!("found the headings {}, and no step; {advice}", table.header.listed());
            return Err(notes.source.error(table.header.line, cause));
        };
        let key = layout.key();
        // Where the steps come first, an empty cell beside one says that it is nobody's.
        if let Layout::Pairs { holders, steps } = layout
            && holders < steps
        {
            let only_gives_steps = |row: &Row| {
                row.filled().all(|(column, _)| column >= steps)
                    && context.steps.is_in(row.cell(steps))
            };
            fill_down(&mut table, holders, only_gives_steps, hints, notes);
        }
        let is_known = |cell: &str| context.is_holder(cell) || context.steps.get(cell).is_some();
        let sheet = &Sheet::new(
            table,
            &Key { column: key, is_known: &is_known, adds_people: false },
            hints,
            notes,
        )?;
        notes.assign(key, "holder", "");
        if let Layout::Pairs { steps, .. }
        | Layout::TurnedGrid { steps }
        | Layout::Chart { steps } = layout
        {
            notes.assign(steps, "step", "it names steps");
        }
        let cells = GrantReader { context, sheet, layout };
        let grid = cells.grid_columns(notes);
        let parts = cells.column_of_parts(notes);
        let mut presence = Presence::read(sheet, &[], notes);
        cells.check_further_columns(notes);
        let (mut rows, mut inactive) = (Vec::new(), Vec::new());
        for row in &sheet.rows {
            let gone = presence.of_person(&[row], RowCount::MaybeSeveral);
            inactive.extend(
                gone.iter()
                    .map(|(line, why)| (row.cell(key).into(), notes.source.warning(*line, why))),
            );
            match gone.or_else(|| presence.of_row(row)) {
                Some((line, text)) => notes.reading.passed_over.push(Remark { line, text }),
                None => rows.push(row),
            }
        }
        presence.note_doubts(key, notes);
        let grants = cells.grants(&rows, &grid, parts, notes)?;
        let holders = grants.iter().map(|grant| grant.user.as_str()).unique().collect_vec();
        let is_turned = matches!(layout, Layout::TurnedGrid { .. } | Layout::Chart { .. });
        let (defines_roles, why) = are_roles(context, sheet, key, &holders).unwrap_or_else(|| {
            if is_turned {
                let cause = "the columns may be users or roles: list the users in the instance, or give --staff";
                notes.doubt(sheet.header.line, cause.into());
            }
            (false, "the other columns are about steps")
        });
        let holder = if defines_roles { "role" } else { "user" };
        let columns = if is_turned { grid } else { vec![key] };
        for column in columns {
            notes.assign(column, holder, why);
        }
        notes.reading.form = match layout {
            Layout::Pairs { .. } => format!("pairs of {holder} and step"),
            Layout::Grid { .. } => format!("a grid of {holder} by step"),
            Layout::TurnedGrid { .. } => format!("a grid of step by {holder}"),
            Layout::Chart { .. } => format!("a RACI chart of {holder}s"),
        };
        inactive.retain(|_| !defines_roles && !is_turned);
        Ok(Self { header: Some(sheet.header.clone()), grants, defines_roles, inactive })
    }
}
