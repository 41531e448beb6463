//! The options for rights, staff and conflicts files, a process model, and a graph's colours.

use std::path::PathBuf;
use std::time::SystemTime;

use clap::ValueHint;

use crate::error::Result;
use crate::{DateOrder, Reader};

#[derive(clap::Args)]
pub(super) struct Sheets {
    /// Take the rights of users or of roles from a CSV file or an .xlsx workbook: pairs, a grid, a RACI chart,
    /// a role-mining set or a Casbin policy. If it is repeated, the rights add up
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    rights: Vec<PathBuf>,
    /// Take users from a file: a user column, and optional role, manager, status and unit columns. If it
    /// is repeated, the tables are joined by user
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    staff: Vec<PathBuf>,
    /// Add separations from a file: two steps or two roles on each row, or a grid of those. It may be repeated
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    conflicts: Vec<PathBuf>,
    /// Take the steps and their flow from a BPMN model, and add its lanes, candidates and rules. Each
    /// further model supplies processes that the first one calls
    #[arg(long, value_name = "MODEL.bpmn", value_hint = ValueHint::FilePath)]
    process: Vec<PathBuf>,
    /// The step whose user is whoever starts a case. The answer then has to hold for each such user
    #[arg(long, value_name = "STEP")]
    pub(super) requester: Option<String>,
    /// The number of users for a graph in the DIMACS .col format
    #[arg(long, alias = "colors", value_name = "N")]
    colours: Option<usize>,
    /// Whether a graph needs no `--colours`, since the question is how many it takes.
    #[arg(skip)]
    pub(super) asks_for_the_colours: bool,
    /// Name the sheet of a workbook that has several. A second one for the same option is for its second workbook
    #[arg(long, value_name = "rights|staff|conflicts=NAME", value_parser = |text: &str| pair(text, "staff=People"))]
    sheet: Vec<(String, String)>,
    /// Name the column that holds the user, step, role, manager, manager-key, approver, deputy, status, disabled, start,
    /// end, person, rule, or a level's units, or one to ignore. No HEADING says that there is none
    #[arg(long, value_name = "PURPOSE=HEADING", value_parser = |text: &str| pair(text, "user=Login"))]
    column: Vec<(String, String)>,
    /// Say what a status means
    #[arg(long, value_name = "VALUE=active|inactive", value_parser = |text: &str| meaning(text, ["active", "inactive"]))]
    status: Vec<(String, bool)>,
    /// Say what a mark in a grid means
    #[arg(long, value_name = "VALUE=yes|no", value_parser = |text: &str| meaning(text, ["yes", "no"]))]
    mark: Vec<(String, bool)>,
    /// The day against which dates are judged, as in 2026-03-04 [default: today]
    #[arg(long, value_name = "DATE")]
    as_of: Option<String>,
    /// Whether the day or the month comes first in a date such as 03/04/2026
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"])]
    date_order: Option<String>,
    /// Pass over unknown accounts, permissions and managers, and say how many they were
    #[arg(long)]
    skip_mismatches: bool,
    /// Take the users of the instance or the model for inactive unless the first staff file lists them
    #[arg(long, requires = "staff")]
    unlisted_inactive: bool,
}

fn pair(text: &str, example: &str) -> Result<(String, String), String> {
    let parts = text.split_once('=').filter(|(key, _)| !key.is_empty());
    parts
        .map(|(key, value)| (key.into(), value.into()))
        .ok_or_else(|| format!("expected two words with = between them, such as {example}"))
}

fn meaning(text: &str, [yes, no]: [&str; 2]) -> Result<(String, bool), String> {
    match text.rsplit_once('=') {
        Some((value, word)) if word == yes || word == no => Ok((value.into(), word == yes)),
        _ => Err(format!("expected VALUE={yes} or VALUE={no}")),
    }
}

impl Sheets {
    pub(super) fn reader(&self) -> Result<Reader> {
        let orders = [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter();
        let order = orders.filter(|order| self.date_order.as_deref() == Some(order.name()));
        let mut reader = order.fold(Reader::new(), Reader::date_order);
        reader =
            reader.skip_mismatches(self.skip_mismatches).unlisted_inactive(self.unlisted_inactive);
        reader = self
            .column
            .iter()
            .fold(reader, |reader, (purpose, heading)| reader.column(purpose, heading));
        reader = self
            .status
            .iter()
            .fold(reader, |reader, (status, is_active)| reader.status(status, *is_active));
        reader = self.mark.iter().fold(reader, |reader, (mark, is_yes)| reader.mark(mark, *is_yes));
        reader =
            self.sheet.iter().try_fold(reader, |reader, (kind, name)| reader.sheet(kind, name))?;
        reader = self.colours.into_iter().fold(reader, Reader::colours);
        reader = self.requester.iter().fold(reader, |reader, step| reader.requester(step));
        if self.asks_for_the_colours {
            reader = reader.enough_colours();
        }
        reader = self.as_of.iter().try_fold(reader, |reader, day| reader.as_of(day))?;
        reader = self.process.iter().try_fold(reader, Reader::add_process)?;
        reader = self.rights.iter().try_fold(reader, Reader::add_rights)?;
        reader = self.staff.iter().try_fold(reader, Reader::add_staff)?;
        self.conflicts.iter().try_fold(reader, Reader::add_conflicts)
    }

    /// The last change to any of the files.
    pub(super) fn modified(&self) -> Option<SystemTime> {
        self.files().filter_map(|path| path.metadata().and_then(|file| file.modified()).ok()).max()
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.rights.iter().chain(&self.staff).chain(&self.conflicts).chain(&self.process)
    }
}
