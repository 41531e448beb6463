//! Why there is no plan.

use std::fmt;

use itertools::Itertools;

use super::repair::Repairer;
use super::shortage::{Shortage, find_shortage};
use crate::budget::Budget;
use crate::error::Result;
use crate::model::{Constraint, Instance, Problem, User, check};
use crate::solve::{Options, Solver};

/// One constraint of an [`Explanation`].
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Conflicting {
    /// Its position in the instance, from 0.
    pub position: usize,
    /// Its line in the file.
    pub line: Option<usize>,
    /// Its `name`.
    pub name: Option<String>,
    /// What it demands, in the instance's own names.
    pub demand: String,
}

impl Conflicting {
    pub(crate) fn at(instance: &Instance, position: usize) -> Self {
        let constraint @ Constraint { label, .. } = &instance.problem.constraints[position];
        Self {
            position,
            line: label.line,
            name: label.name.as_deref().map(Into::into),
            demand: instance.describe(constraint),
        }
    }
}

impl fmt::Display for Conflicting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place =
            self.line.map_or(format!("position {}", self.position), |line| format!("line {line}"));
        let name = self.name.as_ref().map_or(String::new(), |name| format!(" {name:?}"));
        write!(f, "{place}{name}: {}", self.demand)
    }
}

/// A minimal reason why an instance has no plan. It prints as a short report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Under the instance's rights these constraints leave no plan, and without any one of them
    /// the others do. Empty if nobody may perform some step.
    pub constraints: Vec<Conflicting>,
    /// The cause in plain words, where it is a lack of users.
    pub shortage: Option<Shortage>,
}

/// Finds a minimal set of constraints that conflict, or `None` if the instance has a plan.
pub fn explain(instance: &Instance, options: &Options) -> Result<Option<Explanation>> {
    let problem = &instance.problem;
    let mut solver = Solver::new(options);
    let with_only = |positions: &[usize]| -> Problem {
        problem.with(
            problem.rights.clone(),
            positions.iter().map(|&at| problem.constraints[at].clone()).collect(),
        )
    };
    if solver.solve(problem)?.is_some() {
        return Ok(None);
    }
    // Tries to drop a run of suspects at once. The run grows after a success and shrinks after a
    // failure, so a small conflict among many constraints costs few solves.
    let mut suspects: Vec<usize> = (0..problem.constraints.len()).collect();
    let (mut is_needed, mut run) = (vec![false; suspects.len()], suspects.len());
    let repairer = Repairer::new(problem);
    loop {
        let dropped: Vec<usize> =
            suspects.iter().copied().filter(|&at| !is_needed[at]).take(run).collect();
        if dropped.is_empty() {
            break;
        }
        let mut rest = suspects.clone();
        rest.retain(|at| dropped.binary_search(at).is_err());
        match (solver.solve(&with_only(&rest))?, &dropped[..]) {
            (None, _) => (suspects, run) = (rest, 2 * dropped.len()),
            (Some(plan), &[broken]) => {
                let rotation = Rotation { problem, repairer: &repairer, suspects: &suspects };
                rotation.mark_needed(plan, broken, &mut is_needed, &solver.budget)?;
                run = 1;
            }
            (Some(_), _) => run = dropped.len() / 2,
        }
    }
    Ok(Some(Explanation {
        constraints: suspects.iter().map(|&position| Conflicting::at(instance, position)).collect(),
        shortage: find_shortage(instance, &with_only(&suspects)),
    }))
}

/// Finds needed constraints with no search, as model rotation does for clauses.
struct Rotation<'a> {
    problem: &'a Problem,
    repairer: &'a Repairer,
    /// Ascending.
    suspects: &'a [usize],
}

impl Rotation<'_> {
    /// A plan that breaks just one suspect shows it to be needed. Giving one of its steps to another
    /// user often mends it and breaks just one other, and so on.
    fn mark_needed(
        &self,
        mut plan: Vec<User>,
        first: usize,
        is_needed: &mut [bool],
        budget: &Budget,
    ) -> Result<()> {
        let mut next = Some(first);
        while let Some(broken) = next {
            budget.check()?;
            is_needed[broken] = true;
            next = self.pass_on(&mut plan, broken, is_needed);
        }
        Ok(())
    }

    fn pass_on(&self, plan: &mut [User], broken: usize, is_needed: &[bool]) -> Option<usize> {
        const STEPS_TRIED: usize = 8;
        const USERS_TRIED: usize = 32;
        let Self { problem, repairer, suspects } = self;
        let holds =
            |at: usize, plan: &[User]| check::holds(problem, &problem.constraints[at], plan);
        let steps = problem.constraints[broken].scope().into_iter().take(STEPS_TRIED);
        for (step, user) in steps.cartesian_product(0..problem.users().min(USERS_TRIED)) {
            let old = std::mem::replace(&mut plan[step], user);
            let affected =
                repairer.affected(step, user).filter(|at| suspects.binary_search(at).is_ok());
            if problem.rights.allows(user, step)
                && holds(broken, plan)
                && let Ok(only) = affected.filter(|&at| !holds(at, plan)).exactly_one()
                && !is_needed[only]
            {
                return Some(only);
            }
            plan[step] = old;
        }
        None
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(shortage) = &self.shortage {
            writeln!(f, "{}", shortage.message)?;
        }
        match self.constraints.len() {
            0 => {}
            1 => writeln!(f, "under the given rights, this constraint cannot hold:")?,
            count => writeln!(
                f,
                "under the given rights, these {count} constraints conflict, and each of them is needed for that:"
            )?,
        }
        self.constraints.iter().try_for_each(|constraint| writeln!(f, "  {constraint}"))
    }
}
