//! A depth-first search that goes by the rights and the separations alone, as in the list colouring of
//! a graph. It learns nothing, and a dead end takes well under a microsecond.
//!
//! If the separations leave no plan, the problem has none. Otherwise it tries its first plan on the other
//! constraints, and gives up if one is broken.
//!
//! | file | job |
//! | --- | --- |
//! | `node.rs` | What follows at one node of the tree, and which choice to make there. |
//! | `tree.rs` | The walk through the tree, and how far it has come. |

mod node;
#[cfg(test)]
mod tests;
mod tree;

use self::tree::Tree;
use super::{Engine, Pause, Search, Tally};
use crate::budget::{Budget, reserve_memory};
use crate::error::{Error, Result};
use crate::model::{Outcome, Problem};

const MOST_WORDS: usize = 16;
const MOST_STEPS: usize = 64 * MOST_WORDS;

pub(crate) struct Colouring;

impl Engine for Colouring {
    fn accepts(&self, problem: &Problem) -> Result<()> {
        if problem.steps > MOST_STEPS {
            return Err(Error::Unsupported(format!(
                "it has {} linked steps, and the colouring search takes {MOST_STEPS}",
                problem.steps
            )));
        }
        // Each choice keeps a set of steps for each user, in at most twice the words that it needs.
        let bytes = (problem.steps * problem.users() * 16 * problem.steps.div_ceil(64)) as f64;
        reserve_memory(bytes, || format!("a colouring with {} users", problem.users()))
    }

    fn solve(&self, problem: &Problem, budget: &Budget, tally: &mut Tally) -> Result<Outcome> {
        self.start(problem, budget)?.finish(budget, tally)
    }

    fn pausing(&self) -> Option<&dyn Pause> {
        Some(self)
    }
}

impl Pause for Colouring {
    fn start<'a>(&self, problem: &'a Problem, budget: &Budget) -> Result<Box<dyn Search + 'a>> {
        self.accepts(problem)?;
        let tuning = &budget.tuning;
        Ok(match problem.steps.div_ceil(64) {
            ..=1 => Box::new(Tree::<1>::new(problem, tuning)),
            2 => Box::new(Tree::<2>::new(problem, tuning)),
            3..=4 => Box::new(Tree::<4>::new(problem, tuning)),
            5..=8 => Box::new(Tree::<8>::new(problem, tuning)),
            _ => Box::new(Tree::<MOST_WORDS>::new(problem, tuning)),
        })
    }
}
