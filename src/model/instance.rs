//! An instance, and its two views.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use super::{Assumed, OnePlan, Problem, Step, User, Workflow};
use crate::error::Result;

/// A file format for instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Says everything that the model can.
    Json,
    /// One line a constraint, as most public instances have it.
    List,
    /// A 0/1 matrix of rights, as the research benchmarks have it.
    Matrix,
}

/// A workflow: its steps, users, rights and constraints.
///
/// Get one from [`Instance::read`], from a [`Reader`](crate::Reader), by parsing a string, or from
/// [`Instance::builder`].
#[derive(Clone, Debug)]
pub struct Instance {
    // Both views are private, so that every question has to say which of them it is about.
    written: Arc<Workflow>,
    one_plan: OnePlan,
    /// The written step whose user we do not choose. [`one_plan`](Self::one_plan) takes no notice of it,
    /// unless the instance is for one requester.
    pub(crate) requester: Option<Step>,
    pub(crate) is_for_one_requester: bool,
    pub(crate) format: Format,
    /// A file that holds exactly this instance, if there is one.
    pub(crate) path: Option<PathBuf>,
    pub(crate) warnings: Vec<String>,
    /// Each is among the warnings too.
    pub(crate) assumed: Vec<Assumed>,
    /// If every run of its flow leaves a token waiting: the names of the places, as a phrase.
    pub(crate) always_stuck_at: Option<String>,
}

/// For a workflow with no flow, in which each step has one performer.
impl From<Workflow> for Instance {
    fn from(workflow: Workflow) -> Self {
        let written = Arc::new(workflow);
        let one_plan = OnePlan { workflow: written.clone(), unfolding: None, has_moved_on: false };
        Self::new(written, one_plan)
    }
}

impl Instance {
    pub(crate) fn new(written: Arc<Workflow>, one_plan: OnePlan) -> Self {
        Self {
            written,
            one_plan,
            requester: None,
            is_for_one_requester: false,
            format: Format::Json,
            path: None,
            warnings: Vec::new(),
            assumed: Vec::new(),
            always_stuck_at: None,
        }
    }

    /// Names a problem's steps `s1…` and its users `u1…`.
    pub(crate) fn numbered(problem: Problem) -> Self {
        Workflow::numbered(problem).into()
    }

    /// The policy as it was written, before any step was taken. With a flow, its constraints apply
    /// only to the steps that a run performs, so its problem is not one to solve.
    pub(crate) fn written(&self) -> &Workflow {
        &self.written
    }

    /// A copy with the written policy changed, for an instance with no flow.
    #[cfg(test)]
    pub(crate) fn edited(&self, edit: impl FnOnce(&mut Workflow)) -> Self {
        let mut written = self.written().clone();
        edit(&mut written);
        written.into()
    }

    pub(crate) fn into_written(self) -> Workflow {
        drop(self.one_plan);
        Arc::unwrap_or_clone(self.written)
    }

    /// The problem of one plan for all routes. Fails if a rule is too wide to be said exactly.
    ///
    /// A question about it goes through `solve::ask_about_one_plan`, which keeps "no single plan"
    /// from being reported as `unsat`.
    pub(crate) fn one_plan(&self) -> Result<&OnePlan> {
        self.one_plan.exact()
    }

    /// As [`one_plan`](Self::one_plan), but a rule that is too wide is taken as if all its steps
    /// ran. Its steps and rights are exact, and each of its plans is valid, but it may lack some.
    pub(crate) fn one_plan_or_stricter(&self) -> &OnePlan {
        &self.one_plan
    }

    /// The same policy at another point of a run. No file holds that.
    pub(crate) fn changed(
        mut self,
        change: impl FnOnce(&mut OnePlan) -> Result<()>,
    ) -> Result<Self> {
        change(&mut self.one_plan)?;
        self.path = None;
        Ok(self)
    }

    /// The problem of one plan for all routes, as an ordinary instance with no flow and no costs.
    ///
    /// It has a step for each performer, and a constraint for each way in which a route cuts a rule
    /// down. It is `unsat` for an [adaptive](crate::FlowKind::Adaptive) flow, although every run of
    /// that can be finished. Fails if a rule can be cut down in too many ways.
    pub fn one_plan_for_all_routes(&self) -> Result<Self> {
        let one_plan = self.one_plan()?;
        Ok(one_plan.with_problem(one_plan.problem.clone()).into())
    }

    pub(crate) fn step(&self, name: &str) -> Result<Step> {
        self.one_plan.step(name)
    }

    pub(crate) fn user(&self, name: &str) -> Result<User> {
        self.one_plan.user(name)
    }
    /// The names of the steps, as listed.
    pub fn steps(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.one_plan.steps.iter()
    }

    /// The names of the users, as listed.
    pub fn users(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.one_plan.users.iter()
    }

    /// Whether a user may perform a step, directly or through a role. Fails if a name is unknown.
    pub fn is_authorized(&self, user: &str, step: &str) -> Result<bool> {
        Ok(self.one_plan.problem.rights.allows(self.user(user)?, self.step(step)?))
    }

    /// The users who may perform a step, as listed. Fails if the name is unknown.
    pub fn authorized_users(&self, step: &str) -> Result<Vec<Cow<'_, str>>> {
        let users = self.one_plan.problem.rights.users_of(self.step(step)?);
        Ok(users.into_iter().map(|user| self.one_plan.users.name(user)).collect())
    }

    /// The steps that a user may perform, as listed. Fails if the name is unknown.
    pub fn authorized_steps(&self, user: &str) -> Result<Vec<Cow<'_, str>>> {
        let steps = self.one_plan.problem.rights.steps_of(self.user(user)?);
        Ok(steps.map(|step| self.one_plan.steps.name(step)).collect())
    }

    /// What was odd about the input without being an error, each with its file and line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The step whose user is whoever starts a case, if the policy names one.
    pub fn requester(&self) -> Option<Cow<'_, str>> {
        self.requester.map(|step| self.written.steps.name(step))
    }

    /// Whether it has a flow, and so choices and loops.
    pub fn has_a_flow(&self) -> bool {
        self.one_plan.has_a_flow()
    }

    /// What text for people calls a step: its label, if no other has it. Fails if the name is unknown.
    pub fn label(&self, step: &str) -> Result<Cow<'_, str>> {
        Ok(self.one_plan.steps.label(self.step(step)?))
    }
}
