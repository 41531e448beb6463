//! Steps, users, constraints, levels and plans, and the plan checker.
//!
//! An [`Instance`] has two views: the [`Workflow`] as it was written, and [`OnePlan`], the problem of
//! one plan for all its routes. A workflow's [`Problem`] is the same question in bare numbers, which
//! is all that the kernel and the engines see.

mod assumed;
mod bill;
pub(crate) mod check;
mod conflicting;
mod constraint;
mod costs;
mod drawing;
mod flow;
mod instance;
mod kind;
mod level;
mod likeness;
mod lists;
mod management;
mod matching;
mod names;
mod one_plan;
mod plan;
mod priced;
mod problem;
mod relation;
mod rights;
pub(crate) mod step_set;
mod workflow;

pub(crate) use assumed::{Assumed, BearsOn};
pub(crate) use bill::{Bill, is_affordable};
pub(crate) use check::NOBODY;
pub use check::Violation;
pub use conflicting::Conflicting;
pub(crate) use constraint::Constraint;
pub use costs::Penalty;
pub(crate) use costs::{Availability, Costs, Price};
pub(crate) use drawing::{Drawing, Line, Outline, Shape};
pub(crate) use flow::{
    Action, Edge, Flow, Known, MOST_FLOW_STEPS, MOST_NESTED, MOST_NODES, MOST_PERFORMERS, Node,
    Scope,
};
pub use instance::{Format, Instance};
pub(crate) use kind::{Kind, Weight};
pub(crate) use level::{Level, linked_groups};
pub(crate) use lists::Lists;
pub use management::Grouping;
pub(crate) use management::{Forest, Management};
pub(crate) use matching::Matching;
pub(crate) use names::{LIKELY_SLIP, Names, nearest, quoted, shown, unknown, unknown_keyword};
pub(crate) use one_plan::{OnePlan, Unfolding};
pub(crate) use plan::{Outcome, verdict_word};
pub use plan::{Plan, Verdict};
pub(crate) use priced::{Priced, hard_part};
pub(crate) use problem::Problem;
pub(crate) use relation::{Links, Relation, partners};
pub(crate) use rights::Rights;
pub(crate) use workflow::{
    MANAGER_OF, NOT_AFTER, Organization, RIGHTS_LEVEL, Role, SENIOR_TO, Workflow,
};

/// A step's position, from 0.
pub(crate) type Step = usize;
/// A user's position, from 0.
pub(crate) type User = usize;

/// The most steps that an instance may have.
pub(crate) const MAX_STEPS: usize = 100_000;
/// The most users that an instance may have.
pub(crate) const MAX_USERS: usize = 10_000_000;

/// Sorts a list and drops its repeats: the form in which every set is held.
pub(crate) fn as_set<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut set: Vec<T> = items.into_iter().collect();
    set.sort_unstable();
    set.dedup();
    set
}
