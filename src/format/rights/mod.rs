//! Rights from a file of their own: a spreadsheet, a role-mining set or a Casbin policy.

mod casbin;
mod grant;
mod lists;
mod sheet;

use itertools::Itertools;
use rustc_hash::FxHashMap;

pub(crate) use self::grant::Grant;
use super::draft::Draft;
use super::sheet::headings::Hints;
use super::sheet::rows::Row;
use super::sheet::table::{Table, name_in};
use super::{Source, is_comment};
use crate::error::Result;
use crate::model::{Names, Rights, Step};

/// The grants in a file that is read with no workflow at hand, and so is no grid.
pub(crate) fn permissions(
    source: &Source,
    warnings: &mut Vec<String>,
) -> Result<Vec<Grant<String>>> {
    if casbin::is_policy(source) {
        casbin::read(source, None, |object, action| Ok(format!("{object}\n{action}")), warnings)
    } else {
        lists::read(source, |_| false)
    }
}

pub(super) struct RightsFile<'a> {
    source: &'a Source,
    pub(super) header: Option<Row>,
    grants: Vec<Grant<Step>>,
    warnings: Vec<String>,
}

/// Finds the step that a Casbin object and action stand for. One that is named after only one of the
/// two must always come with the same other, or reading would pass for writing.
fn step_finder(steps: &Names) -> impl FnMut(&str, &str) -> Result<Step, String> {
    let mut companions: FxHashMap<Step, String> = FxHashMap::default();
    move |object, action| {
        let joined = [":", ".", "_", "-", "/", " "]
            .into_iter()
            .flat_map(|joint| [[object, action].join(joint), [action, object].join(joint)]);
        if let Some(step) = joined.into_iter().find_map(|name| steps.get(&name)) {
            return Ok(step);
        }
        let (step, companion) = match steps.get(action) {
            Some(step) if steps.get(object).is_none() => (step, object),
            _ => (steps.find(object)?, action),
        };
        match companions.entry(step).or_insert_with(|| companion.into()) {
            first if first == companion => Ok(step),
            first => Err(format!(
                "{:?} comes with both {first:?} and {companion:?}, and which of them performs the step \
                 cannot be told: name the steps as in \"{object}:{action}\"",
                steps.name(step)
            )),
        }
    }
}

impl<'a> RightsFile<'a> {
    /// `users` are those known so far, who may be none.
    pub(super) fn read(
        source: &'a Source,
        hints: &Hints,
        steps: &Names,
        users: &Names,
    ) -> Result<Self> {
        let mut file = Self { source, header: None, grants: Vec::new(), warnings: Vec::new() };
        let with_steps = |grants: Vec<Grant<String>>| -> Result<Vec<_>> {
            let find = |Grant { line, user, permissions }: Grant<String>| {
                let found =
                    permissions.iter().map(|name| steps.find(&name_in(steps, name))).try_collect();
                Ok(Grant {
                    line,
                    user,
                    permissions: found.map_err(|cause| source.error(line, cause))?,
                })
            };
            grants.into_iter().map(find).collect()
        };
        let mut lines = source.lines().filter(|(_, line)| !is_comment(line)).peekable();
        let is_list =
            lines.peek().is_some() && !lines.any(|(_, line)| line.contains([',', ';', '|']));
        file.grants = if casbin::is_policy(source) {
            let is_user = |name: &str| users.get(name).is_some();
            let is_user = (users.len() > 0).then_some(&is_user as _);
            casbin::read(source, is_user, step_finder(steps), &mut file.warnings)?
        } else {
            match sheet::find(source, hints, steps)? {
                Some(table) if sheet::has_no_header(&table, hints, steps) => {
                    with_steps(sheet::bare_rows(source, table, steps)?)?
                }
                Some(table) => {
                    let grants = sheet::read(source, &table, hints, steps)?;
                    file.header = Some(table.header);
                    grants
                }
                None if is_list => {
                    with_steps(lists::read(source, |word| steps.get(word).is_some())?)?
                }
                None => return Err(Table::missing_header(source, sheet::WANTED)),
            }
        };
        if file.header.is_none() && file.grants.iter().all(|grant| grant.permissions.is_empty()) {
            return Err(Table::missing_header(source, sheet::WANTED));
        }
        file.grants.iter_mut().for_each(|grant| grant.user = name_in(users, &grant.user).into());
        Ok(file)
    }

    pub(super) fn users(&self) -> Vec<String> {
        self.grants.iter().map(|grant| grant.user.clone()).collect()
    }

    /// Replaces the draft's direct rights. Its roles stay.
    pub(super) fn apply(self, draft: &mut Draft) -> Result<()> {
        let mut lists = vec![Vec::new(); draft.users.len()];
        for Grant { line, user, permissions } in &self.grants {
            lists[draft.users.find(user).map_err(|cause| self.source.error(*line, cause))?]
                .extend_from_slice(permissions);
        }
        draft.warnings.extend(self.warnings);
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
