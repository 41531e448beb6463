//! Who a model says may perform each task.
//!
//! The first source that names anybody counts, and the later ones give nothing. The assignee and the
//! candidates come first, since engines go by those alone. Lanes and pools are for models that say no more.

use super::assignments::{Assignments, Engine, People};
use super::lanes::{Lanes, process_of};
use super::models::Models;
use super::remarks::Remarks;
use super::xml::{Element, kind, named};
use crate::model::{BearsOn, Step, quoted};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Assignee,
    /// Its assignee is whoever started the case.
    Initiator,
    Candidates,
    Lane,
    Pool,
    Nowhere,
}

pub(super) struct Task {
    /// As in `order.bpmn: line 7: the userTask "Approve order"`.
    pub(super) phrase: String,
    /// An engine waits for somebody to do a user task, and passes through the other kinds.
    pub(super) is_a_user_task: bool,
    pub(super) origin: Origin,
    pub(super) users: Vec<String>,
    pub(super) roles: Vec<String>,
    /// They become its roles if it has no other origin, and pools turn out to be roles.
    pub(super) pools: Vec<String>,
    pub(super) excluded_users: Vec<String>,
    /// Its assignee, if that is an expression and no constant.
    pub(super) assignee_expression: Option<String>,
}

pub(super) struct ModelRights {
    /// By step.
    pub(super) tasks: Vec<Task>,
    /// The tasks' lanes and groups, even where those give nothing. A staff file may well have them as roles.
    pub(super) mentioned_roles: Vec<String>,
    /// All pools, or none if each task has another origin.
    pub(super) pools: Vec<String>,
}

impl ModelRights {
    /// The tasks `of_the_initiator` are those that are assigned to whoever started the case.
    pub(super) fn read<'a>(
        models: &Models<'a>,
        of_the_initiator: &[Step],
        remarks: &mut Remarks<'a>,
    ) -> Self {
        let all_lanes = Lanes::new(models);
        let mut rights = Self { tasks: Vec::new(), mentioned_roles: Vec::new(), pools: Vec::new() };
        for (step, &task) in models.tasks.iter().enumerate() {
            let Assignments { assignee, candidates } =
                Assignments::of(task, Engine::of(task), models);
            let (lanes, pools) = (all_lanes.innermost_lanes_of(task), all_lanes.pools_of(task));
            rights.mentioned_roles.extend(all_lanes.all_lanes_of(task));
            rights.mentioned_roles.extend(candidates.roles.iter().cloned());
            let assignee_expression =
                assignee.expressions.first().cloned().filter(|_| assignee.is_empty());
            let in_lanes = People { roles: lanes.names, ..People::default() };
            let sources = [
                (Origin::Assignee, assignee),
                (Origin::Candidates, candidates),
                (Origin::Lane, in_lanes),
            ];
            let (origin, people) = match of_the_initiator.contains(&step) {
                true => (
                    Origin::Initiator,
                    requesters(models.tasks[of_the_initiator[0]], &all_lanes, remarks),
                ),
                false => first_to_name_anybody(task, sources, remarks),
            };
            if origin == Origin::Assignee && people.users.iter().any(|user| user.contains(',')) {
                remarks.assume(
                    task,
                    BearsOn::Both,
                    "its assignee has a comma, and engines take that for one user's name",
                );
            }
            if origin == Origin::Lane && lanes.differs_by_call
                || origin == Origin::Nowhere && pools.differs_by_call
            {
                remarks.assume(task, BearsOn::Both, "its process is called from different lanes or pools, and the members of each may perform it in every call");
            }
            rights.tasks.push(Task {
                phrase: models.source_of(task).warning(models.line(task), named(task)),
                is_a_user_task: kind(task) == "userTask",
                origin,
                users: people.users,
                roles: people.roles,
                pools: pools.names,
                excluded_users: Vec::new(),
                assignee_expression,
            });
        }
        if rights.tasks.iter().any(|task| task.origin == Origin::Nowhere && !task.pools.is_empty())
        {
            rights.pools = all_lanes.pool_names();
        }
        rights
    }
}

/// Who may start a case, given the initiator's first task. If they are none, everybody may.
fn requesters<'a>(first: Element<'a>, lanes: &Lanes<'a>, remarks: &mut Remarks<'a>) -> People {
    let starters = process_of(first).map(People::starters_of).unwrap_or_default();
    let in_lanes = People { roles: lanes.innermost_lanes_of(first).names, ..People::default() };
    let sources = [(Origin::Candidates, starters), (Origin::Lane, in_lanes)];
    let (_, people) = first_to_name_anybody(first, sources, remarks);
    people
}

fn first_to_name_anybody<'a>(
    task: Element<'a>,
    sources: impl IntoIterator<Item = (Origin, People)>,
    remarks: &mut Remarks<'a>,
) -> (Origin, People) {
    for (origin, people) in sources {
        for expression in &people.expressions {
            let effect =
                if people.is_empty() { ", so the next source of rights counts" } else { "" };
            remarks.assume(
                task,
                BearsOn::Both,
                format!("the expression {} grants nothing{effect}", quoted(expression)),
            );
        }
        if !people.is_empty() {
            return (origin, people);
        }
    }
    (Origin::Nowhere, People::default())
}
