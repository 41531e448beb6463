//! Bounds on the least cost, behind one trait, and their turns at closing the gap.
//!
//! | file | bound |
//! | --- | --- |
//! | `counting.rs` | How many users a plan needs at least. |
//! | `cores.rs` | Sets of prices and penalties of which one must be paid. |
//! | `lagrangian.rs`, `packing.rs` | Fees that steps share. The pattern engine asks for it at each node. |
//!
//! Branch and bound is a [`Bound`] too, and the local search is one from above.

mod cores;
mod counting;
pub(super) mod lagrangian;
mod packing;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::thread::Scope;

pub(crate) use cores::Cores;
pub(crate) use counting::{Counting, fewest_users};
use itertools::Itertools;

use super::{Follower, Idle, Incumbent, Portfolio, Search, Status, Tally, faded};
use crate::budget::{Budget, Effort};
use crate::error::Result;
use crate::model::Priced;
use crate::tuning::Tuning;

/// What the bounds work on together.
#[derive(Clone, Copy)]
pub(crate) struct Gap<'scope, 'env> {
    pub(crate) priced: &'env Priced,
    pub(crate) incumbent: &'env Arc<Incumbent>,
    pub(crate) budget: &'env Budget,
    /// For a search that can pause only as a coroutine.
    scope: &'scope Scope<'scope, 'env>,
}

pub(crate) trait Bound: Sync {
    /// A search that raises the incumbent's lower bound or offers it plans, and ends once it has no
    /// more to add. `None` if it has none from here on.
    fn start<'scope>(&self, gap: Gap<'scope, '_>) -> Result<Option<Box<dyn Search + 'scope>>>;

    /// The effort that it must have earned to start.
    fn entry(&self, _priced: &Priced, _tuning: &Tuning) -> Effort {
        0
    }

    /// Its share of the effort while another has the best lower bound.
    fn share(&self, _priced: &Priced, tuning: &Tuning) -> f64 {
        tuning.bound_share
    }
}

struct Member<'scope, 'env> {
    bound: &'env dyn Bound,
    gap: Gap<'scope, 'env>,
    entry: Effort,
    share: f64,
    search: Option<Box<dyn Search + 'scope>>,
    has_ended: bool,
    /// Its effort when it last narrowed the gap.
    last_success: Effort,
}

impl Search for Member<'_, '_> {
    fn advance(&mut self, effort: Effort, budget: &Budget) -> Result<Status> {
        if self.search.is_none() {
            self.search = self.bound.start(self.gap)?;
        }
        self.search.as_mut().map_or(Ok(Status::Exhausted), |search| search.advance(effort, budget))
    }

    fn spent(&self) -> Effort {
        self.search.as_ref().map_or(0, |search| search.spent())
    }

    /// Turns get longer with time, since each switch between searches empties the processor's caches.
    fn least_turn(&self, budget: &Budget) -> Effort {
        match self.search {
            _ if self.has_ended => Effort::MAX,
            None => self.entry.max(1),
            Some(_) => (self.spent().min(40_000) / 4).max(3 * budget.tuning.turn),
        }
    }

    fn report(&self, tally: &mut Tally) {
        if let Some(search) = &self.search {
            search.report(tally);
        }
    }
}

/// Runs the bounds in turns until the incumbent is optimal. The one that last raised the lower bound
/// gets several times its share. The first must be able to close the gap alone.
pub(crate) fn close_gap(
    bounds: &[&dyn Bound],
    priced: &Priced,
    incumbent: &Arc<Incumbent>,
    budget: &Budget,
    tally: &mut Tally,
) -> Result<()> {
    std::thread::scope(|scope| {
        let gap = Gap { priced, incumbent, budget, scope };
        let member = |&bound: &_| Member {
            bound,
            gap,
            entry: Bound::entry(bound, priced, &budget.tuning),
            share: Bound::share(bound, priced, &budget.tuning),
            search: None,
            has_ended: false,
            last_success: 0,
        };
        let mut members = bounds.iter().map(member).collect_vec();
        let result = take_turns(&mut members, incumbent, budget);
        for member in &members {
            member.report(tally);
        }
        result
    })
}

const LEAST_SHARE: f64 = 1e-3;

fn take_turns(
    members: &mut [Member<'_, '_>],
    incumbent: &Incumbent,
    budget: &Budget,
) -> Result<()> {
    let (mut portfolio, mut best) = (Portfolio::of_equals(), 0);
    while !incumbent.is_optimal() && members.iter().any(|member| !member.has_ended) {
        budget.check()?;
        let (lower, cost) = (incumbent.lower(), incumbent.cost());
        let leads = if members[best].has_ended { 0 } else { best };
        let followers = members.iter_mut().enumerate().map(|(index, member)| -> Follower<'_> {
            let share = member.share * if index == leads { budget.tuning.bound_lead } else { 1.0 };
            let in_vain = member.spent() - member.last_success;
            let share = match index {
                // Whatever the tuning, the one bound that can close the gap alone must get its turns.
                0 => share.max(LEAST_SHARE),
                _ if index == leads => share,
                _ => faded(
                    share,
                    in_vain,
                    budget.tuning.bound_patience,
                    budget.tuning.bound_most_decay,
                ),
            };
            Follower { search: member, share }
        });
        let followers = &mut followers.collect_vec();
        match portfolio.turn(&mut Idle::default(), followers, Effort::MAX, budget) {
            (None, Ok(_)) => {}
            (None | Some(0), Err(error)) => return Err(error),
            (Some(index), status) => {
                // The first bound can close the gap alone, so the others may fail.
                members[index].has_ended = !matches!(status, Ok(Status::Paused));
                best = if incumbent.lower() > lower { index } else { best };
                if incumbent.lower() > lower || incumbent.cost() < cost {
                    members[index].last_success = members[index].spent();
                }
            }
        }
    }
    Ok(())
}
