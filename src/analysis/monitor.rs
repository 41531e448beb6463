//! The run-time reference monitor.

use itertools::Itertools;

use super::decision::Decision;
use super::tracker::Tracker;
use crate::error::Result;
use crate::flow::ready::InOrder;
use crate::model::{Instance, NOBODY, OnePlan, Step, User, Workflow, check};
use crate::solve::prospects::{Prospects, Standing};
use crate::solve::trial::Trial;
use crate::solve::{Options, Solver};

/// A ready step, and the users who may take it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidates {
    /// The step.
    pub step: String,
    /// The users, as the instance lists them.
    pub users: Vec<String>,
    /// Those of whom it is not known yet. Empty unless [`Monitor::candidates_so_far`] ran out of time.
    pub open: Vec<String>,
}

/// Follows one run of a workflow, and answers "may this user take this step now?".
///
/// It keeps the plans that it has found. Most questions are answered by a small change to one of
/// those, with no search. The time limit of the options applies to each call.
///
/// With a flow it sees only the steps, and allows a user just if every run that agrees with them can
/// still be finished.
///
/// ```
/// use wspkit::{Decision, Instance, Monitor, Options};
///
/// let instance: Instance = r#"{
///     "steps": ["order", "approve"], "users": ["ana", "bo"], "order": [["order", "approve"]],
///     "authorizations": {"ana": ["order"], "bo": ["order", "approve"]},
///     "constraints": [{"type": "separation", "steps": ["order", "approve"]}]
/// }"#.parse()?;
/// let mut monitor = Monitor::new(&instance, &Options::new());
/// assert_eq!(monitor.may("order", "bo")?, Decision::DeadEnd);
/// assert!(monitor.take("order", "ana")?.is_allowed());
/// assert_eq!(monitor.candidates()?[0].users, ["bo"]);
/// # Ok::<(), wspkit::Error>(())
/// ```
pub struct Monitor {
    /// It may be stricter than the instance. The tracker allows for that, and the prospects do not.
    one_plan: OnePlan,
    options: Options,
    order: InOrder,
    /// With a flow, it takes the place of the order and the prospects.
    tracker: Option<Tracker>,
    done: Vec<Option<User>>,
    absent: Vec<User>,
    prospects: Prospects,
}

impl Monitor {
    /// Starts a run in which no step has been taken.
    pub fn new(instance: &Instance, options: &Options) -> Self {
        let one_plan = instance.one_plan_or_stricter();
        let steps = one_plan.steps.len();
        Self {
            one_plan: one_plan.clone(),
            options: options.clone(),
            order: InOrder::new(one_plan),
            tracker: Tracker::new(one_plan),
            done: vec![None; steps],
            absent: Vec::new(),
            prospects: Prospects::new(&one_plan.problem),
        }
    }

    /// May this user take this step now? Fails if a name is unknown, or at the time limit.
    pub fn may(&mut self, step: &str, user: &str) -> Result<Decision> {
        if self.tracker.is_some() {
            return self.may_in_a_flow(step, user);
        }
        self.one_plan.exact()?;
        let step = self.one_plan.next_performer(&self.done, step)?;
        let user = self.one_plan.user(user)?;
        let waiting = self.order.awaited(&self.one_plan, step);
        if let Some(user) = self.done[step] {
            Ok(Decision::AlreadyDone(self.one_plan.users.name(user).into()))
        } else if !waiting.is_empty() {
            Ok(Decision::NotReady(self.one_plan.steps.names(&waiting)))
        } else if !self.one_plan.problem.rights.allows(user, step) {
            Ok(Decision::NotAuthorized)
        } else if self.absent.contains(&user) {
            Ok(Decision::Absent)
        } else if self.prospects.is_plainly_able(step, user) {
            Ok(Decision::Allowed)
        } else if let Some(broken) = self.broken_constraint(step, user) {
            Ok(Decision::Violates(broken))
        } else {
            let is_able = self.prospects.is_able(&mut Solver::new(&self.options), step, user)?;
            Ok(if is_able { Decision::Allowed } else { Decision::DeadEnd })
        }
    }

    fn may_in_a_flow(&mut self, step: &str, user: &str) -> Result<Decision> {
        let tracker = self.tracker.as_mut().expect("there is a flow");
        let solver = &mut Solver::new(&self.options);
        let step = tracker.step(step)?;
        let user = self.one_plan.user(user)?;
        let instance = &self.one_plan;
        Ok(match (tracker.is_ready(step, solver)?, tracker.last_user(step)) {
            (false, Some(user)) => Decision::AlreadyDone(instance.users.name(user).into()),
            (false, None) => {
                let ready: Vec<Step> = tracker
                    .ready(solver)?
                    .into_iter()
                    .map(|step| tracker.performer(step))
                    .collect();
                Decision::NotReady(instance.steps.names(&ready))
            }
            _ if !instance.problem.rights.allows(user, tracker.performer(step)) => {
                Decision::NotAuthorized
            }
            _ if self.absent.contains(&user) => Decision::Absent,
            _ => tracker.judge(step, user, solver)?,
        })
    }

    /// Asks as [`may`](Self::may) does, and records the step if it is allowed.
    pub fn take(&mut self, step: &str, user: &str) -> Result<Decision> {
        let decision = self.may(step, user)?;
        if decision.is_allowed() {
            self.record(step, user)?;
        }
        Ok(decision)
    }

    /// Records that a step was taken, allowed or not. Fails if another user took it before, or with a
    /// flow if no run has it next.
    pub fn record(&mut self, step: &str, user: &str) -> Result<()> {
        if let Some(tracker) = &mut self.tracker {
            return tracker.record(
                tracker.step(step)?,
                self.one_plan.user(user)?,
                &Solver::new(&self.options),
            );
        }
        let (step, user) = self.one_plan.settle(&mut self.done, step, user)?;
        self.order.take(step);
        self.prospects.advance(&self.done, &self.absent, Some((step, user)));
        Ok(())
    }

    /// Marks a user as absent, or as back. The steps that the user has taken stand.
    pub fn set_absent(&mut self, user: &str, absent: bool) -> Result<()> {
        let user = self.one_plan.user(user)?;
        self.absent.retain(|&other| other != user);
        self.absent.extend(absent.then_some(user));
        if let Some(tracker) = &mut self.tracker {
            tracker.set_absent(&self.absent);
        }
        self.prospects.advance(&self.done, &self.absent, None);
        Ok(())
    }

    /// Whether the remaining steps can all be staffed, whichever way a flow goes on.
    pub fn can_finish(&mut self) -> Result<bool> {
        let solver = &mut Solver::new(&self.options);
        match &mut self.tracker {
            Some(tracker) => tracker.can_finish(solver),
            None => self.one_plan.exact().and_then(|_| self.prospects.can_finish(solver)),
        }
    }

    /// For each step that is ready, in the order of the workflow: who may take it.
    pub fn candidates(&mut self) -> Result<Vec<Candidates>> {
        let all = self.candidates_so_far()?;
        if all.iter().all(|each| each.open.is_empty()) {
            Ok(all)
        } else {
            Err(self.options.budget().cause_of_a_stop())
        }
    }

    /// As [`candidates`](Self::candidates), but at the time limit it gives those who are confirmed,
    /// and those who are still open. A further call goes on from there.
    pub fn candidates_so_far(&mut self) -> Result<Vec<Candidates>> {
        let standings = self.standings()?;
        let named = |standing: Standing| Candidates {
            step: self.one_plan.steps.name(standing.step).into(),
            users: self.one_plan.users.names(&standing.able),
            open: self.one_plan.users.names(&standing.open),
        };
        Ok(standings.into_iter().map(named).collect())
    }

    /// Each ready step, with those who are confirmed and those who are open.
    pub(crate) fn standings(&mut self) -> Result<Vec<Standing>> {
        if let Some(tracker) = &mut self.tracker {
            return tracker.standings(&mut Solver::new(&self.options));
        }
        self.one_plan.exact()?;
        let mut ready = Workflow::schedule(self.done.len(), &self.one_plan.order);
        ready.retain(|step| self.order.ready.contains(step));
        let solver = &mut Solver::new(&self.options);
        solver.budget.progress.hold_an_answer();
        self.prospects.standings(solver, &ready)
    }

    /// A constraint that this choice and the steps taken so far would break, whatever comes later.
    fn broken_constraint(&self, step: Step, user: User) -> Option<String> {
        let mut users: Vec<User> = self.done.iter().map(|user| user.unwrap_or(NOBODY)).collect();
        users[step] = user;
        let problem = &self.one_plan.problem;
        let broken =
            self.prospects.repairer.affected(step, user).find(|&index| {
                check::is_broken_so_far(problem, &problem.constraints[index], &users)
            })?;
        Some(format!("{}: {}", self.one_plan.rule(broken), self.one_plan.demand(broken)))
    }
}

/// The written step with which every run begins, if there is one and it has one performer.
pub(crate) fn first_step(trial: &Trial, solver: &Solver<'_>) -> Result<Option<Step>> {
    let one_plan = &trial.one_plan;
    let ready = if one_plan.has_a_flow() {
        Tracker::following(trial, |tracker| tracker.first_of_every_run(solver))?
    } else {
        let ready = InOrder::new(one_plan).ready.into_iter();
        ready.exactly_one().ok().map(|step| one_plan.written_step(step))
    };
    let has_one_performer = |&step: &Step| {
        one_plan.unfolding.as_ref().is_none_or(|unfolding| unfolding.performers(step).len() == 1)
    };
    Ok(ready.filter(has_one_performer))
}
