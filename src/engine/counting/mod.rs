//! The counting bound: weighs the limits of separations and workloads until they leave too little room
//! for the steps. It refutes what a linear program would, and can never find a plan.
//!
//! | file | job |
//! | --- | --- |
//! | `rows.rs` | The limits, one *row* for each user or unit, and finding those that are exceeded. |
//! | `cliques.rs` | The search for cliques whose rows are exceeded. |
//! | `spread.rs` | A fractional plan, and the weights that push it away from the limits. |
//! | `argument.rs` | Those weights in whole numbers, and what exactly follows from them. |

mod argument;
mod cliques;
mod rows;
mod spread;
#[cfg(test)]
mod tests;

pub(crate) use self::argument::Argument;
use self::argument::Conclusion;
pub(crate) use self::rows::Limit;
use self::rows::Rows;
use self::spread::Spread;
use super::{Engine, SearchStatistics, Tally};
use crate::budget::{Budget, Effort, reserve_memory};
use crate::error::{Error, Result};
use crate::kernel::cliques::CliqueSearch;
use crate::model::{Lists, Outcome, Problem, Step, User};

/// A spread counts as a fractional plan once it exceeds its limits by this much in all.
const TOLERATED_EXCESS: f32 = 0.02;

/// What the limits are lowered by to find those that every fractional plan reaches.
const SQUEEZE: f32 = 0.03;

/// The bound alone, as an engine.
pub(crate) struct Counting;

impl Engine for Counting {
    fn accepts(&self, problem: &Problem) -> Result<()> {
        let pairs = problem.rights.pairs();
        if pairs > u32::MAX as usize {
            return Err(Error::Unsupported(format!("{pairs} rights are too many to count")));
        }
        reserve_memory(80.0 * pairs as f64, || format!("a count over {pairs} rights"))
    }

    fn solve(&self, problem: &Problem, budget: &Budget, tally: &mut Tally) -> Result<Outcome> {
        let mut bound = CountingBound::of(problem);
        let refutation = bound.finish(budget);
        bound.report(tally);
        match refutation? {
            Some(_) => Ok(None),
            None => Err(Error::GaveUp("counting does not show that there is no plan".into())),
        }
    }
}

/// What the bound has found out.
pub(crate) enum Finding {
    /// There is no plan.
    Refutation(Argument),
    /// There is a fractional plan. By step, this has a user who was drawn by their share in it.
    Guess(Vec<User>),
    /// No plan has any of these pairs.
    Losses(Argument, Vec<(Step, User)>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// It seeks a fractional plan.
    Fitting,
    /// It has one, and since this pass seeks the limits that leave no slack.
    Squeezing {
        since: usize,
    },
    Ended,
}

pub(crate) struct CountingBound<'a> {
    rows: Rows<'a>,
    spread: Spread,
    stage: Stage,
    /// For each graph of the rows: a search for a clique that outnumbers the users or units.
    clique_searches: Vec<CliqueSearch>,
    /// The spread's work at which further rows are sought next.
    next_scan: usize,
}

impl<'a> CountingBound<'a> {
    /// `choices` has the users of each step. It may leave out those whom no plan gives the step.
    pub(crate) fn new(problem: &'a Problem, choices: Lists) -> Self {
        let rows = Rows::new(problem, choices);
        let search = |graph: &rows::LevelGraph| CliqueSearch::new(&graph.graph, graph.values + 1);
        Self {
            spread: Spread::new(&rows),
            clique_searches: rows.graphs.iter().map(search).collect(),
            rows,
            stage: Stage::Fitting,
            next_scan: 0,
        }
    }

    /// With all that the rights allow.
    pub(crate) fn of(problem: &'a Problem) -> Self {
        let pairs = (0..problem.users())
            .flat_map(|user| problem.rights.steps_of(user).map(move |step| (step, user)));
        Self::new(problem, Lists::grouped(problem.steps, pairs))
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.stage == Stage::Ended && self.clique_searches.iter().all(CliqueSearch::has_ended)
    }

    fn clique_work(&self) -> usize {
        self.clique_searches.iter().map(|search| search.work).sum()
    }

    pub(crate) fn spent(&self) -> Effort {
        ((self.rows.work + self.spread.work + self.clique_work()) / 1000) as Effort
    }

    pub(crate) fn report(&self, tally: &mut Tally) {
        SearchStatistics { name: "counting".into(), effort: self.spent(), ..Default::default() }
            .add_to(&mut tally.searches);
    }

    /// Runs to the end, and gives the refutation if there is one.
    fn finish(&mut self, budget: &Budget) -> Result<Option<Argument>> {
        while !self.has_ended() {
            if let Some(Finding::Refutation(argument)) = self.advance(Effort::MAX, budget)? {
                return Ok(Some(argument));
            }
        }
        Ok(None)
    }

    /// Goes on for about this much effort, or until it finds something.
    pub(crate) fn advance(&mut self, effort: Effort, budget: &Budget) -> Result<Option<Finding>> {
        let pause = self.spent().saturating_add(effort.max(1));
        while self.spent() < pause && !self.has_ended() {
            let before = self.spent();
            let is_behind = self.clique_work() < self.rows.work + self.spread.work;
            let open = self.clique_searches.iter().position(|search| !search.has_ended());
            let finding = match open.filter(|_| is_behind || self.stage == Stage::Ended) {
                Some(index) => self.seek_a_clique(index),
                None => self.make_a_pass(budget.tuning.counting_passes),
            };
            if finding.is_some() {
                return Ok(finding);
            }
            budget.spend(0, self.spent() - before)?;
        }
        Ok(None)
    }

    fn seek_a_clique(&mut self, index: usize) -> Option<Finding> {
        let graph = &self.rows.graphs[index];
        let clique = self.clique_searches[index].advance(&graph.graph, 50_000)?;
        let level = graph.level;
        let argument = Argument::of_a_clique(&mut self.rows, level, clique);
        let refutes = argument.conclusion(&self.rows) == Conclusion::NoPlan;
        refutes.then_some(Finding::Refutation(argument))
    }

    fn make_a_pass(&mut self, most_passes: usize) -> Option<Finding> {
        let mut is_complete = false;
        if self.spread.work >= self.next_scan || self.spread.excess <= TOLERATED_EXCESS {
            let before = self.rows.work;
            let margin = if self.stage == Stage::Fitting { 0.0 } else { SQUEEZE };
            is_complete = !self.rows.add_exceeded(self.spread.shares(), margin);
            self.spread.take_in_new_rows(&self.rows);
            self.next_scan = self.spread.work + (self.rows.work - before);
        }
        let fits = is_complete && self.spread.excess <= TOLERATED_EXCESS;
        let passes = self.spread.passes;
        match self.stage {
            Stage::Fitting if passes >= most_passes => self.stage = Stage::Ended,
            // The even spread that it starts with fits, so there is nothing to learn.
            Stage::Fitting if fits && self.rows.all.is_empty() => self.stage = Stage::Ended,
            Stage::Fitting if fits => {
                self.stage = Stage::Squeezing { since: passes };
                self.spread.forget_the_weights();
                return Some(Finding::Guess(self.spread.guess(&self.rows)));
            }
            Stage::Fitting => {
                // Floating point only suggests a refutation. Whole numbers decide.
                if self.spread.pass(&self.rows, 0.0) > 0.0 {
                    return self.refutation().map(Finding::Refutation);
                }
            }
            Stage::Squeezing { .. } if fits => self.stage = Stage::Ended,
            Stage::Squeezing { since } if passes >= since + most_passes / 20 => {
                self.stage = Stage::Ended;
                let argument = Argument::rounded(&self.rows, self.spread.weights(), 1 << 20);
                return match argument.conclusion(&self.rows) {
                    Conclusion::NoPlan => Some(Finding::Refutation(argument)),
                    Conclusion::Losses(pairs) if pairs.is_empty() => None,
                    Conclusion::Losses(pairs) => Some(Finding::Losses(argument, pairs)),
                };
            }
            Stage::Squeezing { .. } => _ = self.spread.pass(&self.rows, SQUEEZE),
            Stage::Ended => {}
        }
        None
    }

    /// The present weights as a refutation, in numbers that are as small as will do.
    fn refutation(&mut self) -> Option<Argument> {
        let scales = [1, 2, 3, 10, 100, 1 << 20];
        self.rows.work += scales.len() * self.spread.work / self.spread.passes.max(1);
        let rounded = |scale| Argument::rounded(&self.rows, self.spread.weights(), scale);
        let mut arguments = scales.into_iter().map(rounded);
        arguments.find(|argument| argument.conclusion(&self.rows) == Conclusion::NoPlan)
    }

    /// By step: the least that its user takes up of an argument's weighted limits.
    pub(crate) fn needs(&self, argument: &Argument) -> Vec<u128> {
        argument.cheapest(&self.rows)
    }

    /// A refutation in which every row counts once, if it finds one.
    pub(crate) fn plain_refutation(&mut self, budget: &Budget) -> Result<Option<Argument>> {
        const ROUNDS: usize = 40;
        const PASSES: usize = 50;
        let Some(first) = self.finish(budget)? else { return Ok(None) };
        let mut argument = Some(first);
        for _ in 0..ROUNDS {
            if argument.as_ref().is_some_and(Argument::is_plain) {
                return Ok(argument);
            }
            // The weights grow along the refutation, and what they held before fades beside that.
            for _ in 0..PASSES {
                let before = self.spent();
                self.spread.pass(&self.rows, 0.0);
                budget.spend(0, self.spent() - before)?;
            }
            self.rows.add_exceeded(self.spread.shares(), 0.0);
            self.spread.take_in_new_rows(&self.rows);
            argument = self.refutation();
        }
        Ok(None)
    }
}
