//! The pattern engine: clause learning over "these two steps share a user".
//!
//! Users never become variables. The search builds blocks of steps, and three propagators stand
//! in for clauses: transitivity (`blocks`), a common user for each block (`staff`), and small
//! at-most constraints (`scopes`). Once all constraints hold, blocks are matched to users (`hall`).

#[cfg(test)]
mod audit;
mod blocks;
mod build;
mod clauses;
mod decide;
mod explain;
mod hall;
mod heap;
mod learn;
mod mask;
mod parallel;
mod scopes;
mod search;
mod staff;
mod trail;

use super::{Engine, Tally, classes};
use crate::budget::{Budget, reserve_memory};
use crate::error::{Error, Result};
use crate::model::{Kind, Outcome, Problem};

pub(crate) struct Pattern;

/// The widest mask, in words.
const WIDEST: usize = 256;

/// The bits that a mask needs: one a step, and one for each set of users that can confine steps.
fn rows(problem: &Problem) -> usize {
    problem.steps
        + problem
            .constraints
            .iter()
            .map(|constraint| constraint.kind.user_sets().len())
            .sum::<usize>()
}

impl Engine for Pattern {
    fn accepts(&self, problem: &Problem) -> Result<()> {
        let by_units = classes::by_units(problem);
        let problem = by_units.as_ref().map_or(problem, |classes| &classes.problem);
        for constraint in &problem.constraints {
            if constraint.level.is_some() {
                return Err(Error::Unsupported(format!(
                    "{constraint} is on a level, and others are on users or on another level"
                )));
            }
            if matches!(constraint.kind, Kind::Related(_)) {
                return Err(Error::Unsupported(format!(
                    "{constraint} depends on a relation between users"
                )));
            }
        }
        let rows = rows(problem) as f64;
        if rows > 64.0 * WIDEST as f64 {
            return Err(Error::Unsupported(format!(
                "{rows} linked steps and teams are more than its {}",
                64 * WIDEST
            )));
        }
        let pairs: f64 = problem
            .constraints
            .iter()
            .filter(|c| c.kind != Kind::Separation)
            .map(|c| (c.scope().len() as f64).powi(2))
            .sum();
        let bytes =
            4.0 * rows * rows + 200.0 * pairs + rows * (problem.users() as f64 / 8.0 + 8192.0);
        reserve_memory(bytes, || format!("a search over {} linked steps", problem.steps))
    }

    fn solve(&self, problem: &Problem, budget: &Budget, tally: &mut Tally) -> Result<Outcome> {
        classes::solve_by_units_if_valid(problem, |problem| match rows(problem).div_ceil(64) {
            0..=1 => parallel::solve::<1>(problem, budget, tally),
            2 => parallel::solve::<2>(problem, budget, tally),
            3..=16 => parallel::solve::<16>(problem, budget, tally),
            _ => parallel::solve::<WIDEST>(problem, budget, tally),
        })
    }
}

pub(crate) fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}
