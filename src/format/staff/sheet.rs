//! A staff file's rows, each with its user.

use crate::error::{Error, Result};
use crate::format::Source;
use crate::format::sheet::rows::Row;
use crate::model::User;

pub(super) struct Sheet<'a> {
    pub(super) source: &'a Source,
    pub(super) header: &'a Row,
    pub(super) rows: Vec<(User, &'a Row)>,
    pub(super) user_column: usize,
    /// How many the instance has, with or without a row.
    pub(super) users: usize,
}

/// How databases and spreadsheets write that there is no value.
pub(super) fn is_null(cell: &str) -> bool {
    ["", "null", "\\n", "n/a", "#n/a", "(null)", "<null>"].contains(&cell.to_lowercase().as_str())
}

impl<'a> Sheet<'a> {
    pub(super) fn error(&self, row: &Row, cause: impl Into<String>) -> Error {
        self.source.error(row.line, cause)
    }

    /// For each user, a row that fills the column. A user whose rows differ in it has the `clash`.
    pub(super) fn values(&self, column: usize, clash: &str) -> Result<Vec<Option<&'a Row>>> {
        let mut values = vec![None; self.users];
        for &(user, row) in self.rows.iter().filter(|(_, row)| !row.cell(column).is_empty()) {
            let first: &Row = values[user].get_or_insert(row);
            let [user, old, new] =
                [row.cell(self.user_column), first.cell(column), row.cell(column)];
            if old != new {
                return Err(
                    self.error(row, format!("the user {user:?} {clash}: {old:?} and {new:?}"))
                );
            }
        }
        Ok(values)
    }
}

/// The value of the first part of an LDAP name such as `CN=Doe\, Jo,OU=Staff`.
pub(super) fn common_name(distinguished: &str) -> Option<String> {
    let (attribute, rest) = distinguished.split_once('=')?;
    if !["cn", "uid"].contains(&attribute.trim().to_lowercase().as_str()) {
        return None;
    }
    let (mut name, mut letters) = (String::new(), rest.chars());
    while let Some(letter) = letters.next().filter(|&letter| letter != ',') {
        name.extend(if letter == '\\' { letters.next() } else { Some(letter) });
    }
    Some(name.trim().into())
}
