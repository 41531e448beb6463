//! Branch and bound, closing in on the least cost from both sides.
//!
//! The searches look only for plans below a *ceiling*. A low one prunes hard, and if it has no plan
//! under it, it is a lower bound. It is raised so that each round takes many times as long as the
//! one before. The first plan found under it turns the round into plain branch and bound, which is
//! the last. Meanwhile the LNS improves the best plan.

use std::sync::Arc;

use super::lns::Lns;
use super::parallel::Team;
use super::symmetry::ValueSymmetry;
use super::worker::Worker;
use crate::budget::{Budget, Effort};
use crate::engine::pattern::propagators::Node;
use crate::engine::pattern::state::Slots;
use crate::engine::{Incumbent, Search, Tally};
use crate::error::Result;
use crate::model::{Price, Priced};

/// Improves the incumbent until it is optimal, or if `is_brief` only while that comes easily.
pub(in crate::engine::pattern) fn branch_and_bound<const W: usize>(
    (priced, slots): (&Priced, Arc<Slots>),
    root: &mut Node<W>,
    (incumbent, is_brief): (&Incumbent, bool),
    budget: &Budget,
    tally: &mut Tally,
) -> Result<()> {
    let problem = &priced.problem;
    let bound = root.objective().map_or(0, |objective| objective.bound());
    incumbent.raise(bound.next_multiple_of(priced.granularity()));
    let mut lns = Some(Box::new(Lns::new(problem, slots.clone(), root, incumbent)));
    let result = match lns.as_deref_mut().filter(|_| is_brief) {
        Some(lns) => {
            let first_look = (20 * problem.steps + problem.steps * problem.users() / 50) as Effort;
            let goes_on = |lns: &Lns<'_, W>| {
                !incumbent.is_optimal() && lns.spent() < first_look + 3 * lns.fruitful / 2
            };
            std::iter::from_fn(|| goes_on(lns).then(|| lns.advance(0, budget)))
                .try_for_each(|turn| turn.map(drop))
        }
        None => {
            let symmetry =
                ValueSymmetry::new(problem, slots).with_classes(priced.interchangeable()).into();
            rounds(priced.granularity(), incumbent, budget, |ceiling| {
                let (mut start, before) = (root.clone(), tally.conflicts);
                start.objective().into_iter().for_each(|objective| objective.ceiling = ceiling);
                if start.propagate().is_ok() {
                    let mut team =
                        Team::new(Worker::new(start, Arc::clone(&symmetry), None, lns.take()));
                    let result = team.finish(budget, tally);
                    lns = team.workers[0].lns.take();
                    result?;
                }
                Ok(tally.conflicts - before)
            })
        }
    };
    lns.iter().for_each(|lns| lns.report(tally));
    result
}

/// All costs are multiples of the `unit`. `search_below` exhausts a ceiling, and returns its dead ends.
fn rounds(
    unit: Price,
    incumbent: &Incumbent,
    budget: &Budget,
    mut search_below: impl FnMut(Price) -> Result<u64>,
) -> Result<()> {
    let (mut rise, mut last_dead_ends) =
        (((incumbent.cost() - incumbent.lower()) / unit / 8).max(1) as f64, 0.0);
    while !incumbent.is_optimal() {
        let (lower, gap) = (incumbent.lower(), (incumbent.cost() - incumbent.lower()) / unit);
        // A round just under the incumbent would be done twice.
        let units = if rise * 2.0 >= gap as f64 { gap } else { rise as Price };
        let ceiling = lower + units * unit;
        let dead_ends = search_below(ceiling)? as f64 + 20.0;
        incumbent.raise(ceiling);
        budget.check()?;
        let growth = dead_ends / std::mem::replace(&mut last_dead_ends, dead_ends).max(20.0);
        let factor = budget.tuning.round_growth.ln() / growth.max(1.01).ln();
        rise = (units as f64 * factor.clamp(0.3, 2.0)).round().max(1.0);
    }
    Ok(())
}
