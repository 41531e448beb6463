//! The paper's algorithm: a reduction to Max Weighted Partition (Crampton, Gutin and Yeo 2013).
//!
//! A user's *family* is the eligible sets of steps that the user may perform. Joining two families
//! gives all unions of disjoint members. Users join into units and units into the level above, and
//! there is a plan exactly if the family at the top holds the set of all steps.

mod costs;
mod eligible;
mod family;
mod hierarchy;
mod join;
mod partition;
mod reduction;
mod sparse;
mod sweep;
#[cfg(test)]
mod tests;
mod transform;

pub use join::Join;
pub use partition::{Partition, max_weighted_partition};

use self::reduction::Reduction;
use super::{Engine, Optimize, Tally, classes};
use crate::budget::{Budget, Effort};
use crate::error::Result;
use crate::model::{Outcome, Problem};

/// A set of steps, one bit each.
type Set = u64;

pub(crate) struct Mwp {
    pub(crate) join: Join,
}

impl Mwp {
    fn reduce<T>(&self, problem: &Problem, then: impl FnOnce(&Reduction<'_>) -> T) -> Result<T> {
        let by_units = classes::by_units(problem);
        Ok(then(&Reduction::new(
            by_units.as_ref().map_or(problem, |classes| &classes.problem),
            self.join,
        )?))
    }
}

impl Engine for Mwp {
    fn accepts(&self, problem: &Problem) -> Result<()> {
        self.reduce(problem, |_| ())
    }

    fn most_effort(&self, problem: &Problem) -> Option<Effort> {
        self.reduce(problem, |reduction| reduction.most_effort()).ok()
    }

    fn optimizing(&self) -> Option<&dyn Optimize> {
        Some(self)
    }

    fn solve(&self, problem: &Problem, budget: &Budget, _: &mut Tally) -> Result<Outcome> {
        classes::solve_by_units_if_valid(problem, |problem| {
            sweep::solve(&Reduction::new(problem, self.join)?, self.join, budget)
        })
    }
}
