//! Picks an engine for a kernel, and hedges the bet.
//!
//! The likeliest engine leads a portfolio. The others get little while it is on course to finish, and
//! more as it sees no end.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{Builder, Scope};

use itertools::Itertools;

use super::{EngineKind, Solver, Strategy};
use crate::budget::{Budget, Effort};
use crate::cnf::{Encoding, Symmetry};
use crate::engine::classes::solve_by_units_if_valid;
use crate::engine::{
    Coroutine, Engine, Follower, Idle, Pattern, Portfolio, Search, Status, Tally, faded,
};
use crate::error::{Error, Result};
use crate::model::{Outcome, Problem};
use crate::tuning::Tuning;

#[cfg(feature = "cadical")]
const SAT_SOLVER: EngineKind = EngineKind::Cadical;
#[cfg(not(feature = "cadical"))]
const SAT_SOLVER: EngineKind = EngineKind::Varisat;

/// The engines, the likeliest first. Those at the end may give no verdict, so they never lead.
pub(super) fn ranked(problem: &Problem, tuning: &Tuning) -> Vec<Strategy> {
    // Where nothing asks for it, steps share users only for want of others.
    let is_colouring = 2 * problem.users() <= problem.steps
        && !problem.constraints.iter().any(|constraint| constraint.kind.asks_for_sharing());
    let encoding = if is_colouring { Encoding::Direct } else { Encoding::Sparse };
    let [pattern, mwp, local] =
        [EngineKind::Pattern, EngineKind::Mwp, EngineKind::Local].map(Strategy::of);
    let sat = Strategy { encoding, symmetry: Symmetry::Break, ..Strategy::of(SAT_SOLVER) };
    let mut strategies = if is_colouring
        && problem.steps > tuning.auto_few_steps
        && problem.users() <= tuning.auto_few_users
    {
        vec![sat, pattern, mwp, local]
    } else {
        vec![pattern, sat, mwp, local]
    };
    // With more users than steps, the separations alone are seldom what makes a problem hard.
    if problem.users() <= problem.steps {
        strategies.push(Strategy::of(EngineKind::Colouring));
    }
    strategies
}

/// A follower's share while the leader is on course, and what it gets on top once that sees no end.
fn shares(strategy: &Strategy, problem: &Problem, budget: &Budget) -> [f64; 2] {
    let tuning = &budget.tuning;
    match strategy.engine {
        EngineKind::Mwp => return [tuning.auto_mwp_share, 0.0],
        EngineKind::Colouring => return [tuning.colouring_share, 0.0],
        // Local search moves one step at a time, which parts steps that must share a user.
        EngineKind::Local
            if problem.constraints.iter().any(|constraint| {
                constraint.level.is_none() && constraint.kind.asks_for_sharing()
            }) =>
        {
            return [tuning.auto_local_share, tuning.auto_local_sharing_gain];
        }
        EngineKind::Local => return [tuning.auto_local_share, tuning.auto_local_gain],
        _ => {}
    }
    // With few users or units, who gets a step matters as much as which steps are shared.
    let units = problem.used_levels().into_iter().map(|level| problem.levels[level].units());
    let is_short = units.fold(problem.users(), usize::min) <= problem.steps;
    let weight = match strategy.engine {
        SAT_SOLVER if Pattern::has_signed_search(problem, budget) => {
            tuning.auto_sat_weight * tuning.auto_beside_signed
        }
        SAT_SOLVER => tuning.auto_sat_weight,
        _ => 1.0,
    };
    let shares =
        [tuning.auto_share, if is_short { tuning.auto_short_gain } else { tuning.auto_gain }];
    shares.map(|share| weight * share)
}

/// Roughly what it takes to set an engine up.
fn entry(strategy: &Strategy, problem: &Problem, tuning: &Tuning) -> Effort {
    match &strategy.engine {
        &SAT_SOLVER => tuning.auto_encoding_effort * problem.rights.pairs() as Effort,
        EngineKind::Local | EngineKind::Colouring => {
            (problem.steps * problem.users()) as Effort / 100
        }
        _ => 0,
    }
}

/// An engine in the portfolio. It starts at its first turn, which an easy problem never reaches.
struct Member<'scope, 'env> {
    strategy: &'env Strategy,
    engine: &'env dyn Engine,
    problem: &'env Problem,
    scope: &'scope Scope<'scope, 'env>,
    budget: Budget,
    search: Option<Box<dyn Search + 'scope>>,
    /// Unlike the others, `mwp` knows beforehand how long it can take.
    most_effort: Option<Effort>,
    shares: [f64; 2],
    /// The effort that it must have earned to start.
    entry: Effort,
    has_dropped_out: bool,
}

impl<'scope> Member<'scope, '_> {
    /// Its part of the effort of those before it. The leader's `doubt` goes from 0 while it is on course to 1.
    fn share(&self, leader: &Self, doubt: f64) -> f64 {
        if self.strategy.engine != EngineKind::Colouring {
            return self.shares[0] + doubt * self.gain(leader);
        }
        // Where this search can end at all, it is often a hundred times as fast as the others.
        let tuning = &self.budget.tuning;
        let left = self.search.as_ref().and_then(|search| search.effort_left());
        let near_the_end =
            left.map_or(0.0, |left| tuning.colouring_trust * leader.spent() as f64 / (1.0 + left));
        faded(self.shares[0], self.spent(), tuning.colouring_patience, tuning.colouring_most_decay)
            .max(near_the_end.min(tuning.colouring_most_share))
    }

    /// What it gets on top once the leader sees no end. Local search mostly finds a plan soon or never, so
    /// it gives way to a leader that can hope for a refutation.
    fn gain(&self, leader: &Self) -> f64 {
        let tuning = &self.budget.tuning;
        if self.strategy.engine != EngineKind::Local || !leader.learns_short_clauses() {
            return self.shares[1];
        }
        faded(
            self.shares[1],
            self.spent(),
            tuning.auto_local_patience,
            tuning.auto_local_most_decay,
        )
    }

    fn learns_short_clauses(&self) -> bool {
        let mut tally = Tally::default();
        self.report(&mut tally);
        let longest = tally.searches.iter().map(|search| search.clause_length).fold(0.0, f64::max);
        longest > 0.0 && longest <= self.budget.tuning.auto_short_clauses
    }

    fn start(&mut self, first_turn: Effort) -> Result<Box<dyn Search + 'scope>> {
        let engine = self.engine;
        let problem = self.problem;

        if let Some(engine) = engine.pausing() {
            return engine.start(problem, &self.budget);
        }
        engine.accepts(problem)?;
        self.most_effort = engine.most_effort(problem);
        if self.strategy.engine == EngineKind::Mwp && self.most_effort.is_none() {
            return Err(Error::Unsupported(
                "its search is no match for the pattern engine's".into(),
            ));
        }
        let work = move |budget: &Budget, tally: &mut Tally| engine.solve(problem, budget, tally);
        let name = self.strategy.engine_name();
        Ok(Box::new(Coroutine::start(self.scope, (&name, first_turn), &self.budget, work)?))
    }
}

impl Search for Member<'_, '_> {
    fn advance(&mut self, effort: Effort, _: &Budget) -> Result<Status> {
        let search = self.search.take().map_or_else(|| self.start(effort), Ok)?;
        let search = self.search.insert(search);
        // What cannot take longer than the leader has had is worth seeing through.
        let earned =
            search.spent().saturating_add(effort) as f64 / self.budget.tuning.auto_mwp_share;
        let is_sure = self.most_effort.is_some_and(|most| most as f64 <= earned);
        search.advance(if is_sure { Effort::MAX } else { effort }, &self.budget)
    }

    fn spent(&self) -> Effort {
        self.search.as_ref().map_or(0, |search| search.spent())
    }

    fn promise(&self) -> Option<f64> {
        self.search.as_ref().map_or(Some(1.0), |search| search.promise())
    }

    /// Turns grow, since each wakes a thread and empties the caches.
    fn least_turn(&self, Budget { tuning, .. }: &Budget) -> Effort {
        let first_turn = (tuning.auto_head_start as f64 * tuning.auto_share) as Effort;
        match self.search {
            _ if self.has_dropped_out => Effort::MAX,
            None => first_turn.max(self.entry),
            Some(_) => first_turn.max(self.spent().min(40_000) / 4),
        }
        .max(1)
    }

    fn report(&self, tally: &mut Tally) {
        if let Some(search) = &self.search {
            search.report(tally);
        }
    }
}

type Turn = (Option<usize>, Result<Status>);

/// A turn of the leader, while the followers take theirs on one of its threads.
fn side_by_side(
    portfolio: &mut Portfolio,
    leader: &mut Member<'_, '_>,
    followers: &mut [Follower<'_>],
    budget: &Budget,
) -> Turn {
    let is_over = AtomicBool::new(false);
    let most = 10 * budget.tuning.turn;
    let follow = || loop {
        match portfolio.turn(&mut Idle::default(), followers, most, budget) {
            (_, Ok(Status::Paused)) if !is_over.load(Relaxed) => {}
            turn => return turn,
        }
    };
    leader.budget.threads = Some(budget.threads() - 1);
    let turns = std::thread::scope(|scope| {
        // If the system grants no thread, the leader is alone.
        let thread = Builder::new().spawn_scoped(scope, follow).ok();
        let status = leader.advance((leader.spent() / 4).clamp(most, 10 * most), budget);
        is_over.store(true, Relaxed);
        (
            status,
            thread.map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }),
        )
    });
    leader.budget.threads = budget.threads;
    match turns {
        (Ok(Status::Paused), Some(turn)) => turn,
        (status, _) => (None, status),
    }
}

/// Whose refutation ends the search.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Refuter {
    Anybody,
    /// The leader writes a certificate, so the others can only end the search with a plan.
    Leader,
}

/// The outcome, and the follower that found it, if any did.
fn take_turns<'scope, 'env>(
    leader: &mut Member<'scope, 'env>,
    members: &mut [Member<'scope, 'env>],
    refuter: Refuter,
    budget: &Budget,
) -> Result<(Outcome, Option<usize>)> {
    let mut portfolio = Portfolio::default();
    let tuning = &budget.tuning;
    loop {
        let doubt = 1.0 - leader.promise().unwrap_or(1.0);
        let share = |member: &Member<'scope, 'env>| member.share(leader, doubt);
        let wanted: f64 = members.iter().filter(|member| !member.has_dropped_out).map(share).sum();
        // A leader that cannot pause has no use for a second thread.
        let has_a_thread = budget.threads() > 1
            && leader.spent() >= tuning.turns_alone * tuning.turn
            && wanted > 0.0
            && (wanted >= tuning.auto_own_thread || leader.engine.pausing().is_none());
        // While a follower has a turn of its own, the leader's further threads are idle.
        let idle_threads = if has_a_thread { 1.0 } else { budget.threads() as f64 };
        let mut followers = members
            .iter_mut()
            .map(|member| -> Follower<'_> {
                let share = share(member) / idle_threads;
                Follower { search: member, share }
            })
            .collect_vec();
        // Short enough for the shares to follow the leader's progress.
        let most = (leader.spent() / 4).max(10 * tuning.turn);
        let (follower, status) = match has_a_thread {
            true => side_by_side(&mut portfolio, leader, &mut followers, budget),
            false => portfolio.turn(leader, &mut followers, most, budget),
        };
        match (status.map(Status::outcome), follower) {
            (Ok(None), _) => {}
            (Ok(Some(None)), Some(_)) if refuter == Refuter::Leader => {
                members.iter_mut().for_each(|member| member.has_dropped_out = true)
            }
            (Ok(Some(outcome)), _) => return Ok((outcome, follower)),
            (Err(error), None) => return Err(error),
            // A follower's failure is no failure of the solve.
            (Err(_), Some(index)) => {
                members[index].has_dropped_out = budget.check().map(|()| true)?
            }
        }
    }
}

impl Solver<'_> {
    pub(super) fn run_auto(&mut self, problem: &Problem) -> Result<Outcome> {
        solve_by_units_if_valid(problem, |problem| self.run_likeliest(problem))
    }

    fn run_likeliest(&mut self, problem: &Problem) -> Result<Outcome> {
        let strategies = ranked(problem, &self.budget.tuning);
        let mut refusal = None;
        let leaders = strategies.iter().take_while(|strategy| strategy.engine.is_complete());
        for (index, strategy) in leaders.enumerate() {
            match self.run_portfolio(&strategies[index..], problem, None) {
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

    /// The first strategy leads. A `certifying` search takes its place, and then only its own
    /// refutation counts.
    pub(super) fn run_portfolio<'a>(
        &mut self,
        strategies: &[Strategy],
        problem: &'a Problem,
        certifying: Option<Box<dyn Search + 'a>>,
    ) -> Result<Outcome> {
        let engines = strategies.iter().flat_map(|strategy| self.engine(strategy)).collect_vec();
        engines[0].accepts(problem)?;
        let budget = self.budget.clone();
        let refuter = if certifying.is_some() { Refuter::Leader } else { Refuter::Anybody };
        let (outcome, winner) = self.recorded(&strategies[0], |tally| {
            std::thread::scope(|scope| {
                let member = |(index, strategy): (usize, _)| Member {
                    strategy,
                    engine: &*engines[index],
                    problem,
                    scope,
                    budget: Budget {
                        threads: if index == 0 { budget.threads } else { Some(1) },
                        ..budget.clone()
                    },
                    search: None,
                    most_effort: None,
                    shares: shares(strategy, problem, &budget),
                    entry: entry(strategy, problem, &budget.tuning),
                    has_dropped_out: false,
                };
                let mut members = strategies.iter().enumerate().map(member).collect_vec();
                members[0].search = certifying;
                let (leader, followers) = members.split_at_mut(1);
                let result = take_turns(&mut leader[0], followers, refuter, &budget);
                for member in &members {
                    member.report(tally);
                }
                result
            })
        })?;
        if let Some(follower) = winner {
            self.recorded(&strategies[1 + follower], |_| ());
        }
        Ok(outcome)
    }
}
