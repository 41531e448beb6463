//! The state of one search, and its main loop.

use super::blocks::Blocks;
use super::clauses::ClauseStore;
use super::decide::Brancher;
use super::explain::Tie;
use super::hall::Capacities;
use super::learn::{Analysis, Mark};
use super::mask::Mask;
use super::parallel::Splittable;
use super::scopes::Scopes;
use super::staff::Staff;
use super::trail::{Lit, Reason, Subject, Trail};
use crate::budget::{Budget, reserve_memory};
use crate::error::Result;
use crate::model::{Problem, Step, User};

/// Decisions between two looks at the clock and at the other threads.
pub(super) const SLICE: usize = 32;

/// In conflicts.
const RESTART_INTERVAL: u64 = 2000;

/// The learnt clauses that the first reduction keeps.
const FIRST_KEPT: u64 = 1000;

/// `analysis.clause` holds a clause that is false.
pub(super) struct Conflict;

pub(super) enum Progress {
    Plan(Vec<User>),
    /// The whole problem has no plan.
    Refuted,
    /// This part of the search has no plan.
    Exhausted,
    /// Another search must take over.
    GaveUp,
    /// The allowance of steps is used up. The search can go on from here.
    Paused,
}

#[derive(Clone)]
pub(super) struct Search<const W: usize> {
    pub(super) trail: Trail<W>,
    pub(super) clauses: ClauseStore,
    pub(super) blocks: Blocks<W>,
    pub(super) staff: Staff<W>,
    pub(super) scopes: Scopes,
    pub(super) capacities: Capacities,
    pub(super) brancher: Brancher,
    pub(super) analysis: Analysis,
    /// Room for `explain` to work in.
    pub(super) ties: Vec<Tie>,
    /// The first decisions, which mark out this search's part of the whole.
    assumptions: Vec<Lit>,
    /// The variables below this are the same in every thread.
    pub(super) common_variables: usize,
    pub(super) conflicts: u64,
    /// How much of the trail the propagators, and the clauses, have seen.
    propagated: usize,
    visited: usize,
    next_restart: u64,
    next_reduction: u64,
    /// Whether a failed matching has added a clause.
    pub(super) has_lemmas: bool,
}

impl<const W: usize> Search<W> {
    pub(super) fn new(problem: &Problem, sets: &[Vec<User>]) -> Self {
        let staff = Staff::new(problem, sets);
        let mut search = Self {
            trail: Trail::new(problem.steps),
            clauses: ClauseStore::default(),
            blocks: Blocks::new(problem.steps, &staff),
            staff,
            scopes: Scopes::default(),
            capacities: Capacities::default(),
            brancher: Brancher::new(),
            analysis: Analysis::default(),
            ties: Vec::new(),
            assumptions: Vec::new(),
            common_variables: 0,
            conflicts: 0,
            has_lemmas: false,
            propagated: 0,
            visited: 0,
            next_restart: 100,
            next_reduction: FIRST_KEPT,
        };
        (0..search.trail.variables.len()).for_each(|_| search.make_room_for_variable());
        search
    }

    fn make_room_for_variable(&mut self) {
        self.clauses.add_variable();
        self.brancher.add_variable();
        self.scopes.uses.push(Vec::new());
        self.analysis.marks.push(Mark::None);
    }

    #[cold]
    pub(super) fn new_variable(&mut self, subject: Subject) -> Lit {
        self.make_room_for_variable();
        self.trail.new_variable(subject)
    }

    /// The variable of two distinct steps, made now if it is new.
    #[inline]
    pub(super) fn pair(&mut self, s: Step, t: Step) -> Lit {
        match self.trail.pair(s, t) {
            Lit::NONE => self.new_variable(Subject::Pair(s.min(t) as u16, s.max(t) as u16)),
            known => known,
        }
    }

    /// As [`Self::pair`], for a constraint that needs to hear when the pair is false.
    pub(super) fn watched_pair(&mut self, s: Step, t: Step) -> Lit {
        if self.trail.pair(s, t) == Lit::NONE && !self.staff.can_perform(Mask::of([s, t])) {
            self.trail.separate(s, t);
        }
        let pair = self.pair(s, t);
        self.trail.watch(pair);
        pair
    }

    /// The conflict in which a propagator wants `lit`, which is false.
    pub(super) fn conflict_over(&mut self, lit: Lit, reason: Reason) -> Conflict {
        let mut clause = std::mem::take(&mut self.analysis.clause);
        clause.clear();
        clause.push(lit);
        self.explain(lit, reason, self.trail.literals.len() as u32, &mut clause);
        #[cfg(test)]
        self.audit_conflict(&clause);
        self.analysis.clause = clause;
        Conflict
    }

    fn propagate(&mut self) -> Result<(), Conflict> {
        loop {
            // The propagators go first: they are cheaper, and their explanations shorter.
            while let Some(&lit) = self.trail.literals.get(self.propagated) {
                self.propagated += 1;
                let variable = self.trail.of(lit);
                match (variable.subject, lit.is_positive(), variable.reason) {
                    (Subject::Pair(..), true, Reason::Joined(..)) => {}
                    (Subject::Pair(s, t), true, _) => self.join(lit, s.into(), t.into())?,
                    (Subject::Pair(s, t), false, reason) => {
                        if !matches!(reason, Reason::Apart | Reason::NoCommonUser) {
                            self.part(s.into(), t.into());
                        }
                        self.strike_splits(lit.variable())?;
                    }
                    (Subject::Selector(row), true, _) => self.confine(row.into())?,
                    _ => {}
                }
            }
            while self.propagated == self.trail.literals.len() {
                let Some(&lit) = self.trail.literals.get(self.visited) else { return Ok(()) };
                self.visited += 1;
                if let Err(clause) = self.clauses.propagate(!lit, &mut self.trail) {
                    self.clauses.mark_used(clause, self.conflicts as u32);
                    self.analysis.clause.clear();
                    self.analysis.clause.extend_from_slice(self.clauses.literals(clause));
                    return Err(Conflict);
                }
            }
        }
    }

    pub(super) fn backtrack(&mut self, level: usize) {
        let Some(&length) = self.trail.level_starts.get(level) else { return };
        self.trail.backtrack(level, |lit| self.brancher.freed(lit));
        self.blocks.backtrack(length);
        self.scopes.backtrack(length);
        (self.propagated, self.visited) = (self.propagated.min(length), self.visited.min(length));
    }

    /// Learns from the conflict and jumps back. Returns false if it holds without any decision.
    fn recover(&mut self) -> bool {
        self.conflicts += 1;
        let level = self
            .analysis
            .clause
            .iter()
            .map(|&lit| self.trail.of(lit).level as usize)
            .max()
            .unwrap_or(0);
        if level == 0 {
            return false;
        }
        self.backtrack(level);
        let glue = self.analyse();
        self.backtrack(
            self.analysis.clause.get(1).map_or(0, |&lit| self.trail.of(lit).level as usize),
        );
        let clause = &self.analysis.clause;
        let reason = if clause.len() == 1 {
            Reason::None
        } else {
            Reason::Clause(self.clauses.add(clause, glue, self.conflicts as u32))
        };
        self.trail.assign(clause[0], reason);
        self.brancher.decay();
        true
    }

    fn tidy(&mut self) {
        if self.conflicts >= self.next_restart {
            self.next_restart = self.conflicts + RESTART_INTERVAL;
            self.backtrack(self.assumptions.len());
        }
        if self.conflicts >= self.next_reduction {
            // Few clauses are worth their upkeep, but more must stay for the search to be complete.
            let keep = FIRST_KEPT + 8 * self.conflicts.isqrt();
            self.next_reduction = self.conflicts + keep;
            self.clauses.reduce(keep as usize, &mut self.trail);
        }
    }

    /// Searches for up to `allowance` decisions.
    fn run(&mut self, problem: &Problem, mut allowance: usize) -> Progress {
        let mut state = Ok(());
        loop {
            if state.and_then(|()| self.propagate()).is_err() {
                if !self.recover() {
                    return Progress::Refuted;
                }
                state = Ok(());
                continue;
            }
            state = Ok(());
            #[cfg(test)]
            self.audit();
            if allowance == 0 {
                return Progress::Paused;
            }
            allowance -= 1;
            self.tidy();
            match self.assumptions.get(self.trail.level()).copied().or_else(|| self.decide()) {
                Some(lit) if self.trail.is_false(lit) => return Progress::Exhausted,
                Some(lit) => {
                    self.trail.level_starts.push(self.trail.literals.len());
                    if self.trail.is_open(lit) {
                        self.trail.assign(lit, Reason::None);
                    } else {
                        // An assumption that holds already costs nothing.
                        allowance += 1;
                    }
                }
                None => match self.match_blocks(problem) {
                    Ok(plan) => return Progress::Plan(plan),
                    Err(clause) => {
                        // A matching can cost as much as many decisions.
                        allowance = allowance.saturating_sub(problem.steps / 8);
                        state = self.add_lemma(clause);
                    }
                },
            }
        }
    }
}

impl<const W: usize> Splittable for Search<W> {
    /// The assumptions.
    type Part = Vec<Lit>;

    fn slice(&mut self, problem: &Problem, budget: &Budget) -> Result<Progress> {
        let before = self.conflicts;
        let progress = self.run(problem, SLICE);
        if matches!(progress, Progress::Paused) {
            let conflicts = self.conflicts - before;
            let upkeep =
                (SLICE + self.trail.variables.len() / 8 + self.clauses.bytes() / 4000) as u64;
            budget.spend(conflicts, 12 * conflicts + upkeep)?;
            reserve_memory(self.bytes() as f64, || "the pattern engine's clauses".into())?;
        }
        Ok(progress)
    }

    fn split(&mut self) -> Option<Vec<Lit>> {
        let decision = self.trail.literals[*self.trail.level_starts.get(self.assumptions.len())?];
        (decision.variable() < self.common_variables).then(|| {
            let other = [&self.assumptions[..], &[!decision]].concat();
            self.assumptions.push(decision);
            other
        })
    }

    fn take(&mut self, assumptions: Vec<Lit>) {
        self.backtrack(0);
        self.assumptions = assumptions;
    }

    fn for_helper(&self) -> Self {
        self.clone()
    }

    fn conflicts(&self) -> u64 {
        self.conflicts
    }

    fn bytes(&self) -> usize {
        4 * self.blocks.leader.len().pow(2)
            + 200 * self.trail.variables.len()
            + self.clauses.bytes()
    }
}
