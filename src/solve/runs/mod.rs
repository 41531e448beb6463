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

mod blocked;
mod evidence;
pub(crate) mod play;
pub(crate) mod stage;
#[cfg(test)]
pub(crate) mod tests;

use self::play::Play;
use self::stage::{RuleGroup, Serving, Stage};
use crate::error::Result;
use crate::flow::answer::{FlowKind, Runs};
use crate::model::{OnePlan, Step};
use crate::solve::Solver;

/// Why some run cannot be finished.
pub(crate) enum Fault {
    /// These rules leave the route with no plan.
    Blocked { route: Vec<Step>, rules: RuleGroup },
    /// The game is lost on these rules.
    Lost(RuleGroup),
}

impl Play {
    /// For a flow that has no plan for all its routes, and at most one requester.
    pub(crate) fn fault(&mut self, solver: &mut Solver<'_>) -> Result<Option<Fault>> {
        let start = self.stage.start();
        let whole = self.stage.whole();
        let mut failing = Vec::new();
        let routes = self.stage.futures(&start)?;
        if start.past.iter().any(|request| request.users.contains(&None)) {
            // Nobody may start a case.
            let route = self.stage.routes.families.sets(routes).next().unwrap_or_default();
            return Ok(Some(Fault::Blocked { route, rules: whole }));
        }
        for part in self.stage.split(&start, routes, &whole) {
            let posed = self.stage.pose(&start, routes, &part, Serving::EveryFuture)?;
            if solver.solve(&posed.problem)?.is_none() {
                if let Some(route) = self.stage.blocked_route(&start, &part, solver)? {
                    return Ok(Some(Fault::Blocked { route, rules: part }));
                }
                failing.push((part, posed));
            }
        }
        for (part, posed) in failing {
            // A game that is lost on a few of the rules is lost on all of them, and is played far faster.
            for part in self.stage.conflict(&posed, solver)?.into_iter().chain([part]) {
                if self.threat(&start, &part, solver)?.is_some() {
                    return Ok(Some(Fault::Lost(part)));
                }
            }
        }
        // With a rule that was made stricter, there may have been one plan after all.
        self.stage.one_plan.exact().map(|_| None)
    }
}

/// The answer for a flow that has no plan for all its routes.
pub(crate) fn beyond_one_plan(one_plan: &OnePlan, solver: &mut Solver<'_>) -> Result<Runs> {
    let play = &mut Play::new(Stage::new(one_plan).expect("the instance has a flow"));
    match play.fault(solver)? {
        Some(Fault::Blocked { route, rules }) => {
            let route = play.stage.shortened(route, &rules, solver)?;
            play.blocked(&route)
        }
        Some(Fault::Lost(rules)) => play.lost(rules, solver),
        None => Ok(Runs::of(FlowKind::Adaptive)),
    }
}
