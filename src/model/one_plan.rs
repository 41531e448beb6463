//! The problem of one plan for all routes, and the way back from it to what was written.

use std::ops::{Deref, Range};
use std::sync::Arc;

use super::{Constraint, Flow, Known, Names, Step, User, Workflow};
use crate::error::{Error, Result};

/// An ordinary workflow whose plans are those that are valid on every route of an instance.
///
/// It has a step for each performer, and a constraint for each way in which a route can cut a
/// written rule down. In mid-run it has only the rights that are left. For an instance with no flow
/// and no step with several performers, it starts out as the written workflow itself.
///
/// A flow can have no such plan and still be finished on every run, by choosing users as it goes.
/// So finding no plan here does not make the instance `unsat`.
#[derive(Clone, Debug)]
pub(crate) struct OnePlan {
    pub(crate) workflow: Arc<Workflow>,
    /// `None` if its steps and constraints are the written ones.
    pub(crate) unfolding: Option<Arc<Unfolding>>,
    /// Whether steps have been taken, users are absent, or routes have been ruled out.
    pub(crate) has_moved_on: bool,
}

impl Deref for OnePlan {
    type Target = Workflow;

    fn deref(&self) -> &Workflow {
        &self.workflow
    }
}

/// How the steps and constraints of a [`OnePlan`] come from the written ones.
#[derive(Clone, Debug)]
pub(crate) struct Unfolding {
    pub(crate) written: Arc<Workflow>,
    pub(crate) flow: Option<Arc<Flow>>,
    /// By written step: the step of its first performer. The last entry is the number of steps.
    pub(crate) firsts: Vec<Step>,
    /// The written constraints, and then a separation for each step with several performers.
    pub(crate) rules: Arc<[Constraint]>,
    /// By constraint of the problem: the position of its rule.
    pub(crate) origins: Vec<usize>,
    pub(crate) known: Vec<Known>,
    /// A written step that counts as performed before any run begins: the requester's. So its rules
    /// hold on the routes that skip it too.
    pub(crate) begins_with: Option<Step>,
    /// The positions of the rules that do not hold, ascending.
    pub(crate) waived: Vec<usize>,
    /// By step of the problem: whether no route has it. Anybody may take such a step, and no plan
    /// shows it.
    pub(crate) is_idle: Vec<bool>,
    /// A message about the first rule that can be cut down in too many ways. Such a rule stands in
    /// the problem as if all its steps ran, which is stricter than what was written.
    pub(crate) too_wide: Option<String>,
}

impl Unfolding {
    pub(crate) fn performers(&self, written: Step) -> Range<Step> {
        self.firsts[written]..self.firsts[written + 1]
    }

    pub(crate) fn written_step(&self, step: Step) -> Step {
        self.firsts.partition_point(|&first| first <= step) - 1
    }

    /// The written steps on which a rule depends.
    pub(crate) fn reach(&self, rule: &Constraint) -> Vec<Step> {
        match rule.capped_user() {
            // A right can be granted, so a capacity is about all steps.
            Some(_) => (0..self.written.steps.len()).collect(),
            None => rule.scope(),
        }
    }
}

impl OnePlan {
    /// Itself, unless it is stricter than the instance and so may lack some of its plans.
    pub(crate) fn exact(&self) -> Result<&Self> {
        match self.unfolding.as_ref().and_then(|unfolding| unfolding.too_wide.clone()) {
            Some(message) => Err(Error::Unsupported(message)),
            None => Ok(self),
        }
    }

    pub(crate) fn flow(&self) -> Option<&Arc<Flow>> {
        self.unfolding.as_ref()?.flow.as_ref()
    }

    pub(crate) fn has_a_flow(&self) -> bool {
        self.flow().is_some()
    }

    /// Whether no route has a step.
    pub(crate) fn is_idle(&self, step: Step) -> bool {
        self.unfolding.as_ref().is_some_and(|unfolding| unfolding.is_idle[step])
    }

    pub(crate) fn live_steps(&self) -> usize {
        (0..self.steps.len()).filter(|&step| !self.is_idle(step)).count()
    }

    /// The steps as the policy names them, with one name for all the performers of a step.
    pub(crate) fn written_steps(&self) -> &Names {
        self.unfolding.as_ref().map_or(&self.steps, |unfolding| &unfolding.written.steps)
    }

    /// The written step that one of the problem's is a performer of.
    pub(crate) fn written_step(&self, step: Step) -> Step {
        self.unfolding.as_ref().map_or(step, |unfolding| unfolding.written_step(step))
    }

    /// The problem's step for a written one's first performer.
    pub(crate) fn first_performer(&self, written: Step) -> Step {
        self.unfolding.as_ref().map_or(written, |unfolding| unfolding.firsts[written])
    }

    /// The position, as answers give it, of the rule that one of the problem's constraints comes from.
    pub(crate) fn written_position(&self, position: usize) -> usize {
        self.unfolding.as_ref().map_or(position, |unfolding| unfolding.origins[position])
    }

    /// Whether a constraint comes from a rule of the file. The others keep a step's performers apart.
    pub(crate) fn is_written(&self, position: usize) -> bool {
        self.unfolding.as_ref().is_none_or(|unfolding| {
            unfolding.origins[position] < unfolding.written.problem.constraints.len()
        })
    }

    /// The rule that a constraint comes from, and the workflow in whose steps that rule is.
    fn rule_with_its_workflow(&self, position: usize) -> (&Constraint, &Workflow) {
        match &self.unfolding {
            Some(unfolding) if self.is_written(position) => {
                (&unfolding.rules[unfolding.origins[position]], &unfolding.written)
            }
            _ => (&self.problem.constraints[position], &self.workflow),
        }
    }

    /// The rule that a constraint comes from, for naming it in a message.
    pub(crate) fn rule(&self, position: usize) -> &Constraint {
        let (rule, _) = self.rule_with_its_workflow(position);
        rule
    }

    /// What that rule demands, in words.
    pub(crate) fn demand(&self, position: usize) -> String {
        let (rule, workflow) = self.rule_with_its_workflow(position);
        workflow.describe(rule)
    }

    /// Drops the written rules at some positions, which ascend.
    pub(crate) fn waive(&mut self, rules: &[usize]) {
        let positions = 0..self.problem.constraints.len();
        let is_kept =
            |&position: &usize| rules.binary_search(&self.written_position(position)).is_err();
        let kept: Vec<usize> = positions.filter(is_kept).collect();
        let workflow = Arc::make_mut(&mut self.workflow);
        workflow.problem.constraints =
            kept.iter().map(|&position| workflow.problem.constraints[position].clone()).collect();
        workflow.costs.penalties.clear();
        if let Some(unfolding) = self.unfolding.as_mut().map(Arc::make_mut) {
            unfolding.origins = kept.iter().map(|&position| unfolding.origins[position]).collect();
            unfolding.waived = super::as_set(unfolding.waived.iter().chain(rules).copied());
        }
    }

    /// Leaves a step to some users, and lets no grant give it to another if there is just one.
    pub(crate) fn reserve(&mut self, step: Step, users: &[User]) {
        let workflow = Arc::make_mut(&mut self.workflow);
        let rights = workflow.problem.rights.widened(&[(step, users.to_vec())]);
        workflow.problem.rights =
            rights.narrowed(workflow.problem.steps, &[(step, users.to_vec())]);
        if let &[user] = users {
            workflow.organization.availability.taken.insert(step, user);
        }
        workflow.freeze();
        self.has_moved_on = true;
    }

    /// Leaves these steps to their users, and no other step to the absent.
    pub(crate) fn advance(&mut self, done: &[Option<User>], absent: &[User]) {
        let workflow = Arc::make_mut(&mut self.workflow);
        workflow.problem = workflow.problem.in_progress(done, absent);
        workflow.organization.availability.advance(done, absent);
        workflow.freeze();
        self.has_moved_on = true;
    }

    /// The step of a name. One with several performers stands for the first of them who is not `done`.
    pub(crate) fn next_performer(&self, done: &[Option<User>], name: &str) -> Result<Step> {
        let written = self
            .unfolding
            .as_ref()
            .and_then(|unfolding| Some(unfolding.performers(unfolding.written.steps.get(name)?)));
        let Some(mut performers) = written else { return self.step(name) };
        Ok(performers.clone().find(|&step| done[step].is_none()).or(performers.next()).unwrap_or(0))
    }

    pub(crate) fn settle(
        &self,
        done: &mut [Option<User>],
        step: &str,
        user: &str,
    ) -> Result<(Step, User)> {
        let performer = self.next_performer(done, step)?;
        let new = self.user(user)?;
        match *done[performer].get_or_insert(new) {
            old if old == new => Ok((performer, new)),
            old => Err(Error::Usage(format!(
                "the step {step:?} is assigned to both {:?} and {user:?}",
                self.users.name(old)
            ))),
        }
    }
}
