//! An instance as plain data, in its own names: for building one in code, and for looking into one.
//!
//! The data has the shape of the JSON format, whose reader and writer do all the checking.

mod builder;
mod constraint;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use builder::Builder;
pub use constraint::{Constraint, Demand};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::{Format, Grouping, Instance};

/// All that an instance holds. It serializes as the JSON format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Contents {
    /// The names of the steps.
    pub steps: Vec<String>,
    /// The names of the users.
    pub users: Vec<String>,
    /// The users who get no step, whatever their rights, and no grant.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inactive: Vec<String>,
    /// Pairs of steps: (earlier, later).
    pub order: Vec<(String, String)>,
    /// By step: what people call it.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, String>,
    /// By step: how many different users it needs, if more than one.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub performers: BTreeMap<String, usize>,
    /// The step whose user is whoever starts a case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub requester: Option<String>,
    /// The flow, in its JSON form.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow: Option<serde_json::Value>,
    /// By user: the steps that are granted directly. If this is `None` and there are no roles,
    /// everybody may do everything.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub authorizations: Option<BTreeMap<String, Vec<String>>>,
    /// The roles, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub roles: BTreeMap<String, Role>,
    /// By level: the users of each unit. A user in none is a unit alone.
    pub levels: BTreeMap<String, Vec<Vec<String>>>,
    /// Who reports to whom.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub management: Option<Management>,
    /// By relation: its pairs of users.
    pub relations: BTreeMap<String, Vec<(String, String)>>,
    /// The prices.
    pub costs: Costs,
    /// The constraints. Answers refer to them by position.
    pub constraints: Vec<Constraint>,
}

/// Each of its users may perform each of its steps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Role {
    /// Who has it.
    pub users: Vec<String>,
    /// What it grants.
    pub steps: Vec<String>,
}

/// A management tree. It defines the relations `senior_to` and `manager_of`, and the levels from `management-1` up.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Management {
    /// By user: the manager.
    pub reports_to: BTreeMap<String, String>,
    /// How the levels are derived.
    pub grouping: Grouping,
    /// Pairs of an approver and a person, which are added to both relations.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub approvers: Vec<(String, String)>,
}

/// The prices that [`optimize`](crate::optimize) goes by. Each is below 2³².
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Costs {
    /// By user and step: the price of an authorized assignment.
    pub assignments: BTreeMap<String, BTreeMap<String, u64>>,
    /// By user: the fee for taking part at all.
    pub users: BTreeMap<String, u64>,
    /// By user and step: the price of a right that is lacking.
    pub grants: BTreeMap<String, BTreeMap<String, u64>>,
    /// The price of any other right.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub any_grant: Option<u64>,
}

impl Instance {
    /// Starts an instance with no steps and no users.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// A copy of all that it holds. [`Builder::from`] goes on from there.
    ///
    /// Fails if that would not fit in memory.
    pub fn contents(&self) -> Result<Contents> {
        let text = self.to_text(Format::Json)?;
        crate::budget::reserve_memory(10.0 * text.len() as f64, || "the contents".into())?;
        Ok(serde_json::from_str(&text).expect("the writer's output has the shape of the format"))
    }
}

fn names(names: impl IntoIterator<Item: AsRef<str>>) -> Vec<String> {
    names.into_iter().map(|name| name.as_ref().into()).collect()
}
