//! The pipeline: kernel, engine, lifting, and the check of the plan.

use std::time::Instant;

use super::driver::{Look, Task, settle_components};
use super::large;
use super::options::{Answer, Options, Statistics};
use super::strategy::{EngineKind, Strategy};
use crate::budget::{Budget, Effort};
use crate::engine::counting::Counting;
use crate::engine::mwp::Join;
use crate::engine::{Brute, Colouring, Engine, Local, Mwp, Pattern, Tally, ViaLinear, ViaSat};
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::kernel::components::Subproblem;
use crate::model::{Instance, OnePlan, Outcome, Plan, Problem, User, Verdict, check};
use crate::sat::SatSolver;
use crate::sat::splr::Splr;
use crate::sat::varisat::Varisat;

/// A plan that has passed the checker. A number that is no user's leaves its step without one.
pub(crate) fn checked_plan(one_plan: &OnePlan, users: &[User], author: &str) -> Result<Plan> {
    let plan = Plan::partial(one_plan, |step| {
        users.get(step).copied().filter(|&user| user < one_plan.users.len())
    });
    match check::violations(one_plan, &plan).first() {
        Some(violation) => {
            Err(Error::WrongAnswer(format!("{author} gave an invalid plan: {violation}")))
        }
        None => Ok(plan),
    }
}

/// Solves any number of problems within one budget.
pub(crate) struct Solver<'a> {
    pub(crate) options: &'a Options,
    pub(crate) budget: Budget,
    pub(crate) statistics: Statistics,
}

/// Adds the time that `work` takes to a sum of seconds.
pub(super) fn timed<T>(seconds: &mut f64, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *seconds += start.elapsed().as_secs_f64();
    result
}

pub(super) fn sat_solver(engine: &EngineKind) -> Option<&dyn SatSolver> {
    match engine {
        EngineKind::Varisat => Some(&Varisat),
        EngineKind::Splr => Some(&Splr),
        #[cfg(feature = "cadical")]
        EngineKind::Cadical => Some(&crate::sat::cadical::Cadical),
        EngineKind::External(external) if external.takes_a_formula() => Some(external),
        _ => None,
    }
}

impl Strategy {
    /// `None` for `auto` and for whole solvers, which are no engines.
    pub(super) fn built(&self, join: Join) -> Option<Box<dyn Engine + '_>> {
        Some(match self.engine {
            EngineKind::Pattern => Box::new(Pattern),
            EngineKind::Mwp => {
                Box::new(Mwp { join: self.join.unwrap_or(join), kernel: self.kernel_rules() })
            }
            EngineKind::Brute => Box::new(Brute),
            EngineKind::Local => Box::new(Local),
            EngineKind::Colouring => Box::new(Colouring),
            EngineKind::Counting => Box::new(Counting),
            EngineKind::External(ref solver) if solver.takes_a_linear_model() => {
                Box::new(ViaLinear { solver, encoding: self.encoding, symmetry: self.symmetry })
            }
            ref engine => Box::new(ViaSat {
                solver: sat_solver(engine)?,
                encoding: self.encoding,
                symmetry: self.symmetry,
            }),
        })
    }

    pub(super) fn specialist(&self, join: Join) -> Option<Box<dyn Engine + '_>> {
        if self.engine == EngineKind::Auto { Some(Box::new(Pattern)) } else { self.built(join) }
    }

    /// The strategy under whose name the specialist's work is recorded.
    pub(crate) fn of_specialist(&self) -> Self {
        if self.engine == EngineKind::Auto { Self::of(EngineKind::Pattern) } else { self.clone() }
    }

    pub(crate) fn can_certify(&self) -> bool {
        self.specialist(Join::default()).is_some_and(|engine| engine.certifying().is_some())
    }
}

/// Plain solving: the kernel looks at each component again, since with fewer steps its rules may bite.
impl Task for Solver<'_> {
    type Notes = Kernel;

    fn look(&mut self, _: usize, part: &Subproblem, plan: &mut [User]) -> Result<Look<Kernel>> {
        let kernel = self.kernel_of_a_component(part)?;
        match kernel.verdict() {
            Some(true) => part.lift(&kernel.lift.plan(&part.problem, &[]), plan),
            Some(false) => return Ok(Look::Refuted),
            None => {
                self.check_accepted(&kernel.problem)?;
                return Ok(Look::Open { size: kernel.problem.steps, notes: kernel });
            }
        }
        Ok(Look::Done)
    }

    fn settle(
        &mut self,
        _: usize,
        part: &Subproblem,
        kernel: Option<Kernel>,
        plan: &mut [User],
    ) -> Result<bool> {
        self.budget.check()?;
        let kernel = kernel.map_or_else(|| self.kernel_of_a_component(part), Ok)?;
        let found = self.run_engine(&kernel.problem)?;
        Ok(found.map(|users| part.lift(&kernel.lift.plan(&part.problem, &users), plan)).is_some())
    }
}

impl<'a> Solver<'a> {
    pub(crate) fn new(options: &'a Options) -> Self {
        Self { options, budget: options.budget(), statistics: Statistics::default() }
    }

    /// Checks the plan of a search that has ended, or says why it has none.
    pub(crate) fn answer(
        &mut self,
        one_plan: &OnePlan,
        outcome: Result<Outcome>,
    ) -> Result<Answer> {
        let start = Instant::now();
        let author = self.options.strategy.to_string();
        let (verdict, plan, gave_up) = match outcome {
            Ok(Some(users)) => (Verdict::Sat, Some(checked_plan(one_plan, &users, &author)?), None),
            Ok(None) => (Verdict::Unsat, None, None),
            Err(Error::Timeout) => (Verdict::Unknown, None, None),
            Err(Error::GaveUp(cause)) => (Verdict::Unknown, None, Some(cause)),
            Err(error) => return Err(error),
        };
        self.statistics.verify_s += start.elapsed().as_secs_f64();
        Ok(Answer { gave_up, ..Answer::new(verdict, plan, self.statistics.clone()) })
    }

    /// A checked plan, or `None` if there is none.
    pub(crate) fn solve(&mut self, problem: &Problem) -> Result<Outcome> {
        self.budget.check()?;
        let outcome = match self.options.strategy.whole_solver() {
            Some(external) => {
                self.ask_whole_solver(external, &Instance::numbered(problem.clone()), "solve")?
                    .outcome
            }
            None => self.search(problem)?,
        };
        match outcome {
            Some(plan) if !check::is_valid(problem, &plan) => {
                Err(Error::WrongAnswer(format!("{} gave an invalid plan", self.options.strategy)))
            }
            outcome => Ok(outcome),
        }
    }

    /// The result of some work, unless it takes more than this effort, and what it has spent.
    pub(crate) fn within<T>(
        &mut self,
        effort: Effort,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Option<T>, Effort)> {
        let whole = self.budget.clone();
        let result = whole.within(effort, |budget| {
            self.budget = budget.clone();
            work(self)
        });
        let spent = std::mem::replace(&mut self.budget, whole).spent();
        Ok((result?, spent))
    }

    fn kernel_of_a_component(&mut self, component: &Subproblem) -> Result<Kernel> {
        let rules = self.options.strategy.rules.for_a_component();
        timed(&mut self.statistics.kernel_s, || Kernel::of(&component.problem, rules, &self.budget))
    }

    /// The kernel, or the problem as it is if the strategy says so.
    pub(super) fn kernel_of_a_part(&mut self, problem: &Problem) -> Result<Kernel> {
        timed(&mut self.statistics.kernel_s, || match self.options.strategy.kernel_rules() {
            Some(rules) => Kernel::of(problem, rules, &self.budget),
            None => Ok(Kernel::identity(problem)),
        })
    }

    /// The same for the whole problem, whose kernel's size goes into the statistics.
    pub(crate) fn kernel(&mut self, problem: &Problem) -> Result<Kernel> {
        let kernel = self.kernel_of_a_part(problem)?;
        // The runs of a flow take many further problems, after that of the instance itself.
        if self.statistics.kernel_removed.is_some() {
            return Ok(kernel);
        }
        self.statistics.kernel_removed = Some(kernel.removed.clone());
        let left = kernel.size();
        (
            self.statistics.kernel_steps,
            self.statistics.kernel_users,
            self.statistics.kernel_constraints,
        ) = (left.steps, left.users, left.constraints);
        Ok(kernel)
    }

    pub(super) fn search(&mut self, problem: &Problem) -> Result<Outcome> {
        let kernel = self.kernel(problem)?;
        let outcome = match kernel.verdict() {
            _ if !self.options.strategy.kernel => {
                self.check_accepted(problem).and_then(|()| self.run_engine(problem))?
            }
            Some(satisfiable) => satisfiable.then(Vec::new),
            None => self.search_components(&kernel.problem)?,
        };
        Ok(outcome
            .map(|plan| timed(&mut self.statistics.verify_s, || kernel.lift.plan(problem, &plan))))
    }

    pub(super) fn search_components(&mut self, whole: &Problem) -> Result<Outcome> {
        let groups = whole.linked_steps();
        self.statistics.components = groups.units();
        let mut plan = vec![0; whole.steps];
        let mut open = (0..groups.units()).collect::<Vec<_>>();
        if self.options.strategy.engine == EngineKind::Auto && large::is_large(whole) {
            let Some(attempt) = self.head_start(whole, &groups)? else { return Ok(None) };
            (plan, open) =
                (attempt.plan, attempt.stuck.iter().map(|&step| groups.unit(step)).collect());
        }
        if open.is_empty() {
            return Ok(Some(plan));
        }
        if groups.units() == 1 {
            return self.check_accepted(whole).and_then(|()| self.run_engine(whole));
        }
        Ok(settle_components(self, whole, Some(&groups), open, &mut plan)?.then_some(plan))
    }

    /// The engine that does for this solver what goes beyond solving.
    pub(crate) fn specialist(&self) -> Option<Box<dyn Engine + 'a>> {
        self.options.strategy.specialist(self.options.join)
    }

    pub(super) fn engine<'s>(&self, strategy: &'s Strategy) -> Option<Box<dyn Engine + 's>> {
        strategy.built(self.options.join)
    }

    pub(super) fn accepts(&self, strategy: &Strategy, problem: &Problem) -> Result<()> {
        self.engine(strategy).map_or(Ok(()), |engine| engine.accepts(problem))
    }

    pub(super) fn check_accepted(&self, problem: &Problem) -> Result<()> {
        self.accepts(&self.options.strategy, problem)
            .map_err(|error| self.with_advice(error, problem))
    }

    /// Adds to a refusal who refused, and which engine would not.
    pub(super) fn with_advice(&self, error: Error, problem: &Problem) -> Error {
        let Error::Unsupported(reason) = error else { return error };
        let strategy = &self.options.strategy;
        let other = [EngineKind::Pattern, EngineKind::Varisat].map(Strategy::of).into_iter().find(
            |other| {
                (strategy.engine != EngineKind::Auto && other.engine != strategy.engine
                    || strategy.encoding != other.encoding)
                    && self.accepts(other, problem).is_ok()
            },
        );
        let advice =
            other.map_or(String::new(), |other| format!(". Use --solver {other}, or auto"));
        Error::Unsupported(format!("{strategy} does not take this instance: {reason}{advice}"))
    }

    pub(super) fn run_engine(&mut self, problem: &Problem) -> Result<Outcome> {
        let options = self.options;
        let outcome = match options.strategy.engine {
            EngineKind::Auto => self.run_auto(problem),
            _ => {
                let engine = self.engine(&options.strategy);
                let budget = self.budget.clone();
                let engine = engine.expect("whole solvers are dealt with before");
                self.recorded(&options.strategy, |tally| engine.solve(problem, &budget, tally))
            }
        };
        outcome.map_err(|error| self.with_advice(error, problem))
    }

    /// Runs `work`, and adds what it did to the statistics.
    pub(crate) fn recorded<T>(
        &mut self,
        strategy: &Strategy,
        work: impl FnOnce(&mut Tally) -> T,
    ) -> T {
        let statistics = &mut self.statistics;
        let name = strategy.engine_name();
        if !statistics.engines.contains(&name) {
            statistics.engines.push(name);
        }
        let mut tally = Tally::default();
        let result = timed(&mut statistics.search_s, || work(&mut tally));
        statistics.search_s -= tally.encoding.as_secs_f64();
        statistics.encode_s += tally.encoding.as_secs_f64();
        statistics.conflicts += tally.conflicts;
        for search in &tally.searches {
            search.add_to(&mut statistics.searches);
        }
        statistics.cnf_variables += tally.cnf_variables;
        statistics.cnf_clauses += tally.cnf_clauses;
        result
    }
}
