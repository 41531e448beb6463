//! A large staff as small circles of users who are near each other in the organization.
//!
//! A plan within a circle is one of the whole, and finding it takes no time for the others.

use itertools::Itertools;

use crate::kernel::components::Subproblem;
use crate::model::{Links, Lists, Problem, User, as_set};

/// The users of a circle, not counting their managers.
pub(super) const SIZE: usize = 512;

/// On average, for a relation to count as sparse.
const MOST_PARTNERS: usize = 16;

/// Each user is in one circle or more. All have the `guests` too, and every step.
pub(super) fn circles<'a>(
    problem: &'a Problem,
    guests: &'a [User],
) -> impl Iterator<Item = Subproblem> {
    let forest = problem.relations.iter().find_map(|relation| match &relation.links {
        Links::Seniority(forest) => Some(forest),
        _ => None,
    });
    let finest =
        problem.used_levels().into_iter().max_by_key(|&level| problem.levels[level].units());
    // A relation such as "is the manager of" has few left partners for each user. They join the circle.
    let pairs = problem.relations.iter().flat_map(|relation| match &relation.links {
        Links::Pairs(pairs) if pairs.len() <= MOST_PARTNERS * problem.users() => &pairs[..],
        _ => &[],
    });
    let partners = Lists::grouped(problem.users(), pairs.map(|&(left, right)| (right, left)));
    let place =
        |&user: &User| (finest.map(|_| problem.unit(finest, user)), partners.iter(user).max());
    let order = match forest {
        Some(forest) => forest.top_down().to_vec(),
        None => (0..problem.users()).sorted_by_key(place).collect(),
    };
    let capacities = problem.capacities_by_user();
    let others = problem
        .constraints
        .iter()
        .filter(|constraint| constraint.capped_user().is_none())
        .collect_vec();
    (0..order.len()).step_by(SIZE).map(move |start| {
        let managers = std::iter::successors(Some(order[start]), |&user| forest?.manager(user));
        let members = order[start..].iter().take(SIZE).chain(guests).copied();
        let steps = (0..problem.steps).collect_vec();
        let near = as_set(members.clone().flat_map(|user| partners.iter(user)));
        let further = as_set(near.iter().flat_map(|&user| partners.iter(user)));
        let related = [near, further].into_iter().flat_map(|users| users.into_iter().take(SIZE));
        let users = as_set(members.chain(managers.take(SIZE)).chain(related));
        let member_capacities = users
            .iter()
            .flat_map(|&user| capacities.iter(user))
            .map(|index| &problem.constraints[index]);
        let constraints = others.iter().copied().chain(member_capacities).cloned().collect();
        Subproblem { problem: problem.restricted(&steps, &users, constraints), steps, users }
    })
}
