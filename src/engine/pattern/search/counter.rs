//! The counting bound as one of a worker's searches. It starts from what the propagators' root has left.

use std::sync::Arc;

use crate::budget::{Budget, Effort};
use crate::engine::counting::{Argument, Counting, CountingBound, Finding, Limit};
use crate::engine::pattern::learning::Advice;
use crate::engine::pattern::propagators::Node;
use crate::engine::pattern::state::{Chain, Domain, Slots, Sum, SumRule, UserValue};
use crate::engine::{Engine, Search, Status, Tally, faded};
use crate::error::Result;
use crate::model::{Lists, Problem};
use crate::tuning::Tuning;

pub(super) struct Counter<'a, const W: usize> {
    problem: &'a Problem,
    slots: Arc<Slots>,
    root: Arc<Node<W>>,
    /// It is set up at its first turn, which an easy problem never reaches.
    bound: Option<CountingBound<'a>>,
    /// The effort that it must have earned for that.
    entry: Effort,
    /// What it has found out, for the signed search to take.
    pub(super) advice: Option<Advice>,
}

impl<'a, const W: usize> Counter<'a, W> {
    /// `None` if the problem is too large for it.
    pub(super) fn new(problem: &'a Problem, slots: Arc<Slots>, root: Arc<Node<W>>) -> Option<Self> {
        Counting.accepts(problem).ok()?;
        let size = problem.rights.pairs() + 4 * problem.constraints.len();
        let entry = (root.state.blocks().tuning.counting_entry * size as f64) as Effort;
        Some(Self { problem, slots, root, bound: None, entry, advice: None })
    }

    /// Most counts are settled soon or never, so its share falls with its effort.
    pub(super) fn share(&self, tuning: &Tuning) -> f64 {
        if self.bound.as_ref().is_some_and(CountingBound::has_ended) {
            return 0.0;
        }
        let patience = tuning.counting_patience + 100.0 * self.entry as f64;
        faded(tuning.counting_share, self.spent(), patience, tuning.counting_most_decay)
    }

    fn start(&self) -> CountingBound<'a> {
        let blocks = self.root.state.blocks();
        let mut pairs = Vec::new();
        for step in 0..self.problem.steps {
            let users = blocks.values(step).each();
            pairs.extend(users.map(|value| (step, self.slots.numbering.user(UserValue(value)))));
        }
        CountingBound::new(self.problem, Lists::grouped(self.problem.steps, pairs.into_iter()))
    }

    /// Makes an argument the next line of the certificate, if one is written. Whichever search ends it
    /// can then build on that.
    fn certify(&self, argument: &Argument) -> Result<()> {
        let Some(root_log) = &self.root.state.proof_log else { return Ok(()) };
        let mut log = root_log.fork(Chain::New);
        let mut sums = Vec::new();
        for (limit, rows) in argument.by_limit() {
            let layer = self.slots.layer(limit.level(self.problem));
            let rule = match *limit {
                Limit::Apart { .. } => SumRule::Apart,
                Limit::Counting { constraint, divisor } => {
                    let steps = &self.problem.constraints[constraint].steps;
                    let scope = log.scope(steps.iter().map(|&step| layer.slot(step)));
                    SumRule::Seats { scope, divisor }
                }
                Limit::Capacity { divisor, .. } => SumRule::Capacity { divisor },
            };
            let value_in_the_layer = |value| match layer.level {
                None => self.slots.numbering.value(value).index(),
                Some(_) => value,
            };
            let terms = limit.terms(self.problem).into_iter();
            sums.push(Sum {
                rule,
                terms: terms.map(|(step, times)| (layer.slot(step), times)).collect(),
                rows: rows
                    .into_iter()
                    .map(|(value, weight)| (value_in_the_layer(value), weight))
                    .collect(),
            });
        }
        log.weigh(&sums);
        log.flush()?;
        log.choose();
        Ok(())
    }
}

impl<const W: usize> Search for Counter<'_, W> {
    fn advance(&mut self, effort: Effort, budget: &Budget) -> Result<Status> {
        let bound = self.bound.take().unwrap_or_else(|| self.start());
        match self.bound.insert(bound).advance(effort, budget)? {
            Some(Finding::Refutation(argument)) => {
                return self.certify(&argument).map(|()| Status::Refuted);
            }
            Some(Finding::Losses(argument, pairs)) => {
                self.certify(&argument)?;
                self.advice = Some(Advice::Drop(pairs));
            }
            Some(Finding::Guess(users)) => self.advice = Some(Advice::TryFirst(users)),
            None => {}
        }
        Ok(Status::Paused)
    }

    fn spent(&self) -> Effort {
        self.bound.as_ref().map_or(0, CountingBound::spent)
    }

    fn least_turn(&self, budget: &Budget) -> Effort {
        match &self.bound {
            None => self.entry.max(1),
            Some(bound) if bound.has_ended() => Effort::MAX,
            Some(_) => budget.tuning.turn.max(self.spent().min(50_000) / 10),
        }
    }

    fn report(&self, tally: &mut Tally) {
        if let Some(bound) = &self.bound {
            bound.report(tally);
        }
    }
}
