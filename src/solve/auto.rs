//! Picks an engine for a kernel, and hedges the bet.
//!
//! The likeliest engine runs without a break. Each time its effort has doubled, the others get a
//! fresh try with a small part of that. A right guess so costs up to 1.3 times the engine's own
//! time, and a wrong one about ten times the best engine's. Effort is counted and not timed, so
//! one thread always gives the same plan.

use std::sync::{Arc, Mutex, PoisonError};

use super::{EngineKind, Options, Solver, Strategy, symmetry};
use crate::budget::{Budget, Effort};
use crate::cnf::Encoding;
use crate::engine::Mwp;
use crate::engine::classes::solve_by_units_if_valid;
use crate::error::{Error, Result};
use crate::model::{Constraint, Kind, Outcome, Problem};

/// The effort after which the other engines get their first try.
const FIRST_TRY: Effort = 4000;

/// The effort so far, divided by this, is what the other engines share.
const TRY_DIVISOR: Effort = 7;

/// With less than this for each authorized pair, a SAT solver would not get to search.
const ENCODING_EFFORT_A_RIGHT: Effort = 5;

/// Up to this many users, choosing one is about a Boolean decision.
const FEW_USERS: usize = 3;

/// Up to this many steps, a search over users ends before a formula is written.
const FEW_STEPS: usize = 128;

#[cfg(feature = "cadical")]
const SAT_SOLVER: EngineKind = EngineKind::Cadical;
#[cfg(not(feature = "cadical"))]
const SAT_SOLVER: EngineKind = EngineKind::Varisat;

/// The engines, the likeliest first.
pub(super) fn ranked(problem: &Problem) -> [Strategy; 3] {
    let asks_for_sharing = |constraint: &Constraint| match constraint.kind {
        Kind::Counting { min, .. } => min > 1,
        ref kind => matches!(kind, Kind::AtMost(_) | Kind::Same),
    };
    // Where nothing asks for it, steps share users only for want of others.
    let is_colouring =
        2 * problem.users() <= problem.steps && !problem.constraints.iter().any(asks_for_sharing);
    let encoding = if is_colouring { Encoding::Direct } else { Encoding::Sparse };
    let [pattern, mwp] = [EngineKind::Pattern, EngineKind::Mwp].map(Strategy::of);
    let sat = Strategy { encoding, ..Strategy::of(SAT_SOLVER) };
    if is_colouring && problem.steps > FEW_STEPS && problem.users() <= FEW_USERS {
        [sat, pattern, mwp]
    } else {
        [pattern, sat, mwp]
    }
}

/// The engines that wait for their tries.
struct Rivals {
    problem: Problem,
    options: Options,
    budget: Budget,
    strategies: Vec<Strategy>,
    /// Whether a refutation would be of no use.
    wants_a_plan: bool,
    winner: Option<(Strategy, Outcome)>,
}

impl Rivals {
    /// Whether one of them has the answer.
    fn try_each(&mut self, effort_so_far: Effort) -> bool {
        let mut solver = Solver::new(&self.options);
        self.strategies.retain(|strategy| solver.accepts(strategy, &self.problem).is_ok());
        let share = effort_so_far / TRY_DIVISOR / self.strategies.len().max(1) as Effort;
        let can_encode = share >= ENCODING_EFFORT_A_RIGHT * self.problem.rights.pairs() as Effort;
        for strategy in
            self.strategies.iter().filter(|strategy| can_encode || strategy.engine != SAT_SOLVER)
        {
            // Unlike the others, `mwp` knows beforehand how long it can take.
            let is_sure = strategy.engine == EngineKind::Mwp
                && Mwp { join: self.options.join }
                    .most_effort(&self.problem)
                    .is_some_and(|most| most <= effort_so_far);
            let budget = self.budget.metered(if is_sure { Effort::MAX } else { share }, |_| None);
            // A rival's failure is no failure of the solve.
            if let Ok(outcome) = solver.run_at_its_best(strategy, &self.problem, &budget) {
                if self.wants_a_plan && outcome.is_none() {
                    self.strategies.clear();
                    return false;
                }
                self.winner = Some((strategy.clone(), outcome));
                return true;
            }
        }
        false
    }
}

impl Solver<'_> {
    pub(super) fn run_auto(&mut self, problem: &Problem) -> Result<Outcome> {
        solve_by_units_if_valid(problem, |problem| self.run_likeliest(problem))
    }

    fn run_likeliest(&mut self, problem: &Problem) -> Result<Outcome> {
        let strategies = ranked(problem);
        let mut refusal = None;
        for (at, strategy) in strategies.iter().enumerate() {
            let result = self.accepts(strategy, problem).and_then(|()| {
                self.run_hedged(&strategies[at + 1..], problem, false, |solver, budget| {
                    solver.run_at_its_best(strategy, problem, budget)
                })
            });
            match result {
                // The SAT route takes every constraint, so its refusal is the one that says most.
                Err(error @ Error::Unsupported(_)) if strategy.engine == SAT_SOLVER => {
                    refusal = Some(error)
                }
                Err(Error::Unsupported(_)) => {}
                result => return result,
            }
        }
        Err(refusal.expect("the SAT route has been tried"))
    }

    fn run_at_its_best(
        &mut self,
        strategy: &Strategy,
        problem: &Problem,
        budget: &Budget,
    ) -> Result<Outcome> {
        if strategy.engine == SAT_SOLVER {
            self.run(strategy, &symmetry::broken(problem), budget)
        } else {
            self.run(strategy, problem, budget)
        }
    }

    pub(super) fn run_hedged(
        &mut self,
        others: &[Strategy],
        problem: &Problem,
        wants_a_plan: bool,
        favourite: impl FnOnce(&mut Self, &Budget) -> Result<Outcome>,
    ) -> Result<Outcome> {
        let rivals = Arc::new(Mutex::new(Rivals {
            problem: problem.clone(),
            options: self.options.clone(),
            budget: Budget { threads: Some(1), ..self.budget.clone() },
            strategies: others.to_vec(),
            wants_a_plan,
            winner: None,
        }));
        let shared = rivals.clone();
        let budget = self.budget.metered(FIRST_TRY, move |effort| {
            let has_answer = shared.lock().unwrap_or_else(PoisonError::into_inner).try_each(effort);
            (!has_answer).then_some(2 * effort)
        });
        let result = favourite(self, &budget);
        match rivals.lock().unwrap_or_else(PoisonError::into_inner).winner.take() {
            Some((strategy, outcome)) => self.recorded(&strategy, |_| Ok(outcome)),
            None => result,
        }
    }
}
