//! The plan of least cost, the best trades between staffing and penalty, and the cheapest repairs.
//!
//! Of the kernel's ideas only two are known to keep the least cost, and only those are used: parts
//! that nothing links are optimized apart, and spare interchangeable users are left out.

mod answer;
mod closeness;
pub(crate) mod fewest;
mod for_requesters;
mod found;
mod front;
mod grantees;
mod lazy;
pub(crate) mod mending;
mod priced_plan;
mod rules;
mod search;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use answer::{Grant, Optimum};
pub(crate) use found::Found;
pub use front::{Front, Trade, pareto_front};
pub use priced_plan::{PricedPlan, verify_priced};
pub(crate) use search::priced;

use crate::error::Result;
use crate::model::{Costs, Instance, OnePlan, Penalty, Workflow};
use crate::solve::{Options, Solver, ask_about_one_plan};

/// Finds a plan of least cost, by the instance's prices and penalties.
///
/// At the time limit it gives the best plan so far, and a lower bound. The checker has worked out
/// the plan's cost from the definition. The call fails if the chosen engine does not optimize, and
/// with [`Error::NoSinglePlan`](crate::Error::NoSinglePlan) if an adaptive flow has no single plan
/// at any price.
///
/// ```
/// let instance: wspkit::Instance = r#"{
///     "steps": ["order", "approve"],
///     "users": ["ana", "bo"],
///     "authorizations": {"ana": ["order", "approve"]},
///     "costs": {"grants": {"bo": {"approve": 5}}},
///     "constraints": [{"type": "separation", "steps": ["order", "approve"], "penalty": 100}]
/// }"#.parse()?;
/// let best = wspkit::optimize(&instance, &wspkit::Options::new())?;
/// assert_eq!((best.cost, best.optimal), (Some(5), true));
/// assert_eq!((&*best.granted[0].user, &*best.granted[0].step), ("bo", "approve"));
/// # Ok::<(), wspkit::Error>(())
/// ```
pub fn optimize(instance: &Instance, options: &Options) -> Result<Optimum> {
    ask_about_one_plan(instance, options, |one_plan| {
        let costs = &one_plan.costs;
        // A solver that takes whole instances reads the costs from the file, and knows no flows.
        let takes_the_file =
            !instance.has_a_flow() && rules::priced_groups(one_plan, costs).is_empty();
        match options.strategy.whole_solver() {
            Some(external) if external.takes_costs() && takes_the_file => {
                let mut solver = Solver::new(options);
                let found = solver.ask_for_an_optimum(external, instance)?;
                Optimum::checked(
                    one_plan,
                    costs,
                    found,
                    &options.strategy.to_string(),
                    solver.statistics,
                )
            }
            _ => by_costs(one_plan, costs, options),
        }
    })
}

/// What [`repair`] may change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Grant rights, to anybody who is not away, and break no constraint.
    #[default]
    Grant,
    /// Waive constraints, and grant no right.
    Waive,
}

/// Finds the fewest changes after which there is a valid plan, whatever prices the instance has.
/// Each costs 1 in the result, which is otherwise as that of [`optimize`].
///
/// Rights go to the users who are most like those who hold them, in rights, roles and units.
///
/// With a [requester's step](Instance::requester), they are the fewest after which every run can be
/// finished for every requester. The plan is then the first requester's, if one serves all routes.
pub fn repair(instance: &Instance, remedy: Remedy, options: &Options) -> Result<Optimum> {
    if instance.requester.is_some() {
        return for_requesters::repair(instance, remedy, options);
    } else if remedy == Remedy::Grant {
        return repair_with_alternatives(instance, 0, options);
    }
    ask_about_one_plan(instance, options, |one_plan| {
        // That a step needs several performers is no constraint of the file, and is never waived.
        let positions = 0..one_plan.problem.constraints.len();
        let waivable = positions.filter(|&position| one_plan.is_written(position));
        let penalties = waivable.map(|position| (position, Penalty::Once(1))).collect();
        by_costs(one_plan, &Costs { penalties, ..Costs::default() }, options)
    })
}

/// As [`repair`] by grants, with up to `count` further ways that need no more of them. With a
/// requester's step, it finds no further ways.
pub fn repair_with_alternatives(
    instance: &Instance,
    count: usize,
    options: &Options,
) -> Result<Optimum> {
    if instance.requester.is_some() {
        return for_requesters::repair(instance, Remedy::Grant, options);
    }
    ask_about_one_plan(instance, options, |one_plan| {
        fewest_grants(one_plan, instance.written(), count, options)
    })
}

fn fewest_grants(
    one_plan: &OnePlan,
    written: &Workflow,
    count: usize,
    options: &Options,
) -> Result<Optimum> {
    let mut solver = Solver::new(options);
    let author = options.strategy.to_string();
    let costs = Costs { any_grant: Some(1), ..Costs::default() };
    let mut found = solver.least_cost(one_plan, &costs)?;
    let mut alternatives = Vec::new();
    // Choosing takes plain solves, which a MaxSAT solver does not do.
    if let Found::Plan { users, cost: cost @ 1.., lower } = &mut found
        && options.strategy.external().is_none()
    {
        let mut plans =
            solver.closest_grantees(one_plan, written, users.clone(), count.saturating_add(1))?;
        *users = plans.remove(0);
        for users in plans {
            let found = Found::Plan { users, cost: *cost, lower: *lower };
            alternatives.push(
                Optimum::checked(one_plan, &costs, found, &author, Default::default())?.granted,
            );
        }
    }
    Ok(Optimum {
        alternatives,
        ..Optimum::checked(one_plan, &costs, found, &author, solver.statistics)?
    })
}

fn by_costs(one_plan: &OnePlan, costs: &Costs, options: &Options) -> Result<Optimum> {
    let mut solver = Solver::new(options);
    let (found, costs) = match rules::priced_groups(one_plan, costs).is_empty() {
        true => (solver.least_cost(one_plan, costs)?, Cow::Borrowed(costs)),
        false => solver
            .least_cost_by_rules(one_plan, costs)
            .map(|(found, costs)| (found, Cow::Owned(costs)))?,
    };
    Optimum::checked(one_plan, &costs, found, &options.strategy.to_string(), solver.statistics)
}
