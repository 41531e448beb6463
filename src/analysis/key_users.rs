//! The users without whom some run can no longer be finished, for a requester other than themselves.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::engine::Assumption;
use crate::error::Result;
use crate::model::{Kind, Links, Lists, Step, User, as_set, check};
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
    /// Whether a rule leaves some requester's step to this user alone, whoever else has the right to it.
    pub(crate) is_irreplaceable: bool,
}

/// A step whose user must be related to the requester, as their manager is.
struct Approval {
    step: Step,
    /// By requester: those who are related so, or at least the first two.
    partners: Lists,
}

/// A large company has thousands of requesters, and a search for each would take time for all its staff.
/// With these lists, most need none.
fn approvals(trial: &Trial) -> Vec<Approval> {
    let problem = trial.problem();
    let mut approvals = Vec::new();
    // A rule that is stricter than what was written says nothing for certain.
    for rule in problem.constraints.iter().filter(|_| trial.one_plan.exact().is_ok()) {
        let (&Kind::Related(relation), &[step], &[right]) =
            (&rule.kind, &rule.steps[..], &rule.right[..])
        else {
            continue;
        };
        let relation = &problem.relations[relation];
        let mut pairs = relation.generators();
        match &relation.links {
            _ if Some(right) != trial.request || step == right => continue,
            Links::Listing(_) => continue,
            Links::Pairs(_) => {}
            Links::Seniority(forest) => {
                let above =
                    |&(manager, user): &(User, User)| Some((forest.manager(manager)?, user));
                pairs.extend(pairs.iter().filter_map(above).collect_vec());
            }
        }
        let by_requester = pairs.iter().map(|&(partner, requester)| (requester, partner));
        approvals.push(Approval { step, partners: Lists::grouped(problem.users(), by_requester) });
    }
    approvals
}

struct Search<'a> {
    trial: &'a Trial,
    session: Session,
    repairer: Repairer,
    /// By step of the problem.
    holders: Vec<Vec<User>>,
    approvals: Vec<Approval>,
    last_plan: Option<Vec<User>>,
}

impl Search<'_> {
    /// Whether a rule leaves one of a requester's steps to a user alone.
    fn is_the_only_partner(&self, user: User, requester: User) -> bool {
        self.approvals.iter().any(|approval| approval.partners.iter(requester).eq([user]))
    }

    /// The last plan with another requester and that one's first partners, if that is valid.
    fn last_plan_for(&self, requester: User) -> Option<Vec<User>> {
        let problem = self.trial.problem();
        let mut plan = self.last_plan.clone()?;
        plan[self.trial.request?] = requester;
        for Approval { step, partners } in &self.approvals {
            plan[*step] =
                partners.iter(requester).find(|&user| problem.rights.allows(user, *step))?;
        }
        check::is_valid(problem, &plan).then_some(plan)
    }

    /// Whether a plan stays valid if others take a user's steps. Those who are listed near the user are
    /// tried, since they are the likeliest to share units.
    fn can_hand_over(&self, plan: &[User], user: User) -> bool {
        const TRIED_ON_EACH_SIDE: usize = 8;
        let requester = self.trial.request.map(|step| plan[step]);
        let near = |step: Step| {
            let holders = &self.holders[step];
            let position = holders.partition_point(|&other| other < user);
            let around = position.saturating_sub(TRIED_ON_EACH_SIDE)
                ..holders.len().min(position + TRIED_ON_EACH_SIDE + 1);
            let approvals = self.approvals.iter().filter(|approval| approval.step == step);
            let partners = approvals.flat_map(|approval| {
                requester.into_iter().flat_map(|requester| approval.partners.iter(requester))
            });
            let others = holders[around].iter().copied().chain(partners.take(TRIED_ON_EACH_SIDE));
            others.filter(|&other| other != user).collect_vec()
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
        mut report: impl FnMut(User, Dependents),
    ) -> Result<()> {
        let (trial, problem) = (self.trial, self.trial.problem());
        let fixed =
            trial.request.zip(requester).map(|(step, user)| Assumption::Only(step, vec![user]));
        solver.budget.spend(1, 0)?;
        let plan = match requester.and_then(|requester| self.last_plan_for(requester)) {
            None => self.session.solve(solver, problem, fixed.as_slice())?,
            adapted => adapted,
        };
        self.last_plan = plan.clone().or(self.last_plan.take());
        let mut suspects = plan.as_ref().map_or_else(unlike, |plan| as_set(plan.iter().copied()));
        suspects.retain(|&user| Some(user) != requester);
        while let Some(user) = suspects.pop() {
            let is_the_only_partner =
                requester.is_some_and(|requester| self.is_the_only_partner(user, requester));
            if let Some(plan) = plan.as_ref().filter(|_| !is_the_only_partner) {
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
            let is_settled = is_the_only_partner
                || !trial.one_plan.has_a_flow() && trial.one_plan.exact().is_ok();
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
                let steps = steps.map(|step| trial.one_plan.written_step(step)).collect();
                report(
                    user,
                    Dependents {
                        requesters: Vec::new(),
                        steps,
                        is_irreplaceable: is_the_only_partner,
                    },
                );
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
    let mut search = Search {
        trial,
        session: Session::new(),
        repairer: Repairer::new(problem),
        holders,
        approvals: approvals(trial),
        last_plan: None,
    };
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
        search.of_one_case(requester, unlike, solver, |user, of_the_case| {
            for &twin in &members[classes.unit(user)] {
                let known = found.entry(twin).or_default();
                known.requesters.extend(group.iter().filter(|&&other| other != twin));
                known.steps = as_set(known.steps.iter().chain(&of_the_case.steps).copied());
                known.is_irreplaceable |= of_the_case.is_irreplaceable;
            }
        })?;
    }
    for dependents in found.values_mut() {
        dependents.requesters = as_set(dependents.requesters.iter().copied());
    }
    Ok(())
}
