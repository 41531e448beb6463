//! Columns that divide the users into units.

use itertools::Itertools;

use super::sheet::{Sheet, is_null};
use crate::error::Result;
use crate::format::draft::Draft;
use crate::format::sheet::headings::key;
use crate::format::sheet::table::{folded, spaced};
use crate::model::Level;

/// The level of the instance that a heading means, in whatever spelling.
pub(super) fn level_meant(draft: &Draft, heading: &str) -> Option<String> {
    let declared = draft.organization.levels.iter().map(|level| &level.name);
    let mut lacking = draft.level_names.iter().filter(|name| !declared.clone().contains(name));
    let mut all = draft.level_names.iter().chain(declared.clone());
    all.find(|name| folded(name) == folded(heading))
        .or_else(|| lacking.find(|name| !key(name).is_empty() && key(name) == key(heading)))
        .cloned()
}

/// Makes a column the level of that name.
pub(super) fn apply(sheet: &Sheet<'_>, column: usize, name: &str, draft: &mut Draft) -> Result<()> {
    draft.check_level_name(name).map_err(|cause| sheet.error(sheet.header, cause))?;
    let heading = sheet.header.cell(column);
    let rows = sheet.values(column, &format!("is in two units of the level {heading:?}"))?;
    if draft.level_names.contains(name) {
        let units = rows.iter().flatten().unique_by(|row| spaced(row.cell(column)));
        let respelt = units.clone().duplicates_by(|row| folded(row.cell(column))).next();
        let unknown = units.clone().find(|row| is_null(row.cell(column)));
        let remarks = [
            respelt.map(|row| (row, "is also spelt in another case: they count as two units")),
            unknown.map(|row| (row, "is taken for none: each such user is a unit alone")),
        ];
        draft.warnings.extend(remarks.into_iter().flatten().map(|(row, remark)| {
            sheet.source.warning(row.line, format!("the unit {:?} {remark}", row.cell(column)))
        }));
    }
    let keys = rows
        .iter()
        .map(|row| row.map(|row| spaced(row.cell(column))).filter(|unit| !is_null(unit)));
    draft.organization.levels.retain(|level| level.name != name);
    draft.organization.levels.push(Level::from_partial_keys(name, keys));
    Ok(())
}
