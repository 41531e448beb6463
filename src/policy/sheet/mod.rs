//! What rights, staff and conflicts files have in common: a table, and what its values could mean.
//!
//! Nothing here changes an instance. What is found goes into [`Notes`], with each doubt: a place
//! where two readings give different people or rights.

pub(super) mod body;
mod cells;
pub(super) mod continued;
pub(crate) mod dates;
pub(crate) mod file;
pub(super) mod headings;
pub(crate) mod hints;
pub(super) mod marks;
pub(crate) mod notes;
pub(super) mod presence;
pub(super) mod raci;
pub(crate) mod reading;
mod signs;
pub(super) mod steps;
pub(super) mod topic;
pub(super) mod values;
mod workbook;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use self::hints::Hints;
use self::notes::Notes;
use crate::error::{Error, Result};
use crate::io::Source;
use crate::io::rows::{Row, is_an_error_value};
use crate::io::table::{Table, folded, name_in};
use crate::model::{Names, quoted};

/// A table's header and its rows of data.
pub(super) struct Sheet<'a> {
    pub(super) source: &'a Source,
    pub(super) hints: &'a Hints,
    pub(super) header: Row,
    pub(super) rows: Vec<Row>,
    /// Otherwise its rows are rights or rules.
    is_about_people: bool,
}

impl<'a> Sheet<'a> {
    /// Each row is about whom or what its `key` column names. That column needs no heading.
    pub(super) fn new(
        table: Table,
        key: &body::Key<'_>,
        hints: &'a Hints,
        notes: &mut Notes<'a>,
    ) -> Result<Self> {
        for row in &table.titles {
            notes.pass_over(row, "a title");
        }
        let rows = body::data_rows(&table.header, table.rows, key, notes);
        let sheet = Self {
            source: notes.source,
            hints,
            header: table.header,
            rows,
            is_about_people: key.adds_people,
        };
        notes.start_table(&sheet.header, sheet.rows.len());
        for column in hints.columns(&sheet.header, "ignore").into_iter().flatten() {
            notes.assign(column, "ignore", hints::NAMED);
        }
        sheet.check_shape(key.column).map(|()| sheet)
    }

    pub(super) fn heading(&self, column: usize) -> &str {
        self.header.cell(column)
    }

    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cell(column))
    }

    /// The cells that say something.
    pub(super) fn values(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.cells(column).filter(|cell| !values::is_null(cell))
    }

    /// Makes a mismatch of the error values in a column, which would otherwise pass for empty cells.
    pub(super) fn note_error_values(&self, column: usize, notes: &mut Notes<'_>) {
        let mut failed = self.rows.iter().filter(|row| is_an_error_value(row.cell(column)));
        let Some(first) = failed.next() else { return };
        let cause = format!(
            "{} under {} is the error of a formula ({} row(s) in all): mend it, or clear the cell",
            quoted(first.cell(column)),
            quoted(self.heading(column)),
            failed.count() + 1
        );
        notes.mismatch(first.line, cause);
    }

    pub(super) fn error(&self, row: &Row, cause: impl Into<String>) -> Error {
        self.source.error(row.line, cause)
    }

    /// The option that gives a column a purpose, ready for a shell.
    pub(super) fn option(&self, purpose: &str, column: usize) -> String {
        hints::option("column", purpose, self.heading(column))
    }

    /// Fails if a heading comes twice, or a cell has no heading.
    fn check_shape(&self, key: usize) -> Result<()> {
        if let Some((_, twice)) =
            self.header.filled().duplicates_by(|&(_, heading)| folded(heading)).next()
        {
            return Err(self.error(&self.header, format!("duplicate column {twice:?}")));
        }
        // Data frames write their row numbers first, with no heading.
        let is_numbered = self.cells(0).all(|cell| cell.parse::<u32>().is_ok());
        let is_stray = |&(column, _): &(usize, &str)| {
            self.heading(column).is_empty() && column != key && !(column == 0 && is_numbered)
        };
        match self.rows.iter().find_map(|row| Some((row, row.filled().find(is_stray)?))) {
            Some((row, (_, cell))) => {
                Err(self.error(row, format!("{cell:?} is in a column that has no heading")))
            }
            None => Ok(()),
        }
    }
}

/// The names that `users` lacks, each at its first line. Two that differ only in case are a doubt.
pub(super) fn newcomers<'a>(
    named: impl Iterator<Item = (usize, &'a str)>,
    users: &Names,
    notes: &mut Notes<'_>,
) -> Vec<(usize, String)> {
    let mut new = Vec::<(usize, String)>::new();
    let mut spellings = FxHashMap::default();
    let named = named.map(|(line, cell)| (line, name_in(users, cell)));
    for (line, name) in
        named.filter(|(_, name)| users.get(name).is_none()).unique_by(|(_, name)| name.clone())
    {
        if let Some(first) = spellings.insert(name.to_lowercase(), new.len()) {
            let cause = "may be one person: spell them alike, or list both under \"users\"";
            let (_, other) = &new[first];
            notes.doubt(line, format!("{name:?} and {other:?} {cause}"));
        }
        new.push((line, name.into()));
    }
    new
}
