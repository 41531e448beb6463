//! The users without whom some run can no longer be finished, for a requester other than themselves.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::engine::Assumption;
use crate::error::Result;
use crate::model::{Step, User, as_set};
use crate::solve::adapt::Repairer;
use crate::solve::trial::Trial;
use crate::solve::{Session, Solver};

/// What depends on one user.
#[derive(Clone, Default)]
pub(crate) struct Dependents {
    /// Those who are stuck without the user. Empty if no step is the requester's.
    pub(crate) requesters: Vec<User>,
    /// The written steps that the user has in their plans.
    pub(crate) steps: Vec<Step>,
}

struct Search<'a> {
    trial: &'a Trial,
    session: Session,
    repairer: Repairer,
    /// By step of the problem.
    holders: Vec<Vec<User>>,
}

impl Search<'_> {
    /// Whether a plan stays valid if others take a user's steps. Those who are listed near the user are
    /// tried, since they are the likeliest to share units.
    fn can_hand_over(&self, plan: &[User], user: User) -> bool {
        const TRIED_ON_EACH_SIDE: usize = 8;
        let near = |step: Step| {
            let holders = &self.holders[step];
            let position = holders.partition_point(|&other| other < user);
            let around = position.saturating_sub(TRIED_ON_EACH_SIDE)
                ..holders.len().min(position + TRIED_ON_EACH_SIDE + 1);
            holders[around].iter().copied().filter(|&other| other != user).collect_vec()
        };
        let problem = self.trial.problem();
        let steps = plan.iter().positions(|&other| other == user).collect_vec();
        let mut plan = plan.to_vec();
        !self.repairer.takers(problem, &mut plan, &steps, &near(steps[0])).is_empty()
            || steps.len() > 1
                && steps.iter().all(|&step| {
                    let takers = self.repairer.takers(problem, &mut plan, &[step], &near(step));
                    takers.first().map(|&taker| plan[step] = taker).is_some()
                })
    }

    /// The key users of one requester's case, or of the only case, each with their steps in one plan.
    /// `unlike` has one user of each class, beside the requester.
    fn of_one_case(
        &mut self,
        requester: Option<User>,
        unlike: impl FnOnce() -> Vec<User>,
        solver: &mut Solver<'_>,
        mut report: impl FnMut(User, Vec<Step>),
    ) -> Result<()> {
        let (trial, problem) = (self.trial, self.trial.problem());
        let fixed =
            trial.request.zip(requester).map(|(step, user)| Assumption::Only(step, vec![user]));
        let plan = self.session.solve(solver, problem, fixed.as_slice())?;
        let mut suspects = plan.as_ref().map_or_else(unlike, |plan| as_set(plan.iter().copied()));
        suspects.retain(|&user| Some(user) != requester);
        while let Some(user) = suspects.pop() {
            if let Some(plan) = &plan {
                if self.can_hand_over(plan, user) {
                    continue;
                }
                let absence = Assumption::Barred((0..problem.steps).collect(), vec![user]);
                let question = fixed.iter().cloned().chain([absence]).collect_vec();
                if let Some(other) = self.session.solve(solver, problem, &question)? {
                    suspects.retain(|suspect| other.contains(suspect));
                    continue;
                }
            }
            let is_settled = !trial.one_plan.has_a_flow() && trial.one_plan.exact().is_ok();
            if is_settled
                || !trial.only_for(requester.as_slice()).without(&[user]).can_finish(solver)?
            {
                let steps = match &plan {
                    Some(plan) => plan.iter().positions(|&other| other == user).collect_vec(),
                    None => problem.rights.steps_of(user).collect(),
                };
                let steps = steps
                    .into_iter()
                    .filter(|&step| !trial.one_plan.is_idle(step) && Some(step) != trial.request);
                report(user, steps.map(|step| trial.one_plan.written_step(step)).collect());
            }
        }
        Ok(())
    }
}

/// No requester of the trial may be stuck, and without a requester's step it must be `sat`. `found` has
/// those who are certain at any time.
pub(crate) fn find_key_users(
    trial: &Trial,
    solver: &mut Solver<'_>,
    found: &mut BTreeMap<User, Dependents>,
) -> Result<()> {
    let problem = trial.problem();
    let holders = (0..problem.steps).map(|step| problem.rights.users_of(step)).collect();
    let mut search =
        Search { trial, session: Session::new(), repairer: Repairer::new(problem), holders };
    let classes = trial.classes();
    let members = classes.members();
    let groups =
        if trial.request.is_some() { trial.grouped(&trial.requesters()) } else { vec![Vec::new()] };
    for group in groups {
        let requester = group.first().copied();
        let unlike = || {
            let others = members
                .iter()
                .filter_map(|class| class.iter().find(|&&user| Some(user) != requester));
            others.copied().filter(|&user| !problem.rights.of(user).is_empty()).collect()
        };
        // What holds for one user and one requester holds for all who are like them.
        search.of_one_case(requester, unlike, solver, |user, steps| {
            for &twin in &members[classes.unit(user)] {
                let Dependents { requesters, steps: known } = found.entry(twin).or_default();
                requesters.extend(group.iter().filter(|&&other| other != twin));
                *known = as_set(known.iter().chain(&steps).copied());
            }
        })?;
    }
    for dependents in found.values_mut() {
        dependents.requesters = as_set(dependents.requesters.iter().copied());
    }
    Ok(())
}
