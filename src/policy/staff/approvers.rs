//! Further approvers and deputies. Both let somebody act for a manager, so their columns are never
//! guessed from a heading.

use itertools::Itertools;

use super::managers::{Directory, identifying_columns};
use super::roster::Roster;
use crate::io::table::name_in;
use crate::model::{Forest, Names, User, as_set, quoted};
use crate::policy::sheet::hints::NAMED;
use crate::policy::sheet::notes::Notes;
use crate::policy::sheet::values::{is_nobody, items};

/// Each pair has first the one who is named, and then the one whose row it is.
#[derive(Default)]
pub(super) struct StandIns {
    pub(super) approvers: Vec<(User, User)>,
    pub(super) deputies: Vec<(User, User)>,
}

impl StandIns {
    /// Reads the columns that are named for it, and that no level has taken.
    pub(super) fn read(roster: &Roster<'_>, users: &Names, notes: &mut Notes<'_>) -> Self {
        let [approvers, deputies] = ["approver", "deputy"].map(|purpose| {
            let mut pairs = Vec::new();
            let named = roster.sheet.hints.columns(&roster.sheet.header, purpose);
            for column in named.unwrap_or_default() {
                if notes.free_columns().contains(&column) {
                    notes.assign(column, purpose, NAMED);
                    roster.sheet.note_error_values(column, notes);
                    pairs.extend(named_people(roster, column, purpose, users, notes));
                }
            }
            pairs
        });
        Self { approvers, deputies }
    }

    /// Pairs of an approver and a person. A deputy approves for those who report to the manager.
    pub(super) fn pairs(self, forest: &Forest) -> Vec<(User, User)> {
        let deputies =
            self.deputies.into_iter().map(|(deputy, manager)| (manager, deputy)).into_group_map();
        let mut pairs = self.approvers;
        for person in 0..forest.top_down().len() {
            let of_the_manager = forest.manager(person).and_then(|manager| deputies.get(&manager));
            pairs.extend(of_the_manager.into_iter().flatten().map(|&deputy| (deputy, person)));
        }
        as_set(pairs.into_iter().filter(|(approver, person)| approver != person))
    }
}

fn named_people(
    roster: &Roster<'_>,
    column: usize,
    noun: &'static str,
    users: &Names,
    notes: &mut Notes<'_>,
) -> Vec<(User, User)> {
    let keys = identifying_columns(roster);
    let directories = keys.into_iter().map(|key| Directory::of(roster, key)).collect_vec();
    let fitting = |name: &str| match users.get(&name_in(users, name)) {
        Some(user) => vec![Some(user)],
        None => directories.iter().filter_map(|directory| directory.find(name)).unique().collect(),
    };
    let mut pairs = Vec::new();
    for &(person, row) in roster.rows.iter().filter(|(_, row)| !is_nobody(row.cell(column))) {
        let cell = row.cell(column);
        for name in if fitting(cell).is_empty() { items(cell) } else { vec![cell.into()] } {
            match fitting(&name)[..] {
                [Some(named)] => pairs.push((named, person)),
                [] => notes.unknown(row.line, (noun, &name), || {
                    crate::model::unknown(noun, &name, users.iter())
                }),
                _ => notes.doubt(
                    row.line,
                    format!(
                        "the {noun} {} could be either of two people: write the user's id",
                        quoted(&name)
                    ),
                ),
            }
        }
    }
    pairs
}
