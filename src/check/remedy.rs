//! Changes after which a goal can be finished: grants, or further approvers.

use std::iter::successors;

use itertools::{Either, Itertools};

use crate::error::Result;
use crate::model::{Forest, Kind, Step, User, Workflow, as_set};
use crate::optimize::fewest::some_that_are_enough;
use crate::optimize::mending::Mender;
use crate::solve::Solver;
use crate::solve::trial::{Right, Trial};

#[derive(Clone, Default)]
pub(super) struct Remedy {
    pub(super) grants: Vec<Right>,
    /// Pairs of an approver and a person.
    pub(super) approvers: Vec<(User, User)>,
}

#[derive(Clone, Copy)]
enum Change {
    Grant(Right),
    Approver(User, User),
}

impl Remedy {
    fn of(changes: &[Change]) -> Self {
        let (grants, approvers) = changes.iter().partition_map(|&change| match change {
            Change::Grant(right) => Either::Left(right),
            Change::Approver(approver, person) => Either::Right((approver, person)),
        });
        Self { grants, approvers }
    }

    pub(super) fn applied_to(&self, trial: &Trial) -> Trial {
        trial.granting(&self.grants).with_approvers(&self.approvers)
    }
}

/// The written steps that a rule gives to a manager or a senior, and those of their subordinates.
pub(super) fn steps_by_the_tree(written: &Workflow) -> [Vec<Step>; 2] {
    let is_of_the_tree = |kind: &Kind| {
        kind.relation().is_some_and(|relation| {
            written.organization.is_of_the_tree(&written.problem.relations[relation].name)
        })
    };
    let rules = written.problem.constraints.iter().filter(|rule| is_of_the_tree(&rule.kind));
    [
        as_set(rules.clone().flat_map(|rule| &rule.steps).copied()),
        as_set(rules.flat_map(|rule| &rule.right).copied()),
    ]
}

/// A user and all above, from the user up.
fn line(forest: &Forest, user: User) -> impl Iterator<Item = User> + Clone {
    successors(Some(user), |&user| forest.manager(user))
}

pub(super) struct Remedies<'a> {
    pub(super) mender: Mender<'a>,
    pub(super) policy: &'a Trial,
    pub(super) written: &'a Workflow,
}

impl Remedies<'_> {
    /// The pairs that might help a case, the likeliest first: managers who hold an approving step and are
    /// near in the tree, for the requester and then for those above.
    fn approver_pairs(&self, case: &Trial) -> Vec<Change> {
        const MOST_PERSONS: usize = 6;
        let Some(forest) = self.written.organization.management.as_ref().map(|tree| &tree.forest)
        else {
            return Vec::new();
        };
        let [approving, approved] = steps_by_the_tree(self.written);
        let requesters = case.requesters();
        let mut persons = requesters.iter().flat_map(|&user| line(forest, user)).collect_vec();
        persons.extend(approved.iter().flat_map(|&step| case.holders(step)));
        let holders = as_set(approving.iter().flat_map(|&step| self.policy.holders(step)));
        let users = 0..case.problem().users();
        let managers = as_set(users.clone().filter_map(|user| forest.manager(user)));
        let away = &case.one_plan.organization.availability.away;
        let mut pairs = Vec::new();
        for (turn, person) in persons
            .into_iter()
            .unique()
            .take(if approving.is_empty() { 0 } else { MOST_PERSONS })
            .enumerate()
        {
            let above = line(forest, person).collect_vec();
            for user in
                users.clone().filter(|user| *user != person && away.binary_search(user).is_err())
            {
                let meeting = line(forest, user).enumerate().find_map(|(down, senior)| {
                    Some(down + above.iter().position(|&other| other == senior)?)
                });
                let rank = (
                    holders.binary_search(&user).is_err(),
                    turn,
                    forest.is_above(person, user),
                    managers.binary_search(&user).is_err(),
                    meeting.unwrap_or(usize::MAX),
                );
                pairs.push((rank, user, person));
            }
        }
        pairs
            .into_iter()
            .sorted_unstable()
            .map(|(_, user, person)| Change::Approver(user, person))
            .collect()
    }

    fn with_approvers(
        &self,
        case: &Trial,
        grants: impl FnOnce() -> Vec<Right>,
        solver: &mut Solver<'_>,
    ) -> Result<Option<Remedy>> {
        let is_enough = |changes: &[Change], solver: &mut Solver<'_>| {
            Remedy::of(changes).applied_to(case).can_finish(solver)
        };
        let mut changes = self.approver_pairs(case);
        if changes.is_empty() {
            return Ok(None);
        }
        // Ranking the grants takes long, and mostly the first approver is enough.
        if is_enough(&changes[..1], solver)? {
            return Ok(Some(Remedy::of(&changes[..1])));
        }
        changes.extend(grants().into_iter().map(Change::Grant));
        Ok(some_that_are_enough(&changes, solver, is_enough)?.map(|changes| Remedy::of(&changes)))
    }

    /// For a case that has at most one requester. Whatever gives nobody both sides of a separation comes
    /// first, and then grants come before approvers.
    fn for_one_case(&self, case: &Trial, solver: &mut Solver<'_>) -> Result<Option<Remedy>> {
        let mender = &self.mender;
        let by_grants = |grants| Remedy { grants, approvers: Vec::new() };
        let grants = mender.enough(case, solver)?.map(|found| found.best);
        if let Some(grants) = &grants {
            if mender.clash(grants).is_none() {
                return Ok(Some(by_grants(grants.clone())));
            } else if let Some(harmless) = mender.without_a_clash(case, grants, solver)? {
                return Ok(Some(by_grants(harmless)));
            }
        }
        match (self.with_approvers(case, || mender.harmless(), solver)?, grants) {
            (Some(remedy), _) if mender.clash(&remedy.grants).is_none() => Ok(Some(remedy)),
            (_, Some(grants)) => Ok(Some(by_grants(grants))),
            (Some(remedy), None) => Ok(Some(remedy)),
            (None, None) => self.with_approvers(case, || mender.ranked().to_vec(), solver),
        }
    }

    /// A remedy for the first of some stuck requesters, or for a goal without a requester's step. Its
    /// approver is named for those of the others who are like the first, too.
    pub(super) fn for_the_first(
        &self,
        goal: &Trial,
        alike: &[User],
        solver: &mut Solver<'_>,
    ) -> Result<Option<Remedy>> {
        let first = &alike[..alike.len().min(1)];
        let Some(mut remedy) = self.for_one_case(&goal.only_for(first), solver)? else {
            return Ok(None);
        };
        for (approver, _) in
            remedy.approvers.clone().into_iter().filter(|(_, person)| first.contains(person))
        {
            let others = alike[1..].iter().filter(|&&other| other != approver);
            remedy.approvers.extend(others.map(|&other| (approver, other)));
        }
        Ok(Some(remedy))
    }

    /// A remedy after which none of some requesters is stuck, as they all are now.
    pub(super) fn for_all(
        &self,
        goal: &Trial,
        stuck: &[User],
        solver: &mut Solver<'_>,
    ) -> Result<Option<Remedy>> {
        let mut all = Remedy::default();
        let mut stuck = stuck.to_vec();
        loop {
            let mended = all.applied_to(goal);
            let manager =
                |user: User| self.written.organization.management.as_ref()?.forest.manager(user);
            let team = stuck
                .iter()
                .copied()
                .filter(|&user| manager(user) == manager(stuck[0]))
                .collect_vec();
            let Some(more) = self.for_the_first(&mended, &team, solver)? else { return Ok(None) };
            all.grants.extend(more.grants);
            all.approvers = as_set(all.approvers.into_iter().chain(more.approvers));
            let mended = all.applied_to(goal).only_for(&stuck);
            if mended.can_finish(solver)? {
                return Ok(Some(all));
            }
            stuck = mended.outlook(solver)?.stuck;
        }
    }
}
