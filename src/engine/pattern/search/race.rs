//! Runs the two searches in turns, counted in work and not in time, so that a run can be repeated.
//!
//! The plain search gets nearly all turns while it is on course to finish. Otherwise it is lost in
//! choices that have nothing to do with its dead ends, and the learning search gets most.

use super::learning::Learning;
use super::parallel::{Progress, Splittable};
use super::plain::Plain;
use super::twins::Twins;
use crate::budget::{Budget, reserve_memory};
use crate::engine::pattern::propagators::Propagators;
use crate::engine::pattern::state::{State, Transcript};
use crate::error::Result;

/// The work of one turn.
pub(super) const TURN: u64 = 100_000;

/// The searches take equal turns if the plain one did this part of all there is since it was last
/// judged. The less it did, the more the other gets.
const EVEN_PART: f64 = 1e-4;

/// The learning search's turns for each of the plain one's.
const LEAST_RATE: f64 = 0.01;
const MOST_RATE: f64 = 12.0;

pub(super) struct Race<'a, const W: usize> {
    root: &'a (State<W>, Propagators<W>),
    plain: Plain<'a, W>,
    /// Made at its first turn, which an easy problem never reaches.
    learning: Option<Box<Learning<W>>>,
    thread: usize,
    dead_ends: u64,
    plain_turns: u64,
    /// When the plain search's course is judged next, in its turns.
    next_judgement: u64,
    /// The turns that the learning search earns with each of the plain one's, and has in hand.
    rate: f64,
    credit: f64,
}

impl<'a, const W: usize> Race<'a, W> {
    pub(super) fn new(root: &'a (State<W>, Propagators<W>), twins: &'a Twins) -> Self {
        Self::on_thread(root, Plain::new((root.0.fork(), root.1.clone()), Some(twins)), 0)
    }

    fn on_thread(root: &'a (State<W>, Propagators<W>), plain: Plain<'a, W>, thread: usize) -> Self {
        Self {
            root,
            plain,
            learning: None,
            thread,
            dead_ends: 0,
            plain_turns: 0,
            next_judgement: 8,
            rate: 0.0,
            credit: 0.0,
        }
    }

    /// The transcript in which the plain search's first part is written.
    pub(super) fn transcript(&self) -> Option<Box<Transcript>> {
        self.plain.state().transcript.clone()
    }

    fn plain_turn(&mut self) -> (Progress, u64, u64) {
        let plain = &mut self.plain;
        let (work, dead_ends) = (plain.state().blocks().work(), plain.dead_ends());
        let progress = plain.run(TURN);
        self.plain_turns += 1;
        self.credit += self.rate;
        if self.plain_turns == self.next_judgement {
            self.next_judgement += self.next_judgement / 2;
            let done = plain.take_part_done();
            self.rate = (EVEN_PART / done).clamp(LEAST_RATE, MOST_RATE);
        }
        (progress, plain.state().blocks().work() - work, plain.dead_ends() - dead_ends)
    }

    fn learning_turn(&mut self) -> (Progress, u64, u64) {
        let learning = self.learning.get_or_insert_with(|| {
            Learning::new((self.root.0.fork(), self.root.1.clone()), self.thread).into()
        });
        let (work, conflicts) = (learning.work(), learning.conflicts());
        let progress = learning.run(TURN);
        self.credit -= (learning.work() - work) as f64 / TURN as f64;
        (progress, learning.work() - work, learning.conflicts() - conflicts)
    }
}

impl<'a, const W: usize> Splittable for Race<'a, W> {
    type Part = Plain<'a, W>;

    fn slice(&mut self, budget: &Budget) -> Result<Progress> {
        let (progress, work, dead_ends) =
            if self.credit >= 1.0 { self.learning_turn() } else { self.plain_turn() };
        self.dead_ends += dead_ends;
        self.plain.flush(matches!(progress, Progress::Exhausted))?;
        if let Some(learning) = &mut self.learning {
            learning.flush(matches!(progress, Progress::Refuted(_)))?;
        }
        if matches!(progress, Progress::Paused) {
            budget.spend(dead_ends, work / 1000)?;
            reserve_memory(self.bytes() as f64, || "the pattern engine's search".into())?;
        }
        Ok(progress)
    }

    fn split(&mut self) -> Option<Self::Part> {
        self.plain.split()
    }

    fn take(&mut self, part: Self::Part) {
        self.plain = part;
    }

    fn for_helper(&self, thread: usize) -> Self {
        Self::on_thread(self.root, self.plain.clone(), thread)
    }

    fn dead_ends(&self) -> u64 {
        self.dead_ends
    }

    fn bytes(&self) -> usize {
        self.plain.state().bytes() + self.learning.as_ref().map_or(0, |learning| learning.bytes())
    }
}
