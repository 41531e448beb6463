//! Solving. Start at [`solve`], below.
//!
//! | in `solve/` | job |
//! | --- | --- |
//! | `pipeline.rs` | `Solver`: the kernel, an engine for each component, lifting, and the check of the plan. |
//! | `driver.rs` | Splitting a problem into components, and settling each. |
//! | `options.rs`, `strategy.rs` | What a caller asks for and gets, and the names of the strategies. |
//! | `auto.rs`, `symmetry.rs`, `large.rs` | How `auto` chooses among the engines, and helps them. |
//! | `certify.rs`, `proof.rs` | Writing a certificate or a DRAT proof. |
//! | `whole_solver.rs` | An external solver that takes the instance's file. |
//! | `session.rs`, `adapt.rs`, `conflict.rs` | Many questions about one problem. |
//! | `trial.rs` | Whether every run can be finished for every requester, also after some change. |
//! | `prospects.rs`, `circles.rs` | Who has a step in some plan. |
//! | `one_plan.rs`, `runs/` | Flows: the problem of one plan for all routes, and the runs where it has none. |

pub(crate) mod adapt;
mod auto;
mod certify;
mod circles;
pub(crate) mod conflict;
mod driver;
mod large;
mod one_plan;
mod options;
mod pipeline;
mod proof;
pub(crate) mod prospects;
pub(crate) mod runs;
mod session;
mod strategy;
#[cfg(test)]
mod tests;
pub(crate) mod trial;
mod whole_solver;

pub(crate) use driver::{Look, Task, settle_components};
pub(crate) use large::is_large;
pub(crate) use one_plan::{Finding, ask_about_one_plan, brief_options, verdict_without_one_plan};
pub use options::{Answer, Options, Statistics};
pub(crate) use pipeline::{Solver, checked_plan};
pub(crate) use proof::formula_path;
pub(crate) use session::Session;
pub(crate) use strategy::EngineKind;
pub use strategy::Strategy;
pub(crate) use whole_solver::Claim;

use self::runs::beyond_one_plan;
use self::trial::Trial;
use crate::error::{Error, Result};
use crate::flow::answer::{FlowKind, Runs};
use crate::model::{Instance, User, Verdict};

/// Decides whether an instance has a valid plan, and finds one if so. With a flow, it decides whether
/// every run can be finished. With a [requester's step](Instance::requester), that has to hold for each
/// user who may start a case, and there has to be one.
///
/// Every plan has passed the checker on the original instance. At the time limit the verdict is
/// [`Verdict::Unknown`]. The call fails if the chosen engine does not take the instance, or if a
/// solver breaks down.
pub fn solve(instance: &Instance, options: &Options) -> Result<Answer> {
    let solver = &mut Solver::new(options);
    match instance.requester {
        Some(_) => solve_for_every_requester(instance, solver),
        None => solve_one_case(instance, solver),
    }
}

/// The plan, the blocked route or the lost run is that of the requester who fares worst.
fn solve_for_every_requester(instance: &Instance, solver: &mut Solver<'_>) -> Result<Answer> {
    let requesters = instance.requesters();
    let names = &instance.written().users;
    let name = |user: User| names.name(user).into_owned();
    if instance.is_for_one_requester {
        let answer = solve_one_case(instance, solver)?;
        let stuck =
            if answer.verdict == Verdict::Unsat { names.names(&requesters) } else { Vec::new() };
        let requester = requesters.first().copied().map(name);
        return Ok(Answer { requester, stuck_requesters: Some(stuck), ..answer });
    }
    let outlook = match Trial::of(instance)?.outlook(solver) {
        Ok(outlook) => outlook,
        Err(error) => return solver.answer(instance.one_plan_or_stricter(), Err(error)),
    };
    let worst = outlook.stuck.iter().chain(&outlook.adaptive).chain(&requesters).next().copied();
    let options = &Options { certificate: None, proof: None, ..solver.options.clone() };
    let for_one = &mut Solver { budget: solver.budget.clone(), ..Solver::new(options) };
    let mut answer = solve_one_case(&instance.clone().for_requester(worst)?, for_one)?;
    (answer.requester, answer.stuck_requesters) =
        (worst.map(name), Some(names.names(&outlook.stuck)));
    let wants_evidence = solver.options.certificate.is_some() || solver.options.proof.is_some();
    if wants_evidence && answer.verdict == Verdict::Unsat {
        // A checker knows nothing of requesters, so it can only be shown that nobody's case has a plan.
        let for_any = solve_one_case(instance, solver)?;
        let is_lost_in_play = for_any.runs.is_some_and(|runs| runs.route.is_none());
        answer.lacks_evidence = for_any.verdict != Verdict::Unsat || is_lost_in_play;
    }
    Ok(answer)
}

/// Solves an instance as its view of one plan has it, and so takes no notice of further requesters.
fn solve_one_case(instance: &Instance, solver: &mut Solver<'_>) -> Result<Answer> {
    let options = solver.options;
    if !instance.has_a_flow() {
        return solve_without_a_flow(instance, solver);
    } else if options.proof.is_some() {
        return Err(Error::Usage("a DRAT proof is for one formula: encode the problem of a route, or ask for a certificate".into()));
    }
    // A plan of the stricter problem is valid too, and without one the runs decide.
    let one_plan = instance.one_plan_or_stricter();
    let mut runs = None;
    let outcome = solver.solve(&one_plan.problem).and_then(|plan| {
        let found = match plan {
            Some(_) => Runs::of(FlowKind::OnePlan),
            None => beyond_one_plan(one_plan, solver)?,
        };
        if let Some((path, route)) = options.certificate.as_ref().zip(found.route.as_ref()) {
            solver.certify_route(instance, route, path)?;
        }
        runs = Some(found);
        Ok(plan)
    });
    let answer = solver.answer(one_plan, outcome)?;
    let verdict = runs.as_ref().map_or(answer.verdict, |runs| Verdict::of(runs.kind.can_finish()));
    Ok(Answer { verdict, runs, ..answer })
}

fn solve_without_a_flow(instance: &Instance, solver: &mut Solver<'_>) -> Result<Answer> {
    let options = solver.options;
    let one_plan = instance.one_plan()?;
    let outcome = if let Some(path) = &options.certificate {
        solver.certify_to_file(instance, path, "")
    } else if let Some(path) = &options.proof {
        solver.prove(&one_plan.problem, path)
    } else if let Some(external) = options.strategy.whole_solver() {
        solver.ask_whole_solver(external, instance, "solve").map(|claim| claim.outcome)
    } else {
        solver.search(&one_plan.problem)
    };
    solver.answer(one_plan, outcome)
}
