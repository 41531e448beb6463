//! Why there is no plan.

use std::fmt;

use super::shortage::{Shortage, find_shortage};
use crate::error::Result;
use crate::model::{Constraint, Instance, Problem};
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
    let (mut needed, mut run) = (0, suspects.len());
    while needed < suspects.len() {
        run = run.clamp(1, suspects.len() - needed);
        let rest = [&suspects[..needed], &suspects[needed + run..]].concat();
        if solver.solve(&with_only(&rest))?.is_none() {
            (suspects, run) = (rest, 2 * run);
        } else if run == 1 {
            needed += 1;
        } else {
            run /= 2;
        }
    }
    let describe = |&position: &usize| {
        let constraint @ Constraint { label, .. } = &problem.constraints[position];
        Conflicting {
            position,
            line: label.line,
            name: label.name.as_deref().map(Into::into),
            demand: instance.describe(constraint),
        }
    };
    Ok(Some(Explanation {
        constraints: suspects.iter().map(describe).collect(),
        shortage: find_shortage(instance, &with_only(&suspects)),
    }))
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
        for constraint in &self.constraints {
            let place = constraint
                .line
                .map_or(format!("position {}", constraint.position), |line| format!("line {line}"));
            let name = constraint.name.as_ref().map_or(String::new(), |name| format!(" {name:?}"));
            writeln!(f, "  {place}{name}: {}", constraint.demand)?;
        }
        Ok(())
    }
}
