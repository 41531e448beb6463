//! What to do about the findings. Each action is tried by solving, on top of those before it.
//!
//! Those that free stuck requesters come first. The others are ranked by how many findings they remove.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::remedy::{Remedies, Remedy};
use crate::analysis::key_users::{Dependents, find_key_users};
use crate::analysis::usable::{Holders, find_unusable};
use crate::error::Result;
use crate::model::{RIGHTS_LEVEL, Step, User, Workflow};
use crate::optimize::mending::{Clash, Mender};
use crate::solve::Solver;
use crate::solve::trial::{Right, Trial};

/// The list is to be short, so only this many key users get an action: those on whom most depends.
const MOST_DEPUTIES: usize = 10;

/// What an action is for.
#[derive(Clone)]
pub(super) enum Aim {
    /// A workflow without a requester's step that cannot always be finished.
    Finishing,
    /// The requesters that it removes.
    Requesters,
    /// These requesters, whom nothing that an action can do frees.
    Hopeless(Vec<User>),
    Deputy(User, Dependents),
    /// The rights that it revokes.
    DeadEnd,
}

/// An action, in numbers.
pub(super) struct Tried {
    pub(super) aim: Aim,
    pub(super) remedy: Remedy,
    pub(super) revokes: Vec<Right>,
    pub(super) clash: Option<Clash>,
    pub(super) freed_requesters: Vec<User>,
    pub(super) relieved_users: Vec<User>,
    /// Those that it makes usable, or revokes.
    pub(super) mended_rights: Vec<Right>,
}

impl Tried {
    fn new(aim: Aim) -> Self {
        let (remedy, revokes, freed_requesters, relieved_users, mended_rights) = Default::default();
        Self { aim, remedy, revokes, clash: None, freed_requesters, relieved_users, mended_rights }
    }

    fn findings_removed(&self) -> usize {
        self.freed_requesters.len() + self.relieved_users.len() + self.mended_rights.len()
    }
}

/// The policy as the actions so far leave it, and those of its findings that still stand.
pub(super) struct Planner<'a> {
    written: &'a Workflow,
    policy: Trial,
    stuck: Vec<User>,
    key_users: BTreeMap<User, Dependents>,
    unusable: Vec<Holders>,
    /// A step whose right is never revoked, since it is the right to start a case.
    first_step: Option<Step>,
    revoked: FxHashSet<Right>,
    pub(super) actions: Vec<Tried>,
}

fn by_step(rights: impl Iterator<Item = Right>) -> Vec<Holders> {
    let users = rights.map(|right| (right.step, right.user)).sorted().into_group_map();
    users.into_iter().sorted().map(|(step, users)| Holders { step, users }).collect()
}

impl<'a> Planner<'a> {
    pub(super) fn new(
        written: &'a Workflow,
        policy: Trial,
        stuck: Vec<User>,
        key_users: BTreeMap<User, Dependents>,
        unusable: Vec<Holders>,
        first_step: Option<Step>,
    ) -> Self {
        let (revoked, actions) = Default::default();
        Self { written, policy, stuck, key_users, unusable, first_step, revoked, actions }
    }

    fn remedies(&self) -> Remedies<'_> {
        let Self { written, policy, revoked, .. } = self;
        Remedies { mender: Mender::new(policy, written, revoked), policy, written }
    }

    fn take(&mut self, action: Tried) {
        self.policy = action.remedy.applied_to(&self.policy);
        if !action.revokes.is_empty() {
            self.policy = self.policy.revoking(&action.revokes);
            self.revoked.extend(&action.revokes);
        }
        self.stuck.retain(|user| action.freed_requesters.binary_search(user).is_err());
        self.key_users.retain(|user, _| !action.relieved_users.contains(user));
        self.forget(&action.mended_rights);
        self.actions.push(action);
    }

    fn forget(&mut self, mended: &[Right]) {
        let mended: FxHashSet<&Right> = mended.iter().collect();
        for Holders { step, users } in &mut self.unusable {
            users.retain(|&user| !mended.contains(&Right { user, step: *step }));
        }
        self.unusable.retain(|holders| !holders.users.is_empty());
    }

    /// Those of the unusable rights that are usable in a changed policy.
    fn usable_in(&self, changed: &Trial, solver: &mut Solver<'_>) -> Result<Vec<Right>> {
        let mut still = Vec::new();
        if !self.unusable.is_empty() {
            find_unusable(changed, &self.unusable, solver, &mut still)?;
        }
        let still: FxHashSet<Right> = still.iter().flat_map(Holders::rights).collect();
        Ok(self
            .unusable
            .iter()
            .flat_map(Holders::rights)
            .filter(|right| !still.contains(right))
            .collect())
    }

    /// For a workflow without a requester's step that is `unsat`.
    pub(super) fn make_it_finish(&mut self, solver: &mut Solver<'_>) -> Result<()> {
        let remedies = self.remedies();
        if let Some(remedy) = remedies.for_the_first(&self.policy, &[], solver)?
            && remedy.applied_to(&self.policy).can_finish(solver)?
        {
            let clash = remedies.mender.clash(&remedy.grants);
            self.take(Tried { remedy, clash, ..Tried::new(Aim::Finishing) });
        }
        Ok(())
    }

    /// What a remedy does for the stuck requesters.
    fn freeing(&self, remedy: Remedy, solver: &mut Solver<'_>) -> Result<Tried> {
        let still = remedy.applied_to(&self.policy).only_for(&self.stuck).outlook(solver)?.stuck;
        let freed = self.stuck.iter().copied().filter(|user| still.binary_search(user).is_err());
        let clash = self.remedies().mender.clash(&remedy.grants);
        Ok(Tried {
            remedy,
            clash,
            freed_requesters: freed.collect(),
            ..Tried::new(Aim::Requesters)
        })
    }

    pub(super) fn free_the_requesters(&mut self, solver: &mut Solver<'_>) -> Result<()> {
        /// With more actions than this, it takes too long to say which of them makes a right usable.
        const MOST_FOLLOWED: usize = 10;
        let before = (self.policy.clone(), self.stuck.clone());
        let mut hopeless = Vec::new();
        for mut alike in self.policy.grouped(&self.stuck) {
            loop {
                alike.retain(|user| self.stuck.binary_search(user).is_ok());
                if alike.is_empty() {
                    break;
                }
                let remedy = self.remedies().for_the_first(&self.policy, &alike, solver)?;
                match remedy.map(|remedy| self.freeing(remedy, solver)).transpose()? {
                    Some(action) if !action.freed_requesters.is_empty() => self.take(action),
                    _ => hopeless.append(&mut alike),
                }
            }
        }
        // A grant may free many more than it was found for, so the actions are tried again in their true order.
        let mut found = std::mem::take(&mut self.actions);
        let is_in_order = found.is_sorted_by_key(|action| Reverse(action.freed_requesters.len()));
        found.sort_by_key(|action| Reverse(action.freed_requesters.len()));
        (self.policy, self.stuck) = before;
        let is_followed = found.len() <= MOST_FOLLOWED;
        for action in found {
            let mut action =
                if is_in_order { action } else { self.freeing(action.remedy, solver)? };
            if is_followed {
                action.mended_rights =
                    self.usable_in(&action.remedy.applied_to(&self.policy), solver)?;
            }
            self.take(action);
        }
        hopeless.retain(|user| self.stuck.binary_search(user).is_ok());
        if !hopeless.is_empty() {
            self.actions.push(Tried::new(Aim::Hopeless(hopeless.into_iter().sorted().collect())));
        }
        if !is_followed {
            self.forget(&self.usable_in(&self.policy, solver)?);
        }
        // Those who have been freed depend on others now, too.
        let mut key_users = BTreeMap::new();
        if !self.key_users.is_empty() {
            find_key_users(&self.not_stuck(&self.policy), solver, &mut key_users)?;
        }
        key_users.retain(|user, _| self.key_users.contains_key(user));
        self.key_users = key_users;
        Ok(())
    }

    fn not_stuck(&self, policy: &Trial) -> Trial {
        let mut requesters = policy.requesters();
        requesters.retain(|user| self.stuck.binary_search(user).is_err());
        policy.only_for(&requesters)
    }

    /// `known` is a remedy that was enough before other actions were taken.
    fn deputy(
        &self,
        user: User,
        known: Option<Remedy>,
        solver: &mut Solver<'_>,
    ) -> Result<Option<Tried>> {
        const MOST_OTHERS_TRIED: usize = 20;
        let Some(dependents) = self.key_users.get(&user) else { return Ok(None) };
        let without = |policy: &Trial, user: User| {
            policy.only_for(&self.key_users[&user].requesters).without(&[user])
        };
        let (goal, remedies) = (without(&self.policy, user), self.remedies());
        let still_fits = |remedy: &Remedy| {
            remedy
                .grants
                .iter()
                .all(|right| !self.revoked.contains(right) && !self.policy.has(*right))
                && remedies.mender.clash(&remedy.grants).is_none()
        };
        let remedy = match known.filter(still_fits) {
            Some(remedy) if remedy.applied_to(&goal).can_finish(solver)? => Some(remedy),
            _ if goal.can_finish(solver)? => None,
            _ => remedies.for_all(&goal, &goal.outlook(solver)?.stuck, solver)?,
        };
        let Some(remedy) = remedy else { return Ok(None) };
        let changed = remedy.applied_to(&self.policy);
        let mut relieved_users = vec![user];
        let others =
            self.key_users.keys().filter(|&&other| other != user && !remedy.grants.is_empty());
        for &other in others.take(MOST_OTHERS_TRIED) {
            if without(&changed, other).can_finish(solver)? {
                relieved_users.push(other);
            }
        }
        Ok(Some(Tried {
            clash: remedies.mender.clash(&remedy.grants),
            mended_rights: self.usable_in(&changed, solver)?,
            remedy,
            relieved_users,
            ..Tried::new(Aim::Deputy(user, dependents.clone()))
        }))
    }

    /// Takes the rights to a step that are still unusable, unless that would undo anything.
    fn revoking(&self, step: Step, solver: &mut Solver<'_>) -> Result<Option<Tried>> {
        let Some(holders) = self.unusable.iter().find(|holders| holders.step == step) else {
            return Ok(None);
        };
        let revokes = holders.rights().collect_vec();
        let changed = self.not_stuck(&self.policy.revoking(&revokes));
        if !changed.can_finish(solver)? {
            return Ok(None);
        }
        // Without a flow, a right that is in no plan is of no use to any of the earlier actions either.
        if changed.one_plan.has_a_flow() {
            for &user in self.actions.iter().flat_map(|action| &action.relieved_users) {
                if !changed.without(&[user]).can_finish(solver)? {
                    return Ok(None);
                }
            }
            let mended = self.actions.iter().flat_map(|action| &action.mended_rights).copied();
            let made_usable = by_step(mended.filter(|right| !self.revoked.contains(right)));
            let mut unusable_again = Vec::new();
            find_unusable(
                &self.policy.revoking(&revokes),
                &made_usable,
                solver,
                &mut unusable_again,
            )?;
            if !unusable_again.is_empty() {
                return Ok(None);
            }
        }
        Ok(Some(Tried { mended_rights: revokes.clone(), revokes, ..Tried::new(Aim::DeadEnd) }))
    }

    pub(super) fn mend_weaknesses(&mut self, solver: &mut Solver<'_>) -> Result<()> {
        enum Candidate {
            Deputy(User, Remedy),
            Revoking(Step),
        }
        let most_needed = self
            .key_users
            .iter()
            .sorted_by_key(|(_, dependents)| Reverse(dependents.requesters.len()));
        let mut candidates = Vec::new();
        for (&user, _) in most_needed.take(MOST_DEPUTIES) {
            if let Some(action) = self.deputy(user, None, solver)? {
                candidates
                    .push((action.findings_removed(), Candidate::Deputy(user, action.remedy)));
            }
        }
        // Revoking a right would move its user to another unit of this level.
        if self.written.problem.levels.iter().all(|level| level.name != RIGHTS_LEVEL) {
            let revocable =
                self.unusable.iter().filter(|holders| Some(holders.step) != self.first_step);
            candidates.extend(
                revocable.map(|holders| (holders.users.len(), Candidate::Revoking(holders.step))),
            );
        }
        candidates.sort_by_key(|&(removed, _)| Reverse(removed));
        for (_, candidate) in candidates {
            let action = match candidate {
                Candidate::Deputy(user, remedy) => self.deputy(user, Some(remedy), solver)?,
                Candidate::Revoking(step) => self.revoking(step, solver)?,
            };
            action.into_iter().for_each(|action| self.take(action));
        }
        Ok(())
    }
}
