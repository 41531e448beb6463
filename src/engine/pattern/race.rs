//! Runs the two searches in turns, counted in work and not in time, so that a run can be repeated.
//!
//! The merger gets most turns. The learning search gets enough of them to win where learning pays,
//! and it turns the merger's leaves into plans. If that fails too often, the merger gives up.

use super::merger::{Merger, Position, Stop};
use super::parallel::{self, Splittable};
use super::search::{Progress, Search};
use super::trail::{Lit, Subject};
use crate::budget::Budget;
use crate::engine::Tally;
use crate::error::Result;
use crate::model::{Kind, Problem};

/// Dead ends of the merger in one turn.
const TURN: u64 = 128;

/// Dead ends for each conflict of the learning search, which costs about as much as four: where
/// the merger knows all the constraints, and where it does not.
const SHARE_IF_PLAIN: u64 = 128;
const SHARE_OTHERWISE: u64 = 12;

/// The decisions that leaves may cost from the start, and the dead ends that earn one more.
const LEAF_CREDIT: u64 = 3000;
const DEAD_ENDS_FOR_CREDIT: u64 = 4;

/// Hands the learning search back, to go on alone after `GaveUp`.
pub(super) fn run<const W: usize>(
    learner: Search<W>,
    problem: &Problem,
    budget: &Budget,
    tally: &mut Tally,
) -> Result<(Progress, Search<W>)> {
    if learner.scopes.list.is_empty() {
        return Ok((Progress::GaveUp, learner));
    }
    let mut race = Race::new(problem, learner);
    let progress = parallel::finish(&mut race, problem, budget, tally)?;
    Ok((progress, race.learner))
}

#[derive(Clone)]
struct Race<const W: usize> {
    merger: Merger<W>,
    learner: Search<W>,
    /// `None` on a helper thread, whose learning search would only repeat the first thread's.
    share: Option<u64>,
    spent_on_leaves: u64,
}

impl<const W: usize> Race<W> {
    fn new(problem: &Problem, learner: Search<W>) -> Self {
        let constraints = problem.constraints.iter();
        let others = constraints
            .filter(|constraint| !matches!(constraint.kind, Kind::Separation | Kind::AtLeast(_)));
        let is_plain = others.count() <= learner.scopes.list.len().min(64 * W);
        let share = Some(if is_plain { SHARE_IF_PLAIN } else { SHARE_OTHERWISE });
        Self { merger: Merger::new(problem, &learner), learner, share, spent_on_leaves: 0 }
    }

    /// Has the learning search look for a plan in which the merger's blocks stay whole.
    fn try_leaf(&mut self, problem: &Problem, budget: &Budget) -> Result<Progress> {
        let is_merged = |lit: &Lit| match self.learner.trail.of(*lit).subject {
            Subject::Pair(s, t) => self.merger.is_merged(s.into(), t.into()),
            _ => false,
        };
        let pairs = self.learner.scopes.list.iter().flat_map(|scope| &scope.pairs);
        let merged = pairs.map(|pair| pair.0).filter(is_merged).collect();
        self.learner.take(merged);
        let progress = loop {
            self.spent_on_leaves += super::search::SLICE as u64;
            if self.spent_on_leaves > LEAF_CREDIT + self.merger.dead_ends / DEAD_ENDS_FOR_CREDIT {
                break Progress::GaveUp;
            }
            match self.learner.slice(problem, budget)? {
                Progress::Paused => {}
                Progress::Exhausted => break Progress::Paused,
                decided => break decided,
            }
        };
        self.learner.take(Vec::new());
        Ok(progress)
    }
}

impl<const W: usize> Splittable for Race<W> {
    type Part = Position<W>;

    fn slice(&mut self, problem: &Problem, budget: &Budget) -> Result<Progress> {
        let before = self.merger.dead_ends;
        let stop = self.merger.run(TURN);
        let dead_ends = self.merger.dead_ends - before;
        budget.spend(dead_ends, 3 * dead_ends)?;
        let is_behind = |share| self.learner.conflicts * share < self.merger.dead_ends;
        match stop {
            Stop::Leaf => self.try_leaf(problem, budget),
            Stop::Exhausted => Ok(Progress::Exhausted),
            Stop::Paused if self.share.is_some_and(is_behind) => {
                self.learner.slice(problem, budget)
            }
            Stop::Paused => Ok(Progress::Paused),
        }
    }

    fn split(&mut self) -> Option<Position<W>> {
        self.merger.split()
    }

    fn take(&mut self, part: Position<W>) {
        self.merger.now = part;
    }

    fn for_helper(&self) -> Self {
        Self { share: None, ..self.clone() }
    }

    fn conflicts(&self) -> u64 {
        self.merger.dead_ends + self.learner.conflicts
    }

    fn bytes(&self) -> usize {
        self.learner.bytes()
    }
}
