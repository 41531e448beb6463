//! Runs the two searches in turns, counted in work and not in time, so that a run can be repeated.
//!
//! The depth-first search gets nearly all turns while it is on course to finish. Otherwise it is lost in
//! choices that have nothing to do with its dead ends, and the CDCL search gets most.

use super::cdcl::Cdcl;
use super::depth_first::DepthFirst;
use super::parallel::{Splittable, Status};
use super::symmetry::ValueSymmetry;
use crate::budget::{Budget, reserve_memory};
use crate::engine::pattern::propagators::Propagators;
use crate::engine::pattern::state::{ProofLog, State};
use crate::error::Result;

/// The work of one turn.
pub(super) const TURN: u64 = 100_000;

/// The searches take equal turns if the depth-first one did this part of all there is since it was last
/// judged. The less it did, the more the other gets.
const EVEN_PART: f64 = 1e-4;

/// The CDCL search's turns for each of the depth-first one's.
const LEAST_RATE: f64 = 0.01;
const MOST_RATE: f64 = 12.0;

pub(super) struct Worker<'a, const W: usize> {
    root: &'a (State<W>, Propagators<W>),
    depth_first: DepthFirst<'a, W>,
    /// Made at its first turn, which an easy problem never reaches.
    cdcl: Option<Box<Cdcl<W>>>,
    thread: usize,
    dead_ends: u64,
    depth_first_turns: u64,
    /// When the depth-first search's course is judged next, in its turns.
    next_judgement: u64,
    /// The turns that the CDCL search earns with each of the depth-first one's, and has in hand.
    rate: f64,
    credit: f64,
}

impl<'a, const W: usize> Worker<'a, W> {
    pub(super) fn new(root: &'a (State<W>, Propagators<W>), symmetry: &'a ValueSymmetry) -> Self {
        Self::on_thread(root, DepthFirst::new((root.0.fork(), root.1.clone()), Some(symmetry)), 0)
    }

    fn on_thread(
        root: &'a (State<W>, Propagators<W>),
        depth_first: DepthFirst<'a, W>,
        thread: usize,
    ) -> Self {
        Self {
            root,
            depth_first,
            cdcl: None,
            thread,
            dead_ends: 0,
            depth_first_turns: 0,
            next_judgement: 8,
            rate: 0.0,
            credit: 0.0,
        }
    }

    /// The proof log in which the depth-first search's first part is written.
    pub(super) fn proof_log(&self) -> Option<Box<ProofLog>> {
        self.depth_first.state().proof_log.clone()
    }

    fn depth_first_turn(&mut self) -> (Status, u64, u64) {
        let depth_first = &mut self.depth_first;
        let (work, dead_ends) = (depth_first.state().blocks().work(), depth_first.dead_ends());
        let progress = depth_first.run(TURN);
        self.depth_first_turns += 1;
        self.credit += self.rate;
        if self.depth_first_turns == self.next_judgement {
            self.next_judgement += self.next_judgement / 2;
            let done = depth_first.take_part_done();
            self.rate = (EVEN_PART / done).clamp(LEAST_RATE, MOST_RATE);
        }
        (progress, depth_first.state().blocks().work() - work, depth_first.dead_ends() - dead_ends)
    }

    fn cdcl_turn(&mut self) -> (Status, u64, u64) {
        let cdcl = self.cdcl.get_or_insert_with(|| {
            Cdcl::new((self.root.0.fork(), self.root.1.clone()), self.thread).into()
        });
        let (work, conflicts) = (cdcl.work(), cdcl.conflicts());
        let progress = cdcl.run(TURN);
        self.credit -= (cdcl.work() - work) as f64 / TURN as f64;
        (progress, cdcl.work() - work, cdcl.conflicts() - conflicts)
    }
}

impl<'a, const W: usize> Splittable for Worker<'a, W> {
    type Part = DepthFirst<'a, W>;

    fn slice(&mut self, budget: &Budget) -> Result<Status> {
        let (progress, work, dead_ends) =
            if self.credit >= 1.0 { self.cdcl_turn() } else { self.depth_first_turn() };
        self.dead_ends += dead_ends;
        self.depth_first.flush(matches!(progress, Status::Exhausted))?;
        if let Some(cdcl) = &mut self.cdcl {
            cdcl.flush(matches!(progress, Status::Refuted(_)))?;
        }
        if matches!(progress, Status::Paused) {
            budget.spend(dead_ends, work / 1000)?;
            reserve_memory(self.bytes() as f64, || "the pattern engine's search".into())?;
        }
        Ok(progress)
    }

    fn split(&mut self) -> Option<Self::Part> {
        self.depth_first.split()
    }

    fn take(&mut self, part: Self::Part) {
        self.depth_first = part;
    }

    fn for_helper(&self, thread: usize) -> Self {
        Self::on_thread(self.root, self.depth_first.clone(), thread)
    }

    fn dead_ends(&self) -> u64 {
        self.dead_ends
    }

    fn bytes(&self) -> usize {
        self.depth_first.state().bytes() + self.cdcl.as_ref().map_or(0, |cdcl| cdcl.bytes())
    }
}
