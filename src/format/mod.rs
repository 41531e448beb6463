//! The formats of instances and plans: from bytes to the model and back.
//!
//! `json/`, `list.rs` and `matrix.rs` are the instance formats. Each fills a `Draft`, to which
//! `policy/` may add before it becomes an instance.

pub(crate) mod draft;
pub(crate) mod graph;
pub(crate) mod header;
pub(crate) mod json;
mod line_forms;
pub(crate) mod list;
pub(crate) mod matrix;
mod plan;
mod sniff;

pub(crate) use plan::{PlanFile, read_answer};
pub(crate) use sniff::{Content, content_of};

use crate::error::{Error, Result};
use crate::model::{Costs, Format, Instance, OnePlan, User, Workflow};

impl Instance {
    /// Writes the instance in a format.
    ///
    /// The list and matrix formats number the steps and users, and drop what has no bearing on
    /// the verdict. The call fails if they cannot say one of the constraints.
    pub fn to_text(&self, format: Format) -> Result<String> {
        let refused = |what: &str| {
            Err(Error::Usage(format!(
                "{what}; `wsp kernel -o` and `wsp encode` write the problem of one plan for all routes"
            )))
        };
        let one_plan = self.one_plan_or_stricter();
        if self.has_a_flow() && format != Format::Json {
            return refused("only the JSON format can say a flow");
        } else if self.has_a_flow() && one_plan.has_moved_on {
            return refused("no format can say how far a flow has come");
        }
        let requester = self.requester();
        let requester = requester.as_deref();
        if requester.is_some() && !self.is_for_one_requester && format != Format::Json {
            return refused("only the JSON format can say a requester");
        }
        // Rights that users share in memory are spelt out for each of them, in up to a matrix row.
        let Workflow { problem, organization, .. } = &**one_plan;
        let cells = match format {
            Format::Matrix => problem.steps * problem.users(),
            _ if one_plan.everybody_may_do_everything() => 0,
            Format::Json => organization.direct_rights.as_ref().unwrap_or(&problem.rights).pairs(),
            Format::List => problem.rights.pairs(),
        };
        crate::budget::reserve_memory(12.0 * cells as f64, || "the converted file".into())?;
        match format {
            // A file cannot say how far a run has come, so it gets the problem that is left.
            Format::Json if one_plan.has_moved_on => Ok(json::write(one_plan, None, requester)),
            Format::Json => {
                Ok(json::write(self.written(), one_plan.unfolding.as_deref(), requester))
            }
            Format::List => list::write(one_plan),
            Format::Matrix => matrix::write(one_plan),
        }
        .map_err(|lacking: Vec<String>| {
            let name = if format == Format::List { "list" } else { "matrix" };
            Error::Usage(format!(
                "the {name} format cannot say {}; the JSON format can",
                lacking.join(", ")
            ))
        })
    }
}

impl Workflow {
    /// Those who are away, and have taken no step.
    fn inactive_users(&self) -> Vec<User> {
        let away = self.organization.availability.away.iter().copied();
        away.filter(|&user| self.problem.rights.of(user).is_empty()).collect()
    }

    fn everybody_may_do_everything(&self) -> bool {
        self.problem.rights.pairs() == self.problem.steps * self.problem.users()
    }
}

impl OnePlan {
    /// What the list and matrix formats would drop, none of which affects the verdict.
    pub(crate) fn details_only_json_keeps(&self) -> Vec<&'static str> {
        let organization = &self.organization;
        let details = [
            (!self.steps.is_numbered(), "the names of the steps"),
            (!self.users.is_numbered(), "the names of the users"),
            (
                self.problem.constraints.iter().any(|constraint| constraint.label.name.is_some()),
                "the names of constraints",
            ),
            (self.costs != Costs::default(), "the costs and penalties"),
            (!self.inactive_users().is_empty(), "who is inactive (they have no rights)"),
            (!self.order.is_empty(), "the order"),
            (self.unfolding.is_some(), "that a step has several performers (each is a step)"),
            (!organization.roles.is_empty(), "the roles (their rights are kept)"),
            (!organization.levels.is_empty(), "the levels"),
            (organization.management.is_some(), "the management tree"),
            (!organization.relations.is_empty(), "the relations"),
        ];
        details.into_iter().filter_map(|(present, detail)| present.then_some(detail)).collect()
    }
}
