//! Who has which role.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::ldap::{common_name, common_names};
use crate::io::rows::Row;
use crate::io::table::spaced;
use crate::model::{BearsOn, LIKELY_SLIP, Role, as_set, nearest, quoted, unknown};
use crate::policy::sheet::Sheet;
use crate::policy::sheet::headings::{MAYBE_ROLE, ROLE};
use crate::policy::sheet::hints::{Hints, NAMED};
use crate::policy::sheet::marks::{Marks, Meaning, is_mark};
use crate::policy::sheet::notes::Notes;
use crate::policy::sheet::topic::Topic;
use crate::policy::sheet::values::{LINE_ENDS, Words, is_nobody};

/// The instance's roles by name.
struct Defined<'a> {
    positions: FxHashMap<&'a str, usize>,
}

/// How certain it is that a column holds roles.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Certainty {
    /// A name that is nearly a role's is then a mismatch.
    Sure,
    Guessed,
}

impl Defined<'_> {
    /// A name as directories write it may be an LDAP name, a group's path, or in a JSON list.
    fn find(&self, name: &str) -> Vec<Result<usize, String>> {
        let get = |name: &str| self.positions.get(name).copied();
        let name = spaced(name);
        let bare = name.trim_matches(['[', ']', '{', '}', '"', '\'', ' ']);
        if let Some(path) = bare.strip_prefix('/') {
            // A member of a subgroup has what the groups above it have.
            let ends = path.match_indices('/').map(|(end, _)| end).chain([path.len()]);
            let groups = ends.filter_map(|end| get(&path[..end]).or_else(|| get(&bare[..=end])));
            let groups = groups.map(Ok).collect_vec();
            return if groups.is_empty() { vec![Err(path.into())] } else { groups };
        }
        match get(&name).or_else(|| get(bare)) {
            Some(role) => vec![Ok(role)],
            None if common_name(bare).is_none() => vec![Err(bare.into())],
            None => common_names(bare).into_iter().map(|name| get(&name).ok_or(name)).collect(),
        }
    }

    /// The roles in a cell, and the names that are no role's.
    fn in_cell(&self, cell: &str) -> Vec<Result<usize, String>> {
        if let Some(&role) = self.positions.get(cell).or_else(|| self.positions.get(&*spaced(cell)))
        {
            return vec![Ok(role)];
        }
        let has_ldap_names = common_name(cell.trim_start_matches(['[', '{', '"', '\''])).is_some();
        let splits = |character| {
            matches!(character, ';' | '|')
                || LINE_ENDS.contains(&character)
                || character == ',' && !has_ldap_names
        };
        let names = cell.split(splits).flat_map(|name| name.split("##"));
        let found = names.flat_map(|name| self.find(name));
        found.filter(|found| !found.as_ref().is_err_and(|name| is_nobody(name))).collect()
    }
}

/// Pairs of a row's position and a role.
pub(super) type Memberships = Vec<(usize, usize)>;

struct RoleReader<'a> {
    sheet: &'a Sheet<'a>,
    roles: &'a [Role],
    defined: Defined<'a>,
}

impl RoleReader<'_> {
    /// The memberships in a column, and the other names in it with their first lines.
    fn column(&self, column: usize) -> (Memberships, Vec<(usize, String)>) {
        let mut memberships = Vec::new();
        let mut undefined = Vec::new();
        let mut seen = FxHashMap::default();
        for (index, row) in self.sheet.rows.iter().enumerate() {
            let roles: &Vec<usize> = seen.entry(row.cell(column)).or_insert_with_key(|cell| {
                let (roles, others): (Vec<_>, Vec<_>) =
                    self.defined.in_cell(cell).into_iter().partition_result();
                undefined.extend(others.into_iter().map(|name| (row.line, name)));
                roles
            });
            memberships.extend(roles.iter().map(|&role| (index, role)));
        }
        (as_set(memberships), undefined)
    }

    fn note_undefined(
        &self,
        undefined: &[(usize, String)],
        certainty: Certainty,
        notes: &mut Notes<'_>,
    ) {
        let is_sure = certainty == Certainty::Sure;
        let names = || self.roles.iter().map(|role| role.name.as_str());
        for (line, name) in undefined.iter().unique_by(|(_, name)| name) {
            let is_slip =
                nearest(name, names()).is_some_and(|(_, likeness)| likeness >= LIKELY_SLIP);
            if is_slip && is_sure {
                notes.mismatch(*line, unknown("role", name, names()));
            } else if is_slip || is_sure {
                notes.warn(
                    *line,
                    format!("the instance does not define the role {name:?}, so it grants nothing"),
                );
            }
        }
    }

    /// Columns that are headed by a role, and tick its members.
    fn ticked(&self, notes: &mut Notes<'_>) -> Memberships {
        let Self { sheet, .. } = self;
        let role_of = |column| Some((column, *self.defined.positions.get(sheet.heading(column))?));
        let mut grid = notes.free_columns().into_iter().filter_map(role_of).collect_vec();
        grid.retain(|&(column, _)| {
            sheet.values(column).next().is_some() && sheet.cells(column).all(is_mark)
        });
        let cells = sheet
            .rows
            .iter()
            .flat_map(|row| grid.iter().map(|&(column, _)| (row.line, row.cell(column))));
        let marks = Marks::read(cells, Meaning::Granted, sheet.hints);
        marks.note("gives the role", notes);
        let mut memberships = Vec::new();
        for (column, role) in grid {
            notes.assign(column, "role", "it is headed by a role, and holds marks");
            let ticked = sheet.cells(column).positions(|cell| marks.says(cell) == Some(true));
            memberships.extend(ticked.map(|index| (index, role)));
        }
        memberships
    }

    /// Beside a table of roles, a job title that happens to be a role's name must not give that role.
    fn pass_over_titles(&self, role_table: &str, notes: &mut Notes<'_>) {
        let Self { sheet, .. } = self;
        let names_a_role = |cell| self.defined.in_cell(cell).iter().any(Result::is_ok);
        let free = notes.free_columns();
        for column in MAYBE_ROLE.columns(&sheet.header) {
            if free.contains(&column) && sheet.values(column).unique().any(names_a_role) {
                let cause = format!(
                    "the column {} names roles, but gives none, since {role_table} has those. If it should, give {}, or else {}",
                    quoted(sheet.heading(column)),
                    sheet.option("role", column),
                    sheet.option("ignore", column)
                );
                notes.assume(sheet.header.line, BearsOn::Unsat, cause);
            }
        }
    }

    /// Where no heading says *role*: the column whose values are the instance's roles.
    fn by_values(&self, notes: &mut Notes<'_>) -> Memberships {
        /// A department may share its name with a role, and so may a role that was only asked for.
        const BY_CHANCE: Words = Words(
            "department dept division team unit site office location previous prior requested name",
        );
        const LOOKED_AT: usize = 5000;
        let Self { sheet, .. } = self;
        let has_members = self.roles.iter().any(|role| !role.users.is_empty());
        let is_likely = |column: usize| MAYBE_ROLE.has(sheet.heading(column));
        let may_hold_roles = |&column: &usize| {
            let topic = Topic::of(sheet.heading(column));
            let names_a_role = |cell| self.defined.in_cell(cell).iter().any(Result::is_ok);
            let is_unlikely = topic.is_someone_else() || has_members && topic.has(BY_CHANCE);
            is_likely(column)
                || !is_unlikely && sheet.values(column).unique().take(LOOKED_AT).any(names_a_role)
        };
        let columns = notes.free_columns().into_iter().filter(may_hold_roles);
        let mut found = columns.map(|column| (column, self.column(column))).collect_vec();
        found.retain(|(_, (memberships, _))| !memberships.is_empty());
        if found.iter().any(|&(column, _)| is_likely(column)) {
            found.retain(|&(column, _)| {
                is_likely(column) || !Topic::of(sheet.heading(column)).has(BY_CHANCE)
            });
        }
        found.sort_by_key(|(column, (memberships, _))| {
            (!is_likely(*column), usize::MAX - memberships.len())
        });
        let Some((column, (memberships, undefined))) = found.first() else { return Vec::new() };
        let line = sheet.header.line;
        let heading = quoted(sheet.heading(*column));
        let adds_more = |(_, (others, _)): &&(usize, (Memberships, _))| {
            others.iter().any(|pair| memberships.binary_search(pair).is_err())
        };
        let is_certain =
            is_likely(*column) || !has_members && !Topic::of(sheet.heading(*column)).has(BY_CHANCE);
        if let Some(&(other, _)) =
            found.iter().find(adds_more).or(found.first().filter(|_| !is_certain))
        {
            let cause = format!(
                "{} names roles of the instance, and may or may not give them. Name each column that does, as in {}, or give --column role= for none",
                quoted(sheet.heading(other)),
                sheet.option("role", other)
            );
            notes.doubt(line, cause);
        }
        notes.assign(*column, "role", "it names the instance's roles");
        notes.assume(
            line,
            BearsOn::Sat,
            format!(
                "the column {heading} is taken for the role, since it names the instance's roles. Confirm that with {}",
                sheet.option("role", *column)
            ),
        );
        self.note_undefined(undefined, Certainty::Guessed, notes);
        memberships.clone()
    }
}

/// Accepts a row that has a role, perhaps with its period, and nothing about a person.
pub(super) fn only_gives_roles<'a>(
    header: &Row,
    hints: &Hints,
    known_roles: &'a [String],
) -> impl Fn(&Row) -> bool + use<'a> {
    let topics = header.cells().map(Topic::of).collect_vec();
    let holds_roles = |&column: &usize| {
        hints.names(header, "role", column)
            || ROLE.has(header.cell(column))
            || topics[column].has(Words("role roles group groups"))
    };
    let role_columns = (0..header.len()).filter(holds_roles).collect_vec();
    let periods = topics.iter().positions(Topic::may_be_of_one_role).collect_vec();
    move |row| {
        let is_a_role = |&(column, cell): &(usize, &str)| {
            role_columns.contains(&column) || known_roles.iter().any(|role| role == cell)
        };
        row.filled().any(|cell| is_a_role(&cell))
            && row.filled().all(|cell @ (column, _)| is_a_role(&cell) || periods.contains(&column))
    }
}

/// The columns that hold roles by their headings, or by a hint.
pub(super) fn headed_columns(sheet: &Sheet<'_>, notes: &Notes<'_>) -> Vec<usize> {
    sheet.hints.columns(&sheet.header, "role").unwrap_or_else(|| {
        let free = notes.free_columns();
        let numbered =
            free.iter().copied().filter(|&column| Topic::of(sheet.heading(column)).is_role());
        let listed = ROLE.columns(&sheet.header).into_iter().filter(|column| free.contains(column));
        listed.chain(numbered).unique().collect()
    })
}

/// `role_table` names a staff file that has [`headed_columns`].
pub(super) fn read(
    sheet: &Sheet<'_>,
    roles: &[Role],
    role_table: Option<&str>,
    notes: &mut Notes<'_>,
) -> Memberships {
    let defined =
        Defined { positions: roles.iter().map(|role| role.name.as_str()).zip(0..).collect() };
    let reader = RoleReader { sheet, roles, defined };
    let named = sheet.hints.columns(&sheet.header, "role");
    let columns = headed_columns(sheet, notes);
    let mut memberships = Vec::new();
    for (index, &column) in columns.iter().enumerate() {
        notes.assign(column, "role", if named.is_some() { NAMED } else { "by its heading" });
        let (found, undefined) = reader.column(column);
        // Beside the first, a column may be the same roles by another kind of name.
        let is_sure = !roles.is_empty() && (index == 0 || named.is_some());
        let certainty = if is_sure { Certainty::Sure } else { Certainty::Guessed };
        reader.note_undefined(&undefined, certainty, notes);
        memberships.extend(found);
    }
    if named.is_none() && !roles.is_empty() && memberships.is_empty() {
        memberships = reader.ticked(notes);
        if memberships.is_empty() {
            match role_table.filter(|_| columns.is_empty()) {
                Some(table) => reader.pass_over_titles(table, notes),
                None => memberships = reader.by_values(notes),
            }
        }
    }
    for column in notes.columns_for("role") {
        // Among the marks under a role's name, an error value is a doubt already.
        if !roles.is_empty() && !reader.defined.positions.contains_key(sheet.heading(column)) {
            sheet.note_error_values(column, notes);
        }
    }
    memberships
}
