//! Which users the constraints cannot tell apart.

use rustc_hash::FxHashMap;

use super::{Kind, Level, Problem, User};

impl Problem {
    /// Groups the users who are alike in every unit, team, relation and capacity that a constraint
    /// mentions. Swapping two of them throughout a plan breaks no constraint. Rights are ignored.
    pub(crate) fn likeness(&self) -> Level {
        let mut classes = vec![0; self.users()];
        let mut next_class = 0;
        let mut set_apart = |users: &[User]| {
            let mut moved = FxHashMap::default();
            for &user in users {
                classes[user] = *moved.entry(classes[user]).or_insert_with(|| {
                    next_class += 1;
                    next_class
                });
            }
        };
        for level in self.used_levels() {
            self.levels[level].members().iter().for_each(|unit| set_apart(unit));
        }
        let mut capacities: FxHashMap<_, Vec<User>> = FxHashMap::default();
        let mut relation_seen = vec![false; self.relations.len()];
        for constraint in &self.constraints {
            constraint.kind.user_sets().into_iter().for_each(|set| set_apart(set));
            match constraint.kind {
                Kind::Capacity { user, limit } => {
                    capacities.entry((limit, &constraint.weights)).or_default().push(user)
                }
                Kind::Related(relation)
                    if !std::mem::replace(&mut relation_seen[relation], true) =>
                {
                    for (left, right) in self.relations[relation].generators() {
                        set_apart(&[left]);
                        set_apart(&[right]);
                    }
                }
                _ => {}
            }
        }
        capacities.into_values().for_each(|users| set_apart(&super::as_set(users)));
        Level::from_keys("alike", classes)
    }

    /// Groups the users who are alike and have the same rights: swapping two keeps a plan valid.
    pub(crate) fn interchangeable(&self) -> Level {
        let (alike, rights) = (self.likeness(), self.rights_level());
        Level::from_keys(
            "interchangeable",
            (0..self.users()).map(|user| (alike.unit(user), rights.unit(user))),
        )
    }

    /// The built-in level of users with the same authorized steps.
    pub(crate) fn rights_level(&self) -> Level {
        let profiles = Level::from_keys(
            "",
            (0..self.rights.profiles()).map(|profile| self.rights.profile(profile)),
        );
        Level::from_keys(
            super::RIGHTS_LEVEL,
            (0..self.users()).map(|user| profiles.unit(self.rights.profile_of(user))),
        )
    }
}
