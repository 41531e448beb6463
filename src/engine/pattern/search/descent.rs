//! Branch and bound, closing in on the least cost from both sides.
//!
//! The searches look only for plans below a *ceiling*. A low one prunes hard, and if it has no plan
//! under it, it is a lower bound. It is raised so that each round takes many times as long as the
//! one before. The first plan found under it turns the round into plain branch and bound, which is
//! the last. Meanwhile the scout improves the best plan.

use super::parallel::{self, Progress, Splittable};
use super::plain::Plain;
use super::race::Race;
use super::scout::Scout;
use super::twins::Twins;
use crate::budget::Budget;
use crate::engine::pattern::propagators::Propagators;
use crate::engine::pattern::state::{Slots, State};
use crate::engine::{Record, Tally};
use crate::error::Result;
use crate::model::{Price, Priced};

/// How many times as long as the last one a round should take.
const GROWTH: f64 = 20.0;

/// The scout starts as if this much of its work had been fruitful.
const GRACE: u64 = 300_000;

/// A round, and on its first thread the scout.
struct Round<'a, 's, const W: usize> {
    race: Race<'a, W>,
    scout: Option<&'a mut Scout<'s, W>>,
    /// The work that the scout has in hand.
    credit: f64,
}

impl<'a, const W: usize> Splittable for Round<'a, '_, W> {
    type Part = Plain<'a, W>;

    fn slice(&mut self, budget: &Budget) -> Result<Progress> {
        if let Some(scout) = &mut self.scout {
            if self.credit > 0.0 {
                let work = scout.turn();
                self.credit -= work as f64;
                return budget.spend(0, work / 1000).map(|()| Progress::Paused);
            }
            // The longer it has been in vain, the smaller its share.
            let share = (scout.fruitful_work + GRACE) as f64 / (scout.work + GRACE) as f64;
            self.credit += super::race::TURN as f64 * (0.4 * share * share).max(0.03);
        }
        self.race.slice(budget)
    }

    fn split(&mut self) -> Option<Self::Part> {
        self.race.split()
    }

    fn take(&mut self, part: Self::Part) {
        self.race.take(part);
    }

    fn for_helper(&self, thread: usize) -> Self {
        Self { race: self.race.for_helper(thread), scout: None, credit: 0.0 }
    }

    fn dead_ends(&self) -> u64 {
        self.race.dead_ends()
    }

    fn bytes(&self) -> usize {
        self.race.bytes()
    }
}

/// Improves the record until it is optimal, or if `is_brief` only while that comes easily.
pub(in crate::engine::pattern) fn descend<const W: usize>(
    (priced, slots): (&Priced, &Slots),
    mut root: (State<W>, Propagators<W>),
    (record, is_brief): (&Record, bool),
    budget: &Budget,
    tally: &mut Tally,
) -> Result<()> {
    let (problem, unit) = (&priced.problem, priced.granularity());
    if root.1.propagate(&mut root.0).is_err() {
        record.raise(Price::MAX);
        return Ok(());
    }
    record.raise(root.1.objective.as_ref().map_or(0, |own| own.bound()).next_multiple_of(unit));
    let mut scout = Scout::new(problem, slots, &root, record);
    if is_brief {
        let first_look =
            20_000 * problem.steps as u64 + 20 * (problem.steps * problem.users()) as u64;
        while !record.is_optimal() && scout.work < first_look + 3 * scout.fruitful_work / 2 {
            budget.spend(0, scout.turn() / 1000)?;
        }
        return Ok(());
    }
    let twins = Twins::new(problem, slots).with_classes(priced.interchangeable());
    let (mut rise, mut last_dead_ends) =
        (((record.cost() - record.lower()) / unit / 8).max(1) as f64, 0.0);
    while !record.is_optimal() {
        let (lower, gap) = (record.lower(), (record.cost() - record.lower()) / unit);
        // A round just under the record would be done twice.
        let units = if rise * 2.0 >= gap as f64 { gap } else { rise as Price };
        let (ceiling, mut start, before) = (lower + units * unit, root.clone(), tally.conflicts);
        start.1.objective.iter_mut().for_each(|objective| objective.ceiling = ceiling);
        if start.1.propagate(&mut start.0).is_ok() {
            let round =
                Round { race: Race::new(&start, &twins), scout: Some(&mut scout), credit: 0.0 };
            parallel::finish(round, budget, tally)?;
        }
        record.raise(ceiling);
        budget.check()?;
        let dead_ends = (tally.conflicts - before) as f64 + 20.0;
        let growth = dead_ends / std::mem::replace(&mut last_dead_ends, dead_ends).max(20.0);
        rise =
            (units as f64 * (GROWTH.ln() / growth.max(1.01).ln()).clamp(0.3, 2.0)).round().max(1.0);
    }
    Ok(())
}
