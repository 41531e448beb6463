//! The engines, behind one trait.

mod assumption;
mod brute;
pub(crate) mod classes;
pub(crate) mod first_fit;
mod incumbent;
pub(crate) mod mwp;
mod pattern;
mod spool;
mod via_sat;

use std::time::Duration;

pub(crate) use assumption::{Assumption, Incremental, Reply};
pub(crate) use brute::Brute;
#[cfg(test)]
pub(crate) use brute::all_plans;
pub(crate) use incumbent::{Aim, Incumbent};
pub(crate) use mwp::Mwp;
pub(crate) use pattern::{Certifying, Pattern};
pub(crate) use spool::Spool;
pub(crate) use via_sat::ViaSat;

use crate::budget::Budget;
use crate::error::Result;
use crate::model::{Outcome, Problem};

pub(crate) trait Engine {
    /// Says at once, with the reason, if the engine does not take a problem.
    fn accepts(&self, _problem: &Problem) -> Result<()> {
        Ok(())
    }

    /// Solves a problem that it accepts.
    fn solve(&self, problem: &Problem, budget: &Budget, tally: &mut Tally) -> Result<Outcome>;
}

/// What engines have done, summed over the components of a problem.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) conflicts: u64,
    pub(crate) cnf_variables: usize,
    pub(crate) cnf_clauses: usize,
    pub(crate) encoding: Duration,
}

/// The positions of a word's bits, ascending.
fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
