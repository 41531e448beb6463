//! The pattern engine: a search over "these two steps share a user".
//!
//! Users never become variables. The learning search (`search`) builds blocks of steps, and three
//! propagators stand in for clauses: transitivity (`blocks`), a common user for each block
//! (`staff`), and small at-most constraints (`scopes`). Once all constraints hold, blocks are
//! matched to users (`hall`). Where there are such scopes, a leaner search with no learning
//! (`merger`) runs in turns with it (`race`).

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
mod merger;
mod parallel;
mod race;
mod ranking;
mod scopes;
mod search;
mod staff;
mod trail;

use self::search::Progress;
use super::{Engine, Tally, classes};
use crate::budget::{Budget, reserve_memory};
use crate::error::{Error, Result};
use crate::model::{Constraint, Kind, Outcome, Problem};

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
        classes::solve_by_units_if_valid(problem, |problem| {
            // The merger also needs a bit for each scope.
            let is_scope = |constraint: &&Constraint| matches!(constraint.kind, Kind::AtMost(_));
            let scopes = problem.constraints.iter().filter(is_scope).take(128).count();
            match rows(problem).max(scopes).div_ceil(64) {
                0..=1 => solve::<1>(problem, budget, tally),
                2 => solve::<2>(problem, budget, tally),
                3..=16 => solve::<16>(problem, budget, tally),
                _ => solve::<WIDEST>(problem, budget, tally),
            }
        })
    }
}

fn solve<const W: usize>(problem: &Problem, budget: &Budget, tally: &mut Tally) -> Result<Outcome> {
    let Some(learner) = build::build::<W>(problem, budget)? else { return Ok(None) };
    // Past 128 steps, a search that can end at all is one that needs learning.
    let (mut progress, mut learner) = if const { W > 2 } {
        (Progress::GaveUp, learner)
    } else {
        race::run(learner, problem, budget, tally)?
    };
    if matches!(progress, Progress::GaveUp) {
        progress = parallel::finish(&mut learner, problem, budget, tally)?;
    }
    Ok(if let Progress::Plan(plan) = progress { Some(plan) } else { None })
}
