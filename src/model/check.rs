//! The plan checker. It follows the definitions literally, and no kernel rule or engine other
//! than `brute` calls it, so that a fault of theirs cannot hide in shared code.

use std::fmt;

use itertools::{Itertools, iproduct};

use super::{Constraint, Instance, Kind, Plan, Problem, User, Weight, shown};

/// Whether a constraint holds under a plan that gives every step a user.
pub(crate) fn holds(problem: &Problem, constraint: &Constraint, plan: &[User]) -> bool {
    let Constraint { steps, right, .. } = constraint;
    let unit = |step: &usize| problem.unit(constraint.level, plan[*step]);
    let distinct = || steps.iter().map(unit).sorted_unstable().dedup().count();
    let all_within =
        |users: &[User]| steps.iter().all(|&step| users.binary_search(&plan[step]).is_ok());
    match &constraint.kind {
        Kind::Separation => distinct() == steps.len(),
        Kind::Binding => steps.iter().map(unit).all_equal(),
        Kind::Same => iproduct!(steps, right).any(|(s, t)| unit(s) == unit(t)),
        Kind::Different => iproduct!(steps, right).any(|(s, t)| unit(s) != unit(t)),
        Kind::Counting { min, max } => {
            let loads: Vec<_> = steps
                .iter()
                .map(|step| (unit(step), constraint.weight(*step)))
                .sorted_unstable()
                .collect();
            loads
                .chunk_by(|a, b| a.0 == b.0)
                .all(|load| (*min..=*max).contains(&load.iter().map(|part| part.1).sum()))
        }
        Kind::AtMost(limit) => distinct() <= *limit,
        Kind::AtLeast(limit) => distinct() >= *limit,
        Kind::Related(relation) => iproduct!(steps, right)
            .any(|(&s, &t)| problem.relations[*relation].holds(plan[s], plan[t])),
        Kind::OneTeam(teams) => teams.iter().any(|team| all_within(team)),
        Kind::SuperUser { limit, users } => distinct() > *limit || all_within(users),
        Kind::Dependent { if_users, then_users } => {
            !if_users.contains(&plan[steps[0]]) || then_users.contains(&plan[right[0]])
        }
        Kind::Capacity { user, limit } => {
            plan.iter()
                .positions(|other| other == user)
                .map(|step| constraint.weight(step))
                .sum::<Weight>()
                <= *limit
        }
    }
}

/// Stands for the user of a step that has none yet.
pub(crate) const NOBODY: User = User::MAX;

/// Whether a partial plan plainly breaks a constraint, whoever takes the other steps.
pub(crate) fn is_broken_so_far(problem: &Problem, constraint: &Constraint, plan: &[User]) -> bool {
    if constraint.steps.iter().chain(&constraint.right).all(|&step| plan[step] != NOBODY) {
        return !holds(problem, constraint, plan);
    }
    // Further steps cannot mend these, so the steps that have users can be judged alone.
    let kind = match constraint.kind {
        Kind::Separation | Kind::Binding | Kind::AtMost(_) | Kind::OneTeam(_) => {
            constraint.kind.clone()
        }
        Kind::Counting { max, .. } => Kind::Counting { min: 0, max },
        Kind::Same
        | Kind::Different
        | Kind::AtLeast(_)
        | Kind::Related(_)
        | Kind::SuperUser { .. }
        | Kind::Dependent { .. }
        | Kind::Capacity { .. } => return false,
    };
    let steps = constraint.steps.iter().copied().filter(|&step| plan[step] != NOBODY);
    !holds(
        problem,
        &Constraint {
            weights: constraint.weights.clone(),
            ..Constraint::new(kind, steps).at(constraint.level)
        },
        plan,
    )
}

pub(crate) fn is_valid(problem: &Problem, plan: &[User]) -> bool {
    plan.len() == problem.steps
        && plan
            .iter()
            .enumerate()
            .all(|(step, &user)| user < problem.users() && problem.rights.allows(user, step))
        && problem.constraints.iter().all(|constraint| holds(problem, constraint, plan))
}

/// One way in which a plan is not valid.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// The broken constraint's position in the instance, from 0. `None` if a step has no user,
    /// or one who may not perform it.
    pub constraint: Option<usize>,
    /// What is wrong, in the instance's own names.
    pub message: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Lists everything that is wrong with a plan. It is valid if the list is empty.
///
/// A constraint on a step that has no user is reported only if no user could mend it.
pub fn verify(instance: &Instance, plan: &Plan) -> Vec<Violation> {
    let problem = &instance.problem;
    let mut violations = Vec::new();
    let mut report = |constraint, message| violations.push(Violation { constraint, message });
    let mut users = vec![NOBODY; problem.steps];
    // By name, since the plan may have been made for another instance.
    for (step_name, user_name) in plan.iter() {
        match (instance.steps.find(&step_name), instance.users.find(&user_name)) {
            (Ok(step), Ok(user)) => {
                users[step] = user;
                if !problem.rights.allows(user, step) {
                    report(
                        None,
                        format!(
                            "{} is not authorized for {}",
                            shown(&user_name),
                            shown(&step_name)
                        ),
                    );
                }
            }
            (Err(message), _) | (_, Err(message)) => report(None, message),
        }
    }
    for step in users.iter().positions(|&user| user == NOBODY) {
        report(None, format!("{} has no user", instance.steps.phrase(&[step])));
    }
    for (position, constraint) in problem.constraints.iter().enumerate() {
        if is_broken_so_far(problem, constraint, &users) {
            let involved = match constraint.kind {
                Kind::Capacity { user, .. } => {
                    users.iter().positions(|&other| other == user).collect()
                }
                _ => constraint
                    .scope()
                    .into_iter()
                    .filter(|&step| users[step] != NOBODY)
                    .collect::<Vec<_>>(),
            };
            let pair = |&step: &usize| {
                format!(
                    "{}={}",
                    instance.steps.phrase(&[step]),
                    instance.users.phrase(&[users[step]])
                )
            };
            let found = involved.iter().take(20).map(pair).join(", ");
            report(
                Some(position),
                format!(
                    "{constraint} is broken: {}; the plan has {found}",
                    instance.describe(constraint)
                ),
            );
        }
    }
    violations
}
