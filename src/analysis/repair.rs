//! Turns a valid plan into another by a small change, which is far cheaper than a search.

use crate::model::{Kind, Problem, Step, User, check};

/// Which constraints a change can break.
pub(super) struct Repairer {
    by_step: Vec<Vec<usize>>,
    /// Capacities, ascending by user.
    by_user: Vec<(User, usize)>,
}

impl Repairer {
    pub(super) fn new(problem: &Problem) -> Self {
        let mut repairer = Self { by_step: vec![Vec::new(); problem.steps], by_user: Vec::new() };
        for (at, constraint) in problem.constraints.iter().enumerate() {
            constraint.scope().into_iter().for_each(|step| repairer.by_step[step].push(at));
            if let Kind::Capacity { user, .. } = constraint.kind {
                repairer.by_user.push((user, at));
            }
        }
        repairer.by_user.sort_unstable();
        repairer
    }

    /// Whether `new` is valid, given that `old` satisfies the constraints and has the rights for
    /// the steps that do not change.
    fn is_valid_change(&self, problem: &Problem, old: &[User], new: &[User]) -> bool {
        let changed = (0..new.len()).filter(|&step| old[step] != new[step]);
        let mut affected = changed.clone().flat_map(|step| self.affected(step, new[step]));
        changed.clone().all(|step| problem.rights.allows(new[step], step))
            && affected.all(|at| check::holds(problem, &problem.constraints[at], new))
    }

    /// The positions of the constraints that giving a step to a user can break.
    pub(super) fn affected(&self, step: Step, user: User) -> impl Iterator<Item = usize> {
        let from = self.by_user.partition_point(|entry| entry.0 < user);
        let capacities = self.by_user[from..]
            .iter()
            .take_while(move |entry| entry.0 == user)
            .map(|entry| entry.1);
        self.by_step[step].iter().copied().chain(capacities)
    }

    /// Whether a valid plan can be [adapted](Self::adapted). It is left as it was.
    pub(super) fn can_adapt(
        &self,
        problem: &Problem,
        plan: &mut [User],
        step: Step,
        user: User,
    ) -> bool {
        let old = std::mem::replace(&mut plan[step], user);
        let can_take_over = problem.rights.allows(user, step)
            && self
                .affected(step, user)
                .all(|at| check::holds(problem, &problem.constraints[at], plan));
        plan[step] = old;
        can_take_over || self.adapted(problem, plan, step, user).is_some()
    }

    /// The plan with one step given to another user, if that is valid.
    pub(super) fn reassigned(
        &self,
        problem: &Problem,
        plan: &[User],
        step: Step,
        user: User,
    ) -> Option<Vec<User>> {
        let mut new = plan.to_vec();
        new[step] = user;
        self.is_valid_change(problem, plan, &new).then_some(new)
    }

    /// A valid plan near `plan` in which `user` performs `step`: the user swaps all steps with the
    /// step's present user, or takes just this one.
    pub(super) fn adapted(
        &self,
        problem: &Problem,
        plan: &[User],
        step: Step,
        user: User,
    ) -> Option<Vec<User>> {
        let swap = |&other: &User| match other {
            _ if other == plan[step] => user,
            _ if other == user => plan[step],
            _ => other,
        };
        let swapped: Vec<User> = plan.iter().map(swap).collect();
        if self.is_valid_change(problem, plan, &swapped) {
            Some(swapped)
        } else {
            self.reassigned(problem, plan, step, user)
        }
    }
}
