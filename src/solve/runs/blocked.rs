//! The search for a route with no plan.
//!
//! It branches on whether a step runs, and leaves the routes of a branch alone once one plan is valid on
//! all of them. The steps to branch on come from a conflict among the rules.

use itertools::Itertools;

use super::stage::{Posed, Position, RuleGroup, Serving, Stage};
use crate::error::Result;
use crate::flow::families::StepSets;
use crate::model::{Step, as_set};
use crate::solve::Solver;
use crate::solve::conflict::Conflict;

impl Stage {
    /// The rules of a small conflict in a problem with no plan, or `None` if some step has nobody.
    pub(super) fn conflict(
        &self,
        posed: &Posed,
        solver: &mut Solver<'_>,
    ) -> Result<Option<RuleGroup>> {
        let mut conflict = Conflict::new(&posed.problem);
        solver
            .within(solver.budget.tuning.route_conflict_effort, |solver| conflict.shrink(solver))?;
        let origins =
            conflict.suspects.iter().map(|&index| posed.origins[index]).collect::<Option<Vec<_>>>();
        Ok(origins.filter(|rules| !rules.is_empty()).map(|rules| self.part_of(as_set(rules))))
    }

    /// The problem of staffing just these steps, from a position on.
    fn pose_future(
        &mut self,
        position: &Position,
        steps: &[Step],
        part: &RuleGroup,
    ) -> Result<Posed> {
        let only = steps
            .iter()
            .fold(StepSets::BARE, |only, &step| self.routes.families.adding(only, step));
        self.pose(position, only, part, Serving::EveryFuture)
    }

    pub(crate) fn pose_route(&mut self, route: &[Step], part: &RuleGroup) -> Result<Posed> {
        self.pose_future(&self.start(), route, part)
    }

    pub(crate) fn is_blocked(
        &mut self,
        route: &[Step],
        part: &RuleGroup,
        solver: &mut Solver<'_>,
    ) -> Result<bool> {
        Ok(solver.solve(&self.pose_route(route, part)?.problem)?.is_none())
    }

    /// Takes from a blocked route each detour without which it is still blocked.
    pub(super) fn shortened(
        &mut self,
        mut route: Vec<Step>,
        part: &RuleGroup,
        solver: &mut Solver<'_>,
    ) -> Result<Vec<Step>> {
        let others = (0..self.unfolding.written.steps.len())
            .filter(|step| !route.contains(step))
            .collect_vec();
        let all = self.futures(&self.start())?;
        let mut within =
            others.into_iter().fold(all, |rest, step| self.routes.families.lacking(rest, step));
        for step in route.clone() {
            let without = self.routes.families.lacking(within, step);
            let shorter = self.routes.families.sets(without).next();
            if let Some(shorter) = shorter
                && self.is_blocked(&shorter, part, solver)?
            {
                (route, within) = (shorter, without);
            }
        }
        Ok(route)
    }

    /// The steps of a future of a position in which a part has no plan, if there is one.
    pub(crate) fn blocked_route(
        &mut self,
        start: &Position,
        part: &RuleGroup,
        solver: &mut Solver<'_>,
    ) -> Result<Option<Vec<Step>>> {
        let mut pending = vec![(self.futures(start)?, None::<RuleGroup>)];
        while let Some((routes, focus)) = pending.pop() {
            let has_no_plan =
                |stage: &mut Self, solver: &mut Solver<'_>, routes, part: &RuleGroup| {
                    let posed = stage.pose(start, routes, part, Serving::EveryFuture)?;
                    solver.solve(&posed.problem).map(|plan| plan.is_none().then_some(posed))
                };
            let focus = match focus {
                Some(focus) if has_no_plan(self, solver, routes, &focus)?.is_some() => focus,
                _ => {
                    let Some(posed) = has_no_plan(self, solver, routes, part)? else { continue };
                    // Where many routes are blocked, any one is likely to be.
                    let route = self.routes.families.sets(routes).next().unwrap_or_default();
                    if solver.solve(&self.pose_future(start, &route, part)?.problem)?.is_none() {
                        return Ok(Some(route));
                    }
                    self.conflict(&posed, solver)?.unwrap_or_else(|| part.clone())
                }
            };
            let families = &mut self.routes.families;
            let counts =
                focus.rules.iter().flat_map(|&rule| self.unfolding.rules[rule].scope()).counts();
            let busiest_first =
                focus.steps.iter().sorted_by_key(|step| std::cmp::Reverse(counts.get(step)));
            let mut branches = busiest_first
                .map(|&step| [families.lacking(routes, step), families.having(routes, step)]);
            match branches.find(|branches| !branches.contains(&StepSets::NONE)) {
                Some(branches) => {
                    pending.extend(branches.map(|routes| (routes, Some(focus.clone()))))
                }
                None => return Ok(families.sets(routes).next()),
            }
        }
        Ok(None)
    }
}
