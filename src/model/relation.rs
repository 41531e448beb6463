//! Binary relations on users.

use std::iter::successors;

use itertools::iproduct;

use super::{Forest, User, as_set};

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
    let rest = &pairs[pairs.partition_point(|&(first, _)| first < left)..];
    &rest[..rest.partition_point(|&(first, _)| first == left)]
}

impl Relation {
    pub(crate) fn holds(&self, left: User, right: User) -> bool {
        match &self.links {
            Links::Pairs(pairs) => pairs.binary_search(&(left, right)).is_ok(),
            Links::Seniority(forest) => forest.is_above(left, right),
            Links::Listing(_) => left <= right,
        }
    }

    /// Whether it holds for some left and some right user. Both ascend.
    pub(crate) fn holds_for_any(&self, left: &[User], right: &[User]) -> bool {
        match &self.links {
            _ if left.len().min(right.len()) <= 2 => {
                iproduct!(left, right).any(|(&first, &second)| self.holds(first, second))
            }
            Links::Pairs(pairs) => left
                .iter()
                .flat_map(|&user| partners(pairs, user))
                .any(|(_, partner)| right.binary_search(partner).is_ok()),
            Links::Seniority(forest) => forest.any_is_above(left, right),
            Links::Listing(_) => left.first() <= right.last(),
        }
    }

    /// Those of the left users who are related to some right one, and the other way round. All lists
    /// ascend.
    pub(crate) fn with_partners(&self, left: &[User], right: &[User]) -> [Vec<User>; 2] {
        match &self.links {
            Links::Pairs(pairs) => {
                let mut firsts = Vec::new();
                let mut is_reached = vec![false; right.len()];
                let mut unreached = right.len();
                for &user in left {
                    let user_pairs = partners(pairs, user).iter();
                    let mut positions = user_pairs
                        .filter_map(|(_, partner)| right.binary_search(partner).ok())
                        .peekable();
                    firsts.extend(positions.peek().map(|_| user));
                    // In a dense relation, the first few users reach all the others.
                    while unreached > 0
                        && let Some(position) = positions.next()
                    {
                        unreached -=
                            usize::from(!std::mem::replace(&mut is_reached[position], true));
                    }
                }
                let seconds = right.iter().zip(is_reached).filter(|&(_, is_reached)| is_reached);
                [firsts, seconds.map(|(&user, _)| user).collect()]
            }
            Links::Seniority(forest) => forest.above_and_below(left, right),
            Links::Listing(_) => [
                left.iter().copied().filter(|user| Some(user) <= right.last()).collect(),
                right
                    .iter()
                    .copied()
                    .filter(|user| left.first().is_some_and(|first| first <= user))
                    .collect(),
            ],
        }
    }

    /// How many pairs it holds in memory. A tree or a listing holds none.
    pub(crate) fn stored_pairs(&self) -> usize {
        match &self.links {
            Links::Pairs(pairs) => pairs.len(),
            Links::Seniority(_) | Links::Listing(_) => 0,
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

    /// All its pairs, ascending. For a deep tree or a listing, their number is quadratic.
    pub(crate) fn pairs(&self) -> Vec<(User, User)> {
        match &self.links {
            Links::Pairs(pairs) => pairs.clone(),
            Links::Seniority(forest) => {
                let above =
                    |user: User| successors(forest.manager(user), |&boss| forest.manager(boss));
                let users = 0..forest.top_down().len();
                as_set(users.flat_map(|user| above(user).map(move |senior| (senior, user))))
            }
            Links::Listing(users) => (0..*users)
                .flat_map(|left| (left..*users).map(move |right| (left, right)))
                .collect(),
        }
    }

    /// With further pairs, it is no longer known to be an order.
    pub(crate) fn add_pairs(&mut self, more: &[(User, User)]) {
        if !more.is_empty() {
            self.links = Links::Pairs(as_set(self.pairs().into_iter().chain(more.iter().copied())));
        }
    }

    /// The relation among `users`, which ascend, renumbered by their positions.
    pub(crate) fn restricted(&self, users: &[User]) -> Self {
        let position = |user| users.binary_search(user).ok();
        let links = match &self.links {
            Links::Pairs(pairs) if 16 * users.len() < pairs.len() => Links::Pairs(
                (0..users.len())
                    .flat_map(|index| {
                        partners(pairs, users[index])
                            .iter()
                            .filter_map(move |(_, partner)| Some((index, position(partner)?)))
                    })
                    .collect(),
            ),
            Links::Pairs(pairs) => Links::Pairs(
                pairs
                    .iter()
                    .filter_map(|(first, second)| position(first).zip(position(second)))
                    .collect(),
            ),
            Links::Seniority(forest) => Links::Seniority(forest.restricted(users)),
            Links::Listing(_) => Links::Listing(users.len()),
        };
        Self { name: self.name.clone(), links }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::harness::generate::Random;

    #[test]
    fn the_shortcuts_agree_with_going_through_all_pairs() {
        const USERS: usize = 30;
        for seed in 0..1000 {
            let random = &mut Random::new(seed);
            let pairs = as_set((0..100).map(|_| (random.below(USERS), random.below(USERS))));
            let managers = (0..USERS).map(|user| (user > 3).then(|| random.below(user))).collect();
            let forest = Forest::new(managers).unwrap();
            for links in [Links::Pairs(pairs), Links::Seniority(forest), Links::Listing(USERS)] {
                let relation = Relation { name: String::new(), links };
                let [left, right] = [(); 2].map(|()| as_set(random.some(USERS, 1, 5)));
                let expected =
                    iproduct!(&left, &right).any(|(&first, &second)| relation.holds(first, second));
                assert_eq!(relation.holds_for_any(&left, &right), expected, "seed {seed}");
                let pairs = iproduct!(left.iter().copied(), right.iter().copied());
                let (firsts, seconds): (Vec<User>, Vec<User>) =
                    pairs.filter(|&(first, second)| relation.holds(first, second)).unzip();
                let expected = [firsts, seconds].map(as_set);
                assert_eq!(relation.with_partners(&left, &right), expected, "seed {seed}");
                let all = iproduct!(0..USERS, 0..USERS)
                    .filter(|&(first, second)| relation.holds(first, second));
                assert_eq!(relation.pairs(), all.collect::<Vec<_>>(), "seed {seed}");
                let among = relation.restricted(&left);
                for (first, second) in iproduct!(0..left.len(), 0..left.len()) {
                    assert_eq!(
                        among.holds(first, second),
                        relation.holds(left[first], left[second]),
                        "seed {seed}"
                    );
                }
            }
        }
    }
}
