//! Who has which role.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::sheet::{Sheet, common_name, is_null};
use crate::error::Result;
use crate::format::draft::Draft;
use crate::format::sheet::table::spaced;
use crate::model::{Role, as_set, nearest, unknown};

/// From this likeness on, an unknown name is taken for a slip and not for something new.
const LIKELY_SLIP: f64 = 0.7;

/// The instance's roles by name.
pub(super) struct Defined(FxHashMap<String, usize>);

impl Defined {
    pub(super) fn new(roles: &[Role]) -> Self {
        Self(roles.iter().map(|role| role.name.clone()).zip(0..).collect())
    }

    /// A name as directories write it may be an LDAP name, a group's path, or in a JSON list.
    fn find(&self, name: &str) -> Result<usize, String> {
        let name = spaced(name);
        let bare = name.trim_matches(['[', ']', '{', '}', '"', '\'', ' ']);
        let plain = common_name(bare).unwrap_or_else(|| bare.trim_start_matches('/').into());
        let found = [&name, bare, &plain].into_iter().find_map(|name| self.0.get(name).copied());
        found.ok_or(plain)
    }

    /// The roles in a cell, and the names that are no role's.
    pub(super) fn in_cell(&self, cell: &str) -> Vec<Result<usize, String>> {
        let whole = self.0.get(cell).or_else(|| self.0.get(&spaced(cell)));
        if let Some(&role) = whole {
            return vec![Ok(role)];
        }
        let has_ldap_names = common_name(cell).is_some();
        let names = cell.split(|c| matches!(c, ';' | '|' | '\n') || c == ',' && !has_ldap_names);
        names
            .flat_map(|name| name.split("##"))
            .map(|name| self.find(name))
            .filter(|found| !found.as_ref().is_err_and(|name| is_null(name)))
            .collect()
    }
}

/// Adds the users to the roles in a column. If it `is_sure` to hold roles, a slip is an error.
pub(super) fn apply(
    sheet: &Sheet<'_>,
    column: usize,
    is_sure: bool,
    draft: &mut Draft,
) -> Result<()> {
    let roles = &mut draft.organization.roles;
    let (defined, mut undefined) = (Defined::new(roles), Vec::new());
    for &(user, row) in &sheet.rows {
        for found in defined.in_cell(row.cell(column)) {
            match found {
                Ok(role) => roles[role].users.push(user),
                Err(name) => undefined.push((row, name)),
            }
        }
    }
    roles.iter_mut().for_each(|role| role.users = as_set(role.users.drain(..)));
    let names = || roles.iter().map(|role| role.name.as_str());
    for (row, name) in undefined.iter().unique_by(|entry| &entry.1) {
        let is_slip = nearest(name, names()).is_some_and(|(_, likeness)| likeness >= LIKELY_SLIP);
        if is_slip && is_sure {
            return Err(sheet.error(row, unknown("role", name, names())));
        }
        if is_slip || is_sure {
            let cause =
                format!("the instance does not define the role {name:?}, so it grants nothing");
            draft.warnings.push(sheet.source.warning(row.line, cause));
        }
    }
    Ok(())
}
