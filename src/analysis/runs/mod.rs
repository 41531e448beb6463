//! Whether every run of a flow can be finished.
//!
//! Mostly one plan is valid on all routes, or some route has none. Only otherwise is the game played, and
//! only on the rules that leave no such plan.
//!
//! | file | job |
//! | --- | --- |
//! | `stage.rs` | The ordinary problems about a point of a run. |
//! | `blocked.rs` | The search for a route with no plan. |
//! | `play.rs` | The game against the one who makes the choices. |
//! | `evidence.rs` | A blocked route or a lost run, in the model's own words. |
//! | `tracker.rs` | Following a run, for the monitor. |

mod blocked;
mod evidence;
mod play;
mod stage;
#[cfg(test)]
pub(crate) mod tests;
mod tracker;

pub(super) use tracker::Tracker;

use self::play::Play;
use self::stage::Stage;
use crate::error::{Error, Result};
use crate::flow::answer::{FlowKind, Runs};
use crate::model::{Instance, Verdict};
use crate::solve::{Answer, Options, Solver, one_plan};

/// Decides whether an instance has a valid plan, and finds one if so. With a flow, it decides whether
/// every run can be finished.
///
/// Every plan has passed the checker on the original instance. At the time limit the verdict is
/// [`Verdict::Unknown`]. The call fails if the chosen engine does not take the instance, or if a
/// solver breaks down.
pub fn solve(instance: &Instance, options: &Options) -> Result<Answer> {
    let solver = &mut Solver::new(options);
    if !instance.has_a_flow() {
        return one_plan(instance, solver);
    } else if options.proof.is_some() {
        return Err(Error::Usage("a DRAT proof is for one formula: encode the problem of a route, or ask for a certificate".into()));
    }
    let mut runs = None;
    let outcome = solver.solve(&instance.problem).and_then(|plan| {
        let found = if plan.is_some() {
            Runs::of(FlowKind::OnePlan)
        } else {
            beyond_one_plan(instance, solver)?
        };
        if let Some((path, route)) = options.certificate.as_ref().zip(found.route.as_ref()) {
            solver.certify_route(instance, route, path)?;
        }
        runs = Some(found);
        Ok(plan)
    });
    let answer = solver.answer(instance, outcome)?;
    let verdict = runs.as_ref().map_or(answer.verdict, |runs| Verdict::of(runs.kind.can_finish()));
    Ok(Answer { verdict, runs, ..answer })
}

/// The answer for a flow that has no plan for all its routes.
pub(super) fn beyond_one_plan(instance: &Instance, solver: &mut Solver<'_>) -> Result<Runs> {
    let play = &mut Play::new(Stage::new(instance).expect("the instance has a flow"));
    let (start, whole, mut failing) = (play.stage.start(), play.stage.whole(), Vec::new());
    let routes = play.stage.futures(&start)?;
    for part in play.stage.split(&start, routes, &whole) {
        let posed = play.stage.pose(&start, routes, &part, false)?;
        if solver.solve(&posed.problem)?.is_none() {
            if let Some(route) = play.stage.blocked_route(&part, solver)? {
                let route = play.stage.shortened(route, &part, solver)?;
                return play.blocked(&route);
            }
            failing.push((part, posed));
        }
    }
    for (part, posed) in failing {
        // What is lost on a few of the rules is lost, and far sooner seen to be.
        for part in play.stage.conflict(&posed, solver)?.into_iter().chain([part]) {
            if play.threat(&start, &part, solver)?.is_some() {
                return play.lost(part, solver);
            }
        }
    }
    // With a rule that was made stricter, there may have been one plan after all.
    instance.check_exact().map(|()| Runs::of(FlowKind::Adaptive))
}
