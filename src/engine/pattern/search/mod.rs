//! The searches: a depth-first one, one that learns, and running them in turns and on threads.

mod branch_and_bound;
mod cdcl;
mod depth_first;
mod incremental;
mod lns;
mod parallel;
mod symmetry;
mod worker;

pub(super) use branch_and_bound::branch_and_bound;
pub(super) use incremental::IncrementalSearch;

use self::parallel::Status;
use super::propagators::Propagators;
use super::state::{Slots, State, Value};
use crate::budget::Budget;
use crate::engine::Tally;
use crate::error::Result;
use crate::model::Problem;

/// Each step's value in a plan, or `None` if there is no plan.
pub(super) fn run<const W: usize>(
    problem: &Problem,
    slots: &Slots,
    root: &(State<W>, Propagators<W>),
    budget: &Budget,
    tally: &mut Tally,
) -> Result<Option<Vec<Value>>> {
    let symmetry = symmetry::ValueSymmetry::new(problem, slots);
    let worker = worker::Worker::new(root, &symmetry);
    let depth_first = worker.proof_log();
    let refutation = match parallel::finish(worker, budget, tally)? {
        Status::Plan(plan) => return Ok(Some(plan)),
        Status::Refuted(learnt) => learnt,
        Status::Exhausted | Status::Paused => depth_first,
    };
    refutation.iter().for_each(|proof_log| proof_log.choose());
    Ok(None)
}
