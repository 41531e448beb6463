//! The grants or waivers after which every run can be finished, for every requester.
//!
//! The optimizer finds those for one plan. They are enough, but a flow may need fewer, or have no such plan
//! at any price. So the rest is left to [`Fewest`].

use std::cell::OnceCell;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::closeness::Closeness;
use super::fewest::{Fewest, some_that_are_enough};
use super::{Found, fewest_grants};
use crate::error::Result;
use crate::model::{Costs, Instance, Kind, Lists, Step, Workflow, as_set};
use crate::solve::runs::Fault;
use crate::solve::trial::{Right, Trial};
use crate::solve::{Options, Solver};

/// A grant after which its user holds another step of a separation too.
#[derive(Clone, Copy)]
pub(crate) struct Clash {
    pub(crate) granted: Right,
    pub(crate) other_step: Step,
}

/// Finds grants for a *goal*: a trial of the policy, for some requesters or without some users.
pub(crate) struct Mender<'a> {
    policy: &'a Trial,
    written: &'a Workflow,
    /// Rights that must not be granted.
    barred: &'a FxHashSet<Right>,
    /// By written step: the positions of the separations of users that name it.
    separations: Lists,
    ranked: OnceCell<Vec<Right>>,
}

impl<'a> Mender<'a> {
    pub(crate) fn new(
        policy: &'a Trial,
        written: &'a Workflow,
        barred: &'a FxHashSet<Right>,
    ) -> Self {
        let rules = written.problem.constraints.iter().enumerate();
        let separations =
            rules.filter(|(_, rule)| rule.kind == Kind::Separation && rule.level.is_none());
        let sides =
            separations.flat_map(|(index, rule)| rule.steps.iter().map(move |&step| (step, index)));
        let separations = Lists::grouped(written.steps.len(), sides);
        Self { policy, written, barred, separations, ranked: OnceCell::new() }
    }

    /// Every right that may be granted, first those whose users are most like the step's holders. The right
    /// to request is not among them, since it would only add a case to be finished.
    pub(crate) fn ranked(&self) -> &[Right] {
        self.ranked.get_or_init(|| {
            let one_plan = &self.policy.one_plan;
            let closeness = Closeness::new(one_plan, self.written);
            let mut rights = Vec::new();
            for step in self.policy.live_steps() {
                if Some(one_plan.first_performer(step)) != self.policy.request {
                    let distances = closeness.distances(step).into_iter().enumerate();
                    rights
                        .extend(distances.map(|(user, distance)| (distance, Right { user, step })));
                }
            }
            rights.retain(|(_, right)| !self.policy.has(*right) && !self.barred.contains(right));
            rights.sort_by(|(first, _), (second, _)| first.total_cmp(second));
            rights.into_iter().map(|(_, right)| right).collect()
        })
    }

    /// Another step that the user holds, or is `also_granted`, and that a separation keeps from this one.
    fn other_side(&self, right: Right, also_granted: &[Right]) -> Option<Step> {
        let rules =
            self.separations.iter(right.step).map(|index| &self.written.problem.constraints[index]);
        rules.flat_map(|rule| &rule.steps).copied().find(|&step| {
            let other = Right { step, ..right };
            step != right.step && (self.policy.has(other) || also_granted.contains(&other))
        })
    }

    pub(crate) fn clash(&self, grants: &[Right]) -> Option<Clash> {
        grants.iter().find_map(|&granted| {
            Some(Clash { granted, other_step: self.other_side(granted, grants)? })
        })
    }

    /// As [`ranked`](Self::ranked), less those that alone give somebody both sides of a separation.
    pub(crate) fn harmless(&self) -> Vec<Right> {
        self.ranked()
            .iter()
            .copied()
            .filter(|&right| self.other_side(right, &[]).is_none())
            .collect()
    }

    /// Grants that give nobody both sides of a separation, if there are such. They keep near to `like`.
    pub(crate) fn without_a_clash(
        &self,
        goal: &Trial,
        like: &[Right],
        solver: &mut Solver<'_>,
    ) -> Result<Option<Vec<Right>>> {
        let mut harmless = self.harmless();
        harmless.sort_by_cached_key(|right| {
            (!like.contains(right), like.iter().all(|old| old.step != right.step))
        });
        // Where two of the grants clash with each other, either may be the one to do without.
        let mut pending = vec![Vec::new()];
        while let Some(left_out) = pending.pop() {
            let allowed =
                harmless.iter().copied().filter(|right| !left_out.contains(right)).collect_vec();
            if !goal.granting(&allowed).can_finish(solver)? {
                continue;
            }
            let grants = enough_grants(goal, &allowed, solver)?;
            let Some(Clash { granted, other_step }) =
                grants.as_deref().and_then(|grants| self.clash(grants))
            else {
                return Ok(grants);
            };
            for right in [granted, Right { step: other_step, ..granted }] {
                pending.push([&left_out[..], &[right]].concat());
            }
        }
        Ok(None)
    }

    /// For a goal that has at most one requester, and cannot be finished.
    fn for_one_case(&self, goal: &Trial, solver: &mut Solver<'_>) -> Result<Option<Fewest<Right>>> {
        let options = Options { timeout: solver.budget.remaining(), ..solver.options.clone() };
        let optimum = fewest_grants(&goal.one_plan, self.written, 0, &options)?;
        let rights =
            optimum.granted.iter().filter_map(|grant| grant.right(self.written)).collect_vec();
        let is_usable =
            optimum.cost.is_some() && rights.iter().all(|right| !self.barred.contains(right));
        if is_usable && !goal.one_plan.has_a_flow() && goal.one_plan.exact().is_ok() {
            return Ok(Some(Fewest {
                best: rights,
                lower: optimum.lower_bound.unwrap_or(1) as usize,
            }));
        }
        let best = enough_grants(goal, if is_usable { &rights } else { self.ranked() }, solver)?;
        let Some(best) = best else { return Ok(None) };
        let has_a_bound = best.len() > 1 && goal.one_plan.has_a_flow();
        let lower = if has_a_bound { needed_on_a_blocked_route(goal, solver)? } else { 0 };
        Ok(Some(Fewest { best, lower: lower.max(1) }))
    }

    /// Grants that are enough, found for one stuck requester after the other. `None` if none are.
    pub(crate) fn enough(
        &self,
        goal: &Trial,
        solver: &mut Solver<'_>,
    ) -> Result<Option<Fewest<Right>>> {
        if !goal.granting_everything().can_finish(solver)? {
            return Ok(None);
        } else if goal.request.is_none() {
            return match goal.can_finish(solver)? {
                true => Ok(Some(Fewest { best: Vec::new(), lower: 0 })),
                false => self.for_one_case(goal, solver),
            };
        }
        let mut found = Fewest { best: Vec::new(), lower: 0 };
        let mut stuck = goal.outlook(solver)?.stuck;
        while let Some(&requester) = stuck.first() {
            let case = goal.granting(&found.best).only_for(&[requester]);
            let Some(Fewest { best, lower }) = self.for_one_case(&case, solver)? else {
                return Ok(None);
            };
            found.best.extend(best);
            found.lower = found.lower.max(lower);
            stuck = goal.granting(&found.best).only_for(&stuck).outlook(solver)?.stuck;
        }
        Ok(Some(found))
    }

    /// The fewest grants, with no clash if so few can do without. `found` has the best so far at any
    /// time, and stays `None` if no grants are enough.
    pub(crate) fn fewest(
        &self,
        goal: &Trial,
        solver: &mut Solver<'_>,
        found: &mut Option<Fewest<Right>>,
    ) -> Result<()> {
        *found = self.enough(goal, solver)?;
        let Some(found) = found else { return Ok(()) };
        if !found.is_final() {
            // The rights to one step lie together, since they mostly help or fail together.
            let by_step =
                self.ranked().iter().copied().sorted_by_key(|right| right.step).collect_vec();
            found.improve(
                &by_step,
                usize::MAX,
                solver,
                |grants: &[Right], solver: &mut Solver<'_>| {
                    goal.granting(grants).can_finish(solver)
                },
            )?;
        }
        if self.clash(&found.best).is_some() {
            // The fewest are known by now, so running out of time here is no failure.
            let better = self.without_a_clash(goal, &found.best, solver);
            let better = better.or_else(|error| error.unless_a_stop().map(|()| None))?;
            if let Some(better) = better.filter(|better| better.len() == found.best.len()) {
                found.best = better;
            }
        }
        found.best.sort_by_key(|right| right.step);
        Ok(())
    }

    /// As [`fewest`](Self::fewest), for the policy itself. If nobody may start a case, one grant is for that.
    pub(crate) fn fewest_for_the_policy(
        &self,
        solver: &mut Solver<'_>,
        found: &mut Option<Fewest<Right>>,
    ) -> Result<()> {
        let policy = self.policy;
        let Some(request) = policy.request.filter(|_| policy.requesters().is_empty()) else {
            return self.fewest(policy, solver, found);
        };
        let step = policy.one_plan.written_step(request);
        let availability = &policy.one_plan.organization.availability;
        let users =
            (0..policy.problem().users()).filter(|&user| availability.admits(request, user));
        for alike in policy.grouped(&users.collect_vec()) {
            let mut further = None;
            self.fewest(&policy.only_for(&alike[..1]), solver, &mut further)?;
            let Some(Fewest { mut best, .. }) = further else { continue };
            best.insert(0, Right { user: alike[0], step });
            if found.as_ref().is_none_or(|old| best.len() < old.best.len()) {
                *found = Some(Fewest { best, lower: 1 });
            }
        }
        found.iter_mut().for_each(|found| found.lower = found.best.len());
        Ok(())
    }
}

fn enough_grants(
    goal: &Trial,
    ranked: &[Right],
    solver: &mut Solver<'_>,
) -> Result<Option<Vec<Right>>> {
    some_that_are_enough(ranked, solver, |grants: &[Right], solver: &mut Solver<'_>| {
        goal.granting(grants).can_finish(solver)
    })
}

/// The grants that one blocked route needs by itself, or 0 if none is blocked.
fn needed_on_a_blocked_route(goal: &Trial, solver: &mut Solver<'_>) -> Result<usize> {
    let posed = goal.playing(|play| match play.fault(solver)? {
        Some(Fault::Blocked { route, .. }) => {
            play.stage.pose_route(&route, &play.stage.whole()).map(Some)
        }
        _ => Ok(None),
    })?;
    let Some(posed) = posed else { return Ok(0) };
    let mut route = Workflow::numbered(posed.problem);
    let availability = &mut route.organization.availability;
    let taken = &goal.one_plan.organization.availability.taken;
    let away = goal.one_plan.organization.availability.away.iter().copied();
    availability.away = away.filter(|user| !taken.values().contains(user)).collect();
    availability.taken.extend(posed.past.iter().flatten().copied().zip(goal.requesters()));
    let costs = Costs { any_grant: Some(1), ..Costs::default() };
    Ok(match solver.least_cost(Instance::from(route).one_plan()?, &costs)? {
        Found::Plan { lower, .. } => lower as usize,
        Found::NoPlan | Found::Nothing => 0,
    })
}

/// The fewest of so many written rules to waive. `found` is as for [`Mender::fewest`].
pub(crate) fn fewest_waivers(
    goal: &Trial,
    rules: usize,
    solver: &mut Solver<'_>,
    found: &mut Option<Fewest<usize>>,
) -> Result<()> {
    let stuck = goal.outlook(solver)?.stuck;
    if goal.request.is_some() && goal.requesters().is_empty() {
        return Ok(());
    }
    let goal = goal.only_for(&stuck);
    let rules = (0..rules).collect_vec();
    let is_enough =
        |waived: &[usize], solver: &mut Solver<'_>| goal.waiving(waived).can_finish(solver);
    let best = some_that_are_enough(&rules, solver, is_enough)?;
    *found = best.map(|best| Fewest { lower: best.len().min(1), best });
    let Some(found) = found else { return Ok(()) };
    found.improve(&rules, usize::MAX, solver, is_enough)?;
    found.best = as_set(found.best.iter().copied());
    Ok(())
}
