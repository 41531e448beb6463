//! Runs the search, on several threads if it lasts.
//!
//! A thread that has no work asks for some. A busy one then makes its first decision an
//! assumption, and hands over the part of the search in which that decision is false.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::build::build;
use super::search::{Progress, Search};
use super::trail::Lit;
use crate::budget::Budget;
use crate::engine::Tally;
use crate::error::Result;
use crate::model::{Outcome, Problem};

/// Decisions between two looks at the clock and at the other threads.
const SLICE: usize = 64;

/// A search that ends within this many conflicts is not worth starting a thread for.
const CONFLICTS_ALONE: u64 = 300;

struct Board {
    /// Parts of the search that no thread has taken, as assumptions.
    parts: Vec<Vec<Lit>>,
    busy: usize,
    waiting: usize,
    result: Option<Result<Outcome>>,
}

struct Team<'a> {
    board: Mutex<Board>,
    changed: Condvar,
    /// The variables below this are the same in every thread.
    common_variables: usize,
    problem: &'a Problem,
    budget: &'a Budget,
}

pub(super) fn solve<const W: usize>(
    problem: &Problem,
    budget: &Budget,
    tally: &mut Tally,
) -> Result<Outcome> {
    let Some(mut search) = build::<W>(problem, budget)? else { return Ok(None) };
    let alone = loop {
        if search.conflicts >= CONFLICTS_ALONE
            && budget.threads() > 1
            && crate::budget::fits_in_memory((search.bytes() * budget.threads()) as f64)
        {
            break None;
        }
        match slice(&mut search, problem, budget) {
            Ok(Progress::Paused) => {}
            Ok(Progress::Plan(plan)) => break Some(Ok(Some(plan))),
            Ok(Progress::Exhausted) => break Some(Ok(None)),
            Err(error) => break Some(Err(error)),
        }
    };
    tally.conflicts += search.conflicts;
    alone.unwrap_or_else(|| {
        let board =
            Mutex::new(Board { parts: vec![Vec::new()], busy: 0, waiting: 0, result: None });
        let team = Team {
            board,
            changed: Condvar::new(),
            common_variables: search.trail.variables.len(),
            problem,
            budget,
        };
        tally.conflicts += std::thread::scope(|scope| {
            // If the system grants fewer threads, those that start do all the work.
            let spawn = |_| {
                std::thread::Builder::new().spawn_scoped(scope, || team.work(search.clone())).ok()
            };
            let helpers: Vec<_> = (1..budget.threads()).filter_map(spawn).collect();
            let own = team.work(search.clone());
            own + helpers
                .into_iter()
                .map(|helper| {
                    helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
                .sum::<u64>()
        });
        team.lock().result.take().unwrap_or(Ok(None))
    })
}

fn slice<const W: usize>(
    search: &mut Search<W>,
    problem: &Problem,
    budget: &Budget,
) -> Result<Progress> {
    let before = search.conflicts;
    let progress = search.run(problem, SLICE);
    if matches!(progress, Progress::Paused) {
        budget.spend(search.conflicts - before)?;
        crate::budget::reserve_memory(search.bytes() as f64, || {
            "the pattern engine's clauses".into()
        })?;
    }
    Ok(progress)
}

impl Team<'_> {
    fn lock(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a part. `None` once there is a result, or all parts are exhausted.
    fn take_part(&self) -> Option<Vec<Lit>> {
        let mut board = self.lock();
        board.waiting += 1;
        let keep_waiting =
            |board: &mut Board| board.result.is_none() && board.parts.is_empty() && board.busy > 0;
        board =
            self.changed.wait_while(board, keep_waiting).unwrap_or_else(PoisonError::into_inner);
        board.waiting -= 1;
        let part = board.parts.pop().filter(|_| board.result.is_none())?;
        board.busy += 1;
        Some(part)
    }

    /// Searches parts until none is left. Returns the conflicts that this took.
    fn work<const W: usize>(&self, mut search: Search<W>) -> u64 {
        let before = search.conflicts;
        while let Some(part) = self.take_part() {
            search.backtrack(0);
            search.assumptions = part;
            let result = self.search_part(&mut search);
            let mut board = self.lock();
            board.busy -= 1;
            board.result = board.result.take().or(result);
            self.changed.notify_all();
        }
        search.conflicts - before
    }

    /// The result for the whole problem, if this part gives one.
    fn search_part<const W: usize>(&self, search: &mut Search<W>) -> Option<Result<Outcome>> {
        loop {
            match slice(search, self.problem, self.budget) {
                Ok(Progress::Paused) => {}
                Ok(Progress::Plan(plan)) => return Some(Ok(Some(plan))),
                Ok(Progress::Exhausted) => {
                    return search.assumptions.is_empty().then_some(Ok(None));
                }
                Err(error) => return Some(Err(error)),
            }
            let mut board = self.lock();
            if board.result.is_some() {
                return None;
            }
            if board.waiting > board.parts.len()
                && let Some(&start) = search.trail.level_starts.get(search.assumptions.len())
                && let decision = search.trail.literals[start]
                && decision.variable() < self.common_variables
            {
                board.parts.push([&search.assumptions[..], &[!decision]].concat());
                search.assumptions.push(decision);
                self.changed.notify_one();
            }
        }
    }
}
