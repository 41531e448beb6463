//! A constraint in the instance's own names.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::names;
use crate::model::Penalty;

/// What a [`Constraint`] demands. On a level, read "unit" for "user".
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Demand {
    /// All the steps have different users.
    Separation {
        /// The steps.
        steps: Vec<String>,
    },
    /// All the steps have the same user.
    Binding {
        /// The steps.
        steps: Vec<String>,
    },
    /// Some step on the left and some step on the right have the same user.
    Same {
        /// The steps on the left.
        left: Vec<String>,
        /// The steps on the right.
        right: Vec<String>,
    },
    /// Some step on the left and some step on the right have different users.
    Different {
        /// The steps on the left.
        left: Vec<String>,
        /// The steps on the right.
        right: Vec<String>,
    },
    /// Each user performs none of the steps, or from `min` to `max` of them.
    Counting {
        /// The least share.
        min: u64,
        /// The greatest share.
        max: u64,
        /// The steps.
        steps: Vec<String>,
    },
    /// The steps have at most `limit` users.
    AtMost {
        /// The most users.
        limit: u64,
        /// The steps.
        steps: Vec<String>,
    },
    /// The steps have at least `limit` users.
    AtLeast {
        /// The fewest users.
        limit: u64,
        /// The steps.
        steps: Vec<String>,
    },
    /// The users of some step on the left and some step on the right are a pair of the relation.
    Related {
        /// The name of a declared or built-in relation.
        relation: String,
        /// The steps on the left.
        left: Vec<String>,
        /// The steps on the right.
        right: Vec<String>,
    },
    /// One of the teams has the users of all the steps.
    OneTeam {
        /// The steps.
        steps: Vec<String>,
        /// The users of each team.
        teams: Vec<Vec<String>>,
    },
    /// The steps have more than `limit` users, or only the given ones.
    SuperUser {
        /// The most users for which the rule applies.
        limit: u64,
        /// The steps.
        steps: Vec<String>,
        /// The super users.
        users: Vec<String>,
    },
    /// If `if_step` goes to one of `if_users`, `then_step` goes to one of `then_users`.
    AssignmentDependent {
        /// The step of the condition.
        if_step: String,
        /// The users of the condition.
        if_users: Vec<String>,
        /// The step that is then restricted.
        then_step: String,
        /// The users who are then left for it.
        then_users: Vec<String>,
    },
    /// The user performs at most `limit` steps.
    Capacity {
        /// The user.
        user: String,
        /// The most steps, or their greatest weight.
        limit: u64,
    },
}

/// A demand, with what qualifies it. [`Builder::build`](crate::Builder::build) refuses a qualifier
/// that the type does not take.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[must_use]
#[non_exhaustive]
pub struct Constraint {
    /// The type, and its steps and users.
    #[serde(flatten)]
    pub demand: Demand,
    /// What messages call it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The level whose units it is about. `None` is single users.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<String>,
    /// By step: how many steps it counts as, where that is not 1.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub weights: BTreeMap<String, u64>,
    /// The price at which [`optimize`](crate::optimize) may break it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub penalty: Option<Penalty>,
}

impl From<Demand> for Constraint {
    fn from(demand: Demand) -> Self {
        Self { demand, name: None, level: None, weights: BTreeMap::new(), penalty: None }
    }
}

impl Constraint {
    /// See [`Demand::Separation`].
    pub fn separation(steps: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Demand::Separation { steps: names(steps) }.into()
    }

    /// See [`Demand::Binding`].
    pub fn binding(steps: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Demand::Binding { steps: names(steps) }.into()
    }

    /// See [`Demand::Same`].
    pub fn same(
        left: impl IntoIterator<Item: AsRef<str>>,
        right: impl IntoIterator<Item: AsRef<str>>,
    ) -> Self {
        Demand::Same { left: names(left), right: names(right) }.into()
    }

    /// See [`Demand::Different`].
    pub fn different(
        left: impl IntoIterator<Item: AsRef<str>>,
        right: impl IntoIterator<Item: AsRef<str>>,
    ) -> Self {
        Demand::Different { left: names(left), right: names(right) }.into()
    }

    /// See [`Demand::Counting`].
    pub fn counting(min: u64, max: u64, steps: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Demand::Counting { min, max, steps: names(steps) }.into()
    }

    /// See [`Demand::AtMost`].
    pub fn at_most(limit: u64, steps: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Demand::AtMost { limit, steps: names(steps) }.into()
    }

    /// See [`Demand::AtLeast`].
    pub fn at_least(limit: u64, steps: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Demand::AtLeast { limit, steps: names(steps) }.into()
    }

    /// See [`Demand::Related`].
    pub fn related(
        relation: &str,
        left: impl IntoIterator<Item: AsRef<str>>,
        right: impl IntoIterator<Item: AsRef<str>>,
    ) -> Self {
        Demand::Related { relation: relation.into(), left: names(left), right: names(right) }.into()
    }

    /// See [`Demand::OneTeam`].
    pub fn one_team(
        steps: impl IntoIterator<Item: AsRef<str>>,
        teams: impl IntoIterator<Item = impl IntoIterator<Item: AsRef<str>>>,
    ) -> Self {
        Demand::OneTeam { steps: names(steps), teams: teams.into_iter().map(names).collect() }
            .into()
    }

    /// See [`Demand::SuperUser`].
    pub fn super_user(
        limit: u64,
        steps: impl IntoIterator<Item: AsRef<str>>,
        users: impl IntoIterator<Item: AsRef<str>>,
    ) -> Self {
        Demand::SuperUser { limit, steps: names(steps), users: names(users) }.into()
    }

    /// See [`Demand::AssignmentDependent`].
    pub fn assignment_dependent(
        if_step: &str,
        if_users: impl IntoIterator<Item: AsRef<str>>,
        then_step: &str,
        then_users: impl IntoIterator<Item: AsRef<str>>,
    ) -> Self {
        Demand::AssignmentDependent {
            if_step: if_step.into(),
            if_users: names(if_users),
            then_step: then_step.into(),
            then_users: names(then_users),
        }
        .into()
    }

    /// See [`Demand::Capacity`].
    pub fn capacity(user: &str, limit: u64) -> Self {
        Demand::Capacity { user: user.into(), limit }.into()
    }

    /// Sets what messages call it.
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Makes it about the units of a level. The types from separation to at-least take one.
    pub fn on_level(self, level: &str) -> Self {
        Self { level: Some(level.into()), ..self }
    }

    /// Has a step count as several, in a counting constraint or a capacity.
    pub fn weight(mut self, step: &str, weight: u64) -> Self {
        self.weights.insert(step.into(), weight);
        self
    }

    /// Lets [`optimize`](crate::optimize) break it, at this price.
    pub fn penalty(self, price: u64) -> Self {
        Self { penalty: Some(Penalty::Once(price)), ..self }
    }

    /// Lets an at-most or at-least be missed by 1, 2, … users, at these prices.
    pub fn graded_penalty(self, prices: impl IntoIterator<Item = u64>) -> Self {
        Self { penalty: Some(Penalty::Graded(prices.into_iter().collect())), ..self }
    }
}
