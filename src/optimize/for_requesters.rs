//! `repair` for a policy with a requester's step.

use rustc_hash::FxHashSet;

use super::fewest::Fewest;
use super::mending::{Mender, fewest_waivers};
use super::{Found, Grant, Optimum, Remedy};
use crate::error::{Error, Result};
use crate::model::{Conflicting, Costs, Instance, Verdict};
use crate::solve::trial::Trial;
use crate::solve::{Options, Solver, checked_plan};

/// The fewest changes after which no requester is stuck. The plan is the first requester's, unless that
/// one has no plan for all routes.
pub(super) fn repair(instance: &Instance, remedy: Remedy, options: &Options) -> Result<Optimum> {
    let written = instance.written();
    let policy = Trial::of(instance)?;
    let solver = &mut Solver::new(options);
    solver.budget.progress.hold_an_answer();
    let (mut grants, mut waivers) = (None, None);
    let outcome = match remedy {
        Remedy::Grant => Mender::new(&policy, written, &FxHashSet::default())
            .fewest_for_the_policy(solver, &mut grants),
        Remedy::Waive => {
            fewest_waivers(&policy, written.problem.constraints.len(), solver, &mut waivers)
        }
    };
    let nothing = if outcome.is_ok() { Found::NoPlan } else { Found::Nothing };
    outcome.or_else(Error::unless_a_stop)?;
    let mut optimum = Optimum::checked(
        &policy.one_plan,
        &Costs::default(),
        nothing,
        "",
        solver.statistics.clone(),
    )?;
    let (mended, count, lower) = match (grants, waivers) {
        (Some(Fewest { best, lower }), _) => {
            optimum.granted = best.iter().map(|&right| Grant::of(written, right)).collect();
            optimum.staffing = Some(best.len() as u64);
            (policy.granting(&best), best.len(), lower)
        }
        (_, Some(Fewest { best, lower })) => {
            optimum.details =
                best.iter().map(|&rule| Conflicting::written(written, rule)).collect();
            optimum.penalty = Some(best.len() as u64);
            optimum.violated.clone_from(&best);
            (policy.waiving(&best), best.len(), lower)
        }
        (None, None) => return Ok(optimum),
    };
    let first = mended.only_for(&Vec::from_iter(mended.requesters().first().copied()));
    let plan =
        solver.solve(first.problem()).or_else(|error| error.unless_a_stop().map(|()| None))?;
    Ok(Optimum {
        verdict: Verdict::Sat,
        cost: Some(count as u64),
        lower_bound: Some(lower as u64),
        optimal: lower >= count,
        plan: plan.map(|users| checked_plan(&first.one_plan, &users, "the repair")).transpose()?,
        staffing: optimum.staffing.or(Some(0)),
        penalty: optimum.penalty.or(Some(0)),
        ..optimum
    })
}
