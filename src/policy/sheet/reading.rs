//! How the files were read, as plain data.

use std::fmt;

use serde::Serialize;

use crate::model::{quoted, shown};

/// The result of [`Reader::inspect`](crate::Reader::inspect). It prints as `wsp inspect` does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// The number of steps.
    pub steps: usize,
    /// The number of users, with those that the sheets add.
    pub users: usize,
    /// The number of constraints, with those that the sheets add.
    pub constraints: usize,
    /// The day against which dates were judged.
    pub as_of: String,
    /// The staff, rights and conflicts files.
    pub sheets: Vec<SheetReading>,
    /// With a process model: where each task's rights come from.
    pub tasks: Vec<TaskReading>,
    /// Who gets no step.
    pub inactive: Vec<Inactive>,
    /// What either verdict would rest on, and the files do not settle. Each is among the warnings too.
    pub assumptions: Vec<String>,
    /// As [`Instance::warnings`](crate::Instance::warnings).
    pub warnings: Vec<String>,
    /// Whether the instance can be read: no doubt is left, and mismatches are none or passed over.
    pub settled: bool,
}

/// Where the rights to one task of a process model come from.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TaskReading {
    /// The task's id.
    pub step: String,
    /// Its label, or else its id.
    pub label: String,
    /// `assignee`, `initiator`, `candidates`, `lane` or `pool`. If the model gives it no rights, this is `policy` where
    /// another file does, and otherwise `everybody` or `nobody`.
    pub source: String,
    /// The users whom that source of the model names.
    pub users: Vec<String>,
    /// The roles that it names.
    pub roles: Vec<String>,
    /// The users who lose the task, whatever else gives it to them.
    pub excluded_users: Vec<String>,
}

/// How one file was read.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SheetReading {
    /// `staff`, `rights` or `conflicts`.
    pub kind: String,
    /// The file's name, with the sheet's if it is a workbook.
    pub file: String,
    /// What its rows are, in words.
    pub form: String,
    /// The line of the header, if it has one.
    pub header_line: Option<usize>,
    /// The number of rows of data.
    pub rows: usize,
    /// One for each column of the header.
    pub columns: Vec<ColumnReading>,
    /// The marks of a grid, and whether each says yes.
    pub marks: Vec<(String, bool)>,
    /// Titles, footers, and rows that no longer hold.
    pub passed_over: Vec<Remark>,
    /// The names that fit nothing in the other files, each at its first line.
    pub mismatches: Vec<Remark>,
    /// Where two readings give different people or rights, with the option that settles it.
    pub doubts: Vec<Remark>,
}

/// What a column is taken for.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ColumnReading {
    /// As the file has it.
    pub heading: String,
    /// A purpose as [`Reader::column`](crate::Reader::column) takes it, or `level`, `doubtful` or
    /// `unused`.
    pub purpose: String,
    /// The evidence for that.
    pub why: String,
}

/// Something about a line of a file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Remark {
    /// The line, or the row of a workbook, from 1.
    pub line: usize,
    /// What there is to say.
    pub text: String,
}

/// A user who gets no step.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inactive {
    /// The user's name.
    pub user: String,
    /// What says so, and where.
    pub why: String,
}

impl fmt::Display for TaskReading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "task {}: ", quoted(&self.label))?;
        match &*self.source {
            "policy" => write!(f, "the policy or the rights file gives the rights")?,
            "everybody" | "nobody" => {
                write!(f, "no file gives rights, so it is {}'s", self.source)?
            }
            "initiator" => write!(f, "it goes to whoever starts the case")?,
            source => write!(f, "by its {source}")?,
        }
        for (noun, names) in
            [("user", &self.users), ("role", &self.roles), ("without", &self.excluded_users)]
        {
            names.iter().try_for_each(|name| write!(f, ", {noun} {}", quoted(name)))?;
        }
        writeln!(f)
    }
}

impl fmt::Display for SheetReading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}: {} row(s), {}", self.kind, shown(&self.file), self.rows, self.form)?;
        self.header_line
            .iter()
            .try_for_each(|line| write!(f, ", under the header on line {line}"))?;
        writeln!(f)?;
        for ColumnReading { heading, purpose, why } in &self.columns {
            writeln!(f, "  column {}: {purpose} ({why})", quoted(heading))?;
        }
        for (mark, is_yes) in &self.marks {
            writeln!(f, "  mark {}: {}", quoted(mark), if *is_yes { "yes" } else { "no" })?;
        }
        let lists = [
            ("passed over", &self.passed_over),
            ("mismatch", &self.mismatches),
            ("doubt", &self.doubts),
        ];
        for (name, remarks) in lists {
            for Remark { line, text } in remarks {
                writeln!(f, "  {name}, line {line}: {text}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { steps, users, constraints, as_of, inactive, .. } = self;
        writeln!(f, "instance: {steps} step(s), {users} user(s), {constraints} constraint(s)")?;
        self.sheets.iter().try_for_each(|sheet| write!(f, "{sheet}"))?;
        self.tasks.iter().try_for_each(|task| write!(f, "{task}"))?;
        self.assumptions.iter().try_for_each(|assumption| writeln!(f, "assumed: {assumption}"))?;
        writeln!(f, "inactive as of {as_of}: {}", inactive.len())?;
        inactive
            .iter()
            .try_for_each(|Inactive { user, why }| writeln!(f, "  {}: {why}", shown(user)))
    }
}
