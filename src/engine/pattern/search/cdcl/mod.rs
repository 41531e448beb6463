//! Conflict-driven clause learning (CDCL), with literals made as the propagators' reasons need them, as
//! in lazy clause generation.
//!
//! It wins where a problem has parts: it does not solve one again for each choice in another.

mod activity;
mod analysis;
mod clauses;

use self::activity::Activity;
use self::analysis::Analysis;
use self::clauses::Clauses;
use crate::budget::{Budget, Effort, reserve_memory};
use crate::engine::pattern::learning::Learning;
use crate::engine::pattern::propagators::{Next, Node, Propagators};
use crate::engine::pattern::state::{Cause, Chunk, Claim, Fact, Lit, Rule, SetId, State};
use crate::engine::{Search, SearchStatistics, Status, Tally};
use crate::error::Result;

/// `clause` holds a clause that is false.
struct Stuck;

#[derive(Clone)]
pub(super) struct Cdcl<const W: usize> {
    state: State<W>,
    propagators: Propagators<W>,
    clauses: Clauses,
    analysis: Analysis,
    activity: Activity,
    /// Whether a propagator's proposal is decided as it last was. The parts that a jump back has undone
    /// then need no second search. An objective knows better what is cheap.
    saves_phases: bool,
    clause: Vec<Lit>,
    /// The number of that clause, if it is a learnt one.
    false_clause: Option<u32>,
    /// One for each of the first levels, and after `Exhausted` the positions of those to blame.
    assumptions: Vec<Fact>,
    pub(super) core: Vec<usize>,
    /// How much of the trail the clauses have seen.
    visited: usize,
    restarts: u64,
    next_restart: u64,
    next_reduction: u64,
    learnt_literals: u64,
    work_at_start: u64,
    /// By slot: how often it has been in a learnt clause of late.
    heat: Vec<u32>,
}

impl<const W: usize> Cdcl<W> {
    /// Searches on different threads take different ways.
    pub(super) fn new(Node { mut state, propagators }: Node<W>, thread: usize) -> Self {
        let tuning = state.blocks().tuning.clone();
        let work_at_start = state.blocks().work();
        state.keep_graph();
        Self {
            saves_phases: !propagators.have_an_objective(),
            state,
            propagators,
            clauses: Clauses::default(),
            analysis: Analysis::default(),
            activity: Activity::new(&tuning),
            clause: Vec::new(),
            false_clause: None,
            assumptions: Vec::new(),
            core: Vec::new(),
            visited: 0,
            restarts: 0,
            next_restart: tuning.restart_unit + 37 * thread as u64,
            next_reduction: tuning.kept_clauses,
            learnt_literals: 0,
            heat: Vec::new(),
            work_at_start,
        }
    }

    fn work(&self) -> u64 {
        self.state.blocks().work()
    }

    fn conflicts(&self) -> u64 {
        self.analysis.conflicts()
    }

    pub(super) fn name_set(&mut self, values: Vec<Chunk>) -> SetId {
        self.state.name_set(values)
    }

    /// From now on searches under these facts. What it has learnt holds under any.
    pub(super) fn assume(&mut self, facts: &[Fact]) {
        self.backtrack(
            self.assumptions.iter().zip(facts).take_while(|(old, new)| old == new).count(),
        );
        facts.clone_into(&mut self.assumptions);
    }

    /// Makes the next assumption, or finds those that rule it out.
    fn assume_next(&mut self, fact: Fact) -> Option<Status> {
        match self.state.blocks().truth(fact) {
            None => self.state.decide(fact),
            Some(true) => self.state.open_level(),
            Some(false) => {
                self.state.view().fail(Rule::Given, |reason| reason.fact(!fact));
                let conflict = self.state.graph().conflict().to_vec();
                let chain =
                    self.analysis.resolution_chain(&mut self.state, &self.clauses, &[], conflict);
                let variables = chain.iter().map(|&literal| self.state.graph().trail().of(literal));
                let assumed = variables.filter(|variable| variable.cause == Cause::None);
                self.core = assumed
                    .map(|variable| variable.level as usize - 1)
                    .chain([self.state.level()])
                    .collect();
                return Some(Status::Exhausted);
            }
        }
        None
    }

    /// Searches for about this much work.
    fn run(&mut self, work: u64) -> Status {
        let pause = self.work().saturating_add(work);
        while self.work() < pause {
            match self.propagate().and_then(|()| self.decide()) {
                Ok(Some(progress)) => return progress,
                Ok(None) => {}
                Err(Stuck) if self.analyze() => {}
                Err(Stuck) => return Status::Refuted,
            }
        }
        Status::Paused
    }

    fn propagator_conflict(&mut self) -> Stuck {
        self.clause.clear();
        self.clause.extend_from_slice(self.state.graph().conflict());
        self.false_clause = None;
        Stuck
    }

    fn propagate(&mut self) -> Result<(), Stuck> {
        loop {
            // The propagators go first: their explanations are shorter.
            self.propagators.propagate(&mut self.state).map_err(|_| self.propagator_conflict())?;
            if self.visited == self.state.graph().trail().literals().len() {
                return Ok(());
            }
            while let Some(&literal) = self.state.graph().trail().literals().get(self.visited) {
                self.visited += 1;
                if let Err(clause) = self.clauses.propagate(!literal, &mut self.state) {
                    self.clauses.mark_used(clause, self.conflicts());
                    self.clause.clear();
                    self.clause.extend_from_slice(self.clauses.literals(clause));
                    self.false_clause = Some(clause);
                    return Err(Stuck);
                }
            }
        }
    }

    /// Whether this run decides by recent conflicts, and not by what the propagators propose.
    fn follows_conflicts(&self) -> bool {
        let period = if self.propagators.rank_their_choices() { 4 } else { 2 };
        self.restarts % period == period - 1
    }

    /// Makes a decision, unless the search has ended.
    fn decide(&mut self) -> Result<Option<Status>, Stuck> {
        self.restart_and_reduce();
        if let Some(&fact) = self.assumptions.get(self.state.level()) {
            return Ok(self.assume_next(fact));
        }
        let trail = self.state.graph().trail();
        if self.follows_conflicts()
            && let Some(literal) = self.activity.most_active(trail)
        {
            let fact = trail.fact(literal);
            match self.state.blocks().truth(fact) {
                None => self.state.decide(fact),
                // Its variable was made on a later level than the one that settles it.
                Some(holds) => {
                    _ = self.state.assign(if holds { literal } else { !literal }, Cause::Blocks)
                }
            }
            return Ok(None);
        }
        match self.propagators.next(&mut self.state) {
            Ok(Next::Plan(plan)) => {
                return Ok(Some(Status::Plan(self.propagators.numbering.plan(&plan))));
            }
            Ok(Next::Decide(fact, _)) => {
                let was_false =
                    self.saves_phases && self.activity.was_false(self.state.literal(fact));
                self.state.decide(if was_false { !fact } else { fact });
            }
            Ok(Next::Again) => {}
            Err(_) => return Err(self.propagator_conflict()),
        }
        Ok(None)
    }

    fn backtrack(&mut self, level: usize) {
        self.state.backtrack(level, |literal| self.activity.freed(literal));
        self.visited = self.visited.min(self.state.graph().trail().literals().len());
    }

    fn level_of(&self, literal: Lit) -> usize {
        self.state.graph().trail().of(literal).level as usize
    }

    /// Learns from the conflict and jumps back. Returns false if it holds without any decision.
    fn analyze(&mut self) -> bool {
        loop {
            let level =
                self.clause.iter().map(|&literal| self.level_of(literal)).max().unwrap_or(0);
            if level == 0 {
                self.state.transcribe(&[], &[], self.false_clause);
                return false;
            }
            self.backtrack(level);
            let Self { state, clauses, analysis, activity, clause, .. } = self;
            let conflict = state.proof_log.is_some().then(|| clause.clone());
            let glue = analysis.learn(state, clauses, activity, clause);
            if let Some(conflict) = conflict {
                let chain = analysis.resolution_chain(state, clauses, clause, conflict);
                let assumed: Vec<Lit> = clause.iter().map(|&literal| !literal).collect();
                state.transcribe(&assumed, &chain, self.false_clause);
            }
            self.activity.decay();
            self.warm_the_slots();
            self.learnt_literals += self.clause.len() as u64;
            self.backtrack(self.clause.get(1).map_or(0, |&literal| self.level_of(literal)));
            let now = self.conflicts();
            self.false_clause =
                (self.clause.len() > 1).then(|| self.clauses.add(&self.clause, glue, now));
            if let Some(proof_log) = &mut self.state.proof_log {
                let word: &[u8] = if self.false_clause.is_some() { b"keep" } else { b"close" };
                proof_log.line(word, self.false_clause.map(|number| number as usize));
            }
            let cause = self.false_clause.map_or(Cause::None, Cause::Clause);
            // If the blocks rule the literal out already, the new clause is the next conflict.
            if self.state.assign(self.clause[0], cause).is_ok() {
                return true;
            }
        }
    }

    fn warm_the_slots(&mut self) {
        for &literal in &self.clause {
            let slots = match self.state.graph().trail().fact(literal).claim {
                Claim::Same(first, second) => [first, second],
                Claim::Is(slot, _) | Claim::Within(slot, _) => [slot; 2],
            };
            for slot in slots.map(usize::from) {
                self.heat.resize(self.heat.len().max(slot + 1), 0);
                self.heat[slot] = self.heat[slot].saturating_add(1);
            }
        }
    }

    fn restart_and_reduce(&mut self) {
        let conflicts = self.conflicts();
        let tuning = &self.state.blocks().tuning;
        let kept = tuning.kept_clauses;
        let glue_weight = tuning.glue_weight;
        if conflicts >= self.next_restart {
            self.restarts += 1;
            let is_ranked = self.propagators.rank_their_choices() && !self.follows_conflicts();
            let unit = if is_ranked { tuning.ranked_restart_unit } else { tuning.restart_unit };
            self.next_restart = conflicts + unit * luby(self.restarts);
            self.backtrack(0);
        }
        if conflicts >= self.next_reduction {
            // Few clauses are worth their upkeep, but more must stay for the search to be complete.
            let keep = kept + 8 * conflicts.isqrt();
            self.next_reduction = conflicts + keep;
            self.clauses.reduce(keep as usize, glue_weight, self.state.graph().trail());
        }
    }
}

impl<const W: usize> Learning for Cdcl<W> {
    fn take_heat(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.heat)
    }
}

impl<const W: usize> Search for Cdcl<W> {
    fn advance(&mut self, effort: Effort, budget: &Budget) -> Result<Status> {
        let (spent, conflicts) = (self.spent(), self.conflicts());
        let status = self.run(effort.saturating_mul(1000));
        if let Some(log) = &mut self.state.proof_log {
            if matches!(status, Status::Refuted) {
                log.flush()?;
                log.choose();
            } else {
                log.flush_if_long()?;
            }
        }
        if matches!(status, Status::Paused) {
            reserve_memory((self.state.bytes() + self.clauses.bytes()) as f64, || {
                "the learnt clauses".into()
            })?;
            budget.spend(self.conflicts() - conflicts, self.spent() - spent)?;
        }
        Ok(status)
    }

    fn spent(&self) -> Effort {
        (self.work() - self.work_at_start) / 1000
    }

    fn report(&self, tally: &mut Tally) {
        let effort = self.spent();
        let conflicts = self.conflicts();
        let restarts = self.restarts;
        let clause_length = self.learnt_literals as f64 / conflicts.max(1) as f64;
        SearchStatistics { name: "cdcl".into(), effort, conflicts, restarts, clause_length }
            .add_to(&mut tally.searches);
        tally.conflicts += conflicts;
    }
}

/// 1, 1, 2, 1, 1, 2, 4, … from position 1 (Luby, Sinclair and Zuckerman 1993).
fn luby(mut position: u64) -> u64 {
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}
