//! One check of a policy: the designer's questions within one time limit, and their page.
//!
//! | file | job |
//! | --- | --- |
//! | `findings.rs` | The result, as plain data. |
//! | `rights.rs` | The rights that lead nowhere, and those on both sides of a separation. |
//! | `blame.rs` | The choices that cause a blocked route. |
//! | `actions.rs`, `remedy.rs` | What to do, ranked and tried; and the changes that make one goal possible. |
//! | `advice.rs`, `sentences.rs` | The findings and the actions in plain words. |
//! | `baseline.rs` | What has changed since an earlier result. |
//! | `page.rs`, `picture.rs` | The page, and the process drawn on it. |

mod actions;
mod advice;
mod baseline;
mod blame;
mod findings;
mod page;
mod picture;
mod remedy;
mod rights;
mod sentences;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use baseline::{Changes, Difference};
pub use findings::{
    Action, Cause, ConflictingRights, DeadEnd, Findings, FirstStep, KeyUser, Question, Removed,
};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use self::actions::Planner;
use crate::analysis::key_users::{Dependents, find_key_users};
use crate::analysis::resilience_of_runs::resilience_beyond_one;
use crate::analysis::usable::{Holders, find_unusable};
use crate::analysis::{Absences, Resilience, explain_so_far, first_step, resilience_so_far};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::model::{Conflicting, Instance, Step, User, Verdict, as_set};
use crate::optimize::fewest::{Fewest, some_that_are_enough};
use crate::optimize::mending::{Mender, fewest_waivers};
use crate::optimize::{Grant, Remedy, repair};
use crate::policy::Inactive;
use crate::solve::trial::{Right, Trial};
use crate::solve::{Options, Solver};

/// Asks whether a workflow can always be finished, what would mend it if not, and otherwise where it is
/// weak. The time limit is for all of it. What that leaves open is listed as open.
pub fn check(instance: &Instance, options: &Options) -> Result<Findings> {
    let mut checking = Checking {
        instance,
        policy: Trial::of(instance)?,
        options,
        budget: options.budget(),
        findings: Findings::new(instance),
        stuck: Vec::new(),
        key_users: BTreeMap::new(),
        unusable: Vec::new(),
        first_step: instance.requester,
    };
    checking.run()?;
    Ok(checking.findings.in_words(instance))
}

struct Checking<'a> {
    instance: &'a Instance,
    policy: Trial,
    options: &'a Options,
    budget: Budget,
    findings: Findings,
    /// These three are the findings in numbers.
    stuck: Vec<User>,
    key_users: BTreeMap<User, Dependents>,
    unusable: Vec<Holders>,
    /// The requester's step, or else the one with which every run begins.
    first_step: Option<Step>,
}

/// Turns an answer that is not final into the error of a time limit.
fn final_if(is_final: bool) -> Result<()> {
    if is_final { Ok(()) } else { Err(Error::Timeout) }
}

impl Checking<'_> {
    /// Gives a question a part of the time that is left. It stays open if `ask` has to stop.
    fn ask(
        &mut self,
        question: Question,
        part: f64,
        ask: impl FnOnce(&mut Self, &mut Solver<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut options = self.options.clone();
        (options.timeout, options.certificate, options.proof) =
            (self.budget.remaining().map(|left| left.mul_f64(part)), None, None);
        match self.budget.check().and_then(|()| ask(self, &mut Solver::new(&options))) {
            Err(error) if error.is_a_stop() || matches!(error, Error::Unsupported(_)) => {
                self.leave_open(&[question]);
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn leave_open(&mut self, questions: &[Question]) {
        let open = &mut self.findings.open;
        *open =
            open.iter().chain(questions).copied().unique_by(|question| question.name()).collect();
    }

    fn run(&mut self) -> Result<()> {
        self.budget.progress.hold_an_answer();
        self.findings.conflicting_rights = rights::conflicting(self.instance);
        self.ask(Question::Verdict, 1.0, Self::find_the_verdict)?;
        if self.findings.verdict == Verdict::Unknown {
            self.leave_open(&[Question::KeyUsers, Question::UnusableRights, Question::Resilience]);
            return Ok(());
        }
        let mut requesters = self.policy.requesters();
        requesters.retain(|user| self.stuck.binary_search(user).is_err());
        let is_sat = self.findings.verdict == Verdict::Sat;
        self.findings.can_be_finished_for_some = is_sat || !requesters.is_empty();
        if !is_sat {
            self.find_fixes(if requesters.is_empty() { 0.3 } else { 0.15 })?;
        }
        if self.findings.can_be_finished_for_some {
            self.find_weaknesses(&self.policy.only_for(&requesters))?;
        }
        self.ask(Question::Actions, 1.0, Self::find_actions)
    }

    fn find_the_verdict(&mut self, solver: &mut Solver<'_>) -> Result<()> {
        let answer = crate::solve::solve(self.instance, solver.options)?;
        let findings = &mut self.findings;
        (findings.verdict, findings.plan, findings.runs) =
            (answer.verdict, answer.plan, answer.runs);
        findings.requester = answer.requester;
        findings.stuck_requesters = answer.stuck_requesters.unwrap_or_default();
        self.stuck =
            findings.stuck_requesters.iter().map(|user| self.instance.user(user)).try_collect()?;
        final_if(answer.verdict != Verdict::Unknown)
    }

    fn grants(&self, found: Option<Fewest<Right>>) -> Option<Vec<Grant>> {
        Some(
            found?
                .best
                .into_iter()
                .map(|right| Grant::of(self.instance.written(), right))
                .collect(),
        )
    }

    /// Each of its questions gets this `part` of the time.
    fn find_fixes(&mut self, part: f64) -> Result<()> {
        let (instance, written) = (self.instance, self.instance.written());
        let first_stuck = self.stuck[..self.stuck.len().min(1)].to_vec();
        self.ask(Question::Cause, part, |checking, solver| {
            let case = match instance.requester {
                Some(_) => instance.clone().for_requester(first_stuck.first().copied())?,
                None => instance.clone(),
            };
            let findings = &mut checking.findings;
            findings.cause = cause(&case, solver.options)?;
            if let Some(route) = findings.runs.as_ref().and_then(|runs| runs.route.as_ref()) {
                let route = as_set(route.iter().filter_map(|step| written.steps.get(step)));
                let case = checking.policy.only_for(&first_stuck);
                findings.blame =
                    Some(case.playing(|play| blame::blame(&mut play.stage, &route, solver))?);
            }
            final_if(findings.cause.as_ref().is_some_and(|cause| cause.minimal))
        })?;
        self.ask(Question::Fixes, part, |checking, solver| {
            let (mut found, barred) = (None, FxHashSet::default());
            let outcome = Mender::new(&checking.policy, written, &barred)
                .fewest_for_the_policy(solver, &mut found);
            checking.findings.grants = checking.grants(found);
            outcome
        })?;
        self.ask(Question::Fixes, 2.0 * part, |checking, solver| {
            if !instance.has_a_flow() && instance.requester.is_none() {
                let found = repair(instance, Remedy::Waive, solver.options)?;
                checking.findings.waivers = found.cost.map(|_| found.details.clone());
                return final_if(found.is_final());
            }
            let mut found = None;
            let outcome = fewest_waivers(
                &checking.policy,
                written.problem.constraints.len(),
                solver,
                &mut found,
            );
            let in_words = |rules: Vec<usize>| {
                rules.into_iter().map(|rule| Conflicting::written(written, rule)).collect()
            };
            checking.findings.waivers = found.map(|found| in_words(found.best));
            outcome
        })
    }

    /// The lists come before the reasons for what is on them. Nobody is stuck in the `sound` policy.
    fn find_weaknesses(&mut self, sound: &Trial) -> Result<()> {
        let (instance, written) = (self.instance, self.instance.written());
        self.ask(Question::KeyUsers, 0.3, |checking, solver| {
            find_key_users(sound, solver, &mut checking.key_users)
        })?;
        self.findings.key_users =
            written.users.names(&self.key_users.keys().copied().collect_vec());
        if instance.requester.is_none() {
            self.ask(Question::FirstStep, 0.2, Self::try_the_first_step)?;
        }
        self.ask(Question::UnusableRights, 0.4, |Checking { policy, unusable, .. }, solver| {
            let all = policy
                .live_steps()
                .into_iter()
                .map(|step| Holders { step, users: policy.holders(step) });
            find_unusable(policy, &all.collect_vec(), solver, unusable)
        })?;
        self.findings.unusable_rights = rights::pairs(instance, &self.unusable);
        if self.findings.verdict == Verdict::Sat {
            self.findings.resilience =
                self.findings.key_users.first().map(|user| Resilience::with_a_key_user(user));
            if self.findings.resilience.is_none() {
                self.ask(Question::Resilience, 0.4, Self::find_resilience)?;
            }
        }
        self.find_deputies()?;
        if self.unusable.is_empty() {
            return Ok(());
        }
        self.ask(Question::DeadEnds, 0.5, |Checking { policy, unusable, findings, .. }, solver| {
            rights::explain(policy, written, unusable, solver, &mut findings.dead_ends)
        })
    }

    fn try_the_first_step(&mut self, solver: &mut Solver<'_>) -> Result<()> {
        self.first_step = first_step(&self.policy, solver)?;
        let Some(step) = self.first_step else { return Ok(()) };
        let stuck = self.policy.requested_at(step).outlook(solver)?.stuck;
        let written = self.instance.written();
        self.findings.first_step = Some(FirstStep {
            step: written.steps.name(step).into(),
            stuck: written.users.names(&stuck),
        });
        Ok(())
    }

    fn find_resilience(&mut self, solver: &mut Solver<'_>) -> Result<()> {
        let instance = self.instance;
        self.findings.resilience = if !instance.has_a_flow() && instance.requester.is_none() {
            resilience_so_far(instance, Absences::Static, solver.options)?
        } else {
            final_if(!self.findings.open.contains(&Question::KeyUsers))?;
            Some(resilience_beyond_one(&self.policy, solver)?)
        };
        final_if(self.findings.resilience.as_ref().is_some_and(Resilience::is_final))
    }

    /// The steps that nobody else may perform, and some of the user's without which a run can get stuck.
    fn what_stops_without(&self, user: User, solver: &mut Solver<'_>) -> Result<Vec<Step>> {
        let policy = &self.policy;
        let mut rights =
            policy.live_steps().into_iter().map(|step| Right { user, step }).collect_vec();
        rights.retain(|&right| policy.has(right));
        let alone =
            rights.iter().map(|right| right.step).filter(|&step| policy.holders(step).len() == 1);
        let is_stuck = |lost: &[Right], solver: &mut Solver<'_>| {
            Ok(!policy.revoking(lost).can_finish(solver)?)
        };
        let needed = some_that_are_enough(&rights, solver, is_stuck)?.unwrap_or_default();
        Ok(as_set(alone.chain(needed.iter().map(|right| right.step))))
    }

    /// Half the time that is left is shared among the key users.
    fn find_deputies(&mut self) -> Result<()> {
        let (written, policy, barred) =
            (self.instance.written(), self.policy.clone(), FxHashSet::default());
        let mender = Mender::new(&policy, written, &barred);
        let key_users = self.key_users.clone();
        for (index, (&user, Dependents { requesters, steps, is_irreplaceable })) in
            key_users.iter().enumerate()
        {
            let part = 1.0 / (2 * key_users.len() - index) as f64;
            let mut key_user = KeyUser {
                user: written.users.name(user).into(),
                steps: written.steps.names(steps),
                requesters: written.users.names(requesters),
                grants: None,
                can_adapt: false,
            };
            if *is_irreplaceable {
                self.findings.deputies.push(key_user);
                continue;
            }
            // One of many may take far longer than the others.
            let part = part.max(0.05);
            self.ask(Question::Deputies, part, |checking, solver| {
                let mut found = None;
                let outcome = mender.fewest(
                    &policy.only_for(requesters).without(&[user]),
                    solver,
                    &mut found,
                );
                key_user.grants = checking.grants(found);
                outcome
            })?;
            if requesters.is_empty() {
                self.ask(Question::Deputies, part, |checking, solver| {
                    key_user.steps =
                        written.steps.names(&checking.what_stops_without(user, solver)?);
                    Ok(())
                })?;
            }
            self.findings.deputies.push(key_user);
        }
        Ok(())
    }

    fn find_actions(&mut self, solver: &mut Solver<'_>) -> Result<()> {
        let mut planner = Planner::new(
            self.instance.written(),
            self.policy.clone(),
            self.stuck.clone(),
            std::mem::take(&mut self.key_users),
            std::mem::take(&mut self.unusable),
            self.first_step,
        );
        let outcome = match self.findings.verdict {
            Verdict::Unsat if self.instance.requester.is_none() => planner.make_it_finish(solver),
            _ if self.stuck.is_empty() => planner.mend_weaknesses(solver),
            _ => planner.free_the_requesters(solver).and_then(|()| planner.mend_weaknesses(solver)),
        };
        let actions = planner.actions.iter();
        self.findings.actions = actions
            .map(|action| action.in_words(self.instance, &self.findings.dead_ends))
            .collect();
        outcome
    }
}

/// Whether a user has the right to a written step that some route performs.
fn holds(instance: &Instance, user: User, written: Step) -> bool {
    let one_plan = instance.one_plan_or_stricter();
    let step = one_plan.first_performer(written);
    one_plan.problem.rights.allows(user, step) && !one_plan.is_idle(step)
}

/// `None` if there is a plan.
fn cause(instance: &Instance, options: &Options) -> Result<Option<Cause>> {
    let Some(why) = explain_so_far(instance, options)? else { return Ok(None) };
    let one_plan = instance.one_plan_or_stricter();
    let names = &instance.written().steps;
    let rules = one_plan
        .unfolding
        .as_ref()
        .map_or(&one_plan.problem.constraints[..], |unfolding| &unfolding.rules);
    let of_a_rule = |rule: &crate::model::Constraint| match rule.capped_user() {
        Some(user) => (0..names.len()).filter(|&step| holds(instance, user, step)).collect(),
        None => rule.scope(),
    };
    let short = why
        .shortage
        .iter()
        .flat_map(|shortage| &shortage.steps)
        .filter_map(|step| one_plan.steps.get(step));
    let short = short.map(|step| one_plan.written_step(step));
    let steps = as_set(
        why.constraints
            .iter()
            .flat_map(|conflicting| of_a_rule(&rules[conflicting.position]))
            .chain(short),
    );
    Ok(Some(Cause {
        steps: names.names(&steps),
        constraints: why.constraints,
        shortage: why.shortage,
        minimal: why.minimal,
    }))
}

impl Findings {
    fn new(instance: &Instance) -> Self {
        let records = &instance.written().organization.records;
        let inactive = |(user, why): &(User, String)| Inactive {
            user: instance.written().users.name(*user).into(),
            why: why.clone(),
        };
        Self {
            verdict: Verdict::Unknown,
            plan: None,
            runs: None,
            cause: None,
            grants: None,
            waivers: None,
            key_users: Vec::new(),
            deputies: Vec::new(),
            unusable_rights: Vec::new(),
            dead_ends: Vec::new(),
            conflicting_rights: Vec::new(),
            resilience: None,
            inactive: records.inactive.iter().map(inactive).collect(),
            passed_over: records.passed_over.clone(),
            warnings: instance.warnings.clone(),
            open: Vec::new(),
            changes: None,
            headline: String::new(),
            assumptions: Vec::new(),
            always_stuck: instance.always_stuck_at.is_some(),
            advice: Vec::new(),
            actions: Vec::new(),
            stuck_requesters: Vec::new(),
            requester: None,
            first_step: None,
            blame: None,
            can_be_finished_for_some: false,
        }
    }
}
