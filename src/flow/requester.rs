//! The requester: whoever starts a case, and whom we do not choose.

use crate::error::{Error, Result};
use crate::model::{Instance, OnePlan, User};

impl Instance {
    /// The users who are active, are not absent, and may perform the requester's step.
    pub(crate) fn requesters(&self) -> Vec<User> {
        let Some(written) = self.requester else { return Vec::new() };
        let one_plan = self.one_plan_or_stricter();
        let step = one_plan.first_performer(written);
        // Anybody may take a step that no route has, so the written rights have to agree too.
        let mut users = one_plan.problem.rights.users_of(step);
        users.retain(|&user| {
            self.written().problem.rights.allows(user, written)
                && one_plan.organization.availability.admits(step, user)
        });
        users
    }

    /// The problem of one plan for all routes, in which the requester's step has one of these users and
    /// binds that user on every route.
    pub(crate) fn one_plan_for(&self, requesters: &[User]) -> Result<OnePlan> {
        let mut one_plan = self.one_plan_or_stricter().clone();
        if let Some(written) = self.requester {
            one_plan.begin_with(written)?;
            one_plan.reserve(one_plan.first_performer(written), requesters);
        }
        Ok(one_plan)
    }

    /// As [`requested_by`](Self::requested_by). With no user, nobody may start a case.
    pub(crate) fn for_requester(self, user: Option<User>) -> Result<Self> {
        let one_plan = self.one_plan_for(user.as_slice())?;
        let mut instance = self.changed(|old| {
            *old = one_plan;
            Ok(())
        })?;
        instance.is_for_one_requester = true;
        Ok(instance)
    }

    /// The instance for the cases that one user starts. Unlike a step that is assigned in
    /// [`in_progress`](Self::in_progress), this rules out no route.
    ///
    /// Fails if the instance names no [requester's step](Self::requester), or the user is unknown. If the
    /// user may not start a case, the result is `unsat`.
    pub fn requested_by(self, user: &str) -> Result<Self> {
        if self.requester.is_none() {
            let cause = "no step is the requester's: name it with --requester, or with \"requester\" in the policy";
            return Err(Error::Usage(cause.into()));
        }
        let user = Some(self.user(user)?).filter(|user| self.requesters().contains(user));
        self.for_requester(user)
    }
}
