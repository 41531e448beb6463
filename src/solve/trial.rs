//! A policy on trial: with some rights or people more or fewer, can every run still be finished, for
//! every requester?
//!
//! A change of rights leaves the routes as they are, and so all trials of one policy share them.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use itertools::Itertools;

use super::Solver;
use super::prospects::{Standing, able_users};
use super::runs::Fault;
use super::runs::play::Play;
use super::runs::stage::{Serving, Stage};
use crate::error::{Error, Result};
use crate::flow::routes::Routes;
use crate::model::{
    Costs, Instance, Level, OnePlan, Problem, Rights, Step, User, Workflow, as_set,
};

/// A user's right to a written step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Right {
    pub(crate) user: User,
    pub(crate) step: Step,
}

#[derive(Clone)]
pub(crate) struct Trial {
    pub(crate) one_plan: OnePlan,
    /// The problem's step of the requester. Those who have the right to it are the requesters.
    pub(crate) request: Option<Step>,
    routes: Rc<Cell<Option<Routes>>>,
}

/// The requesters who have no one plan for all routes. Both lists ascend.
#[derive(Default)]
pub(crate) struct Outlook {
    pub(crate) stuck: Vec<User>,
    /// Every run of theirs can be finished, by choosing users as it goes.
    pub(crate) adaptive: Vec<User>,
}

/// When to stop looking for stuck requesters.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    Any,
    All,
}

/// Takes from some users those who have a step in no plan, and returns them.
pub(crate) fn extract_unable(
    users: &mut Vec<User>,
    step: Step,
    problem: &Problem,
    solver: &mut Solver<'_>,
) -> Result<Vec<User>> {
    let narrowed = problem.narrowed(&[(step, users.clone())]);
    let able = match users[..] {
        [] => Vec::new(),
        [_] => Vec::from_iter(solver.solve(&narrowed)?.map(|plan| plan[step])),
        _ => match able_users(&narrowed, &[step], solver)?.remove(0) {
            Standing { able, open, .. } if open.is_empty() => able,
            _ => return Err(solver.budget.cause_of_a_stop()),
        },
    };
    Ok(users.extract_if(.., |user| able.binary_search(user).is_err()).collect())
}

impl Trial {
    pub(crate) fn of(instance: &Instance) -> Result<Self> {
        let one_plan = instance.one_plan_for(&instance.requesters())?;
        let request = instance.requester.map(|step| one_plan.first_performer(step));
        Ok(Self { one_plan, request, routes: Rc::default() })
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.one_plan.problem
    }

    /// Empty if no step is the requester's.
    pub(crate) fn requesters(&self) -> Vec<User> {
        self.request.map_or(Vec::new(), |step| self.problem().rights.users_of(step))
    }

    /// Whether somebody has the right to a step that some route performs.
    pub(crate) fn has(&self, right: Right) -> bool {
        let step = self.one_plan.first_performer(right.step);
        self.problem().rights.allows(right.user, step) && !self.one_plan.is_idle(step)
    }

    /// The users who may perform a written step.
    pub(crate) fn holders(&self, step: Step) -> Vec<User> {
        self.problem().rights.users_of(self.one_plan.first_performer(step))
    }

    /// The written steps that some route performs, and the requester's.
    pub(crate) fn live_steps(&self) -> Vec<Step> {
        let steps = 0..self.one_plan.written_steps().len();
        steps.filter(|&step| !self.one_plan.is_idle(self.one_plan.first_performer(step))).collect()
    }

    /// The users whom neither rights nor the rules as written tell apart.
    pub(crate) fn classes(&self) -> Level {
        let problem = self.problem();
        match &self.one_plan.unfolding {
            Some(unfolding) => {
                problem.with(problem.rights.clone(), unfolding.rules.to_vec()).twins()
            }
            None => problem.twins(),
        }
    }

    /// Some requesters in groups of those who are alike, the largest group first.
    pub(crate) fn grouped(&self, requesters: &[User]) -> Vec<Vec<User>> {
        let classes = self.classes();
        let groups = requesters.iter().copied().into_group_map_by(|&user| classes.unit(user));
        groups
            .into_values()
            .sorted_by_key(|group| (std::cmp::Reverse(group.len()), group[0]))
            .collect()
    }

    fn changed(&self, change: impl FnOnce(&mut Workflow)) -> Self {
        let mut trial = self.clone();
        change(Arc::make_mut(&mut trial.one_plan.workflow));
        trial
    }

    fn with_rights(&self, rights: Rights) -> Self {
        self.changed(|workflow| workflow.problem.rights = rights)
    }

    /// With these as the only requesters. Without a requester's step, it is the same trial.
    pub(crate) fn only_for(&self, requesters: &[User]) -> Self {
        let mut trial = self.clone();
        if let Some(step) = self.request {
            trial.one_plan.reserve(step, requesters);
        }
        trial
    }

    /// With a written step for the requester's. Every route must have that step, so that its rules are cut
    /// down as they were.
    pub(crate) fn requested_at(&self, step: Step) -> Self {
        let mut trial = Self { request: Some(self.one_plan.first_performer(step)), ..self.clone() };
        if let Some(unfolding) =
            trial.one_plan.unfolding.as_mut().filter(|unfolding| unfolding.flow.is_some())
        {
            Arc::make_mut(unfolding).begins_with = Some(step);
        }
        trial
    }

    /// With some users absent from the start.
    pub(crate) fn without(&self, absent: &[User]) -> Self {
        self.changed(|workflow| {
            workflow.problem.rights.revoke_all(absent.iter().copied());
            workflow.organization.availability.advance(&[], absent);
        })
    }

    /// Each right as pairs of a user and one of the problem's steps.
    fn for_each_performer(&self, rights: &[Right]) -> Vec<(User, Step)> {
        let performers = |step| match &self.one_plan.unfolding {
            Some(unfolding) => unfolding.performers(step),
            None => step..step + 1,
        };
        rights
            .iter()
            .flat_map(|right| performers(right.step).map(|step| (right.user, step)))
            .collect()
    }

    pub(crate) fn granting(&self, rights: &[Right]) -> Self {
        let mut offers = vec![Vec::new(); self.problem().steps];
        for (user, step) in self.for_each_performer(rights) {
            if self.one_plan.organization.availability.admits(step, user) {
                offers[step].push(user);
            }
        }
        self.with_rights(self.problem().rights.joined_with(&offers))
    }

    /// With every step but the requester's open to all who are not away.
    pub(crate) fn granting_everything(&self) -> Self {
        let rights =
            Costs { any_grant: Some(1), ..Costs::default() }.widened(&self.one_plan).rights;
        let requesters = Vec::from_iter(self.request.map(|step| (step, self.requesters())));
        self.with_rights(rights.narrowed(self.problem().steps, &requesters))
    }

    pub(crate) fn revoking(&self, rights: &[Right]) -> Self {
        self.with_rights(self.problem().rights.without(self.for_each_performer(rights)))
    }

    /// With further pairs of an approver and a person.
    pub(crate) fn with_approvers(&self, pairs: &[(User, User)]) -> Self {
        self.changed(|Workflow { problem, organization, .. }| {
            for relation in &mut problem.relations {
                if organization.is_of_the_tree(&relation.name) {
                    relation.add_pairs(pairs);
                }
            }
        })
    }

    /// Without the written rules at some positions.
    pub(crate) fn waiving(&self, rules: &[usize]) -> Self {
        let mut trial = self.clone();
        trial.one_plan.waive(&as_set(rules.iter().copied()));
        trial
    }

    /// The game, with the shared routes. There must be a flow.
    pub(crate) fn play(&self) -> Play {
        let routes = self.routes.take().or_else(|| self.one_plan.routes());
        let stage = routes.and_then(|routes| Stage::with_routes(&self.one_plan, routes));
        Play::new(stage.expect("the instance has a flow"))
    }

    /// Keeps the routes of a game for the next, unless its work has left them half built.
    pub(crate) fn after_play<T>(&self, play: Play, outcome: Result<T>) -> Result<T> {
        if !matches!(outcome, Err(Error::Unsupported(_))) {
            self.routes.set(Some(play.stage.routes));
        }
        outcome
    }

    pub(crate) fn playing<T>(&self, work: impl FnOnce(&mut Play) -> Result<T>) -> Result<T> {
        let mut play = self.play();
        let outcome = work(&mut play);
        self.after_play(play, outcome)
    }

    /// Whether every run can be finished, for each requester that there is.
    pub(crate) fn can_finish(&self, solver: &mut Solver<'_>) -> Result<bool> {
        if self.request.is_some() {
            return Ok(self.look_for_the_stuck(Wanted::Any, solver)?.stuck.is_empty());
        } else if solver.solve(self.problem())?.is_some() {
            return Ok(true);
        }
        match self.one_plan.has_a_flow() {
            true => Ok(self.playing(|play| play.fault(solver))?.is_none()),
            false => self.one_plan.exact().map(|_| false),
        }
    }

    pub(crate) fn outlook(&self, solver: &mut Solver<'_>) -> Result<Outlook> {
        self.look_for_the_stuck(Wanted::All, solver)
    }

    /// Ordinary problems settle most requesters together, and the game is played for the rest.
    fn look_for_the_stuck(&self, wanted: Wanted, solver: &mut Solver<'_>) -> Result<Outlook> {
        let Some(request) = self.request else { return Ok(Outlook::default()) };
        let mut open = extract_unable(&mut self.requesters(), request, self.problem(), solver)?;
        if open.is_empty() {
            return Ok(Outlook::default());
        } else if !self.one_plan.has_a_flow() {
            return self.one_plan.exact().map(|_| Outlook { stuck: open, adaptive: Vec::new() });
        }
        let sure = self.playing(|Play { stage, .. }| {
            let start = stage.start();
            let routes = stage.futures(&start)?;
            stage.pose(&start, routes, &stage.whole(), Serving::WhatIsSure)
        })?;
        let mut stuck = extract_unable(&mut open, sure.past[0][0], &sure.problem, solver)?;
        let (classes, mut adaptive) = (self.classes(), Vec::new());
        while let Some(&user) = open.first().filter(|_| wanted == Wanted::All || stuck.is_empty()) {
            let fault = self.only_for(&[user]).playing(|play| play.fault(solver))?;
            let alike = open.extract_if(.., |other| classes.unit(*other) == classes.unit(user));
            (if fault.is_some() { &mut stuck } else { &mut adaptive }).extend(alike);
            // A route that is blocked for one is likely to be for many.
            if let Some(Fault::Blocked { route, .. }) = fault.filter(|_| !open.is_empty()) {
                let posed =
                    self.playing(|Play { stage, .. }| stage.pose_route(&route, &stage.whole()))?;
                stuck.extend(extract_unable(&mut open, posed.past[0][0], &posed.problem, solver)?);
            }
        }
        Ok(Outlook { stuck: as_set(stuck), adaptive: as_set(adaptive) })
    }
}
