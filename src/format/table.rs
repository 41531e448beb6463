//! CSV as spreadsheets save it: any common delimiter, a title above the header, empty rows.

use std::borrow::Cow;

use itertools::Itertools;

use super::Source;
use super::rows::{Row, Rows};
use crate::error::Result;
use crate::model::Names;

impl Row {
    /// The column whose heading is one of `headings`, which are in lower case.
    pub(crate) fn column(&self, headings: &[&str]) -> Option<usize> {
        self.cells
            .iter()
            .position(|cell| headings.contains(&folded(cell).replace(['_', '-'], " ").as_str()))
    }
}

pub(crate) struct Table {
    pub(crate) header: Row,
    pub(crate) rows: Vec<Row>,
}

/// Headings that mean "user".
pub(super) const USER: [&str; 6] = ["user", "users", "username", "user name", "user id", "userid"];

/// How far down a header is looked for.
const TITLE_ROWS: usize = 20;

/// Text with each run of spaces of any kind made one plain space.
fn spaced(text: &str) -> String {
    text.split_whitespace().join(" ")
}

/// Text as headings are compared: in lower case, with plain single spaces.
pub(super) fn folded(text: &str) -> String {
    spaced(text).to_lowercase()
}

/// The name that a cell stands for: itself if it is known, else itself with plain single spaces.
pub(super) fn name_in<'a>(names: &Names, cell: &'a str) -> Cow<'a, str> {
    if names.get(cell).is_some() { cell.into() } else { spaced(cell).into() }
}

impl Table {
    /// Finds the delimiter and the header together: the header is the first row that `is_header`
    /// accepts, and the delimiter is the one that splits it most.
    pub(crate) fn find(source: &Source, is_header: impl Fn(&Row) -> bool) -> Result<Option<Self>> {
        let header = |delimiter| {
            let rows = Rows::new(&source.text, delimiter).map_while(Result::ok);
            rows.take(TITLE_ROWS).find_position(&is_header).map(|(at, row)| (delimiter, at, row))
        };
        let found = ['|', '\t', ';', ','].into_iter().filter_map(header);
        let Some((delimiter, at, header)) = found.max_by_key(|found| found.2.cells.len()) else {
            return Ok(None);
        };
        let rows = Rows::new(&source.text, delimiter).skip(at + 1).try_collect();
        Ok(Some(Self { header, rows: rows.map_err(|(line, cause)| source.error(line, cause))? }))
    }

    /// Fails if a heading comes twice, or a cell has no heading.
    pub(super) fn check_shape(&self, source: &Source, unheaded: Option<usize>) -> Result<()> {
        if let Some(twice) =
            self.header.cells.iter().filter(|cell| !cell.is_empty()).duplicates().next()
        {
            return Err(source.error(self.header.line, format!("duplicate column {twice:?}")));
        }
        for row in &self.rows {
            let stray = |&(column, cell): &(usize, &String)| {
                !cell.is_empty() && self.header.cell(column).is_empty() && Some(column) != unheaded
            };
            if let Some((column, cell)) = row.cells.iter().enumerate().find(stray) {
                return Err(source.error(
                    row.line,
                    format!("{cell:?} is in column {}, which has no heading", column + 1),
                ));
            }
        }
        Ok(())
    }
}
