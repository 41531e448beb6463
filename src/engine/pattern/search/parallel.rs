//! Runs a search to its end, on several threads if it lasts.
//!
//! A thread that has no work asks for some. A busy one then hands over the part of its search in
//! which its first decision is false.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::budget::{Budget, fits_in_memory};
use crate::engine::Tally;
use crate::engine::pattern::state::{ProofLog, Value};
use crate::error::Result;

/// A search that ends within this many slices is not worth starting a thread for.
const SLICES_ALONE: usize = 12;

pub(super) enum Status {
    /// Each step's value.
    Plan(Vec<Value>),
    /// The whole problem has no plan, as this search's proof log shows by itself.
    Refuted(Option<Box<ProofLog>>),
    /// This part of the search has no plan.
    Exhausted,
    /// The search can go on from here.
    Paused,
}

pub(super) trait Splittable: Send + Sized {
    type Part: Send;

    /// Searches for a fraction of a millisecond.
    fn slice(&mut self, budget: &Budget) -> Result<Status>;
    /// Gives up a part of what is left to search.
    fn split(&mut self) -> Option<Self::Part>;
    /// Turns to another part.
    fn take(&mut self, part: Self::Part);
    fn for_helper(&self, thread: usize) -> Self;
    fn dead_ends(&self) -> u64;
    /// Roughly the memory in use.
    fn bytes(&self) -> usize;
}

struct Board<Part> {
    /// Parts of the search that no thread has taken.
    parts: Vec<Part>,
    busy: usize,
    waiting: usize,
    result: Option<Result<Status>>,
}

struct Team<'a, S: Splittable> {
    board: Mutex<Board<S::Part>>,
    changed: Condvar,
    budget: &'a Budget,
}

/// How the search has ended. `Exhausted` then goes for all its parts.
pub(super) fn finish<S: Splittable>(
    mut search: S,
    budget: &Budget,
    tally: &mut Tally,
) -> Result<Status> {
    let mut slices = 0;
    let result = loop {
        slices += 1;
        if slices > SLICES_ALONE
            && budget.threads() > 1
            && fits_in_memory((2 * search.bytes() * budget.threads()) as f64)
        {
            break in_a_team(&mut search, budget, tally);
        }
        match search.slice(budget) {
            Ok(Status::Paused) => {}
            result => break result,
        }
    };
    tally.conflicts += search.dead_ends();
    result
}

fn in_a_team<S: Splittable>(search: &mut S, budget: &Budget, tally: &mut Tally) -> Result<Status> {
    let board = Mutex::new(Board { parts: Vec::new(), busy: 1, waiting: 0, result: None });
    let team = &Team::<S> { board, changed: Condvar::new(), budget };
    std::thread::scope(|scope| {
        // If the system grants fewer threads, those that start do all the work.
        let spawn = |thread| {
            let mut own = search.for_helper(thread);
            let help = move || {
                team.work(&mut own);
                own.dead_ends()
            };
            std::thread::Builder::new().spawn_scoped(scope, help).ok()
        };
        let helpers: Vec<_> = (1..budget.threads()).filter_map(spawn).collect();
        team.search_part(search);
        team.work(search);
        for helper in helpers {
            tally.conflicts +=
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
    team.lock().result.take().unwrap_or(Ok(Status::Exhausted))
}

impl<S: Splittable> Team<'_, S> {
    fn lock(&self) -> MutexGuard<'_, Board<S::Part>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a part. `None` once there is a result, or all parts are exhausted.
    fn take_part(&self) -> Option<S::Part> {
        let mut board = self.lock();
        board.waiting += 1;
        let keep_waiting = |board: &mut Board<S::Part>| {
            board.result.is_none() && board.parts.is_empty() && board.busy > 0
        };
        board =
            self.changed.wait_while(board, keep_waiting).unwrap_or_else(PoisonError::into_inner);
        board.waiting -= 1;
        let part = board.parts.pop().filter(|_| board.result.is_none())?;
        board.busy += 1;
        Some(part)
    }

    /// Searches parts until none is left.
    fn work(&self, search: &mut S) {
        while let Some(part) = self.take_part() {
            search.take(part);
            self.search_part(search);
        }
    }

    fn search_part(&self, search: &mut S) {
        let result = loop {
            match search.slice(self.budget) {
                Ok(Status::Paused) => {}
                Ok(Status::Exhausted) => break None,
                result => break Some(result),
            }
            let mut board = self.lock();
            if board.result.is_some() {
                break None;
            }
            if board.waiting > board.parts.len()
                && let Some(part) = search.split()
            {
                board.parts.push(part);
                self.changed.notify_one();
            }
        };
        let mut board = self.lock();
        board.busy -= 1;
        board.result = board.result.take().or(result);
        self.changed.notify_all();
    }
}
