//! The searches: a plain one, one that learns, and running them in turns and on threads.

mod descent;
mod learning;
mod parallel;
mod plain;
mod race;
mod resumable;
mod scout;
mod twins;

pub(super) use descent::descend;
pub(super) use resumable::Searches;

use self::parallel::Progress;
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
    let twins = twins::Twins::new(problem, slots);
    let race = race::Race::new(root, &twins);
    let plain = race.transcript();
    let refutation = match parallel::finish(race, budget, tally)? {
        Progress::Plan(plan) => return Ok(Some(plan)),
        Progress::Refuted(learnt) => learnt,
        Progress::Exhausted | Progress::Paused => plain,
    };
    refutation.iter().for_each(|transcript| transcript.choose());
    Ok(None)
}
