//! Binary relations on users.

use super::{Forest, User};

#[derive(Clone, Debug)]
pub(crate) enum Links {
    /// Ascending, without repeats.
    Pairs(Vec<(User, User)>),
    /// "Is above": held as the tree, since its pairs can be quadratic in number.
    Seniority(Forest),
    /// "Is listed no later than", among so many users.
    Listing(usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Relation {
    pub(crate) name: String,
    pub(crate) links: Links,
}

/// The pairs that have this user on the left.
pub(crate) fn partners(pairs: &[(User, User)], left: User) -> &[(User, User)] {
    let rest = &pairs[pairs.partition_point(|pair| pair.0 < left)..];
    &rest[..rest.partition_point(|pair| pair.0 == left)]
}

impl Relation {
    pub(crate) fn holds(&self, left: User, right: User) -> bool {
        match &self.links {
            Links::Pairs(pairs) => pairs.binary_search(&(left, right)).is_ok(),
            Links::Seniority(forest) => forest.is_above(left, right),
            Links::Listing(_) => left <= right,
        }
    }

    /// The pairs that define the relation: all of them, or those of direct neighbours.
    pub(crate) fn generators(&self) -> Vec<(User, User)> {
        match &self.links {
            Links::Pairs(pairs) => pairs.clone(),
            Links::Seniority(forest) => (0..forest.top_down().len())
                .filter_map(|user| Some((forest.manager(user)?, user)))
                .collect(),
            Links::Listing(users) => (1..*users).map(|user| (user - 1, user)).collect(),
        }
    }

    /// The relation among `users`, which ascend, renumbered by their positions.
    pub(crate) fn restricted(&self, users: &[User]) -> Self {
        let position = |user| users.binary_search(user).ok();
        let links = match &self.links {
            Links::Pairs(pairs) if 16 * users.len() < pairs.len() => Links::Pairs(
                (0..users.len())
                    .flat_map(|at| {
                        partners(pairs, users[at])
                            .iter()
                            .filter_map(move |(_, b)| Some((at, position(b)?)))
                    })
                    .collect(),
            ),
            Links::Pairs(pairs) => Links::Pairs(
                pairs.iter().filter_map(|(a, b)| position(a).zip(position(b))).collect(),
            ),
            Links::Seniority(forest) => Links::Seniority(forest.restricted(users)),
            Links::Listing(_) => Links::Listing(users.len()),
        };
        Self { name: self.name.clone(), links }
    }
}
