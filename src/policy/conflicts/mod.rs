//! Separations of duty from a sheet: a list with a rule on each row, or a grid. Each side of a conflict
//! is a step or a role.

mod duties;
mod grid;
mod list;

use indexmap::{IndexMap, IndexSet};
use itertools::iproduct;

use self::duties::{Duties, Duty, Evidence};
use super::sheet::Sheet;
use super::sheet::hints::Hints;
use super::sheet::notes::Notes;
use crate::error::Result;
use crate::format::draft::Draft;
use crate::io::rows::Row;
use crate::io::table::Table;
use crate::model::{Constraint, Kind, Names, quoted};

#[derive(PartialEq, Eq, Hash)]
struct Conflict {
    /// The lower first.
    sides: [Duty; 2],
    rule_name: Option<String>,
}

pub(super) struct ConflictsFile {
    pub(super) header: Row,
    /// Each with the first line that has it.
    conflicts: IndexMap<Conflict, usize>,
}

/// A file while it is being read.
struct Conflicts<'a, 'names> {
    duties: Duties<'names>,
    evidence: Evidence,
    hints: &'a Hints,
    found: IndexMap<Conflict, usize>,
}

impl ConflictsFile {
    /// The draft must have all its roles by now, though not yet all their steps.
    pub(super) fn read<'a>(hints: &'a Hints, draft: &Draft, notes: &mut Notes<'a>) -> Result<Self> {
        let source = notes.source;
        let mut rows = Table::all_rows(source)?;
        let is_numbered = |line: &str| {
            line.strip_prefix('#')
                .is_some_and(|rest| rest.starts_with(|character: char| character.is_ascii_digit()))
        };
        for (line, _) in source.lines().filter(|(_, line)| is_numbered(line)) {
            notes.doubt(
                line,
                "this may be a comment or a numbered rule: put a space after the #, or take it away"
                    .into(),
            );
        }
        let mut roles = Names::steps(0);
        draft.organization.roles.iter().for_each(|role| _ = roles.push(&role.name));
        let duties = Duties::new(&draft.steps, &roles);
        let mut conflicts =
            Conflicts { duties, evidence: Evidence::Steps, hints, found: IndexMap::new() };
        if !rows.iter().any(|row| conflicts.names_two(row, Evidence::Steps)) {
            conflicts.evidence = Evidence::StepsAndRoles;
        }
        let Some(first) = conflicts.first_row(&rows) else {
            let wanted = "expected rows that name two steps or two roles, or a grid of those";
            return Err(Table::missing_header(source, wanted));
        };
        let labels = [Evidence::Steps, Evidence::StepsAndRoles].into_iter().find_map(|evidence| {
            conflicts.label_column(&rows[first], &rows[first + 1..], evidence)
        });
        let header = match labels {
            Some(labels) => {
                let (header, rows, titles) = (rows.remove(first), rows.split_off(first), rows);
                conflicts.read_grid(Table { titles, header, rows }, labels, notes)?
            }
            None => conflicts.read_list(rows, first, notes)?,
        };
        if conflicts.found.is_empty() {
            notes.warn(header.line.max(1), "this file gives no separation");
        }
        Ok(Self { header, conflicts: conflicts.found })
    }

    /// Separates each step of one side from each step of the other, leaving out those that both have.
    pub(super) fn apply(self, draft: &mut Draft, notes: &mut Notes<'_>) -> Result<()> {
        let roles = &draft.organization.roles;
        let name = |duty| match duty {
            Duty::Step(step) => draft.steps.label(step),
            Duty::Role(role) => roles[role].name.as_str().into(),
        };
        let mut separations = IndexSet::new();
        let mut idle = Vec::new();
        for (Conflict { sides: [first, second], mut rule_name }, line) in self.conflicts {
            let [left, right] = [first, second].map(|side| side.steps(roles));
            if matches!(second, Duty::Role(_)) {
                rule_name.get_or_insert_with(|| format!("{} and {}", name(first), name(second)));
            }
            let only_left = left.iter().filter(|step| !right.contains(step));
            let only_right = right.iter().filter(|step| !left.contains(step));
            let mut pairs = iproduct!(only_left, only_right).peekable();
            if pairs.peek().is_none() {
                idle.push((line, [first, second].map(|side| quoted(&name(side))).join(" and ")));
            }
            for (&one, &other) in pairs {
                separations.insert(([one.min(other), one.max(other)], rule_name.clone()));
            }
        }
        if let Some((line, sides)) = idle.first() {
            let cause = format!(
                "{} conflict(s) separate nothing here, since one side has no step that the other lacks. The first is that of {sides}",
                idle.len()
            );
            notes.warn(*line, cause);
        }
        for (steps, rule_name) in separations {
            let mut separation = Constraint::new(Kind::Separation, steps);
            separation.label.name = rule_name.map(Into::into);
            draft.add(None, separation).map_err(|cause| notes.source.error(1, cause))?;
        }
        Ok(())
    }
}

impl Conflicts<'_, '_> {
    fn names_two(&self, row: &Row, evidence: Evidence) -> bool {
        row.cells().map(|cell| self.duties.count(cell, evidence)).sum::<usize>() >= 2
    }

    fn names_a_duty(&self, cell: &str) -> bool {
        self.duties.count(cell, self.evidence) > 0
    }

    /// Whether one cell has both sides of a rule.
    fn is_whole_rule(&self, row: &Row) -> bool {
        row.cells().any(|cell| {
            self.duties.in_cell(cell).len() == 2 && self.duties.count(cell, self.evidence) == 2
        })
    }

    /// The first rule that is about this workflow, or the header of a grid. One role alone is weak
    /// evidence, since a heading such as `Risk` may be a role's name too.
    fn first_row(&self, rows: &[Row]) -> Option<usize> {
        let has_one = |row: &Row, evidence| {
            row.filled().nth(1).is_some()
                && row.cells().any(|cell| self.duties.count(cell, evidence) > 0)
        };
        let is_sure = |row: &Row| {
            has_one(row, Evidence::Steps)
                || self.is_whole_rule(row)
                || row.cells().filter(|cell| self.duties.get(cell).is_some()).count() >= 2
        };
        let first = rows.iter().position(is_sure);
        first.or_else(|| rows.iter().position(|row| has_one(row, Evidence::StepsAndRoles)))
    }

    /// What a column of duties holds.
    fn noun(&self, sheet: &Sheet<'_>, column: usize) -> &'static str {
        let has = |evidence| sheet.cells(column).any(|cell| self.duties.count(cell, evidence) > 0);
        if !has(Evidence::Steps) && has(Evidence::StepsAndRoles) { "role" } else { "step" }
    }

    fn add(
        &mut self,
        line: usize,
        [left, right]: [Duty; 2],
        name: Option<&str>,
        notes: &mut Notes<'_>,
    ) {
        if left == right {
            notes
                .mismatch(line, format!("the row names {} twice", quoted(&self.duties.name(left))));
        } else {
            let sides = [left.min(right), left.max(right)];
            self.found.entry(Conflict { sides, rule_name: name.map(String::from) }).or_insert(line);
        }
    }
}
