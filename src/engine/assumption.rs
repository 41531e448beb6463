//! Asking an engine about one problem many times.

use crate::budget::{Budget, Effort};
use crate::error::Result;
use crate::model::{Step, User};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Assumption {
    /// The step goes to one of these users.
    Only(Step, Vec<User>),
    /// None of these steps goes to one of these users.
    Barred(Vec<Step>, Vec<User>),
    /// The constraint at this position holds, where constraints hold only by assumption.
    Holds(usize),
}

pub(crate) enum Reply {
    Plan(Vec<User>),
    /// The positions of some assumptions that leave no plan, ascending.
    Refuted(Vec<usize>),
}

/// An engine that keeps its work from one question to the next. That pays most if questions differ
/// only towards their ends.
pub(crate) trait Incremental: Send + Sync {
    /// `None` if the effort is not enough. Only if it `wants_core` does it spend any of that on
    /// finding out which assumptions a refutation needs.
    fn attempt(
        &mut self,
        assumptions: &[Assumption],
        wants_core: bool,
        effort: Effort,
        budget: &Budget,
    ) -> Result<Option<Reply>>;

    /// Those whom the constraints do not plainly rule out for a step, ascending.
    fn possible_users(&self, step: Step) -> Vec<User>;
}
