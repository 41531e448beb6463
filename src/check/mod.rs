//! One check of a policy: the designer's questions within one time limit, and their page.
//!
//! | file | job |
//! | --- | --- |
//! | `findings.rs` | The result, as plain data. |
//! | `rights.rs` | The rights that lead nowhere, and those on both sides of a separation. |
//! | `advice.rs` | The findings in plain words. |
//! | `baseline.rs` | What has changed since an earlier result. |
//! | `page.rs`, `picture.rs` | The page, and the process drawn on it. |

mod advice;
mod baseline;
mod findings;
mod page;
mod picture;
mod rights;
#[cfg(test)]
mod tests;

pub use baseline::{Changes, Difference};
pub use findings::{Cause, ConflictingRights, DeadEnd, Findings, KeyUser, Question};
use itertools::Itertools;

use crate::analysis::{Absences, explain_so_far, resilience_so_far};
use crate::budget::Budget;
use crate::engine::Assumption;
use crate::error::Result;
use crate::model::{Instance, OnePlan, Step, User, Verdict, as_set};
use crate::optimize::{Optimum, Remedy, repair};
use crate::policy::Inactive;
use crate::solve::{Options, Session, Solver};

/// Asks whether a workflow can always be finished, what would mend it if not, and otherwise where it is
/// weak. The time limit is for all of it. What that leaves open is listed as open.
pub fn check(instance: &Instance, options: &Options) -> Result<Findings> {
    let mut checking =
        Checking { instance, options, budget: options.budget(), findings: Findings::new(instance) };
    checking.run()?;
    Ok(checking.findings.in_words(instance))
}

struct Checking<'a> {
    instance: &'a Instance,
    options: &'a Options,
    budget: Budget,
    findings: Findings,
}

impl Checking<'_> {
    /// Gives a question a part of the time that is left. `ask` says whether its answer is final.
    fn ask(
        &mut self,
        question: Question,
        part: f64,
        ask: impl FnOnce(&mut Findings, &Options) -> Result<bool>,
    ) -> Result<()> {
        let mut options = self.options.clone();
        (options.timeout, options.certificate, options.proof) =
            (self.budget.remaining().map(|left| left.mul_f64(part)), None, None);
        let is_final = match ask(&mut self.findings, &options) {
            Err(error) if error.is_a_stop() || matches!(error, crate::Error::Unsupported(_)) => {
                false
            }
            outcome => outcome?,
        };
        self.findings
            .open
            .extend((!is_final && !self.findings.open.contains(&question)).then_some(question));
        Ok(())
    }

    fn run(&mut self) -> Result<()> {
        let instance = self.instance;
        self.budget.progress.hold_an_answer();
        self.findings.conflicting_rights = rights::conflicting(instance);
        self.ask(Question::Verdict, 1.0, |findings, options| {
            let answer = crate::solve::solve(instance, options)?;
            (findings.verdict, findings.plan, findings.runs) =
                (answer.verdict, answer.plan, answer.runs);
            Ok(answer.verdict != Verdict::Unknown)
        })?;
        match self.findings.verdict {
            Verdict::Sat => self.find_weaknesses(),
            Verdict::Unsat => self.find_fixes(),
            Verdict::Unknown => {
                self.findings.open.extend([
                    Question::KeyUsers,
                    Question::UnusableRights,
                    Question::Resilience,
                ]);
                Ok(())
            }
        }
    }

    fn find_fixes(&mut self) -> Result<()> {
        let instance = self.instance;
        self.ask(Question::Cause, 0.4, |findings, options| {
            findings.cause = cause(instance, options)?;
            Ok(findings.cause.as_ref().is_some_and(|cause| cause.minimal))
        })?;
        self.ask(Question::Fixes, 0.5, |findings, options| {
            let Some(found) = fix(instance, Remedy::Grant, options)? else { return Ok(true) };
            findings.grants = found.cost.map(|_| found.granted.clone());
            Ok(found.is_final())
        })?;
        self.ask(Question::Fixes, 1.0, |findings, options| {
            let Some(found) = fix(instance, Remedy::Waive, options)? else { return Ok(true) };
            findings.waivers = found.cost.map(|_| found.details.clone());
            Ok(found.is_final())
        })
    }

    /// The lists come before the reasons for what is on them.
    fn find_weaknesses(&mut self) -> Result<()> {
        let instance = self.instance;
        let mut key_users = Vec::new();
        let mut unusable = Vec::new();
        self.ask(Question::KeyUsers, 0.3, |findings, options| {
            match findings.plan {
                Some(_) => key_users_of_plans(instance.one_plan()?, options, &mut key_users)?,
                None => key_users_of_runs(instance, options, &mut key_users)?,
            }
            Ok(true)
        })?;
        key_users.sort_unstable();
        self.findings.key_users = instance.written().users.names(&key_users);
        self.ask(Question::UnusableRights, 0.4, |findings, options| match findings.plan {
            Some(_) => rights::unusable_in_plans(instance.one_plan()?, options, &mut unusable),
            None => rights::unusable_in_runs(instance, options, &mut unusable).map(|()| true),
        })?;
        self.findings.unusable_rights = rights::pairs(instance, &unusable);
        self.ask(Question::Resilience, 0.4, |findings, options| {
            findings.resilience = match (key_users.first(), &findings.plan) {
                (Some(&user), _) => Some(crate::Resilience {
                    resilience: 0,
                    upper_bound: 0,
                    blocking: instance.written().users.names(&[user]),
                    run: Vec::new(),
                }),
                (None, Some(_)) => resilience_so_far(instance, Absences::Static, options)?,
                // It is about one plan for all routes.
                (None, None) => None,
            };
            Ok(findings.resilience.as_ref().is_some_and(crate::Resilience::is_final))
        })?;
        let one_plan = instance.one_plan_or_stricter();
        let holders = one_plan.problem.rights.counts(one_plan.problem.steps);
        for (index, name) in self.findings.key_users.clone().into_iter().enumerate() {
            let without = instance.clone().in_progress(&[], &[&name])?;
            let part = 1.0 / (1 + key_users.len() - index) as f64;
            self.findings.deputies.push(KeyUser {
                user: name,
                steps: Vec::new(),
                grants: None,
                can_adapt: false,
            });
            self.ask(Question::Deputies, part / 2.0, |findings, options| {
                let Some(cause) = cause(&without, options)? else { return Ok(false) };
                let names = &instance.written().steps;
                let user = key_users[index];
                let stops = |&step: &Step| {
                    holds(instance, user, step)
                        && (cause.steps.iter().any(|name| *name == names.name(step))
                            || holders[one_plan.first_performer(step)] == 1)
                };
                findings.deputies[index].steps =
                    names.names(&(0..names.len()).filter(stops).collect_vec());
                findings.deputies[index].can_adapt = cause.can_adapt;
                Ok(cause.minimal)
            })?;
            self.ask(Question::Deputies, part, |findings, options| {
                let Some(found) = fix(&without, Remedy::Grant, options)? else { return Ok(true) };
                findings.deputies[index].grants = found.cost.map(|_| found.granted.clone());
                Ok(found.is_final())
            })?;
        }
        self.ask(Question::DeadEnds, 1.0, |findings, options| {
            if unusable.is_empty() {
                return Ok(true);
            }
            rights::explain(instance.one_plan()?, &unusable, options, &mut findings.dead_ends)
        })
    }
}

/// The fewest grants or waivers, or `None` if no number of them gives one plan for all routes.
fn fix(instance: &Instance, remedy: Remedy, options: &Options) -> Result<Option<Optimum>> {
    match repair(instance, remedy, options) {
        Err(crate::Error::NoSinglePlan) => Ok(None),
        found => found.map(Some),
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
        can_adapt: why.runs.is_some_and(|runs| runs.kind.can_finish()),
        constraints: why.constraints,
        shortage: why.shortage,
        minimal: why.minimal,
    }))
}

/// Finds the users without whom some run of an adaptive flow cannot be finished.
fn key_users_of_runs(instance: &Instance, options: &Options, found: &mut Vec<User>) -> Result<()> {
    let solver = &Solver::new(options);
    for class in rights::classes(instance) {
        let without =
            instance.clone().in_progress(&[], &[&instance.written().users.name(class[0])])?;
        if !rights::can_finish(&without, solver)? {
            found.extend(class);
        }
    }
    Ok(())
}

/// Finds the users who are in every plan. Each further plan clears all who are not in it.
fn key_users_of_plans(one_plan: &OnePlan, options: &Options, found: &mut Vec<User>) -> Result<()> {
    let problem = &one_plan.problem;
    let solver = &mut Solver::new(options);
    let mut suspects = as_set(solver.solve(problem)?.into_iter().flatten());
    let mut session = Session::new();
    while let Some(user) = suspects.pop() {
        match session.solve(
            solver,
            problem,
            &[Assumption::Barred((0..problem.steps).collect_vec(), vec![user])],
        )? {
            Some(plan) => suspects.retain(|other| plan.contains(other)),
            None => found.push(user),
        }
    }
    Ok(())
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
        }
    }
}
