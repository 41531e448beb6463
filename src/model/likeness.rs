//! Which users the constraints cannot tell apart.

use rustc_hash::FxHashMap;

use super::{Kind, Level, Problem, User};

impl Problem {
    /// Groups the users who are alike in every unit, team, relation and capacity that a constraint
    /// mentions. Swapping two of them throughout a plan breaks no constraint. Rights are ignored.
    pub(crate) fn likeness(&self) -> Level {
        self.likeness_on(&self.used_levels())
    }

    /// As [`likeness`](Self::likeness), as if there were no levels but these.
    pub(crate) fn likeness_on(&self, levels: &[usize]) -> Level {
        let mut classes = vec![0; self.users()];
        /// The last set that has split a class, and the class to which its members in that set moved.
        #[derive(Default)]
        struct Split {
            by_set: usize,
            new_class: usize,
        }
        let (mut splits, mut sets) = (vec![Split::default()], 0);
        let mut set_apart = |users: &[User]| {
            sets += 1;
            for &user in users {
                let old: usize = classes[user];
                if splits[old].by_set != sets {
                    splits[old] = Split { by_set: sets, new_class: splits.len() };
                    splits.push(Split::default());
                }
                classes[user] = splits[old].new_class;
            }
        };
        for &level in levels {
            for unit in &self.levels[level].members() {
                set_apart(unit);
            }
        }
        let mut capacities: FxHashMap<_, Vec<User>> = FxHashMap::default();
        let mut relation_seen = vec![false; self.relations.len()];
        let mut is_related = vec![false; self.users()];
        for constraint in &self.constraints {
            for set in constraint.kind.user_sets() {
                set_apart(set);
            }
            match constraint.kind {
                Kind::Capacity { user, limit } => {
                    capacities.entry((limit, &constraint.weights)).or_default().push(user)
                }
                Kind::Related(relation) => {
                    if !std::mem::replace(&mut relation_seen[relation], true) {
                        for (left, right) in self.relations[relation].generators() {
                            (is_related[left], is_related[right]) = (true, true);
                        }
                    }
                }
                Kind::Separation
                | Kind::Binding
                | Kind::Same
                | Kind::Different
                | Kind::Counting { .. }
                | Kind::AtMost(_)
                | Kind::AtLeast(_)
                | Kind::OneTeam(_)
                | Kind::SuperUser { .. }
                | Kind::Dependent { .. } => {}
            }
        }
        for users in capacities.into_values() {
            set_apart(&super::as_set(users));
        }
        let key = |user: User| if is_related[user] { splits.len() + user } else { classes[user] };
        Level::from_numbers("alike", splits.len() + self.users(), (0..self.users()).map(key))
    }

    /// As [`interchangeable`](Self::interchangeable), but two users who have the same partners in each
    /// relation are alike too. Colleagues under one manager mostly are.
    pub(crate) fn twins(&self) -> Level {
        let (related, others): (Vec<_>, Vec<_>) =
            self.constraints.iter().cloned().partition(|rule| rule.kind.relation().is_some());
        let classes = self.with(self.rights.clone(), others).interchangeable();
        // By user: each relation, the user's side in it, and the partner.
        let mut partners = vec![Vec::new(); self.users()];
        for relation in super::as_set(related.iter().filter_map(|rule| rule.kind.relation())) {
            for (left, right) in self.relations[relation].generators() {
                partners[left].push((relation, 0, right));
                partners[right].push((relation, 1, left));
            }
        }
        Level::from_keys(
            "twins",
            partners.into_iter().enumerate().map(|(user, partners)| (classes.unit(user), partners)),
        )
    }

    /// Groups the users who are alike and have the same rights: swapping two keeps a plan valid.
    pub(crate) fn interchangeable(&self) -> Level {
        let (alike, rights) = (self.likeness(), self.rights.level());
        Level::from_keys(
            "interchangeable",
            (0..self.users()).map(|user| (alike.unit(user), rights.unit(user))),
        )
    }
}
