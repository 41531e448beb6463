//! What a check has found, as plain data.

use serde::Serialize;

use super::Changes;
use super::blame::Blame;
use crate::analysis::{Resilience, Shortage};
use crate::flow::answer::Runs;
use crate::model::{Conflicting, Plan, Verdict};
use crate::optimize::Grant;
use crate::policy::Inactive;

/// The result of [`check`](crate::check). It prints as a short report.
///
/// With a flow, the findings are about its runs. If only some requesters are stuck, those that are said to
/// be for `sat` are given for the other requesters.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// Whether the workflow can always be finished.
    pub verdict: Verdict,
    /// That, as a sentence.
    pub headline: String,
    /// What the verdict rests on, and the files do not settle. Each starts with its file.
    pub assumptions: Vec<String>,
    /// Whether every run of the flow leaves a token waiting. The verdict is still about staffing.
    pub always_stuck: bool,
    /// What was found, a sentence or two each.
    pub advice: Vec<String>,
    /// What to do, the most useful first. Each has been tried on top of those before it.
    pub actions: Vec<Action>,
    /// The users who may start a case, and for whom some run cannot be finished.
    pub stuck_requesters: Vec<String>,
    /// With a requester's step: whose case the plan, the runs and the cause are about.
    pub requester: Option<String>,
    /// Without a requester's step, if every run begins with the same step: who would get stuck by taking it.
    pub first_step: Option<FirstStep>,
    /// The questions with no final answer. Their lists hold what is certain so far.
    pub open: Vec<Question>,
    /// A valid plan.
    pub plan: Option<Plan>,
    /// With a flow: the kind of answer, and a blocked route or a stuck run.
    #[serde(flatten)]
    pub runs: Option<Runs>,
    /// For `unsat`: why.
    pub cause: Option<Cause>,
    /// For `unsat`: the fewest rights to grant, unless none would help.
    pub grants: Option<Vec<Grant>>,
    /// For `unsat`: the fewest constraints to waive instead, unless none would help.
    pub waivers: Option<Vec<Conflicting>>,
    /// For `sat`: each user without whom some run cannot be finished, for a requester other than themselves.
    pub key_users: Vec<String>,
    /// For each of those: what stops, and who could stand in.
    pub deputies: Vec<KeyUser>,
    /// For `sat`: each user and step that is authorized, and that a [`Monitor`](crate::Monitor) offers
    /// at no point of any run.
    pub unusable_rights: Vec<(String, String)>,
    /// The same, grouped by the rules behind them.
    pub dead_ends: Vec<DeadEnd>,
    /// Each user who may perform two steps of one separation of users.
    pub conflicting_rights: Vec<ConflictingRights>,
    /// For `sat`: how many may be absent from the start.
    pub resilience: Option<Resilience>,
    /// Who gets no step, and why.
    pub inactive: Vec<Inactive>,
    /// The rows and names of the sheets that were not used, each with its file and line.
    pub passed_over: Vec<String>,
    /// As [`Instance::warnings`](crate::Instance::warnings).
    pub warnings: Vec<String>,
    /// After [`compared_with`](Self::compared_with): what has changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changes: Option<Changes>,
    /// For a blocked route.
    #[serde(skip)]
    pub(super) blame: Option<Blame>,
    /// Whether some requester's runs, or else the workflow's, can all be finished.
    #[serde(skip)]
    pub(super) can_be_finished_for_some: bool,
}

/// A change of the policy that removes some findings.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Action {
    /// What to do and why, in plain words.
    pub text: String,
    /// The rights to grant.
    pub grants: Vec<Grant>,
    /// Pairs of a user and a step, for the rights to take away.
    pub revokes: Vec<(String, String)>,
    /// Pairs of a further approver and the person whose requests they may approve.
    pub approvers: Vec<(String, String)>,
    /// The findings that are gone after it.
    pub removes: Removed,
}

/// The findings that an action removes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Removed {
    /// Whether it makes a workflow `sat` that has no requester's step.
    pub unsat: bool,
    /// Requesters who are no longer stuck.
    pub stuck_requesters: Vec<String>,
    /// Users who are no longer indispensable.
    pub key_users: Vec<String>,
    /// Pairs of user and step, for rights that are now usable or gone.
    pub unusable_rights: Vec<(String, String)>,
}

/// The step with which every run begins.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FirstStep {
    /// Its name.
    pub step: String,
    /// Those who would be stuck requesters, if it were the requester's step.
    pub stuck: Vec<String>,
}

/// A part of a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// Whether the workflow can always be finished.
    Verdict,
    /// Why not.
    Cause,
    /// The fewest grants, and the fewest waivers.
    Fixes,
    /// Who is indispensable.
    KeyUsers,
    /// What stops without them, and who could stand in.
    Deputies,
    /// Which rights no run can use.
    UnusableRights,
    /// The rules behind those.
    DeadEnds,
    /// How many may be absent.
    Resilience,
    /// Who would get stuck by taking the first step.
    FirstStep,
    /// What to do.
    Actions,
}

impl Question {
    /// As in the JSON output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Verdict => "verdict",
            Self::Cause => "cause",
            Self::Fixes => "fixes",
            Self::KeyUsers => "key_users",
            Self::Deputies => "deputies",
            Self::UnusableRights => "unusable_rights",
            Self::DeadEnds => "dead_ends",
            Self::Resilience => "resilience",
            Self::FirstStep => "first_step",
            Self::Actions => "actions",
        }
    }
}

impl Serialize for Question {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// One reason why there is no plan, as [`explain`](crate::explain) finds it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// The constraints that conflict.
    pub constraints: Vec<Conflicting>,
    /// The steps that they are about, or that have nobody.
    pub steps: Vec<String>,
    /// The cause in plain words, where it is a lack of users.
    pub shortage: Option<Shortage>,
    /// Whether each constraint is known to be needed.
    pub minimal: bool,
}

/// Somebody without whom some run cannot be finished.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct KeyUser {
    /// Who.
    pub user: String,
    /// The steps that nobody else may perform, and some of the user's without which a run can get stuck.
    /// With a requester's step: the user's steps in the plans of the `requesters`.
    pub steps: Vec<String>,
    /// The requesters who are stuck without the user.
    pub requesters: Vec<String>,
    /// The fewest rights to grant for every run to be finished without the user, unless none would help.
    pub grants: Option<Vec<Grant>>,
    /// Always false: somebody without whom every run can be finished is no key user.
    pub can_adapt: bool,
}

/// Users who may perform a step, and after whom the workflow cannot be finished.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DeadEnd {
    /// The step.
    pub step: String,
    /// The users.
    pub users: Vec<String>,
    /// Constraints that leave no plan with any of them there.
    pub constraints: Vec<Conflicting>,
}

/// Somebody who holds both sides of a separation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ConflictingRights {
    /// Who.
    pub user: String,
    /// Those of its steps that the user may perform: two or more.
    pub steps: Vec<String>,
    /// The separation's position, from 0.
    pub constraint: usize,
    /// The user's roles that give any of those steps.
    pub roles: Vec<String>,
}
