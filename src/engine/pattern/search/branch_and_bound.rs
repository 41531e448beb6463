//! Branch and bound, closing in on the least cost from both sides.
//!
//! The searches look only for plans below a *ceiling*. A low one prunes hard, and if it has no plan
//! under it, it is a lower bound. It is raised so that each round takes many times as long as the
//! one before. The first plan found under it turns the round into plain branch and bound, which is
//! the last. Meanwhile the LNS improves the best plan.

use super::depth_first::DepthFirst;
use super::lns::Lns;
use super::parallel::{self, Splittable, Status};
use super::symmetry::ValueSymmetry;
use super::worker::Worker;
use crate::budget::Budget;
use crate::engine::pattern::propagators::Propagators;
use crate::engine::pattern::state::{Slots, State};
use crate::engine::{Incumbent, Tally};
use crate::error::Result;
use crate::model::{Price, Priced};

/// How many times as long as the last one a round should take.
const GROWTH: f64 = 20.0;

/// The LNS starts as if this much of its work had been fruitful.
const GRACE: u64 = 300_000;

/// A round, and on its first thread the LNS.
struct Round<'a, 's, const W: usize> {
    worker: Worker<'a, W>,
    lns: Option<&'a mut Lns<'s, W>>,
    /// The work that the LNS has in hand.
    credit: f64,
}

impl<'a, const W: usize> Splittable for Round<'a, '_, W> {
    type Part = DepthFirst<'a, W>;

    fn slice(&mut self, budget: &Budget) -> Result<Status> {
        if let Some(lns) = &mut self.lns {
            if self.credit > 0.0 {
                let work = lns.turn();
                self.credit -= work as f64;
                return budget.spend(0, work / 1000).map(|()| Status::Paused);
            }
            // The longer it has been in vain, the smaller its share.
            let share = (lns.fruitful_work + GRACE) as f64 / (lns.work + GRACE) as f64;
            self.credit += super::worker::TURN as f64 * (0.4 * share * share).max(0.03);
        }
        self.worker.slice(budget)
    }

    fn split(&mut self) -> Option<Self::Part> {
        self.worker.split()
    }

    fn take(&mut self, part: Self::Part) {
        self.worker.take(part);
    }

    fn for_helper(&self, thread: usize) -> Self {
        Self { worker: self.worker.for_helper(thread), lns: None, credit: 0.0 }
    }

    fn dead_ends(&self) -> u64 {
        self.worker.dead_ends()
    }

    fn bytes(&self) -> usize {
        self.worker.bytes()
    }
}

/// Improves the incumbent until it is optimal, or if `is_brief` only while that comes easily.
pub(in crate::engine::pattern) fn branch_and_bound<const W: usize>(
    (priced, slots): (&Priced, &Slots),
    mut root: (State<W>, Propagators<W>),
    (incumbent, is_brief): (&Incumbent, bool),
    budget: &Budget,
    tally: &mut Tally,
) -> Result<()> {
    let (problem, unit) = (&priced.problem, priced.granularity());
    if root.1.propagate(&mut root.0).is_err() {
        incumbent.raise(Price::MAX);
        return Ok(());
    }
    incumbent.raise(
        root.1.objective.as_ref().map_or(0, |objective| objective.bound()).next_multiple_of(unit),
    );
    let mut lns = Lns::new(problem, slots, &root, incumbent);
    if is_brief {
        let first_look =
            20_000 * problem.steps as u64 + 20 * (problem.steps * problem.users()) as u64;
        while !incumbent.is_optimal() && lns.work < first_look + 3 * lns.fruitful_work / 2 {
            budget.spend(0, lns.turn() / 1000)?;
        }
        return Ok(());
    }
    let symmetry = ValueSymmetry::new(problem, slots).with_classes(priced.interchangeable());
    let (mut rise, mut last_dead_ends) =
        (((incumbent.cost() - incumbent.lower()) / unit / 8).max(1) as f64, 0.0);
    while !incumbent.is_optimal() {
        let (lower, gap) = (incumbent.lower(), (incumbent.cost() - incumbent.lower()) / unit);
        // A round just under the incumbent would be done twice.
        let units = if rise * 2.0 >= gap as f64 { gap } else { rise as Price };
        let (ceiling, mut start, before) = (lower + units * unit, root.clone(), tally.conflicts);
        start.1.objective.iter_mut().for_each(|objective| objective.ceiling = ceiling);
        if start.1.propagate(&mut start.0).is_ok() {
            let round =
                Round { worker: Worker::new(&start, &symmetry), lns: Some(&mut lns), credit: 0.0 };
            parallel::finish(round, budget, tally)?;
        }
        incumbent.raise(ceiling);
        budget.check()?;
        let dead_ends = (tally.conflicts - before) as f64 + 20.0;
        let growth = dead_ends / std::mem::replace(&mut last_dead_ends, dead_ends).max(20.0);
        rise =
            (units as f64 * (GROWTH.ln() / growth.max(1.01).ln()).clamp(0.3, 2.0)).round().max(1.0);
    }
    Ok(())
}
