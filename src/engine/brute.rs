//! Exhaustive search: the reference that everything else is tested against.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::{Engine, Incumbent, Optimize, Tally};
use crate::budget::Budget;
use crate::error::Result;
use crate::model::{Outcome, Price, Priced, Problem, User, check};

pub(crate) struct Brute;

impl Engine for Brute {
    fn accepts(&self, problem: &Problem) -> Result<()> {
        crate::budget::reserve_memory(8.0 * problem.rights.pairs() as f64, || {
            "each step's list of users".into()
        })
    }

    fn solve(&self, problem: &Problem, budget: &Budget, _: &mut Tally) -> Result<Outcome> {
        search(problem, budget, |_| ControlFlow::Break(()))
    }

    fn optimizing(&self) -> Option<&dyn Optimize> {
        Some(self)
    }
}

impl Optimize for Brute {
    /// Prices every allowed plan.
    fn optimize(
        &self,
        priced: &Priced,
        incumbent: &Arc<Incumbent>,
        budget: &Budget,
        _: &mut Tally,
    ) -> Result<()> {
        search(&priced.hard(), budget, |plan| {
            if let Some(cost) = priced.cost(plan).and_then(|cost| incumbent.aim.value(cost)) {
                incumbent.offer(cost, || plan.to_vec());
            }
            ControlFlow::Continue(())
        })?;
        incumbent.raise(Price::MAX);
        Ok(())
    }
}

/// Tries all authorized plans in order, and judges each constraint once its last step has a user.
/// Returns the valid plan at which `found` breaks off.
fn search(
    problem: &Problem,
    budget: &Budget,
    mut found: impl FnMut(&[User]) -> ControlFlow<()>,
) -> Result<Outcome> {
    let options: Vec<Vec<User>> = (0..problem.steps)
        .map(|step| budget.check().map(|()| problem.rights.users_of(step)))
        .collect::<Result<_>>()?;
    let mut due = vec![Vec::new(); problem.steps + 1];
    for constraint in &problem.constraints {
        due[problem.reach(constraint).last().map_or(0, |last| last + 1)].push(constraint);
    }
    let holds_so_far = |plan: &[User]| {
        due[plan.len()].iter().all(|constraint| check::holds(problem, constraint, plan))
    };
    let mut plan = Vec::new();
    // For the plan's steps and the next one: the users not yet tried.
    let mut untried: Vec<std::slice::Iter<'_, User>> = Vec::new();
    for node in 1_u64.. {
        if node % 256 == 0 {
            budget.spend(256, 10)?;
        }
        match (holds_so_far(&plan), options.get(plan.len())) {
            (true, Some(users)) => untried.push(users.iter()),
            (true, None) if found(&plan).is_break() => return Ok(Some(plan)),
            _ => {}
        }
        while untried.pop_if(|users| users.len() == 0).is_some() {}
        let Some(&user) = untried.last_mut().and_then(Iterator::next) else { break };
        plan.truncate(untried.len() - 1);
        plan.push(user);
    }
    Ok(None)
}

#[cfg(test)]
pub(crate) fn all_plans(problem: &Problem) -> Vec<Vec<User>> {
    let mut plans = Vec::new();
    search(problem, &Budget::new(None), |plan| {
        plans.push(plan.to_vec());
        ControlFlow::Continue(())
    })
    .unwrap();
    plans
}
