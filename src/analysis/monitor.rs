//! The run-time reference monitor.

use std::collections::VecDeque;
use std::fmt;
use std::sync::OnceLock;

use super::repair::Repairer;
use crate::error::{Error, Result};
use crate::model::{Instance, Level, NOBODY, Outcome, Problem, Step, User, check, shown};
use crate::solve::{Options, Solver};

/// Whether a user may take a step now. It prints as the reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decision {
    /// Yes: the workflow can still finish afterwards.
    Allowed,
    /// The step has been taken already, by this user.
    AlreadyDone(String),
    /// These steps come first, and have not been taken.
    NotReady(Vec<String>),
    /// The user has no right to the step.
    NotAuthorized,
    /// The user is absent.
    Absent,
    /// With the steps taken so far, it would break the constraint described.
    Violates(String),
    /// It breaks nothing yet, but the remaining steps could not all be staffed.
    DeadEnd,
}

impl Decision {
    /// Whether the answer is yes.
    pub fn is_allowed(&self) -> bool {
        *self == Self::Allowed
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Allowed => write!(f, "allowed: the workflow can still finish"),
            Self::AlreadyDone(user) => {
                write!(f, "the step has been taken already, by {}", shown(user))
            }
            Self::NotReady(steps) => {
                write!(f, "the step is not ready: it waits for {}", steps.join(", "))
            }
            Self::NotAuthorized => write!(f, "the user is not authorized for the step"),
            Self::Absent => write!(f, "the user is absent"),
            Self::Violates(constraint) => write!(f, "it would break {constraint}"),
            Self::DeadEnd => write!(f, "the workflow could not finish afterwards"),
        }
    }
}

/// A ready step, and exactly those users who may take it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Candidates {
    /// The step.
    pub step: String,
    /// The users, as the instance lists them.
    pub users: Vec<String>,
}

/// What searches have shown about one step since the last change.
#[derive(Clone, Default)]
enum Knowledge {
    #[default]
    Nothing,
    /// One question has needed a search. The next that does settles the step for all users.
    Searched,
    /// The candidates, ascending.
    Complete(Vec<User>),
}

/// Follows one run of a workflow, and answers "may this user take this step now?".
///
/// It keeps the plans that it has found. Most questions are answered by a small change to one of
/// those, with no search. The time limit of the options applies to each call.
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
    instance: Instance,
    options: Options,
    repairer: Repairer,
    earlier_steps: Vec<Vec<Step>>,
    done: Vec<Option<User>>,
    absent: Vec<User>,
    /// What is left to decide, given `done` and `absent`.
    rest: Problem,
    /// Its interchangeable users.
    classes: OnceLock<Level>,
    /// Valid plans for `rest`, the latest first.
    plans: VecDeque<Vec<User>>,
    knowledge: Vec<Knowledge>,
}

const PLANS_KEPT: usize = 16;

impl Monitor {
    /// Starts a run in which no step has been taken.
    pub fn new(instance: &Instance, options: &Options) -> Self {
        let steps = instance.steps.len();
        let mut earlier_steps = vec![Vec::new(); steps];
        crate::model::as_set(instance.order.iter())
            .into_iter()
            .for_each(|&(first, second)| earlier_steps[second].push(first));
        Self {
            instance: instance.clone(),
            options: options.clone(),
            repairer: Repairer::new(&instance.problem),
            earlier_steps,
            done: vec![None; steps],
            absent: Vec::new(),
            rest: instance.problem.clone(),
            classes: OnceLock::new(),
            plans: VecDeque::new(),
            knowledge: vec![Knowledge::Nothing; steps],
        }
    }

    /// May this user take this step now? Fails if a name is unknown, or at the time limit.
    pub fn may(&mut self, step: &str, user: &str) -> Result<Decision> {
        let (step, user) = (self.instance.step(step)?, self.instance.user(user)?);
        let waiting: Vec<Step> = self.awaited(step).collect();
        if let Some(user) = self.done[step] {
            Ok(Decision::AlreadyDone(self.instance.users.name(user).into()))
        } else if !waiting.is_empty() {
            Ok(Decision::NotReady(self.instance.steps.names(&waiting)))
        } else if !self.instance.problem.rights.allows(user, step) {
            Ok(Decision::NotAuthorized)
        } else if self.absent.contains(&user) {
            Ok(Decision::Absent)
        } else if self.adapted_plan(step, user).is_some() {
            Ok(Decision::Allowed)
        } else if let Some(broken) = self.broken_constraint(step, user) {
            Ok(Decision::Violates(broken))
        } else {
            Ok(if self.leaves_a_plan(step, user)? { Decision::Allowed } else { Decision::DeadEnd })
        }
    }

    /// Asks as [`may`](Self::may) does, and records the step if it is allowed.
    pub fn take(&mut self, step: &str, user: &str) -> Result<Decision> {
        let decision = self.may(step, user)?;
        if decision.is_allowed() {
            self.record(step, user)?;
        }
        Ok(decision)
    }

    /// Records that a step was taken, allowed or not. Fails if another user took it before.
    pub fn record(&mut self, step: &str, user: &str) -> Result<()> {
        self.instance.settle(&mut self.done, step, user)?;
        let (step, user) = (self.instance.step(step)?, self.instance.user(user)?);
        self.plans = self
            .plans
            .iter()
            .filter_map(|plan| self.repairer.adapted(&self.rest, plan, step, user))
            .collect();
        self.refresh();
        Ok(())
    }

    /// Marks a user as absent, or as back. The steps that the user has taken stand.
    pub fn set_absent(&mut self, user: &str, absent: bool) -> Result<()> {
        let user = self.instance.user(user)?;
        self.absent.retain(|&other| other != user);
        self.absent.extend(absent.then_some(user));
        self.refresh();
        Ok(())
    }

    /// Whether the remaining steps can all be staffed.
    pub fn can_finish(&mut self) -> Result<bool> {
        let options = self.options.clone();
        Ok(!self.plans.is_empty() || self.search(&mut Solver::new(&options), &[])?.is_some())
    }

    /// For each step that is ready, in the order of the workflow: who may take it.
    pub fn candidates(&mut self) -> Result<Vec<Candidates>> {
        let options = self.options.clone();
        let solver = &mut Solver::new(&options);
        let mut all: Vec<Candidates> = Vec::new();
        for step in Instance::schedule(self.done.len(), &self.instance.order) {
            if self.done[step].is_none() && self.awaited(step).next().is_none() {
                // If one step has no candidate, there is no plan, and so no step has one.
                let is_stuck = all.first().is_some_and(|first| first.users.is_empty());
                let users = if is_stuck { Vec::new() } else { self.settle_step(solver, step)? };
                all.push(Candidates {
                    step: self.instance.steps.name(step).into(),
                    users: self.instance.users.names(&users),
                });
            }
        }
        Ok(all)
    }

    fn awaited(&self, step: Step) -> impl Iterator<Item = Step> {
        self.earlier_steps[step].iter().copied().filter(|&earlier| self.done[earlier].is_none())
    }

    fn refresh(&mut self) {
        self.rest = self.instance.problem.in_progress(&self.done, &self.absent);
        self.plans.retain(|plan| check::is_valid(&self.rest, plan));
        self.classes.take();
        self.knowledge.fill(Knowledge::Nothing);
    }

    fn adapted_plan(&self, step: Step, user: User) -> Outcome {
        self.plans.iter().find_map(|plan| self.repairer.adapted(&self.rest, plan, step, user))
    }

    /// A constraint that this choice and the steps taken so far would break, whatever comes later.
    fn broken_constraint(&self, step: Step, user: User) -> Option<String> {
        let mut users: Vec<User> = self.done.iter().map(|user| user.unwrap_or(NOBODY)).collect();
        users[step] = user;
        let problem = &self.instance.problem;
        let broken = self
            .repairer
            .affected(step, user)
            .map(|at| &problem.constraints[at])
            .find(|constraint| check::is_broken_so_far(problem, constraint, &users))?;
        Some(format!("{broken}: {}", self.instance.describe(broken)))
    }

    fn search(&mut self, solver: &mut Solver<'_>, only: &[(Step, Vec<User>)]) -> Result<Outcome> {
        let outcome = solver.solve(&self.rest.narrowed(only))?;
        if let Some(plan) = &outcome {
            self.plans.push_front(plan.clone());
            self.plans.truncate(PLANS_KEPT);
        }
        Ok(outcome)
    }

    fn leaves_a_plan(&mut self, step: Step, user: User) -> Result<bool> {
        if let Knowledge::Complete(users) = &self.knowledge[step] {
            return Ok(users.binary_search(&user).is_ok());
        }
        let options = self.options.clone();
        let solver = &mut Solver::new(&options);
        let searched_before = matches!(
            std::mem::replace(&mut self.knowledge[step], Knowledge::Searched),
            Knowledge::Searched
        );
        let found = self.search(solver, &[(step, vec![user])])?.is_some();
        // The question has its answer, so running out of time on the others is no failure.
        match (searched_before && !found).then(|| self.settle_step(solver, step)) {
            Some(Err(error)) if !matches!(error, Error::Timeout | Error::GaveUp(_)) => Err(error),
            _ => Ok(found),
        }
    }

    /// All the candidates for a step. Each search is for any one of the undecided users: it
    /// either rules them all out, or gives a plan that many of them can be fitted into.
    fn settle_step(&mut self, solver: &mut Solver<'_>, step: Step) -> Result<Vec<User>> {
        if let Knowledge::Complete(users) = &self.knowledge[step] {
            return Ok(users.clone());
        }
        // Interchangeable users have the same answer, so one speaks for each class.
        let classes = self.classes.get_or_init(|| self.rest.interchangeable()).clone();
        let authorized = self.rest.rights.users_of(step);
        let mut is_spoken_for = vec![false; classes.units()];
        let mut undecided = authorized.clone();
        undecided.retain(|&user| !std::mem::replace(&mut is_spoken_for[classes.unit(user)], true));
        let mut is_allowed = vec![false; classes.units()];
        let mut untried: Vec<Vec<User>> = self.plans.iter().rev().cloned().collect();
        while !undecided.is_empty() {
            let found = match untried.pop() {
                None => self.search(solver, &[(step, undecided.clone())])?,
                known => known,
            };
            let Some(mut plan) = found else { break };
            for &user in &undecided {
                solver.budget.check()?;
                is_allowed[classes.unit(user)] =
                    self.repairer.can_adapt(&self.rest, &mut plan, step, user);
            }
            undecided.retain(|&user| !is_allowed[classes.unit(user)]);
        }
        let allowed: Vec<User> =
            authorized.into_iter().filter(|&user| is_allowed[classes.unit(user)]).collect();
        self.knowledge[step] = Knowledge::Complete(allowed.clone());
        Ok(allowed)
    }
}
