//! Putting an instance together in code.

use super::{Constraint, Contents, names};
use crate::error::Result;
use crate::model::{Grouping, Instance};
use crate::reader::Reader;

/// Collects the parts of an instance, in any order. [`build`](Self::build) checks them.
///
/// Lists grow with each call. A price or a manager that is set again replaces the earlier one.
///
/// ```
/// use wspkit::{Constraint, Instance, Options};
///
/// let instance = Instance::builder()
///     .steps(["order", "approve"])
///     .users(["ana", "bo"])
///     .role("buyer", ["ana", "bo"], ["order"])
///     .authorize("bo", ["approve"])
///     .constraint(Constraint::separation(["order", "approve"]).named("four eyes"))
///     .build()?;
/// let plan = wspkit::solve(&instance, &Options::new())?.plan.expect("there is a plan");
/// assert_eq!(plan.to_string(), "order: ana\napprove: bo\n");
/// # Ok::<(), wspkit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder(Contents);

impl From<Contents> for Builder {
    fn from(contents: Contents) -> Self {
        Self(contents)
    }
}

impl Builder {
    /// Adds steps.
    pub fn steps(mut self, steps: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.0.steps.extend(names(steps));
        self
    }

    /// Adds users. Everybody may do everything unless [`authorize`](Self::authorize) or
    /// [`role`](Self::role) is called.
    pub fn users(mut self, users: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.0.users.extend(names(users));
        self
    }

    /// Has one step come before another.
    pub fn order(mut self, earlier: &str, later: &str) -> Self {
        self.0.order.push((earlier.into(), later.into()));
        self
    }

    /// Lets a user perform steps.
    pub fn authorize(mut self, user: &str, steps: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let rights = self.0.authorizations.get_or_insert_default();
        rights.entry(user.into()).or_default().extend(names(steps));
        self
    }

    /// Adds users and steps to a role.
    pub fn role(
        mut self,
        name: &str,
        users: impl IntoIterator<Item: AsRef<str>>,
        steps: impl IntoIterator<Item: AsRef<str>>,
    ) -> Self {
        let role = self.0.roles.entry(name.into()).or_default();
        role.users.extend(names(users));
        role.steps.extend(names(steps));
        self
    }

    /// Adds a unit, such as one department, to a level.
    pub fn unit(mut self, level: &str, users: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.0.levels.entry(level.into()).or_default().push(names(users));
        self
    }

    /// Sets a user's manager.
    pub fn reports_to(mut self, user: &str, manager: &str) -> Self {
        self.0.management.get_or_insert_default().reports_to.insert(user.into(), manager.into());
        self
    }

    /// Sets how levels are derived from the managers.
    pub fn grouping(mut self, grouping: Grouping) -> Self {
        self.0.management.get_or_insert_default().grouping = grouping;
        self
    }

    /// Adds pairs of users to a relation.
    pub fn relation<S: AsRef<str>>(
        mut self,
        name: &str,
        pairs: impl IntoIterator<Item = (S, S)>,
    ) -> Self {
        let pairs =
            pairs.into_iter().map(|(left, right)| (left.as_ref().into(), right.as_ref().into()));
        self.0.relations.entry(name.into()).or_default().extend(pairs);
        self
    }

    /// Has so many different users perform a step.
    pub fn performers(mut self, step: &str, count: usize) -> Self {
        self.0.performers.insert(step.into(), count);
        self
    }

    /// Names the step whose user is whoever starts a case, and whom we do not choose.
    pub fn requester(mut self, step: &str) -> Self {
        self.0.requester = Some(step.into());
        self
    }

    /// Adds a constraint.
    pub fn constraint(self, constraint: Constraint) -> Self {
        self.constraints([constraint])
    }

    /// Adds constraints.
    pub fn constraints(mut self, constraints: impl IntoIterator<Item = Constraint>) -> Self {
        self.0.constraints.extend(constraints);
        self
    }

    /// Sets what it costs if an authorized user performs a step.
    pub fn price(mut self, user: &str, step: &str, price: u64) -> Self {
        self.0.costs.assignments.entry(user.into()).or_default().insert(step.into(), price);
        self
    }

    /// Sets what it costs if a user takes part at all.
    pub fn fee(mut self, user: &str, price: u64) -> Self {
        self.0.costs.users.insert(user.into(), price);
        self
    }

    /// Offers a right that is lacking, at a price.
    pub fn grant(mut self, user: &str, step: &str, price: u64) -> Self {
        self.0.costs.grants.entry(user.into()).or_default().insert(step.into(), price);
        self
    }

    /// Offers every other right, at a price.
    pub fn any_grant(mut self, price: u64) -> Self {
        self.0.costs.any_grant = Some(price);
        self
    }

    /// Fails where a file with these contents would, and with the same cause. In place of a line, the
    /// message has the keys of the JSON format, as in `constraints[3].steps[1]: unknown step "pya"`.
    pub fn build(&self) -> Result<Instance> {
        self.build_with(&Reader::new())
    }

    /// As [`build`](Self::build), with a reader's rights and staff files.
    pub fn build_with(&self, reader: &Reader) -> Result<Instance> {
        reader.read_value(&self.0)
    }
}
