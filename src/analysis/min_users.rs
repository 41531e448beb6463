//! The fewest users in a valid plan.

use std::sync::Arc;

use crate::error::Result;
use crate::model::{Constraint, Instance, Kind, Plan, RIGHTS_LEVEL, Rights, as_set};
use crate::solve::{Options, Solver, checked_plan};

/// Whose rights [`min_users`] goes by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Staffing {
    /// The instance's own.
    #[default]
    Authorized,
    /// Everybody may do everything. If no constraint is about particular users, units or
    /// relations, users are added until there is one for each step.
    AnyUsers,
}

/// A valid plan that no other beats in the number of users.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct FewestUsers {
    /// The number of distinct users in the plan.
    pub users: usize,
    /// The plan.
    pub plan: Plan,
}

/// Finds the fewest users in a valid plan, or `None` if there is no plan.
pub fn min_users(
    instance: &Instance,
    staffing: Staffing,
    options: &Options,
) -> Result<Option<FewestUsers>> {
    let for_anybody = (staffing == Staffing::AnyUsers).then(|| with_any_users(instance));
    let instance = for_anybody.as_ref().unwrap_or(instance);
    let problem = &instance.problem;
    let mut solver = Solver::new(options);
    let Some(mut best) = solver.solve(problem)? else { return Ok(None) };
    let all_alike = problem.interchangeable().units() == 1;
    let count = |plan: &[usize]| as_set(plan).len();
    // Bisection that leans to the satisfiable side: refutations are the costly questions.
    let mut known_too_few = 0;
    while count(&best) > known_too_few + 1 {
        let limit = count(&best) - 1 - (count(&best) - known_too_few - 1) / 4;
        let mut smaller = problem.clone();
        // If it does not matter who they are, any `limit` users will do, and no counting is needed.
        if all_alike {
            smaller.rights.revoke_all(limit..problem.users());
        } else {
            smaller.constraints.push(Constraint::new(Kind::AtMost(limit), 0..problem.steps));
        }
        match solver.solve(&smaller)? {
            Some(plan) => best = plan,
            None => known_too_few = limit,
        }
    }
    Ok(Some(FewestUsers {
        users: count(&best),
        plan: checked_plan(instance, &best, "the search for few users")?,
    }))
}

fn with_any_users(instance: &Instance) -> Instance {
    let mut open = instance.clone();
    let problem = &mut open.problem;
    if problem
        .constraints
        .iter()
        .all(|constraint| constraint.kind.is_user_independent() && constraint.level.is_none())
    {
        let users = Arc::make_mut(&mut open.users);
        for number in 1.. {
            if users.len() >= problem.steps {
                break;
            }
            users.push(&format!("new-user-{number}"));
        }
    }
    problem.rights = Rights::everything(problem.steps, open.users.len());
    if let Some(at) = problem.levels.iter().position(|level| level.name == RIGHTS_LEVEL) {
        problem.levels[at] = problem.rights.level();
    }
    open
}
