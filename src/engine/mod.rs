//! The engines behind one trait, what some of them can do beyond solving, and taking turns.
//!
//! | in `engine/` | solves by |
//! | --- | --- |
//! | `mwp/` | Max Weighted Partition, as in the paper. |
//! | `pattern/` | A search over which steps share a user. |
//! | `via_sat.rs` | An encoding of `cnf/`, and a solver of `sat/`. |
//! | `via_linear.rs` | The same encodings as linear models, and an external pseudo-Boolean or MIP solver. |
//! | `local/`, `first_fit/` | Heuristics, which find plans and never refute. |
//! | `colouring/` | A very fast search that goes by the separations alone. |
//! | `counting/` | A bound that refutes, and never finds a plan. |
//! | `brute.rs` | Exhaustive search, against which the others are tested. |

mod assumption;
pub(crate) mod bounds;
mod brute;
pub(crate) mod classes;
mod colouring;
mod coroutine;
pub(crate) mod counting;
pub(crate) mod first_fit;
mod incumbent;
mod local;
mod mask;
pub(crate) mod mwp;
mod pattern;
mod portfolio;
mod spool;
mod tally;
mod via_linear;
mod via_sat;
mod violation;

use std::sync::Arc;

pub(crate) use assumption::{Assumption, Core, Enforcement, Incremental, Reply};
pub(crate) use brute::Brute;
#[cfg(test)]
pub(crate) use brute::all_plans;
pub(crate) use colouring::Colouring;
pub(crate) use coroutine::Coroutine;
pub(crate) use incumbent::{Aim, Incumbent};
pub(crate) use local::Local;
pub(crate) use mwp::Mwp;
pub(crate) use pattern::{Branch, Certifying, Pattern};
pub(crate) use portfolio::{Follower, Idle, Portfolio, Search, Status, faded};
pub(crate) use spool::{Spool, Version};
pub use tally::SearchStatistics;
pub(crate) use tally::Tally;
pub(crate) use via_linear::ViaLinear;
pub(crate) use via_sat::ViaSat;

use crate::budget::{Budget, Effort};
use crate::cnf::Formula;
use crate::error::Result;
use crate::io::output::OutputFile;
use crate::model::{Outcome, Priced, Problem, User};

/// Each method that gives an `Option<&dyn …>` declares an ability. The default is not to have it.
pub(crate) trait Engine: Send + Sync {
    /// Says at once, with the reason, if the engine does not take a problem.
    fn accepts(&self, _problem: &Problem) -> Result<()> {
        Ok(())
    }

    /// Solves a problem that it accepts.
    fn solve(&self, problem: &Problem, budget: &Budget, tally: &mut Tally) -> Result<Outcome>;

    /// Roughly the most that a problem can cost, if the engine knows that beforehand.
    fn most_effort(&self, _problem: &Problem) -> Option<Effort> {
        None
    }

    /// An engine that cannot pause by itself takes turns as a [`Coroutine`].
    fn pausing(&self) -> Option<&dyn Pause> {
        None
    }

    fn certifying(&self) -> Option<&dyn Certify> {
        None
    }

    fn proving(&self) -> Option<&dyn Prove> {
        None
    }

    fn assuming(&self) -> Option<&dyn Assume> {
        None
    }

    fn optimizing(&self) -> Option<&dyn Optimize> {
        None
    }
}

pub(crate) trait Pause {
    fn start<'a>(&self, problem: &'a Problem, budget: &Budget) -> Result<Box<dyn Search + 'a>>;
}

pub(crate) trait Certify {
    /// A search of the problem as it is. If it finds no plan, the spool then holds a certificate.
    fn start<'a>(
        &self,
        problem: &'a Problem,
        certifying: &Certifying,
        budget: &Budget,
    ) -> Result<Box<dyn Search + 'a>>;
}

pub(crate) trait Prove {
    /// A plan, or else the formula that the DRAT proof refutes.
    fn prove(
        &self,
        problem: &Problem,
        proof: &mut OutputFile,
        budget: &Budget,
        tally: &mut Tally,
    ) -> Result<Result<Vec<User>, Formula>>;
}

pub(crate) trait Assume {
    /// `None` if there is plainly no plan.
    fn start(
        &self,
        problem: &Problem,
        enforcement: Enforcement,
        budget: &Budget,
    ) -> Result<Option<Box<dyn Incremental>>>;
}

pub(crate) trait Optimize {
    /// Improves the incumbent until it is optimal.
    fn optimize(
        &self,
        priced: &Priced,
        incumbent: &Arc<Incumbent>,
        budget: &Budget,
        tally: &mut Tally,
    ) -> Result<()>;

    /// Its searches that can take turns with other bounds, if it has any. The first is complete.
    fn bounds(&self) -> &'static [&'static dyn bounds::Bound] {
        &[]
    }

    /// Improves it only while that comes easily.
    fn improve(
        &self,
        priced: &Priced,
        incumbent: &Arc<Incumbent>,
        budget: &Budget,
        tally: &mut Tally,
    ) -> Result<()> {
        self.optimize(priced, incumbent, budget, tally)
    }
}

/// The positions of a word's bits, ascending.
fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
